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
    for entry in _of(entries, "replace"):
        _set_own_limits(entry)
    for rule in _of(entries, "jump", "contact"):
        if LEFT_COLUMN in (
            rule.get("column"),
            rule.get("column", True) is True and rule.get("name"),
        ):
            rule["column"] = f"{LEFT_COLUMN} by rule"
    _name_disease_deaths(entries)
    _leave_densities_alone(entries)
    return [
        *_forms_kept_apart(entries),
        *entries,
        *_deaths_in_isolation(entries),
        *_no_leaks(entries),
    ]


def _lowered(entry: Any) -> Any:
    """A copy. What is not a valid table is left for the reader to refuse."""
    if not isinstance(entry, dict) or len({key.lower() for key in entry}) < len(entry):
        return entry
    copy = {key.lower(): value for key, value in entry.items()}
    return copy | {"rules": [*map(_lowered, listed(copy["rules"]))]} if "rules" in copy else copy


def _of(entries: list[Entry], *kinds: str) -> list[Entry]:
    """Those within triggers too."""
    tables = [one for one in entries if isinstance(one, dict)]
    tables += [one for table in tables for one in table.get("rules", ()) if isinstance(one, dict)]
    return [one for one in tables if str(one.get("kind")).lower().replace("_", "-") in kinds]


def _flagged(entries: list[Entry], *flags: str) -> list[Any]:
    """The names of the file's own compartments that have any of these."""
    return [one.get("name") for one in _of(entries, "compartment") if any(map(one.get, flags))]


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
    for exit in (one for one in _of(entries, "compartment") if one.get("alive") is False):
        sources = [
            source
            for rule in _of(entries, "jump", "contact")
            for source, target in _moves(rule)
            if target == exit.get("name")
        ]
        if all(source in cases for source in sources):
            exit.setdefault("disease_death", True)


def _moves(rule: Entry) -> Iterator[tuple[Any, Any]]:
    sources = listed(rule.get("meets" if _of([rule], "contact") else "source"))
    targets = listed(rule.get("target"))
    return zip(sources, targets * len(sources), strict=False)


def _by_density(entries: list[Entry]) -> list[Entry]:
    return [one for one in _of(entries, "jump") if listed(one.get("density", "own")) != ["own"]]


def _leave_densities_alone(entries: list[Entry]) -> None:
    """A matrix did not weigh a density, and what reads the infector cannot."""
    names = [one.get("name") for one in _of(entries, "contact")]
    is_removed = any(one.get("name") == "infection" for one in _removals(entries))
    contacts = list(dict.fromkeys(names if is_removed else ["infection", *names]))
    if _by_density(entries):
        for entry in _of(entries, "mixing"):
            entry.setdefault("rule", contacts)
        for entry in _of(entries, "variant", "load-dependent-transmission"):
            entry.setdefault("routes", contacts)


def _removals(entries: list[Entry]) -> list[Entry]:
    return [one for one in _of(entries, "remove") if not one.get("where")]


def _forms_kept_apart(entries: list[Entry]) -> list[Entry]:
    """`relative_to` only multiplied a susceptibility, as it still does in a Replace."""
    forms = [one for one in _of(entries, "compartment") if "relative_to" in one]
    names, edits = [one.get("name") for one in forms], []
    for form in forms:
        name, base = form.get("name"), form["relative_to"]
        if base in names or any(one.get("relative_to") == name for one in forms):
            continue  # a Replace cannot say a chain of them
        own = {"kind": "replace", "name": name, "susceptibility": form.get("susceptibility", 0)}
        edits.append(own | {"relative_to": form.pop("relative_to")})
        for edit in (one for one in _of(entries, "replace") if "susceptibility" in one):
            if edit.get("name") == name:
                edit.setdefault("relative_to", base)
            elif edit.get("name") in ("susceptible", "alive", "*"):  # it reached only the base
                limits = {key: edit[key] for key in edit.keys() - {"name", *_OF_COMPARTMENTS}}
                limits |= {"against": edit["against"]} if "against" in edit else {}
                entries.insert(entries.index(edit) + 1, limits | edits[-1])
    return edits


def _deaths_in_isolation(entries: list[Entry]) -> list[Entry]:
    """Whoever a file's own rule isolated was at risk in H1 and H2."""
    isolated = ["H1", "H2", "isolated", *_flagged(entries, "isolated")]
    rules = (
        one for one in _of(entries, "jump", "contact", "replace") if one.get("name") != "isolation"
    )
    isolates = any(target in isolated for one in rules for target in listed(one.get("target")))
    is_removed = any(one.get("name") == "disease death" for one in _removals(entries))
    if not isolates or is_removed or _of(entries, *_TESTS):
        return []
    return [{"kind": "replace", "name": "disease death", "after_isolation": False}]


def _no_leaks(entries: list[Entry]) -> list[Entry]:
    """The role "infectious" left out the isolated, whatever their infectiousness."""
    isolated = ["H1", "H2", "isolated", "infected", *_flagged(entries, "isolated")]
    numbers = (one for one in _of(entries, "compartment", "replace") if one.get("infectiousness"))
    if _of(entries, "imperfect-isolation") or not any(
        one.get("name") in isolated for one in numbers
    ):
        return []
    sides = {"source": _of(entries, "contact", "replace"), "density": _by_density(entries)}
    contacts = ["infection", *(one.get("name") for one in _of(entries, "contact"))]
    return [
        {"kind": "scale", "name": rule.get("name"), "by": 0, side: "isolated"}
        for field, side in (("source", "source"), ("density", "meets"))
        for rule in sides[field]
        if listed(rule.get(field)) == ["infectious"]
        if field == "density" or rule.get("name") in contacts
    ]
