"""Vaccination from a limited daily supply."""

from __future__ import annotations

from dataclasses import dataclass

from mesa_viralsir import Compartment, Rules, TimedBehaviour, ViralSIR, setting


@dataclass
class Vaccination(TimedBehaviour):
    """Each day's doses move susceptible people to V, where they are harder to infect."""

    doses_per_day: float = setting(
        10, "Doses", "Spare ones are not kept.", unit="per day", slider=(0, 100)
    )
    efficacy: float = setting(
        0.8, "Efficacy", "Cut in the chance of infection at each contact.", maximum=1, slider=(0, 1)
    )

    def declare(self, rules: Rules) -> None:
        rules.add(Compartment("V", "vaccinated", susceptibility=1 - self.efficacy))

    def setup(self, model: ViralSIR) -> None:
        self._days = self._given = 0
        model.add_reporter("vaccinations", self._total)
        model.at(self.start, self._vaccinate, model)

    def _vaccinate(self, model: ViralSIR) -> None:
        if not self.active(model.now):
            return
        self._days += 1
        doses = int(self._days * self.doses_per_day) - int((self._days - 1) * self.doses_per_day)
        for person in model.sample(doses, "S"):
            if person.compartment == "S":  # a listener may have moved them meanwhile
                person.move("V", cause="vaccination")
                self._given += 1
        model.after(1, self._vaccinate, model)

    def _total(self, model: ViralSIR) -> int:
        return self._given
