"""A table's terms as the reactions of Gillespie's method, less the jumps that no count can show.

Most jumps only move a load that nothing will read again, such as that of someone who has
recovered. Particles report no loads, so such people are all kept in their cohort's first state.
"""

from __future__ import annotations

import numpy as np

from macro.table import NOBODY, Rates, Table
from mesa_viralsir.engines.particles.kernel import Reactions
from mesa_viralsir.transitions.states.tabulate import Tabulation


def lumped_states(tabulation: Tabulation) -> np.ndarray:
    """For each state, the one that stands for it: itself, wherever its load can have an effect."""
    table = tabulation.table
    reads = np.zeros(len(table.actor), bool)
    for transition, terms in tabulation.terms_of.items():
        reads[terms.terms] |= any(one is not transition.load for one in transition.formulas)
    differs = ((np.diff(table.places, axis=0) != 0) | (np.diff(table.shares, axis=0) != 0)).any(1)
    passes_on = np.bincount(table.term[1:], differs & (np.diff(table.term) == 0), len(reads)) > 0
    reads |= passes_on & (table.contact != NOBODY)
    matters = np.zeros(len(table.compartment) + 1, bool)  # the last is for arrivals
    while not matters[table.actor[reads]].all():
        matters[table.actor[reads]] = True
        reads |= passes_on & (matters[table.stay] | matters[table.target])
    states = np.arange(len(table.load))
    return np.where(matters[table.cohort], states, table.first[table.cohort])


def reactions_of(table: Table, rates: Rates, lumped: np.ndarray) -> Reactions:
    """Each term with each cohort that it meets, at the rate at which it changes something."""
    term, own, targets = table.term, table.sources(), table.targets()
    stays = lumped.take(targets, mode="clip") == own[:, np.newaxis]
    idle = stays & (table.contact[term] == NOBODY)[:, np.newaxis]
    idle[table.column[term] != NOBODY, 2:] = False
    idle[np.append(lumped, NOBODY)[own] != own] = True
    bounds = (table.shares * rates.chance[:, np.newaxis] * ~idle).cumsum(1)
    highest = np.zeros(len(table.actor))
    np.maximum.at(highest, term, bounds[:, -1])
    bounds /= np.where(highest > 0, highest, 1)[term, np.newaxis]

    # A column for each cohort as a partner, and a last one for no partner.
    weights = np.zeros((len(table.actor), len(table.compartment) + 1))
    contacts, crowded = table.contact != NOBODY, table.density != NOBODY
    weights[~contacts & ~crowded, -1] = 1
    weights[crowded, :-1] = table.densities[table.density[crowded]] / table.total
    weights[contacts, :-1] = rates.meeting[table.contact[contacts]] / table.total
    weights *= (rates.rate * highest)[:, np.newaxis]
    terms, partner = np.nonzero(weights)
    lands, meets = np.full(len(terms), NOBODY), contacts[terms]
    lands[meets] = table.first[table.lands[table.contact[terms[meets]], partner[meets]]]
    return Reactions(
        rate=weights[terms, partner],
        actor=whole(table.actor[terms]),
        partner=whole(partner),
        lands=whole(lands),
        first_row=whole(table.first_row[terms]),
        column=whole(table.column[terms]),
        bounds=bounds,
        targets=whole(targets),
    )


def whole(values: np.ndarray) -> np.ndarray:
    """As the compiled loop takes its integers."""
    return np.ascontiguousarray(values, np.int64)
