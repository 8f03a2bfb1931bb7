"""The formats made for graphs, which networkx and scipy read."""

from __future__ import annotations

import ast
import dataclasses
import io
import re
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.values import UNKNOWN
from mesa_viralsir.reading import limits
from mesa_viralsir.reading.grid import Grid, as_text, grid_of_frame
from mesa_viralsir.reading.sources import Document
from mesa_viralsir.reading.wording import parsing

if TYPE_CHECKING:
    from networkx import Graph

# These attributes are for drawing or the format's own bookkeeping, and are not data.
_NO_DATA = {"id", "viz", "graphics", "spells", "slices", "parents", "networkx_key", "shape"}
_NO_TRAIT = _NO_DATA | {"x", "y", "z", "r", "g", "b", "size", "start", "end", "pid"}


def read_market(document: Document, most_rows: int) -> sparse.coo_array:
    import scipy.io

    if document.kind != "Matrix Market":
        raise InputError(f"it is a {document.kind} file, and a matrix is needed here.")
    # Some collections write the banner with one per cent sign.
    data = re.sub(r"\A\s*%+ ?MatrixMarket", "%%MatrixMarket", document.text, flags=re.I).encode()
    data = data.rstrip() + b"\n"
    with parsing("a Matrix Market file"), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about the type that it returns
        rows, columns, entries, form, field, _ = scipy.io.mminfo(io.BytesIO(data))
        if rows != columns or not rows:
            raise InputError(f"the matrix must be square, but is {rows:,} by {columns:,}.")
        # scipy makes room for what the file declares, before it reads any of it.
        if entries > len(data) or rows > most_rows:
            raise InputError(f"it declares {rows:,} rows and {entries:,} entries: too many.")
        last = data[data.rfind(b"\n", 0, -1) + 1 :].split()
        is_cut = entries and form == "coordinate" and len(last) != 2 + (field != "pattern")
        if field == "complex" or is_cut:
            raise InputError(f"it declares {field} entries, and each must be one real number.")
        if field == "integer":  # scipy would cut 1.5 down to 1
            data = re.sub(rb"integer", b"real", data, count=1, flags=re.I)
        matrix = sparse.coo_array(scipy.io.mmread(io.BytesIO(data)), dtype=float)
    for bad in np.flatnonzero(~np.isfinite(matrix.data) | (matrix.data < 0))[:1]:
        place = f"row {matrix.row[bad] + 1}, column {matrix.col[bad] + 1}"
        raise InputError(f"{place} is {matrix.data[bad]:g}; it must be a number from 0 up.")
    return matrix


def read_graph(document: Document) -> tuple[Grid, pd.DataFrame]:
    """A table of the edges and their attributes, and one of the nodes and theirs, by id."""
    limits.check_size(len(document.text), is_xml=True)
    with parsing(f"a {document.kind} file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about types and ports, which are not used
        graph = _parse(document)
    of_edges, of_nodes = (graph.graph.get(f"{kind}_default", {}) for kind in ("edge", "node"))
    ends = [{"source": a, "target": b} for a, b in graph.edges()]
    edges = zip(ends, graph.edges(data=True), strict=True)
    grid = grid_of_frame(_frame([pair | of_edges | data | pair for pair, (*_, data) in edges]))
    grid.unit, grid.ours = "edge", True
    document.remarks.append("directions ignored" if graph.is_directed() else "")

    nodes = _frame([of_nodes | data for _, data in graph.nodes(data=True)], _NO_TRAIT)
    nodes = nodes.map(lambda value: as_text(value) or UNKNOWN)
    nodes.index = pd.Index([as_text(node) for node in graph])
    if "label" in nodes and ((nodes["label"] == nodes.index) | (nodes["label"] == UNKNOWN)).all():
        nodes = nodes.drop(columns="label")
    return grid, nodes


def with_attributes(grid: Grid) -> Grid:
    """With a column for each key of the dictionaries that networkx writes after the people."""
    if grid.width != 3 or not all(cell.startswith("{") for cell in grid.sample(2) or [""]):
        return grid
    places, distinct = pd.factorize(grid.codes[:, 2])
    texts = (re.sub(r"np\.\w+\(([^()]*)\)", r"\1", one or "{}") for one in grid.words[distinct])
    with parsing("a list of edges with their attributes"):
        extra = grid_of_frame(_frame([dict(ast.literal_eval(text)) for text in texts], ()))
    own = np.where(extra.codes > 0, extra.codes + len(grid.words), 0)[places]
    words, codes = np.append(grid.words, extra.words), np.hstack([grid.codes[:, :2], own])
    header = ["source", "target", *extra.header]
    return dataclasses.replace(grid, words=words, codes=codes, header=header)


def _frame(records: list[dict[str, object]], skip: Iterable[str] = _NO_DATA) -> pd.DataFrame:
    """A column for each attribute. As in networkx, an edge with no weight has weight 1."""
    keys = dict.fromkeys(key for record in records for key in record if key not in skip)
    if len(keys) > 200:
        raise InputError(f"it has {len(keys):,} kinds of attribute, and the limit is 200.")
    columns = {str(k): [one.get(k, 1 if k == "weight" else None) for one in records] for k in keys}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(records)), dtype=object)


def _parse(document: Document) -> Graph:
    import networkx as nx  # which is slow to load in a browser

    text = document.text
    if document.kind == "Pajek":
        text = re.sub(r"^\*(arcs|edges)\s*(?=^\*|\Z)", "", text, flags=re.I | re.M)
        sections = re.findall(r"^\*((?:arcs|edges|matrix)\w*)", text.lower(), re.M)
        if sections not in (["arcs"], ["edges"]):  # networkx would drop the rest without a word
            raise InputError("only a Pajek file with one section of edges or arcs is read.")
        return nx.parse_pajek([line for line in text.split("\n") if line.strip()[:1] not in "%"])
    if document.kind == "GML":
        # networkx refuses a repeated edge unless the graph says that it is a multigraph.
        if "multigraph" not in text:
            text = re.sub(r"(?m)^graph\s*\[", "graph [ multigraph 1", text)
        return nx.parse_gml(text, label="id")
    xml = re.sub(r"\A\s*<\?xml[^>]*>", "", text).encode()  # it is UTF-8 now, whatever it says
    if b"<!ENTITY" in xml:  # no graph needs them, and a few lines of them can fill the memory
        raise InputError("it declares XML entities, which are not read. Save it without them.")
    if document.kind == "GraphML":
        if len(re.findall(rb"<graph[\s>]", xml)) > 1:
            raise InputError("it holds several graphs. Save the one to use by itself.")
        return nx.read_graphml(io.BytesIO(xml), force_multigraph=True)
    # The versions agree on nodes and edges, but networkx knows only some by name.
    space = rb"""xmlns=["']https?://(www\.)?gexf\.net/[\w.]+["']"""
    xml = re.sub(space, b'xmlns="http://www.gexf.net/1.2draft"', xml, count=1)
    return nx.read_gexf(io.BytesIO(xml))
