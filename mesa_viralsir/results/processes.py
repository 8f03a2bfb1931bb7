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
    from distributed import as_completed

    futures = {client.submit(function, *task, pure=False): k for k, task in enumerate(tasks)}
    # Going through these would block for as long as there are no workers, so their queue is read.
    done = as_completed(futures, loop=client.loop, with_results=True, raise_errors=False).queue
    waited = 0.0
    try:
        while futures and waited < longest_wait and client.status != "closed":
            try:
                future, result = done.get(timeout=PATIENCE)
            except queue.Empty:
                if (address := _address_if_no_workers(client)) and not waited:
                    # It is no error, since an adaptive cluster or a job queue may yet start some.
                    note(
                        f"The Dask cluster at {address} has no workers, so the runs are waiting."
                        f" Start one with `dask worker {address}`, or interrupt this."
                    )
                waited = waited + PATIENCE if address else 0
                continue
            result, waited = result[1] if future.status == "error" else result, 0
            future.release()  # or Dask would compute it again if its worker died
            yield futures.pop(future), result
    finally:
        if futures and client.status == "running":
            client.cancel(list(futures))
    for number in futures.values():
        yield number, TimeoutError("The cluster has no workers left.")


def _address_if_no_workers(client: Any) -> str | None:
    try:
        return None if client.nthreads() else client.scheduler.address
    except (OSError, RuntimeError, AttributeError):
        return None  # the scheduler is gone, and Dask is about to cancel the tasks
