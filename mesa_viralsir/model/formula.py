"""Users' functions: what they read, and what to say when they fail."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import traceback
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle

from mesa_viralsir.inputs.errors import InputError, shown

ARGUMENTS = ("v", "person", "other", "model", "day", "today")
FULL_LOG10 = 12  # the log10 of copies per ml at a load of 1
CT_ZERO, CT_PER_LOG10 = 49.6, 3.61

# For each name that a function's argument can have, which of ARGUMENTS it is read from, and how.
READINGS: dict[str, tuple[str, Callable[[Any], Any] | None]] = {
    **dict.fromkeys(("v", "load", "viral_load"), ("v", None)),
    "log10": ("v", lambda v: FULL_LOG10 * v),
    "ct": ("v", lambda v: CT_ZERO - CT_PER_LOG10 * FULL_LOG10 * v),
    "days_infected": ("person", lambda person: person.days_infected),
    **{name: (name, None) for name in ARGUMENTS[1:]},
}


class RuleError(InputError):
    """A rule or behaviour that is wrong or failed. The message names it."""


def failure(what: str, error: Exception) -> InputError:
    """`error` from users' code, as an error that names `what` ran it and where it arose."""
    if isinstance(error, RuleError):
        return error
    if isinstance(error, InputError):
        return RuleError(f"{what}: {error}")
    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{frame.filename}, line {frame.lineno}"
    return RuleError(f"{what} failed with {type(error).__name__}: {error} ({where}).")


def call(role: str, callback: Callable[..., Any], *arguments: Any) -> Any:
    """Call users' code, and name it if it fails."""
    try:
        return callback(*arguments)
    except Exception as error:
        kind = getattr(getattr(callback, "__self__", None), "kind", None)
        name = getattr(callback, "__name__", repr(callback))
        what = f"Behaviour {kind!r} ({name})" if kind else f"{role} {name!r}"
        raise failure(what, error) from error


def in_unit_range(what: str, value: Any, v: float) -> float:
    """`value`, which a function returned at load `v`, if it lies in [0, 1]."""
    if value is None or not 0 <= value <= 1:
        raise InputError(f"its {what} is {shown(value)} at load {v:.4g}; it must be from 0 to 1.")
    return float(value)


def _asked_for(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names of the arguments that have no default, or else of the first."""
    try:
        declared = list(inspect.signature(function).parameters.values())
    except ValueError:
        raise InputError(
            f"{shown(function)} does not say what it reads. Wrap it, as in lambda v: f(v)."
        ) from None
    required = [p for p in declared if p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty]
    return tuple(p.name for p in required or declared[:1])


@dataclasses.dataclass(frozen=True)
class Adapted:
    """A function whose arguments, `names`, are traits or have to be worked out from ARGUMENTS."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    traits: tuple[tuple[str, Any], ...] = ()

    @functools.cached_property
    def arguments(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(READINGS[name][0] for name in self.names if name in READINGS))

    def __call__(self, *given: Any) -> Any:
        values = dict(self.traits)
        for name in READINGS.keys() & self.names:
            argument, convert = READINGS[name]
            value = given[self.arguments.index(argument)]
            values[name] = convert(value) if convert else value
        return self.function(*(values[name] for name in self.names))


@dataclasses.dataclass(frozen=True)
class Formula:
    """A function, and which of ARGUMENTS it takes. It cannot be called while it lacks `traits`."""

    function: Callable[..., Any]
    arguments: tuple[str, ...]
    traits: tuple[str, ...] = ()

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Formula:
        if isinstance(function, Linear):
            return cls(function, ("v",))
        if isinstance(function, Adapted):
            return cls(function, function.arguments)
        adapted = Adapted(function, _asked_for(function))
        is_plain = len(adapted.names) == len(adapted.arguments) and not any(
            READINGS[name][1] for name in adapted.names
        )
        traits = tuple(name for name in adapted.names if name not in READINGS)
        return cls(function if is_plain else adapted, adapted.arguments, traits)

    def for_traits(self, values: Mapping[str, Any]) -> Callable[..., Any] | float:
        """What it is for people with these traits: a number, if it reads nothing else."""
        own = tuple((name, values[name]) for name in self.traits)
        bound = dataclasses.replace(self.function, traits=own)  # type: ignore[type-var]
        if self.arguments:
            return bound
        try:
            return float(bound())
        except Exception as error:
            raise failure(f"The function of {' and '.join(self.traits)}", error) from error

    @property
    def tabular(self) -> bool:
        """Whether it depends on the load alone."""
        return self.arguments == ("v",)

    @property
    def daily(self) -> bool:
        """Whether it is one number for everyone, for a whole day."""
        return bool(self.arguments) and not self.traits and {*self.arguments} <= {"day", "today"}

    @functools.cached_property
    def places(self) -> list[int]:
        return [ARGUMENTS.index(name) for name in self.arguments]

    def at(self, known: tuple[Any, ...]) -> Any:
        """`known` is as many of ARGUMENTS as it needs, in their order."""
        places = self.places
        if len(places) == 1:
            return self.function(known[places[0]])
        return self.function(*[known[place] for place in places])

    def repeatably(self, *known: Any) -> Any:
        """Its value, if a second call gives the same."""
        first, second = self.at(known), self.at(known)
        if first != second and first == first:
            raise InputError(
                f"a function is not repeatable: it gave {shown(first)} and then {shown(second)}."
                " Give the chance of an event, and leave the drawing to the engine."
            )
        return first


def traits_read_by(value: object) -> tuple[str, ...]:
    """The arguments of a function that can only be traits. A number has none."""
    return Formula.of(value).traits if callable(value) else ()


@dataclasses.dataclass(frozen=True)
class Linear:
    """offset + slope·v, which the agents' loop works out without coming back to Python."""

    offset: float
    slope: float

    def __call__(self, v: float) -> float:
        return min(self.offset + self.slope * v, 1.0)


class PicklesFunctions:
    """Lets an object that holds lambdas be pickled, and shares it between copies."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), cloudpickle.dumps(self.__dict__))

    def __deepcopy__(self, memo: dict[int, Any]) -> PicklesFunctions:
        return self


def _restore(cls: type, state: bytes) -> Any:
    instance: Any = object.__new__(cls)
    instance.__dict__.update(cloudpickle.loads(state))
    return instance
