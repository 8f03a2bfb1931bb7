"""Contacts from a table that has one meeting or one edge on each row."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from macro.inputs import InputError, shown
from mesa_viralsir.files.reading.dates import read_lengths
from mesa_viralsir.files.reading.edges import Contacts, keep_only
from mesa_viralsir.files.reading.grid import Grid
from mesa_viralsir.files.reading.ids import people_in, respelled
from mesa_viralsir.files.reading.numerals import is_number, is_whole, numbers_of
from mesa_viralsir.files.reading.options import is_none, parts_of
from mesa_viralsir.files.reading.roles import ColumnRoles, find_roles
from mesa_viralsir.files.reading.wording import ask, counted, listed, option
from mesa_viralsir.model.values import is_gap

_ERRORS = {"#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"}  # of a spreadsheet


def read_records(grid: Grid, keyed: dict[str, Any]) -> tuple[Contacts, list[str]]:
    """The contacts, and the parts of the report, of which the first names the people's columns."""
    roles = find_roles(grid, keyed)
    names, (first, second) = people_in(grid, [roles.source, roles.target], "two people")
    parts = _described(grid, roles)
    if not grid.ours and (plain := respelled(names)):
        places, distinct = pd.factorize(np.array(plain, object))
        names, first, second = distinct.tolist(), places[first], places[second]
        parts.append("two spellings of one id, such as 7.0 and 7, read as one")
    weights = (
        _lengths(grid, *roles.spell, "start" in keyed)
        if roles.spell
        else _weights(grid, roles.weight)
    )
    contacts = Contacts(names, first, second, weights)
    if roles.layer is not None:
        contacts.layers = _layers(grid, roles.layer, (first != second) & (contacts.weights > 0))
    if roles.traits:
        contacts.traits = _traits(grid, roles, contacts)
    if "nobody" in keyed:
        nobody = [] if is_none(keyed["nobody"]) else parts_of(keyed["nobody"])
    else:
        nobody = _placeholders(grid, roles, contacts, parts)
    if nobody:
        parts.append(_leave_out(contacts, nobody))
    return contacts, parts


def _described(grid: Grid, roles: ColumnRoles) -> list[str]:
    def labels(columns: Any, between: str = ", ") -> str:
        more = f" and {len(columns) - 8} more" if len(columns) > 8 else ""
        return between.join(map(grid.label, columns[:8])) + more

    headerless = "" if any(grid.header or []) else "no header, "
    parts = [f"{headerless}people from {labels(roles.source, '+')} and {labels(roles.target, '+')}"]
    if roles.weight is not None:
        parts.append(f"weights from {grid.label(roles.weight)}")
    elif roles.spell:
        parts.append(
            f"weights from the time between {' and '.join(labels(k, '+') for k in roles.spell)}"
        )
    else:
        parts.append(f"each {grid.unit} weighs 1")
    if roles.times:
        parts.append(f"timed by {labels(roles.times)}, and summed over all times")
    if roles.layer is not None:
        parts.append(f"layers from {grid.label(roles.layer)}")
    parts += [f"trait {shown(k)} from {labels(pair, ' and ')}" for k, pair in roles.traits.items()]
    used = roles.used()
    if unused := [k for k in range(grid.width) if k not in used and grid.codes[:, k].any()]:
        parts.append(f"not used: {labels(unused)}")
    return parts


def _weights(grid: Grid, column: int | None) -> np.ndarray:
    if column is None:
        return np.ones(len(grid))
    weights = numbers_of(grid, grid.codes[:, column], "the weight")
    if not (good := weights >= 0).all():
        index = int(good.argmin())
        text = grid.row(index)[column]
        raise InputError(
            f"the weight on {grid.where(index)} is {shown(text) if text else 'missing'}; it must"
            f" be a number from 0 up. To use no weights, add {option('columns', 'weight=none')}."
        )
    return weights


def _lengths(grid: Grid, starts: list[int], ends: list[int], is_told: bool) -> np.ndarray:
    """How long each meeting lasts: in minutes, or in the unit of times that are plain numbers."""
    sides = [[" ".join(cells) for cells in grid.words[grid.codes[:, k]]] for k in (starts, ends)]
    if all(map(is_number, grid.sample(starts[0]))) and len(starts) == 1:
        start, end = numbers_of(grid, grid.codes[:, [*starts, *ends]], "a time").T
        lengths = end - start
    else:
        lengths = np.array(read_lengths(sides[0], sides[1], grid.where))
    for index in np.flatnonzero(~(lengths >= 0 if is_told else lengths > 0))[:1]:
        fault = (
            f"{grid.where(index)} lasts from {shown(sides[0][index])} to {shown(sides[1][index])}."
        )
        once = ("For each row to count once", "weight=none")
        if lengths[index]:
            raise ask(f"{fault} Mend it, with dates if it passes midnight.", once)
        named = "start={},end={}".format(*("+".join(map(grid.key, k)) for k in (starts, ends)))
        raise ask(fault, ("To leave out meetings of no length", named), once)
    return lengths


def _layers(grid: Grid, column: int, needed: np.ndarray) -> pd.Categorical:
    codes = grid.codes[:, column]
    if (missing := needed & (codes == 0)).any():
        raise InputError(f"the layer on {grid.where(int(missing.argmax()))} is missing.")
    distinct = pd.unique(codes[codes > 0])
    places = np.full(len(grid.words), -1, np.int32)
    places[distinct] = np.arange(len(distinct))
    return pd.Categorical.from_codes(places[codes], pd.Index(grid.words[distinct], dtype=object))


def _traits(grid: Grid, roles: ColumnRoles, contacts: Contacts) -> pd.DataFrame:
    traits = {}
    for name, pair in roles.traits.items():
        codes = np.zeros(len(contacts.ids), np.int32)
        for people, column in zip((contacts.first, contacts.second), pair, strict=True):
            np.maximum.at(codes, people, grid.codes[:, column])  # a value, rather than a gap
        traits[name] = np.where(codes > 0, grid.words[codes], "unknown")
    return pd.DataFrame(traits, dtype=object)


def _placeholders(
    grid: Grid, roles: ColumnRoles, contacts: Contacts, parts: list[str]
) -> list[str]:
    """The ids that stand for nobody, such as the -1 of a scan that found no other device."""
    names = contacts.ids
    if gaps := [name for name in names if name in _ERRORS or is_gap(name)]:
        if not grid.ours and all(is_whole(name) for name in names if name not in gaps):
            place = names.index(gaps[0])
            index = int(((contacts.first == place) | (contacts.second == place)).argmax())
            raise ask(
                f"{grid.where(index)} has {shown(gaps[0])} for a person.",
                ("To leave out such rows", f"nobody={'+'.join(gaps)}"),
                ("If it is someone's id", "nobody=none"),
            )
        parts.append(f"{listed(gaps)} taken as someone's id")
    negative = [k for k, name in enumerate(names) if name[0] == "-" and is_whole(name)]
    if grid.ours or not 0 < len(negative) <= 2 or np.isin(contacts.first, negative).any():
        return []
    codes = [names[k] for k in negative]
    if roles.times:
        return codes
    if np.isin(contacts.second, negative).sum() > len(negative):
        raise ask(
            f"the negative ids {listed(codes)} may be people, or mean that nobody was met.",
            ("To leave out such rows", f"nobody={'+'.join(codes)}"),
            ("If they are people", "nobody=none"),
        )
    return []


def _leave_out(contacts: Contacts, nobody: list[str]) -> str:
    real = np.array([name not in nobody for name in contacts.ids])
    if not real.any():
        raise InputError("it has no people, apart from those that columns calls nobody.")
    keep = real[contacts.first] & real[contacts.second]
    keep_only(contacts, keep)
    places = np.cumsum(real, dtype=np.int32) - 1
    contacts.first, contacts.second = places[contacts.first], places[contacts.second]
    contacts.ids = [name for name in contacts.ids if name not in nobody]
    if contacts.traits is not None:
        contacts.traits = contacts.traits[real]
    return f"{counted(int((~keep).sum()), 'row')} with {listed(nobody)} for a person left out"
