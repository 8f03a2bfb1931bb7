"""People's ids, from one column or several."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter

import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import two_spellings
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import is_whole
from mesa_viralsir.reading.wording import listed


def typed(texts: list[str]) -> list[int] | list[str]:
    """Numbers if all are plain integers, and otherwise the texts."""
    return list(map(int, texts)) if all(map(is_whole, texts)) else texts


def people_in(grid: Grid, sides: list[list[int]], need: str) -> tuple[list[str], list[np.ndarray]]:
    """The distinct ids in these groups of columns, and for each group every row's place in them."""
    for column in (column for side in sides for column in side):
        if not (filled := grid.codes[:, column] > 0).all():
            index = int(filled.argmin())
            found = shown(" ".join(grid.row(index)).strip())
            raise InputError(f"{grid.where(index)} needs {need}, but has {found}.")
    if len(sides[0]) == 1:
        present = grid.present(*(column for (column,) in sides))
        places = np.cumsum(present, dtype=np.int32) - 1
        names = grid.words[present].tolist()
        endpoints = [places[grid.codes[:, column]] for (column,) in sides]
    else:
        stacked = np.concatenate([grid.codes[:, side] for side in sides])
        distinct, inverse = np.unique(stacked, axis=0, return_inverse=True)
        names = ["-".join(parts) for parts in grid.words[distinct]]
        if len(set(names)) < len(names):
            raise InputError("joined with hyphens, two people's ids are the same. Use one column.")
        endpoints = np.split(inverse.ravel().astype(np.int32), len(sides))
    if grid.unit == "line" and not grid.ours:
        for place in (k for k, name in enumerate(names) if "\n" in name):
            index = int(np.logical_or.reduce([end == place for end in endpoints]).argmax())
            raise InputError(f"{grid.where(index)} has a quote that runs on into the next line.")
    return names, endpoints


def respelled(names: list[str]) -> list[str] | None:
    """One id for those that look alike, or for 7.0 and 7, as when a column was saved as floats."""
    if not all(map(str.isascii, names)):
        keys = [" ".join(unicodedata.normalize("NFKC", name).split()) for name in names]
        counts = Counter(keys)
        alike = [key if counts[key] > 1 else name for key, name in zip(keys, names, strict=True)]
        return alike if len(counts) < len(names) else None
    odd = {}
    for name in itertools.filterfalse(is_whole, names):
        if not re.fullmatch(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+[01]\d", name) or float(name) % 1:
            return None
        odd[name] = str(int(float(name)))
    if not odd or set(odd.values()).isdisjoint(names):
        return None
    return [odd.get(name, name) for name in names]


def suspect_ids(ids: list[str]) -> str:
    """A remark on ids that may be slips: two spellings of one, or a word among numbers."""
    if all(map(is_whole, ids)):
        return ""
    if pair := two_spellings(ids):
        return f"ids such as {shown(pair[0])} and {shown(pair[1])} are different people"
    words = list(itertools.islice(itertools.filterfalse(is_whole, ids), 3))
    if len(words) < min(3, len(ids) / 3):
        return f"all ids are numbers but {listed(words)}"
    return ""
