"""The files that the browser's worker starts from.

Compiling Python would be most of the start, so what the start imports goes in as bytecode. Only
Pyodide can make that. It runs in Node for the purpose, which also tries the scenario.
"""

from __future__ import annotations

import contextlib
import gzip
import hashlib
import importlib.metadata
import io
import re
import shutil
import subprocess
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import macro
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.site.archive import (
    CONTENTS,
    PACKAGES,
    STDLIB,
    STDLIB_FOLDER,
    Files,
    packed,
    unpacked,
)
from mesa_viralsir.site.runtime import EDITOR, PYODIDE, WHEELS, cache_folder

BUILT = Path(__file__).parent / "built"
_PYODIDE_FILES = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "pyodide-lock.json", STDLIB)
_EDITOR_FILES = ("ace.js", "mode-python.js", "ext-searchbox.js")
_UNUSED = re.compile(
    r"/(tests|f2py|_examples|examples|visualization|include|web|__pycache__)/"
    r"|\.(pyi|pxd|a|h|md)$|_tests\.cpython|\.dist-info/|^mesa_viralsir/(site|views/dashboard)/built/"
)
PATIENCE = 600  # seconds for the trial


def from_archive(path: Path, names: Mapping[str, str]) -> Files:
    """The members of an npm archive that are the keys of `names`, under its values."""
    found = {}
    with tarfile.open(path) as archive:
        for member in archive:
            if (name := member.name.removeprefix("package/")) in names:
                found[names[name]] = archive.extractfile(member).read()  # type: ignore[union-attr]
    return found


def editor_files(runtime: Path) -> Files:
    names = {f"src-min-noconflict/{name}": name for name in _EDITOR_FILES}
    return from_archive(runtime / EDITOR.file, names | {"LICENSE": "LICENSE"})


def worker_files(runtime: Path, contents: bytes) -> Files:
    """Pyodide, the wheels, this package as it is installed, and the pickled `contents`."""
    packages: Files = {}
    for pin in WHEELS:
        with zipfile.ZipFile(runtime / pin.file) as wheel:
            packages |= {name: wheel.read(name) for name in wheel.namelist() if _is_used(name)}
    for folder in (Path(macro.__path__[0]), Path(__file__).parents[1]):
        for path in sorted(folder.rglob("*")):
            if path.is_file() and _is_used(name := path.relative_to(folder.parent).as_posix()):
                packages[name] = path.read_bytes()
    release = importlib.metadata.version("mesa-viralsir")
    metadata = f"Metadata-Version: 2.1\nName: mesa-viralsir\nVersion: {release}\n"
    packages[f"mesa_viralsir-{release}.dist-info/METADATA"] = metadata.encode()
    files = from_archive(runtime / PYODIDE.file, {name: name for name in _PYODIDE_FILES})
    return files | {PACKAGES + name: packages[name] for name in packages} | {CONTENTS: contents}


def _is_used(name: str) -> bool:
    return not name.endswith("/") and not _UNUSED.search(name)


def tried_and_compiled(files: Files) -> Files:
    """With bytecode in place of the modules that a start imports. Refuses what cannot start."""
    if (node := shutil.which("node")) is None:
        note(
            "Node.js is not installed, so the scenario was not tried on the browser's Python, and"
            " the page will take about three times as long to start."
        )
        return files
    with zipfile.ZipFile(io.BytesIO(files[STDLIB])) as stdlib:
        sources = files | {STDLIB_FOLDER + name: stdlib.read(name) for name in stdlib.namelist()}
    kept = _KeptBytecode(sources)
    bytecode = kept.read()
    fresh = _tried(node, _with_bytecode(sources, bytecode))
    if fresh:
        kept.write(bytecode := bytecode | fresh)
    return _with_bytecode(sources, bytecode)


def _tried(node: str, files: Files) -> Files:
    """Play a first day as the worker would. Gives bytecode for what had to be compiled."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in _PYODIDE_FILES:
            Path(scratch, name).write_bytes(files[name])
        Path(scratch, "files").write_bytes(packed(files))
        Path(scratch, "trial.mjs").write_bytes((BUILT / "trial.js").read_bytes())
        try:
            done = subprocess.run(
                [node, "trial.mjs"], cwd=scratch, capture_output=True, timeout=PATIENCE
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                "On the browser's Python, this scenario never gets to day 1."
            ) from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip()[-1000:]
            raise InputError(f"This does not run on the browser's Python. {said}")
        return unpacked(Path(scratch, "bytecode").read_bytes())


def _with_bytecode(sources: Files, bytecode: Files) -> Files:
    """The standard library is zipped again uncompressed, which suits the gzip around it."""
    files = {f"{n}c" if n in bytecode else n: bytecode.get(n, sources[n]) for n in sources}
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as stdlib:
        for name in [name for name in files if name.startswith(STDLIB_FOLDER)]:
            stdlib.writestr(zipfile.ZipInfo(name.removeprefix(STDLIB_FOLDER)), files.pop(name))
    return files | {STDLIB: zipped.getvalue()}


class _KeptBytecode:
    """In the cache, by the digest of its source. Where it cannot be kept, it is made each time."""

    def __init__(self, sources: Files) -> None:
        self._path = cache_folder() / f"bytecode-{PYODIDE.version}.gz"
        self._digests = {
            name: hashlib.sha256(name.encode() + data).hexdigest()
            for name, data in sources.items()
            if name.endswith(".py")
        }

    def read(self) -> Files:
        try:
            kept = unpacked(gzip.decompress(self._path.read_bytes()))
        except (OSError, EOFError, ValueError, zlib.error):
            return {}
        return {name: kept[digest] for name, digest in self._digests.items() if digest in kept}

    def write(self, bytecode: Files) -> None:
        archive = packed({self._digests[name]: data for name, data in bytecode.items()})
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_bytes(gzip.compress(archive, 1))
