"""A tab that runs its own models: the run, and perhaps its twin.

A request that fails leaves both as they were, since new worlds replace the old only when whole.
"""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable
from typing import Any

from macro import Parameters
from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.files.scenarios.contact_data import tables
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.notes import note, noting
from mesa_viralsir.model.presets import PRESETS
from mesa_viralsir.plugin.model import start
from mesa_viralsir.reading.cells import as_cell, csv_of_columns
from mesa_viralsir.results.cases import as_csv, case_columns, result_columns
from mesa_viralsir.results.escapes import Escapes
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.live.memory import shared
from mesa_viralsir.views.dashboard.live.outcomes import whole_curve
from mesa_viralsir.views.dashboard.live.seat import GUESS, REVEAL, Seat
from mesa_viralsir.views.dashboard.live.viewer import Viewer
from mesa_viralsir.views.dashboard.live.world import LiveRun
from mesa_viralsir.views.dashboard.scenario import caps, controls, sharing
from mesa_viralsir.views.dashboard.scenario.draft import NO_MEASURES, Code, Draft, without_measures
from mesa_viralsir.views.dashboard.scenario.plain_rules import plain_rules
from mesa_viralsir.views.dashboard.tour.chapters import MOST_FUTURE_DAYS, Chapter, Tour
from mesa_viralsir.views.dashboard.tour.futures import Futures
from mesa_viralsir.views.replay.file import recording, replay_text
from mesa_viralsir.views.replay.interventions import interventions_of
from mesa_viralsir.views.replay.wire import Message

TURN = 0.05  # seconds of stepping for one request


class Session(Viewer):
    def __init__(self, base: Scenario, classroom: Any = None, tour: Tour | None = None) -> None:
        self.base, self._seat, self._tour = base, Seat(classroom), tour or Tour(base)
        self._twin = ""  # its link, or NO_MEASURES
        self._chapter: Chapter | None = None
        self._unfinished: tuple[str, EpidemicBase] | None = None  # a kept run, with its link
        self._escapes: tuple[Any, Escapes] | None = None
        self._draft = self._draft_of(self._default(None)[0])
        with noting() as self._first_notes:
            super().__init__(start(self._draft.scenario), base)
        self._made_from = self.model.spec
        self._count_contacts_as_lost()

    def _default(self, chapter: Chapter | None) -> tuple[Scenario, str]:
        """The teacher's version of a chapter or of free play, with its twin, or else our own."""
        given = self._seat.round
        if given.task and given.chapter == (chapter.name if chapter else ""):
            with noting():  # the teacher has seen them
                return self._read(given.link)[0], given.twin
        return chapter.scenario if chapter else self.base, ""

    def check_turn(self, request: str) -> None:
        self._seat.check_turn(request)

    @property
    def draft(self) -> Draft:
        if self.model.spec.changes != self._made_from.changes:  # set from a notebook's cell
            self._made_from = self.model.spec
            self._draft = Draft(self._made_from, self.base, code=self._draft.code)
        return self._draft

    def _draft_of(self, scenario: Scenario, code: Code | None = None) -> Draft:
        caps.check(scenario, self.base)
        scenario = scenario.replace(engine="agents", replicates=None).seeded()
        return Draft(scenario, self.base, code=code)

    def run_code(self, text: str) -> Code:
        """What becomes of the code in a link."""
        return sharing.refuse_code(text)

    def start_world(self, make: Callable[[], Scenario], is_twin: bool) -> LiveRun:
        """Each scenario from `make` has its own reading of any code."""
        return LiveRun(start(make()))

    def _read(self, link: str) -> tuple[Scenario, Code | None]:
        return sharing.read_link(link, self.base, self.run_code)

    def _show(self, draft: Draft, twin: str, day: int, chapter: Chapter | None) -> Message:
        day = 0 if self._seat.phase == GUESS else min(day, draft.scenario.days)

        def of_the_run() -> Scenario:
            return sharing.read_afresh(draft, self.run_code)

        def of_the_twin() -> Scenario:
            return self._twin_of(
                of_the_run() if twin == NO_MEASURES else draft.scenario, twin, chapter
            )

        worlds = [self.start_world(of_the_run, is_twin=False)]
        worlds += [self.start_world(of_the_twin, is_twin=True)] if twin else []
        self.worlds = [world.run_to(day) for world in worlds]
        self._draft, self._twin, self._made_from = draft, twin, self.model.spec
        self._chapter, self._escapes = chapter, None
        self._count_contacts_as_lost()
        self._seat.report(self.model, self.draft.law)
        return {"day": min(day, self.model.day)}

    def _count_contacts_as_lost(self) -> None:
        """They are counted from the town as it was, so a cut on day 0 has its cost too."""
        usual = self._usual(self.model.spec, self._chapter).contact_rate
        usual = max(usual, *(world.feed.usual_contacts for world in self.worlds))
        for world in self.worlds:
            world.feed.usual_contacts = usual

    def _usual(self, scenario: Scenario, chapter: Chapter | None) -> Parameters:
        return controls.usual_parameters(scenario, chapter.scenario if chapter else self.base)

    def _twin_of(self, scenario: Scenario, twin: str, chapter: Chapter | None) -> Scenario:
        """The twin's scenario. It takes the run's people and seed, for common random numbers."""
        if twin == NO_MEASURES:
            return without_measures(scenario, self._usual(scenario, chapter))
        with noting():  # they were shown when it was opened
            other, _ = self._read(twin)
        if other.structure.ids != scenario.structure.ids:
            raise InputError("Twin worlds need the same people. Close the twin, or choose another.")
        same = {name: getattr(scenario, name) for name in ("population", "days", "seed", "dt")}
        return self._draft_of(other.replace(**same)).scenario

    def worded(self, error: InputError) -> str:
        return controls.in_page_words(error, self._draft)

    def state(self) -> Message:
        draft = self.draft
        titles = [controls.title_of(Draft(world.model.spec, self.base)) for world in self.worlds]
        return {
            "interventions": interventions_of(draft.scenario, draft.changes),
            "controls": controls.describe(draft),
            "titles": [titles[0], "No measures"] if self._twin == NO_MEASURES else titles,
            "link": sharing.link_to(draft),
            "twin": self._twin,
            "law": draft.law,
            "chapter": self._chapter and self._chapter.described(draft) | self._withheld(),
        }

    def _withheld(self) -> Message:
        is_asked = self._chapter and self._chapter.name == self._seat.round.chapter
        if is_asked and self._seat.phase != REVEAL:
            return {"answer": None, "explanation": "", "outcomes": [], "is_withheld": True}
        return {}

    def _class_news(self) -> Message:
        return self._seat.news(self._chapter.name if self._chapter else "", self.draft.law)

    def on_state(self) -> Message:
        return self.state()

    def on_hello(self, tab: str = "", key: str = "", **_: Any) -> Message:
        """`tab` is a random token, by which the class knows this tab again after a reload."""
        self._seat.take(tab, key)
        for text in self._first_notes:
            note(text)
        return {
            "day": self.model.day,
            "origin": origin_of(self.base, self._tour),
            "teaches": self._seat.teaches,
            "tour": self._tour.contents(),
            "opens_on_tour": self._tour.opens,
        } | self._class_news()

    def on_news(self, lesson: str = "", guess: Any = None) -> Message:
        """A tab in a class asks this every second, playing or not, and hands in its guess."""
        if guess is not None:
            self._seat.guess(lesson, guess)
        return self._class_news()

    def on_days(self, until: int = 0) -> Message:
        until, deadline = self.read_day(until), time.perf_counter() + TURN
        stepped = False
        while behind := [w for w in self.worlds if w.model.day < until and w.model.running]:
            try:
                min(behind, key=lambda world: world.model.day).step()
            except InputError:
                if not stepped:
                    raise
                break  # the page gets the good days first, and the error when it asks for more
            stepped = True
            if time.perf_counter() > deadline:
                break
        self._seat.report(self.model, self.draft.law)
        ended = any(w.model.day < until and not w.model.running for w in self.worlds)
        return {"ended": ended}

    def on_edit(
        self, name: str, value: Any, day: int = 0, show: int | None = None, whole_run: bool = False
    ) -> Message:
        """Apply an edit on `day`, or to the `whole_run`. The page stays on any day to `show`."""
        draft = self.draft.without_changes_of(name) if whole_run else self.draft
        draft, day = draft.edited(name, value, 0 if whole_run else self.read_day(day))
        caps.check(draft.scenario, self.base)
        day = day if show is None else self.read_day(show)
        return self._show(draft, self._twin, day, self._chapter)

    def on_open(
        self, link: str = "", twin: str = "", day: int = 0, chapter: str = "", preset: str = ""
    ) -> Message:
        """Open a link's scenario, a preset, or the defaults: a chapter's or those of free play."""
        found, code = self._tour.find(chapter) if chapter else None, None
        if link:
            scenario, code = self._read(link)
            found = None if code else found  # a chapter's futures are shared, and know no code
        elif preset:
            name = choose("preset", preset, PRESETS)
            scenario = Scenario(name, population=caps.USUAL_POPULATION, seed=self.base.seed)
        else:
            scenario, twin = self._default(found)
        twin = found.shown["twin"] if found else twin
        return self._show(self._draft_of(scenario, code), twin, self.read_day(day), found)

    def on_twin(self, twin: str, day: int = 0) -> Message:
        return self._show(self.draft, twin, self.read_day(day), self._chapter)

    def on_load(self, upload: bytes = b"", code: str = "") -> Message:
        """`code` is the text of the Python file that was saved with the scenario."""
        given = self.run_code(code) if code else None
        scenario = sharing.from_upload(upload, self.base, given)
        return self._show(self._draft_of(scenario, given), "", 0, None)

    def on_people(self, wanted: list[tuple[int, int]]) -> Message:
        """With a twin, those of the run also get the chain of `why` their worlds differ."""
        reply = super().on_people(wanted)
        for one in reply["people"] if self._twin else ():
            if one["run"] == self.worlds[0].feed.number:
                one["why"] = self._escapes_so_far().chain(one["index"])
        return reply

    def _escapes_so_far(self) -> Escapes:
        run, twin = (world.model for world in self.worlds)
        if self._escapes is None or self._escapes[0] != (run.day, twin.day):
            self._escapes = ((run.day, twin.day), Escapes(twin, run, "the twin"))
        return self._escapes[1]

    def on_rules(self, day: int = 0) -> Message:
        return {"rules": plain_rules(self.draft.scenario, self.read_day(day))}

    def on_futures(self, known: int = 0) -> Message:
        """More of the chapter's futures, after the first `known`."""
        scenario, usual = self.draft.scenario, self.worlds[0].feed.usual_contacts
        if not (count := self._chapter.shown["futures"] if self._chapter else 0):
            raise InputError("Only a chapter of the tour runs many futures.")
        if count * scenario.population * scenario.days > MOST_FUTURE_DAYS:
            raise InputError("This town is too large to run so many futures of it on the page.")
        futures = shared(
            ("futures", count, usual), scenario, self.base, lambda: Futures(scenario, count, usual)
        )
        futures.advance(TURN)
        return {"futures": futures.finished[self.read_day(known) :]}

    def on_kept(self, link: str) -> Message:
        """The whole curve of a run that was left unfinished. Until then the reply is `waiting`."""
        with noting():  # they were shown with that run
            if self._unfinished is None or self._unfinished[0] != link:
                scenario = self._draft_of(*self._read(link)).scenario
                self._unfinished = (link, start(scenario, track=False))
            curve = whole_curve(self._unfinished[1], TURN / 2)
        if curve is None:
            return {"waiting": True}
        self._unfinished = None
        return {"infectious": curve}

    def on_series(self) -> Message:
        columns = (
            (name, [as_cell(one) if one == one else None for one in values])  # NaN is left empty
            for name, values in self.model.daily_rows.model_vars.items()
        )
        return {"files": {"series.csv": csv_of_columns(columns)}}

    def on_cases(self) -> Message:
        return {"files": {"cases.csv": as_csv(self.model, case_columns(self.model))}}

    def on_tests(self) -> Message:
        return {"files": {"tests.csv": as_csv(self.model, result_columns(self.model))}}

    def on_scenario(self) -> Message:
        scenario = self.model.spec
        return {"files": {"scenario.toml": scenario.to_toml()} | tables(scenario.structure)}

    def on_replay(self) -> Message:
        """A replay file of the days that have been played."""
        if not (days := min(world.feed.day for world in self.worlds)):
            raise InputError("There is nothing to replay yet. Press Play first.")
        recordings = [
            recording(world.feed, world.reproduction()) | {"title": title}
            for world, title in zip(self.worlds, self.state()["titles"], strict=True)
        ]
        if self._twin:
            people = range(len(self.model.roster))
            recordings[0]["escapes"] = [*map(self._escapes_so_far().step, people)]
        return {"files": {"replay.html": replay_text(recordings, days)}}

    def on_class(
        self,
        action: str = "",
        address: str = "",
        predict: bool = False,
        seen: int = 0,
        number: int = 0,
    ) -> Message:
        """Answer a request about the class, which only the teacher's tab may make."""
        classroom, chapter = self._seat.as_teacher(), self._chapter
        if action == "download":
            return {"files": classroom.tables()}
        if action:
            asks = bool(chapter.shown["question"] if chapter else predict)
            name = chapter.name if chapter else ""
            task = classroom.task_of(self.draft.scenario, self._twin, name, asks)
            classroom.act(action, seen, number, task)
        given = self._seat.round.chapter
        question = self._tour.find(given).question if given else None
        return {"class": classroom.picture(address) | {"chapter": question}}


def origin_of(base: Scenario, tour: Tour) -> str:
    """Stands for what a page was started with."""
    return hashlib.sha256(f"{sharing.to_link(base)} {tour.contents()}".encode()).hexdigest()[:16]
