"""A table of text, stored as codes into its distinct cells so that each is parsed once."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import limits, wording
from mesa_viralsir.reading.numerals import is_number, numbers_of
from mesa_viralsir.reading.options import parts_of

Row = tuple[int, list[str]]  # its number in the file, and its cells
_EXAMINED = 200_000  # rows, for their order and repeats


@dataclasses.dataclass
class Dialect:
    """How a file is written, and what was met on the way to its table."""

    name: str
    unit: str = "row"  # what its rows are called
    separator: str = ","
    ours: bool = False
    quoted: bool = False  # whether the first cell is, as R's are
    comments: list[str] = dataclasses.field(default_factory=list)  # those above the table
    remarks: list[str] = dataclasses.field(default_factory=list)

    def report(self, *parts: str) -> str:
        """The line that says how the file was read."""
        said = "; ".join(filter(None, [*parts, *self.remarks]))
        return " ".join(f"{self.name}: {said}.".splitlines())


@dataclasses.dataclass(kw_only=True)
class Grid(Dialect):
    """A rectangular table. Its methods count columns from 0, but for those that `find` them."""

    words: np.ndarray  # the distinct cells; the first is the empty one
    codes: np.ndarray  # rows by columns, as places in `words`
    rows: np.ndarray  # each row's number in the file
    header: list[str]  # with "" for a column that has no name
    top_may_be_header: bool = False
    looks_headed: bool = False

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

    def respelled(self, spell: Callable[[str], str]) -> Grid:
        """With each cell as `spell` gives it, so that some may become equal."""
        new = [spell(word) for word in self.words]
        if all(a is b for a, b in zip(self.words, new, strict=True)):
            return self
        codes, words = _encoded(new)
        return dataclasses.replace(self, words=words, codes=codes[self.codes])

    def row(self, index: int | np.integer) -> list[str]:
        return self.words[self.codes[index]].tolist()

    def texts(self, column: int) -> np.ndarray:
        return self.words[self.codes[:, column]]

    def distinct(self, column: int) -> list[str]:
        return self.words[pd.unique(self.codes[:, column])].tolist()

    def present(self, *columns: int | slice) -> np.ndarray:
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
        present, values = self.present(column), np.full(len(self.words), np.nan)
        values[present] = numbers_of(self.words[present], self.words, self.separator, whole)
        if (wrong := np.isinf(values)).any():
            fault = ", and must be a number. Where thousands are marked, it may be ambiguous."
            for k in range(self.width)[column] if isinstance(column, slice) else [column]:
                self.refuse(wrong[self.codes[:, k]], k, fault)
        return values[self.codes[:, column]]

    def floats(self, column: int) -> np.ndarray:
        """Enough of a column to show its pattern. They are NaN unless all are plain numbers."""
        try:
            values = self.words[self.codes[:_EXAMINED, column]].astype(float)
        except ValueError:
            return np.full(2, np.nan)
        return np.where(np.abs(values) < 9e18, values, np.nan)

    def rises(self, column: int) -> bool:
        values = self.floats(column)
        return bool((np.diff(values) >= 0).all() and values[-1] > values[0])

    def counts_rows(self, column: int) -> bool:
        values = self.floats(column)
        return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())

    def variety(self, *columns: int) -> float:
        """The share of rows that do not repeat an earlier one, in these columns."""
        return 1 - pd.DataFrame(self.codes[:_EXAMINED, columns]).duplicated().mean()

    def has_row_names(self) -> bool:
        """Whether it has, if its header is one name short."""
        return bool(len(self) and self.codes[:, -1].all() and self.variety(0) == 1)

    def where(self, index: int | np.integer) -> str:
        return f"{self.unit} {self.rows[index]}"

    def refuse(self, wrong: np.ndarray, column: int, fault: str) -> None:
        """Refuse the first of the `wrong` cells of a column, if there is one."""
        for row in np.flatnonzero(wrong)[:1]:
            found = shown(self.row(row)[column]) if self.codes[row, column] else "missing"
            raise InputError(f"{self.label(column)} on {self.where(row)} is {found}{fault}")

    def label(self, *columns: int) -> str:
        names = (shown(self.header[k]) if self.header[k] else f"column {k + 1}" for k in columns)
        return "+".join(names)

    def key(self, *columns: int, between: str = "+") -> str:
        """How an option refers to these columns."""
        simple = [n for n in self.header if re.fullmatch(r"[^\W\d][\w.]*", n)]
        keys = (self.header[k] if simple.count(self.header[k]) == 1 else k + 1 for k in columns)
        return between.join(map(str, keys))

    def find(self, wanted: object) -> int:
        """The column with this name, in any letter case, or at this place, counted from 1."""
        text = str(wanted).strip()
        if wanted not in self.header and text in map(str, range(1, self.width + 1)):
            return int(text) - 1
        if not self.names or (text.isdecimal() and text not in self.header):
            raise InputError(f"there is no column {shown(wanted)}. It has {self.width}.")
        name = choose("column", wanted, self.names)
        if self.header.count(name) > 1:
            raise InputError(f"two columns are called {shown(name)}. Rename one, or use numbers.")
        return self.header.index(name)

    def find_all(self, given: object) -> list[int]:
        """The column that is `given`, or the several that it lists or joins with +."""
        is_one = isinstance(given, int) or given in self.names or not given
        return list(map(self.find, [given] if is_one else parts_of(given)))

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
            fault = "has more columns than the header. A value with the separator needs quotes."
            raise InputError(f"{body.where(beyond.argmax())} {fault}")
        return body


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


def _encoded(cells: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """The codes and the words. Not by pandas' factorize, which ends a string at a null."""
    places: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    codes = np.fromiter(map(places.__getitem__, cells), np.int32)
    return codes, np.array(list(places), object)


def grid_of_rows(
    rows: Iterable[list[str]], numbers: Sequence[int], lengths: Sequence[int], dialect: Dialect
) -> Grid:
    """`numbers` and `lengths` grow as `rows` is read. An empty margin is left out."""
    every = itertools.chain.from_iterable(itertools.islice(rows, limits.MAX_ROWS + 1))
    cells, words = _encoded(itertools.islice(every, limits.MAX_CELLS + 1))
    shape = len(lengths), int(np.max(lengths, initial=0))
    if shape[0] * shape[1] > 20 * len(cells) + 10**6:
        widest = f"{dialect.unit} {numbers[lengths.index(shape[1])]}"
        raise InputError(f"{widest} has {shape[1]:,} columns, far more than the others.")
    limits.check_shape(shape[0], shape[0] * shape[1])
    codes = np.zeros(shape, np.int32)
    codes[np.arange(shape[1]) < np.asarray(lengths)[:, None]] = cells
    codes = codes[:, np.logical_or.accumulate(codes.any(axis=0)).searchsorted(True) :]
    header = [""] * codes.shape[1]
    grid = Grid(**vars(dialect), words=words, codes=codes, rows=np.asarray(numbers), header=header)
    return dataclasses.replace(grid.respelled(str.strip), top_may_be_header=True)


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    """A DataFrame's cells. Its index is a column too, unless it only counts the rows."""
    limits.check_shape(len(frame), frame.size)
    index, is_unnamed = frame.index, list(frame.columns) == list(range(frame.shape[1]))
    names = ["" if is_unnamed and not any(index.names) else as_text(n) for n in frame.columns]
    columns: list[pd.Series | pd.Index] = [column for _, column in frame.items()]
    counts_rows = isinstance(index, pd.RangeIndex) and index.start == 0
    if any(index.names) or not (counts_rows or (is_unnamed and index.dtype.kind == "i")):
        names = [*map(as_text, index.names), *names]
        columns = [*map(index.get_level_values, range(index.nlevels)), *columns]

    # Each number is spelled once. Text is not factorized, for the reason that `_encoded` gives.
    found = [
        pd.factorize(c) if c.dtype.kind in "iufbM" else (np.arange(len(c)), c) for c in columns
    ]
    spelled, words = _encoded(as_text(one) for _, some in found for one in [*some.tolist(), ""])
    codes, rows = np.zeros((len(frame), len(names)), np.int32), np.arange(len(frame)) + 1
    for k, (places, some) in enumerate(found):
        own, spelled = np.split(spelled, [len(some) + 1])  # a gap is at -1
        codes[:, k] = own[places]
    return Grid("the DataFrame", words=words, codes=codes, rows=rows, header=names)
