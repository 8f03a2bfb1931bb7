"""Pictures of runs' totals: one or many beside their equations, by a trait, and over a sweep."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.equations.kinetic import KineticSolution
from mesa_viralsir.results.curves import Curves, reference_curves
from mesa_viralsir.results.runner import RANDOM_ENGINES
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import total_of
from mesa_viralsir.views.palette import COLOURS, INK, MUTED, ROLES, SERIES, colours_of
from mesa_viralsir.views.plots import style
from mesa_viralsir.views.plots.people import draw_courses, keys_of, load_axis, some_cases
from mesa_viralsir.views.plots.style import Picture, key, label, legend, line, over_days, picture

STYLES: dict[str, dict[str, Any]] = {
    "run": {"linewidth": 4, "alpha": 0.45},
    "kinetic": {"linewidth": 1.4},
    "closure": {"linewidth": 1.4, "linestyle": (0, (3, 2))},
}
LIMIT = {"color": INK, "linewidth": 1.3, "linestyle": "--"}
FEWEST_FOR_A_MEAN = 20  # people; the mean of fewer is mostly noise
MOST_LINES = 3  # for a sweep's second name; with more values it is a heat map
Frames = dict[str, pd.DataFrame]  # by their style


def plot_run(
    scenario: Scenario, series: pd.DataFrame, summary: dict[str, Any], source: Any, detail: bool
) -> Picture:
    rules, random = scenario.rules, scenario.engine in RANDOM_ENGINES
    curves = reference_curves(scenario, source if isinstance(source, KineticSolution) else None)
    frames = {"run": series if random else None, "kinetic": curves.kinetic.series}
    frames["closure"] = series if scenario.engine == "closure" else curves.closure
    drawn = {name: frame for name, frame in frames.items() if frame is not None}
    last = max(style.days_of_interest(total_of(rules, one, "infected")) for one in drawn.values())
    people = some_cases(source, 0.8 * last) if isinstance(source, EpidemicBase) else []
    title = f"{scenario.title}, seed {scenario.seed}" if random else scenario.title
    if summary["died_out"]:
        title += ": the outbreak died out"
    layout, height = ("aab;aac;ddd", 8.0) if people else ("aab;aac", 6.4)
    if detail:
        layout, height = "ab;cd" if people else "ab;cc", 7.5
    figure, axes = picture(title, layout, (13.33, height))
    seen = (_compartments if detail else _totals)(axes, scenario, drawn, summary, last)
    if curves.caveat and random:  # it may be far above the run
        own = {"a": total_of(rules, series, "infected"), "c": series.infections.diff()}
        for name in "a" if detail else "ac":
            axes[name].set_ylim(top=min(axes[name].get_ylim()[1], 4 * own[name].max() + 1))
    if people:
        seen |= draw_courses(axes["d"], people)
        heading = "A few people's loads, by their id"
        over_days(axes["d"], scenario, last, heading, load_axis(rules)[1])
    names = {"run": "this run", "kinetic": _limit_name(curves)}
    names["closure"] = "the paper's equations (closure)"
    if "closure" not in drawn and not (scenario.behaviours or curves.caveat):
        names["kinetic"] += " = the paper's equations"
    keys, styles = keys_of(rules, seen), [key(names[one], **STYLES[one]) for one in drawn]
    if scenario.plan.switch_days:
        styles.append(key("a change", MUTED, linestyle=":"))
    if rules.flags:
        on = series[rules.flags].any(axis=1) * axes["a"].get_ylim()[1]
        axes["a"].fill_between(series.day, on, step="post", color=MUTED, alpha=0.12, linewidth=0)
        name = rules.flags[0] if len(rules.flags) == 1 else "a trigger"
        styles.append(key(f"{name} is on", MUTED, alpha=0.12, linewidth=8))
    if detail:
        keys += styles
    else:
        legend(axes["a"], handles=[*_role_keys("infectious", "isolated"), *styles])
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=11)
    return figure


def _limit_name(curves: Curves, joint: str = " ") -> str:
    return f"kinetic limit{joint}({curves.caveat})" if curves.caveat else "kinetic limit"


def _role_keys(*roles: str) -> list[Line2D]:
    return [key(role, ROLES[role], linewidth=5) for role in roles]


def _totals(
    axes: dict[str, Axes], scenario: Scenario, drawn: Frames, summary: dict[str, Any], last: int
) -> set[str]:
    for name, frame in drawn.items():
        rules, shown = scenario.rules, frame[: last + 1]
        for role in ("infectious", "isolated"):
            line(axes["a"], total_of(rules, shown, role), color=ROLES[role], **STYLES[name])
        for role in ("susceptible", "recovered"):
            line(axes["b"], total_of(rules, frame, role), color=ROLES[role], **STYLES[name])
        line(axes["c"], shown.infections.diff(), color=COLOURS["I1"], **STYLES[name])
    peak = f"{summary['peak']:,.0f} on day {summary['peak_day']:.0f}"
    over_days(axes["a"], scenario, last, f"Infectious (peak: {peak}) and isolated")
    over_days(axes["b"], scenario, scenario.days, "Everyone else")
    over_days(axes["c"], scenario, last, f"New cases a day ({summary['infections']:,.0f} in all)")
    legend(axes["b"], handles=_role_keys("susceptible", "recovered"))
    return set()


def _compartments(
    axes: dict[str, Axes], scenario: Scenario, drawn: Frames, summary: dict[str, Any], last: int
) -> set[str]:
    """Returns those that it has drawn."""
    rules, first = scenario.rules, next(iter(drawn.values()))
    fewest = min(FEWEST_FOR_A_MEAN, total_of(rules, first, "infected").max() / 20)
    seen, colours, (unit, title) = set(), colours_of(rules.names), load_axis(rules)
    for source, frame in drawn.items():
        for one in (one for one in rules.compartments if np.any(frame.get(one.name))):
            seen.add(name := one.name)
            look, shown = {"color": colours[name]} | STYLES[source], frame[: last + 1]
            if one.infected:
                line(axes["a"], shown[name], **look)
            else:
                line(axes["b"], frame[name], **look)
            if f"load_{name}" in frame and frame[f"load_{name}"].max() > 0:
                line(axes["c"], unit * shown[f"load_{name}"].where(shown[name] >= fewest), **look)
    peak = f"{summary['peak']:,.0f} infectious on day {summary['peak_day']:.0f}"
    infections = f"{summary['infections']:,.0f} infections"
    over_days(axes["a"], scenario, last, f"Cases (peak: {peak})")
    over_days(axes["b"], scenario, scenario.days, f"Everyone else ({infections})")
    over_days(axes["c"], scenario, last, "Mean viral load", title)
    return seen


def plot_ensemble(scenario: Scenario, bands: pd.DataFrame, runs: pd.DataFrame) -> Picture:
    title = f"{scenario.title}: {len(runs):,} runs, {runs.died_out.mean():.1%} died out early"
    figure, axes = picture(title, "ab;cd", (13.33, 7.5))
    curves = reference_curves(scenario)
    limit = curves.kinetic.series
    limit = limit.assign(infectious=total_of(scenario.rules, limit, "infectious"))
    last = max(map(style.days_of_interest, (bands.infectious.unstack()[0.95], limit.infectious)))
    panels = [
        ("a", "c", "infectious", "peak", COLOURS["I2"], "Infectious", "Peak of the infectious"),
        ("b", "d", "infections", "infections", SERIES[0], "Infections so far", "Final size"),
    ]
    for above, below, column, outcome, colour, heading, distribution in panels:
        band, top, bottom = bands[column].unstack(), axes[above], axes[below]
        top.plot(band[0.5], color=colour, linewidth=2.4, label="median")
        for ends, alpha, name in (([0.25, 0.75], 0.3, "half"), ([0.05, 0.95], 0.18, "90%")):
            look = {"color": colour, "alpha": alpha, "linewidth": 0, "label": f"{name} of the runs"}
            top.fill_between(band.index, *band[ends].to_numpy().T, **look)
        top.plot(limit.day, limit[column], label=style.plain(_limit_name(curves, "\n")), **LIMIT)
        over_days(top, scenario, last, heading)
        bins = int(min(50, max(1, runs[outcome].max() - runs[outcome].min()), 5 + len(runs) // 5))
        bottom.hist(runs[outcome], bins, color=colour, alpha=0.75)
        bottom.axvline(limit[column].max(), **LIMIT)
        bottom.xaxis.set_major_formatter(style.THOUSANDS)
        label(bottom, distribution, "People", "Runs")
    legend(axes["a"])
    return figure


def plot_limit(title: str, curves: list[list[pd.Series]], table: pd.DataFrame) -> Picture:
    """`curves` are each run's infectious and its own limit's."""
    figure, axes = picture(title, "ab", (13, 5.4), width_ratios=[3, 2])
    over_time, differences = axes["a"], axes["b"]
    if curves:
        runs, limits = (pd.concat(side, axis=1) for side in zip(*curves, strict=True))
        over_time.plot(runs.iloc[:, :60], color=COLOURS["I1"], alpha=0.35, linewidth=0.9)
        over_time.plot(runs.mean(axis=1), color=COLOURS["I2"], linewidth=3.2)
        over_time.plot(limits.mean(axis=1), **LIMIT)
        over_time.set(xlim=(0, max(1, style.days_of_interest(runs.max(axis=1)))), ylim=(0, None))
    keys = [key("runs", COLOURS["I1"]), key("their mean", COLOURS["I2"], linewidth=3.2)]
    legend(over_time, handles=[*keys, key("kinetic limit", linestyle="--")])
    label(over_time, "Infectious", "Days after take-off", "People")
    rows, names = pd.factorize(table.quantity)
    scaled = ((table.simulated - table.limit) / table.tolerance).clip(-4, 4)
    differences.axvspan(-1, 1, color=SERIES[0], alpha=0.1, linewidth=0)
    for agrees, colour, marker in ((True, SERIES[0], "o"), (False, SERIES[1], "X")):
        kept = (table.agrees == agrees).to_numpy()
        differences.plot(scaled[kept], rows[kept], marker, color=colour, markersize=5.5)
    differences.set_yticks(range(len(names)), [style.plain(name) for name in names])
    differences.set(xlim=(-4.2, 4.2), ylim=(len(names), -1))
    label(differences, "Differences, at several stages", "In units of the tolerance (cut at ±4)")
    return figure


def plot_by(scenario: Scenario, series: pd.DataFrame, rates: pd.DataFrame) -> Picture:
    """Curves and attack rates by a trait. The labelled bars serve as the curves' legend."""
    trait, values, rules = str(rates.index.name), list(rates.index), scenario.rules
    runs = f", mean of {series.replicate.nunique():,} runs" if "replicate" in series else ""
    size = (13.33, max(5.4, 1.6 + 0.24 * len(values)))
    figure, axes = picture(f"{scenario.title}: by {trait}{runs}", "ab", size, width_ratios=[3, 2])
    colours = SERIES[: len(values)]
    if len(values) > len(SERIES):
        colours = matplotlib.colormaps["turbo"](np.linspace(0.04, 0.96, len(values)))
    by = [series.day, series[trait]]
    curves, alive = (
        total_of(rules, series, role).groupby(by, observed=False).mean().unstack()
        for role in ("infectious", "alive")
    )
    last, (left, right) = style.days_of_interest(curves.sum(axis=1)), axes.values()
    # Shares say nothing of a trait that begins with nobody, or that cases pass on.
    if trait in rules.subgroups.inherited or rates.attack_rate.isna().any():
        bars, form, unit = rates.cases, "{:,.0f}", "People"
        label(right, "Cases", "In all")
    else:
        curves, bars, form, unit = curves / alive, rates.attack_rate, "{:.0%}", "Share of each"
        label(right, "Attack rate", "Ever infected")
        for axis in (left.yaxis, right.xaxis):
            axis.set_major_formatter(PercentFormatter(1))
    for value, colour in zip(values, colours, strict=True):
        line(left, curves[value][: last + 1], color=colour, linewidth=2)
    over_days(left, scenario, last, "Infectious", unit)
    if bars.isna().all():  # as for symptoms, which come after infection
        left.legend(left.lines, map(str, values))
        right.remove()
        return figure
    drawn = right.barh(range(len(values)), bars, color=colours)
    right.bar_label(drawn, fmt=form, padding=3, color=INK, size=10)
    right.set_yticks(range(len(values)), [style.plain(str(value)[:30]) for value in values])
    right.set(ylim=(len(values) - 0.5, -0.5), xlim=(0, 1.12 * bars.max() or 1))
    right.grid(False, axis="y")
    return figure


def plot_sweep(
    scenario: Scenario, runs: pd.DataFrame, grid: dict[str, list[Any]], outcomes: dict[str, str]
) -> Picture:
    names = sorted(grid, key=lambda name: -len(grid[name]))
    across, second, rest = names[0], names[1:2], names[2:]
    heat = bool(second) and len(grid[second[0]]) > MOST_LINES
    title = f"Sweep of {', '.join(grid)}"
    if (scenario.replicates or 1) > 1:
        title += f": mean of {scenario.replicates:,} runs{'' if heat else ' and their 5–95% range'}"
    if averaged := [name for name in rest if len(grid[name]) > 1]:
        title += f", over all values of {', '.join(averaged)}"
    figure, axes = picture(title, [list(outcomes)], (max(8, 6.5 * len(outcomes)), 5.4))
    runs = runs.astype(dict.fromkeys(outcomes, float))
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
    for (value, group), colour, marker in zip(groups, SERIES, "osD", strict=False):
        values = group.groupby(across)[outcome]
        mean, low, high = values.mean(), values.quantile(0.05), values.quantile(0.95)
        if outcome == "died_out":  # each run is 0 or 1, so their range says nothing
            low = high = mean
        numeric = pd.api.types.is_numeric_dtype(mean.index)
        look = {"color": colour, "marker": marker, "linestyle": "-" if numeric else ""}
        axes.plot(
            mean.index, mean, label=style.plain(f"{second[0]} = {value}") if second else "", **look
        )
        if numeric:
            axes.fill_between(mean.index, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.xaxis.set_major_formatter(style.THOUSANDS)
        else:
            axes.vlines(mean.index, low, high, color=colour, alpha=0.3, linewidth=6)
    axes.set_ylim(bottom=0)
    if second:
        legend(axes)


def heat_map(axes: Axes, means: pd.DataFrame) -> None:
    image = axes.imshow(means, cmap="cividis", origin="lower", aspect="auto")
    axes.figure.colorbar(image, format=style.THOUSANDS)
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
