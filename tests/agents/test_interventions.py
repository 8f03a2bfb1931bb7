"""Changes that are made while a model runs, and repeating them."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    Behaviour,
    Person,
    Result,
    Scenario,
    ViralSIR,
    run,
)
from mesa_viralsir.behaviours import Screening, Waning


def stop_contacts(model):
    model.set_parameters(contact_rate=0.1)


class Draws(Behaviour):
    def on_infected(self, person):
        if person.random.random() < 0.5:
            person.isolate()


@pytest.mark.parametrize(
    "intervene",
    [
        lambda m: m.at(10, lambda: stop_contacts(m)),
        lambda m: m.at(3.5, lambda: m.after(6.25, stop_contacts, m)),
        lambda m: m.on("day", lambda model: model.day == 10 and stop_contacts(model)),
        lambda m: m.on("recovered", lambda person: m.count("R") == 9 and stop_contacts(m)),
        lambda m: m.add_reporter("x", lambda model: model.day == 10 and stop_contacts(model)),
    ],
)
def test_changes_from_timers_and_listeners_are_repeated(series, intervene):
    model = ViralSIR("uncontrolled", population=2000, rng=1)
    intervene(model)
    model.run_model()
    again = run(model.spec).series
    assert_frame_equal(again, series(model)[list(again)], check_exact=True)
    assert again.infections.iloc[-1] < 1000


@pytest.mark.parametrize(
    ("meddle", "reason"),
    [
        (lambda m: m.people("S")[0].move("I1"), "moved people"),
        (lambda m: m.after(1.5, m.people("S")[0].remove), "moved people"),
        (lambda m: Person(m), "added people"),
        (lambda m: m.sample(3, "S"), "drew from"),
        (lambda m: setattr(m, "parameters", m.parameters.replace(contact_rate=0)), "assigned"),
    ],
)
def test_saving_says_when_the_file_cannot_repeat_the_run(tmp_path, meddle, reason):
    model = ViralSIR(population=300, days=10, rng=1, behaviours=[Draws(), Screening()])
    model.step()
    Result.of(model).save(tmp_path / "untouched")
    meddle(model)
    model.run_model()
    with pytest.warns(UserWarning, match=f"cannot repeat.*{reason}"):
        Result.of(model).save(tmp_path / "touched")
    with pytest.warns(UserWarning, match=f"does not repeat.*{reason}"):
        Scenario.load(tmp_path / "touched/scenario.toml", code=model.spec)


def test_saving_says_when_a_behaviour_drew_past_the_seed(tmp_path):
    class Unseeded(Behaviour):
        def on_infected(self, person):
            if np.random.random() < 0.5:
                person.isolate()

    with pytest.warns(UserWarning, match="cannot repeat.*numpy.random"):
        run(population=300, days=5, behaviours=[Unseeded()]).save(tmp_path)


@pytest.mark.parametrize("dt", [1, 0.3])
def test_a_timer_cuts_a_fixed_step_as_a_scheduled_change_does(series, dt):
    scenario = Scenario("uncontrolled", population=20_000, infected=2000, days=8, dt=dt, seed=1)
    model = ViralSIR(scenario)
    model.at(5.5, lambda: model.set_parameters(contact_rate=0))
    model.run_model()
    assert_frame_equal(
        series(model), run(scenario, changes=[{"day": 5.5, "contact_rate": 0}]).series
    )


def test_a_scheduled_r0_never_loses_the_run():
    class Halt(Behaviour):
        def setup(self, model):
            model.at(5, lambda: model.set_parameters(contact_rate=0))

    result = run(population=300, days=20, behaviours=[Halt()], changes=[{"day": 10, "r0": 2}])
    assert result.model.parameters.transmission_probability == pytest.approx(0.28913 * 2 / 4.294737)
    by_hand = ViralSIR(population=300, days=20, changes=[{"day": 10, "r0": 2}], rng=1)
    by_hand.set_parameters(contact_rate=0)
    assert run(by_hand.spec).summary["infections"] == 0


def test_a_load_can_be_given_to_move_by_position():
    person = ViralSIR(population=10, infected=0, behaviours=[Waning()]).person(1)
    person.move("I1", 0.5)
    assert (person.compartment, person.viral_load) == ("I1", 0.5)
