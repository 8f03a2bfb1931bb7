"""What a part of the suite reports."""

from __future__ import annotations

import dataclasses
import io
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from mesa_viralsir import LimitCheck

ENGINES = ("agents", "counts")
SEED = 2021  # the paper's year; every random check starts from it
SIGMAS = 4  # standard errors allowed to a single comparison
LEVEL = 1e-3  # below which a p-value fails


class Check(NamedTuple):
    name: str
    ours: str
    expected: str
    difference: str
    tolerance: str
    passed: bool


def number(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 1e4 else f"{value:,.6g}"


@dataclasses.dataclass
class Section:
    title: str
    text: str
    checks: list[Check] = dataclasses.field(default_factory=list)
    figures: dict[str, bytes] = dataclasses.field(default_factory=dict)

    @property
    def failed(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    def near(self, name: str, ours: float, expected: float, tolerance: float) -> None:
        gap = ours - expected
        texts = (number(ours), number(expected), f"{gap:+,.3g}", f"±{tolerance:,.3g}")
        self.checks.append(Check(name, *texts, bool(abs(gap) <= tolerance)))

    def holds(self, name: str, ours: Any, wanted: str, passed: Any) -> None:
        shown = ours if isinstance(ours, str) else number(ours)
        self.checks.append(Check(name, shown, wanted, "", "", bool(passed)))

    def fits(self, name: str, p_value: float) -> None:
        self.holds(name, f"p = {p_value:.2g}", f"p > {LEVEL}", p_value > LEVEL)

    def catches(self, wrong: str, p_value: float) -> None:
        self.holds(f"{wrong} is caught", f"p = {p_value:.2g}", f"p < {LEVEL}", p_value < LEVEL)

    def verdict(self, name: str, found: LimitCheck, wanted: str = "agrees") -> None:
        self.holds(name, repr(found), wanted, found.verdict == wanted)

    def show(self, name: str, figure: Figure) -> None:
        figure.savefig(image := io.BytesIO(), format="png", dpi=90)
        self.figures[name] = image.getvalue()
