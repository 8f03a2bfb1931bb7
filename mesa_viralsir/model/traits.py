"""What people have besides a compartment and a load, and how that decides who meets whom."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import ages_of, folded, only_counts, two_spellings, typed_values
from mesa_viralsir.model import from_files
from mesa_viralsir.model.declaration import Declaration, Where, listed, read_shares

MOST_CONTACTS = 1000


@dataclasses.dataclass(frozen=True)
class Trait(Declaration):
    """Something that each person has one value of, such as an age band. It is `person.NAME`.

    Args:
        name: What `where=`, `becomes=`, `Mixing` and `by()` call it.
        shares: Each value's share of people at the start and at birth. They must add up to 1.
            A list of values gives equal shares.
        inherited: Whether a case takes their infector's value, as with a variant. A case
            that nobody infected gets the value that everyone starts with, or if they start with
            several keeps their own.
        where: These shares are for people with these other traits. Declare it again for others;
            those left over get the first value.
        columns: Columns of the results to give for each value too, as `infections_old`.
        match_case: Allows values that differ only in letter case, such as `Aa` and `AA`.
        by_household: Whether the members of a household start with one value.
        apart: A value that keeps people in quarantine: they meet nobody, and their days count.

    >>> age = Trait("age", {"young": 0.7, "old": 0.3})
    """

    is_measure = False
    name: str
    shares: Mapping[Any, float] | Sequence[Any]
    _: dataclasses.KW_ONLY
    inherited: bool = False
    where: Where = None
    columns: Sequence[str] = ()
    match_case: bool = False
    by_household: bool = False
    apart: Any = None

    file_fields = ("table",)  # of `from_table`

    def _check(self) -> None:
        given = self.shares
        if isinstance(given, pd.Series):
            given = given.to_dict()
        values = list(given) if isinstance(given, Mapping | list | tuple | range) else []
        if not 0 < len(values) == len({str(value) for value in values}):
            raise InputError(
                "give it different values with their shares, such as"
                f" {{'young': 0.7, 'old': 0.3}}, not {shown(given)}."
            )
        if not self.match_case and (pair := two_spellings([*map(str, values)])):
            raise InputError(
                f"it has both {shown(pair[0])} and {shown(pair[1])}. Spell them alike if they"
                " are one value, or give match_case=True if they differ."
            )
        if not isinstance(given, Mapping):
            given = dict.fromkeys(values, 1 / len(values))
        shares = read_shares("its shares", given)
        if self.apart is not None and str(self.apart) not in map(str, values[1:]):
            raise InputError("apart is one of its values, and not the first.")
        object.__setattr__(self, "shares", shares)
        object.__setattr__(self, "columns", tuple(listed(self.columns)))

    @classmethod
    def from_table(
        cls,
        name: str,
        table: str | Path | pd.DataFrame,
        *,
        bands: Iterable[int] | Iterable[str] | None = None,
        column: str | int | None = None,
        count: str | int | Sequence[str] | None = None,
        where: Mapping[str, Any] | None = None,
        duplicates: str | None = None,
        columns: Sequence[str] = (),
        encoding: str | None = None,
        sheet: str | int | None = None,
    ) -> Trait:
        """A trait whose shares are those of a table of numbers of people, such as a census.

        Args:
            name: Of the trait.
            table: A file or a DataFrame, with a row for each value, or with ages across the top.
            bands: Puts ages into bands: their lower edges, or labels such as a matrix has.
            column: The column of ages or other values, where that is not plain.
            count: The column of numbers of people, or several to add up, as "male+female".
            where: Keep only the table's rows with these values in these columns.
            duplicates: "sum" adds up the rows of one value. By default they are refused.
            columns: As in `Trait`.
            encoding: Of the file, where the guess is wrong.
            sheet: Of a workbook, or the file in an archive.

        >>> import pandas as pd
        >>> ages = pd.DataFrame({"age": ["0", "1", "2", "3+"], "people": [10, 10, 20, 60]})
        >>> Trait.from_table("age", ages, bands=[0, 2]).shares
        {'0-1': 0.2, '2+': 0.8}
        """
        found = from_files.read_shares(
            table,
            str(name),
            bands=bands,
            column=column,
            count=count,
            where=where,
            duplicates=duplicates,
            encoding=encoding,
            sheet=sheet,
        )
        values = typed_values([*found.shares])
        is_exact = [*map(str, values)] == [*found.shares] and "nan" not in found.shares
        shares = dict(zip(values, found.shares.values(), strict=True)) if is_exact else found.shares
        trait = cls(name, shares, columns=columns)
        object.__setattr__(trait, "report", found.report)
        return trait


@dataclasses.dataclass(frozen=True)
class Mixing(Declaration):
    """Who meets whom, by a trait. Without it everyone meets everyone alike.

    Args:
        name: The trait.
        matrix: Someone with the value of row a meets so many with that of column b a day, times
            `contact_rate`. Rows of numbers in the order of the trait's values, a DataFrame, or a
            file. Labelled rows are matched to the values by name.
        reciprocal: Average the contacts that a has with b and that b has with a, in all.
        rule: Only for this rule, or these. By default it is for all by which people meet.
        layer: Only in this layer of contacts, or these.
        start: The day from which it holds.
        end: The day on which it stops, or None for never.
        where: Only for the contacts that people with these traits make.
        labels: The value that each row stands for, in place of any labels that a file has.

    >>> mixing = Mixing("age", [[8, 1.5], [3.5, 3]])
    """

    is_measure = False
    name: str
    matrix: Any
    _: dataclasses.KW_ONLY
    reciprocal: bool = False
    rule: str | Sequence[str] | None = None
    layer: str | Sequence[str] | None = None
    start: float = 0.0
    end: float | None = None
    where: Where = None
    labels: Sequence[str] | None = None

    file_fields = ("matrix",)
    _KIND = "mixing {}"

    def _check(self) -> None:
        matrix, labels = self.matrix, self.labels
        if isinstance(matrix, str | Path | pd.DataFrame):
            found = from_files.read_matrix(matrix)
            matrix, labels = found.values, found.labels if labels is None else labels
            _check_relabelling(found.labels or [], [str(one) for one in listed(labels or [])])
            object.__setattr__(self, "report", found.report)
        try:
            values = np.array(matrix, float)
        except (TypeError, ValueError):
            raise InputError("its matrix must be rows of numbers, all as long.") from None
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            size = " by ".join(map(str, values.shape)) or "one number"
            raise InputError(f"its matrix must be square, but is {size}.")
        for row, column in np.argwhere(~((values >= 0) & (values <= MOST_CONTACTS))):
            raise InputError(
                f"row {row + 1}, column {column + 1} of its matrix is {values[row, column]:g};"
                f" it must be from 0 to {MOST_CONTACTS:,}."
            )
        object.__setattr__(self, "matrix", values.tolist())
        if labels is not None:
            object.__setattr__(self, "labels", [str(label) for label in listed(labels)])
            if len(self.labels or ()) != len(values):
                raise InputError(f"it has {len(values)} rows, so it needs as many labels.")

    def contacts(self, values: Sequence[Any]) -> np.ndarray:
        """The matrix, in the order of the trait's `values`. Without labels it is taken to be."""
        matrix, names = np.array(self.matrix), [str(value) for value in values]
        if len(matrix) != len(names):
            raise InputError(
                f"its matrix is {len(matrix)} by {len(matrix)}, but the trait has"
                f" {len(names)} values: {shown(names)}."
            )
        found: list[Any] = self.named_rows(values)
        if None not in found:
            return matrix[np.ix_(found, found)]
        if self.labels and not only_counts(self.labels):
            raise InputError(
                f"its matrix is labelled {shown(self.labels)}, so it has no row for the value"
                f" {shown(values[found.index(None)])}. Say which value each row stands for, in the"
                f" rows' order: give labels= the right order of {shown([*map(str, values)])}."
            )
        return matrix

    def named_rows(self, values: Sequence[Any]) -> list[int | None]:
        """The row that is labelled with each value, if there is one."""
        found: list[int | None] = []
        for key in (str, _plain, lambda text: ages_of(text) or _plain(text)):
            rows = {key(label): row for row, label in enumerate(self.labels or ())}
            found = [rows.pop(key(str(value)), None) for value in values]
            if None not in found:
                return found
        return [None] * len(values) if only_counts(self.labels or ()) else found


def _plain(label: str) -> str:
    """So that `Young` is `young`, and `year 05` is `year_5`."""
    text = re.sub(r"\s+to\s+|[\s_\-\u2010-\u2015\u2212]+", "-", folded(label))
    return re.sub(r"(?<![\d.])0+(?=\d)", "", text)


def _check_relabelling(old: Sequence[str], new: Sequence[str]) -> None:
    """Labels that are given rename a table's rows. They must not pass for a way to sort them."""
    for was, now in zip(map(_plain, old), map(_plain, new), strict=False):
        if was != now and was in map(_plain, new) and not only_counts(old):
            raise InputError(f"labels renames its rows in order, and they are {shown(old)}.")
