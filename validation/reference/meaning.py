"""How each rule holds for one person, or one pair, at one moment.

Nothing is resolved ahead. Each question is answered by going through the declarations, and the
answer is only remembered, since it stays the same until a window or a trigger opens or closes.
"""

from __future__ import annotations

import dataclasses
import functools
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.edits import Replace, Scale
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.jumps import Contact, Jump
from mesa_viralsir.model.traits import Mixing
from validation.reference.people import State, Stratum, matches
from validation.reference.recorder import Entry, Recorder

ROLES = ("*", "alive", "infected", "isolated", "recovered", "infectious", "susceptible")
PACES = ("frequency", "wait", "per_day")
NUMBERS = ("infectiousness", "susceptibility")

_remembered = functools.lru_cache(maxsize=1000)(Formula.of)


class Way(NamedTuple):
    """A rule as it holds for someone."""

    rule: Any  # its fields, after the edits
    target: str  # where it takes them
    weight: float
    rates: tuple[Any, ...] = ()  # numbers and daily functions that multiply its pace
    chances: tuple[Any, ...] = ()  # numbers and functions that multiply to its probability
    holds: bool = True  # or else a wait stands still
    infects: bool = False


def formula(function: Any) -> Formula:
    """What a function reads, by the names of its arguments."""
    return _remembered(function) if isinstance(function, FunctionType) else Formula.of(function)


def within(time: float, start: float | None, end: float | None) -> bool:
    return (start or 0) <= time and (end is None or time < end)


def days_of(edit: Replace) -> tuple[float, float | None]:
    """The days on which a Replace of a compartment holds."""
    return edit.during or (edit.fields.get("start", 0), edit.fields.get("end"))


def is_limited(edit: Replace) -> bool:
    start, end = days_of(edit)
    return bool(edit.where or edit.fields.get("against") or start or end is not None)


class Meaning:
    def __init__(self, declared: Recorder, strata: list[Stratum], time: float, on: Any) -> None:
        self.strata, self.time, self.on = strata, time, on
        self.rules = list(declared.rules())
        self.edits = declared.declared(Replace)
        self.scales, self.mixings = declared.entries(Scale), declared.entries(Mixing)
        self.named = {one.name: self._edited(one, one.name) for one in declared.compartments}
        self.compartments = {name: self._for_everyone(name) for name in self.named}
        for question in ("number", "has_role", "rule_for", "jumps", "acts", "meetings"):
            setattr(self, question, functools.cache(getattr(self, question)))

    # Compartments and roles

    def _edited(self, compartment: Compartment, *names: str) -> Compartment:
        for edit in self.edits:
            if edit.name in names and not is_limited(edit):
                fields = {k: v for k, v in edit.fields.items() if hasattr(compartment, k)}
                if fields.keys() & NUMBERS:
                    fields.pop("relative_to", None)  # it is then about that number alone
                compartment = dataclasses.replace(compartment, **fields)
        return compartment

    def _for_everyone(self, name: str) -> Compartment:
        """The compartment as it is for everyone and on all days."""
        c = self.named[name]
        roles = [role for role in ROLES if _is(role, c, c.infectiousness, c.susceptibility)]
        return self._edited(c, name, *roles)

    def number(
        self, field: str, state: State, against: Stratum | None = None, by_role: bool = True
    ) -> float:
        """Someone's infectiousness, or their susceptibility in general or `against` an actor."""
        name, stratum = state
        base = self.named[name].relative_to if field == "susceptibility" else None

        def reaches(edit: Replace) -> bool:
            if edit.name not in ROLES:
                return edit.name == name
            # What a role's edit does to the base is not done twice to one that is relative to it.
            through_base = base and self.has_role(edit.name, (base, stratum), False)
            return by_role and self.has_role(edit.name, state, False) and not through_base

        value, times = getattr(self.named[name], field), base
        for edit in sorted(self.edits, key=is_limited):
            only = edit.fields.get("against")
            if (
                field in edit.fields
                and matches(stratum, edit.where)
                and within(self.time, *days_of(edit))
                and (not only or (against is not None and matches(against, only)))
                and reaches(edit)
            ):
                value, times = edit.fields[field], edit.fields.get("relative_to") or base
        return value * (self.number(field, (times, stratum), against, by_role) if times else 1)

    def has_role(self, role: str, state: State, by_role: bool = True) -> bool:
        """`by_role` is false while an edit of a role is itself being judged."""
        compartment = (self.compartments if by_role else self.named)[state[0]]
        infectiousness = susceptibility = 0.0
        if role == "infectious":
            infectiousness = self.number("infectiousness", state, None, by_role)
        if role == "susceptible":
            actors = (None, *self.strata)
            susceptibility = any(self.number("susceptibility", state, a, by_role) for a in actors)
        return _is(role, compartment, infectiousness, susceptibility)

    def picks(self, names: Any, state: State) -> Any:
        """The name, role or function among `names` that picks this person, or None."""
        compartment = self.compartments[state[0]]
        for one in listed(names):
            if callable(one):
                now: Any = {field: self.number(field, state) for field in NUMBERS}
                if compartment.alive and one(dataclasses.replace(compartment, **now)):
                    return one
            elif self.has_role(one, state) if one in ROLES else one == compartment.name:
                return one
        return None

    def in_density(self, way: Way, own: str, state: State) -> float:
        """How much someone in `state` counts in the density of a person in `own`."""
        picked = self.picks([own if x == "own" else x for x in listed(way.rule.density)], state)
        if picked == "infectious" and way.infects:
            return self.number("infectiousness", state)
        return picked is not None

    def isolated_form(self, state: State) -> str:
        name = state[0]
        if not self.has_role("infectious", state):
            return name
        rules = [self.rule_for(number, state[1]) for number in range(len(self.rules))]
        jumps = [rule for rule in rules if rule.kind is Jump and not rule.removed]
        to_i1 = any(self.picks(j.source or (), state) and _target(j, name) == "I1" for j in jumps)
        return self.compartments[name].isolates_to or ("H1" if to_i1 else "H2")

    def infects(self, source: str | None, target: str) -> bool:
        was = source is not None and self.compartments[source].infected
        return self.compartments[target].infected and not was

    # Rules

    def rule_for(self, number: int, stratum: Stratum) -> Any:
        """A rule's fields for these people today: as declared, and then each Replace in turn."""
        entry, removes = self.rules[number]
        fields = dict.fromkeys(PACES) | vars(entry.declaration) | {"pool": None}
        for place, edit in enumerate(self.edits):
            in_force = within(self.time, *(edit.during or (0, None)))
            if edit.name == fields["name"] and in_force and matches(stratum, edit.where):
                if any(edit.fields.get(pace) is not None for pace in PACES):
                    fields |= dict.fromkeys(PACES) | {"pool": place if edit.where else None}
                fields |= edit.fields
                fields["edited"] = {*fields.get("edited", ()), *edit.fields}
        if "target" not in fields.get("edited", ["target"]) and len(listed(fields["target"])) > 1:
            declared = entry.declaration
            own = dict(zip(listed(declared.source), declared.target, strict=True))
            sources = enumerate(listed(fields["source"]))
            fields["target"] = [own.get(one) or declared.target[k] for k, one in sources]
        rule = SimpleNamespace(**fields, number=number, kind=type(entry.declaration))
        rule.stratum = stratum
        rule.removed = any(matches(stratum, remove.where) for remove in removes)
        rule.covers = _covers(entry, stratum)
        rule.holds = self._switched_on(entry) and within(self.time, rule.start, rule.end)
        rule.holds &= not rule.removed
        return rule

    @functools.cached_property
    def in_force(self) -> list[Any]:
        """Each rule, once for each stratum for which it holds now."""
        rules = [self.rule_for(n, one) for n in range(len(self.rules)) for one in self.strata]
        return [rule for rule in rules if rule.covers and rule.holds]

    def jumps(self, state: State | tuple[None, Stratum]) -> list[Way]:
        """The jumps that someone is under. A newcomer has no compartment yet."""
        ways, (name, stratum) = [], state
        for number in range(len(self.rules)):
            rule, person = self.rule_for(number, stratum), (name or "", stratum)
            if rule.kind is not Jump or not rule.covers or (rule.source is None) != (name is None):
                continue
            picked = "*" if name is None else self.picks(rule.source, person)
            if picked is None:
                continue
            target = _target(rule, name)
            if target == name and rule.load is None and not rule.becomes:
                continue
            target = self.isolated_form(person) if target == "isolated" else target or person[0]
            infects = self.infects(name, target)
            weighs = infects and picked == "susceptible"
            weight = self.number("susceptibility", person) if weighs else 1
            rates, chances = self.scaling(rule, person if name else None, stratum)
            ways.append(Way(rule, target, weight, rates, chances, rule.holds, infects))
        return ways

    def acts(self, actor: State) -> list[Any]:
        """The contact rules under which someone meets others now."""
        rules = [self.rule_for(number, actor[1]) for number in range(len(self.rules))]
        return [
            rule
            for rule in rules
            if rule.kind is Contact and rule.covers and rule.holds
            if (self.picks(rule.source, actor) if rule.source else self.number(NUMBERS[0], actor))
        ]

    def meetings(self, actor: State, other: State, layer: str) -> list[Way]:
        """What an actor's contact with another can do."""
        ways = []
        for rule in self.acts(actor):
            met = self.picks(rule.meets or "*", other)
            if not (met and matches(other[1], rule.other) and _in_layer(rule, layer)):
                continue
            infects, weight = self.infects(other[0], rule.target), 1.0
            if not rule.source or (infects and self.picks(rule.source, actor) == "infectious"):
                weight *= self.number("infectiousness", actor)
            if not rule.meets or (infects and met == "susceptible"):
                weight *= self.number("susceptibility", other, actor[1])
            if weight:
                rates, chances = self.scaling(rule, actor, actor[1], other, layer)
                matrices = tuple(
                    entry.declaration
                    for entry in self.mixings
                    if self._in_force(entry, actor[1]) and _in_layer(entry.declaration, layer)
                    if entry.declaration.rule in (None, rule.name)
                )
                rates += (Mixed(matrices, actor[1], other[1]),) if matrices else ()
                ways.append(Way(rule, rule.target, weight, rates, chances, True, infects))
        return ways

    def scaling(
        self,
        rule: Any,
        state: State | None,
        stratum: Stratum,
        other: State | None = None,
        layer: str = "",
    ) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """What multiplies a rule's pace, and what makes up its probability."""
        rates: list[Any] = []
        chances = [rule.probability]
        for entry in self.scales:
            scale = entry.declaration
            if scale.name != rule.name or not self._in_force(entry, stratum):
                continue
            if state and not self.picks(scale.source, state):
                continue
            if other and not (self.picks(scale.meets, other) and matches(other[1], scale.other)):
                continue
            if _in_layer(scale, layer):
                of_the_rate = not callable(scale.by) or formula(scale.by).daily
                (rates if of_the_rate else chances).append(scale.by)
        return tuple(rates), tuple(chances)

    def _switched_on(self, entry: Entry) -> bool:
        return all(trigger in self.on for trigger in map(id, entry.triggers))

    def _in_force(self, entry: Entry, stratum: Stratum) -> bool:
        window = entry.declaration.start, entry.declaration.end
        return self._switched_on(entry) and within(self.time, *window) and _covers(entry, stratum)


@dataclasses.dataclass(eq=False)
class Mixed:
    """The factor that contact matrices give to a pair. `mixing` works it out each morning."""

    matrices: tuple[Mixing, ...]
    actor: Stratum
    other: Stratum


def _is(role: str, c: Compartment, infectiousness: float, susceptibility: float) -> bool:
    if role == "infectious":
        return c.alive and infectiousness > 0 and not c.isolated
    if role == "susceptible":
        return c.alive and susceptibility > 0 and not (c.infected or c.recovered)
    return c.alive and (role == "*" or getattr(c, role))


def _covers(entry: Entry, stratum: Stratum) -> bool:
    return all(matches(stratum, one.where) for one in (entry.declaration, *entry.triggers))


def _in_layer(declaration: Any, layer: str) -> bool:
    return declaration.layer is None or layer in listed(declaration.layer)


def _target(rule: Any, source: str | None) -> Any:
    """The target as it is written for this source."""
    targets = listed(rule.target)
    return targets[listed(rule.source).index(source)] if len(targets) > 1 else targets[0]
