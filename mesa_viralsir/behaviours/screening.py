"""Regular testing of people, whether or not they feel ill."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from mesa_viralsir.behaviours.severity import is_free_to_move
from mesa_viralsir.behaviours.testing import (
    DAYS_APART,
    Names,
    TestingPolicy,
    add_tests,
    isolate_unless_a_policy_does,
)
from mesa_viralsir.inputs.errors import choose, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model import InputError, Jump, Rules, Test, Trait, Uniform, Variable, setting
from mesa_viralsir.model.diseases import DISEASES
from mesa_viralsir.model.testing import LIMIT_HELP, USUAL_LIMIT, Usual

_CT = Setting("Ct", minimum=0.1, maximum=200)


@dataclass
class _Tests(TestingPolicy):
    every: float = setting(
        7, "Test every", "For each participant.", unit="days", minimum=0.1, slider=(1, 14)
    )
    limit_of_detection: float = setting(
        USUAL_LIMIT, "Limit of detection", LIMIT_HELP, maximum=1, slider=(0, 1)
    )
    participation: float = setting(
        1, "Participation", "Share of people who take part.", maximum=1, slider=(0, 1)
    )
    delay: float = setting(
        Usual(1), "Result after", "From test to isolation.", unit="days", slider=(0, 7)
    )
    _: KW_ONLY
    limit_ct: float | None = None
    ct_scale: str | Sequence[float] | None = None

    def __post_init__(self) -> None:
        if (self.limit_ct is None) != (self.ct_scale is None):
            raise InputError(
                f"{self.kind}: limit_ct and ct_scale go together, as in limit_ct=30,"
                ' ct_scale="covid-2020". fit_loads gives a ct_scale from your own tests.'
            )
        if self.limit_ct is not None:
            self.limit_ct = _CT.read(f"{self.kind}: limit_ct", self.limit_ct)
            self.ct_scale = _read_scale(f"{self.kind}: ct_scale", self.ct_scale)
        super().__post_init__()

    def test_taken(self) -> Test:
        if self.limit_ct is None:
            return super().test_taken()
        if self.limit_of_detection != _Tests.limit_of_detection:
            raise InputError(f"{self.kind}: give limit_of_detection or limit_ct, not both.")
        scale: Any = self.ct_scale
        zero, span = DISEASES[scale].ct_scale if isinstance(scale, str) else scale  # type: ignore[misc]
        if zero - span > self.limit_ct:
            raise InputError(
                f"{self.kind}: no load has a Ct as low as {self.limit_ct:g} on this ct_scale, so"
                " the test would find nobody."
            )
        limit = max((zero - self.limit_ct) / span, 0)
        return replace(super().test_taken(), limit_of_detection=limit)


def _read_scale(what: str, scale: Any) -> str | tuple[float, ...]:
    if isinstance(scale, str):
        return choose(what, scale, [name for name in DISEASES if DISEASES[name].ct_scale])
    if not isinstance(scale, list | tuple) or len(scale) != 2:
        raise InputError(f"{what} must be a disease, or ct_zero and ct_span, not {shown(scale)}.")
    return tuple(_CT.read(what, one) for one in scale)


@dataclass
class Screening(_Tests):
    """Participants are tested at regular intervals, and isolated when a positive result arrives.

    Args:
        test: A `Test`, in place of `limit_of_detection` and `delay`.
        limit_ct: The highest Ct that a test finds, in place of `limit_of_detection`.
        ct_scale: For `limit_ct`: a disease's name, or the `ct_scale` of a fit to loads.

    >>> rapid = Screening(every=3, limit_ct=30, ct_scale="covid-2020")
    """

    def declare(self, rules: Rules) -> None:
        share = self.participation

        def takes_part(reluctance_to_test: float) -> bool:
            return reluctance_to_test < share

        rules.add(
            Variable("reluctance_to_test", Uniform(0, 1)),
            Jump(
                "screening test",
                is_free_to_move,
                wait=self.every,
                staggered=True,
                probability=takes_part if 0 < share < 1 else share,
                switch=self.test_taken(),
                unless_apart=True,
                start=self.start,
                end=self.end,
            ),
        )

    def setup(self, model: Any) -> None:
        model.on("positive", self._isolate, test=self.test_taken().name)

    def _isolate(self, person: Any) -> None:
        isolate_unless_a_policy_does(person, "screening")


@dataclass
class RandomScreening(_Tests):
    """Participants are tested at random times, and a positive result isolates them after a wait.

    Args:
        test: A `Test`, in place of `limit_of_detection` and `delay`.
        limit_ct: The highest Ct that a test finds, in place of `limit_of_detection`.
        ct_scale: For `limit_ct`: a disease's name, or the `ct_scale` of a fit to loads.

    >>> weekly = RandomScreening(every=7, participation=0.6)
    """

    only_once = True

    def declare(self, rules: Rules) -> None:
        names = Names(
            *("positive test" if self.delay else "screening", "screening"),
            *("screening of others", "result of screening", "end of screening's isolation"),
            trait="result",
            awaiting="pending",
        )
        pace = {"frequency": 1 / self.every, "where": {"screened": "yes"}}
        rules.add(Trait("screened", {"no": 1 - self.participation, "yes": self.participation}))
        add_tests(rules, self, names, DAYS_APART, **pace)
