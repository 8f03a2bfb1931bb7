"""The reference simulator against right answers that come from none of our engines."""

import ast
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_viralsir import (
    Compartment,
    Contact,
    Gamma,
    Households,
    Jump,
    Mixing,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    Trigger,
)
from mesa_viralsir.behaviours import ContactTracing, Latent, Screening, Travel, Vaccination
from validation.exact_laws import TEN_PEOPLE, final_size_law
from validation.reference import Reference

pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
AGE, OLD = Trait("age", ["young", "old"]), {"age": "old"}
STILL = {"birth_rate": 0, "death_rate": 0, "load_update_rate": 0, "disease_death_rate": 0}


def still(*behaviours, **values):
    """Nothing happens in it but what is asked for."""
    values = STILL | {"population": 20, "infected": 0, "days": 4, "contact_rate": 0} | values
    return Reference(Scenario("uncontrolled", behaviours=behaviours, **values))


def assert_mean(reference, read, expected, runs=150):
    seen = [read(reference.run(seed)) for seed in range(runs)]
    assert abs(np.mean(seen) - expected) < 4 * stats.sem(seen) < 0.3 * expected


def column(reference, name):
    return [row[name] for row in reference.run(1)]


def test_it_shares_no_code_with_the_translation(root):
    plain = ("compartments", "declaration", "edits", "formula", "jumps", "paper", "traits")
    plain += ("course", "distributions", "testing", "variables")
    allowed = {f"mesa_viralsir.model.{name}" for name in plain}
    for path in (root / "validation" / "reference").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [one.name for one in node.names] if isinstance(node, ast.Import) else []
            for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                ours = name.startswith(("mesa_viralsir", "macro", "validation"))
                assert not ours or name in allowed or name.startswith("validation.reference"), path


def test_it_asks_a_scenario_for_plain_data_alone():
    behaviours = [Latent(1, 2), Vaccination(2), Screening(every=1), ContactTracing()]
    scenario = Scenario("constant", population=20, days=5, behaviours=behaviours)
    plain = ("standings", "parameters", "population", "days", "behaviours", "all_seeds")
    bare = type("Bare", (), {n: getattr(scenario, n) for n in (*plain, "people", "structure")})
    assert Reference(bare).run(1)[-1]["isolations"] > 0


def test_ten_people_follow_the_master_equation():
    scenario = TEN_PEOPLE.replace(days=2, behaviours=[Remove("clearance")])
    reference = Reference(scenario)
    sizes = np.bincount([reference.run(seed)[-1]["infections"] for seed in range(1000)])
    assert stats.chisquare(sizes, 1000 * final_size_law(TEN_PEOPLE)).pvalue > 1e-3


def test_births_and_deaths_follow_the_immigration_death_law():
    survival = math.exp(-0.2 * 4)
    expected = 10 * survival + 4 / 0.2 * (1 - survival)
    reference = still(population=10, birth_rate=0.4, death_rate=0.2)
    assert_mean(reference, lambda rows: rows[4]["S"], expected)


def test_a_wait_runs_on_across_a_split():
    split = Replace("onset", where={"place": "town"}, wait=Gamma(2.5, 10))
    reference = still(Latent(2.5, 10), Travel(rate=1, apart=0), split, seeds=[Seeds(20, "E")])
    assert_mean(reference, lambda rows: rows[3]["E"], 20 * stats.gamma.sf(3, 10, scale=0.25), 100)


def test_a_wait_stands_still_and_is_scaled():
    rule = Jump("x", "S", "R", wait=3, start=1)
    assert column(still(rule, Scale("x", 4, start=2, end=3)), "R") == [0, 0, 0, 20, 20]


@pytest.mark.parametrize(("source", "weight"), [("susceptible", 0.25), (["S"], 1)])
def test_a_role_weighs_and_a_name_does_not(source, weight):
    rules = Replace("S", susceptibility=0.25), Jump("x", source, "I1", frequency=0.3, load=0.1)
    expected = 20 * (1 - math.exp(-0.3 * weight * 4))
    assert_mean(still(*rules), lambda rows: rows[4]["infections"], expected)


def test_a_protection_multiplies_what_someone_has():
    reference = still(
        AGE,
        Replace("S", susceptibility=0.5, where=OLD),
        Vaccination(20, efficacy=0.6),
        Jump("x", "susceptible", "I1", frequency=0.5, load=0.1),
    )
    expected = 10 * (1 - math.exp(-0.5 * 0.5 * 0.4 * 4))
    assert_mean(reference, lambda rows: rows[4].where(OLD)["infections"], expected)


def test_supplies_carry_fractions_and_give_nobody_two_doses():
    doses = Compartment("V1"), Compartment("V2"), Jump("second", "V1", "V2", per_day=10)
    reference = still(*doses, Jump("first", "S", "V1", per_day=2.5))
    assert column(reference, "V1") == [0, 2, 3, 2, 3]
    assert column(reference, "V2") == [0, 0, 2, 5, 7]


def test_seeds_are_drawn_fairly():
    reference = still(AGE, infected=8, seeds=[Seeds(4, "R", where=OLD)], days=1)
    assert_mean(reference, lambda rows: rows[0].where(OLD)["I1"], 8 * 6 / 16)


def test_a_trigger_is_decided_each_morning():
    doses = Jump("x", "S", "R", per_day=3)
    reference = still(Trigger("on", lambda day: day == 1, rules=[doses], lasts=2))
    assert column(reference, "on") == [0, 1, 1, 0, 0]
    assert column(reference, "R") == [0, 0, 3, 6, 6]


def test_matrices_of_traits_that_go_together_keep_the_total_of_contacts():
    people = pd.DataFrame({"id": range(1, 21), "school": [1, 2] * 10, "form": [1, 2] * 10})
    matrices = [Mixing(name, [[1, 0], [0, 1]]) for name in ("school", "form")]
    greets = Contact("x", source="S", meets="S", target="S", frequency=0.5, load=0)
    assert_mean(still(*matrices, greets, people=people), lambda rows: rows[4]["x"], 40, 30)


def test_in_a_household_of_two_all_contacts_go_to_the_other():
    values = {"contact_rate": 0.5, "transmission_probability": 0.5, "infected": 1}
    reference = still(contacts=Households({2: 1}), **values)
    assert_mean(reference, lambda rows: rows[4]["infections"], 1 - math.exp(-1), 300)


def test_those_who_leave_do_not_die_of_the_disease():
    for source in ("S", "I1"):
        rules = Compartment("Gone", alive=False), Jump("x", source, "Gone", per_day=1)
        reference = still(*rules, infected=10)
        assert (column(reference, "disease_deaths")[-1], column(reference, "left")[-1]) == (0, 4)


def test_screening_finds_everyone_within_a_round():
    reference = still(Screening(every=2, delay=1, limit_of_detection=0), infected=20)
    assert_mean(reference, lambda rows: rows[2]["isolations"], 10, 50)
    assert column(reference, "isolations")[::3] == [0, 20]
