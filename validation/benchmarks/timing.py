"""Timing sides against each other, and a row of the results."""

from __future__ import annotations

import gc
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from mesa_viralsir import run

MILLION, SEEDS, DAYS = 1_000_000, 100, 365


class Row(NamedTuple):
    what: str
    detail: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))

    def __str__(self) -> str:
        target = (
            f">= {self.at_least:g}"
            if self.at_least
            else f"<= {self.at_most:g}"
            if self.at_most
            else ""
        )
        verdict = ("met" if self.met else "MISSED") if target else ""
        return f"| {self.what} | {self.value:.3g} | {target} | {verdict} | {self.detail} |"


class Timed(NamedTuple):
    seconds: float
    results: list[Any]


def take_turns(rounds: int, **sides: Callable[[int], Any]) -> dict[str, Timed]:
    """Each side's median time. They alternate, so that a busy spell slows all alike."""
    times: dict[str, list[float]] = {name: [] for name in sides}
    results: dict[str, list[Any]] = {name: [] for name in sides}
    for seed in range(1, rounds + 1):
        for name, side in sides.items():
            gc.collect()
            start = time.perf_counter()
            results[name].append(side(seed))
            times[name].append(time.perf_counter() - start)
    return {name: Timed(statistics.median(times[name]), results[name]) for name in sides}


def versus(first: Timed, second: Timed) -> tuple[str, float]:
    return f"{first.seconds:.3g} s / {second.seconds:.3g} s", first.seconds / second.seconds


def peak(seed: int, **values: Any) -> float:
    """Of a run of a million people, unless `values` say otherwise."""
    values = {"population": MILLION, "infected": SEEDS} | values
    return run(seed=seed, **values).summary["peak"]


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, so that its peak memory is its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def peak_memory() -> float:
    """Of this process, in MB."""
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
