"""Scenario files. They are data: reading one never runs code."""

from __future__ import annotations

import dataclasses
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from macro.inputs import InputError, Setting, choose, named, settings_of, shown
from macro.parameters import PARAMETER_NAMES
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.networks.network import Network, RandomNetwork
from mesa_viralsir.rules.behaviour import Behaviour
from mesa_viralsir.scenarios.scenario import OPTIONS, Scenario
from mesa_viralsir.textfiles import read_text

FORMAT = 1
MAX_BYTES = 1_000_000
CONTACTS_FILE = "contacts.csv"
_KEYS = ("format", *OPTIONS, "contacts", "python", "parameters", "changes", "seeds", "behaviours")
_SPELLINGS = {"behaviors": "behaviours"}


def read_file(path: Path, code: Scenario | None = None) -> Scenario:
    """The scenario in the file at `path`. An edge list that it names is found beside it."""
    text = read_text(path, MAX_BYTES)
    try:
        return from_toml(text, code, folder=path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_toml(text: str, code: Scenario | None = None, folder: Path | None = None) -> Scenario:
    """The scenario in `text`. Without a `folder` it cannot make us open any file."""
    return from_data(parse_toml(text), code, folder)


def parse_toml(text: str) -> dict[str, Any]:
    """TOML as editors leave it: with a title line, curly quotes or decimal commas."""
    if not text.strip():
        raise InputError("This file is empty.")
    lines = text.replace("\xa0", " ").splitlines()
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError):
        pass
    first = next((k for k, line in enumerate(lines) if line.strip()), 0)
    is_title = not re.search(r"[=\[\]]|^\s*\w+\s*:?\s*[\d.,]+\s*$", lines[first])
    if is_title and any("=" in line for line in lines):
        lines[first] = ""
    tidy = "\n".join(lines).translate(str.maketrans("“”„‘’", '"""\'\''))
    # Quoted, an oddly written number reaches the one reader that knows the ambiguous ones.
    odd_number = r"^(\s*[\w-]+\s*=\s*)([+-]?\d+(?:[, ]\d+)+|\.\d+)(\s*(?:#.*)?)$"
    try:
        return tomllib.loads(re.sub(odd_number, r'\1"\2"\3', tidy, flags=re.MULTILINE))
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}.") from None


def from_data(data: Any, code: Scenario | None = None, folder: Path | None = None) -> Scenario:
    """The scenario that a parsed file describes."""
    if not isinstance(data, dict):
        raise InputError("A scenario is a table of name = value pairs.")
    data = {_SPELLINGS.get(key.lower(), key.lower()): value for key, value in _unique(data).items()}
    version = Setting("", minimum=1, whole=True).read("format", data.pop("format", FORMAT))
    if version > FORMAT:
        raise InputError(
            f"This scenario has format {version}, and this release reads up to format {FORMAT}."
            " Upgrade mesa-viralsir to open it."
        )
    values = named("key", data, (*_KEYS, *PARAMETER_NAMES))
    for name, value in named("parameter", values.pop("parameters", {}), PARAMETER_NAMES).items():
        if name in values:
            raise InputError(f"The parameter {name!r} is given twice.")
        values[name] = value
    values["behaviours"] = [
        _behaviour(entry, code) for entry in _list(values.get("behaviours", []))
    ]
    if "contacts" in values:
        values["contacts"] = _contacts(values["contacts"], folder, code)
    for part in _list(values.pop("python", [])):
        part = choose("Python part", part, ("contacts", "person_class"))
        values[part] = getattr(code, part, None) or _needs_code(part)
    return Scenario(**values)


def _unique(data: dict[str, Any]) -> dict[str, Any]:
    lowered = [key.lower() for key in data]
    if len(set(lowered)) < len(lowered):
        twice = next(key for key in lowered if lowered.count(key) > 1)
        raise InputError(f"The key {shown(twice)} is given twice.")
    return data


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _needs_code(what: str) -> Any:
    raise InputError(
        f"This scenario uses {shown(what)}, which is written in Python. Supply the file that"
        " defines it: --code my_model.py, or code= in Scenario.load."
    )


def _behaviour(entry: Any, code: Scenario | None) -> Behaviour:
    if not isinstance(entry, dict) or "kind" not in map(str.lower, entry):
        raise InputError(f"Each of [[behaviours]] needs a kind: {', '.join(LIBRARY)}.")
    values = {key.lower(): value for key, value in _unique(entry).items()}
    kind, position = values.pop("kind"), values.pop("python", None)
    if position is None:
        cls = LIBRARY[choose("behaviour", kind, LIBRARY)]
        fields = [field.name for field in dataclasses.fields(cls) if field.init]  # type: ignore[arg-type]
        return cls(**named(f"{kind} setting", values, fields))
    same_kind = [b for b in _custom(code.behaviours if code else ()) if b.kind == kind]
    if position not in range(1, len(same_kind) + 1):
        _needs_code(kind)
    found: Any = same_kind[int(position) - 1]
    values = named(f"{kind} setting", values, settings_of(found))
    return dataclasses.replace(found, **values) if values else found


def _custom(behaviours: tuple[Behaviour, ...]) -> list[Behaviour]:
    return [
        behaviour for behaviour in behaviours if LIBRARY.get(behaviour.kind) is not type(behaviour)
    ]


def _contacts(value: Any, folder: Path | None, code: Scenario | None) -> Any:
    if isinstance(value, dict):
        return RandomNetwork(**named("contacts setting", value, settings_of(RandomNetwork)))
    if not isinstance(value, str):
        raise InputError(f"contacts must be a file's name or a table, not {shown(value)}.")
    if folder is None and value == CONTACTS_FILE and code and isinstance(code.contacts, Network):
        return code.contacts
    if folder is None:
        raise InputError("This scenario names a contacts file, which cannot be opened from here.")
    return folder / value.replace("\\", "/")


def to_data(scenario: Scenario) -> dict[str, Any]:
    """`scenario` as plain data. Parts written in Python are named, never embedded."""
    data: dict[str, Any] = {"format": FORMAT} | {name: getattr(scenario, name) for name in OPTIONS}
    contacts, python = scenario.contacts, []
    if isinstance(contacts, Network):
        data["contacts"] = CONTACTS_FILE
    elif isinstance(contacts, RandomNetwork):
        data["contacts"] = dataclasses.asdict(contacts)
    elif contacts is not None:
        python.append("contacts")
    data["python"] = python + ["person_class"] * bool(scenario.person_class)
    data["parameters"] = scenario.parameters.chosen()
    data["changes"] = [dict(change) for change in scenario.changes]
    data["seeds"] = [_without_none(dataclasses.asdict(seeds)) for seeds in scenario.seeds]
    entries: list[dict[str, Any]] = []
    data["behaviours"] = entries
    custom = _custom(scenario.behaviours)
    for behaviour in scenario.behaviours:
        entry: dict[str, Any] = {"kind": behaviour.kind}
        if any(behaviour is other for other in custom):
            # Counts among the Python behaviours of this kind, from 1.
            entry["python"] = 1 + sum(
                e["kind"] == behaviour.kind and "python" in e for e in entries
            )
            entry |= {name: getattr(behaviour, name) for name in settings_of(behaviour)}
        else:
            entry |= dataclasses.asdict(behaviour)  # type: ignore[call-overload]
        entries.append(_without_none(entry))
    return {name: value for name, value in _without_none(data).items() if value != []}


def _without_none(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def to_toml(scenario: Scenario) -> str:
    """The text of `scenario`'s file, with lists as [[tables]] so that they are easy to extend."""
    data = to_data(scenario)
    lists = {name: data.pop(name, []) for name in ("changes", "seeds", "behaviours")}
    text = tomli_w.dumps(data)
    for name, value in dataclasses.asdict(scenario.parameters).items():
        if name not in data["parameters"] and scenario.parameters.isolation != "none":
            text += f"# {name} = {value} follows from the isolation mode\n"
    for name, entries in lists.items():
        text += "".join(f"\n[[{name}]]\n{tomli_w.dumps(entry)}" for entry in entries)
    return text
