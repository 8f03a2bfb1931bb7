"""Lesson 8."""

import dataclasses
from typing import Any

from mesa_viralsir.behaviours import Vaccination
from mesa_viralsir.lessons.kinds import Exercise, as_number, choice, expect, number
from mesa_viralsir.results.result import Result, run
from mesa_viralsir.scenarios.scenario import Scenario


def _share_of_deaths(result: Result) -> float:
    deaths = result.by("age").groupby("age", observed=True).disease_deaths.last()
    return float(deaths["old"] / deaths.sum())


def _serves_the_old(answer: Any, lottery: Vaccination) -> str | None:
    plan = expect(answer, Vaccination, "a Vaccination(...)")
    supplies = [(one.doses_per_day, one.efficacy, one.start, one.end) for one in (plan, lottery)]
    if supplies[0] != supplies[1]:
        return "For a fair comparison, keep the doses and the efficacy of lottery."
    if (plan.priority or {}).get("age") not in ("old", ["old"], ("old",), ["old", "young"]):
        return "priority takes a dict: the trait's name, and a list of the values to serve first."
    return None


def _reverses(answer: Any, city: Scenario, lottery: Vaccination) -> str | None:
    plans = (dataclasses.replace(lottery, priority={"age": [age]}) for age in ("young", "old"))
    young, old = (
        run(city, r0=as_number(answer), behaviours=[*city.behaviours, plan]).summary
        for plan in plans
    )
    if old["infections"] < 1000:
        return "There is then hardly an outbreak. Find one with 1,000 infections or more."
    if young["disease_deaths"] < old["disease_deaths"]:
        return None
    return (
        f"Deaths are then {young['disease_deaths']:,.0f} with the young first, and"
        f" {old['disease_deaths']:,.0f} with the old first. When could the doses stop the spread?"
    )


EXERCISES = {
    "8.1": number(
        0.75 * (9 + 1) / (0.75 * (9 + 1) + 0.25 * (3 + 2)),
        within=0.006,
        hint="Take 100 people. Count the contacts that the young among them make in a day, and"
        " those that the old make. Give a share from 0 to 1.",
        praise="So it is mostly the young who carry the outbreak.",
        slips={10 / 15: "That would be so if there were as many old people as young."},
    ),
    "8.2": number(
        _share_of_deaths,
        within=0.006,
        hint="The column disease_deaths of last_day has a number for each age.",
        praise="Those who spread it most are not those who die of it. That is the dilemma.",
    ),
    "8.3": Exercise(
        _serves_the_old,
        "Copy the line that made young_first, and change whom it serves.",
        "The next cell runs all the plans.",
    ),
    "8.4": choice(
        "c",
        "Which plan is best depends on what you count.",
        a="Look at the column of deaths.",
        b="Look at the column of infections.",
        d="The doses are the same. Are the rows?",
    ),
    "8.5": Exercise(
        _reverses,
        "Try a value, and read what the check reports. It may lie on either side of 6.",
        "Where doses can halt the spread in time, the old are best protected through the young.",
    ),
}
