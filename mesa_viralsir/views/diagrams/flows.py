"""The arrows that a scenario's rules make, read from the transitions that the engines run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from mesa_viralsir.model.compartments import LEFT, Compartment
from mesa_viralsir.model.declaration import EVERYONE
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions import wording
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.transition import Own, RuleId, Transition
from mesa_viralsir.transitions.wording import Words, amount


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


class Chart(NamedTuple):
    compartments: list[Compartment]  # those that anyone can be in
    arrows: list[Arrow]
    staying: dict[Caption, list[str]]  # rules that leave people in these compartments


def flows_of(plan: Plan, *, has_hooks: bool) -> Chart:
    """With hooks, people may be moved anywhere, so no compartment is left out."""
    rules, captions = plan.rules, dict[tuple[str | None, str, str], dict[Caption, None]]()
    for transition, limits in _first_in_force(plan):
        for (source, target), movers in _moves(rules, transition).items():
            style = _style(transition, target in rules.living)
            details = _details(rules, transition, movers, source, stays=source == target)
            conditions = filter(None, (_whom(rules, movers), *limits))
            caption = Caption(transition.name, details, tuple(conditions))
            captions.setdefault((source, target, style), {})[caption] = None
    graph = nx.DiGraph((source or "S", target) for source, target, _ in captions)
    graph.add_edges_from(("S", rules.names[placed.compartment]) for placed in plan.placed)
    graph.add_edge("S", "S")
    entered = {
        "S",
        *nx.descendants(graph, "S"),
        *({*rules.names} - {LEFT.name} if has_hooks else ()),
    }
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
    return Chart(compartments, _deaths_of_all_as_one(arrows, living), staying)


def _first_in_force(plan: Plan) -> Iterator[tuple[Transition, tuple[str, ...]]]:
    """Each transition as it is when it can first act, with its conditions."""
    seen: set[RuleId] = set()
    for start, phase in zip(plan.starts, plan.phases, strict=True):
        for transition in (one for one in phase.transitions if one.rule not in seen):
            layers = [one.layer for one in phase.transitions if one.rule == transition.rule]
            is_limited = bool(transition.layer) and {*layers} != {*phase.rules.layers}
            limits = (
                f"in layer {transition.layer}" if is_limited else "",
                wording.while_on(phase.rules, transition.trigger),
                wording.days(transition.window),
                f"from the change on day {start:g}" if start else "",
            )
            yield transition, limits
        seen |= {transition.rule for transition in phase.transitions}


def _moves(rules: Rules, transition: Transition) -> dict[tuple[str | None, str], np.ndarray]:
    """The subgroups that go from each compartment to each other."""
    own = rules.subgroups.compartment
    if transition.arrives:
        return {(None, rules.names[own[transition.target[0]]]): rules.roles.forms.newcomers}
    movers, ends = transition.movers, own[transition.target] if transition.switch else own
    pairs = dict.fromkeys(zip(own[movers].tolist(), ends[movers].tolist(), strict=True))
    return {(rules.names[a], rules.names[b]): movers & (own == a) & (ends == b) for a, b in pairs}


def _whom(rules: Rules, movers: np.ndarray) -> str:
    marked = rules.subgroups.strata_of(rules.roles.forms.filled(movers))
    limit = wording.strata(rules.subgroups, marked)
    return f"if {limit}" if limit else ""


def _style(transition: Transition, survives: bool) -> str:
    if transition.partners is not None:
        return "contact"
    if transition.wait is not None:
        return "wait"
    if transition.supply:
        return "supply"
    return "birth" if transition.arrives else "jump" if survives else "death"


def _details(
    rules: Rules, transition: Transition, movers: np.ndarray, source: str | None, stays: bool
) -> tuple[str, ...]:
    chances = (transition.probability, transition.switch)
    factors = [_pace(transition), *(amount(chance) for chance in chances if chance != 1)]
    if transition.density:
        factors.append(f"share {Words(rules).share(transition.density, source or '')}")
    details = [" × ".join(factors)]
    if transition.partners is not None:
        details.append(f"by {Words(rules).people(transition.actors)}")
    if transition.arrives:
        details.append("for each resident")
    details += [
        f"× {amount(one.by)}" for one in transition.own if one.role in (Own.PACE, Own.CHANCE)
    ]
    if (
        transition.factors
        or transition.matrices
        or any(one.role is Own.SCALE for one in transition.own)
    ):
        details.append("scaled, as below")
    if first := wording.first_served(rules, transition):
        details.append(first)
    if stays and transition.load is not None:
        details.append(f"load becomes {amount(transition.load)}")
    return (*details, *wording.becomes(rules, transition, movers))


def _pace(transition: Transition) -> str:
    if transition.wait:
        return wording.wait(transition.wait)
    if transition.supply and transition.supply.is_shared:
        return f"a share of {amount(transition.amount)} {transition.supply.name} a day"
    return amount(transition.amount) + (" people a day" if transition.supply else "/day")


def _deaths_of_all_as_one(arrows: list[Arrow], living: list[str]) -> list[Arrow]:
    sources: dict[Arrow, list[str | None]] = {}
    for arrow in arrows:
        sources.setdefault(arrow._replace(source=EVERYONE), []).append(arrow.source)
    return [
        arrow._replace(source=source)
        for arrow, its in sources.items()
        for source in ([EVERYONE] if arrow.target not in living and {*its} == {*living} else its)
    ]
