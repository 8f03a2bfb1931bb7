"""Holding on to a host without changing it: hearing its methods, and keeping nothing alive."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from typing import Any


class Hook:
    """Calls `handler` in place of one model's method, with that method and then its arguments.

    Mesa has no signal for a step or an event, and before 3.5 none for an agent who comes or goes.
    """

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


class Weak:
    """A weak reference that can be copied and pickled. Call it for its object, or None.

    Mesa's sets hold agents weakly, so a removed one goes on acting while anything holds it.
    """

    def __init__(self, held: Any) -> None:
        self.__setstate__((held,))

    def __call__(self) -> Any:
        return self._reference and self._reference()

    def __getstate__(self) -> tuple[Any]:
        return (self(),)

    def __setstate__(self, state: tuple[Any]) -> None:
        self._reference = None if state[0] is None else weakref.ref(state[0])
