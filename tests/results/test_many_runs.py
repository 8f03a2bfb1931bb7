import os

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    Behaviour,
    InputError,
    Jump,
    Note,
    RandomNetwork,
    Scenario,
    ViralSIR,
    compare,
    ensemble,
    run,
    sweep,
)
from mesa_viralsir.behaviours import Waning
from mesa_viralsir.results import sweeps, workers

LAMBDA = Jump("waning", "R", "S", frequency=0.1, probability=lambda v: 1 - v, load=0)
SMALL = Scenario(population=150, days=20, seed=1, replicates=6, behaviours=[LAMBDA])


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_replicates_are_distinct_repeatable_and_alike_on_any_workers(engine):
    alone, shared = (ensemble(SMALL, engine=engine, workers=count) for count in (1, 2))
    assert_frame_equal(alone.series, shared.series, check_exact=True)
    assert len(alone.runs.drop(columns=["replicate", "seed"]).drop_duplicates()) == 6
    third = alone.series.query("replicate == 3").drop(columns="replicate").reset_index(drop=True)
    assert_frame_equal(alone.rerun(3).series, third)
    assert_frame_equal(run(SMALL, engine=engine, seed=alone.runs.seed[3]).series, third)
    assert not set(alone.runs.seed) & set(ensemble(SMALL, engine=engine, seed=2).runs.seed)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_the_same_runs():
    import distributed

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        cluster.get_client() as client,
    ):
        for where in (client, cluster.scheduler_address):
            assert_frame_equal(ensemble(SMALL, workers=where).series, ensemble(SMALL).series)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 12


@pytest.mark.parametrize(
    ("fault", "count"), [("raise", 1), pytest.param("die", 2, marks=pytest.mark.slow)]
)
def test_a_failed_run_is_reported_and_loses_no_other(fault, count):
    unlucky = workers.replicate_seed(SMALL, 2)

    class Faulty(Behaviour):
        def setup(self, model):
            if model.spec.seed == unlucky:
                os._exit(1) if fault == "die" else 1 / 0

    with pytest.warns(
        RuntimeWarning, match=f"1 of 3 runs failed.*r0 2.0, replicate 2, seed {unlucky}"
    ):
        found = sweep(SMALL, vary={"r0": [2]}, behaviours=[Faulty()], replicates=3, workers=count)
    assert list(found.runs.replicate) == [0, 1]
    assert ("died" if fault == "die" else "ZeroDivisionError") in found.failures.error[0]


def test_bands_and_the_share_that_died_out():
    many = ensemble(
        "constant", engine="counts", population=3000, infected=1, replicates=400, seed=1
    )
    assert many.summary["died_out"] == pytest.approx(0.4762, abs=4 * 0.5 / 400**0.5)
    low, middle, high = many.bands([0.05, 0.5, 0.95]).infections[365]
    assert low == 0 and middle == many.runs.infections.median() and high > 2000


def test_the_interval_on_a_difference_covers_the_truth():
    def runs(rate, seed):
        still = {
            "population": 100,
            "infected": 100,
            "days": 1,
            "load_update_rate": 0,
            "death_rate": 0,
        }
        return ensemble(
            "constant", testing_rate=rate, seed=seed, replicates=300, engine="counts", **still
        )

    truth = 100 * (np.exp(-0.2) - np.exp(-0.3))
    for seed in (1, 2):  # paired, and not
        row = compare(runs(2, 1), runs(3, seed), confidence=0.999).loc["isolations"]
        assert 0.7 * truth < row.low < truth < row.high < 1.3 * truth


def test_a_sweep_is_tidy_and_can_vary_a_behaviour():
    vary = {"R0": [2, "3,5"], "waning.mean_days": [10, 20, 40, 80]}
    found = sweep(vary=vary, behaviours=[Waning()], engine="kinetic", days=30)
    assert list(found.runs.columns[:5]) == ["r0", "waning.mean_days", "replicate", "seed", "peak"]
    alone = run(r0=3.5, behaviours=[Waning(20)], engine="kinetic", days=30)
    assert found.runs.waning[5] == alone.summary["waning"]
    assert len(found.plot("peak").axes[0].lines) == 2
    with pytest.raises(InputError, match="between 0 and 1"):
        sweep(vary={"load_rise": [0.5, 1.5]})


def test_an_interrupted_sweep_resumes(tmp_path, monkeypatch):
    options = {"vary": {"r0": [2, 3, 4]}, "seed": None, "workers": 1, "out": tmp_path}
    add, added = sweeps.Journal.add, []

    def add_then_stop(self, batch):
        add(self, batch)
        added.extend(batch)
        if len(added) == 7:
            raise KeyboardInterrupt

    monkeypatch.setattr(sweeps.Journal, "add", add_then_stop)
    with pytest.raises(KeyboardInterrupt):
        sweep(SMALL, **options)
    with (tmp_path / "unfinished.jsonl").open("a") as file:
        file.write('\n[1, 1, 55, {"pea')
    with pytest.raises(InputError, match="another sweep"):
        sweep(SMALL, days=21, **options)
    resumed = sweep(SMALL, **options)
    assert len(added) == 18
    assert_frame_equal(resumed.runs, sweep(resumed.scenario, vary=options["vary"]).runs)
    assert_frame_equal(pd.read_csv(tmp_path / "sweep.csv"), resumed.runs)
    with pytest.raises(InputError, match="already holds"):
        sweep(SMALL, **options)


@pytest.mark.parametrize("name", ["peak", "peak_day", "died_out", "release", "seed", "days"])
def test_a_rule_named_as_part_of_the_summary_displaces_nothing_and_is_not_lost(name):
    def summaries(name):
        rule = Jump(name, "S", "R", per_day=7)
        town = Scenario(population=100, days=3, seed=1, engine="kinetic", behaviours=[rule])
        return run(town).summary, ensemble(town, replicates=2, workers=1).summary

    for plain, ours in zip(summaries("doses"), summaries(name), strict=True):
        assert ours.pop(f"total_{name}") == plain.pop("doses") == pytest.approx(21)
        assert ours == plain


def test_a_sweep_keeps_an_argument_and_a_total_of_one_name():
    def town(tests=0, seed=None):
        rule = Jump("test", "S", per_day=tests, supply="tests")
        return ViralSIR(population=100, days=3, behaviours=[rule], seed=seed)

    runs = sweep(town, vary={"tests": [2, 5]}, workers=1).runs
    assert (runs.tests.tolist(), runs.total_tests.tolist()) == ([2, 5], [6, 15])


def test_rules_that_share_a_supply_are_swept_by_its_name():
    rules = [Jump(name, whom, per_day=1, supply="tests") for name, whom in (("a", "S"), ("b", "R"))]
    town = Scenario(population=100, days=3, behaviours=rules)
    assert sweep(town, vary={"tests.per_day": [2, 5]}, workers=1).runs.tests.tolist() == [6, 15]


@pytest.mark.parametrize(
    "values",
    [
        {"vary": {"testing_rate": [1, 2]}},
        {"vary": {"birth_rate": [0, 0.01]}, "contacts": RandomNetwork()},
        {"vary": {"preset": ["constant", "viral-load"], "isolation": ["none"]}},
    ],
)
def test_a_sweep_whose_values_cannot_act_is_refused(values):
    with pytest.raises(InputError):
        sweep("uncontrolled", population=50, days=1, **values)


def test_a_stored_sweep_runs_again_though_its_value_cannot_act(tmp_path):
    (tmp_path / "scenario.toml").write_text('format = 2\npreset = "uncontrolled"\ndays = 5')
    (tmp_path / "vary.toml").write_text("disease_death_rate = [0.1, 0.2]")
    with pytest.warns(Note, match="no effect|changed no outcome"):
        assert len(sweep(tmp_path / "scenario.toml", engine="kinetic").runs) == 2
    with pytest.raises(InputError, match="cannot vary"):
        sweep("uncontrolled", vary={"disease_death_rate": [0.1, 0.2]})
