"""The subcommands, and the parsing of a command line.

Nothing here imports the model, so help and a mistyped flag are answered before numpy is loaded.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

from mesa_viralsir.cli import flags
from mesa_viralsir.cli.catalogue import catalogue, catalogue_text
from mesa_viralsir.inputs.errors import InputError, unknown


class Command(NamedTuple):
    """A subcommand. It is carried out by the function of its name in `cli.<module>`."""

    module: str
    add_flags: Callable[[flags.Add], None]
    help: str
    example: str
    aliases: tuple[str, ...] = ()
    has_scenario: bool = True
    preset: str = "viral-load"  # if no scenario is named
    runs_into: str = ""  # the default folder, if it runs an engine and saves the results


COMMANDS = {
    "run": Command(
        "commands",
        flags.run_flags,
        "Simulate an outbreak, and save its numbers and a picture.",
        "constant --population 2000 --set r0=3 --seed 1",
        runs_into="results",
    ),
    "compare": Command(
        "commands",
        flags.compare_flags,
        "Run two scenarios with the same luck: see who was spared, or with replicates by how much.",
        "constant --change r0=3.5 --population 2000 --seed 1",
        runs_into="comparison",
    ),
    "analyse": Command(
        "commands",
        flags.analyse_flags,
        "Print reproduction numbers and equilibria.",
        "constant --set testing_rate=2",
        aliases=("analyze",),
    ),
    "explain": Command(
        "teaching",
        flags.explain_flags,
        "Print every transition in words: who, to where, how often and on which days.",
        "constant --set testing_rate=2",
    ),
    "sweep": Command(
        "commands",
        flags.sweep_flags,
        "Run a scenario over a grid of values. The same command resumes it.",
        "--vary r0=2,3,4 --engine counts --replicates 50",
        runs_into="sweep",
    ),
    "fit": Command(
        "fits",
        flags.fit_flags,
        "Fit a scenario to counts of cases. --sheet and --encoding are those of --data.",
        'constant --data cases.csv --observe "cases=new isolations" --free r0,infected'
        " --start 2024-03-01",
    ),
    "fit-loads": Command(
        "fits",
        flags.loads_flags,
        "Fit the course of the viral load to people's repeated Ct values.",
        "tests.csv --person id --day date --ct ct --negative 40",
        has_scenario=False,
    ),
    "fit-growth": Command(
        "fits",
        flags.growth_flags,
        "Read how fast an outbreak grows from the Ct values of one day's tests.",
        "survey.csv --course covid-2020 --noise 4",
        has_scenario=False,
    ),
    "serve": Command(
        "pages",
        flags.serve_flags,
        "Open the live dashboard: with no scenario, on its guided tour.",
        "my_model.py --port 8000",
        preset="classroom",
    ),
    "site": Command(
        "pages",
        flags.site_flags,
        "Write the live page as one HTML file, which needs no server, no network and no Python.",
        "week3.toml --out outbreak.html",
        preset="classroom",
    ),
    "diagram": Command(
        "teaching",
        flags.diagram_flags,
        "Draw a scenario's compartments and rules.",
        "my_model.py --out model.svg",
    ),
    "lessons": Command(
        "teaching",
        flags.lessons_flags,
        "Write the lessons' notebooks, keeping any that are there, and open them in JupyterLab.",
        "",
        has_scenario=False,
    ),
}


class _Parser(argparse.ArgumentParser):
    lists_catalogue = False

    def format_help(self) -> str:
        if self.lists_catalogue:
            self.epilog = catalogue_text()
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        import importlib.metadata

        print(f"mesa-viralsir {importlib.metadata.version('mesa-viralsir')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="viralsir", description="The viral-load SIR model, person by person.")
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show program's version number and exit"
    )
    parser.set_defaults(command=None)
    subcommands = parser.add_subparsers(metavar="COMMAND")
    for name, command in COMMANDS.items():
        example = f"\n\nexample: viralsir {name} {command.example}" if command.example else ""
        sub = subcommands.add_parser(
            name,
            aliases=command.aliases,
            help=command.help,
            description=command.help + example,
            formatter_class=argparse.RawDescriptionHelpFormatter
            if example
            else argparse.HelpFormatter,
            allow_abbrev=False,
        )
        sub.set_defaults(command=name)
        sub.lists_catalogue = command.has_scenario
        _add_flags(command, sub.add_argument)
    return parser


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The options. A mistyped command or flag is refused with the nearest one."""
    known = [*COMMANDS, *(alias for one in COMMANDS.values() for alias in one.aliases)]
    if words and not words[0].startswith("-") and words[0] not in known:
        raise unknown("command", words[0], COMMANDS)
    parser = build_parser()
    options, extra = parser.parse_known_args(words)
    if extra:
        _refuse_if_unknown(extra[0].partition("=")[0])
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    if options.command is None:
        parser.print_help()
    return options


def _add_flags(command: Command, add: flags.Add) -> None:
    if command.has_scenario:
        flags.scenario_flags(add, command.preset)
    command.add_flags(add)
    if command.runs_into:
        _running_flags(add, command.runs_into)


def _running_flags(add: flags.Add, folder: str) -> None:
    add("--engine", metavar="E", help="agents (default), counts (fast), kinetic or closure")
    add("--dt", help="use the paper's fixed-step scheme, with this step in days")
    add("--replicates", metavar="R", help="runs, each with its own seed")
    add("--workers", metavar="W", help="cores (default: all), or a Dask scheduler's address")
    add("--out", metavar="DIR", help=f"default: {folder}, or {folder}-2 and so on if that is taken")
    add("--overwrite", action="store_true", help="replace earlier results in DIR")


def _refuse_if_unknown(flag: str) -> None:
    names = {"--help", "--version"}
    for command in COMMANDS.values():
        _add_flags(command, lambda name, **_: names.add(name))
    if not flag.startswith("--") or flag in names:
        return
    if (name := flag[2:].replace("-", "_")) in catalogue()["settings"]:
        raise InputError(f"{name} is a parameter. Write --set {name}=VALUE.")
    raise unknown("option", flag, sorted(name for name in names if name.startswith("--")))
