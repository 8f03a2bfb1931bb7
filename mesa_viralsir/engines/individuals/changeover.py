"""Calling the event loop: in plain Python at first, and as machine code once there is some.

Both give the same events, so a run can change over at any moment. Small runs never wait for the
compiler: another process fills numba's cache while they go on.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import threading
import time
from typing import Any

from mesa_viralsir.engines.compiler.loops import Loop, has_numba
from mesa_viralsir.engines.compiler.memory import Memory
from mesa_viralsir.engines.individuals.loop.events import advance
from mesa_viralsir.engines.individuals.loop.state import LoopState
from mesa_viralsir.inputs.errors import choose

LOOP = Loop(advance, lambda: (LoopState(),), allocates=False)
WORTH_A_WAIT = 100_000  # people, who take as long in plain Python as the compiler does
WORTH_LOADING, WORTH_COMPILING = 0.3, 40  # seconds spent in plain Python
PLAIN_BATCH, COMPILED_BATCH = 2_000, 200_000  # steps between looks at Ctrl-C


def compile_mode() -> str:
    """One of "auto", "always" and "never"."""
    wanted = os.environ.get("VIRALSIR_COMPILE") or "auto"
    mode = choose("value of VIRALSIR_COMPILE", wanted, ("auto", "always", "never"))
    return mode if has_numba() else "never"


class Dispatcher(Memory[LoopState]):
    def __init__(self, arrays: LoopState) -> None:
        super().__init__(arrays)
        self.registers, self._may_compile = self.view.registers, compile_mode() != "never"

    def run(self, task: int) -> int:
        """Returns the loop's signal."""
        self.registers.task = task
        if LOOP.machine_code and self._may_compile:
            self.registers.batch = COMPILED_BATCH
            return LOOP.machine_code(self.pointer)
        self.registers.batch, started = PLAIN_BATCH, time.perf_counter()
        signal = advance(self.view)
        if self._may_compile:
            _changeover.spend(time.perf_counter() - started)
        return signal


class _Changeover:
    def __init__(self) -> None:
        self.may_start_helper, self._lock = True, threading.Lock()
        self._spent, self._has_looked = 0.0, False
        self._helper: subprocess.Popen[bytes] | None = None

    def spend(self, seconds: float) -> None:
        self._spent += seconds
        if self._spent > WORTH_LOADING and self._lock.acquire(blocking=False):
            try:
                self._consider()
            finally:
                self._lock.release()

    def hurry(self) -> None:
        self.spend(2 * WORTH_LOADING)
        if (helper := self._helper) is not None:
            helper.wait()
            self.spend(0)

    def _consider(self) -> None:
        if not self._has_looked:
            self._has_looked = True
            if not (LOOP.may_be_cached() and LOOP.load(compile=False)) and self.may_start_helper:
                self._start_helper()
        elif self._helper is not None and self._helper.poll() is not None:
            self._helper = None
            LOOP.load(compile=False)
        elif self._helper is None and self._spent > WORTH_COMPILING:  # no cache can be kept here
            LOOP.load()

    def _start_helper(self) -> None:
        # Imports ignore entries of sys.path that are not strings, and so must the helper.
        path = [str(entry) for entry in sys.path if isinstance(entry, str)]
        code = f"import sys; sys.path[:] = {path!a}; import {__name__} as m; m.fill_cache()"
        quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with contextlib.suppress(OSError):
            self._helper = subprocess.Popen([sys.executable, "-c", code], **quiet)


_changeover = _Changeover()


def fill_cache() -> None:
    """For a process of its own. Where several start at once, one compiles and the rest wait."""
    with LOOP.source.open("rb") as source:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            os.nice(10)
            fcntl.flock(source, fcntl.LOCK_EX)
        LOOP.load()


def start_no_helper() -> None:
    """For a worker, whose parent has seen to the compiling if it is worth it."""
    _changeover.may_start_helper = False


def compile_in_background() -> None:
    """For a server: have the machine code ready soon, while runs go on in plain Python."""
    if compile_mode() == "auto":
        threading.Thread(target=_changeover.hurry, daemon=True).start()


def load_if_cached() -> None:
    """For a long run: start on the machine code if it is in the cache, and never wait for it."""
    if compile_mode() == "auto":
        _changeover.spend(2 * WORTH_LOADING)


def expect_work(people: float) -> None:
    """Wait for the compiler now, if so many people are to be run that it pays."""
    mode = compile_mode()
    if mode == "always" or (mode == "auto" and people >= WORTH_A_WAIT):
        LOOP.load()
