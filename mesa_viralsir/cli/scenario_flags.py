"""From the command line's words to a scenario."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from mesa_viralsir.files.saving import JOURNAL
from mesa_viralsir.files.scenarios.toml_format import load_scenario
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.model.contacts.layers import File
from mesa_viralsir.model.keywords import OPTIONS, READING, SETTINGS, TRANSMISSION
from mesa_viralsir.model.seeds import Seeds
from mesa_viralsir.reading.remembered import remember_input
from mesa_viralsir.scenarios.python_file import load_python
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario
from mesa_viralsir.scenarios.variables import at_point, variables


def read_scenario(options: Namespace, source: str | None = None) -> Scenario:
    """The named scenario, or `source`, under the flags."""
    flags = {name: getattr(options, name, None) for name in (*OPTIONS, *READING)} | _files(options)
    values = {name: value for name, value in flags.items() if value is not None}
    settings = pairs("--set", options.set)
    is_code = options.code or (source or options.scenario).lower().endswith(".py")
    # With a Python file, any other name may be an argument of the function that makes the model.
    later = [name for name in settings if "." in name or (is_code and not _is_ours(name))]
    of_parts = {name: settings.pop(name) for name in later}
    settings = named("parameter", settings, (*SETTINGS, *OPTIONS))
    for name in settings.keys() & values.keys():
        raise InputError(f"{name} is given twice: as --{name} and with --set.")
    source, values = source or options.scenario, values | settings
    if (options.code and not Path(source).is_file()) or (
        options.code and source.lower().endswith(".py")
    ):
        raise InputError("--code supplies the Python parts of a TOML scenario, and none is given.")
    for path in map(Path, filter(None, (source, options.code, getattr(options, "tour", None)))):
        if not (path.parent / JOURNAL).exists():  # a sweep that resumes writes its scenario again
            remember_input(path)
    if source.lower().endswith(".py"):
        scenario = as_scenario(load_python(Path(source)), **values)
    elif options.code:
        scenario = load_scenario(Scenario, Path(source), load_python(Path(options.code)), values)
    else:
        scenario = as_scenario(source, **values)
    # The flags and a file's data give an R0 together. A Python file has already set its chance.
    is_set = source.lower().endswith(".py") and not values.keys() & {*TRANSMISSION, "disease"}
    own = scenario.maker.keywords if scenario.maker else ()
    r0 = {n: v for n, v in scenario.solved_for.items() if of_parts and not is_set and n not in own}
    if options.first_cases is not None:
        chosen = Seeds(ids=[one for one in options.first_cases.split(",") if one.strip()])
        scenario = scenario.replace(
            seeds=[chosen, *scenario.seeds], infected=values.get("infected", 0)
        )
    return at_point(scenario, named("setting", of_parts, variables(scenario)) | r0)


def _is_ours(name: str) -> bool:
    try:
        return bool(choose("parameter", name, (*SETTINGS, *OPTIONS)))
    except InputError:
        return False


def _files(options: Namespace) -> dict[str, Any]:
    belongs = {"sheet": "contacts", "people_columns": "people", "id": "people"}
    for flag, file in belongs.items():
        if getattr(options, flag) is not None and getattr(options, file) is None:
            raise InputError(
                f"--{flag.replace('_', '-')} says how to read the --{file} file, and none is given."
            )
    return {
        "contacts": options.contacts and File(options.contacts, sheet=options.sheet),
        "people": options.people
        and File(options.people, columns=options.people_columns, id=options.id),
    }


def pairs(flag: str, texts: list[str]) -> dict[str, str]:
    found = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {shown(text)}.")
        if name in found:
            raise InputError(f"{flag} {name} is given twice.")
        found[name] = value
    return found
