"""Choosing the first cases."""

from __future__ import annotations

import numpy as np

from macro.table import NOBODY
from mesa_viralsir.agents.roster import Roster
from mesa_viralsir.engines.individuals.history import SEED
from mesa_viralsir.engines.individuals.scheduler import Simulation
from mesa_viralsir.transitions.plan import Placed, too_few


def place_seeds(simulation: Simulation, roster: Roster, all_placed: list[Placed]) -> None:
    """Each draws in a random order of its own, so more seeds include fewer.

    With one order for all, those drawn later would be short of whoever the earlier were drawn from.
    """
    people, rules = simulation.people, simulation.phase.rules
    subgroups, taken = rules.subgroups, np.zeros(len(people), bool)
    for placed in all_placed:
        if placed.ids is not None:
            chosen = np.array([roster.find(one) for one in placed.ids])
        else:
            strata = subgroups.matching(placed.where)
            order = people.ranking(SEED, *([] if strata.all() else [strata.tobytes().hex()]))
            eligible = strata[subgroups.stratum] & subgroups.attribute("alive")
            order = order[eligible[people.subgroups[order]] & ~taken[order]]
            if len(order) < placed.number:
                raise too_few(placed, len(order))
            # They are drawn from the susceptible, and from the others only if those are too few.
            is_other = subgroups.compartment[people.subgroups[order]] != 0
            chosen = order[is_other.argsort(kind="stable")[: placed.number]]
        taken[chosen] = True
        people.tracked[chosen] |= roster.tracking.includes_seeds
        for person in chosen.tolist():
            simulation.load(person)
            simulation.move(person, placed.compartment, placed.load, SEED, NOBODY, placed.becomes)
