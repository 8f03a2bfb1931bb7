"""Showing what `**values` takes: editors read the annotation, and `help()` the signature."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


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
