"""Everything that decides a run."""

from __future__ import annotations

import dataclasses
import functools
import secrets
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from macro import Parameters
from macro.inputs import InputError, Setting, check_settings, choose, named, setting, shown
from macro.parameters import PARAMETER_NAMES, PARAMETERS, PRESETS, R0
from mesa_viralsir.networks.network import Network, RandomNetwork, as_contacts
from mesa_viralsir.rules.behaviour import Behaviour
from mesa_viralsir.rules.channels import Channel, channels_of
from mesa_viralsir.rules.rulebook import Rules

if TYPE_CHECKING:
    from mesa_viralsir.agents.person import Person

MAX_POPULATION = {"agents": 5_000_000, "counts": 10**9, "kinetic": 10**10, "closure": 10**10}
MAX_DAYS = 36_500
MAX_CHANGES = 2_000
CHANGEABLE = (
    "contact_rate",
    "transmission_probability",
    "r0",
    "initial_load",
    "isolation",
    "testing_rate",
    "detection_probability",
)
OPTIONS = {
    "preset": Setting("Preset", choices=tuple(PRESETS)),
    "engine": Setting("Engine", choices=tuple(MAX_POPULATION)),
    "population": Setting("People", minimum=1, maximum=10**10, whole=True, optional=True),
    "infected": Setting("Infected at the start", maximum=10**10, whole=True, optional=True),
    "days": Setting("Days", minimum=1, maximum=MAX_DAYS, whole=True),
    "seed": Setting("Seed", maximum=2**63 - 1, whole=True, optional=True),
    "dt": Setting("Time step", minimum=1e-4, maximum=MAX_DAYS, optional=True),
    "replicates": Setting("Replicates", minimum=1, maximum=100_000, whole=True, optional=True),
}
_PARTS = ("changes", "seeds", "behaviours", "contacts", "person_class")
_DAY = Setting("Day", maximum=MAX_DAYS)


@dataclasses.dataclass(frozen=True)
class Seeds:
    """`count` people who start in `compartment`, at `load`: by default v0 if infected, else 0."""

    count: int = setting(1, "People", whole=True)
    compartment: str = "I1"
    load: float | None = setting(None, "Load", maximum=1)

    def __post_init__(self) -> None:
        check_settings(self, prefix="seeds: ")


@dataclasses.dataclass(frozen=True)
class Phase:
    """The rules from day `start` until the next phase."""

    start: float
    rules: Rules
    channels: list[Channel]


class Scenario:
    """What to run. It is checked as it is made and never changes; `replace` gives a variant.

    >>> lockdown = Scenario("constant", r0=3, changes=[{"day": 30, "contact_rate": 0.4}])

    Every parameter of the model is a keyword. `population` defaults to 10,000, or a network's
    nodes. `infected` people start in I1 (10, or none where `seeds` are given).
    """

    preset: str
    engine: str
    days: int
    seed: int | None
    dt: float | None
    replicates: int | None

    def __init__(
        self,
        preset: str = "viral-load",
        *,
        population: int | None = None,
        infected: int | None = None,
        days: int = 365,
        seed: int | None = None,
        engine: str = "agents",
        dt: float | None = None,
        replicates: int | None = None,
        changes: Iterable[Mapping[str, Any]] = (),
        seeds: Iterable[Seeds | Mapping[str, Any]] = (),
        behaviours: Iterable[Behaviour] = (),
        contacts: Any = None,
        person_class: type[Person] | None = None,
        **parameters: Any,
    ) -> None:
        arguments = locals()
        options = {name: OPTIONS[name].read(name, arguments[name]) for name in OPTIONS}
        for name in parameters:
            choose("parameter", name, (*PARAMETER_NAMES, *OPTIONS, *_PARTS))
        parameters = named("parameter", parameters, PARAMETER_NAMES)
        self.changes = tuple(sorted(map(read_change, _items(changes)), key=lambda c: c["day"]))
        self.seeds = tuple(map(_read_seeds, _items(seeds)))
        self.behaviours = tuple(_flatten(behaviours))
        self.contacts: Network | RandomNetwork | Callable[..., Any] | None = as_contacts(contacts)
        self.person_class = person_class
        self._given = options | parameters | {name: getattr(self, name) for name in _PARTS}
        self.__dict__.update(options)
        self.population: int = self._population(options["population"])
        self.infected: int = options["infected"]
        if self.infected is None:
            self.infected = 0 if self.seeds else min(10, self.population)
        if isinstance(self.contacts, Network | RandomNetwork):
            parameters["birth_rate"] = 0  # the population is the nodes
        self.parameters = Parameters.preset(self.preset, **parameters)
        self._check()
        self._frozen = True

    def __setattr__(self, name: str, value: Any) -> None:
        if "_frozen" in self.__dict__:
            raise AttributeError(f"A Scenario never changes. Use .replace({name}=...).")
        super().__setattr__(name, value)

    def replace(self, **values: Any) -> Scenario:
        """A copy with any of the constructor's keywords changed."""
        values = named("parameter", values, (*PARAMETER_NAMES, *OPTIONS, *_PARTS))
        given = dict(self._given)
        for one, other in (("r0", "transmission_probability"), ("preset", "isolation")):
            if one in values:
                given.pop(other, None)
        if "transmission_probability" in values:
            given.pop("r0", None)
        given |= values
        given["contacts"] = as_contacts(given["contacts"])
        if isinstance(given["contacts"], Network) and "population" not in values:
            given["population"] = None
        return Scenario(**given)

    def seeded(self) -> Scenario:
        """This scenario, with a seed drawn if it has none."""
        return self if self.seed is not None else self.replace(seed=secrets.randbits(32))

    @classmethod
    def load(cls, path: str | Path, code: Scenario | None = None) -> Scenario:
        """Read a TOML scenario. `code` supplies any parts that were written in Python."""
        from mesa_viralsir.scenarios.toml_format import read_file

        return read_file(Path(path), code)

    def to_toml(self) -> str:
        """The text of a scenario file."""
        from mesa_viralsir.scenarios.toml_format import to_toml

        return to_toml(self)

    @property
    def chose_population(self) -> bool:
        """Whether the population was given, or is a network's, rather than the default."""
        return self._given["population"] is not None or isinstance(self.contacts, Network)

    @property
    def title(self) -> str:
        """A line for the top of a plot or a summary."""
        isolation = {"none": "No", "constant": "Constant", "viral-load": "Viral-load"}
        step = f" at dt = {self.dt:g}" if self.dt else ""
        return (
            f"{isolation[self.parameters.isolation]} isolation, {self.population:,} people,"
            f" {self.days:,} days, {self.engine} engine{step}"
        )

    @functools.cached_property
    def timeline(self) -> list[tuple[float, Parameters]]:
        """The parameters from day 0, and from each day on which they change."""
        by_day = {0.0: self.parameters}
        current = self.parameters
        for change in self.changes:
            values = dict(change)
            day = values.pop("day")
            try:
                by_day[day] = current = current.replace(**values)
            except InputError as error:
                raise InputError(f"Change on day {day:g}: {error}") from None
        return list(by_day.items())

    @functools.cached_property
    def phases(self) -> list[Phase]:
        """The rules and channels from each day on which either changes."""
        phases = []
        ends = [*(day for day, _ in self.timeline[1:]), np.inf]
        for (start, parameters), end in zip(self.timeline, ends, strict=True):
            rules = Rules(parameters, self.population, self.behaviours)
            days = sorted({start} | {day for day in rules.switch_days if start < day < end})
            phases += [Phase(day, rules, channels_of(rules, day)) for day in days]
        if any(phase.rules.columns != phases[0].rules.columns for phase in phases):
            raise InputError("Behaviours must declare the same rules whatever the parameters.")
        return phases

    @property
    def rules(self) -> Rules:
        """The rules on day 0."""
        return self.phases[0].rules

    @property
    def placed(self) -> list[tuple[int, str, float]]:
        """(count, compartment, load) of those who do not start as susceptible."""
        rules, placed = self.rules, []
        for seeds in (Seeds(self.infected), *self.seeds):
            name = choose("compartment", seeds.compartment, rules.living)
            usual = rules.parameters.initial_load * rules.compartments[rules.index(name)].infected
            placed.append((seeds.count, name, usual if seeds.load is None else seeds.load))
        return [group for group in placed if group[0]]

    def _population(self, given: int | None) -> int:
        if not isinstance(self.contacts, Network):
            return given or 10_000
        if given not in (None, len(self.contacts)):
            raise InputError(
                f"population is {given:,}, but the network has {len(self.contacts):,} people."
                " Leave population out."
            )
        return len(self.contacts)

    def _check(self) -> None:
        if len(self.changes) > MAX_CHANGES:
            raise InputError(f"A scenario can have at most {MAX_CHANGES:,} changes.")
        seeded = sum(count for count, _, _ in self.placed)
        if seeded > self.population:
            who = "infected and seeds" if self.seeds else "infected"
            raise InputError(
                f"There are more {who} ({seeded:,}) than the population ({self.population:,})."
            )
        if isinstance(self.contacts, RandomNetwork):
            self.contacts.check(self.population)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "phases"}

    def __repr__(self) -> str:
        shown_values = {"population": self.population, "infected": self.infected}
        shown_values |= {name: value for name, value in self._given.items() if value}
        preset = shown_values.pop("preset")
        return f"Scenario({preset!r}, {', '.join(f'{k}={v!r}' for k, v in shown_values.items())})"


def as_scenario(source: Scenario | str | Path, **values: Any) -> Scenario:
    """The scenario that a preset's name, a TOML file or a `Scenario` gives, with `values`."""
    if isinstance(source, str | Path) and _names_a_file(str(source)):
        source = Scenario.load(source)
    if isinstance(source, Scenario):
        return source.replace(**values) if values else source
    return Scenario(values.pop("preset", source), **values)


def check_size(scenario: Scenario) -> None:
    """Refuse a population past the limit of the scenario's engine."""
    limit = MAX_POPULATION[scenario.engine]
    if scenario.population > limit:
        larger = [engine for engine, most in MAX_POPULATION.items() if most >= scenario.population]
        raise InputError(
            f"A population of {scenario.population:,} is past the {scenario.engine} engine's limit"
            f" of {limit:,}. The {larger[0]} engine can run it."
        )
    births = scenario.population * scenario.parameters.birth_rate * scenario.days
    if births > limit and scenario.engine in ("agents", "counts"):
        raise InputError(
            f"This run would have about {births:,.0f} births, past the {scenario.engine} engine's"
            f" limit of {limit:,}. birth_rate is per day and per initial resident."
        )


def _names_a_file(text: str) -> bool:
    if text in PRESETS:
        return False
    return bool(Path(text).suffix) or len(Path(text).parts) > 1 or Path(text).is_file()


def read_change(change: Mapping[str, Any]) -> dict[str, Any]:
    """A change, checked: its day, and the parameters that it sets."""
    values = named("parameter", change, ("day", *PARAMETER_NAMES))
    if "day" not in values:
        raise InputError(f"Each change needs a day: {shown(values)} has none.")
    day = _DAY.read("day of a change", values.pop("day"))
    for name in values.keys() - CHANGEABLE:
        raise InputError(f"{name} cannot change during a run. These can: {', '.join(CHANGEABLE)}.")
    return {"day": day} | {
        name: PARAMETERS.get(name, R0).read(f"{name} on day {day:g}", value)
        for name, value in values.items()
    }


def _read_seeds(seeds: Seeds | Mapping[str, Any]) -> Seeds:
    if isinstance(seeds, Seeds):
        return seeds
    return Seeds(**named("seeds key", seeds, ("count", "compartment", "load")))


def _items(values: Any) -> list[Any]:
    """`values` as a list, also where one item was given without a list around it."""
    alone = isinstance(values, Mapping | str) or not isinstance(values, Iterable)
    return [] if values is None else [values] if alone else list(values)


def _flatten(behaviours: Any) -> Iterable[Behaviour]:
    for item in _items(behaviours):
        if isinstance(item, list | tuple):
            yield from _flatten(item)
        elif isinstance(item, Behaviour):
            yield item
        elif isinstance(item, type) and issubclass(item, Behaviour):
            raise InputError(f"Pass an instance in behaviours: {item.__name__}(), with brackets.")
        else:
            raise InputError(f"{shown(item)} is not a rule or a Behaviour.")
