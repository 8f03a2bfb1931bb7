"""A run's declarations once all are in: its subgroups, its edits and its columns."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from macro import Parameters
from macro.integration import COUNTERS, series_columns
from mesa_viralsir.inputs.errors import InputError, unknown
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.compartment_edits import edited_roles, notes_on_precedence
from mesa_viralsir.model.contacts.trait_table import TraitTable
from mesa_viralsir.model.course import Courses
from mesa_viralsir.model.declaration import (
    VALUES,
    Declaration,
    Names,
    Where,
    listed,
)
from mesa_viralsir.model.edits import (
    SUSCEPTIBILITY,
    Remove,
    Replace,
    Scale,
    for_each_value,
)
from mesa_viralsir.model.formula import (
    USUAL_CT,
    CtScale,
    Formula,
    failure,
    log10_of,
    traits_read_by,
)
from mesa_viralsir.model.gathering import Gathering
from mesa_viralsir.model.jumps import Contact, Jump
from mesa_viralsir.model.roles import WEIGHTS
from mesa_viralsir.model.strata import MAX_SUBGROUPS, Subgroups
from mesa_viralsir.model.testing import Test
from mesa_viralsir.model.traits import Mixing
from mesa_viralsir.model.variables import Variable, supplied_values

MAX_COMPARTMENTS = 64
MOST_VALUES = 100  # of a table's column that no rule reads, for it to be counted as a trait
WELL_MIXED = {"": 1.0}
LEFT_COLUMN = "left"
STANDARD_COUNTERS = (*COUNTERS, LEFT_COLUMN)


class Rules(Gathering):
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

    columns_read: Collection[str] = ()  # of the table of people, by rules or seeds

    def __init__(
        self,
        parameters: Parameters,
        population: int,
        behaviours: Iterable[Behaviour] = (),
        *,
        layers: Mapping[str, float] = WELL_MIXED,
        people: TraitTable | None = None,
        seeded_by: Iterable[Where] = (),
        tied: Mapping[str, str] | None = None,
        usual_ct: CtScale = USUAL_CT,
    ) -> None:
        self._usual_ct = usual_ct
        self._table_columns = list(people.columns if people else ())
        self.tied_layers = tied or {}
        super().__init__(parameters, population, list(behaviours), layers)
        self.jumps, self.removed = self.standing()
        known = {*self.removed, *(one.item.name for one in self.jumps)}
        edits = self.with_authors(Replace, Remove)
        self.edits = [one for one in edits if one.item.name in known]
        self.replacements = self.with_authors(Replace)
        self.mixings = self.with_authors(Mixing)
        self._check_rule_names(known)

        every = self.traits_declared  # of which two behaviours may share one
        self.traits = [trait for k, trait in enumerate(every) if trait not in every[:k]]
        self._read_variables(people)
        given = self._given_traits(people, seeded_by)
        declared = Subgroups(self.compartments, self.traits, given, list(self.variables))
        self.curves = Courses(self.course, declared) if self.course else None
        of_compartments = [one for one in edits if one.item.name not in known]
        scales = [
            each for one in self.with_authors(Scale) for each in for_each_value(declared, one)
        ]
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

    def _read_variables(self, people: TraitTable | None) -> None:
        self.variables: dict[str, Variable] = {}
        self.supplied: dict[str, np.ndarray] = {}  # each person's values, from the table
        for declared in self.with_authors(Variable):
            variable = declared.item
            if self.variables.setdefault(variable.name, variable) != variable:
                raise failure(declared.blame, self.name_taken(declared))
            column = people.columns.get(variable.name) if people else None
            if (values := supplied_values(variable, column)) is not None:
                self.supplied[variable.name] = values

    def _check_rule_names(self, known: set[str]) -> None:
        wanted = [(one.item.name, one.blame) for one in self.with_authors(Remove)]
        wanted += [(one.item.name, "Scale") for one in self.with_authors(Scale)]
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
            if moves and rule.name not in self.papers_rules:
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
