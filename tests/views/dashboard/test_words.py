"""Each chapter's words in a real browser, against the same run worked out here."""

import numpy as np
import pytest
from playwright.sync_api import expect

from mesa_viralsir import Scenario, run, twins
from mesa_viralsir.views.dashboard.live.futures import FIRST_SEED
from mesa_viralsir.views.dashboard.scenario.draft import Draft, without_measures
from mesa_viralsir.views.dashboard.scenario.sharing import to_link
from mesa_viralsir.views.dashboard.tour.chapters import Tour
from tests.views.dashboard.driving import IN_A_BROWSER, go_to, on_day, press

pytestmark = IN_A_BROWSER
TOWN = Scenario("classroom", population=1000, seed=1)
TOUR = Tour(TOWN)


class Reader:
    """Someone who has made the right guess in a chapter."""

    def __init__(self, page, name):
        self.page, self.chapter, self.found = page, TOUR.find(name), page.locator(".vs-found")
        self.scenario = self.chapter.scenario
        if answer := self.chapter.shown["answer"]:
            page.locator(".vs-guess button").nth(answer - 1).click()
        else:
            page.locator("canvas.vs-drawing:visible").press("ArrowUp")

    def luck(self, seed):
        self.scenario = self.scenario.replace(seed=seed)
        link = f"#chapter={self.chapter.name}&scenario={to_link(self.scenario)}"
        self.page.evaluate("link => { location.hash = link }", link)
        self._has_no_words()

    def slide(self, value, number=0):
        draft = Draft(self.scenario, TOWN)
        control = self.chapter.described(draft)["controls"][number]
        self.scenario = draft.edited(control["name"], value, 0)[0].scenario
        self.page.get_by_role("slider", name=control["label"]).fill(str(value))
        self._has_no_words()

    def _has_no_words(self):
        """What was said of the last run must go with it."""
        on_day(self.page, 0)
        expect(self.found).to_be_empty()

    def plays(self):
        go_to(self.page, self.scenario.days)
        return run(self.scenario)

    def runs_futures(self):
        count = self.chapter.shown["futures"]
        press(self.page, f"Run {count} futures")
        return [run(self.scenario, seed=FIRST_SEED + one) for one in range(count)]

    def reads(self, *phrases, is_right=None):
        for phrase in phrases:
            expect(self.found).to_contain_text(phrase)
        if is_right is not None:
            assert ("You guessed right" in self.found.inner_text()) == is_right


@pytest.fixture
def reader(visit, tour_server):
    return lambda name: Reader(visit(f"{tour_server.url}#chapter={name}"), name)


def mean_of(results, outcome):
    return f"{int(np.mean([one.summary[outcome] for one in results]) + 0.5):,}"


def most_beds(result):
    return (result.series.Severe + result.series.Ward).max()


def test_a_load_is_called_quick_or_slow_when_it_is(reader):
    own, said = reader("load"), set()
    own.plays()
    for seed in range(2, 16):
        own.luck(seed)
        steps = own.plays().model.person(1).history.to_frame()
        top = steps.loc[steps.load.idxmax()]
        day = round(top.time, 1)
        words = "was quick" if day < 1.5 else "was slow" if day > 6 else "climbs in jumps"
        own.reads(words, f"reached {top.load:.2f}", f"on day {day:.1f}", is_right=True)
        said.add(words)
    assert len(said) == 3


def test_the_first_case_s_offspring_are_counted(reader):
    own = reader("few")
    for seed in range(1, 5):
        if seed > 1:
            own.luck(seed)
        own.reads(f"This first case infected {own.plays().cases.offspring[0]}.")


def test_the_villages_that_escape_are_counted(reader):
    own = reader("chance")
    died = sum(one.summary["died_out"] for one in own.runs_futures())
    own.reads(f"in {died} of these 40 villages", is_right=True)
    own.page.reload()
    own.reads(f"in {died} of these 40 villages", is_right=True)


def test_the_town_s_peak_is_this_run_s_and_a_seen_curve_cannot_be_guessed(reader):
    own = reader("town")
    go_to(own.page, 20)
    go_to(own.page, 0)
    expect(own.page.locator("canvas.vs-drawing")).to_have_count(0)
    for seed in range(1, 4):
        if seed > 1:
            own.luck(seed)
        summary = own.plays().summary
        own.reads(f"on day {summary['peak_day']}, {summary['peak']} were infectious")
        assert 0.9 < (summary["infections"] + 10) / 1000 < 0.99


def test_the_beds_are_said_to_be_enough_only_when_they_were(reader):
    own, said = reader("beds"), set()
    own.plays()
    for meetings in (1, 2, 0):
        if meetings != 1:
            own.slide(meetings)
            own.plays()
        for seed in range(2, 8 if meetings == 1 else 4):
            own.luck(seed)
            result = own.plays()
            if overflows := most_beds(result) > 20:
                own.reads(f"{most_beds(result)} needed a bed at once")
                own.reads("unlucky" if meetings == 1 else "more than the 20 beds")
            else:
                own.reads(f"{result.summary['infections']} caught it", "enough")
            own.reads(is_right=meetings == 1)
            said.add(bool(overflows))
    assert said == {True, False}


def test_each_share_of_the_vaccinated_has_its_own_figure(reader):
    own = reader("herd")
    for vaccinated, side in ((0, "below"), (380, "above")):
        own.slide(vaccinated)
        caught = mean_of(own.runs_futures(), "infections")
        own.reads(f"is {side} that, and {caught} caught it")


def test_the_missed_and_the_found_add_up_to_those_who_caught_it(reader):
    own = reader("tests")
    own.plays()
    for limit in (0.5, 0.3, 0, 1):
        if limit != 0.5:
            own.slide(limit)
            own.plays()
        for seed in (2, 3):
            own.luck(seed)
            result = own.plays()
            cases = result.cases.query("time > 0")
            missed = cases.isolation.isna().sum()
            assert len(cases) == result.summary["infections"]
            found = f"and found {len(cases) - missed}." if len(cases) >= 30 else "never took off"
            own.reads(f"missed {missed} ", found, is_right=limit == 0.5)


def test_the_spared_are_counted(reader):
    own = reader("twins")
    for seed in (1, 2):
        if seed > 1:
            own.luck(seed)
        own.plays()
        pair = twins(without_measures(own.scenario), own.scenario)
        own.reads(f"Here {len(pair.spared)} were spared")


def test_days_at_home_are_traded_against_infections(reader):
    own, rows = reader("home"), []
    for days in (0, 5, 14):
        own.slide(days)
        futures = own.runs_futures()
        caught, apart = (mean_of(futures, one) for one in ("infections", "days_apart"))
        own.reads(f"{caught} caught it", f"spent {apart} days" if days else "nobody staying home")
        rows.append(f"{days} days{caught}{apart}")
    own.page.reload()
    expect(own.page.locator(".vs-outcome tr:has(td)")).to_have_text(rows)


@pytest.mark.filterwarnings("ignore:Tracing begins when")
def test_the_challenge_is_finished_only_when_it_is_met(reader):
    own = reader("challenge")
    for number, value in ((2, 1), (1, 1), (0, 0)):
        own.slide(value, number)
        within = sum(most_beds(one) <= 10 for one in own.runs_futures())
        expect(own.page.locator(".vs-outcome")).to_contain_text(f"in {within} of 20 futures")
        own.reads(
            "Testing keeps" if within >= 18 else f"in {within} of the 20", is_right=within > 17
        )
        onward = own.page.locator(".vs-onward button:last-child")
        expect(onward).to_have_text("Finish" if within >= 18 else "Skip")
    press(own.page, "Free play")
    expect(own.page.locator(".vs-knobs")).to_be_visible()
    own.page.reload()
    press(own.page, "Tour")
    expect(own.page.locator(".vs-best")).to_contain_text("Your cheapest so far")
