"""The arrows that a scenario's rules make, read from the channels that the engines run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mesa_viralsir.diagrams.wording import amount, conditions, some, traits
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.compartments import Compartment
from mesa_viralsir.rules.declaration import EVERYONE, OWN
from mesa_viralsir.rules.jumps import Contact, Gamma
from mesa_viralsir.rules.plan import Plan
from mesa_viralsir.rules.rulebook import Rules


class Caption(NamedTuple):
    """What is said of one rule."""

    name: str
    details: tuple[str, ...]
    conditions: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.name} ({', '.join((*self.details, *self.conditions))})"


class Arrow(NamedTuple):
    """The rules of one style between two compartments."""

    source: str | None  # None for arrivals, and EVERYONE for all the living
    target: str
    style: str  # contact, jump, wait, supply, birth or death
    captions: tuple[Caption, ...]


class Flows(NamedTuple):
    compartments: list[Compartment]  # those that anyone can be in
    arrows: list[Arrow]
    staying: dict[Caption, list[str]]  # rules that leave people in these compartments


def flows_of(plan: Plan, *, has_hooks: bool) -> Flows:
    """With hooks, people may be moved anywhere, so no compartment is left out."""
    rules, captions = plan.rules, dict[tuple[Any, str, str], dict[Caption, None]]()
    for channel, limits in _first_in_force(plan):
        for source, target in _moves(rules, channel):
            style = _style(channel, target in rules.living)
            caption = Caption(channel.name, _details(rules, channel, source), limits)
            captions.setdefault((source, target, style), {})[caption] = None
    graph = nx.DiGraph((source or "S", target) for source, target, _ in captions)
    graph.add_edges_from(("S", rules.names[placed.compartment]) for placed in plan.placed)
    graph.add_edge("S", "S")
    entered = {*rules.names} if has_hooks else {"S", *nx.descendants(graph, "S")}
    staying: dict[Caption, list[str]] = {}
    arrows = []
    for (source, target, style), found in captions.items():
        if source == target and source in entered:
            for caption in found:
                staying.setdefault(caption, []).append(source)
        elif source is None or source in entered:
            arrows.append(Arrow(source, target, style, tuple(found)))
    living = [name for name in rules.living if name in entered]
    compartments = [one for one in rules.compartments if one.name in entered]
    return Flows(compartments, _deaths_of_all_as_one(arrows, living), staying)


def _first_in_force(plan: Plan) -> Iterator[tuple[Channel, tuple[str, ...]]]:
    """Each channel as it is when it can first act, with its conditions."""
    seen = set()
    for start, phase in zip(plan.starts, plan.phases, strict=True):
        for channel in phase.channels:
            if channel.possible and channel.identity not in seen:
                seen.add(channel.identity)
                limits = conditions(phase.rules, channel.held)
                limits += [f"from the change on day {start:g}"] * bool(start)
                yield channel, tuple(limits)


def _moves(rules: Rules, channel: Channel) -> list[tuple[str | None, str]]:
    if channel.arrives:
        return [(None, _name(rules, channel.target[0]))]
    movers = np.flatnonzero(channel.actors if channel.partners is None else channel.partners)
    ends = channel.target[movers] if channel.switch else movers
    moves = ((_name(rules, a), _name(rules, b)) for a, b in zip(movers, ends, strict=True))
    return [*dict.fromkeys(moves)]


def _name(rules: Rules, kind: Any) -> str:
    return rules.names[rules.kinds.compartment[kind]]


def _style(channel: Channel, survives: bool) -> str:
    if isinstance(channel.rule, Contact):
        return "contact"
    if channel.wait is not None:
        return "wait"
    if channel.tiers:
        return "supply"
    return "birth" if channel.arrives else "jump" if survives else "death"


def _details(rules: Rules, channel: Channel, source: str | None) -> tuple[str, ...]:
    rule = channel.rule
    chances = (rule.probability, getattr(rule, "switch", 1))
    factors = [_pace(rule), *(amount(chance) for chance in chances if chance != 1)]
    if channel.density == OWN:
        factors.append(f"share in {source}")
    elif channel.density is not None:
        factors.append(f"share in {some(rules.names[int(k)] for k in channel.density)}")
    details = [" × ".join(factors)]
    if isinstance(rule, Contact):
        actors = dict.fromkeys(_name(rules, kind) for kind in channel.actor_kinds)
        details.append(f"by {some(actors)}")
    details += ["for each resident"] * channel.arrives
    if any(factor.by != 1 for factor in channel.factors) or channel.matrices:
        details.append("scaled, as below")
    if first := getattr(rule, "first", ()):
        details.append(f"first if {some(map(traits, first), ', then if ')}")
    if rule.target is None and rule.load is not None:
        details.append(f"load becomes {amount(rule.load)}")
    details += [f"{name} becomes {value}" for name, value in (rule.becomes or {}).items()]
    return tuple(details)


def _pace(rule: Any) -> str:
    if rule.frequency is not None:
        return f"{amount(rule.frequency)}/day"
    if rule.per_day is not None:
        return f"{amount(rule.per_day)} people a day"
    if isinstance(rule.wait, Gamma):
        return f"mean {amount(rule.wait.mean)} days, shape {rule.wait.shape:g}"
    if isinstance(rule.wait, float | int):
        return f"after {amount(rule.wait)} days"
    return f"median {amount(rule.wait.median())} days"


def _deaths_of_all_as_one(arrows: list[Arrow], living: list[str]) -> list[Arrow]:
    sources: dict[Arrow, list[str | None]] = {}
    for arrow in arrows:
        sources.setdefault(arrow._replace(source=EVERYONE), []).append(arrow.source)
    return [
        arrow._replace(source=source)
        for arrow, its in sources.items()
        for source in ([EVERYONE] if arrow.target not in living and {*its} == {*living} else its)
    ]
