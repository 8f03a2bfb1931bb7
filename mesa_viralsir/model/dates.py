"""Dates in place of days, in changes and behaviours. They wait for a fit to say when day 0 is."""

from __future__ import annotations

import dataclasses
import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import DatedDay
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.model.edits import Replace


def _parts(item: Any) -> Mapping[Any, Any]:
    """Where a date can be. A list is never looked into, as it may hold years of daily values."""
    if isinstance(item, tuple):
        return dict(enumerate(item))
    if isinstance(item, Replace):
        return item.arguments
    if isinstance(item, Behaviour) and dataclasses.is_dataclass(item):
        return {f.name: getattr(item, f.name) for f in dataclasses.fields(item) if f.init}
    return item if isinstance(item, dict) else {}


def dates_in(item: Any) -> Iterator[dt.date]:
    """Those of a change, a behaviour or a tuple of them."""
    for part in _parts(item).values():
        if isinstance(part, DatedDay):
            yield part.date
        elif isinstance(part, tuple | dict | Behaviour):
            yield from dates_in(part)


def counted_from(start: dt.date, item: Any) -> Any:
    """`item`, with the number of days since `start` in place of each date."""
    if isinstance(item, DatedDay):
        if item.date < start:
            raise InputError(
                f"The scenario has the date {item}, which is before day 0, {start}. Give an earlier"
                " start, or 0 for what holds from the beginning."
            )
        return float((item.date - start).days)
    if not any(dates_in(item)):
        return item
    parts = {name: counted_from(start, part) for name, part in _parts(item).items()}
    if isinstance(item, tuple):
        return tuple(parts.values())
    if isinstance(item, Replace):
        return Replace(item.name, **parts)
    return parts if isinstance(item, dict) else dataclasses.replace(item, **parts)
