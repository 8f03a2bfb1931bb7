"""Defaults that must give what their user meant."""

import numpy as np
import pandas as pd
import pytest

from mesa_viralsir import (
    Behaviour,
    Course,
    InputError,
    Jump,
    Note,
    Person,
    Replace,
    Result,
    Scale,
    Scenario,
    Seeds,
    Test,
    TimedBehaviour,
    Trait,
    Trigger,
    ViralSIR,
    analyse,
    compare,
    ensemble,
    fit,
    fit_growth,
    run,
    sweep,
    twins,
)
from mesa_viralsir.behaviours import (
    ContactTracing,
    FaceMasks,
    Groups,
    Isolation,
    MassTesting,
    RandomScreening,
    Screening,
    Symptoms,
    Vaccination,
)
from mesa_viralsir.results.curves import tabular_part

COVID = Scenario("uncontrolled", disease="covid-2020", population=400, infected=20, days=40, seed=1)
POLICIES = [Screening(2), RandomScreening(2), MassTesting(200, specificity=1)]


def kind(policy):
    return policy.kind


@pytest.mark.parametrize("policy", [*POLICIES, Screening(2, test=Test("pcr"))], ids=kind)
def test_with_real_loads_the_usual_test_finds_what_a_pcr_test_does(policy, tmp_path):
    (tmp_path / "a.toml").write_text(COVID.replace(behaviours=[policy]).to_toml())
    tests = run(tmp_path / "a.toml").tests
    assert tests.positive.equals(tests.load >= 3 / 12)
    assert tests.load.between(0.1, 0.24).any()


def test_a_limit_that_is_given_is_kept_and_a_person_s_own_test_follows_the_course():
    tests = run(COVID, behaviours=[Screening(2, limit_of_detection=0.1)]).tests
    assert tests.positive.equals(tests.load >= 0.1)
    model = ViralSIR(COVID)
    model.run_until(2)
    faint = [one for one in model.people("infected") if 1.3 < one.log10_load < 2.9]
    assert faint and not any(one.take_test() for one in faint)
    assert all(one.take_test(limit_of_detection=0.1) for one in faint)


@pytest.mark.parametrize("policy", POLICIES, ids=kind)
def test_positives_are_isolated_on_the_days_that_no_isolation_covers(policy):
    alone = run(COVID, behaviours=[policy]).series
    both = run(COVID, behaviours=[policy, Isolation(start=10, end=15)]).series
    assert both.loc[:9, alone.columns].equals(alone.loc[:9]) and alone.isolations[9] > 10
    assert both.isolating[15] > both.H1[15] + both.H2[15]
    assert both.H2[27:].max() > 0  # those isolated before day 10 have recovered by then


def test_a_course_outlasts_a_new_list_of_behaviours():
    town = Scenario("uncontrolled", r0=2.5, behaviours=[Course([(3, 9), (9, 0)])], population=200)
    masked = town.replace(behaviours=[FaceMasks(0)], seed=1, days=30)
    assert masked.r0 == pytest.approx(2.5)
    pair = twins(town.replace(seed=1, days=30), masked)
    assert not len(pair.spared) and not len(pair.harmed)
    assert town.replace(behaviours=[], disease=None).rules.course is None


@pytest.mark.parametrize("preset", ["uncontrolled", "classroom"])
def test_the_share_who_feel_ill_holds_for_a_short_illness(preset):
    values = {"population": 300, "days": 200, "death_rate": 0, "birth_rate": 0, "seed": 1}
    result = run(preset, disease="influenza-1978", behaviours=[Symptoms(1)], **values)
    assert len(result.cases) > 100 and result.cases.symptomatic.all()
    assert not any(one.symptomatic for one in result.model.people("recovered"))


def test_about_one_case_in_ten_is_severe_with_either_load():
    for disease in (None, "covid-2020"):
        summary = run("classroom", disease=disease, population=2000, days=250, seed=1).summary
        assert summary["severe_cases"] / summary["infections"] == pytest.approx(0.095, abs=0.025)


def test_a_load_in_the_wrong_units_is_refused():
    with pytest.raises(InputError, match="log10"):
        Test("rapid", lambda load: load >= 5)
    assert Test("placebo", lambda load: 0)(1, 12, 5) == 0


@pytest.mark.parametrize(
    ("town", "name"),
    [
        (Scenario("classroom", population=50, days=2), "testing_rate"),
        (COVID.replace(behaviours=[Symptoms(), Isolation()], days=2), "disease_death_rate"),
        (COVID.replace(days=2), "load_update_rate"),
    ],
)
def test_a_parameter_that_cannot_act_is_pointed_out_and_is_not_swept(town, name):
    with pytest.warns(Note, match=name):
        run(town, **{name: 0.3})
    with pytest.raises(InputError, match=name):
        sweep(town, vary={name: [0.2, 0.3]}, replicates=1)


def test_the_isolated_are_not_picked_where_that_would_miss_them():
    policies = [Groups(), Symptoms(), Isolation()]
    with pytest.raises(InputError, match="kept_apart"):
        COVID.replace(behaviours=[*policies, Scale("fall", 3, source="isolated")])
    young = Trigger("alarm", {"column": "isolated", "above": 5, "where": {"group": "young"}})
    model = ViralSIR(COVID, behaviours=[*policies, young])
    while not model.datacollector.model_vars["alarm"][-1]:
        assert sum(one.group == "young" for one in model.people("isolated")) <= 5
        model.step()
    assert sum(one.group == "young" for one in model.people("isolated")) > 5


@pytest.mark.parametrize("method", ["on_infection", "on_death", "step"])
def test_a_method_that_nothing_calls_is_pointed_out(method):
    own = type("Own", (Behaviour,), {method: lambda self, one: None})
    with pytest.warns(Note, match=method):
        run(population=20, days=1, behaviours=[own()])


def test_so_is_a_hook_on_a_person():
    own = type("Own", (Person,), {"on_infected": lambda self: None})
    with pytest.warns(Note, match="on_infected"):
        run(population=20, days=1, person_class=own)


def test_an_isolation_that_nothing_could_begin_is_refused():
    for behaviours in ([Isolation()], [Symptoms(), Isolation("positive")]):
        with pytest.raises(InputError, match="Screening"):
            run(COVID, behaviours=behaviours)
    run(COVID, days=1, behaviours=[Screening(participation=0), Isolation()])


def test_the_peak_leaves_out_the_isolated_however_they_are_isolated():
    papers = run(COVID, behaviours=[Screening(7)])
    timed = run(COVID, behaviours=[Screening(7), Isolation(days=60)], days=12)
    assert timed.series.at_large.tolist() == (papers.series.I1 + papers.series.I2)[:13].tolist()
    model = timed.model
    assert timed.summary["peak"] == timed.series.at_large.max()
    assert (
        model.count("infectious") < model.count("I1", "I2") == model.count("infectious", "I1", "I2")
    )
    assert {*model.people("infectious")} == {p for p in model.people() if p.is_in("infectious")}


def test_a_result_stays_as_it_was_while_its_model_runs_on():
    model = ViralSIR(COVID, behaviours=[Symptoms(), Screening(9), Isolation()])
    model.run_until(10)
    read_at_once, read_later = Result.of(model), Result.of(model)
    tables = read_at_once.cases, read_at_once.tests, read_at_once.tree.cases
    model.run_until(30)
    later = read_later.cases, read_later.tests, read_later.tree.cases
    assert all(one.equals(other) for one, other in zip(tables, later, strict=True))
    assert len(Result.of(model).cases) > len(read_later.cases)


def test_a_value_that_people_get_in_the_run_has_no_attack_rate():
    result = run(COVID, behaviours=[Symptoms(), Vaccination(10, efficacy=0.2)])
    rates = result.attack_rates("vaccinated")
    assert rates.attack_rate.isna().all() and rates.cases.sum() == len(result.cases)
    with pytest.raises(InputError, match=r"cases\.symptomatic"):
        result.attack_rates("symptomatic")
    assert len(result.plot(by="symptomatic").axes) == 1


def test_the_curve_beside_a_course_says_what_it_leaves_out():
    part, caveat = tabular_part(COVID.replace(preset="viral-load"))
    assert caveat == "without isolation" and part.rules.course


def test_the_growth_rate_is_that_of_the_run_where_many_start_immune():
    town = Scenario("classroom", population=10**8, seeds=[Seeds(7 * 10**7, "R")], infected=1000)
    cases = run(town, engine="kinetic", days=80).new_cases
    assert analyse(town)["growth_rate"] == pytest.approx(np.log(cases[80] / cases[79]), abs=2e-3)


def test_growth_is_not_read_from_a_course_whose_speed_is_changed():
    with pytest.raises(InputError, match="speed"):
        fit_growth([20, 25, 30, 35] * 5, COVID.replace(behaviours=[Scale("fall", 2)]))


class StayHome(Behaviour):
    def on_infected(self, person):
        if person.model.now and person.luck("stays").random() < 0.5:
            person.isolate(days=8)


def test_those_isolated_by_hand_are_out_of_the_peak_and_of_its_parts():
    model, counted = ViralSIR(COVID, behaviours=[Groups(), StayHome()]), []
    while model.running:
        model.step()
        counted.append((model.count("infectious"), model.count("isolated")))
    result = Result.of(model)
    assert result.series[["at_large", "isolating"]][1:].to_numpy().tolist() == [*map(list, counted)]
    assert result.summary["peak"] == max(counted)[0] < (result.series.I1 + result.series.I2).max()
    assert result.by("group").groupby("day").at_large.sum().tolist() == [*result.series.at_large]


def test_an_ensemble_counts_them_though_some_runs_have_none():
    many = ensemble(COVID, infected=1, days=8, behaviours=[StayHome()], replicates=12, workers=1)
    most = many.series.groupby("replicate")[["isolating", "at_large"]].max()
    assert most.isolating.min() == 0 < most.isolating.max()
    assert most.at_large.tolist() == many.runs.peak.tolist()


def test_tracing_that_nothing_begins_is_pointed_out_and_has_no_last_count_as_an_outcome():
    with pytest.warns(Note, match="Tracing"):
        assert "quarantined" not in run(COVID, days=2, behaviours=[ContactTracing()]).summary


def test_effective_r_is_estimated_during_the_rise_under_a_course():
    result = run(
        "classroom", disease="covid-2020", population=20_000, infected=200, days=25, seed=1
    )
    early = result.r_effective[14:21]
    assert result.r_effective.attrs["from"] == "cases"
    susceptible = result.series.S[10:17].mean() / 20_000
    assert early.notna().all() and early.mean() == pytest.approx(2.5 * susceptible, rel=0.1)


def test_cases_from_a_late_supply_begin_their_course_in_the_equations():
    def infections(start):
        arrive = Jump("arrive", "S", "I1", per_day=50, start=start, end=start + 3)
        values = {"population": 10**6, "infected": 0, "days": start + 40, "birth_rate": 0}
        return run(COVID, behaviours=[arrive], engine="kinetic", death_rate=0, **values).summary

    steady = Jump("arrive", "S", "I1", frequency=50e-6, end=3)
    values = {"population": 10**6, "infected": 0, "days": 40.0, "birth_rate": 0, "death_rate": 0}
    spread_out = run(COVID, behaviours=[steady], engine="kinetic", **values).summary["infections"]
    late = infections(10)["infections"]
    assert late == pytest.approx(infections(0)["infections"], rel=1e-6)
    assert late == pytest.approx(spread_out * np.exp(analyse(COVID)["growth_rate"] / 2), rel=0.02)


@pytest.mark.parametrize("pair", [(True, False), ("TRUE", "FALSE"), ("yes", "no"), (1, 0)])
def test_a_column_that_says_no_is_false_in_a_condition(pair):
    people = pd.DataFrame({"id": range(400), "masked": [*pair] * 200})
    masks = Scale("susceptibility", lambda masked: 0 if masked else 1)
    model = run(COVID, people=people, behaviours=[masks]).model
    infected = [one for one in model.people() if one.infector]
    assert len(infected) > 20 and not any(one.masked for one in infected)
    assert sum(bool(one.masked) for one in model.people()[:400]) == 200


def test_a_course_cannot_read_what_comes_after_it_or_be_fitted_while_that_changes():
    by_symptoms = Course([(3, lambda symptomatic: 9 if symptomatic else 6), (8, 3)])
    with pytest.raises(InputError, match="before any symptoms"):
        Scenario(behaviours=[by_symptoms, Symptoms()])
    by_vaccine = Course([(3, lambda vaccinated: 6 if vaccinated else 9), (8, 3)])
    with pytest.raises(InputError, match="vaccinated"):
        fit_growth([20, 25, 30, 35] * 5, Scenario(behaviours=[by_vaccine, Vaccination()]))


def test_a_named_disease_reads_ct_on_its_own_scale():
    person = ViralSIR(disease="covid-2020-jumps", population=20).person(1)
    person.viral_load = 0.5
    assert person.ct == pytest.approx(48.6 - 35.9 / 2)


def test_a_sweep_says_when_a_value_changed_nothing():
    town = COVID.replace(behaviours=[MassTesting(50), Isolation(days=5)], days=10)
    vary = {"mass-testing.isolation_days": [1, 14], "isolation.days": [1, 14]}
    with pytest.warns(Note, match="isolation_days changed no outcome") as notes:
        sweep(town, vary=vary, workers=1)
    assert len(notes) == 1


def test_a_week_s_positives_are_spread_over_its_days():
    town = Scenario("uncontrolled", r0=3, population=10**6, infected=500, days=70)
    true = run(town, engine="kinetic").series[1:]
    weeks = ((true.I1 + true.I2) / 10).groupby((true.day + 6) // 7).sum().round()
    survey = pd.DataFrame({"week": weeks.index, "positive": weeks.to_numpy(), "tests": 700_000})
    options = {"tested": "tests", "free": ["r0"], "chance": False, "starts": 1, "intervals": None}
    found = fit(town, survey, observe={"positive": "infectious"}, day="week", **options)
    assert found.estimates.estimate["r0"] == pytest.approx(3, abs=0.01)


def test_a_line_list_of_all_ages_is_not_taken_for_one():
    town = Scenario(behaviours=[Trait("age", ["young", "old"])])
    cases = pd.DataFrame({"day": [1, 2, 2, 3], "Age": ["young", "old"] * 2})
    with pytest.raises(InputError, match="--where age=old"):
        fit(town, cases, observe={"n": "new infections where age=old"}, free=["r0"], line_list=True)


def test_a_number_is_not_taken_for_the_cause_of_an_isolation():
    with pytest.raises(InputError, match="days=5"):
        ViralSIR(COVID).person(1).isolate(5)


def test_what_a_default_brings_along_is_pointed_out():
    with pytest.warns(Note, match="brings an R0"):
        Scenario(disease="covid-2020", contact_rate=0.5)
    with pytest.warns(Note, match="beside your Isolation"):
        run(population=50, days=1, behaviours=[Symptoms(), Isolation()])


def test_the_role_s_own_column_leaves_out_the_isolated_too():
    later = Replace("I2", infectiousness=0, start=20)
    series = run(COVID, behaviours=[later, Symptoms(), Isolation()]).series
    assert series.infectious.equals(series.at_large)
    assert series.infectious[10] < series.I1[10] + series.I2[10]


def test_effective_r_is_given_for_a_course_too_long_for_equations():
    chronic = Course([(2, 9), (5, 4), (30_000, 4)], {"form": "threshold", "above": 6})
    values = {"transmission_probability": 0.3, "population": 100, "days": 10, "seed": 1}
    result = run("uncontrolled", behaviours=[chronic, Symptoms()], **values)
    assert len(result.r_effective) == 11


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_a_group_s_total_is_an_outcome(engine):
    summary = run(population=500, days=30, behaviours=[Groups()], engine=engine, seed=1).summary
    parts = summary["infections_young"], summary["infections_old"]
    assert min(parts) > 0 and sum(parts) == pytest.approx(summary["infections"])


@pytest.mark.parametrize("delay", [0, 0.5, 1])
@pytest.mark.parametrize("days", [1, 4])
def test_so_many_days_apart_are_in_so_many_rows(days, delay):
    everyone = MassTesting(50, specificity=0, delay=delay, start=2, end=3)
    values = {"population": 50, "infected": 0, "days": 9, "birth_rate": 0, "death_rate": 0}
    result = run("uncontrolled", behaviours=[everyone, Isolation(days=days)], seed=1, **values)
    assert result.series.isolating.sum() == result.summary["days_apart"] == 50 * days


def test_nobody_who_is_watched_isolates_twice_for_one_illness():
    policies = [Symptoms(), Isolation(days=5), ContactTracing(1, then="watch")]
    values = {"disease": "covid-2020", "population": 500, "infected": 20, "days": 150, "seed": 1}
    result = run("uncontrolled", behaviours=policies, **values)
    assert result.summary["isolations"] == result.cases.onset.count() > 100


def test_a_rule_for_the_isolated_stands_if_the_paper_s_isolation_is_ever_on():
    rules = [Symptoms(), Isolation(), Jump("discharged", "isolated", "R", frequency=1)]
    ended = [{"day": 10, "isolation": "none"}]
    with pytest.warns(Note, match="beside your Isolation"):
        result = run("constant", population=500, days=20, behaviours=rules, changes=ended, seed=1)
    assert result.summary["discharged"] > 0


@pytest.mark.parametrize("engine", ["counts", "kinetic"])
@pytest.mark.parametrize("start", [0, 0.75])
def test_the_days_apart_begin_with_the_morning_s_tests(engine, start):
    """Each morning 5,000 are positive in error, and then stay apart for a mean of 4 days."""
    testing = MassTesting(500_000, delay=0, isolation_days=4, start=start)
    values = {"population": 1e6, "infected": 0, "days": 30, "seed": 1, "engine": engine}
    wanted = 5000 * 4 * (1 - np.exp(-(30 - np.arange(start, 30)) / 4)).sum()
    found = run("uncontrolled", behaviours=[testing], **values).summary["days_apart"]
    assert found == pytest.approx(wanted, rel=0.015)  # the rows alone are 12% and 6% off


def test_the_ill_can_be_removed_as_they_fall_ill():
    model = ViralSIR("uncontrolled", population=400, days=60, behaviours=[Symptoms()], rng=1)
    model.on("symptoms", lambda person: person.remove())
    model.run_model()
    assert Result.of(model).summary["left"] > 50


def test_a_timed_behaviour_reacts_only_in_its_window():
    class Watching(TimedBehaviour):
        def setup(self, model):
            self.days, self.times, self.always = [], [], []
            model.on("day", self.each_day)

        def each_day(self, model):
            self.always.append(model.day)

        def on_day(self, model):
            self.days.append(model.day)

        def on_infected(self, person):
            self.times.append(person.model.now)

    model = run(population=500, days=12, behaviours=[Watching(start=5, end=8)], seed=1).model
    (own,) = model.behaviours
    assert (own.days, own.always) == ([5, 6, 7], [*range(12)])
    assert 5 <= min(own.times) < max(own.times) < 8


def test_the_equations_of_a_course_give_attack_rates():
    values = {"disease": "covid-2020", "population": 1e5, "infected": 500, "days": 150}
    result = run("uncontrolled", behaviours=[Trait("side", ["a", "b"])], engine="kinetic", **values)
    wanted = (result.summary["infections"] + 500) / 1e5
    assert result.attack_rates("side").attack_rate.tolist() == pytest.approx(
        [wanted] * 2, abs=0.005
    )


def test_a_comparison_counts_the_tests_of_the_one_world_that_has_any():
    town = Scenario("uncontrolled", population=100, days=7, replicates=3, seed=1)
    table = compare(ensemble(town), ensemble(town, behaviours=[MassTesting(10)]))
    assert table.difference["tests"] == 70


def test_all_who_are_severely_ill_feel_ill():
    result = run("classroom", population=1000, behaviours=[Symptoms(0.3)], seed=1)
    events = result.model.events()
    severe = result.cases.person.isin(events.person[events.compartment == "Severe"])
    assert severe.sum() > 50 and result.cases.symptomatic[severe].all()
    assert result.cases.symptomatic[~severe].mean() == pytest.approx(0.3, abs=0.07)


def test_no_days_of_isolation_are_no_isolation():
    town = Scenario("uncontrolled", population=300, days=30, behaviours=[Symptoms()], seed=1)
    none = run(town, behaviours=[Symptoms(), Isolation(days=0)]).summary
    assert none == {name: run(town).summary[name] for name in none}


def test_a_limit_that_is_left_alone_prints_as_both_of_its_values():
    assert all("0.25 with a Course" in repr(one) for one in (Test(), Screening(), MassTesting()))


def test_a_run_in_which_nobody_was_tested_counts_in_the_mean():
    class TestIfIll(Behaviour):
        def on_symptoms(self, person):
            person.take_test()

    values = {"population": 100, "infected": 1, "days": 20, "r0": 1, "seed": 1, "workers": 1}
    many = ensemble(
        "uncontrolled", behaviours=[Symptoms(0.3), TestIfIll()], replicates=12, **values
    )
    assert many.runs.tests.min() == 0 < many.summary["tests"] == many.runs.tests.sum() / 12


def test_an_isolation_that_is_renewed_is_told_in_order():
    model = ViralSIR("uncontrolled", population=10, infected=0, rng=1)
    for _ in range(2):
        model.person(1).isolate(days=5)
        model.run_for(5)
    told = [line.split(": ")[1].split()[0] for line in model.person(1).story()]
    assert told == ["isolated", "left"] * 2
