"""What every engine counts, and the columns of results that follow from it."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from macro.integration import series_values
from mesa_viralsir.inputs.errors import unknown
from mesa_viralsir.model.compartments import ROLES, Compartment
from mesa_viralsir.model.declaration import Where
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import intervals

# A spell of isolation leaves people in their compartments, so these roles then need columns.
WITH_SPELLS = {"isolated": "isolating", "infectious": "at_large"}


class Tally(NamedTuple):
    """A row a day, from day `start`. A move is counted under the traits that it ends with."""

    people: np.ndarray  # days × subgroups
    load: np.ndarray  # their total
    counted: np.ndarray  # days × strata × counters
    flags: np.ndarray  # days × triggers' columns
    start: int = 0
    in_spells: np.ndarray | None = None  # of `people`, the agents whom only a spell isolates

    @classmethod
    def empty(cls, rules: Rules, days: int, dtype: type, start: int = 0) -> Tally:
        subgroups, rows = rules.subgroups, days - start + 1
        return cls(
            np.zeros((rows, subgroups.count), dtype),
            np.zeros((rows, subgroups.count)),
            np.zeros((rows, subgroups.strata, len(rules.counters)), dtype),
            np.zeros((rows, len(rules.flags)), np.int64),
            start,
        )

    def days(self, first: int, last: int) -> Tally:
        rows = slice(first - self.start, last - self.start + 1)
        people, load, counted, flags = (part[rows] for part in self[:4])
        in_spells = None if self.in_spells is None else self.in_spells[rows]
        return Tally(people, load, counted, flags, first, in_spells)

    @property
    def has_spells(self) -> bool:
        return self.in_spells is not None and bool(self.in_spells.any())


def columns(rules: Rules, tally: Tally, where: Where = None) -> dict[str, np.ndarray]:
    """The series of everyone, or of those with some traits."""
    subgroups, living = rules.subgroups, len(rules.living)
    strata = subgroups.matching(where) if where else slice(None)

    def total(values: np.ndarray) -> np.ndarray:
        values = values.reshape(len(values), subgroups.strata, -1)
        return values[:, 0] if subgroups.strata == 1 else values[:, strata].sum(1)

    people, load = total(tally.people)[:, :living], total(tally.load)[:, :living]
    found = series_values(
        rules.living, rules.counters, people, load, total(tally.counted), tally.start
    )
    found |= zip(rules.flags, tally.flags.T, strict=True)
    for name, (column, value) in rules.splits.items():
        within = subgroups.matching(value) & subgroups.matching(where)
        found[name] = _one_column(rules, tally, column, within)
    for role in rules.counted_roles:
        found[role] = _in_role(rules, tally, role, subgroups.matching(where))
    return found


def only_row(rules: Rules, tally: Tally) -> dict[str, float]:
    """The `columns` of a tally of one day, as plain numbers. numpy is slow on so few."""
    if rules.subgroups.strata > 1 or rules.splits or rules.counted_roles:
        return {name: values.item() for name, values in columns(rules, tally).items()}
    people, load = tally.people.tolist()[0][: len(rules.living)], tally.load.tolist()[0]
    means = [min(v / n, 1.0) if n else math.nan for v, n in zip(load, people, strict=False)]
    counted, flags = tally.counted.tolist()[0][0], tally.flags.tolist()[0]
    values = [tally.start, *people, *means[1:], *counted, *flags]
    return dict(zip(rules.columns, values, strict=True))


def _one_column(rules: Rules, tally: Tally, column: str, strata: np.ndarray) -> np.ndarray:
    if column in rules.counters:
        return tally.counted[:, strata, rules.counters.index(column)].sum(1)
    name = column if column in rules.living else column.removeprefix("load_")
    subgroups = rules.subgroups.of([rules.index(name)], strata)
    people = tally.people[:, subgroups].sum(1)
    if column in rules.living:
        return people
    return tally.load[:, subgroups].sum(1) / np.where(people > 0, people, np.nan)


def infectious(rules: Rules, tally: Tally, where: Where = None) -> np.ndarray:
    """How many are, on each day."""
    return _in_role(rules, tally, "infectious", rules.subgroups.matching(where))


def spell_columns(rules: Rules, tally: Tally, where: Where = None) -> dict[str, np.ndarray]:
    """Those of WITH_SPELLS, from a tally of agents."""
    isolated = tally.people * rules.isolated + tally.in_spells
    return {
        "isolating": isolated[:, rules.subgroups.having(where)].sum(1),
        "at_large": infectious(rules, tally, where),
    }


def _in_role(rules: Rules, tally: Tally, role: str, strata: np.ndarray) -> np.ndarray:
    if role == "infectious" and tally.in_spells is not None:
        tally = tally._replace(people=tally.people - tally.in_spells)
    roles, found = rules.roles, np.zeros(len(tally.people), tally.people.dtype)
    days = np.arange(tally.start, tally.start + len(found))
    for interval in intervals(roles.switch_days):
        rows = slice(*days.searchsorted(interval))
        members = roles.members(role, interval.start) & strata[rules.subgroups.stratum]
        found[rows] = tally.people[rows, members].sum(1)
    return found


def total_of(rules: Rules, series: Any, role: str) -> Any:
    """How many have a role, such as "infectious", in each row of a series."""
    if role in WITH_SPELLS and WITH_SPELLS[role] in series:
        return series[WITH_SPELLS[role]]
    if role in rules.counted_roles and role in series:
        return series[role]
    members = rules.roles.members(role, 0)[: len(rules.names)]
    names = [name for name in itertools.compress(rules.names, members) if name in series]
    return sum((series[name] for name in names), 0 * series["S"])


class Today(Mapping[str, float]):
    """The row of the results with which a day begins.

    It also has the totals `susceptible`, `infectious`, `isolated`, `infected`, `recovered` and
    `alive`, and each running total's rise since the day before, as in `new infections`.
    """

    def __init__(
        self,
        rules: Rules,
        tally: Tally,
        only: Where = None,
        reporters: Mapping[str, Callable[[], Any]] | None = None,
    ) -> None:
        self._rules, self._tally, self._only = rules, tally, only
        self._reporters = reporters or {}

    @functools.cached_property
    def _row(self) -> dict[str, float]:
        rules, series = self._rules, columns(self._rules, self._tally, self._only)
        spells = spell_columns(rules, self._tally, self._only) if self._tally.has_spells else {}
        derived = {role: total_of(rules, series | spells, role) for role in ROLES}
        derived |= {f"new {name}": series[name] - series[name][0] for name in rules.counters}
        for form in reversed(rules.roles.forms.all):  # a name reaches the protected forms too
            base = rules.names[form.base]
            series[base] = series[base] + series[rules.names[form.compartment]]
        return {name: values[-1].item() for name, values in (derived | series).items()}

    def where(self, traits: Where = None, /, **more: Any) -> Today:
        """The same for people with these traits: `today.where(age="old")["isolated"]`."""
        return Today(self._rules, self._tally, {**(self._only or {}), **(traits or {}), **more})

    def __getitem__(self, name: str) -> float:
        if name in self._row:
            return self._row[name]
        if name in self._reporters:
            return self._reporters[name]()
        raise unknown("column of today", name, self)

    def __contains__(self, name: object) -> bool:
        return name in self._row or name in self._reporters

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401  (this is `get`)

    def __iter__(self) -> Iterator[str]:
        return iter([*self._row, *self._reporters])

    def __len__(self) -> int:
        return len(self._row) + len(self._reporters)

    def __repr__(self) -> str:
        return repr(self._row)


def events_of(source: Compartment | None, target: Compartment) -> list[str]:
    """What a change of compartment amounts to. A source of None is an arrival."""
    if source is target:
        return []
    if source is None:
        return ["born", *(["infected"] if target.infected else [])]
    if not target.alive:
        return ["left" if target.is_for_leavers else "died", "moved"]
    happened = {
        "infected": target.infected and not source.infected,
        "isolated": target.isolated and not source.isolated,
        "recovered": source.infected and not target.infected,
        "moved": True,
    }
    return [event for event, happens in happened.items() if happens]
