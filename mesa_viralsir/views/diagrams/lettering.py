"""Blocks of text, measured in steps of the diagram's grid."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from mesa_viralsir.model.compartments import Compartment
from mesa_viralsir.model.declaration import EVERYONE
from mesa_viralsir.transitions.wording import amount
from mesa_viralsir.views.diagrams.flows import Arrow
from mesa_viralsir.views.palette import INK, MUTED

STEP = 7.2  # points
LEADING = 1.25
CONDITION = "#882255"
LONGEST_LINE = 20  # characters


class Line(NamedTuple):
    text: str
    size: float = 10  # points
    colour: str = INK
    weight: str = "normal"
    style: str = "normal"

    @property
    def font(self) -> FontProperties:
        return FontProperties(size=self.size, weight=self.weight, style=self.style)

    @property
    def width(self) -> float:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # as in `Picture`
            return text_to_path.get_text_width_height_descent(self.text, self.font, False)[0] / STEP

    @property
    def height(self) -> float:
        return LEADING * self.size / STEP

    def wrapped(self, characters: int = LONGEST_LINE) -> list[Line]:
        return [self._replace(text=text) for text in textwrap.wrap(self.text, characters)]


def size_of(lines: Sequence[Line]) -> tuple[int, int]:
    return math.ceil(max(one.width for one in lines)), math.ceil(sum(one.height for one in lines))


def write(axes: Axes, lines: Sequence[Line], x: float, top: float, align: str = "left") -> None:
    for line in lines:
        look = {"font": line.font, "color": line.colour, "ha": align, "va": "center_baseline"}
        axes.text(x, top + line.height / 2, line.text, parse_math=False, usetex=False, **look)
        top += line.height


def box_text(compartment: Compartment) -> list[Line]:
    lines = Line(compartment.name, 13, weight="bold").wrapped(14)
    if compartment.label != compartment.name:
        lines += Line(compartment.label).wrapped(17)
    for name in ("infectiousness", "susceptibility"):
        value = getattr(compartment, name)
        if value not in (0, 1):
            lines.append(Line(f"{name} {amount(value)}", 9, MUTED))
    return lines


def arrow_text(arrow: Arrow) -> list[Line]:
    lines = []
    for caption in arrow.captions:
        lines.append(Line(caption.name, weight="bold"))
        lines += [Line(text, 9, MUTED) for text in caption.details]
        lines += [Line(text, 9, CONDITION, style="italic") for text in caption.conditions]
    if arrow.source == EVERYONE:
        lines.append(Line("for all in the frame", 9, MUTED))
    return [part for line in lines for part in line.wrapped()]
