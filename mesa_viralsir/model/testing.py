"""A test for the virus: the one that every policy, rule and person takes."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from mesa_viralsir.inputs.errors import InputError, named, shown
from mesa_viralsir.inputs.settings import Setting, check_settings, setting
from mesa_viralsir.model.formula import FULL_LOG10, asked_for, in_unit_range
from mesa_viralsir.model.load_functions import read_load_function


class Usual(float):
    """A setting that was left out, and so follows what else is given."""

    derived = True  # so a file leaves it out too


class _UsualLimit(Usual):
    __str__ = float.__repr__

    def __repr__(self) -> str:
        return "<0.1, or 0.25 with a Course>"


USUAL_LIMIT = _UsualLimit(0.1)
PCR_LIMIT = 3 / FULL_LOG10  # 1,000 copies per ml. In real units 0.1 is 16, which no test finds.
LIMIT_HELP = "The lowest load a test finds. Left alone with a Course, it is 0.25: a log10 of 3."


@dataclasses.dataclass(frozen=True)
class Test:
    """It reads the load and nothing else, so it cannot tell who is infectious or has recovered.

    Args:
        name: What stories and `result.tests` call it.
        sensitivity: The chance of a positive result, as a function of `log10`, `ct` or `v`, or a
            form such as {"form": "threshold", "above": 5}. A number holds from the limit up.
        specificity: The chance of a negative result with no load. No load does better than that.
        delay: The days until the result is known.
        limit_of_detection: The lowest load, from 0 to 1, at which a plain `sensitivity` holds.
            By default it is 0.1, or with a `Course` that of a PCR test: 0.25, a log10 of 3.

    >>> rapid = Test("rapid", sensitivity=lambda log10: 0.9 * (log10 >= 5), specificity=0.999)
    """

    __test__ = False  # pytest would take it for a class of tests
    name: str = "test"
    sensitivity: Any = 1.0
    specificity: float = setting(1.0, "Specificity", maximum=1)
    delay: float = setting(0.0, "Result after", unit="days", maximum=365)
    limit_of_detection: float = setting(USUAL_LIMIT, "Limit of detection", maximum=1)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"A Test begins with its name, not {shown(self.name)}.")
        title, limit = f"Test {self.name!r}", self.limit_of_detection
        if isinstance(limit, int | float) and 1 < limit <= FULL_LOG10:
            raise InputError(f"{title}: a limit is from 0 to 1. For a log10, write {limit:g} / 12.")
        check_settings(self, owner=title)
        if isinstance(limit, Usual):
            object.__setattr__(self, "limit_of_detection", limit)
        if callable(self.sensitivity) or isinstance(self.sensitivity, Mapping):
            sensitivity = read_load_function(f"{title}: sensitivity", self.sensitivity)
            if self.limit_of_detection != USUAL_LIMIT:
                raise InputError(f"{title}: a sensitivity that reads the load has its own limit.")
        else:
            sensitivity = Setting("", maximum=1).read("sensitivity", self.sensitivity, title)
        object.__setattr__(self, "sensitivity", sensitivity)

    @functools.cached_property
    def of_real_loads(self) -> Test:
        """The test that is taken where loads follow a `Course`."""
        is_left_out = isinstance(self.limit_of_detection, Usual) and not callable(self.sensitivity)
        return dataclasses.replace(self, limit_of_detection=PCR_LIMIT) if is_left_out else self

    @functools.cached_property
    def _reads(self) -> tuple[str, ...]:
        return asked_for(self.sensitivity)

    def __call__(self, v: float, log10: float, ct: float) -> float:
        """The chance of a positive result, at one load in its three units."""
        if not v:
            found = 0.0
        elif callable(self.sensitivity):
            units = {"log10": log10, "ct": ct}
            found = self.sensitivity(*(units.get(name, v) for name in self._reads))
        else:
            found = self.sensitivity * (v >= self.limit_of_detection)
        return max(in_unit_range("sensitivity", found, v), 1 - self.specificity)


def read_test(field: str, given: Any) -> Test:
    """A `Test`, also as a file spells it."""
    if isinstance(given, Mapping):
        return Test(**named(f"setting of {field}", given, Test.__dataclass_fields__))
    if not isinstance(given, Test):
        raise InputError(f"{field} is a Test, such as Test('rapid', 0.9), not {shown(given)}.")
    return given
