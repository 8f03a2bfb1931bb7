"""The Solara page that `viralsir serve` shows."""

from __future__ import annotations

from typing import Any

import solara

from mesa_viralsir.views.dashboard import widget
from mesa_viralsir.views.dashboard.serving import server


@solara.component
def Page() -> Any:
    seat = solara.use_memo(lambda: server.new_seat(), [])
    return widget.Page.element(viewer=seat, fills_window=True)


@solara.component
def Layout(children: list[Any]) -> Any:
    return solara.Div(children=children, classes=["vs-served"])
