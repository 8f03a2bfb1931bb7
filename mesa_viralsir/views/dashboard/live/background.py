"""Work that no tab should wait behind. It goes to another process, or is done a little at a time.

A class mostly looks at the same few scenarios, so all tabs share what has been computed.
"""

from __future__ import annotations

import functools
import os
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Generic, TypeVar

from joblib.externals.loky import ProcessPoolExecutor

from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.results.processes import end_with
from mesa_viralsir.scenarios.scenario import Scenario

T = TypeVar("T")
_helpers: dict[str, ProcessPoolExecutor] = {}
_lock = threading.Lock()


def submit(helper: str, work: Callable[[], T]) -> Future[T]:
    """Send work to the process named `helper`, which is started if it is new or has died."""
    with _lock:
        try:
            return _helpers[helper].submit(work)
        except (KeyError, BrokenExecutor):
            # It is told our pid, since we may be gone by the time that it could ask.
            _helpers[helper] = ProcessPoolExecutor(
                1, timeout=600, initializer=stay_out_of_the_way, initargs=(os.getpid(),)
            )
            return _helpers[helper].submit(work)


def stay_out_of_the_way(parent: int) -> None:
    end_with(parent)
    if os.name == "posix":
        os.nice(5)


def stop_helpers() -> None:
    with _lock:
        while _helpers:
            _helpers.popitem()[1].shutdown(kill_workers=True)


class Gradual(Generic[T]):
    """Gathers the `results` of work that yields None wherever it can be paused."""

    def __init__(self, work: Iterator[T | None]) -> None:
        self._work, self._lock = work, threading.Lock()
        self._failure: Exception | None = None
        self.results: list[T] = []

    def advance(self, seconds: float) -> bool:
        """Says whether it is done. Tabs that share it take turns."""
        with self._lock, noting():  # the run on show has given the same notes
            if self._failure:
                raise self._failure
            deadline = time.perf_counter() + seconds
            try:
                for result in self._work:
                    if result is not None:
                        self.results.append(result)
                    if time.perf_counter() > deadline:
                        return False
            except Exception as error:
                self._failure = error
                raise
        return True


def shared(what: Hashable, scenario: Scenario, base: Scenario, compute: Callable[[], T]) -> T:
    """`compute()`, unless `what` is known for the scenario, whatever its seed."""
    # A file names Python behaviours and edge lists without their contents, which `base` holds.
    slot = _slot(what, base, scenario.replace(seed=None).to_toml())
    if not slot or _is_lost(slot[0]):
        slot[:] = [compute()]
    return slot[0]


@functools.lru_cache(64)
def _slot(*key: Hashable) -> list[Any]:
    return []


def _is_lost(work: object) -> bool:
    return isinstance(work, Future) and work.done() and bool(work.cancelled() or work.exception())
