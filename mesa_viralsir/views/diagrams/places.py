"""A column and a row for each compartment: an infection runs from left to right."""

from __future__ import annotations

import itertools

import networkx as nx

from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.views.diagrams.flows import Chart

MOST_COLUMNS = 7


def places_of(flows: Chart) -> dict[str, tuple[int, int]]:
    """The protected go above the main row, the isolated below it, and the dead below everyone."""
    living = {one.name: one for one in flows.compartments if one.alive}
    columns = _columns(flows, living)
    places: dict[str, tuple[int, int]] = {}
    for name, one in living.items():
        first, step = (1, 1) if one.isolated else (0, -1)
        spots = ((columns[name], row) for row in itertools.count(first, step))
        places[name] = next(spot for spot in spots if spot not in places.values())
    top = min(row for _, row in places.values())
    height = max(row for _, row in places.values()) - top + 1
    places = {
        name: (column % MOST_COLUMNS, row - top + column // MOST_COLUMNS * height)
        for name, (column, row) in places.items()
    }
    bottom = max(row for _, row in places.values()) + 1
    for name in (one.name for one in flows.compartments if not one.alive):
        sources = [a.source for a in flows.arrows if a.target == name and a.source in living]
        start = max((places[str(source)][0] for source in sources), default=0)
        cells = (divmod(k, MOST_COLUMNS) for k in itertools.count(start))
        spots = ((column, bottom + row) for row, column in cells)
        places[name] = next(spot for spot in spots if spot not in places.values())
    return places


def _stage(compartment: Compartment) -> int:
    return 1 if compartment.infected else 2 if compartment.recovered else 0


def _columns(flows: Chart, living: dict[str, Compartment]) -> dict[str, int]:
    """The longest way to each, along arrows that lead onwards."""
    moves = [(str(arrow.source), arrow.target) for arrow in flows.arrows]
    moves += [(name, one.isolates_to or "") for name, one in living.items()]
    onwards = nx.DiGraph()
    onwards.add_nodes_from(living)
    for source, target in moves:
        if source in living and target in living:
            level = _stage(living[source]) == _stage(living[target])
            if level and not nx.has_path(onwards, target, source):
                onwards.add_edge(source, target)
    columns: dict[str, int] = {}
    for stage in range(3):
        first = max(columns.values(), default=-1) + 1
        for name in (n for n in nx.topological_sort(onwards) if _stage(living[n]) == stage):
            after = (
                columns[source] + _is_a_step(living[source], living[name])
                for source in onwards.predecessors(name)
            )
            columns[name] = max(after, default=first)
    return columns


def _is_a_step(source: Compartment, target: Compartment) -> bool:
    """Isolation and protection are moves aside, within a column."""
    return not (source.name == "S" or (target.isolated and not source.isolated))
