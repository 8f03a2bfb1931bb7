"""Hearing what a host does, without a change to its class.

Mesa has no signal for a step or an event, and before 3.5 none for an agent who comes or goes. So a
hook stands on the one model, in front of the method that does each.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any


class Hook:
    """Calls `handler` in place of the method `name`, with that method and then its arguments."""

    def __init__(self, model: Any, name: str, handler: Callable[..., None]) -> None:
        self._model, self._name, self._handler = model, name, handler
        self.earlier = vars(model).get(name)
        setattr(model, name, self)

    def __call__(self, *arguments: Any, **keywords: Any) -> None:
        own = self.earlier or functools.partial(getattr(type(self._model), self._name), self._model)
        self._handler(own, *arguments, **keywords)


def epidemics_in(model: Any) -> int:
    count, hook = 0, vars(model).get("register_agent")
    while isinstance(hook, Hook):
        count, hook = count + 1, hook.earlier
    return count
