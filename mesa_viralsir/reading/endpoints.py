"""Finding the endpoints: the two columns of a table of contacts that hold the people."""

from __future__ import annotations

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading import headings, inference
from mesa_viralsir.reading.grid import Grid
from mesa_viralsir.reading.inference import ENOUGH, Pair, overlap, self_loops, variety
from mesa_viralsir.reading.wording import ask, listed


def find_endpoints(grid: Grid, free: list[int]) -> Pair:
    """By the names of the `free` columns, or else by their values."""
    names = grid.header
    lacks_last = grid.names and grid.width > 2 and not names[-1] and grid.codes[:, -1].all()
    if lacks_last and variety(grid, 0) == 1:
        raise ask(
            "the header has fewer names than there are columns.",
            ("If the first column only names the rows", "2,3"),
            ("If the last is the weight", f"1,2,{grid.width}"),
        )
    times = [k for k in free[:50] if len(free) > 2 and inference.is_timestamp(grid, k)]
    rest = [k for k in free if k not in times and not _names_edge(names[k])]
    for a, b in headings.directed_pairs(names):
        # "from" and "to" may say when, if other columns are left to be the people.
        says_when = headings.says(names[a], "start") and {a, b} & {*times} and len(rest) > 1
        if {a, b} <= {*free} and not says_when:
            if max(names.count(names[a]), names.count(names[b])) > 1:
                raise _unclear(grid, [a, b])
            return a, b
    # Long ids can look like Unix times, but then the two columns share their values.
    are_ids = times[:2] == free[:2] and grid.mostly(free[0]) and overlap(grid, *free[:2])
    if len(free) - len(times) > 1 and not are_ids:
        free = [k for k in free if k not in times]
    others = [
        k
        for k in free
        if not (_names_edge(names[k]) or headings.names_time(names[k]))
        and not (grid.names and headings.names_row_numbers(names[k]) and len(free) > 2)
    ]
    if len(others) < 2:
        raise _unclear(grid, free)
    return _by_names(grid, others) or _by_values(grid, others)


def _names_edge(name: str) -> bool:
    return headings.names_weight(name) or headings.tokens(name) == ["layer"]


def _by_names(grid: Grid, columns: list[int]) -> Pair | None:
    pairs = [pair for pair in headings.paired_columns(grid.header) if {*pair} <= {*columns}]
    people = [k for k in columns if headings.names_person(grid.header[k])]
    named = [pair for pair in pairs if {*pair} <= {*people}]
    if not named and len(people) == 2 and not inference.counts_rows(grid, people[0]):
        named = [(people[0], people[1])]
    for pair in named[:1]:
        # A third column of people, as in name, friend1, friend2, must not be dropped as a trait.
        for k in (k for k in columns if not any(k in one for one in named)):
            may_be = not (inference.counts_rows(grid, k) if k in people else grid.mostly(k))
            if may_be and max(overlap(grid, k, end) for end in pair) >= 0.3:
                raise _unclear(grid, [k, pair[0]])
        return pair
    if not all(inference.describes(grid, pair, pairs[0]) for pair in pairs[1:]):
        raise two_part_ids(grid, pairs[0], pairs[1])
    # Adjacent first columns may merely be numbered, as V1, V2 and V3 are.
    return pairs[0] if len(pairs) > 1 or (pairs and [*pairs[0]] != columns[:2]) else None


def _by_values(grid: Grid, columns: list[int]) -> Pair:
    """The first two, unless the next two share their values better: then the first is a time."""
    if len(columns) == 2 or not grid.mostly(columns[0]):
        return columns[0], columns[1]
    a, b, c = columns[:3]
    early, late = overlap(grid, a, b), overlap(grid, b, c)
    if not grid.mostly(b) and not grid.mostly(c):
        if late > early:
            return b, c
        raise _unclear(grid, [b, c])
    is_apart = late > 2 * max(early, overlap(grid, a, c)) and len(grid) > 1
    is_timed, many = is_apart and inference.is_clock(grid, a), len(grid) >= ENOUGH
    repeats = many and variety(grid, b, c) <= 0.7 * variety(grid, a, b)
    if grid.mostly(b) != grid.mostly(c):
        is_in_doubt = False
    # A weight often equals an id by chance, but sensors hardly record someone meeting themselves.
    elif self_loops(grid, b, c) > (0.002 if is_timed else 0):
        is_in_doubt = many and is_timed and late >= 0.5
    elif is_timed and late >= 0.3 and (repeats or len(columns) > 3):
        return b, c
    else:
        is_untidy = self_loops(grid, a, b) > 0 or variety(grid, a, b) < 1
        is_in_doubt = is_apart or (many and is_untidy and late >= 0.3 and (repeats or late > early))
        is_in_doubt |= repeats and inference.go_together(grid, b, c)
    if is_in_doubt:
        raise ask(
            f"{grid.label(a)} may be a time or a row number, or else a person.",
            (f"If the people are in columns {b + 1} and {c + 1}", grid.key(b, c, between=",")),
            ("If it has two people and then a weight", grid.key(a, b, c, between=",")),
        )
    return a, b


def _unclear(grid: Grid, likely: list[int]) -> InputError:
    return ask(
        f"it is unclear which of the columns to read, of {listed(grid.names or grid.row(0))}. Give"
        " the two people, and then the weight if there is one, by name or by number.",
        ("For example", grid.key(*likely[:2], between=",") if len(likely) > 1 else "1,2"),
    )


def two_part_ids(grid: Grid, one: Pair, other: Pair) -> InputError:
    (a, b), (c, d) = sorted([one, other])
    return ask(
        "each person may be two columns, such as a household and a number within it.",
        ("If so", f"source={grid.key(a, c)},target={grid.key(b, d)}"),
        ("If one column is enough", f"source={grid.key(c)},target={grid.key(d)}"),
    )
