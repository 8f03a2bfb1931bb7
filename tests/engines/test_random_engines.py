import numpy as np
import pytest
from scipy import stats

from mesa_viralsir import Jump, Scale, Scenario, Seeds, check_limit, run
from mesa_viralsir.engines.compiler.loops import on_compiling
from mesa_viralsir.results.runner import Runner
from validation.exact_laws import TEN_PEOPLE, final_size_law, final_sizes

TEN = [0.324748, 0.091596, 0.054460, 0.043802, 0.042811]
TEN += [0.048492, 0.061636, 0.084684, 0.117010, 0.130761]
both = pytest.mark.parametrize("engine", ["agents", "counts"])


def test_the_master_equation():
    assert final_size_law(TEN_PEOPLE) == pytest.approx(TEN, abs=5e-7)


@pytest.mark.parametrize(
    ("engine", "runs", "wrong"), [("agents", 2000, 1.25), ("counts", 15_000, 1.1)]
)
@pytest.mark.slow
def test_ten_people_follow_the_exact_law(engine, runs, wrong):
    seen = final_sizes(TEN_PEOPLE.replace(engine=engine), runs)
    assert stats.chisquare(seen, np.array(TEN) / sum(TEN) * runs).pvalue > 1e-3
    other = final_size_law(TEN_PEOPLE.replace(transmission_probability=0.3 * wrong))
    assert stats.chisquare(seen, other * runs).pvalue < 1e-3


@pytest.mark.parametrize("preset", ["uncontrolled", "constant", "viral-load"])
def test_agents_agree_with_their_limit_and_not_with_a_near_one(preset):
    scenario = Scenario(preset, population=12_000, infected=400, days=45, seed=1, replicates=10)
    assert check_limit(scenario).verdict == "agrees"
    assert (
        check_limit(scenario, against=scenario.replace(r0=1.1 * scenario.r0)).verdict == "disagrees"
    )


@both
@pytest.mark.parametrize("people", [15, 3000, 6000])  # counts: singly, both ways, in rounds
def test_recovered_loads_decay_at_poisson_times(engine, people):
    still = {"birth_rate": 0, "death_rate": 0, "engine": engine, "days": 4}
    faster = Scale("clearance", 3, start=1.25, end=1.75)
    runner = Runner(
        Scenario(population=people, seeds=[Seeds(people, "R", 1)], behaviours=[faster], **still)
    )
    seen = np.zeros(7)
    for seed in range(6000 // people):
        one = runner.start(seed)
        one.advance(4)
        _, loads, counts = one.census()
        decays = np.log(loads[counts > 0]) / np.log(0.8)
        seen += np.bincount(np.minimum(decays.round(), 6).astype(int), counts[counts > 0], 7)
    for mean, fits in ((2.5, True), (2.7, False)):
        law = np.diff([0, *stats.poisson.cdf(range(6), mean), 1])
        assert (stats.chisquare(seen, law * 6000).pvalue > 1e-3) == fits


@both
def test_a_rule_that_reads_recovered_loads_sees_them_decay(engine):
    waning = Jump("waning", "R", "S", frequency=0.2, probability=lambda v: (1 - v) ** 8, load=0)
    size = 3000 if engine == "agents" else 50_000
    scenario = Scenario(
        population=size, infected=size // 20, days=50, behaviours=[waning], engine=engine
    )
    assert check_limit(scenario, replicates=10, seed=1).verdict == "agrees"


def test_new_rules_need_no_new_compilation():
    run(engine="counts", population=50, days=2)
    compiled = []
    with on_compiling(lambda: compiled.append(True)):
        for values in (
            {"behaviours": [Jump("slip", "H1", "I1", frequency=1)]},
            {"contact_rate": 0},
        ):
            Runner(Scenario(engine="counts", population=50, days=2, **values)).run(1)
    assert compiled == []


def test_counts_keeps_no_individuals_and_can_be_interrupted_within_a_day():
    def start(population):
        return Runner(
            Scenario(population=population, infected=population // 10, engine="counts")
        ).start(1)

    small, huge = start(1000), start(10**9)
    assert (small.people.shape, small.counted.shape) == (huge.people.shape, huge.counted.shape)

    def interrupt(day):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        huge.advance(365, interrupt)
    assert huge.day == 0 < huge.total("infections")


def test_a_run_that_is_cut_up_is_the_same_run():
    runner = Runner(Scenario(population=2000, engine="counts", days=50))
    pieces = runner.start(1)
    for day in (1, 7, 8, 50):
        pieces.advance(day)
    np.testing.assert_equal(pieces.columns(), runner.run(1).columns)


def test_a_scale_above_1_keeps_its_meaning_once_arrivals_have_outgrown_the_arrays():
    rules = [Jump("leaves", "S", "R", frequency=0.5, probability=lambda v: 0.2), Scale("leaves", 3)]
    arrivals = Jump("arrives", None, "S", frequency=0.1)
    town = Scenario(population=20_000, days=2, behaviours=[*rules, arrivals], seed=1)
    seen, right = (run(town, engine=one).summary["leaves"] for one in ("agents", "kinetic"))
    assert abs(seen - right) < 4 * right**0.5
