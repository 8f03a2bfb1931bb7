"""A reproduction number is true of the run, or absent with the reason."""

import numpy as np
import pytest

from mesa_viralsir import (
    Compartment,
    Contact,
    Gamma,
    Jump,
    Mixing,
    Note,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    analyse,
    run,
)
from tests.transitions.towns import CLOSED, quiet

pytestmark = quiet


def numbers(*behaviours, **values):
    return analyse("uncontrolled", behaviours=behaviours, **values)


def test_a_matrix_follows_the_people_to_where_they_settle():
    home = Trait("home", {"village": 0.6, "town": 0.4})
    moves = Jump("moves", "*", frequency=0.01, where={"home": "village"}, becomes={"home": "town"})
    found = numbers(home, moves, Mixing("home", np.eye(2)), r0=0.8, **CLOSED)
    assert found["r_control"] == pytest.approx(0.8, rel=1e-4)


@pytest.mark.parametrize("seeded", [5000, 2000])
def test_those_born_immune_are_not_counted_twice(seeded):
    rules = [Compartment("V"), Replace("birth", probability=0.5)]
    rules += [Jump("born immune", None, "V", frequency=0.0005)]
    values = {"birth_rate": 0.001, "death_rate": 0.001, "seeds": [Seeds(seeded, "V")]}
    assert numbers(*rules, r0=3, infected=1, **values)["r_control"] == pytest.approx(1.5)


def test_infection_through_a_density_is_that_through_contacts():
    caught = Jump("caught", "S", "I1", frequency=0.3, density="infectious", load=0.01)
    found = numbers(Remove("infection"), caught, **CLOSED)
    by_contact = numbers(transmission_probability=0.3, **CLOSED)
    assert found["overall_r0"] == pytest.approx(4.5)
    assert found["r0"] is None
    for name in ("r_control", "extinction_probability"):
        assert found[name] == pytest.approx(by_contact[name])


def test_nurses_who_find_cases_lower_r_control():
    finds = Contact("finds", source="N", meets="infectious", target="H2", frequency=50, load=0.1)
    values = {"r0": 3, "infected": 10, "seeds": [Seeds(100, "N")]} | CLOSED
    found = numbers(Compartment("N"), finds, **values)
    # Each case is found at the rate 50 × 100 / 10,000, among 99% who are susceptible.
    same = analyse("constant", testing_rate=0.5, detection_probability=1, r0=3, **CLOSED)
    assert found["r_control"] == pytest.approx(0.99 * same["r_control"], rel=2e-3)
    result = run("uncontrolled", behaviours=[Compartment("N"), finds], engine="kinetic", **values)
    assert result.r_effective.max() < 1 and found["r_initial"] == pytest.approx(2.97, rel=1e-4)


def test_a_case_who_relapses_goes_on_infecting():
    relapse = [Jump("relapse", "R", "I1", frequency=0.1, load=0.01), Compartment("Cured")]
    relapse += [Jump("cured", "R", "Cured", frequency=0.1)]
    assert numbers(*relapse, r0=0.8, **CLOSED)["r_control"] == pytest.approx(1.6)
    imports = Jump("imported", ["S", "R"], "I1", frequency=1e-4, load=0.01)
    assert numbers(imports, r0=0.8, **CLOSED)["r_control"] == pytest.approx(0.8)


@pytest.mark.parametrize("frequency", [0.06, 0.075])
def test_r_is_above_1_just_where_cases_grow_through_carriers(frequency):
    rules = [Remove("infection"), Compartment("C"), Jump("washes", "C", "S", frequency=1)]
    rules += [Contact("soils", source="infectious", meets="S", target="C", frequency=1, load=0)]
    rules += [Contact("passes", source="C", meets="S", target="I1", frequency=frequency, load=0)]
    town = Scenario("uncontrolled", behaviours=rules, population=1e9, days=200, **CLOSED)
    cases = run(town, engine="kinetic").series.I1
    assert (analyse(town)["r_control"] > 1) == (cases[200] > cases[100]) == (frequency > 1 / 15)


FOUND = Jump("found", "infectious", "isolated", per_day=lambda today: 0.3 * today["infectious"])


def test_a_supply_that_acts_on_cases_leaves_no_number_but_r0():
    found = numbers(FOUND, r0=3)
    assert found["r_control"] is found["extinction_probability"] is None
    assert found["r0"] == pytest.approx(3) and "'found' is a daily supply" in found["notes"][0]
    town = Scenario("uncontrolled", behaviours=[FOUND], r0=3, infected=1000, days=15, seed=1)
    with pytest.warns(Note, match="missing on some days.*'found'"):
        assert run(town, engine="kinetic").r_effective.isna().all()
    estimate = run(town).r_effective
    assert estimate.attrs["from"] == "cases" and 0 < estimate.max() < 1


def test_infection_by_a_function_of_today_leaves_no_number():
    caught = Jump("caught", "S", "I1", frequency=lambda today: today["infectious"] / 1e5, load=0.1)
    assert numbers(Remove("infection"), caught)["overall_r0"] is None
    assert Scenario(behaviours=[caught]).overall_r0 is None


def test_a_note_says_when_the_start_is_on_the_other_side_of_1():
    found = numbers(seeds=[Seeds(9000, "R"), Seeds(1)])
    assert found["r_control"] == pytest.approx(4) and "at first cases fall" in found["notes"][0]


def test_there_is_no_r0_where_cases_end_only_by_way_of_isolation():
    rules = [Compartment("C", infected=True, isolated=True), Jump("out", "C", "R", frequency=1)]
    rules += [Replace("fall", target=("C", "R"))]
    found = numbers(*rules)
    assert found["r0_equilibrium"] is None and "only by way of an isolated" in found["notes"][0]
    assert found["r_control"] == pytest.approx(4, rel=1e-4)
    assert analyse("uncontrolled", behaviours=rules, overall_r0=2, **CLOSED)[
        "r_control"
    ] == pytest.approx(2)


def test_seeds_who_can_infect_nobody_leave_r0_as_it_is():
    found = analyse("constant", infected=0, seeds=[Seeds(10, "H1")])
    assert (found["r0"], found["r_control"]) == pytest.approx((4.295, 1.778), rel=1e-3)
    assert found["extinction_probability"] == pytest.approx(1)


def test_a_note_gives_r0_among_the_people_whom_ageing_leaves():
    rules = [Trait("age", ["young", "old"]), Replace("S", susceptibility=0, where={"age": "young"})]
    rules += [Jump("ages", "*", frequency=0.01, where={"age": "young"}, becomes={"age": "old"})]
    found = numbers(*rules, r0=1.8, **CLOSED)
    assert (
        found["overall_r0"] == pytest.approx(0.9) and "moved them, it is 1.8." in found["notes"][0]
    )
    assert "moved them, it is 4." in numbers(*rules, overall_r0=2, **CLOSED)["notes"][0]


def test_a_variant_that_few_have_does_not_set_the_effective_r():
    wild, new = {"strain": "wild"}, {"strain": "new"}
    rules = [Trait("strain", {"wild": 1, "new": 0}, inherited=True)]
    rules += [Jump("mutates", "I1", frequency=1e-5, where=wild, becomes=new)]
    rules += [Scale("infection", 3, where=new)]
    town = Scenario("uncontrolled", behaviours=rules, r0=0.5, population=1e9, days=300, **CLOSED)
    result = run(town, engine="kinetic", infected=1000)
    for day, r in ((30, 0.5), (299, 1.5)):
        assert result.r_effective[day] == pytest.approx(r, rel=0.02)
        assert (result.new_cases[day + 1] > result.new_cases[day]) == (r > 1)
    found = analyse(town)
    assert (
        found["overall_r0"] == pytest.approx(1.5) and "as they are, it is 0.5." in found["notes"][0]
    )


def test_cases_who_infect_nobody_do_not_dilute_the_effective_r():
    rules = [Trait("age", ["young", "old"])]
    rules += [Replace("infectious", infectiousness=0, where={"age": "old"})]
    result = run("uncontrolled", behaviours=rules, r0=3, engine="kinetic", days=1, **CLOSED)
    assert result.r_effective[0] == pytest.approx(1.5, rel=2e-3)


@pytest.mark.parametrize("compartment", ["R", "I1"])
def test_seeds_of_one_group_leave_r0_as_it_is(compartment):
    matrix = [[2, 0.3], [0.7, 1]]
    rules = [Trait("age", {"young": 0.7, "old": 0.3}), Mixing("age", matrix)]
    seeds = [Seeds(10), Seeds(2900, compartment, where={"age": "old"})]
    found = numbers(*rules, seeds=seeds, transmission_probability=0.2, **CLOSED)
    assert found["r0"] == pytest.approx(3 * np.linalg.eigvals(matrix).max())


ONE_CASE = {"r0": 3, "birth_rate": 0, "death_rate": 0, "infected": 1}


@pytest.mark.parametrize("many", [{"seeds": [Seeds(8000, "H2")]}, {"infected": 8000}])
def test_many_first_cases_are_not_counted_among_the_susceptible(many):
    found = analyse("uncontrolled", **ONE_CASE | many)
    assert found["r0"] == pytest.approx(3) and found["extinction_probability"] == 1
    assert found["r_initial"] == pytest.approx(3 * 0.21, abs=0.001)  # 1% count as susceptible
    assert "so at first cases fall" in found["notes"][0]


def test_immune_seeds_in_one_group_are_not_taken_for_a_rule_that_moves_people():
    ages = [Trait("age", ["young", "old"]), Scale("infection", 2, other={"age": "old"})]
    seeds = [Seeds(4000, "R", where={"age": "old"})]
    found = analyse("uncontrolled", **ONE_CASE, seeds=seeds, behaviours=ages)
    assert found["overall_r0"] == pytest.approx(4.5) and not any(
        "R0 =" in one for one in found["notes"]
    )


def test_r0_is_not_for_people_who_have_yet_to_come():
    ages = [Trait("age", {"young": 1, "old": 0}), Scale("infection", 0, other={"age": "young"})]
    ages += [Jump("ages", "*", frequency=0.01, where={"age": "young"}, becomes={"age": "old"})]
    found = analyse("uncontrolled", **ONE_CASE, behaviours=ages)
    assert (found["overall_r0"], found["r0_equilibrium"]) == pytest.approx((0, 3))


def test_carriers_for_life_make_r0_endless():
    carriers = [Compartment("A", infectiousness=0.01), Jump("stays", "I1", "A", frequency=0.001)]
    assert analyse("uncontrolled", **ONE_CASE, behaviours=carriers)["overall_r0"] == float("inf")


SIR = [
    Remove("rise"),
    Jump("ends", "I1", "R", frequency=0.25),
    Replace("infection", probability=0.125),
]
DOSE = {"source": "I1", "meets": "S", "frequency": 0.4}
SHED = [Compartment("W"), Jump("shed", "S", "W", frequency=lambda today: today["I1"] / 1e4)]
ONSET_BY_LOAD = Jump("onset", "S", "I1", frequency=1, probability=lambda v: v)


@pytest.mark.parametrize(
    ("route", "reason"),
    [
        ([Contact("dose", **DOSE, target="S", load=1), ONSET_BY_LOAD], "by a load"),
        ([Replace("ends", target="S", load=1), ONSET_BY_LOAD], "by a load"),
        ([Jump("relapse", "R", "I1", per_day=1000)], "daily supply"),
        ([*SHED, Jump("onset", "W", "I1", frequency=1)], "function of today"),
        ([*SHED, Jump("caught", "S", "I1", frequency=1, density="W")], "function of today"),
    ],
)
def test_a_route_that_the_method_cannot_follow_leaves_no_number(route, reason):
    found = numbers(*SIR, *route, **CLOSED)
    assert found["overall_r0"] is found["r_control"] is None and reason in " ".join(found["notes"])


def test_the_effective_r_keeps_a_route_through_a_trait():
    route = [Trait("exposed", {"no": 1, "yes": 0})]
    route += [Contact("dose", **DOSE, target="S", load=0, becomes={"exposed": "yes"})]
    route += [Jump("onset", "S", "I1", frequency=1, where={"exposed": "yes"})]
    town = Scenario("uncontrolled", behaviours=SIR + route, population=10**7, days=10, **CLOSED)
    assert run(town, engine="kinetic").r_effective.to_numpy() == pytest.approx(2.1, abs=0.01)


def test_a_variant_that_nobody_has_yet_does_not_raise_the_effective_r():
    mutation = [Trait("strain", {"a": 1, "b": 0}, inherited=True)]
    mutation += [Jump("mutates", "I1", frequency=0.05, becomes={"strain": "b"})]
    mutation += [Scale("infection", 6, where={"strain": "b"})]
    town = Scenario("uncontrolled", behaviours=SIR + mutation, population=10**7, days=2, **CLOSED)
    assert run(town, engine="kinetic").r_effective[0] == pytest.approx(0.125 / 0.3, rel=1e-3)


def test_a_relapse_counts_though_its_rule_also_picks_people_whom_it_can_never_infect():
    def r_control(source):
        relapse = Jump("relapse", source, "I1", wait=Gamma(3, 2), probability=lambda v: v > 0.37)
        return analyse("constant", behaviours=[relapse])["r_control"]

    assert r_control(["S", "R"]) == pytest.approx(r_control("R"))
    assert r_control("R") > 1.05 * analyse("constant")["r_control"]
