"""A run's parameters, and what it would take to repeat it.

Code that belongs to the scenario runs again in a repeat. What other code does to the parameters and
settings is recorded as changes. Whatever else it does cannot be, and the scenario then says so.
"""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import random
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from mesa_viralsir.agents.revisable import Revisable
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
        self.pending = list(scenario.changes)
        self.timeline: Any = None
        self.has_changes = False  # that are not the scenario's
        self._applied: list[tuple[Change, bool]] = []  # with whether each was made by hand
        self._by_own_code: Change = {}
        self._faults: dict[str, None] = {}
        self._drew: set[bool] = set()
        self._last_state: Any = None
        self._watches_draws = _has_code(scenario)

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
            self._applied.append((change, False))
        return len(self.pending) < before

    def set(self, change: Change) -> None:
        before, after = self.standing, self._after(change := self.scenario.read_change(change))
        check_acts(self.scenario, before, after)
        self._adopt(after)
        change = with_chance(change, self.parameters.transmission_probability)
        if settings_among(change) and self._triggers(before) != self._triggers(after):
            change["day"] += _MOMENT  # this morning's triggers have been decided
        last = self._applied[-1] if self._applied and self._applied[-1][1] else ({"day": None},)
        if _clash(change, last[0] if self.is_own else self._by_own_code):
            self.spoil(
                "a behaviour and code outside the scenario set one parameter at the same time"
            )
        if self.is_own:
            same_time = self._by_own_code.get("day") == change["day"]
            self._by_own_code = {**self._by_own_code, **change} if same_time else change
            return
        if last[0].keys() == change.keys() and last[0]["day"] == change["day"]:
            self._applied.pop()
        self._applied.append((change, True))
        self.has_changes = True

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
        changes = [*(one for one, _ in self._applied), *self.pending] if self.has_changes else None
        if changes and len(changes) > MAX_CHANGES:
            faults[f"it had more than {MAX_CHANGES:,} changes"], changes = None, None
        if changes is not None:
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


def _clash(one: Change, other: Change) -> bool:
    return one["day"] == other.get("day") and bool(one.keys() & other.keys() - {"day"})


def own_code(scenario: Setup) -> set[int]:
    """The ids of the functions and classes in it that are given people or the model."""
    code = [
        scenario.maker and scenario.maker.function,
        scenario.person_class,
        *(one.contacts for one in scenario.structure.layers.values() if callable(one.contacts)),
        *(type(one) for one in scenario.behaviours if overridden(one) and not is_ready_made(one)),
    ]
    formulas = (one for row in scenario.plan.transitions for one in row.formulas)
    code += [one.function for one in formulas if not one.tabular]
    return {id(one) for one in code if one is not None}


def _has_code(scenario: Revisable) -> bool:
    """Whether any of it is the user's own, and so might draw from a shared generator."""
    functions: list[Callable[..., Any]] = [
        layer.contacts for layer in scenario.structure.layers.values() if callable(layer.contacts)
    ]
    custom = [one for one in scenario.behaviours if not is_ready_made(one)]
    return bool(scenario.person_class or scenario.maker or functions or custom)


def _unseeded() -> tuple[Any, ...]:
    _, words, position, *_ = np.random.get_state()  # type: ignore[misc]
    return (random.getstate()[1][-2:], int(words[0]), position)
