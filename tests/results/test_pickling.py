"""Results and rules can be sent to another process."""

import pickle

import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    Scenario,
    run,
)
from mesa_viralsir.behaviours import (
    LIBRARY,
    ContactTracing,
    Distancing,
    Groups,
    Isolation,
    Movement,
    Screening,
    Symptoms,
    Vaccination,
)

FOR_AGENTS = (ContactTracing, Distancing, Isolation, Movement, Screening, Symptoms)


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
@pytest.mark.filterwarnings("ignore:.*acts beside your Isolation")
def test_results_with_any_behaviour_can_be_pickled(engine):
    for kind in LIBRARY.values():
        if engine == "agents" or kind not in FOR_AGENTS:
            made = [kind(), LIBRARY["symptoms"]()] if kind is LIBRARY["isolation"] else [kind()]
            result = run(population=700, days=3, engine=engine, behaviours=made)
            assert_frame_equal(pickle.loads(pickle.dumps(result)).series, result.series)


def test_rules_can_be_pickled():
    rules = Scenario(behaviours=[Groups(), Vaccination(100)]).rules
    assert pickle.loads(pickle.dumps(rules)).names == rules.names
