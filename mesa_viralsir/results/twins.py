"""Twins: paired counterfactual runs.

They use common random numbers, which the manual calls each person's luck, so they differ only
through what was changed.
"""

from __future__ import annotations

import dataclasses
import functools
import html
import itertools
import textwrap
from collections.abc import Hashable
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from mesa_viralsir import doors
from mesa_viralsir.agents.causes import joined
from mesa_viralsir.agents.health import Health, index_of, timed_story
from mesa_viralsir.agents.record import own_code
from mesa_viralsir.files.saving import writing
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.keywords import Values
from mesa_viralsir.reading import csv_text
from mesa_viralsir.results.escapes import Escapes
from mesa_viralsir.results.plottable import Figure, Plottable
from mesa_viralsir.results.result import Result, run
from mesa_viralsir.results.runner import run_again
from mesa_viralsir.results.summary import OUTCOMES, outcomes_in
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import Source, as_scenario
from mesa_viralsir.transitions.checks import notes_on_pair

FATES = ("never infected", "spared", "harmed", "infected in both")


@showing(Values)
def twins(
    first: Source, second: Source, *, progress: bool = False, **values: Unpack[Values]
) -> Twins:
    """Run two scenarios on the same people with the same luck.

    Args:
        first: A preset's name, a TOML file, a `Scenario` or what makes your own model, usually
            without the policy.
        second: The same, with it. It takes the seed of the first if it has none.
        progress: Show a bar, if it takes a while.
        **values: Any keyword of `Scenario`, for both.

    >>> pair = twins("uncontrolled", "constant", population=300, days=200, seed=1)
    >>> len(pair.spared) > 0
    True
    """
    scenarios = with_one_seed(as_scenario(first, **values), as_scenario(second, **values))
    if any(scenario.engine != "agents" for scenario in scenarios):
        raise InputError("Twins need the agents engine. For totals alone, compare two ensembles.")
    if len({(scenario.days, scenario.dt) for scenario in scenarios}) > 1:
        raise InputError(
            "Twins must have the same number of days and the same dt. Otherwise the shorter would"
            " seem to spare people, or everyone would have other luck."
        )
    for text in notes_on_pair(*scenarios):
        note(text)
    results = [run(scenario, progress=progress) for scenario in scenarios]
    # Code that both worlds have is tried only in the first.
    codes = own_code(scenarios[0]), own_code(scenarios[1]) - own_code(scenarios[0])
    for scenario, result, code in zip(scenarios, results, codes, strict=True):
        if code or result.scenario.unrepeatable:
            _check_repeats(scenario, result)
    return Twins(*results)


def _check_repeats(scenario: Scenario, result: Result) -> None:
    """Only a second run is sure to show that users' code draws numbers that no seed decides."""
    again = run_again(scenario, scenario.days)
    both = zip(*(one.roster.ties.layers.values() for one in (result.model, again)), strict=True)
    has_same_ties = all(one.equals(other) for one, other in both if isinstance(one, Network))
    if not (has_same_ties and result.model.events().equals(again.events())):
        raise InputError(
            "These twins would differ by chance, since one seed does not give the same run twice."
            " Have your code take a seed and pass it to all that is random, as to a networkx graph,"
            " or draw from model.random. Make any graph that it edits anew for each run."
        )


def with_one_seed(first: Scenario, second: Scenario) -> tuple[Scenario, Scenario]:
    if None not in (first.seed, second.seed) and first.seed != second.seed:
        raise InputError(
            f"The two have the seeds {first.seed} and {second.seed}, so nobody would have the same"
            " luck. Give one seed for both."
        )
    seed = second.seeded().seed if first.seed is None else first.seed
    return first.replace(seed=seed), second.replace(seed=seed)


class Twins(Plottable):
    """Two worlds, as `twins` returns them.

    Attributes:
        first: The `Result` of the one.
        second: That of the other.
        people: By id, for everyone who is in both: the day on which they were `first` and `second`
            infected, if ever, and their `fate`.
        spared: The ids of those infected in the first world alone.
        harmed: The ids of those infected in the second alone.

    >>> pair = twins("uncontrolled", "constant", population=300, days=60, seed=1)
    >>> stories = pair.story(pair.spared[0])
    >>> stories.second
    ['Susceptible so far.']
    """

    def __init__(self, first: Result, second: Result) -> None:
        self.first, self.second = first, second
        simulations = [result.model.simulation for result in (first, second)]
        # People are matched by their random key, since a baby's id depends on who else has arrived.
        _, ours, theirs = np.intersect1d(*(s.people.keys for s in simulations), return_indices=True)
        if not len(ours):
            raise InputError("The two scenarios have nobody in common, as their ids differ.")
        self._ours, self._theirs = ours, theirs = ours[ours.argsort()], theirs[ours.argsort()]
        times = simulations[0].first_infections()[ours], simulations[1].first_infections()[theirs]
        fate = pd.Categorical.from_codes(np.isfinite(times[0]) + 2 * np.isfinite(times[1]), FATES)
        ids = pd.Index(first.model.roster.ids(), name="id", tupleize_cols=False)[ours]
        self.people = pd.DataFrame({"first": times[0], "second": times[1], "fate": fate}, ids)
        self.spared: list[Hashable] = ids[fate == "spared"].tolist()
        self.harmed: list[Hashable] = ids[fate == "harmed"].tolist()

    def person(self, id: Hashable) -> tuple[Any, Any]:
        """The `Person` with this id in each world."""
        index = self.first.model.roster.find(id)
        place = self._ours.searchsorted(index)
        if place == len(self._ours) or self._ours[place] != index:
            raise InputError(f"Person {id} is only in the first world.")
        twin = self.second.model.roster.person(int(self._theirs[place]))
        return self.first.model.person(id), twin

    def story(self, id: Hashable) -> Stories:
        """One person's two stories side by side, as `first` and `second`, and `why` they differ.

        `why` is a list of sentences. It says who infected them in the one world and what stopped
        that in the other, and follows the chain back to the policy as far as the two runs show it.
        """
        first, second = self.person(id)
        why = [joined(second.model, parts) for parts in self._escapes.chain(index_of(second))]
        return Stories(str(id), timed_story(first), timed_story(second), why)

    @functools.cached_property
    def _escapes(self) -> Escapes:
        return Escapes(self.first.model, self.second.model, "the first world")

    def plot(self, person: Hashable | None = None) -> Figure:
        """The two epidemics, each person's fate and, for an id, their load in both worlds."""
        if person is None:
            ids = self.spared or self.harmed or [*self.people.index]
            person = next((id for id in ids if all(one.tracked for one in self.person(id))), ids[0])
        results = [(result.scenario, result.series) for result in (self.first, self.second)]
        both = map(_tracked, self.person(person), (self.first, self.second))
        return doors.plot_twins(results, self.people, [*both])

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write fates.csv and plot.png, and each world's results in folders first and second."""
        with writing(Path(folder), None, overwrite) as new:
            self.first.save(new / "first")
            self.second.save(new / "second")
            csv_text(self.people.reset_index(), new / "fates.csv")
            self.plot().savefig(new / "plot.png")

    def __repr__(self) -> str:
        summaries = {"first": self.first.summary, "second": self.second.summary}
        table = pd.DataFrame(summaries, outcomes_in(*summaries.values()), dtype=float)
        table = table.assign(difference=table["second"] - table["first"]).rename(OUTCOMES)
        later = int((self._ours >= self.first.scenario.population).sum())
        who = f"{len(self.people) - later:,} people"
        who += f" and {later:,} who came later" if later else ""
        lines = [
            f"Twin worlds of {who}, seed {self.first.scenario.seed}",
            table.to_string(float_format="{:,.0f}".format),
            f"Spared  {_some(self.spared)}",
            f"Harmed  {_some(self.harmed)}",
        ]
        if self.spared and self.harmed:
            lines.append(
                "A change can do both: it shifts who is ill when, and so whom tests find and whom"
                " contacts reach."
            )
        reports = [*self.first.scenario.reports, *self.second.scenario.reports]
        return "\n".join([*lines, *dict.fromkeys(reports)])


def _tracked(person: Health, result: Result) -> Health:
    """Someone whose loads were not kept is looked up in a repeat of the run."""
    if person.tracked:
        return person
    return run_again(result.scenario, result.scenario.days, [person.id]).person(person.id)


def _some(ids: list[Hashable]) -> str:
    return f"{len(ids):,}" + (f", such as {', '.join(map(str, ids[:5]))}" if ids else "")


@dataclasses.dataclass(frozen=True, repr=False)
class Stories:
    """One person's sentences in the `first` world and the `second`, and `why` they differ."""

    id: str
    _first: list[tuple[float, str]]
    _second: list[tuple[float, str]]
    why: list[str] = dataclasses.field(default_factory=list)

    @property
    def first(self) -> list[str]:
        return [text for _, text in self._first] or ["Susceptible so far."]

    @property
    def second(self) -> list[str]:
        return [text for _, text in self._second] or ["Susceptible so far."]

    def _rows(self) -> list[tuple[str, str]]:
        """In order of time, with what happened at the same moment on one row."""
        sides = [side or [(0.0, "Susceptible throughout.")] for side in (self._first, self._second)]
        times = sorted({round(time, 9) for side in sides for time, _ in side})
        at = (
            [[text for t, text in side if round(t, 9) == time] for side in sides] for time in times
        )
        return [row for one, two in at for row in itertools.zip_longest(one, two, fillvalue="")]

    def __repr__(self) -> str:
        lines = []
        for row in [(f"{self.id} in the first world", "In the second"), *self._rows()]:
            wrapped = itertools.zip_longest(*(textwrap.wrap(one, 48) for one in row), fillvalue="")
            lines += [f"{left:<48} | {right}".rstrip() for left, right in wrapped]
        why = [textwrap.fill(text, 99, subsequent_indent="  ") for text in self.why]
        return "\n".join([*lines, "", "Why?", *why] if why else lines)

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><td>{html.escape(a)}<td>{html.escape(b)}" for a, b in self._rows())
        heads = f"<tr><th>{html.escape(self.id)} in the first world<th>In the second"
        table = f"<table>{heads}{rows}</table>"
        why = "".join(f"<li>{html.escape(text)}</li>" for text in self.why)
        table += f"<b>Why?</b><ol>{why}</ol>" if why else ""
        # Notebooks set a table's cells to the right, as if they were numbers.
        return table.replace("<td>", '<td style="text-align: left">')
