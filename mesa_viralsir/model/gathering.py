"""Gathering the declarations of the paper and of each behaviour, in turn."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

from macro import Parameters
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import Note, OtherMeaning
from mesa_viralsir.model import paper
from mesa_viralsir.model.behaviour import Behaviour, TimedBehaviour
from mesa_viralsir.model.compartments import LEFT, Compartment, pick
from mesa_viralsir.model.course import RULES, Course
from mesa_viralsir.model.declaration import (
    EVERYONE,
    OWN,
    Declaration,
    Declared,
    listed,
)
from mesa_viralsir.model.edits import (
    Remove,
    Scale,
    Trigger,
)
from mesa_viralsir.model.formula import (
    USUAL_CT,
    CtScale,
    blaming,
    failure,
)
from mesa_viralsir.model.jumps import Contact, Jump
from mesa_viralsir.model.keywords import dates_in
from mesa_viralsir.model.traits import Trait


class Gathering:
    """The part of `Rules` that a behaviour can use as it declares."""

    compartments: list[Compartment]
    tied_layers: Mapping[str, str] = {}
    _table_columns: Collection[str] = ()
    _usual_ct = USUAL_CT
    _context: Declared  # who is declaring

    def __init__(
        self,
        parameters: Parameters,
        population: int,
        behaviours: list[Behaviour],
        layers: Mapping[str, float],
    ) -> None:
        self.parameters, self.population, self.layers = parameters, population, layers
        self.behaviours = behaviours
        self.total = population / parameters.resident_share  # N_tot
        self.compartments = list(paper.COMPARTMENTS)
        self.triggers: list[Trigger] = []
        self.notes: list[Note] = []
        self._declared = [Declared(rule) for rule in paper.paper_rules(parameters)]
        self._waiting: list[tuple[Declared, Callable[[Any], object]]] = []
        self.papers_rules = {one.item.name for one in self._declared}
        for place, behaviour in enumerate(behaviours):
            if behaviour.only_once and [*map(type, behaviours)].count(type(behaviour)) > 1:
                raise InputError(f"The behaviour {behaviour.kind!r} can be used only once.")
            self._waiting.append((Declared(None, behaviour, place), behaviour.declare))
        while self._waiting:
            self._context, declare = self._waiting.pop(0)
            with blaming(self._context.blame, Exception):
                declare(self)
        self._follow_course()
        self._keep_apart()
        for one in (one for one in self.with_authors(Compartment) if one.item.trait):
            self._declared.append(one._replace(item=Trait(one.item.trait, {False: 1, True: 0})))
        if LEFT.name not in [one.name for one in self.compartments]:
            self.compartments.append(LEFT)  # since any person can be removed
        self._declared.sort(key=lambda one: one.place)

    def add(self, *declarations: Declaration) -> None:
        """Apply each `Jump`, `Contact`, `Compartment`, `Trait`, `Mixing`, `Scale` and so on."""
        for item in declarations:
            if not isinstance(item, Declaration):
                raise InputError(f"{shown(item)} is not a rule or a compartment.")
            for date in dates_in(item):
                raise InputError(
                    f"{item.title} is declared with the date {date}. A behaviour of your own can"
                    ' take a date only in a setting whose unit is "day", as TimedBehaviour does.'
                )
            declared = self._context._replace(item=item)
            if declared.trigger is not None and not isinstance(item, Jump | Contact | Scale):
                raise InputError(
                    f"a trigger can switch a Scale, Jump or Contact, not {item.title}."
                )
            if isinstance(item, Compartment):
                self._add_compartment(declared)
            self._declared.append(declared)
            if isinstance(item, Trigger):
                self._add_trigger(declared)

    def afterwards(self, declare: Callable[[Any], object]) -> None:
        """Call `declare(rules)` once every behaviour has declared, so that it sees them all."""
        self._waiting.append((self._context, declare))

    def note(self, text: str) -> None:
        """Tell the user something, as a `Note`, before a run of these rules."""
        self.notes.append(OtherMeaning(text))

    @property
    def trait_names(self) -> list[str]:
        """Those of the table of people, and those that a `Trait` has declared so far."""
        return [*self._table_columns, *(trait.name for trait in self.traits_declared)]

    def declared(self, *kinds: type) -> list[Any]:
        """The declarations so far of these classes, beginning with the paper's rules."""
        return [one.item for one in self.with_authors(*kinds)]

    @property
    def traits_declared(self) -> list[Trait]:
        """So far."""
        return self.declared(Trait)

    @property
    def course(self) -> Course | None:
        """The `Course`, if one has been declared."""
        return next(iter(self.declared(Course)), None)

    @property
    def ct_scale(self) -> CtScale:
        """How a load reads as a Ct value."""
        return CtScale(*self.course.ct) if self.course else self._usual_ct

    def named(self, name: str) -> list[Jump | Contact]:
        """The rules so far that have this name, as they were declared."""
        return [one.item for one in self.standing()[0] if one.item.name == name]

    @property
    def contacts(self) -> list[str]:
        """The names of the `Contact` rules so far."""
        return self._names_of(lambda rule: isinstance(rule, Contact))

    @property
    def routes(self) -> list[str]:
        """The names of the rules so far that infect by a contact or through a `density`."""

        def has(names: Any, infected: bool) -> bool:
            try:
                picked = [k for name in listed(names) for k in pick(self.compartments, name)]
            except InputError:  # the rule itself is blamed, when it is resolved
                return False
            return any(self.compartments[k].infected == infected for k in picked)

        def transmits(rule: Jump | Contact) -> bool:
            if rule.target in (None, "isolated") or not has(rule.target, infected=True):
                return False
            if isinstance(rule, Contact):
                return has(rule.meets or EVERYONE, infected=False)
            counts_others = rule.density is not None and listed(rule.density) != [OWN]
            return counts_others and rule.source is not None and has(rule.source, infected=False)

        return self._names_of(transmits)

    def _names_of(self, wanted: Callable[[Jump | Contact], bool]) -> list[str]:
        return list(dict.fromkeys(one.item.name for one in self.standing()[0] if wanted(one.item)))

    def _follow_course(self) -> None:
        """Its two rules take the place of the three by which the paper's load moves."""
        if not (courses := self.with_authors(Course)):
            return
        if len(courses) > 1:
            raise InputError("A scenario has one Course. Its stages can be functions of traits.")
        own = {rule.name: courses[0]._replace(item=rule, place=-1) for rule in RULES}
        papers = [one for one in self._declared if one.author is None]
        kept = [own.get(one.item.name, one) for one in papers if one.item.name != "clearance"]
        self._declared[: len(papers)] = kept

    def _keep_apart(self) -> None:
        """Those whom a trait keeps apart are out of every contact and route of infection."""
        for one in (one for one in self.with_authors(Trait) if one.item.apart is not None):
            whom = {one.item.name: one.item.apart}
            for name in dict.fromkeys([*self.contacts, *self.routes]):
                for scale in (Scale(name, 0, where=whom), Scale(name, 0, other=whom)):
                    self._declared.append(one._replace(item=scale))

    def with_authors(self, *types: type) -> list[Declared]:
        return [one for one in self._declared if isinstance(one.item, types)]

    def _add_compartment(self, declared: Declared) -> None:
        item = declared.item
        if item in self.compartments[len(paper.COMPARTMENTS) :]:
            return  # two behaviours may share one
        if item.name in (EVERYONE, OWN, *(one.name for one in self.compartments)):
            raise self.name_taken(declared)
        self.compartments.append(item)

    def _add_trigger(self, declared: Declared) -> None:
        trigger, outside = declared.item, self._context
        is_taken = trigger.name in [one.name for one in self.triggers]
        if is_taken and isinstance(declared.author, Trigger):
            raise InputError(f"the name {trigger.name!r} is taken. Choose another.")
        self._context = declared._replace(trigger=len(self.triggers), within=trigger.where)
        self.triggers.append(trigger)
        for rule in trigger.rules:
            rule.declare(self)
        self._context = outside

    def name_taken(self, new: Declared) -> InputError:
        name: str = new.item.name
        author = new.author
        others = [one for one in self._declared if one.item.name == name]
        if not isinstance(author, Declaration) and any(
            type(one.author) is type(author) and one.author is not author for one in others
        ):
            return InputError(f"it is used twice, and the two declare {name!r} differently.")
        return InputError(f"the name {name!r} is taken. Choose another, or use Replace.")

    def standing(self) -> tuple[list[Declared], set[str]]:
        """The rules that no `Remove` takes out for everyone, and the names of the others."""
        removals = [one.item.name for one in self.with_authors(Remove) if not one.item.where]
        reserved = {EVERYONE, OWN, *(compartment.name for compartment in self.compartments)}
        standing: list[Declared] = []
        for new in self.with_authors(Jump, Contact):
            name = new.item.name
            namesakes = [one for one in standing if one.item.name == name]
            is_free = all(_may_share_a_name(one, new) for one in namesakes)
            if name in reserved or not (is_free or name in removals):
                raise failure(new.blame, self.name_taken(new))
            if not is_free:  # a Remove makes way for it
                removals.remove(name)
                standing = [one for one in standing if one.item.name != name]
            standing.append(new)
        removed = {one.item.name for one in standing} & {*removals}
        return [one for one in standing if one.item.name not in removed], removed


def _may_share_a_name(old: Declared, new: Declared) -> bool:
    """Rules may if one behaviour adds them, or one kind of behaviour for several windows."""
    if isinstance(new.author, Declaration):
        return False
    same_kind = isinstance(new.author, TimedBehaviour) and type(old.author) is type(new.author)
    return old.author is new.author or same_kind
