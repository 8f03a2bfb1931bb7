"""One run beside its equations: plot.png."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from mesa_viralsir.agents.model import ViralSIR
from mesa_viralsir.engines.dispatch import RANDOM_ENGINES
from mesa_viralsir.engines.equations import reference_curves
from mesa_viralsir.palette import MUTED, colours_of
from mesa_viralsir.plots.people import draw_courses, some_cases
from mesa_viralsir.plots.style import Picture, days_of_interest, key, label, picture
from mesa_viralsir.rules.rulebook import infected
from mesa_viralsir.scenarios.scenario import Scenario

STYLES: dict[str, dict[str, Any]] = {
    "run": {"linewidth": 4, "alpha": 0.45},
    "kinetic": {"linewidth": 1.4},
    "closure": {"linewidth": 1.4, "linestyle": (0, (3, 2))},
}
FEWEST_FOR_A_MEAN = 20  # people; the mean of fewer is mostly noise


def plot_run(
    scenario: Scenario, series: pd.DataFrame, summary: dict[str, Any], source: Any
) -> Picture:
    rules, curves = scenario.rules, reference_curves(scenario)
    random = scenario.engine in RANDOM_ENGINES
    frames = {"run": series if random else None, "kinetic": curves.kinetic.series}
    frames["closure"] = series if scenario.engine == "closure" else curves.closure
    drawn = {name: frame for name, frame in frames.items() if frame is not None}
    last = max(days_of_interest(infected(rules, frame)) for frame in drawn.values())
    people = some_cases(source, 0.8 * last) if isinstance(source, ViralSIR) else []
    title = scenario.title + f", seed {scenario.seed}" * random
    title += ": the outbreak died out" * summary["died_out"]
    figure, axes = picture(title, "ab;cd" if people else "ab;cc", (13.33, 7.5))
    colours = colours_of(rules.names)
    living = [
        compartment
        for compartment in rules.compartments
        if any(compartment.name in f and f[compartment.name].any() for f in drawn.values())
    ]
    fewest = min(FEWEST_FOR_A_MEAN, infected(rules, series).max() / 20)
    for style, frame in drawn.items():
        for compartment in (c for c in living if c.name in frame and frame[c.name].any()):
            name = compartment.name
            look = {"color": colours[name]} | STYLES[style]
            axes["a" if compartment.infected else "b"].plot(frame.day, frame[name], **look)
            if f"load_{name}" in frame and frame[f"load_{name}"].max() > 0:
                loads = frame[f"load_{name}"].where(frame[name] >= fewest)
                axes["c"].plot(frame.day, loads, **look)
    peak = f"{summary['peak']:,.0f} infectious on day {summary['peak_day']:.0f}"
    label(axes["a"], f"Cases (peak: {peak})", "Day", "People")
    label(axes["b"], f"Everyone else ({summary['infections']:,.0f} infections)", "Day", "People")
    label(axes["c"], "Mean viral load", "Day", "Viral load")
    if people:
        draw_courses(axes["d"], people)
        label(axes["d"], "A few people's loads, by their id", "Day", "Viral load")
    for letter, one in axes.items():
        one.set_xlim(0, scenario.days if letter == "b" else last)
        one.set_ylim(bottom=0)
        mark_changes(one, scenario)
    names = {
        "run": "this run",
        "kinetic": "kinetic limit" + f" ({curves.caveat})" * bool(curves.caveat),
        "closure": "the paper's equations (closure)",
    }
    if "closure" not in drawn and not (scenario.behaviours or curves.caveat):
        names["kinetic"] = "kinetic limit = the paper's equations"
    keys = [key(f"{c.name}: {c.label}", colours[c.name], linewidth=5) for c in living]
    keys += [key(names[style], **STYLES[style]) for style in drawn]
    keys += [key("a change", MUTED, linestyle=":")] * (len(scenario.phases) > 1)
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=11)
    return figure


def mark_changes(axes: Axes, scenario: Scenario) -> None:
    for phase in scenario.phases[1:50]:
        axes.axvline(phase.start, color=MUTED, linestyle=":", linewidth=1)
