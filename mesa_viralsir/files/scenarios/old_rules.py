"""The behaviours of a scenario file of format 1 or 2, in today's words.

Declarations keep the effect that they had. The library's behaviours act as they do today.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mesa_viralsir.model.columns import LEFT_COLUMN
from mesa_viralsir.model.declaration import listed
from mesa_viralsir.model.edits import OWN_LIMITS

Entry = dict[str, Any]
_OF_COMPARTMENTS = {"infectiousness", "susceptibility", "against"}
_CASES = ("I1", "I2", "H1", "H2", "E", "Severe", "Ward", "infected", "infectious", "isolated")
_TESTS = ("screening", "random-screening", "mass-testing")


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
