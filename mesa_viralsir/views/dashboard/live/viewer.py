"""Showing a model, and answering a page's requests about it.

The page asks for days, and nothing runs between requests. So a slow browser is never flooded,
tabs take turns, and a closed tab costs nothing.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Hashable
from concurrent.futures import Future

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.agents.starting import next_day
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.results.life_table import LifeTable
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.reproduction import (
    effective_reproduction,
    why_no_effective_reproduction,
)
from mesa_viralsir.views.dashboard.live import equations, futures
from mesa_viralsir.views.dashboard.live.background import shared, submit
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.dashboard.scenario.draft import law_of
from mesa_viralsir.views.replay.feed import Feed
from mesa_viralsir.views.replay.interventions import interventions_of
from mesa_viralsir.views.replay.wire import Message

MOST_PEOPLE_ASKED = 16
LARGEST = 100  # for a larger table, the effective R is estimated from the cases and not the rules
read_day = functools.partial(Setting("", whole=True).read, "The day")
Work = Callable[[], Message | None]


class LiveRun:
    def __init__(self, model: EpidemicBase) -> None:
        self.model, self.feed = model, Feed(model)
        self._reproduction, self._life_table = np.zeros(0), LifeTable(model)
        self._failure: Exception | None = None

    @property
    def analysed(self) -> Scenario:
        """The scenario from which its reproduction numbers are worked out."""
        return self.model.spec

    def is_before(self, day: int) -> bool:
        return self.model.day < day and self.model.running

    def step(self) -> None:
        if self._failure:
            raise self._failure
        if self.feed.records > caps.RECORDS:
            raise InputError(f"This run has reached the page's limit of {caps.RECORDS:,} jumps.")
        if len(self.model.roster) > 3 * caps.POPULATION:
            raise InputError(f"This run has grown past {3 * caps.POPULATION:,} people: the limit.")
        try:
            next_day(self.model)
        except Exception as error:
            self._failure = error
            raise
        self.feed.observe()

    def reproduction(self, most_days: int = caps.DAYS + 1) -> Message:
        """As `Result.r_effective`. A day is slow to compute from the rules, so each is kept."""
        scenario, known = self.analysed, len(self._reproduction)
        lacks_rates = why_not_tabular(scenario) or why_no_effective_reproduction(scenario.plan)
        if caps.table_size(scenario) > LARGEST or lacks_rates or scenario.unrepeatable:
            return {"values": self._life_table.up_to(self.model.day), "source": "cases"}
        if known <= self.model.day:
            tally = self.model.simulation.tally.days(0, known + most_days - 1)
            more = effective_reproduction(scenario.plan, tally, known)
            self._reproduction = np.append(self._reproduction, more)
        return {"values": self._reproduction, "source": "rules"}


class Viewer:
    """Shows a model that something else steps. Each `on_…` method answers one request."""

    # The most days to compute for one request, since other requests wait behind it.
    reproduction_days = 30

    def __init__(self, base: Scenario) -> None:
        self.base = base
        self.worlds: list[LiveRun] = []  # the run, and any twin
        self._awaited: dict[str, Future[Message | None]] = {}

    @property
    def model(self) -> EpidemicBase:
        return self.worlds[0].model

    def answer(self, request: Message, upload: bytes = b"") -> Message:
        """The reply to `request`. Whatever goes wrong is a message on the page.

        A request that lists the runs and days `known` to the page gets all that it lacks.
        """
        try:
            arguments = request.get("arguments", {}) | ({"upload": upload} if upload else {})
            with noting() as notes:
                reply = self.handle(request["type"], arguments)
                if "known" in request:
                    reply |= self._news(dict(request["known"]))
            reply |= {"notes": notes} if notes else {}
        except Exception as error:
            reply = self.refusal(error, is_about_a_file=bool(upload))
        return reply | {"id": request.get("id"), "run": self.worlds[0].feed.number}

    def handle(self, request: str, arguments: Message) -> Message:
        return getattr(self, f"on_{request}")(**arguments)

    def refusal(self, error: Exception, is_about_a_file: bool) -> Message:
        if isinstance(error, InputError):
            return {"error": str(error)}
        logging.getLogger(__name__).error("A request from the page failed", exc_info=error)
        return {"error": "That could not be done. The server's log says why."}

    def _news(self, known: dict[int, int]) -> Message:
        feeds = [world.feed for world in self.worlds]
        for feed in feeds:
            feed.observe()
        news = {"worlds": [feed.after(known.get(feed.number, -1)) for feed in feeds]}
        return news if [*known] == [feed.number for feed in feeds] else news | self.on_state()

    def on_state(self) -> Message:
        return {"interventions": interventions_of(self.model.spec)}

    def on_days(self, until: int = 0) -> Message:
        return {}

    def on_people(self, wanted: list[tuple[int, int]]) -> Message:
        """The stories of the people asked for, each given as a run's number and a person's."""
        feeds = {world.feed.number: world.feed for world in self.worlds}
        people = [
            {"run": run, "index": index} | feeds[run].person(index)
            for run, index in wanted[:MOST_PEOPLE_ASKED]
            if run in feeds and 0 <= index < len(feeds[run].model.roster)
        ]
        return {"people": people}

    def on_reproduction(self) -> Message:
        days = self.reproduction_days
        found = [{"run": one.feed.number} | one.reproduction(days) for one in self.worlds]
        return {"reproduction": found}

    def on_curves(self, waiting: bool = False) -> Message:
        scenario = self.model.spec
        work = functools.partial(equations.curves, scenario)
        if not waiting and law_of(scenario) == law_of(self.base):  # on which every tab opens
            return {"curves": shared("curves", scenario, self.base, work)}
        return self._await("curves", (), waiting, work, otherwise=work)

    def on_band(self, day: int, waiting: bool = False) -> Message:
        scenario, day = self.model.spec, min(read_day(day), self.model.day)
        if scenario.unrepeatable:
            return {"band": {"why_not": "no futures: code outside the scenario changed this run"}}
        # On day 0, counts are the same whatever the seed.
        key = (day, scenario.seed if day or not futures.can_count(scenario) else None)
        work = functools.partial(futures.band_now, scenario, day)
        return self._await("band", key, waiting, work, otherwise=lambda: futures.NO_BAND)

    def _await(
        self, name: str, key: Hashable, waiting: bool, work: Work, otherwise: Work
    ) -> Message:
        """The result of a helper's `work`. Until it is ready, the reply is `waiting`."""
        future = earlier = self._awaited.get(name)
        if not (waiting and future and not future.cancelled()):
            future = shared((name, key), self.model.spec, self.base, lambda: submit(name, work))
            if earlier and earlier is not future:
                earlier.cancel()
        self._awaited[name] = future
        if future.cancelled() or not future.done():
            return {"waiting": True}
        if error := future.exception():  # a user's code, say, that cannot go to another process
            logging.getLogger(__name__).warning("A helper could not make the %s: %r", name, error)
            return {name: otherwise()}
        return {name: future.result()}
