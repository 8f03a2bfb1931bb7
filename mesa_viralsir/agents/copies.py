"""Exact copies of a model, or a refusal where its functions would go on acting on the original.

Python does not copy functions, and a function does not say what it has captured. Looking into its
closure is the only way to keep a fork from changing the model that it came from.
"""

from __future__ import annotations

import copy
import copyreg
import functools
import inspect
import itertools
import pickle
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import mesa

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note

MESA_IDS: Any = getattr(mesa.Agent, "_ids", None)
_OWN_WAYS = ("__deepcopy__", "__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")


def give_new_luck(model: Any, seed: int) -> None:
    """From now on, to its people and to the generators of each Mesa model that it is part of."""
    model.simulation.reseed(seed)
    for key, one in enumerate(model.models(), model.simulation.people.seed_key):
        one.random.seed(key)
        one.rng.bit_generator.state = type(one.rng.bit_generator)(key).state


def copy_of(epidemic: Any) -> Any:
    """A deep copy, with what Mesa keeps outside a model or holds weakly."""
    # Mesa's observers are weak references, which it cannot copy before 3.5.4. They are set below.
    memo: dict[int, Any] = {
        id(observer): observer
        for model in epidemic.models()
        for observers in getattr(model, "subscribers", {}).values()
        for observer in observers
    }
    try:
        twin = _copy_agent_by_agent(epidemic, memo)
    except (RecursionError, TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"This model cannot be forked, as Python cannot copy a part of it: {error}. For other"
            " futures, make it again with the same seed, and change it on the day."
        ) from error
    for old, new in zip(epidemic.models(), twin.models(), strict=True):
        if MESA_IDS and old in MESA_IDS:  # Mesa 3.3 would number the copy's agents from 1 again
            following = next(MESA_IDS[old])
            MESA_IDS[old], MESA_IDS[new] = (itertools.count(following) for _ in range(2))
        for signal, observers in getattr(old, "subscribers", {}).items():
            new.subscribers[signal] = [*filter(None, (_of_the_copy(o, memo) for o in observers))]
    return twin


def _copy_agent_by_agent(epidemic: Any, memo: dict[int, Any]) -> Any:
    """Following a host's agents from each to its neighbours would overflow Python's stack."""
    agents = [one for host in epidemic.models()[1:] for one in host.agents if _is_plain(type(one))]
    memo |= {id(agent): object.__new__(type(agent)) for agent in agents}
    twin = copy.deepcopy(epidemic, memo)
    for agent in agents:
        vars(memo[id(agent)]).update(copy.deepcopy(vars(agent), memo))
    return twin


def _is_plain(agent_class: type) -> bool:
    """Whether a copy of its attributes is a copy of it."""
    names = (*_OWN_WAYS, "__hash__", "__slots__")
    return not any(vars(base).get(name) for base in agent_class.__mro__[:-1] for name in names)


def _of_the_copy(observer: Any, memo: dict[int, Any]) -> Any:
    """None unless it is a method of something that was copied: others watch the original alone."""
    handler = observer()
    if inspect.ismethod(handler) and id(handler.__self__) in memo:
        return weakref.WeakMethod(getattr(memo[id(handler.__self__)], handler.__name__))
    if handler is not None:
        note(
            f"The observer {function_name(handler)!r} goes on watching the original, and does not"
            " hear the copy. Have it observe that too, or make it a method of the model."
        )
    return None


class CopyWatch:
    """As part of a model, it hears of any `copy.deepcopy`, and refuses one that is not exact."""

    def __init__(self, epidemic: Any) -> None:
        self._epidemic = epidemic

    def __deepcopy__(self, memo: dict[int, Any]) -> CopyWatch:
        """A copy has its own methods, but for those in the scenario, which all copies share."""
        epidemic, scenario = self._epidemic, self._epidemic.roster.record.scenario
        shared = [*functions_in(scenario.behaviours), *functions_in(scenario.structure.layers)]
        own = {id(one): getattr(one, "func", one) for one in epidemic.own_functions()}
        for function in [one for one in own.values() if not inspect.ismethod(one)] + shared:
            for name, value in captured_by(function):
                if _belongs_to(epidemic.models(), value, inspect.isbuiltin(function)):
                    raise InputError(
                        f"The function {function_name(function)!r} refers to {name!r} of this"
                        " model, so in a copy it would act on the original. Reach that through an"
                        " argument, as in model.at(10, function, model) or agent.model."
                    )
        return CopyWatch(copy.deepcopy(epidemic, memo))


def _belongs_to(models: list[Any], value: object, is_changed: bool) -> bool:
    """Of a model's attributes, only spaces count, and those that the function is sure to change."""
    owner = getattr(value, "__dict__", {}).get("model")
    is_a_space = type(value).__module__.startswith(("mesa.", "mesa_geo.", "networkx."))
    parts = [part for model in models for part in vars(model).values() if is_a_space or is_changed]
    return any(one is value for one in (*models, *parts)) or any(one is owner for one in models)


def function_name(function: Any) -> str:
    return getattr(getattr(function, "func", function), "__name__", repr(function))


def captured_by(function: Any) -> Iterator[tuple[str, Any]]:
    """What it refers to besides its arguments."""
    function = function.func if isinstance(function, functools.partial) else function
    if inspect.isfunction(function):
        found = inspect.getclosurevars(function)
        yield from {**found.globals, **found.nonlocals}.items()
    elif inspect.ismethod(function):
        yield "self", function.__self__
    elif inspect.isbuiltin(function):  # such as a list's append, which is never copied
        yield f"a {type(function.__self__).__name__}", function.__self__


def functions_in(value: Any, depth: int = 4) -> Iterator[Callable[..., Any]]:
    """Those in the fields of declarations and layers."""
    if inspect.isroutine(value) or isinstance(value, functools.partial):
        yield value
    elif depth and isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from functions_in(part, depth - 1)
    elif depth and type(value).__module__.startswith("mesa_viralsir.model"):
        yield from functions_in(getattr(value, "__dict__", {}), depth)


# Mesa copies a grid's cell before noting that it has, so a cell that is reached again through its
# own agents is copied twice, and each copy gets a class without the property layers.


def mend_cells(holders: Iterable[Any], agents: Iterable[Any]) -> None:
    """Take over the copying of any grid that one of `holders` has, or that `agents` stand on."""
    parts = (part for holder in holders for part in vars(holder).values())
    classes = {getattr(part, "__dict__", {}).get("cell_klass") for part in parts}
    classes |= {type(getattr(agent, "cell", None)) for agent in itertools.islice(agents, 100)}
    for cell_class in classes:
        if cell_class in copyreg.dispatch_table and hasattr(cell_class, "_mesa_properties"):
            copyreg.pickle(cell_class, functools.partial(_reduce_cell, _CellClass(cell_class)))


class _CellClass:
    """Each grid has a class of its own for its cells. This makes one new class for each copy."""

    def __init__(self, cell_class: Any) -> None:
        self.cell_class = cell_class

    def __reduce__(self) -> tuple[Any, ...]:
        return _new_cell_class, (self.cell_class.__bases__[0], "__slots__" in vars(self.cell_class))


def _new_cell_class(parent: type, has_slots: bool) -> _CellClass:
    fields: dict[str, Any] = {"_mesa_properties": set()} | ({"__slots__": ()} if has_slots else {})
    made = _CellClass(type("GridCell", (parent,), fields))
    copyreg.pickle(made.cell_class, functools.partial(_reduce_cell, made))
    return made


def _reduce_cell(maker: _CellClass, cell: Any) -> tuple[Any, ...]:
    """Its grid may join it to its neighbours before the rest of its state has been copied."""
    attributes, slots = cell.__getstate__()
    state = {**(attributes or {}), **slots}
    for derived in ("__dict__", "neighborhood"):
        state.pop(derived, None)
    first = {name: state.pop(name) for name in ("coordinate", "connections")}
    return _new_cell, (maker, first), (None, state)


def _new_cell(maker: _CellClass, first: dict[str, Any]) -> Any:
    cell = object.__new__(maker.cell_class)
    for name, value in first.items():
        setattr(cell, name, value)
    return cell
