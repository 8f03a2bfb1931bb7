"""Observations beside the model that was fitted to them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DAILY, AutoDateLocator, ConciseDateFormatter
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mesa_viralsir.fitting.result import Fit
from mesa_viralsir.views.palette import INK, MUTED, SERIES
from mesa_viralsir.views.plots.style import Picture, key, label, legend, picture, plain

_UNSEEN = {
    "infectious": "All who are infectious, counted or not",
    "new infections": "New infections",
    "infections": "Infections so far",
}


def plot_fit(fit: Fit, about: dict[str, Any]) -> Picture:
    """`about` has what the fit keeps for its plot."""
    draw = {"counts": _of_counts, "loads": _of_tests, "growth": _of_survey}[about["of"]]
    figure, parts = draw(fit, about), []
    for name, value, low, high in fit.estimates.itertuples():
        interval = f" ({_short(low)}{'–' if low >= 0 else ' to '}{_short(high)})"
        parts.append(f"{name[:60]} {_short(value)}{interval if math.isfinite(low) else ''}")
    lines = ["     ".join(parts[k : k + 3]) for k in range(0, len(parts), 3)]
    figure.supxlabel(plain("\n".join(lines)), size=11, color=INK)
    return figure


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _of_counts(fit: Fit, about: dict[str, Any]) -> Picture:
    """A panel for each series, and for the outbreak if the fit allows for its chance."""
    table, by_chance = _in_percent(fit.table), fit.method != "equations"
    forecast = _in_percent(fit.forecast) if by_chance else table[:0]
    series = list(table.groupby("series", sort=False))
    width = min(len(series), 1 + (len(series) > 1) + (len(series) > 6))
    height = math.ceil(len(series) / width)
    cells = [k if k < len(series) else "." for k in range(width * height)]
    layout: list[list[Any]] = [cells[row * width : (row + 1) * width] for row in range(height)]
    layout = [[cell for cell in row for _ in range(6 // width)] for row in layout]
    size = (8 + 2.7 * width, 2.5 + 3.4 * height)
    if by_chance:
        layout.append([name for name in _UNSEEN for _ in range(2)])
        size = (max(size[0], 12.5), size[1] + 2.6)
    how = "with the outbreak's own chance" if by_chance else "by its equations alone"
    figure, axes = picture(_title(f"counts, {how}", fit), layout, size)
    for k, (name, rows) in enumerate(series):
        colour, rows = SERIES[k % len(SERIES)], rows.assign(middle=rows.expected)
        _counts(axes[k], rows, colour, name in about.get("rises", [name]))  # 1.x does not say
        if len(ahead := forecast[forecast.series == name]):
            _forecast(axes[k], pd.concat([rows.tail(1), ahead]), colour)
        _finish(axes[k], rows, f"{name[:60]}: {rows.of.iloc[0]}")
    keys = [key("observed", marker="o", linestyle=""), *_keys("fitted", "of counts expected")]
    if len(forecast):
        keys.append(key("forecast", SERIES[0], linewidth=2.4, linestyle="--"))
    legend(axes[0], handles=keys)
    if by_chance:
        for name, band in fit.outbreak.groupby("of"):
            _band(axes[name], band[band.day <= table.day.max()], MUTED)
            _forecast(axes[name], band[band.day >= table.day.max()], MUTED)
            _finish(axes[name], band, _UNSEEN[name], ticks=5)
        legend(axes["infections"], handles=_keys("median", "likely", MUTED))
    return figure


def _in_percent(table: pd.DataFrame) -> pd.DataFrame:
    """Positives rise and fall with the number tested, so they are drawn as a share of it."""
    if "tested" not in table:
        return table
    numbers = table.filter(["observed", "expected", "low", "middle", "high"])
    return table.assign(**numbers.mul((100 / table.tested).fillna(1), axis=0))


def _times(rows: pd.DataFrame) -> Any:
    return rows["date" if "date" in rows else "day"].to_numpy()


def _counts(axes: Axes, rows: pd.DataFrame, colour: str, are_rises: bool) -> None:
    times = _times(rows)
    if are_rises and rows.day.diff().nunique() > 1:
        # Increments over periods of unequal length cannot be joined into a curve.
        axes.vlines(times, rows.low, rows.high, colour, alpha=0.3, linewidth=5)
        axes.plot(times, rows.expected, "_", color=colour, markersize=9, markeredgewidth=2)
    else:
        _band(axes, rows, colour)
    size = 6 if len(rows) < 60 else 3
    axes.plot(times, rows.observed, "o", color=INK, markersize=size, clip_on=False, zorder=4)


def _forecast(axes: Axes, band: pd.DataFrame, colour: str) -> None:
    """`band` begins on the last day observed."""
    if len(band) < 2:
        return
    times, past = _times(band), axes.dataLim.y1
    axes.fill_between(times, band.low, band.high, color=colour, alpha=0.12, linewidth=0)
    axes.plot(times, band.middle, color=colour, linewidth=2.4, linestyle="--")
    axes.axvline(times[0], color=MUTED, linewidth=1, linestyle=":")
    # A forecast that grows fast leaves by the top, or it would flatten all that came before.
    axes.set_ylim(None, min(axes.get_ylim()[1], max(3 * past, 10)))


def _finish(axes: Axes, rows: pd.DataFrame, heading: str, ticks: int = 9) -> None:
    axes.set_ylim(0, None)
    is_share = "tested" in rows and rows.tested.notna().all()
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=not is_share, steps=[1, 2, 5, 10]))
    if "date" in rows:
        locator = AutoDateLocator(minticks=2, maxticks=ticks, interval_multiples=False)
        locator.intervald[DAILY] = [1, 2, 3, 7, 14]
        formats = ["%Y", "%b %Y", "%d %b", *["%d %b %Hh"] * 3]
        years = ["", "", *["%Y"] * 4]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, None, formats, years, formats))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(ticks + 1, integer=True, steps=[1, 2, 5, 10]))
    unit = "% of those tested" if is_share else "People"
    label(axes, heading, "" if "date" in rows else "Day", unit)


def _of_tests(fit: Fit, about: dict[str, Any]) -> Picture:
    figure, axes = picture(_title("Ct values", fit), "aab", (13.33, 6.4))
    tests, course = pd.DataFrame(about["tests"]), pd.DataFrame(about["course"])
    table, negative = fit.table, about["negative"]
    left, right = axes["a"], axes["b"]
    _band(left, tests, SERIES[0])
    for _, rows in table.groupby("person"):
        left.plot(rows.since_lowest, rows.observed, color=MUTED, alpha=0.25, linewidth=0.7)
    left.plot(table.since_lowest, table.observed, "o", color=INK, markersize=3, alpha=0.55)
    lowest = min(table.observed.min(), tests.low.min())
    left.set(xlim=(tests.day.min(), tests.day.max()), ylim=(negative + 1, lowest - 1))
    left.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    heading = f"The tests of {table.person.nunique():,} people"
    label(left, heading, "Days since the person's lowest Ct", f"Ct ({negative:g} is negative)")
    own = key("one person's tests", MUTED, marker="o", markersize=3, linewidth=0.7)
    fitted = _keys("fitted median, with daily tests", "of tests expected")
    legend(left, handles=[own, *fitted], loc="upper right")
    _band(right, course, SERIES[1])
    right.set(xlim=(0, course.day.max()), ylim=(0, 1))
    label(right, "The fitted load: its mean, and 95% of people", "Days since infection", "Load")
    return figure


def _of_survey(fit: Fit, about: dict[str, Any]) -> Picture:
    """Beside the Ct values is their density: as fitted, and if growing or fading."""
    figure, axes = picture(_title("one day's Ct values", fit), "a", (10, 5.4))
    curves, shown = pd.DataFrame(about["curves"]), about["shown"]
    cts, width = fit.table.observed, 2 if len(fit.table) < 300 else 1
    edges = np.arange(curves.ct.max() + 0.25, min(cts.min(), 10) - width, -width)[::-1]
    axes["a"].hist(cts, edges, color=MUTED, alpha=0.3, rwidth=0.92, label="observed")
    looks = {
        "fitted": ("fitted", SERIES[0], "-"),
        "growing": (f"if growing by {shown:g} a day", SERIES[1], "--"),
        "fading": (f"if fading by {shown:g} a day", SERIES[2], ":"),
    }
    for name, (text, colour, style) in looks.items():
        tests = curves[name] * len(cts) * width
        axes["a"].plot(curves.ct, tests, style, color=colour, linewidth=2.4, label=text)
    axes["a"].set(xlim=(edges[0], edges[-1]), ylim=(0, 1.25 * axes["a"].get_ylim()[1]))
    label(axes["a"], f"{len(cts):,} positive tests", "Ct: the lower, the higher the load", "Tests")
    legend(axes["a"], loc="upper left")
    return figure


def _band(axes: Axes, band: pd.DataFrame, colour: str) -> None:
    axes.fill_between(_times(band), band.low, band.high, color=colour, alpha=0.22, linewidth=0)
    axes.plot(_times(band), band.middle, color=colour, linewidth=2.4, zorder=3)


def _keys(line: str, band: str, colour: str = SERIES[0]) -> list[object]:
    shade = Patch(color=colour, alpha=0.22, linewidth=0, label=f"95% {band}")
    return [key(line, colour, linewidth=2.4), shade]


def _title(what: str, fit: Fit) -> str:
    title = f"The model fitted to {what}"
    return f"{title}: read its notes before you trust it" if fit.notes else title
