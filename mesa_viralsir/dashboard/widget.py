"""The widget that carries requests and replies between a session and the browser."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from mesa_viralsir.dashboard.session import Session, Viewer
from mesa_viralsir.scenarios.scenario import Scenario, as_scenario

POPULATION = 1_000
_WEB = Path(__file__).parent / "web"


def _bundle(name: str, seen: set[str]) -> str:
    """A module after those it imports, as one: anywidget loads one file, and we need no build."""
    if name in seen:
        return ""
    seen.add(name)
    imports = re.compile(r'^import \{[^}]*\} from "\./(.*)";\n', re.MULTILINE)
    source = (_WEB / name).read_text(encoding="utf-8")
    before = "".join(_bundle(other, seen) for other in imports.findall(source))
    return before + imports.sub("", source)


def page_scenario(scenario: Scenario | str | Path, values: dict[str, Any]) -> Scenario:
    """`scenario`, on about a classroom's worth of dots unless it says how many."""
    scenario = as_scenario(scenario, **values)
    seeds = sum(placed.number for placed in scenario.plan.placed)
    if scenario.chose_population or seeds > POPULATION:
        return scenario
    return scenario.replace(population=POPULATION)


class Page(anywidget.AnyWidget):
    """Shows `panels` of a viewer's model; with none named, the whole dashboard."""

    _esm = _bundle("main.js", set())
    _css = (_WEB / "style.css").read_text(encoding="utf-8")
    panels = traitlets.List(traitlets.Unicode()).tag(sync=True)
    fills_window = traitlets.Bool(False).tag(sync=True)
    # Changes when something else has stepped the model, so that the page asks for the new days.
    version = traitlets.Unicode("").tag(sync=True)
    viewer: Any = traitlets.Instance(Viewer, allow_none=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self.on_msg(Page._answer)

    def _answer(self, request: Any, uploads: list[memoryview]) -> None:
        if self.viewer and isinstance(request, dict):
            buffers: list[bytes] = []
            reply = self.viewer.answer(request, bytes(uploads[0]) if uploads else b"")
            self.send(_without_arrays(reply, buffers), buffers)

    def close(self) -> None:
        self.viewer = None
        super().close()


class Dashboard(Page):
    """The live page, as the last line of a notebook's cell. It takes what `run` takes.

    >>> page = Dashboard("constant", population=500)
    """

    def __init__(self, scenario: Scenario | str | Path = "viral-load", **values: Any) -> None:
        super().__init__(viewer=Session(page_scenario(scenario, values)))

    @property
    def model(self) -> Any:
        """The `ViralSIR` that the page is showing."""
        return self.viewer.model


def _without_arrays(value: Any, buffers: list[bytes]) -> Any:
    """`value` as strict JSON, with each array moved to `buffers`."""
    if isinstance(value, np.ndarray):
        buffers.append(value.tobytes())
        return {"buffer": len(buffers) - 1, "dtype": value.dtype.name}
    if isinstance(value, dict):
        return {key: _without_arrays(item, buffers) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(item, buffers) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
