"""Users' functions, and what they are given."""

import random

import numpy as np
import pandas as pd
import pytest

from mesa_viralsir import (
    Contact,
    InputError,
    Jump,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    run,
)


def test_day_is_the_day():
    scenario = Scenario("constant", engine="kinetic", population=3000, infected=30, days=100)
    result = run(scenario, behaviours=[Scale("infection", lambda day: day < 20)])
    assert result.summary["infections"] == pytest.approx(756.2, abs=0.05)


@pytest.mark.parametrize(
    "function", [lambda t: 1, lambda week: 1, lambda age: 1, lambda v, x: 1, lambda t=0: 1, np.cos]
)
def test_an_argument_that_names_nothing_is_refused(function):
    rules = (
        lambda: Scale("infection", function),
        lambda: Replace("infection", probability=function),
        lambda: Jump("cure", "I1", "R", frequency=function),
    )
    for rule in rules:
        with pytest.raises(InputError, match=r"viral_load, log10|lambda v: f|named day"):
            Scenario(behaviours=[rule()])


def infections(*behaviours, engine="kinetic", **values):
    town = Scenario("uncontrolled", days=40, seed=1, behaviours=behaviours, engine=engine, **values)
    return run(town).summary["infections"]


@pytest.mark.parametrize(
    "function",
    [
        lambda load: load,
        lambda viral_load: viral_load,
        lambda log10: log10 / 12,
        lambda ct: min(max((49.6 - ct) / 3.61 / 12, 0), 1),
    ],
)
def test_the_load_can_be_read_in_any_of_its_units(function):
    right = infections(Scale("infection", lambda v: v))
    assert infections(Scale("infection", function)) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_a_function_of_a_trait_is_as_if_written_out(engine):
    def seen(*rules):
        return infections(Trait("age", ["young", "old"]), *rules, engine=engine)

    old = {"age": "old"}
    by_age = Scale("infection", lambda age: 2 if age == "old" else 1)
    assert seen(by_age) == seen(Scale("infection", 2, where=old)) != seen()
    by_age = Replace("fall", frequency=lambda age: 2 if age == "old" else 0.5)
    assert seen(by_age) == seen(Replace("fall", frequency=2, where=old)) != seen()


def test_a_table_s_numbers_reach_a_function_as_numbers():
    people = pd.DataFrame({"id": range(90), "age": [9, 30, 85] * 30})
    shielded = Scale("susceptibility", lambda age: age < 65)
    cases = run(people=people, seeds=[Seeds(ids=[0, 3, 6])], behaviours=[shielded], seed=1, days=60)
    assert cases.by("age").query("day == 60").infections.astype(bool).tolist() == [1, 1, 0]


def test_days_infected_counts_from_each_infection():
    early = Scale("infection", lambda days_infected: days_infected < 2)
    result = run("uncontrolled", population=500, infected=100, days=20, behaviours=[early], seed=1)
    events = result.model.events().query("compartment == 'I1'")
    began = events.set_index("person").time
    waits = (events.time - events.infector.map(began)).dropna()
    assert len(waits) > 30 and 1.8 < waits.max() < 2


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_a_rule_that_changes_only_the_load_is_counted(engine):
    boost = Contact("boost", source="I1", meets="I1", target="I1", frequency=1, load=0.5)
    again = Jump("again", "I1", "I1", frequency=1, load=0.2)
    still = {"load_update_rate": 0, "birth_rate": 0, "death_rate": 0, "seed": 1, "engine": engine}
    result = run(
        "uncontrolled", population=500, infected=500, days=10, behaviours=[boost, again], **still
    )
    assert [result.summary[n] for n in ("boost", "again")] == pytest.approx(
        [5000] * 2, abs=4 * 5000**0.5
    )


@pytest.mark.parametrize("engine", ["counts", "kinetic"])
@pytest.mark.parametrize(
    "rule",
    [
        Scale("infection", lambda v: random.random()),
        Replace("rise", load=lambda v: random.random()),
        Replace("fall", switch=lambda v: np.random.random() < 0.02),
    ],
)
def test_a_function_that_draws_is_refused_by_the_table(engine, rule):
    random.seed(1), np.random.seed(1)
    with pytest.raises(InputError, match="not repeatable"):
        run(behaviours=[rule], engine=engine, days=5)
