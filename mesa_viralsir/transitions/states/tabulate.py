"""From a plan to its table of states.

A *cohort* is a subgroup at one stage of each wait that it is in: a gamma wait of whole shape is a
chain of exponential stages (the linear chain trick). A *state* is a cohort at one load.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from macro.table import NOBODY, OUTCOMES, Table
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.formula import Linear
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.states.loads import LoadStep, walk
from mesa_viralsir.transitions.states.own_numbers import on_course, why_not_by_means
from mesa_viralsir.transitions.transition import SPARED, RuleId, Transition, is_personal

MAX_STATES = 400_000
MAX_COHORTS = 4096


def why_not_tabular(plan: Plan, while_rare: bool = False) -> str | None:
    """Which rule needs individuals, if any does. `while_rare` asks it of the first cases alone."""
    for phase, row in ((one, row) for one in plan.phases for row in one.transitions):
        if reason := _needs_individuals(row) or why_not_by_means(phase, row, while_rare):
            editors = [*row.origins[1:], *(factor.origin for factor in row.factors)]
            by = f" (changed by {', '.join(dict.fromkeys(editors))})" if editors else ""
            return f"the rule {row.name!r}{by}, {reason}"
    return None


def _needs_individuals(transition: Transition) -> str | None:
    if not (transition.stages or transition.course_part):
        return "whose wait is not a Gamma with a whole shape"
    for formula in transition.formulas:
        if {"day", "today"} & {*formula.arguments}:
            return "which reads the day in a function for each person"
        if not formula.tabular:
            return "which reads the person or the model"
    if any(factor.personal and factor.partners is not None for factor in transition.factors):
        return "which has a function of the load for only some of those met"
    return None


def reads_loads(plan: Plan) -> bool:
    """Whether anyone's load can change who is in which compartment."""
    sides = [side for both in plan.phases[0].conditions for side in both if side]
    daily = [formula for row in plan.transitions for formula in row.daily]
    if any("today" in formula.arguments for formula in (*daily, *sides)):
        return True
    return any(one is not row.load for row in plan.transitions for one in row.formulas)


class Terms(NamedTuple):
    """Those of one rule: a slice of the table's. `role` is ACTS, or a wait's hidden step."""

    terms: slice
    rows: slice
    contacts: slice
    actors: np.ndarray  # the subgroup of each; NOBODY for arrivals
    multiple: np.ndarray  # of the hazard's rate
    role: np.ndarray


ACTS, STARTS_OVER, NEXT_STAGE = range(3)
LoadSteps = dict[tuple[int, int], LoadStep]  # by the compartments left and entered


class Tabulation:
    """`table`, with `terms_of` each transition. Without `loads`, all are 0 where none is read.

    So they are with a `course`, which says what they are at each age of infection.
    """

    def __init__(self, plan: Plan, loads: bool = True) -> None:
        if reason := why_not_tabular(plan, while_rare=True):
            raise InputError(f"No equations can honour {reason}. Only the agents engine can.")
        self.plan, self.rules, self.subgroups = plan, plan.rules, plan.rules.subgroups
        self.keeps_loads = not plan.rules.course and (loads or reads_loads(plan))
        # One rule can end in a lasting form or in its base, so they have the same loads.
        self._loads_as = np.arange(len(self.rules.names))
        for form in self.rules.roles.forms.lasting:
            self._loads_as[form.compartment] = self._loads_as[form.base]
        self._compartment = self._loads_as[self.subgroups.compartment]
        alike: dict[Any, list[Transition]] = {}  # at different times, but for their numbers
        for transition in plan.transitions:
            alike.setdefault(_shape(transition), []).append(transition)
        steps = [self._load_steps(transitions) for transitions in alike.values()]
        seeds = ((one.compartment, one.load * self.keeps_loads) for one in plan.placed)
        starts = [(int(self._loads_as[k]), load) for k, load in (*seeds, (0, 0.0))]
        if not any(self.rules.compartments[number].infectiousness for number, _ in starts):
            usual = self.rules.parameters.initial_load * self.keeps_loads
            starts.append((self.rules.index("I1"), usual))  # R0 needs a case that infects
        every = tuple(dict.fromkeys(step for each in steps for step in each.values()))
        scales: Any = tuple(f.by for row in plan.transitions for f in row.factors if f.personal)
        living, width = len(self.rules.living), len(self.rules.names)
        self._walk = walk(every, tuple(starts), scales, living, width)
        self.blurred = self._walk.blurred  # rules whose steps of the load are too small to follow
        self._number_cohorts([row for row in plan.transitions if row.stages > 1])
        self._parts: dict[str, list[np.ndarray]] = {name: [] for name in _EMPTY}
        self._densities: dict[tuple[bool, ...], int] = {}
        self._rules: dict[RuleId, int] = {}
        self._terms = self._rows = self._contacts = 0
        self.terms_of: dict[Transition, Terms] = {}
        for transitions, each in zip(alike.values(), steps, strict=True):
            self.terms_of |= dict.fromkeys(transitions, self._add_terms(transitions[0], each))
        self.table, self.course = self._table(), None
        if self.rules.course:
            own = {row: terms.terms for row, terms in self.terms_of.items() if row.course_part}
            self.course = on_course(plan.phases[0], self.table, self.subgroup, own)

    def cohort_of(self, subgroups: np.ndarray, stages: Any = 0) -> np.ndarray:
        """A wait that someone is no longer in goes back to its first stage by itself."""
        return self._first_cohort[subgroups] + (stages * self._radix[subgroups]).sum(-1)

    def stages(self) -> dict[Any, np.ndarray]:
        """For each wait, the stage of each cohort."""
        return dict(zip(self._waits, self._stages.T, strict=True))

    def states(
        self,
        subgroups: np.ndarray,
        loads: np.ndarray,
        counts: np.ndarray,
        stages: dict[Any, np.ndarray] | None = None,
    ) -> np.ndarray:
        """People by state, from `counts` at these subgroups, loads and `stages` of waits."""
        kept = counts > 0
        return self.table.project(self.cohorts(subgroups, stages)[kept], loads[kept], counts[kept])

    def cohorts(self, subgroups: np.ndarray, stages: dict[Any, np.ndarray] | None) -> np.ndarray:
        """Of people in these subgroups, at these `stages` of waits."""
        at = np.zeros((len(subgroups), len(self._waits)), int)
        for place, wait in enumerate(self._waits):
            at[:, place] = np.minimum((stages or {}).get(wait, 0), self._stages[:, place].max())
        return self.cohort_of(subgroups, at)

    def _load_steps(self, transitions: Sequence[Transition]) -> LoadSteps:
        transition, compartment = transitions[0], self._compartment
        guards: Any = tuple(dict.fromkeys(one.probability for one in transitions))
        if not all(is_personal(g) and not isinstance(g.function, Linear) for g in guards):
            guards = ()
        load = transition.load if self.keeps_loads else None
        actors = np.array([0]) if transition.arrives else transition.actor_subgroups
        sources = [NOBODY] if transition.arrives else compartment[actors].tolist()
        pairs = zip(sources, compartment[transition.target[actors]].tolist(), strict=True)
        return {
            pair: LoadStep(transition.name, *pair, load, transition.switch, guards)
            for pair in sorted({*pairs})
        }

    def _number_cohorts(self, transitions: list[Transition]) -> None:
        """The parts of one rule share their stages, so that a wait runs on from one to another."""
        waiting: dict[tuple[RuleId, int], Any] = {}
        for row in transitions:
            wait = (row.rule, row.stages)
            waiting[wait] = waiting.get(wait, False) | row.waiting
        if self._spares_anyone():
            waiting[SPARED] = self.rules.isolated
        self._waits = list(waiting)
        loads = np.array([len(one) for one in self._walk.loads])[self._compartment]
        of_each = [np.where(members, stages, 1) for (_, stages), members in waiting.items()]
        stages = np.array(of_each).reshape(-1, len(loads)).T
        cohorts = stages.prod(1, dtype=float) * (loads > 0)
        if cohorts.sum() > MAX_COHORTS or cohorts @ loads > MAX_STATES:
            raise InputError(
                f"These traits, waits and loads make {cohorts @ loads:,.0f} states in"
                f" {cohorts.sum():,.0f} groups, past the limit of {MAX_STATES:,} in {MAX_COHORTS:,}"
                " for counts and equations. The agents engine can run it."
            )
        cohorts, radix = cohorts.astype(int), (stages.cumprod(1) // stages).astype(int)
        first = cohorts.cumsum() - cohorts
        self._first_cohort = np.where(cohorts > 0, first, NOBODY)
        self._radix = radix * (stages > 1) * (cohorts > 0)[:, np.newaxis]
        self.subgroup = np.repeat(np.arange(len(cohorts)), cohorts)  # of each cohort
        within = (np.arange(len(self.subgroup)) - first[self.subgroup])[:, np.newaxis]
        self._stages = (within // radix[self.subgroup] % stages[self.subgroup]).astype(int)

    def _spares_anyone(self) -> bool:
        """Whether it can matter that someone was not isolated by the paper's rule."""
        rows, isolated = list(self.plan.transitions), self.subgroups.isolated
        others = (row for row in rows if row.name != ISOLATION)
        return any(row.after_isolation for row in rows) and any(
            (row.movers & ~isolated & isolated[row.target]).any() for row in others
        )

    def _after(
        self, transition: Transition, subgroup: np.ndarray, stages: np.ndarray
    ) -> np.ndarray:
        """The `stages` of people in `subgroup`, as they are wherever the transition takes them."""
        if SPARED not in self._waits or transition.name == ISOLATION or transition.arrives:
            return stages
        stages = stages.copy()
        stages[~self.subgroups.isolated[subgroup], self._waits.index(SPARED)] = 1
        return stages

    def _add_terms(self, transition: Transition, steps: LoadSteps) -> Terms:
        subgroups, add = self.subgroups, self._add
        if transition.arrives:
            actor, role = np.full(subgroups.strata, NOBODY), np.full(subgroups.strata, ACTS)
            subgroup = np.arange(subgroups.strata) * len(self.rules.names)
            stages = np.zeros((subgroups.strata, len(self._waits)), int)
            multiple, source = self.rules.population * subgroups.shares, actor
        else:
            actor, role, stages = self._stage_terms(transition)
            subgroup, source = self.subgroup[actor], self._compartment[self.subgroup[actor]]
            pace = 1 if transition.wait is None else transition.stages / transition.wait.days
            multiple = np.full(len(actor), 0.0 if transition.supply else pace)
        each, density, weight = self._density_terms(transition, source)
        actor, role, stages, subgroup, source = (
            part[each] for part in (actor, role, stages, subgroup, source)
        )
        multiple, reached = multiple[each] * weight, transition.target[subgroup]
        stay = self.cohort_of(subgroup, stages)
        target = self.cohort_of(reached, self._after(transition, subgroup, stages))
        is_contact = transition.partners is not None
        always_counted = is_contact or transition.arrives or transition.load is not None
        add("column", np.where((reached != subgroup) | always_counted, transition.column, NOBODY))
        add("rule", [self._rules.setdefault(transition.rule, len(self._rules))] * len(actor))
        add("actor", actor)
        add("stay", stay)
        add("target", np.where(target == NOBODY, stay, target))
        add("density", density)
        contacts = slice(self._contacts, self._contacts + len(actor) * is_contact)
        add("contact", np.r_[contacts] if is_contact else [NOBODY] * len(actor))
        if is_contact:
            self._add_landings(transition, subgroup)
        pairs = zip(source.tolist(), self._compartment[reached].tolist(), strict=True)
        blocks = [
            self._walk.outcomes[steps[pair]] if its == ACTS else _kept(self._walk.loads[pair[0]])
            for pair, its in zip(pairs, role.tolist(), strict=True)
        ]
        add("lengths", [len(places) for places, _ in blocks])
        self._parts["places"] += [places for places, _ in blocks]
        self._parts["shares"] += [shares for _, shares in blocks]
        terms = slice(self._terms, self._terms + len(actor))
        rows = slice(self._rows, self._rows + sum(len(places) for places, _ in blocks))
        self._terms, self._rows, self._contacts = terms.stop, rows.stop, contacts.stop
        actors = actor if transition.arrives else subgroup
        return Terms(terms, rows, contacts, actors, multiple, role)

    def _add(self, name: str, values: Any) -> None:
        self._parts[name].append(np.array(values, _EMPTY[name].dtype))

    def _stage_terms(self, transition: Transition) -> tuple[np.ndarray, np.ndarray, Any]:
        """The cohort, role and following stages of each term."""
        actor = np.flatnonzero(transition.actors[self.subgroup])
        if transition.after_isolation and SPARED in self._waits:
            actor = actor[self._stages[actor, self._waits.index(SPARED)] == 0]
        role = np.full(len(actor), ACTS)
        if transition.stages <= 1:
            return actor, role, self._stages[actor]
        wait = self._waits.index((transition.rule, transition.stages))
        last = self._stages[actor, wait] == transition.stages - 1
        role[~last] = NEXT_STAGE
        if transition.probability != 1 or transition.formulas:
            actor, role = np.append(actor, actor[last]), np.append(role, [STARTS_OVER] * last.sum())
        stages = self._stages[actor]
        stages[:, wait] = (stages[:, wait] + 1) % transition.stages
        return actor, role, stages

    def _density_terms(
        self, transition: Transition, source: np.ndarray
    ) -> tuple[np.ndarray, list[int], np.ndarray]:
        """A term counts one set of people, so a weighted density takes a term for each weight.

        Returns, for each term, its place in `source`, the number of its set, and its weight.
        """
        each, compartment = np.arange(len(source)), self.subgroups.compartment
        if transition.density is None:
            return each, [NOBODY] * len(each), np.ones(len(each))
        if transition.density.weights is None:
            own = {one: self._set(compartment == one) for one in np.unique(source).tolist()}
            return each, [own[one] for one in source.tolist()], np.ones(len(each))
        weights = np.array(transition.density.weights)
        values = np.unique(weights[weights > 0])
        sets = [self._set(weights == value) for value in values for _ in each]
        return np.tile(each, len(values)), sets, values.repeat(len(each))

    def _set(self, members: np.ndarray) -> int:
        return self._densities.setdefault(tuple(members.tolist()), len(self._densities))

    def _add_landings(self, transition: Transition, actors: np.ndarray) -> None:
        subgroups, met = self.subgroups, self.subgroup[np.newaxis]
        heritage = subgroups.heritage[subgroups.stratum] * len(self.rules.names)
        heritage *= transition.inherits
        lineages, lineage = np.unique(heritage[actors], return_inverse=True)
        after = transition.target[met - heritage[met] + lineages[:, np.newaxis]]
        stages = self._after(transition, self.subgroup, self._stages)
        lands = np.where(transition.partners[met], self.cohort_of(after, stages), NOBODY)  # type: ignore[index]
        self._parts["lands"].append(lands[lineage].ravel().astype(np.int32))

    def _table(self) -> Table:
        subgroups, cohorts = self.subgroups, len(self.subgroup)
        parts: Any = {n: np.concatenate([_EMPTY[n], *self._parts[n]]) for n in _EMPTY}
        compartment = subgroups.compartment[self.subgroup]
        loads = [self._walk.loads[one] for one in self._compartment[self.subgroup]]
        densities = np.array([np.array(one)[self.subgroup] for one in self._densities], bool)
        return Table(
            compartment=compartment,
            stratum=subgroups.stratum[self.subgroup],
            alive=subgroups.alive[self.subgroup],
            infected=subgroups.infected[self.subgroup],
            isolated=subgroups.isolated[self.subgroup],
            recovered=subgroups.attribute("recovered")[self.subgroup],
            first=np.cumsum([0, *map(len, loads)]),
            load=np.concatenate(loads),
            first_row=np.append(0, parts.pop("lengths").cumsum()),
            lands=parts.pop("lands").reshape(-1, cohorts),
            densities=densities.reshape(-1, cohorts),
            tallies=self.plan.phases[0].tallies,
            strata=subgroups.strata,
            counters=len(self.rules.counters),
            total=self.rules.total,
            **parts,
        )


_EMPTY: dict[str, np.ndarray] = {
    name: np.zeros(0, np.int64)
    for name in ("rule", "actor", "density", "contact", "stay", "target", "column", "lengths")
}
_EMPTY["lands"] = np.zeros(0, np.int32)
_EMPTY["places"], _EMPTY["shares"] = np.zeros((0, OUTCOMES), np.int64), np.zeros((0, OUTCOMES))


def _shape(transition: Transition) -> tuple[Any, ...]:
    arrays = (transition.actors, transition.partners, transition.target)
    marks = [None if array is None else array.tobytes() for array in arrays]
    certain = bool(transition.wait and transition.probability == 1 and not transition.formulas)
    values = (transition.load, transition.switch, transition.density, transition.wait, certain)
    flags = (bool(transition.supply), transition.after_isolation)
    return (transition.rule, transition.layer, *flags, *values, *marks)


def _kept(loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a step that leaves the load as it is."""
    places, shares = np.zeros((len(loads), OUTCOMES), int), np.zeros((len(loads), OUTCOMES))
    places[:, 0], shares[:, 0] = np.arange(len(loads)), 1
    return places, shares
