"""Pictures of individual people: their loads, their illness, their twins and whom they infected."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.health import Health, index_of
from mesa_viralsir.engines.individuals.spells import REASONS, as_they_ran
from mesa_viralsir.engines.individuals.stories import Entry
from mesa_viralsir.model.formula import FULL_LOG10
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import total_of
from mesa_viralsir.views.palette import COLOURS, FATES, INK, MUTED, SERIES, colours_of
from mesa_viralsir.views.plots import style
from mesa_viralsir.views.plots.style import Picture, key, label, legend, picture, tag

FADED = 0.02  # the load at which a course is over, to the eye
MOST_NAMED = 12  # of those whom one person infected
MOST_DOTS = 5_000
RED, SHADES = "#c0392b", {"isolation": "#7b6fd0", "quarantine": "#e0a030"}
BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}  # for a legend
WORLDS = {
    "first": {"color": INK, "linewidth": 2},
    "second": {"color": SERIES[0], "linewidth": 3, "alpha": 0.8},
}


def some_cases(model: EpidemicBase, until: float, count: int = 6) -> list[Health]:
    """Tracked cases, infected at times spread up to day `until`."""
    people, records = model.simulation.people, model.simulation.history.records()
    cases = records[people.infects(records["left"], records["entered"])]
    cases = cases[people.tracked[cases["person"]] > 0]
    if not len(cases):
        return []
    # Evenly in time rather than in number, or all would crowd at the peak.
    times = np.linspace(0, min(until, cases["time"][-1]), count)
    nearest = np.minimum(cases["time"].searchsorted(times), len(cases) - 1)
    spread = np.linspace(0, len(cases) - 1, count).astype(int)
    chosen = list(dict.fromkeys(cases["person"][[*nearest, *spread]].tolist()))[:count]
    return [model.roster.person(index) for index in chosen]


def load_axis(rules: Rules) -> tuple[float, str]:
    """What a load is multiplied by on an axis, and that axis's title."""
    return (FULL_LOG10, "Load (log10 per ml)") if rules.course else (1, "Viral load")


def keys_of(rules: Rules, names: set[str]) -> list[Line2D]:
    """A legend of these compartments."""
    colours = colours_of(rules.names)
    return [
        key(f"{one.name}: {one.label}", colours[one.name], linewidth=4)
        if one.alive
        else key(one.label, colours[one.name], marker="X", linestyle="")
        for one in rules.compartments
        if one.name in names
    ]


def _pieces_of(person: Health) -> Iterator[tuple[Entry, list[tuple[float, float]]]]:
    """Each entry of their history while they lived, with the line that their load then drew."""
    rules, history, before = person.model.rules, person.history, 0.0
    unit, parts = load_axis(rules)[0], person.model.simulation.phase.course_parts
    on_course = {rules.names[k] for k in rules.subgroups.compartment[parts > 0]}
    now = Entry(person.model.now, person.compartment, person.viral_load, "", None)
    for entry, following in itertools.pairwise([*history, now] if person.alive else history):
        is_line = entry.compartment in on_course and following.time > entry.time
        last = following.load if is_line else entry.load
        points = [(entry.time, before), (entry.time, entry.load), (following.time, last)]
        if rules.course and not following.load:
            points.append((following.time, last := 0.0))
        yield entry, [(time, unit * load) for time, load in points]
        before = last


def _curve_of(person: Health) -> np.ndarray:
    """The times and heights of their whole line."""
    return np.array([point for _, line in _pieces_of(person) for point in line] or [(0, 0)]).T


def draw_courses(axes: Axes, people: Sequence[Health]) -> set[str]:
    """Draw each one's load, coloured by compartment. Returns those in which they had a load."""
    peaks, seen, unit = [], set(), load_axis(people[0].model.rules)[0]
    for person in people:
        colours, history = colours_of(person.model.rules.names), person.history
        pieces = [(entry, line) for entry, line in _pieces_of(person) if any(y for _, y in line)]
        lines, tints = [line for _, line in pieces], [colours[one.compartment] for one, _ in pieces]
        axes.add_collection(LineCollection(lines, colors=tints, linewidths=2.2, capstyle="round"))
        top = max(history, key=lambda entry: entry.load)
        peaks.append((top.time, unit * top.load, str(person.id)))
        seen |= {entry.compartment for entry in history if entry.load}
        if not person.alive:
            time, compartment, load, *_ = history[-1]
            axes.plot(time, unit * load, "X", color=colours[compartment], markersize=9)
    tag(axes, peaks)
    axes.set_ylim(-0.02 * unit, 1.08 * unit)
    return seen


def plot_people(people: Sequence[Health]) -> Picture:
    figure, parts = picture("Viral load, person by person", "a", (10, 4.4))
    axes, rules = parts["a"], people[0].model.rules
    legend(axes, handles=keys_of(rules, draw_courses(axes, people)), **BESIDE)
    (unit, title), (times, loads) = load_axis(rules), np.hstack([*map(_curve_of, people)])
    first, last = min(times[loads > 0], default=0), max([1, *times[loads > unit * FADED]])
    axes.set_xlim(max(0, first - 2), last + 2)
    label(axes, "", "Day", title)
    return figure


def plot_illness(person: Health) -> Picture:
    simulation, index, now = person.model.simulation, index_of(person), person.model.now
    log, (unit, title) = simulation.history, load_axis(person.model.rules)
    moves, subgroups = log.records(person=index), simulation.people.dispatcher.arrays.subgroups
    figure, parts = picture(f"Person {person.id}", "a", (10, 4.4))
    axes, (times, loads) = parts["a"], _curve_of(person)
    axes.plot(times, loads, color=INK, linewidth=2.2, label="their load")

    # They are kept apart by their spells, and by their stays in a subgroup that is.
    steps = [*zip(moves["time"], subgroups["apart"][moves["entered"]], strict=True), (now, 0)]
    apart = [(start, end, why) for (start, why), (end, _) in itertools.pairwise(steps) if why]
    spells = as_they_ran(log.spells(person=index))[["time", "end", "reason"]].tolist()
    apart += [(start, min(end, now), why) for start, end, why in spells]
    for number, name in REASONS.items():
        if spans := [(start, end - start) for start, end, why in apart if why == number]:
            look = {"color": SHADES[name], "alpha": 0.2, "linewidth": 0, "label": f"in {name}"}
            axes.broken_barh(spans, (-unit, 3 * unit), **look)
    is_ill = subgroups["symptomatic"]
    if len(onsets := moves["time"][is_ill[moves["entered"]] > is_ill[moves["left"]]]):
        axes.vlines(onsets, -unit, 2 * unit, RED, "dashed", label="fell ill")
    results = log.results(person=index)
    for positive, name, fill in ((True, "positive test", RED), (False, "negative test", "white")):
        if len(own := results[results["positive"] == positive]):
            axes.scatter(own["time"], unit * own["load"], 64, fill, ec=INK, zorder=3, label=name)
    passed = log.records(infector=index)
    if len(passed := passed[simulation.people.infects(passed["left"], passed["entered"])]):
        heights = np.full(len(passed), 1.03 * unit)
        axes.scatter(passed["time"], heights, 64, INK, marker="v", label="infected someone")
        names = (str(person.model.roster.id_of(one)) for one in passed["person"].tolist())
        tag(axes, [*zip(passed["time"], heights, names, strict=True)][:MOST_NAMED])

    seen = [*times[loads > unit * FADED], *(time for one in apart for time in one[:2])]
    seen += [*moves["time"][simulation.people.infects(moves["left"], moves["entered"])]]
    axes.set_xlim(max(min(seen, default=0) - 5, 0), max(seen, default=now) + 3)
    axes.set_ylim(-0.04 * unit, 1.2 * unit)
    label(axes, "", "Day", title)
    legend(axes, **BESIDE)
    return figure


def plot_twins(
    results: Sequence[tuple[Scenario, pd.DataFrame]], people: pd.DataFrame, person: Sequence[Health]
) -> Picture:
    counts, chosen = people.fate.value_counts(sort=False), person[0].id
    title = f"Twin worlds, seed {results[0][0].seed}: "
    title += f"{counts['spared']:,} spared, {counts['harmed']:,} harmed"
    figure, axes = picture(title, "ab;cb", (13.33, 7.2), width_ratios=[1.15, 1])
    curves = [total_of(scenario.rules, series, "infectious") for scenario, series in results]
    last = max(map(style.days_of_interest, curves))
    for (_, series), curve, one, name in zip(results, curves, person, WORLDS, strict=True):
        text = f"{name} world: {series.infections.iloc[-1]:,} infections"
        style.line(axes["a"], curve[: last + 1], label=text, **WORLDS[name])
        axes["c"].plot(*_curve_of(one), label=f"{name} world", **WORLDS[name])
    for scenario, _ in results:
        style.over_days(axes["a"], scenario, last, "Infectious")
    unit, title = load_axis(person[0].model.rules)
    label(axes["c"], f"Person {chosen}: {people.fate[chosen]}", "Day", title)
    axes["c"].set(xlim=(0, max(last, 1)), ylim=(-0.02 * unit, unit))
    legend(axes["a"])
    legend(axes["c"])
    _draw_fates(axes["b"], people, counts, chosen)
    return figure


def _draw_fates(axes: Axes, people: pd.DataFrame, counts: pd.Series, chosen: object) -> None:
    """A dot a person, in the order in which they were first infected in either world."""
    ordered = people.iloc[people[["first", "second"]].min(axis=1).to_numpy().argsort(kind="stable")]
    shown = ordered.iloc[:: (step := math.ceil(len(ordered) / MOST_DOTS))]
    side = math.ceil(len(shown) ** 0.5)
    row, column = np.divmod(np.arange(len(shown)), side)
    size = min(400, (330 / side) ** 2)
    axes.scatter(column, -row, size, [FATES[fate] for fate in shown.fate], linewidths=0)
    marked = np.flatnonzero([one == chosen for one in shown.index])
    axes.scatter(column[marked], -row[marked], 2.5 * size + 20, "none", ec=INK, linewidths=1.5)
    axes.set(aspect="equal", xlim=(-1, side), ylim=(-side, 1))
    axes.axis("off")
    sample = f"One in {step} people" if step > 1 else "Everyone"
    label(axes, f"{sample}, from the first infected to the last")
    dot = {"marker": "o", "markersize": 9, "linestyle": ""}
    keys = [key(f"{fate}: {counts[fate]:,}", colour, **dot) for fate, colour in FATES.items()]
    legend(axes, handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)


def plot_tree(
    cases: pd.DataFrame, offspring: pd.Series, intervals: pd.Series, reproduction: pd.DataFrame
) -> Picture:
    figure, axes = picture("Who infected whom", "ab;ac;ad", (13.33, 7.5), width_ratios=[3, 2])
    _draw_tree(axes["a"], cases)
    axes["b"].bar(offspring.index, offspring, color=COLOURS["I2"])
    axes["b"].xaxis.set_major_locator(MaxNLocator(integer=True))
    label(axes["b"], "Offspring of finished cases", "People infected", "Cases")
    axes["c"].hist(intervals, 40, color=SERIES[0])
    mean = f" (mean {intervals.mean():.1f} days)" if len(intervals) else ""
    label(axes["c"], f"Generation intervals{mean}", "Days", "Cases")
    over_time = axes["d"]
    over_time.axhline(1, color=MUTED, linewidth=1)
    over_time.plot(reproduction.r, color=SERIES[0], linewidth=1)
    for finished, fill, text in ((True, SERIES[0], "finished"), (False, "white", "unfinished")):
        if len(cohorts := reproduction[reproduction.finished == finished]):
            over_time.plot(cohorts.r, "o", color=SERIES[0], markerfacecolor=fill, label=text)
            legend(over_time)
    over_time.set_ylim(bottom=0)
    label(over_time, "Case reproduction number", "Day of infection (5-day cohorts)", "R")
    return figure


def _draw_tree(axes: Axes, cases: pd.DataFrame) -> None:
    children: dict[int, list[int]] = {case: [] for case in (-1, *cases.index)}
    for case, parent in cases.parent.fillna(-1).items():
        children[parent].append(case)
    # A row each, with the latest child nearest to its parent, so that no lines cross.
    row, waiting = np.zeros(len(cases)), children[-1][::-1]
    for rank in range(len(cases)):
        case = waiting.pop()
        row[case] = -rank
        waiting += children[case]
    time = cases.time.to_numpy()
    lines = [
        [(time[parent], row[parent]), (time[case], row[parent]), (time[case], row[case])]
        for case, parent in cases.parent.dropna().items()
    ]
    axes.add_collection(LineCollection(lines, colors=MUTED, linewidths=0.6, alpha=0.7))
    colours = np.where(cases.parent.isna(), INK, COLOURS["I2"])
    axes.scatter(time, row, 6 + 5 * cases.offspring, colours, alpha=0.8, linewidths=0, zorder=3)
    spreaders = [
        (time[case], row[case], f"{cases.person[case]} infected {offspring}")
        for case, offspring in cases.offspring[cases.offspring > 0].nlargest(3).items()
    ]
    tag(axes, spreaders)
    label(axes, f"The first {len(cases):,} cases; larger dots infected more", "Day of infection")
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
