"""Declarations that change other rules."""

from __future__ import annotations

import dataclasses
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from mesa_viralsir.inputs.errors import InputError, named, shown, unknown
from mesa_viralsir.inputs.settings import DatedDay, Setting, check_settings, setting
from mesa_viralsir.model.behaviour import Behaviour, overridden
from mesa_viralsir.model.declaration import (
    DAY,
    EVERYONE,
    FACTOR,
    VALUES,
    Declaration,
    Declared,
    Names,
    Value,
    Where,
    check_where,
    listed,
)
from mesa_viralsir.model.formula import Formula, as_function, blaming, traits_read_by
from mesa_viralsir.model.jumps import PACES, Jump
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.windows import ALWAYS, Window

SUSCEPTIBILITY = "susceptibility"  # as the name of a Scale
OWN_LIMITS = {f"new_{name}": name for name in ("start", "end", "other", "layer")}


@dataclasses.dataclass(frozen=True)
class Scale(Declaration):
    """Multiplies a rule. Several multiply each other.

    Args:
        name: The rule. Or "susceptibility", for people's chance of being infected by any rule.
        by: A number, or a function of `day`, `today`, traits or variables, scales how often it
            comes up. Any other function scales its probability, which must stay at most 1.
        source: Only for people in these compartments.
        start: The day from which it holds.
        end: The day on which it stops, or None for never.
        where: Only for people with these traits. In a contact, that is the one who infects.
        meets: Only where the one met, or counted in a density, is in these compartments.
        other: Only where the one met, or counted in a density, has these traits.
        layer: In a contact, only in this layer, or these.
        at_most: A bound on a function of the load or the person. It makes agents faster.
        cost: "contacts" if people meet less, so that the page counts the meetings given up.

    >>> masks = Scale("infection", by=0.5, start=20, end=60)
    >>> weekends = Scale("infection", lambda day: 0.6 if day % 7 > 4 else 1)
    """

    _KIND = "scale {}"
    name: str
    by: Value
    _: dataclasses.KW_ONLY
    source: Names = EVERYONE
    start: float = 0.0
    end: float | None = None
    where: Where = None
    meets: Names = EVERYONE
    other: Where = None
    layer: str | Sequence[str] | None = None
    at_most: float | None = None
    cost: str | None = None

    def _check(self) -> None:
        self.read("by", FACTOR, function=True)
        self.read("at_most", FACTOR, optional=True)
        self.read("cost", Setting("", choices=("contacts",)), optional=True)


def has_plain_limits(scale: Scale) -> bool:
    """Whether only where, start and end limit it, as a Scale of the susceptibility requires."""
    return scale == Scale(scale.name, scale.by, where=scale.where, start=scale.start, end=scale.end)


def for_each_value(subgroups: Subgroups, declared: Declared) -> Iterator[Declared]:
    """A `Scale` by a function of traits is one `Scale` for each of their values."""
    scale = declared.item
    if not (traits := traits_read_by(scale.by)):
        yield declared
        return
    with blaming(scale.title):
        for values in subgroups.combinations(traits):
            if (subgroups.matching(values) & subgroups.matching(scale.where)).any():
                by = Formula.of(scale.by).for_traits(subgroups.as_read(values))
                where = {**(scale.where or {}), **values}
                yield declared._replace(item=dataclasses.replace(scale, by=by, where=where))


class Replace(Declaration):
    """Replaces fields of a rule or a compartment. Where two set one field, the last wins.

    Args:
        name: The rule or the compartment, or a role such as "isolated".
        where: Only for people with these traits.
        start: Only from this day.
        end: Only until this day.
        during: `start` and `end` as a pair.
        other: In a contact, only where the one met has these traits.
        layer: In a contact, only in this layer, or these.
        **fields: Those of `Jump`, `Contact` or `Compartment`. A rule's own window, `other` and
            `layer` are set as `new_start`, `new_end`, `new_other` and `new_layer`. A compartment's
            `susceptibility` can be replaced only `against` contacts from people with some traits.
            With `relative_to`, a new number multiplies that of the compartment named.

    >>> threshold = Replace("isolation", probability=lambda v: v > 0.3)
    >>> masks = Replace("infection", probability=0.1, start=30, end=50)
    """

    _KIND = "replace {}"

    def __init__(
        self,
        name: str,
        *,
        where: Where = None,
        start: float | None = None,
        end: float | None = None,
        during: Sequence[float | None] | None = None,
        other: Where = None,
        layer: str | Sequence[str] | None = None,
        **fields: Any,
    ) -> None:
        self.name, self.where, self.other, self.layer = name, where, other, layer
        self.start, self.end, self.fields = start or 0.0, end, fields
        self.during: Any = during  # a pair, once it is checked
        self._days = [field for field, day in (("start", start), ("end", end)) if day is not None]
        self.__post_init__()

    def _check(self) -> None:
        if self.during is not None:
            if self._days:
                raise InputError("give during, or start and end, not both.")
            self.during = _read_during(self.during)
        if not self.fields and (self._days or self.other or self.layer):
            raise InputError(
                "start, end, other and layer only limit the edit, and it has no field to set."
                " To limit the rule itself, write new_start, new_end, new_other or new_layer."
            )
        self.fields |= {n: as_function(self.fields[n]) for n in self.fields.keys() & {*VALUES}}
        for day in self.fields.keys() & {"new_start", "new_end"}:
            self.fields[day] = DatedDay.of(day, self.fields[day])

    @property
    def window(self) -> Window:
        start, end = self.during or (self.start, self.end)
        return Window(start, math.inf if end is None else end)

    @property
    def is_limited(self) -> bool:
        """Whether anything but `where` limits it."""
        return bool(self.other or self.layer) or self.window != ALWAYS

    @property
    def rule_fields(self) -> dict[str, Any]:
        """Its fields, by the names that they have in a rule."""
        return {OWN_LIMITS.get(name, name): value for name, value in self.fields.items()}

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords that it was given."""
        limits = (name for name in ("where", "during", "other", "layer") if getattr(self, name))
        return self.fields | {name: getattr(self, name) for name in (*self._days, *limits)}

    def __repr__(self) -> str:
        arguments = (f", {name}={value!r}" for name, value in self.arguments.items())
        return f"Replace({self.name!r}{''.join(arguments)})"


def _read_during(during: Any) -> tuple[float, float | None]:
    """A file has no None, so there a window without an end is its first day alone."""
    if not isinstance(during, list | tuple) or len(during) not in (1, 2):
        raise InputError(f"during is a first day and an end, as (30, 50), not {shown(during)}.")
    first, last = [*during, None][:2]
    start = DAY.read("the first day of during", 0 if first is None else first)
    end = math.inf if last is None else DAY.read("the end of during", last)
    if end < start:
        raise InputError(f"during ends (day {end:g}) before it starts.")
    return start, None if end == math.inf else end


def replaced(item: Any, values: Mapping[str, Any]) -> Any:
    """A rule or compartment with these fields, which are checked as they would be at first."""
    fields = [field.name for field in dataclasses.fields(item) if field.name != "name"]
    for field in values:
        if field not in fields:
            raise unknown("field", field, fields)
    if not isinstance(item, Jump):
        return dataclasses.replace(item, **values)
    if values.keys() & PACES:
        # A new pace takes the place of the old.
        is_supply = values.get("per_day") is not None
        order = {"after_isolation": False} if is_supply else {"first": (), "supply": None}
        values = {**dict.fromkeys(PACES), **order, **values}
        values = values if values["wait"] else {"staggered": False, **values}
    if values.get("source") and "target" not in values:
        values = {**values, "target": _targets_kept(item, listed(values["source"]))}
    if any(one not in listed(item.source) for one in listed(values.get("source", item.source))):
        values = {"after_isolation": False, **values}  # it was said of the old source
    return dataclasses.replace(item, **values)


def _targets_kept(rule: Jump, sources: list[Any]) -> Any:
    """Each source that the rule had keeps its target. A new one takes the target in its place."""
    old, targets = listed(rule.source), listed(rule.target)
    if len(targets) == 1 or len(old) != len(targets) or not any(one in old for one in sources):
        return rule.target
    if len(sources) != len(old) and not all(one in old for one in sources):
        raise InputError("it has a target for each source, so a new source needs a target too.")
    return tuple(targets[old.index(one) if one in old else k] for k, one in enumerate(sources))


@dataclasses.dataclass(frozen=True)
class Remove(Declaration):
    """Takes a rule out.

    Args:
        name: The rule.
        where: Only for people with these traits.

    >>> closed = Remove("birth")
    """

    _KIND = "remove {}"
    name: str
    _: dataclasses.KW_ONLY
    where: Where = None


@dataclasses.dataclass(frozen=True)
class Threshold:
    """A condition on one of the day's numbers, in the form that a scenario file can hold."""

    column: str
    above: float | None = setting(None, "Above", maximum=1e12)
    below: float | None = setting(None, "Below", maximum=1e12)
    where: Where = None

    def __post_init__(self) -> None:
        check_settings(self)
        check_where("where", self.where)
        if not isinstance(self.column, str) or self.above is self.below is None:
            raise InputError("a threshold needs a column, and a number to be above or below.")

    def __call__(self, today: Any) -> bool:
        value = (today.where(self.where) if self.where else today)[self.column]
        limits = ((operator.gt, self.above), (operator.lt, self.below))
        return all(holds(value, limit) for holds, limit in limits if limit is not None)


@dataclasses.dataclass(frozen=True)
class Trigger(Declaration):
    """Rules that are switched on and off by the state of the epidemic, as each day begins.

    Args:
        name: Its column in the results, which is 1 on the days when it is on.
        on: A function of `today` or `day`, or a threshold such as
            {"column": "isolated", "above": 100}. While off, it goes on when this is true.
        off: The same, for going off again. With neither this nor `lasts`, it stays on.
        rules: The `Scale`, `Jump` and `Contact` declarations that hold while it is on.
        lasts: Days for which it stays on. With `off`, the fewest days.
        start: The day from which it watches.
        end: The day on which it goes off for good, or None for never.
        where: Limits its rules to people with these traits.

    >>> lockdown = Trigger(
    ...     "lockdown",
    ...     on=lambda today: today["isolated"] > 100,
    ...     off=lambda today: today["isolated"] < 20,
    ...     rules=[Scale("infection", 0.3)],
    ... )
    """

    name: str
    on: Callable[..., Any] | Mapping[str, Any]
    off: Callable[..., Any] | Mapping[str, Any] | None = None
    rules: Sequence[Behaviour] = ()
    _: dataclasses.KW_ONLY
    lasts: int | None = None
    start: float = 0.0
    end: float | None = None
    where: Where = None

    def _check(self) -> None:
        self.read("lasts", Setting("", minimum=1, whole=True), optional=True)
        for field in ("on", "off")[: 1 + (self.off is not None)]:
            object.__setattr__(self, field, _condition(field, getattr(self, field)))
        object.__setattr__(self, "rules", tuple(listed(self.rules)))
        for rule in self.rules:
            if not isinstance(rule, Behaviour) or overridden(rule):
                raise InputError(f"it can switch only declared rules, not {shown(rule)}.")


def _condition(field: str, condition: Any) -> Callable[..., Any]:
    if isinstance(condition, Mapping):
        values = named("threshold key", condition, ("column", "above", "below", "where"))
        return Threshold(values.pop("column", None), **values)
    if not callable(condition) or not Formula.of(condition).daily:
        raise InputError(
            f"{field} must be a function whose argument is named today or day, or a threshold"
            " such as {'column': 'isolated', 'above': 100}."
        )
    return condition
