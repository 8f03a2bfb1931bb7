"""Lesson 5."""

from collections.abc import Iterable
from typing import Any

from mesa_viralsir.lessons.kinds import Exercise, choice, expect, number
from mesa_viralsir.model.seeds import Seeds
from mesa_viralsir.results.cases import TransmissionTree
from mesa_viralsir.results.ensembles import ensemble
from mesa_viralsir.scenarios.scenario import Scenario

DOSES = 100


def _top_fifth(tree: TransmissionTree) -> float:
    offspring = tree.cases.offspring
    return float(offspring.nlargest(len(offspring) // 5).sum() / offspring.sum())


def _protects(answer: Any, village: Scenario) -> str | None:
    ids = list(expect(answer, Iterable, "a list of people's ids"))  # type: ignore[type-abstract]
    if len(ids) != DOSES:
        return f"There are {DOSES} doses, and your list has {len(ids):,} entries."
    yours, by_lot = (
        ensemble(village, seeds=[immune], replicates=12).summary["infections"]
        for immune in (Seeds(compartment="R", ids=ids), Seeds(DOSES, "R"))
    )
    if yours <= by_lot / 2:
        return None
    return (
        f"Your choice leaves {yours:,.0f} infections, and a lottery {by_lot:,.0f}. Through whom do"
        " most chains of infection pass?"
    )


EXERCISES = {
    "5.1": number(
        _top_fifth,
        within=0.006,
        hint="offspring.nlargest(n) keeps the n largest. Divide their sum by the sum of all.",
        praise="With even transmission it is about 0.6, from the length of the illness and luck.",
    ),
    "5.2": choice(
        "b",
        "The same mean is made of many who infect nobody and a few who infect dozens.",
        a="Compare the two chances in the table's last row.",
        c="Which column has the larger chance of dying out?",
        d="Compare the two values of R0 in the table.",
    ),
    "5.3": choice(
        "a",
        "Many ties make someone both likelier to catch it and likelier to pass it on.",
        b="Look at the highest dots. Are they to the left or to the right of the crowd?",
        c="The size of a dot is the number whom that person infected.",
        d="The networks were made with the same mean_degree.",
    ),
    "5.4": Exercise(
        _protects,
        "sorted(graph, key=...) orders the people by any function of an id, and [:100] takes 100.",
        "The same doses, and under half of the infections that a lottery leaves.",
    ),
}
