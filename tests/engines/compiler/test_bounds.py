"""Machine code checks no index, so here both loops are compiled with checks, and run widely."""

from dataclasses import replace

import numpy as np
import pytest

from mesa_viralsir import Scenario, ViralSIR, run
from mesa_viralsir.engines.counts import engine
from mesa_viralsir.engines.individuals import changeover
from mesa_viralsir.results.runner import Runner
from mesa_viralsir.transitions.checks import why_not_countable
from validation import fingerprints
from validation.generated import generate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mesa_viralsir.Note")]


@pytest.fixture
def scenarios():
    generated = [generate(seed).scenario().replace(seed=seed) for seed in range(150)]
    return [*(scenario for _, scenario in fingerprints.scenarios()), *generated]


def test_the_event_loop_stays_in_bounds(monkeypatch, scenarios):
    monkeypatch.setenv("VIRALSIR_COMPILE", "always")
    monkeypatch.setattr(changeover, "LOOP", replace(changeover.LOOP, checks_bounds=True))
    for scenario in scenarios:
        model = ViralSIR(scenario)
        model.run_until(scenario.days // 2)
        for one in (model.fork(1), model):
            one.run_model()
            # All the queues share two arrays, so one could overrun the next unseen.
            clocks = one.simulation.people.dispatcher.arrays.clocks
            assert (clocks["length"] <= clocks["capacity"]).all()

    model = ViralSIR(population=500, infected=50, rng=1)
    dispatcher = model.simulation.people.dispatcher
    dispatcher.replace(load=np.zeros(250))
    with pytest.raises(IndexError, match="out of bounds"):
        model.step()


def test_the_counts_loop_stays_in_bounds(monkeypatch, scenarios):
    monkeypatch.setattr(engine, "LOOP", replace(engine.LOOP, checks_bounds=True))
    tabular = [one for one in scenarios if one.dt is None and not why_not_countable(one)]
    assert len(tabular) > 50
    for scenario in [*tabular, Scenario(population=1_000_000, days=60, seed=1)]:
        run(scenario, engine="counts")

    too_short = Runner(Scenario(engine="counts", days=5)).start(1)
    with pytest.raises(IndexError, match="out of bounds"):
        too_short.advance(6)
