"""How each rule holds for one person, or one pair, at one moment.

Nothing is resolved ahead. Each question is answered by going through the declarations, and the
answer is only remembered, since it stays the same until a window or a trigger opens or closes.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from types import SimpleNamespace
from typing import Any, NamedTuple

from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.edits import Scale
from mesa_viralsir.model.jumps import Contact, Jump
from mesa_viralsir.model.testing import Test
from mesa_viralsir.model.traits import Mixing
from validation.reference.functions import as_taken, for_people, is_personal
from validation.reference.people import State, Stratum, matches
from validation.reference.recorder import Entry, Recorder
from validation.reference.states import States, days_of, within

PACES = ("frequency", "wait", "per_day")
VALUES = ("frequency", "wait", "per_day", "probability", "load", "switch")


class Way(NamedTuple):
    """A rule as it holds for someone."""

    rule: Any  # its fields, after the edits
    target: str  # where it takes them
    stratum: Stratum  # with which traits, but for those that are caught
    weight: float
    rates: tuple[Any, ...] = ()  # numbers and daily functions that multiply its pace
    chances: tuple[Any, ...] = ()  # numbers and functions that multiply to its probability
    holds: bool = True  # or else a wait stands still
    infects: bool = False
    picked: Any = None  # the name, role or function that picks them


class Meaning(States):
    def __init__(self, declared: Recorder, strata: list[Stratum], time: float, on: Any) -> None:
        super().__init__(declared, strata, time)
        self.on, self.rules, self.layers = on, list(declared.rules()), declared.layers
        self.scales, self.mixings = declared.entries(Scale), declared.entries(Mixing)
        self.keeping_apart = [one for one in declared.traits_declared if one.apart is not None]
        self.routes, self.course = declared.routes, declared.course
        for question in ("rule_for", "jumps", "acts", "meetings"):
            setattr(self, question, functools.cache(getattr(self, question)))

    def in_density(self, way: Way, own: State, counted: State) -> tuple[float, Mixed | None]:
        """How much someone counts in the density of a person in `own`, and any matrices too."""
        density = way.rule.density
        if listed(density) == ["own"]:
            return self.line(counted[0])[-1] == self.line(own[0])[-1], None
        if not way.infects:
            weight = float(self.picks(density, counted) is not None)
        else:
            weight = self.passes_on(density, counted)
        if not (weight and own[0]):  # an arrival meets nobody
            return weight, None
        weight *= math.prod(self.scaling(way.rule, own, own[1], counted, paired=True)[0])
        if not way.infects:
            return weight, None
        weight *= self.exposure(own, way.picked, counted[1])
        return weight, self._mixed(way.rule, counted, own, None)

    def kept_apart(self, state: State) -> str | None:
        """By their compartment or a trait."""
        if self.compartments[state[0]].isolated:
            return "isolation"
        return "quarantine" if self.has_apart_trait(state[1]) else None

    def has_apart_trait(self, stratum: Stratum) -> bool:
        return any((one.name, str(one.apart)) in stratum for one in self.keeping_apart)

    def isolated_form(self, state: State) -> str:
        name = state[0]
        if not self.has_role("infectious", state):
            return name
        rules = [self.rule_for(number, state[1]) for number in range(len(self.rules))]
        jumps = [rule for rule in rules if rule.kind is Jump and not rule.removed]
        to_i1 = any(self.picks(j.source or (), state) and _target(j, name) == "I1" for j in jumps)
        return self.compartments[name].isolates_to or ("H1" if to_i1 else "H2")

    def rule_for(
        self, number: int, stratum: Stratum, other: Stratum | None = None, layer: str = ""
    ) -> Any:
        """A rule's fields for these people today: as declared, and then each Replace in turn."""
        entry, removes = self.rules[number]
        declared = entry.declaration
        fields, edited = dict.fromkeys(PACES) | vars(declared) | {"pool": None}, set()
        for place, edit in enumerate(self.edits):
            if (
                edit.name == declared.name
                and within(self.time, *days_of(edit))
                and matches(stratum, edit.where)
                and (other is None or (matches(other, edit.other) and _in_layer(edit, layer)))
            ):
                if any(edit.fields.get(pace) is not None for pace in PACES):
                    fields |= dict.fromkeys(PACES) | {"pool": place if edit.where else None}
                fields |= {name.removeprefix("new_"): value for name, value in edit.fields.items()}
                edited |= {*edit.fields}
        if "target" not in edited and len(listed(fields["target"])) > 1:
            own = dict(zip(listed(declared.source), declared.target, strict=True))
            sources = enumerate(listed(fields["source"]))
            fields["target"] = [own.get(one) or declared.target[k] for k, one in sources]
        if fields.get("after_isolation") and "after_isolation" not in edited:
            is_within = all(one in listed(declared.source) for one in listed(fields["source"]))
            fields["after_isolation"] = is_within and fields["per_day"] is None
        fields["test"] = fields["switch"] if isinstance(fields.get("switch"), Test) else None
        if fields["test"]:
            fields["switch"] = as_taken(fields["test"], self.course)
        if fields.get("staggered") and not fields["wait"]:
            fields["staggered"] = False
        fields |= {name: for_people(fields.get(name), stratum) for name in VALUES}
        rule = SimpleNamespace(**fields, number=number, kind=type(declared))
        rule.stratum = stratum
        rule.removed = any(matches(stratum, remove.where) for remove in removes)
        rule.covers = _covers(entry, stratum)
        rule.holds = self._switched_on(entry) and within(self.time, rule.start, rule.end)
        rule.holds &= not rule.removed
        return rule

    def _forms_of_rules(self, stratum: Stratum) -> list[Any]:
        """Each rule that holds for these people now, as it does for each whom they may meet."""
        rules = []
        for number, (entry, _) in enumerate(self.rules):
            edits = (one for one in self.edits if one.name == entry.declaration.name)
            if any(edit.other or edit.layer for edit in edits):
                ways = [(other, layer) for other in self.strata for layer in self.layers]
                rules += [self.rule_for(number, stratum, *way) for way in ways]
            else:
                rules.append(self.rule_for(number, stratum))
        return [rule for rule in rules if rule.covers and rule.holds]

    @functools.cached_property
    def in_force(self) -> list[Any]:
        """Each rule, at least once for each stratum for which it holds now."""
        return [rule for stratum in self.strata for rule in self._forms_of_rules(stratum)]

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
            if name and rule.unless_apart and self.kept_apart(person):
                continue
            written = _target(rule, picked)
            if name and self.is_passed_over(name, picked, written):
                continue
            target = self.isolated_form(person) if written == "isolated" else written or person[0]
            after = self.ends(person, target, rule.becomes, picked == name)
            if written == target and after == person and rule.load is None and not rule.becomes:
                continue
            infects = self.infects(name, target)
            is_by_others = rule.density is not None and listed(rule.density) != ["own"]
            weight = self.exposure(person, picked) if name and infects and not is_by_others else 1
            rates, chances = self.scaling(rule, person if name else None, stratum)
            ways.append(Way(rule, *after, weight, rates, chances, rule.holds, infects, picked))
        return ways

    def acts(self, actor: State) -> bool:
        """Whether someone meets others now, under any contact rule."""
        rules = (rule for rule in self._forms_of_rules(actor[1]) if rule.kind is Contact)
        return any(self._as_actor(rule, actor, infects) for rule in rules for infects in (0, 1))

    def _as_actor(self, rule: Any, actor: State, infects: int) -> float:
        if not rule.source:
            return self.number("infectiousness", actor)
        if infects:
            return self.passes_on(rule.source, actor)
        return self.picks(rule.source, actor) is not None

    def meetings(self, actor: State, other: State, layer: str) -> list[Way]:
        """What an actor's contact with another can do."""
        ways = []
        for number in (n for n, one in enumerate(self.rules) if type(one[0][0]) is Contact):
            rule = self.rule_for(number, actor[1], other[1], layer)
            met = self.picks(rule.meets or "*", other)
            if not (rule.covers and rule.holds and met and matches(other[1], rule.other)):
                continue
            if not _in_layer(rule, layer) or self.is_passed_over(other[0], met, rule.target):
                continue
            infects = self.infects(other[0], rule.target)
            weight = self._as_actor(rule, actor, infects)
            if infects or not rule.meets:
                weight *= self.exposure(other, met if rule.meets else "susceptible", actor[1])
            if weight:
                rates, chances = self.scaling(rule, actor, actor[1], other, layer)
                rates += tuple(filter(None, [self._mixed(rule, actor, other, layer)]))
                after = self.ends(other, rule.target, rule.becomes, met == other[0])
                ways.append(Way(rule, *after, weight, rates, chances, True, infects))
        return ways

    def _mixed(self, rule: Any, actor: State, other: State, layer: str | None) -> Mixed | None:
        """A density is in no layer."""
        matrices = tuple(
            entry.declaration
            for entry in self.mixings
            if self._in_force(entry, actor[1]) and _in_layer(entry.declaration, layer)
            if rule.name in listed(entry.declaration.rule or rule.name)
        )
        return Mixed(matrices, actor[1], other[1]) if matrices else None

    def scaling(
        self,
        rule: Any,
        state: State | None,
        stratum: Stratum,
        other: State | None = None,
        layer: str = "",
        paired: bool = False,
    ) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """What multiplies a rule's pace, and what makes up its probability.

        In a jump, the scales that are `paired` with those whom a density counts are given apart.
        """
        rates: list[Any] = []
        chances = [rule.probability]
        for entry in self.scales:
            scale = entry.declaration
            if scale.name != rule.name or not self._in_force(entry, stratum):
                continue
            picks_others = bool(scale.other) or listed(scale.meets) not in (["*"], ["alive"])
            if rule.kind is Jump and picks_others != paired:
                continue
            if state and not self.picks(scale.source, state):
                continue
            if other and not (self.picks(scale.meets, other) and matches(other[1], scale.other)):
                continue
            if _in_layer(scale, layer):
                by = for_people(scale.by, stratum)
                (chances if is_personal(by) else rates).append(by)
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


def _covers(entry: Entry, stratum: Stratum) -> bool:
    return all(matches(stratum, one.where) for one in (entry.declaration, *entry.triggers))


def _in_layer(declaration: Any, layer: str | None) -> bool:
    return declaration.layer is None or layer in listed(declaration.layer)


def _target(rule: Any, source: str | None) -> Any:
    """The target as it is written for this source."""
    targets = listed(rule.target)
    return targets[listed(rule.source).index(source)] if len(targets) > 1 else targets[0]
