"""The paper's rules with a run's behaviours applied."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from macro import Parameters
from macro.inputs import InputError, shown, unknown
from macro.integration import COUNTERS, series_columns
from mesa_viralsir.rules import paper
from mesa_viralsir.rules.behaviour import Behaviour
from mesa_viralsir.rules.declarations import (
    EVERYONE,
    OWN,
    Compartment,
    Contact,
    Declaration,
    Jump,
    Remove,
    Replace,
    Scale,
)
from mesa_viralsir.rules.formula import failure

MAX_COMPARTMENTS = 64


class Rules:
    """What `Behaviour.declare` adds to. It may read `parameters` and `population`."""

    def __init__(
        self, parameters: Parameters, population: int, behaviours: Iterable[Behaviour] = ()
    ) -> None:
        self.parameters = parameters
        self.population = population
        self._compartments = {compartment.name: compartment for compartment in paper.COMPARTMENTS}
        self._rules = {rule.name: rule for rule in paper.paper_rules(parameters)}
        self._paper_names = set(self._rules)
        self.scales: list[Scale] = []
        self.authors: dict[str, dict[str, None]] = defaultdict(dict)  # who touched each name
        for behaviour in behaviours:
            self._author = behaviour.kind
            try:
                behaviour.declare(self)
            except Exception as error:
                raise failure(f"Behaviour {behaviour.kind!r}", error) from error
        self.compartments = sorted(self._compartments.values(), key=lambda c: not c.alive)
        self.names = [compartment.name for compartment in self.compartments]
        self.living = [compartment.name for compartment in self.compartments if compartment.alive]
        # Each added rule that moves people gets a cumulative column under its own name.
        self.tallied = [r.name for r in self.all if r.name not in self._paper_names and r.target]
        self.counters = [*COUNTERS, *self.tallied]
        self._check_names()

    @property
    def all(self) -> list[Jump | Contact]:
        """The rules, in force or not."""
        return list(self._rules.values())

    @property
    def columns(self) -> list[str]:
        """The columns of a series under these rules."""
        return series_columns(self.living, self.counters)

    @property
    def switch_days(self) -> set[float]:
        """The days on which a rule or a scaling starts or ends."""
        windows = [*self.all, *self.scales]
        return {day for item in windows for day in (item.start, item.end) if day}  # type: ignore[attr-defined]

    def add(self, *declarations: Declaration) -> None:
        """Apply each `Compartment`, `Jump`, `Contact`, `Scale`, `Replace` or `Remove`."""
        for item in declarations:
            match item:
                case Scale():
                    self.scales.append(item)
                case Replace():
                    self._replace(item)
                case Remove() if item.name not in self._rules:
                    raise unknown("rule", item.name, self._rules)
                case Remove():
                    del self._rules[item.name]
                case Compartment() | Jump() | Contact() if item.name in self._taken():
                    raise InputError(
                        f"the name {item.name!r} is taken. Choose another, or use Replace."
                    )
                case Compartment():
                    self._compartments[item.name] = item
                case Jump() | Contact():
                    self._rules[item.name] = item
                case _:
                    raise InputError(f"{shown(item)} is not a rule or a compartment.")
            self.authors[item.name][self._author] = None

    def index(self, name: str) -> int:
        """The number of the compartment `name`."""
        if name not in self.names:
            raise unknown("compartment", name, self.names)
        return self.names.index(name)

    def _taken(self) -> set[str]:
        return {*self._rules, *self._compartments, EVERYONE, OWN}

    def _replace(self, edit: Replace) -> None:
        holder: dict = self._rules if edit.name in self._rules else self._compartments
        if edit.name not in holder:
            raise unknown("rule or compartment", edit.name, [*self._rules, *self._compartments])
        fields = [f.name for f in dataclasses.fields(holder[edit.name]) if f.name != "name"]
        for field in edit.fields:
            if field not in fields:
                raise unknown("field", field, fields)
        holder[edit.name] = dataclasses.replace(holder[edit.name], **edit.fields)

    def _check_names(self) -> None:
        if len(self.names) > MAX_COMPARTMENTS:
            raise InputError(f"A model can have at most {MAX_COMPARTMENTS} compartments.")
        columns = ["replicate", *self.columns]
        for name in columns:
            if columns.count(name) > 1:
                raise InputError(f"{name!r} names a column of the results. Choose another name.")
        for scale in self.scales:
            if scale.name not in self._rules:
                raise failure("Scale", unknown("rule", scale.name, self._rules))


def infectious(rules: Rules, series: Any) -> Any:
    """I1 + I2, and any added compartment that transmits and is not isolated."""
    return sum(
        (series[c.name] for c in rules.compartments if c.at_large and c.name in series),
        0 * series["S"],
    )


def infected(rules: Rules, series: Any) -> Any:
    """Everyone who is a case."""
    return sum(
        (series[c.name] for c in rules.compartments if c.infected and c.name in series),
        0 * series["S"],
    )


def events_of(source: Compartment | None, target: Compartment) -> list[str]:
    """What a change of compartment amounts to. A source of None is an arrival."""
    if source is target:
        return []
    if source is None:
        return ["born", *(["infected"] if target.infected else [])]
    if not target.alive:
        return ["died", "moved"]
    happened = {
        "infected": target.infected and not source.infected,
        "isolated": target.isolated and not source.isolated,
        "recovered": source.infected and not target.infected,
        "moved": True,
    }
    return [event for event, happens in happened.items() if happens]


def counters_of(source: Compartment | None, target: Compartment) -> list[str]:
    """The cumulative columns that a change of compartment adds to."""
    death = "natural_deaths" if target.name == paper.NATURAL_DEATH else "disease_deaths"
    columns = {"infected": "infections", "isolated": "isolations", "born": "births", "died": death}
    return [columns[event] for event in events_of(source, target) if event in columns]
