"""Lessons 6 to 9, on policies and data: what their checks accept. No hint gives the answer."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mesa_viralsir.behaviours import Vaccination
from mesa_viralsir.fitting.result import Fit
from mesa_viralsir.lessons.kinds import Exercise, as_number, choice, expect, number
from mesa_viralsir.model import Jump, Replace
from mesa_viralsir.model.edits import Scale
from mesa_viralsir.results.analysis import analyse
from mesa_viralsir.results.result import Result, run
from mesa_viralsir.results.twins import Twins
from mesa_viralsir.scenarios.scenario import Scenario

# The truth behind lesson 9's data, which are made here so that its notebook does not show it.
R0, REPORTING, NOISE_SIZE = 3, 0.3, 25


def _threshold(answer: Any, resting: Scenario) -> Iterator[str]:
    faster = Replace("lie down", frequency=as_number(answer))
    found = analyse(resting, behaviours=[*resting.behaviours, faster])["r_control"]
    if not abs(found - 1) <= 0.03:
        yield f"A case then infects {found:.2f} others. Come within 0.03 of the goal."


def _waning(answer: Any) -> Iterator[str]:
    rule = expect(answer, Jump, "a Jump(...)")
    rules = Scenario(behaviours=[rule]).rules
    if rule.source is None or rules.pick(rule.source) != rules.pick("R"):
        yield "Who loses immunity? That compartment is the source."
    if rule.target not in ("S", ("S",), ["S"]):
        yield "Where do they go? That compartment is the target."
    numbers: list[Any] = [rule.frequency, rule.probability, rule.switch]
    if not all(isinstance(value, float | int) for value in numbers):
        yield "This rule is the same for everyone on every day: give it a number as its frequency."
    if not math.isclose(rate := math.prod(numbers), 1 / 60, rel_tol=0.03):
        lasts = f"{1 / rate:.3g} days" if rate else "for ever"
        yield f"Immunity then lasts {lasts} on average. A frequency is in times a day."
    if (rule.load(0.5) if callable(rule.load) else rule.load) != 0:
        yield "They would take what is left of their load with them. Say what it becomes."


def _first_source(answer: Any, pair: Twins) -> Iterator[str]:
    first = pair.people.loc[pair.harmed, "second"].idxmin()
    given = answer.id if hasattr(answer, "infector") else as_number(answer)
    if given == first:
        yield "That is the one who was harmed. Who infected them?"
    if given != pair.person(first)[1].infector.id:
        yield f"Read the story of person {first}, in the world in which they were infected."


def _without_feedback(answer: Any, masks: Scale) -> Iterator[str]:
    pair = expect(answer, Twins, "what twins(...) returns")
    first, second = pair.first.scenario, pair.second.scenario
    for scenario in (first, second):
        tests = [row for row in scenario.plan.transitions if row.name == "isolation"]
        if any(row.density for row in tests):
            yield "In at least one of your worlds, testing still follows the number of cases."
        if not any(row.formulas for row in tests):
            yield "Change one thing at a time: tests should still see the load. Start from busy."
    if masks in first.behaviours or masks not in second.behaviours:
        yield "The second world should have masks, and the first should not."
    if pair.harmed:
        yield "The two worlds differ in more than masks. Give both the same testing."


def _share_of_deaths(result: Result) -> float:
    deaths = result.by("age").groupby("age", observed=True).disease_deaths.last()
    return float(deaths["old"] / deaths.sum())


def _serves_the_old(answer: Any, lottery: Vaccination) -> Iterator[str]:
    plan = expect(answer, Vaccination, "a Vaccination(...)")
    supplies = [(one.doses_per_day, one.efficacy, one.start, one.end) for one in (plan, lottery)]
    if supplies[0] != supplies[1]:
        yield "For a fair comparison, keep the doses and the efficacy of lottery."
    if (plan.priority or {}).get("age") not in ("old", ["old"], ("old",), ["old", "young"]):
        yield "priority takes a dict: the trait's name, and a list of the values to serve first."


def _reverses(answer: Any, city: Scenario, lottery: Vaccination) -> Iterator[str]:
    plans = (dataclasses.replace(lottery, priority={"age": [age]}) for age in ("young", "old"))
    young, old = (
        run(city, r0=as_number(answer), behaviours=[*city.behaviours, plan]).summary
        for plan in plans
    )
    if old["infections"] < 1000:
        yield "There is then hardly an outbreak. Find one with 1,000 infections or more."
    if young["disease_deaths"] >= old["disease_deaths"]:
        yield (
            f"Deaths are then {young['disease_deaths']:,.0f} with the young first, and"
            f" {old['disease_deaths']:,.0f} with the old first."
            " When could the doses stop the spread?"
        )


def truth() -> Scenario:
    closed = Scenario("uncontrolled", birth_rate=0, death_rate=0, engine="counts")
    return closed.replace(population=200_000, infected=400, days=100, r0=R0)


def reported_cases(seed: int) -> pd.DataFrame:
    """A simulated outbreak as a health office sees it: the new `cases` reported on each `day`.

    Args:
        seed: Decides the outbreak's luck, and that of the reports.

    >>> reported_cases(seed=1).shape
    (100, 2)
    """
    result = run(truth(), seed=seed)
    new, rng = result.new_cases.iloc[1:], np.random.default_rng(result.scenario.seed)
    diligence = rng.gamma(NOISE_SIZE, 1 / NOISE_SIZE, len(new))  # it varies from day to day
    cases = rng.poisson(REPORTING * diligence * new.to_numpy())
    return pd.DataFrame({"day": new.index, "cases": cases})


def _weekly_growth(early: pd.DataFrame) -> float:
    weeks = early.cases.groupby((early.day - 1) // 7).sum()
    return float(weeks[2] / weeks[1])


def _final_fit(answer: Any, reports: pd.DataFrame) -> Iterator[str]:
    found = expect(answer, Fit, "what fit(...) returns")
    if len(found.table) != len(reports):
        yield f"You fitted {len(found.table)} days, and there are {len(reports)} now."
    if not {"r0", "reporting"} <= {*found.estimates.index}:
        yield "Keep both R0 and the reported share free."
    if found.scenario.parameters.load_update_rate != truth().parameters.load_update_rate:
        yield "Plot your fit. Does that team's model follow the data from start to end?"


def _really_infected(answer: Any, reports: pd.DataFrame) -> Iterator[str]:
    value, real = as_number(answer), run(truth(), engine="kinetic").summary["infections"]
    if value <= reports.cases.sum():
        yield "At least as many were infected as were reported. What share does your fit say?"
    if abs(value / real - 1) > 0.15:
        side = "high" if value > real else "low"
        yield f"That is too {side}. Use the estimate from all the days."


EXERCISES = {
    "6.1": Exercise(
        _threshold,
        "Try a frequency, read the number that the check reports, and close in.",
        "It takes that much because a new case has next to no load for two days, and stays up.",
    ),
    "6.2": Exercise(
        _waning,
        "Take get_up as your pattern: a name, source=, target=, frequency= and load=.",
        "That one line is now agents, counts and equations. Run the next cell to see it.",
    ),
    "6.3": choice(
        "c",
        "Cases stay up for 2 days under the rate, and for about 1.5 under the coin.",
        a="Read the verdict in the title of the plot.",
        b="Are the runs above their limit or below it?",
        d="The tolerance allows for chance. Are the differences inside it?",
    ),
    "6.4": number(
        1 - math.exp(-0.5),
        within=0.005,
        hint="At a rate r, the share to whom nothing has happened after t days is exp(−r·t).",
        praise="A rate is not a chance. Taking one for the other is a common error in simulators.",
        slips={
            math.exp(-0.5): "That is the share who are still up.",
            0.5: "That is the friend's coin. Does the rate really take half in a day?",
        },
    ),
    "7.1": choice(
        "d",
        "Masks only take infections away, and nothing else depends on who is ill.",
        a="Compare the numbers of the spared and the harmed above the plot.",
        b="Look at how many were harmed.",
        c="Compare the spared with all who were infected in the first world.",
    ),
    "7.2": number(
        lambda pair: int((pair.people["second"] > pair.people["first"]).sum()),
        within=0,
        hint='Compare the columns "second" and "first" with >, and .sum() the result.',
        praise="More people are infected later than are spared. A total hides them all.",
    ),
    "7.3": Exercise(
        _first_source,
        "pair.person(id) gives that person in each world, and a person has an .infector.",
        "Now read that person's two stories, with the next cell.",
    ),
    "7.4": choice(
        "b",
        "That is an explanation. The next exercise puts it to the test.",
        a="Everyone has the same luck in both worlds. Did the first pair differ like this?",
        c="The masks are the same as in the first pair. What else is not?",
        d="Look at the rule for masks. Does it touch anyone's load?",
    ),
    "7.5": Exercise(
        _without_feedback,
        "Make a scenario from busy with steady in its behaviours, and a second with masks as well.",
        "Count the harmed. Take the link from cases to tests away, and they go with it.",
    ),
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
    "9.1": number(
        _weekly_growth,
        within=0.06,
        hint='early.query("8 <= day <= 14").cases.sum() is the second week.',
        praise="Reporting only a share of the cases would leave that ratio as it is.",
    ),
    "9.2": choice(
        "c",
        "Growth shows how fast cases multiply, and not in how many steps.",
        a="Do the two intervals for R0 overlap?",
        b="Which team has the higher R0?",
        d="How far apart are the two values of AIC? Does either curve miss the data?",
    ),
    "9.3": Exercise(
        _final_fit,
        "Call estimate as above, with the scenario of the better forecast and all the reports.",
        f"The outbreak was made with R0 = {R0}, and {REPORTING:.0%} of cases were reported.",
    ),
    "9.4": Exercise(
        _really_infected,
        'final.estimates.estimate["reporting"] is the share of cases that were reported.',
        "Most of the outbreak was never seen. A survey of antibodies could test that.",
    ),
}
