"""What a model is asked to be, while a user's function or subclass is making it.

`twins`, `sweep` and the page vary a scenario, but such a function builds its own, and may know
nothing of theirs. So they leave their request here. The first epidemic that the function makes
takes what the request changes, and keeps the rest, whose functions may belong to that very model.
"""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import mesa

from mesa_viralsir.agents.closures import captured_by, function_name, functions_in
from mesa_viralsir.agents.revisable import Revisable
from mesa_viralsir.files.scenarios.numbers import numbers_of
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.maker import Maker


@dataclasses.dataclass
class Request:
    """Without a `wanted` scenario, the function's `own` is only being looked at."""

    wanted: Revisable | None = None
    track: Any = None
    own: Revisable | None = None
    made: Any = None


_request: contextvars.ContextVar[Request | None] = contextvars.ContextVar("request", default=None)


@contextlib.contextmanager
def asking(request: Request | None) -> Iterator[None]:
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def _open_request() -> Request | None:
    request = _request.get()
    return request if request and request.made is None else None


def as_asked(own: Revisable, seed: int | None = None) -> Revisable:
    """The seeded scenario that a model with these `own` arguments is to run.

    If it has no seed it gets that one, or else a new one.
    """
    request = _open_request()
    if request is not None:
        request.own = own
    if request is None or request.wanted is None:
        return own.replace(seed=seed).seeded() if own.seed is None else own
    return with_changes(own, request.wanted).seeded()


def track_or(own: Any) -> Any:
    request = _open_request()
    return request.track if request and own is None else own


def adopt(epidemic: Any) -> bool:
    """Returns whether this is the epidemic that was asked for."""
    if request := _open_request():
        request.made = epidemic
    return request is not None


def with_changes(own: Revisable, wanted: Revisable, maker: Maker | None = None) -> Revisable:
    """`own`, changed as `wanted` is from the scenario that its maker gave at first."""
    first = wanted.maker.first
    values: dict[str, Any]
    values = {n: v for n, v in own.given.items() if n in wanted.given or n not in first.given}
    values |= {n: v for n, v in wanted.given.items() if n not in first.given or v != first.given[n]}
    if wanted.behaviours != first.behaviours:
        values["behaviours"] = _afresh(wanted.behaviours, first.behaviours, own.behaviours)
    elif "behaviours" in own.given:  # `given` may differ by a preset's own, which the rules do not
        values["behaviours"] = own.given["behaviours"]
    values["contacts"] = (own if wanted.structure.equals(first.structure) else wanted).structure
    values["maker"] = dataclasses.replace(maker or wanted.maker, first=own)
    return own.of(values)


def _afresh(
    wanted: Sequence[Behaviour], first: Sequence[Behaviour], fresh: Sequence[Behaviour]
) -> list[Behaviour]:
    """`wanted`, with what the function made `first` replaced by what it has made now."""
    theirs = [one for one in wanted if one not in first]
    for one in theirs:
        _check_detached(one)
    edited = [k for k, one in enumerate(first) if one not in wanted]
    is_alike = [one.kind for one in first] == [one.kind for one in fresh]
    if is_alike and all([*numbers_of(first[k])] == [*numbers_of(fresh[k])] for k in edited):
        return [one if one in theirs else fresh[first.index(one)] for one in wanted]
    if edited:
        raise InputError(
            f"{first[edited[0]].kind} has been edited or removed, and now the model makes its"
            " behaviours differently. Give the model's own arguments first, and edit afterwards."
        )
    return [*fresh, *theirs]


def _check_detached(behaviour: Any) -> None:
    for function in functions_in(behaviour):
        if any(isinstance(value, mesa.Model) for _, value in captured_by(function, True)):
            raise InputError(
                f"{behaviour.kind} cannot be varied, since its function {function_name(function)!r}"
                " refers to one particular model. Let the function take the argument model."
            )
