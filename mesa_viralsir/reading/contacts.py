"""Who met whom, from an edge list, timed records, a matrix or a graph file."""

from __future__ import annotations

import ast
import dataclasses
import re

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading.contact_columns import ROLES
from mesa_viralsir.reading.edges import Contacts, from_adjacency, tidy
from mesa_viralsir.reading.first_row import is_pandas_header, with_header
from mesa_viralsir.reading.graphs import attribute_frame, read_graph, read_market
from mesa_viralsir.reading.grid import Grid, grid_of_frame
from mesa_viralsir.reading.matrices import Square, find_square
from mesa_viralsir.reading.numerals import is_number
from mesa_viralsir.reading.options import ColumnsOption, read_columns, yes_or_no
from mesa_viralsir.reading.records import read_records
from mesa_viralsir.reading.sources import Document, Source, open_source
from mesa_viralsir.reading.spellings import unify_spellings
from mesa_viralsir.reading.wording import ask, listed, naming, report

_KEYS = [*ROLES, "nobody", "header", "matrix", "match_case"]


def read_contacts(
    source: Source,
    *,
    columns: ColumnsOption = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Contacts:
    """The people and edges in `source`. Where its columns are in doubt, it asks for `columns`."""
    with naming(source):
        entries, keyed = read_columns(columns, _KEYS)
        match_case = keyed.pop("match_case", None)
        opened = open_source(source, encoding, sheet)
        if isinstance(opened, Document):
            contacts, parts, last = _from_document(opened, entries, keyed)
        elif not opened.codes.size:
            raise InputError("it has no edges. Each line needs two people, and may have a weight.")
        elif square := _adjacency(opened, entries, keyed):
            values, labels, _ = square.read()
            for row, _ in np.argwhere(values < 0)[:1]:
                raise InputError(f"{square.body.where(row)} has a negative weight.")
            contacts, parts = from_adjacency(np.nan_to_num(values, copy=False), labels)
            last = opened.remarks
        else:
            opened, keyed = _with_names(opened, entries, keyed)
            (contacts, parts), last = read_records(opened, keyed), opened.remarks
        size, remarks = tidy(contacts)
        if contacts.traits is not None:
            remarks += unify_spellings(contacts.traits, match_case, "columns")
        contacts.report = report(opened.name, [size, *parts, *remarks, *last])
        return contacts


def _from_document(
    document: Document, entries: list[str], keyed: dict[str, object]
) -> tuple[Contacts, list[str], list[str]]:
    allowed = [] if document.kind == "Matrix Market" else ROLES[2:]
    if entries or keyed.keys() - allowed:
        takes = f"only the keys {listed(allowed)}" if allowed else "nothing"
        raise InputError(f"for a {document.kind} file, columns takes {takes}.")
    if not allowed:
        return *from_adjacency(read_market(document), None), []
    grid, nodes = read_graph(document)
    if not len(grid):
        raise InputError("it has no edges.")
    contacts, parts = read_records(grid, keyed | {"source": 1, "target": 2})
    places = nodes.index.get_indexer(contacts.ids)
    contacts.first, contacts.second = places[contacts.first], places[contacts.second]
    contacts.ids = nodes.index.tolist()
    contacts.traits = nodes if len(nodes.columns) else None
    traits = f"traits {listed(nodes.columns)}" if len(nodes.columns) else ""
    return contacts, [f"read as {document.kind}", *parts[1:], traits], grid.remarks


def _adjacency(grid: Grid, entries: list[str], keyed: dict[str, object]) -> Square | None:
    """The table as a matrix, if that is what it is."""
    wanted, listing = yes_or_no("matrix", keyed.get("matrix")), entries or keyed.keys() - {"matrix"}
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


def _with_names(
    grid: Grid, entries: list[str], keyed: dict[str, object]
) -> tuple[Grid, dict[str, object]]:
    """The table below its header, if any, and all entries of `columns` by their keys."""
    named = [entry for entry in entries if not re.fullmatch(r"[\d+ ]+", entry)]
    if grid.width < 2:
        raise InputError(f"{grid.where(0)} needs two people, but has {shown(grid.row(0)[0])}.")
    grid = with_header(grid, keyed.get("header"), named, 2, len(named) == grid.width)
    if not len(grid):
        raise InputError("it has a header but no edges.")
    if is_pandas_header(grid.header):
        grid.remarks.append("the header of column numbers left out")
        grid.codes = grid.codes if grid.header[0] else grid.codes[:, 1:]
        grid.header = [""] * grid.width
    grid = grid if grid.names else _with_attributes(grid)
    if named and not grid.names:
        if len(entries) != grid.width:
            raise InputError(
                f"it has no header, so columns must name all {grid.width} columns in order, as in"
                " time,i,j, or give the people's by number, as in 2,3."
            )
        return dataclasses.replace(grid, header=entries), keyed
    if entries:
        if not 2 <= len(entries) <= 4:
            raise InputError("columns lists the two people, then perhaps a weight and a layer.")
        listing = dict(zip(_KEYS, entries, strict=False))
        if twice := listing.keys() & keyed.keys():
            raise InputError(f"columns gives {twice.pop()} twice.")
        return grid, {"weight": None} | listing | keyed
    # KONECT's files state their kind in a comment, and have their columns in one order.
    konect = re.match(r"% *(sym|asym|bip)\s+\w+\s*$", "".join(grid.comments[:1]))
    if konect and grid.width <= 4 and not grid.names and "source" not in keyed:
        if konect[1] == "bip":
            raise ask(
                "it says that it is bipartite, so its two columns number different things.",
                ("If they are the same people all the same", "1,2"),
            )
        grid.header = ["source", "target", "weight", "timestamp"][: grid.width]
    return grid, keyed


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
