"""One clock for Mesa and the epidemic, on every release of Mesa.

From 3.5 Mesa steps a model by an event of its own, and moves its time only from event to event.
Here Mesa's events become timers of the simulation, and its time is read from there.
"""

from __future__ import annotations

from typing import Any

import mesa

from mesa_viralsir.engines.individuals.timeline import AFTER_THE_ROW

_MESA_TIME = vars(mesa.Model).get("time")  # from 3.5, it tells Mesa's recorders of each change


class OneClock(mesa.Model):
    """Expects the attribute `simulation` to be set once it is made."""

    simulation: Any

    def join_clocks(self) -> None:
        """Undo Mesa's wrapping of `step`, which would count the time a second way."""
        del self.step
        self.steps = 0
        self.tell_time(0.0)
        if hasattr(self, "_event_list"):
            self._event_list: Any
            self._event_list.clear()  # of Mesa's own step, which is then never scheduled again
            self._event_list = _Events(self)

    def tell_time(self, time: float) -> None:
        """Mesa's recorders expect the time to change first, and file the state under the old."""
        if _MESA_TIME is not None:
            _MESA_TIME.__set__(self, time)

    if _MESA_TIME is not None or tuple(map(int, mesa.__version__.split(".")[:2])) >= (3, 4):

        @property
        def time(self) -> float:
            return self.simulation.now if hasattr(self, "simulation") else 0.0

        @time.setter
        def time(self, value: float) -> None:
            if hasattr(self, "simulation") and value != self.simulation.now:
                raise AttributeError("The model's time cannot be set. Use run_until.")


class _Events(getattr(getattr(mesa, "time", None), "EventList", object)):  # type: ignore[misc]
    """Mesa's list, which sets a timer for each event and remembers whose code scheduled it."""

    def __init__(self, model: OneClock) -> None:
        super().__init__()
        self._model = model

    def add_event(self, event: Any) -> None:
        timeline = self._model.simulation.timeline
        event.own = timeline.own
        super().add_event(event)
        timeline.add(float(event.time), AFTER_THE_ROW, self._run_first)

    def _run_first(self) -> None:
        simulation = self._model.simulation
        try:
            event = self.pop_event()
        except IndexError:  # it was cancelled
            return None
        if event.time > simulation.now:
            return super().add_event(event)
        return simulation.timeline.run_as(event.own, "Mesa's event", event.execute)
