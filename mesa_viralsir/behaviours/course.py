"""Behaviours that change the course of an infection."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mesa_viralsir.behaviours.routes import OnRoutes, on_routes
from mesa_viralsir.model import (
    Behaviour,
    Compartment,
    Gamma,
    InputError,
    Jump,
    Replace,
    Rules,
    TimedBehaviour,
    setting,
)


@dataclass
class Waning(TimedBehaviour):
    """The recovered become susceptible again.

    >>> half_a_year = Waning(mean_days=180)
    """

    is_measure = False
    mean_days: float = setting(
        90, "Immunity lasts", "On average.", unit="days", minimum=0.01, slider=(10, 365)
    )

    def declare(self, rules: Rules) -> None:
        rate, start, end = 1 / self.mean_days, self.start, self.end
        rules.add(Jump("waning", "recovered", "S", frequency=rate, load=0, start=start, end=end))


@dataclass
class Latent(OnRoutes):
    """New cases wait in E, where they neither transmit nor test positive.

    >>> regular = Latent(mean_days=3, shape=4)
    """

    is_measure = False
    only_once = True
    mean_days: float = setting(
        3, "Latent for", "On average.", unit="days", minimum=0.01, slider=(0.5, 14)
    )
    shape: int = setting(
        1, "Regularity", "Of the gamma wait.", minimum=1, maximum=100, whole=True, slider=(1, 10)
    )

    def declare(self, rules: Rules) -> None:
        rules.add(Compartment("E", "infected, not yet infectious", infected=True))
        on_routes(self.routes, rules, lambda routes: self._put_before(routes, rules))

    def _put_before(self, routes: list[str], rules: Rules) -> None:
        """Each compartment that a route leads to gets its own to wait in."""
        infected, waits_in = {one.name for one in rules.compartments if one.infected}, {"I1": "E"}

        def latent(target: Any) -> Any:
            if isinstance(target, list | tuple):
                return tuple(map(latent, target))
            is_after = target in infected and target != "E"
            return waits_in.setdefault(target, f"E_{target}") if is_after else target

        for route in routes:
            first, *others = {latent(rule.target) for rule in rules.named(route)} or {"E"}
            if others:
                raise InputError(f"the rules named {route!r} have different targets. Rename one.")
            rules.add(Replace(route, target=first))
        for target, name in list(waits_in.items())[1:]:
            rules.add(Compartment(name, f"infected, not yet in {target}", infected=True))
        wait = Gamma(self.mean_days, self.shape) if self.shape > 1 else None
        pace: dict[str, Any] = {"wait": wait, "frequency": None if wait else 1 / self.mean_days}
        rules.add(Jump("onset", list(waits_in.values()), list(waits_in), **pace))


@dataclass
class LoadDependentPeak(Behaviour):
    """The higher a load has risen, the likelier it is to peak.

    >>> halfway = LoadDependentPeak(strength=0.5)
    """

    is_measure = False
    strength: float = setting(
        1, "Strength", "η(v) goes from the paper's ν1 at 0 to v at 1.", maximum=1, slider=(0, 1)
    )

    def declare(self, rules: Rules) -> None:
        usual = rules.parameters.load_rise
        rules.add(Replace("rise", switch=lambda v: usual + self.strength * (v - usual)))


@dataclass
class LoadDependentRecovery(Behaviour):
    """The lower a load has fallen, the likelier is recovery.

    >>> halfway = LoadDependentRecovery(strength=0.5)
    """

    is_measure = False
    strength: float = setting(
        1, "Strength", "γ(v) goes from the paper's ν2 at 0 to 1 − v at 1.", maximum=1, slider=(0, 1)
    )

    def declare(self, rules: Rules) -> None:
        usual = rules.parameters.load_decay
        rules.add(Replace("fall", switch=lambda v: usual + self.strength * (1 - v - usual)))
