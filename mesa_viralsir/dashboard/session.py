"""One tab's model, and the answers to its requests.

The page asks for days, and nothing runs between requests. So a slow browser is never flooded,
tabs take turns, and a closed tab costs nothing.
"""

from __future__ import annotations

import logging
import time
from concurrent.futures import Future
from typing import Any

from macro.inputs import InputError
from macro.notes import noting
from macro.parameters import PRESETS
from mesa_viralsir.agents.model import ViralSIR
from mesa_viralsir.agents.startup import check_for_agents
from mesa_viralsir.dashboard import caps, references, sharing
from mesa_viralsir.dashboard.controls import Controls
from mesa_viralsir.dashboard.feed import Feed, Message
from mesa_viralsir.reading import csv_text
from mesa_viralsir.scenarios.contact_data import tables
from mesa_viralsir.scenarios.keywords import CHANGEABLE, SETTINGS
from mesa_viralsir.scenarios.scenario import Scenario

TURN = 0.05  # seconds of stepping for one request
MOST_PEOPLE_ASKED = 8


class Viewer:
    """Shows a model that something else steps. Each `on_…` method answers one request."""

    def __init__(self, model: ViralSIR, base: Scenario) -> None:
        self.base, self.run, self.plan = base, 0, 0
        self._band: Future[Message] | None = None
        self.watch(model)

    def watch(self, model: ViralSIR) -> None:
        self.model, self.feed = model, Feed(model)
        self.run += 1
        self.plan += 1  # counts the scenarios that reference curves could be for

    def answer(self, request: dict[str, Any], upload: bytes = b"") -> Message:
        """The reply to `request`. Whatever goes wrong is a message on the page."""
        try:
            arguments = request.get("arguments", {}) | ({"upload": upload} if upload else {})
            with noting() as notes:
                reply = getattr(self, f"on_{request['type']}")(**arguments)
            reply |= {"notes": notes} if notes else {}
        except InputError as error:
            reply = {"error": str(error)}
        except Exception:
            logging.getLogger(__name__).exception("A request from the page failed")
            reply = {"error": "That could not be done. The server's log says why."}
        return reply | {"id": request.get("id"), "run": self.run, "plan": self.plan}

    def on_hello(self, link: str = "") -> Message:
        return {"start": self.feed.description(), "days": self.feed.after(-1), **self.state()}

    def on_days(self, run: int, after: int, until: int = 0) -> Message:
        self.feed.observe()
        return {"days": self.feed.after(after)} if run == self.run else self.on_hello()

    def on_people(self, indices: list[int]) -> Message:
        known = [k for k in indices[:MOST_PEOPLE_ASKED] if 0 <= k < len(self.model.roster)]
        return {"people": [self.feed.person(index) for index in known]}

    def on_curves(self) -> Message:
        return {"curves": references.curves(self.model.spec, self.base)}

    def on_band(self, waiting: bool = False) -> Message:
        """The page asks again, `waiting`, until the band is there."""
        if not (waiting and self._band and not self._band.cancelled()):
            earlier, self._band = self._band, references.band(self.model.spec, self.base)
            if earlier and earlier is not self._band:
                earlier.cancel()
        if self._band and not self._band.done():
            return {"waiting": True}
        return {"band": self._band.result() if self._band else None}

    def state(self) -> Message:
        labels = {name: described.label for name, described in SETTINGS.items()}
        changes = [
            {"day": change["day"], "values": {labels[n]: change[n] for n in change if n != "day"}}
            for change in self.model.spec.changes
        ]
        return {"changes": changes, "title": self.model.spec.title.split(",")[0]}


class Session(Viewer):
    """A model of the page's own, with its controls."""

    def __init__(self, base: Scenario) -> None:
        self.base, self.run, self.plan, self._band = base, 0, 0, None
        self._open(base)

    def _open(self, scenario: Scenario) -> None:
        caps.check(scenario, self.base)
        self._start(
            Controls(scenario.replace(engine="agents", replicates=None).seeded(), self.base)
        )

    def _start(self, controls: Controls) -> None:
        self.watch(ViralSIR(controls.draft))
        self.controls, self.needs_reset, self._failed = controls, False, False

    def state(self) -> Message:
        model, draft = self.model, self.controls.draft
        present = model.parameters if model.running else draft.parameters
        return super().state() | {
            "controls": self.controls.describe(present),
            "preset": {mode: name for name, mode in PRESETS.items()}[present.isolation],
            "needs_reset": self.needs_reset,
            "can_replay": model.roster.record.has_changes,
        }

    def on_hello(self, link: str = "") -> Message:
        if link:
            self._open(sharing.from_link(link, self.base))
        return super().on_hello()

    def on_days(self, run: int, after: int, until: int = 0) -> Message:
        model, deadline = self.model, time.perf_counter() + TURN
        before = (model.parameters, model.running)
        while run == self.run and model.day < until and model.running:
            if self._failed:
                raise InputError("This run stopped at an error. Reset it.")
            if self.feed.records > caps.RECORDS:
                raise InputError(
                    f"This run has reached the page's limit of {caps.RECORDS:,} jumps."
                )
            self._failed = True
            model.step()
            self._failed = False
            self.feed.observe()
            if time.perf_counter() > deadline:
                break
        changed = before != (model.parameters, model.running)
        return super().on_days(run, after) | (self.state() if changed else {})

    def on_edit(self, name: str, value: Any) -> Message:
        """Before the first day an edit starts afresh. Later it acts now, or waits for a reset."""
        controls, model = self.controls.edited(name, value), self.model
        caps.check(controls.draft, self.base)
        if name == "preset" or not model.day:
            self._start(controls)
            return self.on_hello()
        if name in CHANGEABLE and model.running:
            changes = [*model.spec.changes, {"day": model.day, name: value}]
            changed = model.spec.replace(changes=changes)
            caps.check(changed, self.base)
            check_for_agents(changed)
            model.set_parameters(**{name: value})
            self.plan += 1
        else:
            self.needs_reset = True
        self.controls = controls
        return self.state()

    def on_reset(self, replay: bool = False) -> Message:
        """Start with the controls as they stand or, to `replay`, with this run's changes."""
        self._start(Controls(self.model.spec, self.base) if replay else self.controls)
        return self.on_hello()

    def on_forget_changes(self) -> Message:
        self._open(self.controls.draft.replace(changes=()))
        return self.on_hello()

    def on_load(self, upload: bytes = b"") -> Message:
        self._open(sharing.from_upload(upload, self.base))
        return self.on_hello()

    def on_link(self) -> Message:
        return {"link": sharing.to_link(self.model.spec)}

    def on_series(self) -> Message:
        frame = self.model.datacollector.get_model_vars_dataframe()
        return {"files": {"series.csv": csv_text(frame)}}

    def on_scenario(self) -> Message:
        scenario = self.model.spec
        files: dict[str, Any] = {"scenario.toml": scenario.to_toml()}
        files |= {name: csv_text(table) for name, table in tables(scenario.society).items()}
        return {"files": files}
