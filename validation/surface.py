"""What programs can rely on: public names, their arguments, and the command line's flags."""

from __future__ import annotations

import argparse
import importlib
import inspect
from collections.abc import Iterator
from typing import Any

MODULES: tuple[str, ...] = (
    "mesa_viralsir",
    "mesa_viralsir.behaviours",
    "mesa_viralsir.dashboard",
    "macro",
)
MODULES += ("mesa_viralsir.lessons",)
Surface = dict[str, dict[str, Any]]


def surface() -> Surface:
    """Each name that can be reached, and for a callable how it can be called."""
    found: Surface = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _arguments(value)
            if inspect.isclass(value):
                found |= _members(f"{module.__name__}.{name}", value)
    for name, instance in _instances():
        found = _members(name, instance) | found
    return found | dict(_flags())


def breaks(promised: Surface, now: Surface) -> list[str]:
    """In words, each way in which a program written for `promised` could fail `now`."""
    found = []
    for name, was in promised.items():
        if name not in now:
            found.append(f"{name} is missing")
        elif was and not now[name]:
            found.append(f"{name} can no longer be called")
        elif was:
            found += [f"{name}: {change}" for change in _changes(was, now[name])]
    return found


def _changes(was: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    if now["positional"][: len(was["positional"])] != was["positional"]:
        yield f"its arguments no longer begin with {was['positional']}"
    yield from (f"{name} is missing" for name in was["keywords"] if name not in now["keywords"])
    yield from (
        f"{name} is now required" for name in now["required"] if name not in was["required"]
    )
    for name, default in was["defaults"].items():
        if name in now["keywords"] and now["defaults"].get(name) != default:
            yield f"the default of {name} is no longer {default!r}"


def _arguments(value: Any) -> dict[str, Any]:
    try:
        signature = inspect.signature(value)
    except (TypeError, ValueError):
        return {}
    declared = [p for p in signature.parameters.values() if p.name != "self"]
    single = [p for p in declared if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [
            p.name if p in single else "*" for p in declared if p.kind <= p.VAR_POSITIONAL
        ],
        "keywords": [p.name for p in single if p.kind != p.POSITIONAL_ONLY]
        + ["**"] * any(p.kind == p.VAR_KEYWORD for p in declared),
        "required": [p.name for p in single if p.default is p.empty],
        "defaults": {
            p.name: p.default for p in single if isinstance(p.default, bool | int | float | str)
        },
    }


def _members(name: str, owner: Any) -> Surface:
    """Ours alone: what a class inherits from Mesa or a widget library is theirs to keep."""
    cls = owner if inspect.isclass(owner) else type(owner)
    ours = [base for base in cls.__mro__ if base.__module__.startswith(("mesa_viralsir", "macro"))]
    names = {member for base in ours for member in vars(base)}
    if owner is not cls:
        names |= set(getattr(owner, "__dict__", ()))
    return {
        f"{name}.{member}": _arguments(value) if inspect.isroutine(value) else {}
        for member in sorted(names)
        if not member.startswith("_")
        for value in [getattr(cls, member, None)]
    }


def _instances() -> Iterator[tuple[str, Any]]:
    """One of each class whose attributes are set as it is made."""
    import mesa

    import macro
    import mesa_viralsir as library

    scenario = library.Scenario(population=30, days=2, seed=1)
    result, host = library.run(scenario), mesa.Model()
    mesa.Agent(host)
    for instance in (
        scenario,
        result,
        result.model,
        result.model.rules,
        result.tree,
        library.ensemble(scenario, replicates=2),
        library.sweep(scenario, vary={"r0": [2]}),
        library.twins(scenario, scenario.replace(r0=2)),
        library.Epidemic(host, infected=1),
        library.check_limit(scenario, replicates=2),
    ):
        yield f"mesa_viralsir.{type(instance).__name__}", instance
    yield "mesa_viralsir.Person.history", result.model.person(1).history
    yield "macro.solve_closure()", macro.solve_closure(macro.Parameters(), days=1)
    yield "macro.centre_manifold()", macro.centre_manifold(macro.Parameters())


def _flags() -> Iterator[tuple[str, dict[str, Any]]]:
    from mesa_viralsir.cli.arguments import build_parser

    def walk(command: str, parser: argparse.ArgumentParser) -> Iterator[tuple[str, dict[str, Any]]]:
        actions = parser._actions
        yield (
            command,
            {
                "positional": [a.dest for a in actions if not a.option_strings and not a.choices],
                "keywords": [flag for action in actions for flag in action.option_strings],
                "required": [action.dest for action in actions if action.required],
                "defaults": {},
            },
        )
        for action in actions:
            if isinstance(action.choices, dict):
                for name, subcommand in action.choices.items():
                    yield from walk(f"{command} {name}", subcommand)

    return walk("viralsir", build_parser()[0])
