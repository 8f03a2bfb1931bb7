"""The one place where users' files are decoded, and where their text is made safe for a CSV."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import Any

import pandas as pd

from macro.inputs import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def read_text(path: Path, max_bytes: int) -> str:
    """The text of the file at `path`, with any line ending as a newline."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes // 10**6:,} MB.")
    return decode(data, str(path))


def decode(data: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1]
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if not encodings and abs(even - odd) > len(data[:2000]) / 4:
        encodings = ["utf-16-be" if even > odd else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                _refuse_mixed(data, name)
            return re.sub(r"\r+\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")
    raise InputError(f"{name} is not a text file that can be read. Save it as UTF-8 text or CSV.")


def _refuse_mixed(data: bytes, name: str) -> None:
    """Read as Windows-1252, the UTF-8 lines of a mixed file would spell a name a second way."""
    lines = enumerate(data.decode("utf-8", "replace").splitlines(), 1)
    broken = {number: "\ufffd" in line for number, line in lines if not line.isascii()}
    if not all(broken.values()):
        raise InputError(
            f"{name} mixes encodings: line {min(broken, key=broken.__getitem__)} is UTF-8, and"
            f" line {max(broken, key=broken.__getitem__)} is not. Save it as UTF-8."
        )


def as_cell(value: Any) -> Any:
    """`value`, behind an apostrophe where a spreadsheet would take it for a formula."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def from_cell(text: str) -> str:
    """Undoes `as_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(frame: pd.DataFrame, path: Path | None = None) -> str | None:
    """`frame` as CSV in which users' text stays text; written to `path` if given."""
    frame = frame.copy(deep=False)
    for name, column in frame.items():
        if not pd.api.types.is_numeric_dtype(column):
            frame[name] = column.map(as_cell, na_action="ignore")
    frame.columns = frame.columns.map(as_cell)
    return frame.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
