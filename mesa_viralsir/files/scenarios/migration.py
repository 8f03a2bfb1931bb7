"""Scenarios of formats 1 and 2, in today's words. Nothing else knows what they meant.

Their `r0` was the paper's: at the disease-free equilibrium, under the preset's rules alone. Their
`overall_r0` added the behaviours, but not isolation or networks. Each becomes the chance it gave.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from macro import Parameters
from macro.parameters import PARAMETERS
from mesa_viralsir.behaviours import SevereIllness
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model import keywords, presets
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.keywords import OPTIONS, SETTINGS, TRANSMISSION, r0_in, with_chance
from mesa_viralsir.transitions.calibration import solved_from_table
from mesa_viralsir.transitions.setup import OverruledChange, Setup

LAST_OLD_FORMAT = 2
_SIZE = Setting("")
Keywords = dict[str, Any]


def migrated(
    make: Callable[..., Any], values: Keywords, check: Callable[[Keywords], object]
) -> Keywords:
    """The keywords of an old file. `check` may refuse them before anything is worked out."""
    values = {"infected": 0} | values if values.get("seeds") else values
    with noting():  # the scenario itself will give them
        if has_r0(values):
            check(values)
            chance = {"transmission_probability": 0} if r0_in(_transmission(values)) else {}
            unsolved = make(**keywords.overridden_by(values, chance | {"changes": ()}))
            values = keywords.overridden_by(values, _chances(unsolved.starting(None), values))
        if values.get("changes") and values["behaviours"]:
            check(values)
            values = _without_void_changes(make, values)
    return values


def _without_void_changes(make: Callable[..., Any], values: Keywords) -> Keywords:
    """A change that the rules ignore was allowed."""
    try:
        make(**values)
    except OverruledChange as void:
        changes = _changes(values)
        for change in (one for one in changes if one["day"] == void.day):
            change.pop(void.parameter, None)
        if changes != _changes(values):
            return _without_void_changes(make, values | {"changes": changes})
    return values


def with_old_diseases(data: Any, key: str = "") -> Any:
    """`covid-2020` was the paper's jumps, as a disease and as a screening test's Ct scale."""
    if isinstance(data, dict):
        return {name: with_old_diseases(one, name.lower()) for name, one in data.items()}
    if isinstance(data, list):
        return [with_old_diseases(one, key) for one in data]
    is_old = key in ("disease", "ct_scale") and str(data).strip().lower() == "covid-2020"
    return "covid-2020-jumps" if is_old else data


def has_r0(values: Keywords) -> bool:
    """Whether these keywords, their disease or their changes may give one."""
    return bool(values.get("disease")) or any(map(r0_in, [values, *_changes(values)]))


def chances_at(scenario: Setup, values: Keywords, point: Keywords) -> Keywords:
    """Those of `scenario`, which is one `point` of an old sweep of the file that has `values`.

    A sweep held the file's R0 at every point, unless it varied that or the disease.
    """
    varied = point.keys() & {*TRANSMISSION, "disease"}
    kept = {name: values[name] for name in values if not (varied and name in TRANSMISSION)}
    return _chances(scenario, kept | point)


def migrated_grid(grid: Keywords, values: Keywords) -> Keywords:
    """What a sweep of the file with `values` varied. A layer's share left the others' alone."""
    grid = with_old_diseases(grid)
    layers = [one for one in keywords.items(values.get("layers")) if isinstance(one, dict)]
    shares = {f"contacts.{one.get('name')}.share": one.get("share") for one in layers}
    if not all(isinstance(share, float) for share in shares.values()):
        return grid
    total, found = sum(shares.values()), {}  # type: ignore[arg-type]
    for name, varied in grid.items():
        if share := shares.get(name):
            sizes = [_SIZE.read(name, one) for one in keywords.items(varied)]
            name, varied = name.removesuffix("share") + "times", [s * total / share for s in sizes]
        found[name] = varied
    return found


def _transmission(values: Keywords) -> Keywords:
    """The chance or the R0 that `values` or their disease give."""
    disease = OPTIONS["disease"].read("disease", values.get("disease"))
    given = keywords.with_disease(disease, {n: values[n] for n in TRANSMISSION if n in values})
    keywords.check_transmission(given)
    return {n: SETTINGS[n].read(n, given[n]) for n in TRANSMISSION if n in given}


def _changes(values: Keywords) -> list[Keywords]:
    changes = map(keywords.read_change, keywords.items(values.get("changes")))
    return sorted(changes, key=lambda change: change["day"])


def _chances(scenario: Setup, values: Keywords) -> Keywords:
    """The chance of infection and the changes that `values` gave. The rest is `scenario`'s."""
    first = current = _changed(scenario, scenario.parameters, _transmission(values))
    changes = []
    for change in _changes(values):
        current = _changed(scenario, current, change)
        changes.append(with_chance(change, current.transmission_probability))
    return {"transmission_probability": first.transmission_probability, "changes": changes}


def _changed(scenario: Setup, parameters: Parameters, change: Mapping[str, Any]) -> Parameters:
    parameters = parameters.replace(**{n: v for n, v in change.items() if n in PARAMETERS})
    for name, r0 in r0_in(change).items():
        if name == "r0" and scenario.preset != presets.CLASSROOM:
            return parameters.replace(r0=r0)
        if name == "r0":
            own = [one for one in scenario.behaviours if isinstance(one, SevereIllness)]
            scenario = scenario.steady(
                infected=1, seeds=(), behaviours=tuple(own), structure=ContactStructure(None, None)
            )
        chance = solved_from_table(scenario, parameters, "r0_equilibrium", r0, change.get("day", 0))
        parameters = parameters.replace(transmission_probability=chance)
    return parameters
