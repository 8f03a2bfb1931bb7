"""The rules that a reproduction number cannot allow for.

The next-generation matrix knows only what each case does at a rate of its own, and follows people
only by their subgroup until they are infected. A route to infection that goes another way would be
left out in silence, so the number is then withheld.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.transition import Transition, is_personal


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
