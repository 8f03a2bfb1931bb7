"""Writing a folder of results: whole or not at all, and over earlier ones only when asked."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import tomli_w

from mesa_viralsir.files.scenarios.contact_data import file_names, tables
from mesa_viralsir.files.scenarios.toml_format import to_toml
from mesa_viralsir.files.swapping import can_stand_in, replace_files
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.reading.remembered import check_not_input, is_input
from mesa_viralsir.transitions.setup import Setup

JOURNAL, GRID = "unfinished.jsonl", "vary.toml"
FILTER_FILES = ("outbreak.csv", "forecast.csv")  # of a fit with chance=True
SCENARIO = "scenario.toml"
_OF_ONE_RUN = ("events.csv", "cases.csv", "tests.csv")
# Each kind of results is known by the names in its key. The rest may be there too.
_KINDS = {
    ("summary.json", "series.csv"): (*_OF_ONE_RUN, "replicates.csv", "bands.csv", "failures.csv"),
    ("sweep.csv", SCENARIO): (GRID, "failures.csv"),
    (JOURNAL,): (GRID,),
    ("fit.json",): ("estimates.csv", "fitted.csv", *FILTER_FILES),
    ("fates.csv", "first"): ("second",),
    ("comparison.csv", "first"): ("second",),
}


def check_folder(
    folder: Path, scenario: Setup | None, overwrite: bool, more: Sequence[str] = ()
) -> list[str]:
    """Refuse a folder that cannot take the scenario and `more` files. Returns those to replace."""
    try:
        existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
        own = [SCENARIO, *file_names(scenario.structure)] if scenario else []
        names = [*own, "plot.png", *more]
        earlier = _earlier_results(folder)
        others = [name for name in names if os.path.lexists(folder / name) and name not in earlier]
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot use {folder}: {getattr(error, 'strerror', error)}.") from None
    if not existing.is_dir():
        raise InputError(f"Cannot write results to {folder}: {existing} is a file.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write results to {folder}: permission denied.")
    if others:
        raise InputError(
            f"{folder} already holds {others[0]}, which is not from earlier results and so is never"
            " replaced. Choose another folder."
        )
    for name in (name for name in earlier if is_input(folder / name)):
        if _texts(scenario).get(name, "").encode() != (folder / name).read_bytes():
            check_not_input(folder / name)
    if earlier and not overwrite:
        raise InputError(
            f"{folder} already holds {earlier[0]}. Choose another folder, or replace the results"
            " with --overwrite (overwrite=True in Python)."
        )
    return earlier


def _earlier_results(folder: Path) -> list[str]:
    """The files that were saved in `folder`. A file is not one of them by its name alone."""
    kinds = [key for key in _KINDS if all((folder / name).exists() for name in key)]
    if not kinds:
        return []
    names = [name for key in kinds for name in (*key, *_KINDS[key])] + ["plot.png"]
    for table in folder.glob("by-*.csv"):
        if table.with_suffix(".png").is_file():
            names += [table.name, table.with_suffix(".png").name]
    saved = (folder / SCENARIO).read_bytes() if (folder / SCENARIO).is_file() else b""
    names = [name for name in names if name != SCENARIO]
    if saved.startswith(b"format = "):
        copies = re.findall(rb'"(contacts(?:-\d+)?\.csv|people\.csv)"', saved)
        names += [SCENARIO, *(name.decode() for name in copies)]
    for world in {"first", "second"} & {*names}:
        names += [f"{world}/{name}" for name in _earlier_results(folder / world)]
    return [name for name in dict.fromkeys(names) if (folder / name).is_file()]


def _texts(scenario: Setup | None) -> dict[str, str]:
    return {SCENARIO: to_toml(scenario), **tables(scenario.structure)} if scenario else {}


def free_folder(name: str, usable: Callable[[Path], bool] = lambda folder: False) -> Path:
    """The first of `name`, `name-2`, … that does not exist yet or is `usable`."""
    folders = (Path(name if k == 1 else f"{name}-{k}") for k in itertools.count(1))
    return next(folder for folder in folders if not folder.exists() or usable(folder))


def check_file(path: Path, overwrite: bool) -> None:
    """Refuse, before the work is done, the name of a page that could not be written."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Name a file, such as outbreak.html.")
    check_not_input(path)
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} exists. Choose another name, or replace it with --overwrite"
            " (overwrite=True in Python)."
        )


def write_file(path: Path, content: bytes, overwrite: bool = False) -> bool:
    """Write it whole or not at all. It is False if something has its name and is to stay."""
    if os.path.lexists(path) and not overwrite:
        return False
    place = Path(os.path.realpath(path))
    partial = place.with_name(f".viralsir-{secrets.token_hex(6)}") if overwrite else place
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        file = partial.open("xb")
        try:
            with file:
                file.write(content)
            partial.replace(place)
        except BaseException:
            partial.unlink()  # half a file would be kept for ever, as if it were the user's
            raise
    except OSError as error:
        in_the_way = [f"{one} is a file" for one in path.parents if os.path.isfile(one)]
        raise InputError(f"Cannot write {path}: {[*in_the_way, error.strerror][0]}.") from None
    return True


@contextlib.contextmanager
def writing(folder: Path, scenario: Setup | None, overwrite: bool) -> Iterator[Path]:
    """A scratch folder with the scenario in it, whose files go to `folder` if all are written."""
    check_folder(folder, scenario, overwrite)
    place = folder.resolve()
    home = place if place.exists() and not can_stand_in(place) else place.parent
    # Not tempfile's: on Windows its folders shut other users out, and pass that on to their files.
    scratch = home / f".viralsir-{secrets.token_hex(6)}"
    new = scratch / "new"
    try:
        new.mkdir(parents=True)
        for name, text in _texts(scenario).items():
            (new / name).write_text(text, encoding="utf-8", newline="")
        yield new
        fresh = [path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()]
        stale = check_folder(folder, scenario, overwrite, fresh)  # another run may have come first
        if folder.exists():
            replace_files(folder, stale, new, fresh)
        else:
            new.rename(folder)
    except OSError as error:
        raise InputError(f"Cannot write results to {folder}: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_grid(grid: Mapping[str, Sequence[object]], folder: Path) -> None:
    """TOML has no None, so a value left out is written as the word."""
    values = {name: ["none" if value is None else value for value in grid[name]] for name in grid}
    remark = "# With this file beside it, `viralsir sweep scenario.toml` repeats the sweep.\n"
    (folder / GRID).write_text(remark + tomli_w.dumps(values), encoding="utf-8")


def json_text(values: object) -> str:
    """Strict JSON, in which a number that is not finite is null."""
    finite = json.loads(json.dumps(values), parse_constant=lambda _: None)
    return json.dumps(finite, indent=2) + "\n"
