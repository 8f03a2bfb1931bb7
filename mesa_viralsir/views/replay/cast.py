"""What stays the same throughout a run: its compartments, its groups and its networks' layout."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

import networkx as nx
import numpy as np

from macro.graphs import steps_from
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.causes import has_own_code
from mesa_viralsir.behaviours import SevereIllness, severity
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.presets import town_of
from mesa_viralsir.model.windows import intervals
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.reproduction import imports
from mesa_viralsir.views.palette import colours_of
from mesa_viralsir.views.replay.wire import Message

_FACTS = ("name", "label", "infected", "isolated", "alive", "at_large")
# The library's bookkeeping traits are never the grouping that the page opens on.
_PASSING = {"symptomatic", "screened", "result", "test", "spreader"}
CLEARLY_TOGETHER = 0.25  # modularity from which a grouping explains the contacts
SPRINGS_UP_TO = 400  # people, as a spring layout's cost grows with their square
PIVOTS = 30
MOST_EDGES = 6_000
REMEMBERED = 64
# Layouts are cached, since every branch of a run builds the same network again.
_drawings: dict[bytes, Message] = {}


def cast_of(model: EpidemicBase) -> Message:
    scenario, colours = model.spec, colours_of(model.rules.names)
    networks = {n: t for n, t in model.roster.ties.layers.items() if isinstance(t, Network)}
    on_course = model.rules.subgroups.compartment[model.simulation.phase.course_parts > 0].tolist()
    groupings, kinds = list(_groupings(model)), model.simulation.people.dispatcher.arrays.subgroups
    tests = filter(None, (row.test for row in scenario.plan.transitions))
    limits = {one.limit_of_detection for one in tests if not callable(one.sensitivity)}
    return {
        "title": town_of(scenario.preset, scenario.parameters.isolation, scenario.behaviours),
        "seed": str(scenario.seed),  # it may be too long for JavaScript's numbers
        "days": scenario.days,
        "population": scenario.population,
        "compartments": [
            {fact: getattr(one, fact) for fact in _FACTS}
            | {"colour": colours[one.name], "on_course": number in on_course}
            for number, one in enumerate(model.rules.compartments)
        ],
        "ct_scale": [*model.rules.ct_scale] if model.rules.course else None,
        "quarantined": model.rules.quarantined.astype(np.uint8),
        "symptomatic": kinds["symptomatic"][: model.rules.subgroups.count].astype(np.uint8),
        "hospital": hospital_of(scenario),
        "test_limits": sorted(limits),
        "only_the_isolated_die": _only_the_isolated_die(scenario),
        "cases_can_arrive_until": cases_can_arrive_until(scenario),
        "infectious": [
            (*days, model.rules.roles.members("infectious", days.start).astype(np.uint8))
            for days in intervals(model.rules.roles.switch_days)
        ],
        "counts_infectious": "infectious" in model.rules.counted_roles,
        "groupings": groupings,
        "layers": [{"name": name} | _drawing_of(one) for name, one in networks.items()],
        "grouped_by": _most_telling(model, groupings, list(networks.values())),
    }


def hospital_of(scenario: Scenario) -> Message | None:
    """Its beds, and the compartments of those who need one."""
    for one in scenario.behaviours:
        if isinstance(one, SevereIllness):
            names = [severity.WAITING, severity.IN_BED]
            return {"beds": one.beds(scenario.population), "compartments": names}
    return None


def _only_the_isolated_die(scenario: Scenario) -> bool:
    """As in the paper. Its tests then seem to kill, as they are the only way to a death."""
    subgroups, rows = scenario.rules.subgroups, [*scenario.plan.transitions]
    if not any(row.name == ISOLATION for row in rows):
        rows = [row for row in rows if not row.after_isolation]
    fatal, isolated = subgroups.attribute("disease_death"), subgroups.attribute("isolated")
    dying = [one for row in rows for one in row.movers.nonzero()[0] if fatal[row.target[one]]]
    return bool(dying and isolated[dying].all())


def cases_can_arrive_until(scenario: Scenario) -> float:
    """The day after which an outbreak with no cases left is over for good."""
    if has_own_code(scenario):
        return scenario.days
    infected = scenario.rules.subgroups.attribute("infected")
    ends = (row.window.end for row in scenario.plan.transitions if imports(row, infected))
    return min(max(ends, default=0), scenario.days)


def _groupings(model: EpidemicBase) -> Iterator[Message]:
    """The ways to group people. A trait has a code for each subgroup, the rest for each person."""
    subgroups, homes = model.rules.subgroups, model.roster.ties.households
    table = model.spec.structure.people
    for name, values in subgroups.values.items():
        codes = subgroups.code(name)[subgroups.stratum].astype(np.int32)
        yield {"name": name, "values": [*map(str, values)], "by_subgroup": codes}
    for label, (values, codes) in table.columns.items() if table else ():
        if label not in subgroups.values and len(values) < len(codes):
            yield {"name": label, "values": values, "by_person": codes}
    for layer, members in homes.items():
        if model.spec.structure.layers[layer].contacts.by is None:  # or it is a column above
            name = f"household ({layer})" if len(homes) > 1 else "household"
            values = [str(number + 1) for number in range(members.max() + 1)]
            yield {"name": name, "values": values, "by_person": members.astype(np.int32)}


def _most_telling(
    model: EpidemicBase, groupings: list[Message], networks: list[Network]
) -> int | None:
    """The grouping to start from: the one that contacts follow, as a school's follow classes."""
    first_subgroups, scores = model.simulation.people.subgroups[: model.spec.population], {}
    for number, one in enumerate(groupings):
        group = one["by_person"] if "by_person" in one else one["by_subgroup"][first_subgroups]
        if one["name"] in _PASSING or one["name"] in model.rules.subgroups.inherited:
            continue
        score = max((_togetherness(network, group) for network in networks), default=1)
        if score >= CLEARLY_TOGETHER and np.ptp(group):
            scores[number] = score
    return max(scores, key=scores.__getitem__, default=None)


def _togetherness(network: Network, group: np.ndarray) -> float:
    """The modularity of `group`: how much more of the contact is within it than by chance."""
    if not network.edge_count:
        return 0.0
    weights, own = network.weights / network.weights.sum(), group[network.owners]
    within = weights[own == group[network.partners]].sum()
    return float(within - (np.bincount(own, weights) ** 2).sum())


def _drawing_of(network: Network) -> Message:
    """Its `edges`, and `places` in the unit square: None for a ring, which the page lays out."""
    key = hashlib.sha256(b"".join(part.tobytes() for part in network.rows)).digest()
    if (drawing := _drawings.get(key)) is None:
        places = None if _is_ring(network) else _positions(network).astype(np.float32)
        edges = _strongest_edges(network).astype(np.int32)
        drawing = {"places": places, "edges": edges, "ties": network.edge_count}
        if len(_drawings) >= REMEMBERED:
            _drawings.clear()
        _drawings[key] = drawing
    return drawing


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
