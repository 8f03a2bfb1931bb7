"""What is refused or pointed out before a scenario runs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import NoEffect, Note, OtherMeaning
from mesa_viralsir.model.behaviour import EVENTS, misspelt_hooks, overridden
from mesa_viralsir.model.contacts.drawn import RandomNetwork
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.edits import Replace
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.keywords import MAX_POPULATION
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.presets import parameters_of
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import intervals
from mesa_viralsir.transitions.plan import Phase, Plan
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.setup import Setup
from mesa_viralsir.transitions.states import tabulate
from mesa_viralsir.transitions.transition import Matrix, RuleId

MAX_ROWS = 20_000_000  # days × subgroups of people
_OF_JUMPS = ("initial_load", "load_update_rate", "load_rise", "load_decay")


def why_not_tabular(scenario: Setup, while_rare: bool = False) -> str | None:
    """What in `scenario` needs individuals, if anything does."""
    if not scenario.structure.is_well_mixed:
        return "contacts (who meets whom)"
    if scenario.maker:
        return f"the model from {scenario.maker.name}"
    if scenario.person_class:
        return f"the person_class {scenario.person_class.__name__}"
    if scenario.rules.subgroups.strata > 1 and any(seeds.ids for seeds in scenario.seeds):
        return "seeds chosen by id among people with traits"
    for behaviour in scenario.behaviours:
        if overridden(behaviour):
            return f"the behaviour {behaviour.kind!r}, which follows individuals"
    return tabulate.why_not_tabular(scenario.plan, while_rare)


def why_not_countable(scenario: Setup) -> str | None:
    """The same for the counts engine, whose people are alike within each state."""
    if scenario.plan.has_own_numbers and not any(map(overridden, scenario.behaviours)):
        return "a Course" if scenario.rules.course else "a Variable"
    return why_not_tabular(scenario)


def check_size(scenario: Setup) -> None:
    """Refuse a run past the limits of the scenario's engine."""
    limit = MAX_POPULATION[scenario.engine]
    if scenario.population > limit:
        larger = [engine for engine, most in MAX_POPULATION.items() if most >= scenario.population]
        raise InputError(
            f"A population of {scenario.population:,} is past the {scenario.engine} engine's limit"
            f" of {limit:,}. The {larger[0]} engine can run it."
        )
    births = scenario.population * scenario.parameters.birth_rate * scenario.days
    if births > limit and scenario.engine in ("agents", "counts"):
        raise InputError(
            f"This run would have about {births:,.0f} births, past the {scenario.engine} engine's"
            f" limit of {limit:,}. birth_rate is per day and per initial resident."
        )
    if (subgroups := scenario.rules.subgroups.count) * scenario.days > MAX_ROWS:
        raise InputError(
            f"With {subgroups:,} combinations of traits and compartments, a run can have at most"
            f" {MAX_ROWS // subgroups:,} days."
        )


def _is_random(formula: Formula) -> bool:
    """A coin that gives 0 or 1 often gives the same twice, so it is asked several times."""
    try:
        return len({repr(formula(0.5)) for _ in range(12)}) > 1
    except Exception:  # nobody need ever have this load, and a run reports its own failures
        return False


def check_calendar(scenario: Setup) -> None:
    """Call each function of the day alone for every day now, so that it cannot fail halfway."""
    plan = scenario.plan
    for row in plan.phases[0].transitions:
        # Such a run would not follow from its seed, and twins would differ by chance.
        if any(formula.tabular and _is_random(formula) for formula in row.formulas):
            raise InputError(
                f"Rule {row.name!r}: a function is not repeatable: it gives different values for"
                " one load. Give the chance of an event, and leave the drawing to the engine."
            )
    for phase, (start, end) in zip(plan.phases, intervals(plan.starts[1:]), strict=True):
        if phase.reads_days:
            Schedule(phase).rehearse(range(math.floor(start), math.ceil(min(end, scenario.days))))


def notes_on(scenario: Setup) -> Iterator[Note]:
    """Inputs that have no effect, or another than they seem to."""
    yield from notes_on_rules(scenario.plan)
    given, structure = scenario.given, scenario.structure
    for behaviour in scenario.behaviours:
        for name, meant in misspelt_hooks(behaviour):
            yield NoEffect(f"Nothing calls {name} of {behaviour.kind!r}. Did you mean {meant}?")
    for hook in {f"on_{event}" for event in EVENTS} & {*dir(scenario.person_class)}:
        yield NoEffect(f"Nothing calls {hook} of a person. Put it in a Behaviour.")
    for name, reason in idle_parameters(scenario).items():
        is_set = given.get(name) and given[name] != getattr(parameters_of(scenario.preset), name)
        if is_set or any(name in change for change in scenario.changes):
            yield NoEffect(f"{name} has no effect {reason}.")
    for drawn in (layer.contacts for layer in structure.layers.values()):
        is_rewired = isinstance(drawn, RandomNetwork) and drawn.rewiring != RandomNetwork.rewiring
        if is_rewired and drawn.kind != "small-world":
            yield NoEffect(
                f"rewiring has no effect on a {drawn.kind} network, only on a small world."
            )


def idle_parameters(scenario: Setup) -> dict[str, str]:
    """Those whose value makes no difference to a run, each with the reason."""
    found, plan = {}, scenario.plan
    if scenario.structure.is_closed:
        found["birth_rate"] = "on a network, where the nodes are the population"
    if scenario.rules.course:
        found |= dict.fromkeys(_OF_JUMPS, "on a load that follows a Course")
    is_ours = (type(one).__module__.startswith("mesa_viralsir.") for one in scenario.behaviours)
    if scenario.person_class or scenario.maker or not all(is_ours):
        return found  # users' code may read any of them
    untested = all(one.isolation == "none" for _, one in scenario.timeline)
    if untested and not any(row.name == ISOLATION for row in plan.transitions):
        found |= dict.fromkeys(("detection_probability", "testing_rate"), "while isolation is none")
        dying = (row for row in plan.phases[0].rows if row.name == "disease death")
        is_seeded = any(plan.rules.compartments[one.compartment].isolated for one in plan.placed)
        if all(row.after_isolation for row in dying) and not is_seeded:
            found["disease_death_rate"] = (
                "while isolation is none, since only those whom that rule isolates die of the"
                " disease. For other deaths, add SevereIllness()"
            )
    return found


def notes_on_pair(first: Setup, second: Setup) -> Iterator[Note]:
    """What would pass for the effect of a policy."""
    for name in ("days", "population"):
        if (one := getattr(first, name)) != (other := getattr(second, name)):
            yield OtherMeaning(
                f"The first scenario has {name} = {one:,} and the second {other:,}, so their"
                " totals differ whatever else does."
            )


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
    for number in phase.isolates_to:
        if not plan.rules.compartments[number].isolates_to and plan.rules.isolates_by_role:
            yield isolation_note(phase, number)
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
        edit, kind = declared.item, declared.author.kind  # type: ignore[union-attr]
        keys = {(kind, edit.name, field) for field in edit.fields}
        is_limited = edit.where or edit.is_limited
        if keys & seen and not is_limited:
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
        shared = [n for n, value in one.fields.items() if other.fields.get(n, value) != value]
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
        rows = [row for row in phase.rows if row.name == name]
        if name in rules.removed and declared.item.by != 1:
            yield NoEffect(f"A Scale of {name!r} has no effect: that rule is removed.")
        elif rows and not any(one.picks_someone_in(row) for one in factors for row in rows):
            yield NoEffect(f"A Scale of {name!r} has no effect: it picks nobody under that rule.")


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
