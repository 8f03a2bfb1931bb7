import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mesa_viralsir import (
    Compartment,
    RandomNetwork,
    Replace,
    Scenario,
    Seeds,
    Trait,
    analyse,
    run,
    sweep,
    twins,
)
from mesa_viralsir.behaviours import MassTesting, SevereIllness, Vaccination
from mesa_viralsir.views.replay.costs import costs_of

pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
ENGINES = ["agents", "counts", "kinetic"]
CLOSED = Scenario("uncontrolled", birth_rate=0, death_rate=0, disease_death_rate=0, seed=1)
FROZEN = CLOSED.replace(load_update_rate=0, contact_rate=0)
TOWN = CLOSED.replace(population=400, infected=10, days=30)


def is_binomial(count, trials, chance, engine):
    if engine == "kinetic":
        return count == pytest.approx(trials * chance, rel=1e-4)
    return stats.binomtest(int(count), trials, chance).pvalue > 1e-3


@pytest.mark.parametrize("engine", ENGINES)
def test_one_day_s_tests_fall_on_everyone_alike_and_find_loads_from_the_limit(engine):
    seeds = [Seeds(8000, "I1", 0.5), Seeds(4000, "I2", 0.49), Seeds(4000, "R", 0.9)]
    testing = MassTesting(10_000, specificity=0.7, limit_of_detection=0.5, delay=0)
    town = FROZEN.replace(population=44_000, seeds=[*seeds, Seeds(4000, "H2", 1)], days=1)
    row = run(town, behaviours=[testing], engine=engine).series.iloc[-1]
    assert row.tests == pytest.approx(10_000)
    assert is_binomial(row.H2 - 4000, 10_000, 0.1 * 0.3, engine)  # positive by mistake
    for count, chance in (
        (row.isolations, 0.2 + 0.1 * 0.3),
        (row.false_positives, 0.6 * 0.3 + 0.1),
    ):
        assert is_binomial(count, 10_000, chance, engine)
        assert not is_binomial(count, 10_000, 1.15 * chance, engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_results_come_after_the_delay_and_false_positives_come_back_as_they_were(engine):
    testing = MassTesting(1e6, specificity=0, delay=2, isolation_days=3, end=1)
    seeds = [Seeds(4000, "I1", 0.5), Seeds(1000, "R")]
    town = FROZEN.replace(population=9000, seeds=seeds, days=3, behaviours=[testing])
    result = run(town, engine=engine)
    last, by_test = result.series.iloc[-1], result.by("test").query("day == 3").set_index("test")
    assert (last.S, last.R, last.false_positives) == pytest.approx((4000, 1000, 5000))
    held = by_test.loc["isolated in error"]
    for count, trials, chance in (
        (last.H1, 4000, 1 - np.exp(-3 / 2)),
        (held.S + held.R, 5000, 3 * (np.exp(-3 / 3) - np.exp(-3 / 2))),
    ):
        assert is_binomial(count, trials, chance, engine)
        assert not is_binomial(count, trials, 1.12 * chance, engine)


def test_a_result_is_of_the_load_at_the_test_and_a_perfect_test_is_never_false():
    testing = MassTesting(1e6, specificity=1, limit_of_detection=0.3, delay=3, end=1)
    summary = run(TOWN, behaviours=[testing], engine="kinetic").summary
    assert (summary["isolations"], summary["false_positives"]) == (0, 0)


def test_false_positives_meet_nobody_on_a_network_for_as_long_as_they_are_told():
    rules = [MassTesting(1e6, 0, delay=0, end=1), Replace("end of isolation", wait=6)]
    rules += [Replace("mass test", switch=0)]  # so that the first cases stay at large
    town = TOWN.replace(contacts=RandomNetwork("small-world", 6), behaviours=rules)
    model = run(town).model
    assert 6 < model.events().query("rule == 'infection'").time.min() < 7
    assert model.people("S")[0].story() == [
        "Day 0.0: tested positive (mass testing) though not infected.",
        "Day 0.0: quarantined (false positive).",
        "Day 6.0: left quarantine (end of isolation).",
    ]


def test_those_who_wait_for_a_bed_are_not_called_for_a_test_instead():
    rules = [SevereIllness(beds_per_1000=1000, mean_days=1e9), MassTesting(1e6)]
    town = FROZEN.replace(population=100, seeds=[Seeds(50, "Severe")], days=1, behaviours=rules)
    assert run(town).series.iloc[-1][["Ward", "tests"]].tolist() == [50, 50]


@settings(max_examples=15)
@given(st.integers(0, 600), st.floats(0, 1), st.sampled_from([0, 1.5]), st.sampled_from(ENGINES))
def test_no_more_are_tested_than_there_are_tests_or_people(tests, specificity, delay, engine):
    rules = [MassTesting(tests, specificity, delay=delay, start=1), Vaccination(5)]
    series = run(TOWN, days=5, behaviours=rules, engine=engine).series
    daily = series.diff()[1:]
    assert series.tests[1] == 0 and series.tests[2] >= min(tests, 395) - 1e-6
    assert (daily.tests <= min(tests, 400) + 1e-6).all()
    assert (daily.false_positives <= daily.tests + 1e-6).all()
    assert (
        series.isolations.iloc[-1] <= series.tests.iloc[-1] - series.false_positives.iloc[-1] + 1e-6
    )


def test_it_is_saved_swept_and_priced(tmp_path):
    town = TOWN.replace(behaviours=[MassTesting(80, specificity=0.9)])
    (tmp_path / "saved.toml").write_text(town.to_toml())
    result = run(tmp_path / "saved.toml")
    assert result.series.equals(run(town).series)
    assert costs_of(result.model, 1)["tests"][-1] == 80 * 30
    vary = {"mass-testing.specificity": [0.9, 1]}
    runs = sweep(town, vary=vary, engine="kinetic", workers=1).runs
    # Those who have recovered with a high load test positive even so.
    assert runs.false_positives[0] - runs.false_positives[1] > 100
    assert "daily supply" in analyse(town)["notes"][0]


def test_twins_say_who_was_spared_by_a_test_or_by_a_mistake():
    pair = twins(TOWN, TOWN.replace(behaviours=[MassTesting(150, specificity=0.9)]))
    reasons = " ".join(line for person in pair.spared for line in pair.story(person).why)
    assert "(test result)" in reasons and "quarantined (false result)" in reasons


@pytest.mark.parametrize("engine", ENGINES)
def test_it_finds_those_who_are_infectious_only_in_one_group_and_on_some_days(engine):
    rules = [
        Trait("age", {"young": 0.5, "old": 0.5}),
        Compartment("E", infected=True, isolates_to="H1"),
        Replace("E", infectiousness=1, where={"age": "old"}, during=(2, 4)),
        MassTesting(1e6, specificity=1, delay=0, start=2),
    ]
    seeds = [Seeds(30, "E", 0.5, where={"age": "old"}), Seeds(20, "E", 0.5, where={"age": "young"})]
    town = FROZEN.replace(population=100, seeds=seeds, days=4, behaviours=rules)
    assert run(town, engine=engine).series.isolations.tolist() == pytest.approx([0, 0, 0, 30, 30])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("doses", [600, 1000, 2000])
def test_tests_keep_nobody_from_a_vaccine(engine, doses):
    rules = [Vaccination(doses, end=1), MassTesting(1000, specificity=0.9)]
    town = FROZEN.replace(population=1000, infected=0, days=1, behaviours=rules)
    summary = run(town, engine=engine).summary
    assert (summary["vaccinations"], summary["tests"]) == pytest.approx((min(doses, 1000), 1000))
