"""`r0` and `overall_r0` are for day 0, and set the chance of infection once."""

import mesa
import pandas as pd
import pytest

from mesa_viralsir import (
    Behaviour,
    Contact,
    Epidemic,
    InputError,
    Mixing,
    RandomNetwork,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    ViralSIR,
    analyse,
    run,
    sweep,
)
from mesa_viralsir.agents.first_cases import WANTED_ERROR
from mesa_viralsir.behaviours import (
    Groups,
    Latent,
    LoadDependentTransmission,
    Movement,
    Screening,
    Superspreading,
    Vaccination,
)
from mesa_viralsir.views.dashboard.scenario.draft import without_measures

CITY = {"engine": "kinetic", "population": 1e9, "infected": 1, "days": 1}
MASKS = Scale("infection", 0.5)
AGES = [Trait("age", ["young", "old"]), Mixing("age", [[3, 1], [1, 2]])]


def chance(scenario):
    return scenario.parameters.transmission_probability


@pytest.mark.parametrize(
    "values",
    [
        {"r0": 0.98},
        {"r0": 2, "birth_rate": 1e-4},
        {"r0": 2.5, "behaviours": [LoadDependentTransmission()]},
        {"r0": 2.5, "behaviours": [Latent(), Superspreading()]},
        {"r0": 2.5, "behaviours": AGES},
        {"r0": 2.5, "preset": "classroom"},
        {"overall_r0": 2, "behaviours": [MASKS], "preset": "constant", "contact_rate": 2},
        {"overall_r0": 1.5, "preset": "constant"},
    ],
)
def test_a_first_case_infects_that_many(values):
    wanted = values.get("r0") or values["overall_r0"]
    result = run("uncontrolled", **CITY | values)
    assert result.r_effective[0] == pytest.approx(wanted, rel=1e-5)
    assert result.summary["overall_r0"] == pytest.approx(wanted)


def test_the_paper_keeps_its_r0():
    found = analyse("uncontrolled")
    assert (found["r0"], found["r0_equilibrium"]) == pytest.approx((4.294737, 4))
    assert chance(Scenario()) == 0.28913002556758594


@pytest.mark.parametrize(
    "values",
    [
        {"behaviours": [MASKS, Vaccination(), Screening()], "seeds": [Seeds(5000, "V")]},
        {"behaviours": [Movement(density=0.1)]},
        {"contacts": {"home": RandomNetwork("random", 4), "town": None}},
        {"isolation": "constant"},
    ],
)
def test_r0_leaves_out_measures_and_who_is_near(values):
    town = Scenario(r0=2, birth_rate=0, behaviours=[Groups()])
    given = values | {"behaviours": [Groups(), *values.get("behaviours", ())]}
    assert chance(town.replace(r0=2, **given)) == pytest.approx(chance(town))


def test_columns_that_no_rule_reads_do_not_keep_a_result_from_stating_it():
    people = pd.DataFrame(
        {"id": range(1200)} | {f"c{n}": [f"v{k % n}" for k in range(1200)] for n in (2, 11, 13)}
    )
    behaviours = [LoadDependentTransmission(), Mixing("c2", [[1, 1], [1, 1]])]
    town = Scenario(people=people, behaviours=behaviours, r0=2).replace(contact_rate=0.5)
    assert (town.r0, town.overall_r0) == pytest.approx((1, 1))


class Halved(Behaviour):
    is_measure = False

    def declare(self, rules):
        rules.add(Scale("infection", lambda person: 0.5))


@pytest.mark.slow
def test_a_description_that_reads_the_person_is_measured_in_a_well_mixed_copy():
    town = Scenario(r0=2, behaviours=[Halved(), MASKS], contacts=RandomNetwork("random", 4))
    plain = Scenario(r0=2, birth_rate=0)
    assert chance(town) == pytest.approx(2 * chance(plain), rel=4 * WANTED_ERROR)


def test_a_description_may_name_a_rule_that_acts_on_top():
    school = Contact("school", frequency=1, probability=0.1, target="I1", load=0.01)
    rules = [Vaccination(0), school, AGES[0], Mixing("age", [[3, 1], [1, 2]], rule="school")]
    town = Scenario(r0=2, behaviours=rules)
    assert chance(town) == pytest.approx(chance(Scenario(r0=2))) and town.overall_r0 > 3
    assert without_measures(town).overall_r0 == pytest.approx(2)


@pytest.mark.parametrize("given", [{"r0": 4}, {"overall_r0": 4}, {"disease": "covid-2020-jumps"}])
def test_a_copy_a_sweep_and_a_change_keep_the_chance(given):
    town = Scenario(
        "uncontrolled", engine="kinetic", days=60, behaviours=[Scale("infection", 1)], **given
    )
    assert run(town, contact_rate=0.5).summary["r0"] == pytest.approx(2)
    for name in ("contact_rate", "scale infection.by"):
        fewer, more = sweep(town, vary={name: [0.5, 1]}, workers=1).runs.infections
        assert fewer < more / 2
    later = town.replace(changes=[{"day": 5, "contact_rate": 0.5}]).timeline[1][1]
    assert later.transmission_probability == chance(town)


def test_so_does_a_copy_of_a_change_that_gave_an_r0():
    town = Scenario(behaviours=[Scale("infection", 1)], changes=[{"day": 5, "overall_r0": 2}])
    assert town.replace(behaviours=[MASKS]).timeline[1] == town.timeline[1]


def test_a_disease_brings_its_r0_unless_the_user_gave_one():
    assert Scenario(r0=2).replace(days=9).replace(infected=3).replace(disease="covid-2020").r0 == 2
    assert Scenario(disease="covid-2020").replace(disease="influenza-1978").r0 == 3.05
    assert (
        Scenario(r0=2).replace(transmission_probability=0.1).replace(disease="covid-2020").r0 == 2.5
    )


def test_a_file_and_the_keywords_on_top_are_one_giving(tmp_path):
    (path := tmp_path / "town.toml").write_text("r0 = 2")
    assert analyse(path, behaviours=AGES, contact_rate=3)["r0"] == pytest.approx(2)
    mesa.Agent.create_agents(host := mesa.Model(rng=1), 20)
    assert Epidemic(host, path, contact_rate=3).r0 == pytest.approx(2)
    assert Epidemic(
        host, Scenario(r0=2, birth_rate=0, death_rate=0), contact_rate=3
    ).r0 == pytest.approx(6)


def test_a_model_s_r0_is_read_and_set_as_it_stands():
    model = ViralSIR("uncontrolled", population=50, r0=2, behaviours=[*AGES, MASKS])
    model.contact_rate = 2
    assert (model.r0, model.overall_r0) == pytest.approx((4, 2))
    model.set_parameters(**{"scale infection.by": 0.25, "overall_r0": 2})
    assert model.r0 == pytest.approx(8)


@pytest.mark.parametrize("behaviours", [[], AGES])
def test_one_that_cannot_be_reached_is_refused(behaviours):
    with pytest.raises(InputError, match="cannot be reached"):
        Scenario(r0=500, behaviours=behaviours)


@pytest.mark.parametrize("edit", [Replace("infection", probability=0.25), Remove("infection")])
def test_so_is_one_that_no_rule_would_read(edit):
    with pytest.raises(InputError, match="no effect"):
        Scenario(r0=2, behaviours=[edit])
    assert Scenario(disease="covid-2020", behaviours=[edit]).r0 == 2.5


@pytest.mark.parametrize(
    ("seeds", "infected"), [([Seeds(500, "R")], 10), ([Seeds(9997, "R")], 3), ([Seeds(2, "E")], 0)]
)
def test_there_are_the_usual_first_cases_unless_the_seeds_are_cases(seeds, infected):
    assert Scenario(seeds=seeds, behaviours=[Latent()]).infected == infected
