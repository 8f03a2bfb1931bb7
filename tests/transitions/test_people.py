"""Who starts where, who meets whom, and what counts as a death."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mesa_viralsir import (
    Compartment,
    Contact,
    Households,
    InputError,
    Jump,
    Mixing,
    Replace,
    Scenario,
    Seeds,
    Trait,
    ViralSIR,
    analyse,
    run,
)
from mesa_viralsir.behaviours import LIBRARY, ContactTracing, Lockdown
from mesa_viralsir.inputs.values import natural_order
from tests.transitions.towns import AGE, CLOSED, OLD, last, near, notes, quiet

pytestmark = quiet


def table(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(id=[f"p{number}" for number in frame.index])


def test_first_cases_are_drawn_fairly_beside_other_seeds():
    town = Scenario(behaviours=[AGE], infected=200, seeds=[Seeds(1000, "R", where=OLD)], days=1)
    old = sum(p.age == "old" for s in range(10) for p in ViralSIR(town, rng=s).people("I1"))
    assert stats.binomtest(old, 2000, 4 / 9).pvalue > 1e-3 > stats.binomtest(old, 2000, 0.5).pvalue


def test_seeds_that_just_fit_do_so_in_any_order(engine):
    rules = [AGE, Trait("home", ["town", "village"])]
    seeds = [Seeds(100, "I2", where={"home": "town"}), Seeds(500, "R", where=OLD)]
    for order in (seeds, seeds[::-1]):
        result = run(behaviours=rules, seeds=order, population=1000, days=1, engine=engine, seed=1)
        assert result.series.R[0] == pytest.approx(500)


def test_leaving_is_no_death_from_the_disease_unless_it_says_so(engine):
    leaves = Jump("emigrates", "S", "Gone", frequency=0.001)
    values = {"infected": 0, "days": 100, "engine": engine} | CLOSED
    row = last(Compartment("Gone", alive=False), leaves, **values)
    assert row.disease_deaths == row.natural_deaths == 0 and row.emigrates == near(951.63, engine)
    row = last(Compartment("Gone", alive=False, disease_death=True), leaves, **values)
    assert row.disease_deaths == pytest.approx(row.emigrates)


def test_cases_who_leave_have_not_died(engine):
    leaves = Jump("evacuated", "infected", "Away", frequency=0.01)
    row = last(Compartment("Away", alive=False), leaves, days=50, engine=engine)
    assert row.disease_deaths == 0 and row.left == pytest.approx(row.evacuated) and row.left > 50


def test_a_person_who_is_removed_has_left():
    model = ViralSIR(population=50, rng=1, **CLOSED)
    model.on("left", (left := []).append)
    for person in (gone := model.people("S")[:3]):
        person.remove()
    model.step()
    row = model.datacollector.get_model_vars_dataframe().iloc[-1]
    assert (row.left, row.natural_deaths) == (3, 0)
    assert left == gone and all(person.has_left for person in gone)


OWN = Contact("fomites", target="I1", frequency=0.3, load=0.01)


def test_the_quarantined_meet_nobody_by_any_contact():
    model = ViralSIR("constant", behaviours=[OWN, ContactTracing()], population=1000, rng=1)
    model.on("infected", lambda p: seen.append((p.kept_apart, p.infector.kept_apart)))
    seen = []
    model.run_until(40)
    assert max(model.datacollector.model_vars["quarantined"]) > 50 and {*seen} == {(None, None)}


@pytest.mark.parametrize("kind", [kind for kind, cls in LIBRARY.items() if hasattr(cls, "routes")])
def test_a_behaviour_acts_on_every_route_unless_they_are_named(kind):
    def reaches(*behaviours):
        rows = Scenario(behaviours=behaviours).explain()
        return kind in " ".join(rows.query("rule == 'fomites'")["from"])

    make = LIBRARY[kind]
    assert reaches(OWN, make()) and reaches(make(), OWN)
    assert reaches(make(routes=["infection", "fomites"]), OWN)
    # A variant also changes who is susceptible, to any route.
    assert reaches(OWN, make(routes=["infection"])) == (kind == "variant")


def test_a_lockdown_acts_on_the_routes_that_it_is_given(tmp_path):
    lockdown = Lockdown(above=0, below=0, reduction=1, routes=["infection", "fomites"])
    (tmp_path / "saved.toml").write_text(Scenario(behaviours=[OWN, lockdown]).to_toml())
    assert run(tmp_path / "saved.toml", engine="kinetic").summary["infections"] == 0


def test_matrices_for_traits_that_go_together_do_not_count_twice():
    people = table(school=["a", "b"] * 100, form=["x", "y"] * 100)
    rules = [Mixing("school", np.eye(2)), Mixing("form", np.eye(2))]
    assert analyse("uncontrolled", r0=2, people=people, behaviours=rules)["r0"] == pytest.approx(2)


def test_a_matrix_is_refused_on_ties_that_follow_its_trait():
    homes, mixing = np.arange(400) // 4, Mixing("age", np.eye(2))
    alike = table(home=homes, age=np.where(homes % 2, "young", "old"))
    with pytest.raises(InputError, match=r"already follow age.* 2 times.*layer="):
        Scenario(people=alike, contacts=Households(by="home"), behaviours=[mixing])
    mixed = alike.assign(age=np.random.default_rng(1).permutation(alike.age))
    assert Scenario(people=mixed, contacts=Households(by="home"), behaviours=[mixing])
    layers = {"home": Households(by="home"), "town": None}
    assert Scenario(
        people=alike, contacts=layers, behaviours=[Mixing("age", np.eye(2), layer="town")]
    )


MIDDLE = [[1, 1, 1], [1, 9, 1], [1, 1, 1]]


@pytest.mark.parametrize(
    "bands",
    [["0-4", "5-9", "10-14"], ["<5", "5 to 9", "10+"], ["year 8", "year 9", "year 10"], [1, 2, 10]],
)
def test_an_unlabelled_matrix_follows_the_numbers_in_a_table_s_values(bands):
    values = {"people": table(age=bands * 100), "overall_r0": 2, "engine": "kinetic"}
    rates = run(behaviours=[Mixing("age", MIDDLE)], **values).attack_rates("age")
    assert str(rates.iloc[:, -1].idxmax()) == str(bands[1])


def test_where_no_order_is_natural_labels_are_asked_for():
    people = table(age=["child", "adult", "senior"] * 10)
    with pytest.raises(InputError, match="labels="):
        Scenario(people=people, behaviours=[Mixing("age", MIDDLE)])
    assert natural_order(["1A", "teachers"]) is None


@pytest.mark.parametrize(
    ("labels", "values"),
    [(["Young", "Old"], ["old", "young"]), (["00 to 04", "05–09"], ["5-9", "0-4"])],
)
def test_labels_are_matched_by_name(labels, values):
    mixing = Mixing("age", [[1, 2], [2, 4]], labels=labels)
    assert mixing.contacts(values).tolist() == [[4, 2], [2, 1]]
    assert notes(Trait("age", values), mixing) == ""


@pytest.mark.parametrize(
    ("first", "step", "steps"),
    [(1e-9, lambda v: min(1, 10 * v), 9), (1e-20, lambda v: min(1, 100 * v), 10)],
)
def test_loads_on_a_log_scale_are_followed(first, step, steps, engine):
    rise = Replace("rise", load=step, switch=lambda v: v > 0.5)
    values = {"infected": 5000, "initial_load": first, "contact_rate": 0, "days": 30} | CLOSED
    assert (
        near(5000 * stats.poisson(15).cdf(steps - 1), engine)
        == last(rise, engine=engine, **values).I1
    )


def test_small_steps_are_followed_and_those_too_small_are_pointed_out(recwarn):
    def left(step, limit):
        rise = Replace("rise", frequency=20, load=lambda v: v + step, switch=lambda v: v > limit)
        return last(rise, infected=5000, contact_rate=0, days=5, **CLOSED).I1

    assert left(0.001, 0.1095) == pytest.approx(5000 * stats.poisson(100).cdf(99), rel=1e-5)
    assert not recwarn
    left(0.0001, 0.9)
    assert "finer than the table" in str(recwarn.pop().message)
