"""TOML as editors leave it. A repair is made only to a line that cannot be read as it stands."""

from __future__ import annotations

import difflib
import re
import tomllib
from collections.abc import Iterable
from typing import Any

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note

_CURLY = re.compile(r"[“„”]([^“”„\"\\]*)[”“]|‘([^‘’\"\\]*)’")
_ODD_NUMBER = re.compile(r"([+-]?\d+(?:[, \xa0\u202f]\d+)+|[+-]?\.\d+)(\s*(?:#.*)?)")
_NUMBER_SETTING = re.compile(r"\W*[\w-]+[\s:>→<,;-]+[-+\d.,_eE ]*\d\s*")


def parse_toml(text: str, keys: Iterable[str], guess: str = "") -> dict[str, Any]:
    """The data in `text`. `keys` tell a setting from a title, and `guess` is its encoding's."""
    if not text.strip():
        raise InputError("This file is empty.")
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError):
        data = _repaired(text, list(keys))
    if guess and not str(data).isascii():
        note(guess)
    return data


def _repaired(text: str, keys: list[str]) -> dict[str, Any]:
    lines = text.split("\n")
    if '"""' not in text and "'''" not in text:  # in which a line is not what it seems
        lines = [_repaired_line(line) for line in lines]
    first = next(number for number, line in enumerate(lines) if line.strip())
    if any("=" in line for line in lines) and _is_title(lines[first], keys):
        lines[first] = ""
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"This is not valid TOML: {error}. Write a setting as days = 30 or"
            ' engine = "counts", and begin a remark with #.'
        ) from None


def _is_valid(line: str) -> bool:
    try:
        tomllib.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def _repaired_line(line: str) -> str:
    if _is_valid(line):
        return line
    key, equals, value = (part.strip() for part in line.partition("="))
    if odd := _ODD_NUMBER.fullmatch(value):
        # Quoted, it reaches the one reader of numbers, which knows the ambiguous ones.
        value = f'"{odd[1]}"{odd[2]}'
    elif not re.search("[\"']", value.partition("#")[0]):
        value = _CURLY.sub(lambda found: f'"{found[1] or found[2] or ""}"', value)
    tidy = f"{key} {equals} {value}".strip()
    return tidy if _is_valid(tidy) else line


def _is_title(line: str, keys: list[str]) -> bool:
    """Words that set nothing, as far as anyone could tell."""
    if re.search(r"[=\[\]{}]", line) or line.lstrip().startswith("#"):
        return False
    words = re.findall(r"[^\W\d][\w-]*", line.lower())
    leading = [words[0].replace("-", "_"), "_".join(words[:2])] if words else []
    if any(difflib.get_close_matches(word[:100], keys, 1, 0.85) for word in leading):
        # Such as "population 500", but not "Population of our town".
        return len(words) > 2 and not re.search(r"[\d:\"“]", line)
    return not _NUMBER_SETTING.fullmatch(line)
