"""The values of a scenario that can be set by name, its behaviours' numbers among them."""

from __future__ import annotations

import ast
import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from mesa_viralsir.files.scenarios.numbers import labels_of, numbers_of, settings_in, with_settings
from mesa_viralsir.inputs.errors import named
from mesa_viralsir.inputs.settings import Setting, settings_of
from mesa_viralsir.model.contacts.drawn import RandomNetwork
from mesa_viralsir.model.contacts.layers import Layer, with_shares
from mesa_viralsir.model.keywords import OPTIONS, SETTINGS
from mesa_viralsir.scenarios.scenario import Scenario


class _Argument(Setting):
    """One of the function that makes the model, which alone knows what it may be."""

    def read(self, name: str, value: Any, owner: Any = "") -> Any:
        if isinstance(value, str):  # as from the command line
            if value.lower() in ("true", "false"):
                return value.lower() == "true"
            with contextlib.suppress(ValueError, SyntaxError):
                return ast.literal_eval(value)
        return value.item() if isinstance(value, np.generic) else value


def _of_layer(name: str, layer: Layer) -> dict[str, Setting]:
    drawn = settings_of(RandomNetwork) if isinstance(layer.contacts, RandomNetwork) else {}
    settings = drawn | (settings_of(Layer) if name else {})
    return {
        ".".join(filter(None, ("contacts", name, field))): settings[field] for field in settings
    }


def variables(scenario: Scenario) -> dict[str, Setting]:
    """What can be varied, or set by name, in `scenario`."""
    found = SETTINGS | OPTIONS | settings_in(scenario.behaviours)
    del found["seed"], found["replicates"]
    for name, layer in scenario.structure.layers.items():
        found |= _of_layer(name, layer)
    keywords = scenario.maker.keywords if scenario.maker else {}
    return found | {name: _Argument(name) for name in keywords}


def value_of(scenario: Scenario, name: str) -> Any:
    """The present value of a behaviour's number."""
    for place, label in labels_of(scenario.behaviours):
        for inner, value, _ in numbers_of(scenario.behaviours[place]):
            if f"{label}.{inner}" == name:
                return value
    raise KeyError(name)


def at_point(scenario: Scenario, point: Mapping[str, Any]) -> Scenario:
    """`scenario` with some of its `variables` set."""
    allowed = variables(scenario)
    point = {n: allowed[n].read(n, v) for n, v in named("parameter", point, allowed).items()}
    if arguments := {n: point.pop(n) for n in [*point] if isinstance(allowed[n], _Argument)}:
        scenario = scenario.replace(**arguments)
    if not point:
        return scenario
    behaviours = with_settings(scenario.behaviours, point)
    values = {name: point[name] for name in point if "." not in name}
    layers, shares = dict(scenario.structure.layers), {}
    for name, layer in layers.items():
        if own := {n.rpartition(".")[2]: point[n] for n in _of_layer(name, layer) if n in point}:
            if "share" in own:
                shares[name] = own.pop("share")
            times = own.pop("times", layer.times)
            drawn = dataclasses.replace(layer.contacts, **own) if own else layer.contacts
            layers[name] = Layer(drawn, layer.share, times)
            values["contacts"] = layers if name else drawn
    if shares:
        values["contacts"] = with_shares(layers, shares)
    # A preset's own are left for the preset to add, since that may be what is varied.
    of_preset = {*map(id, scenario.behaviours)} - {*map(id, scenario.given["behaviours"])}
    chosen = [one for one in behaviours if id(one) not in of_preset]
    return scenario.replace(behaviours=chosen, **values)
