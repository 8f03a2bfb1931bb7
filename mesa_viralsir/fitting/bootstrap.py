"""The parametric bootstrap, which users ask for as `intervals="refit"`.

Profile intervals treat the epidemic as deterministic, so they are too narrow for an outbreak that
began with a few cases. Here the fitted scenario is run on the counts engine, noise is added, and
each run is fitted again. The spread of those estimates includes the epidemic's own chance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from macro.inputs import InputError
from mesa_viralsir.fitting import noise
from mesa_viralsir.fitting.likelihood import CountLikelihood
from mesa_viralsir.fitting.search import Tick, across_days
from mesa_viralsir.model.notes import noting
from mesa_viralsir.model.scenario import Scenario
from mesa_viralsir.results.runner import Runner

_TAKES_OFF = 0.1  # of the infections that the equations have by the last day
_MOST_TRIES = 500  # for each run that takes off


def parametric_bootstrap(
    likelihood: CountLikelihood,
    point: np.ndarray,
    fitted: Scenario,
    count: int,
    seed: int,
    tick: Tick,
) -> tuple[np.ndarray, np.ndarray]:
    """The percentile intervals in the unit cube, and the band that holds 95% of the counts."""
    found, drawn = [], []
    for counts in _outbreaks(likelihood, point, fitted, count, np.random.default_rng(seed)):
        again = likelihood.of_others(counts)
        found.append(across_days(again, again.optimise(point), again.by_day)[0].point)
        drawn.append(np.hstack(counts))
        tick()
    # Weibull's quantiles leave 2.5% outside on average, however few the refits.
    limits = np.quantile(found, [0.025, 0.975], axis=0, method="weibull").T
    band = np.quantile(drawn, [0.025, 0.975], axis=0, method="weibull").T
    return np.column_stack([np.minimum(limits[:, 0], point), np.maximum(limits[:, 1], point)]), band


def _outbreaks(
    likelihood: CountLikelihood,
    point: np.ndarray,
    fitted: Scenario,
    count: int,
    rng: np.random.Generator,
) -> Iterator[list[np.ndarray]]:
    """Noisy counts of runs that take off, as the one that was observed did."""
    scenario = fitted.replace(engine="counts", days=likelihood.curves.days, dt=None)
    with noting():
        usual = Runner(scenario.replace(engine="kinetic")).run(None).columns["infections"][-1]
        runner = Runner(scenario)
    least = math.floor(_TAKES_OFF * usual)
    for _ in range(count):
        for _ in range(_MOST_TRIES):
            outcome = runner.run(int(rng.integers(2**48)))
            if outcome.columns["infections"][-1] >= least:
                break
        else:
            raise InputError(
                "Runs of the fitted scenario almost never take off, so none can be refitted. Start"
                " with more infected."
            )
        assert outcome.tally is not None
        true = likelihood.curves.observed_in(scenario.rules, outcome.tally)
        parts = zip(likelihood.means_of(true, point), likelihood.sizes(point), strict=True)
        yield [noise.draw(means, size, rng) for means, size in parts]
