"""A tab that runs its own models: the run, and perhaps its twin.

A request that fails leaves both as they were, since new worlds replace the old only when whole.
"""

from __future__ import annotations

import functools
import hashlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from mesa_viralsir.files.scenarios.contact_data import tables
from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.inputs.notes import note, noting
from mesa_viralsir.model.presets import PRESETS
from mesa_viralsir.plugin.model import start
from mesa_viralsir.reading.cells import as_cell, csv_of_columns
from mesa_viralsir.results.cases import as_csv, case_columns, result_columns
from mesa_viralsir.results.escapes import Escapes
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import spell_columns
from mesa_viralsir.views.dashboard.live.background import Gradual, shared
from mesa_viralsir.views.dashboard.live.futures import outcomes, whole_curve
from mesa_viralsir.views.dashboard.live.viewer import LiveRun, Viewer, read_day
from mesa_viralsir.views.dashboard.scenario import caps, controls, sharing
from mesa_viralsir.views.dashboard.scenario.draft import NO_MEASURES, Code, Draft, without_measures
from mesa_viralsir.views.dashboard.scenario.plain_rules import plain_rules
from mesa_viralsir.views.dashboard.tour.chapters import Chapter, Tour
from mesa_viralsir.views.replay.file import recording, replay_text
from mesa_viralsir.views.replay.interventions import interventions_of
from mesa_viralsir.views.replay.wire import Message

TURN = 0.05  # seconds of stepping for one request


class Session(Viewer):
    def __init__(self, base: Scenario, tour: Tour | None = None) -> None:
        super().__init__(base)
        self.tour = tour or Tour(base)
        self._kept = functools.lru_cache(1)(self._playing_out)
        draft = self._draft_of(self.default(None)[0])
        with noting() as self._first_notes:
            self.show(draft, "", 0, None)

    def default(self, chapter: Chapter | None) -> tuple[Scenario, str]:
        """The scenario and the twin with which a chapter opens, or else free play."""
        return chapter.scenario if chapter else self.base, ""

    @property
    def draft(self) -> Draft:
        if self.model.spec.changes != self._made_from.changes:  # set from a notebook's cell
            self._made_from: Scenario = self.model.spec
            self._draft: Draft = Draft(self._made_from, self.base, code=self._draft.code)
        return self._draft

    def _draft_of(self, scenario: Scenario, code: Code | None = None) -> Draft:
        caps.check(scenario, self.base)
        scenario = scenario.replace(engine="agents", replicates=None).seeded()
        return Draft(scenario, self.base, code=code)

    def run_code(self, text: str) -> Code:
        """What becomes of the code in a link."""
        raise InputError(
            "That holds Python code, and a server never runs a visitor's code. Open it in the page"
            " that needs no server, which the command viralsir site makes."
        )

    def start_world(self, make: Callable[[], Scenario], name: str) -> LiveRun:
        """Each scenario from `make` has its own reading of any code."""
        return LiveRun(start(make()))

    def read(self, link: str) -> tuple[Scenario, Code | None]:
        return sharing.read_link(link, self.base, self.run_code)

    def show(self, draft: Draft, twin: str, day: int, chapter: Chapter | None) -> Message:
        """`twin` is a link, or NO_MEASURES, or empty."""
        town = chapter.scenario if chapter else self.base
        has_measures = town.changes or town.parameters.isolation != "none"
        if twin and not (has_measures or any(one.is_measure for one in town.behaviours)):
            town = self.base  # a chapter's only measure is then its fewer or safer meetings
        usual = controls.usual_parameters(draft.scenario, town)
        afresh = functools.partial(sharing.read_afresh, draft, self.run_code)
        worlds = [self.start_world(afresh, "This run")]
        if twin == NO_MEASURES:
            worlds.append(self.start_world(lambda: without_measures(afresh(), usual), "Twin"))
        elif twin:
            worlds.append(self.start_world(lambda: self._twin_of(draft.scenario, twin), "Twin"))
        # Contacts are counted as lost from the town as it was, so a cut on day 0 has its cost too.
        contacts = max(usual.contact_rate, *(world.feed.usual_contacts for world in worlds))
        for world in worlds:
            while world.is_before(min(day, draft.scenario.days)):
                world.step()
            world.feed.usual_contacts = contacts
        self.worlds, self.twin, self.chapter = worlds, twin, chapter
        self._draft, self._made_from = draft, self.model.spec
        self._escapes: dict[tuple[int, int], Escapes] = {}
        return {"day": min(day, self.model.day)}

    def _twin_of(self, scenario: Scenario, link: str) -> Scenario:
        """It takes the run's people and seed, for common random numbers."""
        with noting():  # they were shown when it was opened
            other, _ = self.read(link)
        if other.structure.ids != scenario.structure.ids:
            raise InputError("Twin worlds need the same people. Close the twin, or choose another.")
        same = {name: getattr(scenario, name) for name in ("population", "days", "seed", "dt")}
        return self._draft_of(other.replace(**same)).scenario

    def refusal(self, error: Exception, is_about_a_file: bool) -> Message:
        if isinstance(error, InputError) and not is_about_a_file:
            return {"error": controls.in_page_words(error, self._draft)}
        return super().refusal(error, is_about_a_file)

    def on_state(self) -> Message:
        draft = self.draft
        titles = [controls.title_of(world.model.spec, self.base) for world in self.worlds]
        bare = "Only people's own measures" if draft.scenario.maker else "No measures"
        return {
            "interventions": interventions_of(draft.scenario, draft.changes),
            "controls": controls.describe(draft),
            "titles": [titles[0], bare] if self.twin == NO_MEASURES else titles,
            "link": sharing.link_to(draft),
            "twin": self.twin,
            "law": draft.law,
            "chapter": self.chapter and self.chapter.described(draft),
        }

    def on_hello(self, tab: object = "", key: object = "") -> Message:
        """`tab` and `key` matter only in a class."""
        for text in self._first_notes:
            note(text)
        return {
            "day": self.model.day,
            "origin": origin_of(self.base, self.tour),
            "tour": self.tour.contents(),
            "opens_on_tour": self.tour.opens,
        }

    def on_days(self, until: int = 0) -> Message:
        until, deadline, stepped = read_day(until), time.perf_counter() + TURN, False
        while behind := [world for world in self.worlds if world.is_before(until)]:
            try:
                min(behind, key=lambda world: world.model.day).step()
            except InputError:
                if not stepped:
                    raise
                break  # the page gets the good days first, and the error when it asks for more
            stepped = True
            if time.perf_counter() > deadline:
                break
        return {"ended": any(w.model.day < until and not w.model.running for w in self.worlds)}

    def on_edit(
        self, name: str, value: Any, day: int = 0, show: int | None = None, whole_run: bool = False
    ) -> Message:
        """Apply an edit on `day`, or to the `whole_run`. The page stays on any day to `show`."""
        draft = self.draft.without_changes_of(name) if whole_run else self.draft
        draft, day = draft.edited(name, value, 0 if whole_run else read_day(day))
        caps.check(draft.scenario, self.base)
        twin = self.twin
        if name == "load" and twin not in ("", NO_MEASURES):  # it is no measure, so both get it
            with noting():
                twin = sharing.link_to(self._draft_of(*self.read(twin)).edited(name, value, 0)[0])
        return self.show(draft, twin, day if show is None else read_day(show), self.chapter)

    def on_open(
        self, link: str = "", twin: str = "", day: int = 0, chapter: str = "", preset: str = ""
    ) -> Message:
        """Open a link's scenario, a preset, or the defaults: a chapter's or those of free play."""
        found, code = self.tour.find(chapter) if chapter else None, None
        if link:
            scenario, code = self.read(link)
            found = None if code else found  # a chapter's futures are shared, and know no code
        elif preset:
            name = choose("preset", preset, PRESETS)
            scenario = Scenario(name, population=caps.USUAL_POPULATION, seed=self.base.seed)
        else:
            scenario, twin = self.default(found)
        if found:
            twin = NO_MEASURES if found.shown["twin"] else ""
        return self.show(self._draft_of(scenario, code), twin, read_day(day), found)

    def on_twin(self, twin: str, day: int = 0) -> Message:
        return self.show(self.draft, twin, read_day(day), self.chapter)

    def on_load(self, upload: bytes = b"", code: str = "") -> Message:
        """`code` is the text of the Python file that was saved with the scenario."""
        given = self.run_code(code) if code else None
        scenario = sharing.from_upload(upload, self.base, given)
        return self.show(self._draft_of(scenario, given), "", 0, None)

    def on_people(self, wanted: list[tuple[int, int]]) -> Message:
        """With a twin, those of the run also get the chain of `why` their worlds differ."""
        reply = super().on_people(wanted)
        for one in reply["people"]:
            if self.twin and one["run"] == self.worlds[0].feed.number:
                one["why"] = self._escapes_so_far().chain(one["index"])
        return reply

    def _escapes_so_far(self) -> Escapes:
        run, twin = (world.model for world in self.worlds)
        if (days := (run.day, twin.day)) not in self._escapes:
            self._escapes = {days: Escapes(twin, run, "the twin")}
        return self._escapes[days]

    def on_rules(self, day: int = 0) -> Message:
        return {"rules": plain_rules(self.draft.scenario, read_day(day))}

    def on_futures(self, known: int = 0) -> Message:
        """More of the chapter's futures, after the first `known`."""
        scenario, usual = self.draft.scenario, self.worlds[0].feed.usual_contacts
        if not (count := self.chapter and self.chapter.shown["futures"]):
            return {"futures": []}  # the reader has left the chapter meanwhile
        caps.check_futures(scenario, count)
        work = outcomes(scenario, count, usual)
        futures = shared(("futures", count, usual), scenario, self.base, lambda: Gradual(work))
        futures.advance(TURN)
        return {"futures": futures.results[read_day(known) :]}

    def on_kept(self, link: str) -> Message:
        """The whole curve of a run that was left unfinished. Until then the reply is `waiting`."""
        curve = self._kept(link)
        return {"infectious": curve.results[0]} if curve.advance(TURN / 2) else {"waiting": True}

    def _playing_out(self, link: str) -> Gradual[np.ndarray]:
        with noting():  # they were shown with that run
            scenario = self._draft_of(*self.read(link)).scenario
            return Gradual(whole_curve(start(scenario, track=False), scenario.days))

    def on_series(self) -> Message:
        series, tally = dict(self.model.daily_rows.model_vars), self.model.simulation.tally
        if tally.has_spells:
            series |= {n: one.tolist() for n, one in spell_columns(self.model.rules, tally).items()}
        columns = (
            (name, [as_cell(one) if one == one else None for one in values])  # NaN is left empty
            for name, values in series.items()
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
            for world, title in zip(self.worlds, self.on_state()["titles"], strict=True)
        ]
        if self.twin:
            people = range(len(self.model.roster))
            recordings[0]["escapes"] = [*map(self._escapes_so_far().step, people)]
        return {"files": {"replay.html": replay_text(recordings, days)}}


def origin_of(base: Scenario, tour: Tour) -> str:
    """Stands for what a page was started with."""
    return hashlib.sha256(f"{sharing.to_link(base)} {tour.contents()}".encode()).hexdigest()[:16]
