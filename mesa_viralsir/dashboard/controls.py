"""The side panel: which controls a scenario has, and what each does to it."""

from __future__ import annotations

import dataclasses
from typing import Any

import macro
from macro.inputs import InputError, Setting, settings_of, shown
from macro.parameters import PARAMETERS, R0
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.networks.drawn import RandomNetwork
from mesa_viralsir.rules.behaviour import Behaviour
from mesa_viralsir.scenarios.keywords import CHANGEABLE, OPTIONS
from mesa_viralsir.scenarios.scenario import Scenario

WELL_MIXED, OWN_CONTACTS = "well mixed", "as given"
_NETWORK = settings_of(RandomNetwork)
_NOW = ("r0", *(name for name in CHANGEABLE if name not in ("r0", "overall_r0")))
_OPTIONS = {
    "population": {"slider": (100, 5000), "help": "At the start."},
    "infected": {"slider": (1, 100), "help": "They start in I1."},
    "days": {"slider": (30, 730), "help": "The length of the run."},
    "seed": {"help": "The same seed gives the same run."},
}


class Controls:
    """Edits a `draft`: the scenario that the next reset starts."""

    def __init__(self, scenario: Scenario, base: Scenario) -> None:
        # With R0 left in it, moving the contact rate would move the chance of infection too.
        chance = scenario.parameters.transmission_probability
        self.draft, self._base = scenario.replace(transmission_probability=chance), base
        self._switches: list[tuple[Behaviour, bool]] = [(b, True) for b in scenario.behaviours]
        kinds = {behaviour.kind for behaviour in scenario.behaviours}
        self._switches += [(b, False) for b in base.behaviours if b.kind not in kinds]
        kinds |= {behaviour.kind for behaviour in base.behaviours}
        self._switches += [(cls(), False) for kind, cls in LIBRARY.items() if kind not in kinds]

    def edited(self, name: str, value: Any) -> Controls:
        """A copy in which the control `name` has `value`."""
        edited = object.__new__(Controls)
        edited._base, edited._switches = self._base, list(self._switches)
        group, _, rest = name.partition(".")
        values: dict[str, Any]
        if group == "behaviour":
            edited._switch(rest, value)
            values = {"behaviours": [behaviour for behaviour, on in edited._switches if on]}
        elif group == "contacts":
            values = {"contacts": self._contacts(rest, value)}
        elif name == "preset":
            values = {name: value, "testing_rate": None, "detection_probability": None}
        elif name == "r0":
            chance = self.draft.parameters.replace(r0=value).transmission_probability
            values = {"transmission_probability": chance}
        elif name in (*PARAMETERS, *_OPTIONS):
            values = {name: value}
        else:
            raise InputError(f"There is no control {shown(name)}.")
        edited.draft = self.draft.replace(**values).seeded()
        return edited

    def _switch(self, name: str, value: Any) -> None:
        number, _, field = name.partition(".")
        behaviour, on = self._switches[int(number)]
        if field in settings_of(behaviour):
            behaviour = dataclasses.replace(behaviour, **{field: value})  # type: ignore[type-var]
        self._switches[int(number)] = (behaviour, on if field else bool(value))

    def _contacts(self, field: str, value: Any) -> Any:
        if value in (WELL_MIXED, OWN_CONTACTS):
            return self._base.contacts if value == OWN_CONTACTS else None
        current = self.draft.contacts
        network = current if isinstance(current, RandomNetwork) else RandomNetwork()
        return dataclasses.replace(network, **{field: value})

    def describe(self, present: macro.Parameters) -> dict[str, list[dict[str, Any]]]:
        """Every control with its value, by section. `present` are the parameters in force."""
        draft = self.draft
        values = dataclasses.asdict(present) | {"r0": macro.r0(present)}
        testing = ("testing_rate", "detection_probability") * (present.isolation == "none")
        described = PARAMETERS | {
            "r0": dataclasses.replace(
                R0,
                help="Cases from one case, unchecked. It sets the chance of infection.",
            )
        }
        return {
            "now": [_control(n, described[n], values[n]) for n in _NOW if n not in testing],
            "start": [
                *(
                    _control(name, dataclasses.replace(OPTIONS[name], **more), getattr(draft, name))  # type: ignore[arg-type]
                    for name, more in _OPTIONS.items()
                ),
                *self._network_controls(),
            ],
            "behaviours": [self._behaviour(number) for number in range(len(self._switches))],
            "course": [
                _control(name, PARAMETERS[name], getattr(draft.parameters, name))
                for name in PARAMETERS
                if name not in CHANGEABLE
            ],
        }

    def _network_controls(self) -> list[dict[str, Any]]:
        contacts, given = self.draft.contacts, self._base.contacts
        own = [OWN_CONTACTS] * (given is not None and not isinstance(given, RandomNetwork))
        choices = (WELL_MIXED, *own, *_NETWORK["kind"].choices)
        kind = getattr(contacts, "kind", WELL_MIXED if contacts is None else OWN_CONTACTS)
        meeting = Setting("Who meets whom", "Everyone alike, or along a network.", choices=choices)
        fields = ["mean_degree"] * isinstance(contacts, RandomNetwork)
        fields += ["rewiring"] * (kind == "small-world")
        return [
            _control("contacts.kind", meeting, kind),
            *(
                _control(f"contacts.{name}", _NETWORK[name], getattr(contacts, name))
                | ({"step": 2} if name == "mean_degree" else {})
                for name in fields
            ),
        ]

    def _behaviour(self, number: int) -> dict[str, Any]:
        behaviour, on = self._switches[number]
        settings = sorted(settings_of(behaviour).items(), key=lambda item: item[1].unit == "day")
        return {
            "name": f"behaviour.{number}",
            "label": behaviour.kind.replace("-", " ").capitalize(),
            "help": (type(behaviour).__doc__ or "").strip().split("\n")[0]
            if settings or behaviour.kind in LIBRARY
            else "",
            "value": on,
            "settings": [
                _control(f"behaviour.{number}.{name}", described, getattr(behaviour, name))
                for name, described in settings * on
            ],
        }


def _control(name: str, described: Setting, value: Any) -> dict[str, Any]:
    # As text, since a seed may be too long for JavaScript's numbers.
    value = str(value) if name == "seed" else value
    return dataclasses.asdict(described) | {"name": name, "value": value}
