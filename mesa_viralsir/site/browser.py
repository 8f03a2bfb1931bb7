"""The session in a browser's worker. It has no scipy and no other process, but it may run code."""

from __future__ import annotations

import functools
import traceback
from collections.abc import Callable, Sequence

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note, noting
from mesa_viralsir.model import Behaviour
from mesa_viralsir.plugin.model import start
from mesa_viralsir.results.curves import tabular_part
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.site import starters
from mesa_viralsir.site.script import FILE, Printed, Script, located
from mesa_viralsir.views.dashboard.live import equations, futures
from mesa_viralsir.views.dashboard.live.background import Gradual
from mesa_viralsir.views.dashboard.live.session import TURN, Session
from mesa_viralsir.views.dashboard.live.viewer import LiveRun, read_day
from mesa_viralsir.views.dashboard.scenario import caps, sharing
from mesa_viralsir.views.dashboard.scenario.draft import NO_MEASURES, Code, Draft
from mesa_viralsir.views.dashboard.scenario.plain_rules import rules_changed
from mesa_viralsir.views.dashboard.tour.chapters import Tour
from mesa_viralsir.views.replay.wire import Message


class NotAgreed(InputError):
    """Its argument is code that the reader has yet to see."""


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
        self._band = functools.lru_cache(1)(self._band_curves)
        super().__init__(base, tour)

    def run_code(self, text: str) -> Code:
        if text not in self._agreed:
            raise NotAgreed(text)
        if self._agreed[text]:  # it has had its say
            with Printed().hearing(), noting():
                return Code(text, Script(text).behaviours)
        with self._printed.hearing():
            script = Script(text)
        self._agreed[text] = True
        return Code(text, script.behaviours)

    def start_world(self, make: Callable[[], Scenario], name: str) -> LiveRun:
        return _OwnRun(make, name, self._printed)

    def answer(self, request: Message, upload: bytes = b"") -> Message:
        """What code prints in checks and futures is left out, unless it may explain a failure."""
        with (aside := Printed()).hearing("In a check: "):
            reply = super().answer(request, upload)
        printed = self._printed.take() + (aside.take() if "line" in reply else "")
        return reply | ({"printed": printed} if printed else {})

    def refusal(self, error: Exception, is_about_a_file: bool) -> Message:
        if isinstance(error, NotAgreed):
            refusal = "That holds code which you have not agreed to run, so it was not opened."
            return {"error": refusal, "asks_to_run": error.args[0]}
        if (found := located(error)) and found.line:
            return {"error": f"Line {found.line}: {found}", "line": found.line}
        if isinstance(error, InputError):
            return super().refusal(error, is_about_a_file)
        return {"error": f"That could not be done: {traceback.format_exception(error)[-1]}"}

    def on_state(self) -> Message:
        """Versions of the code are numbered, since their rules' names would not tell them apart."""
        state, draft = super().on_state(), self.draft
        links = [link for link in (state["link"], state["twin"]) if link not in ("", NO_MEASURES)]
        texts = [(sharing.decoded(link).get("code") or {}).get("text", "") for link in links]
        for place in (place for place, text in enumerate(texts) if text):
            state["titles"][place] = f"With code {[*self._agreed].index(texts[place]) + 1}"
        with noting():
            changes = draft.code and rules_changed(draft.with_code(None).scenario, draft.scenario)
        return state | {"code": texts, "code_changes": changes}

    def on_agree(self, texts: list[str]) -> Message:
        """The reader has let these run, should a link hold them."""
        self._agreed = self._agreed | {text: self._agreed.get(text, False) for text in texts}
        return {}

    def on_open_without_code(self, link: str) -> Message:
        return self.on_open(sharing.encoded(sharing.decoded(link) | {"code": None}))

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
        if self.model.spec.unrepeatable:
            return super().on_band(day)
        curves = self._band(self.draft, day := min(read_day(day), self.model.day))
        try:
            if curves.advance(TURN):
                return {"band": futures.band_of(curves.results, day)}
        except InputError:  # code that cannot be copied, say
            return {"band": futures.NO_BAND}
        done = f"running futures: {len(curves.results)} of {futures.FEWEST}"
        return {"waiting": True, "band": {"why_not": done}}

    def _band_curves(self, draft: Draft, day: int) -> Gradual[np.ndarray]:
        """Forks would share the code's variables, and lose the people whom it keeps in them."""
        make = functools.partial(sharing.read_afresh, draft, self.run_code)
        return Gradual(futures.band_curves(make, day, fork=not draft.code))
