"""Machine code trusts its arrays, so none that is unfit may reach it."""

import copy
import pickle

import numpy as np
import pytest

from mesa_viralsir import Mixing, RandomNetwork, Trait, ViralSIR
from mesa_viralsir.behaviours import Vaccination
from mesa_viralsir.engines.compiler.memory import Memory, arrays_of
from mesa_viralsir.engines.individuals.loop.state import LoopState
from tests.processes import python

AGES = [Trait("age", ["young", "old"]), Mixing("age", [[2, 1], [1, 1]])]
WORLDS = [
    {},
    {"behaviours": [*AGES, Vaccination(5)]},
    {"contacts": RandomNetwork("small-world", 6)},
    {"preset": "constant", "dt": 0.5},
]
IN_WORKERS = """if True:
    import sys, joblib
    from mesa_viralsir import ViralSIR
    from tests.engines.compiler.test_arrays import WORLDS, infections
    population, limit, mode = int(sys.argv[1]), sys.argv[2], sys.argv[3]
    futures = []
    for world in WORLDS[: 1 if population > 1000 else None]:
        model = ViralSIR(population=population, infected=50, days=12, rng=1, **world)
        model.run_until(6)
        futures += [model.fork(1)] * 2
    parallel = joblib.Parallel(2, max_nbytes=limit, mmap_mode=mode)
    found = parallel(joblib.delayed(infections)(one) for one in futures)
    assert found == [infections(one) for one in futures], found
"""


def infections(model):
    model.run_model()
    return model.datacollector.get_model_vars_dataframe().infections.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [(150_000, "1M", "r"), (500, "0K", "r"), (500, "0K", "r+")])
def test_a_fork_runs_in_joblib_s_workers(arguments, root):
    """joblib maps large arrays from a file, which all its workers share."""
    python(IN_WORKERS, *arguments, PYTHONPATH=str(root))


@pytest.mark.parametrize("world", WORLDS)
def test_a_model_runs_from_read_only_buffers(world):
    """This is how Dask and Ray hand arrays over."""
    model, buffers = ViralSIR(population=300, infected=20, days=12, rng=1, **world), []
    model.run_until(6)
    pickled = pickle.dumps(model, 5, buffer_callback=buffers.append)
    frozen = [buffer.raw().tobytes() for buffer in buffers]
    restored = pickle.loads(pickled, buffers=frozen)
    arrays = restored.simulation.people.dispatcher.arrays
    assert all(array.flags.owndata for *_, array in arrays_of(arrays))
    assert infections(restored) == infections(model)


def read_only(array):
    array.flags.writeable = False
    return array


UNFIT = [
    read_only(np.zeros(4)),
    np.zeros(8)[::2],
    np.zeros(33, np.uint8)[1:].view(float),
    np.zeros(4, np.float32),
    np.zeros(4, np.dtype(float).newbyteorder()),
]


def test_an_array_of_other_dimensions_is_refused():
    with pytest.raises(TypeError, match="'load' is not laid out"):
        Memory(LoopState()).replace(load=np.zeros((2, 2)))


@pytest.mark.parametrize("array", UNFIT)
def test_any_other_that_is_unfit_is_copied(array):
    memory = Memory(LoopState())
    memory.replace(load=array)
    load = memory.arrays.people.load
    assert not np.shares_memory(load, array) and load.dtype == float and load.flags.carray


def test_a_copy_has_addresses_of_its_own():
    memory = Memory(LoopState())
    assert copy.deepcopy(memory).pointer != memory.pointer
