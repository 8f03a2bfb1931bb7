"""How quickly the command answers, against importing the libraries that it is built on."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from mesa_viralsir.cli.arguments import build_parser
from validation.benchmarks.timing import Row

ROUNDS = 7


def start_up_rows() -> Iterator[Row]:
    command = ["-m", "mesa_viralsir"]
    helps = {f"{name} --help": [*command, name, "--help"] for name in build_parser()[1]}
    sides = helps | {
        "mesa": ["-c", "import mesa"],
        "help": [*command, "--help"],
        "mistake": [*command, "run", "--populaton", "100"],
        "pyplot": ["-c", "import mesa, matplotlib.pyplot"],
        "run": [*command, "run", "--seed", "1", "--overwrite"],
    }
    with tempfile.TemporaryDirectory() as folder:
        _cpu_seconds(sides["run"], folder, compiling="always")  # fills the caches
        # The sides alternate, so that a busy moment slows all alike.
        rounds = [
            {name: _cpu_seconds(words, folder) for name, words in sides.items()}
            for _ in range(ROUNDS)
        ]
    seconds = {name: statistics.median(one[name] for one in rounds) for name in sides}
    slowest = max(helps, key=seconds.__getitem__)
    for what, ours, theirs, most in (
        ("`viralsir --help`", "help", "mesa", 0.3),
        (f"The slowest subcommand's help (`{slowest}`)", slowest, "mesa", 0.3),
        ("A mistyped flag", "mistake", "mesa", 0.3),
        ("A warm `viralsir run`", "run", "pyplot", 2),
    ):
        detail = f"{seconds[ours]:.3g} s / {seconds[theirs]:.3g} s of CPU"
        ratio = seconds[ours] / seconds[theirs]
        yield Row(f"{what} / `{sides[theirs][1]}`", detail, ratio, at_most=most)


def _cpu_seconds(words: list[str], folder: str, compiling: str = "auto") -> float:
    environment = os.environ | {"VIRALSIR_COMPILE": compiling}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    before = os.times()
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, capture_output=True
    )
    after = os.times()
    if done.returncode != (2 if "--populaton" in words else 0):
        raise RuntimeError(f"{words} failed: {done.stderr.decode()}")
    return sum(after[2:4]) - sum(before[2:4])
