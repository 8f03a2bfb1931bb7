"""The daily aggregates, through Mesa's DataCollector."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from mesa_viralsir.agents.health import Health
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.formula import RuleError, failure

Reporters = Mapping[str, Any]


class Collector(mesa.DataCollector):
    """Keeps exactly one row a day: the columns of the series, and then users' own.

    While it `is_waiting` for a subclass's constructor to end, it calls no user's reporter.
    """

    def __init__(
        self,
        agent_reporters: Reporters | None = None,
        agenttype_reporters: Mapping[type, Reporters] | None = None,
        tables: Mapping[str, list[str]] | None = None,
    ) -> None:
        self.today: dict[str, float] = {}
        self.added: dict[str, Callable[[], Any]] = {}
        self.is_waiting = False
        self._by_agent = _for_agents(agent_reporters or {})
        self._by_type = {cls: _for_agents(own) for cls, own in (agenttype_reporters or {}).items()}
        super().__init__(None, self._by_agent, self._by_type, tables)

    def begin(self, columns: Sequence[str]) -> None:
        for name in columns:
            self.model_reporters[name], self.model_vars[name] = _Column(self, name), []

    def add(self, name: str, reporter: Any, model: Any, through: Any = None) -> None:
        """A function is called `through` that one, if it is given."""
        if name in self.model_reporters:
            raise InputError(f"There is already a column named {name!r}.")
        if callable(reporter) or isinstance(reporter, list):
            reporter = self.added[name] = _Reporter(model, name, reporter, through)
        self.model_reporters[name] = reporter
        self.model_vars[name] = [None] * len(self.model_vars["day"])
        if self.model_vars[name] and callable(reporter) and not self.is_waiting:
            self.model_vars[name][-1] = _as_it_is_now(reporter())

    def stop_waiting(self, model: Any) -> None:
        if self.is_waiting:
            self.is_waiting = False
            self.collect(model)

    def add_row(self, model: Any, today: dict[str, float]) -> None:
        """Agents are first reported on day 0 by `collect`, once they are all set up."""
        self.today = today
        own = [name for name in today if name != "day"]
        for name in own:  # Mesa's deep copy of each number would be a tenth of a small run
            self.model_vars[name].append(today[name])
        self._report(model, own, with_agents=bool(today["day"]))

    @property
    def has_reporters(self) -> bool:
        """Whether it has any of a user's."""
        return bool(self._by_agent or self._by_type) or len(self.model_vars) > len(self.today)

    def add_rows(self, columns: Mapping[str, np.ndarray]) -> None:
        """The rows of several days, where there are no reporters to call."""
        for name, values in columns.items():
            self.model_vars[name] += values.tolist()
        getattr(self, "_collection_steps", []).extend(columns["day"].astype(float).tolist())
        self.today = {name: self.model_vars[name][-1] for name in columns}

    def collect(self, model: Any) -> None:
        """Take users' own columns of today's row again. The model has taken the row already."""
        if model.now != model.day:
            raise InputError(
                f"collect cannot act on day {model.now:g}, as there is one row for each whole day."
                " For rows in between, make a mesa.DataCollector of your own."
            )
        own = [name for name in self.today if name != "day"]
        for name in self.model_vars.keys() - own:
            self.model_vars[name].pop()
        getattr(self, "_collection_steps", [None]).pop()
        self._report(model, own, with_agents=True)

    def _report(self, model: Any, done: list[str], with_agents: bool) -> None:
        reporters: dict[str, Any] = self.model_reporters  # type: ignore[has-type]
        by_agent: Any = self.agent_reporters, self.agenttype_reporters  # type: ignore[has-type]
        self.model_reporters = {name: one for name, one in reporters.items() if name not in done}
        if not with_agents:
            self.agent_reporters = self.agenttype_reporters = {}  # type: ignore[var-annotated]
        try:
            super().collect(model)
        except RuntimeError as error:  # Mesa's first call checks each reporter, and wraps its error
            raise (error.__cause__ if isinstance(error.__cause__, RuleError) else error) from None
        finally:
            self.model_reporters = reporters
            self.agent_reporters, self.agenttype_reporters = by_agent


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


# Mesa's releases disagree on whether a `functools.partial` is given the model, so these need none.


class _Column:
    def __init__(self, collector: Collector, name: str) -> None:
        self._collector, self._name = collector, name

    def __call__(self, model: Any = None) -> float:
        return self._collector.today[self._name]


class _Reporter:
    """As in Mesa, a method may take no model, and a list is a function with its arguments."""

    def __init__(self, model: Any, name: str, reporter: Any, through: Any) -> None:
        self._name, self._call = name, [reporter, model]
        if isinstance(reporter, list):
            self._call = [reporter[0], *reporter[1]]
        elif inspect.ismethod(reporter) and not _needs_an_argument(reporter):
            self._call = [reporter]
        self._call = [through, *self._call] if through else self._call

    def __call__(self, model: Any = None) -> Any:
        try:
            return self._call[0](*self._call[1:])
        except Exception as error:
            raise failure(f"Reporter {self._name!r}", error) from error


def _needs_an_argument(method: Callable[..., Any]) -> bool:
    try:
        inspect.signature(method).bind()
    except TypeError:
        return True
    return False
