"""The chance of infection for an R0 that no table of states gives, measured on first cases."""

from __future__ import annotations

import dataclasses
import hashlib
import itertools
import math
import pickle
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.copies import functions_in
from mesa_viralsir.agents.hosted.ties import HostFunction
from mesa_viralsir.agents.record import own_code
from mesa_viralsir.agents.residents import paused_collection
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.agents.starting import already_checked, start_made
from mesa_viralsir.agents.town import Town
from mesa_viralsir.agents.trials import Trial, Unmeasurable, susceptibles
from mesa_viralsir.engines.individuals.changeover import load_if_cached
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.behaviour import Behaviour, TimedBehaviour, gives_contacts, overridden
from mesa_viralsir.model.keywords import overridden_by
from mesa_viralsir.transitions.plan import Phase
from mesa_viralsir.transitions.reproduction import imports
from mesa_viralsir.transitions.schedule import Pool, Schedule
from mesa_viralsir.transitions.setup import Setup
from mesa_viralsir.transitions.states.own_numbers import days_infectious
from mesa_viralsir.transitions.tally import Tally
from mesa_viralsir.transitions.transition import Hazard

WANTED_ERROR, WORST_ERROR = 0.0125, 0.025  # standard errors of the R0, as shares of it
MOST_RUNS, MOST_CASES = 1000, 15_000
MOST_PEOPLE, MOST_MOVING = 100_000, 3000  # in a copy of a population that no file gives
LEAST_CHANCE = 1e-15
_USUAL_SLOPE = 0.7
_found: dict[bytes, float] = {}  # as a loop over seeds makes the same scenario again and again


class _Sample(NamedTuple):
    chance: float
    cases: int
    infections: float
    squares: float  # of each case's infections


def chance_for(front: Revisable, scenario: Setup, r0: float, day: float) -> float:
    """The chance at which a first case infects `r0`, if all stays in force as it is on `day`.

    `scenario` is what counts of `front`. The runs have seeds of their own, so the answer does not
    depend on the scenario's.
    """
    if not r0:
        return 0.0
    key = _key(scenario, r0, day)
    if key in _found:
        return _found[key]
    with noting(), already_checked():
        chance = _search(_SusceptibleCopy(front, scenario, day), r0)
    if key:
        _found[key] = chance
    return chance


def _key(scenario: Setup, r0: float, day: float) -> bytes:
    """Empty if the scenario has users' code, which may not do the same the next time."""
    has_functions = any(
        any(functions_in(vars(one))) or not type(one).__module__.startswith("mesa_viralsir.")
        for one in scenario.behaviours
    )
    if has_functions or own_code(scenario):
        return b""
    who = scenario.population, scenario.all_seeds, scenario.structure
    whole = who, scenario.behaviours, scenario.parameters, r0, day
    return hashlib.sha256(pickle.dumps(whole)).digest()


def _search(copy: _SusceptibleCopy, r0: float) -> float:
    """Each sample is taken where those before it point, and all count in the answer."""
    contacts = copy.parameters.contact_rate * copy.days_infectious
    chance, samples, error = min(r0 / (contacts or r0), 1), list[_Sample](), math.inf
    slope = _USUAL_SLOPE
    while error > WANTED_ERROR:
        cases = sum(sample.cases for sample in samples)
        if error <= WORST_ERROR and (copy.runs >= MOST_RUNS or cases >= MOST_CASES):
            break
        if copy.runs >= MOST_RUNS or cases >= 10 * MOST_CASES:
            raise Unmeasurable(f"its {cases:,} first cases leave it too uncertain")
        # Samples grow as they close in, up to as many as the error still needs.
        growth = min((error / WANTED_ERROR) ** 2 - 1, 2) if error < math.inf else 0.5
        counts = np.array(copy.infections(chance, 100 + int(cases * growth), slope))
        samples.append(_Sample(chance, len(counts), counts.sum(), counts @ counts))
        line, spread = _local_line(samples)
        miss, slope = math.log(r0) - line[0], min(max(line[1], 0.1), 1)
        if (chance == 1 and miss > 0) or (chance == LEAST_CHANCE and miss < 0):
            error = math.sqrt(spread[0, 0])
            if abs(miss) > WORST_ERROR + 3 * error * (error > WANTED_ERROR):
                raise _unreachable(r0, samples)
            continue
        step = float(np.clip(miss / slope, -3, 1))
        wanted = min(max(chance * math.exp(step), LEAST_CHANCE), 1)
        along = np.array([1, math.log(wanted / chance)])
        is_near = abs(miss - slope * along[1]) < WANTED_ERROR and abs(along[1]) < 0.2
        chance, error = wanted, math.sqrt(along @ spread @ along) if is_near else math.inf
    return chance


def _local_line(samples: list[_Sample]) -> tuple[np.ndarray, np.ndarray]:
    """The height and slope of log R against log chance at the last sample, and their covariance.

    The slope is 1 where every contact is new, and nears 0 as a case's neighbours are used up.
    """
    chance, cases, infections, squares = np.array(samples).T
    distance = np.log(chance / chance[-1])
    # Half an infection keeps the logarithm finite. The spread is pooled, as small samples vary.
    mean, near = (infections + 0.5) / cases, np.exp(-4 * distance**2)
    variation = (near @ (squares + 0.5)) / (near @ (cases * mean**2)) - 1
    variance = np.maximum(max(variation, 0.01) / cases, 0.25 / (infections + 0.5) ** 2)
    weight = 1 / (variance + (0.15 * distance**2) ** 2)  # the line is only locally straight
    design = np.column_stack([np.ones(len(samples)), distance])
    prior = np.diag([0, 1 / 0.25**2])
    spread = np.linalg.inv(design.T * weight @ design + prior)
    return spread @ (design.T * weight @ np.log(mean) + prior @ [0, _USUAL_SLOPE]), spread


def _unreachable(r0: float, samples: list[_Sample]) -> InputError:
    chance = samples[-1].chance
    _, cases, infections, _ = np.sum([one for one in samples if one.chance == chance], axis=0)
    way_on = "Lower it, or give people more contacts." if chance == 1 else "Another rule infects."
    return InputError(
        f"An R0 of {r0:g} cannot be reached: with a transmission_probability of {chance:.0f}, a"
        f" first case infects about {infections / cases:.2g} people here. {way_on}"
    )


class _SusceptibleCopy:
    """A scenario with no cases and nobody recovered, whose rules stay as they are on `day`."""

    def __init__(self, front: Revisable, scenario: Setup, day: float) -> None:
        layers = scenario.structure.layers.values()
        is_hosted = any(isinstance(layer.contacts, HostFunction) for layer in layers)
        if is_hosted or (scenario.maker and scenario.maker.hosts):
            raise Unmeasurable("your own model decides who meets whom", way_on="r0")
        self.parameters, self.runs, self._front = scenario.parameters, 0, front
        self._scenario, self._day, plan = scenario, day, scenario.plan
        rules, size = plan.rules, scenario.population
        self.days_infectious = (
            days_infectious(rules) if rules.course else min(self.parameters.infectious_days(), 30)
        )
        is_slow = any(map(gives_contacts, scenario.behaviours)) and not own_code(scenario)
        most = MOST_MOVING if is_slow else MOST_PEOPLE
        self._size = size if scenario.structure.ids else min(size, most)
        cases = [one for one in plan.placed if rules.compartments[one.compartment].infected]
        self._first_cases = sum(one.number for one in cases) or 1
        shares = [one.number / self._first_cases for one in cases] or [1]
        drawn = np.random.default_rng(0).choice(len(shares), 1000, p=shares)
        self._sorts = itertools.cycle([cases[k].becomes if cases else None for k in drawn])
        ill = {one.name for one in rules.compartments if one.infected or one.recovered}
        seeds = [
            dataclasses.replace(one, count=one.count * self._size // size) if not one.ids else one
            for one in scenario.seeds
            if one.compartment not in ill
        ]
        self._values: dict[str, Any] = overridden_by(front.given, self.parameters.chosen()) | {
            "maker": scenario.maker,
            "engine": "agents",
            "population": self._size,
            "infected": 0,
            "seeds": seeds,
            "changes": (),
            "dt": None,
            "replicates": None,
            "contacts": scenario.structure,
            "behaviours": [_held(one, day) for one in scenario.behaviours],
        }
        load_if_cached()

    def infections(self, chance: float, wanted: int, slope: float) -> list[float]:
        """By each of at least `wanted` first cases, unless the runs are used up."""
        scenario = self._front.of(self._values | {"transmission_probability": chance})
        _check_infectors_are_known(scenario.plan.phases[0])
        density, may_remember = _batches_of(scenario)
        counts: list[float] = []
        while not counts or (len(counts) < wanted and self.runs < MOST_RUNS):
            self.runs += 1
            start = start_made if scenario.maker else Town
            model = start(scenario.replace(seed=self.runs), False)
            people = susceptibles(model)
            # Where a run has only one batch, a small population needs more of them in it.
            fewest = min(0.03 * people, 30) if may_remember else 0
            at_once = max(round(max(density * people, fewest)), 1)
            self._hold(model, at_once)
            # One draw of a network must not decide the answer.
            most = 0 if may_remember else min(wanted - len(counts), self._size // 2)
            # A loss for a moment costs as a lower chance does, by `slope`. One for good costs 1.
            trial = Trial(model, loss=(slope + 1) / 2)
            with paused_collection():
                trial.run(self._sorts, at_once, max(most, at_once))
            counts += trial.counts
        return counts

    def _hold(self, model: EpidemicBase, at_once: int) -> None:
        """Triggers and functions of `today` read the scenario's own first row, as in the table."""
        plan, simulation, day = self._scenario.plan, model.simulation, int(self._day)
        (subgroups, loads, people), count = plan.start(), plan.rules.subgroups.count
        tally = Tally.empty(plan.rules, day, float, day)
        tally.people[0] = np.bincount(subgroups, people, count)
        tally.load[0] = np.bincount(subgroups, people * loads, count)
        shares = self._size / self._scenario.population, at_once / self._first_cases
        held = _HeldSchedule(simulation.phase, self._day, *shares)
        held.reporters = simulation.schedule.reporters
        # Functions of a person go on reading the day from the schedule that is replaced.
        for schedule in (simulation.schedule, held):
            Schedule.begin_day(schedule, day, tally)
        simulation.schedule = held


class _HeldSchedule(Schedule):
    """Time stands still in it. Supplies are scaled to the copy's `people`, or to its `cases`."""

    def __init__(self, phase: Phase, time: float, people: float, cases: float) -> None:
        super().__init__(phase)
        self._time, self._shares = time, (people, cases)

    def begin_day(self, day: int, tally: Tally) -> None:
        pass

    def hazards(self, now: float) -> list[Hazard]:
        return super().hazards(self._time)

    def next_switch(self, now: float) -> float:
        starts = [row.supply.first_day for row in self.phase.supplies if row.supply]
        return min((day + (math.floor(now - day + 1e-9) + 1) for day in starts), default=math.inf)

    def pools(self, now: float, hazards: list[Hazard]) -> list[Pool]:
        infected, (people, cases) = self.phase.rules.subgroups.attribute("infected"), self._shares
        shares = (cases if infected[one.transition.actors].all() else people for one in hazards)
        scaled = [h._replace(rate=h.rate * share) for h, share in zip(hazards, shares, strict=True)]
        return super().pools(now, scaled)


def _held(behaviour: Behaviour, day: float) -> Behaviour:
    """One that reacts looks at the clock itself, so it is made to hold always or never."""
    if not (isinstance(behaviour, TimedBehaviour) and overridden(behaviour)):
        return behaviour
    return dataclasses.replace(behaviour, start=0, end=None if behaviour.active(day) else 0)


def _check_infectors_are_known(phase: Phase) -> None:
    infected = phase.rules.subgroups.attribute("infected")
    for row in phase.transitions:
        infects = infected[row.target[row.movers & ~infected]].any()
        if infects and (row.density or (row.partners is not None and imports(row, infected))):
            raise Unmeasurable(f"the rule {row.name!r} infects people with no case for an infector")


def _batches_of(scenario: Setup) -> tuple[float, bool]:
    """The share of people who are first cases at once, and whether a run has only one such batch.

    Fewer get in each other's way less. If users' code may keep a state, later cases are not first.
    """
    formulas = [one for row in scenario.plan.transitions for one in row.formulas]
    stateless = {id(one.function) for one in formulas if "model" not in one.arguments}
    may_remember = bool(own_code(scenario) - stateless)
    if scenario.person_class or any(map(gives_contacts, scenario.behaviours)):
        return 0.03, may_remember  # everyone takes time each day, ill or not
    reacts = any(map(overridden, scenario.behaviours)) or scenario.maker
    reacts = reacts or any("model" in one.arguments for one in formulas)
    return 0.1 if scenario.structure.is_well_mixed and not reacts else 0.005, may_remember
