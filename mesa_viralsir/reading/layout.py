"""Finding the table in a file: its separator, and its rows between the titles and the total."""

from __future__ import annotations

import csv
import io
import itertools
import re
import statistics
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.cells import from_cell
from mesa_viralsir.reading.grid import Dialect, Grid, Row, grid_of_rows
from mesa_viralsir.reading.numerals import is_numeral
from mesa_viralsir.reading.wording import left_out

# Blank lines and plain comments, which would mislead about the separator, and Excel's line for it.
_PREAMBLE = re.compile(r'(?:[ \t]*(?:[#%](?!\w).*)?\n){0,99999}+(?:"?sep=([^"\n])"?[^\w\n]*\n)?')
_ATTRIBUTES = re.compile(r"(?<=[ \t,;|])\{(?:'.*)?\}$", re.M)  # networkx's write_edgelist
_LONG_LINE = 1_000_000
_FENCES = ("```", "~~~")
_MARKS = ("#", "%", *_FENCES)
_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt", re.I)
_UNIT = re.compile(r":?-*:?|\(\D*\)|\[\D*\]")
_SENTENCE = re.compile(r"\w: |(\S+ ){4}")  # which is nobody's name


def is_ours(text: str) -> bool:
    """Whether `text` begins with the header of a file of contacts or people that we wrote."""
    return bool(re.match(r"(source,target,weight(,layer)?|id(,.*)?)(\n|$)", text))


def split(text: str, name: str) -> tuple[Iterator[Row], Dialect]:
    for start in range(0, len(text) - _LONG_LINE, _LONG_LINE):
        if text.find("\n", start, start + _LONG_LINE) < 0:
            raise InputError("it has a line of over a million characters, so it is no table.")
    preamble, ours = _PREAMBLE.match(text), is_ours(text)
    assert preamble
    text = text[preamble.end() :]
    if not ours and _ATTRIBUTES.search(text[:10_000].partition("\n")[0]):
        text = _ATTRIBUTES.sub(lambda found: '"' + found[0].replace('"', '""') + '"', text)
    is_plain = ours or re.match(r'"?(id|name)"?\n', text, re.I)
    separator = preamble[1] or ("," if is_plain else _separator(text[:200_000]))
    comments = re.findall(r"[#%].*", preamble[0])
    dialect = Dialect(name, "line", separator, ours, text.startswith('"'), comments)
    return _rows(text, separator, preamble[0].count("\n")), dialect


def _rows(text: str, separator: str, skipped: int) -> Iterator[Row]:
    if separator == " ":  # the reader skips further spaces
        text = text.replace("\t", " ").replace("\xa0", " ")
    # A StringIO would take four bytes a character. The last row is blank unless a quote is open.
    lines = itertools.chain(io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8"), ["\n"])
    del text
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = following = skipped + 1
    try:
        for cells in reader:
            number, following, is_open = following, reader.line_num + skipped + 1, bool(cells)
            while cells and (not cells[-1] or cells[-1].isspace()):
                cells.pop()
            if cells:
                yield number, cells
    except csv.Error:
        number, is_open = following, True
    if is_open:
        raise InputError(f"line {number} has a quote that is never closed, or a very long cell.")


def _separator(head: str) -> str:
    """The first separator that splits most lines. A comma may be decimal, a space in a name."""
    lines = [re.sub(r'"[^"]*"', "x", line) for line in head.split("\n", 200)[:200]]
    lines = [line for line in lines if line.strip(" \t,;|")]
    lines = [line for line in lines if not line.startswith(_MARKS)] or lines
    best, best_share, best_width = " ", 0.0, 0
    for separator in "\t;,|":
        rows = [line.rstrip().split(separator) for line in lines]
        widths = [len(row) for row in rows if len(row) > 1]
        # Spaces separate in "a b 0,5", unless a header has commas, and in "1 2<tab>3".
        spaced = {",": r"\S+\s+\S+\s+\d+", "\t": r"\d+ \d+"}.get(separator, "(?!)")
        is_spaced = all(re.fullmatch(spaced, row[0].strip()) for row in rows[1:] or rows)
        if not widths or (is_spaced and (len(rows[0]) < 2 or rows[0][0][-1:].isdigit())):
            continue
        share, width = len(widths) / len(rows), statistics.mode(widths)
        if share >= 0.5 and share > best_share and width > best_width:
            best, best_share, best_width = separator, share, width
    return best


class _Shape:
    """What the rows of data look like, going by the later half of those at the top."""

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
        numbers = (is_numeral(row[k]) or is_gap(row[k]) for k in self.numeric)
        return self.usual <= len(row) <= self.widest and all(numbers)


def find_table(rows: Iterator[Row], dialect: Dialect) -> Grid:
    """`rows` are those that are not blank, without the empty cells at their ends."""
    remarks = dialect.remarks
    head = [(number, [*map(str.strip, row)]) for number, row in itertools.islice(rows, 100)]
    plain = [(number, row) for number, row in head if not row[0].startswith(_MARKS)]
    top, looks_headed = (0, False) if dialect.ours else _top(plain, dialect)
    titles, table = plain[:top], plain[top:]
    if titles:
        title = shown(" ".join(filter(None, titles[0][1])))
        remarks.append(f"{left_out(top, 'title ' + dialect.unit)}, from {title}")
    if looks_headed and len(table) > 2 and all(map(_UNIT.fullmatch, table[1][1])):
        titles.append(table[1])
        remarks.append(f"the units on {dialect.unit} {table[1][0]} left out")
    rows = itertools.chain((row for row in head if row not in titles), rows)
    grid = _without_total(without_notes(_uncommented(rows, table, dialect), _SENTENCE.search))
    grid.looks_headed = looks_headed or dialect.ours
    if grid.comments and not looks_headed and (names := _names_in(grid.comments[-1], grid)):
        grid.header, grid.top_may_be_header = names, False
    is_short = looks_headed and dialect.quoted and not grid.codes[0, -1]
    if is_short and grid.only(slice(1, None)).has_row_names():  # as R's write.table leaves them
        grid.codes[0] = np.roll(grid.codes[0], 1)
    return grid.respelled(from_cell)


def _top(rows: list[Row], dialect: Dialect) -> tuple[int, bool]:
    """How many of `rows` are titles, and whether the next looks like a header."""
    margin = min((row.index(next(filter(None, row))) for _, row in rows), default=0)
    head = [row[margin:] for _, row in rows]
    shape, words = _Shape(head), [*map(headings.usual_words, head[:21]), 0]

    def is_title(k: int) -> bool:
        row = head[k]
        if len(row) > shape.widest and dialect.separator == " ":
            return words[k] < 3 and not any(map(is_numeral, row[:2]))
        # A header over the names of the rows may have no corner.
        has_names = words[k] > 1 or dialect.quoted or row == [one[0] for one in head[k + 1 :]]
        is_short = len(row) < shape.usual and not has_names
        is_odd = len(row) == 1 or shape.numeric[:2] == [0, 1] or is_apart(k + 1) or words[k + 1] > 1
        return row[0].endswith(":") or (is_short and is_odd and not is_numeral(row[0]))

    def is_apart(k: int) -> bool:
        return 0 < k < len(rows) and rows[k][0] > rows[k - 1][0] + 1

    def is_header(k: int) -> bool:
        row, has_numbers = head[k], any(map(is_numeral, head[k]))
        if any(j < len(row) and not is_gap(row[j]) for j in shape.numeric):
            return not has_numbers or words[k] > 1
        # In a table of text alone, a usual word such as "pupil" may well be data.
        rest = {pair for other in head if other != row for pair in enumerate(other) if pair[1]}
        leads = words[k] > 2 or (is_apart(k) and words[k] >= words[body[0]])
        is_first = k == body[0] or (leads and rest.isdisjoint(enumerate(row)))
        return is_first and words[k] > 0 and not has_numbers

    def is_not_data(k: int) -> bool:
        return not (shape.numeric and shape.fits(head[k]) and any(map(is_numeral, head[k])))

    def rank(k: int) -> tuple[bool, bool, bool, int]:
        """For where a title is as wide as the table."""
        return len({*head[k]}) >= shape.usual - 1, words[k] > 2, is_apart(k), words[k]

    body = [k for k in range(min(len(head), 20)) if not is_title(k)]
    found = [*filter(is_header, itertools.takewhile(is_not_data, body))]
    return max(found, key=rank) if found else min(body, default=0), bool(found)


def _uncommented(rows: Iterable[Row], head: list[Row], dialect: Dialect) -> Grid:
    """The table that begins with `head`. An id may begin as a comment does."""
    start, first = head[0] if head else (0, [])
    shape = _Shape([row for _, row in head[dialect.ours :]])
    seen, skipped = {cell for _, row in head for cell in row}, len(dialect.comments)

    def may_be_data(row: list[str], is_above: bool) -> bool:
        if dialect.ours:  # release 1.0 put no apostrophe before such an id
            return len(row) == len(first) and (shape.fits(row) or is_numeral(row[-1]))
        if is_above and not any(is_numeral(c) or c in seen for c in [row[0][1:], *row[1:2]]):
            return False
        is_attached = row[0][1:2].isalnum() and not row[0].endswith(":")
        return is_attached and (shape.fits(["0", *row[1:]]) or not head)

    def table_rows() -> Iterator[list[str]]:
        nonlocal skipped
        for number, row in rows:
            if row[0].startswith(_MARKS):
                if number > start and row[0].startswith(_FENCES):
                    return  # a table that was copied from a chat may have a few words after it
                if not may_be_data(row, number < start):
                    skipped += 1
                    dialect.comments += [dialect.separator.join(row)] if number < start else []
                    continue
                doubtful.append(number)
            numbers.append(number)
            lengths.append(len(row))
            yield row

    numbers, lengths, doubtful = array("i"), array("i"), array("i")
    grid = grid_of_rows(table_rows(), numbers, lengths, dialect)
    if doubtful:
        marked = np.isin(grid.rows, doubtful)
        # A row was struck out if its id comes elsewhere without the mark, and never with it.
        others = {*grid.words[grid.present(slice(1, None))], *grid.only(~marked).distinct(0)}
        struck = marked & grid.cells_that(0, lambda c: c not in others and c[1:].strip() in others)
        is_named = grid.separator != " " and headings.usual_words(first) and 0 not in shape.numeric
        if not (grid.ours or is_named or any(re.match(r"[#%](?!N/A)\w", c) for c in others)):
            way = "For a comment, put a space after the sign. For data, an apostrophe before it."
            grid.refuse(marked & ~struck, 0, f", so it may be a comment or data. {way}")
        grid, skipped = grid.only(~struck), skipped + int(struck.sum())
    grid.remarks.append(left_out(skipped, "comment"))
    return grid


def without_notes(grid: Grid, is_note: Callable[[str], object]) -> Grid:
    """Sources and notes under a table are rows with only their first cell."""
    end = len(grid)
    if np.count_nonzero(grid.codes[:1]) < 2:
        return grid
    while end > 1 and not grid.codes[end - 1, 1:].any() and is_note(grid.row(end - 1)[0]):
        end -= 1
    if end < len(grid):
        grid.remarks.append(f"the notes from {grid.where(end)} on left out")
    return grid.only(slice(end))


def _without_total(grid: Grid) -> Grid:
    if len(grid) < 3 or not _TOTAL.fullmatch(grid.row(-1)[k := np.argmax(grid.codes[-1] > 0)]):
        return grid
    among_numbers = all(map(is_numeral, grid.words[grid.codes[1:-1][-50:, k]]))
    has_gaps = ((grid.codes[-1] == 0) & (grid.codes[-2] > 0)).any()
    if not has_gaps and (grid.ours or not among_numbers):
        return grid
    grid.remarks.append(f"the total on {grid.where(-1)} left out")
    return grid.only(slice(-1))


def _names_in(comment: str, grid: Grid) -> list[str] | None:
    """The columns' names in a comment, as numpy and many data sets write them."""
    for separator in (grid.separator, ",", " "):
        pattern = r"\s+" if separator == " " else re.escape(separator)
        names = [name.strip(' "') for name in re.split(pattern, comment.strip(f"#% \t{separator}"))]
        # Prose may have as many words as the table has columns.
        people = sum(map(headings.names_person, names))
        known = sum(headings.is_usual(name) or len(name) == 1 for name in names)
        is_alike = separator == grid.separator != " "
        is_likely = people > 1 or known == len(names) or (known and is_alike)
        if is_likely and len(names) == grid.width and not any(map(is_numeral, names)):
            return names
    return None
