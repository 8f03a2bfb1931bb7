"""Showing what `**values` takes: editors read the annotation, and `help()` the signature."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypedDict, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class _Changeable(TypedDict, total=False):
    contact_rate: float
    transmission_probability: float
    r0: float
    initial_load: float
    isolation: str
    testing_rate: float
    detection_probability: float


class ParameterValues(_Changeable, total=False):
    load_update_rate: float
    load_rise: float
    load_decay: float
    birth_rate: float
    death_rate: float
    disease_death_rate: float


class ChangeValues(_Changeable, total=False):
    overall_r0: float


class _AsBefore:
    def __repr__(self) -> str:
        return "..."


def showing(values: Any) -> Callable[[F], F]:
    """Lists the keys of the TypedDict `values` in a function's signature, before its `**`."""

    def show(function: F) -> F:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_AsBefore())
            for name in values.__annotations__
            if name not in signature.parameters
        ]
        rest = rest.replace(annotation=inspect.Parameter.empty)
        function.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
        return function

    return show
