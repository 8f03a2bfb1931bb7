"""The values of a scenario that can be set by name, its behaviours' settings among them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from macro.inputs import Setting, named, settings_of
from macro.parameters import PARAMETERS, R0
from mesa_viralsir.scenarios.scenario import OPTIONS, Scenario


def variables(scenario: Scenario) -> dict[str, Setting]:
    """What can be varied, or set by name, in `scenario`."""
    options = {name: OPTIONS[name] for name in OPTIONS if name not in ("seed", "replicates")}
    of_behaviours = {
        f"{behaviour.kind}.{name}": described
        for behaviour in scenario.behaviours
        for name, described in settings_of(behaviour).items()
    }
    return PARAMETERS | {"r0": R0} | options | of_behaviours


def at_point(scenario: Scenario, point: Mapping[str, Any]) -> Scenario:
    """`scenario` with some of its `variables` set."""
    point = named("parameter", point, variables(scenario))
    behaviours: list[Any] = []
    for behaviour in scenario.behaviours:
        prefix = f"{behaviour.kind}."
        own = {n.removeprefix(prefix): v for n, v in point.items() if n.startswith(prefix)}
        behaviours.append(dataclasses.replace(behaviour, **own) if own else behaviour)  # type: ignore[type-var]
    return scenario.replace(behaviours=behaviours, **{n: point[n] for n in point if "." not in n})
