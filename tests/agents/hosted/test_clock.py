"""An epidemic keeps its host's time, whoever steps that."""

import pickle

import mesa
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import Epidemic, InputError
from tests.agents.hosted.hosts import crowd

with_events = pytest.mark.skipif(not hasattr(mesa.Model, "run_until"), reason="from Mesa 3.5")


class Village(mesa.Model):
    """It steps its epidemic by `days` in one step of `every`, or never."""

    def __init__(self, seed=1, every=0, days=None, days_per_step=1):
        super().__init__(rng=seed)
        mesa.Agent.create_agents(self, 100)
        self.every, self.days = every, days
        self.epidemic = Epidemic(self, infected=5, days=12, days_per_step=days_per_step)
        self.datacollector = mesa.DataCollector({"day": lambda model: model.epidemic.day})

    def step(self):
        if self.every and self.steps % self.every == 0:
            self.epidemic.step(self.days)
        self.datacollector.collect(self)


DRIVERS = {
    "the host": lambda village: village.step(),
    "the host, then by hand": lambda village: (village.step(), village.epidemic.step()),
    "by hand, then the host": lambda village: (village.epidemic.step(), village.step()),
    "run_for": lambda village: village.epidemic.run_for(village.epidemic.days_per_step),
    "run_until": lambda v: (v.step(), v.epidemic.run_until(v.steps * v.epidemic.days_per_step)),
}


@pytest.mark.parametrize("days_per_step", [1, 1 / 24, 0.1, 3])
@pytest.mark.parametrize(("driver", "every"), [*((one, 0) for one in DRIVERS), ("the host", 1)])
def test_every_way_of_stepping_gives_one_run(driver, every, days_per_step):
    usual, village = Village(), Village(every=every, days_per_step=days_per_step)
    usual.epidemic.run_model()
    for _ in range(round(12 / days_per_step)):
        DRIVERS[driver](village)
    assert village.epidemic.now == pytest.approx(12) and village.epidemic.day == 12
    assert_frame_equal(village.epidemic.events(), usual.epidemic.events())


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_it_keeps_up_under_batch_run():
    rows = mesa.batch_run(Village, {"every": [0, 1]}, max_steps=8, display_progress=False)
    assert len(rows) == 2 and all(row["day"] >= 7 for row in rows)


def test_a_step_of_its_own_length_is_kept():
    hourly, weekly = Village(every=1, days=1 / 24), Village(every=7, days=7)
    for _ in range(14):
        hourly.step(), weekly.step()
    assert (hourly.epidemic.now, weekly.epidemic.now) == pytest.approx((14 / 24, 14))


@pytest.mark.parametrize("drive", [Village.run_model, lambda one: one.epidemic.run_model()])
def test_a_step_now_and_then_is_refused(drive):
    with pytest.raises(InputError, match="days_per_step"):
        drive(Village(every=4))


@pytest.mark.parametrize("every", [0, 1])
@pytest.mark.parametrize(("days_per_step", "steps"), [(1, 10), (1 / 3, 30), (7, 2)])
def test_running_the_epidemic_steps_its_host(days_per_step, steps, every):
    whole, halves, alone = (Village(every=e, days_per_step=days_per_step) for e in (every, 0, 0))
    whole.epidemic.run_until(10)
    for _ in range(20):
        halves.epidemic.run_for(0.5)
    alone.epidemic.step(10)
    found = [(one.steps, one.epidemic.now) for one in (whole, halves, alone)]
    assert found == [(steps, 10), (steps, 10), (0, 10)]


def test_it_goes_on_from_a_run_of_its_own_and_in_a_copy():
    village = Village()
    village.epidemic.run_until(4)
    village.step()
    assert village.epidemic.day == 5
    future = village.epidemic.fork(1)
    future.model.step()
    assert (future.day, village.epidemic.day) == (6, 5)
    village.epidemic.run_model()
    village.epidemic.step()
    assert village.epidemic.day == 13


def test_run_for_counts_from_now():
    village = Village()
    for _ in range(3):
        village.step()
    village.epidemic.run_for(2)
    assert (village.epidemic.now, village.steps) == (5, 5)


def test_one_that_is_attached_late_or_second_starts_from_its_own_day_0():
    model = crowd(50)
    first = Epidemic(model)
    model.step()
    second = Epidemic(model, days_per_step=2)
    model, first, second = pickle.loads(pickle.dumps((model, first, second)))
    model.step()
    assert (first.day, second.day) == (2, 2)


class Commuters(mesa.Model):
    def __init__(self, by_hand):
        super().__init__(rng=1)
        mesa.Agent.create_agents(self, 200)
        self.is_out, self.by_hand, self.seen = False, by_hand, []
        self.epidemic = Epidemic(self, "uncontrolled", r0=8, days=20, contacts=self.near)
        for hour in (8, 20):
            self.schedule_recurring(self.commute, mesa.time.Schedule(interval=1, start=hour / 24))

    def near(self, agent):
        return self.agents if self.is_out else []

    def commute(self):
        self.is_out = not self.is_out
        self.seen.append(self.epidemic.now - self.time)

    def step(self):
        if self.by_hand:
            self.epidemic.step()


@with_events
@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("driver", ["host", "epidemic"])
def test_it_is_brought_up_to_each_event(by_hand, driver):
    town = Commuters(by_hand)
    town.run_until(20) if driver == "host" else town.epidemic.run_model()
    assert town.seen == pytest.approx([0] * 40) and town.epidemic.now == 20
    hours = town.epidemic.result().cases.dropna(subset="infector").time % 1 * 24
    assert len(hours) > 30 and hours.between(8, 20).all()
    town.run_for(0.5)
    assert town.epidemic.now == 20.5


@pytest.mark.parametrize("a_day", [1, 3, 10, 24])
def test_everyone_s_quarantine_lasts_as_many_steps(a_day):
    village = crowd(50)
    epidemic = Epidemic(village, infected=0, days_per_step=1 / a_day)
    people, steps_apart = epidemic.people("S")[: 2 * a_day], 0
    for step in range(8 * a_day):
        for person in people[step : step + 1]:
            person.quarantine(days=5)
        steps_apart += sum(bool(person.kept_apart) for person in people)
        village.step()
    assert steps_apart == len(people) * 5 * a_day


@with_events
def test_an_event_makes_no_step_skip_a_day():
    seen = []

    class Town(Village):
        def step(self):
            seen.append(self.epidemic.day)

    town = Town()
    town.schedule_event(town.epidemic.count, at=3.5)
    town.epidemic.run_model()
    assert seen == [*range(1, 13)]


@with_events
@pytest.mark.parametrize("offset", [0.5, 0.9, 1])
def test_each_step_has_its_share_of_the_time_wherever_an_event_falls(offset):
    seen = []

    class Town(Village):
        def step(self):
            seen.append(self.epidemic.now)

    town = Town(days_per_step=0.5)
    town.schedule_recurring(town.epidemic.count, mesa.time.Schedule(interval=2, start=offset))
    town.epidemic.run_until(3)
    assert seen == [0.5, 1, 1.5, 2, 2.5, 3]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_pause_within_a_step_shifts_no_later_step(by_hand):
    village = Village(days_per_step=3)
    village.epidemic.run_until(4)
    village.step() if by_hand else None
    village.epidemic.run_model()
    assert village.datacollector.model_vars["day"] == [0, 3, 6, 9]
