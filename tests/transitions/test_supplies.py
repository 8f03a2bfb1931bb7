"""Supplies that are due together, and the parts of one."""

import numpy as np
import pytest
from scipy import stats

from mesa_viralsir import Compartment, Gamma, InputError, Jump, Replace, Scale, ensemble, run
from tests.transitions.towns import AGE, CLOSED, OLD, last, near, quiet

pytestmark = quiet
NO_CASES = {"infected": 0} | CLOSED
V1_V2 = [Compartment("V1"), Compartment("V2")]


@pytest.mark.parametrize("names", [("first", "second"), ("prime", "boost")])
def test_nobody_gets_two_doses_at_once_whatever_they_are_called(names, engine):
    rules = [Jump(names[0], "S", "V1", per_day=100), Jump(names[1], "V1", "V2", per_day=100)]
    row = last(*V1_V2, *rules, days=5, engine=engine, **NO_CASES)
    assert pytest.approx((100, 400)) == (row.V1, row.V2)


def test_an_edit_of_no_value_keeps_the_luck_of_a_supply_of_their_own():
    rules = [Jump("x", "S", "R", per_day=3), Replace("x", where=OLD, per_day=5)]
    first, second = (
        run(population=100, days=3, seed=1, behaviours=[AGE, *idle, *rules], **NO_CASES)
        for idle in ([], [Replace("x", probability=1)])
    )
    assert first.model.events().equals(second.model.events())


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_two_supplies_share_the_last_people_fairly(names, engine):
    rules = [Jump(names[0], "S", "V1", per_day=8000), Jump(names[1], "S", "V2", per_day=8000)]
    row = last(*V1_V2, *rules, days=1, engine=engine, **NO_CASES)
    assert near(5000, engine) == row.V1 and pytest.approx(10_000) == row.V1 + row.V2


@pytest.mark.parametrize("engine", ["agents", "counts"])
@pytest.mark.slow
def test_a_race_among_few_has_its_exact_law(engine):
    # Two are old and two young. The old get the first call with chance 2/6 from the narrow supply,
    # 2/6 from the wide one, and otherwise the wide one has gone to the young.
    rules = [
        AGE,
        *V1_V2,
        Jump("wide", "S", "V1", per_day=1),
        Jump("narrow", "S", "V2", per_day=1, where=OLD),
    ]
    many = ensemble(
        behaviours=rules,
        population=4,
        days=1,
        replicates=1500,
        engine=engine,
        seed=1,
        workers=1,
        **NO_CASES,
    )
    wide_went_to_old = int(many.by("age").query("day == 1 and age == 'old'").V1.sum())
    assert stats.binomtest(wide_went_to_old, 1500, 2 / 6 + 2 / 6 / 3).pvalue > 1e-3
    # Either supply going first would give one of these.
    assert all(stats.binomtest(wide_went_to_old, 1500, p).pvalue < 1e-3 for p in (1 / 3, 1 / 2))


def test_the_parts_of_a_supply_share_its_doses(engine):
    rules = [AGE, *V1_V2, Jump("dose", "S", "V1", per_day=1000)]
    row = last(*rules, Replace("dose", where=OLD, target="V2"), days=2, engine=engine, **NO_CASES)
    assert pytest.approx(2000) == row.V1 + row.V2 and near(1000, engine) == row.V2
    own = Replace("dose", where=OLD, per_day=10)
    assert pytest.approx(2020) == last(*rules, own, days=2, engine=engine, **NO_CASES).V1
    with pytest.raises(InputError, match="per_day of their own"):
        last(*rules, Replace("dose", where=OLD, new_start=0.5))


def test_a_dose_is_for_those_who_could_have_had_it_as_the_moment_began(engine):
    doses = [Jump("first", "S", "V1", per_day=100), Jump("second", "V1", "V2", per_day=200)]
    series = run(behaviours=[*V1_V2, *doses], days=2, engine=engine, **NO_CASES).series
    assert series.V2.tolist() == pytest.approx([0, 0, 100])


def test_during_changes_the_doses_and_not_their_hour(engine):
    rules = [Jump("dose", "S", "R", per_day=10), Replace("dose", per_day=100, during=(1.5, 3.5))]
    series = run(behaviours=rules, days=5, engine=engine, **NO_CASES).series
    assert np.diff(series.R) == pytest.approx([10, 10, 100, 100, 10])


@pytest.mark.parametrize(
    ("pace", "expected"),
    [({"per_day": 100}, 500), ({"wait": Gamma(0.001, 2), "end": 0.01}, 10_000 * (1 - 0.5**10))],
)
def test_a_probability_can_follow_the_day(pace, expected, engine):
    rule = Jump("v", "S", "R", probability=lambda day: 0.5, **pace)
    constant = Jump("v", "S", "R", probability=0.5, **pace)
    found = last(rule, days=10, engine=engine, **NO_CASES).R
    assert found == pytest.approx(last(constant, days=10, engine=engine, **NO_CASES).R)
    assert found == near(expected, "agents")


@pytest.mark.parametrize("everyone", ["*", "alive"])
def test_a_scale_for_everyone_reaches_supplies_and_arrivals(everyone):
    rules = [Jump("dose", "S", "R", per_day=10), Scale("dose", 2, source=everyone)]
    rules += [Scale("birth", 2, source=everyone)]
    row = last(*rules, days=10, infected=0, birth_rate=0.001)
    assert (row.dose, row.births) == pytest.approx((200, 200))


def test_losing_a_race_gives_no_head_start_on_the_next_day():
    """The idle supply takes half of the old, and leaves them as they were."""
    dose = Jump("dose", "S", "R", per_day=36_000, probability=0.1)
    rules = [Jump("idle", "S", where=OLD, per_day=20_000), dose]
    town = {"population": 80_000, "days": 8, "behaviours": [AGE, *rules], "seed": 1} | NO_CASES
    seen, right = (run(**town, engine=one).by("age").R.iloc[-1] for one in ("agents", "kinetic"))
    assert abs(seen - right) < 4 * np.sqrt(right)


def sharing(young=(), old=()):
    shared = {"per_day": 100, "supply": "doses"}
    return [
        Jump("young", "S", "V1", where={"age": "young"}, **shared | dict(young)),
        Jump("old", "S", "V2", **{"where": OLD} | shared | dict(old)),
    ]


def test_rules_that_name_one_supply_share_it_even_with_one_that_never_acts(engine):
    rules = [AGE, *V1_V2, *sharing(young={"probability": 0})]
    row = last(
        *rules,
        days=10,
        population=1e6 if engine == "kinetic" else 50_000,
        engine=engine,
        **NO_CASES,
    )
    assert (row.doses, row.V1) == pytest.approx((1000, 0))
    assert pytest.approx(500, abs=0.2 if engine == "kinetic" else 4 * 250**0.5 + 3) == row.V2


def test_the_order_of_rules_that_share_a_supply_changes_nobody_s_luck():
    first, second = (
        run(population=400, days=2, seed=1, behaviours=[AGE, *V1_V2, *rules], **NO_CASES).model
        for rules in (sharing(), sharing()[::-1])
    )
    assert [one.compartment for one in first.people()] == [
        one.compartment for one in second.people()
    ]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (sharing(old={"where": None}), "must pick different people"),
        (sharing(old={"per_day": 0}), "same per_day"),
        (sharing(old={"start": 0.5}), "same per_day"),
        ([*sharing(), Scale("old", 2, start=3)], "any Scale"),
        ([*sharing(), Replace("old", per_day=5, during=(3, 4))], "any Scale"),
        (sharing(old={"supply": "infections"}), "names a column"),
    ],
)
def test_rules_that_cannot_share_a_supply_are_refused(rules, words):
    with pytest.raises(InputError, match=words):
        last(AGE, *V1_V2, *rules, days=5)


def test_a_shared_supply_follows_edits_that_are_made_to_all_its_rules():
    doubled = [Scale(name, 2, start=3) for name in ("young", "old")]
    assert last(AGE, *V1_V2, *sharing(), *doubled, days=5).doses == pytest.approx(700)
    with pytest.raises(InputError, match="needs per_day"):
        Jump("x", "S", "R", frequency=1, supply="doses")
