"""The numbers inside a behaviour, by dotted names such as `on.above` or `matrix.1.2`."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mesa_viralsir.files.scenarios.kinds import DECLARATIONS, is_ready_made
from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import Setting, settings_of
from mesa_viralsir.model import Behaviour, Jump, Replace, Test
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.distributions import Distribution
from mesa_viralsir.model.edits import Threshold
from mesa_viralsir.model.load_functions import LoadForm

# These fields pick people or name things, so a number in one is no quantity.
_PICKING = {"where", "other", "new_other", "becomes", "against", "first", "priority"}
_NAMING = {"labels", "first_day", "names", "places", "routes"}
_ANY = Setting("", maximum=1e12)


def _parts(owner: Any) -> dict[str, Any]:
    if isinstance(owner, Mapping):
        return {str(key): value for key, value in owner.items()}
    if hasattr(owner, "_asdict"):
        return owner._asdict()
    if isinstance(owner, list | tuple):
        kinds = [item.kind for item in owner if isinstance(item, Behaviour)]
        names = kinds if len({*kinds}) == len(owner) else map(str, range(1, len(owner) + 1))
        return dict(zip(names, owner, strict=True))
    if isinstance(owner, Replace):
        parts = owner.arguments
    elif isinstance(owner, Declaration) or is_data(owner):
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        parts = {field.name: getattr(owner, field.name) for field in fields if field.init}
    else:
        parts = {n: getattr(owner, n) for n in settings_of(owner) if isinstance(owner, Behaviour)}
    return {name: value for name, value in parts.items() if name not in _PICKING | _NAMING}


def is_data(value: object) -> bool:
    """Whether its fields are enough to make it again."""
    if isinstance(value, Behaviour):
        return type(value) in DECLARATIONS.values() or is_ready_made(value)
    return isinstance(value, Distribution | LoadForm | Test | Threshold)


def numbers_of(owner: Any) -> Iterator[tuple[str, Any, Setting]]:
    """The name, value and description of each. A described setting may be a choice, or None."""
    described = settings_of(owner) if not isinstance(owner, type) else {}
    for name, value in _parts(owner).items():
        is_end, is_number = name in ("end", "new_end"), isinstance(value, int | float)
        if name in described:
            yield name, value, described[name]
        elif is_end or (is_number and name in ("start", "new_start")):
            yield name, value, dataclasses.replace(_ANY, unit="day", optional=is_end)
        elif is_number and not isinstance(value, bool):
            yield name, value, _ANY
        else:
            yield from ((f"{name}.{inner}", *rest) for inner, *rest in numbers_of(value))  # type: ignore[misc]


def with_numbers(owner: Any, values: Mapping[str, Any], shares: bool = False) -> Any:
    """A copy of `owner` with some of its numbers set. Other `shares` make room in proportion."""
    parts, changed = _parts(owner), {}
    for name, part in parts.items():
        inner = {k[len(name) + 1 :]: v for k, v in values.items() if k.startswith(f"{name}.")}
        if name in values:
            changed[name] = values[name]
        elif inner and not isinstance(part, int | float):
            changed[name] = with_numbers(part, inner, name == "shares")
    if not changed:
        return owner
    if shares:
        changed = {name: _ANY.read("a share", value) for name, value in changed.items()}
        rest = sum(value for name, value in parts.items() if name not in changed)
        room = max(1 - sum(changed.values()), 0) / (rest or 1)
        parts = {name: value * room for name, value in parts.items()}
    if isinstance(owner, Replace):
        return Replace(owner.name, **owner.arguments | changed)
    if isinstance(owner, Mapping):
        return dict(zip(owner, (parts | changed).values(), strict=True))
    if isinstance(owner, list | tuple):
        return list((parts | changed).values())
    return dataclasses.replace(owner, **changed)


def labels_of(behaviours: Sequence[Behaviour]) -> Iterator[tuple[int, str]]:
    """A kind names all behaviours of that kind. Of several, `waning 2` is the second.

    A supply's name stands for all the rules that share it, since their doses must stay alike.
    """
    kinds = [behaviour.kind for behaviour in behaviours]
    for place, kind in enumerate(kinds):
        yield place, kind
        if kinds.count(kind) > 1:
            yield place, f"{kind} {kinds[: place + 1].count(kind)}"
        if isinstance(rule := behaviours[place], Jump) and rule.supply:
            yield place, rule.supply


def settings_in(behaviours: Sequence[Behaviour]) -> dict[str, Setting]:
    """Their numbers, by names such as `waning.mean_days`."""
    return {
        f"{label}.{name}": described
        for place, label in labels_of(behaviours)
        for name, _, described in numbers_of(behaviours[place])
    }


def read_settings(behaviours: Sequence[Behaviour], values: Mapping[str, Any]) -> dict[str, Any]:
    """`values`, checked and under their proper names."""
    allowed = settings_in(behaviours)
    if values and not allowed:
        raise InputError(f"There is no behaviour with the setting {shown(min(values))}.")
    return {n: allowed[n].read(n, v) for n, v in named("setting", values, allowed).items()}


def with_settings(behaviours: Sequence[Behaviour], values: Mapping[str, Any]) -> list[Behaviour]:
    """Each that `values` names is a copy with them set."""
    found = [*behaviours]
    for place, label in labels_of(behaviours):
        own = {n[len(label) + 1 :]: v for n, v in values.items() if n.startswith(f"{label}.")}
        found[place] = with_numbers(found[place], own) if own else found[place]
    return found
