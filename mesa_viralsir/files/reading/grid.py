"""A table of text, stored as codes into its distinct cells so that each is parsed once."""

from __future__ import annotations

import dataclasses
import itertools
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from macro.inputs import InputError, choose, shown
from mesa_viralsir.files.reading import limits, wording
from mesa_viralsir.model.notes import note


@dataclasses.dataclass
class Rows:
    """The rows of a file that are not blank, of any length, before a table is found in them."""

    words: np.ndarray  # the distinct cells; the first is the empty one
    cells: np.ndarray  # all rows end to end, as places in `words`
    lengths: np.ndarray
    numbers: np.ndarray  # each row's number in the file
    unit: str = "row"
    separator: str = ","
    comments: list[str] = dataclasses.field(default_factory=list)  # those above the first row
    quoted: bool = False  # whether the first cell was in quotes
    ours: bool = False  # whether it begins as the files that we write do

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]]) -> Rows:
        places: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
        cells, lengths, numbers = array("i"), array("i"), array("i")
        waiting: list[str] = []  # looked up in batches, which is much quicker
        for number, row in rows:
            while row and (not row[-1] or row[-1].isspace()):
                row.pop()
            if row:
                waiting += row
                lengths.append(len(row))
                numbers.append(number)
                if len(waiting) > 4000:
                    cells.fromlist(list(itemgetter(*waiting)(places)))
                    waiting.clear()
                    check_shape(len(lengths), len(cells))
        cells.extend(places[cell] for cell in waiting)
        check_shape(len(lengths), len(cells))
        words = np.array(list(places), object)
        places.clear()
        words, trimmed = merged(words, [word.strip() for word in words], np.asarray(cells))
        return cls(words, trimmed, np.asarray(lengths), np.asarray(numbers))


def check_shape(rows: int, cells: int) -> None:
    if rows > limits.MAX_ROWS or cells > limits.MAX_CELLS:
        raise InputError(
            f"it is over the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_CELLS:,} cells."
        )


def merged(old: np.ndarray, new: list[str], codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace each `old` word by its `new` one, and merge the words that become equal."""
    if all(a is b for a, b in zip(old, new, strict=True)):
        return old, codes
    # Not pandas' factorize, which ends a string at a null character.
    places: dict[str, int] = defaultdict(itertools.count().__next__)
    moves = np.fromiter(map(places.__getitem__, new), np.int32, len(new))
    return np.array(list(places), object), moves[codes]


@dataclasses.dataclass
class Grid:
    """A rectangular table. Until `header` is set, its first row may yet be one."""

    words: np.ndarray  # the distinct cells; the first is the empty one
    codes: np.ndarray  # rows by columns, as places in `words`
    rows: np.ndarray  # each row's number in the file
    header: list[str] | None = None
    unit: str = "row"
    separator: str = ","
    ours: bool = False
    looks_headed: bool = False
    comments: Sequence[str] = ()
    remarks: list[str] = dataclasses.field(default_factory=list)  # for the report
    name: str = "the DataFrame"
    guess: str = ""

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def width(self) -> int:
        return self.codes.shape[1]

    def row(self, index: int) -> list[str]:
        return self.words[self.codes[index]].tolist()

    def texts(self, column: int) -> np.ndarray:
        return self.words[self.codes[:, column]]

    def present(self, column: int) -> np.ndarray:
        """Which of the words are in this column, leaving out the empty one."""
        found = np.zeros(len(self.words), bool)
        found[self.codes[:, column]] = True
        found[0] = False
        return found

    def sample(self, column: int) -> list[str]:
        """Some of a column's distinct cells, from all along it."""
        spread = self.codes[:: len(self) // 500 + 1, column]
        return self.words[pd.unique(spread[spread > 0])].tolist()

    def where(self, index: int) -> str:
        return f"{self.unit} {self.rows[index]}"

    def label(self, column: int) -> str:
        named = self.header and self.header[column]
        return shown(named) if named else f"column {column + 1}"

    def key(self, column: int) -> str:
        """How an option refers to this column."""
        name = self.header[column] if self.header else ""
        simple = re.fullmatch(r"[^\W\d][\w.]*", name) and (self.header or []).count(name) == 1
        return name if simple else str(column + 1)

    def keys(self, *columns: int) -> str:
        return ",".join(map(self.key, columns))

    def find(self, wanted: object) -> int:
        """The column with this name, in any letter case, or at this place, counted from 1."""
        text = str(wanted).strip()
        if re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= self.width:
            return int(text) - 1
        if not self.header or (text.isdecimal() and text not in self.header):
            raise InputError(
                f"there is no column {shown(wanted)}. They are numbered from 1 to {self.width}."
            )
        name = choose("column", wanted, filter(None, self.header))
        if self.header.count(name) > 1:
            raise InputError(f"two columns are called {shown(name)}. Rename one, or use numbers.")
        return self.header.index(name)

    def headed(self) -> Grid:
        """With the first row as its header, unless it has one."""
        if self.header is not None or not len(self):
            return self
        body = dataclasses.replace(self, codes=self.codes[1:], rows=self.rows[1:])
        body.header = self.row(0)
        named = max(k for k, name in enumerate(body.header) if name) + 1
        beyond = body.codes[:, named:].any(axis=1)
        if beyond.any() and not beyond.all():
            raise InputError(
                f"{body.where(int(beyond.argmax()))} has more columns than the header. A value"
                " with the separator in it needs quotes around it."
            )
        return body

    def report(self, *parts: str) -> str:
        """The line that says how the file was read. A guess that matters also gets a note."""
        if self.guess and not all(map(str.isascii, self.words[_used(self)])):
            note(self.guess)
        guessed = "encoding guessed" if self.guess else ""
        return wording.report(self.name, [*parts, *self.remarks, guessed])


def _used(grid: Grid) -> np.ndarray:
    used = np.zeros(len(grid.words), bool)
    used[grid.codes] = True
    return used


def as_text(value: Any) -> str:
    """A cell of a workbook or a DataFrame, as it would be typed."""
    if isinstance(value, str):
        return str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        whole = float(value).is_integer() and abs(float(value)) < 1e18
        return str(int(value)) if whole else "" if value != value else str(value)
    return str(value).removesuffix(" 00:00:00")


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    """A DataFrame's cells. Its index is a column too, unless it only counts the rows."""
    check_shape(len(frame), frame.size)
    names = [as_text(name) for name in frame.columns]
    columns: list[Any] = [frame.iloc[:, k] for k in range(len(names))]
    unnamed = list(frame.columns) == list(range(len(names)))
    index = frame.index
    counts_rows = isinstance(index, pd.RangeIndex) and index.start == 0
    if any(index.names) or not (counts_rows or (unnamed and index.dtype.kind == "i")):
        names = [*map(as_text, index.names), *names]
        columns = [*map(index.get_level_values, range(index.nlevels)), *columns]
    places: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    codes = np.zeros((len(frame), len(columns)), np.int32)
    for k, column in enumerate(columns):
        if column.dtype.kind in "iufbM":
            local, values = pd.factorize(column)
            codes[:, k] = np.array([*(places[as_text(value)] for value in values), 0])[local]
        else:
            codes[:, k] = [places[as_text(value)] for value in column.tolist()]
    words = np.array(list(places), object)
    header = [""] * len(names) if unnamed and not any(index.names) else names
    return Grid(words, codes, np.arange(1, len(frame) + 1), header)
