"""`viralsir fit`, `viralsir fit-loads` and `viralsir fit-growth`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mesa_viralsir.cli.scenario_flags import pairs, read_scenario
from mesa_viralsir.files.saving import check_folder, free_folder
from mesa_viralsir.fitting import cases, growth, loads
from mesa_viralsir.fitting.result import FILES, Fit
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.scenarios.python_file import load_python
from mesa_viralsir.scenarios.scenario import Scenario

_READING = ("line_list", "weeks", "missing", "zeros", "duplicates", "corrections")
_SHARED = ("day", "between", "intervals", "starts", "seed", "dayfirst", "encoding", "sheet")


def fit(options: Namespace) -> None:
    # A fit takes no contacts, so these two are free to describe the data.
    theirs = {"sheet": None, "encoding": options.encoding if options.people else None}
    scenario = read_scenario(Namespace(**vars(options) | theirs))
    _check_out(options, scenario)
    free: dict[str, Any] = {}
    for text in options.free:
        names = dict.fromkeys(name.strip() for name in text.split(",") if name.strip())
        given = _bounds("--free", [text]) if "=" in text else names
        for name in given.keys() & free.keys():
            raise InputError(f"--free {name} is given twice.")
        free |= given
    more = _given(options, "start", "noise", "chance", "particles", "forecast", *_READING)
    more |= _by_column(options, "reporting", str)
    more |= _by_column(options, "delay", _delay) | _by_column(options, "weekdays", _weekdays)
    more |= _by_column(options, "tested", str) | {"fixed": pairs("--fixed", options.fixed)}
    observe = pairs("--observe", options.observe)
    _finish(options, lambda: cases.fit(scenario, options.data, observe=observe, free=free, **more))


def fit_loads(options: Namespace) -> None:
    _check_out(options, None)
    more = _given(options, "person", "ct", "negative", "below", "window")
    more |= {
        "fixed": pairs("--fixed", options.fixed),
        "bounds": _bounds("--bounds", options.bounds),
    }
    _finish(options, lambda: loads.fit_loads(options.data, **more))


def fit_growth(options: Namespace) -> None:
    _check_out(options, None)
    names = ("ct", "negative", "noise", "window", "sheet", "encoding")
    more = {name: value for name in names if (value := getattr(options, name)) is not None}
    is_code = options.course.lower().endswith(".py")
    course = load_python(Path(options.course)) if is_code else options.course
    where = _where(options.where)
    _finish(options, lambda: growth.fit_growth(options.data, course, where=where, **more))


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    values = {name: getattr(options, name) for name in (*names, *_SHARED)}
    values["where"] = _where(options.where)
    return {name: value for name, value in values.items() if value is not None} | {"progress": True}


def _where(texts: list[str]) -> dict[str, list[str]]:
    """A column may be given several values, and an empty one."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"--where takes NAME=VALUE, not {shown(text)}.")
        found.setdefault(name, []).append(value)
    return found


def _by_column(options: Namespace, name: str, read: Callable[[str], Any]) -> dict[str, Any]:
    """An option that is given once for all columns, or as COLUMN=VALUE for some."""
    texts = getattr(options, name) or []
    if len(texts) == 1 and "=" not in texts[0]:
        return {name: read(texts[0])}
    given = {column: read(text) for column, text in pairs(f"--{name}", texts).items()}
    return {name: given} if given else {}


def _delay(text: str) -> Any:
    mean, *shape = text.split(":", 1)
    return {"mean": mean, "shape": shape[0]} if shape else mean


def _weekdays(text: str) -> bool | list[str]:
    return True if text.lower() == "fit" else text.split(":" if ":" in text else ",")


def _bounds(flag: str, texts: list[str]) -> dict[str, Any]:
    found = {name: text.split(":") for name, text in pairs(flag, texts).items()}
    for name, ends in found.items():
        if len(ends) not in (2, 3) or "," in name or "=" in "".join(ends):
            raise InputError(f"Give bounds one at a time, as {flag} NAME=LOW:HIGH.")
    return found


def _check_out(options: Namespace, scenario: Scenario | None) -> None:
    if options.out or options.overwrite:
        check_folder(Path(options.out or "fit"), scenario, options.overwrite, FILES)


def _finish(options: Namespace, fitting: Callable[[], Fit]) -> None:
    with noting() as notes:  # the result prints its own
        result = fitting()
    folder = Path(options.out or ("fit" if options.overwrite else free_folder("fit")))
    others = [f"Note: {text}" for text in notes if text not in result.notes]
    print(result, *others, sep="\n", flush=True)
    result.save(folder, overwrite=options.overwrite)
    print(f"Saved in {folder}. See {folder / 'plot.png'}.")
