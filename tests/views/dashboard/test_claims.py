"""What each chapter of the tour says, over many seeds. Bounds leave four standard errors."""

import numpy as np
import pytest

from mesa_viralsir import Scenario, Seeds, analyse, ensemble, run, twins
from mesa_viralsir.scenarios.variables import at_point
from mesa_viralsir.views.dashboard.live.futures import outcomes
from mesa_viralsir.views.dashboard.scenario.draft import Draft, without_measures
from mesa_viralsir.views.dashboard.tour.chapters import Tour

pytestmark = pytest.mark.slow
TOWN = Scenario("classroom", population=1000, seed=1)
TOUR = Tour(TOWN)


def scenario(name, **values):
    return TOUR.find(name).scenario.replace(**values)


def many(scenario, runs):
    return ensemble(scenario, replicates=runs, workers=1)


def is_between(values, low, high):
    error = 4 * np.std(values) / np.sqrt(len(values))
    return low < np.mean(values) - error and np.mean(values) + error < high


def most_beds(runs):
    return (runs.series.Severe + runs.series.Ward).groupby(runs.series.replicate).max()


def test_a_load_starts_tiny_peaks_in_a_few_days_and_fades():
    people = run(scenario("load", population=2000, infected=2000, contact_rate=0)).model.people()
    courses = [one.history.to_frame() for one in people]
    assert is_between([one.time[one.load.idxmax()] for one in courses], 2, 4)
    assert is_between([one.time[one.load.idxmax()] < 1 for one in courses], 0.25, 0.42)
    assert all(one.load.iloc[0] == 0.01 and one.load.max() > 0.4 for one in courses if len(one) > 1)
    recoveries = [(one, one[one.compartment == "R"]) for one in courses]
    assert all(late.load.max() < one.load.max() for one, late in recoveries if len(late))


def test_a_case_is_infectious_for_a_week_and_infects_about_3():
    p = scenario("few").parameters
    assert p.contact_rate == 2 and round(1 / p.transmission_probability) == 5
    assert p.infectious_days() == pytest.approx(7, abs=0.5)
    assert analyse(scenario("few"))["r0"] == pytest.approx(3, abs=0.3)
    ward = run(scenario("few", population=1000, infected=1000, days=90, contact_rate=0)).model
    days = ward.events().query("compartment == 'R'").time
    assert is_between(days * p.contact_rate * p.transmission_probability, 2.5, 3.7)


def test_about_one_village_in_five_escapes():
    assert analyse(scenario("chance"))["extinction_probability"] == pytest.approx(0.2, abs=0.02)
    assert is_between(many(scenario("chance", days=30), 400).runs.died_out, 0.08, 1 / 3)


def test_about_nineteen_in_twenty_of_the_town_catch_it():
    assert is_between((many(scenario("town"), 30).runs.infections + 10) / 1000, 0.93, 0.97)


def test_with_half_the_meetings_there_are_usually_enough_beds_and_far_fewer_die():
    half, usual = many(scenario("beds"), 80), many(scenario("beds", contact_rate=2, days=80), 40)
    assert is_between(usual.runs.severe_cases / (usual.runs.infections + 10), 0.08, 0.12)
    assert is_between(most_beds(usual), 33, 47) and is_between(most_beds(half) <= 20, 0.5, 2)
    assert is_between(half.runs.infections, 400, usual.runs.infections.mean())
    assert is_between(half.runs.disease_deaths, 0, usual.runs.disease_deaths.mean() / 2)
    assert is_between(half.runs.peak_day, usual.runs.peak_day.mean(), 180)


def test_two_in_three_immune_stop_cases_from_multiplying_and_shield_the_rest():
    def with_share(share):
        return scenario("herd", seeds=[Seeds(round(400 * share), "V")])

    growth = [analyse(with_share(share))["r_initial"] for share in (1 / 3, 2 / 3, 0.8)]
    assert growth[0] > 1.8 and growth[1] == pytest.approx(1, abs=0.1) and growth[2] < 0.7
    assert is_between(many(with_share(2 / 3), 60).runs.infections / 130, 0, 0.3)
    assert is_between(many(with_share(0.3), 60).runs.infections / 277, 0.5, 1)


@pytest.mark.parametrize(
    ("values", "low", "high"),
    [({}, 0.4, 0.5), ({"every": 0.1}, 0.35, 0.46), ({"limit_of_detection": 0.3}, 0, 0.15)],
)
def test_a_test_misses_the_cases_whose_load_stays_low(values, low, high):
    town = scenario("tests", population=4000, infected=4000, contact_rate=0, days=40)
    found = run(at_point(town, {f"screening.{name}": one for name, one in values.items()}))
    assert is_between(np.arange(4000) >= found.summary["isolations"], low, high)


def test_tests_spare_people_who_never_meet_anyone_who_tests_positive():
    for seed in range(8):
        tested = scenario("twins", seed=seed)
        pair = twins(without_measures(tested), tested)
        chains = [pair.story(person).why for person in pair.spared]
        assert len(pair.spared) > 50 + len(pair.harmed)
        assert sum("had not caught it" in chain[0] for chain in chains) > 10
        assert np.mean([any("(screening)" in line for line in chain) for chain in chains]) > 0.9


def test_the_second_five_days_at_home_save_few_and_cost_many():
    none, five, ten = (
        many(
            at_point(scenario("home", population=1000, infected=20), {"isolation.days": days}), 30
        ).runs
        for days in (0, 5, 10)
    )
    first, second = none.infections - five.infections, five.infections - ten.infections
    assert is_between(first - 3 * second, 0, np.inf) and is_between(ten.infections, 200, 1000)
    assert is_between(ten.days_apart - 1.4 * five.days_apart, 0, np.inf)


def test_the_challenge_is_met_most_cheaply_by_testing_and_never_by_tracing_alone():
    chapter = TOUR.find("challenge")

    def cost(meetings, tested, traced):
        names = ("contact_rate", "screening.participation", "contact-tracing.coverage")
        plan = at_point(chapter.scenario, dict(zip(names, (meetings, tested, traced), strict=True)))
        futures = [*filter(None, outcomes(plan, 20, usual_contacts=2))]
        if sum(one["severe"].max() <= 10 for one in futures) < 18:
            return np.inf
        prices = chapter.shown["prices"].items()
        return np.mean([sum(one["costs"][n] * p for n, p in prices) for one in futures])

    assert cost(2, 0, 1) == cost(1.2, 0, 0) == np.inf
    # No plan of meeting less that could pass costs less than its meetings.
    assert cost(1.8, 1, 0.5) < 2 * (2 - 1.2) * 490 * 90 < cost(0.8, 0, 0) < np.inf


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("add", kind) for kind in ("fewer-meetings", "face-masks", "isolation")),
        ("isolation", "constant"),
        ("isolation", "viral-load"),
        *(("add", kind) for kind in ("vaccination", "screening", "contact-tracing", "lockdown")),
    ],
)
@pytest.mark.parametrize("day", [0, 15])
@pytest.mark.filterwarnings("ignore:Tracing begins when")
def test_no_ready_made_what_if_raises_the_expected_deaths(name, value, day):
    changed = Draft(TOWN, TOWN).edited(name, value, day)[0].scenario
    if value in ("screening", "contact-tracing", "isolation"):  # which have no equations
        usual, other = (many(one, 20).runs.disease_deaths for one in (TOWN, changed))
        assert (other == usual).all() or is_between(other - usual, -np.inf, 0)
    else:
        usual, other = (run(one, engine="kinetic").summary for one in (TOWN, changed))
        assert other["disease_deaths"] < usual["disease_deaths"]
