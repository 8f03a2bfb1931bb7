"""Cells as numbers, with one decimal mark for them all."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable
from unicodedata import category, normalize

import numpy as np

from mesa_viralsir.inputs.values import is_gap

is_number = re.compile(r"[+\-−]?(\d[\d_.,'’\s]*|[.,]\d+)([eE][+-]?\d+)?").fullmatch
# An integer that is written in its one plain way, which 007 is not.
is_whole = re.compile(r"0|-?[1-9][0-9]{0,17}").fullmatch
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([T ].*)?|\d\d?:\d\d(:[\d.]+)?( ?[AaPp][Mm])?")
is_stamp = _STAMP.fullmatch  # a date or a time of day, in figures


def is_numeral(text: str) -> bool:
    return bool(is_number(text) or is_stamp(text))


def whole_number(text: str) -> int | None:
    number = _number(_plain(text), ".") if is_number(text) and "_" not in text else math.nan
    return int(number) if number.is_integer() else None


def numbers_of(texts: np.ndarray, file: np.ndarray, separator: str, whole: bool) -> np.ndarray:
    """NaN for a gap, and infinite for what is no sure number. `file` has all the table's words."""
    unclear = ",." if separator == ";" else ","
    if not (separator == ";" and any("." in text for text in texts)):
        with contextlib.suppress(ValueError):
            return texts.astype(float)
    plain = [_plain(text) for text in texts]
    # Where commas separate cells, one within a count marks thousands.
    marks = _decimal_marks(plain) or ({"."} if whole and separator == "," else _decimal_marks(file))

    def number(text: str) -> float:
        if is_gap(text):
            return math.nan
        if len(marks) != 1 and any(mark in text for mark in unclear):
            return math.inf
        return _number(text, "," if marks == {","} else ".")

    return np.array([number(text) for text in plain])


def _plain(text: str) -> str:
    if not text.isascii():
        # A raised 2 is no digit.
        signs = (c if category(c) == "No" else normalize("NFKC", c) for c in text)
        text = "".join(signs).replace("−", "-")
    if text.lower() in ("true", "false"):
        return str(int(text.lower() == "true"))
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}(\D|$))", "", text)


def _is_grouped(text: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d\d)*([{mark}]\d{{3}})+", text))


def _decimal_marks(texts: Iterable[str]) -> set[str]:
    """The characters that at least one of the numbers proves to be a decimal mark."""
    marks = set()
    for text in texts:
        if not (last := re.search(r"([.,])\d*([eE][+-]?\d+)?$", text)) or not is_number(text):
            continue
        mark = last[1]
        if text.count(mark) == 1 and not _is_grouped(text, mark):
            marks.add(mark)
        elif text.count(mark) > 1 and _is_grouped(text, mark):
            marks.add("." if mark == "," else ",")
    return marks


def _number(text: str, decimal: str) -> float:
    thousands = "." if decimal == "," else ","
    whole, mark, fraction = text.partition(decimal)
    if thousands in fraction or (thousands in whole and not _is_grouped(whole, thousands)):
        return math.inf
    try:
        return float(whole.replace(thousands, "") + ("." if mark else "") + fraction)
    except ValueError:
        return math.inf
