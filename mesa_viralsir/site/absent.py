"""Placeholders for the libraries that the page does not carry.

Mesa imports pandas and scipy as it loads, and so do our modules, though a run uses neither. A
placeholder can be imported and named. Calling anything of it is refused, so it computes nothing.

Mesa's imports are not ours to change, so this file, and no other, steps into the import system.
"""

from __future__ import annotations

import functools
import importlib
import importlib.abc
import importlib.machinery
import sys
import types
from typing import Any

from mesa_viralsir.inputs.errors import InputError

ABSENT = {"pandas", "scipy", "matplotlib", "tqdm", "joblib"}
ABSENT |= {"chardet", "python_calamine", "dateutil"}  # which read tables
# Mesa builds one for each grid, and only `find_nearest_cell` reads it.
_ONLY_BUILT = {"scipy.spatial.KDTree"}
# It would add a megabyte to the page. With no finding, an upload is Unicode or Western text.
_FINDS_NOTHING = {"chardet.detect_all"}


class NotInBrowser(InputError):
    """Something was asked of a library that the browser lacks."""


class _Name(type):
    """A class, so that annotations can name it and `isinstance` can say no."""

    def __getattr__(cls, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return _named(f"{cls.__name__}.{name}")

    def __getitem__(cls, parameters: Any) -> Any:
        return cls

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        if cls.__name__ in _ONLY_BUILT:
            return cls
        if cls.__name__ in _FINDS_NOTHING:
            return []
        raise NotInBrowser(
            f"This needs the library {cls.__name__.partition('.')[0]}, which this page does not"
            " carry. It works where mesa-viralsir is installed."
        )


@functools.cache
def _named(name: str) -> _Name:
    return _Name(name, (), {})


class _Placeholders(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name.partition(".")[0] not in ABSENT:
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=True)

    def exec_module(self, module: types.ModuleType) -> None:
        vars(module)["__getattr__"] = functools.partial(getattr, _named(module.__name__))


def install() -> None:
    sys.meta_path.insert(0, _Placeholders())


def import_with_networkx_put_off(name: str) -> None:
    """networkx is a quarter of the start, and few runs use it. It then loads on first use."""

    def find(attribute: str) -> Any:
        if attribute.startswith("__"):
            raise AttributeError(attribute)
        if sys.modules.get("networkx") is waiting:
            del sys.modules["networkx"]
        return getattr(importlib.import_module("networkx"), attribute)

    waiting = sys.modules["networkx"] = types.ModuleType("networkx")
    vars(waiting)["__getattr__"] = find
    importlib.import_module(name)
    if sys.modules.get("networkx") is waiting:
        del sys.modules["networkx"]
