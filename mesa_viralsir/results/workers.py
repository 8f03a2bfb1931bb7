"""Many runs, on this machine's cores or on a Dask cluster. One that fails loses no other."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from mesa_viralsir.engines.individuals.changeover import expect_work
from mesa_viralsir.engines.table_runs import Progress
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.results.by_trait import MOST_KEPT, ever_infected
from mesa_viralsir.results.processes import connected, end_with, results_of
from mesa_viralsir.results.runner import RANDOM_ENGINES, Runner
from mesa_viralsir.results.summary import summarise
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.tally import Tally

WORKERS = Setting("Workers", minimum=1, maximum=1024, whole=True)
# Roughly the people simulated in a third of a second: the most that an interruption can lose.
_BATCH_PEOPLE = {"agents": 20_000, "counts": 100_000}
_WORTH_PROCESSES = 20  # batches
# Seconds. Retries can kill the last worker, which must not hold up the runs that have finished.
_RETRY_WAIT = 60
_Reply = tuple[int, bytes | str]  # a batch's number, and its pickled runs or why it failed

# joblib replaces a worker whose memory has grown, as it does with a large model. No run is lost.
warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning, "joblib")


class _Stopped(Exception):
    """Ends a run in a thread once nobody waits for it."""


class Finished(NamedTuple):
    """Replicate `replicate` of scenario number `point`: its results, or else its `error`."""

    point: int
    replicate: int
    seed: int
    summary: dict[str, Any]
    columns: dict[str, np.ndarray] | None = None
    error: str | None = None
    tally: Tally | None = None
    notes: tuple[str, ...] = ()
    infected: np.ndarray | None = None  # of agents, as `ever_infected` gives them


class Batch(NamedTuple):
    point: int
    scenario: Scenario
    replicates: list[int]
    keep_series: bool

    def run(
        self, prepare: Callable[[Scenario], Runner] = Runner, progress: Progress | None = None
    ) -> list[Finished]:
        finished, runner = [], None
        for replicate in self.replicates:
            try:
                runner = runner or prepare(self.scenario)
                finished.append(self._run_one(runner, replicate, progress))
            except _Stopped:
                break
            except (Exception, SystemExit) as error:
                text = str(error) if isinstance(error, InputError) else repr(error)
                finished += self._replace(replicates=[replicate]).failed(text)
        return finished

    def _run_one(self, runner: Runner, replicate: int, progress: Progress | None) -> Finished:
        scenario, seed = self.scenario, replicate_seed(self.scenario, replicate)
        with noting() as notes:
            outcome = runner.run(seed, progress)
        one = Finished(self.point, replicate, seed, summarise(scenario, outcome), notes=(*notes,))
        if not self.keep_series:
            return one
        subgroups, rows = scenario.rules.subgroups, (scenario.replicates or 1) * scenario.days
        if subgroups.values and rows * subgroups.strata <= MOST_KEPT:
            infected = ever_infected(outcome.model, scenario.days) if outcome.model else None
            one = one._replace(tally=outcome.tally, infected=infected)
        return one._replace(columns=outcome.columns)

    def failed(self, error: str) -> list[Finished]:
        seeds = ((r, replicate_seed(self.scenario, r)) for r in self.replicates)
        return [Finished(self.point, r, seed, {}, error=error) for r, seed in seeds]

    def packed(self) -> bytes:
        try:
            return cloudpickle.dumps(self)
        except Exception as error:
            raise InputError(f"The runs cannot go to workers ({error}). Use one worker.") from None


def replicate_seed(scenario: Scenario, replicate: int) -> int:
    """A replicate's seed. It has 48 bits, so that a spreadsheet keeps all its digits."""
    words = np.random.SeedSequence([scenario.seed or 0, replicate]).generate_state(1, np.uint64)
    return int(words[0]) >> 16


def execute(
    jobs: Sequence[tuple[Scenario, Sequence[int]]], workers: Any, keep_series: bool
) -> Generator[list[Finished], None, None]:
    """Run each scenario's replicates, and yield them in batches as they finish.

    `workers` is a number, None for all that help, a Dask client or its scheduler's address.
    """
    import joblib  # late, so that a single run does not wait for it

    batches = []
    for point, (scenario, replicates) in enumerate(jobs):
        size = _BATCH_PEOPLE.get(scenario.engine, 0) / max(scenario.population, 1500)
        size = max(1, int(min(size, math.ceil(len(replicates) / 8))))
        batches += [
            Batch(point, scenario, list(replicates[start : start + size]), keep_series)
            for start in range(0, len(replicates), size)
        ]
    if hasattr(workers, "submit") or (isinstance(workers, str) and ":" in workers):
        with connected(workers) as client:
            yield from _elsewhere(batches, client)
        return
    # Compiling is done in this process, where the wait can be explained, and not in each worker.
    expect_work(sum(one.population * len(runs) for one, runs in jobs if one.engine == "agents"))
    if any(one.engine == "counts" and runs for one, runs in jobs):
        from mesa_viralsir.engines.counts.engine import LOOP  # numba is slow to load

        LOOP.load()
    compiled = all(scenario.engine == "counts" for scenario, _ in jobs)
    if workers is None:
        work = sum(len(b.replicates) * _weight(b.scenario) for b in batches)
        workers = joblib.cpu_count() if compiled or work > _WORTH_PROCESSES else 1
    workers = min(WORKERS.read("workers", workers), len(batches))
    yield from (_in_threads if compiled or workers < 2 else _elsewhere)(batches, workers or 1)


def _weight(scenario: Scenario) -> float:
    random = scenario.engine in RANDOM_ENGINES
    return max(scenario.population, 1500) / _BATCH_PEOPLE[scenario.engine] if random else 0.5


def _in_threads(batches: list[Batch], workers: int) -> Iterator[list[Finished]]:
    """Run in threads, which suits one worker, and compiled runs since they release the GIL."""
    prepared, lock, stopped = functools.lru_cache(2 * workers)(Runner), threading.Lock(), False

    def prepare(scenario: Scenario) -> Runner:
        with lock:
            return prepared(scenario)

    def stop_if_asked(day: int) -> None:
        if stopped:
            raise _Stopped

    try:
        tasks = [(batch, prepare, stop_if_asked) for batch in batches]
        yield from _parallel(Batch.run, tasks, workers, backend="threading")
    finally:
        stopped = True


def _parallel(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], workers: int, **options: Any
) -> Iterator[Any]:
    import joblib

    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1, **options)
    return parallel(joblib.delayed(function)(*task) for task in tasks)


def _elsewhere(
    batches: list[Batch], workers: Any, longest_wait: float = math.inf
) -> Iterator[list[Finished]]:
    """Run in so many processes, or on a client's cluster."""
    lost = dict(enumerate(batches))
    for number, reply in _replies(batches, workers, longest_wait):
        batch = lost.pop(number)
        yield batch.failed(reply) if isinstance(reply, str) else cloudpickle.loads(reply)
    # A worker that dies takes other runs with it. Halving them shows which one was the cause.
    runs = [batch._replace(replicates=[r]) for batch in lost.values() for r in batch.replicates]
    if len(runs) == 1:
        yield runs[0].failed("Its worker process died, perhaps for lack of memory.")
    elif runs:
        for half in (runs[: len(runs) // 2], runs[len(runs) // 2 :]):
            yield from _elsewhere(half, workers, _RETRY_WAIT)


def _replies(batches: list[Batch], workers: Any, longest_wait: float) -> Iterator[_Reply]:
    """There is none for a batch that was lost with a worker."""
    tasks = enumerate(map(Batch.packed, batches))
    if isinstance(workers, int):
        options = {"backend": "loky", "initializer": end_with, "initargs": (os.getpid(),)}
        with contextlib.suppress(BrokenExecutor):
            yield from _parallel(_run_packed, tasks, workers, **options)
        return
    from distributed import KilledWorker

    for number, result in results_of(workers, _run_packed, [*tasks], longest_wait):
        if not isinstance(result, BaseException):
            yield result
        elif not isinstance(result, KilledWorker):
            yield number, f"Its Dask task failed: {result!r}"


def _run_packed(number: int, packed: bytes) -> _Reply:
    """The reply is text if it failed, since an exception would stop joblib's other tasks."""
    try:
        return number, cloudpickle.dumps(cloudpickle.loads(packed).run())
    except Exception as error:
        return number, f"Its worker could not load the scenario or send the results: {error!r}"
