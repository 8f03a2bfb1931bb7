"""One value of a trait that was typed in several ways, such as `female` and `Female`."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from mesa_viralsir.inputs.errors import shown
from mesa_viralsir.inputs.values import folded, two_spellings
from mesa_viralsir.reading.options import yes_or_no
from mesa_viralsir.reading.wording import ask


def is_word(text: str) -> bool:
    """Letter case means nothing in a word. It may in a short code, such as the genotype Aa."""
    return bool(re.search(r"[^\W\d_]{3}", text))


def commonest_spellings(texts: np.ndarray, codes_too: bool = False) -> np.ndarray:
    """With each word spelled as most rows have it."""
    usual: dict[str, str] = {}
    chosen = {
        text: usual.setdefault(folded(text), text) if codes_too or is_word(text) else text
        for text, _ in Counter(texts.tolist()).most_common()
    }
    return np.array([chosen[text] for text in texts], object)


def unify_spellings(traits: pd.DataFrame, told: object, typed_as: str) -> list[str]:
    """Give each value of `traits` one spelling, unless `told` to match case. Says what it did."""
    remarks, match_case = [], yes_or_no("match_case", told)
    for name in () if match_case else traits.columns:
        if not (pair := two_spellings([*dict.fromkeys(traits[name])])):
            continue
        traits[name] = commonest_spellings(traits[name].to_numpy(), match_case is False)
        if codes := two_spellings([*dict.fromkeys(traits[name])]):
            raise ask(
                f"the trait {shown(name)} has both {shown(codes[0])} and {shown(codes[1])}.",
                ("If they are one value", "match_case=no"),
                ("If they differ", "match_case=yes"),
                typed_as=typed_as,
            )
        remarks.append(f"spellings such as {shown(pair[0])} and {shown(pair[1])} are one value")
    return remarks
