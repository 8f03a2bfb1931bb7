"""Refusing a change of a parameter that the rules would ignore."""

from __future__ import annotations

from typing import Any

from macro.parameters import PARAMETERS
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.paper import paper_rules
from mesa_viralsir.transitions.phase import Phase

# Each field of the paper's rules that a parameter can set, and where a transition has it.
_FIELDS = {"frequency": "pace", "density": "pace"}
_FIELDS |= {name: name for name in ("probability", "load", "switch")}


class OverruledChange(InputError):
    """The `parameter` changes on `day`, but edits have given its rule a number of its own."""

    day: float
    parameter: str


def check_change(before: Phase, after: Phase, day: float) -> None:
    old, new = before.rules.parameters, after.rules.parameters
    papers = {rule.name for rule in paper_rules(old)}
    if not after.rules.edits or _of_others(before, papers) != _of_others(after, papers):
        return
    for name in (n for n in PARAMETERS if n in new.chosen() and getattr(old, n) != getattr(new, n)):
        alone = paper_rules(old.replace(**{name: getattr(new, name)}))
        moved = [
            (one.name, field)
            for one, other in zip(paper_rules(old), alone, strict=True)
            for field in _FIELDS
            if getattr(one, field, None) != getattr(other, field, None)
        ]
        if moved and all(_values(before, *one, day) == _values(after, *one, day) for one in moved):
            error = OverruledChange(
                f"The change of {name} on day {day:g} would have no effect: the rule"
                f" {moved[0][0]!r} is removed, or has been given a {moved[0][1]} of its own. Write"
                " that edit as a Scale, or give it an end, or leave the change out."
            )
            error.day, error.parameter = day, name
            raise error


def _values(phase: Phase, rule: str, field: str, day: float) -> set[Any]:
    rows = (row for row in phase.rows if row.name == rule and row.window.end > day)
    return {getattr(row, _FIELDS[field]) for row in rows}


def _of_others(phase: Phase, papers: set[str]) -> list[Any]:
    """The numbers of the other rules, which a behaviour may have taken from the parameters."""
    rows = (row for row in phase.rows if row.name not in papers)
    numbers = (one for row in rows for one in (row.amount, row.probability, row.load, row.switch))
    return [one for one in numbers if isinstance(one, float)]
