"""The layers, traits and matrices of a scenario file from before format 3, in today's words."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from mesa_viralsir.inputs.values import two_spellings
from mesa_viralsir.model.contacts.layers import in_proportion
from mesa_viralsir.model.from_files import read_traits
from mesa_viralsir.model.traits import Mixing

Table = dict[str, Any]
# The behaviours that declare a trait, with its name and the key of its values.
_DECLARING = {"groups": ("group", "names"), "travel": ("place", "places")}


def migrate_structures(data: Table, folder: Path | None) -> None:
    """Change the parsed file `data`, so that it means what it did when it was saved."""
    _scale_layers(_tables(data.get("layers")))
    behaviours = _tables(data.get("behaviours"))
    behaviours += [rule for one in behaviours for rule in _tables(one.get("rules"))]
    values: dict[str, list[str]] = {}
    for one in behaviours:
        kind = str(one.get("kind"))
        trait, key = _DECLARING.get(kind, (str(one.get("name")), "shares"))
        if kind in ("trait", *_DECLARING) and isinstance(one.get(key), list | dict):
            values[trait] = [*dict.fromkeys([*values.get(trait, []), *map(str, one[key])])]
            if kind == "trait" and two_spellings(values[trait]):
                one["match_case"] = True
    matrices = [one for one in behaviours if one.get("kind") == "mixing" and "labels" in one]
    if isinstance(people := data.get("people"), str) and folder is not None:
        data["people"] = {"file": people, "columns": "match_case=yes"}
        if matrices:
            table, _ = read_traits(folder / people, columns="match_case=yes")
            values |= {name: column.values for name, column in table.columns.items()}
    for one in matrices:
        _relabel(one, values.get(str(one.get("name")), []))


def _tables(entries: object) -> list[Table]:
    """Anything else is left for the reader to refuse."""
    return [one for one in entries if isinstance(one, dict)] if isinstance(entries, list) else []


def _scale_layers(layers: list[Table]) -> None:
    """Shares did not have to add up to 1."""
    if not all(isinstance(one.get("share"), int | float) for one in layers):
        return
    sizes = {str(number): one["share"] for number, one in enumerate(layers)}
    if abs((total := sum(sizes.values())) - 1) > 1e-3 or max(sizes.values()) > 1:
        for one, share in zip(layers, in_proportion(sizes, 1).values(), strict=True):
            one.update(share=share, times=total)


def _relabel(matrix: Table, values: list[str]) -> None:
    """The rows whose labels were no values stood for the values left over, in order."""
    labels, size = matrix["labels"], len(values)
    if not values or not isinstance(labels, list) or len(labels) != size:
        return
    rows = Mixing("old", [[0] * size] * size, labels=labels).named_rows(values)
    spare = iter(row for row in range(size) if row not in rows)
    for value, row in zip(values, rows, strict=True):
        if row is None:
            labels[next(spare)] = value
