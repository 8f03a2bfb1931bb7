"""Whatever users may give in place of a scenario, made into one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from macro.inputs import InputError, shown
from mesa_viralsir import doors
from mesa_viralsir.files.scenarios.toml_format import read_scenario
from mesa_viralsir.model import keywords, presets
from mesa_viralsir.model.scenario import Scenario

Source = Scenario | str | Path | Callable[..., Any]


def load_scenario(path: Path, code: Scenario | None, values: Mapping[str, Any]) -> Scenario:
    """The scenario in a TOML file, with `values` in place of its own."""
    if path.suffix.lower() == ".py":
        raise InputError(
            f"{path} is a Python file, which only the command viralsir runs. In Python, import the"
            " scenario from it and pass that."
        )
    if code is not None and not hasattr(code, "behaviours"):
        raise InputError(
            f"code is a Scenario with the parts that were written in Python, not {shown(code)}."
            " Import it from the file that defines it."
        )
    given = read_scenario(path, code)
    if {*map(str.lower, values)} & {"contacts", "people"}:
        given = {name: given[name] for name in given if name not in ("population", "columns")}
    try:
        return Scenario(**keywords.overridden_by(given, values))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_scenario(source: Source, **values: Any) -> Scenario:
    """That of a preset's name, a TOML file, a `Scenario` or a model's maker, with `values`."""
    if callable(source):
        return doors.scenario_made_by(source, values)
    if hasattr(source, "register_agent") or hasattr(source, "roster"):
        raise InputError("Each run needs a model of its own. Give a function that makes one.")
    if isinstance(source, str | Path) and _names_a_file(str(source)):
        return load_scenario(Path(source), None, values)
    if isinstance(source, Scenario):
        return source.replace(**values) if values else source
    return Scenario(values.pop("preset", source), **values)


def _names_a_file(text: str) -> bool:
    if text in presets.PRESETS:
        return False
    return bool(Path(text).suffix) or len(Path(text).parts) > 1 or Path(text).is_file()
