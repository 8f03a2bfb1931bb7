"""The daily aggregates, through Mesa's DataCollector."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import mesa

from macro.inputs import InputError
from macro.table import NOBODY
from mesa_viralsir.rules.formula import failure
from mesa_viralsir.rules.rulebook import Rules, counters_of

if TYPE_CHECKING:
    from mesa_viralsir.agents.model import ViralSIR


class Collector(mesa.DataCollector):
    """Reports the columns of a series, computed in one pass a day, and then users' own."""

    def __init__(self, rules: Rules, agent_reporters: Mapping[str, Any] | None) -> None:
        self.today: dict[str, float] = {}
        # Mesa wraps a name in a closure, which would stop the model from being pickled.
        by_agent = {
            name: operator.attrgetter(reporter) if isinstance(reporter, str) else reporter
            for name, reporter in (agent_reporters or {}).items()
        }
        by_model = {name: functools.partial(_column, name) for name in rules.columns}
        super().__init__(model_reporters=by_model, agent_reporters=by_agent)
        self._counted = [
            (counter, previous, new)
            for previous, source in [*enumerate(rules.compartments), (NOBODY, None)]
            for new, target in enumerate(rules.compartments)
            for counter in counters_of(source, target)
        ]

    def add(self, name: str, reporter: Any, model: ViralSIR) -> None:
        if name in self.model_reporters:
            raise InputError(f"There is already a column named {name!r}.")
        if callable(reporter):
            reporter = functools.partial(_report, name, reporter)
        self.model_reporters[name] = reporter
        self.model_vars[name] = [None] * len(self.model_vars["day"])
        if self.model_vars[name] and callable(reporter):
            self.model_vars[name][-1] = reporter(model)

    def collect(self, model: ViralSIR) -> None:
        people, rules = model._people, model.rules
        model._decay.settle_all()
        today: dict[str, float] = {"day": model.day} | dict.fromkeys(rules.counters, 0)
        for index, name in enumerate(rules.living):
            today[name] = len(people.members[index])
            today[f"load_{name}"] = people.mean_load(index) if index else math.nan
        for counter, previous, new in self._counted:
            today[counter] += people.flows[previous][new]
        for rule in rules.tallied:
            today[rule] = people.moves_by_cause[people.cause(rule)]
        self.today = today
        super().collect(model)


def _column(name: str, model: ViralSIR) -> float:
    return model.datacollector.today[name]


def _report(name: str, reporter: Callable[[ViralSIR], Any], model: ViralSIR) -> Any:
    try:
        return reporter(model)
    except Exception as error:
        raise failure(f"Reporter {name!r}", error) from error
