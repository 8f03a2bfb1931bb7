"""An attack rate is the share of a group's people of day 0 who were ever infected."""

import pytest

from mesa_viralsir import InputError, Jump, Scenario, Trait, ensemble, run
from mesa_viralsir.behaviours import Waning

AGE = Trait("age", {"young": 0.7, "old": 0.3})
AGEING = Jump("ageing", "*", frequency=0.02, where={"age": "young"}, becomes={"age": "old"})
TOWN = Scenario("uncontrolled", population=1000, infected=20, days=120, r0=2, seed=1)


@pytest.mark.parametrize("engine", ["agents", "kinetic"])
def test_a_trait_that_changes_and_bears_on_nothing_leaves_the_rates_alone(engine):
    fixed, moving = (
        run(TOWN, engine=engine, behaviours=own).attack_rates("age")
        for own in ([AGE], [AGE, AGEING])
    )
    assert moving.attack_rate.tolist() == pytest.approx(fixed.attack_rate.tolist(), rel=1e-4)
    assert moving.cases["old"] > 1.5 * fixed.cases["old"]


def test_someone_infected_twice_counts_once():
    town = TOWN.replace(behaviours=[AGE, Waning(10)], days=60)
    result = run(town)
    ill = {person for person in result.tree.cases.person if person <= 1000}
    rates = result.attack_rates("age")
    assert rates.infected.sum() == len(ill) < 0.9 * rates.cases.sum()
    many = ensemble(town, replicates=30, workers=1).attack_rates("age").attack_rate
    exact = run(town, engine="kinetic").attack_rates("age").attack_rate
    # One run's rate varies by about 0.05, and so the mean's by 0.01.
    assert many.tolist() == pytest.approx(exact.tolist(), abs=0.035)


@pytest.mark.parametrize("rule", [AGEING, Waning(10)])
def test_counts_refuses_what_it_cannot_know_and_still_plots(rule):
    assert run(TOWN, engine="counts", behaviours=[AGE]).attack_rates("age").attack_rate.min() > 0.5
    result = run(TOWN, engine="counts", behaviours=[AGE, rule])
    with pytest.raises(InputError):
        result.attack_rates("age")
    assert result.plot(by="age").axes[1].get_xlabel() == "In all"
