"""Where the browser's worker enters Python: see web/python.ts."""

from __future__ import annotations

import importlib.util
import json
import marshal
import pickle
import sys
from pathlib import Path

from mesa_viralsir.site import absent

_UNCHECKED = (1).to_bytes(4, "little") + bytes(8)  # the header of bytecode that names no source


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
        self.session = BrowserSession(base, Tour(base, made_of.tour))

    def answer(self, request: str, upload: bytes = b"") -> list[str | bytes]:
        """The reply as JSON, and then its arrays."""
        from mesa_viralsir.views.replay.wire import without_arrays

        buffers: list[bytes] = []
        reply = self.session.answer(json.loads(request), bytes(upload))
        return [json.dumps(without_arrays(reply, buffers)), *buffers]


def compiled() -> bytes:
    """As a site is made: the bytecode of each library's module that was imported from source."""
    found = {}
    for module in [*sys.modules.values()]:
        spec = getattr(module, "__spec__", None)
        origin = getattr(spec, "origin", None) or ""
        if spec and origin.endswith(".py") and origin.startswith(("/packages/", "/lib/")):
            code = compile(spec.loader.get_data(origin), origin, "exec", dont_inherit=True)
            found[origin] = importlib.util.MAGIC_NUMBER + _UNCHECKED + marshal.dumps(code)
    return marshal.dumps(found, 2)  # a version that every Python reads
