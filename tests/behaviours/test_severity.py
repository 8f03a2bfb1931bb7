"""Severe illness, its beds, and the classroom town that has them."""

import numpy as np
import pytest

from mesa_viralsir import Scenario, analyse, run
from mesa_viralsir.behaviours import ImportedCases, SevereIllness, Variant, Waning

TOWN = Scenario("classroom", population=20_000, infected=200, seed=1)


def test_the_town_has_one_r0_and_nobody_is_born_or_dies_of_other_causes():
    found = analyse("classroom")
    assert [found[name] for name in ("r0", "r_initial", "r_control")] == pytest.approx([3] * 3)
    assert analyse("classroom", r0=2)["r0"] == pytest.approx(2)
    summary = run(TOWN).summary
    assert summary["births"] == summary["natural_deaths"] == 0 < summary["disease_deaths"]


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_the_beds_fill_and_are_never_exceeded_and_the_engines_agree(engine):
    result, limit = run(TOWN, engine=engine), run(TOWN, engine="kinetic")
    assert 0.9 * 400 < result.series.Ward.max() <= 400
    for name in (
        "severe_cases",
        "disease_deaths",
    ):  # deaths come in bursts, so their spread is wide
        assert abs(result.summary[name] - limit.summary[name]) < 8 * np.sqrt(limit.summary[name])


@pytest.mark.parametrize(("beds", "rate"), [(1000, 0.01), (0, 0.08)])
def test_more_die_without_a_bed(beds, rate):
    town = TOWN.replace(behaviours=[SevereIllness(beds_per_1000=beds)], days=300)
    summary = run(town, engine="kinetic").summary
    share = summary["disease_deaths"] / summary["severe_cases"]
    assert share == pytest.approx(rate / (rate + 1 / 14), rel=0.01)


def test_a_high_load_is_a_higher_risk_and_isolation_is_none():
    ward = TOWN.replace(infected=20_000, contact_rate=0)
    events = run(ward).model.events()
    assert events[events.rule == "severe illness"].load.quantile(0.02) > 0.05
    alone, tested = (run(ward, engine="kinetic", isolation=one) for one in ("none", "constant"))
    assert tested.summary["isolations"] > 1000
    assert tested.summary["disease_deaths"] == pytest.approx(
        alone.summary["disease_deaths"], rel=1e-3
    )


def test_a_saved_town_has_its_hospital_once(tmp_path):
    for town in (TOWN, TOWN.replace(behaviours=[SevereIllness(beds_per_1000=5)])):
        (tmp_path / "town.toml").write_text(town.to_toml())
        assert Scenario.load(tmp_path / "town.toml").behaviours == town.behaviours


@pytest.mark.parametrize("arrivals", [[Variant()], [Variant(), ImportedCases(), Waning()]])
def test_cases_from_outside_do_not_make_the_beds_bear_on_r0(arrivals):
    town = Scenario(r0=3, behaviours=[SevereIllness(), *arrivals])
    alone = Scenario(r0=3, behaviours=[SevereIllness()])
    chance = alone.parameters.transmission_probability
    assert town.parameters.transmission_probability == pytest.approx(chance, rel=1e-4)
