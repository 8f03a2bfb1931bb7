"""What a user may not expect of their rules."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.edits import Replace
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.jumps import Contact
from mesa_viralsir.model.notes import NoEffect, Note, OtherMeaning
from mesa_viralsir.model.paper import paper_rules
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.traits import Mixing
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.supply_notes import notes_on_supplies
from mesa_viralsir.transitions.transition import Factor, Matrix, RuleId

UNEVEN = 0.02  # by which the two directions of contact may differ, for rounding


def notes_on_rules(plan: Plan) -> Iterator[Note]:
    phase = plan.phases[0]
    yield from plan.rules.notes
    yield from _on_functions(phase)
    for mixing, _, matrix in phase.multipliers.matrices:
        yield from _on_matrix(phase, mixing, matrix)
    yield from _on_edits(phase)
    yield from _on_overruled_behaviours(phase.rules)
    yield from _on_unweighted_routes(phase)
    yield from _on_idle_rules(phase)
    yield from _on_split_rules(phase)
    yield from notes_on_supplies(phase)
    yield from _on_compartments(phase)
    yield from _on_protection(phase)
    yield from _on_triggers(plan.rules)
    yield from _on_overruled_changes(plan)


def isolation_note(phase: Phase, compartment: int) -> Note:
    names = phase.rules.names
    return OtherMeaning(
        f"People isolated from {names[compartment]!r} go to"
        f" {names[phase.isolates_to[compartment]]}, and follow its course. To choose, give the"
        " compartment isolates_to."
    )


def _on_functions(phase: Phase) -> Iterator[Note]:
    for row in (*phase.transitions, *phase.idle):
        for formula in (formula for formula in row.formulas if formula.misnamed):
            yield OtherMeaning(
                f"In the rule {row.name!r}, a function's argument {formula.load_name!r}"
                " gets the viral load. For the time, name it day, with no default value."
            )


def notes_on_random_functions(plan: Plan) -> Iterator[Note]:
    """For the agents. The other engines refuse such a function."""
    for row in plan.phases[0].transitions:
        if any(formula.tabular and _is_random(formula) for formula in row.formulas):
            yield OtherMeaning(
                f"In the rule {row.name!r}, a function gives different values for one load. So"
                " the run does not follow from its seed, and twins differ by chance. Give the"
                " chance of an event, and leave the drawing to the engine."
            )


def _is_random(formula: Formula) -> bool:
    """A coin that gives 0 or 1 often gives the same twice, so it is asked several times."""
    try:
        return len({repr(formula.function(0.5)) for _ in range(12)}) > 1
    except Exception:  # nobody need ever have this load, and a run reports its own failures
        return False


def _on_matrix(phase: Phase, mixing: Mixing, matrix: Matrix) -> Iterator[Note]:
    rules, subgroups, trait = phase.rules, phase.rules.subgroups, matrix.trait
    values = [str(value) for value in subgroups.values[trait]]
    if mixing.labels and None in (named := mixing.named_rows(values)):
        first = named.index(None)
        label = mixing.labels[mixing.rows_of(values)[first]]
        yield OtherMeaning(
            f"Some labels of the matrix for {trait!r} are not its values, so those are matched"
            f" in order: {label!r} is {values[first]!r}, and so on."
        )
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
        is_limited = edit.where or edit.during or "start" in edit.fields
        if keys & seen and not is_limited:
            kind = declared.author.kind  # type: ignore[union-attr]
            yield NoEffect(f"{kind!r} is given twice, and only the last has an effect.")
        is_of_a_rule = any(declared is one for one in rules.edits)
        if is_of_a_rule or not is_limited:  # a compartment's limited number outlasts a later one
            seen |= keys
        if is_of_a_rule:
            yield from _on_fields_that_limit(rules, edit)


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


def _on_overruled_changes(plan: Plan) -> Iterator[Note]:
    """A Replace gives a rule a number of its own, which a later change of parameters leaves."""

    def numbers(phase: Phase) -> list[Any]:
        rows = (*phase.transitions, *phase.idle)
        return [(row.name, row.pace, row.probability, row.load, row.switch) for row in rows]

    def papers(phase: Phase) -> list[Any]:
        return paper_rules(phase.rules.parameters)

    steps = zip(plan.starts[1:], plan.phases, plan.phases[1:], strict=False)
    for day, before, after in steps if plan.rules.edits else ():
        changed = [a.name for a, b in zip(papers(before), papers(after), strict=True) if a != b]
        if changed and numbers(before) == numbers(after):
            yield NoEffect(
                f"The change on day {day:g} has no effect: the rule {changed[0]!r} has been given"
                " a number of its own, or removed."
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
        if shared and meet and not one.window.within(other.window).is_empty:
            yield OtherMeaning(
                f"Both {first.origin} and {last.origin} set the {shared[0]} of {one.name!r}. They"
                f" do not add up: where both hold, {last.origin} wins, since it comes later."
            )


def _on_unweighted_routes(phase: Phase) -> Iterator[Note]:
    """What changes transmission by the paper's contacts, and passes some other route by."""
    rules, subgroups = phase.rules, phase.rules.subgroups
    infected, isolated = subgroups.attribute("infected"), subgroups.attribute("isolated")
    days = (0, *rules.roles.switch_days)
    leaking = isolated & np.any([rules.roles.infectiousness(day) for day in days], axis=0)
    infectors: dict[str, np.ndarray] = {}
    by_density: dict[str, None] = {}
    for row in phase.transitions:
        if not infected[row.target[row.movers & ~infected]].any():
            continue
        if row.density and row.density.weights:
            by_density[row.name], counted = None, np.array(row.density.weights) > 0
        else:
            counted = row.actors & (row.partners is not None)
        infectors[row.name] = infectors.get(row.name, False) | (counted & infected)
    for name, counted in infectors.items():
        if leaking.any() and counted.any() and not (counted & isolated).any():
            yield OtherMeaning(
                f"Some of the isolated have an infectiousness above 0, but they infect nobody by"
                f' {name!r}. The role "infectious" leaves them out, and a Contact with no source'
                " does not."
            )
    unread = [
        f"The matrix for {matrix.trait!r} weighs contacts"
        for mixing, _, matrix in phase.multipliers.matrices
        if mixing.rule in (None, *by_density)
        if not np.allclose(matrix.contacts, subgroups.by_value(matrix.trait, subgroups.shares))
    ]
    unread += ["A susceptibility against some people is for contacts"] * any(
        one.against for one in rules.roles.overrides
    )
    for text, name in itertools.product(dict.fromkeys(unread), by_density):
        yield OtherMeaning(
            f"{text} alone. The rule {name!r} infects through a density, in which everyone meets"
            " everyone alike. To weigh it too, write it as a Contact."
        )


def _on_fields_that_limit(rules: Rules, edit: Replace) -> Iterator[Note]:
    """These look as if they limited the edit, but they are fields, and limit the whole rule."""
    start, end = edit.fields.get("start"), edit.fields.get("end")
    given = {"start": start or None, "end": end} | {
        n: edit.fields.get(n) for n in ("other", "layer")
    }
    limits = [name for name, value in given.items() if value is not None]
    if not limits or not edit.fields.keys() - given.keys():
        return
    opening = f"In Replace({edit.name!r}), {' and '.join(limits)} limit{'s' * (len(limits) == 1)}"
    if start or end is not None:
        off = [f"before day {start}"] * bool(start) + [f"from day {end}"] * (end is not None)
        yield OtherMeaning(
            f"{opening} the rule itself, so it does not act at all {' or '.join(off)}. To edit it"
            " on some days and leave it as it was on the others, write"
            f" during=({start or 0}, {end})."
        )
    elif any(isinstance(one.item, Contact) and one.item.name == edit.name for one in rules.jumps):
        yield OtherMeaning(
            f"{opening} the rule itself, so it does not act at all on anyone or anywhere else. Only"
            f" where= and during= limit an edit. To change just those contacts, use"
            f" Scale({edit.name!r}, by, {limits[0]}=...)."
        )


def _on_idle_rules(phase: Phase) -> Iterator[Note]:
    """A rule with no strength is no mistake, but one that picks nobody may be."""
    rules, peopled = phase.rules, dict[str, np.ndarray]()
    for row in (*phase.transitions, *phase.idle):
        peopled[row.name] = peopled.get(row.name, False) | (row.weight > 0)
    for name, weight in peopled.items():
        if not weight.any():
            yield NoEffect(f"The rule {name!r} applies to nobody.")
    for declared in rules.edits:
        edit = declared.item
        if edit.name in rules.removed and isinstance(edit, Replace):
            yield NoEffect(f"A Replace of {edit.name!r} has no effect: that rule is removed.")
        elif isinstance(edit, Replace) and edit.where and edit.name in peopled:
            members = rules.subgroups.matching(edit.where)[rules.subgroups.stratum]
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
    rows = (row for row in (*phase.transitions, *phase.idle) if row.name == name)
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
    for number, one in enumerate(rules.compartments):
        if one.alive or one.disease_death is not None:
            continue
        sources = phase.entered_from(number)
        if all(source.infected for source in sources):
            yield OtherMeaning(
                f"Only cases enter {one.name!r}, so they count as deaths from the disease. To"
                " choose, give the compartment disease_death=True or False."
            )
        elif any(source.infected or source.recovered for source in sources) and not any(
            source.susceptibility for source in sources
        ):
            yield OtherMeaning(
                f"Those who enter {one.name!r} do not count as deaths from the disease, since not"
                " all are cases. To choose, give the compartment disease_death=True or False."
            )


def _on_protection(phase: Phase) -> Iterator[Note]:
    """What picks a compartment, but not its protected form, is escaped by being protected."""
    rules, width = phase.rules, len(phase.rules.names)
    for form, one in enumerate(rules.compartments):
        if one.relative_to is None or not one.susceptibility:
            continue
        base, compartment = rules.index(one.relative_to), rules.subgroups.compartment
        entering = [r for r in phase.transitions if (compartment[r.target[r.movers]] == form).any()]
        for row in (row for row in phase.transitions if entering and row not in entering):
            picks = [row.actors, row.partners, *(f.actors[:-1] for f in row.factors)]
            picks += [factor.partners for factor in row.factors]
            picks += [np.array(row.density.weights)] if row.density and row.density.weights else []
            if any(
                p is not None and p[base::width].any() and not p[form::width].any() for p in picks
            ):
                yield OtherMeaning(
                    f"The rule {row.name!r}, or a Scale of it, picks {one.relative_to} and not"
                    f" {one.name}, so it stops applying to those who move there. To reach both,"
                    ' pick by the role "susceptible".'
                )
        for trigger in rules.triggers if entering else ():
            if one.relative_to in [getattr(s, "column", None) for s in (trigger.on, trigger.off)]:
                yield OtherMeaning(
                    f"The trigger {trigger.name!r} counts {one.relative_to} and not {one.name}. To"
                    ' count both, watch "susceptible".'
                )
