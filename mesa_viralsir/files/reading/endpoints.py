"""Finding the endpoints: the two columns of a table of contacts that hold the people."""

from __future__ import annotations

from macro.inputs import InputError
from mesa_viralsir.files.reading import headings
from mesa_viralsir.files.reading.grid import Grid
from mesa_viralsir.files.reading.inference import ENOUGH, ColumnInference
from mesa_viralsir.files.reading.numerals import is_stamp
from mesa_viralsir.files.reading.wording import ask, listed

Pair = tuple[int, int]


def _unclear(grid: Grid, likely: list[int]) -> InputError:
    shown = listed(grid.header if grid.header and any(grid.header) else grid.row(0))
    endpoints = grid.keys(*likely[:2]) if len(likely) > 1 else "1,2"
    return ask(
        f"it is unclear which of the columns to read, of {shown}. Give the two people, and then"
        " the weight if there is one, by name or by number.",
        ("For example", endpoints),
    )


def named_endpoints(inference: ColumnInference, free: list[int]) -> Pair:
    grid = inference.grid
    names = grid.header or []
    if grid.width > 2 and not names[-1] and grid.codes[:, -1].all() and inference.variety(0) == 1:
        raise ask(
            "the header has fewer names than there are columns.",
            ("If the first column only names the rows", "2,3"),
            ("If the last is the weight", f"1,2,{grid.width}"),
        )
    directed = [pair for pair in headings.directed_pairs(names) if set(pair) <= set(free)]
    if len(free) > 3:  # "from" and "to" may say when they met
        stamps = [k for k in free[:50] if all(map(is_stamp, grid.sample(k) or [""]))]
        directed = [pair for pair in directed if not set(pair) <= set(stamps)]
        free = [k for k in free if k not in stamps]
    if directed:
        if max(names.count(names[k]) for k in directed[0]) > 1:
            raise _unclear(grid, list(directed[0]))
        return directed[0]
    others = [
        k
        for k in free
        if not (headings.names_weight(names[k]) or headings.names_time(names[k]))
        and not (headings.names_row_numbers(names[k]) and len(free) > 2)
        and headings.tokens(names[k]) != ["layer"]
    ]
    pairs = [pair for pair in headings.paired_columns(names) if set(pair) <= set(others)]
    people = [k for k in others if headings.names_person(names[k])]
    named = [pair for pair in pairs if set(pair) <= set(people)]
    if named:
        # A third column of people, as in name, friend1, friend2, must not be dropped as a trait.
        for k in (k for k in people if not any(k in pair for pair in named)):
            if (
                not inference.counts_rows(k)
                and max(inference.overlap(k, end) for end in named[0]) >= 0.3
            ):
                raise _unclear(grid, [k, named[0][0]])
        return named[0]
    if len(people) == 2 and (len(others) == 2 or not inference.counts_rows(people[0])):
        # "id" and "name" are one person, if some other column shares people with either.
        rest = [k for k in others if k not in people and not inference.is_numeric(k)]
        shared = any(inference.overlap(person, k) for person in people for k in rest)
        if shared and not inference.overlap(*people):
            raise _unclear(grid, people)
        return people[0], people[1]
    if len(others) == 2:
        return others[0], others[1]
    if len(pairs) > 1:
        if not all(inference.describes(pair, pairs[0]) for pair in pairs[1:]):
            raise two_part_ids(grid, pairs[0], pairs[1])
        return pairs[0]
    # Adjacent first columns may merely be numbered, as V1, V2 and V3 are.
    if pairs and list(pairs[0]) != others[:2]:
        return pairs[0]
    if len(others) < 2:
        raise _unclear(grid, free)
    try:
        return unnamed_endpoints(inference, others)
    except InputError:
        raise _unclear(grid, others) from None


def two_part_ids(grid: Grid, one: Pair, other: Pair) -> InputError:
    one, other = sorted([one, other])
    source, target = (f"{grid.key(a)}+{grid.key(b)}" for a, b in zip(one, other, strict=True))
    return ask(
        "each person may be two columns, such as a household and a number within it.",
        ("If so", f"source={source},target={target}"),
        ("If one column is enough", f"source={grid.key(other[0])},target={grid.key(other[1])}"),
    )


def unnamed_endpoints(inference: ColumnInference, free: list[int]) -> Pair:
    grid = inference.grid
    if len(free) < 2:
        raise _unclear(grid, free)
    if len(free) > 2:
        # Long ids can look like Unix times, but then they come in two columns.
        timestamps = [k for k in free[:50] if inference.is_timestamp(k)]
        if timestamps[:2] != free[:2] or (len(free) > 3 and not inference.overlap(*free[:2])):
            free = (
                [k for k in free if k not in timestamps]
                if len(free) - len(timestamps) > 1
                else free
            )
    if len(free) == 2:
        return free[0], free[1]
    a, b, c = free[:3]
    if inference.is_numeric(a) and not inference.is_numeric(b) and not inference.is_numeric(c):
        if inference.overlap(b, c) > inference.overlap(a, b):
            return b, c
        raise _unclear(grid, [b, c])
    if not inference.is_numeric(a) or inference.is_numeric(b) != inference.is_numeric(c):
        return a, b
    usual, late = inference.overlap(a, b), inference.overlap(b, c)
    many = len(grid) >= ENOUGH
    repeated = inference.variety(b, c) <= 0.7 * inference.variety(a, b)
    apart = late > 2 * max(usual, inference.overlap(a, c)) and len(grid) > 1
    timelike = inference.rises(a) or inference.is_evenly_stepped(a)
    # A weight often equals an id by chance, but sensors never record someone meeting themselves.
    if inference.self_loops(b, c) > (0.002 if apart and timelike else 0):
        if many and apart and late >= 0.5 and timelike:
            raise _time_or_person(grid, a, b, c)
        return a, b
    if apart and timelike and late >= 0.3 and ((many and repeated) or len(free) > 3):
        return b, c
    untidy = (
        inference.self_loops(a, b) > 0 or inference.variety(a, b) < 1 or inference.counts_rows(a)
    )
    steps = many and timelike and late >= 0.3 and untidy and (repeated or late > usual)
    paired = many and repeated and inference.go_together(b, c)
    if (
        apart
        or steps
        or paired
        or (many and inference.is_evenly_stepped(a) and not inference.is_evenly_stepped(b))
    ):
        raise _time_or_person(grid, a, b, c)
    return a, b


def _time_or_person(grid: Grid, a: int, b: int, c: int) -> InputError:
    return ask(
        f"{grid.label(a)} may be a time or a row number, or else a person.",
        (f"If the people are in columns {b + 1} and {c + 1}", grid.keys(b, c)),
        ("If it has two people and then a weight", grid.keys(a, b, c)),
    )
