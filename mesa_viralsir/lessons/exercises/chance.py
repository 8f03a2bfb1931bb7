"""Lesson 2."""

from typing import Any

from mesa_viralsir.lessons.kinds import Exercise, choice, expect, number
from mesa_viralsir.results.analysis import analyse
from mesa_viralsir.results.ensembles import Ensemble

PLAIN: dict[str, Any] = {"birth_rate": 0, "death_rate": 0, "r0": 4}


def _large_size(towns: Ensemble) -> float:
    sizes = towns.runs.infections
    return float(sizes[sizes > 100].mean())


def _larger_towns(answer: Any, towns: Ensemble) -> str | None:
    larger, small = expect(answer, Ensemble, "what ensemble(...) returns").scenario, towns.scenario
    if larger.population != 5 * small.population:
        return f"Your towns have {larger.population:,} people. Give a keyword that changes that."
    if (larger.infected, larger.parameters) != (small.infected, small.parameters):
        return "Change one thing at a time: start from town, with its one case."
    if len(answer.runs) < 400:
        return f"With {len(answer.runs)} runs, chance could hide a difference. Use 400 or more."
    return None


EXERCISES = {
    "2.1": number(
        _large_size,
        within=1,
        hint="sizes[sizes > 100] keeps the large ones, and a column has a .mean().",
        praise="Compare it with the mean of all the towns. Would that describe any one of them?",
    ),
    "2.2": choice(
        "d",
        "The matter is settled among the first few cases. Many are unlikely all to fail.",
        a="Did every one of the towns have an outbreak?",
        b="Look at the histogram. How many towns are near the mean?",
        c="Look at the histogram. How many towns had between 200 and 800 infections?",
    ),
    "2.3": Exercise(
        _larger_towns,
        "Call ensemble as we did above, with population= and replicates= as keywords.",
        "Now compare the two shares, and remember that each is off by a point or two by chance.",
    ),
    "2.4": number(
        lambda: analyse("constant", population=1000, infected=3, **PLAIN)["extinction_probability"],
        within=0.006,
        hint="While cases are few, the three family trees are independent. All must end.",
        praise="A few more first cases make an outbreak much likelier. Run the next cell to see.",
    ),
    "2.5": number(
        4,
        within=0.7,
        hint="By what factor does the noise fall for 100 times the people? What function of 100 is"
        " that?",
        praise="The noise in a share falls as 1/√N. The equations are what is left without it.",
        slips={2: "Then 100 times the people would have a hundredth of the noise. Do they?"},
    ),
}
