"""Groups, such as ages, with their own contacts and risk."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mesa_viralsir import Behaviour, InputError, Rules, Scale, ViralSIR


@dataclass
class Groups(Behaviour):
    """Each person belongs to a group, with its own contacts and risk of death.

    `contacts[a][b]` is how many of group b someone in group a meets a day, in units of
    `contact_rate`. `susceptibility` and `risk` multiply a group's chance of infection and its
    disease death rate. People get a `group` attribute, and each group an infections column.
    """

    names: Any = ("young", "old")
    shares: Any = None
    contacts: Any = None
    susceptibility: Any = None
    risk: Any = None

    def __post_init__(self) -> None:
        names = self.names
        if (
            not isinstance(names, list | tuple)
            or not 0 < len({*map(str, names)}) == len(names) <= 100
        ):
            raise InputError("groups: names must be a list of 1 to 100 different names.")
        self.names = [str(name) for name in names]
        if names is Groups.names and self.shares is self.contacts is self.risk is None:
            self.shares, self.contacts, self.risk = [0.7, 0.3], [[1, 0.15], [0.35, 0.3]], [0.2, 3]
        size = len(names)
        self.shares = _numbers("shares", self.shares, [1 / size] * size)
        if abs(sum(self.shares) - 1) > 1e-3 or not all(self.shares):
            raise InputError("groups: shares must be above 0 and add up to 1.")
        self.contacts = _numbers("contacts", self.contacts, [self.shares] * size)
        self.susceptibility = _numbers("susceptibility", self.susceptibility, [1.0] * size)
        self.risk = _numbers("risk", self.risk, [1.0] * size)

    def declare(self, rules: Rules) -> None:
        # Rules run as fast as for the most affected group, and are thinned for the others.
        meeting = np.array(self.contacts) / self.shares * self.susceptibility
        most, worst = meeting.max() or 1, max(self.risk) or 1
        number = {name: index for index, name in enumerate(self.names)}
        thinned = (meeting / most).tolist()
        rules.add(
            Scale("infection", most),
            Scale(
                "infection",
                lambda person, other: thinned[number[person.group]][number[other.group]],
            ),
            Scale("disease death", worst),
            Scale("disease death", lambda person: self.risk[number[person.group]] / worst),
        )

    def setup(self, model: ViralSIR) -> None:
        people: list[Any] = model.people()
        model.random.shuffle(people)
        ends = np.cumsum(self.shares) / sum(self.shares) * len(people)
        for person, group in zip(
            people, ends.searchsorted(np.arange(len(people)) + 0.5), strict=True
        ):
            person.group = self.names[group]
        self._infections = dict.fromkeys(self.names, 0)
        for name in self.names:
            model.add_reporter(f"infections_{name}", partial(self._count, name))

    def on_born(self, person: Any) -> None:
        person.group = person.model.random.choices(self.names, self.shares)[0]

    def on_infected(self, person: Any) -> None:
        self._infections[person.group] += person.model.now > 0  # seeds are not counted

    def _count(self, name: str, model: ViralSIR) -> int:
        return self._infections[name]


def _numbers(name: str, given: Any, default: list[Any]) -> list[Any]:
    try:
        values = np.array(default if given is None else given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != np.shape(default) or not ((values >= 0) & (values <= 1000)).all():
        shape = " by ".join(map(str, np.shape(default)))
        raise InputError(f"groups: {name} must be {shape} numbers from 0 to 1,000.")
    return values.tolist()
