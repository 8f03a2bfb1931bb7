"""What a scenario is refused for, once each of its parts has been read."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mesa_viralsir.inputs.errors import InputError, SettingError, SettingName, shown
from mesa_viralsir.model.behaviour import gives_contacts
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.keywords import MAX_CHANGES
from mesa_viralsir.transitions.setup import Setup, Standing


def population_of(structure: ContactStructure, given: int | None) -> int:
    ids = structure.ids
    if ids is None:
        return given or 10_000
    if given not in (None, len(ids)):
        whose = "the network has" if structure.is_closed else "the table has"
        raise InputError(
            f"population is {given:,}, but {whose} {len(ids):,} people. Leave population out."
        )
    return len(ids)


def check_parts(scenario: Setup) -> None:
    if len(scenario.changes) > MAX_CHANGES:
        raise InputError(f"A scenario can have at most {MAX_CHANGES:,} changes.")
    seeded = scenario.infected + sum(seeds.count for seeds in scenario.seeds)
    if seeded > scenario.population:
        raise SettingError(
            "There are more ",
            SettingName("infected"),
            (" and seeds" if scenario.seeds else ""),
            f" ({seeded:,}) than the ",
            SettingName("population"),
            f" ({scenario.population:,}).",
        )
    for layer in scenario.structure.layers.values():
        if hasattr(layer.contacts, "check"):
            layer.contacts.check(scenario.population)
    spaces = [one.kind for one in scenario.behaviours if gives_contacts(one)]
    if len(spaces) > 1:
        raise InputError(f"{' and '.join(spaces)} each say who is near. Say it only once.")
    if spaces and all(one.contacts is not None for one in scenario.structure.layers.values()):
        raise InputError(
            f"{spaces[0]} takes the place of well-mixed contacts, and there are none. Give it a"
            " layer of its own, as in contacts={'home': ..., 'outside': None}."
        )


def check_seeds(scenario: Setup) -> None:
    chosen = [str(one) for seeds in scenario.seeds for one in seeds.ids or ()]
    if len({*chosen}) < len(chosen):
        raise InputError(f"seeds: {shown(max(chosen, key=chosen.count))} is chosen twice.")
    known = {*map(str, scenario.structure.ids or ())} if chosen else set()
    for person in chosen:
        numbered = person.isdecimal() and person[0] != "0" and int(person) <= scenario.population
        if not (person in known if known else numbered):
            raise InputError(f"seeds: there is nobody with the id {shown(person)}.")
    if not any(seeds.ids for seeds in scenario.seeds):
        scenario.plan.start()
    _ = scenario.plan


def check_can_change(
    scenario: Setup, before: Standing, after: Standing, names: Iterable[str]
) -> None:
    pairs = zip(before.behaviours, after.behaviours, strict=True)
    is_late = any(getattr(a, n) != getattr(b, n) for a, b in pairs for n in a.set_once)
    old, new = (scenario.declare(after.parameters, one.behaviours) for one in (before, after))
    is_alike = (old.columns, old.subgroups.values) == (new.columns, new.subgroups.values)
    if is_late or not (is_alike and np.allclose(old.subgroups.shares, new.subgroups.shares)):
        raise InputError(
            f"{' or '.join(names)} cannot change so during a run, since it decides who there"
            " is, where they start or what is counted. Give it in the behaviour itself."
        )
