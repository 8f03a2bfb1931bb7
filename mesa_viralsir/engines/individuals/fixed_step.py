"""The paper's Monte Carlo scheme, which takes the place of the clocks when a scenario has a `dt`.

A rule comes up with chance frequency × dt. All of a step's candidates are drawn from the state at
its start, and dated at its end. Contacts are attempted first and the rest in random order.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from mesa_viralsir.engines.individuals.agenda import Candidates
from mesa_viralsir.engines.individuals.decisions import Host
from mesa_viralsir.engines.individuals.dispatcher import Dispatcher
from mesa_viralsir.engines.individuals.loop.partners import neighbour_at
from mesa_viralsir.engines.individuals.loop.random_streams import draw, uniform, uniform_at
from mesa_viralsir.engines.individuals.loop.state import ALONE, MIXED, NETWORK, NONE, OUTSIDE
from mesa_viralsir.engines.individuals.rate_update import RateUpdater
from mesa_viralsir.engines.individuals.waits import draws_in, keys_in
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.hazards import Hazard
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.schedule import Schedule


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
            highest = _highest(hazard, occupied)
            _check_frequency(dt, hazard, highest, highest)


def _highest(hazard: Hazard, occupied: np.ndarray) -> float:
    """The highest frequency that anyone in the `occupied` subgroups has, at a density of 1."""
    weight = hazard.weight * np.append(occupied, True)
    if hazard.meeting is not None:
        meeting = hazard.meeting.max(1, where=occupied, initial=0)
        weight = weight[hazard.transition.actor_subgroups] * meeting
    return hazard.rate / hazard.folded * weight.max(initial=0)


def _check_frequency(
    dt: float, hazard: Hazard, frequency: float, bound: float, when: str = ""
) -> None:
    """The step that it advises would also do for a frequency of `bound`."""
    if frequency * dt > 1 + 1e-12:
        safe = math.floor(1e4 / max(frequency, bound)) / 1e4
        raise InputError(
            f"dt = {dt:g} is too long for the rule {hazard.transition.name!r}{when}:"
            f" frequency × dt is {frequency * dt:.3g}, above 1."
            f" Use dt = {safe:g} or less, or leave dt out."
        )


class FixedStep:
    """The step that is under way, which `began` when the last one was taken."""

    def __init__(
        self, dt: float, dispatcher: Dispatcher, rates: RateUpdater, rules: Rules, host: Host
    ) -> None:
        self.dt, self.began, self._seating = dt, 0.0, rates.seating
        self._dispatcher, self._rates, self._host = dispatcher, rates, host
        self._population, self._total = rules.population, rules.total
        self._checked = b""  # the subgroups that were occupied at the last check

    @property
    def end(self) -> float:
        """No step runs past the end of a day."""
        end, day = self.began + self.dt, math.floor(self.began) + 1
        return end if end < day - 1e-9 else float(day)

    def check(self, has_new_hazards: bool) -> None:
        """Users' code can put people anywhere, so the run is checked for who is there now."""
        occupied = self._dispatcher.arrays.subgroups["people"][:-2] > 0
        if has_new_hazards or occupied.tobytes() != self._checked:
            _check_hazards(self.dt, self._rates.hazards.values(), occupied)
            self._checked = occupied.tobytes()

    def take(self) -> dict[int, Candidates]:
        """End the step now, and return its candidates by the number of their transition."""
        self.check(has_new_hazards=False)
        registers, found = self._dispatcher.registers, {}
        subgroup = self._dispatcher.arrays.people.subgroup[: registers.size].astype(np.intp)
        for number, hazard in self._rates.hazards.items():
            if not hazard.transition.supply and (drawn := self._draw(number, hazard, subgroup)):
                found[number] = drawn
        self.began = registers.now
        return found

    def _draw(self, number: int, hazard: Hazard, subgroup: np.ndarray) -> Candidates | None:
        transition, arrays = hazard.transition, self._dispatcher.arrays
        if transition.wait:
            return self._turns(hazard, transition.wait.days, subgroup)
        stream, chance = self._rates.streams.stream(transition, "step"), self._chances(hazard)
        if transition.arrives:
            return self._arrivals(hazard, stream, chance[OUTSIDE])
        if not chance[:-1] @ arrays.subgroups["people"][:-2]:
            return None
        finds = self._dispatcher.view.laws[number].finds
        actor = np.flatnonzero((chance > 0)[subgroup])
        keys, trial = self._keys(hazard, stream, actor), np.zeros(len(actor), np.int64)
        if finds == NETWORK:
            # Someone with k times the mean person's ties has k trials, rounded up.
            trials = np.ceil(self._strength(number, actor) - 1e-9).astype(int)
            trial = np.arange(trials.sum(), dtype=np.int64)
            trial -= np.repeat(trials.cumsum() - trials, trials)
            actor, keys = actor.repeat(trials), draw(keys.repeat(trials), trial)
        seats = max(self._total, len(subgroup)) if finds == MIXED else self._total
        boost = self._seating.boost(transition)
        if boost != 1 or self._seating.present != self._total:
            frequency = _highest(hazard, arrays.subgroups["people"][:-2] > 0) * boost
            frequency *= seats / self._total
            _check_frequency(self.dt, hazard, frequency, frequency, f" on day {self.began:.4g}")
        if not boost:
            return None
        thinning = uniform(keys) / (chance[subgroup[actor]] * (boost * seats / self._total))
        highest = 1 if hazard.meeting is None else hazard.meeting.max()
        if not len(kept := np.flatnonzero(thinning < hazard.ceiling * highest)):
            return None
        actor, thinning, keys = actor[kept], thinning[kept], keys[kept]
        toss, order = uniform_at(keys, 1), uniform_at(keys, 2)
        if finds == ALONE:
            return Candidates(actor, np.full(len(actor), NONE), thinning, toss, order)
        if finds == MIXED:
            partner = (toss * seats).astype(int)
        elif finds == NETWORK:
            partner = self._neighbours(number, actor, trial[kept] + toss)
        else:
            partner = self._nearby(transition.layer, actor, toss)
        is_there = (partner != NONE) & (partner < len(subgroup))
        rows = arrays.subgroup_laws["meeting_row"][number, subgroup[actor]]
        weight = arrays.partners.pair_weights[rows, subgroup[partner * is_there]] * is_there
        met = thinning < hazard.ceiling * weight
        thinning = thinning[met] / weight[met]
        return Candidates(actor[met], partner[met], thinning, toss[met], order[met] - 1)

    def _turns(self, hazard: Hazard, days: float, subgroup: np.ndarray) -> Candidates:
        """Those whose staggered wait ends within this step."""
        actor, arrays = np.flatnonzero(hazard.weight[subgroup]), self._dispatcher.arrays
        keys = keys_in(arrays, self._rates.streams.stream(hazard.transition, "step"), actor)
        times = np.array([[self.began], [self._dispatcher.registers.now]])
        before, after = np.floor(times / days - uniform_at(keys, 0))
        actor, keys = actor[after > before], draw(keys[after > before], self._moment + 1)
        return Candidates(
            actor, np.full(len(actor), NONE), *(uniform_at(keys, k) for k in range(3))
        )

    @property
    def _moment(self) -> int:
        return round(self.began * 1e6)

    def _keys(self, hazard: Hazard, stream: int, actor: np.ndarray) -> np.ndarray:
        """A case's steps count from their infection, as their draws do in continuous time."""
        arrays = self._dispatcher.arrays
        keys = keys_in(arrays, stream, actor)
        if not arrays.subgroups["infected"][hazard.transition.actor_subgroups].all():
            return draw(keys, self._moment)
        arrays.firings["draws"][stream, actor] = draws = draws_in(arrays, stream, actor) + 1
        return draw(keys, draws)

    def _arrivals(self, hazard: Hazard, stream: int, chance: float) -> Candidates | None:
        view = self._dispatcher.view
        key = view.people.key[OUTSIDE] ^ view.streams[stream].key
        rng = np.random.default_rng(draw(key, self._moment))
        if not (count := rng.poisson(chance * self._population * hazard.ceiling)):
            return None
        thinning, toss, order = rng.random((3, count))
        actor, partner = np.full(count, OUTSIDE), np.full(count, NONE)
        return Candidates(actor, partner, thinning * hazard.ceiling, toss, order)

    def _chances(self, hazard: Hazard) -> np.ndarray:
        """For each subgroup, of coming up in this step."""
        density, weight = hazard.transition.density, hazard.weight
        now, subgroups = self._dispatcher.registers.now, self._dispatcher.arrays.subgroups[:-2]
        if density is not None:
            people, compartment = subgroups["people"], subgroups["compartment"]
            if density.weights is None:
                counted = np.append(
                    np.bincount(compartment.astype(np.intp), people)[compartment], 0
                )
            else:
                counted = people @ density.weights
            weight = weight * counted / self._seating.present
            highest = weight[:-1].max(where=people > 0, initial=0) * hazard.rate / hazard.folded
            if highest * self.dt > 1:
                bound = _highest(hazard, people > 0)
                _check_frequency(self.dt, hazard, highest, bound, f" on day {now:.4g}")
        return weight * (hazard.rate * (now - self.began))

    def _strength(self, number: int, people: np.ndarray) -> np.ndarray:
        """The total weight of each one's edges, over the mean person's."""
        partners = self._dispatcher.arrays.partners
        rows = self._dispatcher.view.laws[number].first_row + people
        ends, strength = partners.edge_starts[rows + 1], np.zeros(len(people))
        has_ties = ends > partners.edge_starts[rows]
        strength[has_ties] = partners.strength[ends[has_ties] - 1]
        return strength

    def _neighbours(self, number: int, people: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Whoever is at each point along a person's edges. A point past the last meets nobody."""
        view, shares = self._dispatcher.view, points / self._strength(number, people)
        pairs = zip((view.laws[number].first_row + people).tolist(), shares.tolist(), strict=True)
        return np.array(
            [neighbour_at(view.partners, row, share) if share < 1 else NONE for row, share in pairs]
        )

    def _nearby(self, layer: str, people: np.ndarray, toss: np.ndarray) -> np.ndarray:
        pairs = zip(people.tolist(), toss.tolist(), strict=True)
        return np.array([self._host.meets(person, layer, share) for person, share in pairs])
