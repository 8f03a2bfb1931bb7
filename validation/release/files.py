"""One of each thing that users store: results, sweeps, fits, links and tours."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from mesa_viralsir import (
    Scale,
    Scenario,
    behaviours,
    fit,
    fit_loads,
    run,
    sweep,
)
from mesa_viralsir.results.sweeps import Journal
from mesa_viralsir.scenarios.sources import load_python
from mesa_viralsir.scenarios.variables import at_point
from mesa_viralsir.site.browser import BrowserSession
from mesa_viralsir.views.dashboard.scenario.sharing import to_link
from validation.particle_filter import GROUP, ILL

CODE = """from dataclasses import dataclass

from mesa_viralsir import Behaviour, Scale, setting


@dataclass
class Masks(Behaviour):
    efficacy: float = setting(0.3, "Efficacy", maximum=1, slider=(0, 1))

    def declare(self, rules):
        rules.add(Scale("infection", lambda v: 1 - self.efficacy))


behaviours = [Masks()]
"""


def store_files(folder: Path) -> None:
    """`folder` has the examples in it already."""
    _results(folder)
    town = Scenario(population=300, days=20, seed=1, r0=3, behaviours=[behaviours.Waning()])
    _links(town, folder)
    _interrupted_sweep(town, folder)
    _fits(folder)
    tour = resources.files("mesa_viralsir.views.dashboard.tour") / "tour.toml"
    (folder / "tour.toml").write_bytes(tour.read_bytes())


def _results(folder: Path) -> None:
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: "Zoë", 1: "=1+1", 2: "Bo, Li", 3: "007"})
    graph.add_node("alone")
    club = Scenario(
        "constant",
        contacts=graph,
        infected=3,
        days=20,
        seed=1,
        r0=6,
        changes=[{"day": 10.5, "contact_rate": 0.5}],
        behaviours=[behaviours.Screening(every=5)],
    )
    run(club).save(folder / "results")
    contacts, people = (folder / "examples" / name for name in ("school.csv", "pupils.csv"))
    rules = [Scale("infection", 0.5, where={"class": "1A"})]
    school = Scenario(contacts=contacts, people=people, behaviours=rules, days=10, seed=1)
    run(school).save(folder / "school")
    market = load_python(folder / "examples/wealth.py")
    run(at_point(market, {"traders": 60}), days=5, seed=1).save(folder / "hosted")


def _links(town: Scenario, folder: Path) -> None:
    (folder / "link.txt").write_text(to_link(town) + "\n", encoding="utf-8")
    session = BrowserSession(town)
    session.on_run(CODE)
    slid = {"name": "behaviour.1.efficacy", "value": 0.8}
    reply = session.answer({"type": "edit", "arguments": slid, "known": []})
    (folder / "link-with-code.txt").write_text(reply["link"] + "\n", encoding="utf-8")


def _fits(folder: Path) -> None:
    counts = pd.DataFrame({"date": pd.date_range("2024-03-02", periods=len(ILL)), "ill": ILL})
    common: dict[str, Any] = {"observe": {"ill": "infectious"}, "free": "r0", "starts": 1}
    common |= {"noise": "poisson", "start": "2024-03-01"}
    cts = [40, 40, 27, 22, 31, 36, 40, 40, 40, 30, 24, 26, 33, 38, 40, 40]
    tests = pd.DataFrame({"person": [1] * 8 + [2] * 8, "day": [*range(0, 16, 2)] * 2, "ct": cts})
    known = {"load_rise": 0.4, "load_decay": 0.3, "ct_zero": 45, "ct_span": 28, "ct_noise": 2}
    fits = {
        "counts": fit(GROUP, counts, **common, chance=False),
        "kalman": fit(
            GROUP.replace(population=2000, infected=2),
            counts.assign(ill=counts.ill.cumsum() * 4),
            **common,
        ),
        "chance": fit(GROUP, counts, **common, chance=True, particles=300),
        "loads": fit_loads(tests, fixed=known, starts=2),
    }
    for name, found in fits.items():
        found.save(folder / "fits" / name)


def _interrupted_sweep(town: Scenario, folder: Path) -> None:
    add, batches = Journal.add, []

    def add_then_stop(journal: Journal, batch: Any) -> None:
        add(journal, batch)
        batches.append(batch)
        if len(batches) == 4:
            raise KeyboardInterrupt

    Journal.add = add_then_stop  # type: ignore[method-assign, assignment]
    try:
        sweep(
            town, vary={"waning.mean_days": [5, 50]}, replicates=3, workers=1, out=folder / "sweep"
        )
    except KeyboardInterrupt:
        Journal.add = add  # type: ignore[method-assign]
