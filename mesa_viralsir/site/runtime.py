"""The runtime that a site carries: fetched once by npm and pip, and checked at every use."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import platformdirs

from mesa_viralsir.inputs.errors import InputError

PATIENCE = 900  # seconds for one client
_PIP = ("download", "--no-deps", "--only-binary=:all:", "--python-version=3.14", "--quiet")
_PIP += ("--platform=pyemscripten_2026_0_wasm32", "--dest=.")  # type: ignore[assignment]


class Pin(NamedTuple):
    """An archive from npm, or a wheel from PyPI."""

    name: str
    version: str
    sha256: str
    wheel_tag: str = ""

    @property
    def file(self) -> str:
        ending = f"-{self.wheel_tag}.whl" if self.wheel_tag else ".tgz"
        return f"{self.name}-{self.version}{ending}"


PYODIDE = Pin(
    "pyodide", "314.0.8", "9a52704e0ae5b07aaacb8e4fed9f1658e8024694a078695ea45ac79dee4cefcb"
)
EDITOR = Pin(
    "ace-builds", "1.45.2", "5260354a14533fa8e94572597b1ff53025b1bb0a9b2e25d50ecf2a01e57aa9e0"
)
_PURE = "py3-none-any"
WHEELS = (
    Pin(
        "numpy",
        "2.6.0",
        "25d2d483a1f15de63ea4a840f2ba0995bcf6e752a51394d67d3460632022a7fc",
        "cp314-cp314-pyemscripten_2026_0_wasm32",
    ),
    Pin("mesa", "3.5.4", "1c570ecc027c09f028beb6d92d2bcb2651d3d51ad97a6b7b2c6711a7d0c37251", _PURE),
    Pin(
        "networkx", "3.7", "e3fd2c13a7814cee3746340d8d7f8598a67f16a58bf47fb7f8793fab6efca1b0", _PURE
    ),
    Pin(
        "tomli_w",
        "1.2.0",
        "188306098d013b691fcadc011abd66727d3c414c571bb01b1a174ba8c983cf90",
        _PURE,
    ),
    Pin(
        "cloudpickle",
        "3.1.3",
        "1654f4f18e416447210a63c5c25a135d65a292156aa5fa519dfa4baf7726dddb",
        _PURE,
    ),
)
PINS = (PYODIDE, EDITOR, *WHEELS)


def cache_folder() -> Path:
    return Path(os.environ.get("VIRALSIR_CACHE") or platformdirs.user_cache_path("mesa-viralsir"))


def runtime_folder(given: str | None, say: Callable[[str], object]) -> Path:
    """A folder with all of `PINS`. One that is `given` is only checked: nothing is fetched."""
    folder = cache_folder() / "runtime" if given is None else Path(given)
    missing = [pin for pin in PINS if not _is_sound(folder, pin)]
    if missing and given is not None:
        raise InputError(
            f"{folder} lacks a sound copy of {', '.join(pin.file for pin in missing)}. Run this"
            f" command once without --runtime on a machine with a network, and copy its cache."
            f" Here that would be {cache_folder() / 'runtime'}."
        )
    if missing:
        commands = _commands(missing)
        names = ", ".join(f"{pin.name} {pin.version}" for pin in missing)
        say(f"Fetching the browser's runtime with npm and pip, once: {names}.")
        say(f"It is kept in {folder}, which --runtime takes on a machine with no network.")
        try:
            _fetch(missing, commands, folder)
        except OSError as error:
            raise InputError(
                f"Cannot keep the runtime in {folder}: {error.strerror or error}. Name another"
                " folder in the variable VIRALSIR_CACHE."
            ) from None
    return folder


def _is_sound(folder: Path, pin: Pin) -> bool:
    path = folder / pin.file
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == pin.sha256


def _commands(pins: list[Pin]) -> dict[str, list[str]]:
    commands = {}
    if archives := [f"{pin.name}@{pin.version}" for pin in pins if not pin.wheel_tag]:
        if (npm := shutil.which("npm")) is None:
            raise InputError(
                "The runtime is fetched with npm, which is not installed. It comes with Node.js."
                " Or give a folder that has the runtime, with --runtime."
            )
        commands["npm"] = [npm, "pack", "--ignore-scripts", "--no-update-notifier", *archives]
    if wheels := [f"{pin.name}=={pin.version}" for pin in pins if pin.wheel_tag]:
        commands["pip"] = [*_pip(), "--disable-pip-version-check", *_PIP, *wheels]
    return commands


def _pip() -> list[str]:
    """An environment that uv has made has none of its own, and any other will do."""
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-m", "pip"]
    if other := shutil.which("pip3") or shutil.which("pip"):
        return [other]
    raise InputError("The runtime is fetched with pip, which is not installed: uv pip install pip")


def _fetch(pins: list[Pin], commands: dict[str, list[str]], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        for client, command in commands.items():
            try:
                done = subprocess.run(command, cwd=scratch, capture_output=True, timeout=PATIENCE)
            except subprocess.TimeoutExpired:
                raise InputError(f"{client} has not fetched the runtime in time.") from None
            if done.returncode:
                said = done.stderr.decode(errors="replace").strip()[-600:]
                raise InputError(f"{client} could not fetch the runtime. It says:\n{said}")
        for pin in pins:
            if not _is_sound(Path(scratch), pin):
                raise InputError(
                    f"{pin.file} did not come with the pinned hash, so it is not used."
                )
            Path(scratch, pin.file).replace(folder / pin.file)
