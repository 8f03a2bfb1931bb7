"""Edge lists as people save them."""

from __future__ import annotations

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Hashable
from pathlib import Path

from macro.inputs import InputError, shown
from mesa_viralsir.textfiles import from_cell, read_text

MAX_BYTES = 200_000_000
Row = tuple[int, list[str]]  # line number, cells

_END = re.compile(
    r"(source|target|from|to|src|dst|ego|alter|sender|receiver|contact|person|node|vertex|id"
    r"|individual|agent|name|user|pupil|student)s?[\W_]*(id)?[\W_]*([12abij]|from|to)?"
)
_LETTER_ENDS = (["i", "j"], ["u", "v"])
_WEIGHT = re.compile(r".*(weight|duration|count|strength|seconds|minutes|hours).*|w")


def read_edge_list(path: Path) -> list[tuple[Hashable, Hashable, float]]:
    """The (person, person, weight) on each line. Ids are numbers if all are plain integers."""
    try:
        return _edges(read_text(path, MAX_BYTES))
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as an edge list: {error}.") from None
    except InputError as error:
        message = str(error)
        raise InputError(message if str(path) in message else f"{path}: {message}") from None


def _edges(text: str) -> list[tuple[Hashable, Hashable, float]]:
    separator = _separator(text)
    rows = _without_title(_rows(text, separator))
    if not rows:
        raise InputError("it has no edges. Each line needs two people, and may have a weight.")
    first, second, weight = 0, 1, None
    if _is_header(rows):
        first, second, weight = _columns(rows.pop(0)[1])
    elif any(len(cells) > 2 for _, cells in rows):
        weight = 2
        for line, cells in rows:
            if len(cells) > 3:
                raise InputError(
                    f"line {line} has {len(cells)} columns. Keep two people and a weight, or add"
                    " a header that names source, target and weight."
                )
    if not rows:
        raise InputError("it has a header but no edges.")
    for line, cells in rows:
        if len(cells) <= max(first, second) or not (cells[first] and cells[second]):
            raise InputError(f"line {line} needs two people, but has {shown(' '.join(cells))}.")
    ends = [[from_cell(cells[column]) for _, cells in rows] for column in (first, second)]
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", name) for name in {*ends[0], *ends[1]}):
        ends = [list(map(int, names)) for names in ends]  # type: ignore[arg-type]
    weights = [1.0] * len(rows) if weight is None else _weights(rows, weight, separator)
    return list(zip(ends[0], ends[1], weights, strict=True))


def _rows(text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = re.sub(r"[ \t\xa0]+", " ", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells[-1:] == ["{}"]:  # networkx's write_edgelist
            cells.pop()
        if cells and not re.match(r"[#%](\s|$)|#\D", cells[0]):
            rows.append((reader.line_num, cells))
    # Spreadsheets leave empty columns to the left of a table.
    margin = min((next(k for k, c in enumerate(cells) if c) for _, cells in rows), default=0)
    return [(line, cells[margin:]) for line, cells in rows] if margin else rows


def _separator(text: str) -> str:
    """The first separator that splits most lines. A comma may be decimal, a space in a name."""
    sample = "\n".join(text.lstrip().split("\n", 200)[:200])
    if stated := re.match(r'"?sep=(.)', sample):
        return stated[1]

    def share_split(separator: str) -> float:
        rows = _rows(sample, separator)
        if separator == "," and all(re.fullmatch(r"\S+\s+\S+\s+\d+", c[0]) for _, c in rows[1:]):
            return len(rows) < 2 and "," in sample  # "a b 0,5" has a decimal comma
        return sum(len(cells) > 1 for _, cells in rows) / max(len(rows), 1)

    return next((s for s in "\t;,|" if share_split(s) >= 0.5), " ")


def _without_title(rows: list[Row]) -> list[Row]:
    """Drops leading lines that stand above a header, or that cannot be edges of this table."""
    for start in range(min(5, len(rows))):
        if _names_the_ends(rows[start][1]):
            return rows[start:]
    usual = Counter(len(cells) for _, cells in rows).most_common(1)
    for start, (_, cells) in enumerate(rows[:5]):
        wordy = len(cells) != usual[0][0] and not any(map(_is_number, cells[:2]))
        if not (wordy and (len(cells) == 1 or len(cells) > 3 or _numbered(rows[start + 1 :]))):
            return rows[start:]
    return rows


def _names_the_ends(cells: list[str]) -> bool:
    names = [cell.lower() for cell in cells]
    return sum(bool(re.fullmatch(r"source|target|from|to", name)) for name in names) == 2


def _numbered(rows: list[Row]) -> bool:
    return bool(rows) and all(_is_number(cell) for _, cells in rows[-50:] for cell in cells[:2])


def _is_header(rows: list[Row]) -> bool:
    names, body = rows[0][1], rows[1:]
    lowered = [name.lower() for name in names]
    if _names_the_ends(names) or "weight" in lowered:
        return True
    if len(names) > 2 and not any(map(_is_number, names[2:])):
        return True
    if any(map(_is_number, names)) or any({*names[:2]} & {*cells[:2]} for _, cells in body):
        return False
    usual_words = all(map(_END.fullmatch, lowered[:2])) or lowered[:2] in _LETTER_ENDS
    return usual_words or _numbered(body)


def _columns(header: list[str]) -> tuple[int, int, int | None]:
    names = [name.lower() for name in header]
    weights = [k for k, name in enumerate(names) if _WEIGHT.fullmatch(name)]
    others = [k for k, name in enumerate(names) if name and k not in weights]
    ends = [k for k in others if re.fullmatch(r"source|target|from|to|[ijuv]", names[k])]
    if len(ends) != 2:
        ends = [k for k in others if _END.fullmatch(names[k])]
    if len(ends) != 2:
        ends = others[:2]
    spare = [k for k in others if k not in ends]
    if not weights and len(names) == 3 and spare == [2]:
        weights = spare
    weights = [k for k in weights if names[k] == "weight"] or weights
    if len(ends) < 2 or len(weights) > 1:
        raise InputError(
            f"it is unclear which of the columns {shown(header)} to read."
            " Name them source, target and weight."
        )
    return ends[0], ends[1], weights[0] if weights else None


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?(\d[\d_.,'\s]*|[.,]\d+)([eE][+-]?\d+)?", text))


def _weights(rows: list[Row], column: int, separator: str) -> list[float]:
    """The column as numbers, with one decimal mark for the whole file."""
    texts = [
        re.sub(r"[\s']", "", cells[column]) if len(cells) > column else "" for _, cells in rows
    ]
    if not any(texts):
        return [1.0] * len(rows)
    grouped = r"[1-9]\d{0,2}(MARK\d{3})+"

    def is_decimal(mark: str) -> bool:
        """Whether some value has `mark` last, where it cannot be separating thousands."""
        ends_with_it = (text for text in texts if re.search(rf"[{mark}]\d*([eE].*)?$", text))
        return any(not re.fullmatch(grouped.replace("MARK", f"[{mark}]"), t) for t in ends_with_it)

    comma, point = is_decimal(","), is_decimal(".")
    weights = []
    for (line, cells), text in zip(rows, texts, strict=True):
        unclear = "," in text or ("." in text and separator == ";")
        if unclear and comma == point:
            raise InputError(
                f"the weight {shown(text)} on line {line} is ambiguous. Write weights with one"
                " decimal mark, and nothing between thousands."
            )
        plain = text.replace(".", "").replace(",", ".") if comma else text.replace(",", "")
        try:
            weight = float(plain)
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            found = shown(cells[column]) if text else "missing"
            raise InputError(
                f"the weight on line {line} is {found}; it must be a number from 0 up."
            )
        weights.append(weight)
    return weights
