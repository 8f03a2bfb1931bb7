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
import json
import marshal
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from pathlib import Path

import macro
from mesa_viralsir.inputs.notes import note
from mesa_viralsir.site.runtime import EDITOR, PYODIDE, WHEELS, cache_folder, run_tool

Files = dict[str, bytes]
BUILT = Path(__file__).parent / "built"
_STDLIB = "python_stdlib.zip"
_PYODIDE = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "pyodide-lock.json", _STDLIB)
_UNUSED = re.compile(
    r"/(tests|f2py|_examples|examples|visualization|include|web|__pycache__)/"
    r"|\.(pyi|pxd|a|h|md)$|_tests\.cpython|\.dist-info/|^mesa_viralsir/(site|views/dashboard)/built/"
)


def packed(files: Files) -> bytes:
    """A line of JSON with each file's name and length, and then the files: see web/python.ts."""
    index = json.dumps([[name, len(data)] for name, data in files.items()])
    return b"".join([index.encode(), b"\n", *files.values()])


def _from_npm(path: Path, *names: str) -> Files:
    with tarfile.open(path) as archive:
        found = (archive.extractfile(f"package/{name}") for name in names)
        return {Path(name).name: one.read() for name, one in zip(names, found, strict=True) if one}


def unzipped(source: Path | io.BytesIO) -> Files:
    with zipfile.ZipFile(source) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}


def editor_files(runtime: Path) -> Files:
    names = (f"src-min-noconflict/{name}.js" for name in ("ace", "mode-python", "ext-searchbox"))
    return _from_npm(runtime / EDITOR.file, *names, "LICENSE")


def worker_files(runtime: Path, contents: bytes) -> Files:
    """Pyodide, the wheels, this package as it is installed, and the pickled `contents`."""
    packages = {"contents.pickle": contents}
    for pin in WHEELS:
        packages |= unzipped(runtime / pin.file)
    for folder in (Path(macro.__path__[0]), Path(__file__).parents[1]):
        for path in filter(Path.is_file, sorted(folder.rglob("*"))):
            packages[path.relative_to(folder.parent).as_posix()] = path.read_bytes()
    packages = {name: data for name, data in packages.items() if not _UNUSED.search(name)}
    release = importlib.metadata.version("mesa-viralsir")
    metadata = f"Metadata-Version: 2.1\nName: mesa-viralsir\nVersion: {release}\n"
    packages[f"mesa_viralsir-{release}.dist-info/METADATA"] = metadata.encode()
    files = _from_npm(runtime / PYODIDE.file, *_PYODIDE)
    return files | {f"/packages/{name}": data for name, data in packages.items()}


def tried_and_compiled(files: Files) -> Files:
    """With bytecode in place of the modules that a start imports. Refuses what cannot start."""
    if (node := shutil.which("node")) is None:
        note(
            "Node.js is not installed, so the scenario was not tried on the browser's Python, and"
            " the page will take about three times as long to start."
        )
        return files
    stdlib = unzipped(io.BytesIO(files[_STDLIB]))
    # Bytecode is cached by the digest of its source. Where it cannot be, it is made each time.
    cache, kept = cache_folder() / f"bytecode-{PYODIDE.version}", {}
    digests = {n: hashlib.sha256(n.encode() + one).digest() for n, one in (files | stdlib).items()}
    with contextlib.suppress(OSError, EOFError, ValueError, zlib.error):
        kept = marshal.loads(gzip.decompress(cache.read_bytes()))
    bytecode = {name: kept[digest] for name, digest in digests.items() if digest in kept}
    for origin, code in _tried(node, _with_bytecode(files, stdlib, bytecode)).items():
        bytecode[origin.rpartition(".zip/")[2]] = code
    with contextlib.suppress(OSError):
        cache.parent.mkdir(parents=True, exist_ok=True)
        kept = {digests[name]: bytecode[name] for name in bytecode.keys() & digests}
        cache.write_bytes(gzip.compress(marshal.dumps(kept), 1))
    return _with_bytecode(files, stdlib, bytecode)


def _tried(node: str, files: Files) -> Files:
    """Play a first day as the worker would. Gives bytecode for what had to be compiled."""
    given = {name: files[name] for name in _PYODIDE}
    given |= {"files": packed(files), "trial.mjs": (BUILT / "trial.js").read_bytes()}
    with tempfile.TemporaryDirectory() as scratch:
        for name, data in given.items():
            Path(scratch, name).write_bytes(data)
        run_tool([node, "trial.mjs"], scratch, "This does not run on the browser's Python.")
        return marshal.loads(Path(scratch, "bytecode").read_bytes())


def _with_bytecode(files: Files, stdlib: Files, bytecode: Files) -> Files:
    """The standard library is zipped again uncompressed, which suits the gzip around it."""
    files, stdlib = (
        {f"{name}c" if name in bytecode else name: bytecode.get(name, some[name]) for name in some}
        for some in (files, stdlib)
    )
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        for name, data in stdlib.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return files | {_STDLIB: zipped.getvalue()}
