import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from macro.parameters import PARAMETERS
from mesa_viralsir import InputError, Seeds, ViralSIR, run
from mesa_viralsir.behaviours import Latent, Lockdown, Vaccination
from mesa_viralsir.transitions.tally import columns

LIVING = ["S", "I1", "I2", "H1", "H2", "R"]
share = st.floats(0, 1)


@pytest.mark.filterwarnings("ignore:.*_rate has no effect")
@given(
    scheme=st.sampled_from([{}, {"dt": 0.25}, {"engine": "counts"}, {"engine": "kinetic"}]),
    population=st.integers(1, 120),
    infected=share,
    seed=st.integers(0, 2**32),
    values=st.fixed_dictionaries(
        {
            "isolation": st.sampled_from(["none", "constant", "viral-load"]),
            "contact_rate": st.floats(0, 3),
            "testing_rate": st.floats(0, 3),
            "birth_rate": st.floats(0, 0.02),
            "death_rate": st.floats(0, 0.05),
            "disease_death_rate": st.floats(0, 0.2),
        }
        | dict.fromkeys(["initial_load", "load_rise", "load_decay"], share)
    ),
)
def test_everyone_is_accounted_for(scheme, population, infected, seed, values):
    seeds = round(infected * population)
    s = run(population=population, infected=seeds, days=15, seed=seed, **scheme, **values).series
    dead = s.natural_deaths + s.disease_deaths
    assert np.allclose(s[LIVING].sum(axis=1), population + s.births - dead)
    assert (s.S + s.infections <= population - seeds + s.births + 1e-6).all()
    assert (s.H1 + s.H2 + s.disease_deaths <= s.isolations + 1e-6).all()
    loads = s.filter(like="load_")
    assert ((loads >= 0) & (loads <= 1) | loads.isna()).all(axis=None)
    if scheme.get("engine") != "kinetic":
        assert (loads.isna().to_numpy() == (s[LIVING[1:]] == 0).to_numpy()).all()


@pytest.mark.parametrize("dt", [None, 0.1])
def test_the_series_is_the_sum_of_the_events_and_of_the_people(finished, series, dt):
    model = finished(dt=dt, birth_rate=0.003, death_rate=0.003, disease_death_rate=0.03)
    last, events = series(model).iloc[-1], model.events()
    rules = ["infection", "isolation", "disease death", "natural death", "birth"]
    totals = ["infections", "isolations", "disease_deaths", "natural_deaths", "births"]
    assert list(events.rule.value_counts()[rules]) == list(last[totals])
    assert last[totals].min() > 0
    assert events.time.is_monotonic_increasing
    for name, group in model.agents.groupby("compartment"):
        assert len(group) == last[name]
        if name != "S":
            assert np.mean(group.get("viral_load")) == pytest.approx(last[f"load_{name}"])


def test_the_collected_rows_are_the_columns_that_every_engine_gives(finished, series):
    model = finished(behaviours=[Latent(), Lockdown(0.02, 0.01), Vaccination(2)])
    expected = pd.DataFrame(columns(model.rules, model.simulation.tally))
    assert expected.lockdown.any() and expected.load_H1.isna().any()
    pd.testing.assert_frame_equal(series(model), expected, check_exact=True)


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic", "closure"])
@pytest.mark.parametrize(
    ("values", "infections"),
    [
        ({"infected": 0}, 0),
        ({"population": 1, "birth_rate": 0}, 0),
        ({"infected": 50, "birth_rate": 0}, 0),
        ({name: 0 for name in PARAMETERS if name.endswith("_rate")}, 0),
    ],
)
def test_the_edges_run(engine, values, infections):
    result = run(**{"population": 50, "days": 20, "seed": 1, "engine": engine} | values)
    assert len(result.series) == 21
    assert result.summary["infections"] == pytest.approx(infections, abs=1e-9)


@pytest.mark.parametrize("engine", ["agents", "counts", "kinetic", "closure"])
def test_every_parameter_changes_the_outcome(engine):
    usual = {"population": 300, "days": 15, "seed": 1, "engine": engine}
    plain = run(**usual).series
    for name in PARAMETERS:
        changed = run(**usual, **{name: "constant" if name == "isolation" else 0.07}).series
        assert not np.allclose(changed, plain, equal_nan=True), name


def test_seeds_have_their_own_compartment_and_load(series):
    model = ViralSIR(population=20, seeds=[Seeds(3, "I2", 0.8), {"count": 2, "compartment": "r"}])
    first = series(model).iloc[0]
    assert list(first[["S", "I1", "I2", "R", "infections"]]) == [15, 0, 3, 2, 0]
    assert first.load_I2 == pytest.approx(0.8)


def test_a_step_that_is_too_long_is_refused(finished):
    with pytest.raises(InputError, match=r"'infection'.*frequency × dt is 1.5"):
        ViralSIR(population=10, contact_rate=3, dt=0.5)
    with pytest.raises(InputError, match="'isolation' on day"):
        finished(infected=200, dt=0.5)
