"""A series of observed counts, ready to be fitted."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mesa_viralsir.fitting.noise import Noise, Numbers
from mesa_viralsir.fitting.targets import Target


@dataclasses.dataclass(frozen=True, eq=False)
class ObservedSeries:
    """Each count is of its target's daily values, summed from after `since` up to `days`.

    For a level, `since` is therefore the day before. Where the counts are the positives among
    those `tested`, the target is a share of the living.
    """

    name: str
    meaning: str
    target: Target
    days: np.ndarray
    since: np.ndarray
    counts: np.ndarray
    tested: np.ndarray | None = None

    @property
    def pace(self) -> int:
        """The usual number of days from one count to the next."""
        return int(np.median(np.diff(self.days))) if len(self.days) > 1 else 1

    def noise(self, size: Numbers) -> Noise:
        return Noise(size) if self.tested is None else Noise(size, self.tested)

    def labels(self) -> pd.DataFrame:
        """The first columns of a table with its rows."""
        table = pd.DataFrame({"series": self.name, "of": self.meaning, "day": self.days})
        return table if self.tested is None else table.assign(tested=self.tested)

    def continued(self, until: int) -> ObservedSeries:
        """With more rows, but no more counts, at its usual pace and number tested."""
        days = np.arange(self.days[-1] + self.pace, until + 1, self.pace)
        length, tested = min(int(np.median(self.days - self.since)), self.pace), self.tested
        if tested is not None:
            tested = np.append(tested, np.full(len(days), np.median(tested).round()))
        since = np.append(self.since, days - length)
        return dataclasses.replace(
            self, days=np.append(self.days, days), since=since, tested=tested
        )


def rows_by_day(series: Sequence[ObservedSeries]) -> defaultdict[int, list[tuple[int, int]]]:
    """The number of each series that has a row on a day, and of that row."""
    found = defaultdict(list)
    for number, one in enumerate(series):
        for row, day in enumerate(one.days.tolist()):
            found[day].append((number, row))
    return found
