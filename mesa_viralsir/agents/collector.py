"""The daily aggregates, through Mesa's DataCollector."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import mesa
import numpy as np

from mesa_viralsir.agents.health import Health
from mesa_viralsir.inputs.errors import InputError

Reporters = Mapping[str, Any]


class Collector(mesa.DataCollector):
    """Keeps exactly one row a day: the columns of the series, and then users' own.

    Mesa collects only the day and users' columns, as its deep copy of each number would be a tenth
    of a small run. While this `is_waiting` for a constructor to end, it calls no user's reporter.
    """

    def __init__(
        self,
        agent_reporters: Reporters | None = None,
        agenttype_reporters: Mapping[type, Reporters] | None = None,
        tables: Mapping[str, list[str]] | None = None,
        is_waiting: bool = False,
    ) -> None:
        self.today: dict[str, float] = {}
        self.added: dict[str, Callable[[], Any]] = {}
        self.is_waiting = is_waiting
        by_type = {cls: _for_agents(own) for cls, own in (agenttype_reporters or {}).items()}
        super().__init__({"day": "day"}, _for_agents(agent_reporters or {}), by_type, tables)

    @property
    def has_reporters(self) -> bool:
        """Whether it has any of a user's."""
        return bool(
            self.agent_reporters or self.agenttype_reporters or len(self.model_reporters) > 1
        )

    def add(self, name: str, reporter: Any, model: object, through: Callable[..., Any]) -> None:
        """A reporter that is more than an attribute's name is called `through` that function."""
        if name in self.model_vars:
            raise InputError(f"There is already a column named {name!r}.")
        self.model_reporters[name] = reporter
        self.model_vars[name] = column = [None] * len(self.model_vars["day"])
        if not isinstance(reporter, str):
            self.added[name] = report = functools.partial(through, *_call_of(reporter, model))
            # A function with its arguments is the one form that all of Mesa's releases call alike.
            self.model_reporters[name] = [report, ()]
            if column and not self.is_waiting:
                column[-1] = _as_it_is_now(report())

    def stop_waiting(self, model: object) -> None:
        if self.is_waiting:
            self.is_waiting = False
            self.collect(model)

    def add_row(self, model: object, today: dict[str, float]) -> None:
        self.today = today
        for name, column in self.model_vars.items():
            column.append(today.get(name))  # None in users' columns, until they are collected
        if not self.is_waiting:
            self.collect(model)

    def add_rows(self, columns: Mapping[str, np.ndarray]) -> None:
        """The rows of several days, where there are no reporters to call."""
        for name, values in columns.items():
            self.model_vars[name] += values.tolist()
        getattr(self, "_collection_steps", []).extend(columns["day"].astype(float).tolist())
        self.today = {name: self.model_vars[name][-1] for name in columns}

    def collect(self, model: Any) -> None:
        """Take users' own columns of today's row, in place of any that were taken earlier."""
        if model.now != (day := model.day):
            raise InputError(
                f"collect cannot act on day {model.now:g}, as there is one row for each whole day."
                " For rows in between, make a mesa.DataCollector of your own."
            )
        for name in self.model_reporters:
            del self.model_vars[name][day:]
        del getattr(self, "_collection_steps", [])[day:]
        super().collect(model)


def _call_of(reporter: Any, model: object) -> list[Any]:
    """As in Mesa, a method may take no model, and a list is a function with its arguments."""
    if isinstance(reporter, list):
        return [reporter[0], *reporter[1]]
    try:
        inspect.signature(reporter).bind()
    except (TypeError, ValueError):
        return [reporter, model]
    return [reporter] if inspect.ismethod(reporter) else [reporter, model]


def _for_agents(reporters: Reporters) -> dict[str, Any]:
    """Mesa would wrap each in a closure, which stops the model from being pickled."""
    return {name: functools.partial(_report_agent, one) for name, one in reporters.items()}


def _report_agent(reporter: Any, agent: Any) -> Any:
    """An agent that is not a person, such as a clinic, has no value for what only people have."""
    try:
        if isinstance(reporter, str):
            return _as_it_is_now(functools.reduce(getattr, reporter.split("."), agent))
        function, arguments = reporter if isinstance(reporter, list) else (reporter, ())
        return _as_it_is_now(function(agent, *arguments))
    except AttributeError as error:
        if error.obj is not agent or (isinstance(agent, Health) and not _others_have(agent, error)):
            raise
        return None


def _as_it_is_now(value: Any) -> Any:
    """A deep copy would copy any agents in it too, and with them the whole model."""
    return copy.copy(value) if isinstance(value, list | dict | set | np.ndarray) else value


def _others_have(agent: Any, error: AttributeError) -> bool:
    firsts = (next(iter(some), None) for some in agent.model.agents_by_type.values())
    return any(type(one) is not type(agent) and hasattr(one, error.name or "") for one in firsts)
