"""The contacts that every format is read into, and the report of their size."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import limits
from mesa_viralsir.reading.ids import suspect_ids, typed
from mesa_viralsir.reading.wording import counted


@dataclasses.dataclass(eq=False)
class Contacts:
    """People and their edges. A pair may come several times, either way round, and adds up."""

    ids: list[Any]
    first: np.ndarray  # places in `ids`
    second: np.ndarray
    weights: np.ndarray
    layers: pd.Categorical | None = None
    traits: pd.DataFrame | None = None  # indexed by id
    report: str = ""


def tidy(contacts: Contacts) -> tuple[str, list[str]]:
    """Convert the ids and drop empty edges. Returns the size in words, and any remarks."""
    suspects, contacts.ids = suspect_ids(contacts.ids), typed(contacts.ids)
    if contacts.traits is not None:
        contacts.traits.index = pd.Index(contacts.ids, name="id")
    self_loops = contacts.first == contacts.second
    empty = (contacts.weights == 0) & ~self_loops
    left_out = {"self-loop": int(self_loops.sum()), "zero weight": int(empty.sum())}
    keep_only(contacts, ~(self_loops | empty))

    people = len(contacts.ids)
    keys = np.minimum(contacts.first, contacts.second).astype(np.int64)
    keys *= people
    keys += np.maximum(contacts.first, contacts.second)
    by_layer = 0
    if contacts.layers is not None:
        by_layer = _distinct(keys * len(contacts.layers.categories) + contacts.layers.codes)
    if (edges := _distinct(keys)) > limits.MAX_EDGES:
        raise InputError(f"it has {edges:,} edges, and the limit is {limits.MAX_EDGES:,}.")
    met = np.zeros(people, bool)
    met[contacts.first] = met[contacts.second] = True
    repeats, alone = len(keys) - (by_layer or edges), people - int(met.sum())
    return f"{counted(people, 'person', 'people')} and {counted(edges, 'edge')}", [
        f"{counted(repeats, 'repeat')} of a pair summed, in either direction" if repeats else "",
        *(f"{counted(count, what)} left out" for what, count in left_out.items() if count),
        f"{counted(alone, 'person', 'people')} with no contacts kept" if alone else "",
        suspects,
    ]


def keep_only(contacts: Contacts, keep: np.ndarray) -> None:
    if not keep.all():
        contacts.first, contacts.second = contacts.first[keep], contacts.second[keep]
        contacts.weights = contacts.weights[keep]
        contacts.layers = None if contacts.layers is None else contacts.layers[keep]


def _distinct(keys: np.ndarray) -> int:
    keys.sort()  # in place: there may be millions
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + bool(len(keys))


def from_adjacency(
    matrix: np.ndarray | sparse.coo_array, labels: list[str] | None
) -> tuple[Contacts, list[str]]:
    """The contacts in a square matrix, and how it was read."""
    matrix = sparse.csr_array(matrix, dtype=float)
    matrix.eliminate_zeros()
    if not (matrix != matrix.T).nnz:
        matrix, how = sparse.triu(matrix), "a symmetric adjacency matrix"
    elif not sparse.triu(matrix, 1).nnz or not sparse.tril(matrix, -1).nnz:
        how = "one triangle of an adjacency matrix"
    else:
        how = "an adjacency matrix that is not symmetric, so the two directions are added"
    cells = sparse.coo_array(matrix)
    names = labels or [str(number + 1) for number in range(cells.shape[0])]
    numbered = "" if labels else ", with people numbered from 1"
    return Contacts(names, cells.row, cells.col, cells.data), [f"read as {how}{numbered}"]
