"""A tab's scenario, and what each edit makes of it.

Runs use common random numbers, so a scenario with a change on day 15 has the same first 15 days. A
branch is therefore just another scenario, run again.
"""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from macro import Parameters
from macro.parameters import PARAMETERS, PRESETS
from mesa_viralsir.agents.causes import has_own_code
from mesa_viralsir.behaviours import Isolation, Symptoms, Vaccination
from mesa_viralsir.files.scenarios.behaviour_data import to_entries
from mesa_viralsir.files.scenarios.kinds import class_of, kind_names
from mesa_viralsir.files.scenarios.toml_format import to_data
from mesa_viralsir.inputs import errors
from mesa_viralsir.inputs.errors import InputError, SettingError, choose, shown
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.inputs.settings import settings_of
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.contacts.drawn import Households, RandomNetwork
from mesa_viralsir.model.course import Course
from mesa_viralsir.model.keywords import CHANGEABLE, R0S, SETTINGS, TRANSMISSION, read_change
from mesa_viralsir.model.presets import CLASSROOM, DISEASES
from mesa_viralsir.results.curves import tabular_part
from mesa_viralsir.scenarios.preset_behaviours import is_part_of
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions import calibration
from mesa_viralsir.transitions.setup import Standing

WELL_MIXED, OWN_CONTACTS, HOMES = "well mixed", "as given", "households and town"
NO_MEASURES = "no measures"  # as a twin, in place of a link
LOADS = ("the paper's", "realistic")
_COURSE: Any = DISEASES["covid-2020"].course
_CHANCE: Any = "transmission_probability"
START = ("population", "infected", "days", "seed")
_HOUSEHOLDS = Households({1: 0.3, 2: 0.3, 3: 0.15, 4: 0.15, 5: 0.1})  # an invented town's
_PRESET_OF = {mode: name for name, mode in PRESETS.items()}
_USUAL_TESTING: Any = {"testing_rate": None, "detection_probability": None}
_FROM_CODE = "That is from your code. Take it out there, and press Run."
Change = dict[str, Any]


class Code(NamedTuple):
    """Python from the editor of the page that needs no server, and the behaviours that it gave."""

    text: str
    behaviours: Sequence[Behaviour]


class Draft:
    """`changes` are the scenario's in the order of their making, so that each keeps its number.

    The behaviours of any `code` are the scenario's last, with their settings as they now are.
    """

    def __init__(
        self,
        scenario: Scenario,
        base: Scenario,
        changes: Sequence[Change] = (),
        code: Code | None = None,
    ) -> None:
        self.scenario, self.base, self.changes = scenario, base, [*(changes or scenario.changes)]
        self.code = code

    @property
    def behaviours(self) -> tuple[list[Behaviour], list[Behaviour]]:
        """Those that are not from the code, and those that are."""
        every = [*self.scenario.behaviours]
        others = len(every) - (len(self.code.behaviours) if self.code else 0)
        return every[:others], every[others:]

    @functools.cached_property
    def law(self) -> str:
        return law_of(self.scenario)

    def with_code(self, code: Code | None) -> Draft:
        """With `code` in place of any that it has."""
        behaviours = [*self.behaviours[0], *(code.behaviours if code else ())]
        return Draft(_with_only(self.scenario, behaviours), self.base, self.changes, code)

    def standing_on(self, day: float) -> Standing:
        return [one for one in self.scenario.standings if one.day <= day][-1]

    def edited(self, name: str, value: Any, day: int) -> tuple[Draft, int]:
        """The draft after `name` is set to `value` on `day`, and the day on which to show it."""
        group, _, rest = name.partition(".")
        if group == "model" and (maker := self.scenario.maker) and rest in maker.controls:
            return self._with(**{rest: maker.read_control(rest, value)}), 0
        if group == "change":
            return self._with(changes=self._change_edited(rest, value)), day
        if group == "behaviour":
            return self._with(behaviours=self._behaviour_edited(rest, value)), day
        if name == "load":
            return self._with_load(choose("load", value, LOADS)), 0
        if name == "add":
            added = self._new_behaviour(value, day)
            timed = "start" in settings_of(added)
            others, coded = self.behaviours
            others += self._missing_symptoms() if isinstance(added, Isolation) else []
            return self._with(behaviours=[*others, added, *coded]), day if timed else 0
        if group == "seeds":
            seeds, (number, _) = [*self.scenario.seeds], _numbered(rest, self.scenario.seeds)
            seeds[number] = dataclasses.replace(seeds[number], count=value)
            return self._with(seeds=seeds), 0
        if name in CHANGEABLE:
            return self._set_from(day, name, value), day
        if group == "contacts":
            # A file's network brings its own people. Any other keeps their number.
            size = {} if value == OWN_CONTACTS else {"population": self.scenario.population}
            return self._with(contacts=self._contacts(rest, value), **size), 0
        if name in (*PARAMETERS, *START):
            draft = self._with(**{name: value})
            return draft, min(day, draft.scenario.days) if name == "days" else 0
        raise InputError(f"There is no control {shown(name)}.")

    @property
    def load(self) -> str:
        return LOADS[self.scenario.rules.course is not None]

    def _with_load(self, load: str) -> Draft:
        """It keeps the R0, and the share who become severely ill, about as they were."""
        if load == self.load:
            return self
        scenario, (others, coded), is_real = self.scenario, self.behaviours, load == LOADS[1]
        if any(isinstance(one, Course) for one in coded):
            raise InputError(_FROM_CODE)
        others = [one for one in others if not isinstance(one, Course)]
        others += [_COURSE, *self._missing_symptoms()] if is_real else []
        changed = self._with(behaviours=[*others, *coded], disease=None)
        ratio = _reach(scenario) / _reach(changed.scenario)

        def scaled(values: Change) -> Change:
            chance = values.get(_CHANCE)
            return values if chance is None else values | {_CHANCE: round(chance * ratio, 11)}

        first = scaled({_CHANCE: scenario.parameters.transmission_probability})
        return changed._with(changes=[*map(scaled, self.changes)], **first)

    def _missing_symptoms(self) -> list[Behaviour]:
        return [] if "symptomatic" in self.scenario.rules.trait_names else [Symptoms()]

    def without_changes_of(self, name: str) -> Draft:
        """So that a value which is set on day 0 holds for the whole run."""
        same = TRANSMISSION if name in TRANSMISSION else (name,)
        kept = self._changes_without(lambda key, day: key in same)
        return self if kept == self.changes else self._with(changes=kept)

    def _changes_without(self, is_gone: Callable[[str, float], bool]) -> list[Change]:
        left = ({k: one[k] for k in one if not is_gone(k, one["day"])} for one in self.changes)
        return [change for change in left if len(change) > 1]

    def _with(self, **values: Any) -> Draft:
        changes = [*map(self.scenario.read_change, values.get("changes", self.changes))]
        return Draft(self.scenario.replace(**values).seeded(), self.base, changes, self.code)

    def _set_from(self, day: int, name: str, value: Any) -> Draft:
        value = SETTINGS[name].read(name, value)
        if name in R0S:
            reached = self.scenario.changed(self.standing_on(day), {name: value, "day": day})
            name, value = _CHANCE, reached.parameters.transmission_probability
        changes = self._changes_without(lambda key, on: (key, on) == (name, day))
        if not day:  # each mode of isolation has its own scale of testing
            values = _isolating(self.scenario, value) if name == "isolation" else {name: value}
            return self._with(changes=changes, **values)
        without = self._with(changes=changes)
        if getattr(without.standing_on(day).parameters, name) == value:
            return without
        return self._with(changes=[*changes, {"day": day, name: value}])

    def _change_edited(self, path: str, value: Any) -> list[Change]:
        changes, (number, field) = [*self.changes], _numbered(path, self.changes)
        if field:
            changes[number] = changes[number] | {field: value}
            self._check_within(read_change(changes[number])["day"])
        else:
            del changes[number]
        return changes

    def _behaviour_edited(self, path: str, value: Any) -> list[Behaviour]:
        behaviours = [*self.scenario.behaviours]
        number, field = _numbered(path, behaviours)
        old: Any = behaviours[number]
        described = settings_of(old)
        if not field:
            self._check_removable(number)
            del behaviours[number]
        elif field == "day" and "start" in described:
            start = described["start"].read("start", value)
            self._check_within(start)
            behaviours[number] = _starting(old, start)
        else:
            behaviours[number] = _with_setting(old, choose("setting", field, described), value)
        return behaviours

    def _check_removable(self, number: int) -> None:
        old, others = self.scenario.behaviours[number], self.behaviours[0]
        if is_part_of(self.scenario.preset, old):
            raise InputError("Severe illness is part of this town. For none, set its rate to 0.")
        if number >= len(others):
            raise InputError(_FROM_CODE)
        later = to_entries(others)[number + 1 :]
        # A link knows those that are written in Python only by their order.
        if any("python" in entry and entry["kind"] == old.kind for entry in later):
            raise InputError("Remove the later ones of this kind first: they are in Python.")

    def _check_within(self, day: float) -> None:
        if day > self.scenario.days:
            raise InputError(f"The run ends on day {self.scenario.days}, before day {day:g}.")

    def offered(self) -> dict[str, Behaviour | None]:
        """What can be added, by name: the server's own behaviours, and each ready-made kind."""
        present, own = to_entries(self.scenario.behaviours), {}
        for number, entry in enumerate(to_entries(self.base.behaviours)):
            # A link knows a Python behaviour by its place within its kind.
            place = 1 + sum(other["kind"] == entry["kind"] for other in present)
            is_presets = is_part_of(self.base.preset, self.base.behaviours[number])
            if not is_presets and entry not in present and entry.get("python", place) == place:
                own[f"own.{number}"] = self.base.behaviours[number]
        return own | dict.fromkeys(kind for kind in kind_names() if kind != "daily-series")

    def _new_behaviour(self, name: Any, day: int) -> Behaviour:
        offered = self.offered()
        if not isinstance(name, str) or name not in offered:
            raise InputError(f"There is no behaviour {shown(name)} to add.")
        try:
            added: Any = offered[name] or class_of(name)()
        except TypeError:
            raise InputError(f"{name} needs settings. Load a scenario that gives them.") from None
        if added.only_once and any(one.kind == added.kind for one in self.scenario.behaviours):
            raise InputError("That is in the plan already, and can be there only once.")
        return _starting(added, day) if day and "start" in settings_of(added) else added

    def _contacts(self, field: str, value: Any) -> Any:
        fixed = {WELL_MIXED: None, OWN_CONTACTS: self.base.contacts}
        fixed[HOMES] = {"home": _HOUSEHOLDS, "town": None}
        if field == "kind" and value in fixed:
            return fixed[value]
        current = self.scenario.contacts
        network = current if isinstance(current, RandomNetwork) else RandomNetwork()
        if choose("setting", field, settings_of(network)) == "kind":
            return RandomNetwork(value, network.mean_degree)
        return dataclasses.replace(network, **{field: value})

    @property
    def contacts_kind(self) -> str:
        if isinstance(contacts := self.scenario.contacts, RandomNetwork):
            return contacts.kind
        if isinstance(contacts, dict) and [*contacts] == ["home", "town"]:
            return HOMES if contacts["home"].contacts == _HOUSEHOLDS else OWN_CONTACTS
        return WELL_MIXED if contacts is None else OWN_CONTACTS


def _with_only(scenario: Scenario, behaviours: list[Behaviour]) -> Scenario:
    """`replace` alone would keep a Course that they lack."""
    if scenario.disease or any(isinstance(one, Course) for one in behaviours):
        return scenario.replace(behaviours=behaviours)
    chance = scenario.parameters.transmission_probability
    return scenario.replace(behaviours=behaviours, disease=None, transmission_probability=chance)


def law_of(scenario: Scenario) -> str:
    """A key that is equal for two scenarios if they differ only in their seed."""
    data = to_data(scenario) | {"parameters": dataclasses.asdict(scenario.parameters)}
    kept = {name: data[name] for name in data.keys() - {"seed", "preset", "engine", "replicates"}}
    return hashlib.sha256(json.dumps(kept, sort_keys=True).encode()).hexdigest()[:16]


def _reach(scenario: Scenario) -> float:
    """Its R0 at a fixed chance of infection, so far as it has equations."""
    with noting():
        part, _ = tabular_part(scenario.replace(transmission_probability=0.01, changes=()))
    if not (r0 := calibration.r0_of(part, part.standings[0], "r0")):
        raise InputError("The new load is given this scenario's R0, and the page finds none.")
    return r0


def without_measures(scenario: Scenario, usual: Parameters | None = None) -> Scenario:
    """The same disease and people, with no isolation, no changes and no measures.

    In the classroom town, fewer or safer meetings than `usual` from day 0 are a measure too.
    """
    own = scenario.parameters
    usual = usual if usual and scenario.preset == CLASSROOM else own
    values = _isolating(scenario, "none") | {"changes": ()}
    for name in ("contact_rate", "transmission_probability"):
        values[name] = max(getattr(own, name), getattr(usual, name))
    # Users' code may go on calling vaccinate, so it gets a placebo to give.
    has_vaccine = any(isinstance(one, Vaccination) for one in scenario.behaviours)
    placebo = [Vaccination(0, efficacy=0)] if has_vaccine and has_own_code(scenario) else []
    return calibration.without_measures(
        lambda kept: scenario.replace(behaviours=[*kept, *placebo], **values),
        scenario.behaviours,
        scenario.rules,
    )


def _isolating(scenario: Scenario, mode: str) -> Any:
    """The keywords for a mode of isolation. In the paper's model each is a preset."""
    keyword = {"isolation": mode} if scenario.preset == CLASSROOM else {"preset": _PRESET_OF[mode]}
    return keyword | _USUAL_TESTING


def _with_setting(behaviour: Any, field: str, value: Any) -> Behaviour:
    try:
        return dataclasses.replace(behaviour, **{field: value})
    except SettingError:
        raise
    except InputError as error:
        # A behaviour's own check knows no labels, so say which control was moved.
        moved = errors.SettingName(field, settings_of(behaviour)[field].label)
        kind = errors.BehaviourKind(behaviour.kind)
        raise SettingError(kind, ": ", moved, f" cannot be {shown(value)}. {error}") from None


def _starting(behaviour: Any, day: float) -> Behaviour:
    """`behaviour`, with its whole time window moved to begin on `day`."""
    ends = "end" in settings_of(behaviour) and behaviour.end is not None
    end = {"end": behaviour.end + day - behaviour.start} if ends else {}
    return dataclasses.replace(behaviour, start=day, **end)


def _numbered(path: str, things: Sequence[Any]) -> tuple[int, str]:
    number, _, field = path.partition(".")
    if number not in map(str, range(len(things))):
        raise InputError("That intervention is no longer in the plan.")
    return int(number), field
