"""Measures that everyone takes: at one strength, or in answer to the epidemic."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from mesa_viralsir.behaviours.routes import OnRoutes, days_of, on_routes, scale_routes
from mesa_viralsir.model import InputError, Rules, Scale, TimedBehaviour, Trigger, setting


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


@dataclass
class Distancing(OnRoutes, TimedBehaviour):
    """People avoid each other more as more of them are infectious, from moment to moment.

    >>> careful = Distancing(halving_prevalence=0.02)
    """

    counts_daily: ClassVar[bool] = False
    halving_prevalence: float = setting(
        0.05,
        "Contacts halve at",
        "The infectious share of the population at which contacts are halved.",
        minimum=1e-9,
        maximum=1,
        slider=(0.005, 0.3),
    )

    def declare(self, rules: Rules) -> None:
        halving = self.halving_prevalence * rules.population

        def caution(model: Any) -> float:
            return halving / (halving + model.count("infectious"))

        def daily_caution(today: Any) -> float:
            return halving / (halving + today["infectious"])

        by = daily_caution if self.counts_daily else caution
        scale_routes(self.routes, rules, by, at_most=1, cost="contacts", **days_of(self))


@dataclass
class DailyDistancing(Distancing):
    """People avoid each other more as more of them are infectious, by each morning's count.

    >>> careful = DailyDistancing(halving_prevalence=0.02)
    """

    counts_daily = True


@dataclass
class Lockdown(OnRoutes, TimedBehaviour):
    """Contacts are cut from when cases pass one threshold until they fall below another.

    >>> strict = Lockdown(above=0.01, below=0.002, reduction=0.8)
    """

    above: float = setting(
        0.02, "Begins above", "Share of the population.", maximum=1, slider=(0.005, 0.2)
    )
    below: float = setting(
        0.005, "Ends below", "Share of the population.", maximum=1, slider=(0, 0.02)
    )
    reduction: float = setting(0.7, "Contacts cut by", "While it lasts.", maximum=1, slider=(0, 1))
    watches: str = setting(
        "infectious",
        "Counts the",
        "Whom the thresholds count.",
        choices=("infectious", "isolated", "infected"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.below > self.above:
            raise InputError(
                f"lockdown: below ({self.below:g}) must not exceed above ({self.above:g})."
            )

    def declare(self, rules: Rules) -> None:
        on = {"column": self.watches, "above": self.above * rules.population}
        off = {"column": self.watches, "below": self.below * rules.population}

        def add_to(routes: list[str]) -> None:
            cuts = [Scale(route, 1 - self.reduction, cost="contacts") for route in routes]
            rules.add(Trigger("lockdown", on, off, cuts, **days_of(self)))

        on_routes(self.routes, rules, add_to)
