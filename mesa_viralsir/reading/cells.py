"""Users' text in the CSV files that we write: safe in a spreadsheet, and read back exactly."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import pandas as pd

Value = TypeVar("Value")

# A spreadsheet would run these as formulas, or a reader skip them as comments or fences.
_RISKY = re.compile(r"'*([=+\-@\t\r#%]|```|~~~)")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
# Reading trims or changes these, even within quotes.
_FRAGILE = re.compile(r"""^\s|\s$|^'"|[\0\n\r\x1a\ufeff\ud800-\udfff]""")


def as_cell(value: Value) -> Value | str:
    """`value`, behind an apostrophe where it would be taken for a formula or a comment.

    Text with outer spaces or line breaks is also spelled as a JSON string.
    """
    if not isinstance(value, str):
        return value
    if _FRAGILE.search(value):
        return "'" + json.dumps(value)
    return f"'{value}" if _RISKY.match(value) and not _NUMBER.fullmatch(value) else value


def from_cell(text: str) -> str:
    """Undoes `as_cell`."""
    if not text.startswith("'"):
        return text
    if text.startswith("'\""):
        try:
            value = json.loads(text[1:])
        except ValueError:
            return text
        return value if as_cell(value) == text else text
    return text[1:] if _RISKY.match(text) else text


def csv_text(frame: pd.DataFrame, path: Path | None = None) -> str | None:
    """`frame` as CSV in which users' text stays text; written to `path` if given."""
    frame = frame.copy(deep=False)
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.map(as_cell, na_action="ignore")
        elif column.dtype == float:
            frame[name] = column.astype(object)  # Python writes the same digits as numpy, quicker
    frame.columns = frame.columns.map(as_cell)
    return frame.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def csv_of_columns(columns: Iterable[tuple[str, Iterable[object]]]) -> str:
    """As `csv_text`, with no need of pandas, for columns whose text is `as_cell` already."""
    names, cells = zip(*columns, strict=True)
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(map(as_cell, names))
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()
