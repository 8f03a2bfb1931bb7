"""What a search shows about how far its estimates can be trusted, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from mesa_viralsir.fitting.search import SAME, Found, Surface, Z, covariance, placed

_EDGE = 1e-4  # of the way between the bounds
_APART = 0.05


def agreement(found: Found) -> str:
    same = sum(found.best.height - peak.height < SAME for peak in found.peaks)
    return f"{same} of {len(found.peaks)} starts reached this likelihood."


def doubts(surface: Surface, found: Found, quiet: tuple[str, ...] = ()) -> Iterator[str]:
    """Values whose names start with one of `quiet` may be at their upper bound unremarked."""
    best, free = found.best, surface.free
    if not best.converged:
        yield "The search stopped before it had settled, so there may be better estimates."
    silent = {k for k, one in enumerate(free) if one.name.startswith(quiet) and best.point[k] > 0.4}
    idle = [k for k in range(len(free)) if k not in silent and _is_idle(surface, found, k)]
    for k in idle:
        yield f"{free[k].name} has no effect on what is observed, so its estimate means nothing."
    live = [k for k in range(len(free)) if k not in idle and k not in silent]
    tangled = _tangled(found.information, live)
    if tangled:
        *most, last = (free[k].name for k in tangled)
        yield (
            f"{', '.join(most)} and {last} cannot be told apart: other combinations of them fit"
            " about as well. Fix one of them, or observe something more."
        )
    plain = [k for k in live if k not in tangled]
    yield from _of_starts(surface, found, plain)
    for k in plain:
        yield from _of_bounds(surface, found, k, 1 if free[k].name.startswith(quiet) else 2)


def _is_idle(surface: Surface, found: Found, value: int) -> bool:
    best = found.best
    if found.information[value, value] > 1e-2:
        return False
    heights = [surface.height(placed(best.point, [value], k / 4)) for k in range(5)]
    gaps = [abs(height - best.height) for height in heights if math.isfinite(height)]
    return bool(gaps) and max(gaps) < 1e-3


def _tangled(information: np.ndarray, live: list[int]) -> list[int]:
    """Those that would be known well, were the others known, and are not."""
    if len(live) < 2:
        return []
    within = information[np.ix_(live, live)]
    spread = np.sqrt(np.diag(covariance(within)))
    inflation = spread * np.sqrt(np.diag(within) + 1)
    lost = (inflation > 300) | ((inflation > 10) & (spread > 0.15))
    if lost.sum() == 1:
        partners = np.abs(covariance(within)[lost.argmax()]) / spread * ~lost
        lost[partners.argmax()] = True
    return [k for k, is_lost in zip(live, lost, strict=True) if is_lost]


def _of_starts(surface: Surface, found: Found, plain: list[int]) -> Iterator[str]:
    best, *others = found.peaks
    for other in others:
        apart = [k for k in plain if abs(other.point[k] - best.point[k]) > _APART]
        if apart and best.height - other.height < Z**2 / 2:
            free = surface.free
            there = ", ".join(f"{free[k].name} {free[k].value(other.point[k]):.3g}" for k in apart)
            yield (
                f"The starts disagree: one ended at {there}, with a log-likelihood only"
                f" {best.height - other.height:.2f} lower."
            )
            return
    if others and best.height - others[0].height > SAME:
        yield (
            "The starts disagree: only one reached this likelihood, and the next was"
            f" {best.height - others[0].height:,.2f} lower. There may be a higher peak, so try more"
            " starts."
        )


def _of_bounds(surface: Surface, found: Found, value: int, sides: int) -> Iterator[str]:
    one, point = surface.free[value], found.best.point
    for side, (word, bound) in enumerate((("lower", one.low), ("upper", one.high))[:sides]):
        beyond = placed(point, [value], point[value] + (2 * side - 1) * 30 * _EDGE)
        if abs(point[value] - side) < _EDGE:
            yield (
                f"{one.name} is on its {word} bound, {bound:.4g}. The bound has decided this"
                " estimate, and the data have not."
            )
        elif math.isinf(surface.height(beyond)):
            yield (
                f"{one.name} is at the {word} edge of where the model can be run. That has decided"
                " this estimate, and the data have not."
            )
        elif found.ends[value, side] == side:
            yield f"The data set no {word} limit on {one.name}: its interval ends at its bound."
