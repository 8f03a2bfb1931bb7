"""Where a row reads numbers that are each person's own: their variables, and their course."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.course import RULES, draw_curves
from mesa_viralsir.model.edits import has_plain_limits
from mesa_viralsir.model.formula import Formula, RuleError
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.variables import Draws, typical_people
from mesa_viralsir.model.windows import ALWAYS, Window
from mesa_viralsir.transitions.transition import Own, OwnFactor, Rate, Transition


def with_own_numbers(rules: Rules, row: Transition) -> Transition:
    """The row with all such numbers among its `own` factors, which the loop needs no Python for."""

    def always(by: object, role: Own, origin: str = row.origins[0]) -> OwnFactor:
        return OwnFactor(by, role, row.actors, ALWAYS, None, origin)  # type: ignore[arg-type]

    own, scales = [], [f for f in row.factors if _is_own(f.by) and f.partners is None]
    if isinstance(row.pace, Rate) and _is_own(row.pace.per_day):
        own.append(always(row.pace.per_day, Own.PACE))
        row = dataclasses.replace(row, pace=Rate(1.0, row.density))
    if _is_own(row.probability):
        own.append(always(row.probability, Own.CHANCE))
        row = dataclasses.replace(row, probability=1.0)
    if scales and not isinstance(row.pace, Rate):
        raise InputError(
            "a Scale by a variable needs a rule with a frequency. Read the variable in the rule's"
            " own wait or probability."
        )
    own += [OwnFactor(f.by, Own.SCALE, f.actors[:-1], *f[-3:]) for f in scales]  # type: ignore[arg-type]
    if own and row.arrives:
        raise InputError("arrivals have no variables yet.")
    infected = rules.subgroups.infected
    if (caught := row.movers & ~infected & infected[row.target]).any():
        own += protections(rules, caught)
        if rules.course and (weight := rules.course.weight) and _is_from_cases(row, infected):
            own.append(always(weight, Own.PACE, rules.course.title))
    factors = tuple(one for one in row.factors if not any(one is scale for scale in scales))
    return dataclasses.replace(row, factors=factors, own=tuple(own))


def _is_own(value: object) -> bool:
    return isinstance(value, Formula) and bool(value.variables)


def _is_from_cases(row: Transition, infected: np.ndarray) -> bool:
    if row.counted is not None and row.counted[infected].any():
        raise InputError(
            "it counts cases in a density, which cannot read the infectiousness of a Course. Write"
            " the rule as a Contact."
        )
    if row.partners is None or not (row.actors & infected).any():
        return False
    if (row.actors & ~infected).any():
        raise InputError(
            "with the infectiousness of a Course, cases cannot share a rule of infection with those"
            " who are not infected. Give each their own."
        )
    return True


def protections(rules: Rules, caught: np.ndarray) -> Iterator[OwnFactor]:
    """Those by a variable, for the subgroups that are `caught`."""
    for declared in rules.protections:
        scale, subgroups = declared.item, rules.subgroups
        if not has_plain_limits(scale):
            raise InputError("a Scale of the susceptibility has only where, start and end.")
        whom = caught & subgroups.having(scale.where) & subgroups.having(declared.within)
        limits = Window.of(scale), declared.trigger, declared.origin
        yield OwnFactor(Formula.of(scale.by), Own.PROTECTION, whom, *limits)


def checked_values(draws: Draws, by: Formula, role: Own | None, rule: str) -> np.ndarray:
    """Everyone's. With no `role` it is the length of a wait, which may be endless."""
    values = draws.of(by)
    most = {None: np.inf, Own.CHANCE: 1, Own.PROTECTION: 1}.get(role, 1e6)
    for wrong in values[~((values >= 0) & (values <= most))][:1]:
        way_on = f" Scale the rule {rule!r} for more." if role is Own.PROTECTION else ""
        raise InputError(
            f"Rule {rule!r}: its {role.value if role else 'wait'} is {wrong:.4g} for someone, by"
            f" their {' and '.join(by.variables)}. It must be from 0 to {most:,.0f}.{way_on}"
        )
    return values


def course_parts(rules: Rules, rows: Sequence[Transition]) -> np.ndarray:
    parts = np.zeros(rules.subgroups.count, np.int64)
    for row in rows:
        if row.course_part:
            parts[row.actors] = row.course_part
    return parts


def check_course(rules: Rules, acting: list[Transition], idle: list[Transition]) -> None:
    """Refuse rules that would be at odds with a case's curve."""
    if not rules.course:
        return
    rows, own = [*acting, *idle], [rule.name for rule in RULES]
    for name in own:
        parts = [row for row in rows if row.name == name]
        is_sure = all(row.probability == row.switch == 1 and not row.formulas for row in parts)
        if not (parts and is_sure and all(row.course_part for row in parts)):
            by = {origin: None for row in parts for origin in row.origins[1:]} or ["an edit"]
            raise InputError(
                f"With a Course, the rule {name!r} follows each case's curve, so {' and '.join(by)}"
                " cannot give it another pace or chance. Change the stages, or speed it up with a"
                " Scale by a number, traits or the day."
            )
    on_course, infected = course_parts(rules, rows) > 0, rules.subgroups.infected
    for row in (row for row in acting if row.load is not None and row.partners is None):
        if (row.movers & infected & on_course[row.target]).any():
            raise RuleError(
                f"Rule {row.name!r}: it sets a case's load, which follows the Course. For a drug,"
                " use a Scale of 'fall', or stages that are functions of a trait."
            )


def check_same_draws(before: Rules, after: Rules) -> None:
    """People have drawn their variables and their curves, so those cannot change under them."""

    def probe(rules: Rules) -> list[np.ndarray]:
        draws = typical_people(16, rules.variables, rules.supplied)
        kinds = rules.curves.kinds if rules.curves else ()
        curves = [one for kind in kinds for one in draw_curves(draws, kind)]
        return [*draws.variables.values(), *curves]

    if (before.variables, before.course) == (after.variables, after.course):
        return
    old, new = probe(before), probe(after)
    if len(old) != len(new) or not all(map(np.array_equal, old, new)):
        raise InputError(
            "A Variable or the stages of a Course cannot change during a run. Use a Scale from that"
            " day, or stages that are functions of a trait."
        )
