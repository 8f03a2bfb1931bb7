"""The one resolution of declarations into transitions.

For each rule, time is cut wherever an edit or a role begins or ends, and people and layers are cut
by the limits of its edits. Each piece gets the fields that hold in it, and is turned into rows.
Pieces that come out the same are joined again, so an edit that changes no value leaves no trace.
"""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.contacts.layers import layers_of
from mesa_viralsir.model.declaration import VALUES, Declared
from mesa_viralsir.model.edits import Remove, Replace, replaced
from mesa_viralsir.model.formula import Formula, blaming, traits_read_by
from mesa_viralsir.model.jumps import PACES, Contact
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import Window, intervals, switch_days
from mesa_viralsir.transitions.own_numbers import check_course
from mesa_viralsir.transitions.rows import RowMaker
from mesa_viralsir.transitions.transition import NO_TRAITS_YET, RuleId, Supply, Transition


class _Piece(NamedTuple):
    """A rule as it is for some strata."""

    rule: Any
    strata: np.ndarray
    origins: tuple[str, ...]
    fields: dict[str, Any]  # that edits set
    pool: int = 0  # for a supply: 0, or from 1 up where an edit gave these people their own


def resolve(maker: RowMaker) -> tuple[list[Transition], list[Transition]]:
    """The rows that can act, and those with no strength or nobody to act on. All are checked."""
    rules, (acting, idle) = maker.rules, _all_rows(maker)
    # Where isolation leads by default depends on the other rules.
    if rising := _leading_to_i1(rules, acting, maker.isolates_to):
        maker.isolates_to |= dict.fromkeys(rising, rules.index("H1"))
        acting, idle = _all_rows(maker)
    check_course(rules, acting, idle)
    return acting, idle


def _leading_to_i1(rules: Rules, rows: list[Transition], isolates_to: dict[int, int]) -> set[int]:
    open_ = {k for k in isolates_to if not rules.compartments[k].isolates_to}
    compartment, found = rules.subgroups.compartment, set()
    for row in (row for row in rows if open_ and row.partners is None):
        rises = row.actors & (compartment[row.target] == rules.index("I1"))
        found |= open_ & {*compartment[rises].tolist()}
    return found


def _all_rows(maker: RowMaker) -> tuple[list[Transition], list[Transition]]:
    acting, idle, namesakes = [], [], collections.Counter[str]()
    for declared in maker.rules.jumps:
        id = RuleId(declared.item.name, namesakes[declared.item.name])
        namesakes[id.name] += 1
        with blaming(f"Rule {id.name!r}"):
            rows = [*map(maker.multipliers.attached_to, _rows_of_rule(maker, declared, id))]
            strong = _strong(rows)
            _check_paces(strong)
        acting += _with_waiting(strong)
        idle += [row for row in rows if row not in strong]
    _check_shared_supplies([*acting, *idle])
    return acting, idle


def _rows_of_rule(maker: RowMaker, declared: Declared, id: RuleId) -> list[Transition]:
    edits = [one for one in maker.rules.edits if one.item.name == id.name]
    unedited, days = maker.rows(declared, 0), maker.switch_days(declared.item)
    rank = _rank(unedited[0]) if unedited else ()
    if not (edits or days or _traits_read_by(declared.item)):
        return [dataclasses.replace(row, rule=id, rank=rank) for row in unedited]
    finished: list[Transition] = []
    running: dict[Hashable, Transition] = {}
    for interval in intervals(sorted({*days, *_cuts(declared, edits)})):
        now: dict[Hashable, Transition] = {}
        for row in _rows_by_those_met(maker, declared, edits, interval.start):
            window, origins = interval, row.origins
            if before := running.pop(key := _content(row), None):
                window = Window(before.window.start, interval.end)
                origins = _joined(before.origins, origins)
            now[key] = dataclasses.replace(row, rule=id, rank=rank, window=window, origins=origins)
        finished += running.values()
        running = now
    return [*finished, *running.values()]


def _cuts(declared: Declared, edits: list[Declared]) -> list[float]:
    """Every day on which the rule or an edit of it begins or ends."""
    windows = [Window.of(declared.item)]
    for edit in (one.item for one in edits if isinstance(one.item, Replace)):
        days = {name: day for name, day in edit.rule_fields.items() if name in Window._fields}
        own = replaced(declared.item, {"start": 0, "end": None} | days)
        windows += [edit.window, Window.of(own)]
    return switch_days(windows)


def _rows_by_those_met(
    maker: RowMaker, declared: Declared, edits: list[Declared], time: float
) -> Iterator[Transition]:
    """The rows of that time, for each layer and each class of those met that edits set apart."""
    rules, subgroups = maker.rules, maker.rules.subgroups
    others = [getattr(one.item, "other", None) for one in edits]
    layers = [getattr(one.item, "layer", None) for one in edits]
    if not any([*others, *layers]):
        yield from _rows_within(maker, declared, edits, time)
        return
    if not isinstance(declared.item, Contact):
        raise InputError("a Replace of it has other or layer, which only a contact has.")
    classes, class_of = np.unique([*map(subgroups.matching, others)], axis=1, return_inverse=True)
    for layer in rules.layers:
        in_layer = [layer in layers_of(rules.layers, wanted) for wanted in layers]
        alike: dict[Hashable, tuple[list[Transition], Any]] = {}
        for number, reaches in enumerate(classes.T):
            own = list(itertools.compress(edits, reaches & in_layer))
            rows = [r for r in _rows_within(maker, declared, own, time) if r.layer == layer]
            first, met = alike.get(key := frozenset(map(_content, rows)), (rows, False))
            alike[key] = first, met | (class_of.ravel() == number)
        for rows, met in alike.values():
            members = met[subgroups.stratum]
            for row in rows:
                limits = {"partners": row.partners & members, "meeting": row.meeting * members}
                yield dataclasses.replace(row, part=int(met.argmax()), **limits)


def _rows_within(
    maker: RowMaker, declared: Declared, edits: list[Declared], time: float
) -> Iterator[Transition]:
    """The rows in force then. Those that differ only in their strata are joined."""
    alike: dict[Hashable, tuple[Transition, np.ndarray]] = {}
    for piece in _pieces(maker.rules, declared, edits, time):
        for row in maker.rows(declared._replace(item=piece.rule), time):
            if not row.window.holds(time):
                continue
            pace = dataclasses.replace(row.supply, pool=piece.pool) if row.supply else row.pace
            row = dataclasses.replace(row, pace=pace, origins=piece.origins)
            first, strata = alike.get(key := _content(row), (row, piece.strata))
            origins = _joined(first.origins, row.origins)
            alike[key] = dataclasses.replace(first, origins=origins), strata | piece.strata
    for row, strata in alike.values():
        yield row if strata.all() else _limited(row, strata[maker.rules.subgroups.stratum])


def _pieces(rules: Rules, declared: Declared, edits: list[Declared], time: float) -> list[_Piece]:
    pieces = [_Piece(declared.item, rules.subgroups.matching(None), (declared.origin,), {})]
    for one in edits:
        edit, strata = one.item, rules.subgroups.matching(one.item.where)
        if isinstance(edit, Remove) and not edit.where:
            continue  # it has made way for this rule
        if isinstance(edit, Replace) and not edit.window.holds(time):
            continue
        before, pieces = pieces, []
        for piece in before:
            if (others := piece.strata & ~strata).any():
                pieces.append(piece._replace(strata=others))
            if isinstance(edit, Replace) and (reached := piece.strata & strata).any():
                is_paced = bool(edit.fields.keys() & PACES)
                pool = _pool(rules, edit, edits) if is_paced else piece.pool
                origins = _joined(piece.origins, (one.origin,))
                kept = {n: v for n, v in piece.fields.items() if not (is_paced and n in PACES)}
                pieces.append(_Piece(piece.rule, reached, origins, kept | edit.rule_fields, pool))
    return [each for piece in pieces for each in _for_each_value(rules, piece)]


def _traits_read_by(rule: Any) -> dict[str, tuple[str, ...]]:
    """For each field that is a function of traits."""
    read = {name: traits_read_by(getattr(rule, name, None)) for name in VALUES}
    return {name: traits for name, traits in read.items() if traits}


def _for_each_value(rules: Rules, piece: _Piece) -> Iterator[_Piece]:
    """A function of traits is as if it were written out for each of their values."""
    # The fields are set together, so that no step on the way has to be a valid rule.
    rule = replaced(piece.rule, piece.fields) if piece.fields else piece.rule
    subgroups = rules.subgroups
    if not (read := _traits_read_by(rule)):
        yield piece._replace(rule=rule)
        return
    combinations = subgroups.combinations(_joined(*read.values()))
    if "per_day" in read:
        raise InputError("per_day is for a whole supply, so it cannot be a function of traits.")
    for values in combinations:
        strata = piece.strata & subgroups.matching(values)
        if (strata & subgroups.matching(rule.where)).any():
            given = subgroups.as_read(values)
            fields = {name: Formula.of(getattr(rule, name)).for_traits(given) for name in read}
            yield piece._replace(rule=dataclasses.replace(rule, **fields), strata=strata)


def _pool(rules: Rules, edit: Replace, edits: list[Declared]) -> int:
    """A pool's number picks its random numbers, so it goes by whom it serves, not by its place."""

    def served(edit: Replace) -> tuple[bytes, Window]:
        return rules.subgroups.matching(edit.where).tobytes(), edit.window

    if edit.fields.get("per_day") is None or rules.subgroups.matching(edit.where).all():
        return 0
    replacements = (one.item for one in edits if isinstance(one.item, Replace))
    own = [one for one in replacements if "per_day" in one.fields]
    own = [one for one in own if not rules.subgroups.matching(one.where).all()]
    return 1 + sorted({*map(served, own)}).index(served(edit))


def _limited(row: Transition, members: np.ndarray) -> Transition:
    if row.arrives:
        raise InputError(NO_TRAITS_YET)
    meeting = None if row.meeting is None else row.meeting[members[row.actor_subgroups]]
    weight = row.weight * np.append(members, False)
    return dataclasses.replace(row, actors=row.actors & members, weight=weight, meeting=meeting)


def _content(row: Transition) -> Hashable:
    """All that a row does, apart from when."""
    movers = np.append(row.movers, False) | row.arrives
    arrays = (row.weight, row.target[movers[:-1]], row.partners, row.meeting)
    numbers = (row.pace, row.probability, row.load, row.switch, row.column, row.inherits)
    marks = (None if one is None else one.tobytes() for one in arrays)
    return row.layer, row.after_isolation, row.unless_apart, *numbers, *marks


def _rank(row: Transition) -> tuple[Any, ...]:
    numbers = (one if isinstance(one, float) else math.inf for one in (row.amount, row.probability))
    return (*row.window, *numbers, row.actors.tobytes(), row.target[row.movers].tobytes())


def _joined(*origins: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(itertools.chain(*origins)))


def _strong(rows: list[Transition]) -> list[Transition]:
    """Those that matter. A wait or dose that fails is used up, so it may if others can act."""
    coming_up = [
        row
        for row in rows
        if row.amount and row.share and row.weight.any() and not row.window.is_empty
        if row.meeting is None or row.meeting.any()
        if row.density is None or row.density.weights is None or any(row.density.weights)
    ]
    # The doses of a named supply are counted, and lost to other rules, even if none ever acts.
    ever_acts = any(row.probability or (row.supply and row.supply.name) for row in coming_up)
    return [row for row in coming_up if row.probability or (ever_acts and (row.wait or row.supply))]


def _check_paces(rows: list[Transition]) -> None:
    for one, other in itertools.combinations((row for row in rows if row.partners is None), 2):
        sorts = {(type(row.pace), row.wait and row.wait.law) for row in (one, other)}
        if len(sorts) > 1 and (one.actors & other.actors).any():
            raise InputError(
                "a Replace for some days can change the mean of a wait, but not its shape, nor one"
                " of frequency, wait and per_day to another. Give each its own rule and days."
            )
        at_once = one.window.overlaps(other.window)
        supplies: list[Supply] = [row.supply for row in (one, other) if row.supply]
        if at_once and len({*supplies}) == 2 and supplies[0].pool == supplies[1].pool:
            raise InputError(
                "a Replace with where splits this supply into parts with different starts or"
                " orders. Give those people a per_day of their own in that Replace."
            )


def _check_shared_supplies(rows: list[Transition]) -> None:
    def scaled_by(row: Transition, days: Window) -> collections.Counter[Hashable]:
        found = ((f.by, f.window.within(days), f.trigger) for f in row.factors if not f.personal)
        return collections.Counter(one for one in found if not one[1].is_empty)

    shared = [(row, row.supply) for row in rows if row.supply and row.supply.is_shared]
    for (one, supply), (other, its) in itertools.combinations(shared, 2):
        days = one.window.within(other.window)
        if supply.name != its.name or one.rule == other.rule or days.is_empty:
            continue
        both = f"The rules {one.name!r} and {other.name!r} share the supply {supply.name!r}, so"
        if (one.actors & other.actors).any():
            raise InputError(f"{both} they must pick different people.")
        is_alike = supply == its and scaled_by(one, days) == scaled_by(other, days)
        if not is_alike and one.actors.any() and other.actors.any():
            raise InputError(
                f"{both} they need the same per_day, start and first. Give both any Scale or"
                " Replace of those, and if it is a function, the very same one."
            )


def _with_waiting(rows: list[Transition]) -> list[Transition]:
    def waiting(law: Hashable) -> np.ndarray:
        return np.any([row.actors for row in rows if row.wait and row.wait.law == law], axis=0)

    return [
        dataclasses.replace(row, waiting=waiting(row.wait.law)) if row.wait else row for row in rows
    ]
