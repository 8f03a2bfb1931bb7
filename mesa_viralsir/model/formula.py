"""Users' functions: what they read, and what to say when they fail."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import inspect
import itertools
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


# For each name that a function's argument can have, which of ARGUMENTS it is read from.
READINGS = dict.fromkeys(("v", "load", "viral_load", "log10", "ct"), "v")
READINGS |= {"days_infected": "person"} | {name: name for name in ARGUMENTS[1:]}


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
    if isinstance(function, Named | Linear):  # a signature is slow to read
        return (getattr(function, "name", "v"),)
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
class Formula:
    """A function, and the `names` of its arguments. It cannot be called while it lacks `traits`."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    bound: tuple[tuple[str, Any], ...] = ()  # the traits that it has been given
    of_person: tuple[str, ...] = ()  # the variables, which are read from the person
    ct_scale: CtScale = USUAL_CT

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Formula:
        return function if isinstance(function, Formula) else cls(function, asked_for(function))

    @property
    def traits(self) -> tuple[str, ...]:
        """The names that it is not yet known how to read, variables' too."""
        if self.bound or self.of_person:
            return ()
        return tuple(name for name in self.names if name not in READINGS)

    def for_traits(self, values: Mapping[str, Any]) -> Any:
        """What it is for people with these traits: its value, if it reads nothing else."""
        bound = tuple((name, values[name]) for name in self.traits if name in values)
        variables = tuple(name for name in self.traits if name not in values)
        formula = dataclasses.replace(self, bound=bound, of_person=variables)
        if formula.arguments:
            return formula
        with blaming(f"The function of {' and '.join(self.traits)}", Exception):
            found = formula()
            return found if hasattr(found, "ppf") else float(found)

    def on_scale(self, ct_scale: CtScale) -> Formula:
        return dataclasses.replace(self, ct_scale=ct_scale) if "ct" in self.names else self

    @functools.cached_property
    def arguments(self) -> tuple[str, ...]:
        """Those of ARGUMENTS that it needs."""
        read = [READINGS[name] for name in self.names if name in READINGS]
        return tuple(dict.fromkeys([*read, "person"] if self.of_person else read))

    @property
    def variables(self) -> tuple[str, ...]:
        """Those that it reads, if it reads nothing else. It is then each person's own number."""
        return () if READINGS.keys() & self.names else self.of_person

    def for_each(self, variables: Mapping[str, np.ndarray]) -> list[Any]:
        """Its value for each of some people, who have these `variables`."""
        columns = {name: itertools.repeat(value) for name, value in self.bound}
        own = (columns.get(name) or variables[name].tolist() for name in self.names)
        return list(map(self.function, *own))

    @property
    def tabular(self) -> bool:
        """Whether it depends on the load alone."""
        return self.arguments == ("v",)

    @functools.cached_property
    def daily(self) -> bool:
        """Whether it is one number for everyone, for a whole day."""
        return bool(self.arguments) and not self.traits and {*self.arguments} <= {"day", "today"}

    @functools.cached_property
    def _places(self) -> list[int]:
        """Of its arguments in ARGUMENTS, unless one has to be worked out."""
        is_plain = {*self.names} <= {*ARGUMENTS, "load", "viral_load"}
        return [ARGUMENTS.index(READINGS[name]) for name in self.names] if is_plain else []

    def at(self, known: tuple[Any, ...]) -> Any:
        """`known` is as many of ARGUMENTS as it needs, in their order."""
        places = self._places
        if len(places) == 1:
            return self.function(known[places[0]])
        if places:
            return self.function(*[known[place] for place in places])
        return self.function(*[self._read(name, known) for name in self.names])

    def _read(self, name: str, known: tuple[Any, ...]) -> Any:
        if name in ("log10", "ct"):
            return log10_of(known[0]) if name == "log10" else self.ct_scale.of(known[0])
        if name == "days_infected" or name in self.of_person:
            return getattr(known[1], name)
        if name in READINGS:
            return known[ARGUMENTS.index(READINGS[name])]
        return dict(self.bound)[name]

    def __call__(self, *known: Any) -> Any:
        return self.at(known)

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
