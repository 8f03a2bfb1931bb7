"""A batch of particles has the law of the counts engine, from a loop of its own."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mesa_viralsir import Jump, Scale, Scenario, Trigger
from mesa_viralsir.behaviours import Vaccination
from mesa_viralsir.engines.counts.engine import CountsEngine
from mesa_viralsir.engines.particles import batch
from mesa_viralsir.engines.particles.batch import SeparateParticles, start_particles
from mesa_viralsir.engines.particles.reactions import lumped_states
from mesa_viralsir.transitions.checks import why_not_countable
from mesa_viralsir.transitions.states.tabulate import Tabulation
from validation.generated import generate
from validation.generated.statistics import paired_z

pytestmark = pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")
CLOSED = Scenario(population=60, infected=5, days=6, birth_rate=0, death_rate=0)


def particles_of(scenario, count, seed=1):
    groups = [(Tabulation(scenario.plan, loads=False), count)]
    return start_particles(groups, scenario.days, np.random.default_rng(seed))


def rows(particles):
    return np.hstack([part.reshape(len(part), -1) for part in particles.numbers()])


def largest_z(scenario, other, count):
    """Of the differences in the last day's numbers, between particles and ordinary runs."""
    engine = CountsEngine(Tabulation(other.plan, loads=False))
    ordinary = SeparateParticles([engine.start(seed, other.days) for seed in range(count)])
    both = particles_of(scenario, count), ordinary
    for particles in both:
        particles.advance(scenario.days)
    return np.abs([*map(paired_z, rows(both[0]).T, rows(both[1]).T)]).max()


@given(st.lists(st.integers(0, 5), min_size=1, max_size=6), st.booleans())
def test_copies_start_as_their_parents_and_nobody_is_lost(parents, is_supplied):
    particles = particles_of(CLOSED.replace(behaviours=[Vaccination()] * is_supplied), 6)
    particles.advance(3)
    before = rows(particles)[parents]
    particles.resample(np.array(parents))
    assert (rows(particles) == before).all()
    particles.advance(6)
    sizes, _ = particles.numbers()
    assert (sizes >= 0).all() and (sizes.sum(1) == 60).all()


def test_a_copy_keeps_its_parent_s_trigger_on():
    def on(day, today):
        return day == 2 and today["infections"] > 2

    stop = Trigger("stop", on, rules=[Scale("infection", 0)])
    scenario = CLOSED.replace(preset="uncontrolled", behaviours=[stop])
    particles, column = particles_of(scenario, 12), scenario.rules.counters.index("infections")
    particles.advance(2)
    cases = particles.numbers()[1][:, 0, column]
    assert cases.min() <= 2 < cases.max()
    particles.resample(np.full(12, cases.argmax()))
    particles.advance(6)
    assert (particles.numbers()[1][:, 0, column] == cases.max()).all()


def test_loads_are_followed_only_where_a_rule_can_come_to_read_them():
    def followed(*behaviours):
        tabulation = Tabulation(CLOSED.replace(behaviours=behaviours).plan, loads=False)
        table = tabulation.table
        states = np.bincount(table.cohort[np.unique(lumped_states(tabulation))])
        return {tabulation.rules.names[one] for one in table.compartment[states > 1]}

    assert followed() == {"I1", "I2"}
    assert followed(Jump("waning", "R", "S", frequency=1, load=0)) == {"I1", "I2"}
    assert followed(Jump("escape", "H2", "I2", frequency=1)) == {"I1", "I2", "H1", "H2"}


@pytest.mark.slow
def test_the_law_is_that_of_counts_and_one_5_percent_off_is_not():
    town = CLOSED.replace(population=400, infected=40, days=10)
    assert largest_z(town, town, 1000) < 4.5
    assert largest_z(town.replace(behaviours=[Scale("infection", 1.05)]), town, 1000) > 4.5


@pytest.mark.slow
def test_generated_scenarios_agree_and_stay_in_bounds(monkeypatch):
    monkeypatch.setattr(batch, "LOOP", replace(batch.LOOP, checks_bounds=True))
    scenarios = [generate(seed).scenario() for seed in range(70)]
    tabular = [one for one in scenarios if one.dt is None and not why_not_countable(one)]
    shared = [one for one in tabular if batch.has_shared_rates(one.plan)]
    # Each of some 2,000 numbers passes 5 with a chance below 2·exp(−12.5), which is 7e-6.
    assert len(shared) > 10 and max(largest_z(one, one, 100) for one in shared) < 5
