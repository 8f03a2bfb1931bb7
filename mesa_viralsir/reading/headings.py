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
# A name says one of these things if any of its words matches.
_WORDS = {
    "duration": r"\w*duration\w*|seconds|minutes|hours|secs|mins",
    "count": "counts?|n|num|times|freq|frequency|contacts",
    "amount": r"\w*(weight|duration|strength)\w*|counts?|seconds|minutes|hours|secs|mins|freq"
    "|frequency|times|spent|total|num|contacts|intensity",
    "no amount": "timestamp|epoch|start|end|since|id",
    "time": "t|ts|time|timestamp|timestep|datetime|unixts|unixtime|epoch|date|day|hour|week|month"
    "|year|step|start(ed|time)?|end(ed|time)?|stop|begin|onset|terminus|finish|until|when|datum"
    "|fecha|jour|dia",
    "start": "start(ed|time)?|begin|began|onset|from|in|arrival|arrived|entry",
    "end": "end(ed|time)?|terminus|stop|finish(ed)?|until|to|out|departure|left|exit",
    "day": "time|timestamp|datetime|date|days?|datum|fecha|jour|dia",
    "no day": "(week|month|year|hour|minute|second)s?",
    "trait": r"dist\w*|rssi|signal|proximity|lat|lon|latitude|longitude|id|index|type|kind|class"
    "|group|room|place|location|setting|category|code|age|sex|gender|role|label|household|layer"
    "|wave",
    "other": "cases|value|n|w|grade|department|ct|deaths",
    **{system: rf"{system}(week\w*|year\w*|wk|demiol\w+)?" for system in ("mmwr", "iso", "epi")},
}
_PARTS = {
    "year": "year|yr|yyyy|jahr|jaar|ann[ée]e|anno|a[nñ]o|år",
    "month": "month|mm|monat|maand|mois|mese|m[eê]s",
    "week": "week|wk|kw|woche|semaine|settimana|semana|vecka|uge|uke",
    "day": "day|dd|tag|dag|jour|giorno|d[ií]a",
}
_AROUND = (  # the words that may stand beside such a part
    "(iso|mmwr|epi(demiological)?|current(?=mmwr)|calendar|kalender|melde|report|reporting|onset"
    "|of|the|number|num|no|nr)*"
)


def tokens(name: str) -> list[str]:
    """The words of a name: `FromNodeId` has three, and so has `user1_id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name[:200]))
    return re.findall(r"[^\W\d_]+|\d+", spaced.lower())


def says(name: str, *things: str) -> bool:
    return any(re.fullmatch(_WORDS[thing], word) for thing in things for word in tokens(name))


def names_person(name: str) -> bool:
    words = "".join(tokens(name))
    part = f"({_PERSON}|source|target|from|to)s?"
    whole = rf"({_END})(id)?|{part}({part})?(id|no|number)?([012abij]|from|to)?(id)?"
    return bool(re.fullmatch(whole, words))


def names_weight(name: str) -> bool:
    is_short = tokens(name) in (["w"], ["n"], ["value"], ["wt"], ["days"])
    return is_short or (says(name, "amount") and not says(name, "no amount"))


def names_time(name: str) -> bool:
    return says(name, "time") and not names_weight(name)


def names_days(name: str) -> bool:
    """Whether this names a time that may be counted in days."""
    return (says(name, "day") and not says(name, "no day")) or tokens(name) in (["t"], ["tag"])


def part_of_date(name: str) -> str | None:
    """Whether this names the "year", "month", "week" or "day" of a date."""
    text = re.sub("(?<=week)ofyear|(?<=day)ofmonth", "", "".join(tokens(name[:40])))
    parts = (p for p, words in _PARTS.items() if re.fullmatch(f"{_AROUND}({words}){_AROUND}", text))
    return next(parts, None)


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
    return next((system for system in ("mmwr", "iso", "epi") if says(name, system)), None)


def names_row_numbers(name: str) -> bool:
    return bool(re.fullmatch(r"|index|row|rowid|unnamed0", "".join(tokens(name))))


def is_usual(name: str) -> bool:
    """Whether this is a word that headers often have, and people seldom."""
    if len(name) < 2 or len(tokens(name)) > 3:
        return False
    return names_person(name) or says(name, "amount", "time", "trait", "other")


def usual_words(row: list[str]) -> int:
    return sum(map(is_usual, row[:100])) + 2 * bool(directed_pairs(row[:100]))


def are_pandas_numbers(names: list[str]) -> bool:
    """Whether these are the numbers that pandas gives to columns with no names."""
    numbered = names[1:] if not names[0] else names
    return len(numbered) > 1 and numbered == [str(k) for k in range(len(numbered))]


def directed_pairs(names: list[str]) -> list[tuple[int, int]]:
    """The columns that are called source and target, or the like, in just those words."""
    plain = ["".join(tokens(name)) for name in names]
    return [(plain.index(a), plain.index(b)) for a, b in _DIRECTED if a in plain and b in plain]


def paired_columns(names: list[str]) -> dict[tuple[int, int], str]:
    """Pairs of columns such as `age1` and `age2`, each with the stem that their names share."""
    found = {}
    for (j, one), (k, other) in itertools.permutations(enumerate(map(tokens, names[:100])), 2):
        pairs = list(itertools.zip_longest(one, other, fillvalue=""))
        differing = [(a, b) for a, b in pairs if a != b]
        if len(differing) == 1 and differing[0] in _SIDES:
            found[j, k] = "_".join(a for a, b in pairs if a == b)
        elif names[j][-1:] in ("i", "I") and names[k].lower() == names[j][:-1].lower() + "j":
            found[j, k] = names[j][:-1]
    return found
