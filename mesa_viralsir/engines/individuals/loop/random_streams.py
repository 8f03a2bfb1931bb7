"""Common random numbers: each is a hash of who draws, for what, and how many times they have.

Nothing that happens to one person can then change the numbers of another. All arithmetic is on 63
bits, where Python's integers, numpy's and numba's give the same results.
"""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from mesa_viralsir.engines.compiler.hints import compiled_as, constants

MASK = 2**63 - 1
_FIRST, _SECOND, _STEP = 0x3F58476D1CE4E5B9, 0x14D049BB133111EB, 0x1E3779B97F4A7C15
_UNIT, _LOG_OF_2, _BITS_OF_ROOT_OF_HALF = 2.0**-52, math.log(2), 0x3FE6A09E667F3BCD

SLOTS = 128  # numbers in each draw
_EPISODE = 4096  # draws that are set aside for each of a person's infections
_MOST_DRAWS = 2**31 - 1


@constants
class Slot:
    """What each is for. An exponential threshold takes the first, and stages take the last."""

    THINNING, TOSS, PARTNER, CELL, TRIES = range(1, 6)


@functools.lru_cache(maxsize=4096)
def key_of(*names: Hashable) -> int:
    """A stream's key comes from names and ids. Unlike a `hash`, it is the same in every process."""
    text = "\0".join(map(str, names)).encode("utf-8", "surrogatepass")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little") & MASK


def _draw_unsigned(key: int, number: int) -> Any:
    """`draw` for the compiler, to which a signed product that overflows is undefined."""
    mask = np.uint64(MASK)
    word = np.uint64(key) ^ (np.uint64(number) * np.uint64(_STEP) & mask)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(_FIRST) & mask
    word = (word ^ (word >> np.uint64(27))) * np.uint64(_SECOND) & mask
    return np.int64(word ^ (word >> np.uint64(31)))


@compiled_as(_draw_unsigned)
def draw(key: Any, number: Any) -> Any:
    """The `number`-th word of the stream `key`, by SplitMix64's finaliser. Takes arrays too."""
    word = key ^ (number * _STEP & MASK)
    word = (word ^ (word >> 30)) * _FIRST & MASK
    word = (word ^ (word >> 27)) * _SECOND & MASK
    return word ^ (word >> 31)


def uniform(word: Any) -> Any:
    """Strictly between 0 and 1."""
    return ((word >> 11) + 0.5) * _UNIT


def uniform_at(key: Any, number: Any) -> Any:
    return uniform(draw(key, number))


@compiled_as(lambda key, number: -math.log(uniform(draw(key, number))))
def exponential_at(key: Any, number: Any) -> Any:
    """With mean 1. Takes arrays too."""
    chance = uniform(draw(key, number))
    return -math.log(chance) if type(chance) is float else -np.log(chance)


def exponential_in_bulk(chance: float) -> float:
    """The exponential number of a uniform one, for a compiled loop over many of them.

    The library's logarithm takes one number at a time. This one is plain arithmetic, which the
    compiler does for several at once, and it agrees with the library's but for the last bit or two.
    """
    # The uniform number is 2**power * rest, with rest within a factor of sqrt(2) of 1.
    bits = np.float64(chance).view(np.int64)
    power = np.int32((bits - _BITS_OF_ROOT_OF_HALF) >> 32) >> 20  # AVX2 converts only 32 bits
    rest = np.int64(bits - ((bits - _BITS_OF_ROOT_OF_HALF) & -(1 << 52))).view(np.float64)
    # log(rest) = 2 atanh(ratio), whose series has reached rounding after eleven terms.
    ratio = (rest - 1.0) / (rest + 1.0)
    square = ratio * ratio
    # The odd and the even terms are summed apart, so that neither waits for the other.
    odds = evens = 0.0
    for divisor in range(19, 1, -4):
        odds = odds * (square * square) + 2.0 / divisor
        evens = evens * (square * square) + 2.0 / (divisor + 2)
    series = (odds + evens * square) * square
    return -(np.int32(power) * _LOG_OF_2 + (2.0 * ratio + series * ratio))


def stage_slot(draws: Any, stage: Any) -> Any:
    return draws * SLOTS + SLOTS - 1 - stage


def erlang(key: int, draws: int, stages: int) -> float:
    """A sum of exponential stages, with mean 1 in all."""
    if stages == 1:
        return exponential_at(key, draws * SLOTS)
    total = 0.0
    for stage in range(stages):
        total += exponential_at(key, stage_slot(draws, stage))
    return total / stages


def next_draw(draws: Any) -> Any:
    return (draws + 1) & _MOST_DRAWS


def next_episode(draws: int) -> int:
    """Skip ahead, so that an infection's numbers do not depend on how many the last one used."""
    return (draws // _EPISODE + 1) * _EPISODE & _MOST_DRAWS
