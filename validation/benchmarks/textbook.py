"""Baseline: the model as a Mesa tutorial would write it, with everyone stepped once a day.

As in Mesa's examples, each reporter goes through the agents. `tuned` makes one pass serve them all.
"""

from __future__ import annotations

import functools
import math

import mesa

from macro import Parameters

P = Parameters.preset("viral-load")
LIVING = ("S", "I1", "I2", "H1", "H2", "R")


class TextbookPerson(mesa.Agent):
    def __init__(self, model: TextbookModel, state: str = "S", load: float = 0.0) -> None:
        super().__init__(model)
        self.state, self.load = state, load

    def step(self) -> None:
        model, chance = self.model, self.random.random
        if chance() < P.death_rate or (
            self.state in ("H1", "H2") and chance() < P.disease_death_rate
        ):
            self.state = "D"
            self.remove()
            return
        if self.state in ("I1", "I2"):
            if chance() < P.transmission_rate * len(model.everyone) / model.total:
                other = self.random.choice(model.everyone)
                if other.state == "S":
                    other.state, other.load = "I1", P.initial_load
            tests = P.testing_rate * model.counts[self.state] / model.total
            if chance() < tests * P.detection_probability * self.load:
                self.state = "H" + self.state[1]
        if self.state != "S" and chance() < P.load_update_rate:
            if self.state in ("I1", "H1"):
                self.load += P.load_rise * (1 - self.load)
                if chance() < P.load_rise:
                    self.state = self.state[0] + "2"
            else:
                self.load *= 1 - P.load_decay
                if self.state != "R" and chance() < P.load_decay:
                    self.state = "R"


class TextbookModel(mesa.Model):
    def __init__(
        self, population: int = 2000, infected: int = 10, rng: int = 1, tuned: bool = False
    ) -> None:
        super().__init__(rng=rng)
        self.tuned = tuned
        self.population, self.total = population, population / P.resident_share
        TextbookPerson.create_agents(self, population - infected)
        TextbookPerson.create_agents(self, infected, "I1", P.initial_load)
        reporters = {state: functools.partial(_count, state) for state in LIVING}
        reporters |= {f"load_{state}": functools.partial(_load, state) for state in LIVING[1:]}
        self.datacollector = mesa.DataCollector(reporters)
        self._take_stock()

    def step(self) -> None:
        self.agents.shuffle_do("step")
        TextbookPerson.create_agents(self, int(self.rng.poisson(P.birth_rate * self.population)))
        self._take_stock()

    def _take_stock(self) -> None:
        self.everyone = list(self.agents)
        self.counts, self.loads = dict.fromkeys(LIVING, 0), dict.fromkeys(LIVING, 0.0)
        for person in self.everyone:
            self.counts[person.state] += 1
            self.loads[person.state] += person.load
        self.datacollector.collect(self)


def _count(state: str, model: TextbookModel) -> float:
    if model.tuned:
        return model.counts[state]
    return sum(1 for person in model.agents if person.state == state)


def _load(state: str, model: TextbookModel) -> float:
    if model.tuned:
        return model.loads[state] / (model.counts[state] or math.nan)
    loads = [person.load for person in model.agents if person.state == state]
    return sum(loads) / (len(loads) or math.nan)


def run_textbook(
    population: int, infected: int, days: int, seed: int, tuned: bool = False
) -> list[int]:
    """I1 + I2 on each day."""
    model = TextbookModel(population, infected, seed, tuned)
    for _ in range(days):
        model.step()
    frame = model.datacollector.get_model_vars_dataframe()
    return list(frame.I1 + frame.I2)
