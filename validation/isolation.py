"""Reproduction numbers under isolation and screening, against a direct sum over cases."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_viralsir import Behaviour, Jump, Scale, Seeds, Test, Trait, Uniform, run
from mesa_viralsir.behaviours import Isolation, Screening, Symptoms
from validation.checks import SEED, SIGMAS, Section
from validation.courses import TOWN, triangles

CASES = 400_000


def _left(apart_from: Any, days: float) -> float:
    """R, where `apart_from` gives the day on which each case isolates."""
    rng = np.random.default_rng(SEED)
    start, top, end, height = triangles(CASES, rng)
    age, first = rng.triangular(start, top, end), apart_from(start, top, end, height, rng)
    return 2.5 * np.average((age < first) | (age > first + days), weights=height * (end - start))


def _on_symptoms(days: float) -> float:
    def onset(start: Any, top: Any, end: Any, height: Any, rng: Any) -> Any:
        return np.where(rng.random(CASES) < 0.6, top + rng.uniform(0, 2, CASES), np.inf)

    return _left(onset, days)


def _on_a_test(delay: float) -> float:
    def result(start: Any, top: Any, end: Any, height: Any, rng: Any) -> Any:
        # The load passes 5 on its way up at the slope with which it then passes 6.
        visible = start - (top - start) / height
        return visible + rng.uniform(0, 3, CASES) + 3 * (rng.geometric(0.9, CASES) - 1) + delay

    return _left(result, 10)


class _OthersStayOut(Behaviour):
    """Those whose infection is undone may feel ill, and must still be there to be met."""

    def on_isolated(self, person: Any) -> None:
        if not person.first:
            person.release()


def _on_agents(cases: int, *behaviours: Any) -> tuple[float, float]:
    """The first cases' mean offspring, and its standard error.

    Those whom they infect are susceptible again at once, so that there is one generation.
    """
    undone = Jump("undone", "I1", "S", wait=1e-6, start=0.01, where={"first": False})
    marked = [Trait("first", {True: 0.1, False: 0.9}), undone]
    people: Any = {
        "population": 10 * cases,
        "seeds": [Seeds(cases, where={"first": True})],
        "days": 22,
    }
    # Only the others can be met, and they are nine in ten.
    only = [Scale("infection", 0, other={"first": True}), Scale("infection", 1 / 0.9)]
    every = [*TOWN.behaviours, *marked, *only, *behaviours, _OthersStayOut()]
    offspring = run(TOWN, **people, infected=0, behaviours=every).cases.offspring[:cases]
    return offspring.mean(), offspring.sem()


def reproduction(full: bool) -> Section:
    section = Section(
        "R under isolation and screening",
        "With the course of the manual, at an R0 of 2.5: the mean offspring of first cases among"
        " many more people, against a direct sum over their curves.",
    )
    cases, ill = 40_000 if full else 4000, Symptoms(0.6, Uniform(0, 2))
    policies = {
        f"{days} days from symptoms": ([ill, Isolation("symptoms", days)], _on_symptoms(days))
        for days in (2, 5, 10)
    }
    for delay in (0, 2):
        rapid = Test("rapid", {"form": "threshold", "above": 5, "times": 0.9}, delay=delay)
        testing: list[Any] = [Screening(3, test=rapid), Isolation("positive", 10)]
        policies[f"a test every 3 days, {delay} days late"] = testing, _on_a_test(delay)
    for name, (behaviours, right) in policies.items():
        ours, error = _on_agents(cases, *behaviours)
        section.near(f"R with {name}", ours, right, SIGMAS * error)
    off = abs(ours - _on_a_test(1)) / error
    section.holds("A result that is a day early is caught", off, f"z > {SIGMAS}", off > SIGMAS)
    return section
