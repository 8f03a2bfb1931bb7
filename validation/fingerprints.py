"""Prints a digest of each of some seeded runs: `python -m validation.fingerprints`.

A change that only moves or renames code must leave every line as it was. It uses public names
alone, so the same file can be run against an earlier checkout.
"""

from __future__ import annotations

import hashlib
import json
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mesa_viralsir import InputError, Jump, Scale, Scenario, ViralSIR, run

LAWS = Path(__file__).parents[1] / "tests/releases/1.1.0/laws.json"


def scenarios() -> Iterator[tuple[str, Scenario]]:
    """Those that a release stored, and some that reach rarer parts of the event loop."""
    with tempfile.TemporaryDirectory() as folder:
        for name, law in json.loads(LAWS.read_text(encoding="utf-8")).items():
            (path := Path(folder, "law.toml")).write_text(law["scenario"], encoding="utf-8")
            yield name, Scenario.load(path)
    town = Scenario(population=500, days=40, seed=2)
    yield "many births", town.replace(birth_rate=0.002, death_rate=0.002, days=500)
    yield "a fixed wait", town.replace(behaviours=[Jump("back", "R", "S", wait=4.5, load=0)])
    yield "fading ends", town.replace(behaviours=[Scale("clearance", 2, start=20)])
    yield "a large town", town.replace(population=30_000, days=80)


def digest(table: pd.DataFrame) -> str:
    return hashlib.sha256(table.to_csv(float_format="%.9g").encode()).hexdigest()[:12]


def lines() -> Iterator[str]:
    for name, scenario in scenarios():
        model = ViralSIR(scenario)
        model.run_until(scenario.days // 2)
        future = model.fork(1)
        model.run_model()
        future.run_model()
        found = [digest(model.events()), digest(future.events())]
        found.append(digest(model.datacollector.get_model_vars_dataframe()))
        tracked = [person for person in model.people() if person.tracked][:20]
        found.append(digest(pd.concat([person.history.to_frame() for person in tracked])))
        for engine in ("counts", "kinetic"):
            try:
                found.append(digest(run(scenario, engine=engine).series.round(4)))
            except InputError:
                found.append("refused")
        yield f"{name:45} {' '.join(found)}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in lines():
        print(line, flush=True)
