"""From the command line's words to a scenario, and to the folder for its results."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mesa_viralsir.files.saving import JOURNAL, check_folder, free_folder
from mesa_viralsir.files.scenarios.toml_format import load_scenario
from mesa_viralsir.inputs.errors import InputError, choose, named, shown
from mesa_viralsir.model.contacts.layers import File
from mesa_viralsir.model.keywords import OPTIONS, READING, SETTINGS, TRANSMISSION, Seeds
from mesa_viralsir.reading.remembered import remember_input
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import as_scenario, load_python
from mesa_viralsir.scenarios.variables import at_point, variables


def read_scenario(options: Namespace, source: str | None = None) -> Scenario:
    """The named scenario, or `source`, under the flags."""
    source = source or options.scenario
    is_python = source.lower().endswith(".py")
    flags = {name: getattr(options, name, None) for name in (*OPTIONS, *READING)} | _files(options)
    values = {name: value for name, value in flags.items() if value is not None}
    settings, is_code = pairs("--set", options.set), options.code or is_python
    # With a Python file, any other name may be an argument of the function that makes the model.
    later = [name for name in settings if "." in name or (is_code and not _is_ours(name))]
    of_parts = {name: settings.pop(name) for name in later}
    for name, value in named("parameter", settings, (*SETTINGS, *OPTIONS)).items():
        if name in values:
            raise InputError(f"{name} is given twice: as --{name} and with --set.")
        values[name] = value
    if options.code and (is_python or not Path(source).is_file()):
        raise InputError("--code supplies the Python parts of a TOML scenario, and none is given.")
    for path in map(Path, filter(None, (source, options.code, getattr(options, "tour", None)))):
        if not (path.parent / JOURNAL).exists():  # a sweep that resumes writes its scenario again
            remember_input(path)
    if options.code:
        scenario = load_scenario(Scenario, Path(source), load_python(Path(options.code)), values)
    else:
        scenario = as_scenario(load_python(Path(source)) if is_python else source, **values)
    # The flags and a file's data give an R0 together. A Python file has already set its chance.
    is_set = is_python and not values.keys() & {*TRANSMISSION, "disease"}
    own = scenario.maker.keywords if scenario.maker else ()
    r0 = {n: v for n, v in scenario.solved_for.items() if of_parts and not is_set and n not in own}
    if options.first_cases is not None:
        chosen = Seeds(ids=[one for one in options.first_cases.split(",") if one.strip()])
        infected = values.get("infected", 0)
        scenario = scenario.replace(seeds=[chosen, *scenario.seeds], infected=infected)
    return at_point(scenario, named("setting", of_parts, variables(scenario)) | r0)


def _is_ours(name: str) -> bool:
    try:
        return bool(choose("parameter", name, (*SETTINGS, *OPTIONS)))
    except InputError:
        return False


def _files(options: Namespace) -> dict[str, Any]:
    for flag, file in {"sheet": "contacts", "people-columns": "people", "id": "people"}.items():
        if getattr(options, flag.replace("-", "_")) is not None and getattr(options, file) is None:
            raise InputError(f"--{flag} says how to read the --{file} file, and none is given.")
    contacts = options.contacts and File(options.contacts, sheet=options.sheet)
    people = options.people and File(options.people, columns=options.people_columns, id=options.id)
    return {"contacts": contacts, "people": people}


def out_folder(options: Namespace, usable: Callable[[Path], bool] = lambda folder: False) -> Path:
    usual = options.usual_folder
    return Path(options.out or (usual if options.overwrite else free_folder(usual, usable)))


def check_out(options: Namespace, scenario: Scenario | None, files: Sequence[str]) -> None:
    if options.out or options.overwrite:
        check_folder(out_folder(options), scenario, options.overwrite, files)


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
