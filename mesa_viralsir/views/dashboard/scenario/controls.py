"""A draft's controls, described so that the page needs no code for any of them."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import macro
from macro.parameters import PARAMETERS, R0
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.files.scenarios.numbers import settings_in
from mesa_viralsir.inputs.errors import BehaviourKind, InputError, SettingError, SettingName
from mesa_viralsir.inputs.settings import Setting, settings_of
from mesa_viralsir.model.behaviour import Behaviour, label_of
from mesa_viralsir.model.contacts.drawn import RandomNetwork
from mesa_viralsir.model.course import Course
from mesa_viralsir.model.keywords import CHANGEABLE, OPTIONS, SETTINGS
from mesa_viralsir.model.presets import CLASSROOM, parameters_of, town_of
from mesa_viralsir.model.traits import Trait
from mesa_viralsir.scenarios.preset_behaviours import is_part_of
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.calibration import r0_of
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.dashboard.scenario.draft import HOMES, OWN_CONTACTS, WELL_MIXED, Draft
from mesa_viralsir.views.replay.interventions import in_force, interventions_of, purpose_of
from mesa_viralsir.views.replay.wire import Message

_NETWORK = settings_of(RandomNetwork)
_UNCHECKED = "Cases from a first case, before any measure. It sets the chance of infection."
_NOW = {"r0": replace(R0, label="R0, unchecked", help=_UNCHECKED)}
_NOW |= {name: PARAMETERS[name] for name in CHANGEABLE if name in PARAMETERS}
_NOW["isolation"] = replace(_NOW["isolation"], label="Routine isolation")  # beside any policy's
_START = {
    "population": replace(OPTIONS["population"], slider=(100, 5000), help="At the start."),
    "infected": replace(OPTIONS["infected"], slider=(1, 100), help="They start in I1."),
    "days": replace(OPTIONS["days"], slider=(30, 730), help="The length of the run."),
    "seed": replace(OPTIONS["seed"], help="The same seed gives everyone the same luck."),
}
# Someone else's model decides these, and so it does its contacts, its traits and who leaves.
_THE_HOST_S = {"population", "birth_rate", "death_rate"}
_DAY = Setting("On day", "It holds from then on.", unit="day")


def describe(draft: Draft) -> Message:
    """Every control with its value. Those of `now` take theirs from the `timeline`."""
    scenario, maker = draft.scenario, draft.scenario.maker
    is_town, is_hosted = scenario.preset == CLASSROOM, maker is not None and maker.hosts
    fixed = {"population"} if scenario.structure.ids is not None else set()
    fixed |= _THE_HOST_S if is_hosted else set()
    fixed |= maker.controls.keys() if maker else set()
    start = [*_model_controls(scenario), *_controls(scenario, _START, fixed)]
    has_r0, timeline = not (is_town or caps.is_too_large(scenario)), []
    for now in scenario.standings:
        r0 = r0_of(scenario, now, "r0") if has_r0 else None
        timeline.append({"day": now.day, "values": asdict(now.parameters) | {"r0": r0}})
    return {
        "is_classroom": is_town,
        "has_own_people": scenario.structure.ids is not None or maker is not None,
        "load": draft.load,
        "timeline": timeline,
        "now": _controls(None, _NOW, {"r0"} if is_town else ()),  # it has one R0, on its tile
        "start": start if is_hosted else start + _network_controls(draft),
        "course": _controls(scenario.parameters, PARAMETERS, {*fixed, *CHANGEABLE}),
        "changes": [_change(number, one, scenario) for number, one in enumerate(draft.changes)],
        "behaviours": [
            _behaviour(number, one, scenario)
            for number, one in enumerate(scenario.behaviours)
            if not (is_hosted and isinstance(one, Trait))
        ],
        "offered": [
            {"name": name, "label": label_of(own.kind if own else name)}
            for name, own in draft.offered().items()
        ],
    }


def by_variable(draft: Draft) -> dict[str, Message]:
    """Its controls on day 0 by the names that a sweep uses, such as `screening.every`."""
    scenario, described = draft.scenario, describe(draft)
    values = described["timeline"][0]["values"]
    found = {one["name"]: one | {"value": values[one["name"]]} for one in described["now"]}
    found |= {one["name"]: one for one in (*described["start"], *described["course"])}
    for behaviour, item in zip(scenario.behaviours, described["behaviours"], strict=True):
        for one in item["settings"]:
            found.setdefault(f"{behaviour.kind}.{one['name'].rpartition('.')[2]}", one)
    for number, seeds in enumerate(scenario.seeds):
        label = scenario.rules.compartments[scenario.rules.index(seeds.compartment)].label
        most = scenario.population - sum(one.count for one in scenario.all_seeds) + seeds.count
        count = Setting(f"{label.capitalize()} at the start", whole=True, slider=(0, most))
        if seeds.ids is None:
            control = _control(f"seeds.{number}", count, seeds.count)
            found.setdefault(f"seeds.{seeds.compartment}", control)
    return found


def usual_parameters(scenario: Scenario, base: Scenario) -> macro.Parameters:
    """What `scenario` departs from: the server's own, unless that is another town altogether."""
    is_alike = (scenario.preset == CLASSROOM) == (base.preset == CLASSROOM)
    usual = base.parameters if is_alike else parameters_of(scenario.preset)
    if scenario.rules.course == base.rules.course:
        return usual
    # Another load has another scale of infectiousness.
    return usual.replace(transmission_probability=scenario.parameters.transmission_probability)


def title_of(scenario: Scenario, base: Scenario) -> str:
    """A line that tells this scenario from others in the list of kept runs."""
    isolation = scenario.parameters.isolation
    words = [town_of(scenario.preset, isolation, scenario.behaviours)]
    for one in interventions_of(scenario):
        label = one["label"].lower()
        words.append(f"{label} from day {one['day']:g}" if one["day"] else label)
    usual = usual_parameters(scenario, base).replace(isolation=isolation)
    if scenario.structure.is_closed or base.structure.is_closed:  # which sets the births
        usual = usual.replace(birth_rate=scenario.parameters.birth_rate)
    for name, described in PARAMETERS.items():
        if (value := getattr(scenario.parameters, name)) != getattr(usual, name):
            words.append(f"{described.label.lower()} {value:.3g}")
    own = {one.kind for one in base.behaviours}
    own |= {one.kind for one in scenario.behaviours if is_part_of(scenario.preset, one)}
    added = (one for one in scenario.behaviours if one.kind not in own)
    words += dict.fromkeys(
        "realistic load" if isinstance(one, Course) else label_of(one.kind).lower()
        for one in added
        if "start" not in settings_of(one) and not one.only_labels
    )
    if (kind := Draft(scenario, base).contacts_kind) != Draft(base, base).contacts_kind:
        words.append(kind)
    if scenario.population != base.population:
        words.append(f"{scenario.population:,} people")
    return ", ".join([*words[:4], "…"] if len(words) > 4 else words)


def in_page_words(error: InputError, draft: Draft) -> str:
    """The error's message, with the labels that are on the screen in place of names in the code."""
    if not isinstance(error, SettingError):
        return str(error)
    classes = LIBRARY | {one.kind: type(one) for one in draft.scenario.behaviours}
    settings, words = SETTINGS | OPTIONS | _NETWORK | _NOW, []
    for part in error.parts:
        if isinstance(part, BehaviourKind):
            settings = settings_of(classes.get(part.name))
            words.append(label_of(part.name))
        elif isinstance(part, SettingName):
            label = settings[part.name].label if part.name in settings else part.label
            words.append(f"“{label}”" if label else part.name)
        else:
            words.append("empty" if part is None else part)
    return "".join(words)


def _model_controls(scenario: Scenario) -> Iterator[Message]:
    if maker := scenario.maker:
        for name, about in maker.controls.items():
            value = maker.value_of(name)
            yield _control(f"model.{name}", about, str(value).lower() if about.choices else value)


def _network_controls(draft: Draft) -> list[Message]:
    contacts, kind = draft.scenario.contacts, draft.contacts_kind
    own = (
        [OWN_CONTACTS]
        if OWN_CONTACTS in (kind, Draft(draft.base, draft.base).contacts_kind)
        else []
    )
    choices = (WELL_MIXED, *own, HOMES, *_NETWORK["kind"].choices)
    meeting = Setting("Who meets whom", "Everyone alike, or along a network.", choices=choices)
    found = [_control("contacts.kind", meeting, kind)]
    if isinstance(contacts, RandomNetwork):
        degree = _control("contacts.mean_degree", _NETWORK["mean_degree"], contacts.mean_degree)
        rewiring = _control("contacts.rewiring", _NETWORK["rewiring"], contacts.rewiring)
        found += [degree | {"step": 2}, *([rewiring] if kind == "small-world" else [])]
    return found


def _change(number: int, change: dict[str, Any], scenario: Scenario) -> Message:
    described = SETTINGS | _NOW | {"day": _DAY} | settings_in(scenario.behaviours)
    return {
        "name": f"change.{number}",
        "label": "Change",
        "help": "",
        "settings": [_control(f"change.{number}.{n}", described[n], change[n]) for n in change],
    }


def _behaviour(number: int, behaviour: Behaviour, scenario: Scenario) -> Message:
    settings = sorted(settings_of(behaviour).items(), key=lambda item: item[1].unit == "day")
    is_described = settings or behaviour.kind in LIBRARY
    label, name = label_of(behaviour.kind), getattr(behaviour, "name", None)
    return {
        "name": f"behaviour.{number}",
        "label": f"{label}: {name}" if isinstance(name, str) and name != behaviour.kind else label,
        "help": purpose_of(behaviour) if is_described else "",
        "settings": [
            _control(f"behaviour.{number}.{name}", described, in_force(scenario, behaviour, name))
            | ({"slider": None} if described.unit == "day" else {})  # the timeline is their slider
            for name, described in settings
        ],
    }


def _controls(owner: object, about: Mapping[str, Setting], fixed: Container[str]) -> list[Message]:
    return [_control(n, about[n], getattr(owner, n, None)) for n in about if n not in fixed]


def _control(name: str, described: Setting, value: Any) -> Message:
    # As text, since a seed may be too long for JavaScript's numbers.
    value = str(value) if name == "seed" else value
    return asdict(described) | {"name": name, "value": value}
