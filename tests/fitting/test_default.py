"""A fit with no options, which allows for the outbreak's own chance."""

import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_viralsir import Fit, Gamma, InputError, Scenario, Trait, run
from mesa_viralsir.behaviours import (
    ImportedCases,
    Latent,
    MassTesting,
    Seasons,
    SevereIllness,
    Superspreading,
    Vaccination,
    Variant,
    Waning,
)
from mesa_viralsir.cli import main
from mesa_viralsir.engines.equations.linear_noise import LinearNoiseRun
from mesa_viralsir.fitting.chance.filter import particle_filter
from mesa_viralsir.fitting.chance.kalman import kalman_filter
from mesa_viralsir.fitting.targets import INFECTIONS
from mesa_viralsir.transitions.states.tabulate import Tabulation
from validation.checks import LEVEL, Section
from validation.coverage import SHORT, fitted, judge
from validation.made_up import SCHOOL
from validation.particle_filter import GROUP, ILL, curves_of

VILLAGE = SCHOOL.replace(population=2000, infected=30, days=8, load_update_rate=1.2, r0=3)
DEFAULT = {"chance": None, "intervals": "profile"}


@pytest.fixture(scope="module")
def seen():
    series = run(VILLAGE, engine="counts", seed=1).series
    ill = np.random.default_rng(1).poisson(series.I1 + series.I2)
    return pd.DataFrame({"day": series.day, "ill": ill})[1:]


@pytest.fixture(scope="module")
def default(quick, seen):
    return quick(VILLAGE, seen, **DEFAULT)


def test_its_intervals_hold_the_truth_where_those_of_the_equations_do_not():
    section = Section("", "")
    for chance in (None, False):
        judge(section, "", fitted(SHORT, 8, noise="poisson", chance=chance), honest=chance is None)
    assert len(section.checks) == 4 and not section.failed


def variance_of_infections(scenario):
    table = Tabulation(scenario.plan, loads=False)
    total = INFECTIONS.members(table.rules, 0).reshape(1, -1).astype(float)
    outbreak, variance = LinearNoiseRun(table, scenario.days, total), 0
    for day in range(scenario.days + 1):
        response, added = outbreak.scatter(day)
        variance = response @ np.atleast_2d(variance * np.ones_like(added)) @ response.T + added
    return variance[-1, -1]


@pytest.mark.parametrize("behaviour", [Superspreading(dispersion=0.5), Vaccination(300)])
def test_the_linear_noise_is_the_variance_of_real_runs(behaviour):
    plain = VILLAGE.replace(infected=60, days=5)
    scenario = plain.replace(behaviours=[behaviour])
    runs = [run(scenario, engine="counts", seed=seed).summary["infections"] for seed in range(150)]

    def p_value(model):
        below = stats.chi2.cdf(np.var(runs) * 150 / variance_of_infections(model), 149)
        return 2 * min(below, 1 - below)

    assert p_value(plain) < LEVEL < p_value(scenario)


def test_the_kalman_filter_follows_a_delay_as_the_particles_do():
    new = np.diff(run(VILLAGE, engine="counts", seed=2).series.infections.shift(1, fill_value=0))
    curves = curves_of(VILLAGE, list(new // 2), "new infections", reporting=0.5, delay=Gamma(1, 3))
    (series,), rng = curves.counting.series, np.random.default_rng(1)
    logs = [particle_filter(curves, {}, 1000, rng).log_likelihood for _ in range(8)]

    def height(**values):
        before = kalman_filter(curves, values)
        noise = series.noise(np.inf).about_unsure(*before)
        return noise.log_pmf(series.counts, before.means).sum()

    # An approximation that is within a tenth of a unit cannot move an interval's end visibly.
    assert (
        abs(height() - np.mean(logs))
        < 0.1 + 4 * stats.sem(logs)
        < abs(height(delay=2) - np.mean(logs))
    )


def test_noise_that_is_fitted_to_few_counts_widens_an_interval_as_student_s_t_does(quick, seen):
    found = quick(VILLAGE, seen, noise=None, **DEFAULT)
    at_end = {"fixed": {"r0": found.estimates.high["r0"]}, "noise": None, "chance": None}
    fall = found.log_likelihood - quick(VILLAGE, seen, free="noise_size", **at_end).log_likelihood
    assert 2 * fall == pytest.approx(8 * np.log1p(stats.f.ppf(0.95, 1, 7) / 7), abs=0.15)


def test_it_is_as_sharp_as_the_particle_filter(default, quick, seen):
    filtered = quick(VILLAGE, seen, chance=True, particles=200, intervals="profile")
    assert (default.method, filtered.method) == ("kalman", "particles")
    ours, theirs = default.estimates.loc["r0"], filtered.estimates.loc["r0"]
    assert np.abs(ours - theirs).max() < (theirs.high - theirs.low) / 8
    for part in ("outbreak", "forecast"):
        ours, theirs = getattr(default, part), getattr(filtered, part)
        width = (theirs.high - theirs.low).sum()
        assert (ours.middle - theirs.middle).abs().sum() < width / 8
        assert (ours.high - ours.low).sum() == pytest.approx(width, rel=0.2)


@pytest.mark.slow
def test_a_few_cases_get_particles_unless_they_collapse(quick):
    data = pd.DataFrame({"day": range(4), "ill": ILL[:4]})
    assert quick(GROUP, data, chance=None).method == "particles"
    impossible = quick(GROUP, data, {"ill": "recovered"}, chance=None)
    assert impossible.method == "kalman" and "when it expects none" in impossible.notes[0]


def test_the_command_says_which_method_it_used_and_saves_it(default, seen, scratch, capsys):
    seen.to_csv("ill.csv", index=False)
    (scratch / "village.toml").write_text(VILLAGE.to_toml())
    line = "fit village.toml --data ill.csv --observe ill=infectious --free r0 --noise poisson"
    assert main(shlex.split(f"{line} --starts 1")) == 0
    opened = Fit.load("fit")
    assert "by a Kalman filter" in capsys.readouterr().out and opened.method == "kalman"
    for part in ("estimates", "table", "outbreak", "forecast"):
        pd.testing.assert_frame_equal(getattr(opened, part), getattr(default, part))
    assert main(shlex.split(f"{line} --starts 1 --no-chance --overwrite")) == 0
    assert "equations alone" in capsys.readouterr().out and Fit.load("fit").method == "equations"


def test_a_large_outbreak_of_too_many_groups_is_refused(quick):
    regions = Trait("region", {f"r{k}": 1 / 70 for k in range(70)})
    city = Scenario("uncontrolled", population=10**7, infected=10**6, days=2)
    data = pd.DataFrame({"day": [1, 2], "ill": [1_100_000, 1_200_000]})
    with pytest.raises(InputError, match="chance=False"):
        quick(city.replace(behaviours=[regions, Latent()]), data, free="reporting", chance=None)


@pytest.mark.parametrize(
    "behaviour",
    [ImportedCases(5), MassTesting(300), SevereIllness(), Variant(start=1), Seasons(), Waning(5)],
    ids=lambda behaviour: behaviour.kind,
)
def test_with_counts_that_tell_nothing_the_filter_follows_the_equations(behaviour):
    scenario = VILLAGE.replace(days=3, behaviours=[behaviour])
    unseen = curves_of(scenario, [0], "infectious", reporting=1e-9)
    means, variances = kalman_filter(unseen, {}, until=3)
    infections = run(scenario, engine="kinetic").series.infections
    assert list(means[-4:]) == pytest.approx(list(infections), rel=1e-5, abs=1e-6)
    # Cases breed cases, so they scatter more than a Poisson number would.
    assert (variances[-3:] / means[-3:] > 1).all() and variances[-1] < 20 * means[-1]
