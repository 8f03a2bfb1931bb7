"""What a sweep has finished, kept on disk so that it can resume."""

from __future__ import annotations

import contextlib
import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from macro.inputs import InputError
from mesa_viralsir.networks.network import Network
from mesa_viralsir.running.saving import JOURNAL, check_folder, writing
from mesa_viralsir.running.workers import Finished
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.toml_format import FORMAT, to_data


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
        self.finished = list(runs.values())

    def add(self, batch: list[Finished]) -> None:
        lines = "".join(f"\n{json.dumps(one[:4])}" for one in batch if one.error is None)
        if lines and self._header:  # only now is there something to replace earlier results with
            with writing(self.folder, self.scenario, self._overwrite) as new:
                (new / JOURNAL).write_text(json.dumps(self._header) + lines, encoding="utf-8")
            self._header = None
        elif lines:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(lines)

    def copy_to(self, folder: Path) -> None:
        shutil.copy(self._path, folder)


def resumable(folder: Path, scenario: Scenario, grid: dict[str, list[Any]]) -> Scenario | None:
    """`scenario` with its seed, if `folder` holds this very sweep, unfinished."""
    try:
        with (folder / JOURNAL).open(encoding="utf-8") as file:
            header = json.loads(file.readline())
        if scenario.seed is None:
            scenario = scenario.replace(seed=header["scenario"]["seed"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return scenario if header == _header(scenario, grid) else None


def _header(scenario: Scenario, grid: dict[str, list[Any]]) -> dict[str, Any]:
    header = {"format": FORMAT, "scenario": to_data(scenario), "vary": list(grid.items())}
    if isinstance(scenario.contacts, Network):
        edges = scenario.contacts.edge_frame().to_csv(lineterminator="\n")
        header["contacts"] = hashlib.sha256(edges.encode()).hexdigest()
    return json.loads(json.dumps(header))
