"""Individual people's loads over time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.health import Health
from mesa_viralsir.agents.person import Person
from mesa_viralsir.engines.individuals.stories import Entry
from mesa_viralsir.model.formula import FULL_LOG10
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.views.palette import colours_of
from mesa_viralsir.views.plots.style import Picture, key, label, legend, picture, tag

FADED = 0.02  # the load at which a course is over, to the eye


def some_cases(model: EpidemicBase, until: float, count: int = 6) -> list[Person]:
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


def pieces_of(person: Health) -> Iterator[tuple[Entry, list[tuple[float, float]]]]:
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


def draw_courses(axes: Axes, people: Sequence[Person]) -> float:
    """Draw each one's load, coloured by compartment. Returns the last time of interest."""
    last, peaks, unit = 1.0, [], load_axis(people[0].model.rules)[0] if people else 1
    for person in people:
        colours, history = colours_of(person.model.rules.names), person.history
        pieces = [(entry, line) for entry, line in pieces_of(person) if any(y for _, y in line)]
        lines, tints = [line for _, line in pieces], [colours[one.compartment] for one, _ in pieces]
        axes.add_collection(LineCollection(lines, colors=tints, linewidths=2.2, capstyle="round"))
        last = max([last, *(line[-1][0] for line in lines if line[-1][1] > unit * FADED)])
        top = max(history, key=lambda entry: entry.load)
        peaks.append((top.time, unit * top.load, str(person.id)))
        if not person.alive:
            time, compartment, load, *_ = history[-1]
            axes.plot(time, unit * load, "X", color=colours[compartment], markersize=9)
    tag(axes, peaks)
    axes.set_ylim(-0.02 * unit, 1.08 * unit)
    return last


def plot_people(people: Sequence[Person]) -> Picture:
    figure, axes = picture("Viral load, person by person", "a", (10, 4.4))
    last = draw_courses(axes["a"], people)
    label(axes["a"], "", "Day", load_axis(people[0].model.rules)[1])
    entries = [entry for person in people for entry in person.history]
    lines = (line for person in people for _, line in pieces_of(person))
    first = min((line[0][0] for line in lines if any(y for _, y in line)), default=0)
    axes["a"].set_xlim(max(0, first - 2), last + 2)
    rules = people[0].model.rules
    colours, seen = colours_of(rules.names), {e.compartment for e in entries if e.load}
    keys = [
        key(f"{c.name}: {c.label}", colours[c.name], linewidth=3)
        if c.alive
        else key(c.label, colours[c.name], marker="X", linestyle="")
        for c in rules.compartments
        if c.name in seen
    ]
    legend(axes["a"], handles=keys, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
