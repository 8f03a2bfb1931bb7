"""Starting a scenario's agents and stepping them, whoever's model they live in."""

from __future__ import annotations

import dataclasses
import secrets
from collections.abc import Callable, Mapping
from typing import Any

from mesa_viralsir.agents import making
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.hosted.members import Members
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.agents.startup import checked
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.formula import call
from mesa_viralsir.model.keywords import flatten, items, read_seeds
from mesa_viralsir.model.maker import Maker


def start_made(scenario: Revisable, track: Any) -> EpidemicBase:
    """The run, on day 0, of a scenario that has a maker."""
    maker: Any = scenario.maker
    scenario = scenario.seeded()
    epidemic = _make(maker, making.Request(scenario, track), scenario.seed)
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
    record, step = epidemic.roster.record, epidemic.step_with_host
    if record.scenario.maker is None:
        step()
        return
    day = epidemic.day
    with record.watching(epidemic, own=True):
        while epidemic.day == day:
            epidemic.simulation.timeline.run_as(True, "The model's", step)


def scenario_made_by(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Any of `values` that the function names go to it, and the others to its scenario."""
    with making.asking(making.Request(track=False)):
        maker = Maker(function).with_mesa_scenario()
    arguments = {name: value for name, value in values.items() if name in maker.keywords}
    scenario = _first_scenario(dataclasses.replace(maker, arguments=arguments), values.get("seed"))
    rest = {name: value for name, value in values.items() if name not in arguments}
    return scenario.replace(**rest | _beside_its_own(scenario, rest))


def _beside_its_own(own: Revisable, values: Mapping[str, Any]) -> dict[str, Any]:
    """Lists add to a maker's, which its user does not see. An item replaces any of its own kind."""
    behaviours = [*flatten(values.get("behaviours") or ())]
    kinds = {one.kind for one in behaviours if not isinstance(one, Declaration)}
    seeds = [*map(read_seeds, items(values.get("seeds") or ()))]
    places = {one.compartment for one in seeds}
    lists: dict[str, list[Any]] = {
        "behaviours": [b for b in own.behaviours if b.kind not in kinds and b not in behaviours],
        "seeds": [one for one in own.seeds if one.compartment not in places],
        "changes": [*own.changes],
    }
    given: dict[str, Any] = {
        "behaviours": behaviours,
        "seeds": seeds,
        "changes": items(values.get("changes") or ()),
    }
    return {name: [*lists[name], *given[name]] for name in lists.keys() & values.keys()}


def with_arguments(scenario: Any, arguments: Mapping[str, Any]) -> Any:
    """The same changes, to what its function makes from other arguments."""
    maker = dataclasses.replace(scenario.maker, arguments={**scenario.maker.arguments, **arguments})
    fresh = _first_scenario(maker, scenario.seed)
    return making.with_changes(fresh.maker.first, scenario, fresh.maker).replace(seed=scenario.seed)


def _first_scenario(maker: Maker, seed: Any) -> Any:
    """A function that needs a seed gets one, which then is no part of the scenario."""
    is_drawn = seed is None and maker.needs_seed
    request, token = making.Request(track=False), checked.set(True)
    try:
        epidemic = _make(maker, request, secrets.randbits(32) if is_drawn else seed)
    finally:
        checked.reset(token)
    own: Any = request.own
    first = own.replace(seed=None) if is_drawn else own
    if isinstance(epidemic.roster, Members):
        traits = tuple(epidemic.roster.readers)
        maker = dataclasses.replace(maker, host_seed=epidemic.host_seed, host_traits=traits)
    return first.replace(maker=dataclasses.replace(maker, first=first))


def _make(maker: Maker, request: making.Request, seed: Any) -> EpidemicBase:
    with making.asking(request):
        returned = call("Making the model with", maker.bound(seed))
    epidemic = request.made
    if epidemic is None or not any(returned is one for one in epidemic.models()):
        raise InputError(
            f"{maker.name} must make one Epidemic and return it or its model, or return a ViralSIR."
            f" It returned {shown(returned)}."
        )
    epidemic.simulation.timeline.own = False
    return epidemic
