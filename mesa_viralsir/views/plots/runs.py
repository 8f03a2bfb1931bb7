"""One run beside its equations: plot.png."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.equations.kinetic import KineticSolution
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.results.curves import reference_curves
from mesa_viralsir.results.runner import RANDOM_ENGINES
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import total_of
from mesa_viralsir.views.palette import COLOURS, MUTED, ROLES, colours_of
from mesa_viralsir.views.plots.people import draw_courses, load_axis, some_cases
from mesa_viralsir.views.plots.style import Picture, days_of_interest, key, label, legend, picture

STYLES: dict[str, dict[str, Any]] = {
    "run": {"linewidth": 4, "alpha": 0.45},
    "kinetic": {"linewidth": 1.4},
    "closure": {"linewidth": 1.4, "linestyle": (0, (3, 2))},
}
FEWEST_FOR_A_MEAN = 20  # people; the mean of fewer is mostly noise
MOST_POINTS = 2_000  # on a line; drawing a jagged one takes memory in proportion
Frames = dict[str, pd.DataFrame]


def plot_run(
    scenario: Scenario, series: pd.DataFrame, summary: dict[str, Any], source: Any, detail: bool
) -> Picture:
    rules, random = scenario.rules, scenario.engine in RANDOM_ENGINES
    curves = reference_curves(scenario, source if isinstance(source, KineticSolution) else None)
    frames = {"run": series if random else None, "kinetic": curves.kinetic.series}
    frames["closure"] = series if scenario.engine == "closure" else curves.closure
    drawn = {name: frame for name, frame in frames.items() if frame is not None}
    last = max(days_of_interest(total_of(rules, frame, "infected")) for frame in drawn.values())
    people = some_cases(source, 0.8 * last) if isinstance(source, EpidemicBase) else []
    title = f"{scenario.title}, seed {scenario.seed}" if random else scenario.title
    if summary["died_out"]:
        title += ": the outbreak died out"
    if detail:
        figure, axes = picture(title, "ab;cd" if people else "ab;cc", (13.33, 7.5))
    else:
        figure, axes = picture(
            title, "aab;aac;ddd" if people else "aab;aac", (13.33, 8 if people else 6.4)
        )
    keys = (_compartments if detail else _totals)(axes, rules, drawn, summary, last)
    if people:
        draw_courses(axes["d"], people)
        label(axes["d"], "A few people's loads, by their id", "Day", load_axis(rules)[1])
        seen = {entry.compartment for person in people for entry in person.history if entry.load}
        keys = keys or _keys(rules, seen)
    for letter, one in axes.items():
        one.set_xlim(0, scenario.days if letter == "b" else last)
        one.set_ylim(bottom=0)
        mark_changes(one, scenario)
    shade_triggers(axes["a"], rules, series)
    names = {
        "run": "this run",
        "kinetic": f"kinetic limit ({curves.caveat})" if curves.caveat else "kinetic limit",
        "closure": "the paper's equations (closure)",
    }
    if "closure" not in drawn and not (scenario.behaviours or curves.caveat):
        names["kinetic"] = "kinetic limit = the paper's equations"
    styles = [key(names[style], **STYLES[style]) for style in drawn]
    if scenario.plan.switch_days:
        styles.append(key("a change", MUTED, linestyle=":"))
    if detail:
        keys += styles
    else:
        totals = [key(role, ROLES[role], linewidth=5) for role in ("infectious", "isolated")]
        legend(axes["a"], handles=[*totals, *styles, *axes["a"].get_legend_handles_labels()[0]])
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=11)
    return figure


def _totals(
    axes: Any, rules: Rules, drawn: Frames, summary: dict[str, Any], last: int
) -> list[Line2D]:
    for style, frame in drawn.items():
        for letter, roles in (
            ("a", ("infectious", "isolated")),
            ("b", ("susceptible", "recovered")),
        ):
            for role in roles:
                values = total_of(rules, frame, role)[: last + 1 if letter == "a" else None]
                line(axes[letter], values, color=ROLES[role], **STYLES[style])
        line(axes["c"], frame.infections.diff()[: last + 1], color=COLOURS["I1"], **STYLES[style])
    peak = f"{summary['peak']:,.0f} on day {summary['peak_day']:.0f}"
    label(axes["a"], f"Infectious (peak: {peak}) and isolated", "Day", "People")
    label(axes["b"], "Everyone else", "Day", "People")
    legend(
        axes["b"],
        handles=[key(role, ROLES[role], linewidth=5) for role in ("susceptible", "recovered")],
    )
    label(axes["c"], f"New cases a day ({summary['infections']:,.0f} in all)", "Day", "People")
    return []


def _compartments(
    axes: Any, rules: Rules, drawn: Frames, summary: dict[str, Any], last: int
) -> list[Line2D]:
    colours = colours_of(rules.names)
    fewest = min(
        FEWEST_FOR_A_MEAN, total_of(rules, next(iter(drawn.values())), "infected").max() / 20
    )
    seen, (unit, title) = set(), load_axis(rules)
    for style, frame in drawn.items():
        for compartment in (
            c for c in rules.compartments if c.name in frame and frame[c.name].any()
        ):
            seen.add(name := compartment.name)
            look, shown = {"color": colours[name]} | STYLES[style], frame[: last + 1]
            line(
                *((axes["a"], shown[name]) if compartment.infected else (axes["b"], frame[name])),
                **look,
            )
            if f"load_{name}" in frame and frame[f"load_{name}"].max() > 0:
                line(axes["c"], unit * shown[f"load_{name}"].where(shown[name] >= fewest), **look)
    peak = f"{summary['peak']:,.0f} infectious on day {summary['peak_day']:.0f}"
    label(axes["a"], f"Cases (peak: {peak})", "Day", "People")
    label(axes["b"], f"Everyone else ({summary['infections']:,.0f} infections)", "Day", "People")
    label(axes["c"], "Mean viral load", "Day", title)
    return _keys(rules, seen)


def _keys(rules: Rules, names: set[str]) -> list[Line2D]:
    colours, shown = colours_of(rules.names), (c for c in rules.compartments if c.name in names)
    return [
        key(f"{c.name}: {c.label}" if c.alive else c.label, colours[c.name], linewidth=5)
        for c in shown
    ]


def line(axes: Axes, by_day: pd.Series, **look: Any) -> None:
    """Draw a series. Of a long one only each stretch's extremes are drawn, which looks the same."""
    values = by_day.to_numpy(float)
    if len(values) > MOST_POINTS:
        width = -(-2 * len(values) // MOST_POINTS)
        stretches = np.resize(
            np.append(values, [np.nan] * width), (len(values) // width + 1, width)
        )
        ends = [np.nan_to_num(sign * stretches, nan=-np.inf).argmax(1) for sign in (1, -1)]
        by_day = by_day.iloc[
            np.unique(np.minimum(ends + np.arange(len(stretches)) * width, len(values) - 1))
        ]
    axes.plot(by_day.index, by_day, **look)


def mark_changes(axes: Axes, scenario: Scenario) -> None:
    for day in scenario.plan.switch_days[:50]:
        axes.axvline(day, color=MUTED, linestyle=":", linewidth=1)


def shade_triggers(axes: Axes, rules: Rules, series: pd.DataFrame) -> None:
    if rules.flags:
        name = rules.flags[0] if len(rules.flags) == 1 else "a trigger"
        look = {
            "color": MUTED,
            "alpha": 0.12,
            "linewidth": 0,
            "transform": axes.get_xaxis_transform(),
        }
        on = (series[rules.flags].sum(axis=1) > 0).astype(float)
        axes.fill_between(
            series.day, 0, on, step="post", label=f"{name} is on".replace("$", r"\$"), **look
        )
