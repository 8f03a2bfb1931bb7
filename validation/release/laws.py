"""The means of many runs, for each behaviour and each part of the language."""

from __future__ import annotations

from typing import Any

import pandas as pd

from mesa_viralsir import (
    Compartment,
    Gamma,
    Households,
    Jump,
    Layer,
    Mixing,
    RandomNetwork,
    Replace,
    Scale,
    Scenario,
    Test,
    Trait,
    Trigger,
    behaviours,
    ensemble,
)

RUNS = 400
TOWN: dict[str, Any] = {"population": 1000, "infected": 20, "days": 50, "seed": 1}
# Besides each kind's defaults: settings far from them, and a window that ends within the run.
WINDOW: dict[str, Any] = {"start": 6.5, "end": 30}
SCREENING = {"every": 2, "limit_of_detection": 0.5, "participation": 0.6, "delay": 2} | WINDOW
SETTINGS: dict[str, dict[str, Any]] = {
    "contact-tracing": {"coverage": 0.4, "delay": 0.3, "quarantine_days": 5} | WINDOW,
    "daily-distancing": {"halving_prevalence": 0.02} | WINDOW,
    "daily-series": {"values": [0.2 + day % 7 / 4 for day in range(51)], "strength": 0.8} | WINDOW,
    "distancing": {"halving_prevalence": 0.02} | WINDOW,
    "groups": {
        "names": ["a", "b", "c"],
        "shares": [0.2, 0.5, 0.3],
        "contacts": [[1.5, 0.5, 0.15], [0.2, 0.6, 0.3], [0.1, 0.5, 0.2]],
        "susceptibility": [0.5, 1, 1.5],
        "risk": [0, 1, 80],
    },
    "imperfect-isolation": {"leak": 0.7} | WINDOW,
    "imported-cases": {"per_day": 6} | WINDOW,
    "latent": {"mean_days": 1},
    "load-dependent-peak": {"strength": 0.4},
    "load-dependent-recovery": {"strength": 0.3},
    "load-dependent-transmission": {"exponent": 2, "boost": 6} | WINDOW,
    "lockdown": {"above": 0.05, "below": 0.03, "reduction": 0.9, "watches": "isolated"} | WINDOW,
    "mass-testing": {"tests_per_day": 250, "specificity": 0.9, "delay": 0} | WINDOW,
    "movement": {"space": "grid", "density": 0.5, "speed": 2, "reach": 1},
    "random-screening": SCREENING,
    "screening": SCREENING,
    "seasons": {"amplitude": 0.8, "peak_day": 20, "period": 30} | WINDOW,
    "severe-illness": {"risk": 0.2, "beds_per_1000": 5, "mean_days": 6, "without_bed": 20},
    "superspreading": {"dispersion": 0.1},
    "travel": {"places": ["a", "b", "c"], "shares": [0.1, 0.3, 0.6], "rate": 0.1, "apart": 0.8},
    "vaccination": {"doses_per_day": 22.5, "efficacy": 0.6} | WINDOW,
    "variant": {"start": 10, "cases": 20, "transmissibility": 2, "cross_immunity": 0.3},
    "waning": {"mean_days": 10} | WINDOW,
}
OLD = {"age": "old"}
DECLARATIONS = [
    Trait("age", {"young": 0.7, "old": 0.3}),
    Mixing("age", [[1, 0.15], [0.35, 0.3]]),
    Compartment("E", "exposed", infected=True),
    Replace("infection", target="E"),
    Jump("onset", "E", "I1", wait=Gamma(mean=3, shape=4)),
    Jump("vaccinated", "S", "R", per_day=5, first=[OLD]),
    Trigger(
        "closed", {"column": "isolated", "above": 20}, rules=[Scale("infection", 0.3)], lasts=7
    ),
]
TESTS: dict[str, Any] = {"per_day": 60, "supply": "tests"}
EDITS = [
    Trait("age", {"young": 0.7, "old": 0.3}),
    Replace("infection", probability=0.1, during=(10, 20)),
    Replace("S", susceptibility=0.5, where=OLD),
    Replace("H2", infectiousness=0.5, relative_to="I2"),
    Jump("found", "infectious", "isolated", probability=0.8, **TESTS),
    Jump("negative", ["S", "R"], **TESTS),
]
POLICIES = [
    behaviours.Symptoms(),
    behaviours.Screening(every=7),
    behaviours.Isolation(days=5, release=Test("rapid", 0.9), at_most=10, adherence=0.8),
]
LAYERS = {
    "home": Layer(Households({1: 0.3, 2: 0.3, 4: 0.4}), share=0.5),
    "work": RandomNetwork("small-world", 6),
    "community": None,
}


def outcomes(scenario: Scenario, runs: int) -> pd.DataFrame:
    """For each run, its peak, and every column halfway and on the day before the last."""
    many = ensemble(scenario, replicates=runs, workers=1)
    series = many.series.set_index(["day", "replicate"])
    days = (scenario.days // 2, scenario.days - 1)
    parts = [series.loc[day].add_suffix(f" on day {day}") for day in days]
    return pd.concat([many.runs.set_index("replicate").peak, *parts], axis=1).astype(float)


def laws() -> dict[str, Any]:
    cases: dict[str, dict[str, Any]] = {
        "the paper's rules": {},
        "a fixed step": {"dt": 0.5, "preset": "constant"},
        "a network": {"contacts": RandomNetwork("scale-free", 6)},
        "declarations": {"behaviours": DECLARATIONS},
        "edits and a shared supply": {"behaviours": EDITS},
        "a course": {"disease": "covid-2020", "preset": "uncontrolled"},
        "symptoms and tests": {"behaviours": POLICIES, "preset": "uncontrolled"},
        "the classroom town": {"preset": "classroom"},
        "layers": {
            "contacts": LAYERS,
            "behaviours": [Scale("infection", 0, layer="work", **WINDOW)],
        },
    }
    for kind, cls in behaviours.LIBRARY.items():
        needed = [behaviours.Symptoms()] if cls is behaviours.Isolation else []
        cases[kind] = {"behaviours": [cls(), *needed]}
        if kind in SETTINGS:
            cases[f"{kind}, set"] = {"behaviours": [cls(**SETTINGS[kind])]}
    for kind in ("contact-tracing", "groups"):
        cases[f"{kind}, on a network"] = cases[f"{kind}, set"] | cases["a network"]
    cases["a fixed step, boosted, on a network"] = (
        cases["load-dependent-transmission, set"] | cases["a network"] | {"dt": 0.125}
    ) | {"preset": "constant"}
    stored = {}
    for name, values in cases.items():
        scenario = Scenario(**TOWN | values)
        found = outcomes(scenario, RUNS).dropna(axis=1)
        means = {c: f"{found[c].mean():.6g} ± {found[c].sem():.3g}" for c in found}
        stored[name] = {"scenario": scenario.to_toml(), "runs": RUNS, "means": means}
    return stored
