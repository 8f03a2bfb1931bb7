"""Other processes: helpers that do not outlive this one, and the workers of a Dask cluster."""

from __future__ import annotations

import contextlib
import math
import multiprocessing
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mesa_viralsir.engines.individuals.changeover import start_no_helper
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note

PATIENCE = 5.0  # seconds with no result, after which a cluster's workers are counted


def end_with(parent: int) -> None:
    """Exit once `parent` is gone, since a killed parent cannot stop its workers.

    Its pid is passed in because it may have died before this process could ask for it.
    """

    def watch() -> None:
        if os.name == "posix":
            while os.getppid() == parent:
                time.sleep(0.5)
        elif (process := multiprocessing.parent_process()) is not None:
            process.join()
        else:
            return
        os._exit(0)

    start_no_helper()
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """The Dask client that was given, or one for a scheduler's address."""
    try:
        import distributed
    except ImportError:
        raise InputError('A cluster needs Dask: pip install ".[dask]".') from None
    if not isinstance(cluster, str):
        yield cluster
        return
    try:
        client = distributed.Client(cluster, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {cluster}: {error}") from None
    with client:
        yield client


def results_of(
    client: Any,
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    longest_wait: float = math.inf,
) -> Iterator[tuple[int, Any]]:
    """Each task's number and its result, or else its exception, as they finish.

    After `longest_wait` seconds with no workers, the tasks that are left fail.
    """
    futures = {client.submit(function, *task, pure=False): k for k, task in enumerate(tasks)}
    arrived: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
    # Dask blocks for as long as there are no workers, so another thread does the waiting.
    threading.Thread(target=_collect, args=(client, futures, arrived), daemon=True).start()
    left, waited = set(futures.values()), 0.0
    try:
        while left and waited < longest_wait:
            try:
                number, result = arrived.get(timeout=PATIENCE)
            except queue.Empty:
                address = _address_if_no_workers(client)
                if address and not waited:
                    # It is no error, since an adaptive cluster or a job queue may yet start some.
                    note(
                        f"The Dask cluster at {address} has no workers, so the runs are waiting."
                        f" Start one with `dask worker {address}`, or interrupt this."
                    )
                waited = waited + PATIENCE if address else 0
                continue
            left.remove(number)
            waited = 0
            yield number, result
    finally:
        if left:
            client.cancel(list(futures))
    for number in sorted(left):
        yield number, TimeoutError("The cluster has no workers left.")


def _collect(client: Any, futures: dict[Any, int], arrived: queue.SimpleQueue[Any]) -> None:
    import distributed

    waiting = dict(futures)
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except BaseException as error:  # a task's own may be of any kind
                result = error
            future.release()  # or Dask would compute it again if its worker died
            arrived.put((waiting.pop(future), result))
    except Exception as error:  # the client has closed
        for number in waiting.values():
            arrived.put((number, error))


def _address_if_no_workers(client: Any) -> str | None:
    try:
        return None if client.nthreads() else client.scheduler.address
    except (OSError, RuntimeError, AttributeError):
        return None  # the scheduler is gone, and Dask is about to cancel the tasks
