"""The phrases that reports and refusals share."""

from __future__ import annotations

import contextlib
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from mesa_viralsir.inputs.errors import InputError, shown


class FileError(InputError):
    """A refusal whose message already names its file."""


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def left_out(number: int, what: str) -> str:
    return f"{counted(number, what)} left out" if number else ""


def listed(items: Iterable[object], most: int = 8) -> str:
    texts = [shown(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def option(name: str, value: str, typed_as: str = "") -> str:
    """An option as it is typed on the command line, and in Python or TOML."""
    return f'{flag(typed_as or name, value)} (in Python or TOML, {name}="{value}")'


def argument(name: str, value: str) -> str:
    """Likewise, for an option that no scenario file has."""
    return f'{flag(name, value)} (in Python, {name}="{value}")'


def flag(name: str, value: str) -> str:
    return f"--{name} {shlex.quote(value)}"


def ask(ambiguity: str, *answers: tuple[str, str], typed_as: str = "columns") -> InputError:
    """The refusal that states `ambiguity`, with the `columns` option for each (case, value).

    `typed_as` is the flag that sets that option for this file on the command line.
    """
    (case, value), *others = answers
    rest = "".join(f" {case}, add {flag(typed_as, value)}." for case, value in others)
    return InputError(f"{ambiguity} {case}, add {option('columns', value, typed_as)}.{rest}")


@contextlib.contextmanager
def naming(source: object) -> Iterator[None]:
    """Makes sure that a refusal says which file it is about."""
    name = str(Path(source)) if isinstance(source, str | Path) else "the DataFrame"
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{name}: {error}") from None


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into a refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"it is not a text file or {kind} that can be read: {cause}.") from None
