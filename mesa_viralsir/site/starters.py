"""What the editor offers to start from: the manual's recipes, and exercises with their checks."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path

from mesa_viralsir.inputs.errors import InputError, choose
from mesa_viralsir.model import Behaviour, Jump
from mesa_viralsir.plugin.model import ViralSIR
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.transitions.checks import why_not_tabular
from mesa_viralsir.transitions.reproduction import EarlySpread
from mesa_viralsir.views.replay.wire import Message

Check = Callable[[Sequence[Behaviour]], str | None]  # a hint, or None if they are right
CASES, BY_NEXT_DAWN = 8_000, 1 - math.exp(-0.5)


def listed() -> list[Message]:
    """Each has a `name`, a `title`, a `text` and its `code`. An exercise has its `praise` too."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["starters"]


def verdict(exercise: str, behaviours: Sequence[Behaviour]) -> Message:
    name = choose("exercise", exercise, CHECKS)
    try:
        hint = CHECKS[name](behaviours)
    except InputError as error:
        hint = str(error)
    praise = next(one["praise"] for one in listed() if one["name"] == name)
    return {"is_right": hint is None, "remark": hint or praise}


def _waning(behaviours: Sequence[Behaviour]) -> str | None:
    from mesa_viralsir.lessons.checking import EXERCISES  # which is slow to load

    if len(behaviours) != 1 or not isinstance(behaviours[0], Jump):
        return "The answer is a list with one Jump in it."
    return next(EXERCISES["6.2"].faults(behaviours[0]), None)


def _in_bed(behaviours: Sequence[Behaviour]) -> str | None:
    town = Scenario("classroom", population=1000, behaviours=behaviours)
    if reason := why_not_tabular(town):
        return f"Keep to declared rules, since there is no reproduction number with {reason}."
    found = EarlySpread(town.plan).number("r_control")
    if abs(found - 1) <= 0.03:
        return None
    return f"In the classroom town a case then infects {found:.2f} others. Come within 0.03 of 1."


def _fair_coin(behaviours: Sequence[Behaviour]) -> str | None:
    """Cases who never recover are watched for a day, in which a coin is tossed once."""
    ward = Scenario(
        "uncontrolled",
        population=CASES,
        infected=CASES,
        days=2,
        seed=1,
        load_update_rate=0,
        behaviours=behaviours,
    )
    if "B" not in ward.rules.names:
        return "Keep the compartment B, since the check counts those who are in it."
    model = ViralSIR(ward, track=False)
    model.step()
    up = model.count("I1")
    model.step()
    # Those in bed may get up again, so the check counts those who have yet to lie down.
    share = 1 - model.count("I1") / up if up else 1
    error = math.sqrt(BY_NEXT_DAWN * (1 - BY_NEXT_DAWN) / max(up, CASES / 2))
    if abs(share - BY_NEXT_DAWN) <= 3 * error:
        return None
    return (
        f"Of {up:,} cases who were up, {share:.0%} were in bed a day later. At a rate r, the share"
        " to whom nothing has happened after t days is exp(−r·t)."
    )


CHECKS: dict[str, Check] = {"waning": _waning, "in-bed": _in_bed, "fair-coin": _fair_coin}
