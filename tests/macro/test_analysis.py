import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import macro
from macro import Parameters

S1, S2 = Parameters.preset("viral-load"), Parameters.preset("constant")


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        (S1.transmission_probability, "0.28913003"),
        (S1.detection_probability, "0.92302622"),
        (S1.disease_death_rate * 1e4, "9.9972055"),
        (S1.disease_free_share, "0.92261"),
        (macro.r0(S1) / S1.transmission_rate, "13.8346"),
        (macro.r0(S1.replace(load_rise=2 / 14, load_decay=2 / 25)), "10.3947"),
        (macro.r0(S1.replace(load_rise=1, load_decay=0.4)), "1.8670"),
        (macro.r_initial(S1), "4.29474"),
        (macro.r_control(S2), "1.77807"),
        (macro.r_control(S1), "4.00000"),
        (macro.mean_momentum(), "0.00722262"),
        (macro.extinction_probability(S1), "0.12705"),
        (macro.extinction_probability(S2), "0.47620"),
        *zip(macro.centre_manifold(S1), ["0.0722825", "-672.966", "1.18615"], strict=True),
    ],
)
def test_reference_values(ours, expected):
    assert f"{ours:.{len(expected.split('.')[1])}f}" == expected


@pytest.mark.parametrize(("p", "expected"), [(S1, 289.350), (S2, 75.917)])
def test_endemic_prevalence(p, expected):
    (state,) = macro.endemic_equilibria(p)
    assert (state[1] + state[2]) * 1e6 / p.resident_share == pytest.approx(expected, abs=5e-4)


def test_without_demography_there_is_no_endemic_state():
    p = S1.replace(birth_rate=0, death_rate=0)
    assert macro.endemic_equilibria(p) == []
    assert macro.r0(p) == pytest.approx(p.transmission_rate * 15)


@given(
    isolation=st.sampled_from(["none", "constant", "viral-load"]),
    transmission_probability=st.floats(0.01, 1),
    load_rise=st.floats(0.05, 0.95),
    load_decay=st.floats(0.05, 0.95),
    testing_rate=st.floats(0.1, 30),
)
def test_one_threshold_governs_everything(**values):
    p = Parameters(**values)
    radius = np.abs(np.linalg.eigvals(macro.next_generation_matrix(p))).max()
    assert radius == pytest.approx(macro.r0(p))
    spreads = macro.r_control(p) > 1
    assert macro.is_stable(p, macro.disease_free_equilibrium(p)) != spreads
    assert len(macro.endemic_equilibria(p)) == spreads
    for state in macro.endemic_equilibria(p):
        assert np.abs(macro.core_equations(p, state)).max() < 1e-13
