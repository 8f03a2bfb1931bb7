"""Showing a model, and answering a page's requests about it.

The page asks for days, and nothing runs between requests. So a slow browser is never flooded,
tabs take turns, and a closed tab costs nothing.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.live import equations, forecast
from mesa_viralsir.views.dashboard.live.world import LiveRun
from mesa_viralsir.views.replay.interventions import interventions_of
from mesa_viralsir.views.replay.wire import Message

MOST_PEOPLE_ASKED = 16


class Viewer:
    """Shows a model that something else steps. Each `on_…` method answers one request.

    The first of `worlds` is the run, and any second its twin.
    """

    # The most days to compute for one request, since other requests wait behind it.
    reproduction_days = 30

    def __init__(self, model: EpidemicBase, base: Scenario) -> None:
        self.base, self.worlds = base, [LiveRun(model)]
        self._awaited: dict[str, Future[Message]] = {}

    @property
    def model(self) -> EpidemicBase:
        return self.worlds[0].model

    def answer(self, request: dict[str, Any], upload: bytes = b"") -> Message:
        """The reply to `request`. Whatever goes wrong is a message on the page.

        A request that lists the runs and days `known` to the page gets all that it lacks.
        """
        try:
            arguments = request.get("arguments", {}) | ({"upload": upload} if upload else {})
            with noting() as notes:
                self.check_turn(request["type"])
                reply = getattr(self, f"on_{request['type']}")(**arguments)
                if "known" in request:
                    reply |= self._news(dict(request["known"]))
            reply |= {"notes": notes} if notes else {}
        except Exception as error:
            reply = self.refusal(error, is_about_a_file=bool(upload))
        return reply | {"id": request.get("id"), "run": self.worlds[0].feed.number}

    def check_turn(self, request: str) -> None:
        """Refuse what this page may not have yet."""

    def refusal(self, error: Exception, is_about_a_file: bool) -> Message:
        if isinstance(error, InputError):
            return {"error": str(error) if is_about_a_file else self.worded(error)}
        logging.getLogger(__name__).error("A request from the page failed", exc_info=error)
        return {"error": "That could not be done. The server's log says why."}

    def worded(self, error: InputError) -> str:
        return str(error)

    def _news(self, known: dict[int, int]) -> Message:
        feeds = [world.feed for world in self.worlds]
        for feed in feeds:
            feed.observe()
        news = {"worlds": [feed.after(known.get(feed.number, -1)) for feed in feeds]}
        return news if [*known] == [feed.number for feed in feeds] else news | self.state()

    def state(self) -> Message:
        return {"interventions": interventions_of(self.model.spec)}

    def on_hello(self, **_: Any) -> Message:
        return {"day": self.model.day}

    def on_days(self, until: int = 0) -> Message:
        return {}

    def on_people(self, wanted: list[tuple[int, int]]) -> Message:
        """The stories of the people asked for, each given as a run's number and a person's."""
        feeds = {world.feed.number: world.feed for world in self.worlds}
        return {
            "people": [
                {"run": run, "index": index} | feeds[run].person(index)
                for run, index in wanted[:MOST_PEOPLE_ASKED]
                if run in feeds and 0 <= index < len(feeds[run].model.roster)
            ]
        }

    def on_curves(self, waiting: bool = False) -> Message:
        scenario = self.model.spec
        work = functools.partial(equations.curves, scenario, self.base)
        return self._await("curves", waiting, work, lambda: equations.curves_now(scenario))

    def on_reproduction(self) -> Message:
        return {
            "reproduction": [
                {"run": world.feed.number} | world.reproduction(self.reproduction_days)
                for world in self.worlds
            ]
        }

    def on_band(self, day: int, waiting: bool = False) -> Message:
        scenario, day = self.model.spec, min(self.read_day(day), self.model.day)
        if scenario.unrepeatable:
            return {"band": {"why_not": "no futures: code outside the scenario changed this run"}}
        work = functools.partial(forecast.band, scenario, self.base, day)
        return self._await("band", waiting, work, lambda: {"why_not": "no futures for this model"})

    def _await(
        self,
        name: str,
        waiting: bool,
        start: Callable[[], Future[Message]],
        otherwise: Callable[[], Message],
    ) -> Message:
        """The result of a helper's work. Until it is ready, the reply is `waiting`."""
        earlier = self._awaited.get(name)
        if not (waiting and earlier and not earlier.cancelled()):
            self._awaited[name] = start()
            if earlier and earlier is not self._awaited[name]:
                earlier.cancel()
        work = self._awaited[name]
        if work.cancelled() or not work.done():
            return {"waiting": True}
        if error := work.exception():  # a user's code, say, that cannot go to another process
            logging.getLogger(__name__).warning("A helper could not make the %s: %r", name, error)
            return {name: otherwise() or None}
        return {name: work.result() or None}

    @staticmethod
    def read_day(day: Any) -> int:
        return Setting("", whole=True).read("The day", day)
