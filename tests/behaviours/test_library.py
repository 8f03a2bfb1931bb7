"""Tabular behaviours meet their kinetic limits in the validation suite. The rest are held here."""

import ast
import runpy

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import mesa_viralsir
from mesa_viralsir import Scenario, Seeds, analyse, check_limit, ensemble, run
from mesa_viralsir.behaviours import (
    ContactTracing,
    Distancing,
    Groups,
    ImperfectIsolation,
    ImportedCases,
    Latent,
    LoadDependentPeak,
    LoadDependentRecovery,
    LoadDependentTransmission,
    Screening,
    Vaccination,
    Waning,
)

CLOSED = {"birth_rate": 0, "death_rate": 0, "seed": 1}
FROZEN = Scenario(
    "uncontrolled", load_update_rate=0, contact_rate=0, disease_death_rate=0, **CLOSED
)


# What they need besides, to read and check their settings.
FOR_THEIR_DATA = {
    f"mesa_viralsir.{module}"
    for module in (
        *("inputs.errors", "inputs.notes", "inputs.settings"),
        *("model.declaration", "model.presets", "model.distributions", "model.from_files"),
        "model.testing",
    )
}


def test_the_library_uses_only_the_public_api(root):
    for path in (root / "mesa_viralsir" / "behaviours").glob("[a-z]*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("mesa_v", "macro")):
                is_held_to_this_too = node.module.startswith("mesa_viralsir.behaviours.")
                if not (is_held_to_this_too or node.module in FOR_THEIR_DATA):
                    assert {name.name for name in node.names} <= {*mesa_viralsir.__all__}
                    assert node.module == "mesa_viralsir.model"
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                assert ast.unparse(node.value) in ("self", "super()"), path


@pytest.mark.parametrize(
    "idle",
    [
        Screening(participation=0),
        Vaccination(doses_per_day=0),
        Screening(start=99),
        Waning(start=99),
    ],
)
def test_no_uptake_changes_nothing(idle):
    plain, changed = (run(population=300, days=30, seed=1, behaviours=b) for b in ([], [idle]))
    assert changed.summary["infections"] == plain.summary["infections"] > 0


@pytest.mark.parametrize(
    ("behaviour", "r0"),
    [
        (LoadDependentTransmission(), 0.28913003 * 0.92261 * 5.39774),
        (LoadDependentTransmission(exponent=0, boost=2), 8),
        (LoadDependentPeak(strength=0), 4),
        (LoadDependentRecovery(strength=0), 4),
        (Latent(3), 4 / (1 + 3 * 10.2e-3 / 365)),
    ],
)
def test_r0(behaviour, r0):
    assert analyse(behaviours=[behaviour])["r0_equilibrium"] == pytest.approx(r0, rel=1e-5)


def test_isolation_that_leaks_wholly_is_no_isolation():
    found = analyse("constant", behaviours=[ImperfectIsolation(leak=1)], disease_death_rate=0)
    assert found["r_control"] == pytest.approx(4)


def test_waning_and_imports_have_their_rates_and_windows():
    still = FROZEN.replace(population=1000, days=30, engine="kinetic")
    waning = run(still, seeds=[Seeds(1000, "R")], behaviours=[Waning(20, start=5, end=15)])
    assert waning.series.R.iloc[-1] == pytest.approx(1000 * np.exp(-10 / 20))
    imports = run(still, infected=0, behaviours=[ImportedCases(2, end=10)])
    assert imports.summary["imported"] == pytest.approx(1000 * (1 - np.exp(-20 / 1000)))


def test_screening_finds_participants_above_the_limit_at_a_uniform_time():
    screening = Screening(every=4, limit_of_detection=0.5, participation=0.7, delay=1.5, start=2)
    seeds = [Seeds(3000, "I1", 0.5), Seeds(500, "I2", 0.49)]
    model = run(FROZEN, population=3500, seeds=seeds, days=12, behaviours=[screening]).model
    times = model.events().query("rule == 'screening'").time
    assert model.count("H2") == 0
    assert stats.binomtest(len(times), 3000, 0.7).pvalue > 1e-3
    assert stats.binomtest(len(times), 3000, 0.75).pvalue < 1e-3
    assert stats.kstest(times, "uniform", (3.5, 4)).pvalue > 1e-3
    assert stats.kstest(times, "uniform", (3.5, 4.3)).pvalue < 1e-3


def test_vaccination_uses_each_day_s_supply_until_nobody_is_left():
    doses = Vaccination(doses_per_day=7.5, start=2)
    series = run(FROZEN, population=30, infected=2, days=8, behaviours=[doses]).series
    assert list(series.V) == list(series.vaccinations) == [0, 0, 0, 7, 15, 22, 28, 28, 28]


def test_a_leaky_vaccine_scales_the_chance_of_infection():
    # With a vanishing contact rate for new cases, only the seeds infect, at a constant pressure.
    seeds_only = mesa_viralsir.Scale("infection", lambda v: v > 0.5)
    behaviours = [Vaccination(doses_per_day=1e6, efficacy=0.6), seeds_only]
    scenario = FROZEN.replace(
        population=8000, seeds=[Seeds(4000, "I1", 1)], days=12, contact_rate=1
    )
    escaped = run(scenario, behaviours=behaviours).model.count("V")
    pressure = scenario.parameters.transmission_rate / 2 * 12
    assert stats.binomtest(escaped, 4000, np.exp(-0.4 * pressure)).pvalue > 1e-3
    assert stats.binomtest(escaped, 4000, np.exp(-0.45 * pressure)).pvalue < 1e-3


def test_tracing_quarantines_contacts_after_the_delay_and_for_its_length():
    tracing = ContactTracing(coverage=0.6, delay=1.5, quarantine_days=3)
    scenario = FROZEN.replace(contacts=nx.star_graph(1500), infected=0, behaviours=[tracing])
    model = mesa_viralsir.ViralSIR(scenario, days=12, transmission_probability=1)
    model.person(0).move("H1")
    model.at(1.75, model.person(0).move, "I1")
    model.at(1.75, lambda: model.set_parameters(contact_rate=5))
    model.run_model()
    traced = {p.id for p in model.people() if "quarantined" in "".join(p.story())}
    assert stats.binomtest(len(traced), 1500, 0.6).pvalue > 1e-3
    assert stats.binomtest(len(traced), 1500, 0.68).pvalue < 1e-3
    quarantined = model.datacollector.get_model_vars_dataframe().quarantined
    assert list(quarantined[:6]) == [0, 0, len(traced), len(traced), len(traced), 0]
    infections = model.events().query("rule == 'infection'")
    first = infections.groupby(infections.person.isin(traced)).time.min()
    assert first[False] < 1.8 and 4.5 < first[True] < 4.6


def test_tracing_nobody_is_the_paper_s_model():
    plain = Scenario(population=3000, infected=100, days=50, seed=1, replicates=10)
    assert check_limit(plain, behaviours=[ContactTracing(coverage=0)], against=plain)
    assert not check_limit(plain, behaviours=[ContactTracing(coverage=1)], against=plain)


def test_distancing_follows_its_equation():
    scenario = FROZEN.replace(population=5000, infected=250, days=15, contact_rate=1, replicates=20)
    runs = ensemble(scenario, behaviours=[Distancing(0.1)], workers=1).runs.infections

    def z(halving):
        rate = scenario.parameters.transmission_rate
        solved = solve_ivp(
            lambda _, i: rate * i * (1 - i) / (1 + i / halving), (0, 15), [0.05], rtol=1e-8
        )
        return abs(runs.mean() - 5000 * (solved.y[0, -1] - 0.05)) / runs.sem()

    assert z(0.1) < 4 < z(0.115)


@pytest.mark.filterwarnings("ignore:The matrix for")
def test_groups_follow_their_matrix_and_risk():
    shares, matrix = np.array([0.7, 0.3]), np.array([[1, 0.1], [0.5, 0.6]])
    groups = Groups(["a", "b"], list(shares), matrix.tolist(), susceptibility=[1, 0.5], risk=[0, 2])
    scenario = FROZEN.replace(population=4000, infected=400, days=10, contact_rate=1, replicates=20)
    last = ensemble(scenario, behaviours=[groups], workers=1).series.query("day == 10")
    counts = last[["infections_a", "infections_b"]]

    def z(matrix):
        rate = scenario.parameters.transmission_rate * np.array([1, 0.5])
        solved = solve_ivp(
            lambda _, i: rate * (i @ matrix) * (1 - i / shares), (0, 10), 0.1 * shares, rtol=1e-8
        )
        return (abs(counts.mean() - 4000 * (solved.y[:, -1] - 0.1 * shares)) / counts.sem()).max()

    assert z(matrix) < 4 < z(matrix * 1.1)
    isolated = FROZEN.replace(population=3000, seeds=[Seeds(3000, "H1")], disease_death_rate=0.05)
    dead = run(isolated, days=5, behaviours=[groups]).model.people("D_disease")
    assert {person.group for person in dead} == {"b"}
    assert stats.binomtest(len(dead), 900, 1 - np.exp(-0.5)).pvalue > 1e-3


def test_walkers_infect_only_those_nearby(root):
    model = mesa_viralsir.ViralSIR(
        runpy.run_path(root / "examples/walkers.py")["scenario"],
        population=300,
        infected=5,
        days=15,
        rng=1,
    )
    near = []
    model.on("infected", lambda person: near.append(person in person.infector.neighbours))
    before = [person.cell for person in model.people()]
    model.run_model()
    assert len(near) > 10 and all(near)
    assert max(len(person.neighbours) for person in model.agents) < 50
    assert before != [person.cell for person in model.people()][:300]
