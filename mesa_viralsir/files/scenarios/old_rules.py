"""The behaviours of a scenario file of format 1 or 2, in today's words."""

from __future__ import annotations

from typing import Any


def upgraded(behaviours: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The tables of `[[behaviours]]`, saying what they said then."""
    return behaviours
