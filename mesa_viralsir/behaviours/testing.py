"""The policies that test people, and what follows a positive result."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

from mesa_viralsir.behaviours.isolation import policies_for_positives
from mesa_viralsir.behaviours.routes import days_of
from mesa_viralsir.behaviours.severity import is_free_to_move
from mesa_viralsir.inputs.errors import choose, shown
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.model import (
    Compartment,
    InputError,
    Jump,
    Rules,
    Test,
    TimedBehaviour,
    Trait,
    Uniform,
    Variable,
    setting,
)
from mesa_viralsir.model.presets import DISEASES
from mesa_viralsir.model.testing import LIMIT_HELP, USUAL_LIMIT, Usual, read_test

DAYS_APART = 10  # for someone positive but not infectious, where no Isolation says how long
IN_ERROR = "isolated in error"
_OF_A_TEST = ("limit_of_detection", "specificity", "delay")


@dataclasses.dataclass
class TestingPolicy(TimedBehaviour):
    """Its own settings for a test take the place of those of its `test`."""

    test: Any = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in _OF_A_TEST if hasattr(self, name)}
        super().__post_init__()
        if self.test is not None:
            self.test = read_test(f"{self.kind}: test", self.test)
        for name in (name for name in given if isinstance(given[name], Usual)):
            value = getattr(self.test, name, given[name])
            setattr(self, name, value if isinstance(value, Usual) else Usual(value))
        self.test_taken()

    def test_taken(self) -> Test:
        own = {name: getattr(self, name) for name in _OF_A_TEST if hasattr(self, name)}
        if self.test is None:
            return Test(self.kind.replace("-", " "), **own)
        given = {name: value for name, value in own.items() if not isinstance(value, Usual)}
        return dataclasses.replace(self.test, **given)


def isolate_as_the_paper_does(person: Any, cause: str) -> None:
    """The infectious go to H1 or H2 until they recover. Anyone else stays apart for a while."""
    if person.is_in("infectious"):
        person.isolate(cause)
    elif person.alive:
        type(person).quarantine(person, DAYS_APART, cause)  # a trait may have that name


def isolate_unless_a_policy_does(person: Any, cause: str) -> None:
    """For someone who has tested positive."""
    model = person.model
    if not any(one.active(model.now) for one in policies_for_positives(model.behaviours)):
        isolate_as_the_paper_does(person, cause)


class Names(NamedTuple):
    """Of the rules by which a policy tests on every engine, and of its trait and that's value."""

    test: str
    result: str
    false_test: str
    false_result: str
    release: str
    trait: str
    awaiting: str
    false_positives: str | bool = False  # their column


def _is_infectious(one: Compartment) -> bool:
    return one.infectiousness > 0 and not one.isolated


def _is_anyone_else(one: Compartment) -> bool:
    return is_free_to_move(one) and not one.infectiousness


def _is_a_known_case(one: Compartment) -> bool:
    return not _is_anyone_else(one)


def add_tests(
    rules: Rules, policy: TestingPolicy, names: Names, days_apart: float, **pace: Any
) -> None:
    """On the days when no `Isolation` takes its positives, its own rules do.

    They are `isolate_as_the_paper_does`, in a form that equations can hold.
    """
    test, others = policy.test_taken(), policies_for_positives(rules.behaviours)
    first, last = policy.start, math.inf if policy.end is None else policy.end
    cuts = {day for one in others for day in (one.start, one.end or 0) if first < day < last}
    left: list[dict[str, Any]] = []
    taken: list[dict[str, Any]] = []
    for start, end in zip([first, *sorted(cuts)], [*sorted(cuts), policy.end], strict=True):
        is_taken = any(one.active(start) for one in others)
        (taken if is_taken else left).append({"start": start, "end": end, **pace})
    if left:
        _add_own_response(rules, names, test, days_apart, left)
    for one in taken:
        rules.add(Jump(names.test, is_free_to_move, switch=test, unless_apart=True, **one))


def _add_own_response(
    rules: Rules, names: Names, test: Test, days_apart: float, paces: list[dict[str, Any]]
) -> None:
    free, awaiting, in_error = ({names.trait: one} for one in ("none", names.awaiting, IN_ERROR))

    def after(days: float, name: str, source: Any, old: Any, new: Any, to: Any = None) -> Jump:
        return Jump(name, source, to, frequency=1 / days, where=old, becomes=new, column=False)

    found: dict[str, Any] = {"becomes": awaiting} if test.delay else {"target": "isolated"}
    mistaken: dict[str, Any] = {"becomes": awaiting if test.delay else in_error}
    mistaken["column"] = names.false_positives
    shares = {"none": 1, **({names.awaiting: 0} if test.delay else {}), IN_ERROR: 0}
    rules.add(Trait(names.trait, shares, apart=IN_ERROR))
    for pace in paces:
        pace |= {"switch": dataclasses.replace(test, delay=0), "unless_apart": True}
        pace["where"] = free | pace.get("where", {})
        rules.add(
            Jump(names.test, _is_infectious, column=False, **found, **pace),
            Jump(names.false_test, _is_anyone_else, **mistaken, **pace),
        )
    rules.add(after(days_apart, names.release, "*", in_error, free))
    if test.delay:
        rules.add(
            after(test.delay, names.result, _is_a_known_case, awaiting, free, "isolated"),
            after(test.delay, names.false_result, _is_anyone_else, awaiting, in_error),
        )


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
                **days_of(self),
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


_NAMES = Names(
    *("mass test", "test result", "false positive", "false result", "end of isolation"),
    trait="test",
    awaiting="positive",
    false_positives="false_positives",
)


@dataclass
class MassTesting(TestingPolicy):
    """Each day's tests go to people drawn at random, and a positive result isolates them.

    Nobody is tested who is kept apart, severely ill or waiting for a positive result.

    Args:
        test: A `Test`, in place of the three settings that describe one.

    >>> rapid = MassTesting(tests_per_day=500, specificity=0.98, limit_of_detection=0.3, delay=0)
    """

    only_once = True
    tests_per_day: float = setting(
        100, "Tests", "Spare ones are not kept.", unit="per day", maximum=1e9, slider=(0, 1000)
    )
    specificity: float = setting(
        Usual(0.99),
        "Specificity",
        "Chance of a negative result for someone with no load.",
        maximum=1,
        slider=(0.9, 1),
    )
    limit_of_detection: float = setting(
        USUAL_LIMIT, "Limit of detection", LIMIT_HELP, maximum=1, slider=(0, 1)
    )
    delay: float = setting(Usual(1), "Result after", "On average.", unit="days", slider=(0, 7))
    isolation_days: float = setting(
        DAYS_APART,
        "False positives isolate for",
        "On average.",
        unit="days",
        minimum=0.01,
        slider=(1, 21),
    )

    def declare(self, rules: Rules) -> None:
        supply = {"per_day": self.tests_per_day, "supply": "tests"}
        add_tests(rules, self, _NAMES, self.isolation_days, **supply)
