"""What the browser is sent of a run, live or in a file."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mesa_viralsir import InputError, RandomNetwork, Replace, Scale, Scenario, ViralSIR, run
from mesa_viralsir.agents.causes import joined
from mesa_viralsir.behaviours import ContactTracing, Screening, Travel, Vaccination, Waning
from mesa_viralsir.cli import main
from mesa_viralsir.views.replay.cast import cast_of
from mesa_viralsir.views.replay.costs import costs_of
from mesa_viralsir.views.replay.feed import FAINT, Feed


def on_day(message, day):
    """Everyone's kind and load, as run.ts reads them off the log."""
    log, subgroups = message["log"], message["first_subgroups"].copy()
    loads = np.zeros(len(subgroups))
    for at in np.flatnonzero(log["time"] <= day):
        loads[log["person"][at]] = log["load"][at]
        if log["entered"][at] >= 0:
            subgroups[log["person"][at]] = log["entered"][at]
    return subgroups[subgroups >= 0], loads[subgroups >= 0]


@pytest.mark.parametrize(
    "values",
    [
        {"behaviours": [Vaccination(), Travel(rate=0.1), Waning(mean_days=10)], "birth_rate": 0.01},
        {"behaviours": [ContactTracing(), Screening(start=5)]},
        {"behaviours": [Vaccination(start=3)], "dt": 0.25},
    ],
)
def test_the_log_gives_everyone_on_every_day_whether_or_not_the_run_was_watched(values):
    model, truth = ViralSIR(population=200, days=40, rng=1, **values), []
    watched = Feed(model)
    while model.running:
        model.step()
        watched.observe()
        truth.append((model.simulation.people.subgroups.copy(), model.simulation.loads().copy()))
    for message in (watched.after(-1), Feed(model).after(-1)):
        for day, (subgroups, loads) in enumerate(truth, 1):
            assert on_day(message, day)[0].tolist() == subgroups.tolist()
            assert on_day(message, day)[1] == pytest.approx(loads, abs=FAINT)
    stories = [
        [joined(model, parts) for _, parts in story] or ["Susceptible so far."]
        for story in watched.everyone()["stories"]
    ]
    assert stories == [person.story() for person in model.people()]


def count_tests(result):
    return costs_of(result.model, 1)["tests"]


@pytest.mark.parametrize("preset", ["constant", "viral-load"])
def test_where_every_test_is_positive_the_expected_tests_are_the_isolations(preset):
    sure = Replace("isolation", probability=1)
    changes = [{"day": 10.5, "testing_rate": 0.1 if preset == "constant" else 3}]
    values = {"population": 20_000, "infected": 500, "days": 60, "testing_rate": 0.02}
    result = run(preset, behaviours=[sure], changes=changes, seed=1, **values)
    assert count_tests(result)[-1] == pytest.approx(result.summary["isolations"], rel=0.03)


def test_screening_tests_the_healthy_too_and_an_altered_rule_is_not_guessed_at():
    weekly = Screening(every=7, participation=0.5, start=7, end=21)
    quiet = {"population": 1000, "days": 30, "birth_rate": 0, "death_rate": 0}
    result = run("uncontrolled", infected=0, behaviours=[weekly], seed=1, **quiet)
    takers = result.tests.person.nunique()
    assert count_tests(result)[[7, 14, 30]].tolist() == [0, takers, 2 * takers] and takers > 400
    assert np.isnan(count_tests(run(behaviours=[Scale("isolation", 2)], **quiet))[-1])


def test_a_user_s_scale_says_whether_it_costs_contacts():
    def lost(**more):
        scale = Scale("infection", 0.5, start=2, **more)
        quiet = {"population": 100, "infected": 0, "days": 10, "birth_rate": 0, "death_rate": 0}
        return costs_of(run("uncontrolled", behaviours=[scale], **quiet).model, 1)["lost_contacts"]

    assert (lost()[-1], lost(cost="contacts")[-1]) == (0, 0.5 * 100 * 8)


def test_a_school_is_grouped_by_what_its_contacts_follow():
    graph = nx.planted_partition_graph(4, 15, 0.6, 0.02, seed=1)
    people = pd.DataFrame({"id": range(60), "born": [*"ab"] * 30, "form": np.repeat([*"wxyz"], 15)})
    cast = cast_of(ViralSIR(contacts=nx.Graph(graph.edges), people=people))
    assert cast["groupings"][cast["grouped_by"]]["name"] == "form"


@pytest.mark.parametrize("kind", ["small-world", "random", "scale-free"])
def test_only_a_small_world_is_drawn_as_a_ring(kind):
    (layer,) = cast_of(ViralSIR(population=500, contacts=RandomNetwork(kind), rng=1))["layers"]
    assert (layer["places"] is None) == (kind == "small-world")


def test_the_command_writes_a_replay_and_refuses_before_the_work(scratch, capsys):
    command = ["run", "--population", "100", "--days", "10", "--replay", "out/a.html"]
    assert main(command) == 0 and (scratch / "out/a.html").read_text().startswith("<!doctype")
    for more, message in [([], "exists"), (["--engine", "kinetic"], "agents engine")]:
        assert main(command + more) != 0 and message in capsys.readouterr().err
    assert not (scratch / "results-2").exists()
    with pytest.raises(InputError, match="at most 20,000 people"):
        run(population=20_001, days=1).save_replay("b.html")


def test_the_caution_about_deaths_is_only_for_the_paper_s_own_tests():
    def is_shown(preset):
        model = ViralSIR(Scenario(preset, population=50, behaviours=[Screening()]))
        return cast_of(model)["only_the_isolated_die"]

    assert is_shown("constant") and not is_shown("uncontrolled")
