"""A clock's queue gives its people back in the order that they are due, whatever is done to it."""

import heapq

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mesa_viralsir.engines.individuals.changeover import Dispatcher
from mesa_viralsir.engines.individuals.loop.clocks import HEAP, drop_first, postpone_first, push
from mesa_viralsir.engines.individuals.loop.state import LoopState

ROOM_FOR = 32 * HEAP


def one_clock():
    dispatcher = Dispatcher(LoopState())
    dispatcher.replace(next_time=np.full(1, np.inf))
    dispatcher.replace(due=np.zeros(ROOM_FOR), person=np.zeros(ROOM_FOR, np.int32))
    clock = dispatcher.view.clocks[0]
    clock.capacity, clock.rate = ROOM_FOR, 1
    return dispatcher.view, clock


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 2**32),
    actions=st.lists(
        st.tuples(st.sampled_from(["push", "drop", "replace"]), st.integers(1, 3 * HEAP)),
        max_size=10,
    ),
    ties=st.booleans(),
)
def test_a_queue_agrees_with_a_plain_heap(seed, actions, ties):
    (state, clock), expected, rng = one_clock(), [], np.random.default_rng(seed)
    due_of, now = [], 0.0
    for action, times in [*actions, ("drop", ROOM_FOR)]:
        for _ in range(times):
            if action != "push":
                if not expected:
                    break
                now = heapq.heappop(expected)
                assert state.queues.next_time[0] == now == due_of[state.queues.person[0]]
                due_of[state.queues.person[0]] = None  # nobody comes up twice
            if action == "drop":
                drop_first(state, clock)
                continue
            due = now + (float(rng.integers(1, 4)) if ties else rng.exponential())
            (push if action == "push" else postpone_first)(state, clock, due, len(due_of))
            due_of.append(due)
            heapq.heappush(expected, due)
        assert clock.length == len(expected)
    assert state.queues.next_time[0] == np.inf and set(due_of) <= {None}


def test_only_a_few_of_a_long_queue_are_kept_in_order():
    state, clock = one_clock()
    for person, due in enumerate(np.random.default_rng(1).exponential(size=24 * HEAP)):
        push(state, clock, due, person)
    sizes = []
    while clock.length:
        sizes.append(clock.heap_size)
        for _ in range(clock.heap_size):
            drop_first(state, clock)
    # The first heap has all that came before the first entry's turn, so it may be large.
    assert len(sizes) > 8 and np.median(sizes) < 2 * HEAP
