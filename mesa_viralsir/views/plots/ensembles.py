"""Many runs of one scenario."""

from __future__ import annotations

import pandas as pd
from matplotlib.patches import Patch

from mesa_viralsir.results.curves import reference_curves
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import total_of
from mesa_viralsir.views.palette import COLOURS, INK, SERIES
from mesa_viralsir.views.plots.runs import mark_changes
from mesa_viralsir.views.plots.style import (
    THOUSANDS,
    Picture,
    days_of_interest,
    key,
    label,
    legend,
    picture,
)


def plot_ensemble(scenario: Scenario, bands: pd.DataFrame, runs: pd.DataFrame) -> Picture:
    title = f"{scenario.title}: {len(runs):,} runs, {runs.died_out.mean():.1%} died out early"
    figure, axes = picture(title, "ab;cd", (13.33, 7.5))
    curves = reference_curves(scenario)
    limit = curves.kinetic.series.assign(
        infectious=total_of(scenario.rules, curves.kinetic.series, "infectious")
    )
    last = max(days_of_interest(c) for c in (bands.infectious.unstack()[0.95], limit.infectious))
    panels = [
        ("a", "c", "infectious", "peak", COLOURS["I2"], "Infectious", "Peak of the infectious"),
        ("b", "d", "infections", "infections", SERIES[0], "Infections so far", "Final size"),
    ]
    for above, below, column, outcome, colour, heading, distribution in panels:
        band, top, bottom = bands[column].unstack(), axes[above], axes[below]
        for low, high in ((0.05, 0.95), (0.25, 0.75)):
            top.fill_between(band.index, band[low], band[high], color=colour, alpha=0.22, lw=0)
        top.plot(band[0.5], color=colour, linewidth=2.4)
        top.plot(limit.day, limit[column], color=INK, linewidth=1.3, linestyle="--")
        top.set(xlim=(0, last), ylim=(0, None))
        mark_changes(top, scenario)
        label(top, heading, "Day", "People")
        bins = int(min(50, max(1, runs[outcome].max() - runs[outcome].min()), 5 + len(runs) // 5))
        bottom.hist(runs[outcome], bins, color=colour, alpha=0.75)
        bottom.axvline(limit[column].max(), color=INK, linewidth=1.3, linestyle="--")
        bottom.xaxis.set_major_formatter(THOUSANDS)
        label(bottom, distribution, "People", "Runs")
    colour = COLOURS["I2"]
    keys = [
        key("median", colour, linewidth=2.4),
        Patch(color=colour, alpha=0.4, linewidth=0, label="half of the runs"),
        Patch(color=colour, alpha=0.22, linewidth=0, label="90% of the runs"),
        key(
            f"kinetic limit\n({curves.caveat})" if curves.caveat else "kinetic limit",
            linestyle="--",
        ),
    ]
    legend(axes["a"], handles=keys)
    return figure
