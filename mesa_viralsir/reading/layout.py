"""Finding the table among a file's rows: past titles and comments, and above its total."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.cells import from_cell
from mesa_viralsir.reading.grid import Grid, Rows, check_shape, merged
from mesa_viralsir.reading.numerals import is_numeral
from mesa_viralsir.reading.splitting import cells_of
from mesa_viralsir.reading.wording import counted

_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.I)
_FENCE = re.compile(r"(`{3,}|~{3,})[\w-]*")
_UNIT = re.compile(r":?-*:?|\(\D*\)|\[\D*\]")
_SENTENCE = re.compile(r"\w: |(\S+ ){4}")  # which is nobody's name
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


def find_table(rows: Rows, name: str) -> Grid:
    starts = np.cumsum(rows.lengths, dtype=np.int32) - rows.lengths

    def cells(index: int) -> list[str]:
        return rows.words[rows.cells[starts[index] :][: rows.lengths[index]]].tolist()

    keep, comments, remarks = np.ones(len(starts), bool), list(rows.comments), []
    # A table that was copied from a chat has a Markdown fence, and perhaps a few words after it.
    for index in {*range(len(keep))[:5], *range(len(keep))[-4:]}:
        if _FENCE.fullmatch(" ".join(cells(index))):
            is_closing = index >= max(len(keep) - 4, len(keep) / 2)
            keep[index : None if is_closing else index + 1] = False
    marked = np.array([word.startswith(("#", "%")) for word in rows.words])[rows.cells[starts]]
    plain = np.flatnonzero(keep & ~marked)[:_HEAD].tolist()
    if marked.any():
        elsewhere = {*rows.words[np.unique(np.delete(rows.cells, starts[marked]))]}
        is_data = _data_from_comments(rows, [cells(index) for index in plain], elsewhere)
        for index in np.flatnonzero(marked & keep).tolist():
            is_above = bool(plain) and index < plain[0]
            keep[index] = is_data(cells(index), index, is_above)
            if is_above and not keep[index]:
                comments.append(rows.separator.join(cells(index)))
    skipped = len(rows.comments) + int((~keep).sum())

    first = np.flatnonzero(keep)[:_HEAD].tolist()
    head = [cells(index) for index in first]
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in head), default=0)
    head = [row[margin:] for row in head]
    top, looks_headed = (0, True) if rows.ours else _top(head, rows, rows.numbers[first])
    if top:
        title = shown(" ".join(filter(None, head[0])))
        remarks.append(f"{counted(top, 'title ' + rows.unit)} left out, from {title}")
    keep[first[:top]] = False
    has_more = looks_headed and not rows.ours and len(head) > top + 2
    if has_more and all(map(_UNIT.fullmatch, head[top + 1])):
        keep[first[top + 1]] = False
        remarks.append(f"the units on {rows.unit} {rows.numbers[first[top + 1]]} left out")

    grid = _rectangle(rows, keep)
    grid.looks_headed, grid.comments, grid.remarks, grid.name = (
        looks_headed,
        comments,
        remarks,
        name,
    )
    grid = _without_total(without_notes(grid, _SENTENCE.search))
    if comments and len(grid) and not looks_headed and (names := _commented_header(grid)):
        grid.header, grid.top_may_be_header, skipped = names, False, skipped - 1
    elif looks_headed and rows.quoted and _has_row_names(grid):
        grid.codes[0] = np.roll(grid.codes[0], 1)
    if skipped:
        remarks.append(f"{counted(skipped, 'comment')} left out")
    grid.words, grid.codes = merged(grid.words, list(map(from_cell, grid.words)), grid.codes)
    return grid


def _data_from_comments(
    rows: Rows, plain: list[list[str]], elsewhere: set[str]
) -> Callable[[list[str], int, bool], bool]:
    """A test for a row that begins with # or %. `elsewhere` has the words of all other cells."""
    shape, top = _Shape(plain[rows.ours :]), next(iter(plain), [])
    has_marked_ids = any(re.match(r"[#%]\w", word) and word != "#N/A" for word in elsewhere)
    is_headed = rows.separator != " " and _usual_words(top) > 0

    def is_data(row: list[str], index: int, is_above: bool) -> bool:
        bare, fits = row[0][1:].strip(), shape.fits(row) or not shape.usual
        if rows.ours:
            fits = len(row) == len(top) and (shape.fits(row) or is_numeral(row[-1]))
        is_attached = row[0][1:2].isalnum() and not bare.endswith(":")
        if not (fits or (is_attached and shape.fits(["0", *row[1:]]))):
            return False
        if bare in elsewhere or row[0] in elsewhere:  # someone's id, or else a row struck out
            return bool(bare) and row[0] in elsewhere
        is_named = is_headed and is_attached and not is_above
        if fits and (rows.ours or is_named or re.match(r"#\d|%\w", row[0])):
            return True
        may_be = is_attached and (is_numeral(bare) or not elsewhere.isdisjoint(row[1:2]))
        if may_be and not has_marked_ids:
            raise InputError(
                f"{rows.unit} {rows.numbers[index]} begins with {shown(row[0])}, so it may be a"
                " comment or data. For a comment, put a space after the sign. For data, put an"
                " apostrophe before it."
            )
        return may_be

    return is_data


def _usual_words(row: list[str]) -> int:
    return sum(map(headings.is_usual, row[:100])) + 2 * bool(headings.directed_pairs(row[:100]))


def _top(head: list[list[str]], rows: Rows, numbers: np.ndarray) -> tuple[int, bool]:
    """The row that the table starts on, and whether that looks like a header."""
    shape = _Shape(head)
    scores: dict[int, tuple[int, ...]] = {}
    for index, row in enumerate(head[:20]):
        filled, words = [cell for cell in row if cell], _usual_words(row)
        has_numbers = any(map(is_numeral, filled))
        if has_numbers and shape.numeric and shape.fits(row) and len(filled) > 1:
            break
        short = len(row) < shape.usual and not (words > 1 or rows.quoted)
        long = len(row) > shape.widest and rows.separator == " " and words < 3
        if short or long or len(filled) < min(shape.usual, 2) or (has_numbers and words < 2):
            continue
        after_gap = index > 0 and numbers[index] > numbers[index - 1] + 1
        if not any(k < len(row) and not is_gap(row[k]) for k in shape.numeric):
            # In a table of text alone, a usual word such as "pupil" may well be data.
            is_widest = not scores and all(len(above) < len(row) for above in head[:index])
            rest = {pair for other in head if other != row for pair in enumerate(other) if pair[1]}
            leads = words > 2 or (after_gap and all(words >= one[-2] for one in scores.values()))
            if not (words and (is_widest or (leads and rest.isdisjoint(enumerate(row))))):
                continue
        scores[index] = (
            len({*filled}) >= shape.usual - 1,
            words > 2,
            after_gap,
            words,
            len({*filled}),
        )
    if scores:
        return max(scores, key=scores.__getitem__), True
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
    codes = codes[:, int(codes.any(axis=0).argmax()) if width else 0 :]  # past an empty margin
    header = [""] * codes.shape[1]
    return Grid(rows.words, codes, numbers, header, rows.unit, rows.separator, rows.ours, True)


def without_notes(grid: Grid, is_note: Callable[[str], object]) -> Grid:
    """Sources and notes under a table are rows with only their first cell."""
    end = len(grid)
    if not end or np.count_nonzero(grid.codes[0]) < 2:
        return grid
    while end > 1 and not grid.codes[end - 1, 1:].any() and is_note(grid.row(end - 1)[0]):
        end -= 1
    if end < len(grid):
        notes = counted(len(grid) - end, grid.unit)
        grid.remarks.append(f"{notes} of notes left out, from {shown(grid.row(end)[0])}")
    return grid.only(slice(end))


def _without_total(grid: Grid) -> Grid:
    if len(grid) < 3 or not _TOTAL.fullmatch(
        grid.row(-1)[column := grid.codes[-1].nonzero()[0][0]]
    ):
        return grid
    among_numbers = all(map(is_numeral, grid.words[grid.codes[1:-1][-50:, column]]))
    has_gaps = ((grid.codes[-1] == 0) & (grid.codes[-2] > 0)).any()
    if not has_gaps and (grid.ours or not among_numbers):
        return grid
    grid.remarks.append(f"the total on {grid.where(-1)} left out")
    return grid.only(slice(-1))


def _commented_header(grid: Grid) -> list[str] | None:
    """The names in the last comment, as numpy and many data sets write them."""
    text = grid.comments[-1].lstrip("#% \t")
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


def _has_row_names(grid: Grid) -> bool:
    """Whether the first column has row names, which R's write.table leaves out of the header."""
    if len(grid) < 2 or grid.codes[0, -1] or not grid.codes[0, :-1].all():
        return False
    return bool(grid.codes[1:, -1].all()) and len(np.unique(grid.codes[1:, 0])) == len(grid) - 1
