"""Who met whom, from an edge list, timed records, a matrix or a graph file."""

from __future__ import annotations

import dataclasses
import itertools
import re
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from scipy import sparse

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import UNKNOWN, is_gap
from mesa_viralsir.reading import graphs, headings, limits
from mesa_viralsir.reading.contact_columns import ROLES, ContactColumns
from mesa_viralsir.reading.dates import minutes_between
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.matrices import Square, find_square, not_square
from mesa_viralsir.reading.numerals import is_number, is_whole
from mesa_viralsir.reading.options import ColumnsOption, is_none, parts_of, read_columns, yes_or_no
from mesa_viralsir.reading.people import people_in, suspect_ids, typed, unify_spellings
from mesa_viralsir.reading.sources import Document, Sheet, Source, open_source
from mesa_viralsir.reading.tables import with_header
from mesa_viralsir.reading.wording import ask, counted, left_out, listed, naming, option

_KEYS = [*ROLES, "nobody", "header", "matrix", "match_case"]
_ERRORS = {"#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"}  # of a spreadsheet
_FLOAT = re.compile(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+[01]\d")
Keyed = dict[str, object]


@dataclasses.dataclass(eq=False)
class Contacts:
    """People and their edges. A pair may come several times, either way round, and adds up."""

    ids: list[Any]
    first: np.ndarray  # places in `ids`
    second: np.ndarray
    weights: np.ndarray
    remarks: list[str]
    layers: pd.Categorical | None = None
    traits: pd.DataFrame | None = None  # indexed by id
    report: str = ""

    def leave_out(self, edges: np.ndarray, what: str) -> None:
        self.remarks.append(left_out(int(edges.sum()), what))
        if edges.any():
            self.first, self.second = self.first[~edges], self.second[~edges]
            self.weights = self.weights[~edges]
            self.layers = None if self.layers is None else self.layers[~edges]

    def renumber(self, names: list[str], ids: list[str]) -> None:
        """Give its people these `names`, at their places in `ids`, or at -1 if they have none."""
        places = {id: place for place, id in enumerate(ids)}
        moves = np.array([places.get(name, -1) for name in names], np.int32)
        self.ids, self.first, self.second = ids, moves[self.first], moves[self.second]


def read_contacts(
    source: Source,
    *,
    columns: ColumnsOption = None,
    encoding: str | None = None,
    sheet: Sheet = None,
) -> Contacts:
    """The people and edges in `source`. Where its columns are in doubt, it asks for `columns`."""
    with naming(source):
        entries, keyed = read_columns(columns, _KEYS)
        match_case, opened = keyed.pop("match_case", None), open_source(source, encoding, sheet)
        if isinstance(opened, Document):
            contacts = _of_document(opened, entries, keyed)
        elif not opened.codes.size:
            raise InputError("it has no edges. Each line needs two people, and may have a weight.")
        elif square := _adjacency(opened, entries, keyed):
            values, labels = square.read()
            for row, _ in np.argwhere(values < 0)[:1]:
                raise InputError(f"{square.body.where(row)} has a negative weight.")
            contacts = _of_matrix(sparse.csr_array(np.nan_to_num(values, copy=False)), labels)
        else:
            contacts = _of_records(*_with_names(opened, entries, keyed))
        size, remarks = _tidy(contacts), contacts.remarks
        if contacts.traits is not None:
            contacts.traits.index = pd.Index(contacts.ids, name="id")
            remarks += unify_spellings(contacts.traits, match_case, "columns")
        contacts.report = opened.report(size, *remarks)
        return contacts


def _tidy(contacts: Contacts) -> str:
    """Drop empty edges and convert the ids. Returns the size in words."""
    contacts.leave_out(contacts.first == contacts.second, "self-loop")
    contacts.leave_out(contacts.weights == 0, "zero weight")
    first, second, people = contacts.first, contacts.second, len(contacts.ids)
    keys = np.minimum(first, second).astype(np.int64)
    keys *= people  # in place, as there may be millions
    keys += np.maximum(first, second)
    layers, remarks = contacts.layers, contacts.remarks
    by_layer = 0 if layers is None else _distinct(keys * len(layers.categories) + layers.codes)
    if (edges := _distinct(keys)) > limits.MAX_EDGES:
        raise InputError(f"it has {edges:,} edges, and the limit is {limits.MAX_EDGES:,}.")
    met = np.zeros(people, bool)
    met[first] = met[second] = True
    if repeats := len(keys) - (by_layer or edges):
        remarks.append(f"{counted(repeats, 'repeat')} of a pair summed, in either direction")
    if alone := people - int(met.sum()):
        remarks.append(f"{counted(alone, 'person', 'people')} with no contacts kept")
    remarks.append(suspect_ids(contacts.ids))
    contacts.ids = typed(contacts.ids)
    return f"{counted(people, 'person', 'people')} and {counted(edges, 'edge')}"


def _distinct(keys: np.ndarray) -> int:
    keys.sort()
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + bool(len(keys))


def _of_document(document: Document, entries: list[str], keyed: Keyed) -> Contacts:
    allowed = [] if document.kind == "Matrix Market" else ROLES[2:]
    if entries or keyed.keys() - allowed:
        takes = f"only the keys {listed(allowed)}" if allowed else "nothing"
        raise InputError(f"for a {document.kind} file, columns takes {takes}.")
    if not allowed:
        return _of_matrix(graphs.read_market(document, limits.MAX_EDGES).tocsr(), None)
    grid, nodes = graphs.read_graph(document)
    contacts = _of_records(grid, keyed | {"source": 1, "target": 2})
    contacts.renumber(contacts.ids, nodes.index.tolist())
    contacts.remarks[0] = f"read as {document.kind}"  # and not from these two columns
    if len(nodes.columns):
        contacts.traits = nodes
        contacts.remarks.append(f"traits {listed(nodes.columns)}")
    return contacts


def _adjacency(grid: Grid, entries: list[str], keyed: Keyed) -> Square | None:
    """The table as a matrix, if that is what it is."""
    wanted, listing = yes_or_no("matrix", keyed.get("matrix")), entries or keyed.keys() - {"matrix"}
    if wanted and listing:
        raise InputError("matrix=yes goes with nothing else in columns.")
    if wanted:
        return find_square(grid) or not_square(grid)
    is_list = wanted is False or listing or (grid.ours and grid.row(0)[0] == "source")
    if is_list or not (square := find_square(grid)):
        return None
    cells = square.body.codes
    # pandas labels a short list of edges just as it does a matrix.
    numbered = square.labels_agree and len(cells) < 4 and headings.are_pandas_numbers(square.above)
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
        answers = ("If it is a matrix", "matrix=yes"), ("If each row is an edge", "matrix=no")
        raise ask("it may be an adjacency matrix or a list of edges.", *answers)
    return None


def _of_matrix(matrix: sparse.csr_array, labels: list[str] | None) -> Contacts:
    matrix.eliminate_zeros()
    how = "an adjacency matrix that is not symmetric, so the two directions are added"
    if not (matrix != matrix.T).nnz:
        matrix, how = sparse.triu(matrix), "a symmetric adjacency matrix"
    cells = sparse.coo_array(matrix)
    ids = labels or [str(number + 1) for number in range(cells.shape[0])]
    numbered = "" if labels else ", with people numbered from 1"
    return Contacts(ids, cells.row, cells.col, cells.data, [f"read as {how}{numbered}"])


def _with_names(grid: Grid, entries: list[str], keyed: Keyed) -> tuple[Grid, Keyed]:
    """The table below its header, if any, and all entries of `columns` by their keys."""
    named = [entry for entry in entries if not re.fullmatch(r"[\d+ ]+", entry)]
    if grid.width < 2:
        raise InputError(f"{grid.where(0)} needs two people, but has {shown(grid.row(0)[0])}.")
    grid = with_header(grid, keyed.get("header"), named, 2, len(named) == grid.width)
    if headings.are_pandas_numbers(grid.header):
        grid.remarks.append("the header of column numbers left out")
        grid.codes = grid.codes if grid.header[0] else grid.codes[:, 1:]
        grid.header = [""] * grid.width
    grid = grid if grid.names else graphs.with_attributes(grid)
    if named and not grid.names:
        if len(entries) != grid.width:
            raise InputError(
                f"it has no header, so columns must name all {grid.width} columns in order, as in"
                " time,i,j, or give the people's by number, as in 2,3."
            )
        grid.header = entries
    elif entries:
        if not 2 <= len(entries) <= 4:
            raise InputError("columns lists the two people, then perhaps a weight and a layer.")
        listing = dict(zip(ROLES, entries, strict=False))
        keyed = {"weight": None} | read_columns([listing, keyed], _KEYS)[1]
    elif grid.width <= 4 and not grid.names and "source" not in keyed:
        # KONECT's files state their kind in a comment, and have their columns in one order.
        konect = re.match(r"% *(sym|asym|bip)\s+\w+\s*$", "".join(grid.comments[:1]))
        if konect and konect[1] == "bip":
            doubt = "it says that it is bipartite, so its two columns number different things."
            raise ask(doubt, ("If they are the same people all the same", "1,2"))
        if konect:
            grid.header = ["source", "target", "weight", "timestamp"][: grid.width]
    return grid, keyed


def _of_records(grid: Grid, keyed: Keyed) -> Contacts:
    """From a table that has one meeting or one edge on each row."""
    if not len(grid):
        raise InputError("it has no edges.")
    found = ContactColumns(grid, keyed)
    roles, labels = found.roles, {role: grid.label(*its[:8]) for role, its in found.roles.items()}
    ids, (first, second) = people_in(grid, [roles["source"], roles["target"]], "two people")
    people = f"people from {labels['source']} and {labels['target']}"
    remarks = [people if grid.names else f"no header, {people}"]
    if roles["weight"]:
        weights, none = grid.numbers(roles["weight"][0]), option("columns", "weight=none")
        fault = f"; a weight is from 0 up. For none, add {none}."
        grid.refuse(~(weights >= 0), roles["weight"][0], fault)
        remarks.append(f"weights from {labels['weight']}")
    elif roles["start"]:
        weights = _lengths(grid, roles["start"], roles["end"], "start" in keyed)
        remarks.append(f"weights from the time between {labels['start']} and {labels['end']}")
    else:
        weights = np.ones(len(grid))
        remarks.append(f"each {grid.unit} weighs 1")
    if roles["time"]:
        remarks.append(f"timed by {labels['time']}, and summed over all times")
    contacts = Contacts(ids, first, second, weights, remarks)
    for column in roles["layer"]:
        codes = grid.codes[:, column]
        grid.refuse((first != second) & (weights > 0) & (codes == 0), column, ".")
        places, layers = pd.factorize(np.where(codes > 0, codes, np.nan))
        names = pd.Index(grid.words[layers.astype(int)], dtype=object)
        contacts.layers = pd.Categorical.from_codes(places, names)
        remarks.append(f"layers from {labels['layer']}")

    nobody = [] if is_none(keyed.get("nobody")) else parts_of(keyed["nobody"])
    if "nobody" not in keyed and not grid.ours:
        nobody = _placeholders(contacts, bool(roles["time"]))
    spelled = ids if grid.ours else _respelled(ids)
    if nobody or spelled != ids:
        contacts.renumber(spelled, [id for id in dict.fromkeys(spelled) if id not in nobody])
        remarks.append("" if spelled == ids else "ids such as 7.0 and 7 read as one")
    if not contacts.ids:
        raise InputError("it has no people, apart from those that columns calls nobody.")
    traits = {}
    for name, pair in found.traits.items():
        codes = np.zeros(len(contacts.ids) + 1, np.int32)  # the last is nobody's
        for side, column in zip((contacts.first, contacts.second), pair, strict=True):
            np.maximum.at(codes, side, grid.codes[:, column])  # a value, rather than a gap
        traits[name] = np.where(codes > 0, grid.words[codes], UNKNOWN)[:-1]
        remarks.append(f"trait {shown(name)} from {' and '.join(map(grid.label, pair))}")
    contacts.traits = pd.DataFrame(traits, dtype=object) if traits else None
    if found.spare:
        remarks.append(f"not used: {', '.join(map(grid.label, found.spare[:20]))}")
    is_unmet = (contacts.first < 0) | (contacts.second < 0)
    contacts.leave_out(is_unmet, f"{listed(nobody)} {grid.unit}")
    return contacts


def _lengths(grid: Grid, starts: list[int], ends: list[int], is_told: bool) -> np.ndarray:
    """How long each meeting lasts: in minutes, or in the unit of times that are plain numbers."""
    sides = [[" ".join(cells) for cells in grid.words[grid.codes[:, k]]] for k in (starts, ends)]
    if len(starts) == 1 and all(map(is_number, grid.sample(starts[0]))):
        lengths = grid.numbers(ends[0]) - grid.numbers(starts[0])
    else:
        lengths = np.array([*map(minutes_between, *sides)])
    for row in np.flatnonzero(~(lengths >= 0 if is_told else lengths > 0))[:1]:
        fault = f"{grid.where(row)} lasts from {shown(sides[0][row])} to {shown(sides[1][row])}."
        once = ("For each row to count once", "weight=none")
        if lengths[row]:
            raise ask(f"{fault} Write 14:30, or 2024-03-31 14:30 if it passes midnight.", once)
        named = f"start={grid.key(*starts)},end={grid.key(*ends)}"
        raise ask(fault, ("To leave out meetings of no length", named), once)
    return lengths


def _respelled(ids: list[str]) -> list[str]:
    """One id for those that look alike, or for 7.0 and 7, as when a column was saved as floats."""
    odd = [*itertools.filterfalse(is_whole, ids)]
    if all(_FLOAT.fullmatch(id) and float(id) % 1 == 0 for id in odd):
        plain = {id: str(int(float(id))) for id in odd}
    else:
        plain = {id: " ".join(normalize("NFKC", id).split()) for id in odd if not id.isascii()}
    spelled = [plain.get(id, id) for id in ids] if plain else ids
    return spelled if plain and len({*spelled}) < len(ids) else ids


def _placeholders(contacts: Contacts, is_timed: bool) -> list[str]:
    """The ids that stand for nobody, such as the -1 of a scan that found no other device."""
    ids = contacts.ids
    odd = [id for id in ids if id in _ERRORS or is_gap(id)]
    if odd and not all(is_whole(id) or id in odd for id in ids):
        contacts.remarks.append(f"{listed(odd)} taken as someone's id")
        return []
    negative = {k: id for k, id in enumerate(ids) if id[0] == "-" and is_whole(id)}
    is_code = len(negative) <= 2 and not np.isin(contacts.first, [*negative]).any()
    codes = [*negative.values()] if is_code else []
    if odd or (codes and not is_timed):
        raise ask(
            f"{listed(odd + codes)} may mean that nobody was met.",
            ("To leave out such rows", f"nobody={'+'.join(odd + codes)}"),
            ("If it is someone's id", "nobody=none"),
        )
    return codes
