"""What users are told of a mistake, and finding the name that they meant."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause.

    >>> from macro import Parameters
    >>> try:
    ...     Parameters(load_rise=2)
    ... except InputError as error:
    ...     print(error)
    load_rise must be between 0 and 1, not 2.
    """

    def within(self, place: object) -> InputError:
        """The same mistake, with the place where it was found in front."""
        return InputError(f"{place}: {self}")


class SettingName(NamedTuple):
    """A setting as a message mentions it. `label` is its name on a slider, if that is known."""

    name: str
    label: str = ""


class BehaviourKind(NamedTuple):
    """The behaviour whose settings a message is about."""

    name: str


Part = str | SettingName | BehaviourKind | None


class SettingError(InputError):
    """A mistake in settings. It keeps their names apart, so that a page can show its own labels.

    The message is its `parts` joined. A part that is None stands for a value that was left empty.
    """

    def __init__(self, *parts: Part) -> None:
        super().__init__(joined(*parts))
        self.parts = parts

    def within(self, place: object) -> SettingError:
        return SettingError(f"{place}: ", *self.parts)


def joined(*parts: Part) -> str:
    return "".join(part.name if isinstance(part, tuple) else str(part) for part in parts)


def shown(value: object) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(value.item() if hasattr(value, "item") and not hasattr(value, "__len__") else value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(what: str, name: object, options: Iterable[str]) -> InputError:
    """The error for a name that is not among `options`, with the nearest one."""
    by_lower = {option.lower(): option for option in options}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1)
    hint = f"Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    if nearest and composed(name) == composed(by_lower[nearest[0]]):
        hint += " The two look alike, but their accents are stored differently."
    hint = hint or f"Choose from: {', '.join(by_lower.values())}."
    return InputError(f"Unknown {what} {shown(name)}. {hint}")


def composed(text: object) -> str:
    """As text, with each accent joined to its letter: some systems save them apart."""
    return unicodedata.normalize("NFC", str(text))


def choose(what: str, name: object, options: Iterable[str]) -> str:
    """The option that `name` spells, whatever its letter case, hyphens or underscores."""

    def plain(text: object) -> str:
        return re.sub(r"[-_\s]+", "_", composed(text).strip().lower())

    options = list(options)
    for option in sorted(options, key=lambda option: option != name):
        if plain(option) == plain(name):
            return option
    raise unknown(what, name, options)


def named(what: str, values: Mapping[str, T], options: Iterable[str]) -> dict[str, T]:
    """`values` under their proper names."""
    if not isinstance(values, Mapping):
        raise InputError(f"Expected {what}s as name = value pairs, not {shown(values)}.")
    options = list(options)
    result: dict[str, T] = {}
    for name, value in values.items():
        proper = choose(what, name, options)
        if proper in result:
            raise InputError(f"The {what} {proper!r} is given twice.")
        result[proper] = value
    return result
