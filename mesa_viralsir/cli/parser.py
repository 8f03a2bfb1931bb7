"""A parser of command lines, whose flags are declared as they are typed.

Nothing here imports the model, so help and a mistyped flag are answered before numpy is loaded.
What the help says of the model is kept in catalogue.json, which `write_catalogue` regenerates.
"""

from __future__ import annotations

import argparse
import functools
import json
import textwrap
from pathlib import Path
from typing import Any, NoReturn

from mesa_viralsir.inputs.errors import InputError

CATALOGUE = Path(__file__).with_name("catalogue.json")


@functools.cache
def catalogue() -> dict[str, list[str]]:
    return json.loads(CATALOGUE.read_text(encoding="utf-8"))


class CommandLine(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.flags = {"--help"}

    def option(self, usage: str, help: str, **more: Any) -> None:
        """`usage` is a flag and the name of its value, as in "--days D"."""
        name, _, value = usage.partition(" ")
        self.flags.add(name)
        self.add_argument(name, help=help, **(more | {"metavar": value} if value else more))

    def repeated(self, usage: str, help: str, **more: Any) -> None:
        self.option(usage, help, action="append", default=[], **more)

    def switch(self, name: str, help: str) -> None:
        self.option(name, help, action="store_true")

    def example(self, words: str) -> None:
        self.description = f"{self.description}\n\nexample: {self.prog} {words}"
        self.formatter_class = argparse.RawDescriptionHelpFormatter

    def format_help(self) -> str:
        return super().format_help() + (_catalogue_text() if "--set" in self.flags else "")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def _catalogue_text() -> str:
    """Other packages' behaviours are listed without importing them."""
    from importlib.metadata import entry_points

    kept = catalogue()
    installed = {one.name for group in kept["groups"] for one in entry_points(group=group)}
    others = [f"{kind}: from another package" for kind in sorted(installed - {*kept["kinds"]})]
    fill = textwrap.TextWrapper(96, initial_indent="  ", subsequent_indent="      ").fill
    lines = ["", "parameters, with their values in viral-load:", *map(fill, kept["parameters"])]
    lines += [
        "",
        "behaviours, for [[behaviours]] in a scenario file, and --set KIND.SETTING=VALUE:",
    ]
    return "\n".join([*lines, *map(fill, kept["behaviours"] + others), ""])
