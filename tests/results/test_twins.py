"""Twin worlds, and comparisons of paired replicates."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import InputError, Jump, Scale, Scenario, ViralSIR, compare, ensemble, twins
from mesa_viralsir.behaviours import Screening
from mesa_viralsir.cli import main
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.results.workers import Finished

pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
TOWN = Scenario(population=600, days=120, seed=1)


@pytest.fixture(scope="module")
def pair():
    return twins(TOWN, TOWN.replace(behaviours=[Screening(every=7, start=20)]))


def test_the_fates_are_those_of_the_two_trees(pair):
    first, second = ({*result.tree.cases.person} for result in (pair.first, pair.second))
    assert {*pair.spared} == first - second and {*pair.harmed} == second - first
    assert pair.spared and pair.harmed
    assert f"Spared  {len(pair.spared)}" in repr(pair)


def test_nothing_differs_before_the_policy(pair):
    early = pair.people[pair.people["first"] < 20]
    assert len(early) > 20 and early["first"].equals(early["second"])


def test_a_person_s_two_stories_are_their_own(pair):
    stories = pair.story(pair.spared[0])
    assert stories.first == pair.first.model.person(pair.spared[0]).story()
    assert ["tested negative" in line for line in stories.second] == [True]
    assert any("nfected" in line.split("|")[0] for line in repr(stories).splitlines()[2:])
    assert pair.plot(pair.spared[0]).axes
    with pytest.raises(InputError, match="9999"):
        pair.story(9999)


def test_a_baby_is_matched_by_their_birth_whoever_else_arrives():
    born = TOWN.replace(population=50, birth_rate=0.01, death_rate=0.01, contact_rate=0, infected=0)
    ill = Jump("falls ill", "S", "I1", frequency=0.05, load=0.1)
    visitors = Jump("visitor", None, "R", frequency=0.01)
    pair = twins(born.replace(behaviours=[ill]), born.replace(behaviours=[ill, visitors]))
    assert len(pair.people) > 80 and not pair.spared and not pair.harmed


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"seed": 2}, "seeds 1 and 2"),
        ({"days": 9}, "same number"),
        ({"engine": "counts"}, "agents"),
    ],
)
def test_worlds_that_are_no_twins_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        twins(TOWN, TOWN.replace(**values))


@pytest.mark.slow
def test_pairing_narrows_the_interval_and_keeps_the_means():
    first = Scenario("constant", population=1000, infected=20, replicates=30, seed=1)
    second = first.replace(behaviours=[Scale("infection", 0.95)])
    base = ensemble(first, workers=1)
    paired, apart = (compare(base, ensemble(second, seed=s, workers=1)) for s in (1, 2))
    widths = [table.high["infections"] - table.low["infections"] for table in (paired, apart)]
    assert widths[0] < widths[1] / 2 and paired.high["infections"] < 0


def test_a_note_says_when_the_interval_rests_on_runs_that_died_out():
    def notes(**values):
        first = Scenario("uncontrolled", population=500, days=90, replicates=10, seed=1, **values)
        both = (first, first.replace(behaviours=[Scale("infection", 0.99)]))
        with noting() as found:
            compare(*(ensemble(one, workers=1) for one in both))
        return " ".join(found)

    assert "too narrow" in notes(infected=1, r0=2.5)
    assert not notes(infected=20)


def part_of(many, rows):
    summaries = many.runs.iloc[rows].to_dict("records")
    runs = [Finished(0, k, one.pop("seed"), one, None, None) for k, one in enumerate(summaries)]
    return type(many)(many.scenario, runs)


@pytest.mark.slow
def test_the_interval_on_twins_covers_the_truth():
    """Each person leaves S at a known rate, so the true difference is known."""
    town = Scenario(population=100, infected=0, contact_rate=0, days=1, death_rate=0, birth_rate=0)
    rules = [Jump("ill", "S", "I1", frequency=rate, load=0.1) for rate in (0.5, 0.65)]
    first, second = (
        ensemble(town, behaviours=[r], replicates=600, seed=1, workers=1) for r in rules
    )
    truth, rng = 100 * (np.exp(-0.5) - np.exp(-0.65)), np.random.default_rng(1)
    for shared in (12, 6):  # of 12 replicates each
        hits = []
        for _ in range(150):
            rows = rng.choice(600, 24 - shared, replace=False)
            table = compare(part_of(first, rows[:12]), part_of(second, rows[-12:]), confidence=0.8)
            low, high = table.loc["infections", ["low", "high"]]
            hits.append([low <= value <= high for value in (truth, truth + 2)])
        right, wrong = (stats.binomtest(int(count), 150, 0.8).pvalue for count in np.sum(hits, 0))
        assert right > 1e-3 > wrong


@pytest.mark.slow
def test_the_command_line_compares_two_scenarios(scratch, capsys):
    flags = ["--population", "300", "--days", "80", "--seed", "1"]
    assert main(["compare", "uncontrolled", "constant", "--person", "17", *flags]) == 0
    assert "17 in the first world" in capsys.readouterr().out
    fates = pd.read_csv("comparison/fates.csv")
    again = twins("comparison/first/scenario.toml", "comparison/second/scenario.toml")
    assert fates.id[fates.fate == "spared"].tolist() == again.spared != []
    assert main(["compare", "constant", "--change", "r0=3", "--replicates", "8", *flags]) == 0
    table = pd.read_csv("comparison-2/comparison.csv", index_col="outcome")
    saved = (ensemble(f"comparison-2/{name}/scenario.toml") for name in ("first", "second"))
    assert_frame_equal(table, compare(*saved), check_names=False)
    assert main(["compare", "constant"]) == 2 and not Path("comparison-3").exists()


@pytest.mark.parametrize(
    ("held", "policy"),
    [("r0", {"contact_rate": 0.5}), ("overall_r0", {"behaviours": [Scale("infection", 0.5)]})],
)
def test_a_twin_keeps_the_chance_that_an_r0_gave(held, policy):
    first = TOWN.replace(days=10, **{held: 2})
    pair = twins(first, first.replace(**policy))
    assert [one.summary["overall_r0"] for one in (pair.first, pair.second)] == pytest.approx([2, 1])


@pytest.mark.parametrize("size", [{"days": 5}, {"population": 300}])
def test_totals_of_unlike_sizes_are_pointed_out(size):
    first = TOWN.replace(days=10, replicates=2)
    with noting() as notes:
        compare(ensemble(first), ensemble(first, **size))
    assert f"The first scenario has {next(iter(size))} = " in notes[0]


def test_the_plot_of_someone_untracked_has_their_true_loads():
    pair = twins("uncontrolled", "constant", population=20_001, days=25, seed=1)
    id = next(id for id in pair.spared if not pair.person(id)[0].tracked)
    model = ViralSIR(pair.first.scenario, track=[id])
    model.run_model()
    loads = [entry.load for entry in model.person(id).history]
    drawn = [[*line.get_ydata()] for axes in pair.plot(id).axes for line in axes.lines]
    assert {*loads} in map(set, drawn)
