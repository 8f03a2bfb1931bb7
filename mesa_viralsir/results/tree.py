"""Who infected whom."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from mesa_viralsir import doors
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.results.cases import as_frame, lineage_columns
from mesa_viralsir.results.plottable import Plottable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TransmissionTree(Plottable):
    """The cases of a model so far, numbered from 0 in order. A reinfection is a new case.

    Args:
        model: A `ViralSIR` or an `Epidemic`, on any day.

    Attributes:
        cases: Each one's person, time, parent case (missing for seeds and imports), generation,
            offspring, whether they have finished by recovering or dying, and any layer.

    >>> from mesa_viralsir import ViralSIR
    >>> model = ViralSIR(population=300, infected=5, days=20, rng=1)
    >>> model.run_model()
    >>> int(TransmissionTree(model).cases.parent.isna().sum())
    5
    """

    def __init__(self, model: EpidemicBase) -> None:
        self.cases, self._days = as_frame(model, lineage_columns(model)), model.now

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
