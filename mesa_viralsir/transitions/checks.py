"""What is refused or pointed out before a scenario runs."""

from __future__ import annotations

import math
from collections.abc import Iterator

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import NoEffect, Note, OtherMeaning
from mesa_viralsir.model.behaviour import EVENTS, misspelt_hooks, overridden
from mesa_viralsir.model.contacts.drawn import RandomNetwork
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.keywords import MAX_POPULATION
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.presets import parameters_of
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.schedule import Schedule
from mesa_viralsir.transitions.setup import Setup
from mesa_viralsir.transitions.states import tabulate
from mesa_viralsir.transitions.surprises import notes_on_rules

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


def _check_repeatable(plan: Plan) -> None:
    """Otherwise a run would not follow from its seed, and twins would differ by chance."""
    for row in plan.phases[0].transitions:
        if any(formula.tabular and _is_random(formula) for formula in row.formulas):
            raise InputError(
                f"Rule {row.name!r}: a function is not repeatable: it gives different values for"
                " one load. Give the chance of an event, and leave the drawing to the engine."
            )


def _is_random(formula: Formula) -> bool:
    """A coin that gives 0 or 1 often gives the same twice, so it is asked several times."""
    try:
        return len({repr(formula.function(0.5)) for _ in range(12)}) > 1
    except Exception:  # nobody need ever have this load, and a run reports its own failures
        return False


def check_calendar(scenario: Setup) -> None:
    """Call each function of the day alone for every day now, so that it cannot fail halfway."""
    plan = scenario.plan
    _check_repeatable(plan)
    ends = [*plan.starts[1:], math.inf]
    for phase, start, end in zip(plan.phases, plan.starts, ends, strict=True):
        days = range(math.floor(start), math.ceil(min(end, scenario.days)))
        if phase.reads_days:
            Schedule(phase).rehearse(days)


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
