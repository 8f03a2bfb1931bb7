"""Compiling a loop, and keeping it in numba's cache.

numba keys its cache on the one file that holds a function, so a loop whose helpers live elsewhere
would outlive an upgrade of them. Here the cached name includes a digest of its whole package.

numba also trusts whatever it finds there, and may run a damaged file as machine code. Each file
therefore gets a checksum at its end, where numba does not read.
"""

from __future__ import annotations

import contextlib
import contextvars
import dataclasses
import functools
import hashlib
import importlib.util
import inspect
import os
import threading
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mesa_viralsir.inputs.errors import InputError

_tell = contextvars.ContextVar[Callable[[], object]]("tell", default=lambda: None)
_lock = threading.RLock()
_DIGEST_BYTES = hashlib.sha256().digest_size


def has_numba() -> bool:
    """Whether it is installed. This does not load it, which is slow and may fail."""
    return importlib.util.find_spec("numba") is not None


def numba_works() -> bool:
    return _import_failure() is None


def check_numba(user: str, way_on: str) -> None:
    """Refuse for `user`, which would take hundreds of times as long in plain Python."""
    if failure := _import_failure():
        raise InputError(
            f"{user} needs numba, which cannot be imported: {failure.rstrip('.')}. To mend that,"
            f" run: pip install --upgrade numba. {way_on}"
        )


@functools.cache
def _import_failure() -> str | None:
    try:
        importlib.import_module("numba")
    except Exception as error:  # a numpy or an LLVM that does not suit it raises errors of any kind
        return str(error) or repr(error)
    return None


@contextlib.contextmanager
def on_compiling(tell: Callable[[], object]) -> Iterator[None]:
    """Within it, `tell` is called before any wait for the compiler."""
    token = _tell.set(tell)
    try:
        yield
    finally:
        _tell.reset(token)


@dataclasses.dataclass
class Loop:
    """A function and the plain helpers that it calls, compiled as one for `example()`'s types.

    Where an example is a dataclass, the machine code takes the `pointer` of its `Memory`.
    """

    function: Callable[..., Any]
    example: Callable[[], tuple[Any, ...]]
    allocates: bool
    checks_bounds: bool = False  # so that an index out of range raises IndexError
    machine_code: Callable[..., Any] | None = dataclasses.field(default=None, init=False)

    @property
    def source(self) -> Path:
        return Path(inspect.getfile(self.function))

    @functools.cached_property
    def name(self) -> str:
        """Changes with any file of the loop's package, and with any constant that it imports."""
        folders = (Path(__file__).parent, self.source.parent)
        files = [file for folder in folders for file in sorted(folder.glob("*.py"))]
        named = (value for one in _with_helpers(self.function) for value in _globals_of(one))
        constants = repr([value for value in named if isinstance(value, int | float)])
        content = b"".join([*(file.read_bytes() for file in files), constants.encode()])
        digest = hashlib.sha256(content).hexdigest()[:12]
        return f"{self.function.__name__}_{digest}{'_checked' if self.checks_bounds else ''}"

    def may_be_cached(self) -> bool:
        """This does not load numba."""
        chosen = os.environ.get("NUMBA_CACHE_DIR")
        usual = Path(chosen) if chosen else self.source.with_name("__pycache__")
        folders = usual.glob(f"{self.source.parent.name}_*") if chosen else [usual]
        # Where it cannot write, numba takes a folder of the user's, and only numba knows which.
        return any(map(self._files, folders)) or (usual.exists() and not os.access(usual, os.W_OK))

    def _files(self, folder: Path) -> list[Path]:
        return [*folder.glob(f"*.{self.name}-*.nb[ic]")]

    def load(self, compile: bool = True) -> Callable[..., Any] | None:
        """The machine code, from the cache; or else, if `compile`, from the compiler.

        There is none if numba cannot be imported, or is switched off, as with NUMBA_DISABLE_JIT.
        """
        if not numba_works():
            return None
        import numba

        with _lock:
            if self.machine_code is None and not numba.config.DISABLE_JIT:
                with contextlib.suppress(_NotCached):
                    self.machine_code = self._load(compile)
        return self.machine_code

    def _load(self, compile: bool) -> Callable[..., Any]:
        jitted = self._jitted()
        try:
            jitted.enable_caching()
        except RuntimeError:  # there is nowhere to keep a cache
            return self._entry_point(jitted, compile)
        folder = Path(jitted.stats.cache_path)
        try:
            # An index is no use without its machine code, so all go if one is damaged.
            if not all(map(_is_sealed, files := self._files(folder))):
                for file in files:
                    file.unlink(missing_ok=True)
            entry_point = self._entry_point(jitted, compile)
            for file in self._files(folder) if jitted.stats.cache_misses else ():
                if not _is_sealed(file):
                    with file.open("ab") as end:
                        end.write(hashlib.sha256(file.read_bytes()).digest())
        except OSError:  # the cache cannot be read or written after all, as on a full disk
            return self._entry_point(jitted if jitted.signatures else self._jitted(), compile)
        return entry_point

    def _entry_point(self, jitted: Any, compile: bool) -> Callable[..., Any]:
        """Calling it skips numba's look-up of types, which costs more than a short call."""
        import numba
        from numba.core import event

        from mesa_viralsir.engines.compiler.intrinsics import StateType

        class Miss(event.Listener):
            def on_start(self, started: event.Event) -> None:
                if started.data["dispatcher"] is jitted:
                    if not compile:
                        raise _NotCached
                    _tell.get()()

            def on_end(self, ended: event.Event) -> None:
                pass

        signature = tuple(
            StateType(one) if dataclasses.is_dataclass(one) else numba.typeof(one)
            for one in self.example()
        )
        with event.install_listener("numba:compile", Miss()):
            return jitted.compile(signature)

    def _jitted(self) -> Any:
        """numba gets copies of the functions, which call each other, so the plain ones stay."""
        import numba

        from mesa_viralsir.engines.compiler import intrinsics

        scopes: dict[int, dict[str, Any]] = {}
        jitted: dict[Any, Any] = {}
        for function in _with_helpers(self.function):
            if hasattr(function, "is_intrinsic") and not self.checks_bounds:
                jitted[function] = getattr(intrinsics, function.__name__)
                continue
            scope = scopes.setdefault(id(function.__globals__), dict(function.__globals__))
            copy = types.FunctionType(_code(function), scope, function.__name__)
            if function is self.function:
                copy.__qualname__ = self.name
            jitted[function] = numba.njit(**self._options(function))(copy)
        for scope in scopes.values():
            plain = {n: v for n, v in scope.items() if isinstance(v, types.FunctionType)}
            scope.update({name: jitted[value] for name, value in plain.items() if value in jitted})
        return jitted[self.function]

    def _options(self, function: Callable[..., Any]) -> dict[str, Any]:
        from numba.core.cpu import CPUTargetOptions

        is_outermost = function is self.function
        chosen = {"error_model": "numpy", "boundscheck": self.checks_bounds}
        chosen["no_cfunc_wrapper"] = True
        # Counting references to arrays would cost more than the jumps themselves. The switch is
        # not in numba's manual, so without it the loop is only slower.
        if hasattr(CPUTargetOptions, "_nrt") and not (is_outermost and self.allocates):
            chosen["_nrt"] = False
        if is_outermost:
            return chosen | {"nogil": True}
        chosen |= {"no_cpython_wrapper": True, "forceinline": not self.checks_bounds}
        return chosen | getattr(function, "numba_options", {})


def _is_sealed(file: Path) -> bool:
    content = file.read_bytes()
    return hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]


def _with_helpers(function: Callable[..., Any]) -> list[Any]:
    found: list[Any] = [function]
    for caller in found:
        named = _globals_of(caller)
        found += [f for f in named if isinstance(f, types.FunctionType) and f not in found]
    return found


def _globals_of(function: Any) -> list[Any]:
    return [function.__globals__.get(name) for name in _code(function).co_names]


def _code(function: Any) -> types.CodeType:
    return getattr(function, "numba_code", function.__code__)


class _NotCached(BaseException):
    """Not an Exception, which numba would wrap."""
