"""The parts of a transition in a few words, for `explain`, notes and the diagram."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mesa_viralsir.model.declaration import Where, listed
from mesa_viralsir.model.edits import Threshold, Trigger
from mesa_viralsir.model.formula import Adapted, Formula, Linear
from mesa_viralsir.model.roles import Override
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.windows import Window
from mesa_viralsir.transitions.transition import Factor, Matrix, Transition, Wait

MOST_LISTED = 8
LARGEST_MATRIX = 4  # rows, for its numbers to be written out


def some(items: Iterable[Any], joint: str = ", ") -> str:
    texts = [str(item) for item in items]
    if len(texts) <= MOST_LISTED:
        return joint.join(texts)
    return f"{joint.join(texts[: MOST_LISTED - 1])} and {len(texts) - MOST_LISTED + 1:,} more"


def amount(value: Any) -> str:
    """A number, or a function by what it reads, as `f(load)`."""
    value = value.function if isinstance(value, Formula) else value
    if isinstance(value, Linear):
        terms = [amount(value.offset)] * bool(value.offset) + [f"{amount(value.slope)}·load"]
        return f"({' + '.join(terms)})" if value.offset else terms[0]
    if callable(value):
        formula = Formula.of(value)
        is_adapted = isinstance(adapted := formula.function, Adapted)
        name = getattr(adapted.function if is_adapted else value, "__name__", "")  # type: ignore[attr-defined]
        names = adapted.names if is_adapted else formula.arguments  # type: ignore[attr-defined]
        reads = ("load" if one == "v" else one for one in names)
        return f"{name if name.isidentifier() else 'f'}({', '.join(reads)})"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def traits(where: Where) -> str:
    return " and ".join(
        f"{name} is {some(listed(values), ' or ')}" for name, values in (where or {}).items()
    )


def days(window: Window) -> list[str]:
    """Nothing, if it is all of them."""
    start, end = window
    if end == math.inf:
        return [f"from day {start:g}"] * bool(start)
    return [f"day {start:g} to {end:g}" if start else f"until day {end:g}"]


def when(rules: Rules, window: Window, trigger: int | None) -> list[str]:
    switched = [] if trigger is None else [f"while {rules.triggers[trigger].name} is on"]
    return switched + days(window)


def strata(subgroups: Subgroups, marked: np.ndarray) -> str:
    """Such as "age is old", for the strata that are marked. Nothing, if all are."""
    table = marked.reshape([len(values) for values in subgroups.values.values()])
    return some(map(traits, _boxes(table, list(subgroups.values.items()))), ", or ")


def _boxes(table: np.ndarray, axes: list[tuple[str, list[Any]]]) -> Iterator[dict[str, Any]]:
    """The marked cells as a few conditions. Values of a trait that mark the same go together."""
    if table.all():
        yield {}
    elif table.any():
        (trait, values), alike = axes[0], dict[bytes, list[int]]()
        for code, rest in enumerate(table):
            alike.setdefault(rest.tobytes(), []).append(code)
        for codes in alike.values():
            own = {trait: [values[code] for code in codes]} if len(alike) > 1 else {}
            yield from (own | inner for inner in _boxes(table[codes[0]], axes[1:]))


def by_strata(rules: Rules, members: np.ndarray) -> list[tuple[list[str], str]]:
    """The compartments of `members`, in groups that have the same strata, with those in words."""
    alike: dict[bytes, list[str]] = {}
    members = rules.roles.forms.filled(members)
    for name, marked in zip(rules.names, members.reshape(-1, len(rules.names)).T, strict=True):
        if marked.any():
            alike.setdefault(marked.tobytes(), []).append(name)
    return [
        (names, strata(rules.subgroups, np.frombuffer(marked, bool)))
        for marked, names in alike.items()
    ]


def people(rules: Rules, members: np.ndarray) -> str:
    """Such as "I1, I2 if age is old"."""
    return some(
        (
            ("anyone" if names == rules.living else some(names)) + f" if {limit}" * bool(limit)
            for names, limit in by_strata(rules, members)
        ),
        "; ",
    )


def narrowing(rules: Rules, members: np.ndarray, among: np.ndarray) -> str:
    """What tells `members` from the rest of `among`. Nothing, if there is no rest."""
    if members[among].all():
        return ""
    subgroups = rules.subgroups
    marked = subgroups.strata_of(members)
    if np.array_equal(members[among], marked[subgroups.stratum][among]):
        return f"if {strata(subgroups, marked)}"
    return f"in {people(rules, members & among)}"


def wait(pace: Wait) -> str:
    if pace.distribution is not None:
        return f"median {amount(pace.distribution.median())} days"
    if pace.law is None:
        return f"after {amount(pace.days)} days"
    return f"mean {amount(pace.days)} days, shape {pace.law:g}"


def first_served(rules: Rules, row: Transition) -> list[str]:
    groups = (
        [strata(rules.subgroups, np.array(one)) for one in row.supply.first] if row.supply else []
    )
    return [f"first if {some(groups, ', then if ')}"] * any(groups)


def becomes(rules: Rules, row: Transition, movers: np.ndarray) -> list[str]:
    """The traits that change for some of the subgroups `movers`, and end the same for all."""
    subgroups, found = rules.subgroups, []
    # Going to a lasting form says that one gets its trait.
    ends = {*subgroups.compartment[row.target[movers]].tolist()}
    implied = [form.trait for form in rules.roles.forms.lasting if ends == {form.compartment}]
    for trait, values in (item for item in subgroups.values.items() if item[0] not in implied):
        code = subgroups.code(trait)[subgroups.stratum]
        after = np.unique(code[row.target[movers]])
        if len(after) == 1 and (code[movers] != after[0]).any():
            found += [f"{trait} becomes {values[after[0]]}"] * (len(values) > 1)
    return found


def factor(rules: Rules, one: Factor, actors: np.ndarray, partners: np.ndarray | None) -> str:
    """Such as "× 0.5, if age is old, day 20 to 60". It is said of those `actors` and `partners`."""
    parts = [f"× {amount(one.by)}", narrowing(rules, one.actors[:-1], actors)]
    if one.partners is not None and partners is not None:
        met = narrowing(rules, one.partners, partners)
        parts += [f"when the one met is {met.replace('if ', 'someone whose ', 1)}"] * bool(met)
    return ", ".join([*filter(None, parts), *when(rules, one.window, one.trigger)])


def matrix(rules: Rules, one: Matrix) -> str:
    values = rules.subgroups.values[one.trait]
    text = f"a matrix of {len(values)} by {len(values)}"
    if len(values) <= LARGEST_MATRIX:
        text = "; ".join(
            f"{value} meets "
            + ", ".join(f"{amount(n)} {met}" for n, met in zip(row, values, strict=True))
            for value, row in zip(values, one.contacts, strict=True)
        )
    limit = narrowing(rules, one.actors, rules.subgroups.attribute("alive"))
    return ", ".join(filter(None, [f"by {one.trait}: {text}", limit, *days(one.window)]))


def override(one: Override) -> str:
    said = f"× {amount(one.value)}" if one.is_scale else f"of {one.name} is {amount(one.value)}"
    parts = [f"{one.number} {said}"]
    parts += [f"against {traits(one.against)}"] * bool(one.against)
    parts += [f"if {traits(one.where)}"] * bool(one.where)
    return ", ".join(parts + days(one.window))


def trigger(one: Trigger) -> str:
    parts = [f"on when {condition(one.on)}"]
    if one.off is not None:
        parts.append(f"off when {condition(one.off)}")
    if one.lasts:
        parts.append(f"for {'at least ' * (one.off is not None)}{one.lasts} days")
    return f"{one.name}: {', '.join(parts + days(Window.of(one)))}"


def condition(one: Any) -> str:
    if not isinstance(one, Threshold):
        return amount(one)
    limits = {">": one.above, "<": one.below}
    sides = [f"{sign} {amount(limit)}" for sign, limit in limits.items() if limit is not None]
    among = f" (where {traits(one.where)})" * bool(one.where)
    return f"{one.column}{among} {' and '.join(sides)}"


def trait_shares(rules: Rules) -> Iterator[str]:
    for trait in rules.traits:
        shares = dict(trait.shares).items()  # type: ignore[arg-type]
        parts = [some(f"{value} {100 * share:.3g}%" for value, share in shares)]
        parts += ["from the infector"] * trait.inherited
        parts += [f"if {traits(trait.where)}"] * bool(trait.where)
        yield f"{trait.name}: {', '.join(parts)}"
    for name in () if rules.subgroups.given is None else rules.subgroups.given.columns:
        yield f"{name}: {some(rules.subgroups.values[str(name)])}, from the table of people"


def density(rules: Rules, row: Transition, own: str) -> str:
    """Whom a density counts, without their weights."""
    weights = row.density.weights if row.density else None
    return own if weights is None else people(rules, np.array(weights) > 0)


def unique(texts: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(itertools.chain(*texts)))
