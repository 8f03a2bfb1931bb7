"""`viralsir serve`: a Solara server that gives each tab its own session and calls nobody."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import warnings
import webbrowser
from typing import TYPE_CHECKING

from macro.inputs import InputError, Setting

if TYPE_CHECKING:
    from mesa_viralsir.scenarios.scenario import Scenario

served: list[Scenario] = []  # Solara imports the page by name, and it finds the scenario here
_PORT = Setting("Port", maximum=65535, whole=True)


def serve(scenario: Scenario, host: str, port: int | str, *, open_browser: bool) -> None:
    # Solara reads these as it is imported.
    os.environ["SOLARA_APP"] = "mesa_viralsir.dashboard.page"
    os.environ["SOLARA_MODE"] = "production"
    os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "false"
    os.environ["SOLARA_THEME_SHOW_BANNER"] = "false"
    os.environ["SOLARA_THEME_TITLE"] = "Viral-load SIR"
    os.environ["SOLARA_THEME_LOADER"] = "plain"
    os.environ.setdefault("SOLARA_ASSETS_CDN", "offline:/")  # a missing file is not fetched
    os.environ.setdefault("SOLARA_KERNEL_CULL_TIMEOUT", "15m")  # for a tab that just vanished
    warnings.filterwarnings("ignore", "Cookies with samesite")  # about iframes, which we do not use
    import uvicorn

    from mesa_viralsir.dashboard.references import stop_worker
    from mesa_viralsir.dashboard.session import Session
    from mesa_viralsir.dashboard.widget import page_scenario

    served[:] = [page_scenario(scenario, {})]
    Session(served[0])  # so that a mistake is reported here, and not to each visitor
    listener = _listen(host, _PORT.read("port", port))
    config = uvicorn.Config(
        "solara.server.starlette:app",
        log_level="warning",
        ws_max_size=1_000_000,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    config.load()
    port, everywhere = listener.getsockname()[1], host in ("0.0.0.0", "::")
    name = "127.0.0.1" if everywhere else f"[{host}]" if ":" in host else host
    print(f"The dashboard is at http://{name}:{port}/ (Ctrl-C stops it).", flush=True)
    if everywhere:
        print(f"Others on this network can try http://{socket.gethostname()}:{port}/", flush=True)
    if open_browser:
        webbrowser.open(f"http://{name}:{port}/")
    # uvicorn raises the signal again once it has stopped, which would skip the clean-up below.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listener, contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        stack.callback(stop_worker)
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        reason = (error.strerror or str(error)).split(" (")[0]
        raise InputError(
            f"Cannot listen on {host}:{port}: {reason}. Try another --port or --host."
        ) from None
    # Accepted connections inherit this. Without it a small reply can wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
