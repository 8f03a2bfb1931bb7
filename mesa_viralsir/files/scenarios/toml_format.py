"""Scenario files, to and from a scenario's keywords. They are data: reading one runs no code."""

from __future__ import annotations

import copy
import dataclasses
import importlib.metadata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from mesa_viralsir.files.scenarios import contact_data, migration, old_rules
from mesa_viralsir.files.scenarios.behaviour_data import from_entry, lowered, needs_code, to_entries
from mesa_viralsir.files.scenarios.toml_text import parse_toml
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model.keywords import OPTIONS, READING, SETTINGS, items, overridden_by
from mesa_viralsir.model.presets import DISEASES
from mesa_viralsir.reading import read_text
from mesa_viralsir.transitions.setup import Setup

Made = TypeVar("Made", bound=Setup)
FORMAT = 3
RELEASE = importlib.metadata.version("mesa-viralsir")
MAX_BYTES = 1_000_000
_LISTS = ("layers", "changes", "seeds", "behaviours")
_ORIGIN = ("format", "release", "unrepeatable", "python", "arguments")  # what made the file
KEYS = (*_ORIGIN, "contacts", "people", "parameters", *OPTIONS, *READING, *_LISTS, *SETTINGS)
_PYTHON = ("contacts", "person_class", "model")
_SPELLINGS = {"behaviors": "behaviours"}


def load_scenario(
    make: Callable[..., Made], path: Path, code: Any, values: Mapping[str, Any]
) -> Made:
    """The scenario in a TOML file, with `values` in place of its own. `make` is its class."""
    if path.suffix.lower() == ".py":
        raise InputError(
            f"{path} is a Python file, which only the command viralsir runs. In Python, import the"
            " scenario from it and pass that."
        )
    if code is not None and not hasattr(code, "behaviours"):
        raise InputError(
            f"code is a Scenario with the parts that were written in Python, not {shown(code)}."
            " Import it from the file that defines it."
        )
    text, guess = read_text(path, MAX_BYTES)
    replaced = {*map(str.lower, values)}
    try:
        given = from_data(make, parse_toml(text, KEYS, guess), code, path.parent)
        if replaced & {"contacts", "people"}:
            given = {name: given[name] for name in given if name not in ("population", "columns")}
        if "disease" in replaced:
            courses = [one.course for one in DISEASES.values()]
            given["behaviours"] = [one for one in given["behaviours"] if one not in courses]
        return make(**overridden_by(given, values))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_data(
    make: Callable[..., Setup],
    data: Any,
    code: Any = None,
    folder: Path | None = None,
    check: Callable[[dict[str, Any]], object] = lambda values: None,
) -> dict[str, Any]:
    """The keywords that a parsed file gives. `code` has the parts written in Python.

    `check` may refuse an old file's keywords before its R0 is worked out. A file that names no
    format was written by hand, from today's manual.
    """
    version, values = _opened(data)
    _tell_of_origin(values, "1.0.0" if version == 1 else RELEASE)
    if version > migration.LAST_OLD_FORMAT:
        return _with_parts(values, code, folder)
    values = copy.deepcopy(values)
    values["behaviours"] = old_rules.upgraded(items(values.get("behaviours")))
    old_rules.migrate_structures(values, folder)
    return migration.migrated(make, _with_parts(values, code, folder), check)


def old_values(path: Path) -> dict[str, Any] | None:
    """The values in the scenario file at `path` as they are written, if its format is old."""
    text, guess = read_text(path, MAX_BYTES)
    version, values = _opened(parse_toml(text, KEYS, guess))
    return values if version <= migration.LAST_OLD_FORMAT else None


def _opened(data: Any) -> tuple[int, dict[str, Any]]:
    """Its format, and its values with the parameters among them."""
    if not isinstance(data, dict):
        raise InputError("A scenario is a table of name = value pairs.")
    data = {_SPELLINGS.get(key, key): value for key, value in lowered(data).items()}
    version = Setting("", minimum=1, whole=True).read("format", data.pop("format", FORMAT))
    if version > FORMAT:
        raise InputError(
            f"This scenario has format {version}, and this release reads up to format {FORMAT}."
            " Upgrade mesa-viralsir to open it."
        )
    values = named("key", data, KEYS)
    if version <= migration.LAST_OLD_FORMAT:
        values = migration.with_old_diseases(values)
    for name, value in named("parameter", values.pop("parameters", {}), SETTINGS).items():
        if name in values:
            raise InputError(f"The parameter {name!r} is given twice.")
        values[name] = value
    return version, values


def _with_parts(values: dict[str, Any], code: Any, folder: Path | None) -> dict[str, Any]:
    arguments = values.pop("arguments", None)
    if arguments and getattr(code, "maker", None) and arguments != code.maker.arguments:
        arguments = named("argument", arguments, code.maker.keywords)
        if folder is None:
            arguments = {n: code.maker.read_control(n, one) for n, one in arguments.items()}
        code = code.replace(**arguments)
    theirs, entries = code.behaviours if code else (), items(values.get("behaviours"))
    values["behaviours"] = [from_entry(one, theirs, folder) for one in entries]
    parts = [choose("Python part", one, _PYTHON) for one in items(values.pop("python", []))]
    if "model" in parts:
        values["maker"] = getattr(code, "maker", None) or needs_code("a model of its own")
    if "model" in parts and code.maker.hosts:  # who there is and who meets whom are the host's
        values = {n: v for n, v in values.items() if n not in ("layers", "people", "contacts")}
        return values | {"population": code.population, "contacts": code.structure}
    values |= contact_data.from_data(values, folder, code.structure if code else None)
    values.pop("layers", None)
    for part in (part for part in parts if part != "model"):
        own = getattr(code, part, None)
        values[part] = own if callable(own) else needs_code(part)
    return values


def _tell_of_origin(values: dict[str, Any], usual: str) -> None:
    release, engine = values.pop("release", usual), str(values.get("engine", "agents")).lower()
    is_seeded = values.get("seed") is not None and engine not in ("kinetic", "closure")
    if release != RELEASE and is_seeded:
        note(
            f"This scenario is from release {str(release)[:40]}, and this is {RELEASE}."
            " Its seed now gives another draw of the same law."
        )
    if reason := values.pop("unrepeatable", None):
        note(f"This scenario does not repeat the run that it was saved from: {str(reason)[:300]}.")


def to_data(scenario: Any) -> dict[str, Any]:
    """`scenario` as plain data. Parts written in Python are named, never embedded."""
    data: dict[str, Any] = {"format": FORMAT, "release": RELEASE}
    data |= {name: getattr(scenario, name) for name in (*OPTIONS, "unrepeatable")}
    if "infected" not in scenario.given and scenario.infected < 10 and not scenario.seeds:
        data["infected"] = None  # it follows the population, also in a sweep of that
    data |= contact_data.to_data(scenario.structure)
    data["python"] = data.get("python", []) + (["person_class"] if scenario.person_class else [])
    if scenario.maker:
        data["python"].append("model")
        arguments = scenario.maker.arguments.items()
        data["arguments"] = {name: _plain(name, value) for name, value in arguments} or None
    data["parameters"] = scenario.parameters.chosen()
    data["changes"] = [
        {name: "none" if value is None else value for name, value in change.items()}
        for change in scenario.changes
    ]
    data["seeds"] = [_without_none(dataclasses.asdict(seeds)) for seeds in scenario.seeds]
    data["behaviours"] = to_entries(scenario.behaviours)
    return {name: value for name, value in _without_none(data).items() if value != []}


def _plain(name: str, value: Any) -> Any:
    value = value.item() if hasattr(value, "item") and not hasattr(value, "__len__") else value
    if not isinstance(value, str | int | float):
        raise InputError(f"The argument {name} cannot be saved. Fix it with functools.partial.")
    return value


def _without_none(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def to_toml(scenario: Any) -> str:
    """The text of `scenario`'s file, with lists as [[tables]] so that they are easy to extend."""
    data = to_data(scenario)
    lists = {name: data.pop(name, []) for name in _LISTS}
    text = tomli_w.dumps(data)
    for name, value in dataclasses.asdict(scenario.parameters).items():
        if name not in data["parameters"] and scenario.parameters.isolation != "none":
            text += f"# {name} = {value} follows from the isolation mode\n"
    for name, entries in lists.items():
        for entry in entries:
            text += "\n".join([f"\n[[{name}]]", *_pairs(entry), ""])
    return text


def _pairs(table: dict[str, Any]) -> list[str]:
    keys = [tomli_w.dumps({key: 0}).rpartition(" = ")[0] for key in table]
    return [f"{key} = {_inline(value)}" for key, value in zip(keys, table.values(), strict=True)]


def _inline(value: Any, is_inner: bool = False) -> str:
    """tomli-w would make a nested table a section of its own, and give each number a line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if not isinstance(value, list | tuple):
        return tomli_w.dumps({"x": value}).removeprefix("x = ").strip()
    if not is_inner and any(isinstance(item, list | tuple | dict) for item in value):
        return "[\n" + "".join(f"  {_inline(item, True)},\n" for item in value) + "]"
    return f"[{', '.join(map(_inline, value))}]"
