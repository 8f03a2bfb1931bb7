"""Positives out of a number tested that varies."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_viralsir import Fit, InputError, Scenario, run
from mesa_viralsir.cli import main
from validation.particle_filter import GROUP

CITY = Scenario(
    "uncontrolled", population=10**6, infected=20_000, days=12, r0=4, death_rate=0.01, birth_rate=0
)


def share(scenario):
    series = run(scenario, engine="kinetic").series[1:]
    return (series.I1 + series.I2) / series[scenario.rules.living].sum(axis=1)


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(1)
    tests = np.append(rng.integers(50, 3000, 11), 0)
    ill = rng.binomial(tests, share(CITY))
    return pd.DataFrame({"day": range(1, 13), "ill": ill, "tests": tests, "beds": ill // 2})


@pytest.mark.parametrize("chance", [False, None])
def test_the_likelihood_is_binomial_in_the_share_of_the_living(survey, quick, chance):
    more = {"tested": "tests", "noise": None, "intervals": "profile", "chance": chance}
    result = quick(CITY.replace(r0=2), survey, **more)
    ((_, low, high),) = result.estimates.to_numpy()
    binomial = stats.binom.logpmf(survey.ill, survey.tests, share(result.scenario)).sum()
    # Among 20,000 cases, the outbreak's own chance adds little.
    assert result.log_likelihood == pytest.approx(binomial, abs=1e-3 if chance is False else 0.3)
    assert low < 4 < high < 1.1 * low and not result.notes


def test_a_size_makes_it_beta_binomial(survey, quick):
    result, used = quick(CITY, survey, tested="tests", noise=30), survey.tests > 0
    chances = share(result.scenario).to_numpy()[used]
    law = stats.betabinom(survey.tests[used], 30, 30 * (1 - chances) / chances)
    assert result.log_likelihood == pytest.approx(law.logpmf(survey.ill[used]).sum(), abs=1e-3)


def test_particles_take_them_too(quick):
    data = pd.DataFrame({"day": [0, 1, 2], "ill": [1, 2, 2], "tests": [10, 12, 6]})
    result = quick(GROUP, data, tested="tests", noise=None, particles=100, chance=True)
    assert result.table.expected[0] == pytest.approx(10 / 16)
    assert (result.forecast.high <= result.forecast.tested).all()


def test_the_command_saves_them_beside_another_series_and_plots_a_share(survey, scratch):
    survey.to_csv("survey.csv", index=False)
    (scratch / "city.toml").write_text(CITY.to_toml())
    line = "fit city.toml --data survey.csv --observe beds=I2 --observe ill=infectious --free r0"
    line += " --free reporting.beds --tested ill=tests --starts 1 --intervals none"
    assert main(shlex.split(line)) == 0
    opened = Fit.load("fit")
    assert list(opened.estimates.index) == ["r0", "reporting.beds", "noise_size"]
    assert list(opened.table.tested.dropna()) == list(survey.tests[:11])
    assert list(pd.read_csv("fit/fitted.csv")) == list(opened.table)
    dots = opened.plot().axes[1].lines[1].get_ydata()
    assert list(dots) == pytest.approx(list(100 * survey.ill / survey.tests)[:11])


@pytest.mark.parametrize(
    ("change", "more", "words"),
    [
        (lambda t: t.assign(tests=5), {}, "'tests' is only 5"),
        (lambda t: t.assign(tests=t.tests.mask(t.day == 3)), {}, "'tests' is missing"),
        (lambda t: t, {"tested": "test"}, "'tests'"),
        (lambda t: t, {"tested": None, "noise": "binomial"}, "tested gives no column"),
        (lambda t: t, {"observe": {"ill": "I1", "beds": "I2"}}, "Say which series"),
    ],
)
def test_refusals(survey, quick, change, more, words):
    with pytest.raises(InputError, match=words):
        quick(CITY, change(survey), **{"tested": "tests"} | more)
