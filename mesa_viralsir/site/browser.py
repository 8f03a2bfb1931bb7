"""The session in a browser's worker. It has no scipy and no other process, but it may run code."""

from __future__ import annotations

import functools
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note, noting
from mesa_viralsir.model import Behaviour
from mesa_viralsir.plugin.model import start
from mesa_viralsir.results.curves import tabular_part
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.site import starters
from mesa_viralsir.site.band import GradualBand
from mesa_viralsir.site.printing import Printed, unheard
from mesa_viralsir.site.script import FILE, Script, located
from mesa_viralsir.views.dashboard.live import equations
from mesa_viralsir.views.dashboard.live.session import TURN, Session
from mesa_viralsir.views.dashboard.live.world import LiveRun
from mesa_viralsir.views.dashboard.scenario import caps, sharing
from mesa_viralsir.views.dashboard.scenario.draft import NO_MEASURES, Code, Draft
from mesa_viralsir.views.dashboard.scenario.plain_rules import rules_changed
from mesa_viralsir.views.dashboard.tour.chapters import Tour
from mesa_viralsir.views.replay.wire import Message


class NotAgreed(InputError):
    def __init__(self, code: str) -> None:
        super().__init__("That holds code which you have not agreed to run, so it was not opened.")
        self.code = code


class _OwnRun(LiveRun):
    """A run whose code has variables of its own, and prints under the run's `name`."""

    def __init__(self, make: Callable[[], Scenario], name: str, printed: Printed) -> None:
        self._make, self._name, self._printed = make, name, printed
        scenario = make()
        with printed.hearing(f"{name}, day 0: "):
            super().__init__(start(scenario))

    @functools.cached_property
    def analysed(self) -> Scenario:
        """Working out R calls the code's functions again, which the run must not feel."""
        with noting():
            return self._make()

    def step(self) -> None:
        with self._printed.hearing(f"{self._name}, day {self.model.day}: "):
            super().step()


class BrowserSession(Session):
    reproduction_days = 3

    def __init__(self, base: Scenario, tour: Tour | None = None) -> None:
        self._agreed: dict[str, bool] = {}  # each text, and whether it has run
        self._printed = Printed()
        self._band: GradualBand | None = None
        super().__init__(base, tour=tour)

    def run_code(self, text: str) -> Code:
        if text not in self._agreed:
            raise NotAgreed(text)
        if self._agreed[text]:  # it has had its say
            with unheard(), noting():
                return Code(text, Script(text).behaviours)
        with self._printed.hearing():
            script = Script(text)
        self._agreed[text] = True
        return Code(text, script.behaviours)

    def start_world(self, make: Callable[[], Scenario], is_twin: bool) -> LiveRun:
        return _OwnRun(make, "Twin" if is_twin else "This run", self._printed)

    def answer(self, request: dict[str, Any], upload: bytes = b"") -> Message:
        """What code prints in checks and futures is left out, unless it may explain a failure."""
        with (aside := Printed()).hearing("In a check: "):
            reply = super().answer(request, upload)
        printed = self._printed.take() + (aside.take() if "line" in reply else "")
        return reply | ({"printed": printed} if printed else {})

    def refusal(self, error: Exception, is_about_a_file: bool) -> Message:
        if isinstance(error, NotAgreed):
            return {"error": str(error), "asks_to_run": error.code}
        if (found := located(error)) and found.line:
            return {"error": f"Line {found.line}: {found}", "line": found.line}
        if isinstance(error, InputError):
            return super().refusal(error, is_about_a_file)
        return {"error": f"That could not be done: {traceback.format_exception(error)[-1]}"}

    def state(self) -> Message:
        """Versions of the code are numbered, since their rules' names would not tell them apart."""
        state = super().state()
        links = [link for link in (state["link"], state["twin"]) if link not in ("", NO_MEASURES)]
        texts = [sharing.code_in(link) for link in links]
        for place in (place for place, text in enumerate(texts) if text):
            state["titles"][place] = f"With code {[*self._agreed].index(texts[place]) + 1}"
        with noting():
            changes = self.draft.code and rules_changed(
                self.draft.with_code(None).scenario, self.draft.scenario
            )
        return state | {"code": texts, "code_changes": changes}

    def on_agree(self, texts: list[str]) -> Message:
        """The reader has let these run, should a link hold them."""
        self._agreed = self._agreed | {text: self._agreed.get(text, False) for text in texts}
        return {}

    def on_open_without_code(self, link: str, day: int = 0) -> Message:
        return self.on_open(sharing.without_code(link), day=day)

    def on_starters(self) -> Message:
        return {"starters": starters.listed()}

    def on_run(self, text: str, exercise: str = "") -> Message:
        """Put the behaviours of `text` in place of any earlier code's.

        The twin is the run as it was before any code. Earlier code may be broken, and against it
        a good rule could seem to do harm.
        """
        with self._printed.hearing():
            draft, script = self.draft, Script(text)

        def with_these(behaviours: Sequence[Behaviour]) -> Draft:
            with noting():  # opening it gives them
                return draft.with_code(Code(text, behaviours))

        try:
            link = sharing.link_to(with_these(script.behaviours))
        except InputError as error:
            raise script.blamed(error, with_these) from None
        self._agreed[text] = True
        with noting():
            plain = draft.with_code(None).scenario
            verdict = starters.verdict(exercise, script.behaviours) if exercise else None
        for one in (one for one in script.behaviours if one in plain.behaviours):
            note(f"The town has {one.kind!r} already, without your code, so it now acts twice.")
        return self.on_open(link, sharing.to_link(plain)) | {"verdict": verdict}

    def on_scenario(self) -> Message:
        """With its code, which `viralsir run` takes as `--code`."""
        reply, code = super().on_scenario(), self.draft.code
        return {"files": reply["files"] | ({FILE: code.text} if code else {})}

    def on_curves(self, waiting: bool = False) -> Message:
        """Only R0, since the equations are solved by scipy."""
        if caps.is_too_large(scenario := self.worlds[0].analysed):
            return {"curves": None}
        with noting():
            return {"curves": equations.r0_tile(scenario, *tabular_part(scenario))}

    def on_band(self, day: int, waiting: bool = False) -> Message:
        draft, day = self.draft, min(self.read_day(day), self.model.day)
        if self.model.spec.unrepeatable:
            return super().on_band(day)
        if self._band is None or self._band.draft is not draft or self._band.day != day:
            self._band = GradualBand(draft, day, self.run_code)
        return self._band.advance(TURN)
