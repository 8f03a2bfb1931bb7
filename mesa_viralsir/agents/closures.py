"""Refusing to copy a model whose functions would go on acting on the original.

Python does not copy functions, and a function does not say what it has captured. Looking into its
closure is the only way to keep a fork from changing the model that it came from.
"""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

from mesa_viralsir.inputs.errors import InputError


def _check_unattached(epidemic: Any) -> None:
    """A copy has its own methods, but for those in the scenario, which all copies share."""
    models, scenario = epidemic.models(), epidemic.roster.record.scenario
    shared = [*functions_in(scenario.behaviours), *functions_in(scenario.structure.layers)]
    for function in {id(one): one for one in (*epidemic.own_functions(), *shared)}.values():
        is_shared = any(function is one for one in shared)
        for name, value in captured_by(function, is_shared):
            owner = getattr(value, "__dict__", {}).get("model")
            parts = (part for model in models for part in vars(model).values())
            can_be_a_part = _is_a_space(value) or inspect.isbuiltin(function)
            is_a_part = can_be_a_part and any(value is part for part in parts)
            if is_a_part or any(model is value or model is owner for model in models):
                raise InputError(
                    f"The function {function_name(function)!r} refers to {name!r} of this model, so"
                    " in a copy it would act on the original. Reach that through an argument, as in"
                    " model.at(10, function, model) or agent.model."
                )


class CopyWatch:
    """As part of a model, it hears of any `copy.deepcopy`, and refuses one that is not exact."""

    def __init__(self, epidemic: Any) -> None:
        self._epidemic = epidemic

    def __deepcopy__(self, memo: dict[int, Any]) -> CopyWatch:
        _check_unattached(self._epidemic)
        return CopyWatch(copy.deepcopy(self._epidemic, memo))


def function_name(function: Any) -> str:
    return getattr(getattr(function, "func", function), "__name__", repr(function))


def _is_a_space(value: Any) -> bool:
    return type(value).__module__.startswith(("mesa.", "mesa_geo.", "networkx."))


def captured_by(function: Any, with_owner: bool) -> Iterator[tuple[str, Any]]:
    """What it refers to besides its arguments. A method's object counts only `with_owner`."""
    function = function.func if isinstance(function, functools.partial) else function
    if inspect.isfunction(function):
        found = inspect.getclosurevars(function)
        yield from {**found.globals, **found.nonlocals}.items()
    elif inspect.ismethod(function) and with_owner:
        yield "self", function.__self__
    elif inspect.isbuiltin(function):  # such as a list's append, which is never copied
        yield f"a {type(function.__self__).__name__}", function.__self__


def functions_in(value: Any, depth: int = 4) -> Iterator[Callable[..., Any]]:
    """Those in the fields of declarations and layers."""
    if inspect.isroutine(value) or isinstance(value, functools.partial):
        yield value
    elif depth and isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from functions_in(part, depth - 1)
    elif depth and type(value).__module__.startswith("mesa_viralsir.model"):
        yield from functions_in(getattr(value, "__dict__", {}), depth)
