"""`python -m mesa_viralsir.cli.write_catalogue` regenerates catalogue.json from the model."""

from __future__ import annotations

import json
import re

from macro.parameters import PARAMETERS
from mesa_viralsir.behaviours import LIBRARY
from mesa_viralsir.cli.arguments import CATALOGUE
from mesa_viralsir.files.scenarios.kinds import DECLARATIONS, GROUP
from mesa_viralsir.inputs.settings import Setting, settings_of
from mesa_viralsir.model.keywords import R0S, SETTINGS
from mesa_viralsir.model.presets import DISEASES, PRESETS
from mesa_viralsir.scenarios.scenario import Scenario

_SYMBOL = re.compile(r" \([^()]*([^\x00-\x7f]|v0|b_r)[^()]*\)")  # help stays readable in ASCII


def fresh_catalogue() -> dict[str, list[str]]:
    town = Scenario()
    usual = town.parameters
    parameters = [_parameter(name, SETTINGS[name], getattr(town, name)) for name in R0S]
    parameters += [_parameter(name, one, getattr(usual, name)) for name, one in PARAMETERS.items()]
    return {
        "presets": [*PRESETS],
        "diseases": [*DISEASES],
        "settings": [*SETTINGS],
        "groups": [GROUP],
        "kinds": [*LIBRARY, *DECLARATIONS],
        "parameters": parameters,
        "behaviours": [_behaviour(kind, behaviour) for kind, behaviour in LIBRARY.items()],
    }


def _parameter(name: str, described: Setting, value: str | float) -> str:
    shown = value if isinstance(value, str) else f"{value:.4g} {described.unit}".strip()
    choices = f" One of {', '.join(described.choices)}." if described.choices else ""
    return f"{name} = {shown}: {_SYMBOL.sub('', described.help)}{choices}"


def _behaviour(kind: str, behaviour: type) -> str:
    purpose = (behaviour.__doc__ or "").splitlines()[0].replace("·", "*")
    settings = ", ".join(settings_of(behaviour))
    return f"{kind}: {purpose}" + (f" ({settings})" if settings else "")


if __name__ == "__main__":
    CATALOGUE.write_text(json.dumps(fresh_catalogue(), indent=2) + "\n", encoding="utf-8")
