"""Everything that decides a run."""

from __future__ import annotations

import copy
import datetime
import functools
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from macro.parameters import PARAMETERS
from mesa_viralsir import doors
from mesa_viralsir.agents.first_cases import chance_for
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.agents.starting import with_arguments
from mesa_viralsir.behaviours.isolation import Isolation, check_nothing_picks_the_isolated
from mesa_viralsir.files.scenarios.numbers import read_settings, with_settings
from mesa_viralsir.files.scenarios.toml_format import load_scenario, to_toml
from mesa_viralsir.inputs.errors import InputError, choose, named
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model import keywords, presets
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.contacts.structure import structure_of
from mesa_viralsir.model.keywords import (
    KEYWORDS,
    OPTIONS,
    SETTINGS,
    Seeds,
    SettingValues,
    Values,
    counted_from,
    dates_in,
)
from mesa_viralsir.model.maker import Maker
from mesa_viralsir.scenarios.preset_behaviours import behaviours_of, course_of, with_course
from mesa_viralsir.transitions.calibration import chance_giving, check_chance_acts, r0_of
from mesa_viralsir.transitions.explain import explain
from mesa_viralsir.transitions.setup import (
    Standing,
    check_can_change,
    check_parts,
    check_seeds,
    population_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAVE_THE_RULES = {"seed", "replicates", "engine", "days", "dt"}


class Scenario(Revisable):
    """What to run. It is checked as it is made and never changes; `replace` gives a variant.

    Each argument is also an attribute, with the model's parameters under `parameters`.

    Args:
        preset: "uncontrolled", "constant" or "viral-load": the paper's modes of isolation. Or
            "classroom": an invented town with severe illness, and no births or other deaths.
        disease: "influenza-1978", "covid-2020", which has a `Course`, or "covid-2020-jumps": values
            from real data, in place of the paper's. Any given with it come first.
        population: People at the start. By default 10,000, or those of the contacts and people.
        infected: Of them, those who start in I1. By default 10, or none if any `seeds` are cases.
        days: The length of the run.
        seed: Makes the run repeatable. By default one is drawn, and saved with the results.
        engine: "agents", "counts", "kinetic" or "closure".
        dt: The step of the paper's fixed-step scheme, in days. By default time is exact.
        replicates: How many runs an ensemble or a sweep makes.
        changes: Dicts with a `day`, and the parameters or behaviours' settings from then on, as
            `waning.mean_days`. For a fit, any day here or in a behaviour may be a date.
        seeds: `Seeds`: more people who do not start as susceptible.
        behaviours: Declarations such as `Jump`, and behaviours such as the library's.
        contacts: Who can meet whom: a file, a DataFrame, a networkx graph, a `RandomNetwork`,
            `Households`, a function of a person, or a dict of these as named layers.
        people: A table of people's traits: a file, a DataFrame, or a graph with node attributes.
        columns: Which columns of the contacts' file to read, where that is not plain.
        encoding: Of the contacts' and people's files, where the guess is wrong.
        person_class: A subclass of `Person`.
        maker: Is set where a function that makes your own model is given in place of a scenario.
        **parameters: Any of the model's `Parameters`. `r0` sets the chance of infection so that a
            first case infects that many on day 0, before any measure and if each contact is a new
            person. `overall_r0` does so with everything in force. Both set it once: `replace`
            keeps the chance, unless it is given one of them or a disease.

    >>> lockdown = Scenario("constant", r0=3, changes=[{"day": 30, "contact_rate": 0.4}])
    >>> lockdown.replace(population=500).population
    500
    """

    disease: str | None
    replicates: int | None
    solved_for: dict[str, float]  # the R0 that this very scenario was given, if any

    @showing(SettingValues)
    def __init__(
        self,
        preset: str = "viral-load",
        *,
        disease: str | None = None,
        population: int | None = None,
        infected: int | None = None,
        days: int = presets.USUAL_DAYS,
        seed: int | None = None,
        engine: str = "agents",
        dt: float | None = None,
        replicates: int | None = None,
        changes: Iterable[Mapping[str, Any]] = (),
        seeds: Iterable[Seeds | Mapping[str, Any]] = (),
        behaviours: Iterable[Behaviour] = (),
        contacts: Any = None,
        people: Any = None,
        columns: Any = None,
        encoding: str | None = None,
        person_class: type | None = None,
        maker: Maker | None = None,
        **parameters: Unpack[SettingValues],
    ) -> None:
        days = presets.days_of(preset) if days is presets.USUAL_DAYS else days
        arguments = locals()
        options = {name: OPTIONS[name].read(name, arguments[name]) for name in OPTIONS}
        for name in parameters:
            choose("parameter", name, KEYWORDS)
        own = named("parameter", parameters, SETTINGS)
        given = keywords.with_disease(options["disease"], own)
        settings = {name: SETTINGS[name].read(name, value) for name, value in given.items()}
        keywords.check_transmission(settings)
        self.__dict__.update(options)
        self.seeds = tuple(map(keywords.read_seeds, keywords.items(seeds)))
        chosen = tuple(keywords.flatten(behaviours))
        self.behaviours = behaviours_of(self.preset, self.disease, chosen)
        changes = map(self.read_change, keywords.items(changes))
        self.changes = tuple(sorted(changes, key=lambda change: change["day"]))
        self.structure = structure_of(contacts, people, columns, encoding)
        self.person_class, self.maker = person_class, maker
        names = ("changes", "seeds", "person_class", "maker")
        parts = {name: getattr(self, name) for name in names} | {"behaviours": chosen}
        self.given = {n: v for n, v in (options | settings | parts).items() if v is not None}
        self.population = population_of(self.structure, options["population"])
        self.infected = options["infected"] or 0
        check_parts(self)
        if self.structure.is_closed:
            settings["birth_rate"] = 0  # the population is the nodes
        self.solved_for, self._own_r0 = keywords.r0_in(settings), keywords.r0_in(own)
        if self.solved_for and not self._own_r0 and "contact_rate" in own:
            note(
                f"{self.disease} brings an R0, and the chance of infection is set to give it at any"
                " contact_rate. For fewer contacts, use FewerMeetings, or replace() afterwards."
            )
        if (stand_in := self.starting(None)) is self:
            self._settle(settings)
        else:
            self.parameters, self.infected = stand_in.parameters, stand_in.infected
        self.given = keywords.with_chance(self.given, self.parameters.transmission_probability)
        self._frozen = True

    def _settle(self, settings: dict[str, Any]) -> None:
        """Work out the first cases, and the chance of infection that each R0 comes to."""
        rest = {name: value for name, value in settings.items() if name not in keywords.R0S}
        self.parameters = presets.parameters_of(self.preset).replace(**rest)
        if "infected" not in self.given and not self._seeds_cases():
            self.infected = min(10, self.population - sum(seeds.count for seeds in self.seeds))
        now = Standing(0.0, self.parameters, self.behaviours)
        now = self.changed(now, self.solved_for) if self.solved_for else now
        if "r0" in self._own_r0 and self.behaviours:
            check_chance_acts(self, now)
        self.parameters, self._standings, changes = now.parameters, {0.0: now}, []
        for change in self.changes:
            try:
                self._standings[change["day"]] = now = self.changed(now, change)
            except InputError as error:
                raise error.within(f"Change on day {change['day']:g}") from None
            changes.append(keywords.with_chance(change, now.parameters.transmission_probability))
        self.changes = self.given["changes"] = tuple(changes)
        if self.maker is not None:
            self.maker.check(self)
        check_seeds(self)
        modes = {one.parameters.isolation for one in self._standings.values()}
        if modes == {"none"} and any(isinstance(one, Isolation) for one in self.behaviours):
            check_nothing_picks_the_isolated(self.rules)

    def _seeds_cases(self) -> bool:
        if not self.seeds:
            return False
        rules = self.declare(self.parameters)
        names = (choose("compartment", seeds.compartment, rules.living) for seeds in self.seeds)
        return any(rules.compartments[rules.index(name)].infected for name in names)

    def __setattr__(self, name: str, value: Any) -> None:
        if "_frozen" in self.__dict__:
            raise AttributeError(f"A Scenario never changes. Use .replace({name}=...).")
        super().__setattr__(name, value)

    @property
    def people(self) -> pd.DataFrame | None:
        """The table of people, with a row for each id and a categorical column for each trait."""
        return self.structure.people and self.structure.people.frame()

    @showing(Values)
    def replace(self, **values: Unpack[Values]) -> Scenario:  # type: ignore[override]
        """A copy with any of the constructor's keywords changed, or those of a model's maker.

        New `behaviours` take the place of the old, but for a `Course`. That stays unless they
        have one, or `disease` is given too, which may be None.
        """
        own = {n: v for n, v in values.items() if self.maker and n in self.maker.keywords}
        if own:
            rest: Any = {name: value for name, value in values.items() if name not in own}
            return with_arguments(self, own)._replaced(named("parameter", rest, KEYWORDS))
        return self._replaced(named("parameter", values, KEYWORDS))

    def _replaced(self, values: dict[str, Any]) -> Scenario:
        own_r0 = {} if values.keys() & keywords.TRANSMISSION else self._own_r0
        if "disease" in values:  # it brings an R0 of its own, and the user's comes first
            values = values | own_r0
        given = keywords.overridden_by(self.given, values)
        if "disease" in values:  # a file lists the course of its disease among the behaviours
            old = course_of(self.disease)
            given["behaviours"] = [b for b in keywords.flatten(given["behaviours"]) if b != old]
        elif "behaviours" in values:  # a list of policies does not ask for another virus
            given["behaviours"] = with_course(self.given["behaviours"], values["behaviours"])
        if values.keys() <= _LEAVE_THE_RULES:
            values = {name: OPTIONS[name].read(name, value) for name, value in values.items()}
            given = {name: value for name, value in (given | values).items() if value is not None}
            return self._with(given=given, **values)
        if self.maker and "behaviours" in values:
            given["behaviours"] = self.maker.with_host_s(given["behaviours"])
        if not values.keys() & {"contacts", "people"}:
            given["contacts"] = self.structure
        elif "people" in values:
            given.setdefault("contacts", self.contacts)
        elif self.structure.has_table:
            given["people"] = self.structure.people
        given["contacts"] = structure_of(
            *(given.pop(n, None) for n in ("contacts", "people", "columns", "encoding"))
        )
        if given["contacts"].ids is not None and "population" not in values:
            given.pop("population", None)
        return Scenario(**given)._with(_own_r0=keywords.r0_in(values) or own_r0)

    def _with(self, **attributes: Any) -> Scenario:
        twin = copy.copy(self)
        twin.__dict__.update(self.__dict__ | attributes)
        return twin

    def that_cannot_repeat(self, reason: str) -> Scenario:
        return self._with(unrepeatable=reason)

    def starting(self, date: datetime.date | None) -> Scenario:
        """This scenario with days from `date` in place of its dates.

        With None they are counted from years before, which is enough to check the rest of it.
        """
        dates = [*dates_in((self.changes, self.behaviours))]
        if not dates:
            return self
        date = date or datetime.date.fromordinal(max(min(dates).toordinal() - 3650, 1))
        changes, behaviours = counted_from(date, (self.changes, self.behaviours))
        # What is in force on day 0 is known only now.
        r0: Any = self.solved_for
        return self.replace(changes=changes, behaviours=behaviours, **r0)

    def seeded(self) -> Scenario:
        """This scenario, with a seed drawn if it has none."""
        return self if self.seed is not None else self.replace(seed=secrets.randbits(32))

    @classmethod
    def load(cls, path: str | Path, code: Scenario | None = None) -> Scenario:
        """Read a scenario file.

        Args:
            path: The TOML file. Any files that it names are found beside it.
            code: A scenario with the parts that were written in Python, if the file names any.
        """
        return load_scenario(cls, Path(path), code, {})

    def to_toml(self) -> str:
        """The text of a scenario file."""
        return to_toml(self)

    def explain(self) -> pd.DataFrame:
        """Its rules as the engines run them, in words, with a row for each transition.

        The columns are `rule`, `who`, `to`, `how often`, `effect`, `weighted by`, `days`,
        `counted in` and `from`. People who share a row are shown once.

        >>> Scenario("constant").explain().loc[0, ["rule", "who", "to"]].tolist()
        ['infection', 'S', 'I1']
        """
        return explain(self)

    def diagram(self) -> Figure:
        """Its compartments as boxes and its rules as arrows, over a key of what has no arrow.

        >>> figure = Scenario("constant").diagram()  # to keep it: figure.savefig("model.svg")
        """
        return doors.draw_diagram(self)

    @property
    def chose_population(self) -> bool:
        """Whether the population was given, or is a file's, rather than the default."""
        return "population" in self.given or self.structure.ids is not None

    @property
    def title(self) -> str:
        """A line for the top of a plot or a summary."""
        name = presets.town_of(self.preset, self.parameters.isolation, self.behaviours)
        step = f" at dt = {self.dt:g}" if self.dt else ""
        return f"{name}, {self.population:,} people, {self.days:,} days, {self.engine} engine{step}"

    @property
    def reports(self) -> list[str]:
        """How each outside file was read."""
        readers = (one for one in self.behaviours if type(one).file_fields)
        return self.structure.reports + [one.report for one in readers if hasattr(one, "report")]

    def read_change(self, change: Mapping[str, Any]) -> dict[str, Any]:
        """`change`, checked and with its proper names."""
        change = keywords.read_change(change)
        settings = keywords.settings_among(change)
        rest = {name: value for name, value in change.items() if name not in settings}
        return rest | read_settings(self.behaviours, settings) if settings else rest

    def changed(self, before: Standing, change: Mapping[str, Any]) -> Standing:
        """How things stand after `change`. An R0 in it is for the rest as that then is."""
        parameters = before.parameters.replace(**{n: change[n] for n in change if n in PARAMETERS})
        now = Standing(change.get("day", before.day), parameters, before.behaviours)
        if settings := keywords.settings_among(change):
            now = now._replace(behaviours=tuple(with_settings(now.behaviours, settings)))
            check_can_change(self, before, now, settings)
        for name, r0 in keywords.r0_in(change).items():
            chance = chance_giving(self, now, name, r0, functools.partial(chance_for, self))
            now = now._replace(parameters=parameters.replace(transmission_probability=chance))
        return now

    @functools.cached_property
    def r0(self) -> float | None:
        """How many a first case infects on day 0, before any measure and if each contact is new.

        It is None where it was not given, and finding it would take runs or a very large table.
        """
        return self._number("r0")

    @functools.cached_property
    def overall_r0(self) -> float | None:
        """The same with everything in force: measures, isolation, networks and movement."""
        return self._number("overall_r0")

    def _number(self, name: str) -> float | None:
        now = self.starting(None).standings[0]
        if name in self.solved_for and now.parameters is self.parameters:
            return self.solved_for[name]
        return r0_of(self, now, name)

    @functools.cached_property
    def standings(self) -> list[Standing]:
        """How things stand from day 0, and from each day with a change."""
        for date in dates_in((self.changes, self.behaviours)):
            raise InputError(
                f"This scenario has the date {date}, and only a fit knows the date of day 0. Give"
                " a day's number, or use the scenario that a fit returns."
            )
        return [*self._standings.values()]

    def __repr__(self) -> str:
        values = {"population": self.population, "infected": self.infected}
        given = keywords.overridden_by(self.given, self.solved_for)
        values |= {n: v for n, v in given.items() if v != ()} | {"contacts": self.contacts}
        preset = values.pop("preset")
        values["maker"] = self.maker and self.maker.function
        listed = [f"{name}={value!r}" for name, value in values.items() if value is not None]
        if table := self.structure.people:
            listed.append(f"people=<table of {', '.join(table.columns)}>")
        return f"Scenario({preset!r}, {', '.join(listed)})"
