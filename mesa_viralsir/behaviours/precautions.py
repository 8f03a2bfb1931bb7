"""Measures that everyone takes, at one strength."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from mesa_viralsir.behaviours.routes import scale_routes
from mesa_viralsir.model import Rules, TimedBehaviour, setting


@dataclass
class FewerMeetings(TimedBehaviour):
    """Everyone gives up a share of their meetings.

    Args:
        routes: The rules of infection that it acts on. By default all that infect by contact.

    >>> from_day_20 = FewerMeetings(reduction=0.5, start=20)
    """

    reduction: float = setting(0.5, "Meetings cut by", "A share.", maximum=1, slider=(0, 1))
    routes: Any = field(default=None, kw_only=True)

    def declare(self, rules: Rules) -> None:
        window = {"start": self.start, "end": self.end}
        scale_routes(self.routes, rules, 1 - self.reduction, cost="contacts", **window)


@dataclass
class FaceMasks(TimedBehaviour):
    """Everyone wears a mask, which stops a share of the infections.

    Args:
        routes: The rules of infection that it acts on. By default all that infect by contact.

    >>> cloth = FaceMasks(reduction=0.3)
    """

    reduction: float = setting(0.5, "Infections cut by", "A share.", maximum=1, slider=(0, 1))
    routes: Any = field(default=None, kw_only=True)

    def declare(self, rules: Rules) -> None:
        scale_routes(self.routes, rules, 1 - self.reduction, start=self.start, end=self.end)
