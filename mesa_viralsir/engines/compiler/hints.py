"""What a loop's source says to the compiler. None of it changes what plain Python does."""

from __future__ import annotations

import types
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def constants(names: T) -> T:
    """A class of named numbers, as a module. numba reads that, and Python faster than an Enum."""
    module: Any = types.ModuleType("constants")
    vars(module).update({name: value for name, value in vars(names).items() if name.isupper()})
    return module


def _marked(**marks: Any) -> Callable[[F], F]:
    def mark(function: F) -> F:
        vars(function).update(marks)
        return function

    return mark


def options(**values: Any) -> Callable[[F], F]:
    """numba's options for one helper, which is otherwise inlined."""
    return _marked(numba_options=values)


def compiled_as(other: Callable[..., Any]) -> Callable[[F], F]:
    """For a helper that the compiler must be given in other words."""
    return _marked(numba_code=other.__code__)


# For a helper whose machine code is written by hand, under its name in `intrinsics`. That code
# checks no bounds, so a loop with bounds checks compiles the helper's own body.
intrinsic = _marked(is_intrinsic=True)


@compiled_as(lambda index: np.uint64(index))
def unsigned(index: Any) -> int:
    """Compiled, it spares an index the test of whether it counts from the end."""
    return index


@intrinsic
def prefetch(array: Any, index: Any) -> None:
    """Compiled, it asks the processor for `array[index]` ahead of its use."""
