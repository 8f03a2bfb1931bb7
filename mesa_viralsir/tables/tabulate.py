"""From a plan to its table. A group is a kind of people, at one stage of each wait they are in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from macro.inputs import InputError
from macro.table import NOBODY, OUTCOMES, Table
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.declaration import OWN
from mesa_viralsir.rules.formula import Formula, Linear
from mesa_viralsir.rules.plan import Plan
from mesa_viralsir.rules.tally import tallies
from mesa_viralsir.tables.loads import Route, walk

MAX_STATES = 400_000
MAX_GROUPS = 4096


def why_not_tabular(plan: Plan) -> str | None:
    """Which rule needs individuals, if any does."""
    for channel in plan.channels:
        authors = [
            kind for kind in plan.rules.authors.get(channel.name, ()) if kind != channel.name
        ]
        by = f" (changed by {', '.join(map(repr, authors))})" if authors else ""
        if reason := _needs_individuals(channel):
            return f"the rule {channel.name!r}{by}, {reason}"
    return None


def _needs_individuals(channel: Channel) -> str | None:
    if not channel.stages:
        return "whose wait is not a Gamma with a whole shape"
    for formula in channel.formulas:
        if {"day", "today"} & {*formula.arguments}:
            return "which reads the day in a function for each person"
        if not formula.tabular:
            return "which reads the person or the model"
    if any(factor.personal and factor.partners is not None for factor in channel.factors):
        return "which has a function of the load for only some of those met"
    return None


def reads_loads(plan: Plan) -> bool:
    """Whether anyone's load can change who is in which compartment."""
    triggers = [
        side for trigger in plan.rules.triggers for side in (trigger.on, trigger.off) if side
    ]
    daily = [formula for channel in plan.channels for formula in channel.daily]
    if any("today" in formula.arguments for formula in (*daily, *map(Formula.of, triggers))):  # type: ignore[arg-type]
        return True
    return any(f is not channel.load for channel in plan.channels for f in channel.formulas)


class Terms(NamedTuple):
    """Those of one rule: a slice of the table's. `role` is ACTS, or a wait's hidden step."""

    terms: slice
    rows: slice
    contacts: slice
    actors: np.ndarray  # the kind of each; NOBODY for arrivals
    multiple: np.ndarray  # of the channel's speed
    role: np.ndarray


ACTS, STARTS_OVER, NEXT_STAGE = range(3)


class Tabulation:
    """`table`, with `terms_of` each channel. Without `loads`, all are 0 where none is read."""

    def __init__(self, plan: Plan, loads: bool = True) -> None:
        if reason := why_not_tabular(plan):
            raise InputError(f"No equations can honour {reason}. Only the agents engine can.")
        self.plan, self.rules, self.kinds = plan, plan.rules, plan.rules.kinds
        self.keeps_loads = loads or reads_loads(plan)
        alike: dict[Any, list[Channel]] = {}  # from phase to phase, but for their numbers
        for channel in plan.channels:
            alike.setdefault(_shape(channel), []).append(channel)
        routes = [self._routes(channels) for channels in alike.values()]
        starts = [(p.compartment, p.load * self.keeps_loads) for p in plan.placed] + [(0, 0.0)]
        if not any(self.rules.compartments[compartment].infected for compartment, _ in starts):
            usual = self.rules.parameters.initial_load * self.keeps_loads
            starts.append((self.rules.index("I1"), usual))  # for R0, which needs a case
        every = tuple(dict.fromkeys(route for each in routes for route in each.values()))
        self._walk = walk(every, tuple(starts), len(self.rules.living), len(self.rules.names))
        self._number_groups([channels[0] for channels in alike.values()])
        self._parts: dict[str, list[np.ndarray]] = {name: [] for name in _EMPTY}
        self._densities: dict[tuple[int, ...], int] = {}
        self._terms = self._rows = self._contacts = 0
        self.terms_of: dict[Channel, Terms] = {}
        for channels, each in zip(alike.values(), routes, strict=True):
            self.terms_of |= dict.fromkeys(channels, self._add_terms(channels[0], each))
        self.table = self._table()

    def group_of(self, kinds: np.ndarray, stages: Any = 0) -> np.ndarray:
        """A wait that someone is no longer in goes back to its first stage by itself."""
        return self._first_group[kinds] + (stages * self._radix[kinds]).sum(-1)

    def stages(self) -> dict[Any, np.ndarray]:
        """For each wait, the stage of each group."""
        return dict(zip(self._waits, self._stages.T, strict=True))

    def states(
        self,
        kinds: np.ndarray,
        loads: np.ndarray,
        counts: np.ndarray,
        stages: dict[Any, np.ndarray] | None = None,
    ) -> np.ndarray:
        """People in each state, from `counts` of each kind and load, at those `stages` of waits."""
        kept, at = counts > 0, np.zeros((len(kinds), len(self._waits)), int)
        for place, wait in enumerate(self._waits):
            at[:, place] = np.minimum((stages or {}).get(wait, 0), self._stages[:, place].max())
        return self.table.project(self.group_of(kinds[kept], at[kept]), loads[kept], counts[kept])

    def _routes(self, channels: Sequence[Channel]) -> dict[int, Route]:
        channel, compartment = channels[0], self.kinds.compartment
        guards: Any = tuple(dict.fromkeys(one.probability for one in channels))
        if not all(isinstance(g, Formula) and not isinstance(g.function, Linear) for g in guards):
            guards = ()
        load = channel.load if self.keeps_loads else None
        sources = [NOBODY] if channel.arrives else np.unique(compartment[channel.actors]).tolist()
        return {
            source: Route(
                channel.name,
                source,
                int(compartment[channel.target[max(source, 0)]]),
                load,
                channel.switch,
                guards,
            )
            for source in sources
        }

    def _number_groups(self, channels: list[Channel]) -> None:
        waits = [channel for channel in channels if channel.stages > 1]
        self._waits = [channel.identity for channel in waits]
        if len({*self._waits}) < len(waits):
            raise InputError("A wait that changes with the parameters needs the agents engine.")
        loads = np.array([len(one) for one in self._walk.loads])[self.kinds.compartment]
        stages = (
            np.array([np.where(c.actors, c.stages, 1) for c in waits]).reshape(-1, len(loads)).T
        )
        groups = stages.prod(1, dtype=float) * (loads > 0)
        if groups.sum() > MAX_GROUPS or groups @ loads > MAX_STATES:
            raise InputError(
                f"These traits, waits and loads make {groups @ loads:,.0f} states in"
                f" {groups.sum():,.0f} groups, past the limit of {MAX_STATES:,} in {MAX_GROUPS:,}"
                " for counts and equations. The agents engine can run it."
            )
        groups, radix = groups.astype(int), (stages.cumprod(1) // stages).astype(int)
        first = groups.cumsum() - groups
        self._first_group = np.where(groups > 0, first, NOBODY)
        self._radix = radix * (stages > 1) * (groups > 0)[:, np.newaxis]
        self.kind = np.repeat(np.arange(len(groups)), groups)  # of each group
        within = (np.arange(len(self.kind)) - first[self.kind])[:, np.newaxis]
        self._stages = (within // radix[self.kind] % stages[self.kind]).astype(int)

    def _add_terms(self, channel: Channel, routes: dict[int, Route]) -> Terms:
        kinds, add = self.kinds, self._add
        if channel.arrives:
            actor, role = np.full(kinds.profiles, NOBODY), np.full(kinds.profiles, ACTS)
            kind, stages = np.arange(kinds.profiles) * len(self.rules.names), 0
            multiple, source = self.rules.population * kinds.shares, actor
        else:
            actor, role, stages = self._steps(channel)
            kind, source = self.kind[actor], kinds.compartment[self.kind[actor]]
            pace = 1 if channel.wait is None else channel.stages / channel.wait.mean
            multiple = np.full(len(actor), 0.0 if channel.tiers else pace)
        stay, target = self.group_of(kind, stages), self.group_of(channel.target[kind], stages)
        counted = (channel.target[kind] != kind) | (channel.load is not None) | channel.arrives
        is_contact = channel.partners is not None
        add("column", np.where(counted | is_contact, channel.column, NOBODY))
        add("actor", actor)
        add("stay", stay)
        add("target", np.where(target == NOBODY, stay, target))
        add("density", [self._density(channel, one) for one in source.tolist()])
        contacts = slice(self._contacts, self._contacts + len(actor) * is_contact)
        add(
            "contact", range(contacts.start, contacts.stop) if is_contact else [NOBODY] * len(actor)
        )
        if is_contact:
            self._add_landings(channel, kind)
        blocks = [
            self._walk.outcomes[routes[one]] if its == ACTS else _kept(len(self._walk.loads[one]))
            for one, its in zip(source.tolist(), role.tolist(), strict=True)
        ]
        add("lengths", [len(places) for places, _ in blocks])
        self._parts["places"] += [places for places, _ in blocks]
        self._parts["shares"] += [shares for _, shares in blocks]
        terms = slice(self._terms, self._terms + len(actor))
        rows = slice(self._rows, self._rows + sum(len(places) for places, _ in blocks))
        self._terms, self._rows, self._contacts = terms.stop, rows.stop, contacts.stop
        return Terms(terms, rows, contacts, actor if channel.arrives else kind, multiple, role)

    def _add(self, name: str, values: Any) -> None:
        self._parts[name].append(np.array(values, _EMPTY[name].dtype))

    def _steps(self, channel: Channel) -> tuple[np.ndarray, np.ndarray, Any]:
        """The group, role and following stages of each term."""
        actor = np.flatnonzero(channel.actors[self.kind])
        role = np.full(len(actor), ACTS)
        if channel.stages == 1:
            return actor, role, self._stages[actor]
        wait = self._waits.index(channel.identity)
        last = self._stages[actor, wait] == channel.stages - 1
        role[~last] = NEXT_STAGE
        if channel.probability != 1 or channel.formulas:
            actor, role = np.append(actor, actor[last]), np.append(role, [STARTS_OVER] * last.sum())
        stages = self._stages[actor]
        stages[:, wait] = (stages[:, wait] + 1) % channel.stages
        return actor, role, stages

    def _density(self, channel: Channel, source: int) -> int:
        if channel.density is None:
            return NOBODY
        compartments: Any = (source,) if channel.density == OWN else channel.density
        return self._densities.setdefault(compartments, len(self._densities))

    def _add_landings(self, channel: Channel, actors: np.ndarray) -> None:
        kinds, met = self.kinds, self.kind[np.newaxis]
        heritage = kinds.heritage[kinds.profile] * len(self.rules.names) * channel.inherits
        lineages, lineage = np.unique(heritage[actors], return_inverse=True)
        after = channel.target[met - heritage[met] + lineages[:, np.newaxis]]
        lands = np.where(channel.partners[met], self.group_of(after, self._stages), NOBODY)  # type: ignore[index]
        self._parts["lands"].append(lands[lineage].ravel().astype(np.int32))

    def _table(self) -> Table:
        kinds, groups = self.kinds, len(self.kind)
        parts: Any = {n: np.concatenate([_EMPTY[n], *self._parts[n]]) for n in _EMPTY}
        compartment = kinds.compartment[self.kind]
        loads = [self._walk.loads[one] for one in compartment]
        densities = np.array([np.isin(compartment, one) for one in self._densities], bool)
        return Table(
            compartment=compartment,
            profile=kinds.profile[self.kind],
            **{n: kinds.attribute(n)[self.kind] > 0 for n in ("alive", "infected", "isolated")},
            recovered=kinds.attribute("recovered")[self.kind] > 0,
            infectious=kinds.attribute("at_large")[self.kind] > 0,
            first=np.cumsum([0, *map(len, loads)]),
            load=np.concatenate(loads),
            first_row=np.append(0, parts.pop("lengths").cumsum()),
            lands=parts.pop("lands").reshape(-1, groups),
            densities=densities.reshape(-1, groups),
            tallies=tallies(tuple(self.rules.compartments)),
            profiles=kinds.profiles,
            counters=len(self.rules.counters),
            total=self.rules.total,
            **parts,
        )


_EMPTY: dict[str, np.ndarray] = {
    name: np.zeros(0, np.int64)
    for name in ("actor", "density", "contact", "stay", "target", "column", "lengths")
}
_EMPTY["lands"] = np.zeros(0, np.int32)
_EMPTY["places"], _EMPTY["shares"] = np.zeros((0, OUTCOMES), np.int64), np.zeros((0, OUTCOMES))


def _shape(channel: Channel) -> tuple[Any, ...]:
    arrays = (channel.actors, channel.partners, channel.target)
    marks = [None if array is None else array.tobytes() for array in arrays]
    certain = channel.wait is not None and channel.probability == 1 and not channel.formulas
    values = (channel.load, channel.switch, channel.density, channel.wait, certain)
    return (channel.identity, bool(channel.tiers), *values, *marks)


def _kept(loads: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a step that leaves the load as it is."""
    places, shares = np.zeros((loads, OUTCOMES), int), np.zeros((loads, OUTCOMES))
    places[:, 0], shares[:, 0] = np.arange(loads), 1
    return places, shares
