"""Severe illness, and a hospital that can fill up."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from mesa_viralsir.model import Behaviour, Compartment, Jump, Replace, Rules, Scale, setting

WAITING, IN_BED = "Severe", "Ward"
_LONGER = 4  # a real load, added up over an illness, against that of the classroom town


@dataclass
class SevereIllness(Behaviour):
    """Anyone who is ill may become severely ill and need a bed. More die when the beds are full.

    Its numbers are invented. Only the severely ill die of the disease, at `disease_death_rate` if
    there is a bed for them, so being isolated is no risk. They meet nobody. Each morning the free
    beds go to some of those who are waiting, drawn at random.

    >>> small_hospital = SevereIllness(beds_per_1000=10)
    """

    is_measure = False
    only_once = True
    risk: float = setting(
        0.04,
        "Severe illness",
        "How often it sets in at full load, or a quarter of that with a Course. The rate is in"
        " proportion to the load.",
        unit="per day",
        maximum=100,
        slider=(0, 0.2),
    )
    beds_per_1000: float = setting(
        20, "Beds for 1,000 people", "Rounded up to whole beds.", maximum=1000, slider=(0, 100)
    )
    mean_days: float = setting(
        14, "Severely ill for", "On average.", unit="days", minimum=0.01, slider=(1, 30)
    )
    without_bed: float = setting(
        8,
        "Risk without a bed",
        "Multiplies the death rate of those who wait, on days when the beds are full.",
        maximum=1000,
        slider=(1, 20),
    )

    def beds(self, population: int) -> int:
        """How many there are for so many people."""
        return math.ceil(round(self.beds_per_1000 * population / 1000, 9))

    def declare(self, rules: Rules) -> None:
        rules.afterwards(self._slow_on_a_course)
        beds, severe, p = self.beds(rules.population), (WAITING, IN_BED), rules.parameters

        def is_ill(one: Compartment) -> bool:
            return one.infected and (one.infectiousness > 0 or one.isolated)

        def the_load(v: float) -> float:
            return v

        def a_step_lower(v: float) -> float:
            return (1 - p.load_decay) * v

        def the_free_beds(today: Any) -> float:
            return max(beds - today[IN_BED], 0)

        def the_risk_when_beds_are_full(today: Any) -> float:
            return self.without_bed if today[WAITING] >= the_free_beds(today) else 1

        rules.add(
            Compartment(WAITING, "waiting for a bed", infected=True),
            Compartment(IN_BED, "in hospital", infected=True),
            Jump(
                "severe illness",
                is_ill,
                WAITING,
                frequency=self.risk,
                probability=the_load,
                column="severe_cases",
            ),
            Jump("admission", WAITING, IN_BED, per_day=the_free_beds, column=False),
            Jump("severe fall", severe, frequency=p.load_update_rate, load=a_step_lower),
            Jump("getting better", severe, "R", frequency=1 / self.mean_days, column=False),
            Replace("disease death", source=severe),
            Scale("disease death", the_risk_when_beds_are_full, source=WAITING),
        )

    def _slow_on_a_course(self, rules: Rules) -> None:
        if rules.course:
            rules.add(Scale("severe illness", 1 / _LONGER))

    def retell(self, person: Any, entry: Any) -> str | None:
        load = person.model.rules.load_in_words(entry.load)
        return {
            "severe illness": f"became severely ill at {load}, and needed a bed",
            "admission": "got a bed in hospital",
            "getting better": "recovered from severe illness",
        }.get(entry.cause)


def is_free_to_move(compartment: Compartment) -> bool:
    return not (compartment.isolated or compartment.name in (WAITING, IN_BED))
