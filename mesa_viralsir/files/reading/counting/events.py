"""A run's own table of events as a line list. Only some of its rows are cases."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from macro.inputs import InputError
from mesa_viralsir.engines.individuals.stories import SEED
from mesa_viralsir.files.reading.selection import where_option
from mesa_viralsir.files.reading.tables import DataTable
from mesa_viralsir.files.reading.wording import listed
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.transitions.tally import events_of

Moves = Collection[tuple[str, str]]  # the compartments left and entered
_KINDS = ("previous", "compartment", "rule")
_EVENTS = {"infections": "infected", "isolations": "isolated"}


def moves_of(total: str, compartments: Sequence[Compartment]) -> Moves:
    """Those that add to this total, where the compartments alone tell."""
    pairs = itertools.permutations(compartments, 2)
    return {(a.name, b.name) for a, b in pairs if _EVENTS.get(total) in events_of(a, b)}


def counted_events(table: DataTable, where: Mapping[str, object] | None, moves: Moves) -> DataTable:
    """The rows with these `moves`, if the table is of events and `where` has chosen no kind."""
    if not all(map(table.has, _KINDS)) or any(table.column(k) in _KINDS for k in where or ()):
        return table
    events = [*zip(*map(table.texts, _KINDS), strict=True)]
    if len(set(events)) == 1:
        return table
    counts = np.array([(left, entered) in moves and rule != SEED for left, entered, rule in events])
    if not counts.any():
        rules = table.distinct(table.find("rule"))
        raise InputError(
            f"it has events of the rules {listed(rules)}. Choose those to count, as in"
            f" {where_option({'rule': rules[-1]})}."
        )
    return table.only(counts)
