"""The paper's Monte Carlo scheme: in each step dt, a rule comes up with chance frequency × dt."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from macro.inputs import InputError
from macro.table import NOBODY
from mesa_viralsir.agents.actions import ANYONE, Action
from mesa_viralsir.agents.population import Population
from mesa_viralsir.rules.channels import Channel
from mesa_viralsir.rules.formula import failure


def check_step(dt: float, channels: Iterable[Channel]) -> None:
    """Refuse `dt` if it is too long for a rule whose frequency is known before the run."""
    for channel in channels:
        if channel.contact or channel.partner == NOBODY:
            _check_frequency(dt, channel, channel.frequency)
    if dt > 1:
        raise InputError(f"dt = {dt:g} is longer than a day, which is one step of the model.")


def _check_frequency(dt: float, channel: Channel, frequency: float, when: str = "") -> None:
    if frequency * dt > 1 + 1e-12:
        safe = math.floor(1e4 / max(frequency, channel.frequency)) / 1e4
        raise InputError(
            f"dt = {dt:g} is too long for the rule {channel.rule!r}{when}: frequency × dt is"
            f" {frequency * dt:.3g}, above 1. Use dt = {safe:g} or less, or leave dt out."
        )


class FixedStepScheduler:
    """All of a step's jumps are drawn from the state at its start, and dated at its end.

    Contacts are applied first and the rest in random order. A jump lapses if its person has left
    the compartment. Steps are cut short at the end of a day and where the rules change.
    """

    def __init__(
        self, actions: list[Action], people: Population, dt: float, rng: np.random.Generator
    ) -> None:
        check_step(dt, (action.channel for action in actions))
        self._actions, self._people, self._dt, self._rng = actions, people, dt, rng

    def advance(self, until: float) -> None:
        """Take one step, to `until` at the latest."""
        timeline = self._people.timeline
        start = timeline.now
        end = start + self._dt if start + self._dt < until - 1e-9 else until
        while timeline.next_timer < end:
            timeline.run_next_timer()
        timeline.now = end
        jumps = [jump for action in self._actions for jump in self._draw(action, end - start)]
        order = self._rng.random(len(jumps)) - [jump[0].channel.contact for jump in jumps]
        compartment = self._people.compartment
        for index in order.argsort().tolist():
            (channel, _, _, _, fire), actor, partner, uniform = jumps[index]
            mover, origin = (
                (partner, channel.partner) if channel.contact else (actor, channel.actor)
            )
            if mover != NOBODY and compartment[mover] != origin:
                continue
            try:
                fire(actor, partner, uniform)
            except Exception as error:
                raise failure(f"Rule {channel.rule!r}", error) from error
        while timeline.next_timer <= end:
            timeline.run_next_timer()

    def _draw(self, action: Action, dt: float) -> list[tuple[Action, int, int, float]]:
        channel, rate, actors, partners, _ = action
        rng, chance = self._rng, rate * len(partners) * dt
        if channel.actor == NOBODY:
            seats = np.zeros(rng.poisson(chance), int)
        elif actors and partners:
            if partners is not ANYONE and not channel.contact:
                frequency = rate * len(partners) / channel.certainty
                _check_frequency(
                    self._dt, channel, frequency, f" on day {self._people.timeline.now:.4g}"
                )
            count = rng.binomial(len(actors), min(chance, 1))
            seats = rng.choice(len(actors), count, replace=False) if count else np.zeros(0, int)
        else:
            return []
        uniforms = rng.random((len(seats), 2)).tolist() if len(seats) else []
        return [
            (action, actors[seat], partners[int(which * len(partners))], uniform)
            for seat, (which, uniform) in zip(seats.tolist(), uniforms, strict=True)
        ]
