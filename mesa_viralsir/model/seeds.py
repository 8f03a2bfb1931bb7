"""Those who do not start as susceptible."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence

import numpy as np

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import check_settings, setting
from mesa_viralsir.model.declaration import Where, check_where, listed


@dataclasses.dataclass(frozen=True)
class Seeds:
    """People who start in a compartment other than S, as an item of `seeds=`.

    Args:
        count: How many, drawn at random.
        compartment: Where they start.
        load: Their load, from 0 to 1. By default v0 if they are infected, and otherwise 0.
        where: Draw them from people with these traits. An inherited trait is given to them.
        ids: The people themselves, in place of a count.

    >>> first_cases = [Seeds(ids=[17, 318]), Seeds(500, "R")]
    """

    count: int = setting(1, "People", whole=True, maximum=10**10)
    compartment: str = "I1"
    load: float | None = setting(None, "Load", maximum=1)
    _: dataclasses.KW_ONLY
    where: Where = None
    ids: Sequence[Hashable] | None = None

    def __post_init__(self) -> None:
        check_settings(self, owner="seeds")
        check_where("seeds: where", self.where)
        if self.ids is None:
            return
        given = self.ids.tolist() if hasattr(self.ids, "tolist") else listed(self.ids)
        ids = tuple(
            int(one) if isinstance(one, int | np.integer) else str(one).strip() for one in given
        )
        if self.count not in (1, len(ids)):
            raise InputError(f"seeds: count is {self.count:,}, but there are {len(ids):,} ids.")
        object.__setattr__(self, "ids", ids)
        object.__setattr__(self, "count", len(ids))
