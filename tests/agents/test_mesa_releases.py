"""What differs from one release of Mesa to the next."""

import functools

import mesa
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import Behaviour, InputError, ViralSIR, run

has_events = pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="from Mesa 3.5")
SMALL = {"population": 500, "days": 30, "rng": 1}


def test_reporters_suit_every_release_s_check(finished, series):
    def count(name, model):
        return model.count(name)

    model = finished(model_reporters={"cases": functools.partial(count, "I1")}, days=3)
    assert series(model).cases.equals(series(model).I1)
    # Mesa's releases try other kinds of reporter in different ways, with or without the model.
    assert {*map(type, model.datacollector.model_reporters.values())} == {str, list}


@has_events
def test_mesa_s_events_and_ours_are_on_one_clock(series):
    model, seen = ViralSIR(**SMALL), []

    def look():
        seen.append((model.now, model.time, model.day))

    def from_a_timer():
        model.schedule_event(look, after=0.125)

    model.schedule_event(look, at=2.5)
    model.schedule_event(look, at=3)
    model.schedule_event(look, at=3.25).cancel()
    model.at(3.5, from_a_timer)
    model.run_until(4.5)
    assert seen == [(2.5, 2.5, 2), (3, 3, 3), (3.625, 3.625, 3)]
    assert model.now == model.time == 4.5 and 4 < model.events().time.max() < 4.5
    model.schedule_recurring(look, mesa.time.Schedule(interval=0.75, count=2))
    model.run_for(2.25)
    assert [now for now, _, _ in seen[3:]] == [5.25, 6] and (model.now, model.steps) == (6.75, 6)
    model.run_model()
    assert_frame_equal(series(model), run(model.spec).series, check_exact=True)


@has_events
def test_what_mesa_s_events_change_is_repeated(series):
    class Late(Behaviour):
        def setup(self, model):
            self.model = model
            model.schedule_event(self.act, at=4.5)

        def act(self):
            self.model.people("S")[0].move("R")

    def halve():
        model.set_parameters(contact_rate=0.5)

    model = ViralSIR(behaviours=[Late()], **SMALL)
    model.schedule_event(halve, at=7.25)
    model.run_model()
    assert [change["day"] for change in model.spec.changes] == [7.25]
    assert_frame_equal(series(model), run(model.spec).series, check_exact=True)


@has_events
def test_the_values_of_mesa_s_scenario_are_used():
    from mesa.experimental.scenarios import Scenario

    model = ViralSIR(scenario=Scenario(population=300, contact_rate=0.5, rng=4))
    assert (model.count(), model.parameters.contact_rate) == (300, 0.5)
    assert model.spec.seed == ViralSIR(scenario=Scenario(population=9, rng=4)).spec.seed
    with pytest.raises(InputError, match="Did you mean 'population'"):
        ViralSIR(scenario=Scenario(populaton=300))
    with pytest.raises(InputError, match="given twice"):
        ViralSIR(scenario=Scenario(population=300), population=400)
