"""A plan's reproduction numbers, at its start and from day to day.

The next-generation matrix knows only what each case does at a rate of its own, and follows people
only by their subgroup until they are infected. A route to infection that goes another way would be
left out in silence, so it is an *obstacle*, and the number is withheld.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from macro.branching import Branching, NoNumber, mean_reproduction
from macro.table import Rates
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.transitions.plan import Phase, Plan
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.states.rates import RateMaker
from mesa_viralsir.transitions.states.tabulate import Tabulation
from mesa_viralsir.transitions.tally import Tally
from mesa_viralsir.transitions.transition import Transition, is_personal

WITHOUT_ISOLATION = {"r0", "r0_equilibrium", "r0_settled", "r0_of_first_cases", "r_initial"}


class EarlySpread:
    """Among a plan's first people, under the rules in force at `time`."""

    def __init__(self, plan: Plan, time: float = 0, most_states: float = math.inf) -> None:
        plan = Plan([0.0], [plan.phase_at(time)], plan.placed)
        try:
            tabulation = Tabulation(plan, loads=False)
        except InputError as error:  # it has too many states, or needs individuals
            raise NoNumber(str(error)) from error
        if len(tabulation.table.load) > most_states:
            raise NoNumber("the model has too many states")
        subgroups, loads, counts = plan.start()
        rules, day = plan.rules, int(time)
        tally = Tally.empty(rules, day, float, day)
        tally.people[0] = np.bincount(subgroups, counts, rules.subgroups.count)
        tally.load[0] = np.bincount(subgroups, counts * loads, rules.subgroups.count)
        self._schedule, self._time = Schedule(plan.phases[0]), time
        self._schedule.begin_day(day, tally)
        self._maker = RateMaker(tabulation)
        batches = (part.reshape(-1, rules.subgroups.strata) for part in (subgroups, loads, counts))
        start = np.array([tabulation.states(*batch) for batch in zip(*batches, strict=True)])
        self._branching = Branching(
            tabulation.table, self._rates, start, _ordinary(tabulation), course=tabulation.course
        )
        self._has_own_numbers = plan.has_own_numbers

    def number(self, name: str) -> float:
        """One that `Branching` has. Raises `NoNumber` if it cannot allow for some rule."""
        for reason in obstacles(self._schedule, self._time, name not in WITHOUT_ISOLATION):
            raise NoNumber(reason)
        if name == "extinction_probability" and self._has_own_numbers:
            raise NoNumber("cases differ by a Course or a Variable, so count it in an ensemble")
        return getattr(self._branching, name)()

    def caveats(self) -> Iterator[str]:
        """Where `r0` is not the only number that might be meant by R0."""
        r0, first = self.number("r0"), self.number("r0_of_first_cases")
        if not math.isclose(first, r0, rel_tol=0.01):
            yield (
                f"Under these rules, R0 = {r0:.3g} is that of the sort of case that spreads"
                f" fastest, such as a variant. Over the first cases as they are, it is {first:.3g}."
            )
        settled = self.number("r0_settled")
        if not math.isclose(settled, self.number("r0_equilibrium"), rel_tol=0.01):
            yield (
                f"Under these rules, R0 = {r0:.3g} is for the traits and susceptibility of day 0."
                f" Once births and the rules have moved them, it is {settled:.3g}."
            )

    def _rates(self, people: np.ndarray) -> Rates:
        tabulation = self._maker.tabulation
        sizes = tabulation.table.sizes(people)
        self._schedule.people = np.bincount(tabulation.subgroup, sizes, tabulation.subgroups.count)
        return self._maker.rates(self._schedule.hazards(self._time))


def _ordinary(tabulation: Tabulation) -> np.ndarray:
    """The share of each state, if all were in S."""
    subgroups = tabulation.subgroups
    in_s = np.flatnonzero(subgroups.compartment == 0)
    return tabulation.states(in_s, np.zeros(len(in_s)), subgroups.shares)


def importing(plan: Plan) -> Transition | None:
    """A rule, if there is one, by which cases arise without a case at hand."""
    infected = plan.rules.subgroups.infected
    return next((row for row in plan.transitions if imports(row, infected)), None)


def why_no_effective_reproduction(plan: Plan) -> str | None:
    """What keeps it from being worked out from the rules on some day, if anything does."""
    for phase in plan.phases:
        schedule = Schedule(phase)
        schedule.on_since = [0] * len(schedule.on_since)
        for time in (0, *phase.switch_days):
            for reason in obstacles(schedule, time, isolation=True):
                return reason
    return None


def effective_reproduction(plan: Plan, tally: Tally, first: int = 0) -> np.ndarray:
    """For each day from `first`, how many a new case would infect if all stayed as it is.

    It is NaN on the days when a rule is in force that it cannot allow for.
    """
    tabulation, schedule = Tabulation(plan, loads=False), Schedule(plan.phases[0])
    maker, ordinary = RateMaker(tabulation), _ordinary(tabulation)
    tally = tally._replace(flags=tally.flags.copy())
    subgroups = np.arange(plan.rules.subgroups.count)
    infected, found = plan.rules.subgroups.infected, []
    before = tabulation.states(subgroups, np.zeros(len(subgroups)), tally.people[0] * 1.0)
    cases, has_obstacles = np.zeros(len(subgroups)), why_no_effective_reproduction(plan)
    for day, (people, load) in enumerate(zip(tally.people, tally.load, strict=True)):
        schedule.phase = plan.phase_at(day)
        schedule.begin_day(day, tally)
        hazards, loads = schedule.hazards(day), load / np.maximum(people, 1e-300)
        # Once the last case is over, the number is that of cases like the last.
        cases = people * infected if (people * infected).any() else cases
        if day < first:
            continue
        if has_obstacles and any(obstacles(schedule, day, isolation=True)):
            found.append(np.nan)
            continue
        rates, start = maker.rates(hazards), tabulation.states(subgroups, loads, cases)
        early = Branching(
            tabulation.table,
            lambda _, rates=rates: rates,  # type: ignore[misc]
            start,
            ordinary,
            before,
            tabulation.course,
        )
        everyone = tabulation.states(subgroups, loads, people * 1.0)
        found.append(mean_reproduction(early.spread(everyone)))
    return np.array(found)


def obstacles(schedule: Schedule, time: float, isolation: bool) -> Iterator[str]:
    """The rules in force that have no rate for each case, which is all that the method knows."""
    subgroups = schedule.phase.rules.subgroups
    infected, isolated = subgroups.infected, subgroups.isolated
    rows = [row for row in schedule.phase.transitions if schedule.holds(row, time)]
    if not any(row.supply or _follows_today(row) or row.formulas for row in rows):
        return
    in_s = (subgroups.compartment == 0) & (subgroups.shares > 0)[subgroups.stratum]
    background = _background(rows, in_s, infected)
    for row in rows:
        if row.supply:
            changes = row.target != np.arange(subgroups.count)
            touched = row.actors & infected & (changes | (row.load is not None))
            matters = _bearing_on_spread(schedule.phase, background, infected)
            touched &= matters | matters[row.target]
            if (touched & (isolation | ~isolated[row.target] | isolated)).any():
                yield f"the rule {row.name!r} is a daily supply that acts on cases"
        if _follows_today(row) and imports(row, infected):
            yield f"the rule {row.name!r} infects people by a function of today, and not by a case"
    yield from _hidden_routes(rows, background, infected)


def _bearing_on_spread(phase: Phase, background: np.ndarray, infected: np.ndarray) -> np.ndarray:
    """The subgroups that act on others, and those from which one can get there uninfected."""
    found, moves = np.zeros(len(infected), bool), []
    for row in phase.transitions:
        if row.partners is not None:
            found |= row.actors
        if row.density:
            found |= row.actors if row.counted is None else row.counted
        by_others = row.partners is not None or row.density is not None
        # An imported case owes nothing to an earlier illness.
        is_import = (row.movers & background).any()
        is_infection = (by_others | is_import) & ~infected & infected[row.target]
        moves.append((row.movers & ~is_infection, row.target))
    while more := [new for who, to in moves if (new := who & found[to] & ~found).any()]:
        found |= np.any(more, axis=0)
    return found


def _hidden_routes(
    rows: Sequence[Transition], background: np.ndarray, infected: np.ndarray
) -> Iterator[str]:
    """Those that pass through people who are not infected yet, or not any more."""
    on_the_way, loaded = _on_the_way(rows, background, infected), np.zeros_like(infected)
    for row in (row for row in rows if row.load not in (None, 0) and not row.arrives):
        loaded[row.target[row.movers]] = True
    for row in (row for row in rows if not row.arrives):
        entering = row.movers & ~infected & (infected | on_the_way)[row.target]
        entering &= row.target != np.arange(len(infected))
        if not entering.any():
            continue
        if row.supply and not (row.movers & background).any():
            yield f"the rule {row.name!r} is a daily supply on the way from one case to the next"
        if _follows_today(row) and on_the_way[row.target[entering]].any():
            yield f"the rule {row.name!r} leads to infection by a function of today"
        chances = (row.probability, row.switch, *(factor.by for factor in row.factors))
        reads_load = row.partners is None and any(map(is_personal, chances))
        if reads_load and (entering & background & loaded).any():
            yield f"the rule {row.name!r} infects people by a load that they get while uninfected"


def _background(rows: Sequence[Transition], first: np.ndarray, infected: np.ndarray) -> np.ndarray:
    """The subgroups that people are sure to reach with no case about."""
    found, count = first.copy(), 0
    while found.sum() > count:
        count = found.sum()
        for row in rows:
            if not _follows_today(row) and _helpers(row, found).any():
                entered = row.target[first if row.arrives else row.movers & found]
                found[entered[~infected[entered]]] = True
    return found


def _on_the_way(
    rows: Sequence[Transition], background: np.ndarray, infected: np.ndarray
) -> np.ndarray:
    """The other uninfected subgroups that lead to a case, by falling ill or by passing it on."""
    found, count = infected.copy(), 0
    while found.sum() > count:
        count = found.sum()
        for row in (row for row in rows if not row.arrives):
            leads = row.movers & ~infected & found[row.target]
            if _helpers(row, background).any():
                found |= leads & ~background
            elif leads.any():
                found |= _helpers(row, ~background)
    return found & ~infected


def _helpers(row: Transition, among: np.ndarray) -> np.ndarray:
    """Those of `among` whose presence makes the row act. If it needs nobody's, that is all."""
    if row.partners is not None:
        return among & row.actors
    return among if row.counted is None else among & row.counted


def _follows_today(row: Transition) -> bool:
    return any("today" in formula.arguments for formula in row.daily)


def imports(row: Transition, infected: np.ndarray) -> bool:
    if row.partners is not None:
        infects = infected[row.target[row.partners & ~infected]].any()
        return bool(infects and (row.actors & ~infected).any())
    if row.counted is not None and not row.counted[~infected].any():
        return False
    return bool(infected[row.target[0 if row.arrives else row.actors & ~infected]].any())
