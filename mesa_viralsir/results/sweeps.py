"""A scenario over a grid of values."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from macro.parameters import PRESETS as PAPERS
from mesa_viralsir import doors
from mesa_viralsir.files.saving import GRID, write_grid, writing
from mesa_viralsir.files.scenarios.migration import chances_at, has_r0, migrated_grid
from mesa_viralsir.files.scenarios.toml_format import MAX_BYTES, old_values
from mesa_viralsir.files.scenarios.toml_text import parse_toml
from mesa_viralsir.inputs.errors import InputError, choose, named
from mesa_viralsir.inputs.notes import NoEffect, note
from mesa_viralsir.inputs.signatures import showing
from mesa_viralsir.model.keywords import R0S, TRANSMISSION, Values, items, with_chance
from mesa_viralsir.reading import csv_text, read_text
from mesa_viralsir.results.ensembles import tables_of
from mesa_viralsir.results.journal import Journal
from mesa_viralsir.results.plottable import Plottable
from mesa_viralsir.results.progress import progress_bar
from mesa_viralsir.results.runner import check_runnable
from mesa_viralsir.results.summary import OUTCOMES, outcomes_in
from mesa_viralsir.results.workers import Finished, execute
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import Source, as_scenario
from mesa_viralsir.scenarios.variables import at_point, variables
from mesa_viralsir.transitions.checks import notes_on

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS, MAX_RUNS = 10_000, 1_000_000
Grid = dict[str, list[Any]]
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
    _check_values_act(scenarios, grid)
    notes = [*_notes_on_ends(scenarios, points), *_notes_on_grid(grid)]
    for text in dict.fromkeys(notes):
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
    if journal:
        with writing(journal.folder, scenario, overwrite=True) as new:
            _write(result, new)
            write_grid(grid | {_CHANCES: chances} if chances else grid, new)
            if len(result.failures):
                journal.copy_to(new)
    return result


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
    scenario: Scenario, points: list[dict[str, Any]], stored: Path | None
) -> tuple[list[Scenario], list[dict[str, Any]]]:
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
    fixed: list[Any] = [
        named("key", one, ("transmission_probability", "changes")) for one in chances
    ]
    return [one.replace(**its) for one, its in zip(unsolved, fixed, strict=True)], chances


def _notes_on_ends(scenarios: list[Scenario], points: list[dict[str, Any]]) -> Iterator[str]:
    """The first and last points stand for the rest. A value may be idle at one of them."""
    first, last = ([*notes_on(scenarios[end])] for end in (0, -1))
    for point, notes, others in ((points[0], first, last), (points[-1], last, first)):
        at = ", ".join(f"{name} = {value}" for name, value in point.items())
        for remark in notes:
            if str(remark) in map(str, others):
                yield str(remark)
            elif not isinstance(remark, NoEffect):
                yield f"At {at}: {remark}"


def _notes_on_grid(grid: Grid) -> Iterator[str]:
    for held in grid.keys() & R0S if len(grid.get("contact_rate", ())) > 1 else ():
        yield f"Each point is given its {held}, so its chance of infection offsets contact_rate."


def _check_values_act(scenarios: list[Scenario], grid: Grid) -> None:
    """Refuse to vary what would give the same run at each of its values."""
    varied, last = {name for name in grid if len(grid[name]) > 1}, scenarios[-1]
    has_code = last.behaviours or last.person_class or last.maker  # which may read the parameters
    for name in () if has_code else varied & {"testing_rate", "detection_probability"}:
        if all(p.isolation == "none" for one in scenarios for _, p in one.timeline):
            raise InputError(f"{name} has no effect while isolation is none. Give another preset.")
    if "birth_rate" in varied and last.structure.is_closed:
        raise InputError("birth_rate cannot vary: on a network, the nodes are the population.")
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
        self, scenario: Scenario, grid: Grid, points: list[dict[str, Any]], finished: list[Finished]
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


def _write(result: Sweep, folder: Path) -> None:
    csv_text(result.runs, folder / "sweep.csv")
    if len(result.failures):
        csv_text(result.failures, folder / "failures.csv")
    result.plot().savefig(folder / "plot.png")
