"""Replace, Remove and Scale: in any order, for some people, and on some days."""

import itertools

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from mesa_viralsir import (
    Compartment,
    Gamma,
    Households,
    InputError,
    Jump,
    Remove,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    ViralSIR,
    run,
    sweep,
    twins,
)
from mesa_viralsir.behaviours import Groups, Latent, Travel
from tests.transitions.towns import AGE, CLOSED, OLD, last, near, notes, quiet

pytestmark = quiet
WAITING = {"population": 1000, "seeds": [Seeds(1000, "E")], "contact_rate": 0, "days": 8} | CLOSED


def test_a_wait_runs_on_through_an_edit_that_changes_nothing(engine):
    edit = Replace("onset", where={"place": "town"}, wait=Gamma(5, 10))
    row = last(Latent(5, 10), Travel(rate=1, apart=0), edit, engine=engine, **WAITING)
    assert near(43.3, engine) == row.E


def test_a_wait_keeps_its_share_when_its_mean_changes_by_day_or_by_trait(engine):
    # Four days at a mean of 10 and four at a mean of 5 are 1.2 means.
    expected = near(1000 * stats.gamma(10, scale=0.1).sf(1.2), engine)
    slower = {"wait": Gamma(10, 10)}
    by_day = [Replace("onset", during=(0, 4), **slower)]
    by_trait = [Trait("age", {"old": 1, "young": 0}), Replace("onset", where=OLD, **slower)]
    by_trait += [Jump("turns", "E", per_day=1000, start=4, end=5, becomes={"age": "young"})]
    for rules in (by_day, by_trait):
        assert expected == last(Latent(5, 10), *rules, engine=engine, **WAITING).E


@pytest.mark.parametrize("dt", [None, 0.5])
@pytest.mark.parametrize(
    "edit",
    [
        Replace("fall", where={"group": "old"}, frequency=0.5),
        Replace("clearance", during=(10.5, 20), frequency=0.5),
        Replace("isolation", where={"group": "young"}, source="infectious", target="isolated"),
        Replace("infection", where={"group": "old"}, during=(5, None), meets="susceptible"),
        Replace("S", where={"group": "old"}, susceptibility=1, start=3.3),
    ],
    ids=repr,
)
def test_an_edit_that_changes_no_value_changes_nobody_s_story(edit, dt):
    town = Scenario("constant", population=1000, seed=1, days=60, behaviours=[Groups()], dt=dt)
    pair = twins(town, town.replace(behaviours=[Groups(), edit]))
    assert_frame_equal(pair.first.model.events(), pair.second.model.events(), check_exact=True)


def test_splitting_a_rule_keeps_the_luck_of_those_whom_it_leaves_alone():
    town = Scenario("constant", population=400, infected=400, days=30, seed=1, behaviours=[AGE])
    edits = [Replace(name, where=OLD, frequency=2, during=(3, 9)) for name in ("fall", "clearance")]
    first, second = (run(town, behaviours=[AGE, *more]).model for more in ([], edits))
    same = {"young": [], "old": []}
    for one, other in zip(first.people()[:400], second.people(), strict=False):
        times = [[entry.time for entry in person.history] for person in (one, other)]
        same[one.age].append(times[0] == pytest.approx(times[1]))
    assert all(same["young"]) and np.mean(same["old"]) < 0.3


def test_the_last_replace_wins_wherever_the_rule_is_declared():
    waning = Jump("waning", "R", "S", frequency=0.1, load=0)
    for place in range(3):
        rules = [Replace("waning", frequency=0.5), Replace("waning", frequency=0)]
        rules.insert(place, waning)
        assert last(*rules, days=100).waning == 0


def test_a_removal_makes_way_for_a_new_rule_in_any_order():
    for rules in itertools.permutations(
        [Remove("birth"), Jump("birth", None, "R", frequency=0.01)]
    ):
        row = last(*rules, infected=0, days=10, death_rate=0)
        assert pytest.approx((10_000, 1000)) == (row.S, row.R)


def test_a_rule_that_was_removed_can_still_be_scaled():
    rules = [Groups(["a", "b"]), Remove("disease death")]
    assert last(*rules, preset="constant").disease_deaths == 0 and notes(*rules) == ""
    assert "that rule is removed" in notes(Scale("birth", 2), Remove("birth"))
    with pytest.raises(InputError, match="Unknown rule 'brith'"):
        last(Remove("brith"))


def test_during_edits_some_days_and_leaves_the_others(engine):
    rules = [Jump("leave", "S", "R", frequency=0.01), Compartment("X")]
    rules += [Replace("leave", frequency=0.1, target="X", during=(2.5, 5))]
    row = last(*rules, infected=0, days=10, engine=engine, **CLOSED)
    assert near(10_000 * np.exp(-0.025) * -np.expm1(-0.25), engine) == row.X
    assert near(10_000 * -np.expm1(-0.325), engine) == row.leave


def test_during_is_a_change_of_parameters_and_back():
    usual = {"transmission_probability": Scenario().parameters.transmission_probability}
    changes = [{"day": 30, "transmission_probability": 0.1}, {"day": 50} | usual]
    edited = last(Replace("infection", probability=0.1, during=(30, 50)), days=60)
    assert edited.infections == pytest.approx(last(changes=changes, days=60).infections, rel=1e-6)


def test_during_is_saved_swept_copied_and_runs_on_a_network(tmp_path):
    edits = [Replace("infection", probability=0, during=(5, None))]
    edits += [Replace("rise", frequency=1, during=(1, 3))]
    town = Scenario(population=300, days=20, seed=1, behaviours=edits, contacts=Households([0, 1]))
    (tmp_path / "saved.toml").write_text(town.to_toml(), encoding="utf-8")
    result = run(tmp_path / "saved.toml")
    assert result.scenario.behaviours[0].during == (5, None)
    assert_frame_equal(result.series, run(town).series)
    model = ViralSIR(town)
    model.run_until(2)
    for future in map(model.fork, range(3)):
        future.run_model()
        assert 0 < future.events().query("rule == 'infection'").time.max() < 5
    runs = sweep(behaviours=edits, vary={"replace infection.during.1": [5, 9]}, engine="kinetic")
    assert runs.runs.infections[0] < runs.runs.infections[1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Replace("rise", frequency=1, during=30), "first day and an end"),
        (lambda: Replace("rise", frequency=1, during=(50, 30)), "ends .* before it starts"),
        (lambda: Replace("rise", wait=Gamma(2, 3), during=(1, 2)), "not its shape"),
        (lambda: Replace("S", susceptibility=0, during=(1, 2), start=1), "not both"),
        (lambda: Replace("R", isolated=True, during=(1, 2)), "can limit only"),
    ],
)
def test_what_during_cannot_mean_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        Scenario(behaviours=[make()])


def test_start_and_end_limit_the_edit(engine):
    def series(**days):
        edit = Replace("infection", probability=0.1, **days)
        return run("uncontrolled", behaviours=[edit], days=40, engine=engine, seed=1).series

    plain = run("uncontrolled", days=40, engine=engine, seed=1).series
    assert series(start=30).infections[30] == pytest.approx(plain.infections[30], rel=1e-5)
    assert series(start=30).infections[40] < 0.9 * plain.infections[40]
    assert series(start=10, end=30).equals(series(during=(10, 30)))
    assert series(new_start=30).infections[30] == 0


@pytest.mark.parametrize(
    "limit", [{"other": OLD}, {"layer": "home"}, {"other": OLD, "layer": "home"}]
)
def test_other_and_layer_limit_the_edit(limit, engine):
    values = {"contacts": {"home": None, "work": None}, "transmission_probability": 0.4}
    values |= {"days": 10, "infected": 500, "load_update_rate": 0} | CLOSED
    scaled = last(AGE, Scale("infection", 0.25, **limit), **values).infections
    edited = last(AGE, Replace("infection", probability=0.1, **limit), engine=engine, **values)
    # Each case leads to others, so the count varies more than a Poisson one does.
    error = 1e-3 if engine == "kinetic" else 10 * scaled**0.5
    assert edited.infections == pytest.approx(scaled, abs=error)
    assert last(AGE, **values).infections > scaled + 10 * scaled**0.5


def test_a_limit_with_nothing_to_limit_is_refused():
    with pytest.raises(InputError, match="new_start"):
        Replace("infection", start=30)
    with pytest.raises(InputError, match="only a contact"):
        last(AGE, Replace("fall", frequency=1, other=OLD))


def test_released_precedences_stay_with_a_note():
    limited, for_all = Replace("S", susceptibility=0, where=OLD), Replace("S", susceptibility=1)
    assert last(AGE, limited, for_all).infections < 5000
    assert "limited number still holds" in notes(AGE, limited, for_all)
    assert notes(AGE, for_all, limited) == ""
    shapes = [Latent(5, 10), Replace("onset", where={"place": "town"}, wait=Gamma(5, 3))]
    assert "starts waiting afresh" in notes(*shapes, Travel())
    assert notes(*shapes, Travel(rate=0)) == ""
