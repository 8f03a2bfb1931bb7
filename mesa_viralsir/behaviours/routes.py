"""What the behaviours that act on transmission share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from mesa_viralsir.model import Behaviour, InputError, Rules, Scale, TimedBehaviour

Routes = str | Sequence[str] | None


@dataclass
class OnRoutes(Behaviour):
    """A behaviour that acts on some rules of infection."""

    routes: Any = field(
        default=None,
        kw_only=True,
        metadata={"help": "The rules of infection that it acts on. By default all by contact."},
    )


def days_of(behaviour: TimedBehaviour) -> dict[str, Any]:
    """Its window, as the keywords of a declaration."""
    return {"start": behaviour.start, "end": behaviour.end}


def on_routes(given: Routes, rules: Rules, declare: Callable[[list[str]], object]) -> None:
    """Call `declare` with the rules that are `given`, or else with every route of infection."""
    names = [given] if isinstance(given, str) else given
    if names is not None and not (
        isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    ):
        raise InputError("routes is a list of rules' names, such as ['infection'].")

    def with_all_declared(rules: Rules) -> None:
        declare(rules.routes if names is None else list(dict.fromkeys(names)))

    # Twice, since another behaviour may itself add a route afterwards.
    rules.afterwards(lambda rules: rules.afterwards(with_all_declared))


def scale_routes(given: Routes, rules: Rules, by: Any, **limits: Any) -> None:
    on_routes(given, rules, lambda routes: rules.add(*(Scale(r, by, **limits) for r in routes)))


def scale_by_infector(given: Routes, rules: Rules, by: Any, **limits: Any) -> None:
    """A density counts people, and so has no one infector to read."""

    def check(routes: list[str]) -> None:
        if jumps := [one for one in routes if one in rules.routes and one not in rules.contacts]:
            contacts = [name for name in routes if name not in jumps]
            raise InputError(
                f"it reads the infector, and the rule {jumps[0]!r} has none. Write that rule as a"
                f" Contact, or leave it out with routes={contacts!r}."
            )

    on_routes(given, rules, check)
    scale_routes(given, rules, by, **limits)
