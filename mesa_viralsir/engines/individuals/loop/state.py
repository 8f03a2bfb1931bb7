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

from mesa_viralsir.engines.compiler.hints import constants
from mesa_viralsir.engines.compiler.memory import Index, Int16, Int32, array_of, record

NONE = -1  # in place of the number of a person, clock, density, cause or counter
OUTSIDE = -1  # the index of the outside world, which is the last person and the last subgroup
NEVER = math.inf
INSTANT = 1e-9  # days, within which two times differ only by rounding
FIRST_HAZARD = 1.0  # a new clock's integrated hazard. Only rounding depends on it.

LOG_ROWS = 4096  # that the loop can write before Python must take them
CHUNK = 2048  # people whose fading loads are brought up to date together
LANES = 8  # running totals of each subgroup's loads, so that an addition need not wait for the last
ISOLATION, QUARANTINE = 1, 2  # why someone is kept apart


@constants
class Task:
    """Run until a time, only make the decided move, enrol people, do the agenda, or total loads."""

    RUN, MOVE, ENROL, AGENDA, TOTAL = range(5)


@constants
class Signal:
    """Why the loop has returned, as bits. With none, it is time for a look at Ctrl-C."""

    DONE = 1
    ASKS = 2  # Python must decide the `question`
    WATCHED = 4  # someone listens for the move that `registers.mover` has just made
    FULL = 8  # the log or a queue needs room
    OUTGROWN = 16  # the bounds that contacts are thinned against no longer hold
    UNDRAWN = 32  # Python must draw a wait, or their own numbers, for `registers.undrawn`
    POSITIVE = 64  # `registers.tested` has a result that someone awaits
    ONSET = 128  # `registers.mover` has come to feel ill


@constants
class Finds:
    """How a transition finds a partner: it needs none, picks a seat or a neighbour, or asks."""

    ALONE, MIXED, NETWORK, NEARBY = range(4)


@constants
class Shape:
    """Of waits: exponential stages, a part of a course, fixed, fixed but the first, or any."""

    ERLANG, RISING, FALLING, FIXED, CYCLE, DRAWN_IN_PYTHON = range(6)


@constants
class Status:
    """A firing has not been drawn, or is on a clock, or is kept for the next clock that comes."""

    IDLE, RUNNING, PAUSED = range(3)


@record
class Stream:
    key: int
    shape: int
    stages: int  # of an ERLANG shape; 1 for a rule with a frequency
    is_fixed: bool  # whether a wait is known from its start, and not drawn as it runs
    is_wait: bool  # and so is forgotten when someone leaves the rule
    column: int  # of people's own numbers: the length of a wait or the speed of a rate; or NONE
    has_speed: bool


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
    unless_apart: bool  # whether it passes over an actor who is, as any contact or route does
    is_route: bool  # whether its density stands for meeting people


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
    subgroup: np.ndarray = array_of(np.int16, 1)
    load: np.ndarray = array_of(float, 1)
    key: np.ndarray = array_of(np.int64, 1)  # of their random streams
    infector: np.ndarray = array_of(np.int32, 1)
    cause: np.ndarray = array_of(np.int32, 1)  # of the latest infection
    tracked: np.ndarray = array_of(np.int8, 1)
    spared: np.ndarray = array_of(np.int8, 1)  # whether isolated by anything but the paper's rule
    infected_at: np.ndarray = array_of(float, 1)  # the time of the latest infection
    infections: np.ndarray = array_of(np.int32, 1)
    drawn_for: np.ndarray = array_of(np.int32, 1)  # the infection that their `numbers` are for
    drawn_ahead_for: np.ndarray = array_of(np.int32, 1)  # likewise, for `next_numbers`
    course: np.ndarray = array_of(np.int16, 1)  # its kind
    peak_stage: np.ndarray = array_of(np.int8, 1)
    apart_until: np.ndarray = array_of(float, 1)  # the end of their latest spell
    apart_for: np.ndarray = array_of(np.int8, 1)  # its reason
    open_layers: np.ndarray = array_of(np.int32, 1)  # in it, a bit for each


@dataclasses.dataclass(slots=True)
class OwnArrays:
    numbers: np.ndarray = array_of(float, 1, 0)  # people × columns
    next_numbers: np.ndarray = array_of(float, 1, 0)
    stages: Any = array_of(StageRow, 1, 1)  # kinds of course × stages
    links: Any = array_of(Link, 0)
    points: Any = array_of(Point, 0)


@dataclasses.dataclass(slots=True)
class Queues:
    """The queues of all the clocks, one after another, and which clock fires first."""

    due: np.ndarray = array_of(float, 0)
    person: np.ndarray = array_of(np.int32, 0)
    next_time: np.ndarray = array_of(float, 1)  # for each clock
    winner: np.ndarray = array_of(np.uint32, 2)  # a tournament tree over those, with its root at 1


@dataclasses.dataclass(slots=True)
class PartnerArrays:
    pair_weights: np.ndarray = array_of(float, 0, 0)  # meeting rows × the partner's subgroup
    cells: Any = array_of(Cell, 2)  # with one more for the unborn
    seated: np.ndarray = array_of(np.int32, 0)  # everyone, cell by cell
    seat_of: np.ndarray = array_of(np.int32, 0)
    edge_starts: np.ndarray = array_of(np.int64, 0)  # for each person, in one network after another
    neighbour: np.ndarray = array_of(np.int32, 0)
    strength: np.ndarray = array_of(float, 0)  # a running total of their edges, over the mean total


@dataclasses.dataclass(slots=True)
class Behind:
    """Scratch space for those of a chunk whose loads have yet to fade, and for their next draws."""

    who: np.ndarray = array_of(np.uint32, CHUNK + 1)
    stream: np.ndarray = array_of(np.int64, CHUNK + 1)  # its key
    draw: np.ndarray = array_of(np.int64, CHUNK + 1)
    wait: np.ndarray = array_of(float, CHUNK + 1)


@dataclasses.dataclass(slots=True)
class LoopState:
    registers: Any = array_of(Registers)
    people: PersonArrays = dataclasses.field(default_factory=PersonArrays)
    own: OwnArrays = dataclasses.field(default_factory=OwnArrays)
    firings: Any = array_of(Firing, 0, 1)  # streams × people
    streams: Any = array_of(Stream, 0)
    clocks: Any = array_of(Clock, 1)
    clock_of: np.ndarray = array_of(np.int64, 0, 0)  # subgroups × streams, or NONE
    bands: Any = array_of(Band, 1, 1)  # clocks × cells
    queues: Queues = dataclasses.field(default_factory=Queues)
    laws: Any = array_of(Law, 0)
    subgroup_laws: Any = array_of(SubgroupLaw, 0, 0)  # transitions × subgroups
    subgroups: Any = array_of(Subgroup, 0)
    densities: Any = array_of(DensityTotal, 0)
    density_weights: np.ndarray = array_of(float, 0, 0)  # densities × subgroups
    partners: PartnerArrays = dataclasses.field(default_factory=PartnerArrays)
    passages: Any = array_of(Passage, 0, 0)  # compartment left × entered
    counted: np.ndarray = array_of(np.int64, 0, 0)  # strata × counters
    load_totals: np.ndarray = array_of(float, 0, LANES)  # for each subgroup, as last totalled
    question: Any = array_of(Candidate)
    decision: Any = array_of(Decision)
    agenda: Any = array_of(Candidate, 0)
    log: Any = array_of(LogRow, LOG_ROWS)
    infector_loads: np.ndarray = array_of(float, LOG_ROWS)  # for each infection in the log
    results: Any = array_of(ResultRow, LOG_ROWS)
    marks: Any = array_of(FadingMark, LOG_ROWS)
    behind: Behind = dataclasses.field(default_factory=Behind)
