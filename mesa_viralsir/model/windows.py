"""Time windows."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple


class Window(NamedTuple):
    """From `start` up to, but not including, `end`."""

    start: float = 0.0
    end: float = math.inf

    @classmethod
    def of(cls, item: Any) -> Window:
        """That of anything with a `start`, and an `end` that may be None."""
        return cls(item.start, math.inf if item.end is None else item.end)

    @property
    def is_empty(self) -> bool:
        return self.start >= self.end

    def holds(self, time: float) -> bool:
        return self.start <= time < self.end

    def overlaps(self, other: Window) -> bool:
        return not self.within(other).is_empty

    def within(self, other: Window) -> Window:
        return Window(max(self.start, other.start), min(self.end, other.end))


ALWAYS = Window()


def switch_days(windows: Iterable[Window]) -> list[float]:
    """The days after 0 on which any of them begins or ends."""
    return sorted({day for window in windows for day in window if 0 < day < math.inf})


def intervals(days: list[float]) -> list[Window]:
    """All time, cut at these days."""
    return [*map(Window, [0.0, *days], [*days, math.inf])]
