"""Opening a DataFrame or a file, whose format is known by its content."""

from __future__ import annotations

import bz2
import dataclasses
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TypeAlias, cast

import pandas as pd

from mesa_viralsir.inputs.errors import InputError, choose, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.reading import limits
from mesa_viralsir.reading.grid import Dialect, Grid, Row, as_text, grid_of_frame
from mesa_viralsir.reading.layout import find_table, is_ours, split
from mesa_viralsir.reading.remembered import remember_input
from mesa_viralsir.reading.text import decode, read_bytes, up_to
from mesa_viralsir.reading.wording import listed, option, parsing

Source: TypeAlias = str | Path | pd.DataFrame
Sheet = str | int | None

_COMPRESSED: dict[bytes, Callable[..., IO[bytes] | io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_NO_DATA = (
    r"(^|/)(__MACOSX/|\.[^/.]|meta\.|ent\.|read_?me|licen[cs]e|citation)|\.(html?|pdf|md|png)$"
)
_FORMATS = {
    "Matrix Market": r"\A\s*%+ ?MatrixMarket",
    "GEXF": r"\A\s*(?=<)[\s\S]*?<gexf[\s>]",
    "GraphML": r"\A\s*(?=<)[\s\S]*?<graphml[\s>]",
    "GML": r"^graph\s*\[",
    "Pajek": r"^\*vertices\s+\d",
}
_NO_TABLE = r"""\s*(<(\?xml|!doctype|html)|[\[{\s]*\{\s*"[^"\n]*"\s*:|\[\s*\[|%PDF-|\{\\rtf)"""


@dataclasses.dataclass(kw_only=True)
class Document(Dialect):
    """A file in a format for graphs."""

    kind: str
    text: str


def open_source(source: Source, encoding: str | None, sheet: Sheet) -> Grid | Document:
    if isinstance(source, pd.DataFrame):
        if encoding is not None or sheet is not None:
            raise InputError("encoding and sheet are options for files.")
        return grid_of_frame(source)
    if not isinstance(source, str | Path):
        raise InputError(f"Expected a file's path or a DataFrame, not {shown(source)}.")
    remember_input(path := Path(source))
    with parsing("an archive"):
        data, name, sheet = _unpacked(read_bytes(path, limits.MAX_BYTES), path.name, sheet)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with parsing("a workbook"):
            return _read_workbook(data, name, sheet)
    if sheet is not None:
        raise InputError(f"it is no workbook or archive, so it has no sheet {shown(sheet)}.")
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data[:200], re.I):
        encoding = encoding or declared[1].decode()
    text, guess = decode(data, str(path), encoding)
    del data  # a large file is held in one form at a time
    if guess:
        note(guess)
    for kind, pattern in _FORMATS.items():
        if re.search(pattern, text[:5000], re.I | re.M) and not is_ours(text):
            return Document(name, kind=kind, text=text)
    if re.match(_NO_TABLE, text[:500], re.I):
        raise InputError("it is a web page, JSON or another document, not a table. Use CSV.")
    rows, dialect = split(text, name)
    del text
    return find_table(rows, dialect)


def open_table(source: Source, encoding: str | None, sheet: Sheet) -> Grid:
    opened = open_source(source, encoding, sheet)
    if isinstance(opened, Document):
        raise InputError(f"it is a {opened.kind} file, and a table is needed here.")
    if not opened.codes.size:
        raise InputError("it has no rows.")
    return opened


def _unpacked(data: bytes, name: str, sheet: Sheet) -> tuple[bytes, str, Sheet]:
    """The innermost file and its name; and `sheet`, unless it was used up to choose that file."""
    for _ in range(5):
        member = ""
        if opener := next((call for k, call in _COMPRESSED.items() if re.match(k, data)), None):
            file = opener(io.BytesIO(data))
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if {"[Content_Types].xml", "content.xml"} & {*archive.namelist()}:  # a workbook
                limits.check_size(sum(part.file_size for part in archive.filelist), is_xml=True)
                return data, name, sheet
            member, sheet = _member([n for n in archive.namelist() if not n.endswith("/")], sheet)
            file = archive.open(member)
        elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            member, sheet = _member([item.name for item in tar if item.isfile()], sheet)
            file = tar.extractfile(member) or io.BytesIO()
        else:
            return data, name, sheet
        limits.check_size(len(data := up_to(limits.MAX_BYTES, file)))
        name += f" ({member})" if member else ""
    raise InputError("it is packed too many times over. Unpack it first.")


def _member(names: list[str], sheet: Sheet) -> tuple[str, Sheet]:
    files = [name for name in names if not re.search(_NO_DATA, name, re.I)] or names
    if len(files) == 1 and re.search(r"\.(xls.?|ods)$", files[0], re.I):
        return files[0], sheet
    short = [name for name in names if name.rpartition("/")[2] == sheet]
    return short[0] if len(short) == 1 else _pick("file", files, sheet), None


def _pick(what: str, names: list[str], wanted: Sheet) -> str:
    """The only sheet or file, or the one with this name, or at this place, counted from 1."""
    if not names:
        raise InputError("it is empty.")
    if wanted is None and len(names) > 1:
        example = option("sheet", names[0])
        raise InputError(f"it has the {what}s {listed(names)}. Choose one, as in {example}.")
    by_place = {str(place): name for place, name in enumerate(names, 1) if str(place) not in names}
    return names[0] if wanted is None else by_place.get(str(wanted)) or choose(what, wanted, names)


def _read_workbook(data: bytes, name: str, sheet: Sheet) -> Grid:
    from python_calamine import CalamineWorkbook, CellError  # which the browser lacks

    def rows_of(title: str, most: int | None = None) -> Iterator[Row]:
        cells = book.get_sheet_by_name(title, load_merged_cells=False)
        rows = cells.to_python(skip_empty_area=False, nrows=most, preserve_errors=True)
        for number, row in enumerate(cast(list[list[object]], rows), 1):
            texts = [one.value if isinstance(one, CellError) else as_text(one) for one in row]
            if filled := [k for k, text in enumerate(texts) if text.strip()]:
                yield number, texts[: filled[-1] + 1]

    def fullness(title: str) -> int:
        """2 for a table, which has two rows of several cells; 1 for notes; 0 for nothing."""
        counts = [sum(map(bool, cells)) for _, cells in rows_of(title, 200)]
        return 2 if sum(count > 1 for count in counts) > 1 else any(counts)

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles = book.sheet_names
    if sheet is None and len(titles) > 1:
        found = {title: fullness(title) for title in titles}
        titles = [title for title in titles if found[title] == max(1, *found.values())]
    title = _pick("sheet", titles, sheet)
    return find_table(rows_of(title), Dialect(f"{name}, sheet {shown(title)}"))
