"""People who differ: groups such as ages, and places to travel between."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mesa_viralsir.behaviours.routes import OnRoutes, on_routes
from mesa_viralsir.behaviours.severity import is_free_to_move
from mesa_viralsir.model import Behaviour, InputError, Jump, Mixing, Rules, Scale, Trait, setting


class _InProportion(list[Any]):
    """Contacts that were left out. They follow the shares, also in a sweep or from a saved file."""

    derived = True


@dataclass
class Groups(OnRoutes):
    """Each person belongs to a group, with its own contacts and risk of death.

    With no arguments at all it is an invented example of young and old.

    Args:
        names: Of the groups. They are the values of the trait `group`.
        shares: Of the population in each. By default equal.
        contacts: Someone in row a meets so many of column b a day, times `contact_rate`. By default
            they meet each group in proportion to its share.
        susceptibility: Multiplies each group's chance of infection.
        risk: Multiplies each group's disease death rate.

    >>> ages = Groups(["children", "adults"], shares=[0.25, 0.75], risk=[0.1, 1])
    """

    is_measure = False
    only_once = True
    names: Any = ("young", "old")
    shares: Any = None
    contacts: Any = None
    susceptibility: Any = None
    risk: Any = None

    def __post_init__(self) -> None:
        given = (self.shares, self.contacts, self.susceptibility, self.risk)
        if self.names is Groups.names and all(value is None for value in given):
            self.shares, self.contacts, self.risk = [0.7, 0.3], [[1, 0.15], [0.35, 0.3]], [0.2, 3]
        self.names, self.shares = _names_and_shares(self.kind, "names", self.names, self.shares)
        size = len(self.names)
        in_proportion = _InProportion(self.shares.copy() for _ in range(size))
        if self.contacts is None or isinstance(self.contacts, _InProportion):
            self.contacts = in_proportion
        else:
            self.contacts = _numbers(self.kind, "contacts", self.contacts, in_proportion)
        self.susceptibility = _numbers(self.kind, "susceptibility", self.susceptibility, [1] * size)
        self.risk = _numbers(self.kind, "risk", self.risk, [1] * size)

    def declare(self, rules: Rules) -> None:
        shares = dict(zip(self.names, self.shares, strict=True))
        rules.add(Trait("group", shares, columns=["infections"]))
        for name, risk in zip(self.names, self.risk, strict=True):
            rules.add(Scale("disease death", risk, where={"group": name}))

        def add_to(routes: list[str]) -> None:
            rules.add(*(Mixing("group", self.contacts, rule=route) for route in routes))
            for scaled in ["susceptibility"] if self.routes is None else routes:
                # In a contact it is the other who is infected, and otherwise the person themselves.
                side = "other" if scaled in rules.contacts else "where"
                for name, susceptibility in zip(self.names, self.susceptibility, strict=True):
                    whom: dict[str, Any] = {side: {"group": name}}
                    rules.add(Scale(scaled, susceptibility, **whom))

        on_routes(self.routes, rules, add_to)


@dataclass
class Travel(Behaviour):
    """People live in places, meet those who are there, and now and then move to another.

    A household starts in one place. Its ties, and those of any network, hold wherever people are.

    Args:
        places: Their names. They are the values of the trait `place`.
        shares: Of the population in each, which travel keeps as they are. By default equal.

    >>> region = Travel(["city", "coast"], shares=[0.8, 0.2], rate=0.02)
    """

    is_measure = False
    only_once = True
    places: Any = ("town", "village")
    shares: Any = None
    rate: float = setting(
        0.01,
        "Journeys",
        "How often someone who is free to move picks a place anew, by its share.",
        unit="per day",
        maximum=100,
        slider=(0, 0.2),
    )
    apart: float = setting(
        1, "Apart", "Share of contacts kept to one's own place.", maximum=1, slider=(0, 1)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.places, self.shares = _names_and_shares(self.kind, "places", self.places, self.shares)

    def declare(self, rules: Rules) -> None:
        shares = dict(zip(self.places, self.shares, strict=True))
        rules.add(Trait("place", shares, columns=["infections"], by_household=True))
        mixed = [name for name in rules.layers if name not in rules.tied_layers]
        if self.apart and mixed:
            matrix = self.apart * np.eye(len(shares)) + (1 - self.apart) * np.array(self.shares)
            rules.add(Mixing("place", matrix, layer=mixed if rules.tied_layers else None))
        for place, share in zip(self.places, self.shares, strict=True):
            elsewhere = {"place": [other for other in self.places if other != place]}
            rules.add(
                Jump(
                    "travel",
                    is_free_to_move,
                    frequency=self.rate * share,
                    where=elsewhere,
                    unless_apart=True,
                    becomes={"place": place},
                )
            )


def _names_and_shares(
    kind: str, option: str, names: Any, shares: Any
) -> tuple[list[str], list[float]]:
    if not isinstance(names, list | tuple) or not 0 < len({*map(str, names)}) == len(names) <= 100:
        raise InputError(f"{kind}: {option} must be a list of 1 to 100 different names.")
    shares = _numbers(kind, "shares", shares, [1 / len(names)] * len(names))
    if abs(sum(shares) - 1) > 1e-3 or not all(shares):
        raise InputError(f"{kind}: shares must be above 0 and add up to 1.")
    return [str(name) for name in names], shares


def _numbers(kind: str, name: str, given: Any, default: list[Any]) -> list[Any]:
    try:
        values = np.array(default if given is None else given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != np.shape(default) or not ((values >= 0) & (values <= 1000)).all():
        shape = " by ".join(map(str, np.shape(default)))
        raise InputError(f"{kind}: {name} must be {shape} numbers from 0 to 1,000.")
    return values.tolist()
