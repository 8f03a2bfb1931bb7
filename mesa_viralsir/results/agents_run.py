"""The agents engine, with the same controls as a run of the counts engine."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.engines.table_runs import Progress
from mesa_viralsir.plugin.model import ViralSIR
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.tally import Tally

STRETCH = 1_000_000  # person-days between reports of progress


class AgentsRun:
    def __init__(self, model: EpidemicBase) -> None:
        self.model = model

    @property
    def day(self) -> int:
        return self.model.day

    @property
    def tally(self) -> Tally:
        return self.model.simulation.tally

    @property
    def schedule(self) -> Schedule:
        return self.model.simulation.schedule

    def advance(self, until: int, progress: Progress | None = None) -> None:
        """Run to day `until`, telling `progress` how far it has got."""
        model = self.model
        stretch = max(1, STRETCH // len(model.simulation.people))
        is_watched = model.is_watched or type(model) is not ViralSIR
        while model.day < until:
            if is_watched:
                next_day(model)
            else:
                model.run_unwatched(min(model.day + stretch, until))
            if progress:
                progress(model.day)

    def census(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Subgroups, loads and how many people have each pair now."""
        simulation = self.model.simulation
        return (
            simulation.people.subgroups.astype(int),
            simulation.loads().copy(),
            np.ones(len(simulation.people)),
        )

    def stages(self) -> dict[Any, np.ndarray]:
        """For each wait, the stage of each entry of the census."""
        return self.model.simulation.stages()

    def columns(self) -> dict[str, np.ndarray]:
        """The series so far, with users' reporters."""
        if not self.model.daily_rows.has_reporters:
            return {name: np.array(rows) for name, rows in self.model.daily_rows.model_vars.items()}
        frame = self.model.daily_rows.get_model_vars_dataframe()
        return {name: column.to_numpy() for name, column in frame.items()}

    def total(self, counter: str) -> float:
        """A cumulative column's present value."""
        return self.model.daily_rows.today[counter]
