"""A table of text, stored as codes into its distinct cells so that each is parsed once."""

from __future__ import annotations

import dataclasses
import itertools
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import limits, wording
from mesa_viralsir.reading.numerals import is_number, numbers_of
from mesa_viralsir.reading.options import parts_of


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
    """A rectangular table. Its methods count columns from 0, but for those that `find` them."""

    words: np.ndarray  # the distinct cells; the first is the empty one
    codes: np.ndarray  # rows by columns, as places in `words`
    rows: np.ndarray  # each row's number in the file
    header: list[str]  # with "" for a column that has no name
    unit: str = "row"
    separator: str = ","
    ours: bool = False
    top_may_be_header: bool = False
    looks_headed: bool = False
    comments: Sequence[str] = ()
    remarks: list[str] = dataclasses.field(default_factory=list)  # for the report
    name: str = "the DataFrame"

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def width(self) -> int:
        return self.codes.shape[1]

    @property
    def columns(self) -> list[int]:
        """Those with a name or a value."""
        return [k for k, name in enumerate(self.header) if name or self.codes[:, k].any()]

    @property
    def names(self) -> list[str]:
        return [name for name in self.header if name]

    def only(self, rows: np.ndarray | slice) -> Grid:
        return dataclasses.replace(self, codes=self.codes[rows], rows=self.rows[rows])

    def row(self, index: int) -> list[str]:
        return self.words[self.codes[index]].tolist()

    def texts(self, column: int) -> np.ndarray:
        return self.words[self.codes[:, column]]

    def distinct(self, column: int) -> list[str]:
        return self.words[pd.unique(self.codes[:, column])].tolist()

    def present(self, *columns: int) -> np.ndarray:
        """Which of the words are in these columns, leaving out the empty one."""
        found = np.zeros(len(self.words), bool)
        for column in columns:
            found[self.codes[:, column]] = True
        found[0] = False
        return found

    def sample(self, column: int) -> list[str]:
        """Some of a column's distinct values, from all along it."""
        cells = self.only(slice(None, None, len(self) // 500 + 1)).distinct(column)
        return [cell for cell in cells if not is_gap(cell)]

    def mostly(self, column: int, test: Callable[[str], object] = is_number) -> bool:
        """Whether most values pass, so that a mistyped one is reported and not dropped."""
        cells = self.sample(column)[:50]
        return bool(cells) and sum(bool(test(cell)) for cell in cells) >= len(cells) / 2

    def cells_that(self, column: int, test: Callable[[str], object]) -> np.ndarray:
        places, codes = pd.factorize(self.codes[:, column])
        return np.array([bool(test(cell)) for cell in self.words[codes]], bool)[places]

    def numbers(self, column: int | slice, whole: bool = False) -> np.ndarray:
        """As floats, with NaN for gaps. In `whole` numbers, 1,500 has thousands."""
        what = "a value" if isinstance(column, slice) else self.label(column)
        codes, separator = self.codes[:, column], self.separator
        return numbers_of(self.words, codes, separator, whole, lambda k: self.place(what, k))

    def where(self, index: int) -> str:
        return f"{self.unit} {self.rows[index]}"

    def place(self, what: str, index: int) -> str:
        return f"{what} on {self.where(index)}"

    def refuse(self, wrong: np.ndarray, column: int, fault: str) -> None:
        """Refuse the first of the `wrong` cells of a column, if there is one."""
        for row in np.flatnonzero(wrong)[:1]:
            found = shown(self.row(row)[column]) if self.codes[row, column] else "missing"
            raise InputError(f"{self.place(self.label(column), row)} is {found}{fault}")

    def label(self, *columns: int) -> str:
        return "+".join(
            shown(self.header[k]) if self.header[k] else f"column {k + 1}" for k in columns
        )

    def key(self, *columns: int, between: str = "+") -> str:
        """How an option refers to these columns."""
        simple = [n for n in self.header if re.fullmatch(r"[^\W\d][\w.]*", n)]
        keys = (self.header[k] if simple.count(self.header[k]) == 1 else k + 1 for k in columns)
        return between.join(map(str, keys))

    def find(self, wanted: object) -> int:
        """The column with this name, in any letter case, or at this place, counted from 1."""
        text = str(wanted).strip()
        if wanted not in self.header:
            if re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= self.width:
                return int(text) - 1
            if not self.names or (text.isdecimal() and text not in self.header):
                raise InputError(
                    f"there is no column {shown(wanted)}. They are numbered from 1 to {self.width}."
                )
        name = choose("column", wanted, self.names)
        if self.header.count(name) > 1:
            raise InputError(f"two columns are called {shown(name)}. Rename one, or use numbers.")
        return self.header.index(name)

    def find_all(self, given: object) -> list[int]:
        """The column that is `given`, or the several that it lists or joins with +."""
        whole = isinstance(given, int) or given in self.names
        if not (parts := [given] if whole else parts_of(given)):
            raise InputError("an empty list names no column.")
        return list(map(self.find, parts))

    def the_one(self, found: Sequence[int], what: str, option: str, has_flag: bool = True) -> int:
        """The only column that was `found` to have `what`. If not, the `option` must name it."""
        if len(found) == 1:
            return found[0]
        labels = ", ".join(map(self.label, (found := found or self.columns)[:20]))
        key = self.key(found[0])
        way = wording.option(option, key) if has_flag else f'{option}="{key}"'
        raise InputError(f"it is unclear which column has {what}, of {labels}. Name it: {way}.")

    def has(self, name: object) -> bool:
        try:
            return name is not None and self.find(name) >= 0
        except InputError:
            return False

    def headed(self) -> Grid:
        """With the first row as its header."""
        body = self.only(slice(1, None))
        body.header, body.top_may_be_header = self.row(0), False
        named = max(k for k, name in enumerate(body.header) if name) + 1
        beyond = body.codes[:, named:].any(axis=1)
        if beyond.any() and not beyond.all():
            raise InputError(
                f"{body.where(int(beyond.argmax()))} has more columns than the header. A value"
                " with the separator in it needs quotes around it."
            )
        return body

    def report(self, *parts: str) -> str:
        """The line that says how the file was read."""
        return wording.report(self.name, [*parts, *self.remarks])


def as_text(value: object) -> str:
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
    columns: list[pd.Series | pd.Index] = [frame.iloc[:, k] for k in range(len(names))]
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
