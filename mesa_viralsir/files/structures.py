"""Files of contacts and people, as the model's own networks and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir.files import reading
from mesa_viralsir.files.reading.sources import Source
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.trait_table import TraitTable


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


def read_traits(source: Source, **options: Any) -> tuple[TraitTable, str]:
    """The table of people, and how it was read."""
    found = reading.read_people(source, **options)
    return TraitTable.of(found.table), found.report
