"""Each declaration against equations that are written out here and share no code with the engines.

Without isolation or deaths no rate reads the load, so S, I1 and I2 obey closed equations.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats
from scipy.integrate import solve_ivp

from mesa_viralsir import (
    Compartment,
    Gamma,
    Jump,
    Mixing,
    Replace,
    Scale,
    Scenario,
    Seeds,
    Trait,
    Trigger,
    analyse,
    ensemble,
    run,
)
from mesa_viralsir.inputs.notes import noting
from validation.checks import ENGINES, LEVEL, SEED, Section

DAYS, LOOKS, SEEDED = 40, [10, 20, 40], 0.04
BETA, PEAKING, RECOVERY = 0.25, 0.2, 0.1
DURATION = 1 / PEAKING + 1 / RECOVERY
CLOSED: dict[str, Any] = {"transmission_probability": BETA, "birth_rate": 0, "death_rate": 0}
SHARES = np.array([0.6, 0.3, 0.1])
MATRIX = np.array([[0.4, 0.15, 0.02], [0.15, 0.1, 0.03], [0.02, 0.03, 0.01]]) / SHARES[:, None]
AGES = Trait("age", dict(zip("abc", SHARES, strict=True)))
THRESHOLD = 0.037  # of infections: midway between those of days 3 and 4


def _daily(change: Callable[..., Any], start: Any, dawn: Callable[..., Any] | None = None) -> Any:
    """The state as each day ends. `dawn` may alter it, and gives a number for the day."""
    states = [np.array(start, float)]
    for day in range(DAYS):
        state = states[-1].copy()
        held = dawn(day, state) if dawn else 1

        def flat(_: float, y: np.ndarray, held: Any = held) -> np.ndarray:
            return np.ravel(change(*y.reshape(states[0].shape), held))

        end = solve_ivp(flat, (0, 1), state.ravel(), rtol=1e-10, atol=1e-13).y[:, -1]
        states.append(end.reshape(state.shape))
    return np.array(states)


def _course(cases: Any, rising: Any, falling: Any) -> tuple[Any, Any]:
    return cases - PEAKING * rising, PEAKING * rising - RECOVERY * falling


def _plain(s: Any, rising: Any, falling: Any, factor: float) -> Any:
    cases = factor * BETA * s * (rising + falling)
    return -cases, *_course(cases, rising, falling)


def _scaled(dawn: Callable[..., float]) -> np.ndarray:
    return _daily(_plain, [1 - SEEDED, SEEDED, 0], dawn)[:, :1]


def _ages() -> np.ndarray:
    def change(s: Any, rising: Any, falling: Any, _: Any) -> Any:
        cases = BETA * s / SHARES * (((rising + falling) * [1, 1, 2]) @ MATRIX)
        return -cases, *_course(cases, rising, falling)

    return _daily(change, np.outer([1 - SEEDED, SEEDED, 0], SHARES))[:, 0]


def _movers() -> np.ndarray:
    def change(s: Any, rising: Any, falling: Any, _: Any) -> Any:
        cases = BETA * s * ((rising + falling) @ [0.2, 1])
        moving = 0.05 * np.outer([s[0], rising[0], falling[0]], [-1, 1])
        return np.array([-cases, *_course(cases, rising, falling)]) + moving

    return _daily(change, np.outer([1 - SEEDED, SEEDED, 0], [0.8, 0.2]))[:, 0]


def _variants() -> np.ndarray:
    def change(s: Any, rising: Any, falling: Any, _: Any) -> Any:
        cases = BETA * s[0] * (rising + falling) * [1, 1.5]
        return [-cases.sum(), 0], *_course(cases, rising, falling)

    return _daily(change, [[1 - SEEDED, 0], [0.75 * SEEDED, 0.25 * SEEDED], [0, 0]])[:, 1]


def _season(day: int) -> float:
    return 1 + 0.8 * math.cos(day / 3)


def _lockdown() -> np.ndarray:
    began: list[int] = []

    def dawn(day: int, state: np.ndarray) -> float:
        if not began and 1 - SEEDED - state[0] > THRESHOLD:
            began.append(day)
        return 0.2 if began and day < began[0] + 15 else 1

    return _scaled(dawn)


def _doses() -> np.ndarray:
    def dawn(day: int, state: np.ndarray) -> float:
        state[0] -= min(state[0], 0.002 * (day >= 5))
        return 1

    return _scaled(dawn)


def _latent() -> np.ndarray:
    def change(*state: Any) -> Any:
        s, *stages, rising, falling, _ = state
        flows = np.append(BETA * s * (rising + falling), np.array(stages) * 4 / 3)
        return -flows[0], *-np.diff(flows), *_course(flows[-1], rising, falling)

    return _daily(change, [1 - SEEDED, 0, 0, 0, 0, SEEDED, 0])[:, :1]


class Case(NamedTuple):
    """`reference` gives the share of people in `column`, by day and value of `trait`."""

    behaviours: Callable[[int], list[Any]]  # for a population
    reference: Callable[[], np.ndarray]
    trait: str | None = None
    column: str = "S"


def _age_rules(matrix: np.ndarray) -> list[Any]:
    return [AGES, Mixing("age", matrix), Scale("infection", 2, where={"age": "c"})]


def _trigger(size: int, days_late: int = 0) -> list[Any]:
    def on(today: Any) -> bool:
        return today["infections"] - days_late * today["new infections"] > THRESHOLD * size

    def off(day: int, today: Any) -> bool:
        return False

    once = Trigger("begun", on, off)
    began = Trigger(
        "lockdown",
        lambda today: on(today) and not today["begun"],
        rules=[Scale("infection", 0.2)],
        lasts=15,
    )
    return [began, once]


CASES = {
    "traits, where and mixing": Case(lambda _: _age_rules(MATRIX), _ages, "age"),
    "becomes": Case(
        lambda _: [
            Trait("home", {"village": 0.8, "town": 0.2}),
            Scale("infection", 0.2, where={"home": "village"}),
            Jump("moves", "*", frequency=0.05, where={"home": "village"}, becomes={"home": "town"}),
        ],
        _movers,
        "home",
    ),
    "inheritance": Case(
        lambda _: [
            Trait("variant", {"wild": 1, "new": 0}, inherited=True),
            Scale("infection", 1.5, where={"variant": "new"}),
        ],
        _variants,
        "variant",
        "I1",
    ),
    "day": Case(
        lambda _: [Scale("infection", _season)], lambda: _scaled(lambda day, _: _season(day))
    ),
    "today": Case(
        lambda size: [Scale("infection", lambda today: 1 / (1 + 10 * today["infectious"] / size))],
        lambda: _scaled(lambda _, state: 1 / (1 + 10 * state[1:].sum())),
    ),
    "trigger": Case(_trigger, _lockdown),
    "supply": Case(
        lambda size: [Compartment("V"), Jump("doses", "S", "V", per_day=0.002 * size, start=5)],
        _doses,
    ),
    "wait": Case(
        lambda _: [
            Compartment("E", infected=True),
            Replace("infection", target="E"),
            Jump("onset", "E", "I1", wait=Gamma(mean=3, shape=4)),
        ],
        _latent,
    ),
}
WRONG = {
    "a transposed matrix": CASES["traits, where and mixing"]._replace(
        behaviours=lambda _: _age_rules(MATRIX.T)
    ),
    "a trigger that acts a day late": CASES["trigger"]._replace(
        behaviours=lambda size: _trigger(size, days_late=1)
    ),
}


def misfit(case: Case, engine: str, full: bool = False) -> float:
    """The largest distance from the reference, as a multiple of what is allowed."""
    size = {"agents": 25_000, "counts": 10**6, "kinetic": 10**6}[engine] * (4 if full else 1)
    cases = round(SEEDED * size)
    seeds = [Seeds(cases)]
    if case.trait == "variant":
        seeds = [Seeds(cases * 3 // 4), Seeds(cases // 4, where={"variant": "new"})]
    values: dict[str, Any] = {
        "population": size,
        "seeds": seeds,
        "days": DAYS,
        "engine": engine,
        "seed": SEED,
    }
    scenario = Scenario("uncontrolled", behaviours=case.behaviours(size), **values | CLOSED)
    runs, expected = 1 if engine == "kinetic" else 10, case.reference()[LOOKS]
    done = run(scenario) if runs == 1 else ensemble(scenario, replicates=runs, workers=1)
    series = done.by(case.trait) if case.trait else done.series
    seen = series[case.column].to_numpy().reshape(runs, DAYS + 1, -1)[:, LOOKS] / size
    if runs == 1:
        return np.abs(seen - expected).max() / 1e-6
    t = stats.ttest_1samp(seen, expected[np.newaxis]).statistic
    return np.abs(t).max() / stats.t.isf(LEVEL / 2 / expected.size, runs - 1)


def declarations(full: bool) -> Section:
    section = Section(
        "The declarations, against equations of their own",
        "On days 10, 20 and 40, the kinetic engine must be within a millionth of the population,"
        " and ten random runs within the Bonferroni bound on t. The figure is the largest distance"
        " as a multiple of that, so a right model is below 1 and a wrong one above.",
    )
    for engine in ("kinetic", *ENGINES):
        for name, case in CASES.items():
            section.near(f"{engine}: {name}", misfit(case, engine, full), 0, 1)
        for name, case in WRONG.items():
            with noting():  # that the transposed matrix is not reciprocal
                found = misfit(case, engine, full)
            section.holds(f"{engine}: {name} is caught", found, "> 1", found > 1)
    _thresholds(section)
    _other_waits(section)
    return section


def _thresholds(section: Section) -> None:
    generation = BETA * DURATION * MATRIX * np.array([[1], [1], [2]])
    scenario = Scenario("uncontrolled", behaviours=_age_rules(MATRIX), infected=1, **CLOSED)
    found = analyse(scenario)
    radius = np.abs(np.linalg.eigvals(generation)).max()
    section.near("Mixing: R0 is the matrix's spectral radius", found["overall_r0"], radius, 1e-8)

    def dies_out(chances: np.ndarray) -> np.ndarray:
        rate = generation / DURATION @ (1 - chances)
        return PEAKING / (PEAKING + rate) * RECOVERY / (RECOVERY + rate)

    chance = SHARES @ optimize.fixed_point(dies_out, np.zeros(3), method="iteration")
    section.near("Mixing: one seed dies out", found["extinction_probability"], chance, 1e-6)
    dying = [*CASES["wait"].behaviours(0), Jump("lost", "E", "R", frequency=0.1)]
    found = analyse("uncontrolled", behaviours=dying, **CLOSED)
    survives = (1 + 0.1 * 3 / 4) ** -4
    section.near(
        "Wait: R0 with a loss during it", found["overall_r0"], BETA * DURATION * survives, 1e-8
    )


def _other_waits(section: Section) -> None:
    laws = {
        "lognormal": stats.lognorm(0.5, scale=3),
        "gamma of shape 2.5": stats.gamma(2.5, scale=1.2),
    }
    for (name, law), wait in zip(laws.items(), (laws["lognormal"], Gamma(3, 2.5)), strict=True):
        rules = [Compartment("W"), Jump("over", "S", "W", wait=wait)]
        values: dict[str, Any] = {"population": 20_000, "infected": 0, "days": 100, "seed": SEED}
        events = run(behaviours=rules, **values | CLOSED).model.events()
        section.fits(f"agents: a {name} wait", stats.kstest(events.time, law.cdf).pvalue)
