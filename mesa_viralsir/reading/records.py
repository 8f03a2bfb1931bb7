"""Contacts from a table that has one meeting or one edge on each row."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.reading.contact_columns import find_roles, spare_columns
from mesa_viralsir.reading.dates import read_lengths
from mesa_viralsir.reading.edges import Contacts, keep_only
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.ids import people_in, respelled
from mesa_viralsir.reading.numerals import is_number, is_whole
from mesa_viralsir.reading.options import is_none, parts_of
from mesa_viralsir.reading.wording import ask, counted, listed, option

_ERRORS = {"#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"}  # of a spreadsheet


def read_records(grid: Grid, keyed: dict[str, object]) -> tuple[Contacts, list[str]]:
    """The contacts, and the parts of the report, of which the first names the people's columns."""
    roles, traits = find_roles(grid, keyed)
    names, (first, second) = people_in(grid, [roles["source"], roles["target"]], "two people")
    people = f"people from {grid.label(*roles['source'])} and {grid.label(*roles['target'])}"
    parts = [people if grid.names else f"no header, {people}"]
    if roles["weight"]:
        weights = grid.numbers(column := roles["weight"][0])
        none = option("columns", "weight=none")
        grid.refuse(~(weights >= 0), column, f"; a weight is from 0 up. For none, add {none}.")
        parts.append(f"weights from {grid.label(column)}")
    elif roles["start"]:
        weights = _lengths(grid, roles["start"], roles["end"], "start" in keyed)
        ends = f"{grid.label(*roles['start'])} and {grid.label(*roles['end'])}"
        parts.append(f"weights from the time between {ends}")
    else:
        weights = np.ones(len(grid))
        parts.append(f"each {grid.unit} weighs 1")
    if roles["time"]:
        parts.append(f"timed by {grid.label(*roles['time'][:8])}, and summed over all times")
    if not grid.ours and (plain := respelled(names)):
        places, distinct = pd.factorize(np.array(plain, object))
        names, first, second = distinct.tolist(), places[first], places[second]
        parts.append("two spellings of one id, such as 7.0 and 7, read as one")
    contacts = Contacts(names, first, second, weights)
    for column in roles["layer"]:
        codes = grid.codes[:, column]
        grid.refuse((first != second) & (weights > 0) & (codes == 0), column, ".")
        places, layers = pd.factorize(np.where(codes > 0, codes, np.nan))
        labels = pd.Index(grid.words[layers.astype(int)], dtype=object)
        contacts.layers = pd.Categorical.from_codes(places, labels)
        parts.append(f"layers from {grid.label(column)}")
    values = {}
    for name, pair in traits.items():
        codes = np.zeros(len(names), np.int32)
        for side, column in zip((first, second), pair, strict=True):
            np.maximum.at(codes, side, grid.codes[:, column])  # a value, rather than a gap
        values[name] = np.where(codes > 0, grid.words[codes], "unknown")
        parts.append(f"trait {shown(name)} from {' and '.join(map(grid.label, pair))}")
    contacts.traits = pd.DataFrame(values, dtype=object) if values else None
    if unused := spare_columns(grid, roles, traits):
        parts.append(f"not used: {', '.join(map(grid.label, unused[:20]))}")
    if "nobody" not in keyed:
        nobody = [] if grid.ours else _placeholders(grid, contacts, bool(roles["time"]), parts)
    else:
        nobody = [] if is_none(keyed["nobody"]) else parts_of(keyed["nobody"])
    return contacts, [*parts, _leave_out(contacts, nobody) if nobody else ""]


def _lengths(grid: Grid, starts: list[int], ends: list[int], is_told: bool) -> np.ndarray:
    """How long each meeting lasts: in minutes, or in the unit of times that are plain numbers."""
    sides = [[" ".join(cells) for cells in grid.words[grid.codes[:, k]]] for k in (starts, ends)]
    if len(starts) == 1 and all(map(is_number, grid.sample(starts[0]))):
        lengths = grid.numbers(ends[0]) - grid.numbers(starts[0])
    else:
        lengths = np.array(read_lengths(sides[0], sides[1], grid.where))
    for row in np.flatnonzero(~(lengths >= 0 if is_told else lengths > 0))[:1]:
        fault = f"{grid.where(row)} lasts from {shown(sides[0][row])} to {shown(sides[1][row])}."
        once = ("For each row to count once", "weight=none")
        if lengths[row]:
            raise ask(f"{fault} Mend it, with dates if it passes midnight.", once)
        named = f"start={grid.key(*starts)},end={grid.key(*ends)}"
        raise ask(fault, ("To leave out meetings of no length", named), once)
    return lengths


def _placeholders(grid: Grid, contacts: Contacts, is_timed: bool, parts: list[str]) -> list[str]:
    """The ids that stand for nobody, such as the -1 of a scan that found no other device."""
    names = contacts.ids
    odd = [k for k, name in enumerate(names) if name in _ERRORS or is_gap(name)]
    if odd and sum(map(is_whole, names)) + len(odd) < len(names):
        parts.append(f"{listed(names[k] for k in odd)} taken as someone's id")
        return []
    if not odd:
        odd = [k for k, name in enumerate(names) if name[0] == "-" and is_whole(name)]
        if not 0 < len(odd) <= 2 or np.isin(contacts.first, odd).any():
            return []
        if is_timed or np.isin(contacts.second, odd).sum() == len(odd):
            return [names[k] for k in odd] if is_timed else []
    row = int((np.isin(contacts.first, odd) | np.isin(contacts.second, odd)).argmax())
    raise ask(
        f"{listed(names[k] for k in odd)}, as on {grid.where(row)}, may mean that nobody was met.",
        ("To leave out such rows", f"nobody={'+'.join(names[k] for k in odd)}"),
        ("If it is someone's id", "nobody=none"),
    )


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
