"""What `contacts=` and `people=` may be given as."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mesa_viralsir.inputs.errors import InputError, shown
from mesa_viralsir.inputs.settings import check_settings, setting


@dataclasses.dataclass(frozen=True)
class File:
    """A file of contacts or people, with what the reader cannot tell by itself.

    Args:
        source: Its path, or a DataFrame.
        columns: Which columns hold what, as `--columns` takes them.
        encoding: Such as "cp1250", where the guess is wrong.
        sheet: The sheet of a workbook, or the file in an archive.
        id: In a table of people, the column of ids.

    >>> conference = File("contacts.dat", columns="2,3")
    """

    source: Any
    _: dataclasses.KW_ONLY
    columns: Any = None
    encoding: str | None = None
    sheet: str | int | None = None
    id: str | int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.source, str | Path) and not hasattr(self.source, "columns"):
            raise InputError(f"A File is a path or a DataFrame, not {shown(self.source)}.")

    @property
    def options(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in ("columns", "encoding", "sheet", "id")}
        return {name: value for name, value in given.items() if value is not None}


@dataclasses.dataclass(frozen=True)
class Layer:
    """One setting in which people meet, as a value in `contacts={"home": …, "work": …}`.

    Args:
        contacts: Anything that `contacts=` takes alone. None is a well-mixed community.
        share: Of the mean person's `contact_rate`. Layers without one divide what is left equally.
            Together the shares make 1.
        times: Multiplies this layer's contacts, and leaves the other layers' as they are.

    >>> from mesa_viralsir import Households
    >>> contacts = {"home": Layer(Households([0.3, 0.4, 0.3]), share=0.6), "community": None}
    """

    contacts: Any = None
    share: float | None = setting(None, "Share of contacts", maximum=1)
    times: float = setting(1.0, "Times its contacts", maximum=1e5)

    def __post_init__(self) -> None:
        check_settings(self, owner="layer")


def in_proportion(sizes: Mapping[str, float], total: float) -> dict[str, float]:
    """`total`, divided as the sizes are, or equally if they are all 0."""
    whole = sum(sizes.values())
    return {
        name: total * (size / whole if whole else 1 / len(sizes)) for name, size in sizes.items()
    }


def with_shares(layers: Mapping[str, Layer], shares: Mapping[str, float]) -> dict[str, Layer]:
    """Some layers get these `shares`, and the others divide the rest as they did before."""
    others = {name: one.share or 0 for name, one in layers.items() if name not in shares}
    every = in_proportion(others, max(1 - sum(shares.values()), 0)) | dict(shares)
    return {name: dataclasses.replace(one, share=every[name]) for name, one in layers.items()}
