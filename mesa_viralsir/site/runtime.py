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

PATIENCE = 900  # seconds for npm, pip or Node
_PLATFORM = "pyemscripten_2026_0_wasm32"


class Pin(NamedTuple):
    """An archive from npm, or a wheel from PyPI."""

    name: str
    version: str
    sha256: str

    @property
    def file(self) -> str:
        tag = f"cp314-cp314-{_PLATFORM}" if self.name == "numpy" else "py3-none-any"
        return f"{self.name}-{self.version}" + (f"-{tag}.whl" if self in WHEELS else ".tgz")

    def is_in(self, folder: Path) -> bool:
        path = folder / self.file
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


PYODIDE, EDITOR, *WHEELS = PINS = (
    Pin("pyodide", "314.0.8", "9a52704e0ae5b07aaacb8e4fed9f1658e8024694a078695ea45ac79dee4cefcb"),
    Pin("ace-builds", "1.45.2", "5260354a14533fa8e94572597b1ff53025b1bb0a9b2e25d50ecf2a01e57aa9e0"),
    Pin("numpy", "2.6.0", "25d2d483a1f15de63ea4a840f2ba0995bcf6e752a51394d67d3460632022a7fc"),
    Pin("mesa", "3.5.4", "1c570ecc027c09f028beb6d92d2bcb2651d3d51ad97a6b7b2c6711a7d0c37251"),
    Pin("networkx", "3.7", "e3fd2c13a7814cee3746340d8d7f8598a67f16a58bf47fb7f8793fab6efca1b0"),
    Pin("tomli_w", "1.2.0", "188306098d013b691fcadc011abd66727d3c414c571bb01b1a174ba8c983cf90"),
    Pin("cloudpickle", "3.1.3", "1654f4f18e416447210a63c5c25a135d65a292156aa5fa519dfa4baf7726dddb"),
)


def cache_folder() -> Path:
    return Path(os.environ.get("VIRALSIR_CACHE") or platformdirs.user_cache_path("mesa-viralsir"))


def runtime_folder(given: str | None, say: Callable[[str], object]) -> Path:
    """A folder with all of `PINS`. One that is `given` is only checked: nothing is fetched."""
    folder = cache_folder() / "runtime" if given is None else Path(given)
    missing = [pin for pin in PINS if not pin.is_in(folder)]
    if missing and given is not None:
        raise InputError(
            f"{folder} lacks a sound copy of {', '.join(pin.file for pin in missing)}. Run this"
            f" command once without --runtime on a machine with a network, and copy its cache."
            f" Here that would be {cache_folder() / 'runtime'}."
        )
    if missing:
        names = ", ".join(f"{pin.name} {pin.version}" for pin in missing)
        say(f"Fetching the browser's runtime with npm and pip, once: {names}.")
        say(f"It is kept in {folder}, which --runtime takes on a machine with no network.")
        try:
            _fetch(missing, folder)
        except OSError as error:
            raise InputError(
                f"Cannot keep the runtime in {folder}: {error.strerror or error}. Name another"
                " folder in the variable VIRALSIR_CACHE."
            ) from None
    return folder


def run_tool(command: list[str], folder: str, failure: str) -> None:
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        raise InputError(f"{failure} It has not finished in {PATIENCE // 60} minutes.") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()[-1000:]
        raise InputError(f"{failure} It says:\n{said}")


def _fetch(pins: list[Pin], folder: Path) -> None:
    commands = {}
    if archives := [f"{pin.name}@{pin.version}" for pin in pins if pin not in WHEELS]:
        npm = _program("npm", "It comes with Node.js")
        commands["npm"] = [npm, "pack", "--ignore-scripts", "--no-update-notifier", *archives]
    if wheels := [f"{pin.name}=={pin.version}" for pin in pins if pin in WHEELS]:
        pip = [sys.executable, "-m", "pip"]
        if not importlib.util.find_spec("pip"):  # uv leaves it out, and any other will do
            pip = [shutil.which("pip3") or _program("pip", "Run uv pip install pip")]
        options = ["--no-deps", "--only-binary=:all:", "--quiet", "--disable-pip-version-check"]
        target = ["--python-version=3.14", f"--platform={_PLATFORM}", "--dest=."]
        commands["pip"] = [*pip, "download", *options, *target, *wheels]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        for client, command in commands.items():
            run_tool(command, scratch, f"{client} could not fetch the runtime.")
        for pin in pins:
            if not pin.is_in(Path(scratch)):
                raise InputError(f"{pin.file} came without the pinned hash, so it is not used.")
            Path(scratch, pin.file).replace(folder / pin.file)


def _program(name: str, advice: str) -> str:
    if found := shutil.which(name):
        return found
    raise InputError(f"{name} is not installed. {advice}, or give the runtime with --runtime.")
