"""Parameters and settings as attributes, so that `model.contact_rate = 0` acts."""

from __future__ import annotations

import copy
from typing import Any

from macro.parameters import PARAMETERS
from mesa_viralsir.files.scenarios.kinds import is_ready_made
from mesa_viralsir.files.scenarios.numbers import labels_of, numbers_of, settings_in
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.model.behaviour import ASSIGN
from mesa_viralsir.model.declaration import Declaration
from mesa_viralsir.model.keywords import CHANGEABLE, R0S
from mesa_viralsir.transitions.calibration import r0_of

NAMES = (*PARAMETERS, *R0S)
_SIZES = ("days", "population")  # a subclass may have these, but they are not the scenario's


class ParameterAttributes:
    """Expects `parameters` and `set_parameters`, and `simulation` once the run has begun."""

    def watch_assignments(self: Any) -> None:
        """From now on they act. One that a subclass made earlier would otherwise be ignored."""
        for name in vars(self).keys() & NAMES:
            if (value := vars(self).pop(name)) is not None and _differs(value, getattr(self, name)):
                raise InputError(
                    f"self.{name} = {value!r} comes before the model exists, which has"
                    f" {getattr(self, name)!r}. Pass it on, as in super().__init__({name}={name})."
                )
        for place, behaviour in enumerate(self.behaviours):
            if not isinstance(behaviour, Declaration):
                vars(behaviour)[ASSIGN] = _Assignments(self, place)


class _Assignments:
    """Those to one behaviour. A setting becomes a change, which the model's `spec` repeats."""

    def __init__(self, model: Any, place: int) -> None:
        self._model, self._place = model, place
        self._settings = {name for name, *_ in numbers_of(model.behaviours[place])}

    def __deepcopy__(self, memo: dict[int, Any]) -> _Assignments | None:
        """A behaviour that is copied without its model, as for another run, leaves this one."""
        if id(self._model) not in memo:
            return None
        twin = copy.copy(self)
        twin._model = memo[id(self._model)]
        return twin

    def __call__(self, name: str, value: Any) -> None:
        model = self._model
        behaviour, record = model.behaviours[self._place], model.roster.record
        if name in self._settings:
            if _differs(value, getattr(behaviour, name)):
                labels = (one for at, one in labels_of(model.behaviours) if at == self._place)
                model.set_parameters(**{f"{[*labels][-1]}.{name}": value})
            return
        # What a behaviour's own code assigns besides is its state, which `declare` must not read.
        if not record.is_own and hasattr(behaviour, name):
            if is_ready_made(behaviour):
                raise InputError(
                    f"{name} of {behaviour.kind!r} cannot be assigned during a run. These can be"
                    f" given to set_parameters: {', '.join(settings_in([behaviour])) or 'none'}."
                )
            record.touched(f"set {name} of {behaviour.kind!r}")
            model.simulation.redeclare()
        object.__setattr__(behaviour, name, value)


def _differs(value: Any, present: Any) -> bool:
    is_number = isinstance(value, int | float) and isinstance(present, float)
    return bool(abs(value - present) > 1e-9 * abs(present) if is_number else value != present)


def _attribute(name: str) -> property:
    def read(model: Any) -> Any:
        if name in vars(model):
            return vars(model)[name]
        if name in _SIZES or "simulation" not in vars(model):
            raise AttributeError(f"The run's {name} is in model.spec, once the model is made.")
        if name in R0S:
            record = model.roster.record
            return r0_of(record.scenario, record.standing._replace(day=model.now), name)
        return getattr(model.parameters, name)

    def write(model: Any, value: Any) -> None:
        is_own = name in vars(model) or "simulation" not in vars(model)
        if name in _SIZES and not is_own:
            is_own = not (isinstance(value, int) and 0 < value != getattr(model.spec, name))
        if is_own:
            vars(model)[name] = value
        elif name in _SIZES or _differs(value, read(model)):
            if name not in CHANGEABLE:
                raise InputError(
                    f"{name} cannot change during a run. Give {name}= as the model is made, or call"
                    f" an attribute of your own something else. These can: {', '.join(CHANGEABLE)}."
                )
            model.set_parameters(**{name: value})

    return property(read, write)


for _name in (*NAMES, *_SIZES):
    setattr(ParameterAttributes, _name, _attribute(_name))
