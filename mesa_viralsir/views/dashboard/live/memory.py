"""A class mostly looks at the same few scenarios, so all tabs share what has been computed."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any

from mesa_viralsir.scenarios.scenario import Scenario

REMEMBERED = 64
_remembered: OrderedDict[Any, Any] = OrderedDict()
_lock = threading.RLock()


def shared(what: Hashable, scenario: Scenario, base: Scenario, compute: Callable[[], Any]) -> Any:
    """`compute()`, unless `what` is known for the scenario, whatever its seed."""
    # A file names Python behaviours and edge lists without their contents, which `base` holds.
    key = (what, base, scenario.replace(seed=None).to_toml())
    with _lock:
        found = _remembered.get(key)
    if found is None or (isinstance(found, Future) and _lost(found)):
        found = compute()
    with _lock:
        _remembered[key] = found
        _remembered.move_to_end(key)
        while len(_remembered) > REMEMBERED:
            _remembered.popitem(last=False)
    return found


def _lost(future: Future[Any]) -> bool:
    return future.cancelled() or (future.done() and future.exception() is not None)
