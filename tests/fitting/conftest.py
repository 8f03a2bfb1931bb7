import numpy as np
import pytest

from mesa_viralsir import Scenario, fit, run
from mesa_viralsir.inputs.notes import noting


@pytest.fixture(scope="session")
def town():
    return Scenario("constant", population=5000, infected=20, days=24, r0=7)


@pytest.fixture(scope="session")
def exact():
    """A scenario's kinetic series, with the usual things to observe rounded to counts."""

    def make(scenario):
        series = run(scenario, engine="kinetic").series
        series["ill"], series["new"] = series.I1 + series.I2, series.isolations.diff()
        return series[["day", "ill", "new", "isolations", "H1"]][1:].round()

    return make


@pytest.fixture(scope="session")
def noisy(town, exact):
    data = exact(town)
    data["ill"] = np.random.default_rng(1).negative_binomial(20, 20 / (20 + data.ill))
    return data[["day", "ill"]]


@pytest.fixture(scope="session")
def quick():
    """A fit to the equations with one start and no intervals. Its notes are not shown."""

    def make(scenario, data, observe=None, free="r0", **more):
        usual = {"noise": "poisson", "starts": 1, "intervals": None, "chance": False}
        with noting():
            return fit(
                scenario, data, observe=observe or {"ill": "infectious"}, free=free, **usual | more
            )

    return make


@pytest.fixture(scope="session")
def fitted(town, noisy):
    with noting():
        return fit(
            town.replace(r0=2),
            noisy,
            observe={"ill": "infectious"},
            free=["r0"],
            starts=3,
            chance=False,
        )
