"""Many runs, on this machine's cores or on a Dask cluster. One that fails loses no other."""

from __future__ import annotations

import functools
import math
import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.engines.individuals.changeover import expect_work
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.results.attack_rates import ever_infected
from mesa_viralsir.results.cluster import connected, results_of
from mesa_viralsir.results.processes import end_with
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
_DIED = "Its worker process died, perhaps for lack of memory."
MAX_BY_TRAIT = 4_000_000  # replicates × days × strata, at some 170 bytes each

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

    def failed(self, error: str) -> list[Finished]:
        seeds = ((r, replicate_seed(self.scenario, r)) for r in self.replicates)
        return [Finished(self.point, r, seed, {}, error=error) for r, seed in seeds]

    def singly(self) -> list[Batch]:
        return [self._replace(replicates=[replicate]) for replicate in self.replicates]

    def unpacked(self, reply: bytes | str) -> list[Finished]:
        return self.failed(reply) if isinstance(reply, str) else cloudpickle.loads(reply)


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
            yield from _on_cluster(batches, client)
        return
    compiled = all(scenario.engine == "counts" for scenario, _ in jobs)
    _compile_once(jobs)
    if workers is None:
        work = sum(len(b.replicates) * _weight(b.scenario) for b in batches)
        workers = _joblib().cpu_count() if compiled or work > _WORTH_PROCESSES else 1
    workers = min(WORKERS.read("workers", workers), len(batches))
    yield from (_in_threads if compiled or workers < 2 else _in_processes)(batches, workers or 1)


def _compile_once(jobs: Sequence[tuple[Scenario, Sequence[int]]]) -> None:
    """Compile in this process, where the wait can be explained, and not in each worker."""
    expect_work(sum(one.population * len(runs) for one, runs in jobs if one.engine == "agents"))
    if any(one.engine == "counts" and runs for one, runs in jobs):
        from mesa_viralsir.engines.counts.engine import LOOP  # numba is slow to load

        LOOP.load()


def _weight(scenario: Scenario) -> float:
    random = scenario.engine in RANDOM_ENGINES
    return max(scenario.population, 1500) / _BATCH_PEOPLE[scenario.engine] if random else 0.5


def _run_batch(
    batch: Batch, prepare: Callable[[Scenario], Runner] = Runner, progress: Any = None
) -> list[Finished]:
    finished, runner = [], None
    for replicate in batch.replicates:
        seed = replicate_seed(batch.scenario, replicate)
        try:
            runner = runner or prepare(batch.scenario)
            with noting() as notes:
                outcome = runner.run(seed, progress)
            one = Finished(
                batch.point, replicate, seed, summarise(batch.scenario, outcome), notes=(*notes,)
            )
            if batch.keep_series:
                one = one._replace(
                    columns=outcome.columns, tally=_kept(batch.scenario, outcome.tally)
                )
            if one.tally and isinstance(outcome.source, EpidemicBase):
                one = one._replace(infected=ever_infected(outcome.source, batch.scenario.days))
            finished.append(one)
        except _Stopped:
            break
        except (Exception, SystemExit) as error:
            text = str(error) if isinstance(error, InputError) else repr(error)
            finished += batch._replace(replicates=[replicate]).failed(text)
    return finished


def _kept(scenario: Scenario, tally: Tally | None) -> Tally | None:
    subgroups = scenario.rules.subgroups
    size = (scenario.replicates or 1) * scenario.days * subgroups.strata
    return tally if subgroups.values and size <= MAX_BY_TRAIT else None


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
        tasks = [_joblib().delayed(_run_batch)(batch, prepare, stop_if_asked) for batch in batches]
        yield from _parallel(workers, "threading")(tasks)
    finally:
        stopped = True


def _joblib() -> Any:
    """Imported late, so that a single run does not wait for it."""
    import joblib

    return joblib


def _parallel(workers: int, backend: str, **options: Any) -> Any:
    return _joblib().Parallel(
        workers, backend, return_as="generator_unordered", batch_size=1, **options
    )


def _run_packed(number: int, packed: bytes) -> tuple[int, bytes | str]:
    """The reply is text if it failed, since an exception would stop joblib's other tasks."""
    try:
        return number, cloudpickle.dumps(_run_batch(cloudpickle.loads(packed)))
    except Exception as error:
        return number, f"Its worker could not load the scenario or send the results: {error!r}"


def _pack(batch: Batch) -> bytes:
    try:
        return cloudpickle.dumps(batch)
    except Exception as error:
        raise InputError(f"This scenario cannot go to workers ({error}). Use one worker.") from None


def _in_processes(batches: list[Batch], workers: int) -> Iterator[list[Finished]]:
    waiting = dict(enumerate(batches))
    tasks = (_joblib().delayed(_run_packed)(k, _pack(batch)) for k, batch in enumerate(batches))
    try:
        parallel = _parallel(workers, "loky", initializer=end_with, initargs=(os.getpid(),))
        for number, reply in parallel(tasks):
            yield waiting.pop(number).unpacked(reply)
    except BrokenExecutor:
        # A process died and took the pool with it. Runs that go alone show which one it was.
        runs = [run for batch in waiting.values() for run in batch.singly()]
        if len(runs) == 1:
            yield runs[0].failed(_DIED)
        elif runs:
            for half in (runs[: len(runs) // 2], runs[len(runs) // 2 :]):
                yield from _in_processes(half, workers)


def _on_cluster(
    batches: list[Batch], client: Any, longest_wait: float = math.inf
) -> Iterator[list[Finished]]:
    from distributed import KilledWorker

    died, tasks = [], [(0, _pack(batch)) for batch in batches]
    for number, result in results_of(client, _run_packed, tasks, longest_wait):
        if isinstance(result, KilledWorker):
            died.append(batches[number])
        elif isinstance(result, BaseException):
            yield batches[number].failed(f"Its Dask task failed: {result!r}")
        else:
            yield batches[number].unpacked(result[1])
    # Dask blames every task that was on a worker as it died. Runs that go alone show the cause.
    runs = [run for batch in died for run in batch.singly()]
    if len(runs) == 1:
        yield runs[0].failed(_DIED)
    elif len(runs) > len(died):
        yield from _on_cluster(runs, client, _RETRY_WAIT)
    else:
        for run in runs:
            yield from _on_cluster([run], client, _RETRY_WAIT)
