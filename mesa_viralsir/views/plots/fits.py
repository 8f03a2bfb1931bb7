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

from mesa_viralsir.views.palette import INK, MUTED, SERIES
from mesa_viralsir.views.plots.style import Picture, key, label, legend, picture, plain

_UNSEEN = {
    "infectious": "All who are infectious, counted or not",
    "new infections": "New infections",
    "infections": "Infections so far",
}


def plot_counts(
    table: pd.DataFrame,
    estimates: pd.DataFrame,
    notes: int,
    rises: list[str],
    outbreak: pd.DataFrame | None = None,
    forecast: pd.DataFrame | None = None,
) -> Picture:
    """A panel for each series. A fit of the random process adds its last two tables.

    `rises` are the series whose values are what a running total has risen by since the one before.
    """
    table, forecast = _in_percent(table), None if forecast is None else _in_percent(forecast)
    series = list(table.groupby("series", sort=False))
    width = min(len(series), 1 + (len(series) > 1) + (len(series) > 6))
    height = math.ceil(len(series) / width)
    cells = [
        k if k < len(series) else "." for k in range(width * height) for _ in range(6 // width)
    ]
    layout: list[list[Any]] = [cells[row * 6 : (row + 1) * 6] for row in range(height)]
    size = (8 + 2.7 * width, 2.5 + 3.4 * height)
    if outbreak is not None:
        layout.append([name for name in _UNSEEN for _ in range(2)])
        size = (max(size[0], 12.5), size[1] + 2.6)
    how = "by its equations alone" if outbreak is None else "with the outbreak's own chance"
    title = _title(f"counts, {how}", notes)
    figure, axes = picture(title, layout, size)
    for k, (name, rows) in enumerate(series):
        _counts(axes[k], rows, SERIES[k % len(SERIES)], name in rises)
        if forecast is not None and len(ahead := forecast[forecast.series == name]):
            last = rows.tail(1).assign(middle=rows.expected.iloc[-1])
            _forecast(axes[k], pd.concat([last, ahead]), SERIES[k % len(SERIES)])
        _finish(axes[k], rows, f"{name[:60]}: {rows.of.iloc[0]}")
    keys = [
        key("observed", marker="o", linestyle=""),
        key("fitted", SERIES[0], linewidth=2.4),
        Patch(color=SERIES[0], alpha=0.22, linewidth=0, label="95% of counts expected"),
    ]
    if outbreak is not None:
        for name, heading in _UNSEEN.items():
            _unseen(axes[name], outbreak[outbreak.of == name], table.day.max(), heading)
        likely = Patch(color=MUTED, alpha=0.22, linewidth=0, label="95% likely")
        legend(axes["infections"], handles=[key("median", MUTED, linewidth=2.4), likely])
    if forecast is not None and len(forecast):
        keys.append(key("forecast", SERIES[0], linewidth=2.4, linestyle="--"))
    legend(axes[0], handles=keys)
    _caption(figure, estimates)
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
        axes.fill_between(times, rows.low, rows.high, color=colour, alpha=0.22, linewidth=0)
        axes.plot(times, rows.expected, color=colour, linewidth=2.4)
    size = 6 if len(rows) < 60 else 3
    axes.plot(times, rows.observed, "o", color=INK, markersize=size, clip_on=False, zorder=4)


def _forecast(axes: Axes, band: pd.DataFrame, colour: str) -> None:
    """`band` begins on the last day observed."""
    times, past = _times(band), axes.dataLim.y1
    axes.fill_between(times, band.low, band.high, color=colour, alpha=0.12, linewidth=0)
    axes.plot(times, band.middle, color=colour, linewidth=2.4, linestyle="--")
    axes.axvline(times[0], color=MUTED, linewidth=1, linestyle=":")
    # A forecast that grows fast leaves by the top, or it would flatten all that came before.
    axes.set_ylim(None, min(axes.get_ylim()[1], max(3 * past, 10)))


def _unseen(axes: Axes, band: pd.DataFrame, last: int, heading: str) -> None:
    _band(axes, band[band.day <= last], MUTED)
    if band.day.max() > last:
        _forecast(axes, band[band.day >= last], MUTED)
    _finish(axes, band, heading, ticks=5)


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
    label(
        axes,
        heading,
        "" if "date" in rows else "Day",
        "% of those tested" if is_share else "People",
    )


def plot_tests(
    table: pd.DataFrame,
    tests: pd.DataFrame,
    course: pd.DataFrame,
    estimates: pd.DataFrame,
    negative: float,
    notes: int,
) -> Picture:
    figure, axes = picture(_title("Ct values", notes), "aab", (13.33, 6.4))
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
    keys = [
        key("one person's tests", MUTED, marker="o", markersize=3, linewidth=0.7),
        key("fitted median, with daily tests", SERIES[0], linewidth=2.4),
        Patch(color=SERIES[0], alpha=0.22, linewidth=0, label="95% of tests expected"),
    ]
    legend(left, handles=keys, loc="upper right")
    _band(right, course, SERIES[1])
    right.set(xlim=(0, course.day.max()), ylim=(0, 1))
    label(right, "The fitted load: its mean, and 95% of people", "Days since infection", "Load")
    _caption(figure, estimates)
    return figure


def plot_survey(
    table: pd.DataFrame, curves: pd.DataFrame, shown: float, estimates: pd.DataFrame, notes: int
) -> Picture:
    """`curves` are Ct densities: as fitted, and at the rate `shown` of growth and decline."""
    figure, axes = picture(_title("one day's Ct values", notes), "a", (10, 5.4))
    cts, width = table.observed, 2 if len(table) < 300 else 1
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
    _caption(figure, estimates)
    return figure


def _band(axes: Axes, band: pd.DataFrame, colour: str) -> None:
    axes.fill_between(_times(band), band.low, band.high, color=colour, alpha=0.22, linewidth=0)
    axes.plot(_times(band), band.middle, color=colour, linewidth=2.4, zorder=3)


def _title(what: str, notes: int) -> str:
    title = f"The model fitted to {what}"
    return f"{title}: read its notes before you trust it" if notes else title


def _caption(figure: Picture, estimates: pd.DataFrame) -> None:
    def short(value: float) -> str:
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

    parts = [
        f"{str(name)[:60]} {short(value)}"
        + (
            f" ({short(low)}{'–' if low >= 0 else ' to '}{short(high)})"
            if math.isfinite(low)
            else ""
        )
        for name, value, low, high in estimates.itertuples()
    ]
    lines = ["     ".join(parts[k : k + 3]) for k in range(0, len(parts), 3)]
    figure.supxlabel(plain("\n".join(lines)), size=11, color=INK)
