"""Settling what a model is to run, also where a user's function or subclass makes it.

`twins`, `sweep` and the page vary a scenario, but such a maker builds its own, and may know nothing
of theirs. So they leave a request while they call it. The first epidemic that it makes takes what
the request changes, and keeps the rest, whose functions may belong to that very model.
"""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import mesa

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.copies import captured_by, function_name, functions_in
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.agents.roster import Track
from mesa_viralsir.engines.individuals.fixed_step import check_plan
from mesa_viralsir.files.scenarios.numbers import numbers_of
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.keywords import flatten, items, read_seeds
from mesa_viralsir.model.maker import Maker
from mesa_viralsir.transitions.checks import check_calendar, check_size, notes_on
from mesa_viralsir.transitions.states.own_numbers import days_infectious
from mesa_viralsir.transitions.transition import STAGGERED, Own

MOST_CONTACTS = 1_000  # of a case, that could infect
T = TypeVar("T")


@dataclasses.dataclass
class _Request:
    """Without a `wanted` scenario, the maker's `own` is only being looked at."""

    wanted: Revisable | None = None
    track: Track = False
    own: Any = None
    made: EpidemicBase | None = None


_request = contextvars.ContextVar[_Request | None]("request", default=None)
_checked = contextvars.ContextVar("checked", default=False)


@contextlib.contextmanager
def _setting(variable: contextvars.ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def already_checked() -> contextlib.AbstractContextManager[None]:
    """For making models from a scenario whose checks and notes have been seen to."""
    return _setting(_checked, True)


def as_asked(
    epidemic: EpidemicBase, scenario: Revisable, track: Track, seed: int | None = None
) -> tuple[Revisable, Track]:
    """What an epidemic with these arguments is to run. `seed` is for a scenario that has none."""
    if (request := _request.get()) and request.made is None:
        request.made, request.own = epidemic, scenario
        track = request.track if track is None else track
        if request.wanted:
            scenario = _with_changes(scenario, request.wanted, request.wanted.maker)
    scenario = scenario.replace(seed=seed).seeded() if scenario.seed is None else scenario
    if not _checked.get():
        check_for_agents(scenario)
        for remark in notes_on(scenario):
            note(remark)
    return scenario, track


def check_for_agents(scenario: Revisable) -> None:
    """Refuse at once what would fail later."""
    check_size(scenario)
    check_calendar(scenario)
    rules = scenario.rules
    # One on the scale of copies per ml, at the paper's chance, would make a run last for ever.
    if (weight := rules.course and rules.course.weight) and weight.points[1].max() > MOST_CONTACTS:
        contacts = scenario.parameters.transmission_rate * days_infectious(rules)
        if contacts > MOST_CONTACTS:
            raise InputError(
                f"With the infectiousness of this Course, a case would infect {contacts:,.0f}"
                " others. Give r0, which sets the chance of infection to suit it."
            )
    if scenario.dt is None:
        return
    check_plan(scenario.dt, scenario.plan, scenario.days)
    for row in scenario.plan.transitions:
        is_plain = not row.factors and all(one.role is Own.CHANCE for one in row.own)
        if is_plain and row.wait and row.wait.law == STAGGERED and row.wait.days >= scenario.dt:
            continue
        if row.own or row.wait:
            what = "reads a Variable or a Course" if row.own else "has a wait"
            raise InputError(
                f"A fixed step cannot honour the rule {row.name!r}, which {what}. Leave dt out."
            )


def start_made(scenario: Revisable, track: Track) -> EpidemicBase:
    """The run, on day 0, of a scenario that has a maker."""
    maker, scenario = scenario.maker, scenario.seeded()
    epidemic = _make(maker, _Request(scenario, track), scenario.seed)
    if epidemic.rules.subgroups.values != scenario.rules.subgroups.values:
        raise InputError(
            f"The traits in {maker.name} have other values from one run to the next. Declare each"
            " with all of its values, as in Trait('age', ['young', 'old'])."
        )
    if not maker.seed_keyword and epidemic.host_seed != maker.host_seed:
        reason = f"{maker.name} does not seed its model"
        epidemic.roster.record.spoil(reason)
        note(f"{reason}, so its runs do not repeat. Give it an argument seed.")
    return epidemic


def next_day(epidemic: EpidemicBase) -> None:
    """Step it, with its host if it has one. That may take it on by more than a day."""
    record, step, day = epidemic.roster.record, epidemic.step_with_host, epidemic.day
    if record.scenario.maker is None:
        step()
        return
    with record.watching(epidemic, own=True):
        while epidemic.day == day:
            epidemic.simulation.timeline.run_as(True, "The model's", step)


def scenario_made_by(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Any of `values` that the function names go to it, and the others to its scenario."""
    with _setting(_request, _Request()):
        maker = Maker(function).with_mesa_scenario()
    arguments = {name: value for name, value in values.items() if name in maker.keywords}
    scenario = _first_scenario(dataclasses.replace(maker, arguments=arguments), values.get("seed"))
    rest = {name: value for name, value in values.items() if name not in arguments}
    return scenario.replace(**rest | _beside_its_own(scenario, rest))


def _beside_its_own(own: Revisable, values: Mapping[str, Any]) -> dict[str, Any]:
    """Lists add to a maker's, which its user does not see. An item replaces any of its own kind."""
    added = [*flatten(values.get("behaviours"))]
    kinds = {one.kind for one in added if not isinstance(one, Declaration)}
    seeds = [*map(read_seeds, items(values.get("seeds")))]
    places = {one.compartment for one in seeds}
    lists = {
        "behaviours": [b for b in own.behaviours if b.kind not in kinds and b not in added] + added,
        "seeds": [one for one in own.seeds if one.compartment not in places] + seeds,
        "changes": [*own.changes, *items(values.get("changes"))],
    }
    return {name: lists[name] for name in lists.keys() & values.keys()}


def with_arguments(scenario: Any, arguments: Mapping[str, Any]) -> Any:
    """The same changes, to what its function makes from other arguments."""
    maker = dataclasses.replace(scenario.maker, arguments={**scenario.maker.arguments, **arguments})
    fresh = _first_scenario(maker, scenario.seed)
    return _with_changes(fresh.maker.first, scenario, fresh.maker).replace(seed=scenario.seed)


def _first_scenario(maker: Maker, seed: Any) -> Any:
    """A function that needs a seed gets one, which then is no part of the scenario."""
    is_drawn, request = seed is None and maker.needs_seed, _Request()
    with already_checked():
        epidemic = _make(maker, request, secrets.randbits(32) if is_drawn else seed)
    first = request.own.replace(seed=None) if is_drawn else request.own
    seed, traits = epidemic.host_seed, tuple(epidemic.roster.readers)
    maker = dataclasses.replace(maker, first=first, host_seed=seed, host_traits=traits)
    return first.replace(maker=maker)


def _make(maker: Maker, request: _Request, seed: Any) -> EpidemicBase:
    with _setting(_request, request):
        returned = call("Making the model with", maker.bound(seed))
    epidemic = request.made
    if epidemic is None or not any(returned is one for one in epidemic.models()):
        raise InputError(
            f"{maker.name} must make one Epidemic and return it or its model, or return a ViralSIR."
            f" It returned {shown(returned)}."
        )
    epidemic.simulation.timeline.own = False
    return epidemic


def _with_changes(own: Revisable, wanted: Revisable, maker: Maker) -> Revisable:
    """`own`, changed as `wanted` is from the scenario that its maker gave at first."""
    first = wanted.maker.first
    values = {n: v for n, v in own.given.items() if n in wanted.given or n not in first.given}
    values |= {n: v for n, v in wanted.given.items() if n not in first.given or v != first.given[n]}
    if wanted.behaviours != first.behaviours:
        values["behaviours"] = _afresh(wanted.behaviours, first.behaviours, own.behaviours)
    elif "behaviours" in own.given:  # `given` may differ by a preset's own, which the rules do not
        values["behaviours"] = own.given["behaviours"]
    values["contacts"] = (own if wanted.structure.equals(first.structure) else wanted).structure
    values["maker"] = dataclasses.replace(maker, first=own)
    return own.of(values)


def _afresh(
    wanted: Sequence[Behaviour], first: Sequence[Behaviour], fresh: Sequence[Behaviour]
) -> list[Behaviour]:
    """`wanted`, with what the function made `first` replaced by what it has made now."""
    theirs = [one for one in wanted if one not in first]
    for function in functions_in(theirs, depth=5):
        if any(isinstance(value, mesa.Model) for _, value in captured_by(function)):
            raise InputError(
                f"The function {function_name(function)!r} refers to one particular model, so its"
                " behaviour cannot be varied. Let the function take the argument model."
            )
    edited = [k for k, one in enumerate(first) if one not in wanted]
    is_alike = [one.kind for one in first] == [one.kind for one in fresh]
    if is_alike and all([*numbers_of(first[k])] == [*numbers_of(fresh[k])] for k in edited):
        return [one if one in theirs else fresh[first.index(one)] for one in wanted]
    if edited:
        raise InputError(
            f"{first[edited[0]].kind} has been edited or removed, and now the model makes its"
            " behaviours differently. Give the model's own arguments first, and edit afterwards."
        )
    return [*fresh, *theirs]
