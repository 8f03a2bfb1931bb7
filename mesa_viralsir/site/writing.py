"""The HTML file of a site."""

from __future__ import annotations

import gzip
import hashlib
import html
import importlib.metadata
import pickle
from pathlib import Path

from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.site import bundle
from mesa_viralsir.site.contents import Contents
from mesa_viralsir.site.runtime import EDITOR, PYODIDE, WHEELS
from mesa_viralsir.views.replay.wire import as_base64

MOST_BYTES = 20_000_000
PIECES = 20  # in which the runtime comes, so that the bar moves while a slow link delivers them
# The worker inherits this policy, under which nothing can reach a network. Pyodide needs `eval`.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data: blob:; base-uri 'none';"
    " form-action 'none'; worker-src blob:; script-src 'sha256-{digest}' blob: 'unsafe-eval'"
)
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="viralsir site">
<link rel="icon" href="data:,">
<title>Viral-load SIR</title>
<style>{style}</style>
<div id="loading" role="status"><h1>Viral-load SIR</h1><div class="vs-bar"><div></div></div>
<p>Loading the simulator. It runs in this tab, and sends nothing anywhere.</p>
<noscript>It needs JavaScript.</noscript></div>
{pieces}
<script type="application/octet-stream" id="editor">{editor}</script>
<script type="application/octet-stream" id="worker">{worker}</script>
<script type="application/octet-stream" id="home"></script>
<pre id="licences" hidden>{licences}</pre>
<script type="module">{script}</script>
</html>
"""
_PIECE = """<script type="application/octet-stream" class="runtime">{}</script>
<style>#loading{{--arrived:{}%}}</style>"""


def paths_of(out: Path, overwrite: bool) -> tuple[Path, Path | None]:
    """The page's, and in a folder the licences'. Refuses, before the work, what is in the way."""
    is_file = out.suffix.lower() in (".html", ".htm")
    if out.suffix and not is_file and not out.is_dir():
        raise InputError(f"--out names a file that ends in .html, or a folder, and not {out}.")
    paths = (out, None) if is_file else (out / "index.html", out / "licences.txt")
    if paths[0].is_dir() or (not is_file and out.is_file()):
        raise InputError(f"{out} is not a {'file' if is_file else 'folder'}. Choose another name.")
    for path in paths:
        if path and path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")
    return paths


def write_site(contents: Contents, runtime: Path, out: Path, overwrite: bool) -> Path:
    page, beside = paths_of(out, overwrite)
    files = bundle.tried_and_compiled(bundle.worker_files(runtime, pickle.dumps(contents, 4)))
    editor = bundle.editor_files(runtime)
    licences = _licences(runtime, editor.pop("LICENSE"))
    data = _page(files, editor, licences).encode()
    if len(data) > MOST_BYTES:
        raise InputError(
            f"With its tables the page would have {len(data) / 1e6:.1f} MB, and it can have"
            f" {MOST_BYTES / 1e6:g}. Use a smaller network, or viralsir serve."
        )
    try:
        page.parent.mkdir(parents=True, exist_ok=True)
        (partial := page.with_name(f".{page.name}.partial")).write_bytes(data)
        partial.replace(page)
        if beside:
            beside.write_text(licences, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {page}: {error.strerror or error}.") from None
    return page


def _page(files: bundle.Files, editor_s: bundle.Files, licences: str) -> str:
    """All that comes from a user is within base64, so none of it can be read as markup."""
    script, style, worker = (
        (bundle.BUILT / name).read_text("utf-8") for name in ("site.js", "site.css", "worker.js")
    )
    runtime, editor = (gzip.compress(bundle.packed(one), 6, mtime=0) for one in (files, editor_s))
    size = -(-len(runtime) // PIECES)
    pieces = (
        _PIECE.format(as_base64(runtime[k * size : (k + 1) * size]), 40 * (k + 1) // PIECES)
        for k in range(PIECES)
    )
    return _PAGE.format(
        policy=_POLICY.format(digest=as_base64(hashlib.sha256(script.encode()).digest())),
        style=style,
        pieces="\n".join(pieces),
        editor=as_base64(editor),
        worker=as_base64(worker.encode()),
        licences=html.escape(licences),
        script=script,
    )


def _licences(runtime: Path, editor_s: bytes) -> str:
    """Pyodide's archive has none in it, so we keep those of Pyodide and what it is built from."""
    own = importlib.metadata.distribution("mesa-viralsir")
    texts = {f"mesa-viralsir {own.version}": own.read_text("licenses/LICENSE") or ""}
    for path in sorted(Path(__file__).with_name("licences").iterdir()):
        texts[f"Pyodide {PYODIDE.version}: {path.stem}"] = path.read_text("utf-8")
    texts[f"{EDITOR.name} {EDITOR.version}"] = editor_s.decode()
    for pin in WHEELS:
        for name, text in bundle.unzipped(runtime / pin.file).items():
            if ".dist-info/" in name and ("LICENSE" in name or "NOTICE" in name):
                title = f"{pin.name} {pin.version}: {name.partition('/')[2]}"
                texts[title] = text.decode(errors="replace")
    return "\n\n".join(f"{title}\n{'=' * len(title)}\n\n{text}" for title, text in texts.items())
