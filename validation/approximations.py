"""How wrong the two approximations are: a fixed time step, and the paper's closure."""

from __future__ import annotations

import numpy as np

from macro import Parameters
from mesa_viralsir import Scenario, ensemble, run, sweep
from mesa_viralsir.views.palette import INK, SERIES
from mesa_viralsir.views.plots.runs import heat_map
from mesa_viralsir.views.plots.style import label, legend, picture
from validation.checks import SEED, SIGMAS, Section


def fixed_step(full: bool) -> Section:
    section = Section(
        "The fixed-step scheduler",
        "The infectious in S2 on the day of the kinetic limit's peak, in percent above that limit.",
    )
    scenario = Scenario("constant", population=20_000, infected=400, days=30, seed=SEED)
    limit = run(scenario, engine="kinetic")
    day = round(limit.summary["peak_day"])
    exact = limit.series.I1[day] + limit.series.I2[day]
    scenario = scenario.replace(days=day)
    steps, means, errors = np.array([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16]), [], []
    for k, dt in enumerate(steps):
        runs = ensemble(scenario, dt=dt, replicates=60 if full else 10, seed=SEED + k, workers=1)
        infectious = runs.series.query(f"day == {day}").eval("I1 + I2")
        means.append(100 * (infectious.mean() / exact - 1))
        errors.append(100 * infectious.sem() / exact)
    error = np.sqrt(np.mean(np.square(errors)))  # pooled, since each is from few runs
    section.holds(
        "The error at dt = 1, %",
        means[0],
        f"beyond ±{SIGMAS * error:.2g}",
        abs(means[0]) > SIGMAS * error,
    )
    section.near(
        "The error at dt = 1/16, %, against a 16th of it", means[-1], means[0] / 16, SIGMAS * error
    )
    fit, covariance = np.polyfit(steps, means, 2, w=np.full(len(steps), 1 / error), cov="unscaled")
    section.near(
        "The error extrapolated to dt = 0, %", fit[-1], 0, SIGMAS * covariance[-1, -1] ** 0.5
    )
    figure, axes = picture("The error of a fixed step", "a", (7.5, 4.2))
    smooth = np.linspace(0, 1)
    axes["a"].plot(smooth, np.polyval(fit, smooth), "--", color=INK, label="quadratic fit")
    axes["a"].errorbar(steps, means, 2 * error, fmt="o", color=SERIES[0], label="agents, ±2 s.e.")
    label(axes["a"], "", "dt, days", "Error at the peak of S2, %")
    legend(axes["a"])
    section.show("fixed-step", figure)
    return section


def closure_error(full: bool) -> Section:
    section = Section(
        "The closure's error",
        "The closure's peak against the kinetic limit's, in S1 with a million people and one seed.",
    )
    # The paper's R0, which is at the disease-free equilibrium.
    r0s = {Parameters.preset(r0=r0).transmission_probability: r0 for r0 in (2, 3, 4, 6, 8)}
    vary = {
        "transmission_probability": [*r0s],
        "testing_rate": [0, 2, 5, 15, 30, 60],
        "engine": ["closure", "kinetic"],
    }
    runs = sweep(vary=vary, population=1_000_000, infected=1, workers=1).runs  # type: ignore[arg-type]
    runs["r0"] = runs.transmission_probability.map(r0s)
    peaks = runs.pivot(index="r0", columns=["engine", "testing_rate"], values="peak")
    error = 100 * (peaks["closure"] / peaks["kinetic"] - 1)
    section.near("Without testing, %", error[0].abs().max(), 0, 0.001)
    section.near("In the paper's S1, %", error.loc[4, 15], -18.6, 0.05)
    figure, axes = picture("The closure's error in the peak of S1, %", "a", (7.5, 4.8))
    heat_map(axes["a"], error.round(1) + 0)
    label(axes["a"], "", "Testing effort λα, per day", "R0")
    section.show("closure-error", figure)
    return section
