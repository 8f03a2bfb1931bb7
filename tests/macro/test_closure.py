import subprocess
import sys

import numpy as np
import pytest

from macro import InputError, Parameters, solve_closure

EXPECTED = {  # peak, its day, final S, CI, CH, CD: from an independent implementation
    "uncontrolled": (530_980.2, 61.16, 21_721.3, 986_078.7, 0, 0),
    "viral-load": (82_104.8, 54.90, 218_492.1, 786_946.3, 514_296.6, 6_327.6),
    "constant": (156_052.8, 90.50, 234_932.7, 770_323.8, 513_466.2, 6_344.9),
}


@pytest.mark.parametrize("preset", EXPECTED)
def test_reference_values(preset):
    solved = solve_closure(Parameters.preset(preset))
    peak, day, *final = EXPECTED[preset]
    last = solved.series.iloc[-1][["S", "infections", "isolations", "disease_deaths"]]
    assert list(last) == pytest.approx(final, abs=0.05)
    assert solved.peak_day == pytest.approx(day, abs=0.005)
    # The true uncontrolled peak is 530,980.29, and the curve is 530,980.2 on day 61.16.
    assert solved.peak == pytest.approx(peak, abs=0.1 if preset == "uncontrolled" else 0.05)


def test_mean_loads_on_day_50():
    loads = solve_closure(Parameters.preset()).series.filter(like="load_").iloc[50]
    assert list(loads) == pytest.approx([0.2358, 0.4343, 0.3992, 0.4219, 0.2315], abs=5e-5)


def test_an_empty_compartment_has_no_mean_load():
    assert solve_closure(Parameters.preset("uncontrolled"), days=5).series.load_H1.isna().all()


def test_half_a_day_is_not_stepped_over():
    still = Parameters.preset("uncontrolled", load_update_rate=0, death_rate=0, contact_rate=0)
    testing = still.replace(isolation="constant", testing_rate=2, detection_probability=1)
    by_change = solve_closure(still, changes=[(200.25, testing), (200.75, still)])
    by_function = solve_closure(
        still, detection=lambda v: 1, testing=lambda day, density: 2 * (200.25 <= day < 200.75)
    )
    for solved in (by_change, by_function):
        assert solved.series.I1.iloc[-1] == pytest.approx(np.exp(-1), rel=1e-6)


def test_testing_that_jumps_in_mid_outbreak():
    free, held = Parameters.preset("uncontrolled"), Parameters.preset("constant", testing_rate=50)
    by_function = solve_closure(held, testing=lambda day, density: 50 * (day >= 50.3))
    by_change = solve_closure(free, changes=[(50.3, held)])
    assert np.allclose(by_function.series.H2, by_change.series.H2, rtol=1e-6, atol=1e-3)


def test_a_users_functions_can_restate_s1():
    p = Parameters.preset()
    own = solve_closure(
        p.replace(isolation="none"),
        detection=lambda v: p.detection_probability * v,
        testing=lambda day, density: 15 * density,
    )
    assert own.peak == pytest.approx(82_104.8, abs=0.05)


def test_a_detection_above_one_is_refused():
    with pytest.raises(InputError, match="detection"):
        solve_closure(Parameters.preset(), detection=lambda v: 2)


def test_macro_never_imports_mesa():
    code = "import sys, macro, macro.kinetic, macro.branching; sys.exit('mesa' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
