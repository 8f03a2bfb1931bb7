"""Keeping an epidemic up with its host, whoever steps that.

This reads Mesa's private names, as there is no other way to run between a model's own events.
`_user_step` is the user's step in every release. From 3.5, `_advance_time` runs the events.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mesa_viralsir.agents.hosted.hooks import Hook
from mesa_viralsir.inputs.errors import InputError

_ROUNDING = 1e-9  # days, within which two sums of steps are the same


class HostClock:
    """A step of the host acts, and then the epidemic has that step's days.

    Users' code may step the epidemic too. Its calls are added up apart from the clock's own moves,
    so a call for days that have been run already does nothing.
    """

    def __init__(self, epidemic: Any, run_until: Callable[[float], None]) -> None:
        self._epidemic, self._host, self._run_until = epidemic, epidemic.model, run_until
        self._has_events = hasattr(self._host, "_advance_time")
        self._steps = 0
        self._asked = 0.0  # the day that users' own calls add up to
        self._is_in_step = self._was_stepped_within = self._has_timetable = False
        self._follows_a_run = self._is_in_event = False
        self._step_ends = 0.0  # the day that a step which was cut short would have reached
        self.align()
        Hook(self._host, "_user_step", self._step)
        if self._has_events:
            Hook(self._host, "_advance_time", self._advance)

    @property
    def _host_time(self) -> float:
        return self._host.time if self._has_events else self._steps

    def align(self) -> None:
        """The host's present time stands for the epidemic's from now on."""
        self._origin = self._host_time, max(self._epidemic.now, self._step_ends)

    def drive(self, step_host: Callable[[], None], stop: float) -> None:
        """One step, or the rest of one, but not past `stop`. A step by hand goes on from there."""
        epidemic, before = self._epidemic, self._epidemic.now
        self.align()
        try:
            if not self._finish_step():
                whole = _rounded(before + epidemic.days_per_step)
                if self._host.running:
                    step_host()
                if epidemic.now == before:
                    self._run_until(whole)
                is_cut = epidemic.now == stop < whole
                self._step_ends = whole if is_cut and not self._has_timetable else 0.0
        finally:
            self.align()
            self._follows_a_run = True

    def _finish_step(self) -> bool:
        if is_due := self._epidemic.now < self._step_ends - _ROUNDING:
            self._run_until(self._step_ends)
        return is_due

    # By users' code

    def run_for(self, duration: float) -> None:
        if self._is_in_step:
            self.step(duration)
        else:
            self.run_until(_rounded(self._epidemic.now + duration))

    def step(self, duration: float) -> None:
        now = self._epidemic.now
        end = _rounded((now if self._follows_a_run else self._asked) + duration)
        if end < now - _ROUNDING:
            raise InputError(
                f"{type(self._host).__name__} steps its epidemic only now and then, which would"
                f" take it to day {end:.4g}. It keeps up by itself, and is on day {now:.4g}. Leave"
                " out epidemic.step(), and give the Epidemic days_per_step, or use run_until."
            )
        self._run_by_hand(max(end, now))

    def run_until(self, end: float) -> None:
        """The host steps as its time comes, unless it is the host that asks."""
        epidemic, now = self._epidemic, self._epidemic.now
        if end < now - _ROUNDING:
            raise InputError(f"run_until({end:g}) cannot go back: it is day {now:g}.")
        while epidemic.now < end - _ROUNDING and not (self._is_in_step or self._is_in_event):
            epidemic.step_with_host(end)
        self._run_by_hand(max(end, epidemic.now))
        if end > now + _ROUNDING:
            self.align()

    def _run_by_hand(self, end: float) -> None:
        self._run_until(end)
        self._asked, self._follows_a_run = self._epidemic.now, False
        self._was_stepped_within |= self._is_in_step

    # By the host

    def _keep_up(self) -> None:
        time, day = self._origin
        end = _rounded(day + (self._host_time - time) * self._epidemic.days_per_step)
        if end > self._epidemic.now + _ROUNDING:
            self._run_until(end)

    def _step(self, step: Callable[..., None], *arguments: Any, **keywords: Any) -> None:
        self._finish_step()
        self._steps += 1
        self._is_in_step, self._was_stepped_within, self._follows_a_run = True, False, False
        try:
            step(*arguments, **keywords)
        finally:
            self._is_in_step = False
        if self._was_stepped_within:
            self.align()
        else:
            self._keep_up()

    def _advance(self, advance: Callable[[float], None], until: float) -> None:
        """In a host with events of its own, steps are events too, and act at their own time."""
        self._follows_a_run = False
        while (event := self._next_event()) is not None and event.time <= until:
            is_own = event is not self._host._default_schedule._current_event
            self._has_timetable |= is_own or len(self._host._event_list) > 1
            if self._has_timetable:
                self._host.time = float(event.time)
                self._keep_up()
            self._is_in_event = True
            try:
                advance(event.time)
            finally:
                self._is_in_event = False
        advance(until)
        if self._has_timetable:
            self._keep_up()

    def _next_event(self) -> Any:
        events = self._host._event_list
        try:
            event = events.pop_event()
        except IndexError:
            return None
        events.add_event(event)
        return event


def _rounded(day: float) -> float:
    return round(day) if abs(day - round(day)) < _ROUNDING else day
