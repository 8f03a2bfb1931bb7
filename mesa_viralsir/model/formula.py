"""Users' functions: what they read, and what to say when they fail."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from mesa_viralsir.inputs.errors import InputError, shown

ARGUMENTS = ("v", "person", "other", "model", "day", "today")
FULL_LOG10 = 12  # the log10 of copies per ml at a load of 1


class CtScale(NamedTuple):
    """How a load reads as a Ct value."""

    zero: float  # at a log10 of 0
    per_log10: float

    def of(self, v: Any) -> Any:
        return self.zero - self.per_log10 * FULL_LOG10 * v


USUAL_CT = CtScale(49.6, 3.61)  # of the assay in Kissler et al., PLoS Biol 19:e3001333


def log10_of(v: float) -> float:
    """It is rounded, so that a stage that ends at 5 is not found to be just below 5."""
    return round(FULL_LOG10 * v, 13)


# For each name that a function's argument can have, which of ARGUMENTS it is read from, and how.
READINGS: dict[str, tuple[str, Callable[[Any], Any] | None]] = {
    **dict.fromkeys(("v", "load", "viral_load"), ("v", None)),
    "log10": ("v", log10_of),
    "ct": ("v", USUAL_CT.of),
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


@contextlib.contextmanager
def blaming(what: str, errors: type[Exception] = InputError) -> Iterator[None]:
    """Put such `errors` down to `what`. Around users' code, give it every `Exception`."""
    try:
        yield
    except errors as error:
        raise failure(what, error) from (None if errors is InputError else error)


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


def asked_for(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names of the arguments that have no default, or else of the first."""
    if isinstance(function, Named):
        return (function.name,)
    try:
        declared = list(inspect.signature(function).parameters.values())
    except ValueError:
        raise InputError(
            f"{shown(function)} does not say what it reads. Wrap it, as in lambda v: f(v)."
        ) from None
    required = [p for p in declared if p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty]
    return tuple(p.name for p in required or declared[:1])


@dataclasses.dataclass(frozen=True)
class Named:
    """The function that gives its one argument, which a file can hold as that argument's name."""

    name: str

    def __call__(self, value: Any) -> Any:
        return value

    def __repr__(self) -> str:
        return repr(self.name)


def as_function(value: Any) -> Any:
    """A name stands for the function that reads it. Anything else is left as it is."""
    return Named(value) if isinstance(value, str) and value.isidentifier() else value


@dataclasses.dataclass(frozen=True)
class Adapted:
    """A function whose arguments, `names`, are traits or have to be worked out from ARGUMENTS.

    `variables` are those that are read from the person.
    """

    function: Callable[..., Any]
    names: tuple[str, ...]
    traits: tuple[tuple[str, Any], ...] = ()
    variables: tuple[str, ...] = ()
    ct_scale: CtScale = USUAL_CT

    @functools.cached_property
    def arguments(self) -> tuple[str, ...]:
        read = [READINGS[name][0] for name in self.names if name in READINGS]
        return tuple(dict.fromkeys([*read, "person"] if self.variables else read))

    def __call__(self, *given: Any) -> Any:
        values, known = dict(self.traits), dict(zip(self.arguments, given, strict=True))
        for name in READINGS.keys() & self.names:
            argument, convert = ("v", self.ct_scale.of) if name == "ct" else READINGS[name]
            values[name] = convert(known[argument]) if convert else known[argument]
        for name in self.variables:
            values[name] = getattr(known["person"], name)
        return self.function(*(values[name] for name in self.names))


@dataclasses.dataclass(frozen=True)
class Formula:
    """A function, and which of ARGUMENTS it takes. It cannot be called while it lacks `traits`.

    Until then, those are all the names that it is not known how to read, variables' too.
    """

    function: Callable[..., Any]
    arguments: tuple[str, ...]
    traits: tuple[str, ...] = ()

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Formula:
        if isinstance(function, Linear):
            return cls(function, ("v",))
        if isinstance(function, Adapted):
            return cls(function, function.arguments)
        adapted = Adapted(function, asked_for(function))
        is_plain = len(adapted.names) == len(adapted.arguments) and not any(
            READINGS[name][1] for name in adapted.names
        )
        traits = tuple(name for name in adapted.names if name not in READINGS)
        return cls(function if is_plain else adapted, adapted.arguments, traits)

    def for_traits(self, values: Mapping[str, Any]) -> Any:
        """What it is for people with these traits: its value, if it reads nothing else."""
        own = tuple((name, values[name]) for name in self.traits if name in values)
        variables = tuple(name for name in self.traits if name not in values)
        bound = dataclasses.replace(self.function, traits=own, variables=variables)  # type: ignore[type-var]
        if self.arguments or variables:
            return bound
        with blaming(f"The function of {' and '.join(self.traits)}", Exception):
            found = bound()
            return found if hasattr(found, "ppf") else float(found)

    def on_scale(self, ct_scale: CtScale) -> Formula:
        if not isinstance(self.function, Adapted):
            return self
        return Formula.of(dataclasses.replace(self.function, ct_scale=ct_scale))

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that it reads, if it reads nothing else. It is then each person's own number."""
        function = self.function
        is_own = isinstance(function, Adapted) and not READINGS.keys() & function.names
        return function.variables if is_own else ()  # type: ignore[attr-defined]

    def for_each(self, variables: Mapping[str, np.ndarray]) -> list[Any]:
        """Its value for each of some people, who have these `variables`."""
        adapted: Any = self.function
        traits, count = dict(adapted.traits), len(variables[adapted.variables[0]])
        columns = [
            [traits[n]] * count if n in traits else variables[n].tolist() for n in adapted.names
        ]
        return list(map(adapted.function, *columns))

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
