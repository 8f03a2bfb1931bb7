"""The subcommands with their flags and help, and the parsing of a command line.

Nothing here imports the model, so help and a mistyped flag are answered before numpy is loaded.
What the help says of the model is kept in catalogue.json, which `write_catalogue` regenerates.
"""

from __future__ import annotations

import argparse
import functools
import json
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from mesa_viralsir.inputs.errors import InputError, unknown

CATALOGUE = Path(__file__).with_name("catalogue.json")


@functools.cache
def catalogue() -> dict[str, list[str]]:
    return json.loads(CATALOGUE.read_text(encoding="utf-8"))


class CommandLine(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.flags = {"--help"}

    def option(self, usage: str, help: str, **more: Any) -> None:
        """`usage` is a flag and the name of its value as they are typed: "--days D"."""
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


Add = Callable[[str, str], CommandLine]  # makes a subcommand from its name and its help


def build_parser() -> tuple[CommandLine, dict[str, CommandLine]]:
    """The whole parser, and each subcommand's."""
    parser = CommandLine(prog="viralsir", description="The viral-load SIR model, person by person.")
    parser.switch("--version", "show program's version number and exit")
    parser.set_defaults(command=None)
    subcommands = parser.add_subparsers(metavar="COMMAND")

    def add(module: str, name: str, help: str) -> CommandLine:
        """It is carried out by the function of its name in `cli.<module>`."""
        aliases = ["analyze"] if name == "analyse" else []
        command = subcommands.add_parser(name, aliases=aliases, help=help, description=help)
        command.set_defaults(command=name, module=module)
        return command

    _simulating(functools.partial(add, "commands"))
    _fitting(functools.partial(add, "fits"))
    _showing(functools.partial(add, "pages"))
    _teaching(functools.partial(add, "teaching"))
    return parser, subcommands.choices


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The options. A mistyped command or flag is refused with the nearest one."""
    parser, commands = build_parser()
    if words and not words[0].startswith("-") and words[0] not in commands:
        raise unknown("command", words[0], commands)
    options, extra = parser.parse_known_args(words)
    if extra:
        flag = extra[0].partition("=")[0]
        flags = parser.flags.union(*(one.flags for one in commands.values()))
        if not flag.startswith("--") or flag in flags:
            parser.error(f"unrecognized arguments: {' '.join(extra)}")
        if (name := flag[2:].replace("-", "_")) in catalogue()["settings"]:
            raise InputError(f"{name} is a parameter. Write --set {name}=VALUE.")
        raise unknown("option", flag, sorted(one for one in flags if one.startswith("--")))
    if options.version:
        import importlib.metadata

        print(f"mesa-viralsir {importlib.metadata.version('mesa-viralsir')}")
        parser.exit()
    if options.command is None:
        parser.print_help()
    options.names_scenario = getattr(options, "scenario", None) is not None
    if not options.names_scenario:
        options.scenario = getattr(options, "usual_scenario", "")
    return options


def _scenario(flags: CommandLine, preset: str = "viral-load") -> None:
    presets, diseases = (", ".join(catalogue()[name]) for name in ("presets", "diseases"))
    sources = f"a preset ({presets}), a TOML file or a Python file; default: {preset}"
    flags.set_defaults(usual_scenario=preset)
    flags.option("scenario SCENARIO", sources, nargs="?")
    flags.option("--disease NAME", f"values from real data: {diseases}")
    flags.option("--population N", "people at the start (default: 10,000; 1,000 on the page)")
    flags.option("--infected K", "of them, infectious (default: 10)")
    flags.option("--days D", "default: 365, or 150 for classroom")
    flags.option("--seed S", "makes the run repeatable (default: drawn, and saved)")
    flags.repeated("--set NAME=VALUE", "set a parameter (below)")
    flags.option("--first-cases ID,ID", "the people who are infectious at the start")
    flags.option("--contacts FILE", "who meets whom: a table of pairs, a matrix or a graph")
    flags.option("--columns C", "its two people and any weight, as 2,3 or ego,alter,minutes")
    flags.option("--sheet NAME", "its sheet, or its file in an archive")
    flags.option("--people FILE", "a table of people's traits, with a row for each")
    flags.option("--people-columns C", "names for its columns, as id,class,gender")
    flags.option("--id COLUMN", "its column of ids")
    flags.option("--encoding E", "of those two files, such as cp1250 (default: found)")
    flags.option("--code FILE", "the Python file whose behaviours a TOML scenario names")


def _folder(flags: CommandLine, usual: str) -> None:
    flags.set_defaults(usual_folder=usual)
    flags.option("--out DIR", f"default: {usual}, or {usual}-2 and so on if that is taken")
    flags.switch("--overwrite", "replace earlier results in DIR")


def _running(flags: CommandLine, folder: str) -> None:
    flags.option("--engine E", "agents (default), counts (fast), kinetic or closure")
    flags.option("--dt", "use the paper's fixed-step scheme, with this step in days")
    flags.option("--replicates R", "runs, each with its own seed")
    flags.option("--workers W", "cores (default: all), or a Dask scheduler's address")
    _folder(flags, folder)


def _simulating(add: Add) -> None:
    run = add("run", "Simulate an outbreak, and save its numbers and a picture.")
    run.example("constant --population 2000 --set r0=3 --seed 1")
    _scenario(run)
    run.repeated("--by TRAIT", "also give the results by a trait")
    run.option("--replay FILE", "also write an HTML file that replays the run offline")
    _running(run, "results")

    compare = add(
        "compare",
        "Run two scenarios with the same luck: see who was spared, or with replicates by how much.",
    )
    compare.example("constant --change r0=3.5 --population 2000 --seed 1")
    _scenario(compare)
    compare.option("second SECOND", "another scenario; default: the same", nargs="?")
    compare.repeated("--change NAME=VALUE", "as --set, in the second alone")
    compare.repeated("--person ID", "print their two stories")
    _running(compare, "comparison")

    analyse = add("analyse", "Print reproduction numbers and equilibria.")
    analyse.example("constant --set testing_rate=2")
    _scenario(analyse)
    analyse.switch("--json", "print JSON")

    sweep = add("sweep", "Run a scenario over a grid of values. The same command resumes it.")
    sweep.example("--vary r0=2,3,4 --engine counts --replicates 50")
    _scenario(sweep)
    sweep.repeated(
        "--vary NAME=A,B,C",
        "values to try, of a parameter, population, preset or KIND.SETTING; repeat for a grid",
    )
    _running(sweep, "sweep")


def _fitting(add: Add) -> None:
    fit = add(
        "fit", "Fit a scenario to counts of cases. --sheet and --encoding are those of --data."
    )
    fit.example(
        'constant --data cases.csv --observe "cases=new isolations" --free r0,infected'
        " --start 2024-03-01"
    )
    _scenario(fit)
    fit.option("--data FILE", "the counts, by date, day, week or month", required=True)
    what = "a level (infectious, H1), 'new isolations', or a running total (isolations); repeat"
    fit.repeated("--observe COLUMN=WHAT", what, required=True)
    free = "parameters, KIND.SETTING, infected, reporting or delay; or one NAME=LOW:HIGH"
    fit.repeated("--free NAME,NAME", free, required=True)
    fit.option("--start DATE", "the date of day 0 (default: where the data begin)")
    fit.switch("--line-list", "each row is one case")
    fit.option("--weeks W", "starting or ending, if weeks have a date; iso or mmwr, if a number")
    fit.option("--missing M", "days with no count are zero, unknown, or in the next count")
    fit.option("--zeros missing", "a count of 0 means that none was reported")
    fit.option("--duplicates sum", "add up the rows of one day")
    fit.option("--corrections C", "for negative counts: drop, or backdate")
    fit.option("--noise N", "negative-binomial (default), poisson, or a known size")
    fit.repeated("--reporting [COLUMN=]SHARE", "the share of cases that is counted (default: 1)")
    delay = "days from an event to its report: fixed, or a gamma. To fit it, give --free delay"
    fit.repeated("--delay [COLUMN=]MEAN[:SHAPE]", delay)
    weekdays = "fit how reports follow the days of the week; or seven factors from Monday: 2,1,..."
    fit.repeated("--weekdays [COLUMN=]FACTORS", weekdays, nargs="?", const="fit")
    tested = "the column of how many were tested, if the counts are the positives among them"
    fit.repeated("--tested [COLUMN=]TESTED", tested)
    chance = "use the particle filter; or the equations alone (default: allow for chance as suits)"
    fit.option("--chance", chance, action=argparse.BooleanOptionalAction)
    fit.repeated("--fixed NAME=VALUE", "held at each trial")
    fit.option("--particles N", "runs in each particle filter (default: chosen)")
    fit.option("--forecast DAYS", "to forecast (default: half those observed, 7 to 28)")

    loads = add("fit-loads", "Fit the course of the viral load to people's repeated Ct values.")
    loads.example("tests.csv --person id --day date --ct ct --negative 40")
    loads.option("--person COLUMN", "people's ids (default: person)")
    loads.option("--below CT", "keep only the people with a Ct below this")
    loads.option("--window DAYS", "the longest from infection to lowest Ct (default: 28)")
    loads.repeated("--fixed NAME=VALUE", "a known value")
    loads.repeated("--bounds NAME=LOW:HIGH", "where to look")
    loads.option("--seed S", "of the starts (default: 0)")

    growth = add("fit-growth", "Read how fast an outbreak grows from one day's Ct values.")
    growth.example("survey.csv --course covid-2020 --noise 4")
    growth.option("--course", "a disease, or a TOML or Python file, with a Course", required=True)
    growth.option("--noise CYCLES", "a test's standard error (default: fitted)")
    growth.option("--window DAYS", "the outbreak's age (default: 35 or more)")

    for flags in (loads, growth):
        flags.option("data FILE", "a row for each test")
        flags.option("--ct COLUMN", "the Ct values (default: ct)")
        flags.option("--negative CT", "this or more is a negative test (default: 40)")
        flags.option("--sheet NAME", "of a workbook, or the file in an archive")
        flags.option("--encoding E", "such as cp1250 (default: found)")
    for flags in (fit, loads):
        flags.option("--intervals I", "profile (default) or none")
        flags.option("--between DAY", "keep only the days between two; none is open", nargs=2)
        flags.option("--day COLUMN", "of the times, or several as year+week (default: found)")
        flags.option("--dayfirst YES|NO", "whether 03/02/2024 is in February")
        flags.option("--starts K", "points to search from")
    for flags in (fit, loads, growth):
        flags.repeated("--where COLUMN=VALUE", "keep only these rows; repeat for more of either")
        _folder(flags, "fit")


def _showing(add: Add) -> None:
    serve = add("serve", "Open the live dashboard: with no scenario, on its guided tour.")
    serve.example("my_model.py --port 8000")
    site = add(
        "site", "Write the live page as one HTML file, needing no server, network or Python."
    )
    site.example("week3.toml --out outbreak.html")
    for flags in (serve, site):
        _scenario(flags, "classroom")
        flags.option("--tour FILE", "a TOML file of your own chapters, to open on")

    serve.option("--host H", "0.0.0.0 lets a class in (default: loopback)", default="127.0.0.1")
    serve.option("--port P", "default: 8765", default="8765")
    serve.repeated("--allow-host NAME", "also answer to this name or NAME:PORT, such as a proxy's")
    serve.switch("--no-open", "do not open a browser")

    out = "an .html file, or a folder for a static host (default: outbreak.html)"
    site.option("--out PATH", out, default="outbreak.html")
    site.switch("--overwrite", "replace an earlier page")
    site.option("--runtime DIR", "a folder that has the runtime, so that none is fetched")


def _teaching(add: Add) -> None:
    explain = add("explain", "Print every transition in words: who, to where, how often and when.")
    explain.example("constant --set testing_rate=2")
    _scenario(explain)
    explain.switch("--csv", "print the table of transitions as CSV")

    diagram = add("diagram", "Draw a scenario's compartments and rules.")
    diagram.example("my_model.py --out model.svg")
    _scenario(diagram)
    diagram.option("--out FILE", "a new .png, .svg or .pdf file (default: diagram.png)")

    lessons = add("lessons", "Write the lessons' notebooks that are missing, and open JupyterLab.")
    lessons.option("folder FOLDER", "default: lessons", nargs="?", default="lessons")
    lessons.switch("--solutions", "also write worked answers, in FOLDER/solutions")
    lessons.switch("--no-open", "do not start JupyterLab")
