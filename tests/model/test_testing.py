"""One test, whoever gives it."""

import numpy as np
import pytest
from scipy import stats

from mesa_viralsir import (
    Course,
    InputError,
    Jump,
    Result,
    Scenario,
    Seeds,
    Test,
    ViralSIR,
    run,
    sweep,
)
from mesa_viralsir.behaviours import Latent, MassTesting, RandomScreening, Screening

STILL = {"contact_rate": 0, "load_update_rate": 0, "birth_rate": 0, "death_rate": 0}
POLICIES = {
    "screening": lambda test: Screening(1, test=test),
    "random": lambda test: RandomScreening(0.5, test=test),
    "mass": lambda test: MassTesting(4000, test=test),
    "a rule": lambda test: Jump("door", "*", frequency=2, switch=test),
    "a rule that asks": lambda test: Jump(
        "door", "*", frequency=2, switch=test, probability=lambda v: 1
    ),
}


def ward(*behaviours, **values):
    seeds = [Seeds(1000, "E"), Seeds(1000, "I1", load=0.5), Seeds(1000, "R", load=0.5)]
    values = STILL | {"population": 4000, "infected": 0, "seeds": seeds, "days": 1} | values
    return Scenario("uncontrolled", behaviours=[Latent(1e4), *behaviours], seed=1, **values)


@pytest.mark.parametrize("policy", [*POLICIES, "take_test"])
def test_every_test_reads_the_load_and_nothing_else(policy):
    test = Test("swab", 0.7, specificity=0.9)
    model = ViralSIR(ward(*[POLICIES[policy](test)] if policy in POLICIES else []))
    was = {one.id: one.compartment for one in model.people()}
    for person in model.people() if policy == "take_test" else ():
        person.take_test(test)
    model.step()
    firsts = Result.of(model).tests.drop_duplicates("person")
    found = firsts.groupby(firsts.person.map(was)).positive.agg(["sum", "size"])
    for compartment, chance in {"S": 0.1, "E": 0.1, "I1": 0.7, "R": 0.7}.items():
        positives, taken = found.loc[compartment]
        assert stats.binomtest(positives, taken, chance).pvalue > 1e-3
        assert stats.binomtest(positives, taken, chance + 0.1).pvalue < 1e-3


def test_a_sensitivity_reads_ct_on_the_course_s_scale():
    course, test = Course([(10, 10)], ct=(45, 3)), Test("pcr", lambda ct: ct <= 30)
    behaviours = [course, Jump("door", "*", wait=0.7, staggered=True, switch=test)]
    tests = run("uncontrolled", population=50, infected=50, behaviours=behaviours, seed=1).tests
    cases = tests[tests.infected]
    assert (cases.positive == (cases.time >= 5)).all() and len(cases) > 600


@pytest.mark.parametrize("dt", [None, 0.25])
def test_each_participant_is_tested_on_a_strict_cycle_from_a_day_of_their_own(dt):
    values = {"population": 2000, "infected": 0, "days": 12, "dt": dt, "seed": 1} | STILL
    result = run("uncontrolled", behaviours=[Screening(3, participation=0.5)], **values)
    times = np.array([*result.tests.groupby("person").time.agg(list)])
    assert np.diff(times) == pytest.approx(3) and result.summary["tests"] == times.size
    assert stats.binomtest(len(times), 2000, 0.5).pvalue > 1e-3
    assert stats.chisquare(np.bincount(np.ceil(times[:, 0]).astype(int))[1:]).pvalue > 1e-3


def test_the_healthy_are_counted_and_have_rows_only_if_tracked():
    values = {"population": 30_000, "infected": 0, "days": 4, "seed": 1} | STILL
    result = run("uncontrolled", behaviours=[Screening(2)], **values)
    assert (result.summary["tests"], len(result.tests)) == (60_000, 2000)


def test_a_result_that_takes_time_is_not_known_until_then():
    model, heard = ViralSIR(ward(days=3)), []
    model.on("positive", lambda person: heard.append((model.now, person)))
    case = model.people("I1")[0]
    assert case.take_test(Test("pcr", delay=1.5)) is None
    assert case.take_test(limit_of_detection=0.6) is False
    model.run_model()
    assert heard == [(1.5, case)] and not case.kept_apart


def test_a_test_is_saved_as_data_or_named_as_code_and_can_be_swept(tmp_path):
    rapid = Test("rapid", {"form": "threshold", "above": 5, "times": 0.9}, 0.99)
    rules = [Screening(3, test=rapid), Jump("door", "S", frequency=1, switch=rapid)]
    rules += [Screening(5, test=Test("pcr", lambda ct: ct < 35), delay=2)]
    town = Scenario(population=100, days=9, behaviours=rules, seed=1)
    (path := tmp_path / "town.toml").write_text(town.to_toml())
    assert Scenario.load(path, code=town).behaviours == town.behaviours
    assert [one.test_taken().delay for one in town.behaviours[::2]] == [0, 2]
    with pytest.raises(InputError, match="written in Python"):
        Scenario.load(path)
    runs = sweep(town, vary={"screening 1.test.specificity": [1, 0.5]}, workers=1).runs
    assert runs.days_apart[1] > runs.days_apart[0] + 100


@pytest.mark.parametrize(
    "make",
    [
        lambda: Test(0.9),
        lambda: Test("a", 1.2),
        lambda: Test("a", lambda person: 1),
        lambda: Test("a", lambda v: v, limit_of_detection=0.3),
        lambda: Screening(test="rapid"),
        lambda: Jump("door", "*", "isolated", frequency=1, switch=Test("late", delay=1)),
        lambda: Jump("door", "*", frequency=1, staggered=True),
        lambda: run(behaviours=[Screening(test=Test("a", lambda log10: log10))], days=1),
    ],
)
def test_a_wrong_test_is_refused(make):
    with pytest.raises(InputError):
        make()
