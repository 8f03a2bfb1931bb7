import gc
import inspect
import pickle
import weakref

import mesa
import numpy as np
import pytest

from mesa_viralsir import InputError, ViralSIR


def test_people_are_mesa_agents(finished):
    model = finished()
    assert isinstance(model, mesa.Model)
    assert all(isinstance(person, mesa.Agent) for person in model.agents)
    assert (
        len(model.agents.select(lambda person: person.compartment == "R")) == model.count("R") > 0
    )


def test_batch_run():
    repeats = (
        {"rng": [1, 2]}
        if "rng" in inspect.signature(mesa.batch_run).parameters
        else {"iterations": 2}
    )
    parameters = {"preset": "constant", "population": 200, "days": 20, "contact_rate": [0, 2]}
    rows = mesa.batch_run(ViralSIR, parameters, display_progress=False, **repeats)
    assert (
        sorted((row["contact_rate"], row["infections"] > 0) for row in rows)
        == [(0, False)] * 2 + [(2, True)] * 2
    )


@pytest.mark.parametrize("rng", [7, np.int64(7), "7"])
def test_a_seed_as_mesa_s_tools_pass_it(rng):
    assert ViralSIR(population=10, rng=rng).spec.seed == 7


def test_users_reporters(finished, series):
    model = finished(
        model_reporters={"cases": lambda model: model.count("I1", "I2")},
        agent_reporters={"load": "viral_load"},
        days=5,
    )
    assert (series(model).cases == series(model).I1 + series(model).I2).all()
    assert (
        len(model.datacollector.get_agent_vars_dataframe())
        == series(model).iloc[:, 1:7].to_numpy().sum()
    )
    with pytest.raises(InputError, match="already a column"):
        model.add_reporter("S", len)


def test_named_reporters_do_not_stop_pickling(finished):
    model = finished(
        model_reporters={"time": "now"}, agent_reporters={"load": "viral_load"}, days=2
    )
    assert pickle.loads(pickle.dumps(model)).day == 2


def test_a_finished_model_is_freed(finished):
    reference = weakref.ref(finished(birth_rate=0.01))
    gc.collect()
    assert reference() is None
