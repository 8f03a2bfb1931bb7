"""Contacts that only an `Epidemic` takes, since they depend on where its host's agents are."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.settings import Setting

_USUAL = Setting("", minimum=0.01)


@dataclasses.dataclass(frozen=True)
class Crowd:
    """Contacts that grow with the crowd: twice as many people near, twice as many contacts.

    Args:
        contacts: A function from an agent to those near it. None is everyone.
        usual: Among so many others, a case has `contact_rate` contacts a day.

    >>> cellmates = Crowd(lambda agent: agent.cell.agents, usual=3)
    """

    contacts: Callable[[Any], Any] | None
    usual: float

    def __post_init__(self) -> None:
        if self.contacts is not None and not callable(self.contacts):
            raise InputError(
                f"A Crowd takes a function of an agent, or None, not {shown(self.contacts)}."
            )
        object.__setattr__(self, "usual", _USUAL.read("usual", self.usual, "Crowd"))


@dataclasses.dataclass(frozen=True)
class Places:
    """Kinds of place, in one of which each agent is at a time. Each is a layer of contacts.

    A case has `contact_rate` contacts a day wherever they are, with those who are there too.

    Args:
        contacts: For each place's name, whom an agent can meet there: a function of the agent, or
            None for everyone who is there. It may be in a `Crowd`, and in a `Layer` with `times`.
        at: The attribute, or a function of an agent, that gives the name of the place where it is.
            An agent whose place is None meets nobody.

    >>> town = Places({"home": lambda one: one.household, "shop": Crowd(None, 20)}, at="place")
    """

    contacts: Mapping[str, Any]
    at: str | Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not isinstance(self.contacts, Mapping):
            raise InputError(f"Places takes a dict from their names, not {shown(self.contacts)}.")
        if not (isinstance(self.at, str) or callable(self.at)):
            raise InputError(f"at is an attribute or a function of an agent, not {shown(self.at)}.")
