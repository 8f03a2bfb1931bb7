"""Contacts and people as the plain data of a scenario file, and the tables that go beside it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from mesa_viralsir.files.scenarios.behaviour_data import beside, lowered, needs_code
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.inputs.settings import settings_of
from mesa_viralsir.inputs.values import two_spellings
from mesa_viralsir.model.contacts.drawn import Households, RandomNetwork
from mesa_viralsir.model.contacts.layers import File, Layer
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.contacts.structure import ContactStructure
from mesa_viralsir.model.keywords import items
from mesa_viralsir.reading.cells import as_cell, csv_of_columns

CONTACTS_FILE, PEOPLE_FILE = "contacts.csv", "people.csv"
_PEOPLE_WITH_CASES = {"file": PEOPLE_FILE, "columns": "match_case=yes"}
Columns = list[tuple[str, np.ndarray]]


def _networks(structure: ContactStructure) -> dict[str, tuple[str, Network]]:
    """By layer, with the name of each one's file. A layer's own name may not suit a file."""
    return {
        name: (f"contacts-{number}.csv" if name else CONTACTS_FILE, layer.contacts)
        for number, (name, layer) in enumerate(structure.layers.items(), 1)
        if isinstance(layer.contacts, Network)
    }


def file_names(structure: ContactStructure) -> list[str]:
    names = [name for name, _ in _networks(structure).values()]
    return names if structure.people is None else [*names, PEOPLE_FILE]


def tables(structure: ContactStructure) -> dict[str, str]:
    """The text of each file that must lie beside the scenario file, by name."""
    return {name: csv_of_columns(one) for name, one in table_columns(structure, as_cell).items()}


def table_columns(structure: ContactStructure, cell: Callable[[str], str]) -> dict[str, Columns]:
    """The columns of those files, with each text as `cell` spells it."""

    def cells(values: Iterable[Any]) -> np.ndarray:
        return np.array([cell(str(value)) for value in values], object)

    found = {name: _edge_list(one, cells(one.ids)) for name, one in _networks(structure).values()}
    if table := structure.people:
        traits = ((name, cells(one.values)[one.codes]) for name, one in table.columns.items())
        found[PEOPLE_FILE] = [("id", cells(table.ids)), *traits]
    return found


def _edge_list(network: Network, ids: np.ndarray) -> Columns:
    """It reads back as this network. A self-loop keeps someone who has no edge."""
    (first, second, weights), alone = network.edges(), np.flatnonzero(np.diff(network.starts) == 0)
    return [
        ("source", ids[np.append(first, alone)]),
        ("target", ids[np.append(second, alone)]),
        ("weight", np.append(weights, np.zeros(len(alone))).astype(object)),
    ]


def to_data(structure: ContactStructure) -> dict[str, Any]:
    def one(name: str, contacts: Any) -> dict[str, Any]:
        if isinstance(contacts, Network):
            return {"file": _networks(structure)[name][0]}
        if isinstance(contacts, RandomNetwork):
            return dataclasses.asdict(contacts)
        if isinstance(contacts, Households):
            sizes: Any = contacts.sizes
            how = {"sizes": {str(k): v for k, v in sizes.items()}} if sizes else {"by": contacts.by}
            return {"kind": contacts.kind} | how
        return {} if contacts is None else {"python": True}

    data: dict[str, Any] = {}
    if table := structure.people:
        has_cases = any(two_spellings(column.values) for column in table.columns.values())
        data["people"] = _PEOPLE_WITH_CASES if has_cases else PEOPLE_FILE
    if "" not in structure.layers:
        for name, layer in structure.layers.items():
            size = {"share": layer.share} | ({} if layer.times == 1 else {"times": layer.times})
            data.setdefault("layers", []).append({"name": name} | size | one(name, layer.contacts))
        return data
    entry = one("", structure.contacts)
    if "python" in entry:
        return data | {"python": ["contacts"]}
    return data | ({"contacts": entry.get("file", entry)} if entry else {})


def from_data(
    values: dict[str, Any], folder: Path | None, code: ContactStructure | None
) -> dict[str, Any]:
    """The keywords `contacts` and `people`, for the keys of those names and `layers`."""
    found = {}
    if "layers" in values and "contacts" in values:
        raise InputError("Give contacts or [[layers]], not both.")
    if "contacts" in values:
        found["contacts"] = _contacts(values["contacts"], "", folder, code)
    if "layers" in values:
        found["contacts"] = layers = {}
        for entry in items(values["layers"]):
            entry = lowered(entry) if isinstance(entry, dict) else {}
            name, share = entry.pop("name", None), entry.pop("share", None)
            if not isinstance(name, str) or name in layers:
                raise InputError("Each of [[layers]] needs a name of its own.")
            times = entry.pop("times", 1)
            contacts = _contacts(entry, name, folder, code) if entry else None
            layers[name] = Layer(contacts, share, times)
    is_ours = values.get("people") in (PEOPLE_FILE, _PEOPLE_WITH_CASES)
    if is_ours and folder is None and code and code.people is not None:
        found["people"] = code.people
    elif "people" in values:
        found["people"] = _file(values["people"], folder, "people")
    return found


def _file(value: Any, folder: Path | None, what: str) -> File:
    given = value if isinstance(value, dict) else {"file": value}
    options = named(f"{what} setting", given, ("file", "columns", "encoding", "sheet", "id"))
    return File(beside(folder, options.pop("file", None), what), **options)


def _contacts(value: Any, layer: str, folder: Path | None, code: ContactStructure | None) -> Any:
    if not isinstance(value, str | dict):
        raise InputError(f"contacts must be a file's name or a table, not {shown(value)}.")
    entry: dict[str, Any] = {"file": value} if isinstance(value, str) else lowered(value)
    if entry.get("python"):
        own = code.layers[layer].contacts if code and layer in code.layers else None
        return own if callable(own) else needs_code(f"the layer {layer}")
    if "file" in entry:
        name, network = (_networks(code) if code else {}).get(layer, ("", None))
        is_known = folder is None and network and name == entry["file"]
        return network if is_known else _file(entry, folder, "contacts")
    kinds = (*settings_of(RandomNetwork)["kind"].choices, Households.kind)
    if choose("kind of contacts", entry.get("kind", "random"), kinds) == Households.kind:
        del entry["kind"]
        return Households(**named("households setting", entry, ("sizes", "by")))
    return RandomNetwork(**named("contacts setting", entry, settings_of(RandomNetwork)))
