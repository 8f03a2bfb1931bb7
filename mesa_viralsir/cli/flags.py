"""The flags of a scenario and each subcommand's own, with their help."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

from mesa_viralsir.cli.catalogue import catalogue

Add = Callable[..., Any]


class _Unnamed(str):
    """The preset that a command takes when it is given none."""


def is_named(scenario: str) -> bool:
    return not isinstance(scenario, _Unnamed)


def scenario_flags(add: Add, preset: str) -> None:
    presets, diseases = (", ".join(catalogue()[name]) for name in ("presets", "diseases"))
    add(
        "scenario",
        nargs="?",
        default=_Unnamed(preset),
        metavar="SCENARIO",
        help=f"a preset ({presets}), a TOML file or a Python file; default: {preset}",
    )
    add("--disease", metavar="NAME", help=f"values from real data: {diseases}")
    add(
        "--population", metavar="N", help="people at the start (default: 10,000; 1,000 on the page)"
    )
    add("--infected", metavar="K", help="of them, infectious (default: 10)")
    add("--days", metavar="D", help="default: 365, or 150 for classroom")
    add("--seed", metavar="S", help="makes the run repeatable (default: drawn, and saved)")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="set a parameter (below)")
    add("--first-cases", metavar="ID,ID", help="the people who are infectious at the start")
    add("--contacts", metavar="FILE", help="who meets whom: a table of pairs, a matrix or a graph")
    add("--columns", metavar="C", help="its two people and any weight, as 2,3 or ego,alter,minutes")
    add("--sheet", metavar="NAME", help="its sheet, or its file in an archive")
    add("--people", metavar="FILE", help="a table of people's traits, with a row for each")
    add("--people-columns", metavar="C", help="names for its columns, as id,class,gender")
    add("--id", metavar="COLUMN", help="its column of ids")
    add("--encoding", metavar="E", help="of those two files, such as cp1250 (default: found)")
    add("--code", metavar="FILE", help="the Python file whose behaviours a TOML scenario names")


def run_flags(add: Add) -> None:
    add(
        "--by",
        action="append",
        default=[],
        metavar="TRAIT",
        help="also give the results by a trait",
    )
    add("--replay", metavar="FILE", help="also write an HTML file that replays the run offline")


def compare_flags(add: Add) -> None:
    add("second", nargs="?", metavar="SECOND", help="another scenario; default: the same")
    add(
        "--change",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="as --set, in the second alone",
    )
    add("--person", action="append", default=[], metavar="ID", help="print their two stories")


def analyse_flags(add: Add) -> None:
    add("--json", action="store_true", help="print JSON")


def explain_flags(add: Add) -> None:
    add("--csv", action="store_true", help="print the table of transitions as CSV")


def sweep_flags(add: Add) -> None:
    add(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=A,B,C",
        help="values to try, of a parameter, population, preset or KIND.SETTING; repeat for a grid",
    )


def fit_flags(add: Add) -> None:
    add("--data", required=True, metavar="FILE", help="the counts, by date, day, week or month")
    add(
        "--observe",
        action="append",
        required=True,
        metavar="COLUMN=WHAT",
        help="a level (infectious, H1), 'new isolations', or a running total (isolations); repeat",
    )
    add(
        "--free",
        action="append",
        required=True,
        metavar="NAME,NAME",
        help="parameters, KIND.SETTING, infected, reporting or delay; or one NAME=LOW:HIGH",
    )
    add("--start", metavar="DATE", help="the date of day 0 (default: where the data begin)")
    add("--line-list", action="store_true", help="each row is one case")
    add(
        "--weeks",
        metavar="W",
        help="starting or ending, if weeks have a date; iso or mmwr, if they have a number",
    )
    add("--missing", metavar="M", help="days with no count are zero, unknown, or in the next count")
    add("--zeros", metavar="missing", help="a count of 0 means that none was reported")
    add("--duplicates", metavar="sum", help="add up the rows of one day")
    add("--corrections", metavar="C", help="for negative counts: drop, or backdate")
    add("--noise", metavar="N", help="negative-binomial (default), poisson, or a known size")
    add(
        "--reporting",
        action="append",
        metavar="[COLUMN=]SHARE",
        help="the share of cases that is counted (default: 1)",
    )
    add(
        "--delay",
        action="append",
        metavar="[COLUMN=]MEAN[:SHAPE]",
        help="days from an event to its report: fixed, or a gamma. To fit it, give --free delay",
    )
    add(
        "--weekdays",
        action="append",
        nargs="?",
        const="fit",
        metavar="[COLUMN=]FACTORS",
        help="fit how reports follow the days of the week; or seven factors from Monday: 2,1,...",
    )
    add(
        "--tested",
        action="append",
        metavar="[COLUMN=]TESTED",
        help="the column of how many were tested, if the counts are the positives among them",
    )
    add(
        "--chance",
        action=argparse.BooleanOptionalAction,
        help="use the particle filter; or the equations alone (default: the fit allows for chance"
        " by the method that suits)",
    )
    add("--fixed", action="append", default=[], metavar="NAME=VALUE", help="held at each trial")
    add("--particles", metavar="N", help="runs in each particle filter (default: chosen)")
    add("--forecast", metavar="DAYS", help="to forecast (default: half those observed, 7 to 28)")
    add("--intervals", metavar="I", help="profile (default) or none")
    _fitting_flags(add)


def loads_flags(add: Add) -> None:
    add("data", metavar="FILE", help="a row for each test")
    add("--person", metavar="COLUMN", help="people's ids (default: person)")
    add("--ct", metavar="COLUMN", help="the Ct values (default: ct)")
    add("--negative", metavar="CT", help="this or more is a negative test (default: 40)")
    add("--below", metavar="CT", help="keep only the people with a Ct below this")
    add("--window", metavar="DAYS", help="the longest from infection to lowest Ct (default: 28)")
    add("--fixed", action="append", default=[], metavar="NAME=VALUE", help="a known value")
    add("--bounds", action="append", default=[], metavar="NAME=LOW:HIGH", help="where to look")
    add("--intervals", metavar="I", help="profile (default) or none")
    add("--seed", metavar="S", help="of the starts (default: 0)")
    add("--sheet", metavar="NAME", help="of a workbook, or the file in an archive")
    add("--encoding", metavar="E", help="such as cp1250 (default: found)")
    _fitting_flags(add)


def growth_flags(add: Add) -> None:
    add("data", metavar="FILE", help="a row for each test")
    add("--course", required=True, help="a disease, or a TOML or Python scenario, with a Course")
    add("--ct", metavar="COLUMN", help="the Ct values (default: ct)")
    add("--negative", metavar="CT", help="this or more is a negative test (default: 40)")
    add("--noise", metavar="CYCLES", help="a test's standard error (default: fitted)")
    add("--window", metavar="DAYS", help="of steady growth or decline (default: 35)")
    add("--sheet", metavar="NAME", help="of a workbook, or the file in an archive")
    add("--encoding", metavar="E", help="such as cp1250 (default: found)")
    _rows_and_folder_flags(add)


def _fitting_flags(add: Add) -> None:
    add("--between", nargs=2, metavar=("FIRST", "LAST"), help="keep only these days; none is open")
    add("--day", metavar="COLUMN", help="of the times, or several as year+week (default: found)")
    add("--dayfirst", metavar="YES|NO", help="whether 03/02/2024 is in February")
    add("--starts", metavar="K", help="points to search from")
    _rows_and_folder_flags(add)


def _rows_and_folder_flags(add: Add) -> None:
    add(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only these rows; repeat for more columns, or more values of one",
    )
    add("--out", metavar="DIR", help="default: fit, or fit-2 and so on if that is taken")
    add("--overwrite", action="store_true", help="replace earlier results in DIR")


def _tour_flag(add: Add) -> None:
    add("--tour", metavar="FILE", help="a TOML file of your own chapters, to open on")


def site_flags(add: Add) -> None:
    _tour_flag(add)
    add(
        "--out",
        default="outbreak.html",
        metavar="PATH",
        help="an .html file, or a folder for a static host (default: outbreak.html)",
    )
    add("--overwrite", action="store_true", help="replace an earlier page")
    add("--runtime", metavar="DIR", help="a folder that has the runtime, so that none is fetched")


def serve_flags(add: Add) -> None:
    _tour_flag(add)
    add(
        "--host",
        default="127.0.0.1",
        metavar="H",
        help="0.0.0.0 lets a class in (default: loopback)",
    )
    add("--port", default="8765", metavar="P", help="default: 8765")
    add(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="also answer to this name or NAME:PORT, such as a proxy's; repeat",
    )
    add("--no-open", action="store_true", help="do not open a browser")


def diagram_flags(add: Add) -> None:
    add("--out", metavar="FILE", help="a new .png, .svg or .pdf file (default: diagram.png)")


def lessons_flags(add: Add) -> None:
    add("folder", nargs="?", default="lessons", metavar="FOLDER", help="default: lessons")
    add("--solutions", action="store_true", help="also write worked answers, in FOLDER/solutions")
    add("--no-open", action="store_true", help="do not start JupyterLab")
