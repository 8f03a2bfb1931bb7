"""What a user may not expect of their rules."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mesa_viralsir.inputs.notes import NoEffect, Note, OtherMeaning
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.edits import Replace
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.transition import Factor, Matrix, RuleId

UNEVEN = 0.02  # by which the two directions of contact may differ, for rounding


def notes_on_rules(plan: Plan) -> Iterator[Note]:
    phase = plan.phases[0]
    yield from plan.rules.notes
    for _, _, matrix in phase.multipliers.matrices:
        yield from _on_matrix(phase, matrix)
    yield from _on_edits(phase)
    yield from _on_overruled_behaviours(phase.rules)
    yield from _on_idle_rules(phase)
    yield from _on_split_rules(phase)
    yield from _on_compartments(phase)
    yield from _on_triggers(plan.rules)


def isolation_note(phase: Phase, compartment: int) -> Note:
    names = phase.rules.names
    return OtherMeaning(
        f"People isolated from {names[compartment]!r} go to"
        f" {names[phase.isolates_to[compartment]]}, and follow its course. To choose, give the"
        " compartment isolates_to."
    )


def _on_matrix(phase: Phase, matrix: Matrix) -> Iterator[Note]:
    rules, subgroups, trait = phase.rules, phase.rules.subgroups, matrix.trait
    values = [str(value) for value in subgroups.values[trait]]
    shares = subgroups.by_value(trait, subgroups.shares)
    in_all = shares[:, np.newaxis] * matrix.contacts * (shares > 0)
    gap = np.abs(in_all - in_all.T)
    if matrix.actors.all() and (gap > UNEVEN * np.maximum(in_all, in_all.T)).any():
        a, b = np.unravel_index(gap.argmax(), gap.shape)
        digits = 0 if gap.max() * rules.population > 2 else 2
        yield OtherMeaning(
            f"The matrix for {trait!r} is not reciprocal. A row is read as the one who"
            f" infects, and a column as those whom they meet: so {values[a]} have"
            f" {in_all[a, b] * rules.population:,.{digits}f} contacts a day with {values[b]} in"
            f" all, who have {in_all[b, a] * rules.population:,.{digits}f} with them. If that is"
            " not meant, transpose it, or give a Mixing reciprocal=True."
        )
    if not shares.all() and not any(trait in found for found in phase.changers.values()):
        yield OtherMeaning(
            f"Nobody's {trait} is {values[shares.argmin()]}, so contacts with them lapse."
        )


def _on_edits(phase: Phase) -> Iterator[Note]:
    rules, seen = phase.rules, set[tuple[str, ...]]()
    for declared in rules.replacements:
        edit: Replace = declared.item
        keys = {(declared.author.kind, edit.name, field) for field in edit.fields}  # type: ignore[union-attr]
        is_limited = edit.where or edit.is_limited
        if keys & seen and not is_limited:
            kind = declared.author.kind  # type: ignore[union-attr]
            yield NoEffect(f"{kind!r} is given twice, and only the last has an effect.")
        is_of_a_rule = any(declared is one for one in rules.edits)
        if is_of_a_rule or not is_limited:  # a compartment's limited number outlasts a later one
            seen |= keys


def _on_triggers(rules: Rules) -> Iterator[Note]:
    for trigger in rules.triggers:
        for column in (getattr(side, "column", None) for side in (trigger.on, trigger.off)):
            if column in rules.flags:
                yield OtherMeaning(
                    f"All triggers are decided at once, so {trigger.name!r} sees {column!r} as it"
                    " was the day before. To have both act on one day, give them one condition."
                )
        for name, day in (("start", trigger.start), ("end", trigger.end)):
            if day is not None and day % 1 > 0:
                yield OtherMeaning(
                    f"The trigger {trigger.name!r} is decided as each day begins, so {name} ="
                    f" {day:g} acts on day {math.ceil(day)}."
                )


def _on_overruled_behaviours(rules: Rules) -> Iterator[Note]:
    """A behaviour's edits are out of sight, so its user cannot tell that another meets them."""
    edits = [one for one in rules.edits if isinstance(one.item, Replace)]
    for first, last in itertools.combinations(edits, 2):
        one, other = first.item, last.item
        in_sight = all(isinstance(edit.author, Declaration) for edit in (first, last))
        if in_sight or one.name != other.name or type(first.author) is type(last.author):
            continue
        shared = [
            name
            for name in one.fields
            if other.fields.get(name, one.fields[name]) != one.fields[name]
        ]
        meet = (rules.subgroups.matching(one.where) & rules.subgroups.matching(other.where)).any()
        if shared and meet and one.window.overlaps(other.window):
            yield OtherMeaning(
                f"Both {first.origin} and {last.origin} set the {shared[0]} of {one.name!r}. They"
                f" do not add up: where both hold, {last.origin} wins, since it comes later."
            )


def _on_idle_rules(phase: Phase) -> Iterator[Note]:
    """A rule with no strength is no mistake, but one that picks nobody may be."""
    rules, peopled = phase.rules, dict[str, np.ndarray]()
    for row in phase.rows:
        peopled[row.name] = peopled.get(row.name, False) | (row.weight > 0)
    for name, weight in peopled.items():
        if not weight.any():
            yield NoEffect(f"The rule {name!r} applies to nobody.")
    for declared in rules.edits:
        edit = declared.item
        if edit.name in rules.removed and isinstance(edit, Replace):
            yield NoEffect(f"A Replace of {edit.name!r} has no effect: that rule is removed.")
        elif isinstance(edit, Replace) and edit.where and edit.name in peopled:
            members = rules.subgroups.having(edit.where)
            if peopled[edit.name].any() and not (members & peopled[edit.name][:-1]).any():
                yield NoEffect(
                    f"The rule {edit.name!r} applies to nobody with {edit.where}, for whom it is"
                    " replaced."
                )
    for declared, _, factors, _ in phase.multipliers.scalings:
        name = declared.item.name
        if name in rules.removed:
            if declared.item.by != 1:
                yield NoEffect(f"A Scale of {name!r} has no effect: that rule is removed.")
        elif name in peopled and not any(_reaches(phase, name, one) for one in factors):
            yield NoEffect(f"A Scale of {name!r} has no effect: it picks nobody under that rule.")


def _reaches(phase: Phase, name: str, factor: Factor) -> bool:
    rows = (row for row in phase.rows if row.name == name)
    return any(factor.picks_someone_in(row) for row in rows)


def _on_split_rules(phase: Phase) -> Iterator[Note]:
    rows = phase.transitions
    laws: dict[RuleId, set[object]] = {}
    for row in (row for row in rows if not row.supply):
        laws.setdefault(row.rule, set()).add(row.wait.law if row.wait else 1.0)
    mixed = dict.fromkeys(rule.name for rule, found in laws.items() if len(found) > 1)
    for name in mixed if mixed and any(map(phase.traits_changed_by, rows)) else ():
        yield OtherMeaning(
            f"The wait of {name!r} has another shape for some people. Someone whose traits take"
            " them from one shape to the other starts waiting afresh."
        )


def _on_compartments(phase: Phase) -> Iterator[Note]:
    rules = phase.rules
    for number in phase.isolates_to:
        if not rules.compartments[number].isolates_to and rules.isolates_by_role:
            yield isolation_note(phase, number)
