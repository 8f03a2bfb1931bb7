"""Everyone as they are now, in one table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.agents.roster import Roster
from mesa_viralsir.engines.individuals.scheduler import Simulation
from mesa_viralsir.engines.individuals.spells import REASONS
from mesa_viralsir.engines.individuals.stories import id_array
from mesa_viralsir.model.formula import FULL_LOG10


def table_of_people(simulation: Simulation, roster: Roster) -> pd.DataFrame:
    rules, people, size = simulation.phase.rules, simulation.people, len(roster)
    loads, ids = simulation.loads()[:size].copy(), id_array(roster.ids())
    state, kinds, own = people.dispatcher.arrays.people, rules.subgroups, people.subgroups[:size]
    was_infected = ~np.isnan(simulation.first_infections()[:size])
    columns = {
        "compartment": np.array(rules.names)[kinds.compartment[own]],
        "alive": kinds.attribute("alive")[own],
        "infected": kinds.attribute("infected")[own],
        "viral_load": loads,
        "log10_load": loads * FULL_LOG10,
        "infected_at": np.where(was_infected, state.infected_at[:size], np.nan),
        "infector": ids.take(state.infector[:size], allow_fill=True),
        "infected_in": [simulation.layer_of_infection(index) for index in range(size)],
        "kept_apart": [REASONS.get(simulation.spells.reason(index)) for index in range(size)],
    }
    for name in sorted(roster.attributes):
        column = f"trait_{name}" if name in columns else name
        columns[column] = [roster.attribute(index, name) for index in range(size)]
    return pd.DataFrame(columns, pd.Index(ids, name="id"))
