"""The parts of a transition in a few words, for `explain`, the diagram and the page."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mesa_viralsir.model.declaration import Where, listed
from mesa_viralsir.model.distributions import Distribution
from mesa_viralsir.model.edits import Threshold, Trigger
from mesa_viralsir.model.formula import Formula, Linear, Named
from mesa_viralsir.model.jumps import CoursePart
from mesa_viralsir.model.load_functions import LoadForm, Tabulated
from mesa_viralsir.model.roles import Override
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.strata import Subgroups
from mesa_viralsir.model.windows import Window
from mesa_viralsir.transitions.transition import (
    STAGGERED,
    Density,
    Factor,
    Matrix,
    Own,
    OwnFactor,
    Transition,
    Wait,
)

MOST_LISTED = 8
LARGEST_MATRIX = 4  # rows, for its numbers to be written out
Amount = float | Callable[..., object]


def name_and_reads(function: Callable[..., object]) -> tuple[str, list[str]]:
    """Its name, if it has one, and what it reads."""
    formula = Formula.of(function)
    name = getattr(formula.function, "__name__", "")
    reads = ["load" if one in ("v", "viral_load") else one for one in formula.names]
    return name if name.isidentifier() else "", reads


def some(items: Iterable[object], joint: str = ", ") -> str:
    texts = [str(item) for item in items]
    if len(texts) <= MOST_LISTED:
        return joint.join(texts)
    return f"{joint.join(texts[: MOST_LISTED - 1])} and {len(texts) - MOST_LISTED + 1:,} more"


def clauses(*texts: str) -> str:
    """Those that are not empty, with commas."""
    return ", ".join(filter(None, texts))


def linear(value: Amount) -> Linear | None:
    function = value.function if isinstance(value, Formula) else value
    return function if isinstance(function, Linear) else None


def amount(value: Amount) -> str:
    """A number, or a function by what it reads, as `f(load)`."""
    if line := linear(value):
        slope = f"{amount(line.slope)}·load"
        return f"({amount(line.offset)} + {slope})" if line.offset else slope
    if isinstance(value, Tabulated):
        return amount(value.function)
    if isinstance(value, LoadForm):
        return form(value)
    if callable(value):
        name, reads = name_and_reads(value)
        is_plain = isinstance(getattr(value, "function", None), Named)
        return reads[0] if is_plain else f"{name or 'f'}({', '.join(reads)})"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def form(one: LoadForm) -> str:
    power = "" if one.exponent == 1 else f" to the power {one.exponent:g}"
    text = {
        "threshold": f"1 from a log10 of {one.above:g}",
        "log-proportional": f"the log10 above {one.above:g}{power}",
        "proportional": f"the load over 10^{one.above:g}{power}, from there up",
        "saturating": f"a Hill curve that is half at a log10 of {one.above:g}",
    }[one.form]
    return text if one.times == 1 else f"{amount(one.times)} × {text}"


def drawn(value: Any) -> str:
    """A number, a function or a distribution."""
    if isinstance(value, Distribution):
        return f"{type(value).__name__}({', '.join(f'{one:g}' for one in vars(value).values())})"
    return f"a median of {amount(value.ppf(0.5))}" if hasattr(value, "ppf") else amount(value)


def course(rules: Rules) -> Iterator[str]:
    for number, (days, log10) in enumerate(rules.course.stages if rules.course else (), 1):
        yield f"stage {number}: {drawn(days)} days, to a log10 of {drawn(log10)}"


def variables(rules: Rules) -> Iterator[str]:
    for name, one in rules.variables.items():
        source = "the table of people" if name in rules.supplied else drawn(one.distribution)
        yield f"{name}: for each {one.each}, from {source}"


def traits(where: Where) -> str:
    return " and ".join(
        f"{name} is {some(listed(values), ' or ')}" for name, values in (where or {}).items()
    )


def days(window: Window, opening: str = "day") -> str:
    """Nothing, if it is all of them. Those with a first and a last begin with `opening`."""
    start, end = window
    if end == math.inf:
        return f"from day {start:g}" if start else ""
    return f"{opening} {start:g} to {end:g}" if start else f"until day {end:g}"


def while_on(rules: Rules, trigger: int | None) -> str:
    return "" if trigger is None else f"while {rules.triggers[trigger].name} is on"


def strata(subgroups: Subgroups, marked: np.ndarray) -> str:
    """Such as "age is old", for the strata that are marked. Nothing, if all are."""
    table = marked.reshape([len(values) for values in subgroups.values.values()])
    return some(map(traits, _boxes(table, list(subgroups.values.items()))), ", or ")


def _boxes(table: np.ndarray, axes: list[tuple[str, list[object]]]) -> Iterator[dict[str, object]]:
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


class Words:
    """The phrases of a table's cells. The page says some of them at more length."""

    TIMES, FOR = "×", ""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    def amount(self, value: Amount) -> str:
        return amount(value)

    def chance(self, value: Amount) -> str:
        return f"with chance {amount(value)}"

    def rate(self, per_day: Amount) -> str:
        return f"{amount(per_day)} a day"

    def doses(self, per_day: Amount) -> str:
        return f"{amount(per_day)} people a day"

    def contacts(self, per_day: Amount, aside: str, actors: np.ndarray) -> str:
        return f"contacts: {amount(per_day)} a day{aside} by each of {self.people(actors)}"

    def compartments(self, names: list[str]) -> str:
        return some(names)

    def people(self, members: np.ndarray, anyone: str = "anyone") -> str:
        """Such as "I1, I2 if age is old"."""
        rules, alike, groups = self.rules, dict[bytes, list[str]](), []
        table = rules.roles.forms.filled(members).reshape(-1, len(rules.names))
        for name, marked in zip(rules.names, table.T, strict=True):
            if marked.any():  # compartments with the same strata go together
                alike.setdefault(marked.tobytes(), []).append(name)
        for marks, names in alike.items():
            who = anyone if names == rules.living else self.compartments(names)
            limit = strata(rules.subgroups, np.frombuffer(marks, bool))
            groups.append(f"{who} if {limit}" if limit else who)
        return some(groups, "; ")

    def being(self, members: np.ndarray) -> str:
        """What `members` are, to follow "is" or "those"."""
        return f"in {self.people(members)}"

    def narrowing(self, members: np.ndarray, among: np.ndarray, whose: str, those: str = "") -> str:
        """What tells `members` from the rest of `among`. Nothing, if there is no rest.

        It begins with `whose` if traits alone do, and otherwise with `those`.
        """
        if members[among].all():
            return ""
        subgroups = self.rules.subgroups
        marked = subgroups.strata_of(members)
        if np.array_equal(members[among], marked[subgroups.stratum][among]):
            return f"{whose} {strata(subgroups, marked)}"
        return those + self.being(members & among)

    def factor(self, one: Factor, actors: np.ndarray, partners: np.ndarray | None) -> str:
        """Such as "× 0.5, if age is old, day 20 to 60", said of those `actors` and `partners`."""
        met = ""
        if one.partners is not None and partners is not None:
            met = self.narrowing(one.partners, partners, "someone whose")
        return clauses(
            f"{self.TIMES} {self.amount(one.by)}",
            self.narrowing(one.actors[:-1], actors, "if", self.FOR),
            f"when the one met is {met}" if met else "",
            while_on(self.rules, one.trigger),
            days(one.window),
        )

    def own(self, one: OwnFactor, among: np.ndarray) -> str:
        """Such as "× f(caution)", said of the subgroups `among`."""
        whose = " of the one infected" if one.role is Own.PROTECTION else ""
        limit = self.narrowing(one.actors, among & self.rules.subgroups.alive, "if", self.FOR)
        when = while_on(self.rules, one.trigger), days(one.window)
        return clauses(f"{self.TIMES} {self.amount(one.by)}{whose}", limit, *when)

    def matrix(self, one: Matrix) -> str:
        subgroups = self.rules.subgroups
        values = subgroups.values[one.trait]
        text = f"a matrix of {len(values)} by {len(values)}"
        if len(values) <= LARGEST_MATRIX:
            text = "; ".join(
                f"{value} meets "
                + ", ".join(f"{amount(n)} {met}" for n, met in zip(row, values, strict=True))
                for value, row in zip(values, one.contacts, strict=True)
            )
        limit = self.narrowing(one.actors, subgroups.alive, "if", self.FOR)
        return clauses(f"by {one.trait}: {text}", limit, days(one.window))

    def share(self, density: Density, own: str) -> str:
        """Whom it counts, without their weights. `own` names one's own compartment."""
        return f"in {own}" if density.weights is None else self.being(np.array(density.weights) > 0)


def wait(pace: Wait) -> str:
    if isinstance(pace.own, CoursePart):
        return f"at the {'peak' if pace.own is CoursePart.RISE else 'end'} of their course"
    if pace.own or pace.law is None:
        return f"after {amount(pace.own or pace.days)} days"
    if pace.distribution is not None:
        return f"median {amount(pace.distribution.ppf(0.5))} days"
    if pace.law == STAGGERED:
        return f"every {amount(pace.days)} days, from a day of their own"
    return f"mean {amount(pace.days)} days, shape {pace.law:g}"


def first_served(rules: Rules, row: Transition) -> str:
    first = row.supply.first if row.supply else ()
    groups = [strata(rules.subgroups, np.array(one)) for one in first]
    return f"first if {some(groups, ', then if ')}" if any(groups) else ""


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
            found.append(f"{trait} becomes {values[after[0]]}")
    return found


def where(limits: Where, opening: str = "if") -> str:
    return f"{opening} {traits(limits)}" if limits else ""


def override(one: Override) -> str:
    said = f"× {amount(one.value)}" if one.is_scale else f"of {one.name} is {amount(one.value)}"
    limits = where(one.against, "against"), where(one.where), days(one.window)
    return clauses(f"{one.number} {said}", *limits)


def trigger(one: Trigger) -> str:
    def condition(test: Any) -> str:
        return threshold(test) if isinstance(test, Threshold) else amount(test)

    parts = [f"on when {condition(one.on)}"]
    if one.off is not None:
        parts.append(f"off when {condition(one.off)}")
    if one.lasts:
        parts.append(lasting(one))
    return f"{one.name}: {clauses(*parts, days(Window.of(one)))}"


def lasting(one: Trigger) -> str:
    length = "1 day" if one.lasts == 1 else f"{one.lasts} days"
    return f"for {length}" if one.off is None else f"for at least {length}"


def threshold(one: Threshold, above: str = ">", below: str = "<") -> str:
    limits = {above: one.above, below: one.below}
    sides = [f"{sign} {amount(limit)}" for sign, limit in limits.items() if limit is not None]
    among = f" (where {traits(one.where)})" if one.where else ""
    return f"{one.column}{among} {' and '.join(sides)}"


def trait_shares(rules: Rules) -> Iterator[str]:
    for trait in rules.traits:
        shares = dict(trait.shares).items()  # type: ignore[arg-type]
        text = some(f"{value} {100 * share:.3g}%" for value, share in shares)
        source = "from the infector" if trait.inherited else ""
        yield f"{trait.name}: {clauses(text, source, where(trait.where))}"
    for name in () if rules.subgroups.given is None else rules.subgroups.given.columns:
        yield f"{name}: {some(rules.subgroups.values[str(name)])}, from the table of people"
