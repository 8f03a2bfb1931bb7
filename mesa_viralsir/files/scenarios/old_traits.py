"""The layers, traits and matrices of a scenario file of format 1 or 2, in today's words."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from mesa_viralsir.files.scenarios.old_rules import Entry, contacts_in, isolated_in, of_kind
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.values import two_spellings
from mesa_viralsir.model.contacts.layers import in_proportion
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.from_files import read_traits
from mesa_viralsir.model.keywords import items
from mesa_viralsir.model.traits import Mixing

# The behaviours that declare a trait, with its name and the key of its values.
_DECLARING = {"groups": ("group", "names"), "travel": ("place", "places")}
_APART = "in_quarantine"  # as a trait called quarantine would hide the method of a person


def migrate_structures(data: Entry, folder: Path | None) -> None:
    """Change the parsed file `data`, so that it means what it did when it was saved."""
    _scale_layers(of_kind(items(data.get("layers"))))
    entries, values = data["behaviours"], dict[str, list[str]]()
    for one in of_kind(entries, "trait", *_DECLARING):
        trait, key = _DECLARING.get(one["kind"], (str(one.get("name")), "shares"))
        if isinstance(one.get(key), list | dict):
            values[trait] = [*dict.fromkeys([*values.get(trait, []), *map(str, one[key])])]
            if key == "shares" and two_spellings(values[trait]):
                one["match_case"] = True
    matrices = [one for one in of_kind(entries, "mixing") if "labels" in one]
    if isinstance(people := data.get("people"), str) and folder is not None:
        data["people"] = {"file": people, "columns": "match_case=yes"}
        if matrices:
            table, _ = read_traits(folder / people, columns="match_case=yes")
            values |= {name: column.values for name, column in table.columns.items()}
    for one in matrices:
        _relabel(one, values.get(str(one.get("name")), []))
    entries += [*_quarantine(data), *_false_positives(data)]


def _scale_layers(layers: list[Entry]) -> None:
    """Shares did not have to add up to 1."""
    if not all(isinstance(one.get("share"), int | float) for one in layers):
        return
    sizes = {str(number): one["share"] for number, one in enumerate(layers)}
    if abs((total := sum(sizes.values())) - 1) > 1e-3 or max(sizes.values()) > 1:
        for one, share in zip(layers, in_proportion(sizes, 1).values(), strict=True):
            one.update(share=share, times=total)


def _relabel(matrix: Entry, values: list[str]) -> None:
    """The rows whose labels were no values stood for the values left over, in order."""
    labels, size = matrix["labels"], len(values)
    if not values or not isinstance(labels, list) or len(labels) != size:
        return
    rows = Mixing("old", [[0] * size] * size, labels=labels).named_rows(values)
    spare = iter(row for row in range(size) if row not in rows)
    for value, row in zip(values, rows, strict=True):
        if row is None:
            labels[next(spare)] = value


def _naming(data: object, trait: str) -> Iterator[Entry]:
    """The tables within `data` that give `trait` a value, however deep."""
    if isinstance(data, dict) and isinstance(data.get(trait), str | list):
        yield data
    for part in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _naming(part, trait)


def _quarantine(data: Entry) -> Iterator[Entry]:
    """Tracing declared this trait. It still keeps people apart, but the traced do not get it."""
    entries = data["behaviours"]
    matrices = [one for one in of_kind(entries, "mixing") if one.get("name") == "quarantine"]
    tables = [*_naming(data, "quarantine")]
    if not (of_kind(entries, "contact-tracing") and (tables or matrices)):
        return
    for table in tables:
        table[_APART] = table.pop("quarantine")
    for matrix in matrices:
        matrix["name"] = _APART
    yield {"kind": "trait", "name": _APART, "shares": {"no": 1, "yes": 0}, "apart": "yes"}
    isolated = ["*", "alive", "infected", *isolated_in(entries)]
    for rule in of_kind(entries):
        read = [value for key, value in rule.items() if key not in ("becomes", "rules")]
        values = [listed(one[_APART]) for one in _naming(read, _APART)]
        if not values or rule.get("name") in contacts_in(entries):
            continue  # the traced take no part in a contact, whichever value they have
        is_of_free = not any(source in isolated for source in listed(rule.get("source")))
        if of_kind([rule], "jump") and is_of_free and values == [["no"]]:
            rule["unless_apart"] = True
        else:
            note(
                f"{rule.get('name')!r} reads the trait quarantine, which traced contacts no longer"
                " get. It now treats them as free. In Python, a rule can read person.kept_apart."
            )


def _false_positives(data: Entry) -> Iterator[Entry]:
    """All who wait for a result are now "positive", so a second trait says whose is false."""
    waiting = {"positive", "false positive"}
    tables = [t for t in _naming(data, "test") if waiting & {*map(str, listed(t["test"]))}]
    if not (tables and of_kind(data["behaviours"], "mass-testing")):
        return
    for table in tables:
        old = {*map(str, listed(table["test"]))}
        new = sorted(old - waiting | {"positive"})
        table["test"] = new if len(new) > 1 else "positive"
        if old == {"positive"} or old <= {"false positive", "isolated in error"}:
            table["verdict"] = "right" if "positive" in old else "wrong"
        elif not waiting <= old:
            note(f"The values {sorted(old)} of test now take in all who wait for a result.")
    yield {"kind": "trait", "name": "verdict", "shares": {"right": 1, "wrong": 0}}
    for rule, result in [("mass test", "right"), ("false positive", "wrong")]:
        becomes = {"test": "positive", "verdict": result}
        yield {"kind": "replace", "name": rule, "becomes": becomes}
