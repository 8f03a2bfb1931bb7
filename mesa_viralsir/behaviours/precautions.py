"""Measures that everyone takes, at one strength."""

from __future__ import annotations

from dataclasses import dataclass

from mesa_viralsir.behaviours.routes import OnRoutes, days_of, scale_routes
from mesa_viralsir.model import Rules, TimedBehaviour, setting


@dataclass
class FewerMeetings(OnRoutes, TimedBehaviour):
    """Everyone gives up a share of their meetings.

    >>> from_day_20 = FewerMeetings(reduction=0.5, start=20)
    """

    reduction: float = setting(0.5, "Meetings cut by", "A share.", maximum=1, slider=(0, 1))

    def declare(self, rules: Rules) -> None:
        scale_routes(self.routes, rules, 1 - self.reduction, cost="contacts", **days_of(self))


@dataclass
class FaceMasks(OnRoutes, TimedBehaviour):
    """Everyone wears a mask, which stops a share of the infections.

    >>> cloth = FaceMasks(reduction=0.3)
    """

    reduction: float = setting(0.5, "Infections cut by", "A share.", maximum=1, slider=(0, 1))

    def declare(self, rules: Rules) -> None:
        scale_routes(self.routes, rules, 1 - self.reduction, start=self.start, end=self.end)
