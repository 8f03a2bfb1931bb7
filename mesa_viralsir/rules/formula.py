"""Users' functions: what they read, and what to say when they fail."""

from __future__ import annotations

import dataclasses
import inspect
import traceback
from collections.abc import Callable
from typing import Any

import cloudpickle

from macro.inputs import InputError, shown

_CONTEXT = ("person", "other", "model")


class RuleError(InputError):
    """A rule or behaviour that is wrong or failed. The message names it."""


def failure(what: str, error: Exception) -> InputError:
    """`error` from users' code, as an error that names `what` ran it and where it arose."""
    if isinstance(error, RuleError):
        return error
    if isinstance(error, InputError):
        return RuleError(f"{what}: {error}")
    frame = traceback.extract_tb(error.__traceback__)[-1]
    hint = ""
    if isinstance(error, AttributeError) and isinstance(error.obj, float):
        hint = " The function was given the load: name its argument person or model to get those."
    where = f"{frame.filename}, line {frame.lineno}"
    return RuleError(f"{what} failed with {type(error).__name__}: {error} ({where}).{hint}")


def in_unit_range(what: str, value: Any, v: float) -> float:
    """`value`, which a function returned at load `v`, if it lies in [0, 1]."""
    if value is None or not 0 <= value <= 1:
        raise InputError(f"its {what} is {shown(value)} at load {v:.4g}; it must be from 0 to 1.")
    return float(value)


@dataclasses.dataclass(frozen=True)
class Formula:
    """A function and the arguments it asks for: `person`, `other`, `model`, or else the load."""

    function: Callable[..., float]
    arguments: tuple[str, ...]

    @classmethod
    def of(cls, function: Callable[..., float]) -> Formula:
        try:
            declared = list(inspect.signature(function).parameters.values())
        except ValueError:  # some built-ins have no signature
            return cls(function, ("v",))
        positional = [p for p in declared if p.kind <= p.POSITIONAL_OR_KEYWORD]
        required = [p for p in positional if p.default is p.empty]
        if not required and declared:
            return cls(function, ("v",))
        arguments = tuple(p.name if p.name in _CONTEXT else "v" for p in required)
        if arguments.count("v") > 1:
            names = ", ".join(p.name for p in required)
            raise InputError(
                f"a function takes ({names}), but only one argument can be the load."
                " Name the others person, other or model."
            )
        return cls(function, arguments)

    @property
    def tabular(self) -> bool:
        """Whether it depends on the load alone."""
        return self.arguments == ("v",)

    def __call__(self, v: float, person: Any = None, other: Any = None, model: Any = None) -> float:
        known = {"v": v, "person": person, "other": other, "model": model}
        return self.function(*[known[name] for name in self.arguments])


@dataclasses.dataclass(frozen=True)
class Decay:
    """v ← (1 − share)·v. The scheduler can apply this one to many people at once."""

    share: float

    def __call__(self, v: float) -> float:
        return (1 - self.share) * v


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
