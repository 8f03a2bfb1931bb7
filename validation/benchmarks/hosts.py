"""What an epidemic adds to the time of someone else's model: Mesa's own example of wealth."""

from __future__ import annotations

import functools
import runpy
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mesa_viralsir import Epidemic
from validation.benchmarks.timing import Row, peak, take_turns, versus

AGENTS, SIDE, STEPS = 10_000, 50, 100


def _market(seed: int, **epidemic_s: Any) -> None:
    """Set-up included. With any arguments, it has an epidemic."""
    from mesa.examples.basic.boltzmann_wealth_model.model import BoltzmannWealth

    seeded = runpy.run_path(str(Path(__file__).parents[2] / "examples/shipped.py"))["seeded"]
    with warnings.catch_warnings(action="ignore"):
        market = seeded(BoltzmannWealth, seed, n=AGENTS, width=SIDE, height=SIDE)
    if epidemic_s:
        Epidemic(market, "constant", infected=50, **epidemic_s)
    for _ in range(STEPS):
        market.step()


def host_rows() -> Iterator[Row]:
    peak(0, population=100_000, days=1)  # which loads the compiled loop
    timed = take_turns(
        5,
        plain=_market,
        mixed=functools.partial(_market, contacts=None),
        grid=functools.partial(_market, contacts=lambda agent: agent.cell.agents),
    )
    what = f"Mesa's model of wealth, {AGENTS:,} agents, with an epidemic"
    yield Row(
        f"{what}, well mixed / without", *versus(timed["mixed"], timed["plain"]), at_most=1.25
    )
    yield Row(f"{what} among cellmates / without", *versus(timed["grid"], timed["plain"]))
