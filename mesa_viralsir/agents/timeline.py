"""The present time, and the timers that wait for a later one."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Any

from mesa_viralsir.rules.formula import failure


class Timeline:
    """`alarm` is the earliest time at which the scheduler must stop and look up from its jumps."""

    def __init__(self) -> None:
        self.now = 0.0
        self.alarm = -math.inf
        self.stale = False
        self._timers: list[tuple[float, int, Callable[..., Any], tuple[Any, ...]]] = []
        self._timers_set = 0

    def interrupt(self) -> None:
        """Tell the scheduler that the jumps it has drawn ahead no longer hold."""
        self.stale = True
        self.alarm = -math.inf

    def add(self, time: float, callback: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._timers_set += 1
        heapq.heappush(self._timers, (time, self._timers_set, callback, arguments))
        self.alarm = min(self.alarm, time)

    @property
    def next_timer(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def run_next_timer(self) -> None:
        self.now, _, callback, arguments = heapq.heappop(self._timers)
        call("Timer", callback, *arguments)


def call(role: str, callback: Callable[..., Any], *arguments: Any) -> Any:
    """Call users' code, and name it if it fails."""
    try:
        return callback(*arguments)
    except Exception as error:
        kind = getattr(getattr(callback, "__self__", None), "kind", None)
        name = getattr(callback, "__name__", repr(callback))
        what = f"Behaviour {kind!r} ({name})" if kind else f"{role} {name!r}"
        raise failure(what, error) from error
