"""Functions are not copied with a model, so one that has captured it acts on the original."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from macro.inputs import InputError


def check_unattached(model: Any, callbacks: Iterable[Callable[..., Any]]) -> None:
    for callback in {id(one): one for one in callbacks}.values():
        function = callback.func if isinstance(callback, functools.partial) else callback
        if not inspect.isfunction(function):
            continue
        captured = inspect.getclosurevars(function)
        for name, value in {**captured.globals, **captured.nonlocals}.items():
            if value is model or getattr(value, "__dict__", {}).get("model") is model:
                raise InputError(
                    f"The timer or listener {function.__name__!r} refers to {name!r} of this model,"
                    " so in a fork it would act on the original. Pass that as an argument, as in"
                    " model.at(10, function, model)."
                )
