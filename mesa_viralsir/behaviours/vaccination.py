"""Vaccination from a limited daily supply."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mesa_viralsir.model import Compartment, InputError, Jump, Rules, TimedBehaviour, setting


@dataclass
class Vaccination(TimedBehaviour):
    """Each day's doses protect susceptible people, for good, against every way of being infected.

    They get the trait `vaccinated`, and are in V whenever they would have been in S.

    Args:
        priority: A trait, with the values to serve first in their order, as {"group": ["old"]}.

    >>> old_first = Vaccination(doses_per_day=50, priority={"group": ["old"]})
    """

    doses_per_day: float = setting(
        10, "Doses", "Spare ones are not kept.", unit="per day", slider=(0, 100)
    )
    efficacy: float = setting(
        0.8, "Efficacy", "Cut in the chance of infection at each contact.", maximum=1, slider=(0, 1)
    )
    priority: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.priority is not None and not isinstance(self.priority, Mapping):
            raise InputError(
                "vaccination: priority is a trait and its values, as {'group': ['old']}."
            )

    def declare(self, rules: Rules) -> None:
        rules.afterwards(self._add_supply)

    def _add_supply(self, rules: Rules) -> None:
        # A table of people may have a column of its own by that name.
        trait = "dosed" if "vaccinated" in rules.trait_names else "vaccinated"
        left = 1 - self.efficacy
        rules.add(Compartment("V", "vaccinated", susceptibility=left, relative_to="S", trait=trait))
        others = [one.name for one in rules.compartments if one.name != "S" and _unprotected(one)]
        first = [
            {name: value}
            for name, values in (self.priority or {}).items()
            for value in (values if isinstance(values, list | tuple) else [values])
        ]
        rules.add(
            Jump(
                "vaccination",
                ["S", *others],
                where={trait: False},
                becomes={trait: True},
                per_day=self.doses_per_day,
                first=first,
                column="vaccinations",
                start=self.start,
                end=self.end,
            )
        )


def _unprotected(one: Compartment) -> bool:
    is_exposed = one.alive and one.susceptibility >= 1 and one.relative_to is None
    return is_exposed and not (one.infected or one.recovered)
