"""This checkout against release 1.0, which is taken from git. Each has a process of its own."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from validation.benchmarks.timing import Row, Timed, take_turns, versus

RELEASED, ROOT, PACKAGES = "ac9808d", Path(__file__).parents[2], ("macro", "mesa_viralsir")
TIMED = """
import statistics, time
from mesa_viralsir import Jump, Scale, run
times = []
for seed in range(6):
    started = time.perf_counter()
    run(behaviours=[{rule}], seed=seed)
    times.append(time.perf_counter() - started)
print(statistics.median(times[1:]))
"""
RULES = {
    "on each contact": 'Scale("infection", lambda person: 1 - 0.1 * (person.unique_id % 2))',
    "on everyone, every fifth day": (
        'Jump("rests", "*", "R", frequency=0.2, probability=lambda person: person.viral_load / 99)'
    ),
}


def _python(source: Path, *words: str, **environment: str) -> str:
    environment = {**os.environ, "PYTHONPATH": str(source), **environment}
    options = {"env": environment, "cwd": source, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *words], check=True, **options).stdout  # type: ignore[call-overload]


def _first_run(source: Path, seed: int) -> None:
    """With nothing compiled yet."""
    words = ("-m", "mesa_viralsir", "run", "--seed", str(seed))
    _python(source, *words, NUMBA_CACHE_DIR=str(source / f"cache-{seed}"))


def release_rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        old, new = Path(folder, "old"), Path(folder, "new")
        archive = Path(folder, "old.tar")
        subprocess.run(["git", "archive", "-o", archive, RELEASED, *PACKAGES], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, old)
        for name in PACKAGES:
            shutil.copytree(ROOT / name, new / name, ignore=shutil.ignore_patterns("__pycache__"))
        for source in (old, new):
            _python(source, "-m", "compileall", "-q", ".")  # as pip does
        _python(new, "-c", TIMED.format(rule=""), VIRALSIR_COMPILE="always")
        for name, rule in RULES.items():
            ours, theirs = (float(_python(s, "-c", TIMED.format(rule=rule))) for s in (new, old))
            ratio = versus(Timed(ours, []), Timed(theirs, []))
            yield Row(f"10,000 with a function of `person` {name} / 1.0", *ratio, at_most=1)
        for cached in new.rglob("*.nb[ic]"):
            cached.unlink()
        sides = {
            "old": functools.partial(_first_run, old),
            "new": functools.partial(_first_run, new),
        }
        timed = take_turns(1, **sides)
        yield Row(
            "The first `viralsir run` after installing / 1.0", *versus(timed["new"], timed["old"])
        )
