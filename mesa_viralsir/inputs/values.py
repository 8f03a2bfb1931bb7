"""What the values of a trait mean, however they are written: a word, a number or some ages."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

UNKNOWN = "unknown"
_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "–", "—", ".", ".."}
_NOT_KNOWN = {UNKNOWN, "unk", "not known", "not stated", "missing", "?", "nat", "unbekannt"}
_TRUTHS = {"true": True, "false": False}
# 007 is a code, and 1,500 could be either of two numbers.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+|,(?![0-9]{3}$)[0-9]+)?([eE][+-][0-9]+)?")
_FILLER = re.compile(r"\b(aged?|ages|years?|yrs?|y|old|of|jahren?|ans?|anni|años?|alter)\b")
_AND_OVER = (
    r"\+|plus|- ?inf|(?:and|or|&) (?:over|older|above|more|up)"
    "|und (?:mehr|älter)|et plus|ou plus|e più|e oltre|y más|más"
)
# Each gives the youngest and oldest age from the numbers in a label.
_FORMS: dict[str, Callable[..., tuple[float, float]]] = {
    r"(\d+)": lambda a: (a, a),
    r"(?:from )?(\d+) ?(?:-|to|bis|à|a| ) ?(\d+)": lambda a, b: (a, b),
    r"(\d+) ?(?:-|to|bis) ?(?:<|under|unter) ?(\d+)": lambda a, b: (a, b - 1),
    r"(?:<|under|unter|less than|lt|moins de) ?(\d+)": lambda a: (0, a - 1),
    r"(?:<=|≤) ?(\d+)|(\d+) (?:and|or) (?:under|younger|less)": lambda a: (0, a),
    rf"(?:>=|≥|ge) ?(\d+)|(\d+) ?(?:{_AND_OVER})": lambda a: (a, math.inf),
    r"(?:>|over) ?(\d+)": lambda a: (a + 1, math.inf),
}
_INTERVAL = re.compile(r"([\[(]) ?(-?\d+|-inf) ?[,;] ?\+?(\d+|inf|∞) ?([\])])")
_NUMBERED = re.compile(
    r"(?P<word>\D*?)[\s\[(]*(?:(?P<below><=?|≤|under|below|less than)|>=?|≥|over|above)?\s*"
    r"(?P<number>(?<!\w)-?\d+(?:\.\d+)?|\d+)(?P<rest>.*)",
    re.DOTALL,
)


def is_gap(text: str) -> bool:
    return text.lower() in _GAPS


def is_unknown(text: str) -> bool:
    """Whether this is a gap, or a word for one that could elsewhere be a value."""
    return is_gap(text) or text.lower() in _NOT_KNOWN


def folded(text: str) -> str:
    """The same for all spellings that differ only in letter case, width, spacing or a full stop."""
    plain = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return plain[:-1] if plain.endswith(".") and plain[-2:-1].isalpha() else plain


def two_spellings(values: Sequence[str]) -> tuple[str, str] | None:
    """The first two of these different texts that are alike when `folded`."""
    seen: dict[str, str] = {}
    pairs = ((seen.setdefault(folded(value), value), value) for value in values)
    return next((pair for pair in pairs if pair[0] != pair[1]), None)


def is_word(text: str) -> bool:
    """Letter case means nothing in a word. It may in a short code, such as the genotype Aa."""
    return bool(re.search(r"[^\W\d_]{3}", text))


def commonest_spellings(texts: list[str], codes_too: bool = False) -> list[str]:
    """With each word spelled as most of `texts` have it."""
    usual: dict[str, str] = {}
    chosen = {
        text: usual.setdefault(folded(text), text) if codes_too or is_word(text) else text
        for text, _ in Counter(texts).most_common()
    }
    return [chosen[text] for text in texts]


class Answer(str):
    """Yes or no, as text. In a condition it is what it says, where any other text is true."""

    def __bool__(self) -> bool:
        return self.lower() == "yes"


def as_meant(value: Any) -> Any:
    is_answer = isinstance(value, str) and value.lower() in ("yes", "no")
    return Answer(value) if is_answer else value


def typed_values(texts: Sequence[str]) -> Sequence[Any]:
    """Numbers if all that are known are numbers, with NaN for the others. Or else the texts.

    Likewise true and false are those, with None for the others.
    """
    known = {one: unicodedata.normalize("NFKC", one) for one in texts if not is_unknown(one)}
    if known and {one.lower() for one in known} <= _TRUTHS.keys():
        return [_TRUTHS.get(text.lower()) for text in texts]
    if not known or not all(map(_NUMBER.fullmatch, known.values())):
        return [*map(as_meant, texts)]
    numbers = {
        text: int(plain) if plain.lstrip("-").isdecimal() else float(plain.replace(",", "."))
        for text, plain in known.items()
    }
    return [numbers.get(text, math.nan) for text in texts]


def ages_of(label: str) -> tuple[float, float] | None:
    """The youngest and oldest age of a label such as `7`, `5 to 9`, `[40,Inf)` or `90+`."""
    text = unicodedata.normalize("NFKC", label[:60]).casefold().replace("_", " ")
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", re.sub(r"^(y|age)(?=\d)", "", text))
    text = re.sub(r"(?<=\d)(\.0+(?!\d)|,0+$)", "", " ".join(_FILLER.sub(" ", text).split()))
    ages = None
    if found := _INTERVAL.fullmatch(text):  # as R's and pandas' cut write them
        youngest = max(float(found[2]) + (found[1] == "("), 0)
        ages = youngest, float(found[3].replace("∞", "inf")) - (found[4] == ")")
    for form, ends in _FORMS.items():
        if found := re.fullmatch(form, text):
            ages = ends(*(int(number) for number in found.groups() if number))
    if ages is None or ages[0] > ages[1] or any(200 <= age < math.inf for age in ages):
        return None
    return ages


def only_counts(labels: Sequence[str]) -> bool:
    """Whether these are the numbers that R and pandas give to rows with no names."""
    numbers = [re.sub(r"^[VX]", "", label) for label in labels]
    return any(numbers == [str(k + start) for k in range(len(labels))] for start in (0, 1))


def natural_order(values: Iterable[str]) -> list[str] | None:
    """`values` by the number that each begins with, as in `5-9`, `10-14`; or None if they do not.

    All may have the same word before it, as in `year 9`, `year 10`.
    """
    values = list(values)
    matches = [_NUMBERED.fullmatch(value.strip().casefold()) for value in values]
    found = [match for match in matches if match]
    if len(found) < len(values) or len({match["word"] for match in found}) > 1:
        return None
    keys = [(float(m["number"]), not m["below"], len(m["rest"]), m["rest"]) for m in found]
    return [value for _, value in sorted(zip(keys, values, strict=True))]
