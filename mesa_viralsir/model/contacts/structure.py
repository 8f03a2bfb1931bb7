"""Who there is, and who can meet whom: a scenario's contacts and its table of people, joined."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.values import UNKNOWN
from mesa_viralsir.model import from_files
from mesa_viralsir.model.contacts.drawn import Households, RandomNetwork, cliques
from mesa_viralsir.model.contacts.layers import Crowd, File, Layer, Places, in_proportion
from mesa_viralsir.model.contacts.network import Network, id_order
from mesa_viralsir.model.contacts.trait_table import TraitTable

MAX_LAYERS = 20


class Ties(NamedTuple):
    """One run's. A layer is a `Network`, a function of a person, or None if it is well mixed."""

    layers: dict[str, Any]
    households: dict[str, np.ndarray]  # each person's, in the layers that have them


class ContactStructure:
    """`contacts` is as `Scenario` has it, and `layers` the same by name, with "" for no layers.

    `ids` is None where people are just numbered. `people` has any traits that tables give them.
    """

    def __init__(self, contacts: Any, people: Any) -> None:
        self.reports: list[str] = []
        self._offered: list[TraitTable] = []
        self.graphs: list[tuple[nx.Graph, Network]] = []  # any that were given, and their copies
        self.layers = layers = self._layers(contacts)
        table = self._table(people)
        self.has_table = table is not None
        networks = [one.contacts for one in layers.values() if isinstance(one.contacts, Network)]
        self.ids = _everyone(networks, table)
        for name, one in layers.items():
            if isinstance(one.contacts, Network):
                layers[name] = dataclasses.replace(one, contacts=one.contacts.among(self.ids or ()))
        self.contacts = layers[""].contacts if "" in layers else layers
        self.shares = {name: (one.share or 0) * one.times for name, one in layers.items()}
        self.people = self._joined(table, networks)
        for layer in self.layers.values():
            if isinstance(layer.contacts, Households) and layer.contacts.by is not None:
                self.members_by(layer.contacts.by)

    def __deepcopy__(self, memo: dict[int, Any]) -> ContactStructure:
        return self  # it never changes

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"graphs": []}

    def equals(self, other: ContactStructure) -> bool:
        if self.people is None or other.people is None:
            return self.layers == other.layers and self.people is other.people
        return self.layers == other.layers and self.people.equals(other.people)

    @property
    def is_well_mixed(self) -> bool:
        return all(layer.contacts is None for layer in self.layers.values())

    @property
    def tied(self) -> dict[str, str]:
        """The layers in which people cannot meet just anyone, with any words for a place's rate."""
        own = {name: one.contacts for name, one in self.layers.items() if one.contacts is not None}
        own = {name: one for name, one in own.items() if not getattr(one, "is_everyone", False)}
        return {name: getattr(one, "rate_in_words", "") for name, one in own.items()}

    @property
    def is_closed(self) -> bool:
        """Whether there are networks, on which nobody can be born."""
        networks = (Network, RandomNetwork, Households)
        return any(isinstance(layer.contacts, networks) for layer in self.layers.values())

    def ties(self, population: int, seed: int) -> Ties:
        """Each layer's own draw does not depend on which others there are."""
        ties = Ties({}, {})
        for name, layer in self.layers.items():
            digest = hashlib.sha256(f"{seed} {name}".encode()).digest()
            own, contacts = int.from_bytes(digest[:4], "little"), layer.contacts
            if isinstance(contacts, RandomNetwork):
                contacts = contacts.build(population, own)
            elif isinstance(contacts, Households):
                by = contacts.by
                homes = contacts.members(population, own) if by is None else self.members_by(by)
                ties.households[name], contacts = homes, cliques(homes)
            ties.layers[name] = contacts if name in self.tied else None
        return ties

    def members_by(self, name: str) -> np.ndarray:
        """Each person's household, where the column `name` says who lives together."""
        if self.people is None:
            raise InputError(
                f"Households by {shown(name)} need a table of people with that column."
            )
        if name not in self.people.columns:
            raise unknown("column of the table of people", name, self.people.columns)
        values, codes = self.people.columns[name]
        return np.where(np.array(values)[codes] == UNKNOWN, -1, codes)

    def _layers(self, contacts: Any) -> dict[str, Layer]:
        if not isinstance(contacts, Mapping):
            found = self._contacts(contacts)
            if not isinstance(found, dict):
                return {"": Layer(found, 1)}
            parts = in_proportion({name: one.weights.sum() for name, one in found.items()}, 1)
            contacts = {name: Layer(one, parts[name]) for name, one in found.items()}
        if not 0 < len(contacts) <= MAX_LAYERS:
            raise InputError(f"Contacts can have 1 to {MAX_LAYERS} layers, not {len(contacts):,}.")
        given = {
            name: one if isinstance(one, Layer) else Layer(one) for name, one in contacts.items()
        }
        shares = [one.share for one in given.values() if one.share is not None]
        left = (1 - sum(shares)) / max(len(given) - len(shares), 1)
        if left <= 1e-9 and len(shares) < len(given):
            raise InputError(
                "The layers' shares leave nothing for those without one. Give each its own."
            )
        if abs(left) > 1e-3 and len(shares) == len(given):
            raise InputError(
                f"The layers' shares add up to {sum(shares):.4g}, and must add up to 1. For more or"
                " fewer contacts, change contact_rate, or give a layer times=."
            )
        layers = {}
        for name, one in given.items():
            if not isinstance(name, str) or not name.strip() or not name.isprintable():
                raise InputError(f"A layer needs a name, not {shown(name)}.")
            if isinstance(found := self._contacts(one.contacts), dict):
                raise InputError(f"The layer {name!r} has layers of its own. Give its file alone.")
            layers[name] = Layer(found, left if one.share is None else one.share, one.times)
        return layers

    def _contacts(self, contacts: Any) -> Any:
        is_ready = isinstance(contacts, Network | RandomNetwork | Households)
        if contacts is None or is_ready or callable(contacts):
            return contacts
        if isinstance(contacts, str | Path | pd.DataFrame):
            contacts = File(contacts)
        if isinstance(contacts, File):
            return self._read(contacts)
        if isinstance(contacts, nx.Graph):
            self.graphs.append((contacts, Network.of(contacts)))
            return self.graphs[-1][1]
        if isinstance(contacts, Crowd | Places):
            raise InputError(
                f"{type(contacts).__name__} is for the contacts of an Epidemic, in your own model."
            )
        raise InputError(
            "contacts must be a networkx graph, a file's path, a DataFrame, a RandomNetwork,"
            f" Households, a function of a person or a dict of layers, not {shown(contacts)}."
        )

    def _read(self, file: File) -> Network | dict[str, Network]:
        if file.id is not None:
            raise InputError("id is for a table of people. For contacts, give columns.")
        found, traits, report = from_files.read_networks(file.source, **file.options)
        self.reports.append(report)
        if traits is not None:
            self._offered.append(traits)
        return found

    def _table(self, people: Any) -> TraitTable | None:
        if people is None or isinstance(people, TraitTable):
            return people
        if isinstance(people, pd.DataFrame) and people.attrs.get("joined"):
            return TraitTable.of(people)
        if not isinstance(people, File | str | Path) and isinstance(people, nx.Graph):
            people = pd.DataFrame({"id": node, **its} for node, its in people.nodes(data=True))
        file = people if isinstance(people, File) else File(people)
        table, report = from_files.read_traits(file.source, **file.options)
        self.reports.append(report)
        return table

    def _joined(self, table: TraitTable | None, networks: list[Network]) -> TraitTable | None:
        tables = [one for one in (table, *self._offered) if one is not None]
        if not tables or self.ids is None:
            return None
        if table is not None and networks:
            met = {str(person) for one in networks for person in one.ids}
            self._report_strangers({*map(str, table.ids)}, met)
        joined = TraitTable(self.ids, {})
        for one in tables:
            for name, column in one.among(self.ids).columns.items():
                joined.columns.setdefault(name, column)
        return joined

    def _report_strangers(self, listed: set[str], met: set[str]) -> None:
        def some(ids: set[str]) -> str:
            return ", ".join(sorted(ids, key=id_order)[:5]) + (", …" if len(ids) > 5 else "")

        if not listed & met:
            raise InputError(
                f"No id in the table of people ({some(listed)}) is in the contacts ({some(met)})."
                " Check that both use the same ids, and that the right columns are read."
            )
        if strangers := met - listed:
            note(
                f"{len(strangers):,} in the contacts are not in the table of people, so their"
                f" traits are {UNKNOWN!r}: {some(strangers)}."
            )
        if alone := listed - met:
            self.reports.append(
                f"{len(alone):,} in the table of people have no contacts: {some(alone)}."
            )


def structure_of(
    contacts: Any, people: Any, columns: Any, encoding: str | None
) -> ContactStructure:
    """From the keywords of a `Scenario`, of which the last two say how to read the first two."""

    def is_file(source: Any) -> bool:
        return isinstance(source, str | Path | File | pd.DataFrame)

    def read_with(source: Any, **options: Any) -> Any:
        options = {name: value for name, value in options.items() if value is not None}
        if not (options and is_file(source)):
            return source
        return dataclasses.replace(source if isinstance(source, File) else File(source), **options)

    if columns is not None and not is_file(contacts):
        raise InputError("columns says how to read a contacts file, and none is given with it.")
    if encoding is not None and not (is_file(contacts) or is_file(people)):
        raise InputError(
            "encoding says how to read a contacts or people file, and none is given with it."
        )
    if isinstance(contacts, ContactStructure):
        return contacts
    return ContactStructure(
        read_with(contacts, columns=columns, encoding=encoding),
        read_with(people, encoding=encoding),
    )


def _everyone(networks: list[Network], table: TraitTable | None) -> Sequence[Hashable] | None:
    if len(networks) == 1 and table is None:
        return networks[0].ids
    groups = [*([] if table is None else [table.ids]), *(one.ids for one in networks)]
    by_text = {str(person): person for group in groups for person in group}
    return sorted(by_text.values(), key=id_order) or None
