"""Traits, mixing, days, triggers, supplies and waits, with the older features beside them."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import (
    Compartment,
    Gamma,
    InputError,
    Jump,
    Mixing,
    RandomNetwork,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    Trigger,
    ViralSIR,
    analyse,
    check_limit,
    ensemble,
    run,
    sweep,
)
from mesa_viralsir.behaviours import DailySeries, Seasons
from mesa_viralsir.cli import main
from validation.declarations import CASES, WRONG, misfit

pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
each_engine = pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
AGE = Trait("age", {"young": 0.7, "old": 0.3})
MIXING = Mixing("age", [[8, 1.5], [3.5, 3]])
OLD = {"age": "old"}
CLOSED = {"birth_rate": 0, "death_rate": 0, "seed": 1}
EVERYTHING = """
population = 600
days = 30
seed = 4
[parameters]
overall_r0 = 3

[[behaviours]]
kind = "trait"
name = "age"
shares = { young = 0.7, old = 0.3 }

[[behaviours]]
kind = "mixing"
name = "age"
matrix = "matrix.csv"

[[behaviours]]
kind = "seasons"
amplitude = 0.2

[[behaviours]]
kind = "daily-series"
file = "mobility.csv"

[[behaviours]]
kind = "trigger"
name = "lockdown"
on = { column = "infectious", above = 25 }
off = { column = "infectious", below = 5 }
rules = [{ kind = "scale", name = "infection", by = 0.3 }]

[[behaviours]]
kind = "compartment"
name = "V"

[[behaviours]]
kind = "jump"
name = "vaccinated"
source = "S"
target = "V"
per_day = 4
where = { age = "old" }

[[behaviours]]
kind = "jump"
name = "waned"
source = "V"
target = "S"
wait = { mean = 20, shape = 3 }
"""


@pytest.fixture
def everything(scratch):
    Path("matrix.csv").write_text(",old,young\nold,3,3.5\nyoung,1.5,8\n")
    days = pd.date_range("2026-03-01", periods=31).strftime("%Y-%m-%d")
    pd.DataFrame({"date": days, "mobility": np.linspace(1, 0.7, 31)}).to_csv(
        "mobility.csv", index=False
    )
    Path("all.toml").write_text(EVERYTHING)
    return "all.toml"


@pytest.mark.parametrize("name", CASES)
def test_the_kinetic_engine_meets_equations_written_apart(name):
    assert misfit(CASES[name], "kinetic") < 1


@pytest.mark.parametrize("name", WRONG)
def test_and_a_wrong_model_does_not(name):
    assert misfit(WRONG[name], "kinetic") > 1


@each_engine
def test_a_file_holds_the_whole_language_and_its_results_repeat_alone(everything, engine):
    assert main(["run", everything, "--engine", engine, "--by", "age"]) == 0
    for name in ("matrix.csv", "mobility.csv", everything):
        Path(name).unlink()
    assert main(["run", "results/scenario.toml", "--out", "again"]) == 0
    first, again = (pd.read_csv(f"{folder}/series.csv") for folder in ("results", "again"))
    assert_frame_equal(first, again)
    assert first.lockdown.any() and first.waned.iloc[-1] > 0
    by_age = pd.read_csv("results/by-age.csv").groupby("age").vaccinated.max()
    assert by_age.to_dict() == pytest.approx({"old": 120, "young": 0})


def test_a_labelled_matrix_is_put_in_the_trait_s_order(everything):
    in_order = Scenario.load(everything).behaviours[1].contacts(["young", "old"])
    assert in_order.tolist() == MIXING.matrix


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("age.shares.old", [0.2, 0.4]),
        ("mixing age.matrix.1.1", [3, 9]),
        ("seasons.amplitude", [0, 0.5]),
        ("daily-series.strength", [0, 1]),
        ("lockdown.on.above", [15, 60]),
        ("lockdown.rules.scale infection.by", [0.1, 0.9]),
        ("vaccinated.per_day", [1, 5]),
        ("waned.wait.mean", [5, 50]),
        ("overall_r0", [2, 4]),
    ],
)
def test_each_of_its_numbers_can_be_swept(everything, name, values):
    runs = sweep(everything, vary={name: values}, engine="kinetic", workers=1).runs
    assert runs[name].tolist() == values
    assert abs(runs.infections[0] - runs.infections[1]) > 0.01


def test_it_runs_on_a_network_too(everything):
    result = run(everything, contacts=RandomNetwork("random", 8), overall_r0=6)
    assert result.series.vaccinated.iloc[-1] == 120 and result.summary["infections"] > 20


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [AGE, Mixing("age", np.ones((3, 3)))], "3 by 3, but the trait has 2 values"),
        (lambda: [AGE, Mixing("age", np.ones((2, 3)))], "must be square, but is 2 by 3"),
        (lambda: [AGE, Mixing("age", [[1, -1], [1, 1]])], "row 1, column 2"),
        (lambda: [Trait("age", {"young": 0.7, "old": 0.2})], "'age'.*add up to 0.9"),
        (lambda: [AGE, Scale("infection", 2, where={"aeg": "old"})], "'aeg'.*'age'"),
        (lambda: [AGE, Scale("infection", 2, where={"age": "olld"})], "'olld'"),
        (lambda: [AGE, Jump("j", "S", frequency=1, becomes={"age": "dead"})], "'dead'"),
        (lambda: [Mixing("age", [[1]])], "'age'"),
        (lambda: [Jump("j", "S", "R", frequency=-1)], "'j'.*frequency"),
        (lambda: [Jump("j", "S", "R")], "'j'.*missing its frequency"),
        (lambda: [Jump("j", "S", "R", frequency=lambda day: 300 - day)], "'j'.*301"),
        (lambda: [Scale("infection", lambda day: None)], "'infection'.*None"),
        (lambda: [Scale("infection", lambda day: math.nan)], "'infection'.*nan"),
        (lambda: [DailySeries(values=[1] * 100)], "not day 100"),
    ],
)
def test_a_mistake_is_named_before_the_run(make, message):
    with pytest.raises(InputError, match=message):
        ViralSIR(population=100, behaviours=make())


@each_engine
def test_what_only_the_run_can_show_is_named_with_its_day(engine):
    falling = Scale("infection", lambda today: 1 - today["infections"] / 30)
    with pytest.raises(InputError, match=r"'infection'.*day \d+"):
        run(
            behaviours=[falling, Jump("in", "S", "I1", frequency=0.01, load=0.1)],
            population=500,
            engine=engine,
        )
    with pytest.raises(InputError, match=r"'infectous'.*'infectious'"):
        run(behaviours=[Scale("infection", lambda today: today["infectous"])], engine=engine)


@pytest.mark.parametrize("engine", ["counts", "kinetic"])
def test_past_the_limit_of_states_agents_are_named_and_can_run_it(engine):
    scenario = Scenario(behaviours=[Trait("street", range(400))], population=500, days=5)
    with pytest.raises(InputError, match=r"past the limit of 400,000.*agents engine can"):
        run(scenario, engine=engine)
    assert len(run(scenario).by("street")) == 6 * 400


@pytest.mark.parametrize("wait", [2.5, stats.uniform(1, 2), Gamma(2, 1.5)])
def test_other_waits_need_agents(wait):
    scenario = Scenario(behaviours=[Jump("gone", "S", "R", wait=wait)], population=50, days=30)
    with pytest.raises(InputError, match=r"'gone'.*agents"):
        run(scenario, engine="counts")
    assert run(scenario, infected=0, **CLOSED).series.R.iloc[-1] == 50


def test_a_fixed_wait_is_exact_and_starts_anew_each_time():
    rules = [Jump("out", "S", "R", wait=2.5), Jump("back", "R", "S", wait=0.75)]
    events = run(behaviours=rules, population=1, infected=0, days=7, **CLOSED).model.events()
    assert events.time.tolist() == pytest.approx([2.5, 3.25, 5.75, 6.5])


@each_engine
def test_a_supply_serves_its_first_groups_first(engine):
    rules = [AGE, Compartment("V"), Jump("dose", "S", "V", per_day=100, first=[OLD])]
    result = run(behaviours=rules, population=1000, infected=0, days=5, engine=engine, **CLOSED)
    by_age = result.by("age").pivot(index="day", columns="age", values="V")
    old = result.attack_rates("age").people["old"]
    assert result.series.V.tolist() == pytest.approx([0, 100, 200, 300, 400, 500])
    assert by_age.old.tolist() == pytest.approx(np.minimum(result.series.V, old))


@each_engine
def test_a_trigger_follows_the_morning_s_row(engine):
    on, off = (lambda today: today["infectious"] > 60), (lambda today: today["infectious"] < 30)
    trigger = Trigger("shut", on, off, [Scale("infection", 0)])
    values = {"population": 3000, "days": 120, "engine": engine}
    series = run("uncontrolled", behaviours=[trigger], **values | CLOSED).series
    expected = [False]
    for count in (series.I1 + series.I2).iloc[1:]:
        expected.append(count >= 30 if expected[-1] else count > 60)
    assert series.shut.tolist() == expected and np.abs(np.diff(series.shut)).sum() > 3
    new = series.infections.diff().shift(-1).iloc[:-1]
    assert new[series.shut == 1].abs().max() < 1e-6 < new[series.shut == 0].sum()


def test_a_case_takes_their_infector_s_variant_and_babies_get_the_shares():
    variant = Trait("variant", {"wild": 1, "new": 0}, inherited=True)
    seeds = [Seeds(5), Seeds(5, where={"variant": "new"})]
    values = {"population": 1000, "birth_rate": 0.02, "death_rate": 0.02, "days": 100, "seed": 1}
    model = run(behaviours=[AGE, variant], seeds=seeds, **values).model
    cases = [person for person in model.people() if person.infector]
    assert {person.variant for person in cases} == {"wild", "new"}
    assert all(person.variant == person.infector.variant for person in cases)
    babies = model.people()[1000:]
    assert stats.binomtest(sum(p.age == "old" for p in babies), len(babies), 0.3).pvalue > 1e-3


def test_overall_r0_is_met_in_a_scenario_a_change_and_a_running_model():
    scenario = Scenario(behaviours=[AGE, MIXING], overall_r0=2, population=100)
    assert analyse(scenario)["r0"] == pytest.approx(2)
    chance = scenario.parameters.transmission_probability
    later = scenario.replace(changes=[{"day": 5, "overall_r0": 1}])
    assert later.timeline[1][1].transmission_probability == pytest.approx(chance / 2)
    model = ViralSIR(scenario)
    model.set_parameters(overall_r0=3)
    assert model.parameters.transmission_probability == pytest.approx(1.5 * chance)
    assert scenario.replace(r0=2).parameters.transmission_probability == pytest.approx(chance)


def test_analyse_says_for_which_moment_it_answers():
    found = analyse(behaviours=[Seasons(0.25)])
    assert found["r0_equilibrium"] == pytest.approx(5) and "day 0" in " ".join(found["notes"])
    assert "day 0" not in " ".join(analyse(behaviours=[AGE])["notes"])


def test_a_seed_of_unknown_traits_dies_out_with_the_mean_chance():
    rules = [Trait("mask", ["on", "off"]), Scale("infection", 0, where={"mask": "on"})]

    def chance(seeds):
        return analyse("uncontrolled", behaviours=rules, seeds=[seeds])["extinction_probability"]

    unmasked = chance(Seeds(1, where={"mask": "off"}))
    assert chance(Seeds(3)) == pytest.approx(((1 + unmasked) / 2) ** 3, rel=1e-3)


@each_engine
def test_the_parts_by_a_trait_add_up(engine):
    values = {"population": 500, "days": 30, "engine": engine, "overall_r0": 4, "seed": 1}
    scenario = Scenario(behaviours=[AGE, MIXING, Scale("disease death", 15, where=OLD)], **values)
    for done, keys in (
        (run(scenario), ["day"]),
        (ensemble(scenario, replicates=2), ["replicate", "day"]),
    ):
        counts = ["S", "I1", "H2", "infections", "disease_deaths"]
        added = done.by("age").groupby(keys)[counts].sum().to_numpy()
        assert added == pytest.approx(done.series[counts].to_numpy())
        assert done.plot(by="age").axes
    with pytest.raises(InputError, match="Choose from: age"):
        done.by("sex")


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic", "closure"])
def test_the_effective_r_follows_the_susceptible_share(engine):
    values = {"transmission_probability": 0.2, "days": 60, "engine": engine, "population": 2000}
    result = run("uncontrolled", changes=[{"day": 30, "contact_rate": 0.5}], **values | CLOSED)
    rate = np.where(result.series.day < 30, 0.2, 0.1)
    assert result.r_effective.tolist() == pytest.approx(rate * 15 * result.series.S / 2000)
    assert result.new_cases.cumsum().tolist() == pytest.approx(result.series.infections.tolist())


@pytest.mark.parametrize("preset", ["uncontrolled", "viral-load"])
@pytest.mark.slow
def test_without_a_table_it_is_estimated_from_the_cases(preset):
    scenario = Scenario(preset, population=20_000, infected=200, days=40, seed=1)
    rules = [Jump("waning", "R", "S", frequency=0.02, load=0)]
    idle, days = [*rules, Scale("infection", lambda person: 1, start=99)], [30, 35, 40]
    ratios = []
    for seed in range(10):
        tabular, found = (run(scenario, seed=seed, behaviours=b) for b in (rules, idle))
        truth, found = tabular.r_effective, found.r_effective
        cases = (tabular.series.I1 + tabular.series.I2).rolling(2).mean()
        of_week = (truth.rolling(2).mean() * cases).rolling(7).sum() / cases.rolling(7).sum()
        ratios.append(found[days] / of_week[days])
    assert (truth.attrs["from"], found.attrs["from"]) == ("rules", "cases")

    def as_the_manual_says(ratios):
        """Not high, and at most a tenth low."""
        high = stats.ttest_1samp(ratios, 1, alternative="greater").pvalue
        low = stats.ttest_1samp(ratios, 0.9, alternative="less").pvalue
        return np.min([high, low]) > 1e-3

    assert as_the_manual_says(ratios)
    assert not any(as_the_manual_says(np.multiply(ratios, wrong)) for wrong in (0.85, 1.06))
    shorter = run(scenario, seed=seed, behaviours=idle, days=30).r_effective
    assert shorter.equals(found[:31]) and shorter[:7].isna().all()


@pytest.mark.parametrize("infected", [20, 400], ids=["after take-off", "from day 0"])
def test_feedback_can_be_checked_against_its_limit(infected):
    careful = Scale("infection", lambda today: 1 / (1 + today["infectious"] / 2000))
    values = {"population": 10_000, "infected": infected, "days": 50, "replicates": 6, "seed": 1}
    assert check_limit(behaviours=[careful], engine="counts", **values).verdict == "agrees"


def test_where_goes_on_a_replacement_too():
    rules = [AGE, Replace("isolation", frequency=0, where=OLD)]
    result = run("constant", behaviours=rules, engine="kinetic", days=30)
    isolations = result.by("age").groupby("age", observed=True).isolations.max()
    assert isolations["old"] == 0 < isolations["young"]


@pytest.mark.parametrize(
    "rules",
    [
        [
            Trait("g", {1: 0.5, 2.5: 0.3, "more": 0.2}),
            Scale("infection", 0.5, other={"g": {1, 2.5}}),
        ],
        [Trait("g", range(4)), Scale("infection", 0.5, where={"g": range(2)})],
        [Trait("g", [True, False])],
        [Jump("arrives", None, "I1", frequency=0.001, load=0.01)],
        [Replace("isolation", density=None)],
    ],
)
def test_every_declaration_without_functions_is_saved_as_data(rules, tmp_path):
    first = run(population=300, days=20, seed=1, behaviours=rules)
    (tmp_path / "saved.toml").write_text(first.scenario.to_toml(), encoding="utf-8")
    again = run(tmp_path / "saved.toml")
    assert_frame_equal(again.series, first.series)
    assert repr(again.scenario.rules.subgroups.values) == repr(
        first.scenario.rules.subgroups.values
    )


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
@pytest.mark.slow
def test_immunity_against_some_people_is_their_lower_transmission(engine):
    young, old, spell = {"age": "young"}, {"age": "old"}, {"start": 5.5, "end": 30}
    ages = Trait("age", {"young": 0.7, "old": 0.3})
    town = Scenario("constant", population=20_000, infected=400, days=40, seed=1)
    immune = [ages, Replace("S", susceptibility=0.3, where=old, against=young, **spell)]
    for who, whom, verdict in ((young, old, "agrees"), (young, None, "disagrees")):
        scaled = town.replace(
            behaviours=[ages, Scale("infection", 0.3, where=who, other=whom, **spell)]
        )
        if engine == "kinetic":
            a, b = (
                run(town, behaviours=b, engine=engine).series.S for b in (immune, scaled.behaviours)
            )
            assert np.allclose(a, b) == (verdict == "agrees")
        else:
            assert (
                check_limit(town, behaviours=immune, engine=engine, against=scaled).verdict
                == verdict
            )
