"""The arrows that a scenario's transitions make, and words for what has no arrow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mesa_viralsir.model.compartments import LEFT, Compartment
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.declaration import EVERYONE
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions import wording
from mesa_viralsir.transitions.plan import Plan
from mesa_viralsir.transitions.transition import Own, RuleId, Transition
from mesa_viralsir.transitions.wording import Words, amount, some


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
            marked = rules.subgroups.strata_of(rules.roles.forms.filled(movers))
            whom = wording.strata(rules.subgroups, marked)
            conditions = filter(None, (whom and f"if {whom}", *limits))
            caption = Caption(transition.name, details, tuple(conditions))
            captions.setdefault((source, target, style), {})[caption] = None
    graph = nx.DiGraph([("S", "S"), *((source or "S", target) for source, target, _ in captions)])
    graph.add_edges_from(("S", rules.names[placed.compartment]) for placed in plan.placed)
    graph.add_edges_from(("S", name) for name in rules.names if has_hooks and name != LEFT.name)
    entered = {None, "S", *nx.descendants(graph, "S")}
    living = entered.intersection(rules.living)
    staying, sources = dict[Caption, list[str]](), dict[Arrow, list[str | None]]()
    for (source, target, style), found in captions.items():
        if source == target and source in entered:
            for caption in found:
                staying.setdefault(caption, []).append(target)
        elif source in entered:
            sources.setdefault(Arrow(EVERYONE, target, style, tuple(found)), []).append(source)
    arrows = []
    for arrow, its in sources.items():
        is_death_of_all = arrow.target not in living and {*its} == living
        arrows += [arrow] if is_death_of_all else [arrow._replace(source=one) for one in its]
    return Chart([one for one in rules.compartments if one.name in entered], arrows, staying)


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
    own = [one.by for one in transition.own if one.role in (Own.PACE, Own.CHANCE)]
    details += [f"× {amount(by)}" for by in own]
    is_scaled = any(one.role is Own.SCALE for one in transition.own)
    if is_scaled or transition.factors or transition.matrices:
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


def key_of(scenario: Scenario, flows: Chart) -> dict[str, list[str]]:
    """What has no arrow: entries under their headings, some of which may have none."""
    rules, multipliers = scenario.plan.rules, scenario.plan.phases[0].multipliers
    words, alive = Words(rules), rules.subgroups.attribute("alive")
    everyone = sum(one.alive for one in flows.compartments)
    empty = [one.name for one in rules.compartments if one not in [*flows.compartments, LEFT]]

    def within(layers: list[str]) -> str:
        return f", in layer {some(layers)}" if len(layers) < len(rules.layers) else ""

    scales = [
        f"{declared.item.name} {words.factor(factor, alive, alive)}{within(layers)}"
        for declared, layers, factors, _ in multipliers.scalings
        for factor in factors
        if factor.by != 1
    ]
    return {
        "In place": [
            f"{caption} in "
            + ("all" if len(names) == everyone else some(sorted(names, key=rules.index)))
            for caption, names in flows.staying.items()
        ],
        "Course": [*wording.course(rules)],
        "Variables": [*wording.variables(rules)],
        "Traits": [*wording.trait_shares(rules)],
        "Mixing": [
            words.matrix(matrix) + (f", for {mixing.rule}" if mixing.rule else "") + within(layers)
            for mixing, layers, matrix in multipliers.matrices
        ],
        "Scales": [*scales, *map(wording.override, rules.roles.overrides)],
        "Triggers": [*map(wording.trigger, rules.triggers)],
        "Contacts": [*_layers(scenario.structure)],
        "Changes": [some(map(_change, scenario.changes), "; ")] if scenario.changes else [],
        "Always empty": [", ".join(empty)] if empty else [],
    }


def _layers(structure: ContactStructure) -> Iterator[str]:
    for name, layer in structure.layers.items():
        contacts = layer.contacts
        if isinstance(contacts, Network):
            text = f"a network of {contacts.edge_count:,} ties"
        elif callable(contacts):
            text = "chosen by a function"
        else:
            text = "well mixed" if contacts is None else repr(contacts)
        if name:
            yield f"{name} ({structure.shares[name]:.0%}): {text}"
        elif contacts is not None:
            yield text


def _change(change: Mapping[str, Any]) -> str:
    values = (
        f"{name} = {value if isinstance(value, str | None) else amount(value)}"
        for name, value in change.items()
        if name != "day"
    )
    return f"day {change['day']:g}: {', '.join(values)}"
