"""The agents engine, with the same controls as a run of the counts engine."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mesa_viralsir.agents.model import ViralSIR


class AgentsRun:
    def __init__(self, model: ViralSIR) -> None:
        self.model = model

    @property
    def day(self) -> int:
        return self.model.day

    def advance(self, until: int, progress: Callable[[int], object] | None = None) -> None:
        """Run to day `until`, telling `progress` each day."""
        while self.model.day < until:
            self.model.step()
            if progress:
                progress(self.model.day)

    def census(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Compartments, loads and how many people have each pair now."""
        people = self.model._people
        return np.array(people.compartment), np.array(people.load), np.ones(len(people))

    def columns(self) -> dict[str, np.ndarray]:
        """The series so far, with users' reporters."""
        frame = self.model.datacollector.get_model_vars_dataframe()
        return {name: column.to_numpy() for name, column in frame.items()}

    def total(self, counter: str) -> float:
        """A cumulative column's present value."""
        return self.model.datacollector.today[counter]
