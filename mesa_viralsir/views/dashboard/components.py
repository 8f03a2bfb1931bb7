"""The dashboard's views, as components for Mesa's own SolaraViz."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.views.dashboard.live.viewer import Viewer
from mesa_viralsir.views.dashboard.live.world import LiveRun
from mesa_viralsir.views.dashboard.widget import Page

PANELS = ("people", "loads", "curves", "means", "histogram", "tree", "person")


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
        model = _epidemic_in(shown)
        viewer = solara.use_memo(lambda: Viewer(model, model.spec), [])
        if viewer.model is not model:
            viewer.worlds = [LiveRun(model)]
        feed = viewer.worlds[0].feed
        feed.observe()
        version = f"{feed.number}:{model.day}"
        return Page.element(viewer=viewer, panels=[panel], version=version)

    return View


def _epidemic_in(model: Any) -> EpidemicBase:
    for one in (model, *vars(model).values()):
        if isinstance(one, EpidemicBase):
            return one
    raise InputError("This model has no epidemic. Give it one: self.epidemic = Epidemic(self).")
