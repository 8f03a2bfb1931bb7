"""What a scenario has so far, and random choices of arguments that are valid for it."""

from __future__ import annotations

import math
import random
from typing import Any

from validation.generated.drafts import Call, Code, call

MOST_STRATA = 12  # the tables of counts and kinetic grow with them
CONDITIONS = (
    *("not c.isolated", "c.infected", "not c.recovered"),
    *("c.infectiousness > 0.55", "c.susceptibility > 0.55", "not c.infectiousness"),
)
ROLES = ["*", "alive", "infected", "infectious", "isolated", "recovered", "susceptible"]


class Choices:
    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.tabular = self.maybe(0.65)
        self.settings: dict[str, Any] = {}
        self.behaviours: list[Call] = []
        self.traits: dict[str, list[str]] = {}
        self.hidden_strata = 1  # of traits that only a library behaviour uses
        self.changeable: list[str] = []  # traits that rules may set
        self.cases = ["I1", "I2", "H1", "H2"]
        self.others = ["S", "R"]
        self.layers: list[str] = []
        self.closed = False  # by a network, so nobody can arrive
        self.crowd = 1.0  # N_tot / N, by which contacts and densities are diluted
        self.rules: dict[str, Call] = {}  # those that may be edited, with their pace
        self.repaced: set[str] = set()  # those whose kind of pace or shape of wait is edited
        self.kept: set[str] = set()  # those that a behaviour names, and that must not be removed
        self.used: set[str] = set()
        self.made = 0

    def maybe(self, chance: float) -> bool:
        return self.rng.random() < chance

    def one(self, *options: Any) -> Any:
        return self.rng.choice(options)

    def sometimes(self, chance: float, *options: Any) -> Any:
        return self.one(*options) if options and self.maybe(chance) else None

    def once(self, what: str) -> bool:
        """True the first time that it is asked."""
        first = what not in self.used
        self.used.add(what)
        return first

    def add(self, kind: str, /, *arguments: Any, **fields: Any) -> Call:
        self.behaviours.append(call(kind, *arguments, **fields))
        return self.behaviours[-1]

    def rule(self, kind: str, name: str, /, *arguments: Any, **fields: Any) -> None:
        name = self.new_name(name)
        column = self.sometimes(0.2, False, f"moves {self.made}")
        self.rules[name] = self.add(kind, name, *arguments, **fields, column=column)

    def new_name(self, stem: str) -> str:
        self.made += 1
        return f"{stem} {self.made}"

    def has_room(self, values: int) -> bool:
        strata = math.prod(map(len, self.traits.values())) * self.hidden_strata
        return strata * values <= MOST_STRATA

    # Arguments

    def where(self, chance: float = 0.4) -> dict[str, Any] | None:
        if not (self.traits and self.maybe(chance)):
            return None
        count = 2 if len(self.traits) > 1 and self.maybe(0.15) else 1
        return {name: self._some(name) for name in self.rng.sample(list(self.traits), count)}

    def _some(self, trait: str) -> Any:
        values = self.traits[trait]
        several = len(values) > 2 and self.maybe(0.5)
        return self.rng.sample(values, 2) if several else self.one(*values)

    def becomes(self, chance: float = 0.25) -> dict[str, str] | None:
        name = self.sometimes(chance, *self.changeable)
        return name and {name: self.one(*self.traits[name])}

    def days(self) -> tuple[float, float | None]:
        start = self.one(0, 1, 1, 1.5, 2, 2.25)
        return start, None if start and self.maybe(0.3) else start + self.one(1, 1.5, 2, 2.75)

    def window(self, chance: float = 0.35) -> dict[str, Any]:
        start, end = self.days() if self.maybe(chance) else (0, None)
        return {"start": start or None, "end": end}

    def layer(self, chance: float = 0.5) -> Any:
        return self.sometimes(chance, *self.layers, *[self.layers[:2]] * bool(self.layers))

    def people(self) -> Any:
        """Any way to pick among the living."""
        names = [*self.cases, *self.others]
        return self.one(
            *self.rng.sample(ROLES, 3),
            self.rng.sample(names, 3),
            self.one("S", "I1", ["S", "I1", "I2"]),
            self.one(["susceptible", "R"], ["infectious", "S"], ["isolated", "S"], ["infected"]),
            Code(f"lambda c: {self.one(*CONDITIONS)}"),
        )

    def daily(self, size: float, unit: str = "") -> Code:
        """A function of the day that is near `size`."""
        column = self.one("infectious", "isolated", "susceptible", "I1", "new infections")
        where = self.where(0.3)
        today = f"today.where({where})" if where else "today"
        return self.one(
            Code(f"lambda day: {size:g}{unit} * (1.5 if day % 2 else 0.25)"),
            Code(f"lambda day: {size:g}{unit} * day / 3"),
            Code(f"lambda today: {size:g}{unit} * (0.2 + 3 * {today}[{column!r}] / N)"),
        )

    def of_a_trait(self, size: float, also: str = "") -> Code | None:
        """A function of a trait that is at most `size`. It may multiply by `also`, as "v: v"."""
        if not self.traits:
            return None
        name = self.one(*self.traits)
        argument, _, factor = also.partition(": ")
        value = f"({size:g} if {name} == {self.one(*self.traits[name])!r} else {size / 4:g})"
        return Code(f"lambda {name}{', ' * bool(also)}{argument}: {value} * ({factor or 1})")

    def rate(self, size: float, arrival: bool = False) -> Any:
        size = round(size * self.one(0.6, 1, 1.5), 3)
        if not arrival and self.traits and self.maybe(0.1):
            return self.of_a_trait(size, self.one("", "day: 1 + day % 2"))
        return self.daily(size) if self.maybe(0.2) else size

    def doses(self) -> Code:
        # No two are as large, for then their names would decide which goes first.
        share = round(self.one(0.03, 0.07, 0.125, 0.2, 0.4) + self.rng.random() / 1000, 6)
        return self.daily(share, " * N") if self.maybe(0.25) else Code(f"{share} * N")

    def function(self, contact: bool = False, arrival: bool = False, supply: bool = False) -> Code:
        """One that gives a chance, and is not of the day alone."""
        options = ["v: 0.2 + 0.8 * v", "load: 1 - 0.8 * load"]
        options += [
            self.one("log10: 0.2 + log10 / 15", "ct, viral_load: ct / 100 + viral_load / 2")
        ]
        options += ["v: v > 0.37"] * ("coarse loads" in self.used)
        if not (self.tabular or arrival):
            who = self.one("person", "other") if contact else "person"
            options += [
                "v, day: (1 + v) / (2 + day % 2)",
                "days_infected: 1 / (1 + days_infected)",
                f"{who}: 0.2 if str({who}.id)[-1] in '13579' else 1",
                f"{who}: 0.3 if {who}.is_in({self.one(*ROLES[2:])!r}) else 1",
            ]
            if not supply:  # the page does not say in which order one moment's doses act
                options += [f"model: 1 / (1 + 6 * model.count({self.one(*ROLES[2:])!r}) / N)"]
        if not arrival and self.traits and self.maybe(0.15):
            return self.of_a_trait(1, self.one(*options))  # type: ignore[return-value]
        return Code(f"lambda {self.one(*options)}")

    def chance(self, often: float = 0.4, contact: bool = False, supply: bool = False) -> Any:
        by_day = Code("lambda day: 0.9 if day % 2 else 0.3")
        functions = [self.function(contact, supply=supply) for _ in range(2)]
        return self.sometimes(often, 0.4, 0.7, by_day, *functions)

    def load(self) -> Any:
        return self.one(0, 0.25, 0.5, 1, Code("lambda v: 1 - v"))

    def wait(self, like: Any = None) -> Any:
        """With `like`, one of the same shape."""
        mean = self.one(0.8, 1.5, 3)
        # No two fixed waits end at once, nor one with a day: the page gives such ties no order.
        fixed = round(mean + self.rng.random() / 10, 6)
        if like is not None:
            return fixed if isinstance(like, float) else call("Gamma", mean, like.arguments[1])
        if self.tabular or self.maybe(0.3):
            return call("Gamma", mean, self.one(1, 2, 3, 4))
        shaped = Code(f"stats.uniform({mean / 2}, {mean})")
        return self.one(fixed, fixed, call("Gamma", mean, 2.5), shaped)
