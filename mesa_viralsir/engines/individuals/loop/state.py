"""Everything that the event loop reads and writes.

A *stream* is one rule's random numbers. A *clock* integrates the rule's rate over time, for the
subgroups that share that rate. Each person under the rule has a next *firing*, which is due when
their clock's integrated hazard reaches a threshold that they drew.

Subgroups are numbered as in `rules.subgroups`, and two more follow: one for the unborn, and one for
the outside world, which is treated as a person whose jumps are the arrivals.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.records import Index, Int16, Int32, record, table

NONE = -1  # in place of the number of a person, clock, density, cause or counter
OUTSIDE = -1  # the index of the outside world, which is the last person and the last subgroup
NEVER = math.inf
INSTANT = 1e-9  # days, within which two times differ only by rounding
FIRST_HAZARD = 1.0  # a new clock's integrated hazard. Only rounding depends on it.

LOG_ROWS = 4096  # that the loop can write before Python must take them
CHUNK = 2048  # people whose fading loads are brought up to date together
LANES = 8  # running totals of each subgroup's loads, so that an addition need not wait for the last

# The loop's tasks: run until a time, carry out a decision and no more, put people on their clocks,
# work through the agenda, and total the loads.
RUN, MOVE, ENROL, AGENDA, TOTAL = range(5)

# Why the loop has returned, as bits. With none, it has only run long enough for a look at Ctrl-C.
DONE = 1
ASKS = 2  # Python must decide the `question`
WATCHED = 4  # someone listens for the move that `registers.mover` has just made
FULL = 8  # the log or a queue needs room
OUTGROWN = 16  # the bounds that contacts are thinned against no longer hold
UNDRAWN = 32  # Python must draw a wait, or their own numbers, for `registers.undrawn`
POSITIVE = 64  # `registers.tested` has a result that someone awaits
ONSET = 128  # `registers.mover` has come to feel ill

# How a transition finds a partner: it needs none, picks a seat or a neighbour, or asks Python.
ALONE, MIXED, NETWORK, NEARBY = range(4)
# A stream's waits are a sum of exponential stages, or one of the two parts of a case's course, or
# fixed for each person, or fixed but for the first, or from any other distribution.
ERLANG, RISING, FALLING, FIXED, CYCLE, DRAWN_IN_PYTHON = range(6)
ISOLATION, QUARANTINE = 1, 2  # why someone is kept apart
# A firing has not been drawn, or is on a clock, or is kept for the next clock that comes.
IDLE, RUNNING, PAUSED = range(3)


@record
class Stream:
    key: int
    distribution: int
    stages: int  # of an ERLANG distribution; 1 for a rule with a frequency
    is_fixed: bool  # whether a wait is known from its start, and not drawn as it runs
    is_wait: bool  # and so is forgotten when someone leaves the rule
    column: int  # of people's own numbers: the length of a wait or the speed of a rate; or NONE


@record
class Firing:
    """One person's next candidate in one stream."""

    due: float  # an integrated hazard: on their clock if RUNNING, and from now on if PAUSED
    draws: Int32  # how many they have made in this stream
    status: Int32


@record
class Clock:
    number: Index
    stream: Index
    transition: Index
    base_rate: float
    density: int  # whose size multiplies `base_rate`, or NONE
    next_of_density: int  # the clocks of one density form a linked list
    rate: float
    since: float  # the time when `rate` last changed
    hazard_then: float  # the integrated hazard at that time
    # Its queue is a slice of `Queues`, which begins with a heap of the entries up to `horizon`.
    start: Index
    heap_size: int
    length: int
    capacity: int
    horizon: float
    # A well-mixed contact is aimed at a cell, or else at one of these seats.
    by_cell: bool
    first_seat: float
    seats: float


@record
class Band:
    """The range of the thinning variates of a clock's candidates that are aimed at one cell."""

    cumulative_share: float  # of the clock's candidates, for this cell and those before it
    lowest: float
    width: float


WHOLE_BAND = (1.0, 0.0, 1.0)  # all of the candidates, with variates from 0 to 1


@record
class Law:
    """What a transition does. Its chance and its new load are linear in the actor's load."""

    finds: int
    first_row: int  # of its network in `edge_starts`
    cause: int
    counter: int
    inherits: bool
    sets_load: bool
    spares: bool  # those whom it isolates
    after_isolation: bool  # whether it passes over the spared
    chance: float
    chance_slope: float
    load: float
    load_slope: float
    switch: float
    ceiling: float  # a bound on the chance, even if Python works it out
    has_own: bool  # whether people's own numbers weigh it
    speed: int  # the column of those by which it comes up faster, or NONE
    first_point: int  # of a function of the load that weighs it, in `points`
    last_point: int
    test: int  # its number in the log, if a test decides the switch; or NONE
    first_of_test: int  # in `points`
    last_of_test: int
    layer_bit: int  # of a contact
    unless_apart: bool
    is_route: bool


@record
class SubgroupLaw:
    """The part of a law that differs between subgroups."""

    weight: float  # of an actor
    meeting_row: int  # an actor's row of `pair_weights`
    asks: bool  # whether Python decides an actor's jumps
    target: int  # where a mover goes
    factors: int  # the first link of an actor's own numbers that weigh it, or NONE
    protections: int  # the same for a mover
    counted: float  # their weight in the density of a route, where the highest is 1


@record
class Link:
    """Part of a chain of columns, whose numbers are multiplied."""

    column: int
    next: int


@record
class Point:
    load: float
    value: float


@record
class StageRow:
    """Of one kind of course. Each of its two numbers is given here, or else is in a column."""

    days: float
    load: float  # at its end
    days_in: int
    load_in: int


@record
class Subgroup:
    compartment: int
    stratum: int
    heritage: int  # the part of its number that is due to inherited traits
    cell: int
    people: int
    infected: bool
    isolated: bool
    alive: bool
    symptomatic: bool
    apart: Int16  # ISOLATION, QUARANTINE or 0
    course: Int16  # the kind that someone gets who is infected with these traits
    course_part: Int16  # RISING, FALLING or 0
    is_unbounded: bool  # nobody has been in it yet, so the bounds on contacts leave it out


@record
class DensityTotal:
    people: int
    size: float  # the same people, weighted
    first_clock: int


@record
class Passage:
    """What follows from going from one compartment to another."""

    first_counter: int
    second_counter: int
    is_watched: bool


@record
class Cell:
    """The people who have the same values of the traits that contacts are mixed by."""

    start: int  # in `seated`
    seats: int  # that contacts are aimed at, which are a few more than its people
    tries: int  # at finding a member among everyone, before `seated` is used


@record
class Candidate:
    """A jump that acts if `thinning` is below its chance, and switches if `toss` is below that."""

    transition: int
    actor: int
    partner: int
    thinning: float
    toss: float
    compartment: int  # on the agenda, it lapses unless the one who would move is still in this


@record
class Decision:
    """A move that Python has decided, which the loop carries out before anything else."""

    is_pending: bool
    person: int
    subgroup: int
    load: float
    infector: int
    cause: int
    counter: int


@record
class LogRow:
    time: float
    load: float
    person: Int32
    infector: Int32
    cause: Int32
    left: Int16  # a subgroup, which at a birth is that of the unborn
    entered: Int16


@record
class ResultRow:
    time: float  # of the test
    load: float
    person: Int32
    test: Int16
    positive: bool
    infected: bool


@record
class FadingMark:
    """A tracked person's firing on the fading clock from `time` on. Off it, they are NEVER due."""

    time: float
    due: float
    key: int
    person: Int32
    draws: Int32


@record
class Registers:
    task: int
    batch: int  # the most steps in one call
    now: float
    until: float
    cursor: int  # ENROL and AGENDA work from here up to `stop`
    stop: int
    size: int  # how many people have lived
    clock_count: int
    fading_clock: int  # or NONE
    stage_count: int  # of a course, or 0 if there is none
    rise_stream: int
    fall_stream: int
    redrawn: int  # columns of people's own numbers, or 0 if no infection draws any afresh
    rates_changed: bool  # Python has changed a clock's base rate or its queue
    log_length: int
    mark_count: int
    mover: int
    compartment_left: int
    undrawn: int
    infection_count: int  # in `infector_loads`
    result_count: int
    tests: int  # so far
    awaits_results: bool
    tested: int
    test: int
    has_spells: bool  # whether anyone has ever been in one
    isolation_days: float  # as they are booked
    quarantine_days: float


@dataclasses.dataclass(slots=True)
class PersonArrays:
    subgroup: np.ndarray
    load: np.ndarray
    key: np.ndarray  # of their random streams
    infector: np.ndarray
    cause: np.ndarray  # of the latest infection
    tracked: np.ndarray
    spared: np.ndarray  # of the isolated: whether it was by anything but the paper's rule
    infected_at: np.ndarray  # the time of the latest infection
    infections: np.ndarray
    drawn_for: np.ndarray  # which of their infections their row of `numbers` is for
    drawn_ahead_for: np.ndarray  # likewise, for `next_numbers`
    course: np.ndarray  # its kind
    peak_stage: np.ndarray
    apart_until: np.ndarray  # the end of their latest spell
    apart_for: np.ndarray  # its reason
    open_layers: np.ndarray  # in it, a bit for each


@dataclasses.dataclass(slots=True)
class OwnArrays:
    numbers: np.ndarray  # people × columns
    next_numbers: np.ndarray
    stages: Any  # kinds of course × stages
    links: Any
    points: Any


@dataclasses.dataclass(slots=True)
class Queues:
    """The queues of all the clocks, one after another, and which clock fires first."""

    due: np.ndarray
    person: np.ndarray
    next_time: np.ndarray  # for each clock
    winner: np.ndarray  # a tournament tree over those times, whose root is entry 1


@dataclasses.dataclass(slots=True)
class PartnerArrays:
    pair_weights: np.ndarray  # meeting rows × the partner's subgroup
    cells: Any  # of Cell, with one more for the unborn
    seated: np.ndarray  # everyone, cell by cell
    seat_of: np.ndarray
    edge_starts: np.ndarray  # for each person, in one network after another
    neighbour: np.ndarray
    strength: np.ndarray  # a running total of a person's edges, in units of the mean person's


@dataclasses.dataclass(slots=True)
class Behind:
    """Scratch space for those of a chunk whose loads have yet to fade, and for their next draws."""

    who: np.ndarray
    stream: np.ndarray  # its key
    draw: np.ndarray
    wait: np.ndarray


@dataclasses.dataclass(slots=True)
class LoopState:
    registers: Any
    people: PersonArrays
    own: OwnArrays
    firings: Any  # streams × people, of Firing
    streams: Any
    clocks: Any
    clock_of: np.ndarray  # subgroups × streams, or NONE
    bands: Any  # clocks × cells, of Band
    queues: Queues
    laws: Any
    subgroup_laws: Any  # transitions × subgroups
    subgroups: Any
    densities: Any  # of DensityTotal
    density_weights: np.ndarray  # densities × subgroups
    partners: PartnerArrays
    passages: Any  # compartment left × entered
    counted: np.ndarray  # strata × counters
    load_totals: np.ndarray  # subgroups × LANES, as last totalled
    question: Any  # a Candidate
    decision: Any
    agenda: Any  # of Candidate
    log: Any
    infector_loads: np.ndarray  # for each infection in the log
    results: Any
    marks: Any
    behind: Behind


def empty_people(rows: int) -> PersonArrays:
    return PersonArrays(
        subgroup=np.zeros(rows, np.int16),
        load=np.zeros(rows),
        key=np.zeros(rows, np.int64),
        infector=np.full(rows, NONE, np.int32),
        cause=np.full(rows, NONE, np.int32),
        tracked=np.zeros(rows, np.int8),
        spared=np.zeros(rows, np.int8),
        infected_at=np.zeros(rows),
        infections=np.zeros(rows, np.int32),
        drawn_for=np.zeros(rows, np.int32),
        drawn_ahead_for=np.zeros(rows, np.int32),
        course=np.zeros(rows, np.int16),
        peak_stage=np.zeros(rows, np.int8),
        apart_until=np.zeros(rows),
        apart_for=np.zeros(rows, np.int8),
        open_layers=np.zeros(rows, np.int32),
    )


def empty_state(
    subgroups: int = 1, compartments: int = 1, strata: int = 1, counters: int = 1
) -> LoopState:
    """With no people, rules or clocks yet."""
    registers, all_subgroups = table(Registers), subgroups + 2
    registers["fading_clock"] = registers["rise_stream"] = registers["fall_stream"] = NONE
    return LoopState(
        registers=registers,
        people=empty_people(1),
        own=OwnArrays(
            np.zeros((1, 0)),
            np.zeros((1, 0)),
            table(StageRow, 1, 1),
            table(Link, 0),
            table(Point, 0),
        ),
        firings=table(Firing, 0, 1),
        streams=table(Stream, 0),
        clocks=table(Clock, 1),
        clock_of=np.zeros((all_subgroups, 0), np.int64),
        bands=table(Band, 1, 1),
        queues=Queues(
            due=np.zeros(0),
            person=np.zeros(0, np.int32),
            next_time=np.full(1, NEVER),
            winner=np.zeros(2, np.uint32),
        ),
        laws=table(Law, 0),
        subgroup_laws=table(SubgroupLaw, 0, all_subgroups),
        subgroups=table(Subgroup, all_subgroups),
        densities=table(DensityTotal, 0),
        density_weights=np.zeros((0, all_subgroups)),
        partners=PartnerArrays(
            pair_weights=np.zeros((0, all_subgroups)),
            cells=table(Cell, 2),
            seated=np.zeros(0, np.int32),
            seat_of=np.zeros(0, np.int32),
            edge_starts=np.zeros(0, np.int64),
            neighbour=np.zeros(0, np.int32),
            strength=np.zeros(0),
        ),
        passages=table(Passage, compartments + 1, compartments),
        counted=np.zeros((strata, counters), np.int64),
        load_totals=np.zeros((subgroups, LANES)),
        question=table(Candidate),
        decision=table(Decision),
        agenda=table(Candidate, 0),
        log=table(LogRow, LOG_ROWS),
        infector_loads=np.zeros(LOG_ROWS),
        results=table(ResultRow, LOG_ROWS),
        marks=table(FadingMark, LOG_ROWS),
        behind=Behind(
            *(np.zeros(CHUNK + 1, kind) for kind in (np.uint32, np.int64, np.int64, float))
        ),
    )
