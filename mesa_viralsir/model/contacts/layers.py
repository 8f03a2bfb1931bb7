"""What `contacts=` and `people=` may be given as.

Only an `Epidemic` takes `Crowd` and `Places`, since they depend on where its host's agents are.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from mesa_viralsir.inputs.errors import InputError, shown, unknown
from mesa_viralsir.inputs.settings import Setting, check_settings, setting
from mesa_viralsir.model.declaration import listed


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


def layers_of(layers: Collection[str], wanted: Any) -> list[str]:
    """Those named, or all."""
    for name in () if wanted is None else listed(wanted):
        if list(layers) == [""]:
            raise InputError(f"Unknown layer {shown(name)}: these contacts have no layers.")
        if not isinstance(name, str) or name not in layers:
            raise unknown("layer", name, layers)
    return [name for name in layers if wanted is None or name in listed(wanted)]


def layer_bits(layers: Collection[str], wanted: Any) -> int:
    """A bit for each of those named."""
    return sum(1 << list(layers).index(name) for name in layers_of(layers, wanted))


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
