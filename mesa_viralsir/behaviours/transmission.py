"""Behaviours that change who transmits, and how much."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mesa_viralsir.behaviours.routes import OnRoutes, days_of, scale_by_infector, scale_routes
from mesa_viralsir.model import (
    InputError,
    Jump,
    Replace,
    Rules,
    TimedBehaviour,
    Trait,
    setting,
)


@dataclass
class LoadDependentTransmission(OnRoutes, TimedBehaviour):
    """People with a high load infect more: transmission is multiplied by boost · v^exponent.

    >>> spreaders = LoadDependentTransmission(exponent=4, boost=8)
    """

    is_measure = False
    exponent: float = setting(
        1, "Steepness", "1 is proportional; more gives super-spreaders.", maximum=50, slider=(0, 8)
    )
    boost: float = setting(
        1, "Boost", "Transmission at full load, against the paper's.", maximum=100, slider=(0, 20)
    )

    def declare(self, rules: Rules) -> None:
        days = days_of(self)
        scale_routes(self.routes, rules, self.boost, **days)
        scale_by_infector(self.routes, rules, lambda v: v**self.exponent, at_most=1, **days)


@dataclass
class ImperfectIsolation(TimedBehaviour):
    """Isolated people still make some of their contacts.

    >>> leaky = ImperfectIsolation(leak=0.3)
    """

    leak: float = setting(0.2, "Leak", "Share of contacts kept.", maximum=1, slider=(0, 1))

    def declare(self, rules: Rules) -> None:
        has_spells = any(one.kind == "isolation" for one in rules.behaviours)
        if self.leak and has_spells and rules.parameters.isolation == "none":
            raise InputError(
                "it acts on those in H1 and H2, and an Isolation leaves people where they are. Give"
                " that an adherence below 1, or layers that stay open."
            )
        if self.leak:
            rules.afterwards(self._let_through)

    def _let_through(self, rules: Rules) -> None:
        """Someone is as infectious as in the compartment that they were isolated from."""
        days = days_of(self)
        rules.add(Replace("isolated", infectiousness=self.leak, **days))
        for one in (one for one in rules.compartments if one.isolated):
            source = next((c.name for c in rules.compartments if c.isolates_to == one.name), None)
            if one.infectiousness:  # its declaration has said how much gets through
                rules.add(Replace(one.name, infectiousness=one.infectiousness, **days))
            elif source:
                rules.add(Replace(one.name, infectiousness=self.leak, relative_to=source, **days))


@dataclass
class ImportedCases(TimedBehaviour):
    """Susceptible people catch the infection elsewhere, and come back infectious.

    >>> holidays = ImportedCases(per_day=2, start=10, end=24)
    """

    is_measure = False
    per_day: float = setting(
        0.5, "Imports", "While everyone is susceptible.", unit="per day", maximum=1e6, slider=(0, 5)
    )

    def declare(self, rules: Rules) -> None:
        rate, load = self.per_day / rules.population, rules.parameters.initial_load
        rules.add(Jump("imported", "susceptible", "I1", frequency=rate, load=load, **days_of(self)))


@dataclass
class Variant(OnRoutes):
    """A second variant arrives, and can infect some who have recovered from the first.

    >>> faster = Variant(start=90, transmissibility=1.6)
    """

    is_measure = False
    only_once = True
    start: float = setting(60, "Arrives on", "That day.", unit="day", slider=(0, 200))
    cases: int = setting(5, "First cases", "Brought in from outside.", whole=True, slider=(0, 50))
    transmissibility: float = setting(
        1.5, "Transmissibility", "Against the first variant's.", maximum=100, slider=(0, 4)
    )
    cross_immunity: float = setting(
        0.6, "Cross-immunity", "Protection from having had the first.", maximum=1, slider=(0, 1)
    )

    def declare(self, rules: Rules) -> None:
        new = {"variant": "new"}
        arrival: dict[str, Any] = {"per_day": self.cases, "load": rules.parameters.initial_load}
        arrival |= {"start": self.start, "end": self.start + 0.5}
        can_catch = ["susceptible", "recovered"] if self.cross_immunity < 1 else "susceptible"
        rules.add(Trait("variant", {"wild": 1, "new": 0}, inherited=True, columns=["infections"]))
        rules.add(Jump("variant arrives", can_catch, "I1", becomes=new, column=False, **arrival))
        scale_by_infector(self.routes, rules, self.transmissibility, where=new)
        rules.afterwards(self._escape_immunity)

    def _escape_immunity(self, rules: Rules) -> None:
        """The protection multiplies the susceptibility that someone had before their infection."""
        limits: dict[str, Any] = {"where": {"variant": "wild"}, "against": {"variant": "new"}}
        left = 1 - self.cross_immunity
        rules.add(Replace("recovered", susceptibility=left, relative_to="S", **limits))
        for one in rules.compartments:
            if one.recovered and one.susceptibility > left:  # it protects less than that already
                rules.add(Replace(one.name, susceptibility=one.susceptibility, **limits))
