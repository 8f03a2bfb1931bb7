"""The Solara page that `viralsir serve` shows."""

from __future__ import annotations

from typing import Any

import solara

from mesa_viralsir.views.dashboard import widget
from mesa_viralsir.views.dashboard.live.session import Session
from mesa_viralsir.views.dashboard.serving import server


@solara.component
def Page() -> Any:
    session = solara.use_memo(lambda: Session(*server.served), [])
    return widget.Page.element(viewer=session, fills_window=True)


@solara.component
def Layout(children: list[Any]) -> Any:
    return solara.Div(children=children, classes=["vs-served"])
