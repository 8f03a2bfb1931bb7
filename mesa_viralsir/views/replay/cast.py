"""What stays the same throughout a run: its compartments, and the ways to group its people."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mesa_viralsir.agents.base import EpidemicBase
from mesa_viralsir.behaviours import SevereIllness, severity
from mesa_viralsir.model.contacts.network import Network
from mesa_viralsir.model.presets import town_of
from mesa_viralsir.model.rules import Rules
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.palette import colours_of
from mesa_viralsir.views.replay import cautions, positions
from mesa_viralsir.views.replay.wire import Message

_FACTS = ("name", "label", "infected", "isolated", "alive", "at_large")
# The library's bookkeeping traits are never the grouping that the page opens on.
_PASSING = {"symptomatic", "screened", "result", "test", "spreader"}
CLEARLY_TOGETHER = 0.25  # modularity from which a grouping explains the contacts


def cast_of(model: EpidemicBase) -> Message:
    scenario, colours = model.spec, colours_of(model.rules.names)
    networks = {n: t for n, t in model.roster.ties.layers.items() if isinstance(t, Network)}
    on_course = model.rules.subgroups.compartment[model.simulation.phase.course_parts > 0].tolist()
    groupings, kinds = list(_groupings(model)), model.simulation.people.dispatcher.arrays.subgroups
    tests = filter(None, (row.test for row in scenario.plan.transitions))
    limits = {one.limit_of_detection for one in tests if not callable(one.sensitivity)}
    return {
        "title": town_of(scenario.preset, scenario.parameters.isolation, scenario.behaviours),
        "seed": str(scenario.seed),  # it may be too long for JavaScript's numbers
        "days": scenario.days,
        "population": scenario.population,
        "compartments": [
            {fact: getattr(one, fact) for fact in _FACTS}
            | {"colour": colours[one.name], "on_course": number in on_course}
            for number, one in enumerate(model.rules.compartments)
        ],
        "ct_scale": [*model.rules.ct_scale] if model.rules.course else None,
        "quarantined": model.rules.quarantined.astype(np.uint8),
        "symptomatic": kinds["symptomatic"][: model.rules.subgroups.count].astype(np.uint8),
        "hospital": hospital_of(scenario),
        "test_limits": sorted(limits),
        "only_the_isolated_die": cautions.only_the_isolated_die(scenario),
        "cases_can_arrive_until": cautions.cases_can_arrive_until(scenario),
        "infectious": _infectious(model.rules),
        "groupings": groupings,
        "layers": [{"name": name} | positions.drawing_of(one) for name, one in networks.items()],
        "grouped_by": _most_telling(model, groupings, list(networks.values())),
    }


def hospital_of(scenario: Scenario) -> Message | None:
    """Its beds, and the compartments of those who need one."""
    for one in scenario.behaviours:
        if isinstance(one, SevereIllness):
            names = [severity.WAITING, severity.IN_BED]
            return {"beds": one.beds(scenario.population), "compartments": names}
    return None


def _infectious(rules: Rules) -> list[Message]:
    """Who is, from each day on which that changes. Nothing, if it is a sum of compartments."""
    days = [0, *rules.roles.switch_days] if "infectious" in rules.counted_roles else []
    members = (rules.roles.members("infectious", day).astype(np.uint8) for day in days)
    return [{"from": day, "by_subgroup": one} for day, one in zip(days, members, strict=True)]


def _groupings(model: EpidemicBase) -> Iterator[Message]:
    """The ways to group people. A trait has a code for each subgroup, the rest for each person."""
    subgroups, homes = model.rules.subgroups, model.roster.ties.households
    table = model.spec.structure.people
    for name, values in subgroups.values.items():
        codes = subgroups.code(name)[subgroups.stratum].astype(np.int32)
        yield {"name": name, "values": [*map(str, values)], "by_subgroup": codes}
    for label, (values, codes) in table.columns.items() if table else ():
        if label not in subgroups.values and len(values) < len(codes):
            yield {"name": label, "values": values, "by_person": codes}
    for layer, members in homes.items():
        if model.spec.structure.layers[layer].contacts.by is None:  # or it is a column above
            name = f"household ({layer})" if len(homes) > 1 else "household"
            values = [str(number + 1) for number in range(members.max() + 1)]
            yield {"name": name, "values": values, "by_person": members.astype(np.int32)}


def _most_telling(
    model: EpidemicBase, groupings: list[Message], networks: list[Network]
) -> int | None:
    """The grouping to start from: the one that contacts follow, as a school's follow classes."""
    first_subgroups, scores = model.simulation.people.subgroups[: model.spec.population], {}
    for number, one in enumerate(groupings):
        group = one["by_person"] if "by_person" in one else one["by_subgroup"][first_subgroups]
        if one["name"] in _PASSING or one["name"] in model.rules.subgroups.inherited:
            continue
        score = max((positions.togetherness(network, group) for network in networks), default=1)
        if score >= CLEARLY_TOGETHER and np.ptp(group):
            scores[number] = score
    return max(scores, key=scores.__getitem__, default=None)
