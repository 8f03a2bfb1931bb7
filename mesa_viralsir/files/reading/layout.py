"""Finding the table among a file's rows: past titles and comments, and above its total."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading import headings
from mesa_viralsir.files.reading.cells import from_cell
from mesa_viralsir.files.reading.grid import Grid, Rows, check_shape, merged
from mesa_viralsir.files.reading.numerals import is_numeral
from mesa_viralsir.files.reading.splitting import cells_of
from mesa_viralsir.files.reading.wording import counted
from mesa_viralsir.model.values import is_gap

_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.I)
_FENCE = re.compile(r"(`{3,}|~{3,})[\w-]*")
_HEAD = 80  # rows that are looked at to find the top of the table


class _Shape:
    """What the rows of data look like."""

    def __init__(self, head: list[list[str]]) -> None:
        body = head[len(head) // 2 :]
        counts = Counter(map(len, body))
        self.usual = max(counts, key=lambda length: (counts[length], length), default=0)
        self.widest = max(counts, default=0)
        self.numeric = []
        for k in range(min(self.usual, 100)):
            cells = [row[k] for row in body if k < len(row) and not is_gap(row[k])]
            if sum(map(is_numeral, cells)) > len(cells) / 2:
                self.numeric.append(k)

    def fits(self, row: list[str]) -> bool:
        return self.usual <= len(row) <= self.widest and all(
            is_numeral(row[k]) or is_gap(row[k]) for k in self.numeric
        )


def find_table(rows: Rows) -> Grid:
    starts = np.cumsum(rows.lengths, dtype=np.int32) - rows.lengths

    def cells(index: int) -> list[str]:
        return rows.words[rows.cells[starts[index] :][: rows.lengths[index]]].tolist()

    keep = _within_fences(rows, starts)
    fenced = int((~keep).sum())
    marks = np.array([word.startswith(("#", "%")) for word in rows.words])
    marked = marks[rows.cells[starts]] & keep
    plain = np.flatnonzero(keep & ~marked)[:_HEAD].tolist()
    comments = list(rows.comments)
    remarks = [f"{counted(fenced, rows.unit)} of Markdown around it left out"] if fenced else []
    if marked.any():
        shape = _Shape([cells(index) for index in plain[rows.ours :]])
        people = _MarkedIds(rows, starts, marked, shape, [cells(index) for index in plain[:1]])
        for index in np.flatnonzero(marked).tolist():
            is_data = people.has(cells(index), not plain or index > plain[0])
            if is_data is None:
                raise InputError(
                    f"{rows.unit} {rows.numbers[index]} begins with {shown(cells(index)[0])}, so"
                    " it may be a comment or data. For a comment, put a space after the sign. For"
                    " data, put an apostrophe before it."
                )
            keep[index] = is_data
            if not keep[index] and (not plain or index < plain[0]):
                comments.append(rows.separator.join(cells(index)))
        if kept := int((marked & keep).sum()):
            remarks.append(f"{counted(kept, rows.unit)} starting with # or % read as data")
    skipped = len(rows.comments) + int((~keep).sum()) - fenced

    first = np.flatnonzero(keep)[:_HEAD].tolist()
    head = [cells(index) for index in first]
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in head), default=0)
    head = [row[margin:] for row in head]
    top, looks_headed = (0, True) if rows.ours else _top(head, rows, rows.numbers[first])
    if top:
        title = shown(" ".join(filter(None, head[0])))
        remarks.append(f"{counted(top, 'title ' + rows.unit)} left out, from {title}")
    keep[first[:top]] = False
    if looks_headed and not rows.ours and len(head) > top + 2 and _is_units(head[top + 1]):
        keep[first[top + 1]] = False
        remarks.append(f"the units on {rows.unit} {rows.numbers[first[top + 1]]} left out")

    grid = _rectangle(rows, keep)
    grid.looks_headed, grid.comments, grid.remarks = looks_headed, comments, remarks
    _drop_total(grid)
    if comments and len(grid) and not looks_headed:
        grid.header = _commented_header(comments, grid)
        skipped -= grid.header is not None
    elif looks_headed and _has_row_names(grid, rows.quoted):
        grid.codes[0] = np.roll(grid.codes[0], 1)
    if skipped:
        remarks.append(f"{counted(skipped, 'comment')} left out")
    grid.words, grid.codes = merged(grid.words, list(map(from_cell, grid.words)), grid.codes)
    return grid


def _within_fences(rows: Rows, starts: np.ndarray) -> np.ndarray:
    """A table that was copied from a chat or a read-me may have a Markdown fence at either end."""
    keep = np.ones(len(starts), bool)
    alone = np.flatnonzero(rows.lengths == 1)
    words = rows.words[rows.cells[starts[alone]]]
    fences = alone[[word[:1] in "`~" and bool(_FENCE.fullmatch(word)) for word in words]]
    keep[fences] = False
    if len(fences) == 2 and 2 * (fences[1] - fences[0]) > len(keep) - 6:
        keep[: fences[0]] = keep[fences[1] :] = False
    elif len(fences) == 1:
        # Nothing says which end it is, so the table is on its longer side, if the other is short.
        above, below = int(fences[0]), len(keep) - 1 - int(fences[0])
        if below <= 3 and above > below:
            keep[fences[0] :] = False
    return keep


class _MarkedIds:
    """Tells a row whose first cell begins with # or % from a comment."""

    def __init__(
        self,
        rows: Rows,
        starts: np.ndarray,
        marked: np.ndarray,
        shape: _Shape,
        top: list[list[str]],
    ) -> None:
        inner = np.ones(len(rows.cells), bool)
        inner[starts[marked]] = False
        seen = np.zeros(len(rows.words), bool)
        seen[rows.cells[inner]] = True
        self.elsewhere = set(rows.words[seen])
        self.has_marked = any(
            re.match(r"[#%]\w", word) and word != "#N/A" for word in self.elsewhere
        )
        self.shape, self.ours = shape, rows.ours
        self.headed = rows.separator != " " and bool(top) and _usual_words(top[0]) > 0
        self.width = len(top[0]) if top else 0

    def has(self, row: list[str], below_top: bool) -> bool | None:
        """Whether the row is data, or None if nothing tells."""
        bare = row[0][1:].strip()
        if self.ours:
            fits = len(row) == self.width and (self.shape.fits(row) or is_numeral(row[-1]))
        else:
            fits = self.shape.fits(row) or not self.shape.usual
        is_attached = row[0][1:2].isalnum() and not bare.endswith(":")
        if not (fits or (is_attached and self.shape.fits(["0", *row[1:]]))):
            return False
        if row[0] in self.elsewhere and bare:
            return True
        if bare in self.elsewhere:
            return False  # a row of data that was struck out
        if fits and re.match(r"#\d|%\w", row[0]):
            return True
        if (
            fits
            and below_top
            and (self.ours or (self.headed and bare[:1].isalpha() and is_attached))
        ):
            return True
        if is_attached and (is_numeral(bare) or not self.elsewhere.isdisjoint(row[1:2])):
            return self.has_marked or None
        return False


def _usual_words(row: list[str]) -> int:
    return sum(map(headings.is_usual, row[:100])) + 2 * bool(headings.directed_pairs(row[:100]))


def _top(head: list[list[str]], rows: Rows, numbers: np.ndarray) -> tuple[int, bool]:
    """The row that the table starts on, and whether that looks like a header."""
    shape = _Shape(head)
    best: tuple[tuple[int, ...], int] | None = None
    for index, row in enumerate(head[:20]):
        filled = [cell for cell in row if cell]
        words = _usual_words(row)
        if any(map(is_numeral, filled)):
            if shape.numeric and shape.fits(row) and len(filled) > 1:
                break
            if words < 2:
                continue
        after_gap = index > 0 and numbers[index] > numbers[index - 1] + 1
        above_numbers = any(k < len(row) and not is_gap(row[k]) for k in shape.numeric)
        short = len(row) < shape.usual and not (words > 1 or rows.quoted)
        long = len(row) > shape.widest and rows.separator == " " and words < 3
        if short or long or len(filled) < min(shape.usual, 2) or not (words or above_numbers):
            continue
        # In a table of text alone, a row above a usual heading may well be data.
        narrow = all(len(above) < len(row) for above in head[:index])
        if not (above_numbers or narrow or after_gap or words > 2):
            continue
        if best and not (above_numbers or after_gap or words > 2):
            continue
        score = (len(set(filled)) >= shape.usual - 1, words > 2, after_gap, words, len(set(filled)))
        if best is None or score > best[0]:
            best = score, index
    if best:
        return best[1], True
    for index, row in enumerate(head[:5]):
        wordy = len(row) != shape.usual and not any(map(is_numeral, row[:2]))
        labels = len(row) == shape.usual - 1 and row == [below[0] for below in head[index + 1 :]]
        ends_are_numbers = shape.numeric[:2] == [0, 1]
        prose = rows.separator == " " and not any(map(is_numeral, row))
        widest = shape.widest if prose else max(3, shape.widest)
        far_off = len(row) == 1 or len(row) > widest or ends_are_numbers
        if labels or not row[0] or not (wordy and far_off):
            return index, False
    return 0, False


def _is_units(row: list[str]) -> bool:
    return all(re.fullmatch(r":?-*:?|\(\D*\)|\[\D*\]", cell) for cell in row)


def _rectangle(rows: Rows, keep: np.ndarray) -> Grid:
    cells, lengths, numbers = rows.cells, rows.lengths, rows.numbers
    if not keep.all():
        cells, lengths, numbers = cells[np.repeat(keep, lengths)], lengths[keep], numbers[keep]
    width = int(lengths.max(initial=0))
    if len(lengths) * width == len(cells):
        codes = cells.reshape(len(lengths), width)
    else:
        if len(lengths) * width > 20 * len(cells) + 10**6:
            raise InputError(
                f"{rows.unit} {numbers[lengths.argmax()]} has {width:,} columns, far more than"
                " the others."
            )
        check_shape(len(lengths), len(lengths) * width)
        codes = np.zeros((len(lengths), width), np.int32)
        codes[np.arange(width) < lengths[:, None]] = cells
    margin = int(codes.any(axis=0).argmax()) if width else 0  # spreadsheets leave empty columns
    return Grid(rows.words, codes[:, margin:], numbers, None, rows.unit, rows.separator, rows.ours)


def _drop_total(grid: Grid) -> None:
    if len(grid) < 3:
        return
    last = grid.row(-1)
    column = next(k for k, cell in enumerate(last) if cell)
    if not _TOTAL.fullmatch(last[column]):
        return
    among_numbers = all(map(is_numeral, grid.words[grid.codes[1:-1][-50:, column]]))
    gaps = (grid.codes[-1] == 0) & (grid.codes[-2] > 0)
    if gaps.any() or (among_numbers and not grid.ours):
        grid.remarks.append(f"the total on {grid.where(-1)} left out")
        grid.codes, grid.rows = grid.codes[:-1], grid.rows[:-1]


def _commented_header(comments: list[str], grid: Grid) -> list[str] | None:
    """The names in the last comment, as numpy and many data sets write them."""
    text = comments[-1].lstrip("#% \t")
    for separator in dict.fromkeys([grid.separator, ",", " "]):
        names = cells_of(text, separator)
        if len(names) != grid.width or any(map(is_numeral, names)):
            continue
        # Prose may have as many words as the table has columns.
        people = sum(map(headings.names_person, names))
        known = sum(headings.is_usual(name) or len(name) == 1 for name in names)
        if people > 1 or known == len(names) or (known and separator == grid.separator != " "):
            return names
    return None


def _has_row_names(grid: Grid, quoted: bool) -> bool:
    """Whether the first column has row names, which R's write.table leaves out of the header."""
    if not quoted or len(grid) < 2 or grid.codes[0, -1] or not grid.codes[0, :-1].all():
        return False
    return bool(grid.codes[1:, -1].all()) and len(np.unique(grid.codes[1:, 0])) == len(grid) - 1
