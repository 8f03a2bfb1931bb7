"""Functions of the load alone, such as an infectiousness, in forms that need no Python to run."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import check_settings, setting
from mesa_viralsir.model.formula import FULL_LOG10, CtScale, Formula, asked_for, blaming

FORMS = ("threshold", "log-proportional", "proportional", "saturating")
_CELLS, _MOST_POINTS = 1200, 100_000
_TOLERANCE, _ROUNDING = 1e-6, 1e-12


@dataclasses.dataclass(frozen=True)
class LoadForm:
    """A usual function of the load, as data. It is `times` one of these.

    | `form` | From the load `above` up | Below it |
    |---|---|---|
    | threshold | 1 | 0 |
    | log-proportional | log10 − `above` | 0 |
    | proportional | The copies per ml over 10^`above` | 0 |
    | saturating | That ratio, r, as r / (1 + r) | The same |

    The difference or the ratio is first raised to the `exponent`.
    """

    form: str = setting("threshold", "Form", choices=FORMS)
    above: float = setting(6, "Above", "As the log10 of copies per ml.", maximum=FULL_LOG10)
    exponent: float = setting(1, "Exponent", maximum=10)
    times: float = setting(1, "Times")

    def __post_init__(self) -> None:
        check_settings(self)

    def __call__(self, log10: float) -> float:
        excess = log10 - self.above
        ratio = 10 ** (excess * self.exponent)
        if self.form == "saturating":
            return self.times * ratio / (1 + ratio)
        if excess < 0:
            return 0.0
        if self.form == "log-proportional":
            return self.times * excess**self.exponent
        return self.times * (ratio if self.form == "proportional" else 1)


def read_load_function(field: str, given: Any) -> Callable[..., float]:
    """A function of the load, or a `LoadForm` as a file spells it."""
    if isinstance(given, Mapping):
        return LoadForm(**named(f"setting of {field}", given, LoadForm.__dataclass_fields__))
    if not callable(given) or not Formula.of(given).tabular or Formula.of(given).traits:
        raise InputError(
            f"{field} is a function of log10, ct or v alone, or a form such as"
            f" {{'form': 'threshold', 'above': 6}}, not {shown(given)}. A Scale can add a trait"
            " or a variable."
        )
    if _wants_a_log10(given):
        raise InputError(
            f"{field} is 0 at every load from 0 to 1, which is all that v and load can be. For"
            " the log10 of copies per ml, name its argument log10."
        )
    return given


def _wants_a_log10(function: Callable[..., float]) -> bool:
    if not {*asked_for(function)} <= {"v", "load", "viral_load"}:
        return False
    try:
        is_nothing = not any(function(v) for v in np.linspace(0, 1, 101)[1:].tolist())
        return is_nothing and any(map(function, (*range(2, FULL_LOG10 + 1), 10**FULL_LOG10)))
    except Exception:  # it is named where it fails in a run
        return False


@dataclasses.dataclass(frozen=True)
class Tabulated:
    """A function of the load, which the agents' loop reads from `points` joined by lines.

    Steps and corners are found to the last digit, and a smooth curve to one part in a million.
    """

    function: Callable[..., float]
    ct_scale: CtScale
    what: str  # for an error

    def __call__(self, v: float) -> float:
        return float(np.interp(v, *self.points))

    @property
    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Loads from 0 to 1, and its values there."""
        return _points(self)

    def highest_up_to(self, loads: np.ndarray) -> np.ndarray:
        at, values = self.points
        before = np.maximum.accumulate(values)[at.searchsorted(loads, "right") - 1]
        return np.maximum(before, np.interp(loads, at, values))


@functools.lru_cache(maxsize=32)
def _points(curve: Tabulated) -> tuple[np.ndarray, np.ndarray]:
    formula = Formula.of(curve.function).on_scale(curve.ct_scale)

    def point(v: float) -> tuple[float, float]:
        value = formula.repeatably(v)
        if value is None or not 0 <= value < math.inf:
            raise InputError(
                f"it is {value!s:.6} at a log10 of {FULL_LOG10 * v:g}, and must be 0 or more."
            )
        return v, float(value)

    with blaming(curve.what, Exception):
        ahead = [point(cell / _CELLS) for cell in range(_CELLS, -1, -1)]
        noise = _ROUNDING * _CELLS * np.abs(np.diff([value for _, value in ahead[::-1]]))
        found = [ahead.pop()]
        while ahead:
            (left, low), (right, high) = found[-1], ahead[-1]
            middle, value = point((left + right) / 2)
            allowed = _TOLERANCE * value + noise[min(int(middle * _CELLS), _CELLS - 1)]
            if abs(value - (low + high) / 2) > allowed and middle > 1e-18 and left < middle < right:
                ahead.append((middle, value))
                continue
            if len(found) > 1 and _is_between(found[-2], found[-1], ahead[-1]):
                found.pop()
            found.append(ahead.pop())
            if len(found) > _MOST_POINTS:
                raise InputError("it is too rough to follow.")
    loads, values = map(np.array, zip(*found, strict=True))
    return loads, values


def _is_between(*points: tuple[float, float]) -> bool:
    """Whether the second lies on the line through the others, but for rounding."""
    (left, low), (middle, value), (right, high) = points
    on_line = low + (high - low) * (middle - left) / (right - left)
    return abs(value - on_line) <= 100 * _ROUNDING * max(low, high)
