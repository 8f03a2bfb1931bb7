"""The table of transitions, in words that a student can check."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_viralsir.model.behaviour import hooks_of
from mesa_viralsir.model.declaration import PAPER
from mesa_viralsir.model.paper import ISOLATION
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.model.windows import Window, intervals
from mesa_viralsir.transitions import wording
from mesa_viralsir.transitions.plan import Phase
from mesa_viralsir.transitions.setup import Setup
from mesa_viralsir.transitions.transition import Own, Supply, Transition
from mesa_viralsir.transitions.wording import Words, amount, clauses

COLUMNS = ("rule", "who", "to", "how often", "effect", "weighted by", "days", "counted in", "from")
EVERY_DAY, STAYS, NEWCOMER = "every day", "no move", "a newcomer"
WIDTH = 100


class _Line(NamedTuple):
    """A row of the table, but for its days."""

    rule: str
    who: str
    to: str
    how_often: str
    effect: str
    weights: tuple[str, ...]
    switch: str
    counted_in: str
    origins: str

    @property
    def move(self) -> str:
        return self.who if self.to == STAYS else f"{self.who} → {self.to}"


def explain(scenario: Setup) -> pd.DataFrame:
    rows = [
        (*line[:5], " | ".join(line.weights), days, line.counted_in, line.origins)
        for line, days in _table(scenario)
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def as_text(scenario: Setup) -> str:
    """The same for a terminal, where a table this wide would not fit."""
    table, rules = _table(scenario), scenario.rules
    indent = min(max((len(line.rule) for line, _ in table), default=9), 20) + 2
    lines = ["Unless it says otherwise, a rule is the paper's and holds every day.", ""]

    def add(heading: str, text: str) -> None:
        if len(heading) >= indent:
            lines.append(heading)
            heading = ""
        first = heading.ljust(indent)
        rest = " " * (indent + 2)
        lines.extend(textwrap.wrap(text, WIDTH, initial_indent=first, subsequent_indent=rest))

    for line, days in table:
        move = f"{line.move}: {STAYS}" if line.to == STAYS else line.move
        add(line.rule, f"{move}, counted in {line.counted_in}" if line.counted_in else move)
        add("", f"{line.how_often}; {line.effect}" if line.effect else line.how_often)
        for weight in line.weights:
            add("", f"weight: {weight}")
        if days != EVERY_DAY:
            add("", f"when: {days}")
        if line.origins != PAPER:
            add("", f"from: {line.origins}")
    besides = {
        "Course": wording.course(rules),
        "Variables": wording.variables(rules),
        "Traits": wording.trait_shares(rules),
        "Triggers": map(wording.trigger, rules.triggers),
        "In Python": hooks_of(scenario.behaviours, scenario.person_class),
    }
    for heading, texts in besides.items():
        for number, text in enumerate(texts):
            if not number:
                lines.append("")
            add("" if number else heading, text)
    return "\n".join(lines)


def lines_on(scenario: Setup, day: int, voice: type[Words]) -> list[_Line]:
    """The rows that hold as `day` begins, with only the weights that hold then."""
    phase, moment = scenario.plan.phase_at(day), Window(day, math.nextafter(day, math.inf))
    rows = (row for row in phase.transitions if row.window.holds(day))
    words = voice(phase.rules)
    lines = dict.fromkeys(line for row in rows for line in _lines(words, phase, row, moment))
    return sorted(lines, key=lambda line: _place(phase.rules, line))


def _table(scenario: Setup) -> list[tuple[_Line, str]]:
    """Each line with its days. One that a change of parameters leaves as it was is given once."""
    plan, windows = scenario.plan, dict[tuple[_Line, int], list[Window]]()
    for phase, span in zip(plan.phases, intervals(plan.starts[1:]), strict=True):
        for row in phase.transitions:
            if (window := row.window.within(span)).is_empty:
                continue
            for line in _lines(Words(phase.rules), phase, row, window):
                own = windows.setdefault((line, row.rule.number), [])
                joins = own and own[-1].end == window.start
                own.append(Window(own.pop().start, window.end) if joins else window)
    ordered = sorted(windows.items(), key=lambda pair: _place(plan.rules, pair[0][0]))
    return [(line, _days(line.switch, own)) for (line, _), own in ordered]


def _place(rules: Rules, line: _Line) -> int:
    return [*(one.item.name for one in rules.jumps), line.rule].index(line.rule)


def _days(switch: str, windows: list[Window]) -> str:
    return clauses(switch, " and ".join(map(wording.days, windows))) or EVERY_DAY


def _lines(words: Words, phase: Phase, row: Transition, window: Window) -> Iterator[_Line]:
    """One for each compartment that the transition leads to."""
    rules, compartment = phase.rules, phase.rules.subgroups.compartment
    movers = phase.movers(row)
    reached = compartment[row.target] if row.switch else compartment
    if row.partners is None and not row.arrives:
        reached = np.where(reached == compartment, -1, reached)
    factors = [one for one in row.factors if one.window.overlaps(window)]
    matrices = [one for one in row.matrices if one.window.overlaps(window)]
    for target in dict.fromkeys(reached[movers].tolist()):
        own = movers & (reached == target)
        actors = own if row.partners is None else row.actors
        scales = [one for one in factors if row.arrives or (one.actors[:-1] & actors).any()]
        weights = [*_weights(words, row, actors)]
        weights += [words.factor(one, actors, row.partners) for one in scales]
        personal = [one for one in row.own if one.window.overlaps(window)]
        weights += [words.own(f, own if f.role is Own.PROTECTION else actors) for f in personal]
        weights += [f"mixing {words.matrix(one)}" for one in matrices]
        edits = [one.origin for group in (scales, personal, matrices) for one in group]
        yield _Line(
            row.name,
            NEWCOMER if row.arrives else words.people(own),
            STAYS if target < 0 else words.compartments([rules.names[target]]),
            _how_often(words, row),
            _effect(words, row, own, moves=target >= 0),
            tuple(weights),
            wording.while_on(rules, row.trigger),
            ", ".join(_counters(phase, row, own, target)),
            ", ".join(dict.fromkeys([*row.origins, *_editors(rules, row, window), *edits])),
        )


def _how_often(words: Words, row: Transition) -> str:
    if row.course_part:
        text = wording.wait(row.pace)  # type: ignore[arg-type]
    elif row.wait:
        text = f"when a wait ends ({wording.wait(row.wait)})"
    elif row.supply:
        text = _served(words, row, row.supply)
    elif row.partners is not None:
        aside = f" ({amount(100 * row.share)}% of them in {row.layer}, which this row is for)"
        aside = words.rules.tied_layers.get(row.layer) or aside
        text = words.contacts(row.amount, aside if row.layer else "", row.actors)
    else:
        text = words.rate(row.amount)
        if row.arrives:
            text += " for each initial resident"
        if row.density:
            text += f" × the share of people {words.share(row.density, 'their compartment')}"
    if row.unless_apart:
        text += ", unless kept apart"
    if row.after_isolation:
        text += f", if it was the rule {ISOLATION} that isolated them"
    return text if row.probability == 1 else f"{text}, {words.chance(row.probability)}"


def _served(words: Words, row: Transition, supply: Supply) -> str:
    text = words.doses(row.amount)
    if supply.is_shared:
        text += f" in all from the supply {supply.name}"
    elif supply.pool:
        text += " from a supply of their own"
    if supply.pool > 1:
        text += f" (number {supply.pool})"
    hour = f"at {supply.first_day % 1:g} of the day" if supply.first_day % 1 else ""
    return clauses(text, wording.first_served(words.rules, row), hour)


def _effect(words: Words, row: Transition, movers: np.ndarray, moves: bool) -> str:
    subgroups = words.rules.subgroups
    is_case = words.rules.course and subgroups.infected[row.target[movers]].all()
    starts_course = is_case and not subgroups.infected[movers].any()
    parts, changes = [], wording.becomes(words.rules, row, movers)
    if row.load is not None and not starts_course:
        parts.append(f"the load becomes {words.amount(row.load)}")
    if row.test:
        parts.append(f"they take the test {row.test.name!r}")
        parts += ["move if it is positive"] if moves or changes else []
    elif row.switch != 1 and (moves or changes):
        parts.append(f"they move {words.chance(row.switch)}")
    if row.inherits:
        changes += [f"{trait} comes from the other" for trait in words.rules.subgroups.inherited]
    return ", and ".join(parts + changes)


def _weights(words: Words, row: Transition, actors: np.ndarray) -> Iterator[str]:
    """The infectiousness and susceptibility that are not 1."""
    own = "susceptibility" if row.partners is None else "infectiousness"
    yield from _numbers(words, own, row.weight[:-1], actors & row.actors)
    if row.density and row.density.weights:
        weights = np.array(row.density.weights)
        yield from _numbers(words, "infectiousness", weights, weights > 0)
    if row.meeting is not None and row.partners is not None:
        distinct, which = np.unique(row.meeting, axis=0, return_inverse=True)
        for number, weights in enumerate(distinct):
            members = np.zeros(len(actors), bool)
            members[row.actor_subgroups[which.ravel() == number]] = True
            limit = words.narrowing(members, actors, "whose")
            for text in _numbers(words, "susceptibility", weights, row.partners):
                yield f"{text}, against those {limit}" if limit else text


def _numbers(words: Words, name: str, weights: np.ndarray, among: np.ndarray) -> Iterator[str]:
    values = [value for value in np.unique(weights[among]) if not math.isclose(value, 1)]
    for value in values[: wording.MOST_LISTED]:
        yield f"{name} {amount(value)} {words.FOR}{words.being(among & (weights == value))}"
    if more := values[wording.MOST_LISTED :]:
        yield f"{name} {amount(more[0])} to {amount(more[-1])} in {len(more):,} more groups"


def _editors(rules: Rules, row: Transition, window: Window) -> Iterator[str]:
    """Who has edited the numbers of the compartments that the row weighs."""
    counted = False if row.counted is None else row.counted
    weighs_own = row.partners is not None or not np.isin(row.weight, (0, 1)).all()
    weighed = rules.subgroups.compartment[((row.actors | row.movers) & weighs_own) | counted]
    for compartment in np.unique(weighed):
        yield from rules.roles.editors.get(rules.names[compartment], ())
    for one in (o for o in rules.roles.overrides if row.partners is not None or not o.against):
        if one.window.overlaps(window) and np.isin(rules.pick(one.name), weighed).any():
            yield one.origin


def _counters(phase: Phase, row: Transition, movers: np.ndarray, target: int) -> list[str]:
    rules = phase.rules
    sources = [-1] if row.arrives else np.unique(rules.subgroups.compartment[movers])
    numbers = [*phase.tallies[sources, target].ravel()] if target >= 0 else []
    changes = (row.target[movers] != np.flatnonzero(movers)).any()
    if row.switch and (changes or target >= 0 or row.load is not None):
        numbers.append(row.column)
    doses = [row.supply.name] if row.supply and row.supply.name else []
    return [*doses, *(rules.counters[number] for number in dict.fromkeys(numbers) if number >= 0)]
