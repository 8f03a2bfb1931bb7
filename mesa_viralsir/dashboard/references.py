"""What the page draws behind a run: its equations, and the band of other ways it could go.

A class mostly looks at the same few scenarios, so all tabs share what has been computed.
"""

from __future__ import annotations

import functools
import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import numpy as np
from joblib.externals.loky import ProcessPoolExecutor

from mesa_viralsir.dashboard.feed import Message
from mesa_viralsir.engines.dispatch import Runner
from mesa_viralsir.engines.equations import reference_curves
from mesa_viralsir.rules.tally import total_of
from mesa_viralsir.running.processes import end_with
from mesa_viralsir.scenarios.checks import why_not_tabular
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.tables.tabulate import Tabulation
from mesa_viralsir.tables.thresholds import branching

FUTURES, BINS, REMEMBERED = 200, 20, 64
_remembered: OrderedDict[Any, Any] = OrderedDict()
_lock = threading.RLock()


def _shared(kind: str, scenario: Scenario, base: Scenario, compute: Callable[[], Any]) -> Any:
    # A file names Python behaviours and edge lists without their contents, which `base` holds.
    key = (kind, base, scenario.replace(seed=None).to_toml())
    with _lock:
        found = _remembered.get(key)
    if found is None or (isinstance(found, Future) and _lost(found)):
        found = compute()
    with _lock:
        _remembered[key] = found
        _remembered.move_to_end(key)
        while len(_remembered) > REMEMBERED:
            _remembered.popitem(last=False)
    return found


def _lost(future: Future[Any]) -> bool:
    return future.cancelled() or (future.done() and future.exception() is not None)


def curves(scenario: Scenario, base: Scenario) -> Message:
    return _shared("curves", scenario, base, functools.partial(_curves, scenario))


def _curves(scenario: Scenario) -> Message:
    def in_bins(tabulation: Tabulation) -> np.ndarray:
        table = tabulation.table
        bins = np.minimum(table.load * BINS, BINS - 1).astype(int)
        return np.eye(BINS)[bins].T * table.infected[table.group]

    limit, closure, caveat = reference_curves(scenario, watch=in_bins)
    kinetic, paper = (
        None if frame is None else {name: frame[name].to_numpy(np.float32) for name in frame}
        for frame in (limit.series, closure)
    )
    return {
        "kinetic": kinetic,
        "closure": paper,
        "closure_is_exact": closure is None and not (scenario.behaviours or caveat),
        "caveat": caveat,
        "histogram": limit.watched.astype(np.float32),
        "bins": BINS,
        "r0": branching(limit.tabulation.plan).r0(),
    }


def band(scenario: Scenario, base: Scenario) -> Future[Message] | None:
    """Computed in another process, at low priority. None where the counts engine cannot run it."""
    if why_not_tabular(scenario) or scenario.dt:
        return None

    def submit() -> Future[Message]:
        try:
            return _worker().submit(_band, scenario.replace(engine="counts"))
        except BrokenExecutor:
            _worker.cache_clear()
            raise

    return _shared("band", scenario, base, submit)


@functools.cache
def _worker() -> ProcessPoolExecutor:
    # The worker is told our pid, since we may be gone by the time that it could ask.
    parent = (os.getpid(),)
    return ProcessPoolExecutor(1, timeout=600, initializer=_stay_out_of_the_way, initargs=parent)


def _stay_out_of_the_way(parent: int) -> None:
    end_with(parent)
    if os.name == "posix":
        os.nice(15)


def stop_worker() -> None:
    if _worker.cache_info().currsize:
        _worker().shutdown(kill_workers=True)
        _worker.cache_clear()


def _band(scenario: Scenario) -> Message:
    runner = Runner(scenario)
    runs = (runner.run(seed).columns for seed in range(FUTURES))
    curves = [total_of(scenario.rules, columns, "infectious") for columns in runs]
    low, high = np.quantile(curves, [0.05, 0.95], axis=0).astype(np.float32)
    return {"low": low, "high": high, "futures": FUTURES}
