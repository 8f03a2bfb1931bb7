"""The people, layers and numbers that a declaration names, checked."""

from __future__ import annotations

from typing import Any

from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.model.declaration import Names, listed
from mesa_viralsir.model.formula import Formula
from mesa_viralsir.model.roles import Picked
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.testing import Test
from mesa_viralsir.transitions.transition import Number

NO_TRAITS_YET = "arrivals have no traits yet. Give them some with becomes."


def number_of(rules: Rules, value: Any) -> Number:
    if isinstance(value, Test) and rules.course:
        value = value.of_real_loads
    return Formula.of(value).on_scale(rules.ct_scale) if callable(value) else value


def living(rules: Rules, names: Names, time: float) -> Picked:
    if any(index >= len(rules.living) for index in rules.pick(names)):
        raise InputError("the dead take no part in rules.")
    return rules.roles.pick(names, time)


def layers_of(rules: Rules, wanted: Any) -> list[str]:
    """Those named, or all."""
    for name in () if wanted is None else listed(wanted):
        if list(rules.layers) == [""]:
            raise InputError(f"Unknown layer {shown(name)}: these contacts have no layers.")
        if not isinstance(name, str) or name not in rules.layers:
            raise unknown("layer", name, rules.layers)
    return [name for name in rules.layers if wanted is None or name in listed(wanted)]


def layer_bits(rules: Rules, wanted: Any) -> int:
    """A bit for each of these layers."""
    places = [list(rules.layers).index(name) for name in layers_of(rules, wanted)]
    return sum(1 << place for place in places)


def infecting(rules: Rules, names: Names, time: float) -> Picked:
    """Those who pass on an infection. There "infectious" takes in any of the isolated who leak."""
    picked = living(rules, names, time)
    if not rules.roles.has_role_in(names, "infectious"):
        return picked
    leaks = (rules.roles.infectiousness(time) > 0) & rules.subgroups.alive
    leaks &= ~picked.members
    return picked._replace(
        members=picked.members | leaks, as_infectious=picked.as_infectious | leaks
    )
