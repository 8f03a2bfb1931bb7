"""An R0 that is measured, against a count of whom the seeds infect in ordinary runs."""

import dataclasses

import mesa
import numpy as np
import pytest

from mesa_viralsir import (
    Epidemic,
    Households,
    InputError,
    Jump,
    RandomNetwork,
    Scale,
    Scenario,
    Seeds,
    run,
)
from mesa_viralsir.agents.first_cases import WANTED_ERROR
from mesa_viralsir.behaviours import ImportedCases, Movement, Screening

NETWORK = {"contacts": RandomNetwork("random", 4)}
HOMES = {"contacts": Households({1: 0.1, 2: 0.2, 3: 0.2, 4: 0.3, 6: 0.2})}
# A case lasts three days, so that moving everyone about takes less long.
BRIEF = {"load_update_rate": 2.5, "contact_rate": 5, "days": 16, "population": 3000, "infected": 15}
LARGE = {"days": 70, "population": 100_000, "infected": 100}
CAREFUL = Scale("infection", lambda person: 0.2 if person.id % 2 else 1)


def by_the_seeds(scenario, runs):
    """The mean, and its standard error."""
    counts = []
    for seed in range(runs):
        events = run(scenario, seed=10_000 + seed).model.events()
        seeds = events.person[events.rule == "seed"]
        counts += events.infector.value_counts().reindex(seeds, fill_value=0).tolist()
    return np.mean(counts), np.std(counts) / len(counts) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "r0", "runs"),
    [
        (NETWORK | LARGE, 2, 40),
        (HOMES | LARGE | {"infected": 300}, 1.2, 15),
        (BRIEF | {"behaviours": [Movement(density=0.1)]}, 0.8, 120),
        (LARGE | {"behaviours": [CAREFUL], "infected": 300}, 0.9, 25),
    ],
    ids=["network", "households", "movement", "person"],
)
def test_the_seeds_infect_as_many_as_was_asked(values, r0, runs):
    scenario = Scenario("uncontrolled", overall_r0=r0, **values)
    found, error = by_the_seeds(scenario, runs)
    tolerance = 3 * np.hypot(error, WANTED_ERROR * r0)
    assert abs(found - r0) < tolerance < 0.12 * r0
    # The chance for contacts that are all new, and unscaled, would fail.
    naive = Scenario("uncontrolled", r0=r0, **values | {"behaviours": [], "contacts": None})
    chance = naive.parameters.transmission_probability
    found, error = by_the_seeds(scenario.replace(transmission_probability=chance), runs // 4)
    assert r0 - found > tolerance + 2 * error


def chance(r0=1, **values):
    return Scenario("uncontrolled", overall_r0=r0, **values).parameters.transmission_probability


def test_it_agrees_with_the_table_under_the_rules_of_day_0_held_for_good():
    rules = [Scale("infection", 0.5, end=2), Scale("infection", 0.1, start=3), ImportedCases(5)]
    values = {"behaviours": rules, "seeds": [Seeds(5000, "R")], "infected": 10}
    later = dataclasses.replace(Screening(every=1), start=1)
    measured = chance(**values | {"behaviours": [*rules, later]})
    assert measured == pytest.approx(chance(**values), rel=4 * WANTED_ERROR)


def test_it_does_not_depend_on_the_seed():
    values = HOMES | {"behaviours": [Scale("infection", lambda day: 1)]}  # which is not remembered
    assert chance(seed=1, **values) == chance(seed=2, **values)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (NETWORK | {"r0": 5}, "cannot be reached"),
        (NETWORK | {"load_decay": 0, "death_rate": 0}, "not over"),
        (NETWORK | {"behaviours": [Jump("air", "S", "I1", frequency=1, density="I2")]}, "infector"),
    ],
)
def test_what_cannot_be_reached_or_measured_is_refused(values, reason):
    with pytest.raises(InputError, match=reason):
        chance(**values)


def test_a_host_s_own_contacts_are_refused():
    model = mesa.Model(rng=1)
    mesa.Agent.create_agents(model, 50)
    with pytest.raises(InputError, match="Give r0"):
        Epidemic(model, overall_r0=2, contacts=lambda agent: model.agents)
