"""What someone is at one moment: their compartment's numbers, their roles and their protection."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import Where, listed
from mesa_viralsir.model.edits import Replace, Scale
from validation.reference.functions import for_people, is_own
from validation.reference.people import State, Stratum, changed, matches
from validation.reference.recorder import Recorder

ROLES = ("*", "alive", "infected", "isolated", "recovered", "infectious", "susceptible")
NUMBERS = ("infectiousness", "susceptibility")


def within(time: float, start: float | None, end: float | None) -> bool:
    return (start or 0) <= time and (end is None or time < end)


def days_of(edit: Replace) -> tuple[float, float | None]:
    return edit.during or (edit.start, edit.end)


def is_limited(edit: Replace) -> bool:
    start, end = days_of(edit)
    return bool(edit.where or edit.fields.get("against") or start or end is not None)


class States:
    def __init__(self, declared: Recorder, strata: list[Stratum], time: float) -> None:
        self.strata, self.time, self.edits = strata, time, declared.declared(Replace)
        self.factors = [one for one in declared.declared(Scale) if one.name == "susceptibility"]
        self.named = {one.name: self._edited(one, one.name) for one in declared.compartments}
        self.compartments = {name: self._for_everyone(name) for name in self.named}
        self.lasting = [one for one in self.named.values() if one.trait]
        for question in ("number", "has_role", "line"):
            setattr(self, question, functools.cache(getattr(self, question)))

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

    def line(self, name: str) -> list[str]:
        """A compartment, the one that it is a form of, and so on."""
        base = self.named[name].relative_to
        return [name, *(self.line(base) if base else ())]

    def number(
        self, field: str, state: State, against: Stratum | None = None, by_role: bool = True
    ) -> float:
        """Someone's infectiousness, or their susceptibility in general or `against` an actor."""
        value, (name, stratum) = 1.0, state
        while name:
            own, name = self._own(field, (name, stratum), against, by_role)
            value *= own
        return value * (self._carried(state, against, by_role) if field == "susceptibility" else 1)

    def _own(
        self, field: str, state: State, against: Stratum | None, by_role: bool = True
    ) -> tuple[float, Any]:
        """A compartment's own number for someone, and whose number it multiplies."""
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
        return value, times

    def _carried(self, state: State, against: Stratum | None, by_role: bool = True) -> float:
        """What multiplies someone's susceptibility whichever compartment they are in."""
        name, stratum = state
        factors = [
            for_people(one.by, stratum)
            for one in self.factors
            if by_role and matches(stratum, one.where) and within(self.time, one.start, one.end)
        ]
        factors = [one for one in factors if not is_own(one)]  # see `own_protections`
        factors += [
            self._own("susceptibility", (form.name, stratum), against, by_role)[0]
            for form in self.lasting
            if _has(stratum, form) and name != form.relative_to and form.name not in self.line(name)
        ]
        return math.prod(factors)

    def own_protections(self, stratum: Stratum) -> list[Any]:
        """The functions of variables that multiply someone's chance of any infection."""
        scales = (one for one in self.factors if within(self.time, one.start, one.end))
        found = (for_people(one.by, stratum) for one in scales if matches(stratum, one.where))
        return [*filter(is_own, found)]

    def exposure(self, state: State, picked: Any, against: Stratum | None = None) -> float:
        """What multiplies the chance that a rule infects someone, whom it has `picked` so."""
        name, stratum = state
        if picked == "susceptible":
            return self.number("susceptibility", state, against)
        forms = [] if picked == name else self.line(name)[:-1]
        own = (self._own("susceptibility", (form, stratum), against)[0] for form in forms)
        return self._carried(state, against) * math.prod(own)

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
        return next((base for base in self.line(state[0]) if base in listed(names)), None)

    def passes_on(self, names: Any, state: State) -> float:
        """The weight at which someone infects others, if `names` picks them."""
        picked = self.picks(names, state)
        if "infectious" in listed(names) and picked in (None, "infectious"):
            return self.number("infectiousness", state) * self.compartments[state[0]].alive
        return picked is not None

    def infects(self, source: str | None, target: str) -> bool:
        was = source is not None and self.compartments[source].infected
        return self.compartments[target].infected and not was

    def is_passed_over(self, name: str, picked: Any, target: str | None) -> bool:
        """A rule from S to a form of S leaves someone in another, unless theirs lasts."""
        if target not in self.named or picked not in self.line(name)[1:] or self.named[name].trait:
            return False
        return self.line(target)[-1] == self.line(name)[-1]

    def ends(self, state: State, target: str, becomes: Where, by_name: bool = True) -> State:
        """Where someone ends who is sent to `target`, with their traits then."""
        name, stratum = state
        for form in self.lasting:
            if target == form.name != name or (by_name and (name, target) == _and_base(form)):
                stratum = changed(stratum, {str(form.trait): target == form.name})
        stratum = changed(stratum, becomes)
        for form in self.lasting:
            if target in _and_base(form):
                target = form.name if _has(stratum, form) else str(form.relative_to)
        return target, stratum

    @functools.cached_property
    def living(self) -> list[State]:
        """Each state that someone living can be in."""
        states = [(n, s) for n, c in self.compartments.items() if c.alive for s in self.strata]
        return [state for state in states if self.ends(state, state[0], None) == state]


def _has(stratum: Stratum, form: Compartment) -> bool:
    return (form.trait, "True") in stratum


def _and_base(form: Compartment) -> tuple[str, str | None]:
    return form.name, form.relative_to


def _is(role: str, c: Compartment, infectiousness: float, susceptibility: float) -> bool:
    if role == "infectious":
        return c.alive and infectiousness > 0 and not c.isolated
    if role == "susceptible":
        return c.alive and susceptibility > 0 and not (c.infected or c.recovered)
    return c.alive and (role == "*" or getattr(c, role))
