"""`viralsir serve`: a Solara server that gives each tab its own session and calls nobody."""

from __future__ import annotations

import contextlib
import functools
import ipaddress
import os
import signal
import socket
import warnings
import webbrowser
from collections.abc import Callable, Sequence

import ifaddr
import platformdirs
import uvicorn

from mesa_viralsir.engines.individuals.changeover import compile_in_background
from mesa_viralsir.inputs.errors import InputError
from mesa_viralsir.inputs.settings import Setting
from mesa_viralsir.scenarios.scenario import Scenario
from mesa_viralsir.views.dashboard.live.background import stop_helpers
from mesa_viralsir.views.dashboard.live.classroom import Classroom
from mesa_viralsir.views.dashboard.live.seat import Seat
from mesa_viralsir.views.dashboard.live.session import Session, origin_of
from mesa_viralsir.views.dashboard.scenario.caps import page_scenario
from mesa_viralsir.views.dashboard.serving.guard import HostGuard, read_allowed
from mesa_viralsir.views.dashboard.tour.chapters import Tour

new_seat: Callable[[], Seat]  # Solara imports the page by name, which finds this here
_PORT = Setting("Port", maximum=65535, whole=True)


def serve(
    scenario: Scenario,
    host: str,
    port: int | str,
    *,
    open_browser: bool,
    allow_hosts: Sequence[str] = (),
    tour: bool | str = False,
) -> None:
    """`tour` is whether tabs open on the tour, or a file of chapters to open on."""
    global new_seat
    allowed = [read_allowed(text) for text in allow_hosts]
    # Solara reads these as it is imported.
    os.environ["SOLARA_APP"] = "mesa_viralsir.views.dashboard.serving.page"
    os.environ["SOLARA_MODE"] = "production"
    os.environ["SOLARA_TELEMETRY_MIXPANEL_ENABLE"] = "false"
    os.environ["SOLARA_THEME_SHOW_BANNER"] = "false"
    os.environ["SOLARA_THEME_TITLE"] = "Viral-load SIR"
    os.environ["SOLARA_THEME_LOADER"] = "plain"
    os.environ["SOLARA_THEME_FORCE_REFRESH"] = "true"  # the page brings its run back by itself
    os.environ.setdefault("SOLARA_ASSETS_CDN", "offline:/")  # a missing file is not fetched
    os.environ.setdefault("SOLARA_KERNEL_CULL_TIMEOUT", "15m")  # for a tab that just vanished
    warnings.filterwarnings("ignore", "Cookies with samesite")  # about iframes, which we do not use
    scenario = page_scenario(scenario, {})
    chapters = Tour(scenario, tour)
    Session(scenario, chapters)  # so that a mistake is reported here, and not to each visitor
    listener = _listen(host, _PORT.read("port", port))
    bound, port = listener.getsockname()[:2]
    addresses = [_url(one, port) for one in addresses_for_others(bound)]
    folder = platformdirs.user_state_path("mesa-viralsir")
    classroom = Classroom(scenario, addresses, folder / f"{port}-{origin_of(scenario, chapters)}")
    new_seat = functools.partial(Seat, classroom, chapters)
    from solara.server.starlette import app

    config = uvicorn.Config(
        HostGuard(app, own_names(host, bound), allowed),
        log_level="warning",
        ws_max_size=1_000_000,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    config.load()
    compile_in_background()
    own = _url({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)
    teachers = f"{own}#teacher={classroom.key}"
    print(f"The dashboard is at {own} (Ctrl-C stops it).")
    if addresses:
        print(f"Others on this network can try {' or '.join(addresses)}")
    print(f"The teacher's view, to keep to yourself, is at {teachers}", flush=True)
    if open_browser:
        webbrowser.open(teachers if addresses else own)
    # uvicorn raises the signal again once it has stopped, which would skip the clean-up below.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listener, contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        stack.callback(classroom.save)
        stack.callback(stop_helpers)
        uvicorn.Server(config).run([listener])


def own_names(host: str, bound: str) -> list[str]:
    """What a browser may call this server, besides the loopback. No name is looked up."""
    names = [host, bound]
    if not ipaddress.ip_address(bound).is_loopback:
        machine = socket.gethostname()
        short = machine.partition(".")[0]
        names += [machine, short, f"{short}.local", *addresses_for_others(bound)]
    return names


def addresses_for_others(bound: str) -> list[str]:
    """This machine's addresses that are listened on, the likeliest for a room first."""
    found = [ipaddress.ip_address(bound)]
    if found[0].is_unspecified:
        own = (ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips)
        every = (ipaddress.ip_address(ip if isinstance(ip, str) else ip[0]) for ip in own)
        found = [one for one in every if one.version == found[0].version]
    usable = [str(one) for one in found if not (one.is_loopback or one.is_link_local)]
    return sorted(usable, key=lambda one: one.startswith("172."))  # often a container's bridge


def _url(host: str, port: int | str) -> str:
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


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
