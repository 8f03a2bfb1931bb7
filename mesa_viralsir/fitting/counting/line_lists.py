"""Tables with a row for each case. Of a run's own events, only some rows are cases."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mesa_viralsir.engines.individuals.stories import SEED
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.values import is_gap
from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.grid import Grid, as_text
from mesa_viralsir.reading.selection import where_option
from mesa_viralsir.reading.wording import flag, listed
from mesa_viralsir.transitions.tally import events_of

Moves = Collection[tuple[str, str]]  # the compartments left and entered
_KINDS = ("previous", "compartment", "rule")
_EVENTS = {"infections": "infected", "isolations": "isolated"}


def moves_of(total: str, compartments: Sequence[Compartment]) -> Moves:
    """Those that add to this total, where the compartments alone tell."""
    pairs = itertools.permutations(compartments, 2)
    return {(a.name, b.name) for a, b in pairs if _EVENTS.get(total) in events_of(a, b)}


def counted_events(table: Grid, where: Mapping[str, object] | None, moves: Moves) -> Grid:
    """The rows with these `moves`, if the table is of events and `where` has chosen no kind."""
    kinds = [table.find(name) for name in _KINDS if table.has(name)]
    if len(kinds) < len(_KINDS) or any(table.find(name) in kinds for name in where or ()):
        return table
    events = [*zip(*map(table.texts, kinds), strict=True)]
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


def name_of_cases(table: Grid, names: Sequence[object], timing: list[int]) -> str:
    """A line list's one series can have any name, but for that of a column that says more."""
    if len(names) > 1:
        raise InputError("a line list gives one series, which is its number of rows. Observe one.")
    if table.has(name := names[0]) and (column := table.find(name)) not in timing:
        cells, heading = table.distinct(column), table.header[column]
        is_id = headings.names_person(heading) or {"id", "case"} & {*headings.tokens(heading)}
        if any(map(is_gap, cells)) or not (cells == ["1"] or (is_id and len(cells) == len(table))):
            raise InputError(
                f"a line list counts every row, whatever {shown(name)} says. If that column has"
                f" numbers of cases, use {flag('duplicates', 'sum')} {flag('missing', 'zero')} in"
                " place of --line-list. If not, observe another name, and choose rows with --where."
            )
    return as_text(name)
