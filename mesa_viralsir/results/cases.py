"""The tidy tables of a run's cases and tests, from its log."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.individuals.loop.state import ISOLATION
from mesa_viralsir.engines.individuals.stories import id_array


def table_of_tests(model: EpidemicBase) -> pd.DataFrame:
    history = model.simulation.history
    rows = history.results()
    return pd.DataFrame(
        {
            "time": rows["time"],
            "person": id_array(model.roster.ids()).take(rows["person"]),
            "test": pd.Categorical([name for name, _ in history.tests]).take(rows["test"]),
            **{name: rows[name] for name in ("load", "positive", "infected")},
        }
    )


def table_of_cases(model: EpidemicBase, tree: pd.DataFrame) -> pd.DataFrame:
    """`tree` is a `TransmissionTree`'s cases, which are in the log's order."""
    simulation, rules = model.simulation, model.rules
    moves, spells = simulation.history.records(), simulation.history.spells()
    kinds = simulation.people.dispatcher.arrays.subgroups
    infections = moves[simulation.people.infects(moves["left"], moves["entered"])]
    begun = pd.DataFrame({"person": infections["person"], "time": infections["time"]})

    def first_of(rows: np.ndarray, field: str = "time") -> pd.Series:
        """For each case, that of the first row from their infection up to the person's next."""
        own = pd.DataFrame({name: rows[name] for name in ("person", "time", field)})
        own = pd.merge_asof(own, begun.reset_index(names="case"), on="time", by="person")
        return own.groupby("case")[field].first().reindex(tree.index)

    def entering(flags: np.ndarray) -> np.ndarray:
        return moves[flags[moves["entered"]] > flags[moves["left"]]]

    def while_a_case(times: pd.Series) -> pd.Series:
        return times.mask(times > end)

    end = first_of(entering(~kinds["infected"]))
    is_falling = np.isin(kinds["compartment"], [rules.index("I2"), rules.index("H2")])
    peaks = entering(is_falling)
    isolated = (entering(kinds["isolated"]), spells[spells["reason"] == ISOLATION])
    onset = while_a_case(first_of(entering(kinds["symptomatic"])))
    parent = tree.parent.fillna(-1).to_numpy(int)

    def since_the_parent_s(times: pd.Series) -> pd.Series:
        return times - np.append(times, np.nan)[parent]

    table = tree.assign(
        infector=id_array(model.roster.ids()).take(infections["infector"], allow_fill=True),
        infector_load=simulation.history.infector_loads(),
        onset=onset,
        peak=first_of(peaks),
        peak_load=first_of(peaks, "load"),
        isolation=while_a_case(np.fmin(*map(first_of, isolated))),
        end=end,
        generation_interval=since_the_parent_s(tree.time),
        serial_interval=since_the_parent_s(onset),
    )
    for trait, values in rules.subgroups.values.items():
        codes = rules.subgroups.code(trait)[rules.subgroups.stratum[infections["entered"]]]
        column = f"trait_{trait}" if trait in table else trait
        table[column] = pd.Series(values).take(codes).to_numpy()
    if "symptomatic" in table:  # as they were infected, nobody was yet
        table["symptomatic"] = onset.notna()
    return table
