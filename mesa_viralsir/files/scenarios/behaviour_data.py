"""Behaviours as the plain data of a scenario file. Those written in Python are only named."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mesa_viralsir.files.scenarios.kinds import DECLARATIONS, class_of, is_ready_made, kind_names
from mesa_viralsir.files.scenarios.numbers import is_data, numbers_of, with_numbers
from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.model import Behaviour, Replace, Trait, Trigger
from mesa_viralsir.model.behaviour import kind_of
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.distributions import Distribution
from mesa_viralsir.model.formula import Named
from mesa_viralsir.model.keywords import items

# For what TOML cannot say: the fields that are None, and a trait's values that are not text.
_UNSET, _TYPED = "unset", "values"


class _NotData(Exception):
    pass


def needs_code(what: str) -> Any:
    raise InputError(
        f"This scenario uses {shown(what)}, which is written in Python. Supply the file that"
        " defines it: --code my_model.py, or code= in Scenario.load. In the page that is one"
        " file, choose both files together."
    )


def beside(folder: Path | None, name: Any, what: str) -> Path:
    """The file that a scenario names. Without a `folder` it cannot make us open any."""
    if not isinstance(name, str):
        raise InputError(f"{what} must be a file's name, not {shown(name)}.")
    if folder is None:
        raise InputError(f"This scenario names a {what} file, which cannot be opened from here.")
    return folder / name.replace("\\", "/")


def lowered(data: Mapping[str, Any]) -> dict[str, Any]:
    keys = [key.lower() for key in data]
    if len(set(keys)) < len(keys):
        raise InputError(f"The key {shown(max(keys, key=keys.count))} is given twice.")
    return dict(zip(keys, data.values(), strict=True))


def _written_in_python(behaviours: Sequence[Behaviour], kind: Any) -> list[Behaviour]:
    """`python = 2` in a file is the second of these."""
    return [
        one for one in behaviours if one.kind == kind and not (is_ready_made(one) and _entry(one))
    ]


def _entry(behaviour: Behaviour) -> dict[str, Any] | None:
    """None if it needs code. One of the library's may hold a function, as a test's sensitivity."""
    try:
        return _plain(behaviour)
    except _NotData:
        return None


def from_entry(
    entry: Any, code: Sequence[Behaviour], folder: Path | None, depth: int = 0
) -> Behaviour:
    if not isinstance(entry, dict) or "kind" not in map(str.lower, entry):
        raise InputError(f"Each of [[behaviours]] needs a kind: {', '.join(kind_names())}.")
    values = lowered(entry)
    kind, position = values.pop("kind"), values.pop("python", None)
    if position is not None:
        same_kind = _written_in_python(code, kind)
        if position not in range(1, len(same_kind) + 1):
            needs_code(kind)
        found = same_kind[int(position) - 1]
        present = {name: value for name, value, _ in numbers_of(found)}
        values = named(f"{kind} setting", values, present)
        if "end" in present and "start" in values:
            values.setdefault("end", None)
        return with_numbers(found, {n: v for n, v in values.items() if v != present[n]})
    cls: Any = class_of(kind)
    if cls in DECLARATIONS.values():
        values |= dict.fromkeys(map(str, listed(values.pop(_UNSET, []))))
    if cls is Trait and isinstance(values.get("shares"), dict):
        numbers = (v for v in listed(values.pop(_TYPED, [])) if isinstance(v, int | float))
        typed = {str(value): value for value in numbers}
        values["shares"] = {typed.get(text, text): v for text, v in values["shares"].items()}
    if cls is Trait and "table" in values:
        values = named("trait setting", values, inspect.signature(Trait.from_table).parameters)
        table = beside(folder, values.pop("table"), "trait's table")
        return Trait.from_table(values.pop("name", ""), table, **values)
    if cls is Replace:
        return Replace(values.pop("name", ""), **values)
    fields = [field for field in dataclasses.fields(cls) if field.init]
    values = named(f"{kind} setting", values, [field.name for field in fields])
    for field in (f for f in fields if f.default is f.default_factory is dataclasses.MISSING):
        if field.name not in values:
            raise InputError(f"A behaviour of the kind {kind!r} needs its {field.name}.")
    for name in cls.file_fields:
        if isinstance(values.get(name), str):
            values[name] = beside(folder, values[name], kind)
    if cls is Trigger:
        if depth:
            raise InputError("A trigger cannot hold another.")
        values["rules"] = [from_entry(one, code, folder, 1) for one in items(values.get("rules"))]
    return cls(**values)


def to_entries(behaviours: Sequence[Behaviour]) -> list[dict[str, Any]]:
    entries = []
    for place, behaviour in enumerate(behaviours):
        if (entry := _entry(behaviour)) is None:
            position = len(_written_in_python(behaviours[: place + 1], behaviour.kind))
            entry = {"kind": behaviour.kind, "python": position}
            for name, value, _ in numbers_of(behaviour):
                if value is not None and not getattr(value, "derived", False):
                    entry[name] = value
        entries.append(entry)
    return entries


def _plain(value: Any) -> Any:
    if isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, Named):
        return value.name
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return _plain(sorted(value, key=str))
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _plain(item) for key, item in value.items()}
    if type(value) is Replace:
        fields = {"kind": "replace", "name": value.name} | value.arguments
        during = [day for day in value.during or () if day is not None]
        return _plain_fields(fields | {"during": during} if value.during else fields)
    if not is_data(value):
        raise _NotData
    is_declaration = type(value) in DECLARATIONS.values()
    has_kind = isinstance(value, Behaviour | Distribution)
    data: dict[str, Any] = {"kind": kind_of(type(value))} if has_kind else {}
    for field in dataclasses.fields(value):
        item = getattr(value, field.name)
        usual = item is field.default or (is_declaration and item == field.default)
        left_out = usual and (is_declaration or item is None)
        if field.init and not (left_out or getattr(item, "derived", False)):
            data[field.name] = item
    if type(value) is Trait and (typed := [v for v in data["shares"] if not isinstance(v, str)]):
        if not all(isinstance(one, int | float) for one in typed):
            raise _NotData
        data |= {"shares": {str(v): share for v, share in data["shares"].items()}, _TYPED: typed}
    return _plain_fields(data) if is_declaration else _plain(data)


def _plain_fields(fields: dict[str, Any]) -> dict[str, Any]:
    unset = [name for name, item in fields.items() if item is None]
    given = {name: item for name, item in fields.items() if item is not None}
    return _plain(given | {_UNSET: unset} if unset else given)
