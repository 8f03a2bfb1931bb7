"""The results of many runs as one array: run × selection of people × column × day."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mesa_viralsir import Scenario, Trait, Trigger
from mesa_viralsir.results.runner import Outcome
from mesa_viralsir.transitions.tally import Tally, columns
from validation.reference import Reference
from validation.reference.rows import Row
from validation.reference.states import ROLES


class Layout:
    """Every column of a scenario's results, for everyone and for each value of each trait.

    A mean load is turned into a total, which an empty compartment has too.
    """

    def __init__(self, reference: Reference, names: Sequence[str]) -> None:
        self.names = [name for name in names if name != "day"]
        values = reference.traits.values
        self.selections: list[Any] = [
            (),
            *((t, v) for t in values if t != "home" for v in values[t]),
        ]
        self.strata = {stratum: place for place, stratum in enumerate(reference.traits.strata)}
        self.selects = np.array(
            [[not s or s in one for one in self.strata] for s in self.selections]
        )
        self.splits = {
            f"{column}_{value}": (self.selections.index((trait.name, value)), column)
            for trait in reference.declared[0].declared(Trait)
            for column in trait.columns
            for value in values[trait.name]
        }
        self.place = {name: place for place, name in enumerate(self.names)}
        self.triggers = [one.name for one in reference.declared[0].declared(Trigger)]

    def describe(self, selection: int, column: int, day: int) -> str:
        among = " where {} is {}".format(*self.selections[selection]) if selection else ""
        return f"{self.names[column]}{among} on day {day}"

    def of_engine(self, scenario: Scenario, outcomes: Sequence[Outcome]) -> np.ndarray:
        # All the runs as one long tally, since splitting each by itself costs more than running it.
        tallies: list[Any] = [outcome.tally for outcome in outcomes]
        shape = len(outcomes), scenario.days + 1
        parts: Any = [np.concatenate([tally[n] for tally in tallies]) for n in range(4)]
        joined = Tally(*parts)
        found = np.zeros((shape[0], len(self.selections), len(self.names), shape[1]))
        for place, selection in enumerate(self.selections):
            if selection:
                split = columns(scenario.rules, joined, dict([selection]))
                series = {name: split[name].reshape(shape) for name in split if name not in ROLES}
            else:
                series = {n: np.array([o.columns[n] for o in outcomes]) for n in self.names}
            for name in series.keys() & self.place.keys():
                values = series[name]
                if name.startswith("load_"):
                    values = np.nan_to_num(values) * series[name.removeprefix("load_")]
                found[:, place, self.place[name]] = values
        return self._without_repeats(found, [*self.triggers, *self.splits])

    def of_reference(self, runs: Sequence[list[Row]]) -> np.ndarray:
        found = np.zeros((len(runs), len(self.strata), len(self.names) + 1, len(runs[0])))
        for rows, into in zip(runs, found, strict=True):
            for row in rows:
                for (name, stratum), load in row.people:
                    into[self.strata[stratum], self.place.get(name, -1), row.day] += 1
                    into[self.strata[stratum], self.place.get(f"load_{name}", -1), row.day] += load
                for (name, stratum), count in row.counted.items():
                    into[self.strata[stratum], self.place.get(name, -1), row.day] += count
        found = np.einsum("as,rscd->racd", self.selects.astype(float), found[:, :, :-1])
        for name in self.place.keys() & {*runs[0][0].extra, *ROLES}:
            found[:, 0, self.place[name]] = [[row[name] for row in rows] for rows in runs]
        for name, (selection, column) in self.splits.items():
            found[:, 0, self.place[name]] = found[:, selection, self.place[column]]
        return found

    def _without_repeats(self, found: np.ndarray, names: list[str]) -> np.ndarray:
        found[:, 1:, [self.place[name] for name in names]] = 0
        return found
