"""The points at which a case's load bends, worked out again from the log and their own curve."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator

import numpy as np

from mesa_viralsir.engines.individuals.scheduler import Simulation
from mesa_viralsir.model.jumps import CoursePart


def bends_of(simulation: Simulation, records: np.ndarray) -> Iterator[tuple[float, float]]:
    """Times and loads, for the tracked person who has these `records` in the log.

    Between these and the records, the load of someone on a course runs in straight lines.
    """
    people, parts, curves = (
        simulation.people,
        simulation.phase.course_parts,
        simulation.phase.rules.curves,
    )
    if curves is None:
        return
    changes = simulation.history.course_speeds
    days = [day for day, _ in changes]
    begins = people.infects(records["left"], records["entered"])
    ends = [*records["time"][1:].tolist(), simulation.now]
    infection, part, age, ages, loads = 0, 0, 0.0, np.zeros(1), np.zeros(1)
    for record, is_infection, end in zip(records, begins, ends, strict=False):
        time, subgroup = float(record["time"]), int(record["entered"])
        if is_infection:
            infection += 1
            kind = curves.kind_of[subgroup // len(people.compartments)]
            own = simulation.own_numbers.curve_of(int(record["person"]), infection, kind)
            ages, loads = (np.append(0, one) for one in own)
        if parts[subgroup] != part:
            part = parts[subgroup]
            age = 0.0 if part == CoursePart.RISE else ages[loads[1:].argmax() + 1]
            first = 0.0 if part == CoursePart.RISE else float(loads.max())
            if part and abs(first - record["load"]) > 1e-9:  # another rule has put them here
                yield math.nextafter(time, math.inf), first
        while part and time < end and changes:
            place = bisect.bisect_right(days, time)
            until, speed = min([*days, math.inf][place], end), changes[place - 1][1][subgroup]
            reached = age + speed * (until - time)
            # The peak is in the log already. The last stage's end is not, since recovery clears it.
            is_passed = (ages > age + 1e-9) & (ages < reached + 1e-9)
            is_passed[loads[1:].argmax() + 1] &= part == CoursePart.FALL
            for passed, load in zip(
                ages[is_passed].tolist(), loads[is_passed].tolist(), strict=True
            ):
                yield float(min(time + (passed - age) / speed, until)), load
            if until < end and changes[place][1][subgroup] != speed:
                yield until, float(np.interp(reached, ages, loads))
            time, age = until, reached
