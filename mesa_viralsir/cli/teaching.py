"""The subcommands that explain the model: its transitions, its diagram, and the lessons."""

from __future__ import annotations

import importlib.util
import io
import itertools
import sys
from argparse import Namespace
from pathlib import Path

from mesa_viralsir.cli.scenario_flags import read_scenario
from mesa_viralsir.files.saving import write_file
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.reading import csv_text
from mesa_viralsir.transitions.checks import notes_on
from mesa_viralsir.transitions.explain import as_text

# Left to itself, JupyterLab asks outside hosts for news, updates and extensions.
OFFLINE = (
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
)


def explain(options: Namespace) -> None:
    scenario = read_scenario(options)
    if options.csv:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as every other CSV that we write
        print(csv_text(scenario.explain()), end="", flush=True)
    else:
        print(as_text(scenario), *scenario.reports, sep="\n\n", flush=True)
    for remark in notes_on(scenario):
        note(remark)


def diagram(options: Namespace) -> None:
    usual = (Path("diagram.png" if k == 1 else f"diagram-{k}.png") for k in itertools.count(1))
    path = Path(options.out) if options.out else next(one for one in usual if not one.exists())
    if (kind := path.suffix[1:].lower()) not in ("png", "svg", "pdf"):
        raise InputError(f"--out names a file that ends in .png, .svg or .pdf, not {path}.")
    read_scenario(options).diagram().savefig(picture := io.BytesIO(), format=kind)
    if not write_file(path, picture.getvalue()):
        raise InputError(f"{path} exists, and is never overwritten. Choose another name.")
    print(f"Saved {path}.")


def lessons(options: Namespace) -> None:
    from mesa_viralsir.lessons.notebooks import notebook_files

    folder = Path(options.folder)
    for place in [folder, folder / "solutions"] if options.solutions else [folder]:
        files = notebook_files(place, solutions=place != folder)
        written = sum(write_file(path, content) for path, content in files.items())
        kept = len(files) - written
        others = f", {kept} there already and left as they are" if kept else ""
        print(f"{place}: {written} written{others}.", flush=True)
    if options.no_open:
        return
    if importlib.util.find_spec("jupyterlab") is None:
        print("To open them, install JupyterLab and repeat this command: pip install jupyterlab")
        return
    from jupyterlab.labapp import LabApp

    LabApp.launch_instance([f"--ServerApp.root_dir={folder.resolve()}", *OFFLINE])
