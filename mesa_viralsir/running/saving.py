"""Writing a folder of results: whole or not at all, and over earlier ones only when asked."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from macro.inputs import InputError
from mesa_viralsir.networks.network import Network
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.toml_format import CONTACTS_FILE
from mesa_viralsir.textfiles import csv_text

JOURNAL = "unfinished.jsonl"
RESULT_FILES = (
    "series.csv",
    "summary.json",
    "scenario.toml",
    "events.csv",
    "plot.png",
    "replicates.csv",
    "bands.csv",
    "failures.csv",
    "sweep.csv",
    JOURNAL,
)


def check_folder(folder: Path, scenario: Scenario, overwrite: bool) -> None:
    """Refuse, before the work is done, a folder that the results could not go to."""
    try:
        existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        names = [*RESULT_FILES, *[CONTACTS_FILE] * isinstance(scenario.contacts, Network)]
        earlier = [name for name in names if (folder / name).exists()]
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot use {folder}: {getattr(error, 'strerror', error)}.") from None
    if not existing.is_dir():
        raise InputError(f"Cannot write results to {folder}: {existing} is a file.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write results to {folder}: permission denied.")
    if earlier and not overwrite:
        raise InputError(
            f"{folder} already holds {earlier[0]}. Choose another folder, or replace the results"
            " with --overwrite (overwrite=True in Python)."
        )
    for name in earlier:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, which is never overwritten.")


def free_folder(name: str, usable: Callable[[Path], bool] = lambda folder: False) -> Path:
    """The first of `name`, `name-2`, … that does not exist yet or is `usable`."""
    folders = (Path(name if k == 1 else f"{name}-{k}") for k in itertools.count(1))
    return next(folder for folder in folders if not folder.exists() or usable(folder))


@contextlib.contextmanager
def writing(folder: Path, scenario: Scenario, overwrite: bool) -> Iterator[Path]:
    """A scratch folder with the scenario in it, whose files go to `folder` if all are written."""
    check_folder(folder, scenario, overwrite)
    home = folder if folder.exists() else folder.parent
    try:
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".viralsir-", dir=home) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            (new / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
            if isinstance(scenario.contacts, Network):
                csv_text(scenario.contacts.edge_frame(), new / CONTACTS_FILE)
            yield new
            check_folder(folder, scenario, overwrite)  # another run may have come first
            if folder.exists():
                _swap(folder, new, old)
            else:
                new.rename(folder)
    except OSError as error:
        raise InputError(f"Cannot write results to {folder}: {error.strerror or error}.") from None


def _swap(folder: Path, new: Path, old: Path) -> None:
    """Replace the earlier results, and leave the user's other files alone."""
    old.mkdir()
    fresh, placed = [path.name for path in new.iterdir()], []
    try:
        for name in {*RESULT_FILES, *fresh}:
            if (folder / name).exists():
                (folder / name).rename(old / name)
        for name in fresh:
            (new / name).rename(folder / name)
            placed.append(folder / name)
    except BaseException:
        for path in placed:
            path.unlink()
        for path in old.iterdir():
            shutil.move(path, folder / path.name)
        raise


def json_text(values: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: finite(item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(values), indent=2, allow_nan=False) + "\n"
