"""Links and uploads. Reading them runs nothing: they name behaviours, and cannot open a file.

A link from the editor also holds the text of its code, which is for the caller to run or refuse.
"""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Sequence
from typing import Any

from mesa_viralsir.files.scenarios import toml_format
from mesa_viralsir.files.scenarios.behaviour_data import from_entry, to_entries
from mesa_viralsir.files.scenarios.toml_format import KEYS, to_data
from mesa_viralsir.files.scenarios.toml_text import parse_toml
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import noting
from mesa_viralsir.model.behaviour import Behaviour
from mesa_viralsir.reading import decode
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.scenario import caps
from mesa_viralsir.views.dashboard.scenario.draft import Code, Draft

_DAMAGED = "This link is damaged or cut short. Ask for it again."


def to_link(scenario: Scenario) -> str:
    """What follows `#scenario=` in a link: the scenario file's data, as base64url of JSON."""
    return encoded(to_data(scenario))


def link_to(draft: Draft) -> str:
    """The code's behaviours are listed apart, as each list numbers its Python ones afresh."""
    if draft.code is None:
        return to_link(draft.scenario)
    others, coded = map(to_entries, draft.behaviours)
    code = {"text": draft.code.text, "behaviours": coded}
    return encoded(to_data(draft.scenario) | {"behaviours": others, "code": code})


def encoded(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":"))
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def decoded(link: str) -> Any:
    try:
        return json.loads(base64.b64decode(link + "=" * (-len(link) % 4), b"-_", validate=True))
    except (ValueError, RecursionError):
        raise InputError(_DAMAGED) from None


def read_link(
    link: str, base: Scenario, run_code: Callable[[str], Code]
) -> tuple[Scenario, Code | None]:
    """`run_code` is given the text of any code."""
    _check_size("link", len(link) - len(to_link(base)))  # the server's own may be of any length
    data = decoded(link)
    match data.pop("code", None) if isinstance(data, dict) else None:
        case None:
            return from_data(data, base), None
        case {"text": str(text), "behaviours": list(entries)}:
            code = run_code(text)
            return from_data(data, base, _as_set(code, entries)), code
    raise InputError(_DAMAGED)


def read_afresh(draft: Draft, run_code: Callable[[str], Code]) -> Scenario:
    """Its scenario with any code run anew, so that the two share none of the code's variables."""
    if draft.code is None:
        return draft.scenario
    code = run_code(draft.code.text)
    coded = _as_set(code, to_entries(draft.behaviours[1]))
    with noting():  # the draft has given them
        return draft.with_code(Code(code.text, coded)).scenario


def _as_set(code: Code, entries: list[Any]) -> list[Behaviour]:
    """Its behaviours, with the settings in `entries`."""
    if len(entries) != len(code.behaviours):
        raise InputError("This code now gives other behaviours than it did.")
    caps.check_data(entries, to_entries(code.behaviours), "behaviours", 1)
    return [from_entry(one, code.behaviours, None) for one in entries]


def from_upload(data: bytes, base: Scenario, code: Code | None = None) -> Scenario:
    """The behaviours of any `code` must be the file's last, as they are in a download."""
    _check_size("file", len(data))
    text, guess = decode(data, "This file")
    parsed = parse_toml(text, KEYS, guess)
    if "chapters" in parsed:
        raise InputError("This file is a tour. Start the page with it: viralsir serve --tour FILE")
    if code is None:
        return from_data(parsed, base)
    with noting():
        known = base.replace(behaviours=[*base.behaviours, *code.behaviours])
    scenario = from_data(parsed, known)
    last = scenario.behaviours[len(scenario.behaviours) - len(code.behaviours) :]
    if [one.kind for one in last] != [one.kind for one in code.behaviours]:
        raise InputError("This scenario was not saved with that code.")
    return scenario


def _check_size(what: str, size: int) -> None:
    if size > caps.TEXT:
        raise InputError(f"This {what} is larger than the page's limit of {caps.TEXT // 1000} kB.")


def from_data(data: Any, base: Scenario, more: Sequence[Behaviour] = ()) -> Scenario:
    """The scenario in a file's data, with any `more` behaviours, within the page's limits."""
    caps.check_data(data, to_data(base))
    values = toml_format.from_data(
        Scenario, data, base, check=lambda old: caps.check_unsolved(old, base)
    )
    values["behaviours"] = [*values["behaviours"], *more]
    caps.check_unsolved(values, base)  # it is not built before its size is known
    caps.check(scenario := Scenario(**values), base)
    return scenario
