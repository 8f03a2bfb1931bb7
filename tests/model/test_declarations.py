import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import (
    Behaviour,
    Compartment,
    InputError,
    Jump,
    Remove,
    Replace,
    Scale,
    analyse,
    run,
)

SMALL = {"population": 300, "days": 30, "seed": 1}


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic"])
def test_an_added_compartment_shows_up_by_itself(engine):
    ward = [
        Compartment("W", "in hospital", infected=True, isolated=True),
        Jump("admitted", ("I1", "I2"), "W", frequency=0.2, probability=lambda v: v),
    ]
    result = run("uncontrolled", behaviours=ward, engine=engine, death_rate=0, **SMALL)
    last = result.series.iloc[-1]
    assert last.admitted == pytest.approx(last.W) == last.isolations
    assert 0 < last.load_W < 1
    keys = result.plot(detail=True).legends[0].texts
    assert any("W: in hospital" in text.get_text() for text in keys)


def test_scalings_multiply():
    both = [Scale("infection", 0.5), Scale("infection", lambda v: 0.8)]
    assert analyse(r0=4, behaviours=both)["overall_r0"] == pytest.approx(4 * 0.5 * 0.8)
    scaled = run(behaviours=both, engine="kinetic", **SMALL).series
    assert_frame_equal(scaled, run(contact_rate=0.4, engine="kinetic", **SMALL).series, rtol=1e-5)


@pytest.mark.parametrize("idle", [Behaviour(), Scale("rise", 1), Jump("idle", "S", frequency=0)])
def test_a_behaviour_that_does_nothing_changes_nothing(idle):
    assert_frame_equal(run(behaviours=[idle], **SMALL).series, run(**SMALL).series)


def test_rules_can_be_removed_and_replaced():
    assert run(behaviours=[Remove("isolation")], **SMALL).summary["isolations"] == 0
    sharp = Replace("isolation", probability=lambda v: v > 0.7)
    events = run(behaviours=[sharp], **SMALL).model.events()
    assert events.load[events.rule == "isolation"].min() > 0.7


def test_a_probability_can_read_the_person_and_the_model():
    odd = Scale("infection", lambda other, model: other.id % 2 * (model.now < 9))
    events = run(behaviours=[odd], r0=10, **SMALL).model.events().query("rule == 'infection'")
    assert len(events) > 5 and (events.person % 2 == 1).all() and events.time.max() < 9


def test_no_state_leaks_between_runs():
    class Counting(Behaviour):
        def __init__(self):
            self.cases = []

        def on_infected(self, person):
            self.cases.append(person.id)

    counting = Counting()
    for _ in range(2):
        result = run(behaviours=[counting], **SMALL)
        assert len(result.model.behaviours[0].cases) == result.summary["infections"] + 10
    assert counting.cases == []


@pytest.mark.parametrize("engine", ["agents", "kinetic"])
@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"target": "RR"}, "Unknown compartment 'RR'. Did you mean 'R'"),
        ({"probability": 1.5}, "between 0 and 1"),
        ({"probability": lambda v: 1 + v}, "its probability is 1"),
        ({"probability": lambda v: np.nan}, "its probability is nan"),
        ({"load": lambda v: -1}, "its new load is -1"),
        ({"probability": lambda v: 1 / 0}, "ZeroDivisionError"),
        ({"probability": lambda p: p.age}, "argument 'p'"),
    ],
)
def test_a_mistake_is_reported_with_the_rule_s_name(engine, fields, message):
    with pytest.raises(InputError, match=f"'cure'.*{message}"):
        cure = Jump("cure", "I1", **{"target": "R", "frequency": 1} | fields)
        run(behaviours=[cure], engine=engine, **SMALL)


def test_a_failing_listener_is_named():
    class Clumsy(Behaviour):
        def on_recovered(self, person):
            raise KeyError("age")

    with pytest.raises(InputError, match=r"'clumsy' \(on_recovered\) failed with KeyError"):
        run(behaviours=[Clumsy()], **SMALL)


@pytest.mark.parametrize("engine", ["counts", "kinetic", "closure"])
def test_an_engine_refuses_what_it_cannot_honour(engine):
    personal = Jump("cure", "I1", "R", frequency=1, probability=lambda person: 0.5)
    with pytest.raises(InputError, match=f"{engine} engine cannot honour the rule 'cure'.*agents"):
        run(behaviours=[personal], engine=engine)


def test_the_closure_refuses_even_a_tabular_behaviour():
    with pytest.raises(InputError, match=r"'waning'.*kinetic"):
        run(behaviours=[Jump("waning", "R", "S", frequency=1)], engine="closure")
