"""Showing how far long work has got."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from mesa_viralsir.engines.compiler.loops import on_compiling
from mesa_viralsir.engines.table_runs import Progress

COMPILING = "Compiling the engine, which happens once and takes under a minute."


@contextmanager
def progress_bar(total: int | None, unit: str, shown: bool) -> Iterator[Progress]:
    """A function to tell how much is done. The bar appears only if the work takes a while."""
    pause = 0.2 if shown and sys.stderr.isatty() else 3  # so that a log is not flooded
    with (
        on_compiling(lambda: shown and print(COMPILING, file=sys.stderr)),
        tqdm(total=total, unit=unit, delay=1.5, mininterval=pause, disable=not shown) as bar,
    ):
        yield lambda done: bar.update(done - bar.n)
