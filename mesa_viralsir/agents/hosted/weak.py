"""Referring to what is the host's without keeping it alive.

Mesa's sets hold agents weakly, so one that has been removed goes on acting while anything holds it.
"""

from __future__ import annotations

import weakref
from typing import Any


class Weak:
    """A weak reference that can be copied and pickled. Call it for its object, or None."""

    def __init__(self, held: Any) -> None:
        self.__setstate__((held,))

    def __call__(self) -> Any:
        return self._reference and self._reference()

    def __getstate__(self) -> tuple[Any]:
        return (self(),)

    def __setstate__(self, state: tuple[Any]) -> None:
        self._reference = None if state[0] is None else weakref.ref(state[0])
