"""Which columns of a table of contacts are the people, the weight, the time and the layer."""

from __future__ import annotations

import itertools
import re

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import headings
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.numerals import is_stamp
from mesa_viralsir.reading.options import is_none
from mesa_viralsir.reading.wording import ask, listed

ROLES = ["source", "target", "weight", "layer", "time", "start", "end"]
_ENOUGH = 30  # with fewer rows, a pattern may be chance
Pair = tuple[int, int]


class ContactColumns:
    """The roles that `keyed` gives, and the rest as the columns' names and values show them."""

    def __init__(self, grid: Grid, keyed: dict[str, object]) -> None:
        self.grid, self.names = grid, grid.header
        self.traits: dict[str, Pair] = {}
        self.roles = {r: [] if is_none(keyed.get(r)) else grid.find_all(keyed[r]) for r in ROLES}
        _check(roles := self.roles, keyed)
        if "layer" not in keyed:
            roles["layer"] = [k for k in self.spare if self.names[k].lower() == "layer"][:1]
        if "source" not in keyed:
            roles["source"], roles["target"] = ([k] for k in self._find_people())
        self.people = roles["source"][-1], roles["target"][-1]
        if len(roles["source"]) == 1:
            self._find_traits(asking="source" not in keyed)
        if "time" not in keyed:
            roles["time"] = [k for k in self.spare if self._is_time(k)]
        if keyed.keys().isdisjoint(("weight", "start")) and (grid.names or "source" not in keyed):
            roles["weight"] = self._named_weight() if grid.names else self._unnamed_weight()
        if keyed.keys().isdisjoint(("weight", "start", "time")) and not roles["weight"]:
            roles["start"], roles["end"] = self._spell()

    @property
    def spare(self) -> list[int]:
        used = {*itertools.chain(*self.roles.values(), *self.traits.values())}
        return [k for k in range(self.grid.width) if k not in used and self.grid.codes[:, k].any()]

    def _find_people(self) -> Pair:
        grid, names, free = self.grid, self.names, self.spare
        if grid.names and grid.width > 2 and not names[-1] and grid.has_row_names():
            raise ask(
                "the header has fewer names than there are columns.",
                ("If the first column only names the rows", "2,3"),
                ("If the last is the weight", f"1,2,{grid.width}"),
            )
        possible = [k for k in free[:50] if not headings.names_weight(names[k])]
        possible = [k for k in possible if not headings.names_time(names[k])]
        if grid.names and len(free) > 2:
            possible = [k for k in possible if not headings.names_row_numbers(names[k])]
        # Long ids can look like Unix times, so those are passed over only if others are left.
        untimed = [k for k in possible if not _is_timestamp(grid, k)]
        possible = untimed if len(untimed) > 1 else possible
        for a, b in headings.directed_pairs(names):
            if {a, b} <= {*(possible if headings.says(names[a], "start") else free)}:
                return grid.find(names[a]), grid.find(names[b])  # which refuses a name used twice
        if len(possible) < 2:
            raise self._unclear(1, 2)
        return self._by_names(possible) or self._by_values(*possible[:3])

    def _by_names(self, columns: list[int]) -> Pair | None:
        pairs = [pair for pair in headings.paired_columns(self.names) if {*pair} <= {*columns}]
        people = [k for k in columns if headings.names_person(self.names[k])]
        named = [pair for pair in pairs if {*pair} <= {*people}]
        if not named and len(people) == 2 and not self.grid.counts_rows(people[0]):
            named = [(people[0], people[1])]
        if not named:  # adjacent first columns may merely be numbered, as V1, V2 and V3 are
            return pairs[0] if len(pairs) > 1 or (pairs and [*pairs[0]] != columns[:2]) else None
        # A third column of people, as in name, friend1, friend2, must not be dropped as a trait.
        for k in sorted({*columns}.difference(*named)):
            may_be = not (self.grid.counts_rows(k) if k in people else self.grid.mostly(k))
            if may_be and max(_overlap(self.grid, k, end) for end in named[0]) >= 0.3:
                raise self._unclear(k + 1, named[0][0] + 1)
        return named[0]

    def _by_values(self, a: int, b: int, c: int | None = None) -> Pair:
        """The first two, unless the next two share their values better, after a time."""
        grid = self.grid
        if c is None or not grid.mostly(a) or grid.mostly(b) != grid.mostly(c):
            return a, b
        early, late = _overlap(grid, a, b), _overlap(grid, b, c)
        if late > early and not grid.mostly(b):
            return b, c
        is_apart = late > 2 * max(early, _overlap(grid, a, c)) and len(grid) > 1
        is_timed, many = is_apart and _is_clock(grid, a), len(grid) >= _ENOUGH
        repeats = many and grid.variety(b, c) <= 0.7 * grid.variety(a, b)
        # A weight often equals an id by chance, but sensors hardly see someone meet themselves.
        if _self_loops(grid, b, c) > (0.002 if is_timed else 0):
            is_in_doubt = many and is_timed and late >= 0.5
        elif is_timed and late >= 0.3 and (repeats or c < grid.width - 1):
            return b, c
        else:
            is_untidy = many and (_self_loops(grid, a, b) > 0 or grid.variety(a, b) < 1)
            is_in_doubt = is_apart or (is_untidy and late >= 0.3 and (repeats or late > early))
            is_in_doubt |= repeats and _go_together(grid, b, c)
        if is_in_doubt or not grid.mostly(b):
            raise ask(
                f"{grid.label(a)} may be a time or a row number, or else a person.",
                (f"If the people are in columns {b + 1} and {c + 1}", f"{b + 1},{c + 1}"),
                ("If it has two people and then a weight", f"{a + 1},{b + 1},{c + 1}"),
            )
        return a, b

    def _unclear(self, one: int, other: int) -> InputError:
        doubt = f"it is unclear which of the columns {listed(self.grid.names)} have the two people."
        return ask(doubt, ("To give them, and then any weight", f"{one},{other}"))

    def _find_traits(self, asking: bool) -> None:
        """Pairs of columns that say something of each side's person, such as their role."""
        grid, people = self.grid, self.people
        for pair, stem in headings.paired_columns(self.names).items():
            if not {*pair} <= {*self.spare} or headings.names_time(stem):
                continue
            is_place = re.match("h$|hh|house|fam|class|group", stem)
            if fitting := [one for one in (pair, pair[::-1]) if _describes(grid, one, people)]:
                self.traits[stem or "role"] = fitting[0]
            elif asking and (is_place or _self_loops(grid, *people)):
                (a, b), (c, d) = sorted([pair, people])
                raise ask(
                    "each person may be two columns, such as a household and a number within it.",
                    ("If so", f"source={grid.key(a, c)},target={grid.key(b, d)}"),
                    ("If one column is enough", f"source={grid.key(c)},target={grid.key(d)}"),
                )
        for a, b in itertools.pairwise(() if grid.names else range(max(people) + 1, grid.width)):
            is_varied = len(grid) >= _ENOUGH and 0 < _self_loops(grid, a, b) < 1
            may_be = is_varied or not (grid.mostly(a) or grid.mostly(b))
            if may_be and {a, b} <= {*self.spare} and _describes(grid, (a, b), people):
                self.traits[f"role_{len(self.traits) + 1}" if self.traits else "role"] = a, b

    def _is_time(self, column: int) -> bool:
        grid, name = self.grid, self.names[column]
        leads = not grid.names and column < min(self.people) and _is_clock(grid, column)
        is_stamped = not headings.names_weight(name) and _is_timestamp(grid, column)
        return leads or is_stamped or headings.names_time(name)

    def _may_be_time(self, column: int) -> bool:
        """Whether the column tells apart the records of each pair, rather than weighing them."""
        grid, pairs = self.grid, self.grid.variety(*self.people)
        if pairs <= 0.8 and grid.rises(column) and len(grid.sample(column)) >= 5:
            return True
        repeats = len(grid) >= _ENOUGH and pairs <= 0.5 and (grid.floats(column) % 1 == 0).all()
        return bool(repeats and grid.variety(*self.people, column) >= 0.98)

    def _weight_or_time(self, column: int) -> InputError:
        return ask(
            f"{self.grid.label(column)} may say how much two people met, or when.",
            ("If it is a weight", f"weight={self.grid.key(column)}"),
            ("If it is a time, and each row counts once", f"time={self.grid.key(column)}"),
        )

    def _named_weight(self) -> list[int]:
        grid, names, times = self.grid, self.names, self.roles["time"]
        free = [k for k in self.spare if not headings.names_row_numbers(names[k])]
        weights = [k for k in free if headings.names_weight(names[k])]
        if len(exact := [k for k in weights if names[k].lower() == "weight"]) == 1:
            return exact
        # Duration is preferred to frequency, since it is also what timed records add up to.
        if durations := [k for k in weights if headings.says(names[k], "duration")]:
            weights = [k for k in weights if k in durations or not headings.says(names[k], "count")]
        if len(weights) > 1:
            answers = [(f"For {grid.label(k)}", f"weight={grid.key(k)}") for k in weights[:3]]
            raise ask("it is unclear what to weigh by.", *answers, ("For none", "weight=none"))
        if not weights and not times and len(free) == 1 and free[0] > max(self.people):
            weights = [k for k in free if grid.mostly(k) and not headings.says(names[k], "trait")]
        for k in filter(grid.mostly, weights):
            is_sure = times or re.search("weight|duration|count", names[k], re.I)
            if _is_timestamp(grid, k) or (not is_sure and self._may_be_time(k)):
                raise self._weight_or_time(k)
        return weights

    def _unnamed_weight(self) -> list[int]:
        grid, free, both = self.grid, self.spare, self.grid.key(*self.people, between=",")
        if free and (len(free) > 1 or self.people != (0, 1) or not grid.mostly(free[0])):
            row, k = grid.codes[:, free[-1]].argmax(), next(filter(grid.mostly, free), free[0])
            role, key = ("the weight", "") if grid.mostly(k) else ("a layer", "layer=")
            raise ask(
                f"{grid.where(row)} has {free[-1] + 1} columns, and no header says what they are.",
                (f"If columns {both.replace(',', ' and ')} are the people", both),
                (f"If also column {k + 1} is {role}", f"{both},{key}{k + 1}"),
            )
        if free and not self.roles["time"] and self._may_be_time(free[0]):
            raise self._weight_or_time(free[0])
        return free

    def _spell(self) -> tuple[list[int], list[int]]:
        """The columns of times that say when a meeting starts and ends, if any do."""
        grid, names, times = self.grid, self.names, self.roles["time"]
        starts = [k for k in times if headings.says(names[k], "start")]
        ends = [k for k in times if headings.says(names[k], "end") and k not in starts]
        if ends and len(starts) == len(ends):
            return starts, ends
        if len(times) == 2:
            a, b = times
            is_alike = len({re.sub(r"\d+", "0", grid.row(0)[k]) for k in times}) == 1
            is_pair = is_alike and _is_timestamp(grid, a) and _is_timestamp(grid, b)
            if ends or is_pair or (a, b) in headings.paired_columns(names):
                raise ask(
                    f"{grid.label(a)} and {grid.label(b)} may be a start and an end.",
                    ("To weigh by the time between", f"start={grid.key(a)},end={grid.key(b)}"),
                    ("If each row counts once", "weight=none"),
                )
        # In a list with one row for each pair, "time" may mean the duration.
        if len(times) == 1 and (k := times[0]) > max(self.people) and grid.mostly(k):
            is_loose = {"time", "step"} & {*headings.tokens(names[k])} == {"time"}
            if is_loose and not _is_timestamp(grid, k) and not self._may_be_time(k):
                raise self._weight_or_time(k)
        return [], []


def _check(roles: dict[str, list[int]], keyed: dict[str, object]) -> None:
    for one, other in [("source", "target"), ("start", "end")]:
        if keyed.keys() & {one, other} and not len(roles[one]) == len(roles[other]) > 0:
            raise InputError(f"columns must give both {one} and {other}, with as many for each.")
    if len(roles["weight"]) + bool(roles["start"]) > 1 or len(roles["layer"]) > 1:
        raise InputError("the layer is one column, and the weight one, or else a start and an end.")
    source, target, taken = roles["source"], roles["target"], [*itertools.chain(*roles.values())]
    shared = {*source} & {*target}  # such as one household
    if len({*taken}) + len(shared) < len(taken) or (source and source == target):
        raise InputError("columns uses one column twice.")


def _is_timestamp(grid: Grid, column: int) -> bool:
    """Whether it has dates, times of day, or Unix times from 1989 to 2039."""
    values = grid.only(slice(None, None, len(grid) // 5000 + 1)).floats(column)
    is_unix = (((values > 6e8 * n) & (values < 2.2e9 * n)).all() for n in (1, 1e3, 1e6, 1e9))
    return any(is_unix) or all(map(is_stamp, grid.sample(column) or [""]))


def _is_clock(grid: Grid, column: int) -> bool:
    """Whether its values rise, or are whole steps apart as a sensor's times are."""
    steps = np.diff(np.unique(grid.floats(column)))
    is_stepped = len(steps) >= 10 and (steps % 1 == 0).all()
    return bool(is_stepped and np.gcd.reduce(steps.astype(np.int64)) >= 5) or grid.rises(column)


def _overlap(grid: Grid, one: int, other: int) -> float:
    """The Jaccard index of two columns. It is high for the two that list the people."""
    a, b = grid.present(one), grid.present(other)
    return int((a & b).sum()) / max(int((a | b).sum()), 1)


def _self_loops(grid: Grid, one: int, other: int) -> float:
    return float((grid.codes[:, one] == grid.codes[:, other]).mean())


def _go_together(grid: Grid, one: int, other: int) -> bool:
    """Whether the same pairs come up far more than by chance, as people who meet do."""
    a, b = grid.codes[:200_000, [one, other]].T.astype(np.int64)
    by_chance = len(np.unique(a * len(grid.words) + np.random.default_rng(0).permutation(b)))
    return len(np.unique(a * len(grid.words) + b)) <= 0.6 * by_chance


def _describes(grid: Grid, pair: Pair, people: Pair) -> bool:
    """Whether each person has one value in `pair`, on whichever side they are."""
    ids, values = grid.codes[:, people].ravel(), grid.codes[:, pair].ravel()
    known = np.zeros(len(grid.words), np.int32)
    known[ids[values > 0]] = values[values > 0]
    return bool(((known[ids] == values) | (values == 0)).all())
