import subprocess
import sys

import numpy as np
import pytest

from mesa_viralsir import Scenario, ViralSIR
from mesa_viralsir.behaviours import Isolation, Latent, Lockdown, Screening, Symptoms, Vaccination
from mesa_viralsir.views.dashboard.live import futures


@pytest.fixture(autouse=True)
def all_the_time_in_the_world(monkeypatch):
    monkeypatch.setattr(futures, "PATIENCE", np.inf)


@pytest.mark.slow
def test_the_band_starts_at_the_run_and_holds_nine_tenths_of_the_agents_own_futures():
    behaviours = [Latent(shape=3), Lockdown(above=0.04, below=0.01), Vaccination(doses_per_day=4.5)]
    changes = [{"day": 30, "contact_rate": 3}]
    scenario = Scenario(population=1000, days=45, seed=1, behaviours=behaviours, changes=changes)
    model, at_large = ViralSIR(scenario), scenario.rules.subgroups.attribute("at_large")
    model.run_until(25)
    # The lockdown is on, though cases are below its threshold: only its memory holds it.
    assert model.datacollector.today["lockdown"] and model.count("infectious") < 40
    band, forks = futures.band_now(scenario, 25), [model.fork(seed) for seed in range(100)]
    assert band["low"][0] == band["high"][0] == model.count("infectious")
    for fork in forks:
        fork.run_model()
    curves = np.array([fork.simulation.tally.people[25:] @ at_large for fork in forks])
    assert 0.01 < (curves < band["low"]).mean() < 0.09
    assert 0.01 < (curves > band["high"]).mean() < 0.09


def test_a_model_without_equations_has_futures_too():
    scenario = Scenario(population=200, days=20, seed=1, behaviours=[Screening()])
    band = futures.band_now(scenario, 10)
    assert band["futures"] == futures.FORKS and band["low"][0] == band["high"][0]
    assert band["low"][5] < band["high"][5]


def test_too_few_futures_make_no_band(monkeypatch):
    monkeypatch.setattr(futures, "PATIENCE", -1)
    assert "too long" in futures.band_now(Scenario(population=200, seed=1), 0)["why_not"]


def test_a_helper_whose_server_died_while_it_started_ends_too():
    code = (
        "from mesa_viralsir.views.dashboard.live.background import stay_out_of_the_way;"
        "import time; stay_out_of_the_way(-1); time.sleep(20); raise SystemExit(1)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_band_leaves_out_those_in_a_spell_of_isolation_as_the_curve_does():
    behaviours = [Symptoms(share=1), Isolation(on="symptoms", days=30)]
    scenario = Scenario(population=200, infected=40, days=12, seed=1, behaviours=behaviours)
    model, band = ViralSIR(scenario), futures.band_now(scenario, 10)
    model.run_until(10)
    assert model.count_apart("isolation") > 10
    assert band["low"][0] == band["high"][0] == model.count("infectious")
