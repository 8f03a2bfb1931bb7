"""Boxes and arrows on the grid, spread out until all fit."""

from __future__ import annotations

from typing import NamedTuple

from mesa_viralsir.model.declaration import EVERYONE
from mesa_viralsir.views.diagrams.flows import Arrow, Chart
from mesa_viralsir.views.diagrams.lettering import arrow_text, box_text, size_of
from mesa_viralsir.views.diagrams.places import places_of
from mesa_viralsir.views.diagrams.routing import Area, Point, Route, Sheet

SPREADS = (4, 9, 16)  # more steps between the boxes, tried in turn
FEW = 8  # arrows without room, beyond which spreading out takes long and does not help
# A search that has no way would try every point. It goes further once only a few are left.
FIRST_SEARCH, LATER_SEARCH = 20_000, 80_000
MOST_ARROWS = 80  # more could not be followed by eye, and are listed


class Arrangement(NamedTuple):
    boxes: dict[str, Area]
    frame: Area | None  # around the living, where an arrow leaves from all of them
    routes: dict[Arrow, Route]

    @property
    def extent(self) -> Area:
        areas = [*self.boxes.values(), *(route.label for route in self.routes.values())]
        areas += [Area(*at, *at) for route in self.routes.values() for at in route.corners]
        return _around(areas + ([self.frame] if self.frame else []))


def arrange(flows: Chart) -> Arrangement:
    """An arrow for which there is no room has no route."""
    places = places_of(flows)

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
    whole = _around([*boxes.values()])
    most_tried = LATER_SEARCH if spread else FIRST_SEARCH
    sheet = Sheet(whole.right + 2 * gap_x, whole.bottom + 2 * gap_y, most_tried)
    for box in boxes.values():
        sheet.add_box(box)
    routes: dict[Arrow, Route] = {}

    def add(arrow: Arrow, starts: dict[tuple[Point, Point], float]) -> None:
        if route := sheet.add_arrow(starts, boxes[arrow.target], labels[arrow]):
            routes[arrow] = route

    living = {one.name: boxes[one.name] for one in flows.compartments if one.alive}
    for arrow in (arrow for arrow in labels if arrow.target in living):
        add(
            arrow, boxes[arrow.source].exits() if arrow.source else boxes[arrow.target].approaches()
        )
    frame = None
    if any(arrow.source == EVERYONE for arrow in labels):
        frame = Arrangement(living, None, routes).extent.grown(2)
        left, top, right, bottom = frame
        sheet.add_line([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])
    for arrow in (arrow for arrow in labels if arrow.target not in living):
        from_all = frame and arrow.source == EVERYONE
        add(arrow, frame.floor() if frame and from_all else boxes[str(arrow.source)].exits())
    return Arrangement(boxes, frame, routes)


def _around(areas: list[Area]) -> Area:
    lefts, tops, rights, bottoms = zip(*areas, strict=True)
    return Area(min(lefts), min(tops), max(rights), max(bottoms))
