"""The kinds of behaviour that a scenario file can name: ours, and those of installed packages."""

from __future__ import annotations

import functools
import importlib.metadata
from typing import Any

from mesa_viralsir import model
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.model.behaviour import Behaviour, kind_of
from mesa_viralsir.model.declaration import Declaration

GROUP = "mesa_viralsir.behaviours"
DECLARATIONS: dict[str, type[Declaration]] = {
    name.lower(): one
    for name, one in sorted(vars(model).items())
    if isinstance(one, type) and issubclass(one, Declaration)
}


@functools.cache
def _entry_points() -> dict[str, list[importlib.metadata.EntryPoint]]:
    found: dict[str, list[importlib.metadata.EntryPoint]] = {}
    for entry in importlib.metadata.entry_points(group=GROUP):
        if entry.name not in LIBRARY | DECLARATIONS:
            found.setdefault(entry.name, []).append(entry)
    return found


def kind_names() -> list[str]:
    """Of ready-made behaviours. No package is imported to list them."""
    return [*LIBRARY, *sorted(_entry_points())]


def class_of(kind: object) -> type[Behaviour]:
    """Another package's is imported only now, so that a broken one harms nobody else."""
    kind = choose("behaviour", kind, [*kind_names(), *DECLARATIONS])
    if kind in LIBRARY | DECLARATIONS:
        return (LIBRARY | DECLARATIONS)[kind]
    entry, *others = _entry_points()[kind]
    if others:
        raise InputError(f"{kind!r} is both {entry.value} and {others[0].value}. Uninstall one.")
    try:
        cls: Any = entry.load()
    except Exception as error:
        raise InputError(f"{kind!r} cannot be loaded from {entry.value}: {error!r}.") from error
    is_behaviour = isinstance(cls, type) and issubclass(cls, Behaviour)
    if not (is_behaviour and kind_of(cls) == kind and hasattr(cls, "__dataclass_fields__")):
        raise InputError(
            f"The kind {kind!r} must be a dataclass that subclasses Behaviour, and is named as the"
            f" kind in CamelCase. {entry.value} is not."
        )
    return cls


def is_ready_made(behaviour: Behaviour) -> bool:
    """Whether its kind and settings are enough to make it again."""
    cls = type(behaviour)
    try:
        return kind_of(cls) in kind_names() and class_of(kind_of(cls)) is cls
    except InputError:
        return False
