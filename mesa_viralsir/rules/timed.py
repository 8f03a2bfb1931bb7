"""The start and end days that most behaviours have."""

from __future__ import annotations

from dataclasses import dataclass

from macro.inputs import setting
from mesa_viralsir.rules.behaviour import Behaviour


@dataclass(kw_only=True)
class TimedBehaviour(Behaviour):
    """A behaviour that holds from day `start` until day `end`."""

    start: float = setting(0, "Starts on", "The first day.", unit="day", slider=(0, 200))
    end: float | None = setting(None, "Ends on", "Never, if left out.", unit="day", slider=(0, 365))

    def active(self, time: float) -> bool:
        return self.start <= time and (self.end is None or time < self.end)
