"""What a series counts in the model, such as `weekly new isolations` or `H1 where age=old`."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.model.compartments import ROLES
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import intervals
from mesa_viralsir.transitions.tally import Tally

_TARGET = re.compile(
    r"(?:(daily|weekly|monthly)[ _]+)?(new[ _]+)?(.+?)(?:\s+where\s+(.+))?", re.I | re.S
)


class Target(NamedTuple):
    """A column of the model, for people with some traits."""

    column: str
    where: dict[str, str]
    is_total: bool = False
    is_new: bool = False
    period: str | None = None  # "daily", "weekly" or "monthly"
    is_share: bool = False  # of the living with those traits

    @property
    def among(self) -> Target:
        return Target("alive", self.where)

    def __str__(self) -> str:
        return self.column + "".join(f", {trait} {value}" for trait, value in self.where.items())

    def members(self, rules: Rules, day: float) -> np.ndarray:
        """The subgroups that a level counts on `day`; of a total, marks on strata × counters."""
        column, value = rules.splits.get(self.column, (self.column, None))
        subgroups = rules.subgroups
        strata = subgroups.matching(self.where) & subgroups.matching(value)
        if self.is_total:
            return np.outer(strata, [name == column for name in rules.counters])
        if column in rules.living:
            return subgroups.of([rules.index(column)], strata)
        return rules.roles.members(column, day) & strata[subgroups.stratum]

    def daily(self, rules: Rules, tally: Tally) -> np.ndarray:
        """From day 0 of a run: the level on each day, or the total's rise since the day before."""
        found, days = np.zeros(len(tally.people)), np.arange(len(tally.people))
        if self.is_total:
            total = tally.counted[:, self.members(rules, 0)].sum(1)
            found[1:] = np.diff(total)
        for interval in () if self.is_total else intervals(rules.roles.switch_days):
            rows = slice(*days.searchsorted(interval))
            found[rows] = tally.people[rows, self.members(rules, interval.start)].sum(1)
        return found / self.among.daily(rules, tally).clip(1) if self.is_share else found


INFECTIOUS, INFECTIONS = Target("infectious", {}), Target("infections", {}, is_total=True)


def read_target(text: Any, rules: Rules) -> Target:
    if not isinstance(text, str) or not (match := _TARGET.fullmatch(text.strip())):
        raise InputError(f"observe needs the name of a column of the model, not {shown(text)}.")
    plain = {name: name for name in rules.columns} | {n: c for n, (c, _) in rules.splits.items()}
    totals = [name for name in plain if plain[name] in rules.counters]
    levels = [*(name for name in plain if plain[name] in rules.living), *ROLES]
    period, new, column, traits = (None, None, text, None) if text in plain else match.groups()
    if column in plain and column not in (*totals, *levels):
        raise InputError(f"{shown(column)} is not a count of people, so it cannot be observed.")
    column = choose("column of the model", column, [*levels, *totals])
    if (period or new) and column not in totals:
        raise InputError(
            f"{shown(text)}: {column} is a level, and only a running total has new cases. Choose"
            f" from: {', '.join(totals)}."
        )
    pairs = [part.partition("=") for part in traits.split(",")] if traits else []
    where = {trait.strip(): value.strip() for trait, _, value in pairs}
    if len(where) < len(pairs):
        raise InputError(
            f"{shown(text)} names a trait twice, and a person has one value of each. Observe each"
            " group in a column of its own."
        )
    rules.subgroups.matching(where)
    return Target(column, where, column in totals, bool(period or new), period and period.lower())
