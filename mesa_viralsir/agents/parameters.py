"""The parameters as attributes of a model, so that `model.contact_rate = 0` acts."""

from __future__ import annotations

from typing import Any

from macro.inputs import InputError
from macro.parameters import PARAMETERS
from mesa_viralsir.model.keywords import CHANGEABLE, R0S
from mesa_viralsir.model.notes import NoEffect, note
from mesa_viralsir.transitions.calibration import r0_of

NAMES = (*PARAMETERS, *R0S)


class ParameterAttributes:
    """Expects `parameters` and `set_parameters`, and `simulation` once the run has begun."""

    def check_parameter_attributes(self) -> None:
        """One that a subclass set before the run began would otherwise be ignored."""
        for name in vars(self).keys() & NAMES:
            if (value := vars(self).pop(name)) is not None and _differs(value, getattr(self, name)):
                raise InputError(
                    f"self.{name} = {value!r} comes before the model exists, which has"
                    f" {getattr(self, name)!r}. Pass it on, as in super().__init__({name}={name})."
                )


def _differs(value: Any, present: Any) -> bool:
    is_number = isinstance(value, int | float) and isinstance(present, float)
    return bool(abs(value - present) > 1e-9 * abs(present) if is_number else value != present)


def _attribute(name: str) -> property:
    def read(model: Any) -> Any:
        if "simulation" not in vars(model):
            if name not in vars(model):
                raise AttributeError(name)
            return vars(model)[name]
        if name in R0S:
            return r0_of(model.roster.record.scenario, model.parameters, name, model.now)
        return getattr(model.parameters, name)

    def write(model: Any, value: Any) -> None:
        if "simulation" not in vars(model):
            vars(model)[name] = value
        elif name not in CHANGEABLE and _differs(value, read(model)):
            raise InputError(
                f"{name} cannot change during a run. Give it as the model is made. These can:"
                f" {', '.join(CHANGEABLE)}."
            )
        elif _differs(value, read(model)):
            model.set_parameters(**{name: value})

    return property(read, write)


def _unread(name: str) -> property:
    """A subclass is free to have an attribute of this name, but it is not the scenario's."""

    def read(model: Any) -> Any:
        if name not in vars(model):
            raise AttributeError(f"The run's {name} is model.spec.{name}.")
        return vars(model)[name]

    def write(model: Any, value: Any) -> None:
        is_new = "simulation" in vars(model) and name not in vars(model)
        if is_new and isinstance(value, int) and 0 < value != getattr(model.spec, name):
            note(
                NoEffect(
                    f"Setting model.{name} changes nothing. Give {name}= as the model is made."
                )
            )
        vars(model)[name] = value

    return property(read, write)


for _name in ("days", "population"):
    setattr(ParameterAttributes, _name, _unread(_name))
for _name in NAMES:
    setattr(ParameterAttributes, _name, _attribute(_name))
