"""A table of people's traits as plain arrays, so that a run needs no pandas."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.values import UNKNOWN, natural_order
from mesa_viralsir.model.contacts.network import id_order


class Categories(NamedTuple):
    """A column of text: its different `values`, and the number of each row's among them."""

    values: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, texts: Sequence[str]) -> Categories:
        values = _in_order({*texts})
        code = {value: number for number, value in enumerate(values)}
        return cls(values, np.array([code[text] for text in texts], np.int32))

    def texts(self) -> list[str]:
        return [self.values[code] for code in self.codes.tolist()]


@dataclasses.dataclass(frozen=True, eq=False)
class TraitTable:
    """Each column has a row for each of `ids`."""

    ids: Sequence[Hashable]
    columns: dict[str, Categories]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> TraitTable:
        """From a DataFrame that is indexed by id."""
        columns: dict[str, Categories] = {}
        for name, column in frame.items():
            cells = zip(column.tolist(), column.isna().tolist(), strict=True)
            texts = [UNKNOWN if is_missing else str(value) for value, is_missing in cells]
            columns.setdefault(str(name), Categories.of(texts))
        return cls(frame.index.tolist(), columns)

    def among(self, ids: Sequence[Hashable]) -> TraitTable:
        """The same columns for these people, of whom any that it lacks are `UNKNOWN`."""
        row = {str(person): number for number, person in enumerate(self.ids)}
        rows, columns = [row.get(str(person), -1) for person in ids], {}
        for name, column in self.columns.items():
            texts = [*column.texts(), UNKNOWN]
            columns[name] = Categories.of([texts[number] for number in rows])
        return TraitTable(ids, columns)

    def only(self, names: Iterable[str]) -> TraitTable:
        return TraitTable(self.ids, {name: self.columns[name] for name in names})

    def equals(self, other: TraitTable) -> bool:
        ours, theirs = (
            (list(table.ids), [(name, one.texts()) for name, one in table.columns.items()])
            for table in (self, other)
        )
        return ours == theirs

    def frame(self) -> pd.DataFrame:
        """With a categorical column for each trait."""
        coded = self.columns.items()
        columns = {name: pd.Categorical.from_codes(one.codes, one.values) for name, one in coded}
        frame = pd.DataFrame(columns, pd.Index(self.ids, object, name="id", tupleize_cols=False))
        frame.attrs["joined"] = True  # so that another scenario takes it as it is
        return frame


def _in_order(values: set[str]) -> list[str]:
    """Bands of age go by their numbers, since an unlabelled matrix is read in this order."""
    natural = natural_order(values - {UNKNOWN})
    return sorted(values, key=id_order) if natural is None else [*natural, *values & {UNKNOWN}]
