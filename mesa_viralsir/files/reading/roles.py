"""Which columns of a table of contacts are the people, the weight, the time and the layer."""

from __future__ import annotations

import dataclasses
import re

from macro.inputs import InputError
from mesa_viralsir.files.reading import headings
from mesa_viralsir.files.reading.endpoints import (
    Pair,
    named_endpoints,
    two_part_ids,
    unnamed_endpoints,
)
from mesa_viralsir.files.reading.grid import Grid
from mesa_viralsir.files.reading.inference import ENOUGH, ColumnInference
from mesa_viralsir.files.reading.options import find_all, is_none
from mesa_viralsir.files.reading.wording import ask, listed


@dataclasses.dataclass
class ColumnRoles:
    source: list[int]
    target: list[int]
    weight: int | None = None
    layer: int | None = None
    times: list[int] = dataclasses.field(default_factory=list)
    traits: dict[str, Pair] = dataclasses.field(default_factory=dict)
    spell: tuple[list[int], list[int]] | None = None  # the columns of a meeting's start and end

    @property
    def endpoints(self) -> Pair:
        return self.source[-1], self.target[-1]

    def used(self) -> list[int]:
        single = [column for column in (self.weight, self.layer) if column is not None]
        traits = [column for pair in self.traits.values() for column in pair]
        return [*self.source, *self.target, *single, *self.times, *traits]


def find_roles(grid: Grid, keyed: dict[str, object]) -> ColumnRoles:
    """The roles that `keyed` gives, and the rest from the columns' names and values."""
    inference = ColumnInference(grid)
    names = grid.header or [""] * grid.width
    given: dict[str, list[int]] = {
        key: [] if is_none(keyed[key]) else find_all(grid, keyed[key])
        for key in ("source", "target", "weight", "layer", "time", "start", "end")
        if key in keyed
    }
    taken = [column for columns in given.values() for column in columns]
    _check(given, taken)
    free = [k for k in range(grid.width) if k not in taken and grid.codes[:, k].any()]
    if "source" in given:
        roles = ColumnRoles(given["source"], given["target"])
    else:
        spare = [k for k in range(grid.width) if k not in taken and (k in free or names[k])]
        endpoints = (
            named_endpoints(inference, spare) if any(names) else unnamed_endpoints(inference, spare)
        )
        roles = ColumnRoles([endpoints[0]], [endpoints[1]])
    free = [k for k in free if k not in roles.used()]

    layers = [k for k in free if headings.tokens(names[k]) == ["layer"]]
    roles.layer = next(iter(given.get("layer", layers)), None)
    free = [k for k in free if k != roles.layer]
    if len(roles.source) == 1:
        roles.traits = _traits(inference, roles, free, asking="source" not in given)
    free = [k for k in free if k not in roles.used()]
    times = [k for k in free if headings.names_time(names[k]) or _is_time(inference, k, roles)]
    roles.times = given.get("time", times)
    free = [k for k in free if k not in roles.times]
    if "start" in given:
        roles.spell = given["start"], given["end"]
        roles.times = [*roles.times, *given["start"], *given["end"]]
    elif "weight" in given:
        roles.weight = next(iter(given["weight"]), None)
    elif any(names):
        roles.weight = _named_weight(inference, roles, free, asking="time" not in given)
    elif "source" not in given:
        roles.weight = _unnamed_weight(inference, roles, free)
    if roles.weight is None and given.keys().isdisjoint(("weight", "time", "start")):
        roles.spell = _spell(inference, roles.times)
    return roles


def _spell(inference: ColumnInference, times: list[int]) -> tuple[list[int], list[int]] | None:
    """The columns that say when a meeting starts and ends, by their names or as a pair alike."""
    grid = inference.grid
    names = grid.header or [""] * grid.width
    starts = [k for k in times if headings.names_start_time(names[k])]
    ends = [k for k in times if headings.names_end_time(names[k]) and k not in starts]
    if ends and len(starts) == len(ends):
        return starts, ends
    if len(times) == 2:
        forms = {re.sub(r"\d+", "0", grid.row(0)[k]) for k in times}
        is_pair = len(forms) == 1 and all(map(inference.is_timestamp, times))
        if ends or is_pair or tuple(times) in headings.paired_columns(names):
            raise ask(
                f"{grid.label(times[0])} and {grid.label(times[1])} may be a start and an end.",
                (
                    "To weigh by the time between",
                    f"start={grid.key(times[0])},end={grid.key(times[1])}",
                ),
                ("If each row counts once", "weight=none"),
            )
    return None


def _check(given: dict[str, list[int]], taken: list[int]) -> None:
    sides = [given.get("source"), given.get("target")]
    if sides != [None, None] and not (sides[0] and sides[1] and len(sides[0]) == len(sides[1])):
        raise InputError("columns must give both source and target, with as many columns each.")
    if {"start", "end"} & given.keys() and not (given.get("start") and given.get("end")):
        raise InputError("columns must give both start and end.")
    if "start" in given and given.get("weight"):
        raise InputError("columns gives the weight twice: as a column, and as a start and an end.")
    if len(given.get("weight", [])) > 1 or len(given.get("layer", [])) > 1:
        raise InputError("the weight and the layer are one column each.")
    shared = set(given.get("source", [])) & set(given.get("target", []))  # such as one household
    if len(set(taken)) + len(shared) < len(taken) or (sides[0] and sides[0] == sides[1]):
        raise InputError("columns uses one column twice.")


def _is_time(inference: ColumnInference, column: int, roles: ColumnRoles) -> bool:
    grid = inference.grid
    if grid.header and any(grid.header):
        return not headings.names_weight(grid.header[column]) and inference.is_timestamp(column)
    leads = column < min(roles.endpoints) and (
        inference.rises(column) or inference.is_evenly_stepped(column)
    )
    return leads or inference.is_timestamp(column)


def _traits(
    inference: ColumnInference, roles: ColumnRoles, free: list[int], asking: bool
) -> dict[str, Pair]:
    """Pairs of columns that say something of each side's person, such as their role."""
    grid, endpoints = inference.grid, roles.endpoints
    traits: dict[str, Pair] = {}
    if grid.header and any(grid.header):
        for pair, stem in headings.paired_columns(grid.header).items():
            if not set(pair) <= set(free) or headings.names_time(stem):
                continue
            if inference.describes(pair, endpoints):
                traits[stem or "role"] = pair
            elif inference.describes(pair[::-1], endpoints):
                traits[stem or "role"] = pair[::-1]
            elif asking and (
                inference.self_loops(*endpoints) or re.match("h$|hh|house|fam|class|group", stem)
            ):
                raise two_part_ids(grid, pair, endpoints)
        return traits
    for k in free:
        pair = (k, k + 1)
        fresh = k > max(endpoints) and k + 1 in free and not any(k in p for p in traits.values())
        worded = fresh and not (inference.is_numeric(k) or inference.is_numeric(k + 1))
        varied = (
            fresh
            and len(grid) >= ENOUGH
            and inference.overlap(*pair)
            and inference.self_loops(*pair) < 1
        )
        if (worded or varied) and inference.describes(pair, endpoints):
            traits[f"role_{len(traits) + 1}" if traits else "role"] = pair
    return traits


def _weight_or_time(grid: Grid, column: int) -> InputError:
    return ask(
        f"{grid.label(column)} may say how much two people met, or when.",
        ("If it is a weight", f"weight={grid.key(column)}"),
        ("If it is a time, and each row counts once", f"time={grid.key(column)}"),
    )


def _named_weight(
    inference: ColumnInference, roles: ColumnRoles, free: list[int], asking: bool
) -> int | None:
    grid = inference.grid
    names = grid.header or []
    free = [k for k in free if not headings.names_row_numbers(names[k])]
    weights = [k for k in free if headings.names_weight(names[k])]
    if len(exact := [k for k in weights if names[k].lower() == "weight"]) == 1:
        return exact[0]
    # Duration is preferred to frequency, since it is also what timed records add up to.
    if any(headings.names_duration(names[k]) for k in weights):
        counts = [k for k in weights if headings.names_count(names[k])]
        weights = [k for k in weights if k not in counts or headings.names_duration(names[k])]
    if len(weights) > 1:
        raise ask(
            f"it is unclear which of the columns {listed(names[k] for k in weights)} to weigh by.",
            *((f"For {grid.label(k)}", f"weight={grid.key(k)}") for k in weights[:3]),
            ("For none", "weight=none"),
        )
    if not weights and not roles.times and len(free) == 1 and free[0] > max(roles.endpoints):
        weights = [
            k for k in free if inference.is_numeric(k) and not headings.names_no_weight(names[k])
        ]
    for k in weights:
        amount = re.search("weight|duration|count", names[k], re.I)
        if inference.is_timestamp(k) and inference.is_numeric(k):
            raise _weight_or_time(grid, k)
        if not (amount or roles.times) and inference.may_be_time(k, roles.endpoints):
            raise _weight_or_time(grid, k)
        return k
    for k in roles.times if asking and len(roles.times) == 1 else ():
        # In a list with one row for each pair, "time" means the duration.
        loose = "time" in headings.tokens(names[k]) and "step" not in headings.tokens(names[k])
        plain = inference.is_numeric(k) and not inference.is_timestamp(k)
        if (
            loose
            and plain
            and k > max(roles.endpoints)
            and not inference.may_be_time(k, roles.endpoints)
        ):
            raise _weight_or_time(grid, k)
    return None


def _unnamed_weight(inference: ColumnInference, roles: ColumnRoles, free: list[int]) -> int | None:
    grid = inference.grid
    if not free:
        return None
    (k, *more), endpoints = free, roles.endpoints
    if more or k < max(endpoints) or min(endpoints) > 0 or not inference.is_numeric(k):
        index = int((grid.codes[:, free[-1]] > 0).argmax())
        k = next(filter(inference.is_numeric, free), k)
        role, key = ("the weight", "") if inference.is_numeric(k) else ("a layer", "layer=")
        raise ask(
            f"{grid.where(index)} has {free[-1] + 1} columns, and no header says what they are.",
            (
                f"If columns {endpoints[0] + 1} and {endpoints[1] + 1} are the people",
                grid.keys(*endpoints),
            ),
            (f"If also column {k + 1} is {role}", f"{grid.keys(*endpoints)},{key}{k + 1}"),
        )
    if not roles.times and inference.may_be_time(k, endpoints):
        raise _weight_or_time(grid, k)
    return k
