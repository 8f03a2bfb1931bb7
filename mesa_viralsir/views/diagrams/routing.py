"""Room for arrows and their labels on a grid of points, so that no label covers anything."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

Point = tuple[int, int]  # x to the right, and y downwards
Ports = dict[tuple[Point, Point], float]  # a point and a heading from it, with the cost of its use
UP, DOWN, LEFT, RIGHT = (0, -1), (0, 1), (-1, 0), (1, 0)
# Costs, in steps of the grid.
BEND, CROSSING, CLOSENESS, OFF_CENTRE = 8, 10, 1.5, 1.2
STUB = 7  # the length of an arrow that comes from nowhere


class Area(NamedTuple):
    """A rectangle, with its edges."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def around(cls, points: Iterable[Point]) -> Area:
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def corners(self) -> list[Point]:
        left, top, right, bottom = self
        return [(left, top), (right, top), (right, bottom), (left, bottom)]

    @property
    def middle(self) -> Point:
        return (self.left + self.right) // 2, (self.top + self.bottom) // 2

    @property
    def points(self) -> tuple[slice, slice]:
        return slice(max(self.left, 0), self.right + 1), slice(max(self.top, 0), self.bottom + 1)

    def grown(self, by: int) -> Area:
        return Area(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def exits(self) -> Ports:
        x, y = self.middle
        across, down = range(self.left + 2, self.right - 1), range(self.top + 1, self.bottom)
        ports = [((k, self.top), UP, k - x) for k in across]
        ports += [((k, self.bottom), DOWN, k - x) for k in across]
        ports += [((self.left, k), LEFT, k - y) for k in down]
        ports += [((self.right, k), RIGHT, k - y) for k in down]
        return {(point, way): OFF_CENTRE * abs(off) for point, way, off in ports}

    def floor(self) -> Ports:
        return {((x, self.bottom), DOWN): 0 for x in range(self.left + 2, self.right - 1)}

    def approaches(self) -> Ports:
        """Points in the open from which an arrow leads straight in, best from the left."""
        return {
            ((x + STUB * dx, y + STUB * dy), (-dx, -dy)): cost + ((dx, dy) != LEFT)
            for ((x, y), (dx, dy)), cost in self.exits().items()
        }


class Route(NamedTuple):
    corners: list[Point]
    label: Area
    align: str  # of its text, which beside a line that runs down is set against that line


class Sheet:
    """What stands on each point so far."""

    def __init__(self, width: int, height: int, most_tried: int) -> None:
        self.most_tried = most_tried  # points and headings, for one way
        self.solid = np.ones((width + 1, height + 1), bool)
        self.solid[1:-1, 1:-1] = False
        self.lined = np.zeros((2, *self.solid.shape), bool)  # across, and down
        self.close = np.zeros(self.lined.shape, bool)  # to a box, or a line that runs the same way

    def add_box(self, box: Area) -> None:
        self.solid[box.points] = True
        self.close[:, *box.grown(2).points] = True

    def add_line(self, corners: list[Point]) -> None:
        for a, b in itertools.pairwise(corners):
            span, down = Area.around([a, b]), int(a[0] == b[0])
            self.lined[down][span.points] = True
            self.close[down][span.grown(1).points] = True
        for corner in corners:
            self.solid[corner] = True

    def add_arrow(self, starts: Ports, target: Area, size: Point) -> Route | None:
        """The best way that has room beside it for a label of `size`, if one of a few has."""
        while starts and (corners := self._shortest(starts, target)):
            if route := self._labelled(corners, size):
                self.add_line(corners)
                self.solid[route.label.points] = True
                return route
            heading = tuple(np.sign(np.subtract(corners[1], corners[0])))
            starts = {port: cost for port, cost in starts.items() if port[1] != heading}
        return None

    def _shortest(self, starts: Ports, target: Area) -> list[Point] | None:
        """By A*. Lines cross at right angles, and never share a stretch."""
        ends = {(point, (-dx, -dy)): cost for (point, (dx, dy)), cost in target.exits().items()}
        solid, lined, close = self.solid.tolist(), self.lined.tolist(), self.close.tolist()

        def at_least(x: int, y: int) -> int:
            across = max(target.left - x, 0, x - target.right)
            down = max(target.top - y, 0, y - target.bottom)
            return across + down + (BEND if across and down else 0)

        queue: list[tuple[float, float, Point, Point, tuple[Point, ...]]] = [
            (cost + at_least(*point), cost, point, way, (point,))
            for (point, way), cost in starts.items()
            if 0 < point[0] < len(solid) - 1 and 0 < point[1] < len(solid[0]) - 1
        ]
        heapq.heapify(queue)
        seen: set[tuple[Point, Point]] = set()
        while queue and len(seen) < self.most_tried:
            _, cost, point, way, corners = heapq.heappop(queue)
            if not at_least(*point):
                return [*corners, point]
            if (point, way) in seen:
                continue
            seen.add((point, way))
            # A bend needs room after the last, and before the arrow's head.
            run = abs(point[0] - corners[-1][0]) + abs(point[1] - corners[-1][1])
            bends = run >= 2 and at_least(*point) >= 3
            for dx, dy in [way, (way[1], way[0]), (-way[1], -way[0])] if bends else [way]:
                x, y, down = point[0] + dx, point[1] + dy, abs(dy)
                end, turns = ends.get(((x, y), (dx, dy))), (dx, dy) != way
                if (solid[x][y] and end is None) or lined[down][x][y]:
                    continue
                if turns and lined[down][point[0]][point[1]]:
                    continue
                total = cost + 1 + BEND * turns + (end or 0)
                total += CROSSING * lined[1 - down][x][y] + CLOSENESS * close[down][x][y]
                route = (*corners, point) if turns else corners
                heapq.heappush(queue, (total + at_least(x, y), total, (x, y), (dx, dy), route))
        return None

    def _labelled(self, corners: list[Point], size: Point) -> Route | None:
        """Best is a label that touches no other line, so that it is plain whose it is."""
        (width, height), lines, choices = size, self.lined[0] | self.lined[1], []
        for a, b in itertools.pairwise(corners):
            (x, y), length = Area.around([a, b]).middle, abs(a[0] - b[0]) + abs(a[1] - b[1])
            spare = max(length - (width if a[1] == b[1] else height), 0) // 2
            for shift in range(-spare - 1, spare + 2):
                if a[1] == b[1]:
                    left = x + shift - width // 2
                    sides = [(left, y - 1 - height, "center"), (left, y + 1, "center")]
                else:
                    top = y + shift - height // 2
                    sides = [(x + 1, top, "left"), (x - 1 - width, top, "right")]
                for side, (left, top, align) in enumerate(sides):
                    area = Area(left, top, left + width, top + height)
                    if not (self.solid[area.points].any() or lines[area.points].any()):
                        rank = abs(shift) + 2 * side - min(length, 16)
                        choices.append((lines[area.grown(2).points].any(), rank, area, align))
        return Route(corners, *min(choices)[2:]) if choices else None
