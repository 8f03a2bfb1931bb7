"""Timers that wait for an exact time, and whose code is running."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Any

from mesa_viralsir.model.formula import call

# The order of things at one instant. A day's row is taken before those from AFTER_THE_ROW on.
# Waits that end at that instant come after them all, under the rules that hold from then.
USERS, CHANGES, SWITCHES, AFTER_THE_ROW, SUPPLIES, LAST = range(6)


class Timer:
    """What `model.at` and `model.after` return.

    Attributes:
        time: The day on which it is due.
        pending: Whether it has yet to fire.

    >>> from mesa_viralsir import ViralSIR
    >>> timer = ViralSIR(population=10).at(5, print, "never shown")
    >>> timer.cancel()
    >>> timer.pending
    False
    """

    def __init__(
        self, time: float, callback: Callable[..., Any], arguments: tuple[Any, ...], own: bool
    ) -> None:
        self.time, self.pending = time, True
        self.call, self.own = (callback, *arguments), own

    def cancel(self) -> None:
        """Keep it from firing. If it has fired already, nothing happens."""
        self.pending, self.call = False, ()  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"<timer for day {self.time:g}{'' if self.pending else ', over'}>"


class Timeline:
    """`own` is true while the code that runs is the scenario's, which a repeat would run again."""

    def __init__(self) -> None:
        self.own = True
        self._timers: list[tuple[float, int, int, Timer]] = []
        self.timers_set = 0

    def add(self, time: float, rank: int, callback: Callable[..., Any], *arguments: Any) -> Timer:
        self.timers_set += 1
        timer = Timer(time, callback, arguments, self.own)
        heapq.heappush(self._timers, (time, rank, self.timers_set, timer))
        return timer

    @property
    def next(self) -> tuple[float, int]:
        """The time and rank of the first timer."""
        timers = self._timers
        while timers and not timers[0][3].pending:
            heapq.heappop(timers)
        return timers[0][:2] if timers else (math.inf, LAST)

    @property
    def callbacks(self) -> list[Callable[..., Any]]:
        """Whatever the pending timers hold that can be called."""
        return [part for *_, timer in self._timers for part in timer.call if callable(part)]

    @property
    def has_users_timers(self) -> bool:
        ranks = (rank for _, rank, _, timer in self._timers if timer.pending)
        return any(rank in (USERS, AFTER_THE_ROW) for rank in ranks)

    def run_next(self) -> None:
        _, rank, _, timer = heapq.heappop(self._timers)
        timer.pending = False
        # The names of the engine's own timers would mean nothing in an error.
        self.run_as(timer.own, None if rank in (SWITCHES, SUPPLIES) else "Timer", *timer.call)

    def run_as(
        self, own: bool, role: str | None, callback: Callable[..., Any], *arguments: Any
    ) -> Any:
        before, self.own = self.own, own
        try:
            return call(role, callback, *arguments) if role else callback(*arguments)
        finally:
            self.own = before
