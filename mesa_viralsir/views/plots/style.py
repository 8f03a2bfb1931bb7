"""The kind of figure that every plot and diagram is, and the look that they share."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox

from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.palette import GRID, INK, MUTED

DPI = 150
MOST_POINTS = 2_000  # on a line; drawing a jagged one takes memory in proportion
THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}" if abs(value) > 1e-12 else "0")


def quietly() -> warnings.catch_warnings[None]:
    """Users' names may be in a script that the font lacks, or too long for the layout."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


class Picture(Figure):
    """A figure that shows in a notebook, with or without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with quietly():
            super().savefig(*arguments, **{"dpi": DPI} | options)

    def save_once(self, path: Path) -> None:
        """Write a PNG of a figure that is not needed again, in two thirds of `savefig`'s time.

        That draws the whole figure an extra time to lay it out, and compresses hard.
        """
        self.set_dpi(DPI)
        if engine := self.get_layout_engine():
            with quietly():
                engine.execute(self)
            self.set_layout_engine(None)
        self.savefig(path, pil_kwargs={"compress_level": 2})

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=80)
        return image.getvalue()


def picture(
    title: str, layout: Any, size: tuple[float, float], **options: Any
) -> tuple[Picture, Any]:
    """A figure, and its axes by their letters in `layout`."""
    figure = Picture(figsize=size, layout="constrained", facecolor="white")
    figure.get_layout_engine().set(w_pad=0.12, h_pad=0.08)
    figure.suptitle(plain(title), x=0.008, ha="left", size=14, weight="bold", color=INK, wrap=True)
    axes = figure.subplot_mosaic(layout, **options)
    for one in axes.values():
        one.spines[["top", "right"]].set_visible(False)
        one.spines[["left", "bottom"]].set_color(MUTED)
        one.tick_params(colors=MUTED, labelsize=10.5)
        one.grid(color=GRID, linewidth=0.8)
        one.set_axisbelow(True)
        one.yaxis.set_major_formatter(THOUSANDS)
    return figure, axes


def label(axes: Axes, title: str, x: str = "", y: str = "") -> None:
    # Without a `y`, Matplotlib measures the axes again at every drawing to place the title.
    axes.set_title(plain(title), loc="left", y=1, size=12, color=INK)
    axes.set_xlabel(plain(x), size=11, color=MUTED)
    axes.set_ylabel(plain(y), size=11, color=MUTED)


def key(text: str, colour: str = INK, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], color=colour, label=plain(text), **style)


def legend(axes: Axes, **options: Any) -> None:
    axes.legend(**{"frameon": False, "fontsize": 10.5} | options)


def line(axes: Axes, by_day: pd.Series, **look: Any) -> None:
    """Draw a series. Of a long one only each stretch's extremes are drawn, which looks the same."""
    if len(by_day) > MOST_POINTS:
        sides = [np.nan_to_num(sign * by_day.to_numpy(float), nan=-np.inf) for sign in (1, -1)]
        stretches = np.array_split(np.arange(len(by_day)), MOST_POINTS // 2)
        extremes = [days[side[days].argmax()] for days in stretches for side in sides]
        by_day = by_day.iloc[np.unique([0, *extremes, len(by_day) - 1])]
    axes.plot(by_day.index, by_day, **look)


def over_days(axes: Axes, scenario: Scenario, last: int, title: str, y: str = "People") -> None:
    """Frame what has been drawn, up to day `last`, and mark the days on which the rules change."""
    for day in scenario.plan.switch_days[:50]:
        axes.axvline(day, color=MUTED, linestyle=":", linewidth=1)
    axes.set(xlim=(0, max(last, 1)), ylim=(0, None))
    label(axes, title, "Day", y)


class _Tag(Annotation):
    """A label that avoids others. It moves as it is drawn, since only then is its size known."""

    def __init__(self, text: str, point: tuple[float, float], lower: list[_Tag]) -> None:
        super().__init__(text, point, (0, 6), textcoords="offset points", size=9, color=INK)
        self._lower, self.box = lower, Bbox.null()

    def draw(self, renderer: RendererBase) -> None:
        for height in range(6, 46, 2):
            self.xyann = (0, height)
            self.box = self.get_window_extent(renderer)
            if not any(self.box.overlaps(other.box) for other in self._lower):
                break
        super().draw(renderer)


def tag(axes: Axes, points: list[tuple[float, float, str]]) -> None:
    """Write each text above its point, and higher where another is in the way."""
    tags: list[_Tag] = []
    for x, y, text in sorted(points, key=lambda point: point[1]):
        tags.append(_Tag(plain(text), (x, y), tags.copy()))
        axes.add_artist(tags[-1]).set_clip_on(False)


def plain(text: object) -> str:
    """Text that Matplotlib will not read as a formula."""
    return str(text).replace("$", r"\$")


def days_of_interest(series: pd.Series) -> int:
    """The last day worth showing: a long empty tail would squeeze the outbreak into a corner."""
    cases = series.to_numpy()
    busy = np.flatnonzero(cases > 0.04 * cases.max())
    last = max(20, int(1.15 * busy[-1])) if len(busy) else len(cases)
    return len(cases) - 1 if last > 0.8 * len(cases) else last
