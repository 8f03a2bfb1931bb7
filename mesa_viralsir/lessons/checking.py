"""Telling a student how an answer stands, with a hint in place of a traceback."""

from __future__ import annotations

import dataclasses
import html
from typing import Any

from mesa_viralsir.inputs.errors import InputError, unknown
from mesa_viralsir.lessons import first_exercises, later_exercises
from mesa_viralsir.views.palette import COLOURS, MUTED

EXERCISES = first_exercises.EXERCISES | later_exercises.EXERCISES
RIGHT, WRONG, MISSING = "Right", "Not yet", "No answer yet"
_COLOURS = {RIGHT: COLOURS["R"], WRONG: COLOURS["I1"], MISSING: MUTED}


@dataclasses.dataclass(frozen=True, repr=False)
class Verdict:
    standing: str
    remark: str

    def __bool__(self) -> bool:
        return self.standing == RIGHT

    def __repr__(self) -> str:
        return f"{self.standing}. {self.remark}"

    def _repr_html_(self) -> str:
        style = f"border-left: 5px solid {_COLOURS[self.standing]}; padding: 0.4em 0.8em"
        return f'<div style="{style}"><b>{self.standing}.</b> {html.escape(self.remark)}</div>'


def check(exercise: str, answer: Any, *given: Any) -> Verdict:
    """Say whether an answer is right, and give a hint if not. The result is true if it is.

    Args:
        exercise: Its number in the lessons, such as "1.2".
        answer: A letter, a number in the unit that the exercise names, or what it asks you to make.
        *given: The lesson's own runs, where the answer depends on them.

    >>> check("1.2", "40 days").standing
    'Not yet'
    """
    if str(exercise) not in EXERCISES:
        raise unknown("exercise", str(exercise), EXERCISES)
    asked = EXERCISES[str(exercise)]
    if answer is None or answer is ... or (isinstance(answer, str) and not answer.strip(" .")):
        return Verdict(MISSING, asked.hint)
    try:
        fault = next(asked.faults(answer, *given), None)
    except InputError as error:
        fault = str(error)
    except Exception as error:  # an answer can be any object at all
        fault = f"The check could not use that ({type(error).__name__}: {error}). {asked.hint}"
    return Verdict(WRONG, fault) if fault else Verdict(RIGHT, asked.praise)
