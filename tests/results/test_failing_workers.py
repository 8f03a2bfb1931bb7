"""A worker that dies, or is not there, loses no run and is not waited for in silence."""

import os
import sys
import threading
import warnings
from concurrent.futures import CancelledError

import pytest

from mesa_viralsir import Behaviour, Note, Scenario, ensemble
from mesa_viralsir.results import processes, workers

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
SMALL = Scenario("constant", population=30, days=3, seed=1, replicates=16)  # in batches of two
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def failing(fault):
    unlucky = workers.replicate_seed(SMALL, 5)

    class Faulty(Behaviour):
        def setup(self, model):
            if model.spec.seed == unlucky:
                fault()

    return SMALL.replace(behaviours=[Faulty()])


def only_the_unlucky_run_fails(scenario, where):
    with pytest.warns(RuntimeWarning, match="1 of 16 runs failed"), warnings.catch_warnings():
        warnings.simplefilter("ignore", Note)  # while the workers restart
        found = ensemble(scenario, workers=where)
    assert list(found.failures.replicate) == [5]
    assert list(found.runs.replicate) == [k for k in range(16) if k != 5]
    return found.failures.error[0]


def cancel():
    raise CancelledError


@pytest.mark.parametrize("fault", [sys.exit, cancel])
def test_no_kind_of_exception_loses_the_rest_of_a_batch(fault):
    only_the_unlucky_run_fails(failing(fault), 1)


@pytest.mark.slow
def test_a_process_that_dies_loses_no_other_run():
    assert "died" in only_the_unlucky_run_fails(failing(lambda: os._exit(1)), 2)


@pytest.mark.slow
def test_a_scenario_that_a_process_cannot_load_loses_no_other_scenario():
    class Unloadable(Behaviour):
        def __reduce__(self):
            return __import__, ("a_module_that_workers_lack",)

    jobs = [(SMALL.replace(behaviours=[Unloadable()]), [0]), (SMALL, [0])]
    errors = {one.point: one.error for batch in workers.execute(jobs, 2, False) for one in batch}
    assert "a_module_that_workers_lack" in errors[0] and errors[1] is None


@pytest.mark.slow
def test_a_dask_task_that_dies_loses_no_other_run(monkeypatch):
    import distributed

    monkeypatch.setenv("VIRALSIR_COMPILE", "never")
    # With two threads, an innocent task is running when the worker dies.
    options = {"n_workers": 1, "threads_per_worker": 2, "scheduler_kwargs": {"allowed_failures": 0}}
    with distributed.LocalCluster(**LOCAL, **options) as local, local.get_client() as client:
        assert "died" in only_the_unlucky_run_fails(failing(lambda: os._exit(1)), client)


@pytest.mark.slow
def test_a_cluster_with_no_workers_says_so_and_runs_once_it_has_one(monkeypatch):
    import distributed

    monkeypatch.setattr(processes, "PATIENCE", 0.1)
    said = []
    with distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **LOCAL) as local:

        def show(message, *_, **__):
            if isinstance(message, Note):
                said.append(str(message))
                local.scale(1)

        fallback = threading.Timer(60, local.scale, [1])  # so that silence fails, and does not hang
        fallback.start()
        with warnings.catch_warnings():
            warnings.simplefilter("always", Note)
            warnings.showwarning = show
            assert len(ensemble(SMALL, workers=local.scheduler_address).runs) == 16
        fallback.cancel()
    assert len(said) == 1 and "has no workers" in said[0] and "dask worker" in said[0]


@pytest.mark.slow
def test_a_retry_gives_up_on_a_cluster_that_has_lost_its_workers(monkeypatch):
    import distributed

    monkeypatch.setattr(processes, "PATIENCE", 0.1)
    with (
        distributed.LocalCluster(n_workers=0, **LOCAL) as local,
        local.get_client() as client,
        pytest.warns(Note, match="no workers"),
    ):
        found = dict(processes.results_of(client, abs, [(1,), (2,)], longest_wait=0.3))
    assert [type(found[k]) for k in (0, 1)] == [TimeoutError, TimeoutError]
