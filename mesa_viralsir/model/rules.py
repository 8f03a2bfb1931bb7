"""The paper's rules and a run's behaviours, gathered as declarations."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from macro import Parameters
from macro.integration import COUNTERS, series_columns
from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.inputs.notes import Note, OtherMeaning
from mesa_viralsir.model import paper
from mesa_viralsir.model.behaviour import Behaviour, TimedBehaviour
from mesa_viralsir.model.compartment_edits import edited_roles, notes_on_precedence
from mesa_viralsir.model.compartments import LEFT, Compartment, pick
from mesa_viralsir.model.contacts.trait_table import TraitTable
from mesa_viralsir.model.course import RULES, Course, Courses
from mesa_viralsir.model.declaration import (
    EVERYONE,
    OWN,
    VALUES,
    Declaration,
    Declared,
    Names,
    Where,
    listed,
)
from mesa_viralsir.model.edits import (
    SUSCEPTIBILITY,
    Remove,
    Replace,
    Scale,
    Trigger,
    for_each_value,
)
from mesa_viralsir.model.formula import (
    USUAL_CT,
    CtScale,
    Formula,
    blaming,
    failure,
    log10_of,
    traits_read_by,
)
from mesa_viralsir.model.jumps import Contact, Jump
from mesa_viralsir.model.keywords import dates_in
from mesa_viralsir.model.roles import WEIGHTS
from mesa_viralsir.model.strata import MAX_SUBGROUPS, Subgroups
from mesa_viralsir.model.testing import Test
from mesa_viralsir.model.traits import Mixing, Trait
from mesa_viralsir.model.variables import Variable, supplied_values

MAX_COMPARTMENTS = 64
MOST_VALUES = 100  # of a table's column that no rule reads, for it to be counted as a trait
WELL_MIXED = {"": 1.0}
LEFT_COLUMN = "left"
STANDARD_COUNTERS = (*COUNTERS, LEFT_COLUMN)


class Rules:
    """What `Behaviour.declare` adds to.

    Attributes:
        parameters: The model's `Parameters`, as they are at the time.
        population: The number of people at the start.
        compartments: Those declared so far.
        behaviours: All those of the scenario.
        tied_layers: The layers of contacts that are not well mixed.

    >>> from mesa_viralsir import Scenario
    >>> Scenario().rules.names[:3]
    ['S', 'I1', 'I2']
    """

    compartments: list[Compartment]
    tied_layers: Collection[str] = ()
    columns_read: Collection[str] = ()  # of the table of people, by rules or seeds
    _table_columns: Collection[str] = ()
    _usual_ct = USUAL_CT
    _context: Declared  # who is declaring

    def __init__(
        self,
        parameters: Parameters,
        population: int,
        behaviours: Iterable[Behaviour] = (),
        *,
        layers: Mapping[str, float] = WELL_MIXED,
        people: TraitTable | None = None,
        seeded_by: Iterable[Where] = (),
        tied: Collection[str] = (),
        usual_ct: CtScale = USUAL_CT,
    ) -> None:
        self._usual_ct = usual_ct
        self._table_columns = list(people.columns if people else ())
        self.tied_layers = tied
        self._gather(parameters, population, list(behaviours), layers)
        self.jumps, self.removed = self._standing()
        known = {*self.removed, *(one.item.name for one in self.jumps)}
        edits = self._of(Replace, Remove)
        self.edits = [one for one in edits if one.item.name in known]
        self.replacements = self._of(Replace)
        self.mixings = self._of(Mixing)
        self._check_rule_names(known)

        every = self.traits_declared  # of which two behaviours may share one
        self.traits = [trait for k, trait in enumerate(every) if trait not in every[:k]]
        self._read_variables(people)
        given = self._given_traits(people, seeded_by)
        declared = Subgroups(self.compartments, self.traits, given, list(self.variables))
        self.curves = Courses(self.course, declared) if self.course else None
        of_compartments = [one for one in edits if one.item.name not in known]
        scales = [each for one in self._of(Scale) for each in for_each_value(declared, one)]
        self.scales = [one for one in scales if one.item.name in known]
        of_people = [one for one in scales if one.item.name not in known]
        # A protection by a variable is no number for a subgroup, so each rule that infects has it.
        self.protections = [one for one in of_people if _reads_variables(one.item.by)]
        of_people = [one for one in of_people if not _reads_variables(one.item.by)]
        self.roles = edited_roles(declared, of_compartments, of_people, sorted(known))
        self.notes += notes_on_precedence(self.roles, of_compartments)
        self.subgroups = self.roles.subgroups
        self.compartments = self.subgroups.compartments
        self.names = [compartment.name for compartment in self.compartments]
        self.living = [compartment.name for compartment in self.compartments if compartment.alive]
        if len(self.names) > MAX_COMPARTMENTS:
            raise InputError(f"A model can have at most {MAX_COMPARTMENTS} compartments.")
        self._name_columns()

    # For behaviours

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

    def afterwards(self, declare: Callable[[Rules], object]) -> None:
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
        return [one.item for one in self._of(*kinds)]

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
        return [one.item for one in self._standing()[0] if one.item.name == name]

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
        return list(dict.fromkeys(one.item.name for one in self._standing()[0] if wanted(one.item)))

    # Once all is declared

    def index(self, name: str) -> int:
        """The number of the compartment `name`."""
        if name not in self.names:
            raise unknown("compartment", name, self.names)
        return self.names.index(name)

    def pick(self, names: Names) -> list[int]:
        """The numbers of the compartments in which names or roles can ever pick someone."""
        return self.roles.compartments(names)

    @functools.cached_property
    def quarantined(self) -> np.ndarray:
        """The subgroups that a trait keeps apart, and no compartment isolates."""
        subgroups, strata = self.subgroups, np.zeros(self.subgroups.strata, bool)
        for trait in (one for one in self.traits if one.apart is not None):
            strata |= subgroups.matching({trait.name: trait.apart})
        return strata[subgroups.stratum] & subgroups.alive & ~self.isolated

    @functools.cached_property
    def isolated(self) -> np.ndarray:
        """The subgroups of the living in isolated compartments."""
        return self.subgroups.isolated & self.subgroups.alive

    def load_in_words(self, v: float, named: bool = True) -> str:
        """Such as "load 0.41", or on a course "log10 8.3 (Ct 19.6)"."""
        if self.course:
            return f"log10 {log10_of(v):.1f} (Ct {self.ct_scale.of(v):.1f})"
        return f"load {v:.2f}" if named else f"{v:.2f}"

    def column_of(self, name: str, column: str | bool) -> str | None:
        """The running total of the rule `name`, where its field `column` has that value."""
        wanted = name if column is True else column
        return wanted if wanted and wanted in self._columns.get(name, ()) else None

    def number_of(self, value: Any) -> float | Formula:
        """A rule's number, or its function as the engines call it."""
        if isinstance(value, Test) and self.course:
            value = value.of_real_loads
        return Formula.of(value).on_scale(self.ct_scale) if callable(value) else value

    @property
    def isolates_by_role(self) -> bool:
        """Whether any rule has the target "isolated"."""
        targets = (t for one in self.jumps for t in self._values_of(one.item, "target"))
        return any(listed(target) == ["isolated"] for target in targets)

    def is_shaped_as(self, other: Rules) -> bool:
        return (self.columns, self.subgroups.values) == (other.columns, other.subgroups.values)

    def first_column_of(self, name: str) -> str | None:
        return next(iter(self._columns.get(name, ())), None)

    # Gathering

    @classmethod
    def declared_by(
        cls,
        behaviours: list[Behaviour],
        parameters: Parameters,
        population: int,
        layers: Mapping[str, float],
    ) -> list[Trait | Variable]:
        """The traits and variables of `behaviours`. Their rules may read others too."""
        rules = cls.__new__(cls)
        rules._gather(parameters, population, behaviours, layers)
        return rules.declared(Trait, Variable)

    def _gather(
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
        self._waiting: list[tuple[Declared, Callable[[Rules], object]]] = []
        self._papers = {one.item.name for one in self._declared}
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
        for one in (one for one in self._of(Compartment) if one.item.trait):
            self._declared.append(one._replace(item=Trait(one.item.trait, {False: 1, True: 0})))
        if LEFT.name not in [one.name for one in self.compartments]:
            self.compartments.append(LEFT)  # since any person can be removed
        self._declared.sort(key=lambda one: one.place)

    def _follow_course(self) -> None:
        """Its two rules take the place of the three by which the paper's load moves."""
        if not (courses := self._of(Course)):
            return
        if len(courses) > 1:
            raise InputError("A scenario has one Course. Its stages can be functions of traits.")
        own = {rule.name: courses[0]._replace(item=rule, place=-1) for rule in RULES}
        papers = [one for one in self._declared if one.author is None]
        kept = [own.get(one.item.name, one) for one in papers if one.item.name != "clearance"]
        self._declared[: len(papers)] = kept

    def _keep_apart(self) -> None:
        """Those whom a trait keeps apart are out of every contact and route of infection."""
        for one in (one for one in self._of(Trait) if one.item.apart is not None):
            whom = {one.item.name: one.item.apart}
            for name in dict.fromkeys([*self.contacts, *self.routes]):
                for scale in (Scale(name, 0, where=whom), Scale(name, 0, other=whom)):
                    self._declared.append(one._replace(item=scale))

    def _read_variables(self, people: TraitTable | None) -> None:
        self.variables: dict[str, Variable] = {}
        self.supplied: dict[str, np.ndarray] = {}  # each person's values, from the table
        for declared in self._of(Variable):
            variable = declared.item
            if self.variables.setdefault(variable.name, variable) != variable:
                raise failure(declared.blame, self._taken(declared))
            column = people.columns.get(variable.name) if people else None
            if (values := supplied_values(variable, column)) is not None:
                self.supplied[variable.name] = values

    def _of(self, *types: type) -> list[Declared]:
        return [one for one in self._declared if isinstance(one.item, types)]

    def _add_compartment(self, declared: Declared) -> None:
        item = declared.item
        if item in self.compartments[len(paper.COMPARTMENTS) :]:
            return  # two behaviours may share one
        if item.name in (EVERYONE, OWN, *(one.name for one in self.compartments)):
            raise self._taken(declared)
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

    def _taken(self, new: Declared) -> InputError:
        name: str = new.item.name
        author = new.author
        others = [one for one in self._declared if one.item.name == name]
        if not isinstance(author, Declaration) and any(
            type(one.author) is type(author) and one.author is not author for one in others
        ):
            return InputError(f"it is used twice, and the two declare {name!r} differently.")
        return InputError(f"the name {name!r} is taken. Choose another, or use Replace.")

    def _standing(self) -> tuple[list[Declared], set[str]]:
        """The rules that no `Remove` takes out for everyone, and the names of the others."""
        removals = [one.item.name for one in self._of(Remove) if not one.item.where]
        reserved = {EVERYONE, OWN, *(compartment.name for compartment in self.compartments)}
        standing: list[Declared] = []
        for new in self._of(Jump, Contact):
            name = new.item.name
            namesakes = [one for one in standing if one.item.name == name]
            is_free = all(_may_share_a_name(one, new) for one in namesakes)
            if name in reserved or not (is_free or name in removals):
                raise failure(new.blame, self._taken(new))
            if not is_free:  # a Remove makes way for it
                removals.remove(name)
                standing = [one for one in standing if one.item.name != name]
            standing.append(new)
        removed = {one.item.name for one in standing} & {*removals}
        return [one for one in standing if one.item.name not in removed], removed

    def _check_rule_names(self, known: set[str]) -> None:
        wanted = [(one.item.name, one.blame) for one in self._of(Remove)]
        wanted += [(one.item.name, "Scale") for one in self._of(Scale)]
        wanted += [(name, "Mixing") for one in self.mixings for name in listed(one.item.rule)]
        for name, what in wanted:
            if name not in (None, *known) and (name, what) != (SUSCEPTIBILITY, "Scale"):
                raise failure(what, unknown("rule", name, sorted(known)))

    def _wheres(self) -> Iterator[Any]:
        """Each mention of traits and their values."""
        items = self.declared(Declaration)
        items += [side for trigger in self.triggers for side in (trigger.on, trigger.off)]
        for item in items:
            fields = {**getattr(item, "__dict__", {}), **getattr(item, "fields", {})}
            yield from (fields.get(name) for name in ("where", "other", "becomes", "against"))
            yield fields.get("new_other")
            if isinstance(item, Jump | Contact | Scale | Replace):
                yield from (dict.fromkeys(traits_read_by(fields.get(name))) for name in VALUES)
            first = fields.get("first", ())
            yield from first if isinstance(first, list | tuple) else [first]

    def _given_traits(
        self, people: TraitTable | None, seeded_by: Iterable[Where]
    ) -> TraitTable | None:
        """The table's columns that rules or seeds read, and as many others as there is room for."""
        if people is None:
            return None
        wheres = [*self._wheres(), *seeded_by]
        read = {name for where in wheres if isinstance(where, Mapping) for name in where}
        read |= {one.item.name for one in self.mixings}
        for stage in self.course.stages if self.course else ():
            read |= {name for one in stage for name in traits_read_by(one)}
        self.columns_read = [n for n in people.columns if n in read or n in self.variables]
        sizes = {n: len(one.values) for n, one in people.columns.items() if n not in self.variables}
        kept, room = [], MAX_SUBGROUPS / len(self.compartments)
        for name in dict.fromkeys(trait.name for trait in self.traits):
            room /= len({str(v) for one in self.traits if one.name == name for v in one.shares})
        for name in sorted(sizes, key=lambda name: (name not in read, sizes[name])):
            if name in read or sizes[name] <= min(room, MOST_VALUES, len(people.ids) - 1):
                kept.append(name)
                room /= sizes[name]
        return people.only(kept)

    # Columns

    def _values_of(self, rule: Jump | Contact, field: str) -> list[Any]:
        """Those that the field can have, for anyone on any day."""
        values = [getattr(rule, field)]
        for edit in (one.item for one in self.edits if one.item.name == rule.name):
            if isinstance(edit, Replace) and field in edit.fields:
                for_all = not edit.is_limited and self.subgroups.matching(edit.where).all()
                values = [*([] if for_all else values), edit.fields[field]]
        return values

    def _name_columns(self) -> None:
        """Each added rule that moves people gets a running total, and so does a named supply."""
        self._columns: dict[str, list[str]] = {}
        supplies = []
        for rule in (one.item for one in self.jumps):
            supplies += self._values_of(rule, "supply") if isinstance(rule, Jump) else []
            moves = any(self._values_of(rule, "target") + self._values_of(rule, "becomes"))
            if moves and rule.name not in self._papers:
                own = self._columns.setdefault(rule.name, [])
                names = (rule.name if n is True else n for n in self._values_of(rule, "column"))
                own += [name for name in dict.fromkeys(names) if name and name not in own]
        totals = [name for own in self._columns.values() for name in own]
        self.counters = [*STANDARD_COUNTERS, *totals, *filter(None, dict.fromkeys(supplies))]
        self.flags = list(dict.fromkeys(trigger.name for trigger in self.triggers))
        self.splits = {  # for a new column, the one that it splits and for whom
            f"{column}_{value}": (column, {trait.name: value})
            for trait in self.traits
            for column, value in itertools.product(trait.columns, trait.shares)
        }
        # Where a role is no sum of compartments, it needs a column of its own.
        self.counted_roles = [role for role in WEIGHTS if self.roles.varies(role)]
        plain = series_columns(self.living, self.counters)
        self.columns = [*plain, *self.flags, *self.splits, *self.counted_roles]
        for name in self.columns:
            if ["replicate", *self.columns].count(name) > 1:
                raise InputError(f"{name!r} names a column of the results. Choose another name.")
        for column, _ in self.splits.values():
            if column not in plain[1:]:
                raise failure("Trait", unknown("column", column, plain[1:]))


def _reads_variables(value: object) -> bool:
    return callable(value) and bool(Formula.of(value).variables)


def _may_share_a_name(old: Declared, new: Declared) -> bool:
    """Rules may if one behaviour adds them, or one kind of behaviour for several windows."""
    if isinstance(new.author, Declaration):
        return False
    same_kind = isinstance(new.author, TimedBehaviour) and type(old.author) is type(new.author)
    return old.author is new.author or same_kind
