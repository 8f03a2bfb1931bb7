"""Where people stand on the page. Positions are in the unit square."""

from __future__ import annotations

import hashlib
from typing import Any

import networkx as nx
import numpy as np

from macro.graphs import steps_from
from mesa_viralsir.agents.health import Health
from mesa_viralsir.model.contacts.network import Network

# A spring layout's cost grows with the square of the number of people.
SPRINGS_UP_TO = 400
PIVOTS = 30
MOST_EDGES = 6_000
REMEMBERED = 64
# Layouts are cached, since every branch of a run builds the same network again.
_drawings: dict[bytes, dict[str, Any]] = {}


def drawing_of(network: Network) -> dict[str, Any]:
    """Its `edges`, and people's `places`: None for a ring, which the page lays out by number."""
    key = hashlib.sha256(b"".join(part.tobytes() for part in network.rows)).digest()
    if (drawing := _drawings.get(key)) is None:
        places = None if _is_ring(network) else _positions(network).astype(np.float32)
        edges = _strongest_edges(network).astype(np.int32)
        drawing = {"places": places, "edges": edges, "ties": network.edge_count}
        if len(_drawings) >= REMEMBERED:
            _drawings.clear()
        _drawings[key] = drawing
    return drawing


def togetherness(network: Network, group: np.ndarray) -> float:
    """The modularity of `group`: how much more of the contact is within it than by chance."""
    if not network.edge_count:
        return 0.0
    weights, own = network.weights / network.weights.sum(), group[network.owners]
    within = weights[own == group[network.partners]].sum()
    return float(within - (np.bincount(own, weights) ** 2).sum())


def _is_ring(network: Network) -> bool:
    """Whether many ties join people with nearby numbers, all the way round, as in a small world."""
    size, apart = len(network), np.abs(network.owners - network.partners)
    reach = network.edge_count / size
    near = np.minimum(apart, size - apart) <= reach
    closes = (near & (apart > size / 2)).any()
    return bool(reach and reach < size / 10 and near.mean() > 0.3 and (closes or reach <= 2))


def _positions(network: Network) -> np.ndarray:
    if len(network) <= SPRINGS_UP_TO:
        graph, (first, second, weights) = nx.empty_graph(len(network)), network.edges()
        weights = weights / (weights.mean() if len(weights) else 1)
        graph.add_weighted_edges_from(zip(first.tolist(), second.tolist(), weights, strict=True))
        points = np.array(list(nx.spring_layout(graph, seed=0, iterations=80).values()))
        evenness = 0.3
    else:
        points, evenness = _pivot_scaling(network), 0.75
    points = (points - points.min(0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    return (1 - evenness) * points + evenness * _evenly(points)


def _strongest_edges(network: Network) -> np.ndarray:
    """The heaviest edges, up to the number that can be drawn."""
    first, second, weights = network.edges()
    order = np.lexsort((np.random.default_rng(0).random(len(weights)), -weights))
    return np.column_stack([first, second])[order[: min(MOST_EDGES, 6 * len(network))]]


def _pivot_scaling(network: Network) -> np.ndarray:
    """Multidimensional scaling of the distances to a few people."""
    pivots = np.random.default_rng(0).choice(len(network), PIVOTS, replace=False)
    people, links = np.arange(len(network)), (network.owners, network.partners)
    steps = np.column_stack([steps_from(people == pivot, *links) for pivot in pivots])
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    squares = steps**2 - (steps**2).mean(0)
    return np.linalg.svd(squares - squares.mean(1, keepdims=True), full_matrices=False)[0][:, :2]


def _evenly(points: np.ndarray) -> np.ndarray:
    """The points in the same order, on a square lattice, so that no dot hides another."""
    even, side = np.empty_like(points), int(np.ceil(len(points) ** 0.5))
    for column, people in enumerate(np.array_split(points[:, 0].argsort(), side)):
        rows = points[people, 1].argsort().argsort()
        even[people] = np.column_stack([np.full(len(rows), column), rows]) + 0.5
        even[people] /= (side, max(len(rows), 1))
    return even


def is_in_space(model: Any) -> bool:
    """Judged by the first few people, since making a million agents takes long."""
    firsts = map(model.roster.person, range(min(len(model.roster), 50)))
    return any(not np.isnan(place_of(person)[0]) for person in firsts)


def place_of(person: Health) -> tuple[float, float]:
    """Their coordinates in any of Mesa's or mesa-geo's spaces, or NaN."""
    if not person.alive:
        return np.nan, np.nan
    cell = getattr(person, "cell", None)
    middle = getattr(getattr(person, "geometry", None), "centroid", None)
    places = [getattr(cell, "coordinate", None), middle and (middle.x, middle.y)]
    for place in (*places, getattr(person, "position", None), getattr(person, "pos", None)):
        if np.ndim(place) == 1 and len(place) >= 2:  # type: ignore[arg-type]
            return place[0], place[1]  # type: ignore[index]
    return np.nan, np.nan
