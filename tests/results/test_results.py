import json

import networkx as nx
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import (
    InputError,
    Jump,
    RandomNetwork,
    Remove,
    Result,
    Scenario,
    check_limit,
    run,
)
from mesa_viralsir.behaviours import Waning
from mesa_viralsir.results.curves import tabular_part

SMALL = {"population": 200, "days": 20, "seed": 1}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_results_are_replaced_only_when_asked_and_other_files_stay(tmp_path):
    run(**SMALL).save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before, other = contents(tmp_path), run(engine="closure", **SMALL)
    with pytest.raises(InputError, match="already holds"):
        other.save(tmp_path)
    assert contents(tmp_path) == before
    other.save(tmp_path, overwrite=True)
    assert contents(tmp_path).keys() == before.keys() - {"events.csv", "cases.csv"}
    assert json.loads((tmp_path / "summary.json").read_text())["engine"] == "closure"


@pytest.mark.parametrize("error", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_save_leaves_nothing(tmp_path, monkeypatch, error):
    (tmp_path / "series.csv").write_text("earlier")

    def fail(self):
        raise error

    monkeypatch.setattr(Result, "plot", fail)
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises((InputError, KeyboardInterrupt)):
            run(**SMALL).save(folder, overwrite=True)
    assert contents(tmp_path) == {"series.csv": b"earlier"}


def test_names_stay_text_and_a_saved_network_repeats(tmp_path):
    graph = nx.complete_graph(["=1+1", "@x", "+1", "$\\frac$", "a,b", "名前", "#7"])
    graph.add_node("alone")
    result = run(contacts=graph, infected=3, days=30, seed=1, r0=10)
    result.save(tmp_path)
    for name in ("events.csv", "contacts.csv"):
        cells = pd.read_csv(tmp_path / name, dtype=str).stack().dropna()
        assert not cells.str.match("[=@+]").any() and "'=1+1" in set(cells)
    assert_frame_equal(run(tmp_path / "scenario.toml").model.events(), result.model.events())


def test_a_model_stepped_by_hand_becomes_a_result(finished):
    model = finished()
    assert Result.of(model).summary == run(model.spec).summary
    with pytest.raises(InputError, match="keeps no individuals"):
        run(engine="counts", **SMALL).tree  # noqa: B018


def test_the_plot_shows_the_closure_only_where_it_differs():
    def keys(preset):
        legend = run(preset, **SMALL).plot().axes[0].get_legend()
        return [text.get_text() for text in legend.texts][2:]

    assert keys("viral-load") == ["this run", "kinetic limit", "the paper's equations (closure)"]
    assert keys("constant") == ["this run", "kinetic limit = the paper's equations"]


def test_the_tree_has_every_case_once():
    result = run(population=200, infected=20, days=90, seed=1, behaviours=[Waning(10)])
    tree = result.tree
    cases, graph = tree.cases, tree.graph
    assert len(graph) == len(cases) == result.summary["infections"] + 20 > cases.person.nunique()
    assert nx.is_branching(graph) and nx.number_weakly_connected_components(graph) == 20
    assert nx.number_of_isolates(graph) > 0
    assert list(cases.offspring) == [graph.out_degree(case) for case in graph]
    assert (tree.generation_intervals() > 0).all() and len(
        tree.generation_intervals()
    ) == graph.size()
    assert (~cases.finished).sum() == result.model.count("I1", "I2", "H1", "H2")
    assert tree.offspring().sum() == cases.finished.sum()
    cohorts = tree.case_reproduction()
    assert (cohorts.r * cohorts.cases).sum() == pytest.approx(graph.size())
    assert cohorts.finished.iloc[0] and not cohorts.finished.iloc[-1]
    assert tree._repr_png_().startswith(b"\x89PNG")


def test_an_empty_tree():
    tree = run(infected=0, **SMALL).tree
    assert len(tree.graph) == tree.offspring().sum() == len(tree.generation_intervals()) == 0
    assert tree._repr_png_().startswith(b"\x89PNG")


def test_check_limit_allows_for_extinction_and_delay():
    found = check_limit(
        "constant", engine="counts", population=50_000, infected=1, days=160, seed=1
    )
    died = found.table.set_index("quantity").loc["died out"]
    assert found.verdict == "agrees" and died.simulated > 0
    assert died.limit == pytest.approx(0.4762, abs=1e-4)
    assert found._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (Scenario(population=200, days=60), "raise the population"),
        (
            Scenario("uncontrolled", population=3000, days=900, behaviours=[Waning(900)]),
            "between waves",
        ),
    ],
)
def test_check_limit_says_when_the_limit_does_not_apply(scenario, reason):
    found = check_limit(scenario, engine="counts", replicates=3, seed=1)
    assert found.verdict == "too small" and reason in found.reason and not found


def test_r_effective_is_empty_until_a_whole_illness_has_been_seen():
    recovery = Jump("recovery", "I1", "R", wait=stats.lognorm(0.3, scale=11.47))  # a mean of 12
    values = {"behaviours": [Remove("rise"), recovery], "transmission_probability": 0.2}
    result = run("uncontrolled", population=10_000, infected=100, days=40, seed=1, **values)
    true = 2.4 * result.series.S.rolling(8).mean() / 10_000
    ratio = (result.r_effective / true).dropna()
    assert len(ratio) > 10 and ratio.between(0.8, 1.2).all()


def test_the_curves_beside_a_course_follow_a_change_of_isolation():
    changes = [{"day": 10, "isolation": "viral-load"}]
    town = Scenario("uncontrolled", disease="covid-2020", contacts=RandomNetwork(), changes=changes)
    part, caveat = tabular_part(town)
    assert caveat == "well mixed" and part.timeline == town.timeline
