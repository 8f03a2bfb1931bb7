"""Whatever users may give in place of a scenario, made into one."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mesa_viralsir.agents.starting import scenario_made_by
from mesa_viralsir.files.scenarios.toml_format import load_scenario
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model import presets
from mesa_viralsir.scenarios.scenario import Scenario

Source = Scenario | str | Path | Callable[..., Any]


def as_scenario(source: Source, **values: Any) -> Scenario:
    """That of a preset's name, a TOML file, a `Scenario` or a model's maker, with `values`."""
    if callable(source):
        return scenario_made_by(source, values)
    if hasattr(source, "register_agent") or hasattr(source, "roster"):
        raise InputError("Each run needs a model of its own. Give a function that makes one.")
    if isinstance(source, str | Path) and _names_a_file(str(source)):
        return load_scenario(Scenario, Path(source), None, values)
    if isinstance(source, Scenario):
        return source.replace(**values) if values else source
    return Scenario(values.pop("preset", source), **values)


def _names_a_file(text: str) -> bool:
    if text in presets.PRESETS:
        return False
    return bool(Path(text).suffix) or len(Path(text).parts) > 1 or Path(text).is_file()
