"""What the name of a column says about it."""

from __future__ import annotations

import itertools
import re
import unicodedata

_PERSON = (
    "person|people|node|vertex|id|individual|ind|indiv|agent|name|user|pupil|student|contact"
    "|participant|part|subject|member|actor|child|patient|employee|badge|tag|animal|respondent"
    "|friend|partner|pid|uid"
)
_DIRECTED = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("source", "destination"),
    ("origin", "destination"),
    ("ego", "alter"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("caller", "callee"),
    ("tail", "head"),
    ("i", "j"),
    ("u", "v"),
]
_SIDES = [*_DIRECTED, ("1", "2"), ("a", "b"), ("0", "1"), ("x", "y"), ("first", "second")]
_END = "|".join(word for pair in _DIRECTED for word in pair)
_WEIGHT = (
    r"\w*(weight|duration|strength)\w*|counts?|seconds|minutes|hours|secs|mins|freq|frequency"
    "|times|spent|total|num|contacts|intensity"
)
_TIME = (
    "t|ts|time|timestamp|timestep|datetime|unixts|unixtime|epoch|date|day|hour|week|month|year"
    "|step|start(ed|time)?|end(ed|time)?|stop|begin|onset|terminus|finish|until|when|datum|fecha|jour|dia"
)
_NOT_WEIGHT = (
    r"dist\w*|rssi|signal|proximity|lat|lon|latitude|longitude|id|index|type|kind|class|group"
    "|room|place|location|setting|category|code|age|sex|gender|role|label|household|layer|wave"
)
_OTHER = "cases|value|n|w|grade|department|ct|deaths"
_PARTS = {
    "year": "year|yr|yyyy|jahr|jaar|ann[ée]e|anno|a[nñ]o|år",
    "month": "month|mm|monat|maand|mois|mese|m[eê]s",
    "week": "week|wk|kw|woche|semaine|settimana|semana|vecka|uge|uke",
    "day": "day|dd|tag|dag|jour|giorno|d[ií]a",
}
_AROUND_A_PART = (
    r"(iso|mmwr|epi(demiological)?|current(?=mmwr)|calendar|kalender|melde|report|reporting|onset|of|the"
    "|number|num|no|nr)*"
)


def tokens(name: str) -> list[str]:
    """The words of a name: `FromNodeId` has three, and so has `user1_id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def _has(pattern: str, name: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in tokens(name))


def names_person(name: str) -> bool:
    words = "".join(tokens(name))
    part = f"({_PERSON}|source|target|from|to)s?"
    whole = rf"({_END})(id)?|{part}({part})?(id|no|number)?([012abij]|from|to)?(id)?"
    return bool(re.fullmatch(whole, words))


def names_weight(name: str) -> bool:
    if tokens(name) in (["w"], ["n"], ["value"], ["wt"], ["days"]):
        return True
    return _has(_WEIGHT, name) and not _has("timestamp|epoch|start|end|since|id", name)


def names_time(name: str) -> bool:
    return _has(_TIME, name) and not names_weight(name)


def names_start_time(name: str) -> bool:
    return _has("start(ed|time)?|begin|began|onset|from|in|arrival|arrived|entry", name)


def names_end_time(name: str) -> bool:
    return _has("end(ed|time)?|terminus|stop|finish(ed)?|until|to|out|departure|left|exit", name)


def names_days(name: str) -> bool:
    """Whether this names a time that may be counted in days."""
    if _has(r"(week|month|year|hour|minute|second)s?", name):
        return False
    days = _has("time|timestamp|datetime|date|days?|datum|fecha|jour|dia", name)
    return days or tokens(name) in (["t"], ["tag"])


def part_of_date(name: str) -> str | None:
    """Whether this names the "year", "month", "week" or "day" of a date."""
    text = re.sub("(?<=week)ofyear|(?<=day)ofmonth", "", "".join(tokens(name[:40])))
    around = _AROUND_A_PART
    return next(
        (p for p, w in _PARTS.items() if re.fullmatch(f"{around}({w}){around}", text)), None
    )


def unit_of_time(name: str) -> str | None:
    """Whether the name of a column of times says that each is a "week" or a "month"."""
    text = " ".join(tokens(name))
    if re.search(rf"week(?! ?day)|woche\b|\b({_PARTS['week']}|w [cbe])\b", text):
        return "week"
    return "month" if re.search(rf"month|monat|\b({_PARTS['month']})\b(?! (dd|yy))", text) else None


def side_of_week(name: str) -> str | None:
    """Whether a name such as `week_commencing` says which day of its week a date is."""
    text = " ".join(tokens(name))
    if re.search(r"(\b|week)end|\b(w e|to|last|fin|wochenende)\b", text):
        return "ending"
    starts = r"start|begin|commenc|\b(week of$|w [cb]|from|first day|monday|inicio|d[ée]but)\b"
    return "starting" if re.search(starts, text) else None


def week_system(name: str) -> str | None:
    """Either "iso" or "mmwr", or "epi" for a name that agencies use for both."""
    rest = r"(week\w*|year\w*|wk|demiol\w+)?"
    return next(
        (system for system in ("mmwr", "iso", "epi") if _has(f"{system}{rest}", name)), None
    )


def names_duration(name: str) -> bool:
    return _has(r"\w*duration\w*|seconds|minutes|hours|secs|mins", name)


def names_count(name: str) -> bool:
    return _has("counts?|n|num|times|freq|frequency|contacts", name)


def names_no_weight(name: str) -> bool:
    """Whether this names a column whose numbers are not amounts of contact."""
    return _has(_NOT_WEIGHT, name) or names_time(name)


def names_row_numbers(name: str) -> bool:
    return bool(re.fullmatch(r"|index|row|rowid|unnamed0", "".join(tokens(name))))


def is_usual(name: str) -> bool:
    """Whether this is a word that headers often have, and people seldom."""
    if len(name) < 2 or len(tokens(name)) > 3:
        return False
    return names_person(name) or _has(f"{_WEIGHT}|{_TIME}|{_NOT_WEIGHT}|{_OTHER}", name)


def directed_pairs(names: list[str]) -> list[tuple[int, int]]:
    """The columns that are called source and target, or the like, in just those words."""
    plain = ["".join(tokens(name)) for name in names]
    return [(plain.index(a), plain.index(b)) for a, b in _DIRECTED if a in plain and b in plain]


def paired_columns(names: list[str]) -> dict[tuple[int, int], str]:
    """Pairs of columns such as `age1` and `age2`, each with the stem that their names share."""
    found = {}
    words = [tokens(name) for name in names[:100]]
    for (j, one), (k, other) in itertools.permutations(enumerate(words), 2):
        if len(one) != len(other):
            continue
        differing = [(a, b) for a, b in zip(one, other, strict=True) if a != b]
        if len(differing) != 1:
            continue
        ((a, b),) = differing
        if (a, b) in _SIDES:
            found[j, k] = "_".join(
                word for word, twin in zip(one, other, strict=True) if word == twin
            )
        elif a[:-1] == b[:-1] and (a[-1], b[-1]) == ("i", "j"):
            found[j, k] = names[j].rstrip("iI")
    return found
