"""Opening a path or a DataFrame, as a table or as the text of a graph."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.reading import limits
from mesa_viralsir.reading.grid import Grid, grid_of_frame
from mesa_viralsir.reading.layout import find_table
from mesa_viralsir.reading.packing import unpack
from mesa_viralsir.reading.remembered import remember_input
from mesa_viralsir.reading.splitting import is_ours, split
from mesa_viralsir.reading.text import decode, read_bytes
from mesa_viralsir.reading.workbooks import read_workbook

Source: TypeAlias = str | Path | pd.DataFrame

_FORMATS = {
    "Matrix Market": r"\A\s*%+ ?MatrixMarket",
    "GEXF": r"\A\s*(?=<)[\s\S]*?<gexf[\s>]",
    "GraphML": r"\A\s*(?=<)[\s\S]*?<graphml[\s>]",
    "GML": r"^graph\s*\[",
    "Pajek": r"^\*vertices\s+\d",
}
_NO_TABLE = r"""\s*(<(\?xml|!doctype|html)|[\[{\s]*\{\s*"[^"\n]*"\s*:|\[\s*\[|%PDF-|\{\\rtf)"""


class Document(NamedTuple):
    """A file in a format for graphs."""

    kind: str
    text: str
    name: str


def open_source(source: Source, encoding: str | None, sheet: str | int | None) -> Grid | Document:
    if isinstance(source, pd.DataFrame):
        if encoding is not None or sheet is not None:
            raise InputError("encoding and sheet are options for files.")
        return grid_of_frame(source)
    if not isinstance(source, str | Path):
        raise InputError(f"Expected a file's path or a DataFrame, not {shown(source)}.")
    remember_input(path := Path(source))
    data, member, sheet, is_workbook = unpack(read_bytes(path, limits.MAX_BYTES), sheet)
    name = f"{path.name} ({member})" if member else path.name
    if is_workbook:
        rows, title = read_workbook(data, sheet)
        name += f", sheet {shown(title)}"
    elif sheet is not None:
        raise InputError(f"it is no workbook or archive, so it has no sheet {shown(sheet)}.")
    else:
        declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data[:200], re.I)
        encoding = declared[1].decode() if declared and encoding is None else encoding
        text, guess = decode(data, str(path), encoding)
        del data  # a large file is held in one form at a time
        if guess:
            note(guess)
        for kind, pattern in _FORMATS.items():
            if re.search(pattern, text[:5000], re.I | re.M) and not is_ours(text):
                return Document(kind, text, name)
        if re.match(_NO_TABLE, text[:500], re.I):
            raise InputError("it is a web page, JSON or another document, not a table. Use CSV.")
        rows = split(text)
        del text
    return find_table(rows, name)


def open_table(source: Source, encoding: str | None, sheet: str | int | None) -> Grid:
    opened = open_source(source, encoding, sheet)
    if isinstance(opened, Document):
        raise InputError(f"it is a {opened.kind} file, and a table is needed here.")
    if not opened.codes.size:
        raise InputError("it has no rows.")
    return opened
