"""What may be free in a fit to counts, and the bounds and first guess that each has by default."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

import numpy as np

from macro.parameters import PARAMETERS
from mesa_viralsir.fitting.likelihood import Free, Values
from mesa_viralsir.fitting.reporting import ObservationModel
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model import keywords
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.variables import value_of, variables

Bounds = Sequence[float] | None
FreeNames = Sequence[str] | Mapping[str, Bounds]
MAX_FREE = 20
_SPELLINGS = {"noise": "noise_size", "delay.mean": "delay", "delay.shape": "delay_shape"}
# The bounds, and within them the likely values.
_USUAL = {
    "r0": (0.1, 50, 1.1, 8),
    "overall_r0": (0.1, 50, 1.1, 8),
    "contact_rate": (0.01, 100, 0.2, 8),
    "transmission_probability": (1e-4, 1, 0.03, 1),
    "load_update_rate": (0.02, 30, 0.2, 6),
    "load_rise": (0.01, 1, 0.1, 0.9),
    "load_decay": (0.01, 1, 0.1, 0.9),
    "reporting": (1e-4, 1, 0.05, 1),
    "noise_size": (0.05, 1e8, 10, 10),  # starts are compared at one size
    "delay": (0.05, 60, 1, 10),
    "delay_shape": (0.3, 100, 1, 8),
}


def read_fixed(fixed: Values, scenario: Scenario, free: Sequence[Free]) -> dict[str, float]:
    allowed, names = variables(scenario), {one.name for one in free}
    found = {n: allowed[n].read(n, v) for n, v in named("fixed value", fixed, allowed).items()}
    for name in found.keys() & names:
        raise InputError(f"{name} is both fixed and free.")
    keywords.check_transmission(found | dict.fromkeys(names))
    return found


def read_free(
    free: FreeNames, scenario: Scenario, counting: ObservationModel, by_chance: bool
) -> list[Free]:
    """With the sizes of the noise and the factors of the weekdays, which need not be named."""
    allowed = variables(scenario) | counting.settings
    pairs = free.items() if isinstance(free, Mapping) else [(n, None) for n in keywords.items(free)]
    bounds: dict[str, Bounds] = {}
    for name, given in pairs:
        spelled = name if name in allowed else _SPELLINGS.get(name, name)
        if (name := choose("free value", spelled, allowed)) in bounds:
            raise InputError(f"{name} is free twice.")
        bounds[name] = given
    counting.check_shared(bounds)
    sizes = [f"noise_size.{n}" for n in counting.names if n not in counting.given["noise_size"]]
    for name in (name for name in bounds if name.startswith("noise_size")):
        if not any(name in (one, "noise_size") for one in sizes):
            raise InputError(
                f"{name} cannot be free where noise is Poisson, binomial or of a given size. Give"
                ' noise="negative-binomial", or "beta-binomial" with tested.'
            )
    if "noise_size" not in bounds:
        alone = len(sizes) == 1 and sizes[0] not in bounds
        bounds |= {name: bounds.get(name) for name in (["noise_size"] if alone else sizes)}
    if not (bounds or counting.weekday_factors) or len(bounds) > MAX_FREE:
        raise InputError(f'A fit needs 1 to {MAX_FREE} free values, as in free=["r0"].')
    chosen = [
        _first_cases(scenario, given, by_chance)
        if name == "infected"
        else _free(name, allowed[name], given, scenario, counting).between(given, allowed[name])
        for name, given in bounds.items()
    ] + counting.weekday_factors
    if (number := len(counting.counts)) <= len(chosen):
        names = ", ".join(one.name for one in chosen)
        raise InputError(f"{number} counts are too few to fit {len(chosen)} values: {names}.")
    return chosen


def _first_cases(scenario: Scenario, bounds: Bounds, by_chance: bool) -> Free:
    room, first = scenario.population - sum(s.count for s in scenario.seeds), scenario.infected or 1
    usual = Free("infected", 1e-3, max(room / 2, first), first, (0.5, max(room / 100, 2)))
    found = usual.between(bounds, Setting("", minimum=1e-6, maximum=room))
    if by_chance and found.high <= 1:
        raise InputError("In a real outbreak, infected is at least 1. Raise its upper bound.")
    return found._replace(low=max(found.low, 1)) if by_chance else found


def _present(name: str, scenario: Scenario) -> float | None:
    if name in PARAMETERS:
        return getattr(scenario.parameters, name)
    if name in keywords.TRANSMISSION:
        return getattr(scenario, name) or 3.0
    with contextlib.suppress(KeyError):  # a layer's share, or what is no part of the model
        return value_of(scenario, name)
    return None


def _free(
    name: str, allowed: Setting, bounds: Bounds, scenario: Scenario, counting: ObservationModel
) -> Free:
    """With its default bounds."""
    if not counting.is_of_model(name):
        kind, present = name.partition(".")[0], counting.first_guess(name)
    elif allowed.choices or allowed.whole or name in keywords.OPTIONS or name.endswith(".shape"):
        raise InputError(
            f"{name} cannot be free, as it does not vary smoothly. Fit once for each of its values,"
            " and compare their AIC."
        )
    else:
        kind, present = name, _present(name, scenario)  # type: ignore[assignment]
    low, high, last = allowed.minimum, allowed.maximum, counting.days
    if usual := _USUAL.get(kind):
        found = Free(name, min(usual[0], present or 1), max(usual[1], present), present, usual[2:])
        # Past the size of the counts, noise is Poisson's.
        typical = float(np.median(counting.counts[counting.counts > 0].tolist() or 1))
        return found._replace(saturates=typical) if kind == "noise_size" else found
    if name.rpartition(".")[2] in ("start", "end") or allowed.unit == "day":
        first = last / 2 if present is None else present
        return Free(name, 0, last, first, (0, last), log=False, is_day=True)
    if high <= 1 or ".shares." in name:
        return Free(name, low, min(high, 1), present or 0, allowed.slider or (0, 1), False)
    if present:
        low, high = max(low, present / 100), min(high, present * 100)
        return Free(name, low, high, present, (present / 5, present * 5))
    if allowed.slider:
        return Free(name, *allowed.slider, sum(allowed.slider) / 2, allowed.slider, False)
    if bounds is None:
        raise InputError(
            f"{name} is {shown(present)} in the scenario, which does not show where to look. Give"
            " it bounds, or another value."
        )
    return Free(name, low, high, 0, (low, high), False)
