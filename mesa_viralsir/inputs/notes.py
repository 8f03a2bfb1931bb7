"""Telling users what they might not expect, where it is no reason to stop."""

from __future__ import annotations

import contextlib
import contextvars
import sys
import warnings
from collections.abc import Iterator

_collected: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("notes", default=None)


class Note(UserWarning):
    """A warning that a result may not mean what it seems to, or that an input had no effect.

    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", Note)
    """


class NoEffect(Note):
    """An input that changes nothing."""


class OtherMeaning(Note):
    """An input that has an effect, but perhaps not the one that was meant."""


def note(remark: Note | str) -> None:
    """Warn of `remark`, from the user's own line, unless `noting` is collecting."""
    collected = _collected.get()
    if collected is None:
        kind = type(remark) if isinstance(remark, Note) else Note
        warnings.warn(str(remark), kind, stacklevel=_depth_of_user())
    elif str(remark) not in collected:
        collected.append(str(remark))


@contextlib.contextmanager
def noting() -> Iterator[list[str]]:
    """Collects this thread's notes in place of warning, which the whole process would share."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def _depth_of_user() -> int:
    """Python 3.11 has no other way to make a warning point at the caller's own line."""
    frame, depth = sys._getframe(1), 1
    ours = ("macro", "mesa_viralsir", "contextlib", "functools")
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, depth = frame.f_back, depth + 1
    return depth
