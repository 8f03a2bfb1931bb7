"""What a scenario holds that has no arrow, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mesa_viralsir.model.compartments import LEFT
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.transitions import wording
from mesa_viralsir.transitions.phase import Phase
from mesa_viralsir.transitions.wording import Words, amount, some
from mesa_viralsir.views.diagrams.flows import Chart


def key_of(
    phase: Phase,
    flows: Chart,
    structure: ContactStructure,
    changes: Sequence[Mapping[str, Any]],
    hooks: list[str],
) -> dict[str, list[str]]:
    """Entries under their headings, some of which may have none."""
    rules = phase.rules
    everyone = sum(one.alive for one in flows.compartments)
    empty = [one.name for one in rules.compartments if one not in [*flows.compartments, LEFT]]
    return {
        "In place": [
            f"{caption} in "
            + ("all" if len(names) == everyone else some(sorted(names, key=rules.index)))
            for caption, names in flows.staying.items()
        ],
        "Course": [*wording.course(rules)],
        "Variables": [*wording.variables(rules)],
        "Traits": [*wording.trait_shares(rules)],
        "Mixing": [*_mixings(phase)],
        "Scales": [*_scales(phase), *map(wording.override, rules.roles.overrides)],
        "Triggers": [*map(wording.trigger, rules.triggers)],
        "Contacts": [*_layers(structure)],
        "Changes": [some(map(_change, changes), "; ")] if changes else [],
        "Always empty": [", ".join(empty)] if empty else [],
        "Python, not drawn": hooks,
    }


def _scales(phase: Phase) -> Iterator[str]:
    rules, alive = phase.rules, phase.rules.subgroups.attribute("alive")
    for declared, layers, factors, _ in phase.multipliers.scalings:
        for factor in (factor for factor in factors if factor.by != 1):
            text = Words(rules).factor(factor, alive, alive)
            yield f"{declared.item.name} {text}{_in_layers(rules, layers)}"


def _mixings(phase: Phase) -> Iterator[str]:
    for mixing, layers, matrix in phase.multipliers.matrices:
        rule = f", for {mixing.rule}" if mixing.rule else ""
        yield Words(phase.rules).matrix(matrix) + rule + _in_layers(phase.rules, layers)


def _in_layers(rules: Rules, layers: list[str]) -> str:
    return f", in layer {some(layers)}" if len(layers) < len(rules.layers) else ""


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
