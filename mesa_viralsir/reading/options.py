"""The `columns` option, from one string, a list or a mapping."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from mesa_viralsir.inputs.errors import InputError, choose, shown

ColumnsOption = str | int | Sequence[object] | Mapping[str, object] | None


def read_columns(given: ColumnsOption, keys: Sequence[str]) -> tuple[list[str], dict[str, object]]:
    """The entries without a key, in order, and the others by their keys."""
    entries = given.split(",") if isinstance(given, str) else [] if given is None else given
    listed, keyed = [], {}
    for entry in entries if isinstance(entries, list | tuple) else [entries]:
        if isinstance(entry, str) and "=" in entry:
            name, _, setting = entry.partition("=")
            entry = {name.strip(): setting.strip()}
        if isinstance(entry, Mapping):
            for key, value in entry.items():
                if (proper := choose("key of columns", key, keys)) in keyed:
                    raise InputError(f"columns gives {proper} twice.")
                keyed[proper] = value
        elif isinstance(entry, str | int) and str(entry).strip():
            listed.append(str(entry).strip())
        else:
            raise InputError(f"columns needs names or numbers, but has {shown(entry)}.")
    return listed, keyed


def yes_or_no(name: str, value: object) -> bool | None:
    if value is None:
        return None
    text = str(value).strip().lower()
    if text not in ("yes", "true", "1", "no", "false", "0"):
        raise InputError(f"{name} must be yes or no, not {shown(value)}.")
    return text in ("yes", "true", "1")


def is_none(value: object) -> bool:
    return value is None or value is False or str(value).lower() == "none"


def parts_of(value: object) -> list[str]:
    """The items of `a+b`, or of a list."""
    items = value if isinstance(value, list | tuple) else str(value).split("+")
    return [str(item).strip() for item in items]
