"""What a sweep has finished, kept on disk so that it can resume."""

from __future__ import annotations

import contextlib
import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from mesa_viralsir.files.saving import JOURNAL, check_folder, write_grid, writing
from mesa_viralsir.files.scenarios.contact_data import table_columns
from mesa_viralsir.files.scenarios.toml_format import FORMAT, RELEASE, from_data, to_data
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note, noting
from mesa_viralsir.results.workers import Finished
from mesa_viralsir.scenarios.scenario import Scenario


class Journal:
    """One line that describes the sweep, then one for each run. A line cut short is run again."""

    def __init__(
        self, folder: Path, scenario: Scenario, grid: dict[str, list[Any]], overwrite: bool
    ) -> None:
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

    def copy_to(self, folder: Path) -> None:
        shutil.copy(self._path, folder)


def _read_header(folder: Path) -> Any:
    with (folder / JOURNAL).open(encoding="utf-8") as file:
        return json.loads(file.readline())


def resumable(folder: Path, scenario: Scenario, grid: dict[str, list[Any]]) -> Scenario | None:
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
    return to_data(scenario) | {
        "parameters": scenario.parameters.chosen(),
        "infected": scenario.infected,
    }


def _header(scenario: Scenario, grid: dict[str, list[Any]]) -> dict[str, Any]:
    header = {"format": FORMAT, "scenario": to_data(scenario), "vary": list(grid.items())}
    for name, columns in table_columns(scenario.structure, str).items():
        # Journals from earlier releases hold the digest of just this text.
        table = pd.concat([pd.Series(cells, name=title) for title, cells in columns], axis=1)
        text = table.to_csv(lineterminator="\n")
        header[name.removesuffix(".csv")] = hashlib.sha256(text.encode()).hexdigest()
    return json.loads(json.dumps(header))
