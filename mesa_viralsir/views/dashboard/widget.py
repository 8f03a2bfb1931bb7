"""The widget that carries requests and replies, for Jupyter, SolaraViz and our own server."""

from __future__ import annotations

import secrets
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

import anywidget
import traitlets

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.individuals.changeover import compile_in_background
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import Values
from mesa_viralsir.scenarios.sources import Source
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.live.viewer import LiveRun, Viewer
from mesa_viralsir.views.dashboard.scenario.caps import page_scenario
from mesa_viralsir.views.dashboard.tour.chapters import Tour
from mesa_viralsir.views.replay.wire import without_arrays

_BUILT = Path(__file__).parent / "built"
PANELS = ("people", "loads", "curves", "means", "histogram", "tree", "person")


class Page(anywidget.AnyWidget):
    """Shows one `panel` of a viewer's model; with none named, the whole dashboard."""

    _esm = (_BUILT / "page.js").read_text(encoding="utf-8")
    _css = (_BUILT / "page.css").read_text(encoding="utf-8")
    panel = traitlets.Unicode("").tag(sync=True)
    fills_window = traitlets.Bool(False).tag(sync=True)
    # The name under which the browser stores its state. A notebook's pages each have their own.
    storage = traitlets.Unicode("viralsir").tag(sync=True)
    # Changes when something else has stepped the model, so that the page asks for the new days.
    version = traitlets.Unicode("").tag(sync=True)
    viewer: Any = traitlets.Instance(Viewer, allow_none=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        # A request whose reply was lost comes again, and must not act twice. Those that change the
        # run are remembered apart, so that the page's polling does not push them out.
        self._answered: dict[bool, Any] = {kind: deque(maxlen=8) for kind in (False, True)}
        self.on_msg(Page._answer)

    def _answer(self, request: Any, uploads: list[memoryview]) -> None:
        if not (self.viewer and isinstance(request, dict)):
            return
        answered = self._answered["known" in request]
        reply = next((one for one in answered if one["id"] == request.get("id")), None)
        if reply is None:
            reply = self.viewer.answer(request, bytes(uploads[0]) if uploads else b"")
            answered.append(reply)
        buffers: list[bytes] = []
        self.send(without_arrays(reply, buffers), buffers)

    def close(self) -> None:
        self.viewer = None
        super().close()


class Dashboard(Page):
    """The live page, as the last line of a notebook's cell.

    Args:
        scenario: A preset's name, a TOML file or a `Scenario`. It has 1,000 people unless it says.
        tour: True to open on the guided tour, or a file of your own chapters to open on.
        **values: Any keyword of `Scenario`, in place of the scenario's own.

    >>> page = Dashboard("constant", population=500)
    >>> page.model.count()
    500
    """

    @showing(Values)
    def __init__(
        self,
        scenario: Source = "viral-load",
        *,
        tour: bool | str | Path = False,
        **values: Unpack[Values],
    ) -> None:
        base = page_scenario(scenario, dict(values))
        session = Session(base, Tour(base, tour))
        super().__init__(viewer=session, storage=f"viralsir-{secrets.token_hex(8)}")
        compile_in_background()

    @property
    def model(self) -> Any:
        """The `ViralSIR` that the page is showing. Each edit on the page makes a new one."""
        return self.viewer.model


def view(panel: str) -> Callable[[Any], Any]:
    """A component for `SolaraViz(model, components=[...])`.

    The model is a `ViralSIR`, or one of your own that has an `Epidemic` as an attribute.

    Args:
        panel: people, loads, curves, means, histogram, tree or person. A click in one selects that
            person in all.

    >>> components = [view("people"), view("curves")]
    """
    import solara
    from mesa.visualization.utils import update_counter

    panel = choose("panel", panel, PANELS)

    @solara.component
    def View(shown: Any) -> Any:
        update_counter.get()
        found = (one for one in (shown, *vars(shown).values()) if isinstance(one, EpidemicBase))
        if (model := next(found, None)) is None:
            raise InputError("This model has no epidemic. Add self.epidemic = Epidemic(self).")
        viewer = solara.use_memo(lambda: Viewer(model.spec), [])
        if not viewer.worlds or viewer.model is not model:
            viewer.worlds = [LiveRun(model)]
        feed = viewer.worlds[0].feed
        feed.observe()
        return Page.element(viewer=viewer, panel=panel, version=f"{feed.number}:{model.day}")

    return View
