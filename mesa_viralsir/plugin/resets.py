"""Keeping a model's arguments when SolaraViz resets it.

Its Reset calls the model's class with the values of the sliders alone. The preset, the behaviours
and the contacts would be lost, and the page would show another epidemic without a word.
"""

from __future__ import annotations

import inspect
from typing import Any

from mesa_viralsir.model.keywords import R0S, overridden_by

Arguments = dict[str, Any]
_DEFAULTS = {"preset": "viral-load"}


def with_earlier_arguments(
    model: Any, own: Arguments, values: Arguments
) -> tuple[Arguments, Arguments]:
    """The model's `own` arguments and the scenario's `values`, with any that a Reset left out."""
    earlier = _being_reset(type(model))
    if earlier is not None:
        was_own, was_values = earlier.made_with
        own = was_own | {n: v for n, v in own.items() if v is not None and v != _DEFAULTS.get(n)}
        mesa_s = {"scenario": values.pop("scenario")} if "scenario" in values else {}
        kept = {name: value for name, value in was_values.items() if name != "scenario"}
        if "seed" in values:
            own["rng"] = None
        elif own["rng"] is not None:
            kept.pop("seed", None)
        if "disease" not in values and kept.keys() & {*R0S, "disease"}:  # R0 is given once
            chance = earlier.spec.parameters.transmission_probability
            kept = overridden_by(kept, {"transmission_probability": chance})
        values = overridden_by(kept, values) | mesa_s
    model.made_with = own, values
    return own, values


def _being_reset(model_class: type) -> Any:
    """SolaraViz tells nobody of a Reset, so the old model is looked for in the calling code."""
    frame = inspect.currentframe()
    frame = frame and frame.f_back and frame.f_back.f_back
    while frame and frame.f_code.co_name == "__init__":
        frame = frame.f_back
    if not (frame and frame.f_globals.get("__name__", "").startswith("mesa.visualization")):
        return None
    earlier = getattr(frame.f_locals.get("model"), "value", None)
    return earlier if type(earlier) is model_class else None
