"""Outcomes over a grid of values."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.palette import SERIES
from mesa_viralsir.views.plots.style import THOUSANDS, Picture, label, legend, picture, plain

MOST_LINES = 3  # for the second name; with more values it is a heat map


def plot_sweep(
    scenario: Scenario, runs: pd.DataFrame, grid: dict[str, list[Any]], outcomes: dict[str, str]
) -> Picture:
    names = sorted(grid, key=lambda name: -len(grid[name]))
    across, second, rest = names[0], names[1:2], names[2:]
    heat = bool(second) and len(grid[second[0]]) > MOST_LINES
    title = f"Sweep of {', '.join(grid)}"
    if (scenario.replicates or 1) > 1:
        title += f": mean of {scenario.replicates:,} runs"
        if not heat:
            title += " and their 5–95% range"
    if averaged := [name for name in rest if len(grid[name]) > 1]:
        title += f", over all values of {', '.join(averaged)}"
    figure, axes = picture(title, [list(outcomes)], (max(8, 6.5 * len(outcomes)), 5.4))
    runs = runs.assign(**{name: runs[name].astype(float) for name in outcomes})
    for outcome, heading in outcomes.items():
        if heat:
            heat_map(axes[outcome], runs.pivot_table(outcome, second[0], across))
            label(axes[outcome], heading, across, second[0])
        else:
            _lines(axes[outcome], runs, across, second, outcome)
            label(axes[outcome], heading, across)
    return figure


def _lines(axes: Axes, runs: pd.DataFrame, across: str, second: list[str], outcome: str) -> None:
    groups = runs.groupby(second[0], sort=False) if second else [(None, runs)]
    for (value, group), colour, marker in zip(groups, SERIES, itertools.cycle("osD"), strict=False):
        values = group.groupby(across)[outcome]
        mean, low, high = values.mean(), values.quantile(0.05), values.quantile(0.95)
        if outcome == "died_out":  # each run is 0 or 1, so their range says nothing
            low = high = mean
        numeric = pd.api.types.is_numeric_dtype(mean.index)
        look = {"color": colour, "marker": marker, "linestyle": "-" if numeric else ""}
        axes.plot(mean.index, mean, label=plain(f"{second[0]} = {value}") if second else "", **look)
        if numeric:
            axes.fill_between(mean.index, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.xaxis.set_major_formatter(THOUSANDS)
        else:
            axes.vlines(mean.index, low, high, color=colour, alpha=0.3, linewidth=6)
    axes.set_ylim(bottom=0)
    if second:
        legend(axes)


def heat_map(axes: Axes, means: pd.DataFrame) -> None:
    image = axes.imshow(means, cmap="cividis", origin="lower", aspect="auto")
    axes.figure.colorbar(image, format=THOUSANDS)
    axes.grid(False)
    for axis, values in ((axes.xaxis, means.columns), (axes.yaxis, means.index)):
        ticks = range(0, len(values), 1 + len(values) // 11)
        texts = [f"{v:,.4g}" if isinstance(v, float) else str(v) for v in values[ticks]]
        axis.set_ticks(ticks, texts)
    if max(means.shape) <= 8:
        for (row, column), mean in np.ndenumerate(means):
            colour = "black" if image.norm(mean) > 0.55 else "white"
            text = f"{mean:,.0f}" if abs(mean) >= 100 else f"{mean:.3g}"
            axes.text(column, row, text, ha="center", va="center", color=colour, size=9)
