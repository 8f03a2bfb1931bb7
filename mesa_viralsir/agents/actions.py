"""Channels compiled into functions that carry out one jump."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from macro.table import NOBODY
from mesa_viralsir.agents.population import pack_record
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.formula import Decay, Formula

if TYPE_CHECKING:
    from mesa_viralsir.agents.model import ViralSIR

# Takes a member of the actors, a member of the partners and a uniform number.
Fire = Callable[[int, int, float], None]
ANYONE = array("i", [NOBODY])  # stands in where a channel has no actor or no partner


class Action(NamedTuple):
    """`fire` is due at `rate` for each pair of one of `actors` and one of `partners`."""

    channel: Channel
    rate: float
    actors: array[int]
    partners: array[int]
    fire: Fire


def compile_action(channel: Channel, model: ViralSIR) -> Action:
    people, population = model._people, model._plan.population
    actors = ANYONE if channel.actor == NOBODY else people.members[channel.actor]
    rate = channel.rate * (population if channel.actor == NOBODY else 1)
    fire = _plain_jump(channel, model) or _any_jump(channel, model)
    if channel.contact and model._network:
        return Action(
            channel,
            rate,
            model._network.tickets[channel.actor],
            ANYONE,
            _on_network(channel, model, fire),
        )
    if channel.contact and callable(model._plan.contacts):
        return Action(channel, rate, actors, ANYONE, _nearby(channel, model, fire))
    if channel.partner == NOBODY:
        return Action(channel, rate, actors, ANYONE, fire)
    total = population / model.parameters.resident_share
    return Action(channel, rate / total, actors, people.members[channel.partner], fire)


def _any_jump(channel: Channel, model: ViralSIR) -> Fire:
    people, persons, settle = model._people, model._persons, model._decay.settle
    cause = people.cause(channel.rule)

    def fire(actor: int, partner: int, uniform: float) -> None:
        v, person = 0.0, None
        if actor != NOBODY:
            settle(actor)
            v, person = people.load[actor], persons[actor]
        context = (person, persons[partner] if channel.contact else None, model)
        chance = channel.chance(v, *context)
        if uniform >= chance:
            return
        v = channel.new_load(v, *context)
        if actor == NOBODY:
            model._add_arrival(channel.target, v, cause)
        elif channel.contact:
            settle(partner)
            people.move(partner, channel.target, v, cause, actor)
        else:
            # Given that it is below `chance`, the same number is uniform below it.
            switches = uniform < chance * channel.switch_chance(v, *context)
            people.move(actor, channel.target if switches else channel.actor, v, cause)

    return fire


def _plain_jump(channel: Channel, model: ViralSIR) -> Fire | None:
    """`_any_jump` with nothing to look up, for the shapes that make up most of a run's events."""
    people, target, switch = model._people, channel.target, channel.switch
    loads, tracked, log = people.load, people.tracked, people.log.extend
    timeline, cause, source = people.timeline, people.cause(channel.rule), channel.actor
    formulas = channel.formulas
    if channel.actor == NOBODY or {channel.actor, channel.partner} & model._decay.compartments:
        return None
    if len(formulas) > 1 or not all(formula.tabular for formula in formulas):
        return None
    origin = channel.partner if channel.contact else source
    if origin == target:
        if channel.contact or not isinstance(channel.load, Formula):
            return None
        switch = 0.0  # a load's update that leads nowhere
    move = people.mover(origin, target)
    function: Any = formulas[0].function if formulas else None
    kept = 1 - function.share if isinstance(function, Decay) else None
    fixed_load: Any = channel.load

    def infect(actor: int, partner: int, uniform: float) -> None:
        move(partner, fixed_load, cause, actor)

    def update(actor: int, partner: int, uniform: float) -> None:
        if kept is not None:  # spares a call
            v = loads[actor] * kept
        elif (v := function(loads[actor])) is None or not 0.0 <= v <= 1.0:
            channel.new_load(loads[actor])  # raises the error
        if uniform < switch:  # type: ignore[operator]
            move(actor, v, cause, NOBODY)
        else:
            loads[actor] = v
            if tracked[actor]:
                log(pack_record(timeline.now, v, actor, NOBODY, cause, source, source))

    def test(actor: int, partner: int, uniform: float) -> None:
        v = loads[actor]
        chance = function(v)
        if chance is None or not 0.0 <= chance <= 1.0:
            channel.chance(v)  # raises the error
        if uniform < chance:
            move(actor, v, cause, NOBODY)

    if channel.contact:
        return None if formulas else infect
    if isinstance(channel.load, Formula):
        return update
    if isinstance(channel.probability, Formula) and channel.load is None and switch == 1:
        return test
    return None


def _on_network(channel: Channel, model: ViralSIR, fire: Fire) -> Fire:
    network, compartment, random = model._network, model._people.compartment, model._meetings.random
    assert network is not None
    meet, owner, wanted = network.meet, network.owner, channel.partner

    def contact(ticket: int, _: int, uniform: float) -> None:
        met = meet(ticket, random())
        if met != NOBODY and compartment[met] == wanted:
            fire(owner[ticket], met, uniform)

    return contact


def _nearby(channel: Channel, model: ViralSIR, fire: Fire) -> Fire:
    def contact(actor: int, _: int, uniform: float) -> None:
        if nearby := model._persons[actor].neighbours:
            met = model._meetings.choice(nearby)._index
            if model._people.compartment[met] == channel.partner:
                fire(actor, met, uniform)

    return contact
