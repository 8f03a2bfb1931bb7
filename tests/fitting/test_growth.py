import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_viralsir import Course, Fit, Gamma, InputError, Note, analyse, fit_growth, run
from mesa_viralsir.cli import main

COURSE = Course([(2, 2.7), (3, 8), (9.4, 4.6), (Gamma(9, 1), 4.6)])


def survey(rate, count, seed, noise=4, window=35):
    """Of those infected in the last so many days, worked out with no code of the product's."""
    rng = np.random.default_rng(seed)
    ages = np.log1p(rng.random(count) * np.expm1(-rate * window)) / -rate
    cts = (
        49.6
        - 3.61 * np.interp(ages, [0, 2, 5, 14.4], [0, 2.7, 8, 4.6])
        + rng.normal(0, noise, count)
    )
    return cts[ages < 14.4 + rng.exponential(9, count)]


@pytest.mark.parametrize("rate", [0.12, -0.08])
@pytest.mark.parametrize("noise", [4, None])
def test_it_finds_the_rate(rate, noise):
    found = fit_growth(survey(rate, 4000, seed=1), COURSE, noise=noise, window=35)
    low, high = found.estimates.loc["growth_rate", ["low", "high"]]
    assert low < rate < high < low + 0.06
    assert not found.notes


@pytest.mark.parametrize("age", [35, 100])
def test_the_default_interval_holds_a_decline_of_any_age(age):
    cts = survey(-0.05, int(12_000 * np.exp(0.05 * (age - 35))), seed=1, window=age)
    default, young = (fit_growth(cts, COURSE, noise=4, window=one) for one in (None, 35))
    assert default.estimates.low.item() < -0.05 < default.estimates.high.item() < -0.01
    assert (young.estimates.high.item() > -0.05) == (age == 35)


@pytest.mark.slow
def test_its_intervals_hold_the_truth_as_often_as_they_say():
    fits = [fit_growth(survey(0.05, 300, seed), COURSE, noise=4) for seed in range(60)]
    low, high = np.array([one.estimates.loc["growth_rate", ["low", "high"]] for one in fits]).T
    least = stats.binom.ppf(1e-3, 60, 0.95)
    assert ((low < 0.05) & (high > 0.05)).sum() >= least > ((low < 0.08) & (high > 0.08)).sum()


@pytest.fixture(scope="module")
def outbreak():
    values = {"population": 200_000, "infected": 100, "r0": 1.8, "days": 45, "seed": 1}
    return run("uncontrolled", disease="covid-2020", **values)


def test_a_swab_is_of_that_day_and_shows_the_growth(outbreak):
    early, last = outbreak.swab(20, 200_000), outbreak.swab(45, 100_000, noise=2)
    cases = outbreak.series.I1 + outbreak.series.I2
    assert early.count() == pytest.approx(cases[20], abs=1) and early.index.is_unique
    exact = outbreak.swab(45, 100).fillna(49.6)
    assert exact.tolist() == [outbreak.model.person(one).ct for one in exact.index]
    low, high = fit_growth(last, "covid-2020", noise=2).estimates.loc[
        "growth_rate", ["low", "high"]
    ]
    assert 0 < low < analyse(outbreak.scenario)["growth_rate"] < high


@pytest.mark.parametrize("arguments", [(46, 10), (10, 300_000), (10, 0)])
def test_a_swab_that_cannot_be_taken_is_refused(outbreak, arguments):
    with pytest.raises(InputError):
        outbreak.swab(*arguments)


def test_the_command_reads_a_laboratory_s_file_and_its_fit_opens(scratch, capsys):
    cts = survey(0.15, 300, seed=2).round(1)
    cells = [f"{ct}".replace(".", ",") if ct < 40 else "Undetermined" for ct in cts]
    rows = [f"{1 + k % 2};2020-04-{1 + 20 * (k % 2):02};{cell}" for k, cell in enumerate(cells)]
    (scratch / "lab.csv").write_text("\n".join(["round;date;N2", *rows]))
    command = ["fit-growth", "lab.csv", "--course", "covid-2020", "--noise", "4"]
    for lacking, cause in (([], "which of"), (["--ct", "N2"], "20 days apart")):
        assert main([*command, *lacking]) == 2
        assert cause in capsys.readouterr().err
    assert main([*command, "--ct", "N2", "--where", "round=1"]) == 0
    opened = Fit.load("fit")
    pd.testing.assert_frame_equal(
        opened.estimates, fit_growth(cts[::2], "covid-2020", noise=4).estimates
    )
    assert opened.method == "survey" and opened.plot().axes[0].patches


def test_a_swab_without_noise_is_no_misfit(outbreak):
    assert not fit_growth(outbreak.swab(45, 100_000), "covid-2020", noise=0).notes


def test_values_that_no_rate_explains_are_pointed_out():
    with pytest.warns(Note, match="No rate of growth"):
        fit_growth(survey(0.1, 500, seed=1) - 7, COURSE, noise=4)


@pytest.mark.parametrize(
    ("cts", "course", "cause"),
    [
        ([20, 30, 45], COURSE, "no fewer than"),
        ([5, 6, 7, 8] * 3, COURSE, "log10"),
        ([25] * 9, "influenza-1978", "has none"),
    ],
)
def test_what_cannot_show_growth_is_refused(cts, course, cause):
    with pytest.raises(InputError, match=cause):
        fit_growth(cts, course)
