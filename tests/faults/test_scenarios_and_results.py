"""Wrong answers that were once given in silence, each with its right value."""

import random
import re

import networkx as nx
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    Behaviour,
    Compartment,
    Contact,
    InputError,
    Jump,
    Person,
    RandomNetwork,
    Replace,
    Result,
    Scale,
    Scenario,
    Seeds,
    ViralSIR,
    analyse,
    run,
    sweep,
)
from mesa_viralsir.behaviours import ImportedCases, Screening, Waning
from mesa_viralsir.cli import main


def load(tmp_path, text):
    (tmp_path / "scenario.toml").write_text(text, encoding="utf-8")
    return Scenario.load(tmp_path / "scenario.toml")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("population: 1e6", "population = 1e6"),
        ("Population 5_000", "Population = 5_000"),
        ("preset: constant", 'preset = "constant"'),
        ("populaton: 1e6", "populaton = 1e6"),
        ("contact rate: 0.5", "contact_rate = 0.5"),
        ("r0 -> 2.5", "r0 = 2.5"),
        ("engine counts", 'engine = "counts"'),
        ("masks: 0.5", "masks = 0.5"),
    ],
)
def test_what_looks_like_a_setting_is_never_taken_for_a_title(tmp_path, line, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        load(tmp_path, f"{line}\ndays = 30\n")


def test_a_repair_leaves_the_other_lines_alone(tmp_path):
    text = 'Our town\n[[behaviours]]\nkind = “groups”\nnames = ["d’Arc", "a\xa0b"]\n'
    assert load(tmp_path, text).behaviours[0].names == ["d’Arc", "a\xa0b"]


def test_a_guessed_encoding_is_said(tmp_path):
    text = '[[behaviours]]\nkind = "groups"\nnames = ["Łucja", "Żaneta", "Paweł"]\n'
    (tmp_path / "polish.toml").write_bytes(text.encode("cp1250"))
    with pytest.warns(UserWarning, match="guessed"):
        Scenario.load(tmp_path / "polish.toml")


def stop_contacts(model):
    model.set_parameters(contact_rate=0.1)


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


class Draws(Behaviour):
    def on_infected(self, person):
        if person.random.random() < 0.5:
            person.isolate()


@pytest.mark.parametrize(
    ("meddle", "reason"),
    [
        (lambda m: m.people("S")[0].move("I1"), "moved people"),
        (lambda m: m.after(1.5, m.people("S")[0].remove), "moved people"),
        (lambda m: Person(m), "added people"),
        (lambda m: m.sample(3, "S"), "drew from"),
        (lambda m: setattr(m.behaviours[1], "delay", 5), "setting of 'screening'"),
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


def test_a_sweep_s_files_repeat_it_and_a_cancelled_value_is_pointed_out(scratch, capsys):
    scenario, vary = Scenario("uncontrolled", r0=3, engine="kinetic"), {"contact_rate": [0.3, 1, 2]}
    with pytest.warns(UserWarning, match="contact_rate has no effect: r0"):
        first = sweep(scenario, vary=vary, out="first")
    assert list(first.runs.infections.round()) == [9534] * 3
    with pytest.warns(UserWarning, match="contact_rate has no effect"):
        assert_frame_equal(sweep("first/scenario.toml", vary=vary).runs, first.runs)
    assert main(["sweep", "first/scenario.toml", "--out", "again"]) == 0
    assert (scratch / "again/sweep.csv").read_text() == (scratch / "first/sweep.csv").read_text()
    assert "has no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sweep(r0=2, vary={"load_rise": [0.3, 0.4]}, engine="closure", days=2), "keep R0"),
        (
            lambda: sweep("uncontrolled", vary={"testing_rate": [1, 2]}, population=9, days=1),
            "no effect",
        ),
        (lambda: run("uncontrolled", testing_rate=3, days=1), "testing_rate has no effect"),
        (lambda: run(contacts=nx.path_graph(20), birth_rate=0.1, days=1), "birth_rate has no"),
        (
            lambda: run(contacts=RandomNetwork(rewiring=0.5), population=50, days=1),
            "rewiring has no",
        ),
        (lambda: run(behaviours=[Scale("isolation", 2, source="R")], days=1), "picks nobody"),
        (lambda: ViralSIR(contacts=nx.path_graph(20), track=["Ada"]), "nobody with the id 'Ada'"),
    ],
)
def test_an_input_without_effect_is_pointed_out(call, message):
    with pytest.warns(UserWarning, match=message):
        call()


def test_a_flag_without_effect_is_refused(scratch, root, capsys):
    assert main(["run", "--days", "2", "--code", str(root / "examples/hospital.py")]) == 2
    assert "--code" in capsys.readouterr().err


def test_r0_is_taken_among_the_people_that_the_model_has():
    young = [Compartment("Y", susceptibility=1), Replace("S", susceptibility=0)]
    found = analyse("uncontrolled", behaviours=young, infected=10, seeds=[Seeds(9990, "Y")])
    assert [found["r0"], found["r_control"]] == pytest.approx([4, 4])
    half = analyse(behaviours=[Compartment("Z")], infected=0, seeds=[Seeds(5000, "Z")])
    assert half["r0"] == pytest.approx(2)
    assert analyse(infected=0, seeds=[Seeds(5000, "R")])["r0"] == pytest.approx(4)


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_dying_out_is_judged_by_those_who_could_be_infected(engine):
    seeds = [Seeds(1850, "R"), Seeds(5)]
    closed = {"birth_rate": 0, "engine": engine, "seed": 1}
    summary = run("uncontrolled", population=2000, seeds=seeds, contact_rate=20, **closed).summary
    assert summary["infections"] > 135 and not summary["died_out"]


def test_and_on_a_network_by_those_within_reach():
    graph = nx.complete_graph(30)
    graph.add_nodes_from(range(30, 2000))
    model = ViralSIR("uncontrolled", contacts=graph, infected=0, behaviours=[FirstFive()], rng=1)
    model.run_model()
    summary = Result.of(model).summary
    assert summary["infections"] == 25 and not summary["died_out"]


class FirstFive(Behaviour):
    def setup(self, model):
        for person in model.people()[:5]:
            person.move("I1")


def test_a_peak_on_the_last_day_is_called_rising():
    assert "still rising" in repr(run(engine="closure", days=10))


@pytest.mark.parametrize(
    "imports",
    [
        ImportedCases(),
        ImportedCases(start=50),
        Jump("arrive", None, "I1", frequency=1e-4, load=0.1),
    ],
)
def test_there_is_no_chance_of_dying_out_while_cases_are_imported(imports):
    found = analyse(r0=0.5, behaviours=[imports])
    assert found["extinction_probability"] is None and "brings in cases" in found["notes"][0]


def test_a_scheduled_r0_never_loses_the_run():
    class Halt(Behaviour):
        def setup(self, model):
            model.at(5, lambda: model.set_parameters(contact_rate=0))

    with pytest.warns(UserWarning, match="r0 = 2 cannot be reached"):
        result = run(population=300, days=20, behaviours=[Halt()], changes=[{"day": 10, "r0": 2}])
    assert result.model.parameters.transmission_probability == pytest.approx(0.28913003 / 2)
    by_hand = ViralSIR(population=300, days=20, changes=[{"day": 10, "r0": 2}], rng=1)
    by_hand.set_parameters(contact_rate=0)
    assert run(by_hand.spec).summary["infections"] == 0


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_a_rule_that_changes_only_the_load_is_counted(engine):
    boost = Contact("boost", source="I1", meets="I1", target="I1", frequency=1, load=0.5)
    again = Jump("again", "I1", "I1", frequency=1, load=0.2)
    still = {"load_update_rate": 0, "birth_rate": 0, "death_rate": 0, "seed": 1, "engine": engine}
    result = run(
        "uncontrolled", population=500, infected=500, days=10, behaviours=[boost, again], **still
    )
    assert [result.summary[n] for n in ("boost", "again")] == pytest.approx(
        [5000] * 2, abs=4 * 5000**0.5
    )


@pytest.mark.parametrize("engine", ["counts", "kinetic"])
@pytest.mark.parametrize(
    "rule",
    [
        Scale("infection", lambda v: random.random()),
        Replace("rise", load=lambda v: random.random()),
        Replace("fall", switch=lambda v: np.random.random() < 0.02),
    ],
)
def test_a_function_that_draws_is_refused_by_the_table(engine, rule):
    random.seed(1), np.random.seed(1)
    with pytest.raises(InputError, match="not repeatable"):
        run(behaviours=[rule], engine=engine, days=5)


def test_a_load_can_be_given_to_move_by_position():
    person = ViralSIR(population=10, infected=0, behaviours=[Waning()]).person(1)
    person.move("I1", 0.5)
    assert (person.compartment, person.viral_load) == ("I1", 0.5)


def test_the_reference_takes_its_signatures_from_the_code(root):
    """Written by hand, it showed keyword-only arguments as if they could be given by place."""
    text = (root / "docs/api.md").read_text(encoding="utf-8")
    assert ".. autofunction:: run\n" in text
    assert not re.findall(r"`\w+\([^`]+\)`|:: \w+\(.+\)", text)
