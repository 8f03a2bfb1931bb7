"""The kinds of exercise: a choice, a number, and something to make."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from mesa_viralsir.inputs.errors import InputError

T = TypeVar("T")
_TYPED = re.compile(r"(?:\w+\s*[=≈]|about|≈|~)?\s*([-+]?\d*[.,]?\d+)\s*(%?)[a-z .]*")


class Exercise(NamedTuple):
    faults: Callable[..., Iterator[str]]  # of an answer, as hints; none if it is right
    hint: str  # for someone who has no answer
    praise: str


def choice(right: str, praise: str, **hints: str) -> Exercise:
    """`hints` has one for each wrong letter."""
    *others, last = sorted([right, *hints])
    how = f"Type one letter between the quotation marks: {', '.join(others)} or {last}."

    def faults(answer: Any) -> Iterator[str]:
        if (letter := str(answer).strip(" ().").lower()) != right:
            yield hints.get(letter, how)

    return Exercise(faults, how, praise)


def number(
    right: float | Callable[..., float],
    *,
    within: float,
    hint: str,
    praise: str,
    slips: Mapping[float, str] | None = None,
) -> Exercise:
    """`right` may be a function of the lesson's runs. `slips` are likely mistakes, with hints."""

    def faults(answer: Any, *given: Any) -> Iterator[str]:
        value, wanted = as_number(answer), right(*given) if callable(right) else right
        if not (abs(value - wanted) <= within or _is_rounded(value, wanted)):
            yield from (text for slip, text in (slips or {}).items() if abs(value - slip) <= within)
            yield f"That is too {'high' if value > wanted else 'low'}. {hint}"

    return Exercise(faults, hint, praise)


def _is_rounded(value: float, wanted: float) -> bool:
    """Whether it is right to the decimals that it has, and these are enough to be near."""
    is_a_rounding = any(math.isclose(value, round(wanted, decimals)) for decimals in range(4))
    return is_a_rounding and math.isclose(value, wanted, rel_tol=0.05)


def as_number(answer: Any) -> float:
    """Also from text, as a student types it: "0,5", "40%", "v = 0.4" or "12 days"."""
    if isinstance(answer, str) and (typed := _TYPED.fullmatch(answer.strip().lower())):
        return float(typed[1].replace(",", ".")) / (100 if typed[2] else 1)
    try:
        if math.isfinite(value := float(answer)):
            return value
    except (TypeError, ValueError):
        pass
    raise InputError("The answer is one number, such as 2.5.")


def expect(answer: Any, kind: type[T], how: str) -> T:
    if not isinstance(answer, kind):
        raise InputError(f"The answer is {how}, and yours is of type {type(answer).__name__}.")
    return answer
