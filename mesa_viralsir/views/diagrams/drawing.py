"""The figure: a title, the boxes and arrows, and the key beneath them."""

from __future__ import annotations

import itertools
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyBboxPatch, Polygon

from mesa_viralsir.model.behaviour import hooks_of
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.diagrams.arranging import Arrangement, arrange
from mesa_viralsir.views.diagrams.flows import Chart, flows_of
from mesa_viralsir.views.diagrams.key import key_of
from mesa_viralsir.views.diagrams.lettering import (
    CONDITION,
    STEP,
    Line,
    arrow_text,
    box_text,
    size_of,
    write,
)
from mesa_viralsir.views.diagrams.routing import Area
from mesa_viralsir.views.palette import INK, MUTED, SERIES, colours_of
from mesa_viralsir.views.picture import Picture

STYLES: dict[str, tuple[str, dict[str, Any]]] = {
    "contact": ("on a contact", {"color": SERIES[1], "linewidth": 3}),
    "jump": ("at a rate", {"color": INK, "linewidth": 1.6}),
    "wait": ("after a wait", {"color": INK, "linewidth": 1.6, "linestyle": (0, (4, 2))}),
    "supply": (
        "daily supply",
        {"color": SERIES[0], "linewidth": 2, "linestyle": (0, (4, 1, 1, 1))},
    ),
    "birth": ("arrival", {"color": SERIES[2], "linewidth": 1.6}),
    "death": ("death", {"color": MUTED, "linewidth": 1.8, "linestyle": (0, (1, 1.5))}),
}
NARROWEST, MARGIN, HEAD = 90, 2, 1.3  # steps of the grid


def draw_diagram(scenario: Scenario) -> Picture:
    plan, hooks = scenario.plan, hooks_of(scenario.behaviours, scenario.person_class)
    flows = flows_of(plan, has_hooks=bool(hooks))
    key = key_of(plan.phases[0], flows, scenario.structure, scenario.changes, hooks)
    return _figure(flows, colours_of(plan.rules.names), key)


def _figure(flows: Chart, colours: dict[str, str], key: dict[str, list[str]]) -> Picture:
    arranged = arrange(flows)
    left, top, right, bottom = arranged.extent
    right = max(right, left + NARROWEST)
    figure = Picture(facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.axis("off")
    write(axes, [Line("Compartments and rules", 14, weight="bold")], left, top - 5)
    _draw_boxes(axes, flows, arranged, colours)
    _draw_arrows(axes, arranged)
    crowded_out = [
        f"{arrow.source or 'outside'} → {arrow.target}: {caption}"
        for arrow in flows.arrows
        if arrow not in arranged.routes
        for caption in arrow.captions
    ]
    below = _draw_styles(axes, arranged, left, right, bottom + 3)
    below = _write_key(axes, key | {"No room to draw": crowded_out}, left, right, below)
    page = Area(left, top - 5, right, int(below)).grown(MARGIN)
    axes.set(xlim=(page.left, page.right), ylim=(page.bottom, page.top))
    figure.set_size_inches(
        (page.right - page.left) * STEP / 72, (page.bottom - page.top) * STEP / 72
    )
    return figure


def _draw_boxes(axes: Axes, flows: Chart, arranged: Arrangement, colours: dict[str, str]) -> None:
    if arranged.frame:
        _rounded(axes, arranged.frame, facecolor="#f7f8fa", edgecolor="#b9c1cc")
    for compartment in flows.compartments:
        box, colour = arranged.boxes[compartment.name], colours[compartment.name]
        tint = [0.78 + 0.22 * part for part in to_rgb(colour)]
        _rounded(axes, box, facecolor=tint, edgecolor=colour, linewidth=2.2, gid=compartment.name)
        lines = box_text(compartment)
        x, y = box.middle
        write(axes, lines, x, y - sum(line.height for line in lines) / 2, "center")


def _rounded(axes: Axes, area: Area, **look: Any) -> None:
    size = (area.right - area.left, area.bottom - area.top)
    axes.add_patch(FancyBboxPatch(area[:2], *size, "round,pad=0,rounding_size=0.9", **look))


def _draw_arrows(axes: Axes, arranged: Arrangement) -> None:
    for arrow, (corners, label) in arranged.routes.items():
        _draw_arrow(axes, corners, arrow.style)
        lines = arrow_text(arrow)
        top = (label.top + label.bottom - sum(line.height for line in lines)) / 2
        # Text beside a line that runs down is set against that line.
        beside = {
            x
            for (x, a), (_, b) in itertools.pairwise(corners)
            if min(a, b) < label.middle[1] < max(a, b)
        }
        if label.left - 1 in beside:
            write(axes, lines, label.left, top)
        elif label.right + 1 in beside:
            write(axes, lines, label.right, top, "right")
        else:
            write(axes, lines, (label.left + label.right) / 2, top, "center")


def _draw_arrow(axes: Axes, corners: list[Any], style: str) -> None:
    look = STYLES[style][1]
    *start, tip = (complex(*corner) for corner in corners)
    along = (tip - start[-1]) / abs(tip - start[-1])
    neck = tip - HEAD * along
    xs, ys = zip(*((point.real, point.imag) for point in (*start, neck)), strict=True)
    axes.plot(xs, ys, solid_capstyle="butt", **look)
    head = [(point.real, point.imag) for point in (tip, neck + 0.6j * along, neck - 0.6j * along)]
    axes.add_patch(Polygon(head, color=look["color"], linewidth=0, zorder=3))
    if style == "birth":
        axes.plot(*corners[0], marker="o", color=look["color"], markerfacecolor="white")


def _draw_styles(axes: Axes, arranged: Arrangement, left: int, right: int, top: float) -> float:
    """What each kind of arrow means. Returns where it ends."""
    used = {arrow.style for arrow in arranged.routes}
    entries = [(style, Line(STYLES[style][0])) for style in STYLES if style in used]
    if any(caption.conditions for arrow in arranged.routes for caption in arrow.captions):
        entries.append(("", Line("only then, or for them", 10, CONDITION, style="italic")))
    x: float = left
    for style, line in entries:
        if x + (6 if style else 0) + line.width > right:
            x, top = left, top + 2.5
        if style:
            y = top + line.height / 2
            _draw_arrow(axes, [(x, y), (x + 5, y)], style)
            x += 6
        write(axes, [line], x, top)
        x += line.width + 3
    return top + 3.5


def _write_key(axes: Axes, key: dict[str, list[str]], left: int, right: int, top: float) -> float:
    headings = {Line(heading, weight="bold"): key[heading] for heading in key if key[heading]}
    indent = left + size_of([Line(" "), *headings])[0] + 2
    for heading, entries in headings.items():
        write(axes, [heading], left, top)
        for entry in dict.fromkeys(entries):
            lines = _fitted(Line(entry), right - indent)
            write(axes, lines, indent, top)
            top += sum(line.height for line in lines)
        top += 0.6
    return top


def _fitted(line: Line, width: float) -> list[Line]:
    characters = int(len(line.text) * width / line.width)
    while size_of(lines := line.wrapped(characters))[0] > width:
        characters -= 1 + characters // 20
    return lines
