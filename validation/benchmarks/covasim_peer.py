"""A town in three layers with regular tests and tracing, on Covasim and on agents.

The two diseases differ. Each is set so that about half of the people catch it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mesa_viralsir import Households, RandomNetwork, run
from mesa_viralsir.behaviours import ContactTracing, Screening
from validation.benchmarks.timing import Row, take_turns, versus
from validation.courses import COURSE

PEOPLE, SEEDS, DAYS, EVERY, TRACED = 100_000, 100, 180, 14, 0.3
LAYERS = {
    "home": Households({1: 0.28, 2: 0.35, 3: 0.15, 4: 0.13, 5: 0.09}),
    "work": RandomNetwork("random", 10),
    "community": RandomNetwork("random", 20),
}


def _covasim(seed: int, days: int = DAYS) -> float:
    import covasim

    measures = [
        covasim.test_prob(symp_prob=1 / EVERY, asymp_prob=1 / EVERY, test_delay=1),
        covasim.contact_tracing(trace_probs=TRACED, trace_time=1),
    ]
    town = {"pop_type": "hybrid", "pop_size": PEOPLE, "pop_infected": SEEDS, "n_days": days}
    sim = covasim.Sim(**town, interventions=measures, rand_seed=seed, verbose=0)
    return sim.run().results["cum_infections"][-1] / PEOPLE


def _ours(seed: int, r0: float, *more: Any, days: int = DAYS) -> float:
    behaviours = [*more, Screening(EVERY), ContactTracing(TRACED)]
    town: dict[str, Any] = {"population": PEOPLE, "infected": SEEDS, "contacts": LAYERS}
    result = run("uncontrolled", **town, r0=r0, days=days, behaviours=behaviours, seed=seed)
    return result.summary["infections"] / PEOPLE


def covasim_rows() -> Iterator[Row]:
    _covasim(0, days=2), _ours(0, 4, days=2)
    timed = take_turns(
        3,
        covasim=_covasim,
        jumps=lambda seed: _ours(seed, 4.1),
        course=lambda seed: _ours(seed, 2.7, COURSE),
    )
    for side, what in (("jumps", "the paper's load"), ("course", "a course")):
        detail, ratio = versus(timed["covasim"], timed[side])
        detail += f"; {timed['covasim'].results[0]:.0%} and {timed[side].results[0]:.0%} infected"
        yield Row(f"Tests and tracing: Covasim / agents, with {what}", detail, ratio, at_least=3)
