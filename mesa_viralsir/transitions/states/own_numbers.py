"""What equations make of people's own numbers, and when they cannot hold them.

A variable that only weighs someone's contacts counts by its mean. A course counts by its profile,
as long as nothing else that happens to a case depends on where they are on their curve.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from macro.renewal import OnCourse, Profile, Sample, profile_of
from macro.table import Table
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.course import Stage, draw_curves
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.variables import typical_people
from mesa_viralsir.model.windows import ALWAYS
from mesa_viralsir.transitions.own_numbers import checked_values
from mesa_viralsir.transitions.plan import Phase
from mesa_viralsir.transitions.transition import Hazard, Own, Transition

CASES = 4096  # in the sample that means are taken over
STEPS_A_GENERATION, MOST_AGES = 24, 4000


def why_not_by_means(phase: Phase, row: Transition, while_rare: bool) -> str | None:
    """What in `row` needs individuals. `while_rare` overlooks what vanishes among few cases."""
    rules = phase.rules
    formulas = [one.by for one in row.own if isinstance(one.by, Formula)]
    read = {name for formula in formulas for name in formula.variables}
    if read and (row.partners is None or any(one.role is Own.PROTECTION for one in row.own)):
        return f"which reads the variable {min(read)!r} of the one whom it moves"
    if rules.curves and (shared := read & rules.curves.variables):
        return f"which reads the variable {min(shared)!r}, as the Course does"
    read |= rules.curves.variables if rules.curves and row.course_part else set()
    if read & {*rules.supplied} and rules.subgroups.given and rules.subgroups.given.columns:
        return "which reads a variable from a table that has traits too"
    if not rules.course or (while_rare and row.density and row.density.weights is None):
        return None
    return next(_at_odds_with_course(phase, row), None)


def _at_odds_with_course(phase: Phase, row: Transition) -> Iterator[str]:
    subgroups, parts = phase.rules.subgroups, phase.course_parts
    infected, is_on = subgroups.infected, parts > 0
    kind = phase.rules.curves.kind_of[subgroups.stratum]  # type: ignore[union-attr]
    movers = phase.movers(row)
    reached, counted = row.target[movers], np.zeros_like(is_on)
    if row.density:
        counted = row.actors if row.counted is None else row.counted
    infects = (infected[reached] & ~infected[movers]).any()
    if (counted & (is_on | infects)).any():
        yield "which counts people in a density, under a Course"
    if row.partners is not None and (row.actors & (is_on != infects)).any():
        yield "whose contacts are not those of cases on their Course who infect others"
    if row.load not in (None, 0) and not infected[reached].all():
        yield "which gives a load to those who are not on the Course"
    if (parts[reached] == CoursePart.FALL)[~is_on[movers]].any():
        yield "which skips the rise of the Course"
    if (row.actors & is_on).any() and any(one is not row.load for one in row.formulas):
        yield "which reads the load of a Course"
    if not (own := movers & is_on).any():
        return
    to_another = is_on[row.target] & (kind[row.target] != kind)
    if ((infected & ~is_on)[row.target] | to_another)[own].any():
        yield "which takes cases off their Course"
    if row.course_part:
        if row.factors or row.window != ALWAYS:
            yield "which follows the Course at another speed"
    elif row.partners is not None or row.wait or row.supply:
        yield "which moves cases on a Course by a contact, a wait or a supply"
    elif not _treats_parts_alike(phase, row):
        yield "which tells a rising load from a falling one, under a Course"


def _treats_parts_alike(phase: Phase, row: Transition) -> bool:
    past_peak = np.arange(len(row.target))
    for rise in (one for one in phase.transitions if one.course_part is CoursePart.RISE):
        past_peak[rise.actors] = rise.target[rise.actors]
    rising = np.flatnonzero(phase.course_parts == CoursePart.RISE)
    marks = (row.weight, *(factor.actors for factor in row.factors))
    if not all(np.array_equal(one[rising], one[past_peak[rising]]) for one in marks):
        return False
    moving = rising[row.actors[rising]]
    return np.array_equal(past_peak[row.target[moving]], row.target[past_peak[moving]])


def mean_weights(rules: Rules, hazard: Hazard) -> np.ndarray:
    """For each subgroup and for arrivals, the mean of what variables multiply the hazard by."""
    weights = np.ones(len(hazard.weight))
    if factors := [one for one in hazard.own if isinstance(one.by, Formula)]:
        draws = typical_people(CASES, rules.variables, rules.supplied)
        name = hazard.transition.name
        values = np.array([checked_values(draws, one.by, one.role, name) for one in factors])  # type: ignore[arg-type]
        sets, which = np.unique([one.actors for one in factors], axis=1, return_inverse=True)
        weights[:-1] = np.array([values[held].prod(0).mean() for held in sets.T])[which.ravel()]
    return weights


def samples_of(rules: Rules) -> list[Sample]:
    """One for each kind of its course."""
    kinds: Sequence[Sequence[Stage]] = rules.curves.kinds if rules.curves else ()
    draws = typical_people(CASES, rules.variables, rules.supplied)
    return [Sample(*draw_curves(draws, stages)) for stages in kinds]


def profiles_of(rules: Rules) -> list[Profile]:
    """One for each kind of its course, all at the same ages."""
    curves = rules.curves
    assert curves is not None
    read = tuple(rules.variables.items()), tuple(one.tobytes() for one in rules.supplied.values())
    key = tuple(curves.kinds), curves.course.weight, read
    return _profiles(_Keyed(key, rules))


@dataclasses.dataclass(frozen=True)
class _Keyed:
    """Rules that are told apart by their course alone, so that a fit works it out once."""

    key: object
    rules: Rules = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=8)
def _profiles(keyed: _Keyed) -> list[Profile]:
    rules = keyed.rules
    weight = rules.course.weight if rules.course else None
    samples = samples_of(rules)
    offsets = np.arange(1, CASES + 1) * math.pi % 1
    longest = max(*(one.ends.max() for one in samples), 1e-3)

    def infectiousness(loads: np.ndarray) -> np.ndarray:
        return np.interp(loads, *weight.points) if weight else np.ones_like(loads)

    def at_step(step: float) -> list[Profile]:
        count = math.ceil(longest / step) + 2
        if count > MOST_AGES:
            raise InputError(
                f"The longest of these courses, at {longest:,.0f} days, is too many generations"
                " long for equations. The agents engine can run it."
            )
        return [profile_of(one, offsets, infectiousness, step, count) for one in samples]

    intervals = [one.generation_interval for one in at_step(longest / 40)]
    shortest = np.nanmin([*intervals, longest])
    return at_step(1 / math.ceil(STEPS_A_GENERATION / max(shortest, longest / 150)))


def days_infectious(rules: Rules) -> float:
    """A case's infectiousness, added up over its whole course: the most of any kind."""
    return max(float(one.weights.sum()) for one in profiles_of(rules))


def on_course(
    phase: Phase, table: Table, subgroup: np.ndarray, terms: dict[Transition, slice]
) -> OnCourse:
    """`subgroup` is that of each cohort, and `terms` has those of `rise` and `fall`."""
    term = np.zeros(len(subgroup), int)
    for own in terms.values():
        term[table.actor[own]] = range(own.start, own.stop)
    cohorts, profiles = np.flatnonzero(phase.course_parts[subgroup]), profiles_of(phase.rules)
    following = cohorts.searchsorted(table.target[term[cohorts]]).clip(max=len(cohorts) - 1)
    kinds = phase.rules.curves.kind_of[table.stratum[cohorts]]  # type: ignore[union-attr]
    part = phase.course_parts[subgroup[cohorts]] - CoursePart.RISE
    return OnCourse(cohorts, part, term[cohorts], following, [profiles[k] for k in kinds])
