"""What ages, a course, layers and networks cost beside the plain model."""

from __future__ import annotations

import functools
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from macro import Parameters
from mesa_viralsir import Households, Mixing, RandomNetwork, Trait, run
from mesa_viralsir.behaviours import Lockdown, Seasons
from validation.benchmarks.timing import (
    DAYS,
    MILLION,
    SEEDS,
    Row,
    apart,
    peak,
    peak_memory,
    take_turns,
    versus,
)
from validation.courses import COURSE


def _ages(bands: int) -> dict[str, Any]:
    """Invented: most contacts are with near ages, and the young have twice as many as the old."""
    age = np.linspace(0, 1, bands)
    matrix = (np.exp(-8 * abs(age - age[:, np.newaxis])) + 0.1) * np.outer(
        1.4 - age / 2, 1.4 - age / 2
    )
    rules = [Trait("age", range(bands)), Mixing("age", matrix), Seasons(0.2), Lockdown(0.04, 0.01)]
    return {"behaviours": rules, "overall_r0": 4}


def language_rows() -> Iterator[Row]:
    for engine, rounds, most in (("counts", 5, 3), ("agents", 1, 2), ("kinetic", 3, None)):
        peak(0, population=100_000, days=1, engine=engine)
        sides = {"plain": {}, "16": _ages(16), "32": _ages(32)}
        timed = take_turns(
            rounds, **{n: functools.partial(peak, engine=engine, **v) for n, v in sides.items()}
        )
        what = f"A million in 16 bands, with a season and a lockdown, on {engine}"
        if most is None:
            yield Row(f"{what}, s", "", timed["16"].seconds, at_most=5)
        else:
            yield Row(f"{what} / plain", *versus(timed["16"], timed["plain"]), at_most=most)
        yield Row(f"32 bands / 16, on {engine}", *versus(timed["32"], timed["16"]))


def _year_of(**values: Any) -> tuple[float, float, int]:
    """Its seconds, its memory and its infections."""
    town = functools.partial(run, "uncontrolled", r0=2.5, infected=1000, days=DAYS, **values)
    town(population=100_000, days=1)
    timed = take_turns(1, it=lambda seed: town(population=MILLION, seed=seed))["it"]
    return timed.seconds, peak_memory(), timed.results[0].summary["infections"]


def course_rows() -> Iterator[Row]:
    ours, papers = apart(functools.partial(_year_of, behaviours=[COURSE])), apart(_year_of)
    for what, first, second in zip(("time", "memory", "infections"), ours, papers, strict=True):
        name = f"A million agents, with a course / the paper's load: {what}"
        yield Row(name, f"{first:,.1f} / {second:,.1f}", first / second, at_most=1.5)


def _eon(graph: nx.Graph, seed: int) -> None:
    """`uncontrolled`, on EoN's quickest exact simulator for it. It has no loads."""
    import EoN

    p, rng = Parameters.preset("uncontrolled"), random.Random(seed)
    rate = p.transmission_rate * len(graph) / 2 / graph.number_of_edges()
    stages = (p.load_update_rate * p.load_rise, p.load_update_rate * p.load_decay)
    EoN.fast_nonMarkov_SIR(
        graph,
        lambda source, target: rng.expovariate(rate),
        lambda person: rng.expovariate(stages[0]) + rng.expovariate(stages[1]),
        initial_infecteds=rng.sample(list(graph), SEEDS),
        tmax=DAYS,
    )


def network_rows() -> Iterator[Row]:
    size = 100_000
    network = RandomNetwork("random", mean_degree=10).build(size, seed=1)
    graph = nx.from_scipy_sparse_array(network.matrix())
    homes = Households({1: 0.3, 2: 0.35, 3: 0.15, 4: 0.15, 5: 0.05})
    layers = {"home": homes, "work": RandomNetwork("random", 10), "community": None}
    town = functools.partial(peak, population=size)
    town(0, days=1)
    timed = take_turns(
        5,
        mixed=town,
        network=functools.partial(town, contacts=network),
        layers=functools.partial(town, contacts=layers),
        uncontrolled=functools.partial(town, contacts=network, preset="uncontrolled"),
        eon=functools.partial(_eon, graph),
    )
    for name, side in (("a built network of degree 10", "network"), ("three layers", "layers")):
        ratio = versus(timed[side], timed["mixed"])
        yield Row(f"100,000 agents: {name} / well mixed", *ratio, at_most=2)
    yield Row(
        "That network, uncontrolled: EoN / agents", *versus(timed["eon"], timed["uncontrolled"])
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        apart(_write_edges, path)
        seconds, memory = apart(_one_day_on, path)
        detail = f"{path.stat().st_size / 1e6:.0f} MB, read and run for a day in {seconds:.0f} s"
    yield Row("12 million edges: peak memory, MB", detail, memory, at_most=2000)


def _write_edges(path: Path) -> None:
    pairs = np.random.default_rng(1).integers(100_000, 1_000_000, (12_000_000, 2))
    pd.DataFrame(pairs, columns=["source", "target"]).to_csv(path, index=False)


def _one_day_on(path: Path) -> tuple[float, float]:
    return take_turns(1, it=lambda _: run(contacts=path, days=1))["it"].seconds, peak_memory()
