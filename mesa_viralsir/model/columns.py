"""The columns that a model's results have."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from macro.integration import COUNTERS, series_columns
from mesa_viralsir.inputs.errors import InputError, unknown
from mesa_viralsir.model.formula import failure
from mesa_viralsir.model.jumps import Contact, Jump
from mesa_viralsir.model.traits import Trait

LEFT_COLUMN = "left"
STANDARD_COUNTERS = (*COUNTERS, LEFT_COLUMN)
Rule = Jump | Contact
ValuesOf = Callable[[Rule, str], list[Any]]  # all that a rule's field can be, after the edits
Splits = dict[str, tuple[str, dict[str, Any]]]  # for a new column, the one it splits and for whom


def totals_of(added: Iterable[Rule], values_of: ValuesOf) -> dict[str, list[str]]:
    """Each added rule that moves people gets a running total, or one for each name that it has."""
    found: dict[str, list[str]] = {}
    for rule in added:
        if any(values_of(rule, "target") + values_of(rule, "becomes")):
            names = (rule.name if one is True else one for one in values_of(rule, "column") if one)
            found[rule.name] = list(dict.fromkeys([*found.get(rule.name, ()), *names]))
    return found


def counters_of(
    totals: dict[str, list[str]], rules: Iterable[Rule], values_of: ValuesOf
) -> list[str]:
    """The standard running totals, the rules' own, and those of the named supplies."""
    jumps = (rule for rule in rules if isinstance(rule, Jump))
    supplies = dict.fromkeys(name for rule in jumps for name in values_of(rule, "supply") if name)
    return [*STANDARD_COUNTERS, *(name for own in totals.values() for name in own), *supplies]


def splits_of(traits: Iterable[Trait]) -> Splits:
    return {
        f"{column}_{value}": (column, {trait.name: value})
        for trait in traits
        for column in trait.columns
        for value in trait.shares
    }


def all_columns(
    living: Sequence[str],
    counters: Sequence[str],
    flags: Sequence[str],
    splits: Splits,
    roles: Sequence[str],
) -> list[str]:
    plain = series_columns(living, counters)
    columns = [*plain, *flags, *splits, *roles]
    for name in columns:
        if ["replicate", *columns].count(name) > 1:
            raise InputError(f"{name!r} names a column of the results. Choose another name.")
    for column, _ in splits.values():
        if column not in plain[1:]:
            raise failure("Trait", unknown("column", column, plain[1:]))
    return columns
