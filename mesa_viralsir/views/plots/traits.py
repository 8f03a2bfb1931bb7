"""A run or an ensemble, split by a trait."""

from __future__ import annotations

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import total_of
from mesa_viralsir.views.palette import INK, SERIES
from mesa_viralsir.views.plots.runs import line, mark_changes
from mesa_viralsir.views.plots.style import Picture, days_of_interest, label, picture, plain


def plot_by(scenario: Scenario, series: pd.DataFrame, rates: pd.DataFrame) -> Picture:
    """Curves and attack rates by a trait. The labelled bars serve as the curves' legend."""
    trait, values, rules = str(rates.index.name), list(rates.index), scenario.rules
    runs = f", mean of {series.replicate.nunique():,} runs" if "replicate" in series else ""
    height = max(5.4, 1.6 + 0.24 * len(values))
    figure, axes = picture(
        f"{scenario.title}: by {trait}{runs}", "ab", (13.33, height), width_ratios=[3, 2]
    )
    colours = SERIES[: len(values)]
    if len(values) > len(SERIES):
        colours = matplotlib.colormaps["turbo"](np.linspace(0.04, 0.96, len(values)))
    by = [series.day, series[trait]]
    infectious, alive = (
        total_of(rules, series, role).groupby(by, observed=False).mean().unstack()
        for role in ("infectious", "alive")
    )
    # Shares say nothing of a trait that begins with nobody, or that cases pass on.
    in_people = trait in rules.subgroups.inherited or rates.attack_rate.isna().any()
    curves, bars = (
        (infectious, rates.cases) if in_people else (infectious / alive, rates.attack_rate)
    )
    last = days_of_interest(infectious.sum(axis=1))
    for value, colour in zip(values, colours, strict=True):
        line(axes["a"], curves[value][: last + 1], color=colour, linewidth=2)
    axes["a"].set(xlim=(0, max(last, 1)), ylim=(0, None))
    mark_changes(axes["a"], scenario)
    drawn = axes["b"].barh(range(len(values)), bars, color=colours)
    texts = [f"{bar:,.0f}" if in_people else f"{bar:.0%}" for bar in bars]
    axes["b"].bar_label(drawn, texts, padding=3, color=INK, size=10)
    axes["b"].set_yticks(range(len(values)), [plain(str(value)[:30]) for value in values])
    axes["b"].set(ylim=(len(values) - 0.5, -0.5), xlim=(0, 1.12 * bars.max() or 1))
    axes["b"].grid(False, axis="y")
    if not in_people:
        axes["a"].yaxis.set_major_formatter(PercentFormatter(1))
        axes["b"].xaxis.set_major_formatter(PercentFormatter(1))
    label(axes["a"], "Infectious", "Day", "People" if in_people else "Share of each")
    label(
        axes["b"],
        "Cases" if in_people else "Attack rate",
        "In all" if in_people else "Ever infected",
    )
    return figure
