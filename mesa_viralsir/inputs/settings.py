"""Reading and checking the values that users give."""

from __future__ import annotations

import dataclasses
import datetime as dt
import inspect
import math
import numbers
import re
from typing import Any, TypedDict, TypeVar, Unpack

from mesa_viralsir.inputs.errors import (
    BehaviourKind,
    SettingError,
    SettingName,
    choose,
    joined,
    shown,
)
from mesa_viralsir.inputs.signatures import showing

T = TypeVar("T")
MAX_DAYS = 36_500  # of a run, or of a table


def parse_number(name: str, text: str, *, whole: bool = False) -> float:
    """A number as people type it: 1e6, 1_000_000, 1 000 000, 1,000,000 or 0,5."""
    plain = text.strip().replace("\u2212", "-")
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}[,{'.' if whole else ''}]\d{{3}}", plain):
        thousands, decimal = re.sub("[,.]", "", plain), f"{float(plain.replace(',', '.')):g}"
        raise SettingError(
            SettingName(name), f": {shown(text)} is ambiguous. Write {thousands} or {decimal}."
        )
    if re.fullmatch(r"[+-]?\d{1,3}([\s,.'’])\d{3}(\1\d{3})+", plain):
        plain = re.sub(r"[\s,.'’]", "", plain)
    plain = re.sub(r"(?<=\d)\s(?=\d{3}(\D|$))", "", plain).replace(",", ".")
    for convert in (int, float):
        try:
            return convert(plain)
        except ValueError:
            continue
    raise SettingError(SettingName(name), f" must be a number, not {shown(text)}.")


class DatedDay(float):
    """A day that was given by its date. As a number it keeps dates in order, long after any run."""

    _AFTER = 1_000_000

    @classmethod
    def of(cls, name: str, value: Any) -> Any:
        """`value` as a dated day if it is a date, or else as it is."""
        if isinstance(value, numbers.Real) or not re.match(r"\s*\d+([-/.]\d+){2}", str(value)):
            return value
        try:
            return cls(cls._AFTER + dt.datetime.fromisoformat(str(value).strip()).toordinal())
        except ValueError:
            needed = f" must be a day's number or a date such as 2020-03-09, not {shown(value)}."
            raise SettingError(SettingName(name), needed) from None

    @property
    def date(self) -> dt.date:
        return dt.date.fromordinal(int(self) - self._AFTER)

    def __repr__(self) -> str:
        return repr(str(self))

    def __str__(self) -> str:
        return self.date.isoformat()

    def __format__(self, spec: str) -> str:
        return str(self)


@dataclasses.dataclass(frozen=True)
class Setting:
    """What a value means and may be: the one source for checks, help and sliders."""

    label: str
    help: str = ""
    unit: str = ""
    minimum: float = 0
    maximum: float = 1e9
    whole: bool = False
    optional: bool = False
    choices: tuple[str, ...] = ()
    slider: tuple[float, float] | None = None

    def read(self, name: str, value: Any, owner: str | BehaviourKind = "") -> Any:
        """`value` checked and in its proper type. A refusal starts with any `owner`."""
        if self.optional and (
            value is None or (isinstance(value, str) and value.lower() == "none")
        ):
            return None
        start = (owner, ": ") if owner else ()
        if self.choices:
            return choose(joined(*start, name), value, self.choices)
        try:
            if self.unit == "day" and isinstance(dated := DatedDay.of(name, value), DatedDay):
                return dated
            return self._number(name, value)
        except SettingError as error:
            raise SettingError(*start, SettingName(name, self.label), *error.parts[1:]) from None

    def _number(self, name: str, value: Any) -> float:
        def refusal(needed: str) -> SettingError:
            given = None if value is None else shown(value)
            return SettingError(SettingName(name), f" must be {needed}, not ", given, ".")

        if isinstance(value, str):
            value = parse_number(name, value, whole=self.whole)
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
            raise refusal("a number")
        number: Any = value
        if not self.minimum <= number <= self.maximum:
            digits = 19 if self.whole else 10
            raise refusal(f"between {self.minimum:,.{digits}g} and {self.maximum:,.{digits}g}")
        if self.whole and number != math.floor(number):
            raise refusal("a whole number")
        return int(number) if self.whole else float(number)


class Limits(TypedDict, total=False):
    unit: str
    minimum: float
    maximum: float
    whole: bool
    choices: tuple[str, ...]
    slider: tuple[float, float]


@showing(Limits)
def setting(default: Any, label: str, help: str = "", **limits: Unpack[Limits]) -> Any:
    """A dataclass field that is checked, and described for help and sliders.

    Args:
        default: None makes the value optional.
        label: A few words for its slider.
        help: A sentence about it.
        unit: Such as "days".
        minimum: The lowest value allowed, by default 0.
        maximum: The highest.
        whole: Whether it must be a whole number.
        choices: The words that it may be, in place of a number.
        slider: The ends of its slider.

    >>> @dataclasses.dataclass
    ... class Masks:
    ...     efficacy: float = setting(0.5, "Efficacy", maximum=1, slider=(0, 1))
    """
    described = Setting(label, help, optional=default is None, **limits)
    return dataclasses.field(default=default, metadata={"setting": described})


def settings_of(owner: Any) -> dict[str, Setting]:
    """The described fields of a class or instance, by name."""
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    return {f.name: f.metadata["setting"] for f in fields if "setting" in f.metadata}


def documented(cls: type[T]) -> type[T]:
    """Puts the settings of a dataclass among its docstring's Args, so each is written once."""
    helped = (one for one in dataclasses.fields(cls) if "help" in one.metadata)  # type: ignore[arg-type]
    lines = [f"    {one.name}: {one.metadata['help']}\n" for one in helped]
    for name, one in settings_of(cls).items():
        unit = {"": "", "day": " A day of the run.", "days": " In days."}.get(
            one.unit, f" A rate {one.unit}."
        )
        span = f" From {one.minimum:g} to {one.maximum:g}." if one.maximum == 1 else ""
        choices = f" One of {', '.join(one.choices)}." if one.choices else ""
        lines.append(f"    {name}: {one.label}. {one.help}{unit}{span}{choices}\n")
    text, _, example = inspect.cleandoc(cls.__doc__ or "").partition("\n>>> ")
    text = text.rstrip() + "\n" + ("\nArgs:\n" if "\nArgs:" not in text else "")
    cls.__doc__ = text + "".join(lines) + (f"\n>>> {example}" if example else "")
    return cls


def check_settings(instance: Any, owner: str | BehaviourKind = "") -> None:
    """Check and convert each described field in place, on frozen dataclasses too."""
    for name, described in settings_of(instance).items():
        object.__setattr__(instance, name, described.read(name, getattr(instance, name), owner))
