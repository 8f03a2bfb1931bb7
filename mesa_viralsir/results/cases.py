"""A run's cases and tests, from its log: their tidy tables, and who infected whom.

The columns are worked out without pandas, which the page in one file does not have.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from macro.table import NOBODY
from mesa_viralsir import doors
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.individuals.loop.state import ISOLATION
from mesa_viralsir.engines.individuals.stories import id_array
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.reading.cells import as_cell, csv_of_columns
from mesa_viralsir.results.plottable import Figure, Plottable

Columns = dict[str, np.ndarray]  # with people by their number in the simulation, or NOBODY
_PEOPLE = ("person", "infector")


def _up_to(time: float, rows: np.ndarray) -> np.ndarray:
    """A model may have run on since its result was taken."""
    return rows if time == np.inf else rows[rows["time"] <= time]


class _Cases:
    """The log's infections, and the case to which any other row belongs."""

    def __init__(self, model: EpidemicBase, until: float) -> None:
        self._model, self.moves = model, _up_to(until, model.simulation.history.records())
        self.kinds = model.simulation.people.dispatcher.arrays.subgroups
        self.rows = self.entering("infected")
        self.end = self.first_of(self.entering(~self.kinds["infected"]))

    def entering(self, flags: np.ndarray | str) -> np.ndarray:
        flags = self.kinds[flags] if isinstance(flags, str) else flags
        return self.moves[flags[self.moves["entered"]] > flags[self.moves["left"]]]

    def latest(self, people: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The case that each person had last begun at each time, or NOBODY."""
        count = len(self.rows)
        who = np.append(self.rows["person"], people)
        order = np.lexsort((np.append(self.rows["time"], times), who))
        is_case = order < count
        last = order[np.maximum.accumulate(np.where(is_case, np.arange(len(order)), 0))]
        found = np.empty(len(order), int)
        found[order] = np.where((last < count) & (who[last] == who[order]), last, NOBODY)
        return found[count:]

    def first_of(self, rows: np.ndarray, field: str = "time") -> np.ndarray:
        """For each case, that of the first row from their infection up to the person's next."""
        cases, first = np.unique(self.latest(rows["person"], rows["time"]), return_index=True)
        found = np.full(len(self.rows) + 1, np.nan)  # the last takes the rows of no case
        found[cases] = rows[field][first]
        return found[:-1]

    def while_a_case(self, times: np.ndarray) -> np.ndarray:
        return np.where(times > self.end, np.nan, times)

    def lineage(self) -> Columns:
        rows = self.rows
        parent = self.latest(rows["infector"], rows["time"])
        generations: list[int] = []
        for one in parent.tolist():
            generations.append(0 if one == NOBODY else generations[one] + 1)
        columns = {
            "person": rows["person"],
            "time": rows["time"],
            "parent": parent,
            "generation": np.array(generations, int),
            "offspring": np.bincount(parent + 1, minlength=len(parent) + 1)[1:],
            "finished": ~np.isnan(self.end),
        }
        if "" not in self._model.rules.layers:
            layers = [layer or None for _, layer in self._model.simulation.history.causes]
            columns["layer"] = np.array(layers, object)[rows["cause"]]
        return columns


def case_columns(model: EpidemicBase, until: float = np.inf) -> Columns:
    cases, log, rules = _Cases(model, until), model.simulation.history, model.rules
    columns, spells, subgroups = cases.lineage(), _up_to(until, log.spells()), rules.subgroups
    is_past_peak = np.isin(cases.kinds["compartment"], [rules.index("I2"), rules.index("H2")])
    peaks = cases.entering(is_past_peak)
    isolated = (cases.entering("isolated"), spells[spells["reason"] == ISOLATION])
    onset = cases.while_a_case(cases.first_of(cases.entering("symptomatic")))

    def since_the_parent_s(times: np.ndarray) -> np.ndarray:
        return times - np.append(times, np.nan)[columns["parent"]]

    columns |= {
        "infector": cases.rows["infector"],
        "infector_load": log.infector_loads()[: len(cases.rows)],
        "onset": onset,
        "peak": cases.first_of(peaks),
        "peak_load": cases.first_of(peaks, "load"),
        "isolation": cases.while_a_case(np.fmin(*map(cases.first_of, isolated))),
        "end": cases.end,
        "generation_interval": since_the_parent_s(columns["time"]),
        "serial_interval": since_the_parent_s(onset),
    }
    for trait, values in subgroups.values.items():
        codes = subgroups.code(trait)[subgroups.stratum[cases.rows["entered"]]]
        own = np.fromiter(values, object)[codes]
        columns[f"trait_{trait}" if trait in columns else trait] = own
    if "symptomatic" in columns:  # as they were infected, nobody was yet
        columns["symptomatic"] = ~np.isnan(onset)
    return columns


def result_columns(model: EpidemicBase, until: float = np.inf) -> Columns:
    """One row for each test."""
    log = model.simulation.history
    rows, names = _up_to(until, log.results()), np.array([name for name, _ in log.tests], object)
    columns = {"time": rows["time"], "person": rows["person"], "test": names[rows["test"]]}
    return columns | {name: rows[name] for name in ("load", "positive", "infected")}


def as_frame(model: EpidemicBase, columns: Columns) -> pd.DataFrame:
    ids, table = id_array(model.roster.ids()), pd.DataFrame(columns).infer_objects()
    for name in columns.keys() & _PEOPLE:
        table[name] = ids.take(columns[name], allow_fill=True)
    if "parent" not in columns:
        return table.astype({"test": "category"})
    table["parent"] = table.parent.astype("Int64").mask(table.parent == NOBODY)
    table["person"] = pd.Series(table.person.tolist())
    return table.rename_axis("case")


def as_csv(model: EpidemicBase, columns: Columns) -> str:
    def cells(name: str) -> Iterable[Any]:
        values = columns[name].tolist()
        if name in (*_PEOPLE, "parent"):
            values = [None if one == NOBODY else one for one in values]
        if name in _PEOPLE:
            values = [one if one is None else model.roster.id_of(one) for one in values]
        return (as_cell(one) if one == one else None for one in values)  # NaN is left empty

    numbers = [("case", range(len(columns["time"])))] if "parent" in columns else []
    return csv_of_columns([*numbers, *((name, cells(name)) for name in columns)])


class TransmissionTree(Plottable):
    """The cases of a model so far, numbered from 0 in order. A reinfection is a new case.

    Args:
        model: A `ViralSIR` or an `Epidemic`, on any day.
        until: An earlier day, to have the tree as it then was.

    Attributes:
        cases: Each one's person, time, parent case (missing for seeds and imports), generation,
            offspring, whether they have finished by recovering or dying, and any layer.

    >>> from mesa_viralsir import ViralSIR
    >>> model = ViralSIR(population=300, infected=5, days=20, rng=1)
    >>> model.run_model()
    >>> int(TransmissionTree(model).cases.parent.isna().sum())
    5
    """

    def __init__(self, model: EpidemicBase, until: float = np.inf) -> None:
        self.cases = as_frame(model, _Cases(model, until).lineage())
        self._days = min(model.now, until)

    @functools.cached_property
    def graph(self) -> nx.DiGraph:
        """A node for each case, with its row of `cases`, and an edge from each parent."""
        graph = nx.DiGraph()
        graph.add_nodes_from(self.cases.drop(columns="parent").to_dict("index").items())
        graph.add_edges_from((parent, case) for case, parent in self.cases.parent.dropna().items())
        return graph

    def offspring(self) -> pd.Series:
        """How many finished cases infected 0, 1, 2, … others."""
        counts = np.bincount(self.cases.offspring[self.cases.finished], minlength=1)
        return pd.Series(counts, name="cases").rename_axis("offspring")

    def generation_intervals(self) -> pd.Series:
        """For each case with a parent, the days from the parent's infection to their own."""
        parent, time = self.cases.parent.dropna(), self.cases.time
        return (time[parent.index] - time.to_numpy()[parent.to_numpy(int)]).rename("interval")

    def case_reproduction(self, window: float = 5) -> pd.DataFrame:
        """The mean offspring `r` of those infected in each `window` of days, by its first day.

        A cohort that has not `finished` can still infect more, so its `r` is too low.
        """
        window = Setting("", minimum=1e-3).read("window", window)
        cohorts = self.cases.groupby((self.cases.time // window * window).rename("day"))
        table = cohorts.agg(
            cases=("offspring", "size"), r=("offspring", "mean"), finished=("finished", "all")
        )
        return table.assign(finished=table.finished & (table.index < self._days - window + 1e-9))

    def plot(self, cases: int = 300) -> Figure:
        """The tree of the first `cases`, offspring, generation intervals and R over time."""
        first = self.cases.head(Setting("", minimum=1, whole=True).read("cases", cases))
        return doors.plot_tree(
            first, self.offspring(), self.generation_intervals(), self.case_reproduction()
        )

    def __repr__(self) -> str:
        return f"<transmission tree of {len(self.cases):,} cases>"
