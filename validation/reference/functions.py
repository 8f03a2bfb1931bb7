"""Users' functions, which get what their arguments are named after."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from mesa_viralsir.model.formula import Named
from mesa_viralsir.model.testing import Usual
from validation.reference.people import Stratum

ARGUMENTS = {"v", "load", "viral_load", "log10", "ct", "days_infected"}
ARGUMENTS |= {"person", "other", "model", "day", "today"}


class Function(NamedTuple):
    """One that has been given a person's traits, and still needs the arguments in `names`."""

    call: Callable[..., float]
    names: tuple[str, ...]

    @property
    def is_daily(self) -> bool:
        return {*self.names} <= {"day", "today"}

    @property
    def is_own(self) -> bool:
        """Whether it reads variables alone."""
        return not {*self.names} & ARGUMENTS


def as_taken(test: Any, course: Any) -> Any:
    """Under a course, a limit that was left out is 1,000 copies per ml."""
    if course and isinstance(test.limit_of_detection, Usual) and not callable(test.sensitivity):
        return dataclasses.replace(test, limit_of_detection=3 / 12)
    return test


@functools.lru_cache(maxsize=10_000, typed=True)
def for_people(value: Any, stratum: Stratum = frozenset()) -> Any:
    """A number as it is. A function of nothing but traits is a number too."""
    if isinstance(value, Named):
        return for_people(eval(f"lambda {value.name}: {value.name}"), stratum)
    if not callable(value):
        return value
    parameters = inspect.signature(value).parameters
    traits = {name: text for name, text in stratum if name in parameters}
    names = tuple(name for name in parameters if name not in traits)
    return Function(functools.partial(value, **traits), names) if names else value(**traits)


def is_own(value: Any) -> bool:
    return isinstance(value, Function) and value.is_own


def is_personal(value: Any) -> bool:
    """Whether it is asked each time, and so scales a chance and not a pace."""
    return isinstance(value, Function) and not (value.is_daily or value.is_own)
