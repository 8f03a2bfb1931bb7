"""A scenario as plain data: its files are read, its R0 is solved for, and all is checked."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from macro import Parameters
from macro.parameters import PARAMETERS
from mesa_viralsir.inputs.errors import InputError, SettingError, SettingName, shown
from mesa_viralsir.model.behaviour import Behaviour, gives_contacts
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.keywords import MAX_CHANGES, Seeds
from mesa_viralsir.model.paper import paper_rules
from mesa_viralsir.model.presets import ct_scale_of
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.multipliers import check_networks
from mesa_viralsir.transitions.plan import Phase, Plan, place


class Standing(NamedTuple):
    """The parameters, and the behaviours with their settings, from `day` on."""

    day: float
    parameters: Parameters
    behaviours: tuple[Behaviour, ...]


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class Setup:
    """All that the floors below `Scenario` know of one. `given` has the keywords as they came."""

    preset: str
    engine: str
    days: int
    seed: int | None
    dt: float | None
    population: int
    infected: int
    seeds: tuple[Seeds, ...]
    structure: ContactStructure
    parameters: Parameters
    behaviours: tuple[Behaviour, ...]
    changes: tuple[Mapping[str, Any], ...]
    person_class: type | None
    maker: Any  # a Maker, or None
    given: dict[str, Any]
    unrepeatable: str | None = None  # why it does not repeat the run that it describes

    def steady(self, **fields: Any) -> Setup:
        """Plain data with these fields, in which nothing changes during the run."""
        names = (field.name for field in dataclasses.fields(Setup))
        own: dict[str, Any] = {name: getattr(self, name) for name in names} | {"changes": ()}
        return Setup(**own | fields)

    @functools.cached_property
    def standings(self) -> list[Standing]:
        """How things stand from day 0, and from each day with a change."""
        return [Standing(0.0, self.parameters, self.behaviours)]

    @property
    def timeline(self) -> list[tuple[float, Parameters]]:
        """The parameters from day 0, and from each day on which they change."""
        return [(one.day, one.parameters) for one in self.standings]

    @property
    def contacts(self) -> Any:
        return self.structure.contacts

    def declare(
        self, parameters: Parameters, behaviours: Sequence[Behaviour] | None = None
    ) -> Rules:
        """The rules at `parameters`, from the scenario's behaviours or a run's copies of them."""
        return Rules(
            parameters,
            self.population,
            self.behaviours if behaviours is None else behaviours,
            layers=self.structure.shares,
            tied=self.structure.tied,
            people=self.structure.people,
            seeded_by=[seeds.where for seeds in self.seeds],
            usual_ct=ct_scale_of(self.given.get("disease")),
        )

    @functools.cached_property
    def plan(self) -> Plan:
        """All that an engine reads."""
        return plan_of(self, self.standings)

    @property
    def rules(self) -> Rules:
        """The rules on day 0."""
        return self.plan.rules

    @property
    def all_seeds(self) -> list[Seeds]:
        return [Seeds(self.infected), *self.seeds]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "plan"}

    def __deepcopy__(self, memo: dict[int, Any]) -> Setup:
        return self


def check_acts(setup: Setup, before: Standing, after: Standing) -> None:
    """Refuse a change of parameters that the rules would ignore."""
    rules = setup.declare(after.parameters, after.behaviours)
    if rules.edits:
        earlier = Phase(setup.declare(before.parameters, before.behaviours))
        check_change(earlier, Phase(rules), after.day)


def plan_of(setup: Setup, standings: Sequence[Standing]) -> Plan:
    """The setup resolved, as it stands from each of these days."""
    phases = [Phase(setup.declare(one.parameters, one.behaviours)) for one in standings]
    for one, (before, after) in zip(standings[1:], itertools.pairwise(phases), strict=True):
        check_change(before, after, one.day)
    check_networks(setup.structure, phases[0].rules.subgroups, phases[0].transitions)
    return Plan([one.day for one in standings], phases, place(phases[0].rules, setup.all_seeds))


# Each field of the paper's rules that a parameter can set, and where a transition has it.
_FIELDS = {"frequency": "pace", "density": "pace"}
_FIELDS |= {name: name for name in ("probability", "load", "switch")}


class OverruledChange(InputError):
    """The `parameter` changes on `day`, but edits have given its rule a number of its own."""

    day: float
    parameter: str


def check_change(before: Phase, after: Phase, day: float) -> None:
    old, new = before.rules.parameters, after.rules.parameters
    papers = {rule.name for rule in paper_rules(old)}
    if not after.rules.edits or _of_others(before, papers) != _of_others(after, papers):
        return
    for name in (n for n in PARAMETERS if n in new.chosen() and getattr(old, n) != getattr(new, n)):
        alone = paper_rules(old.replace(**{name: getattr(new, name)}))
        moved = [
            (one.name, field)
            for one, other in zip(paper_rules(old), alone, strict=True)
            for field in _FIELDS
            if getattr(one, field, None) != getattr(other, field, None)
        ]
        if moved and all(_values(before, *one, day) == _values(after, *one, day) for one in moved):
            error = OverruledChange(
                f"The change of {name} on day {day:g} would have no effect: the rule"
                f" {moved[0][0]!r} is removed, or has been given a {moved[0][1]} of its own. Write"
                " that edit as a Scale, or give it an end, or leave the change out."
            )
            error.day, error.parameter = day, name
            raise error


def _values(phase: Phase, rule: str, field: str, day: float) -> set[Any]:
    rows = (row for row in phase.rows if row.name == rule and row.window.end > day)
    return {getattr(row, _FIELDS[field]) for row in rows}


def _of_others(phase: Phase, papers: set[str]) -> list[Any]:
    """The numbers of the other rules, which a behaviour may have taken from the parameters."""
    rows = (row for row in phase.rows if row.name not in papers)
    numbers = (one for row in rows for one in (row.amount, row.probability, row.load, row.switch))
    return [one for one in numbers if isinstance(one, float)]


def population_of(structure: ContactStructure, given: int | None) -> int:
    ids = structure.ids
    if ids is None:
        return given or 10_000
    if given not in (None, len(ids)):
        whose = "the network has" if structure.is_closed else "the table has"
        raise InputError(
            f"population is {given:,}, but {whose} {len(ids):,} people. Leave population out."
        )
    return len(ids)


def check_parts(scenario: Setup) -> None:
    if len(scenario.changes) > MAX_CHANGES:
        raise InputError(f"A scenario can have at most {MAX_CHANGES:,} changes.")
    seeded = scenario.infected + sum(seeds.count for seeds in scenario.seeds)
    if seeded > scenario.population:
        first = SettingName("infected"), " and seeds" if scenario.seeds else "", f" ({seeded:,})"
        everyone = SettingName("population"), f" ({scenario.population:,})."
        raise SettingError("There are more ", *first, " than the ", *everyone)
    for layer in scenario.structure.layers.values():
        if hasattr(layer.contacts, "check"):
            layer.contacts.check(scenario.population)
    spaces = [one.kind for one in scenario.behaviours if gives_contacts(one)]
    if len(spaces) > 1:
        raise InputError(f"{' and '.join(spaces)} each say who is near. Say it only once.")
    if spaces and all(one.contacts is not None for one in scenario.structure.layers.values()):
        raise InputError(
            f"{spaces[0]} takes the place of well-mixed contacts, and there are none. Give it a"
            " layer of its own, as in contacts={'home': ..., 'outside': None}."
        )


def check_seeds(scenario: Setup) -> None:
    chosen = [str(one) for seeds in scenario.seeds for one in seeds.ids or ()]
    if len({*chosen}) < len(chosen):
        raise InputError(f"seeds: {shown(max(chosen, key=chosen.count))} is chosen twice.")
    known = {*map(str, scenario.structure.ids or ())} if chosen else set()
    for person in chosen:
        numbered = person.isdecimal() and person[0] != "0" and int(person) <= scenario.population
        if not (person in known if known else numbered):
            raise InputError(f"seeds: there is nobody with the id {shown(person)}.")
    plan = scenario.plan  # making it checks the rules
    if not any(seeds.ids for seeds in scenario.seeds):
        plan.start()


def check_can_change(
    scenario: Setup, before: Standing, after: Standing, names: Iterable[str]
) -> None:
    pairs = zip(before.behaviours, after.behaviours, strict=True)
    is_late = any(getattr(a, n) != getattr(b, n) for a, b in pairs for n in a.set_once)
    old, new = (scenario.declare(after.parameters, one.behaviours) for one in (before, after))
    is_alike = old.is_shaped_as(new) and np.allclose(old.subgroups.shares, new.subgroups.shares)
    if is_late or not is_alike:
        raise InputError(
            f"{' or '.join(names)} cannot change so during a run, since it decides who there"
            " is, where they start or what is counted. Give it in the behaviour itself."
        )
