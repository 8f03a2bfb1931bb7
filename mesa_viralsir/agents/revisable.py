"""What a run needs of its scenario besides the data: a way to change it."""

from __future__ import annotations

import abc
from collections.abc import Mapping
from typing import Any, Self

from mesa_viralsir.transitions.setup import Setup, Standing


class Revisable(Setup, abc.ABC):
    """`Scenario` is one. It is not named here, since it runs agents itself to measure an R0."""

    @abc.abstractmethod
    def read_change(self, change: Mapping[str, Any]) -> dict[str, Any]: ...

    @abc.abstractmethod
    def changed(self, before: Standing, change: Mapping[str, Any]) -> Standing: ...

    @abc.abstractmethod
    def replace(self, **values: Any) -> Self: ...

    @abc.abstractmethod
    def seeded(self) -> Self: ...

    @abc.abstractmethod
    def that_cannot_repeat(self, reason: str) -> Self: ...

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Another, from the keywords of its constructor."""
        return cls(**keywords)
