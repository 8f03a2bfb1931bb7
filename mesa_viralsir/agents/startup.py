"""Reading a model's arguments, as users and as Mesa's own tools pass them."""

from __future__ import annotations

import contextlib
import gc
import numbers
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from macro.inputs import InputError, Setting
from mesa_viralsir.agents.fixed_step import check_step
from mesa_viralsir.networks.network import Network
from mesa_viralsir.scenarios.scenario import Scenario, as_scenario, check_size

TRACK_ALL_UP_TO = 20_000
SAMPLE = 1_000


def scenario_for_model(preset: Scenario | str | Path, rng: Any, values: dict[str, Any]) -> Scenario:
    """The seeded scenario. `rng` is anything that Mesa takes, or digits typed into SolaraViz."""
    given = values.pop("scenario", None)
    if isinstance(given, Scenario | str | Path):
        preset = given
    elif rng is None:
        rng = getattr(given, "rng", None)  # Mesa's own Scenario, which SolaraViz passes
    if rng is not None and values.get("seed") is not None:
        raise InputError("Give rng or seed, not both.")
    if isinstance(rng, numbers.Real | str):
        values["seed"] = None if rng == "" else rng
    elif rng is not None:
        values["seed"] = int(np.random.default_rng(rng).integers(2**48))
    scenario = as_scenario(preset, **values)
    if scenario.engine != "agents" or scenario.replicates:
        if values.keys() & {"engine", "replicates"}:
            raise InputError("ViralSIR is one run of the agents engine. Use run() or ensemble().")
        scenario = scenario.replace(engine="agents", replicates=None)
    return scenario.seeded()


def check_for_agents(scenario: Scenario) -> None:
    """Refuse at once what would fail later."""
    check_size(scenario)
    if scenario.dt is not None:
        reached = [phase for phase in scenario.phases if phase.start < scenario.days]
        check_step(scenario.dt, (channel for phase in reached for channel in phase.channels))


class Tracking:
    """Whose every load jump is kept. A sample is evenly spread, so it draws no random numbers."""

    def __init__(self, track: Any, population: int, contacts: Any) -> None:
        self._ids: set[str] | None = None
        self._nodes = contacts.ids if isinstance(contacts, Network) else None
        if track is None:
            track = population <= TRACK_ALL_UP_TO or SAMPLE
        if isinstance(track, Iterable) and not isinstance(track, str):
            self._ids, track = {str(person) for person in track}, False
        if isinstance(track, bool):
            track = population * track
        self._count, self._population = Setting("", whole=True).read("track", track), population
        self.includes_seeds = self._count > 0

    def of_first(self, count: int) -> np.ndarray:
        """Whether each of the first `count` people is tracked."""
        if self._ids is None:
            return self.includes(np.arange(count), 0)
        return np.array([self.includes(index, index + 1) for index in range(count)])

    def includes(self, index: Any, unique_id: int) -> Any:
        if self._ids is not None:
            return str(self._nodes[index] if self._nodes else unique_id) in self._ids
        return index * self._count % self._population < self._count


@contextlib.contextmanager
def paused_collection() -> Iterator[None]:
    """Stops the garbage collector from scanning a million new agents again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
