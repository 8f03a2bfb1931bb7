"""The difference between two ensembles, with its interval."""

from __future__ import annotations

import numpy as np
import pandas as pd
import scipy  # loads scipy.stats, which is slow, only when it is used

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.results.ensembles import Ensemble
from mesa_viralsir.results.summary import outcomes_in
from mesa_viralsir.transitions.checks import notes_on_pair

FEW = 5  # pairs that differ in whether they died out, below which their variance is a poor guide


def compare(first: Ensemble, second: Ensemble, *, confidence: float = 0.95) -> pd.DataFrame:
    """For each outcome, both means and their difference, second − first, with its interval.

    Replicates that share a seed are compared in pairs, and the others as by Welch's method. On the
    agents engine a pair are twin worlds, so the interval is often far narrower.

    Args:
        first: A result of `ensemble`, with 2 or more replicates.
        second: Another.
        confidence: The chance that the interval from `low` to `high` holds the true difference.

    >>> from mesa_viralsir import ensemble
    >>> town = {"population": 200, "days": 60, "replicates": 10, "seed": 1}
    >>> table = compare(ensemble("uncontrolled", **town), ensemble("constant", **town))
    >>> bool(table.high["peak"] < 0)
    True
    """
    confidence = Setting("", minimum=0.5, maximum=1 - 1e-9).read("confidence", confidence)
    if not all(isinstance(one, Ensemble) and len(one.runs) > 1 for one in (first, second)):
        raise InputError("compare() takes two results of ensemble(), of 2 or more replicates each.")
    for text in notes_on_pair(first.scenario, second.scenario):
        note(text)
    names = [*outcomes_in(first.runs, second.runs), "died_out"]
    a, b = (one.runs.set_index("seed")[names].astype(float) for one in (first, second))
    shared = a.index.intersection(b.index)
    shared = shared[: len(shared) * (len(shared) > 1)]
    # The difference of the means is a sum of three independent parts: each with its variance, and
    # the degrees of freedom of that.
    paired = b.loc[shared] / len(b) - a.loc[shared] / len(a)
    parts = [(len(shared) * paired.var(), len(shared) - 1)] if len(shared) else []
    parts += [
        ((len(one) - len(shared)) * one.var() / len(one) ** 2, len(one) - 1) for one in (a, b)
    ]
    variance = sum(part for part, _ in parts)
    freedom = variance**2 / sum(part**2 / its for part, its in parts)
    margin = (scipy.stats.t.ppf((1 + confidence) / 2, freedom) * variance**0.5).fillna(0)
    _warn_of_rare_differences(a.loc[shared], b.loc[shared], margin["infections"])
    difference = b.mean() - a.mean()
    table = {"first": a.mean(), "second": b.mean(), "difference": difference}
    return pd.DataFrame(table | {"low": difference - margin, "high": difference + margin})


def _warn_of_rare_differences(first: pd.DataFrame, second: pd.DataFrame, margin: float) -> None:
    """Warn if one more pair that differs in dying out would move the result by half its margin."""
    gaps = [
        np.ptp(one.groupby("died_out").infections.mean()) for one in (first, second) if len(one)
    ]
    differing = int(np.sum(first.died_out != second.died_out))
    if differing < FEW and max(gaps, default=0) > len(first) * margin / 2:
        note(
            f"Some runs died out, and in only {differing} of {len(first):,} pairs did one die out"
            " and not the other. Such pairs weigh most, so the intervals may be too narrow. Use"
            " more replicates, or more infected at the start."
        )
