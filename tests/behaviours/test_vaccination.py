"""A daily supply of doses."""

import pandas as pd
import pytest

from mesa_viralsir import (
    Compartment,
    Contact,
    Jump,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trigger,
    ViralSIR,
    run,
)
from mesa_viralsir.behaviours import Groups, MassTesting, Vaccination, Variant, Waning
from tests.transitions.towns import last

OLD = {"group": "old"}


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_each_day_has_one_day_s_doses(engine):
    series = run(behaviours=[Vaccination(doses_per_day=10)], days=3, engine=engine).series
    assert list(series.vaccinations) == pytest.approx([0, 10, 20, 30])


@pytest.mark.parametrize(
    "edits",
    [
        [Replace("vaccination", probability=0.5, where=OLD)],
        [Replace("vaccination", per_day=5, where=OLD), Replace("vaccination", per_day=100)],
    ],
)
@pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")  # on the edits that are overruled
def test_a_supply_that_is_split_is_not_given_twice(edits):
    behaviours = [Groups(), Vaccination(100), *edits, Replace("vaccination", probability=1)]
    result = run(infected=0, days=10, engine="kinetic", behaviours=behaviours)
    assert result.summary["vaccinations"] == pytest.approx(1000)


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_some_people_can_have_a_supply_of_their_own(engine):
    edits = [Replace("vaccination", per_day=doses, where=OLD) for doses in (7, 5)]
    behaviours = [Groups(), Vaccination(100), *edits]
    result = run(infected=0, days=10, engine=engine, behaviours=behaviours)
    given = result.by("group").query("day == 10").vaccinations
    assert given.tolist() == pytest.approx([1000, 50])


@pytest.mark.parametrize(("after", "right"), [(Waning(), 37_584), (Variant(start=200), 5_716)])
def test_a_vaccine_lasts_through_infection(after, right):
    column = "infections" if isinstance(after, Waning) else "infections_new"
    vaccine, masks = Vaccination(10_000, efficacy=0.5, end=1), Scale("infection", 0.5)
    found, scaled = (last(one, after, birth_rate=0, days=700)[column] for one in (vaccine, masks))
    # The ten first cases get no dose.
    assert found == pytest.approx(scaled, rel=2e-3) and scaled == pytest.approx(right, rel=2e-3)


WATER = Jump("water", "S", "I1", frequency=0.005, load=0.01)


@pytest.mark.parametrize(
    "rules",
    [
        [WATER],
        [Contact("touch", meets="S", target="I1", frequency=0.2, load=0.01)],
        [Scale("infection", 0.5, meets="S")],
        [Trigger("few", {"column": "S", "below": 8000}, rules=[Scale("infection", 0.2)])],
        [Jump("flees", "S", "R", frequency=0.01, density="own")],
        [Jump("cured", "I2", "R", frequency=0.3, density="S")],
        [Jump("dose", "S", "R", per_day=300), MassTesting(5000)],
        [Compartment("Q"), Jump("hides", "S", "Q", frequency=0.02)],
    ],
)
def test_a_placebo_changes_nothing(rules):
    outcomes = ["I1", "I2", "R", "infections", "isolations"]
    plain, placebo = (last(*rules, *more, days=60) for more in ([], [Vaccination(200, 0)]))
    assert placebo.vaccinations > 3000
    assert placebo[outcomes].tolist() == pytest.approx(plain[outcomes].tolist(), rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("source", ["S", "susceptible", "*"])
def test_a_vaccine_protects_however_a_rule_picks_people(source):
    water = Replace("water", source=source)
    row = last(WATER, water, Vaccination(10_000, 1, end=1), infected=0, birth_rate=0, days=50)
    assert row.infections == 0


def test_the_vaccinated_come_back_to_v_until_a_rule_ends_their_protection():
    behaviours = [Vaccination(0), Jump("wanes", "V", "S", frequency=1000, start=1)]
    model = ViralSIR(population=20, infected=0, seeds=[Seeds(5, "V")], behaviours=behaviours, rng=1)
    person = model.people("V")[0]
    assert model.count("V") == 5 and model.count("susceptible") == 20
    for compartment in ("I1", "R", "S"):
        person.transfer(compartment)
    assert (person.compartment, person.vaccinated) == ("V", True)
    model.run_until(2)
    assert (person.compartment, person.vaccinated) == ("S", False)


def test_a_table_may_have_a_column_vaccinated_of_its_own():
    people = pd.DataFrame({"id": range(40), "vaccinated": ["yes", "no"] * 20})
    assert (
        run(
            people=people, behaviours=[Vaccination(5)], days=2, contact_rate=0, seed=1
        ).series.V.iloc[-1]
        == 10
    )


def test_a_second_dose_is_not_undone_by_the_first():
    forms = [Compartment(n, susceptibility=0.5, relative_to="S") for n in ("V1", "V2")]
    doses = [Jump("first", "S", "V1", per_day=4000), Jump("second", "V1", "V2", per_day=5000)]
    row = last(*forms, *doses, infected=0, birth_rate=0, death_rate=0, days=6)
    assert (row.V2, row["first"]) == pytest.approx((10_000, 10_000))


def test_a_dose_is_explained_as_a_move_from_s_to_v():
    rows = Scenario(behaviours=[Vaccination()]).explain().set_index("rule")
    assert rows.loc["vaccination", ["who", "to"]].tolist() == ["S", "V"]
    assert rows.loc["infection", "who"] == "S, V"
