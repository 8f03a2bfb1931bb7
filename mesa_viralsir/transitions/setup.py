"""A scenario as plain data: its files are read, its R0 is solved for, and all is checked."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from macro import Parameters
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.diseases import ct_scale_of
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.seeds import Seeds
from mesa_viralsir.transitions.mixing import check_networks
from mesa_viralsir.transitions.overruled import check_change
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.plan import Plan, place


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
            tied=[n for n, one in self.structure.layers.items() if one.contacts is not None],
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
