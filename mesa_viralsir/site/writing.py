"""The HTML file of a site."""

from __future__ import annotations

import gzip
import html
import importlib.metadata
import pickle
from pathlib import Path

from mesa_viralsir.files.saving import check_file, write_file
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.site import bundle
from mesa_viralsir.site.contents import Contents
from mesa_viralsir.site.runtime import EDITOR, PYODIDE, WHEELS
from mesa_viralsir.views.replay.file import html_page
from mesa_viralsir.views.replay.wire import as_base64

MOST_BYTES = 20_000_000
PIECES = 20  # in which the runtime comes, so that the bar moves while a slow link delivers them
# Pyodide needs `eval`. The worker inherits the page's policy, so it cannot reach a network either.
_ALLOWED = " blob: 'unsafe-eval'; worker-src blob:"
_BODY = """<meta name="generator" content="viralsir site">
<div id="loading" role="status"><h1>Viral-load SIR</h1><div class="vs-bar"><div></div></div>
<p>Loading the simulator. It runs in this tab, and sends nothing anywhere.</p>
<noscript>It needs JavaScript.</noscript></div>
{pieces}
<script type="application/octet-stream" id="editor">{editor}</script>
<script type="application/octet-stream" id="worker">{worker}</script>
<script type="application/octet-stream" id="home"></script>
<pre id="licences" hidden>{licences}</pre>"""
_PIECE = """<script type="application/octet-stream" class="runtime">{}</script>
<style>#loading{{--arrived:{}%}}</style>"""


def paths_of(out: Path, overwrite: bool) -> tuple[Path, Path | None]:
    """The page's, and in a folder the licences'. Refuses, before the work, what is in the way."""
    is_file = out.suffix.lower() in (".html", ".htm")
    if not (is_file or out.is_dir()) and (out.suffix or out.exists()):
        raise InputError(f"--out names a file that ends in .html, or a folder, and not {out}.")
    paths = (out, None) if is_file else (out / "index.html", out / "licences.txt")
    for path in filter(None, paths):
        check_file(path, overwrite)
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
    write_file(page, data, overwrite=True)
    if beside:
        write_file(beside, licences.encode(), overwrite=True)
    return page


def _page(files: bundle.Files, editor_s: bundle.Files, licences: str) -> str:
    """All that comes from a user is within base64, so none of it can be read as markup."""
    runtime, editor = (gzip.compress(bundle.packed(one), 6, mtime=0) for one in (files, editor_s))
    size = -(-len(runtime) // PIECES)
    pieces = (
        _PIECE.format(as_base64(runtime[k * size : (k + 1) * size]), 40 * (k + 1) // PIECES)
        for k in range(PIECES)
    )
    body = _BODY.format(
        pieces="\n".join(pieces),
        editor=as_base64(editor),
        worker=as_base64((bundle.BUILT / "worker.js").read_bytes()),
        licences=html.escape(licences),
    )
    return html_page("Viral-load SIR", bundle.BUILT / "site", body, _ALLOWED)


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
