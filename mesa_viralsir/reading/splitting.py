"""Text as rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading.grid import Rows

_BLOCK = 1 << 20
_LONGEST_LINE = 10_000_000
_COMMENT = re.compile(r"[ \t]*([#%](?![^\W_])[^\n]*)?\n")
_SPACED = re.compile(r"\S+\s+\S+\s+\d+")
_OURS = re.compile(r"(source,target,weight(,layer)?|id(,[^\n]*)?)(\n|$)")
_ATTRIBUTES = re.compile(r"(?<=[ \t,;|])\{(?:'[^\n]*)?\}$", re.M)  # networkx's write_edgelist


def split(text: str) -> Rows:
    comments, start, skipped = [], 0, 0
    while line := _COMMENT.match(text, start):
        if skipped > 100_000:
            raise InputError("it begins with over 100,000 lines that are blank or comments.")
        comments += [line[1]] if line[1] else []
        start, skipped = line.end(), skipped + 1
    head = text[start : start + 200_000]
    ours = is_ours(text)
    attributes = not ours and bool(_ATTRIBUTES.search(head.partition("\n")[0]))
    if stated := re.match(r'"?sep=(.)"?[^\w\n]*\n', head):
        separator, start, skipped = stated[1], start + stated.end(), skipped + 1
    elif ours or re.match(r'"?(id|name)"?\n', head, re.I):
        separator = ","
    else:
        separator = _separator(_ATTRIBUTES.sub("x", head) if attributes else head)
    if separator == '"':
        raise InputError("a quote cannot be its separator.")
    rows = Rows.of(_numbered(_lines(text, start, separator, attributes), separator, skipped))
    rows.unit, rows.separator, rows.comments = "line", separator, comments
    rows.ours, rows.quoted = ours, head.startswith('"')
    return rows


def is_ours(text: str) -> bool:
    """Whether `text` begins with the header of a file of contacts or people that we wrote."""
    return bool(_OURS.match(text))


def cells_of(line: str, separator: str) -> list[str]:
    lines = _lines(line.rstrip(f"{separator} "), 0, separator, attributes=False)
    try:
        raw = next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in raw]


def _lines(text: str, start: int, separator: str, attributes: bool) -> Iterator[str]:
    """The lines, read in blocks since a StringIO of the whole takes four bytes a character."""

    def blocks(start: int) -> Iterator[io.StringIO]:
        while start < len(text):
            end = text.find("\n", start + _BLOCK) + 1 or len(text)
            if end - start > _LONGEST_LINE:
                raise InputError("it has a line of several million characters, so it is no table.")
            block, start = text[start:end], end
            if attributes:
                block = _ATTRIBUTES.sub(
                    lambda found: '"' + found[0].replace('"', '""') + '"', block
                )
            if separator == " ":  # the reader skips further spaces
                block = block.replace("\t", " ").replace("\xa0", " ")
            yield io.StringIO(block)
        yield io.StringIO("\n")  # a blank row, unless a quote is still open

    return itertools.chain.from_iterable(blocks(start))


def _numbered(
    lines: Iterator[str], separator: str, skipped: int
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = following = skipped + 1
    blank = True
    try:
        for row in reader:
            number, following, blank = following, reader.line_num + skipped + 1, not row
            yield number, row
    except csv.Error:
        raise InputError(
            f"line {following} has a very long cell, or a quote that is never closed."
        ) from None
    if not blank:
        raise InputError(f"line {number} has a quote that is never closed.")


def _separator(head: str) -> str:
    """The first separator that splits most lines. A comma may be decimal, a space in a name."""
    lines = [line for line in head.split("\n", 200)[:200] if line.strip(" \t,;|")]
    lines = [line for line in lines if not line.startswith(("#", "%"))] or lines
    widths: dict[str, tuple[float, int]] = {}
    for separator in "\t;,|":
        rows = [cells_of(line, separator) or [""] for line in lines]
        unquoted = [re.sub(r'"[^"]*"', "x", line) for line in lines[1:] or lines]
        firsts = [line.partition(separator)[0].strip() for line in unquoted]
        if separator == "," and all(_SPACED.fullmatch(cell) for cell in firsts):
            # "a b 0,5" has a decimal comma, unless a header shows that commas separate.
            if not rows or len(rows[0]) < 2 or rows[0][0][-1:].isdigit():
                continue
        elif separator == "\t" and all(re.fullmatch(r"\d+ \d+", cell) for cell in firsts):
            continue  # numbers between both spaces and tabs
        split_by = [
            max(len(cells), 2)
            for cells, line in zip(rows, lines, strict=True)
            if len(cells) > 1 or (separator != "\t" and line.endswith(separator))
        ]
        if split_by and len(split_by) >= len(rows) / 2:
            widths[separator] = (len(split_by) / len(rows), Counter(split_by).most_common(1)[0][0])
    best = next(iter(widths), " ")
    for separator, (share, width) in widths.items():
        if share > widths[best][0] and width > widths[best][1]:
            best = separator  # the earlier one is only within some cells
    return best
