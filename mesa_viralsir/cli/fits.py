"""`viralsir fit`, `viralsir fit-loads` and `viralsir fit-growth`."""

from __future__ import annotations

import inspect
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mesa_viralsir.cli.scenario_flags import check_out, out_folder, pairs, read_scenario
from mesa_viralsir.fitting import cases, growth, loads
from mesa_viralsir.fitting.result import FILES, Fit
from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.scenarios.sources import load_python


def fit(options: Namespace) -> None:
    # A fit takes no contacts, so these two are free to describe the data.
    theirs = {"sheet": None, "encoding": options.encoding if options.people else None}
    scenario = read_scenario(Namespace(**vars(options) | theirs))
    free: dict[str, Any] = {}
    for text in options.free:
        names = dict.fromkeys(name.strip() for name in text.split(",") if name.strip())
        given = _bounds("--free", [text]) if "=" in text else names
        for name in given.keys() & free.keys():
            raise InputError(f"--free {name} is given twice.")
        free |= given
    more = _by_column(options, "reporting", str) | _by_column(options, "tested", str)
    more |= _by_column(options, "delay", _delay) | _by_column(options, "weekdays", _weekdays)
    more |= {"observe": pairs("--observe", options.observe), "free": free}
    _run(options, partial(cases.fit, scenario, options.data, **more), scenario)


def fit_loads(options: Namespace) -> None:
    bounds = _bounds("--bounds", options.bounds)
    _run(options, partial(loads.fit_loads, options.data, bounds=bounds))


def fit_growth(options: Namespace) -> None:
    is_code = options.course.lower().endswith(".py")
    course = load_python(Path(options.course)) if is_code else options.course
    _run(options, partial(growth.fit_growth, options.data, course))


def _run(options: Namespace, fitting: partial[Fit], scenario: Scenario | None = None) -> None:
    """Each keyword that `fitting` has yet to be given is taken from the flag of that name."""
    check_out(options, scenario, FILES)
    flags = vars(options) | {"where": _where(options.where), "progress": True}
    flags["fixed"] = pairs("--fixed", getattr(options, "fixed", []))
    unset = inspect.signature(fitting).parameters.keys() - fitting.keywords.keys()
    with noting() as notes:  # the result prints its own
        result = fitting(**{n: flags[n] for n in unset if flags.get(n) not in (None, [])})
    others = [f"Note: {text}" for text in notes if text not in result.notes]
    print(result, *others, sep="\n", flush=True)
    folder = out_folder(options)
    result.save(folder, overwrite=options.overwrite)
    print(f"Saved in {folder}. See {folder / 'plot.png'}.")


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
    texts = getattr(options, name)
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
