"""Users' functions, which get what their arguments are named after."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from validation.reference.people import Stratum


class Function(NamedTuple):
    """One that has been given a person's traits, and still needs the arguments in `names`."""

    call: Callable[..., float]
    names: tuple[str, ...]

    @property
    def is_daily(self) -> bool:
        return {*self.names} <= {"day", "today"}


@functools.lru_cache(maxsize=10_000)
def for_people(value: Any, stratum: Stratum = frozenset()) -> Any:
    """A number as it is. A function of nothing but traits is a number too."""
    if not callable(value):
        return value
    parameters = inspect.signature(value).parameters
    traits = {name: text for name, text in stratum if name in parameters}
    names = tuple(name for name in parameters if name not in traits)
    return Function(functools.partial(value, **traits), names) if names else value(**traits)


def is_personal(value: Any) -> bool:
    return isinstance(value, Function) and not value.is_daily
