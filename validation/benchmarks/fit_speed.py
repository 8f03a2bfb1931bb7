"""How long fits take, on data of the size of the two real sets, or on those themselves.

python -m validation.benchmarks.fit_speed [--influenza FILE] [--ct FILE]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mesa_viralsir import Fit, fit, fit_loads
from mesa_viralsir.engines.particles.batch import LOOP
from validation.benchmarks.timing import Row
from validation.checks import SEED
from validation.made_up import SCHOOL, counted, infectious, swabbed


def fit_rows(influenza: str | None = None, ct: str | None = None) -> Iterator[Row]:
    rng, school = np.random.default_rng(SEED), SCHOOL.replace(r0=4, load_update_rate=0.5)
    counts: dict[str, Any] = {"observe": {"in_bed": "infectious"}, "start": "1978-01-21"}
    if influenza is None:
        counts = {"observe": {"ill": "infectious"}}
    ill = influenza or counted(infectious(SCHOOL, "kinetic", rng), 50, rng)
    free = ["r0", "load_update_rate"]
    yield _timed("Influenza fit", 30, influenza, lambda: fit(school, ill, free=free, **counts))
    yield from _against_equations(lambda **more: fit(school, ill, free=free, **counts, **more))
    chosen: dict[str, Any] = {"person": "Person.ID", "day": "Date.Index", "ct": "CT.Mean"}
    chosen |= {"where": {"Novel.Persistent.Infection": "Novel"}, "between": (-14, 30), "below": 35}
    tests = ct or swabbed(46, rng)
    yield _timed("Ct fit", 120, ct, lambda: fit_loads(tests, **(chosen if ct else {})))


def _against_equations(fitting: Callable[..., Fit]) -> Iterator[Row]:
    LOOP.load()  # so that the compiler is not timed
    seconds = {}
    for chance in (False, None, True):
        cpu = time.process_time()
        fitting(chance=chance)
        seconds[chance] = time.process_time() - cpu
    for chance, how, limit in ((None, "by default", 4), (True, "with chance=True", 20)):
        detail = f"{seconds[chance]:.3g} s / {seconds[False]:.3g} s of CPU"
        what = f"Influenza fit {how}, against chance=False"
        yield Row(what, detail, seconds[chance] / seconds[False], at_most=limit)


def _timed(what: str, limit: float, file: str | None, fitting: Callable[[], Fit]) -> Row:
    wall, cpu = time.perf_counter(), time.process_time()
    result = fitting()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    detail = (
        f"{len(result.table)} {'real' if file else 'simulated'} values, {cpu:.1f} s of CPU,"
        f" log-likelihood {result.log_likelihood:.3f}"
    )
    return Row(f"{what} with intervals, seconds", detail, wall, at_most=limit)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--influenza", help="the boarding school's file, with date and in_bed")
    parser.add_argument("--ct", help="Kissler et al.'s file, with Person.ID, Date.Index, CT.Mean")
    for row in fit_rows(**vars(parser.parse_args())):
        print(row, flush=True)
