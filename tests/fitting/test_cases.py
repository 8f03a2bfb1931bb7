"""Fits to counts, against scipy's distributions and the ordinary kinetic engine."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from mesa_viralsir import Fit, InputError, Mixing, Note, Scale, Scenario, Trait, fit, run
from mesa_viralsir.behaviours import Latent, Lockdown, Screening, Seasons, Superspreading
from mesa_viralsir.cli import main
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.scenarios.variables import at_point

ILL = {"ill": "infectious"}


def likelihood(scenario, data, size=None):
    """At `size`, or at the best one."""
    series = run(scenario, engine="kinetic").series.loc[data.day]

    def at(size):
        return stats.nbinom.logpmf(data.ill, size, size / (size + series.I1 + series.I2)).sum()

    if size:
        return at(size)
    return -optimize.minimize_scalar(lambda log: -at(np.exp(log)), bounds=(-3, 12)).fun


def test_the_likelihood_is_that_of_the_fitted_scenario_and_the_highest(fitted, noisy):
    r0, size = fitted.estimates.estimate
    assert likelihood(fitted.scenario, noisy, size) == pytest.approx(
        fitted.log_likelihood, abs=1e-4
    )
    assert fitted.aic == 4 - 2 * fitted.log_likelihood and not fitted.notes
    for nearby in (0.997 * r0, 1.003 * r0):
        assert likelihood(fitted.scenario.replace(r0=nearby), noisy) < fitted.log_likelihood


def test_an_interval_ends_where_the_profile_has_fallen_by_half_of_chi_squared(fitted, noisy):
    for end in fitted.estimates.loc["r0", ["low", "high"]]:
        fall = fitted.log_likelihood - likelihood(fitted.scenario.replace(r0=end), noisy)
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.05)


def test_the_band_is_a_little_wider_than_the_noise_alone(fitted):
    table, size = fitted.table, fitted.estimates.estimate["noise_size"]
    law = stats.nbinom(size, size / (size + table.expected))
    assert 0.94 < (law.cdf(table.high) - law.cdf(table.low - 1)).mean() < 0.98


def test_it_repeats_exactly(fitted, town, noisy):
    again = fit(town.replace(r0=2), noisy[::-1], observe=ILL, free=["r0"], starts=3, chance=False)
    assert again.estimates.equals(fitted.estimates) and again.table.equals(fitted.table)


@pytest.mark.parametrize("engine", ["agents", "counts", "closure"])
def test_the_fitted_scenario_runs_on_any_engine(fitted, engine):
    assert run(fitted.scenario, engine=engine, seed=1).summary["infections"] > 100


def test_several_series_with_first_cases_and_reporting(town, exact, quick):
    data = exact(town.replace(population=500_000, infected=300))
    data["new"] = (0.4 * data.new).round()
    observe, free = ILL | {"new": "new isolations"}, ["r0", "infected", "reporting.new"]
    result = quick(town.replace(population=500_000, r0=3), data, observe, free)
    assert list(result.estimates.estimate) == pytest.approx([7, 300, 0.4], rel=0.01)
    assert result.scenario.infected == round(result.estimates.estimate["infected"])
    assert len(result.plot().axes) == 2


AGES = [Trait("age", {"young": 0.5, "old": 0.5}), Mixing("age", [[2, 0.5], [0.5, 1]])]


@pytest.mark.parametrize(
    ("values", "name", "truth", "guess"),
    [
        ({"preset": "viral-load"}, "testing_rate", 15, 3),
        ({"behaviours": [*AGES, Latent(2, 2)]}, "overall_r0", 6, 2),
        ({"behaviours": [Latent()]}, "latent.mean_days", 2, 6),
        ({"behaviours": [Seasons()], "days": 12}, "seasons.amplitude", 0.3, 0.05),
        ({"behaviours": [Scale("infection", 0.3)]}, "scale infection.start", 9.5, 20),
        ({"changes": [{"day": 9, "contact_rate": 0.5}]}, "r0", 7, 3),
    ],
)
@pytest.mark.slow
def test_other_features_give_their_values_back(town, exact, quick, values, name, truth, guess):
    scenario = town.replace(population=200_000, infected=800, **values)
    with noting():
        data = exact(at_point(scenario, {name: truth}))
    result = quick(at_point(scenario, {name: guess}), data, free=name)
    assert result.estimates.estimate[name] == pytest.approx(truth, rel=0.01)


def test_a_trigger_s_threshold_is_found_although_it_has_no_slope(town, exact, quick):
    town = town.replace(days=12, behaviours=[Lockdown()])
    name = "lockdown.above"
    with noting():
        data = exact(at_point(town, {name: 0.06}))
    result = quick(town, data, free=name)
    assert np.abs(result.table.expected - result.table.observed).max() <= 0.5


def test_those_with_a_trait_can_be_observed(town, quick):
    with noting():
        town = town.replace(behaviours=AGES, overall_r0=6)
    old = run(town, engine="kinetic").by("age").query("age == 'old'")
    data = pd.DataFrame({"day": old.day, "old": old.H1.round()})
    result = quick(town.replace(overall_r0=2), data, {"old": "H1 where age=old"}, "overall_r0")
    assert result.estimates.estimate["overall_r0"] == pytest.approx(6, rel=0.01)


def test_contacts_are_raised_for_an_r0_beyond_them_unless_a_change_sets_them(town, exact, quick):
    data = exact(town.replace(contact_rate=2, r0=20, days=12))
    result = quick(town, data)
    assert result.estimates.estimate["r0"] == pytest.approx(20, rel=0.01)
    assert result.scenario.parameters.contact_rate == 2 and "raised to 2" in repr(result)
    held = quick(town.replace(changes=[{"day": 300, "contact_rate": 0.5}]), data)
    assert held.scenario.parameters.contact_rate == 1
    assert any("edge of where the model can be run" in text for text in held.notes)


@pytest.mark.parametrize(
    ("free", "more", "words"),
    [
        ({"r0": (2, 6.5)}, {}, "r0 is on its upper bound, 6.5"),
        (["r0", "initial_load"], {}, "initial_load has no effect"),
        (["contact_rate", "transmission_probability"], {}, "cannot be told apart"),
        (["testing_rate", "detection_probability"], {}, "cannot be told apart"),
        ("r0", {"noise": "poisson"}, "scatter"),
        ("reporting", {"scenario": {"r0": 3}}, "for long stretches"),
    ],
)
def test_it_says_what_is_wrong(town, noisy, quick, free, more, words):
    more = {"noise": "negative-binomial"} | more
    result = quick(town.replace(**more.pop("scenario", {})), noisy, free=free, **more)
    assert any(words in text for text in result.notes), result


def test_an_estimate_on_its_bound_that_is_also_tangled_has_both_notes(town, noisy, quick):
    free = {"contact_rate": (0.2, 1), "transmission_probability": (0.01, 0.3)}
    notes = " ".join(quick(town, noisy, free=free, noise=20).notes)
    assert "cannot be told apart" in notes and "contact_rate is on its upper bound" in notes


def test_a_value_without_effect_stays_as_the_scenario_had_it(town, exact, quick):
    town = town.replace(days=6, r0=4, behaviours=[Superspreading(dispersion=0.7)])
    free = ["r0", "superspreading.dispersion"]
    result = quick(town.replace(r0=2), exact(town), free=free)
    assert result.scenario.behaviours[0].dispersion == pytest.approx(0.7)
    assert any("dispersion has no effect" in text for text in result.notes)


def test_an_impossible_count_is_named_and_warned_of(town, exact):
    data = pd.concat([pd.DataFrame({"day": [0], "H1": [3]}), exact(town)])
    with pytest.warns(Note, match="3 were counted on day 0, when it expects none"):
        fit(town, data, observe={"H1": "H1"}, free="r0", noise="poisson", intervals=None)


def test_two_peaks_are_reported_and_the_interval_holds_both(town, quick):
    # So many are ill on one day both before the peak of a slow epidemic and after a fast one's.
    data = pd.DataFrame({"day": [0, 24], "ill": [20, 500]})
    result = quick(town, data, free={"r0": (3, 50)}, starts=8, intervals="profile")
    assert any("The starts disagree" in text for text in result.notes)
    assert result.estimates.high["r0"] > 2 * result.estimates.low["r0"]


def test_days_that_are_falsely_zero_are_named_and_can_be_left_out(town, exact, quick):
    data = exact(town.replace(population=100_000, infected=400))
    data = data.assign(ill=data.ill.mask(data.day % 4 == 1, 0))
    city = town.replace(population=100_000, infected=400)
    for more in ({}, {"noise": "negative-binomial"}, {"noise": None, "chance": None}):
        doubt = quick(city, data, **more).notes[0]
        assert "on 6 of its 24 days: 1, 5, 9, 13, 17, 21" in doubt and "--zeros missing" in doubt
    mended = quick(city, data, zeros="missing")
    assert mended.estimates.estimate["r0"] == pytest.approx(7, rel=1e-3) and not mended.notes


def test_r0_is_how_many_a_first_case_infects_whatever_else_is_free(exact, quick):
    rates = {"contact_rate": 2, "load_update_rate": 1.5, "birth_rate": 1e-4, "r0": 2}
    city = Scenario("uncontrolled", population=10**6, infected=2000, days=20, **rates)
    city = city.replace(behaviours=[Latent(2, 1)], r0=2)
    data, guess = exact(city), city.replace(load_update_rate=1.3, behaviours=[Latent(2.5, 1)])
    result = quick(guess, data, free=["r0", "load_update_rate", "latent.mean_days"])
    assert list(result.estimates.estimate) == pytest.approx([2, 1.5, 2], rel=0.01)
    assert result.scenario.r0 == pytest.approx(result.estimates.estimate["r0"])


def test_the_scenario_s_chance_is_kept_unless_r0_is_fixed(town, exact, quick):
    data, slow = exact(town), town.replace(load_update_rate=0.3, r0=7)
    held = quick(slow, data, free="load_update_rate", fixed={"r0": 7})
    assert held.estimates.estimate.iloc[0] == pytest.approx(0.5, rel=0.01)
    assert held.scenario.r0 == pytest.approx(7)
    kept = quick(slow, data, free="load_update_rate")
    chances = [one.parameters.transmission_probability for one in (kept.scenario, slow)]
    assert chances[0] == chances[1] and f"an r0 of {kept.scenario.r0:.3g}" in repr(kept)


@pytest.mark.parametrize(
    ("values", "more", "words"),
    [
        ({"behaviours": [Screening()]}, {}, "cannot honour the behaviour 'screening'"),
        ({"dt": 0.1}, {}, "no time step"),
        ({"preset": "uncontrolled"}, {"observe": {"ill": "isolated"}}, "the scenario has none"),
        ({"behaviours": AGES}, {"observe": {"ill": "I1 where age=old, age=young"}}, "trait twice"),
        ({}, {"free": "r_0"}, "Did you mean 'r0'"),
        ({}, {"free": []}, "1 to 20 free values"),
        ({}, {"free": "population"}, "does not vary smoothly"),
        ({}, {"free": ["r0", "overall_r0"]}, "each sets the other"),
        ({}, {"free": {"r0": (5, 2)}}, "must rise"),
        ({}, {"free": {"r0": 3}}, r"must be \(low, high\)"),
        ({}, {"free": {"load_rise": (0, 2)}}, "between 0 and 1"),
        ({}, {"free": "noise_size"}, "cannot be free where noise is Poisson"),
        ({}, {"noise": "normal"}, "Unknown noise"),
        ({}, {"reporting": 40}, "reporting must be between"),
        ({}, {"intervals": "wald"}, "Unknown kind of intervals"),
        ({}, {"fixed": {"r0": 3}}, "both fixed and free"),
        ({}, {"fixed": {"transmission_probability": 0.3}}, "each sets the other"),
    ],
)
def test_refusals(town, noisy, quick, values, more, words):
    with pytest.raises(InputError, match=words):
        quick(town.replace(**values), noisy, **more)


def test_a_saved_fit_opens_again_and_its_text_stays_text(town, noisy, quick, scratch):
    name = "=1+$x^$"
    result = quick(town, noisy.rename(columns={"ill": name}), {name: "infectious"})
    result.save("fit")
    opened = Fit.load("fit")
    assert repr(opened) == repr(result) and opened.table.equals(result.table)
    assert opened.scenario.parameters == result.scenario.parameters
    assert f"'{name}" in (scratch / "fit/fitted.csv").read_text()
    with pytest.raises(InputError, match="already holds"):
        opened.save("fit")
    path = scratch / "fit/fit.json"
    data = json.loads(path.read_text())
    for change, words in (({"format": 4}, "Upgrade"), ({"table": 3}, "damaged")):
        path.write_text(json.dumps(data | change))
        with pytest.raises(InputError, match=words):
            Fit.load("fit")


def test_the_command_fits_a_scenario_file(town, noisy, fitted, scratch, capsys):
    noisy.to_csv("ill.csv", index=False)
    (scratch / "town.toml").write_text(town.replace(r0=2).to_toml())
    line = "fit town.toml --data ill.csv --observe ill=infectious --free r0=1:12 --starts 2 --out a"
    line += " --no-chance"
    assert main(shlex.split(line)) == 0
    found = Fit.load("a").estimates.to_numpy()
    assert found == pytest.approx(fitted.estimates.to_numpy(), rel=0.02)
    assert main(shlex.split(line)) == 2 and "already holds" in capsys.readouterr().err
