"""The behaviours, layers and traits of a scenario file of format 1 or 2, in today's words.

Declarations keep the effect that they had. The library's behaviours act as they do today.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.values import two_spellings
from mesa_viralsir.model.contacts.layers import in_proportion
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.edits import OWN_LIMITS
from mesa_viralsir.model.from_files import read_traits
from mesa_viralsir.model.keywords import items
from mesa_viralsir.model.rules import LEFT_COLUMN
from mesa_viralsir.model.traits import Mixing

Entry = dict[str, Any]
_OF_COMPARTMENTS = {"infectiousness", "susceptibility", "against"}
_CASES = ("I1", "I2", "H1", "H2", "E", "Severe", "Ward", "infected", "infectious", "isolated")
_TESTS = ("screening", "random-screening", "mass-testing")
# The behaviours that declare a trait, with its name and the key of its values.
_DECLARING = {"groups": ("group", "names"), "travel": ("place", "places")}
_APART = "in_quarantine"  # as a trait called quarantine would hide the method of a person


def upgraded(behaviours: list[Entry]) -> list[Entry]:
    """The tables of `[[behaviours]]`, saying what they said then."""
    entries = [_lowered(entry) for entry in behaviours]
    for entry in of_kind(entries, "replace"):
        _set_own_limits(entry)
    for rule in of_kind(entries, "jump", "contact"):
        column = rule.get("column", True)
        if (rule.get("name") if column is True else column) == LEFT_COLUMN:
            rule["column"] = f"{LEFT_COLUMN} by rule"
    _name_disease_deaths(entries)
    _leave_densities_alone(entries)
    forms = _forms_kept_apart(entries)
    return [*forms, *entries, *_deaths_in_isolation(entries), *_no_leaks(entries)]


def _lowered(entry: Any) -> Any:
    """A copy. What is not a valid table is left for the reader to refuse."""
    if not isinstance(entry, dict) or len({key.lower() for key in entry}) < len(entry):
        return entry
    copy = {key.lower(): value for key, value in entry.items()}
    return copy | {"rules": [*map(_lowered, listed(copy["rules"]))]} if "rules" in copy else copy


def of_kind(entries: list[Entry], *kinds: str) -> list[Entry]:
    """Of these kinds, or else of any. Those within triggers too."""
    tables = [one for one in entries if isinstance(one, dict)]
    tables += [one for table in tables for one in table.get("rules", ()) if isinstance(one, dict)]
    return [t for t in tables if not kinds or str(t.get("kind")).lower().replace("_", "-") in kinds]


def contacts_in(entries: list[Entry]) -> list[Any]:
    """The names of the rules that are contacts."""
    own = [one.get("name") for one in of_kind(entries, "contact")]
    return list(dict.fromkeys(own if _is_removed(entries, "infection") else ["infection", *own]))


def isolated_in(entries: list[Entry]) -> list[Any]:
    """The names that pick the isolated."""
    return ["H1", "H2", "isolated", *_flagged(entries, "isolated")]


def _flagged(entries: list[Entry], *flags: str) -> list[Any]:
    """The names of the file's own compartments that have any of these."""
    return [one.get("name") for one in of_kind(entries, "compartment") if any(map(one.get, flags))]


def _is_removed(entries: list[Entry], name: str) -> bool:
    return any(
        one.get("name") == name and not one.get("where") for one in of_kind(entries, "remove")
    )


def _set_own_limits(edit: Entry) -> None:
    """`start`, `end`, `other` and `layer` were fields of the rule."""
    if not edit.keys() & _OF_COMPARTMENTS:
        for new, old in OWN_LIMITS.items():
            if old in edit:
                edit[new] = edit.pop(old)
            if "unset" in edit:
                edit["unset"] = [new if name == old else name for name in listed(edit["unset"])]


def _name_disease_deaths(entries: list[Entry]) -> None:
    """A way out that only cases took was a death from the disease."""
    cases = [*_CASES, *_flagged(entries, "infected", "infectiousness")]
    moves = [move for rule in of_kind(entries, "jump", "contact") for move in _moves(rule)]
    for exit in (one for one in of_kind(entries, "compartment") if one.get("alive") is False):
        if all(source in cases for source, target in moves if target == exit.get("name")):
            exit.setdefault("disease_death", True)


def _moves(rule: Entry) -> Iterator[tuple[Any, Any]]:
    sources = listed(rule.get("meets" if of_kind([rule], "contact") else "source"))
    return zip(sources, listed(rule.get("target")) * len(sources), strict=False)


def _by_density(entries: list[Entry]) -> list[Entry]:
    return [one for one in of_kind(entries, "jump") if listed(one.get("density", "own")) != ["own"]]


def _leave_densities_alone(entries: list[Entry]) -> None:
    """A matrix did not weigh a density, and what reads the infector cannot."""
    if _by_density(entries):
        for entry in of_kind(entries, "mixing"):
            entry.setdefault("rule", contacts_in(entries))
        for entry in of_kind(entries, "variant", "load-dependent-transmission"):
            entry.setdefault("routes", contacts_in(entries))


def _forms_kept_apart(entries: list[Entry]) -> list[Entry]:
    """`relative_to` only multiplied a susceptibility, as it still does in a Replace."""
    forms = [one for one in of_kind(entries, "compartment") if "relative_to" in one]
    names, edits = [one.get("name") for one in forms], []
    for form in forms:
        name, base = form.get("name"), form["relative_to"]
        if base in names or any(one.get("relative_to") == name for one in forms):
            continue  # a Replace cannot say a chain of them
        own = {"kind": "replace", "name": name, "susceptibility": form.get("susceptibility", 0)}
        edits.append(own | {"relative_to": form.pop("relative_to")})
        for edit in (one for one in of_kind(entries, "replace") if "susceptibility" in one):
            if edit.get("name") == name:
                edit.setdefault("relative_to", base)
            elif edit.get("name") in ("susceptible", "alive", "*"):  # it reached only the base
                limits = {key: edit[key] for key in edit.keys() - {"name", *_OF_COMPARTMENTS}}
                limits |= {"against": edit["against"]} if "against" in edit else {}
                entries.insert(entries.index(edit) + 1, limits | edits[-1])
    return edits


def _deaths_in_isolation(entries: list[Entry]) -> list[Entry]:
    """Whoever a file's own rule isolated was at risk in H1 and H2."""
    own = [
        r for r in of_kind(entries, "jump", "contact", "replace") if r.get("name") != "isolation"
    ]
    isolates = any(to in isolated_in(entries) for rule in own for to in listed(rule.get("target")))
    if not isolates or _is_removed(entries, "disease death") or of_kind(entries, *_TESTS):
        return []
    return [{"kind": "replace", "name": "disease death", "after_isolation": False}]


def _no_leaks(entries: list[Entry]) -> Iterator[Entry]:
    """The role "infectious" left out the isolated, whatever their infectiousness."""
    numbers = (
        one for one in of_kind(entries, "compartment", "replace") if one.get("infectiousness")
    )
    leaks = any(one.get("name") in ["infected", *isolated_in(entries)] for one in numbers)
    if not leaks or of_kind(entries, "imperfect-isolation"):
        return
    for rule in of_kind(entries, "contact", "replace"):
        if listed(rule.get("source")) == ["infectious"] and rule.get("name") in contacts_in(
            entries
        ):
            yield {"kind": "scale", "name": rule.get("name"), "by": 0, "source": "isolated"}
    for rule in _by_density(entries):
        if listed(rule.get("density")) == ["infectious"]:
            yield {"kind": "scale", "name": rule.get("name"), "by": 0, "meets": "isolated"}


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
