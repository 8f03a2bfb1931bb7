"""What a scenario can be given, and the checking of its parts."""

from __future__ import annotations

import dataclasses
import datetime as dt
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from macro.parameters import PARAMETERS, R0, ChangeableValues, ParameterValues
from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import MAX_DAYS, DatedDay, Setting, check_settings, setting
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.declaration import Where, check_where, listed
from mesa_viralsir.model.edits import Replace
from mesa_viralsir.model.presets import DISEASES, PRESETS


@dataclasses.dataclass(frozen=True)
class Seeds:
    """People who start in a compartment other than S, as an item of `seeds=`.

    Args:
        count: How many, drawn at random.
        compartment: Where they start.
        load: Their load, from 0 to 1. By default v0 if they are infected, and otherwise 0.
        where: Draw them from people with these traits. An inherited trait is given to them.
        ids: The people themselves, in place of a count.

    >>> first_cases = [Seeds(ids=[17, 318]), Seeds(500, "R")]
    """

    count: int = setting(1, "People", whole=True, maximum=10**10)
    compartment: str = "I1"
    load: float | None = setting(None, "Load", maximum=1)
    _: dataclasses.KW_ONLY
    where: Where = None
    ids: Sequence[Hashable] | None = None

    def __post_init__(self) -> None:
        check_settings(self, owner="seeds")
        check_where("seeds: where", self.where)
        if self.ids is None:
            return
        given = self.ids.tolist() if hasattr(self.ids, "tolist") else listed(self.ids)
        ids = tuple(
            int(one) if isinstance(one, int | np.integer) else str(one).strip() for one in given
        )
        if self.count not in (1, len(ids)):
            raise InputError(f"seeds: count is {self.count:,}, but there are {len(ids):,} ids.")
        object.__setattr__(self, "ids", ids)
        object.__setattr__(self, "count", len(ids))


MAX_POPULATION = {"agents": 5_000_000, "counts": 10**9, "kinetic": 10**10, "closure": 10**10}
MAX_CHANGES = 2_000
OVERALL_R0 = dataclasses.replace(
    R0,
    label="Overall R0",
    help="Sets transmission_probability to give this R0 with everything in force.",
)
SETTINGS = PARAMETERS | {"r0": R0, "overall_r0": OVERALL_R0}
R0S = ("r0", "overall_r0")
TRANSMISSION = ("transmission_probability", *R0S)  # each of these sets the others
CHANGEABLE = (
    "contact_rate",
    *TRANSMISSION,
    "initial_load",
    "isolation",
    "testing_rate",
    "detection_probability",
)
OPTIONS = {
    "preset": Setting("Preset", choices=PRESETS),
    "disease": Setting("Disease", choices=tuple(DISEASES), optional=True),
    "engine": Setting("Engine", choices=tuple(MAX_POPULATION)),
    "population": Setting("People", minimum=1, maximum=10**10, whole=True, optional=True),
    "infected": Setting("Infected at the start", maximum=10**10, whole=True, optional=True),
    "days": Setting("Days", minimum=1, maximum=MAX_DAYS, whole=True),
    "seed": Setting("Seed", maximum=2**63 - 1, whole=True, optional=True),
    "dt": Setting("Time step", minimum=1e-4, maximum=MAX_DAYS, optional=True),
    "replicates": Setting("Replicates", minimum=1, maximum=100_000, whole=True, optional=True),
}
PARTS = ("changes", "seeds", "behaviours", "contacts", "people", "person_class", "maker")
READING = ("columns", "encoding")
KEYWORDS = (*SETTINGS, *OPTIONS, *PARTS, *READING)
_DAY = Setting("Day", unit="day", maximum=MAX_DAYS)


class ChangeValues(ChangeableValues, total=False):
    overall_r0: float


class SettingValues(ParameterValues, total=False):
    overall_r0: float


class ModelValues(SettingValues, total=False):
    disease: str | None
    population: float | None
    infected: int | None
    days: int
    seed: int | None
    engine: str
    dt: float | None
    replicates: int | None
    changes: Iterable[Mapping[str, Any]]
    seeds: Iterable[Seeds | Mapping[str, Any]]
    behaviours: Iterable[Any]
    contacts: Any
    people: Any
    columns: Any
    encoding: str | None
    person_class: type | None


class Values(ModelValues, total=False):
    """All of `KEYWORDS`, with their types."""

    preset: str
    maker: Any


def overridden_by(given: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords `given`, less those that `values` set in another way, and then `values`."""
    values = named("parameter", values, KEYWORDS)
    dropped = {*TRANSMISSION} if values.keys() & TRANSMISSION else set()
    dropped |= {"isolation"} if "preset" in values else set()
    for name in (given.get("disease"), values["disease"]) if "disease" in values else ():
        if disease := OPTIONS["disease"].read("disease", name):
            dropped |= {"transmission_probability", *DISEASES[disease].values} - {*R0S}
    return {name: value for name, value in given.items() if name not in dropped} | values


def with_disease(disease: str | None, values: Mapping[str, Any]) -> dict[str, Any]:
    """`values`, and those of a named disease that they leave open."""
    return overridden_by(DISEASES[disease].values, values) if disease else dict(values)


def r0_in(values: Mapping[str, Any]) -> dict[str, float]:
    """The `r0` or `overall_r0` among `values`, if there is one."""
    return {name: values[name] for name in R0S if name in values}


def with_chance(values: Mapping[str, Any], chance: float) -> dict[str, Any]:
    """`values`, with this chance of infection in place of any R0."""
    rest = {name: value for name, value in values.items() if name not in R0S}
    return rest | {"transmission_probability": chance} if r0_in(values) else rest


def check_transmission(values: Mapping[str, Any]) -> None:
    if len(given := [name for name in TRANSMISSION[::-1] if name in values]) > 1:
        raise InputError(f"Give {given[0]} or {given[1]}, not both: each sets the other.")


def read_change(change: Mapping[str, Any]) -> dict[str, Any]:
    """A change, checked: its day and its parameters. A scenario checks its behaviours' settings."""
    change = dict(_dotted(change)) if isinstance(change, Mapping) else change
    settings = settings_among(change) if isinstance(change, Mapping) else {}
    values = named("parameter", change, ("day", "date", *SETTINGS, *settings))
    if "date" in values:
        values["day"] = DatedDay.of("date", values.pop("date")) if "day" not in values else None
        if not isinstance(values["day"], DatedDay):
            raise InputError("Give a change a day, or else a date such as 2020-03-09.")
    if "day" not in values:
        raise InputError(f"Each change needs a day: {shown(values)} has none.")
    day = _DAY.read("day of a change", values.pop("day"))
    for name in values.keys() - {*CHANGEABLE, *settings}:
        raise InputError(
            f"{name} cannot change during a run. These can: {', '.join(CHANGEABLE)}, and a"
            " behaviour's settings, as in vaccination.doses_per_day."
        )
    check_transmission(values)
    for name in values.keys() - settings:
        values[name] = SETTINGS[name].read(f"{name} on day {day:g}", values[name])
    return {"day": day} | values


def settings_among(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values` that are a behaviour's, which are named as `kind.setting`."""
    return {name: value for name, value in values.items() if "." in str(name)}


def _dotted(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads `waning.mean_days = 30` as a table within a table."""
    for name, value in values.items():
        if isinstance(value, Mapping) and value and name not in SETTINGS:
            yield from ((f"{name}.{inner}", item) for inner, item in _dotted(value))
        else:
            yield name, value


def read_seeds(seeds: Seeds | Mapping[str, Any]) -> Seeds:
    if isinstance(seeds, Seeds):
        return seeds
    return Seeds(**named("seeds key", seeds, [field.name for field in dataclasses.fields(Seeds)]))


def items(values: Any) -> list[Any]:
    """`values` as a list, also where one item was given without a list around it."""
    alone = isinstance(values, Mapping | str) or not isinstance(values, Iterable)
    return [] if values is None else [values] if alone else list(values)


def flatten(behaviours: Any) -> Iterable[Behaviour]:
    for item in items(behaviours):
        if isinstance(item, list | tuple):
            yield from flatten(item)
        elif isinstance(item, Behaviour):
            yield item
        elif isinstance(item, type) and issubclass(item, Behaviour):
            raise InputError(f"Pass an instance in behaviours: {item.__name__}(), with brackets.")
        else:
            raise InputError(f"{shown(item)} is not a rule or a Behaviour.")


def _parts(item: Any) -> Mapping[Any, Any]:
    """Where a date can be. A list is never looked into, as it may hold years of daily values."""
    if isinstance(item, tuple):
        return dict(enumerate(item))
    if isinstance(item, Replace):
        return item.arguments
    if isinstance(item, Behaviour) and dataclasses.is_dataclass(item):
        return {f.name: getattr(item, f.name) for f in dataclasses.fields(item) if f.init}
    return item if isinstance(item, dict) else {}


def dates_in(item: Any) -> Iterator[dt.date]:
    """Those of a change, a behaviour or a tuple of them. They wait for a fit to date day 0."""
    for part in _parts(item).values():
        if isinstance(part, DatedDay):
            yield part.date
        elif isinstance(part, tuple | dict | Behaviour):
            yield from dates_in(part)


def counted_from(start: dt.date, item: Any) -> Any:
    """`item`, with the number of days since `start` in place of each date."""
    if isinstance(item, DatedDay):
        if item.date < start:
            raise InputError(
                f"The scenario has the date {item}, which is before day 0, {start}. Give an earlier"
                " start, or 0 for what holds from the beginning."
            )
        return float((item.date - start).days)
    if not any(dates_in(item)):
        return item
    parts = {name: counted_from(start, part) for name, part in _parts(item).items()}
    if isinstance(item, tuple):
        return tuple(parts.values())
    if isinstance(item, Replace):
        return Replace(item.name, **parts)
    return parts if isinstance(item, dict) else dataclasses.replace(item, **parts)
