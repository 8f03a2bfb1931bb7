"""Testing a sample of a run's people on one of its days."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.results.runner import Runner
from mesa_viralsir.scenarios.scenario import Scenario

_NOISE = Setting("", maximum=20)


def swab(model: EpidemicBase, scenario: Scenario, day: int, count: int, noise: float) -> pd.Series:
    """Few people's loads are kept, so the run is repeated up to an earlier day."""
    day = Setting("", whole=True, maximum=scenario.days).read("day", day)
    count, noise = Setting("", minimum=1, whole=True).read("n", count), _NOISE.read("noise", noise)
    if model.now != day:
        if scenario.unrepeatable:
            raise InputError(
                f"To swab day {day}, the run is repeated, and this one cannot be:"
                f" {scenario.unrepeatable}. Swab it on that day, as it runs."
            )
        again = Runner(scenario).start(scenario.seed)
        again.advance(day)
        model = again.model
    people = model.simulation.people
    order = people.ranking("swab", day)
    living = order[model.rules.subgroups.attribute("alive")[people.subgroups[order]]]
    if count > len(living):
        raise InputError(f"There are {len(living):,} people to swab on day {day}, not {count:,}.")
    chosen = living[:count]
    loads = model.simulation.loads()[chosen]
    errors = np.random.default_rng([scenario.seed or 0, day]).normal(0, noise, count)
    cts = np.where(loads > 0, model.rules.ct_scale.of(loads) + errors, np.nan)
    ids = pd.Index([*map(model.roster.id_of, chosen.tolist())], name="person", tupleize_cols=False)
    return pd.Series(cts, ids, name="ct")
