"""Where the browser's worker enters Python: see web/python.ts."""

from __future__ import annotations

import json
import pickle
from pathlib import Path

from mesa_viralsir.site import absent


class Worker:
    """`contents` is the file of a pickled `Contents`, which `viralsir site` has put beside us."""

    def __init__(self, contents: str) -> None:
        absent.install()
        absent.import_with_networkx_put_off("mesa_viralsir.site.browser")
        from mesa_viralsir.inputs.notes import noting
        from mesa_viralsir.site.browser import BrowserSession
        from mesa_viralsir.views.dashboard.scenario.caps import page_scenario
        from mesa_viralsir.views.dashboard.tour.chapters import Tour

        made_of = pickle.loads(Path(contents).read_bytes())
        with noting():  # the command has shown them
            base = page_scenario(made_of.restore(), {})
        file = None if isinstance(made_of.tour, bool) else made_of.tour
        self.session = BrowserSession(base, Tour(base, file, opens=bool(made_of.tour)))

    def answer(self, request: str, upload: bytes = b"") -> list[str | bytes]:
        """The reply as JSON, and then its arrays."""
        from mesa_viralsir.views.replay.wire import without_arrays

        buffers: list[bytes] = []
        reply = self.session.answer(json.loads(request), bytes(upload))
        return [json.dumps(without_arrays(reply, buffers)), *buffers]
