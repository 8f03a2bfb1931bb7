"""The files that this program has read as data, which nothing that it saves may replace."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

from mesa_viralsir.inputs.errors import InputError

_read: set[tuple[int, ...]] = set()


def _identity(path: Path) -> tuple[int, ...]:
    """The same through any link or spelling of the path, until the file is changed."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def remember_input(path: Path) -> None:
    with contextlib.suppress(OSError, ValueError):  # its reader says what is wrong
        _read.add(_identity(path))


def is_input(path: Path) -> bool:
    return path.is_file() and _identity(path) in _read


def check_not_input(path: Path) -> None:
    if is_input(path):
        raise InputError(f"{path} was read as an input, and is never replaced. Save elsewhere.")


@contextlib.contextmanager
def own_inputs() -> Iterator[None]:
    """For one command, to which it does not matter what others have read."""
    before = set(_read)
    _read.clear()
    try:
        yield
    finally:
        _read.clear()
        _read.update(before)
