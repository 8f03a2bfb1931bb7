"""Reading the files that declarations and contacts name, into the model's own plain data."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from mesa_viralsir import reading
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.trait_table import TraitTable
from mesa_viralsir.reading.sources import Source

Reader = TypeVar("Reader", bound=Callable[..., Any])
_keepers: list[Callable[..., Any]] = []


@contextlib.contextmanager
def kept_by(keeper: Callable[..., Any]) -> Iterator[None]:
    """Meanwhile `keeper(reader, source, ...)` answers for each file, as a browser can read none."""
    _keepers.append(keeper)
    try:
        yield
    finally:
        _keepers.remove(keeper)


def _keepable(reader: Reader) -> Reader:
    @functools.wraps(reader)
    def read(*arguments: Any, **options: Any) -> Any:
        if _keepers:
            return _keepers[-1](reader, *arguments, **options)
        return reader(*arguments, **options)

    return read  # type: ignore[return-value]


read_matrix = _keepable(reading.read_matrix)
read_series = _keepable(reading.read_series)
read_shares = _keepable(reading.read_shares)


@_keepable
def read_networks(
    source: Source, **options: Any
) -> tuple[Network | dict[str, Network], TraitTable | None, str]:
    """The network or its layers, any traits that the file gives, and how it was read."""
    found = reading.read_contacts(source, **options)
    traits = None if found.traits is None else TraitTable.of(found.traits)
    if found.layers is None:
        return Network(found.ids, found.first, found.second, found.weights), traits, found.report
    layers = {
        str(name): Network(found.ids, found.first[its], found.second[its], found.weights[its])
        for name in found.layers.categories
        for its in [np.asarray(found.layers == name)]
    }
    return layers, traits, found.report


@_keepable
def read_traits(source: Source, **options: Any) -> tuple[TraitTable, str]:
    """The table of people, and how it was read."""
    found = reading.read_people(source, **options)
    return TraitTable.of(found.table), found.report
