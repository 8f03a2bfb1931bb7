"""Boxes and arrows on a grid, spread out until all fit. An infection runs from left to right."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import EVERYONE
from mesa_viralsir.transitions.wording import amount
from mesa_viralsir.views.diagrams.flows import Arrow, Chart
from mesa_viralsir.views.diagrams.routing import Area, Point, Ports, Route, Sheet
from mesa_viralsir.views.palette import INK, MUTED
from mesa_viralsir.views.plots.style import quietly

STEP = 7.2  # of the grid, in points
CONDITION = "#882255"
MOST_COLUMNS = 7
SPREADS = (4, 9, 16)  # more steps between the boxes, tried in turn
FEW = 8  # arrows without room, beyond which spreading out takes long and does not help
# A search that has no way would try every point. It goes further once only a few are left.
FIRST_SEARCH, LATER_SEARCH = 20_000, 80_000
MOST_ARROWS = 80  # more could not be followed by eye, and are listed


class Line(NamedTuple):
    text: str
    size: float = 10  # points
    colour: str = INK
    weight: str = "normal"
    style: str = "normal"

    @property
    def font(self) -> FontProperties:
        return FontProperties(size=self.size, weight=self.weight, style=self.style)

    @property
    def width(self) -> float:
        with quietly():
            return text_to_path.get_text_width_height_descent(self.text, self.font, False)[0] / STEP

    @property
    def height(self) -> float:
        return 1.25 * self.size / STEP

    def wrapped(self, characters: int = 20) -> list[Line]:
        return [self._replace(text=text) for text in textwrap.wrap(self.text, characters)]


def size_of(lines: Sequence[Line]) -> tuple[int, int]:
    return math.ceil(max(one.width for one in lines)), math.ceil(sum(one.height for one in lines))


def box_text(compartment: Compartment) -> list[Line]:
    lines = Line(compartment.name, 13, weight="bold").wrapped(14)
    if compartment.label != compartment.name:
        lines += Line(compartment.label).wrapped(17)
    for name in ("infectiousness", "susceptibility"):
        value = getattr(compartment, name)
        if value not in (0, 1):
            lines.append(Line(f"{name} {amount(value)}", 9, MUTED))
    return lines


def arrow_text(arrow: Arrow) -> list[Line]:
    lines = []
    for caption in arrow.captions:
        lines.append(Line(caption.name, weight="bold"))
        lines += [Line(text, 9, MUTED) for text in caption.details]
        lines += [Line(text, 9, CONDITION, style="italic") for text in caption.conditions]
    if arrow.source == EVERYONE:
        lines.append(Line("for all in the frame", 9, MUTED))
    return [part for line in lines for part in line.wrapped()]


class Arrangement(NamedTuple):
    boxes: dict[str, Area]
    frame: Area | None  # around the living, where an arrow leaves from all of them
    routes: dict[Arrow, Route]

    @property
    def extent(self) -> Area:
        labels = (route.label for route in self.routes.values())
        parts = [*self.boxes.values(), self.frame, *self.routes.values(), *labels]
        return Area.around(corner for part in parts if part for corner in part.corners)


def arrange(flows: Chart) -> Arrangement:
    """An arrow for which there is no room has no route."""
    places = _places_of(flows)

    def length(arrow: Arrow) -> float:
        if arrow.source not in places:
            return 1.5  # after those between neighbours, which have only one good way
        (a, b), (c, d) = places[arrow.source], places[arrow.target]
        return abs(a - c) + abs(b - d)

    arrows = sorted(flows.arrows, key=length)[:MOST_ARROWS]
    labels = {arrow: size_of(arrow_text(arrow)) for arrow in arrows}
    best = _arranged(flows, places, labels, 0)
    for spread in SPREADS:
        if 0 < len(arrows) - len(best.routes) <= FEW:
            # Earlier arrows can wall a box in, so those that found no way now go first.
            labels = {one: labels[one] for one in sorted(labels, key=best.routes.__contains__)}
            wider = _arranged(flows, places, labels, spread)
            best = max(best, wider, key=lambda one: len(one.routes))
    return best


def _arranged(
    flows: Chart, places: dict[str, Point], labels: dict[Arrow, Point], spread: int
) -> Arrangement:
    texts = [size_of(box_text(one)) for one in flows.compartments]
    width, height = (2 * (max(sides) // 2 + 1) for sides in zip(*texts, strict=True))
    widest, tallest = (max(sides) for sides in zip((8, 4), *labels.values(), strict=True))
    gap_x, gap_y = widest + 3 + spread, tallest + 3 + spread
    boxes = {}
    for one in flows.compartments:
        column, row = places[one.name]
        left = 2 * gap_x + column * (width + gap_x)
        top = 2 * gap_y + row * (height + gap_y) + (not one.alive) * (gap_y // 2 + 1)
        boxes[one.name] = Area(left, top, left + width, top + height)
    whole = Arrangement(boxes, None, {}).extent
    most_tried = LATER_SEARCH if spread else FIRST_SEARCH
    sheet = Sheet(whole.right + 2 * gap_x, whole.bottom + 2 * gap_y, most_tried)
    for box in boxes.values():
        sheet.add_box(box)
    routes: dict[Arrow, Route] = {}

    def add(arrow: Arrow, starts: Ports) -> None:
        if route := sheet.add_arrow(starts, boxes[arrow.target], labels[arrow]):
            routes[arrow] = route

    living = {one.name: boxes[one.name] for one in flows.compartments if one.alive}
    for arrow in (arrow for arrow in labels if arrow.target in living):
        target = boxes[arrow.target]
        add(arrow, boxes[arrow.source].exits() if arrow.source else target.approaches())
    frame = None
    if any(arrow.source == EVERYONE for arrow in labels):
        frame = Arrangement(living, None, routes).extent.grown(2)
        sheet.add_line([*frame.corners, frame.corners[0]])
    for arrow in (arrow for arrow in labels if arrow.target not in living):
        from_all = frame and arrow.source == EVERYONE
        add(arrow, frame.floor() if frame and from_all else boxes[str(arrow.source)].exits())
    return Arrangement(boxes, frame, routes)


def _places_of(flows: Chart) -> dict[str, tuple[int, int]]:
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


def _columns(flows: Chart, living: dict[str, Compartment]) -> dict[str, int]:
    """The longest way to each along arrows that lead onwards: before, in and after an infection."""
    moves = [(str(arrow.source), arrow.target) for arrow in flows.arrows]
    moves += [(name, one.isolates_to or "") for name, one in living.items()]
    stages = {name: 1 if one.infected else 2 * one.recovered for name, one in living.items()}
    columns: dict[str, int] = {}
    for stage in range(3):
        onwards = nx.empty_graph([name for name in living if stages[name] == stage], nx.DiGraph)
        for source, target in moves:
            if source in onwards and target in onwards and not nx.has_path(onwards, target, source):
                # Isolation and protection are moves aside, within a column.
                is_aside = source == "S" or living[target].isolated > living[source].isolated
                onwards.add_edge(source, target, step=not is_aside)
        first = max(columns.values(), default=-1) + 1
        for name in nx.topological_sort(onwards):
            after = (columns[source] + step for source, _, step in onwards.in_edges(name, "step"))
            columns[name] = max(after, default=first)
    return columns
