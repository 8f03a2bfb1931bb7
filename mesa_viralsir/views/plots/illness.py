"""One person's illness: their load, and what they felt, learnt and did along the way."""

from __future__ import annotations

import itertools

import numpy as np

from mesa_viralsir.agents.health import Health, index_of
from mesa_viralsir.engines.individuals.spells import REASONS, as_they_ran
from mesa_viralsir.views.plots.people import FADED, load_axis, pieces_of
from mesa_viralsir.views.plots.style import Picture, label, legend, picture, tag

_INK, _RED, _SHADES = "#22303c", "#c0392b", {1: "#7b6fd0", 2: "#e0a030"}
MOST_NAMED = 12  # of those whom they infected


def _times_apart(person: Health) -> list[tuple[float, float, int]]:
    """From, to and why: their spells, and their stays in a subgroup that is apart."""
    simulation, now = person.model.simulation, person.model.now
    reasons = simulation.people.dispatcher.arrays.subgroups["apart"]
    moves = simulation.history.records(person=index_of(person))
    steps = [*zip(moves["time"], reasons[moves["entered"]], strict=True), (now, 0)]
    spells = as_they_ran(simulation.history.spells(person=index_of(person)))
    stays = [(start, end, why) for (start, why), (end, _) in itertools.pairwise(steps) if why]
    return stays + [
        (a, min(b, now), why) for a, b, why in spells[["time", "end", "reason"]].tolist()
    ]


def plot_illness(person: Health) -> Picture:
    simulation, index = person.model.simulation, index_of(person)
    log, (unit, title) = simulation.history, load_axis(person.model.rules)
    figure, parts = picture(f"Person {person.id}", "a", (10, 4.4))
    axes, points = parts["a"], [point for _, line in pieces_of(person) for point in line]
    times, loads = np.array(points or [(0, 0)]).T
    axes.plot(times, loads, color=_INK, linewidth=2.2, label="their load")

    def mark(when: np.ndarray, heights: np.ndarray, name: str, **style: object) -> None:
        if len(when):
            axes.plot(when, heights, linestyle="", label=name, zorder=3, **style)

    apart, named = _times_apart(person), dict(REASONS)
    for start, end, why in apart:
        name = f"in {named.pop(why)}" if why in named else None
        axes.axvspan(start, end, color=_SHADES[why], alpha=0.2, linewidth=0, label=name)
    moves, is_ill = (
        log.records(person=index),
        simulation.people.dispatcher.arrays.subgroups["symptomatic"],
    )
    for number, time in enumerate(moves["time"][is_ill[moves["entered"]] > is_ill[moves["left"]]]):
        axes.axvline(time, color=_RED, linestyle="--", label=None if number else "fell ill")
    results = log.results(person=index)
    for positive, name, fill in ((True, "positive test", _RED), (False, "negative test", "white")):
        own = results[results["positive"] == positive]
        style = {"markerfacecolor": fill, "markeredgecolor": _INK, "markersize": 8}
        mark(own["time"], unit * own["load"], name, marker="o", **style)
    passed = log.records(infector=index)
    passed = passed[simulation.people.infects(passed["left"], passed["entered"])]
    heights = np.full(len(passed), 1.03 * unit)
    mark(passed["time"], heights, "infected someone", marker="v", color=_INK, markersize=8)
    names = (str(person.model.roster.id_of(one)) for one in passed["person"][:MOST_NAMED].tolist())
    tag(axes, [*zip(passed["time"], heights, names, strict=False)])
    seen = [*times[loads > unit * FADED], *(time for one in apart for time in one[:2])]
    axes.set_xlim(max(min(seen, default=0) - 5, 0), max(seen, default=person.model.now) + 3)
    axes.set_ylim(-0.04 * unit, 1.2 * unit)
    label(axes, "", "Day", title)
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
