"""Which columns of a table of contacts are the people, the weight, the time and the layer."""

from __future__ import annotations

import itertools
import re

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import headings, inference
from mesa_viralsir.reading.endpoints import find_endpoints, two_part_ids
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.inference import Pair, describes, is_timestamp, may_be_time
from mesa_viralsir.reading.options import is_none
from mesa_viralsir.reading.wording import ask, listed

ROLES = ["source", "target", "weight", "layer", "time", "start", "end"]
Roles = dict[str, list[int]]  # the columns for each of those


def find_roles(grid: Grid, keyed: dict[str, object]) -> tuple[Roles, dict[str, Pair]]:
    """The roles that `keyed` gives, and the rest as found; and the columns of each trait."""
    roles = {key: [] if is_none(keyed.get(key)) else grid.find_all(keyed[key]) for key in ROLES}
    _check(roles, keyed)
    names, traits = grid.header, {}
    if "source" not in keyed:
        taken = {*itertools.chain(*roles.values())}
        a, b = find_endpoints(grid, [k for k in grid.columns if k not in taken])
        roles["source"], roles["target"] = [a], [b]
    people = roles["source"][-1], roles["target"][-1]
    if "layer" not in keyed:
        spare = spare_columns(grid, roles, {})
        roles["layer"] = [k for k in spare if headings.tokens(names[k]) == ["layer"]][:1]
    if len(roles["source"]) == 1:
        traits = _traits(grid, people, spare_columns(grid, roles, {}), "source" not in keyed)
    if "time" not in keyed:
        roles["time"] = [k for k in spare_columns(grid, roles, traits) if _is_time(grid, k, people)]
    if keyed.keys().isdisjoint(("weight", "start")) and (grid.names or "source" not in keyed):
        find = _named_weight if grid.names else _unnamed_weight
        roles["weight"] = find(grid, people, spare_columns(grid, roles, traits), roles["time"])
    if keyed.keys().isdisjoint(("weight", "start", "time")) and not roles["weight"]:
        roles["start"], roles["end"] = _spell(grid, people, roles["time"])
    return roles, traits


def spare_columns(grid: Grid, roles: Roles, traits: dict[str, Pair]) -> list[int]:
    used = {*itertools.chain(*roles.values(), *traits.values())}
    return [k for k in range(grid.width) if k not in used and grid.codes[:, k].any()]


def _check(roles: Roles, keyed: dict[str, object]) -> None:
    for one, other in [("source", "target"), ("start", "end")]:
        if keyed.keys() & {one, other} and not (roles[one] and roles[other]):
            raise InputError(f"columns must give both {one} and {other}.")
    source, target, taken = roles["source"], roles["target"], [*itertools.chain(*roles.values())]
    if len(source) != len(target):
        raise InputError("source and target must have as many columns each.")
    if len(roles["weight"]) + bool(roles["start"]) > 1 or len(roles["layer"]) > 1:
        raise InputError("the layer is one column, and the weight one, or else a start and an end.")
    shared = {*source} & {*target}  # such as one household
    if len({*taken}) + len(shared) < len(taken) or (source and source == target):
        raise InputError("columns uses one column twice.")


def _is_time(grid: Grid, column: int, people: Pair) -> bool:
    name = grid.header[column]
    leads = not grid.names and column < min(people) and inference.is_clock(grid, column)
    is_stamped = not headings.names_weight(name) and is_timestamp(grid, column)
    return leads or is_stamped or headings.names_time(name)


def _traits(grid: Grid, people: Pair, free: list[int], asking: bool) -> dict[str, Pair]:
    """Pairs of columns that say something of each side's person, such as their role."""
    traits: dict[str, Pair] = {}
    for pair, stem in headings.paired_columns(grid.header).items():
        if {*pair} <= {*free} and not headings.names_time(stem):
            fitting = [one for one in (pair, pair[::-1]) if describes(grid, one, people)]
            is_place = re.match("h$|hh|house|fam|class|group", stem)
            if fitting:
                traits[stem or "role"] = fitting[0]
            elif asking and (is_place or inference.self_loops(grid, *people)):
                raise two_part_ids(grid, pair, people)
    after = [] if grid.names else [k for k in free if k > max(people)]
    for a, b in itertools.pairwise(after):
        is_fresh = b == a + 1 and not any(a in pair for pair in traits.values())
        is_varied = len(grid) >= inference.ENOUGH and 0 < inference.self_loops(grid, a, b) < 1
        is_worded = not (grid.mostly(a) or grid.mostly(b))
        if is_fresh and (is_worded or is_varied) and describes(grid, (a, b), people):
            traits[f"role_{len(traits) + 1}" if traits else "role"] = a, b
    return traits


def _weight_or_time(grid: Grid, column: int) -> InputError:
    return ask(
        f"{grid.label(column)} may say how much two people met, or when.",
        ("If it is a weight", f"weight={grid.key(column)}"),
        ("If it is a time, and each row counts once", f"time={grid.key(column)}"),
    )


def _named_weight(grid: Grid, people: Pair, free: list[int], times: list[int]) -> list[int]:
    names = grid.header
    free = [k for k in free if not headings.names_row_numbers(names[k])]
    weights = [k for k in free if headings.names_weight(names[k])]
    if len(exact := [k for k in weights if names[k].lower() == "weight"]) == 1:
        return exact
    # Duration is preferred to frequency, since it is also what timed records add up to.
    if durations := [k for k in weights if headings.says(names[k], "duration")]:
        weights = [k for k in weights if k in durations or not headings.says(names[k], "count")]
    if len(weights) > 1:
        raise ask(
            f"it is unclear which of the columns {listed(names[k] for k in weights)} to weigh by.",
            *((f"For {grid.label(k)}", f"weight={grid.key(k)}") for k in weights[:3]),
            ("For none", "weight=none"),
        )
    if not weights and not times and len(free) == 1 and free[0] > max(people):
        weights = [k for k in free if grid.mostly(k) and not headings.says(names[k], "trait")]
    for k in weights:
        is_sure = times or re.search("weight|duration|count", names[k], re.I)
        if (is_timestamp(grid, k) and grid.mostly(k)) or (
            not is_sure and may_be_time(grid, k, people)
        ):
            raise _weight_or_time(grid, k)
    return weights


def _unnamed_weight(grid: Grid, people: Pair, free: list[int], times: list[int]) -> list[int]:
    if free and (len(free) > 1 or free[0] < max(people) or min(people) or not grid.mostly(free[0])):
        row, k = int(grid.codes[:, free[-1]].argmax()), next(filter(grid.mostly, free), free[0])
        role, key = ("the weight", "") if grid.mostly(k) else ("a layer", "layer=")
        both = grid.key(*people, between=",")
        raise ask(
            f"{grid.where(row)} has {free[-1] + 1} columns, and no header says what they are.",
            (f"If columns {people[0] + 1} and {people[1] + 1} are the people", both),
            (f"If also column {k + 1} is {role}", f"{both},{key}{k + 1}"),
        )
    if free and not times and may_be_time(grid, free[0], people):
        raise _weight_or_time(grid, free[0])
    return free


def _spell(grid: Grid, people: Pair, times: list[int]) -> tuple[list[int], list[int]]:
    """The columns of `times` that say when a meeting starts and ends, if any do."""
    starts = [k for k in times if headings.says(grid.header[k], "start")]
    ends = [k for k in times if headings.says(grid.header[k], "end") and k not in starts]
    if ends and len(starts) == len(ends):
        return starts, ends
    if len(times) == 2:
        a, b = times
        is_alike = len({re.sub(r"\d+", "0", grid.row(0)[k]) for k in times}) == 1
        is_pair = is_alike and is_timestamp(grid, a) and is_timestamp(grid, b)
        if ends or is_pair or (a, b) in headings.paired_columns(grid.header):
            raise ask(
                f"{grid.label(a)} and {grid.label(b)} may be a start and an end.",
                ("To weigh by the time between", f"start={grid.key(a)},end={grid.key(b)}"),
                ("If each row counts once", "weight=none"),
            )
    # In a list with one row for each pair, "time" may mean the duration.
    if len(times) == 1 and (k := times[0]) > max(people) and grid.mostly(k):
        is_loose = {"time", "step"} & {*headings.tokens(grid.header[k])} == {"time"}
        if is_loose and not is_timestamp(grid, k) and not may_be_time(grid, k, people):
            raise _weight_or_time(grid, k)
    return [], []
