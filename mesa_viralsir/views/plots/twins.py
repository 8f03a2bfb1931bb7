"""The picture of twins, which are paired counterfactual runs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mesa_viralsir.agents.person import Person
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import total_of
from mesa_viralsir.views.palette import FATES, INK, MUTED, SERIES
from mesa_viralsir.views.plots.people import load_axis, pieces_of
from mesa_viralsir.views.plots.runs import line, mark_changes
from mesa_viralsir.views.plots.style import Picture, days_of_interest, key, label, legend, picture

MOST_DOTS = 5_000
WORLDS = {
    "first": {"color": INK, "linewidth": 2},
    "second": {"color": SERIES[0], "linewidth": 3, "alpha": 0.8},
}


def plot_twins(
    results: Sequence[tuple[Scenario, pd.DataFrame]], people: pd.DataFrame, person: Sequence[Person]
) -> Picture:
    counts = people.fate.value_counts(sort=False)
    title = f"Twin worlds, seed {results[0][0].seed}: "
    title += f"{counts['spared']:,} spared, {counts['harmed']:,} harmed"
    figure, axes = picture(title, "ab;cb", (13.33, 7.2), width_ratios=[1.15, 1])
    curves = [total_of(scenario.rules, series, "infectious") for scenario, series in results]
    last = max(map(days_of_interest, curves))
    for (scenario, series), curve, (name, look) in zip(
        results, curves, WORLDS.items(), strict=True
    ):
        text = f"{name} world: {series.infections.iloc[-1]:,} infections"
        line(axes["a"], curve[: last + 1], label=text, **look)
        mark_changes(axes["a"], scenario)
    label(axes["a"], "Infectious", "Day", "People")
    axes["a"].set_ylim(bottom=0)
    _draw_loads(axes["c"], person, people.fate[person[0].id])
    for one in (axes["a"], axes["c"]):
        one.set_xlim(0, max(last, 1))
        legend(one)
    _draw_fates(axes["b"], people, counts, person[0].id)
    return figure


def _draw_loads(axes: Axes, person: Sequence[Person], fate: str) -> None:
    for one, (name, look) in zip(person, WORLDS.items(), strict=True):
        points = [point for _, line in pieces_of(one) for point in line]
        axes.plot(*zip(*points, strict=True), label=f"{name} world", **look)
    unit, title = load_axis(person[0].model.rules)
    label(axes, f"Person {person[0].id}: {fate}", "Day", title)
    axes.set_ylim(-0.02 * unit, unit)


def _draw_fates(axes: Axes, people: pd.DataFrame, counts: pd.Series, chosen: object) -> None:
    """A dot a person, in the order in which they were first infected in either world."""
    ordered = people.iloc[people[["first", "second"]].min(axis=1).to_numpy().argsort(kind="stable")]
    shown = ordered.iloc[:: math.ceil(len(ordered) / MOST_DOTS)]
    side = math.ceil(len(shown) ** 0.5)
    row, column = np.divmod(np.arange(len(shown)), side)
    size = min(400, (330 / side) ** 2)
    axes.scatter(column, -row, size, [FATES[fate] for fate in shown.fate], linewidths=0)
    marked = np.flatnonzero([one == chosen for one in shown.index])
    axes.scatter(
        column[marked], -row[marked], 2.5 * size + 20, "none", edgecolors=INK, linewidths=1.5
    )
    axes.set(aspect="equal", xlim=(-1, side), ylim=(-side, 1))
    axes.axis("off")
    sample = (
        f"One in {round(len(ordered) / len(shown))} people"
        if len(shown) < len(ordered)
        else "Everyone"
    )
    label(axes, f"{sample}, from the first infected to the last")
    keys = [
        key(f"{fate}: {counts[fate]:,}", FATES[fate], marker="o", markersize=9, linestyle="")
        for fate in FATES
    ]
    legend(
        axes, handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, labelcolor=MUTED
    )
