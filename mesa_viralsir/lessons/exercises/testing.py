"""Lesson 3."""

from typing import Any

from mesa_viralsir.lessons.kinds import Exercise, as_number, choice, number
from mesa_viralsir.results.result import Result, run
from mesa_viralsir.scenarios.scenario import Scenario


def _load_when_found(result: Result) -> float:
    return float(result.model.events().query("rule == 'isolation'").load.mean())


def _matching_rate(answer: Any, city: Scenario) -> str | None:
    wanted = run(city, preset="viral-load", engine="kinetic").summary["peak"]
    steady = run(city, preset="constant", engine="kinetic", testing_rate=as_number(answer))
    if abs((peak := steady.summary["peak"]) / wanted - 1) <= 0.05:
        return None
    return f"S2 then peaks at {peak:,.0f}, and S1 at {wanted:,.0f}. Come within 5%."


EXERCISES = {
    "3.1": choice(
        "b",
        "S1 tests hardest at the height of the outbreak, and lets go as it fades.",
        a="Look at the row for infections. How large is the difference, beside the totals?",
        c="Look at the sign of the difference in the row for the peak.",
        d="Does the interval for the peak, from low to high, include 0?",
    ),
    "3.2": number(
        _load_when_found,
        within=0.006,
        hint="Repeat the lines above for the run by_load, and take the .mean() of its loads.",
        praise="A test that sees the load picks out those who have much of it.",
    ),
    "3.3": choice(
        "c",
        "Tests leave behind those whom they can hardly see. The closure forgets that they do.",
        a="Compare the two columns of the table. Is the closure off in both?",
        b="In the S1 column, which of the two peaks is the higher?",
        d="Both rows come from equations. Is there any chance in them?",
    ),
    "3.4": Exercise(
        _matching_rate,
        "Try a rate, read the peak that the check reports, and close in.",
        "So S2 needs about a third more tests than it has, on every day of the year.",
    ),
}
