"""A run's parameters, and what it would take to repeat it.

Code that belongs to the scenario runs again in a repeat. What other code does to the parameters and
settings is recorded as changes. Whatever else it does cannot be, and the scenario then says so.
"""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import random
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.engines.individuals.timeline import Timeline
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.model.behaviour import Behaviour, overridden
from mesa_viralsir.model.edits import Trigger
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.keywords import MAX_CHANGES, settings_among, with_chance
from mesa_viralsir.transitions.setup import Setup, Standing, check_acts

Change = Mapping[str, Any]
_MOMENT = 1e-9  # days


class Record:
    def __init__(self, scenario: Revisable) -> None:
        self.scenario, self.parameters = scenario, scenario.parameters
        self.standing = Standing(0.0, scenario.parameters, scenario.behaviours)
        # The run's own copies, which may have a state besides their settings.
        self.behaviours = tuple(call("Copying", copy.deepcopy, one) for one in scenario.behaviours)
        self.pending, self._applied = list(scenario.changes), list[Change]()
        self.timeline: Timeline | None = None
        self._latest: dict[bool, Change] = {}  # by whether the scenario's own code made them
        self._faults: dict[str, None] = {}
        self._drew: set[bool] = set()
        self._last_state: object = None
        is_custom = not all(map(is_ready_made, scenario.behaviours))
        self._watches_draws = is_custom or bool(_people_s_code(scenario))
        self.apply_due(0)

    @property
    def is_own(self) -> bool:
        return self.timeline is None or self.timeline.own

    def touched(self, what: str) -> None:
        if not self.is_own:
            self.spoil(f"code outside the scenario {what}")

    def spoil(self, reason: str) -> None:
        self._faults[reason] = None

    def apply_due(self, now: float) -> bool:
        """Make the scheduled changes up to `now`. Returns whether there were any."""
        before = len(self.pending)
        while self.pending and self.pending[0]["day"] <= now:
            self._adopt(self._after(change := self.pending.pop(0)))
            self._applied.append(change)
        return len(self.pending) < before

    def set(self, change: Change) -> None:
        before, after = self.standing, self._after(change := self.scenario.read_change(change))
        check_acts(self.scenario, before, after)
        self._adopt(after)
        change = with_chance(change, self.parameters.transmission_probability)
        if settings_among(change) and self._triggers(before) != self._triggers(after):
            change["day"] += _MOMENT  # this morning's triggers have been decided
        own = self.is_own
        now = {by: one for by, one in self._latest.items() if one["day"] == change["day"]}
        if change.keys() & now.get(not own, {}).keys() - {"day"}:
            self.spoil("a behaviour and code outside the scenario set one parameter at one time")
        self._latest[own] = {**now.get(own, {}), **change}
        if not own:
            if own in now and self._applied[-1].keys() == change.keys():
                self._applied.pop()
            self._applied.append(change)

    def _triggers(self, standing: Standing) -> list[Trigger]:
        return self.scenario.declare(standing.parameters, standing.behaviours).triggers

    def _after(self, change: Change) -> Standing:
        return self.scenario.changed(self.standing._replace(parameters=self.parameters), change)

    def _adopt(self, after: Standing) -> None:
        versions = (self.behaviours, self.standing.behaviours, after.behaviours)
        self.behaviours = tuple(map(_updated, *versions))
        self.standing, self.parameters = after, after.parameters

    @contextlib.contextmanager
    def watching(self, model: Any, own: bool) -> Iterator[None]:
        """Notices who draws from the model's shared generators, and anyone who draws past them."""
        if not self._watches_draws:
            yield
            return
        self._look(model, not own)
        unseeded = _unseeded()
        yield
        self._look(model, own)
        if own and _unseeded() != unseeded:
            self.spoil("its code drew from random or numpy.random, which the seed does not decide")

    def _look(self, model: Any, own: bool) -> None:
        state = (model.random.getstate()[1][-2:], model.rng.bit_generator.state["state"])
        if self._last_state not in (None, state):
            self._drew.add(own)
        self._last_state = state

    def spec(self, days: int) -> Revisable:
        scenario, faults = self.scenario, dict(self._faults)
        if False in self._latest:
            changes = [*self._applied, *self.pending]
            if len(changes) > MAX_CHANGES:
                faults[f"it had more than {MAX_CHANGES:,} changes"] = None
            else:
                scenario = scenario.replace(changes=changes)
        if days > scenario.days:
            scenario = scenario.replace(days=days)
        if self.parameters is not self.standing.parameters:
            faults["its parameters were assigned, not set with set_parameters"] = None
        if self._drew == {True, False} and not scenario.maker:
            faults["code outside the scenario drew from the generators that its code uses"] = None
        return scenario.that_cannot_repeat("; ".join(faults)) if faults else scenario


def _updated(used: Behaviour, old: Behaviour, new: Behaviour) -> Behaviour:
    """The run's copy of `old`, with the settings of `new` and the numbers that follow from them."""
    if new is old:
        return used
    if used is old:  # a declaration, which has no state
        return new
    fields = {field.name for field in dataclasses.fields(new) if field.init}  # type: ignore[arg-type]
    for name, value in vars(new).items():
        is_derived = isinstance(value, int | float | str) and value != vars(old).get(name)
        if is_derived or (name in fields and value is not vars(old).get(name)):
            vars(used)[name] = value
    return used


def _people_s_code(scenario: Setup) -> list[object]:
    """What makes the model or its people, or says whom they meet."""
    layers = (one.contacts for one in scenario.structure.layers.values())
    code = (scenario.maker and scenario.maker.function, scenario.person_class, *layers)
    return [*filter(callable, code)]


def own_code(scenario: Setup) -> set[int]:
    """The ids of the functions and classes in it that are given people or the model."""
    code = _people_s_code(scenario)
    code += [type(one) for one in scenario.behaviours if overridden(one) and not is_ready_made(one)]
    formulas = (one for row in scenario.plan.transitions for one in row.formulas)
    return {*map(id, code), *(id(one.function) for one in formulas if not one.tabular)}


def _unseeded() -> tuple[Any, ...]:
    _, words, position, *_ = np.random.get_state()  # type: ignore[misc]
    return (random.getstate()[1][-2:], int(words[0]), position)
