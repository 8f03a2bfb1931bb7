"""A scenario over a grid of values, with a journal on disk from which it can resume."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import json
import math
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from macro.parameters import PRESETS as PAPERS
from mesa_viralsir import doors
from mesa_viralsir.files.saving import GRID, JOURNAL, check_folder, write_grid, writing
from mesa_viralsir.files.scenarios.contact_data import table_columns
from mesa_viralsir.files.scenarios.migration import chances_at, has_r0, migrated_grid
from mesa_viralsir.files.scenarios.toml_format import (
    FORMAT,
    MAX_BYTES,
    RELEASE,
    from_data,
    old_values,
    to_data,
)
from mesa_viralsir.files.scenarios.toml_text import parse_toml
from mesa_viralsir.inputs.errors import InputError, choose, named
from mesa_viralsir.inputs.notes import NoEffect, note, noting
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import R0S, TRANSMISSION, Values, items, with_chance
from mesa_viralsir.reading import csv_text, read_text
from mesa_viralsir.results.ensembles import tables_of
from mesa_viralsir.results.plottable import Figure, Plottable
from mesa_viralsir.results.progress import progress_bar
from mesa_viralsir.results.runner import check_runnable
from mesa_viralsir.results.summary import OUTCOMES, outcomes_in
from mesa_viralsir.results.workers import Finished, execute
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import Source, as_scenario
from mesa_viralsir.scenarios.variables import at_point, variables
from mesa_viralsir.transitions.checks import idle_parameters, notes_on

MAX_POINTS, MAX_RUNS = 10_000, 1_000_000
Grid = dict[str, list[Any]]
Point = dict[str, Any]
_CHANCES = "chances"  # in a saved grid, a table for each point


@showing(Values)
def sweep(
    scenario: Source = "viral-load",
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: Any = None,
    progress: bool = False,
    **values: Unpack[Values],
) -> Sweep:
    """Run `replicates` (1) at every combination of the values in `vary`.

    Args:
        scenario: A preset's name, a TOML file, a `Scenario`, or what makes your own model.
        vary: Values by name: a parameter, an option such as `population`, or a behaviour's number
            such as `waning.mean_days`, or an argument of what makes your model. By default, those
            in the vary.toml beside a saved scenario.
        out: A folder that gets the results as they come. The same call then resumes a sweep that
            was interrupted or had failures.
        overwrite: Replace earlier results in `out`.
        workers: A number of cores, a Dask client or its address. It never changes the results.
        progress: Show a bar, if it takes a while.
        **values: Any keyword of `Scenario`, in place of the scenario's own.

    >>> len(sweep(vary={"r0": [2, 3], "testing_rate": [0, 15]}, engine="closure").runs)
    4
    """
    stored = None  # the scenario file of a saved sweep that this one repeats or resumes
    if vary is None:
        vary = saved_grid(scenario)
        if not values.keys() & {*TRANSMISSION, "disease", "changes"}:
            stored = Path(str(scenario))
    scenario = as_scenario(scenario, **values)
    grid, replicates = read_grid(scenario, vary), scenario.replicates or 1
    points = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    journal = Journal(Path(out), scenario, grid, overwrite) if out is not None else None
    scenario = journal.scenario if journal else scenario.seeded()
    if journal and journal.finished and not stored:
        stored = journal.folder / "scenario.toml"
    scenarios, chances = _at_points(scenario, points, stored)
    for one in scenarios:
        check_runnable(one)
    if not stored:
        _check_can_vary(scenarios, grid)
    for text in dict.fromkeys(_notes_on_sweep(scenarios, points, grid)):
        note(text)
    finished = list(journal.finished) if journal else []
    done = {(one.point, one.replicate) for one in finished}
    jobs = [
        (one, [r for r in range(replicates) if (point, r) not in done])
        for point, one in enumerate(scenarios)
    ]
    with (
        progress_bar(len(points) * replicates, "run", progress) as report,
        contextlib.closing(execute(jobs, workers, keep_series=False)) as batches,
    ):
        for batch in batches:
            if journal:
                journal.add(batch)
            finished += batch
            report(len(finished))
    result = Sweep(scenario, grid, points, sorted(finished, key=lambda one: one[:2]))
    offset = {"contact_rate"} if grid.keys() & R0S else set()  # which has had its note
    for name in sorted({*_without_effect(result.runs, grid)} - offset):
        note(NoEffect(f"{name} changed no outcome in any run of this sweep."))
    if journal:
        journal.close(result, grid | {_CHANCES: chances} if chances else grid)
    return result


def _without_effect(runs: pd.DataFrame, grid: Grid) -> Iterator[str]:
    """All points share their seeds, so a value that cannot act gives the very same rows."""
    outcomes = outcomes_in(runs.drop(columns=list(grid)))
    for name in (name for name in grid if runs[name].nunique(dropna=False) > 1):
        others = ["replicate", *(other for other in grid if other != name)]
        alike = runs.groupby(others, dropna=False)[runs.columns.intersection(outcomes)]
        if (
            runs.infections.any()
            and alike.size().max() > 1
            and (alike.nunique() <= 1).all(axis=None)
        ):
            yield name


def saved_grid(scenario: Any) -> Grid:
    """The values that a saved sweep varied."""
    path = Path(scenario).with_name(GRID) if isinstance(scenario, str | Path) else None
    if path is None or Path(scenario).suffix != ".toml" or not path.is_file():
        raise InputError("A sweep needs something to vary: --vary NAME=A,B,C, or vary= in Python.")
    grid = {name: values for name, values in _read(path).items() if name != _CHANCES}
    return migrated_grid(grid, old) if (old := old_values(Path(scenario))) else grid


def _read(path: Path) -> Grid:
    text, guess = read_text(path, MAX_BYTES)
    return parse_toml(text, (), guess)


def _at_points(
    scenario: Scenario, points: list[Point], stored: Path | None
) -> tuple[list[Scenario], list[Point]]:
    """Each point's scenario, and any chances of infection that the `stored` sweep fixes for it.

    One from before format 3 has its own. They are saved with it, so that it stays the same sweep.
    """
    path = stored and stored.with_name(GRID)
    chances = items(_read(path).get(_CHANCES)) if path and path.is_file() else []
    if chances and len(chances) != len(points):
        raise InputError(f"{path} has {_CHANCES} for other values than these. Take them out.")
    old = stored and old_values(stored)
    if not (chances or (old and has_r0(old | points[0]))):
        return [at_point(scenario, point) for point in points], []
    # With a chance given, no R0 is worked out in today's meaning only to be replaced.
    unsolved = [at_point(scenario, with_chance(point, 0)) for point in points]
    if old and not chances:
        chances = [chances_at(one, old, point) for one, point in zip(unsolved, points, strict=True)]
    fixed = (named("key", one, ("transmission_probability", "changes")) for one in chances)
    return [one.replace(**its) for one, its in zip(unsolved, fixed, strict=True)], chances


def _notes_on_sweep(scenarios: list[Scenario], points: list[Point], grid: Grid) -> Iterator[str]:
    """The first and last points stand for the rest. A value may be idle at one of them."""
    first, last = ([*notes_on(scenarios[end])] for end in (0, -1))
    for point, notes, others in ((points[0], first, last), (points[-1], last, first)):
        at = ", ".join(f"{name} = {value}" for name, value in point.items())
        for remark in notes:
            if str(remark) in map(str, others):
                yield str(remark)
            elif not isinstance(remark, NoEffect):
                yield f"At {at}: {remark}"
    for held in grid.keys() & R0S if len(grid.get("contact_rate", ())) > 1 else ():
        yield f"Each point is given its {held}, so its chance of infection offsets contact_rate."


def _check_can_vary(scenarios: list[Scenario], grid: Grid) -> None:
    """Refuse what would give the same run at each of its values."""
    idle = [idle_parameters(one) for one in (scenarios[0], scenarios[-1])]
    for name, values in grid.items():
        if len(values) > 1 and all(name in one for one in idle):
            raise InputError(f"{name} cannot vary: it has no effect {idle[0][name]}.")
    if "isolation" in grid and len(PAPERS.keys() & grid.get("preset", ())) > 1:
        raise InputError("The paper's presets differ only in isolation. Vary just one of the two.")


def read_grid(scenario: Scenario, vary: Mapping[str, Iterable[Any]]) -> Grid:
    allowed, grid = variables(scenario), {}
    for name, values in named("parameter", vary, allowed).items():
        listed = isinstance(values, Iterable) and not isinstance(values, str)
        head = itertools.islice(values if listed else [values], MAX_POINTS + 1)
        grid[name] = [allowed[name].read(name, value) for value in head]
        if not grid[name] or len(set(grid[name])) < len(grid[name]):
            raise InputError(f"Give {name} one or more values to vary over, each once.")
    if not grid:
        raise InputError("A sweep needs something to vary.")
    points = math.prod(map(len, grid.values()))
    if points > MAX_POINTS or points * (scenario.replicates or 1) > MAX_RUNS:
        raise InputError(f"A sweep can have at most {MAX_POINTS:,} points and {MAX_RUNS:,} runs.")
    return grid


class Sweep(Plottable):
    """A scenario over a grid of values, as `sweep` returns it.

    Attributes:
        runs: A row a run, with its values, seed and outcomes.
        failures: A row for each run that failed, with its error.
        scenario: What was varied, with its seed.

    >>> figure = sweep(vary={"r0": [2, 3]}, engine="closure", days=30).plot("peak")
    """

    def __init__(
        self, scenario: Scenario, grid: Grid, points: list[Point], finished: list[Finished]
    ) -> None:
        self.scenario, self._grid = scenario, grid
        self.runs, self.failures = tables_of(finished, points)

    def plot(self, *outcomes: str) -> Figure:
        """Lines or a heat map of these outcomes; by default, of peak and infections."""
        known = [name for name in self.runs if name not in (*self._grid, "replicate", "seed")]
        chosen = [choose("outcome", name, known) for name in outcomes or ("peak", "infections")]
        headings = OUTCOMES | {"died_out": "Share that died out early", "days_apart": "Days apart"}
        labels = {name: headings.get(name, name) for name in chosen}
        return doors.plot_sweep(self.scenario, self.runs, self._grid, labels)

    def __repr__(self) -> str:
        names = outcomes_in(self.runs.drop(columns=list(self._grid)))
        means = self.runs.groupby(list(self._grid), sort=False, dropna=False)[names].mean()
        table = means.to_string(float_format="{:,.1f}".format, max_rows=30)
        heading = f"{self.scenario.title}: means of {len(self.runs):,} runs"
        return "\n".join([heading, table, *self.scenario.reports])


class Journal:
    """One line that describes the sweep, then one for each run. A line cut short is run again."""

    def __init__(self, folder: Path, scenario: Scenario, grid: Grid, overwrite: bool) -> None:
        self.folder, self._path, self._overwrite = folder, folder / JOURNAL, overwrite
        earlier = None if overwrite else resumable(folder, scenario, grid)
        if earlier is None and not overwrite and self._path.exists():
            raise InputError(
                f"{folder} holds another sweep, unfinished. Repeat its command to resume it,"
                " choose another folder, or start afresh with --overwrite."
            )
        if earlier is None:
            check_folder(folder, scenario, overwrite)
        self.scenario = earlier or scenario.seeded()
        self._header = None if earlier else _header(self.scenario, grid)
        runs = {}
        for line in self._path.read_text(encoding="utf-8").splitlines()[1:] if earlier else ():
            with contextlib.suppress(ValueError, TypeError):
                one = Finished(*json.loads(line))
                runs[one.point, one.replicate] = one
        self.finished, self._grid = list(runs.values()), grid
        if earlier and (release := _release(_read_header(folder))) != RELEASE:
            note(
                f"The runs so far are from release {release}, and are kept. They have the same law"
                " as the rest, but their seeds now give other draws."
            )

    def add(self, batch: list[Finished]) -> None:
        lines = "".join(f"\n{json.dumps(one[:4])}" for one in batch if one.error is None)
        # Earlier results are replaced only once there is a finished run to put in their place.
        if lines and self._header:
            with writing(self.folder, self.scenario, self._overwrite) as new:
                (new / JOURNAL).write_text(json.dumps(self._header) + lines, encoding="utf-8")
                write_grid(self._grid, new)
            self._header = None
        elif lines:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(lines)

    def close(self, result: Sweep, grid: Grid) -> None:
        """Save the results in its place. It stays while there are failures to try again."""
        with writing(self.folder, self.scenario, overwrite=True) as new:
            csv_text(result.runs, new / "sweep.csv")
            result.plot().savefig(new / "plot.png")
            write_grid(grid, new)
            if len(result.failures):
                csv_text(result.failures, new / "failures.csv")
                shutil.copy(self._path, new)


def _read_header(folder: Path) -> Any:
    with (folder / JOURNAL).open(encoding="utf-8") as file:
        return json.loads(file.readline())


def resumable(folder: Path, scenario: Scenario, grid: Grid) -> Scenario | None:
    """`scenario` with its seed, if `folder` holds this very sweep, unfinished."""
    try:
        header = _read_header(folder)
        if scenario.seed is None:
            scenario = scenario.replace(seed=header["scenario"]["seed"])
        ours = _header(scenario, grid)
        # Another release may have written the same scenario differently.
        if (_release(header), header["format"]) != (RELEASE, FORMAT):
            with noting():
                theirs = Scenario(**from_data(Scenario, header["scenario"], scenario))
            header, ours = (
                h | {"format": FORMAT, "scenario": _settled(s)}
                for h, s in ((header, theirs), (ours, scenario))
            )
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return scenario if header == ours else None


def _release(header: dict[str, Any]) -> str:
    return str(header["scenario"].get("release", "1.0.0"))


def _settled(scenario: Scenario) -> dict[str, Any]:
    parameters = scenario.parameters.chosen()
    return to_data(scenario) | {"parameters": parameters, "infected": scenario.infected}


def _header(scenario: Scenario, grid: Grid) -> dict[str, Any]:
    header = {"format": FORMAT, "scenario": to_data(scenario), "vary": list(grid.items())}
    for name, columns in table_columns(scenario.structure, str).items():
        # Journals from earlier releases hold the digest of just this text.
        table = pd.concat([pd.Series(cells, name=title) for title, cells in columns], axis=1)
        text = table.to_csv(lineterminator="\n")
        header[name.removesuffix(".csv")] = hashlib.sha256(text.encode()).hexdigest()
    return json.loads(json.dumps(header))
