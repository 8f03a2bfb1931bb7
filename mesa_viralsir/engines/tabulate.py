"""From rules to a table of the (compartment, load) states that they reach.

The walk calls users' functions once a state. To bound it, the load axis is cut into cells. The
first load to reach a cell is kept exactly. When another follows, the cell's two edges become
states, and such a load is shared between the nearest two states so that its mean is kept.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable

import numpy as np

from macro.inputs import InputError
from macro.table import NOBODY, Table, Term
from mesa_viralsir.rules.behaviour import overridden
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.formula import failure
from mesa_viralsir.rules.rulebook import counters_of
from mesa_viralsir.scenarios.scenario import Scenario

# Cells are 0.005 wide above 0.1, 5% wide down to 0.001, and coarser below. The lowest edge is
# not 0, where a function such as log would fail.
CELL_EDGES: list[float] = [
    1e-300,
    *np.geomspace(1e-6, 1e-3, 30, endpoint=False).tolist(),
    *np.geomspace(1e-3, 0.1, 95, endpoint=False).tolist(),
    *np.linspace(0.1, 1, 181).tolist(),
]
_SAME = 1e-12  # relative: two routes to one load differ by rounding
State = tuple[int, float]
Outcomes = list[tuple[State, float]]


def why_not_tabular(scenario: Scenario) -> str | None:
    """What in `scenario` needs individuals, if anything does."""
    if scenario.contacts is not None:
        return "contacts (who meets whom)"
    if scenario.person_class:
        return f"the person_class {scenario.person_class.__name__}"
    for behaviour in scenario.behaviours:
        if overridden(behaviour):
            return f"the behaviour {behaviour.kind!r}, which follows individuals"
    for channel in (channel for phase in scenario.phases for channel in phase.channels):
        if not all(formula.tabular for formula in channel.formulas):
            authors = [
                kind for kind in scenario.rules.authors[channel.rule] if kind != channel.rule
            ]
            by = f" (changed by {', '.join(map(repr, authors))})" if authors else ""
            return f"the rule {channel.rule!r}{by}, which reads the person or the model"
    return None


def tabulate(scenario: Scenario) -> Table:
    """The table of `scenario`, over all its phases."""
    if reason := why_not_tabular(scenario):
        raise InputError(f"No equations can honour {reason}. Only the agents engine can.")
    rules, phases = scenario.rules, scenario.phases
    channels = list(dict.fromkeys(channel for phase in phases for channel in phase.channels))
    placed = [(count, rules.index(name), load) for count, name, load in scenario.placed]
    placed.append((scenario.population - sum(count for count, _, _ in placed), 0, 0.0))
    walk = _Walk(channels, len(rules.names), len(rules.living))
    walk.explore((compartment, load) for _, compartment, load in placed)

    initial = np.zeros(walk.first[-1])
    for count, compartment, load in placed:
        initial[max(walk.shares((compartment, load)), key=lambda share: share[1])[0]] += count
    place = {channel: index for index, channel in enumerate(channels)}
    rates = np.zeros((len(phases), len(channels)))
    for row, phase in zip(rates, phases, strict=True):
        for channel in phase.channels:
            row[place[channel]] += channel.rate
    terms = tuple(walk.term(channel) for channel in channels)
    counted = np.zeros((len(rules.counters), len(channels)), bool)
    for index, (channel, term) in enumerate(zip(channels, terms, strict=True)):
        source = None if term.mover == NOBODY else rules.compartments[term.mover]
        columns = counters_of(source, rules.compartments[channel.target])
        columns += [channel.rule] if channel.rule in rules.tallied else []
        counted[:, index] = [counter in columns for counter in rules.counters]
    return Table(
        names=tuple(rules.names),
        living=len(rules.living),
        infected=np.array([c.infected for c in rules.compartments]),
        isolated=np.array([c.isolated for c in rules.compartments]),
        infectious=np.array([c.at_large for c in rules.compartments]),
        compartment=np.repeat(np.arange(len(rules.names)), np.diff(walk.first)),
        load=np.array([load for loads in walk.loads for load in loads]),
        initial=initial,
        terms=terms,
        phase_starts=np.array([phase.start for phase in phases]),
        rates=rates,
        counters=tuple(rules.counters),
        counted=counted,
        population=scenario.population,
        total=scenario.population / scenario.parameters.resident_share,
    )


class _Walk:
    def __init__(self, channels: list[Channel], compartments: int, living: int) -> None:
        self._living = living
        self._channels = {k: [c for c in channels if c.actor == k] for k in range(NOBODY, living)}
        self._outcomes: dict[State, list[Outcomes]] = {}
        self._exact: dict[tuple[int, int], float] = {}  # the first load in each cell
        self._queue: deque[State] = deque()
        self._edges: deque[State] = deque()
        self._known: set[State] = set()
        self.loads: list[list[float]] = [[] for _ in range(compartments)]

    def explore(self, starts: Iterable[State]) -> None:
        self._queue.append((NOBODY, 0.0))
        for state in starts:
            self._add(state, self._queue)
        # Loads that people really reach go first, so that they get the cells.
        while self._queue or self._edges:
            state = (self._queue or self._edges).popleft()
            self._outcomes[state] = [_outcomes(c, state[1]) for c in self._channels[state[0]]]
            for outcomes in self._outcomes[state]:
                for target, _ in outcomes:
                    self._reach(target)
        for compartment, load in sorted(self._known):
            self.loads[compartment].append(load)
        for loads in self.loads[self._living :]:
            loads.append(0.0)  # nothing reads the load of the dead
        self.first = np.cumsum([0, *map(len, self.loads)]).tolist()

    def _add(self, state: State, queue: deque[State]) -> None:
        if state not in self._known:
            self._known.add(state)
            queue.append(state)

    def _reach(self, state: State) -> None:
        compartment, load = state
        if compartment >= self._living or state in self._known:
            return
        cell = min(bisect_right(CELL_EDGES, load), len(CELL_EDGES) - 1)
        exact = self._exact.setdefault((compartment, cell), load)
        if exact == load:
            self._add(state, self._queue)
        elif abs(exact - load) > _SAME * load:
            for edge in CELL_EDGES[max(cell - 1, 0) : cell + 1]:
                self._add((compartment, edge), self._edges)

    def shares(self, state: State) -> list[tuple[int, float]]:
        """The one or two states that stand for `state`, and the share of each."""
        compartment, load = state
        loads, first = self.loads[compartment], self.first[compartment]
        above = min(bisect_left(loads, load * (1 - _SAME)), len(loads) - 1)
        if above == 0 or loads[above] <= load * (1 + _SAME):
            return [(first + above, 1.0)]
        share = (load - loads[above - 1]) / (loads[above] - loads[above - 1])
        return [(first + above - 1, 1 - share), (first + above, share)]

    def term(self, channel: Channel) -> Term:
        loads = [0.0] if channel.actor == NOBODY else self.loads[channel.actor]
        position = self._channels[channel.actor].index(channel)
        targets, chances = np.zeros((len(loads), 4), int), np.zeros((len(loads), 4))
        for row, load in enumerate(loads):
            column = 0
            for state, chance in self._outcomes[channel.actor, load][position]:
                for target, share in self.shares(state):
                    targets[row, column], chances[row, column] = target, chance * share
                    column += 1
        return Term(channel.actor, channel.partner, channel.contact, targets, chances)


def _outcomes(channel: Channel, v: float) -> Outcomes:
    try:
        chance = channel.chance(v)
        if not chance:
            return []
        load = channel.new_load(v)
        switch = channel.switch_chance(load)
    except Exception as error:
        raise failure(f"Rule {channel.rule!r}", error) from error
    both = [
        ((channel.actor, load), chance * (1 - switch)),
        ((channel.target, load), chance * switch),
    ]
    return [outcome for outcome in both if outcome[1]]
