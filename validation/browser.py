"""A real server and a real browser, for the dashboard's tests and benchmark."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple


class Server(NamedTuple):
    url: str
    pid: int
    output: Path  # what it has printed

    @property
    def teachers_url(self) -> str:
        """The server listens a little before it prints this."""
        for _ in range(1800):
            if found := re.search(r"(\S+#teacher=\S+)\n", self.output.read_text()):
                return found[1]
            time.sleep(0.1)
        raise RuntimeError("The server printed no address for the teacher.")


def find_chromium() -> str | None:
    """The browser named by the variable CHROMIUM, or else one on the PATH."""
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium())


@contextlib.contextmanager
def serving(*arguments: str, **environment: str) -> Iterator[Server]:
    """`python -m ARGUMENTS` on the loopback, at a free port unless they name one."""
    if "--port" not in arguments:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            arguments += ("--port", str(probe.getsockname()[1]))
    url = f"http://127.0.0.1:{arguments[arguments.index('--port') + 1]}/"
    quiet = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false"} if arguments[0] == "solara" else {}
    with (
        tempfile.NamedTemporaryFile() as output,
        subprocess.Popen(
            [sys.executable, "-m", *arguments], env=os.environ | quiet | environment, stdout=output
        ) as process,
    ):
        try:
            _wait_for(int(arguments[arguments.index("--port") + 1]), process)
            yield Server(url, process.pid, Path(output.name))
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


@contextlib.contextmanager
def dashboard(*arguments: str, **environment: str) -> Iterator[Server]:
    """Its class is kept in a folder of its own, unless XDG_STATE_HOME is given."""
    with tempfile.TemporaryDirectory() as state:
        environment = {"XDG_STATE_HOME": state} | environment
        with serving("mesa_viralsir", "serve", "--no-open", *arguments, **environment) as server:
            yield server


def solara_app(path: str, **environment: str) -> contextlib.AbstractContextManager[Server]:
    flags = ("--no-open", "--production", "--no-check-version", "--host", "127.0.0.1")
    return serving(
        "solara", "run", path, *flags, **{"SOLARA_ASSETS_CDN": "offline:/"} | environment
    )


def _wait_for(port: int, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + 180
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
            return
        time.sleep(0.1)
    raise RuntimeError(f"{process.args!r} did not start.")
