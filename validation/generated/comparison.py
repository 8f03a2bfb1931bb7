"""Compares the engines with the reference on one scenario.

1. Runs of agents are replayed through the reference. That shows an impossible event or a wrong row
   at once, and rates that are off.
2. The means of agents and of counts are compared with those of the reference's own runs. That also
   covers seeds, waits that end unseen, and behaviours that react.
3. In a large population, agents and counts are compared with kinetic. That shows small errors in
   the table of states.
"""

from __future__ import annotations

import traceback
import warnings
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from mesa_viralsir import InputError, Note
from mesa_viralsir.results.runner import Runner
from mesa_viralsir.transitions.checks import why_not_tabular
from validation.generated.drafts import Draft
from validation.generated.generator import generate
from validation.generated.history import History
from validation.generated.limit import against_the_limit
from validation.generated.replay import Impossible, Replay, kinds_of_event
from validation.generated.series import Layout
from validation.generated.statistics import Pairs, confirm, pooled_z
from validation.reference import Reference

RUNS = 4  # of each, to screen with
SUSPECT_RATE, SUSPECT_MEAN = 3.5, 5.0

Sampler = Callable[[range], np.ndarray]


def disagreement(draft: Draft, seed: int = 0) -> str | None:
    """The first that is found, if any. An `InputError` is the product's refusal of the scenario."""
    with warnings.catch_warnings(action="ignore", category=Note):
        try:
            return next(filter(None, Comparison(draft, seed).checks()), None)
        except Impossible as error:
            return f"agents: {error}"


class Comparison:
    def __init__(self, draft: Draft, seed: int) -> None:
        self.draft, self.scenario = draft, draft.scenario()
        self.first = 1000 * seed  # so that scenarios do not share their luck
        self.reference = Reference(self.scenario)
        self.agents = Runner(self.scenario, track=True)
        self.histories = self.run_agents(range(self.first, self.first + RUNS))
        self.layout = Layout(self.reference, list(self.histories[0].outcome.columns))

    def checks(self) -> Iterator[str | None]:
        yield self.rates()
        seeds = range(self.first, self.first + RUNS)
        right = self.of_reference(seeds)
        yield self.means("agents", self.of_histories(self.histories), right, self.of_agents)
        if self.draft.tabular:
            runner = Runner(self.scenario.replace(engine="counts"))

            def of_counts(seeds: range) -> np.ndarray:
                return self.layout.of_engine(self.scenario, [runner.run(one) for one in seeds])

            yield self.means("counts", of_counts(seeds), right, of_counts)
            yield against_the_limit(self.draft, self.layout, self.first, ("agents", "counts"))
        elif self.scenario.plan.has_own_numbers and not why_not_tabular(self.scenario):
            yield against_the_limit(self.draft, self.layout, self.first, ("agents",))

    def run_agents(self, seeds: range) -> list[History]:
        return [History(self.agents, seed, list(self.reference.traits.values)) for seed in seeds]

    def of_histories(self, histories: list[History]) -> np.ndarray:
        return self.layout.of_engine(self.scenario, [one.outcome for one in histories])

    def of_agents(self, seeds: range) -> np.ndarray:
        return self.layout.of_engine(self.scenario, [self.agents.run(seed) for seed in seeds])

    def of_reference(self, seeds: range) -> np.ndarray:
        return self.layout.of_reference([self.reference.run(seed) for seed in seeds])

    def replayed(self, histories: list[History]) -> list[Replay]:
        replays = [Replay(self.reference, history) for history in histories]
        rows = self.layout.of_reference([replay.run() for replay in replays])
        given = self.of_histories(histories)
        for run, selection, column, day in np.argwhere(np.abs(given - rows) > 1e-6):
            name, cell = self.layout.names[column], (run, selection, column, day)
            if name not in replays[run].unsure:
                raise Impossible(
                    f"{self.layout.describe(selection, column, day)} is {given[cell]:g} with seed"
                    f" {histories[run].seed}, but the run's events make it {rows[cell]:g}"
                )
        counted = {column for replay in replays for column, _ in replay.counted}
        if missing := counted - {*self.layout.names} - self.reference.declared[0].without_columns:
            raise Impossible(f"there is no column {min(missing)!r}")
        return replays

    def rates(self) -> str | None:
        def sample(seeds: range, kinds: list[Hashable]) -> Pairs:
            replays = self.replayed(self.run_agents(seeds))
            seen, due = ([kinds_of_event(getattr(r, n)) for r in replays] for n in ("seen", "due"))
            return {
                k: (np.array([s[k] for s in seen]), np.array([d[k] for d in due])) for k in kinds
            }

        replays = self.replayed(self.histories)
        seen, due = (
            kinds_of_event(_summed([getattr(r, n) for r in replays])) for n in ("seen", "due")
        )
        # The square root gives a count a variance of about a quarter, whatever its mean.
        z = {k: 2 * ((seen[k] + 0.375) ** 0.5 - (due[k] + 0.375) ** 0.5) for k in [*seen, *due]}
        scores = {kind: score for kind, score in z.items() if abs(score) > SUSPECT_RATE}
        found = confirm(scores, sample, self.first + RUNS)
        return found and (
            f"agents: {found.what} happens {found.first:.3g} times a run, where its hazard gives"
            f" {found.second:.3g} (z = {found.z:.1f})"
        )

    def means(self, engine: str, seen: np.ndarray, right: np.ndarray, run: Sampler) -> str | None:
        def sample(seeds: range, cells: list[Any]) -> Pairs:
            ours, theirs = run(seeds), self.of_reference(seeds)
            return {cell: (ours[:, *cell], theirs[:, *cell]) for cell in cells}

        z = pooled_z(seen, right)
        scores: Any = {
            (*cell,): z[*cell] for cell in np.argwhere(np.abs(z) > SUSPECT_MEAN).tolist()
        }
        found: Any = confirm(scores, sample, self.first + RUNS)
        return found and (
            f"{engine}: {self.layout.describe(*found.what)} is {found.first:.3g} on average, and"
            f" {found.second:.3g} in the reference (z = {found.z:.1f})"
        )


def _summed(parts: list[dict[Any, float]]) -> dict[Any, float]:
    total: dict[Any, float] = {}
    for part in parts:
        for key, amount in part.items():
            total[key] = total.get(key, 0) + amount
    return total


def verdict(seed: int) -> tuple[str, str]:
    """One word, and what was found. Generated scenarios are valid, so a refusal fails too."""
    try:
        found = disagreement(generate(seed), seed)
    except InputError as error:
        return "refused", str(error)
    except Exception:
        return "crashed", traceback.format_exc()
    return ("disagreed", found) if found else ("agreed", "")
