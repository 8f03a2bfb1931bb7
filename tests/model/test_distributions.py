import numpy as np
import pytest
from scipy import stats

from mesa_viralsir import Gamma, InputError, LogNormal, Normal, Uniform
from mesa_viralsir.model.formula import USUAL_CT
from mesa_viralsir.model.load_functions import LoadForm, Tabulated

CHANCES = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.9999])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Uniform(2, 5), stats.uniform(2, 3)),
        (Normal(8, 2), stats.norm(8, 2)),
        (
            LogNormal(np.exp(1.125), np.exp(1.125) * np.expm1(0.25) ** 0.5),
            stats.lognorm(0.5, 0, np.e),
        ),
        *(
            (Gamma(3, shape), stats.gamma(shape, scale=3 / shape))
            for shape in (0.1, 0.7, 1, 2.5, 400)
        ),
    ],
)
def test_quantiles_are_scipy_s(ours, theirs):
    assert ours.ppf(CHANCES) == pytest.approx(theirs.ppf(CHANCES), rel=1e-5, abs=1e-9)
    assert ours.sf(theirs.ppf(CHANCES)) == pytest.approx(1 - CHANCES, abs=1e-5)


@pytest.mark.parametrize(
    "make", [lambda: Uniform(3, 2), lambda: Normal(1, -1), lambda: LogNormal(0, 1)]
)
def test_impossible_ones_are_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize(
    "function",
    [
        lambda log10: max(log10 - 6, 0),
        lambda log10: 0.9 * (log10 >= 5),
        lambda log10: 10**log10,
        lambda log10: 1e6 * max(log10 - 4.123, 0) ** 0.5,
        LoadForm("saturating", 7, 0.5),
        LoadForm("proportional", 6),
    ],
)
def test_a_function_of_the_load_is_followed_closely(function):
    curve, loads = Tabulated(function, USUAL_CT, "it"), np.random.default_rng(1).random(2000)
    right = [function(12 * v) for v in loads]
    assert [curve(v) for v in loads] == pytest.approx(right, rel=3e-6, abs=1e-9)
    assert (curve.highest_up_to(loads) >= np.array([curve(v) for v in loads])).all()


def test_a_step_is_found_to_the_last_digit():
    curve = Tabulated(lambda v: v >= 0.406, USUAL_CT, "it")
    assert (curve(np.nextafter(0.406, 0)), curve(0.406), len(curve.points[0])) == (0, 1, 4)
