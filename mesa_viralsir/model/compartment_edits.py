"""Applying each `Replace` of a compartment."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from mesa_viralsir.inputs.errors import InputError, unknown
from mesa_viralsir.inputs.notes import Note, OtherMeaning
from mesa_viralsir.model.compartments import ROLES, Compartment, is_role
from mesa_viralsir.model.declaration import EVERYONE, Declared, check_where
from mesa_viralsir.model.edits import SUSCEPTIBILITY, Replace, has_plain_limits, replaced
from mesa_viralsir.model.formula import blaming, failure
from mesa_viralsir.model.roles import WEIGHTS, Override, Roles
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.windows import ALWAYS, Window


def edited_roles(
    subgroups: Subgroups,
    edits: Sequence[Declared],
    scales: Sequence[Declared],
    rules: Sequence[str],
) -> Roles:
    """The compartments and roles after `edits`, and `scales` of the susceptibility.

    The names of `rules` are for hints alone.
    """
    names = [compartment.name for compartment in subgroups.compartments]
    for edit in edits:
        if edit.item.name not in names and not is_role(subgroups.compartments, edit.item.name):
            error = unknown("rule or compartment", edit.item.name, [*rules, *names, *ROLES])
            raise failure(edit.blame, error)
    by_name = [edit for edit in edits if edit.item.name in names]
    factors = [_factor(subgroups, one) for one in scales if one.item.by != 1]
    named = _applied(subgroups, by_name, None, [] if len(by_name) < len(edits) else factors)
    return named if len(by_name) == len(edits) else _applied(subgroups, edits, named, factors)


def _factor(subgroups: Subgroups, declared: Declared) -> Override:
    scale = declared.item
    with blaming(scale.title):
        subgroups.matching(scale.where)
        if callable(scale.by) or not has_plain_limits(scale) or declared.trigger is not None:
            raise InputError(
                "it takes a number or a function of traits, with where, start and end alone, and"
                " no trigger. For more, scale the rules of infection."
            )
    limits = (scale.where, None, Window.of(scale), declared.origin)
    return Override(EVERYONE, SUSCEPTIBILITY, scale.by, *limits, is_scale=True)


def notes_on_precedence(roles: Roles, edits: Sequence[Declared]) -> Iterator[Note]:
    """A later number for everyone does not undo an earlier one for some, as one might expect."""
    limited: set[tuple[int, str]] = set()
    for edit in (one.item for one in edits):
        compartments = (roles.named or roles).compartments(edit.name)
        reached = {(k, n) for k in compartments for n in WEIGHTS.values() if n in edit.fields}
        if _is_limited(roles.subgroups, edit):
            limited |= reached
        elif reached & limited:
            compartment, number = min(reached & limited)
            yield OtherMeaning(
                f"The {number} of {roles.subgroups.compartments[compartment].name!r} is replaced"
                " for some people or days, and later for all. The limited number still holds"
                " where it applies. To multiply both, use a Scale."
            )


def _applied(
    subgroups: Subgroups, edits: Sequence[Declared], named: Roles | None, factors: list[Override]
) -> Roles:
    compartments = {one.name: one for one in subgroups.compartments}
    overrides: list[tuple[Any, Override]] = []  # each with the name of any base
    judge, editors = named or Roles(subgroups, ()), dict[str, list[str]]()
    relative: dict[tuple[str, str], tuple[str, Override]] = {}  # for everyone, and not yet undone
    bases: dict[str, Declared] = {}
    for declared in edits:
        edit: Replace = declared.item
        fields = {name: value for name, value in edit.fields.items() if name != "against"}
        base = fields.pop("relative_to", None) if fields.keys() & WEIGHTS.values() else None
        with blaming(declared.blame):
            if edit.other or edit.layer:
                raise InputError("other and layer limit an edit of a contact, not a compartment.")
            if base is not None:
                if base not in list(compartments):
                    raise unknown("compartment", base, compartments)
                bases[base] = declared
            if _is_limited(subgroups, edit):
                overrides += [(base, one) for one in _overrides(judge, declared, fields)]
                continue
            # Limited numbers hold over such an edit anyway, so they need not decide whom it picks.
            plain = judge.subgroups.compartments
            picked = [plain[k].name for k in Roles(judge.subgroups, ()).compartments(edit.name)]
            for name in picked:
                # It gets a new susceptibility through its base, and must not get it twice.
                own = fields.keys() - {"susceptibility"}
                through_base = compartments[name].relative_to in picked
                values = {n: fields[n] for n in own} if through_base else fields
                compartments[name] = replaced(compartments[name], values)
                for number in values.keys() & WEIGHTS.values():
                    editors.setdefault(name, []).append(declared.origin)
                    relative.pop((name, number), None)
                    if base is not None:
                        value, limits = getattr(compartments[name], number), (None, None, ALWAYS)
                        override = Override(name, number, value, *limits, declared.origin)
                        relative[name, number] = base, override
    edited = subgroups.with_compartments(compartments.values())
    index = {one.name: number for number, one in enumerate(edited.compartments)}
    based = [one._replace(base=index.get(base)) for base, one in (*relative.values(), *overrides)]
    roles = Roles(edited, [*based, *factors], named, editors)
    picked_by = (judge.compartments(one.name) for one in based if one.base is not None)
    multiples = {judge.subgroups.compartments[k].name for each in picked_by for k in each}
    for base, declared in bases.items():
        if compartments[base].relative_to or base in multiples:
            cause = InputError(f"relative_to names {base!r}, which is itself relative to another.")
            raise failure(declared.blame, cause)
    return roles


def _is_limited(subgroups: Subgroups, edit: Replace) -> bool:
    check_where("against", against := edit.fields.get("against"))
    for_all = subgroups.matching(edit.where).all() and not against
    subgroups.matching(against)
    return not for_all or edit.window != ALWAYS


def _overrides(judge: Roles, declared: Declared, fields: dict[str, object]) -> list[Override]:
    edit: Replace = declared.item
    checked, against = replaced(Compartment(edit.name), fields), edit.fields.get("against")
    if against and fields.keys() != {"susceptibility"}:
        raise InputError("against can limit only susceptibility.")
    if fields.keys() - WEIGHTS.values():
        raise InputError(
            "during, start, end and where can limit only infectiousness and susceptibility."
        )
    picked = (judge.subgroups.compartments[number] for number in judge.compartments(edit.name))
    if checked.infectiousness and not all(compartment.infected for compartment in picked):
        raise InputError(f"{edit.name!r} must be declared with infected=True to be infectious.")
    limits = (edit.where, against, edit.window, declared.origin)
    return [Override(edit.name, number, getattr(checked, number), *limits) for number in fields]
