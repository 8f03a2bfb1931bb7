"""Baseline: the `viral-load` preset as a well-mixed, vectorised Starsim module.

It is written for speed: one array of labels, numpy's own random numbers, and draws only for the
people whom a rule can touch. It keeps recovered loads, as our engines do, and leaves out births
and other deaths, which spares it Starsim's demographics.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import starsim as ss

from macro import Parameters

P = Parameters.preset("viral-load")
S, I1, I2, H1, H2, R, DEAD = range(7)


class ViralLoad(ss.Module):
    def __init__(self, infected: int, step_days: float, seed: int) -> None:
        super().__init__()
        self.seeds, self.step_days = infected, step_days
        self.generator = np.random.default_rng(seed)
        self.curve: list[int] = []
        self.define_states(
            ss.Arr("stage", dtype=np.int8, default=S, nan=-1), ss.FloatArr("load", default=0.0)
        )

    def init_post(self) -> None:
        super().init_post()
        self.stage.raw[: self.seeds], self.load.raw[: self.seeds] = I1, P.initial_load

    def _some(self, people: np.ndarray, chance: Any) -> np.ndarray:
        return people[self.generator.random(len(people)) < chance]

    def step(self) -> None:
        label, load, dt = self.stage.raw, self.load.raw, self.step_days
        total = len(label) / P.resident_share
        groups = [np.flatnonzero(label == k) for k in range(DEAD)]
        infectious = len(groups[I1]) + len(groups[I2])
        self.curve.append(infectious)
        new = self._some(groups[S], -np.expm1(-P.transmission_rate * infectious / total * dt))
        for group in (I1, H1):
            rising = self._some(groups[group], P.load_update_rate * dt)
            load[rising] += P.load_rise * (1 - load[rising])
            label[self._some(rising, P.load_rise)] = group + 1
        for group in (I2, H2, R):
            falling = self._some(groups[group], P.load_update_rate * dt)
            load[falling] *= 1 - P.load_decay
            if group != R:
                label[self._some(falling, P.load_decay)] = R
        for group in (I1, I2):
            people = groups[group]
            tests = P.testing_rate * len(people) / total * dt
            found = self._some(people, tests * P.detection_probability * load[people])
            label[found[label[found] != R]] += H1 - I1
        for group in (H1, H2):
            label[self._some(groups[group], P.disease_death_rate * dt)] = DEAD
        label[new], load[new] = I1, P.initial_load


def run_starsim(population: int, infected: int, days: int, seed: int, dt: float = 1) -> list[int]:
    """I1 + I2 at each step."""
    module = ViralLoad(infected, dt, seed)
    sim = ss.Sim(
        n_agents=population,
        custom=module,
        start=ss.days(0),
        dur=ss.days(days),
        dt=ss.days(dt),
        rand_seed=seed,
        verbose=0,
        copy_inputs=False,
    )
    sim.run()
    return module.curve
