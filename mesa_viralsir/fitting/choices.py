"""What may be free in a fit to counts, and the bounds and first guess that each has by default."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from macro.parameters import PARAMETERS
from mesa_viralsir.fitting.reporting import SETTINGS, ObservationModel
from mesa_viralsir.fitting.space import Free
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model import keywords
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.variables import value_of, variables

FreeNames = Sequence[str] | Mapping[str, Sequence[float] | None]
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
    "noise_size": (0.05, SETTINGS["noise_size"].maximum, 2, 100),
    "delay": (0.05, 60, 1, 10),
    "delay_shape": (0.3, 100, 1, 8),
}


def read_fixed(
    fixed: Mapping[str, float], scenario: Scenario, free: Sequence[str]
) -> dict[str, float]:
    allowed = variables(scenario)
    found = {
        name: allowed[name].read(name, value)
        for name, value in named("fixed value", fixed, allowed).items()
    }
    for name in found.keys() & {*free}:
        raise InputError(f"{name} is both fixed and free.")
    keywords.check_transmission(found | dict.fromkeys(free))
    return found


def read_free(
    free: FreeNames, scenario: Scenario, counting: ObservationModel, last: int
) -> list[Free]:
    """`free` is names, or a mapping of names to bounds. `last` is the last day observed."""
    allowed = variables(scenario) | counting.settings
    pairs = free.items() if isinstance(free, Mapping) else [(n, None) for n in keywords.items(free)]
    bounds: dict[str, Any] = {}
    for name, given in pairs:
        name = choose(
            "free value", name if name in allowed else _SPELLINGS.get(name, name), allowed
        )
        if name in bounds:
            raise InputError(f"{name} is free twice.")
        bounds[name] = given
    keywords.check_transmission(bounds)
    counting.check_shared(bounds)
    sizes = [f"noise_size.{name}" for name, size in counting.sizes.items() if size is None]
    for name in (name for name in bounds if name.startswith("noise_size")):
        if not any(one == name or name == "noise_size" for one in sizes):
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
        _free(name, allowed[name], given, scenario, counting, last)
        for name, given in bounds.items()
    ]
    return [*chosen, *counting.weekday_factors]


def _present(name: str, scenario: Scenario, counting: ObservationModel) -> Any:
    if not counting.is_of_model(name):
        return counting.first_guess(name)
    if name in PARAMETERS:
        return getattr(scenario.parameters, name)
    if name == "infected":
        return scenario.infected or 1
    if name in keywords.TRANSMISSION:
        return getattr(scenario, name) or 3.0
    try:
        return value_of(scenario, name)
    except KeyError:  # a layer's share, or what is no part of the model
        return None


def _free(
    name: str,
    allowed: Setting,
    bounds: Any,
    scenario: Scenario,
    counting: ObservationModel,
    last: int,
) -> Free:
    present = _present(name, scenario, counting)
    is_option = name in keywords.OPTIONS or (name.endswith(".shape") and counting.is_of_model(name))
    if name != "infected" and (allowed.choices or allowed.whole or is_option):
        raise InputError(
            f"{name} cannot be free, as it does not vary smoothly. Fit once for each of its values,"
            " and compare their AIC."
        )
    if name == "infected":
        room = scenario.population - sum(seeds.count for seeds in scenario.seeds)
        allowed = Setting("", minimum=1e-6, maximum=room)
        usual: Any = (1e-3, max(room / 2, 0.5), 0.5, max(room / 100, 2))
    else:
        usual = _USUAL.get(name if counting.is_of_model(name) else name.partition(".")[0])
    low, high = allowed.minimum, allowed.maximum
    if usual:
        found = Free(name, min(usual[0], present or 1), max(usual[1], present), present, usual[2:])
    elif name.rpartition(".")[2] in ("start", "end") or allowed.unit == "day":
        first = last / 2 if present is None else present
        found = Free(name, 0, last, first, (0, last), log=False, is_day=True)
    elif high <= 1 or ".shares." in name:
        found = Free(name, low, min(high, 1), present or 0, allowed.slider or (0, 1), False)
    elif present:
        low, high = max(low, present / 100), min(high, present * 100)
        found = Free(name, low, high, present, (present / 5, present * 5))
    elif allowed.slider:
        found = Free(name, *allowed.slider, sum(allowed.slider) / 2, allowed.slider, False)
    elif bounds is None:
        raise InputError(
            f"{name} is {shown(present)} in the scenario, which does not show where to look. Give"
            " it bounds, or another value."
        )
    else:
        found = Free(name, low, high, 0, (low, high), False)
    return found.between(bounds, allowed)
