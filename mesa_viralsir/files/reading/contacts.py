"""Who met whom, from an edge list, timed records, a matrix or a graph file."""

from __future__ import annotations

import ast
import dataclasses
import re

import numpy as np

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading.edges import Contacts, from_adjacency, tidy
from mesa_viralsir.files.reading.first_row import has_header, is_pandas_header
from mesa_viralsir.files.reading.graphs import attribute_frame, read_graph, read_market
from mesa_viralsir.files.reading.grid import Grid, grid_of_frame
from mesa_viralsir.files.reading.matrices import Square, find_square, refuse_cells
from mesa_viralsir.files.reading.numerals import is_number
from mesa_viralsir.files.reading.options import Columns, ColumnsOption, yes_or_no
from mesa_viralsir.files.reading.records import read_records
from mesa_viralsir.files.reading.sources import Document, Source, open_source
from mesa_viralsir.files.reading.spellings import unify_spellings
from mesa_viralsir.files.reading.wording import ask, listed, naming, report
from mesa_viralsir.model.values import is_gap

_KEYS = ["source", "target", "weight", "layer", "time", "start", "end", "nobody", "header"]
_KEYS += ["matrix", "match_case"]


def read_contacts(
    source: Source,
    *,
    columns: ColumnsOption = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Contacts:
    """The people and edges in `source`. Where its columns are in doubt, it asks for `columns`."""
    with naming(source):
        told = Columns.read(columns, _KEYS)
        match_case = yes_or_no("match_case", told.keyed.pop("match_case", None))
        opened = open_source(source, encoding, sheet)
        if isinstance(opened, Document):
            opened, contacts, parts = _from_document(opened, told)
        elif not opened.codes.size:
            raise InputError("it has no edges. Each line needs two people, and may have a weight.")
        elif square := _adjacency(opened, told):
            values, labels, _ = square.read()
            refuse_cells(square, values < 0, "a negative weight")
            contacts, parts = from_adjacency(np.nan_to_num(values, copy=False), labels)
        else:
            opened = _with_names(opened, told)
            contacts, parts = read_records(opened, told.keyed)
        size, remarks = tidy(contacts)
        if contacts.traits is not None:
            remarks += unify_spellings(contacts.traits, match_case, "columns")
        if isinstance(opened, Document):
            contacts.report = report(opened.name, [size, *parts, *remarks])
        else:
            contacts.report = opened.report(size, *parts, *remarks)
        return contacts


def _from_document(
    document: Document, told: Columns
) -> tuple[Grid | Document, Contacts, list[str]]:
    allowed = (
        set() if document.kind == "Matrix Market" else {"weight", "layer", "time", "start", "end"}
    )
    if told.listed or told.keyed.keys() - allowed:
        takes = "only weight=, layer=, time=, start= and end=" if allowed else "nothing"
        raise InputError(f"for a {document.kind} file, columns takes {takes}.")
    if document.kind == "Matrix Market":
        return document, *from_adjacency(read_market(document), None)
    grid, nodes = read_graph(document)
    if not len(grid):
        raise InputError("it has no edges.")
    contacts, parts = read_records(grid, told.keyed | {"source": 1, "target": 2})
    places = nodes.index.get_indexer(contacts.ids)
    contacts.first, contacts.second = places[contacts.first], places[contacts.second]
    contacts.ids = nodes.index.tolist()
    contacts.traits = nodes if len(nodes.columns) else None
    traits = f"traits {listed(nodes.columns)}" if len(nodes.columns) else ""
    return grid, contacts, [f"read as {document.kind}", *parts[1:], traits]


def _adjacency(grid: Grid, told: Columns) -> Square | None:
    """The table as a matrix, if that is what it is."""
    wanted = told.switch("matrix")
    listing = told.listed or told.keyed.keys() - {"matrix"}
    if wanted and listing:
        raise InputError("matrix=yes goes with nothing else in columns.")
    if wanted is False or listing or (grid.ours and not wanted and grid.row(0)[0] == "source"):
        return None
    square = find_square(grid)
    if wanted and square is None:
        raise InputError(f"a matrix must be square, but this is {len(grid):,} by {grid.width:,}.")
    if wanted or square is None:
        return square
    cells = square.body.codes
    # pandas labels a short list of edges just as it does a matrix.
    numbered = square.labels_agree and len(cells) < 4 and is_pandas_header(square.above or [""])
    if square.labels_agree and not numbered and (len(cells) > 1 or not grid.row(0)[0]):
        return square
    texts = grid.words[np.unique(cells[:100])]
    if len(cells) < 2 or not all(is_number(text) or is_gap(text) for text in texts):
        return None
    hollow = all(re.fullmatch(r"[0.,]*|NA|-", text) for text in grid.words[cells.diagonal()])
    symmetric = bool((cells == cells.T).all())
    if len(cells) > 6 or ((len(cells) > 3 or numbered) and (hollow or symmetric)):
        return square
    if hollow or numbered or (symmetric and len(cells) > 2):
        raise ask(
            "it may be an adjacency matrix or a list of edges.",
            ("If it is a matrix", "matrix=yes"),
            ("If each row is an edge", "matrix=no"),
        )
    return None


def _with_names(grid: Grid, told: Columns) -> Grid:
    """The table below its header, if any. Moves the listed columns to their keys in `told`."""
    named = [entry for entry in told.listed if not re.fullmatch(r"[\d+ ]+", entry)]
    headed = told.switch("header")
    if headed is False and grid.unit == "line":
        grid.header = None
    if grid.header is None:
        top = [name.lower() for name in grid.row(0)]
        if headed is None and named and all(name.lower() in top for name in named):
            headed = True
        if has_header(grid) if headed is None else headed:
            grid = grid.headed()
            if is_pandas_header(grid.header or [""]):
                grid.remarks.append("the header of column numbers left out")
                left = int(not (grid.header or [""])[0])
                grid = dataclasses.replace(grid, header=None, codes=grid.codes[:, left:])
    if not len(grid):
        raise InputError("it has a header but no edges.")
    if grid.width < 2:
        raise InputError(f"{grid.where(0)} needs two people, but has {shown(grid.row(0)[0])}.")
    if not any(grid.header or []):
        grid = _with_attributes(grid)
    if not any(grid.header or []):
        if named:
            if len(told.listed) != grid.width:
                raise InputError(
                    f"it has no header, so columns must name all {grid.width} columns in order,"
                    " as in time,i,j, or give the people's by number, as in 2,3."
                )
            grid.header, told.listed = told.listed, []
        elif not told.listed and "source" not in told.keyed:
            grid.header = _konect_names(grid)
    if told.listed:
        if not 2 <= len(told.listed) <= 4:
            raise InputError("columns lists the two people, then perhaps a weight and a layer.")
        listing = dict(zip(_KEYS, told.listed, strict=False))
        if twice := listing.keys() & told.keyed.keys():
            raise InputError(f"columns gives {twice.pop()} twice.")
        told.keyed = {"weight": None} | listing | told.keyed
    return grid


def _konect_names(grid: Grid) -> list[str] | None:
    """KONECT's files state their kind in a comment, and have their columns in one order."""
    kind = re.match(r"% *(sym|asym|bip)\s+\w+\s*$", grid.comments[0]) if grid.comments else None
    if not kind or grid.width > 4:
        return None
    if kind[1] == "bip":
        raise ask(
            "it says that it is bipartite, so its two columns number different things.",
            ("If they are the same people all the same", "1,2"),
        )
    return ["source", "target", "weight", "timestamp"][: grid.width]


def _with_attributes(grid: Grid) -> Grid:
    """With a column for each key of the dictionaries that networkx writes after the people."""
    if grid.width != 3 or not all(cell.startswith("{") for cell in grid.sample(2) or [""]):
        return grid
    distinct, firsts, places = np.unique(grid.codes[:, 2], return_index=True, return_inverse=True)
    records = []
    for text, index in zip(grid.words[distinct], firsts.tolist(), strict=True):
        try:
            plain = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text or "{}")
            records.append(dict(ast.literal_eval(plain)))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            raise InputError(f"the attributes on {grid.where(index)} cannot be read.") from None
    frame = attribute_frame(list(records))
    extra = grid_of_frame(frame)
    codes = np.where(extra.codes > 0, extra.codes + len(grid.words), 0)[places]
    return dataclasses.replace(
        grid,
        words=np.concatenate([grid.words, extra.words]),
        codes=np.hstack([grid.codes[:, :2], codes]),
        header=["source", "target", *frame.columns],
    )
