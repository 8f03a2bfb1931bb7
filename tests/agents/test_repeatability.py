import copy
import pickle

import pytest
from pandas.testing import assert_frame_equal

from mesa_viralsir import Jump, RandomNetwork, Scenario, ViralSIR, run
from mesa_viralsir.behaviours import LIBRARY, MassTesting, Superspreading

MANY_STRATA = ("mass-testing", "superspreading")
VARIANTS = {
    "paper": {},
    "fixed step": {"dt": 0.1},
    "lambda": {
        "behaviours": [Jump("waning", "R", "S", frequency=0.1, probability=lambda v: 1 - v)]
    },
    "network": {"contacts": RandomNetwork("scale-free", 4), "population": 300},
    # All at once would have more combinations of traits than an engine takes.
    "library": {
        "behaviours": [LIBRARY[k]() for k in LIBRARY if k not in MANY_STRATA],
        "r0": 3,
    },
    "rest of the library": {"behaviours": [MassTesting(30), Superspreading(1)]},
}


def same(first, second):
    assert_frame_equal(first, second, check_exact=True)


def test_looking_never_changes_a_run(finished, series):
    watched = ViralSIR(population=300, days=40, rng=1, track=True)
    watched.on("moved", lambda person: [other.viral_load for other in watched.people("R")])
    while watched.running:
        watched.step()
        assert all(person.history and person.story() for person in watched.people("R")[:3])
    same(series(watched), series(finished(track=False)))
    assert not series(watched).equals(series(finished(rng=2)))


@pytest.mark.parametrize("engine", ["agents", "counts"])
def test_a_shorter_run_and_one_before_its_change_are_the_same_run(engine):
    scenario = Scenario(population=400, seed=3, engine=engine)
    year = run(scenario).series
    same(run(scenario, days=100).series, year[:101])
    for day in (20, 20.5):
        changed = run(scenario, changes=[{"day": day, "contact_rate": 0}]).series
        same(changed[:21], year[:21])
        assert changed.infections.iloc[-1] == changed.infections[21] < year.infections.iloc[-1]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_made_midway_goes_on_alike(finished, series, variant, clone):
    whole = finished(**VARIANTS[variant])
    model = ViralSIR(whole.spec)
    for _ in range(15):
        model.step()
    twin = clone(model)
    for one in (twin, model):
        one.run_model()
        same(series(one), series(whole))
        same(one.events(), whole.events())


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.filterwarnings("ignore:.*acts beside your Isolation")
def test_changes_made_between_steps_are_recorded(series, variant):
    model = ViralSIR(**{"population": 300, "days": 30, "rng": 1} | VARIANTS[variant])
    for day in range(30):
        if day in (0, 8):
            model.set_parameters(contact_rate=0.1)
            model.set_parameters(contact_rate=0.9 + day / 10)
        if day == 14:
            model.set_parameters(isolation="constant", r0=2)
        model.step()
    assert [change["day"] for change in model.spec.changes] == [0, 8, 14]
    same(run(model.spec).series, series(model))
