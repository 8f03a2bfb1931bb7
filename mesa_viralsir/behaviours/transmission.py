"""Behaviours that change who transmits, and how much."""

from __future__ import annotations

from dataclasses import dataclass

from mesa_viralsir import Jump, Replace, Rules, Scale, TimedBehaviour, ViralSIR, setting


@dataclass
class LoadDependentTransmission(TimedBehaviour):
    """People with a high load infect more: transmission is multiplied by boost · v^exponent."""

    exponent: float = setting(
        1, "Steepness", "1 is proportional; more gives super-spreaders.", maximum=50, slider=(0, 8)
    )
    boost: float = setting(
        1, "Boost", "Transmission at full load, against the paper's.", maximum=100, slider=(0, 20)
    )

    def declare(self, rules: Rules) -> None:
        for factor in (self.boost, lambda v: v**self.exponent):
            rules.add(Scale("infection", factor, start=self.start, end=self.end))


@dataclass
class ImperfectIsolation(TimedBehaviour):
    """Isolated people still make some of their contacts."""

    leak: float = setting(0.2, "Leak", "Share of contacts kept.", maximum=1, slider=(0, 1))

    def declare(self, rules: Rules) -> None:
        for name in ("H1", "H2"):
            rules.add(Replace(name, infectiousness=self.leak))
        for start, end in ((0, self.start), (self.end, None)):
            if start is not None:
                rules.add(Scale("infection", 0, source=("H1", "H2"), start=start, end=end))


@dataclass
class ImportedCases(TimedBehaviour):
    """Susceptible people catch the infection elsewhere, and come back infectious."""

    per_day: float = setting(
        0.5, "Imports", "While everyone is susceptible.", unit="per day", maximum=1e6, slider=(0, 5)
    )

    def declare(self, rules: Rules) -> None:
        rate, load = self.per_day / rules.population, rules.parameters.initial_load
        rules.add(
            Jump("imported", "S", "I1", frequency=rate, load=load, start=self.start, end=self.end)
        )


@dataclass
class Distancing(TimedBehaviour):
    """People avoid each other more as more of them are infectious."""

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

        def caution(model: ViralSIR) -> float:
            return halving / (halving + model.count("I1", "I2"))

        rules.add(Scale("infection", caution, start=self.start, end=self.end))
