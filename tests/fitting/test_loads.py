"""Fits to Ct values, the named diseases, and a screening test's limit as a Ct."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_viralsir import Fit, InputError, Scenario, ViralSIR, analyse, fit_loads, run, sweep
from mesa_viralsir.behaviours import RandomScreening, Screening
from mesa_viralsir.cli import main
from mesa_viralsir.fitting.hidden_markov import HiddenMarkovModel
from mesa_viralsir.fitting.swabs import read_swabs
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.presets import DISEASES
from mesa_viralsir.reading import read_table
from validation.made_up import COURSE, CT, swabbed

TRUTH = COURSE | CT


@pytest.fixture(scope="module")
def tests():
    return swabbed(25, np.random.default_rng(1))


@pytest.fixture(scope="module")
def result(tests):
    with noting():
        return fit_loads(tests, fixed={"ct_zero": 48}, starts=2)


def test_the_forward_algorithm_agrees_with_averaging_over_the_agents_own_loads():
    """All agents are infected at once, so an infection a day older is a reading a day later."""
    window, days = 6, np.array([0.0, 2, 2, 3, 7, 12])
    cts = np.array([[40, 33, 35, 27, 33, 40], [40, 40, 40, 36, 40, 40], [25, 22, 20, 17, 24, 33]])
    model = ViralSIR(
        "uncontrolled", population=3000, infected=3000, birth_rate=0, death_rate=0, rng=1, **COURSE
    )
    people, loads, fine = model.people("infected"), [], 4
    for step in range(16 * fine):
        model.run_until((step + 0.5) / fine)
        loads.append([person.viral_load for person in people])
    loads = np.vstack([loads, np.zeros((window * fine, len(people)))])  # before the infection
    ages = ((days - 3) * fine).astype(int)[:, None] + np.arange(window * fine)
    law = stats.norm(CT["ct_zero"] - CT["ct_span"] * loads[ages], CT["ct_noise"])
    seen = cts[..., None, None]
    each = np.where(seen < 40, law.pdf(seen), law.sf(40)).prod(1).mean(1)
    chain = HiddenMarkovModel(
        np.arange(3).repeat(len(days)), np.tile(days, 3), cts.ravel(), 40, window
    )

    def errors(**wrong):
        ours = np.exp(chain.log_likelihoods(TRUTH | wrong))
        return max(abs(ours - each.mean(1)) / stats.sem(each, 1))

    assert errors() < 4 < min(errors(load_rise=0.42), errors(load_decay=0.12))


def test_people_are_independent_whatever_their_number_of_tests(tests):
    day = tests.day + np.random.default_rng(1).random(len(tests))  # too many gaps to keep
    tests = tests.assign(day=day)

    def of(rows):
        columns = (pd.factorize(rows.person)[0], rows.day.to_numpy(), rows.ct.to_numpy())
        return HiddenMarkovModel(*columns, 40, 10).log_likelihoods(TRUTH)

    assert of(tests) == pytest.approx([of(rows)[0] for _, rows in tests.groupby("person")])


def test_the_truth_is_within_four_standard_errors_and_a_wrong_value_is_not(result):
    logs = np.log(result.estimates)

    def errors(name, value):
        miss = np.log(value) - logs.estimate[name]
        return 1.96 * miss / (logs["high" if miss > 0 else "low"][name] - logs.estimate[name])

    assert max(errors(name, TRUTH[name]) for name in logs.index) < 4 < errors("ct_span", 48)
    assert result.scenario.parameters.load_rise == result.estimates.estimate["load_rise"]


def test_it_is_saved_and_its_scale_serves_a_screening_test(result, scratch):
    result.save("fit")
    opened = Fit.load("fit")
    assert repr(opened) == repr(result) and opened.table.equals(result.table) and opened.plot()
    zero, span = opened.ct_scale
    for kind, engine in ((Screening, "agents"), (RandomScreening, "kinetic")):
        by_ct, by_load = (
            opened.scenario.replace(
                behaviours=[one], population=300, days=15, seed=1, engine=engine
            )
            for one in (kind(2, limit_ct=30, ct_scale=(zero, span)), kind(2, (zero - 30) / span))
        )
        (scratch / "s.toml").write_text(by_ct.to_toml())
        with noting():
            assert run("s.toml").series.equals(run(by_load).series)


def test_the_command_chooses_rows_and_says_so(tests, scratch, capsys):
    tests.assign(kind=np.where(tests.person < 10, "new", "old")).to_csv("ct.csv", index=False)
    fixed = " ".join(f"--fixed {name}={value}" for name, value in (CT | {"ct_zero": 40}).items())
    line = f"fit-loads ct.csv --where kind=new --between -5 40 {fixed} --starts 1 --intervals none"
    assert main(shlex.split(line)) == 0
    used, printed = Fit.load("fit").table, capsys.readouterr().out
    assert used.day.max() <= 40 and used.person.astype(int).max() < 10
    assert "rows not chosen" in printed and "50% of the tests of people with no load" in printed


def swabs_of(data, **more):
    usual = {"day": None, "where": None, "between": None, "dayfirst": None}
    return read_swabs(
        read_table(data), person="person", ct="ct", negative=40, below=40, **usual | more
    )[0]


@pytest.mark.parametrize(
    "word", ["Undetermined", "negative", "NEG", "ND", "n.d.", "Not detected", ">40", "≥ 45", 999]
)
def test_a_word_for_a_negative_test(tests, word):
    worded = tests.assign(ct=tests.ct.astype(object).mask(tests.ct >= 40, word))
    worded.loc[len(worded)] = {"person": 0, "day": 1, "ct": "Invalid"}
    pd.testing.assert_frame_equal(swabs_of(worded), swabs_of(tests))


def test_tests_by_their_dates_in_several_columns(tests):
    tests = tests.assign(day=(tests.day - tests.day.min()).round())
    dates = pd.Timestamp("2023-12-25") + pd.to_timedelta(tests.day, "D")
    dated = tests.assign(year=dates.dt.year, month=dates.dt.month, day=dates.dt.day)
    found = swabs_of(dated, between=(None, "2024-01-10"))
    pd.testing.assert_frame_equal(found, swabs_of(tests, between=(0, 16)))


def test_swabs_and_blood_are_not_pooled_unless_both_are_asked_for(tests):
    both = pd.concat([tests.assign(sample="swab"), tests.assign(sample="blood", ct=40)])
    with pytest.raises(InputError, match="differ in 'sample'"):
        swabs_of(both)
    pd.testing.assert_frame_equal(swabs_of(both, where={"sample": "swab"}), swabs_of(tests))
    assert len(swabs_of(both, where={"sample": ["swab", "blood"]})) == 2 * len(swabs_of(tests))
    repeats = pd.concat([tests, tests]).assign(tube=[f"T{k}" for k in range(2 * len(tests))])
    assert len(swabs_of(repeats)) == 2 * len(swabs_of(tests))


def test_long_shedding_is_not_taken_for_long_infectiousness(tests, result):
    known = {name: value for name, value in TRUTH.items() if name != "load_update_rate"}
    slow = tests.assign(day=4 * tests.day)[tests.person < 6]
    with noting():
        notes = fit_loads(slow, fixed=known, starts=1, intervals=None, window=60).notes
    assert any("tests do not show infectiousness" in text for text in notes)
    assert not any("infectiousness" in text for text in result.notes)


@pytest.mark.parametrize(
    ("change", "more", "words"),
    [
        (lambda t: t.replace({"ct": {40: 0}}), {}, "Write a negative test as 40"),
        (lambda t: t.assign(ct=t.ct.clip(upper=35)), {}, "set negative to 35"),
        (lambda t: t.assign(ct=(10 ** (12 - t.ct / 4)).round()), {}, "no Ct.*copies per ml"),
        (lambda t: t.assign(ct=12 - t.ct / 4), {}, "log10 copies"),
        (lambda t: t.assign(ct=t.ct.astype(object).mask(t.ct > 35, ">35")), {}, "negative to 35"),
        (lambda t: t.assign(ct=t.ct.astype(object).mask(t.ct < 30, "positive")), {}, "a number"),
        (lambda t: t.assign(ct=40), {}, "nobody in the chosen rows"),
        (lambda t: t.assign(person=range(len(t))), {}, "several of each person"),
        (lambda t: t.assign(person=t.person.mask(t.index == 3)), {}, "'person' on .* is missing"),
        (lambda t: t, {"ct": "day"}, "three different columns"),
        (lambda t: t, {"where": {"person": "x"}}, "no row has 'x'"),
        (lambda t: t, {"fixed": {"ct_sapn": 30}}, "Did you mean 'ct_span'"),
        (lambda t: t, {"fixed": TRUTH}, "nothing to fit"),
    ],
)
def test_refusals(tests, change, more, words):
    with pytest.raises(InputError, match=words):
        fit_loads(change(tests), **more)


@pytest.mark.parametrize("name", DISEASES)
def test_a_disease_survives_saving_and_gives_way_to_one_s_own_values(name, scratch):
    (values, _, course), scenario = DISEASES[name], Scenario(disease=name)
    assert (
        scenario.parameters == Scenario(**values, behaviours=[course] if course else []).parameters
    )
    (scratch / "short.toml").write_text(f'disease = "{name}"')
    assert main(shlex.split(f"run --disease {name} --days 5")) == 0
    for path in ("short.toml", "results/scenario.toml"):
        opened = Scenario.load(path)
        assert (opened.disease, opened.parameters) == (name, scenario.parameters)
    assert analyse(disease=name, r0=2)["r0"] == pytest.approx(2)
    assert scenario.replace(disease=None).parameters == Scenario().parameters


def test_a_sweep_of_diseases_leaves_nothing_of_one_in_the_next():
    first = Scenario("constant", disease="covid-2020", engine="kinetic", days=20)
    peaks = [
        run("constant", disease=name, engine="kinetic", days=20).summary["peak"]
        for name in DISEASES
    ]
    assert list(sweep(first, vary={"disease": list(DISEASES)}).runs.peak) == pytest.approx(peaks)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"limit_ct": 30}, "go together"),
        ({"limit_ct": 30, "ct_scale": "influenza-1978"}, "covid-2020"),
        ({"limit_ct": 30, "ct_scale": 25}, "ct_zero and ct_span"),
        ({"limit_ct": 5, "ct_scale": "covid-2020"}, "find nobody"),
        ({"limit_ct": 30, "ct_scale": "covid-2020", "limit_of_detection": 0.2}, "not both"),
    ],
)
def test_a_limit_as_a_ct_is_checked(settings, words):
    with pytest.raises(InputError, match=words):
        Screening(**settings)
