"""The figure: a title, the boxes and arrows, and the key beneath them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyBboxPatch

from mesa_viralsir.model.behaviour import hooks_of
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.diagrams import arranging
from mesa_viralsir.views.diagrams.arranging import CONDITION, STEP, Line, size_of
from mesa_viralsir.views.diagrams.flows import Arrow, flows_of, key_of
from mesa_viralsir.views.diagrams.routing import Area
from mesa_viralsir.views.palette import INK, MUTED, SERIES, colours_of
from mesa_viralsir.views.plots.style import Picture

# For each style of arrow: what it means, its colour, its width and its dashes.
STYLES = {
    "contact": ("on a contact", SERIES[1], 3, ()),
    "jump": ("at a rate", INK, 1.6, ()),
    "wait": ("after a wait", INK, 1.6, (4, 2)),
    "supply": ("daily supply", SERIES[0], 2, (4, 1, 1, 1)),
    "birth": ("arrival", SERIES[2], 1.6, ()),
    "death": ("death", MUTED, 1.8, (1, 1.5)),
}
NARROWEST, MARGIN, HEAD = 90, 2, 1.3  # steps of the grid


def draw_diagram(scenario: Scenario) -> Picture:
    hooks = hooks_of(scenario.behaviours, scenario.person_class)
    flows = flows_of(scenario.plan, has_hooks=bool(hooks))
    arranged, colours = arranging.arrange(flows), colours_of(scenario.plan.rules.names)
    left, top, right, bottom = arranged.extent
    figure = Picture(facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.axis("off")
    _write(axes, [Line("Compartments and rules", 14, weight="bold")], left, top - 5)
    if arranged.frame:
        _rounded(axes, arranged.frame, facecolor="#f7f8fa", edgecolor="#b9c1cc")
    for one in flows.compartments:
        box, colour = arranged.boxes[one.name], colours[one.name]
        tint = [0.78 + 0.22 * part for part in to_rgb(colour)]
        _rounded(axes, box, facecolor=tint, edgecolor=colour, linewidth=2.2, gid=one.name)
        _write_in(axes, arranging.box_text(one), box)
    for arrow, route in arranged.routes.items():
        _draw_arrow(axes, np.array(route.corners), arrow.style)
        _write_in(axes, arranging.arrow_text(arrow), route.label, route.align)
    right = max(right, left + NARROWEST, _draw_styles(axes, [*arranged.routes], left, bottom + 3))
    crowded_out = [
        f"{arrow.source or 'outside'} → {arrow.target}: {caption}"
        for arrow in flows.arrows
        if arrow not in arranged.routes
        for caption in arrow.captions
    ]
    key = key_of(scenario, flows) | {"Python, not drawn": hooks, "No room to draw": crowded_out}
    page = Area(left, top - 5, right, _write_key(axes, key, left, right, bottom + 6.5)).grown(
        MARGIN
    )
    axes.set(xlim=(page.left, page.right), ylim=(page.bottom, page.top))
    figure.set_size_inches(np.ptp(page.corners, axis=0) * STEP / 72)
    return figure


def _write(axes: Axes, lines: Sequence[Line], x: float, top: float, align: str = "left") -> float:
    """Returns where it ends."""
    for line in lines:
        look = {"font": line.font, "color": line.colour, "ha": align, "va": "center_baseline"}
        axes.text(x, top + line.height / 2, line.text, parse_math=False, usetex=False, **look)
        top += line.height
    return top


def _write_in(axes: Axes, lines: Sequence[Line], area: Area, align: str = "center") -> None:
    x = {"left": area.left, "center": (area.left + area.right) / 2, "right": area.right}[align]
    _write(axes, lines, x, (area.top + area.bottom - sum(one.height for one in lines)) / 2, align)


def _rounded(axes: Axes, area: Area, **look: Any) -> None:
    size = (area.right - area.left, area.bottom - area.top)
    axes.add_patch(FancyBboxPatch(area[:2], *size, "round,pad=0,rounding_size=0.9", **look))


def _draw_arrow(axes: Axes, corners: np.ndarray, style: str) -> None:
    _, colour, width, dashes = STYLES[style]
    along = np.sign(corners[-1] - corners[-2])
    neck, barb = corners[-1] - HEAD * along, 0.6 * along[::-1]
    shaft, head = np.vstack([corners[:-1], neck]), np.array([corners[-1], neck + barb, neck - barb])
    axes.plot(*shaft.T, color=colour, linewidth=width, dashes=dashes, solid_capstyle="butt")
    axes.fill(*head.T, color=colour, linewidth=0, zorder=3)
    if style == "birth":
        axes.plot(*corners[0], marker="o", color=colour, markerfacecolor="white")


def _draw_styles(axes: Axes, arrows: list[Arrow], x: int, top: int) -> int:
    """What each kind of arrow means, in a row. Returns where it ends."""
    for style in (style for style in STYLES if any(arrow.style == style for arrow in arrows)):
        line = Line(STYLES[style][0])
        _draw_arrow(axes, np.array([(x + end, top + line.height / 2) for end in (0, 5)]), style)
        _write(axes, [line], x + 6, top)
        x += size_of([line])[0] + 9
    if any(caption.conditions for arrow in arrows for caption in arrow.captions):
        line = Line("only then, or for them", 10, CONDITION, style="italic")
        _write(axes, [line], x, top)
        x += size_of([line])[0]
    return x


def _write_key(axes: Axes, key: dict[str, list[str]], left: int, right: int, top: float) -> int:
    headings = {Line(heading, weight="bold"): key[heading] for heading in key if key[heading]}
    indent = left + size_of([Line(" "), *headings])[0] + 2
    for heading, entries in headings.items():
        _write(axes, [heading], left, top)
        for line in map(Line, dict.fromkeys(entries)):
            characters = int(len(line.text) * (right - indent) / line.width)
            while size_of(line.wrapped(characters))[0] > right - indent:
                characters -= 1 + characters // 20
            top = _write(axes, line.wrapped(characters), indent, top)
        top += 0.6
    return int(top)
