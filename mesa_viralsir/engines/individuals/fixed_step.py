"""The paper's Monte Carlo scheme, which takes the place of the clocks when a scenario has a `dt`.

A rule comes up with chance frequency × dt. All of a step's candidates are drawn from the state at
its start, and dated at its end. Contacts are attempted first and the rest in random order.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from mesa_viralsir.engines.individuals.decisions import Host
from mesa_viralsir.engines.individuals.firings import Candidates, Firings
from mesa_viralsir.engines.individuals.loop.partners import neighbour_at
from mesa_viralsir.engines.individuals.loop.random_streams import draw, uniform, uniform_at
from mesa_viralsir.engines.individuals.loop.state import NONE, OUTSIDE, Finds
from mesa_viralsir.engines.individuals.rate_update import RateUpdater
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.transition import Hazard, Transition


def check_plan(dt: float, plan: Plan, days: int) -> None:
    """Refuse `dt` before the run, if it is too long for anyone whom the rules can lead to."""
    occupied = _reachable(plan)
    for day in [0, *(day for day in plan.switch_days if day < days)]:
        phase = plan.phase_at(day)
        # The hazards of a daily phase are known only on the day, and are checked then.
        if not phase.is_daily:
            _check_hazards(dt, Schedule(phase).hazards(day), occupied)
    if dt > 1:
        raise InputError(f"dt = {dt:g} is longer than a day, which is one step of the model.")


def _reachable(plan: Plan) -> np.ndarray:
    """The subgroups that people start in, and those that the rules can take them to."""
    subgroups, _, people = plan.start()
    found = np.bincount(subgroups, people, plan.rules.subgroups.count) > 0
    stratum, compartment = plan.rules.subgroups.stratum, plan.rules.subgroups.compartment
    newcomers = np.isin(stratum, stratum[found]) & (compartment == 0)
    transitions = [one for one in plan.transitions if one.amount and one.probability]
    count = 0
    while found.sum() > count:
        count = found.sum()
        for one in transitions:
            if one.arrives:
                found[one.target[newcomers]] = True
            elif (one.actors & found).any():
                found[one.target[one.movers & found]] = True
    return found


def _check_hazards(dt: float, hazards: Iterable[Hazard], occupied: np.ndarray) -> None:
    """A rule with a density is checked at each step, when that is known."""
    for hazard in hazards:
        if hazard.transition.density is None and not hazard.transition.supply:
            _check(dt, hazard, occupied)


def _check(
    dt: float, hazard: Hazard, occupied: np.ndarray, factor: np.ndarray | float = 1, when: str = ""
) -> None:
    """Its weights are multiplied by `factor`. The step that it advises would also do without."""
    if (frequency := _highest(hazard, hazard.weight * factor, occupied)) * dt > 1 + 1e-12:
        safe = math.floor(1e4 / max(frequency, _highest(hazard, hazard.weight, occupied))) / 1e4
        raise InputError(
            f"dt = {dt:g} is too long for the rule {hazard.transition.name!r}{when}:"
            f" frequency × dt is {frequency * dt:.3g}, above 1."
            f" Use dt = {safe:g} or less, or leave dt out."
        )


def _highest(hazard: Hazard, weight: np.ndarray, occupied: np.ndarray) -> float:
    """The highest frequency that anyone in the `occupied` subgroups has."""
    weight = weight * np.append(occupied, True)
    if hazard.meeting is not None:
        meeting = hazard.meeting.max(1, where=occupied, initial=0)
        weight = weight[hazard.transition.actor_subgroups] * meeting
    return hazard.rate / hazard.folded * weight.max(initial=0)


class FixedStep:
    """The step that is under way, which `began` when the last one was taken."""

    def __init__(self, dt: float, rates: RateUpdater, population: int, host: Host) -> None:
        self.dt, self.began, self._population = dt, 0.0, population
        self._rates, self._seating, self._host = rates, rates.seating, host
        self._dispatcher, self._arrays = rates.seating.dispatcher, rates.seating.dispatcher.arrays
        self._checked = b""  # the subgroups that were occupied at the last check

    @property
    def end(self) -> float:
        """No step runs past the end of a day."""
        end, day = self.began + self.dt, math.floor(self.began) + 1
        return end if end < day - 1e-9 else float(day)

    def check(self, has_new_hazards: bool) -> None:
        """Users' code can put people anywhere, so the run is checked for who is there now."""
        occupied = self._arrays.subgroups["people"][:-2] > 0
        if has_new_hazards or occupied.tobytes() != self._checked:
            _check_hazards(self.dt, self._rates.hazards.values(), occupied)
            self._checked = occupied.tobytes()

    def take(self) -> dict[int, Candidates]:
        """End the step now, and return its candidates by the number of their transition."""
        self.check(has_new_hazards=False)
        registers, found = self._dispatcher.registers, {}
        subgroup = self._arrays.people.subgroup[: registers.size].astype(np.intp)
        for number, hazard in self._rates.hazards.items():
            if not hazard.transition.supply and (drawn := self._draw(number, hazard, subgroup)):
                found[number] = drawn
        self.began = registers.now
        return found

    def _draw(self, number: int, hazard: Hazard, subgroup: np.ndarray) -> Candidates | None:
        transition, arrays, seating = hazard.transition, self._arrays, self._seating
        firings, people = self._rates.streams.stream(transition, "step"), arrays.subgroups["people"]
        if transition.wait:
            return self._turns(firings, hazard.weight[subgroup], transition.wait.days)
        now, density = self._dispatcher.registers.now, self._density(hazard)
        chance = hazard.weight * density * (hazard.rate * (now - self.began))
        if transition.arrives:
            return self._arrivals(firings, chance[OUTSIDE], hazard.ceiling)
        finds = seating.search(transition).finds
        seats = max(seating.total, len(subgroup)) if finds == Finds.MIXED else seating.total
        boost = seating.boost(transition) * seats / seating.total
        if not (boost and chance[:-1] @ people[:-2]):
            return None
        if transition.density or seating.boost(transition) != 1 or seating.present != seating.total:
            _check(self.dt, hazard, people[:-2] > 0, density * boost, f" on day {now:.4g}")

        actor = np.flatnonzero((chance > 0)[subgroup])
        # A case's steps count from their infection, as their draws do in continuous time.
        are_cases = arrays.subgroups["infected"][transition.actor_subgroups].all()
        keys = draw(firings.keys(actor), firings.next_draws(actor) if are_cases else self._moment)
        trial = np.zeros(len(actor), np.int64)
        if finds == Finds.NETWORK:
            # Someone with k times the mean person's ties has k trials, rounded up.
            trials = np.ceil(seating.strengths(transition.layer, actor) - 1e-9).astype(int)
            trial = np.arange(trials.sum(), dtype=np.int64)
            trial -= np.repeat(trials.cumsum() - trials, trials)
            actor, keys = actor.repeat(trials), draw(keys.repeat(trials), trial)
        thinning = uniform(keys) / (chance[subgroup[actor]] * boost)
        highest = 1 if hazard.meeting is None else hazard.meeting.max()
        if not len(kept := np.flatnonzero(thinning < hazard.ceiling * highest)):
            return None
        actor, thinning, keys = actor[kept], thinning[kept], keys[kept]
        toss, order = uniform_at(keys, 1), uniform_at(keys, 2)
        if finds == Finds.ALONE:
            return Candidates.alone(actor, thinning, toss, order)

        if finds == Finds.MIXED:
            partner = (toss * seats).astype(int)
        else:
            partner = self._partners(transition, actor, trial[kept] + toss)
        is_there = (partner != NONE) & (partner < len(subgroup))
        rows = arrays.subgroup_laws["meeting_row"][number, subgroup[actor]]
        weight = arrays.partners.pair_weights[rows, subgroup[partner * is_there]] * is_there
        met = thinning < hazard.ceiling * weight
        thinning = thinning[met] / weight[met]
        return Candidates(actor[met], partner[met], thinning, toss[met], order[met] - 1)

    def _partners(
        self, transition: Transition, actor: np.ndarray, points: np.ndarray
    ) -> np.ndarray:
        """Whoever is at each point along an actor's contacts. Past the last is nobody."""
        (finds, first_row, _), layer = self._seating.search(transition), transition.layer
        if finds == Finds.NEARBY:
            pairs = zip(actor.tolist(), points.tolist(), strict=True)
            return np.array([self._host.meets(person, layer, at) for person, at in pairs])
        shares = points / self._seating.strengths(layer, actor)
        edges = self._dispatcher.view.partners
        pairs = zip((first_row + actor).tolist(), shares.tolist(), strict=True)
        return np.array([neighbour_at(edges, row, at) if at < 1 else NONE for row, at in pairs])

    def _turns(self, firings: Firings, weights: np.ndarray, days: float) -> Candidates:
        """Those whose staggered wait ends within this step."""
        keys = firings.keys(actor := np.flatnonzero(weights))
        times = np.array([[self.began], [self._dispatcher.registers.now]])
        before, after = np.floor(times / days - uniform_at(keys, 0))
        actor, keys = actor[after > before], draw(keys[after > before], self._moment + 1)
        return Candidates.alone(actor, *(uniform_at(keys, k) for k in range(3)))

    @property
    def _moment(self) -> int:
        return round(self.began * 1e6)

    def _arrivals(self, firings: Firings, chance: float, ceiling: float) -> Candidates | None:
        rng = np.random.default_rng(draw(int(firings.keys(OUTSIDE)), self._moment))
        if not (count := rng.poisson(chance * self._population * ceiling)):
            return None
        thinning, toss, order = rng.random((3, count))
        return Candidates.alone(np.full(count, OUTSIDE), thinning * ceiling, toss, order)

    def _density(self, hazard: Hazard) -> np.ndarray | float:
        """What it multiplies the weight of each subgroup by, and of arrivals."""
        if (density := hazard.transition.density) is None:
            return 1
        people, own = (self._arrays.subgroups[field][:-1] for field in ("people", "compartment"))
        if density.weights is not None:
            return people[:-1] @ density.weights / self._seating.present
        counted = np.bincount(own[:-1].astype(np.intp), people[:-1])
        return np.append(counted, 0)[own] / self._seating.present
