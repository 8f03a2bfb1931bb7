import http.server
import os
import threading

import pytest

from validation.browser import chromium, find_chromium


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        message = (
            "Chromium is not installed. Install it, or name a browser in the variable CHROMIUM."
        )
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def outside(browser):
    """Settings that send whatever a server would fetch to a mock, which must never be asked."""
    asked = []

    class Mock(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_POST = do_CONNECT = do_GET

    with http.server.HTTPServer(("127.0.0.1", 0), Mock) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{mock.server_port}/"
        names = ["SOLARA_ASSETS_CDN", "http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"]
        yield dict.fromkeys(names, url)
        mock.shutdown()
    assert asked == []


@pytest.fixture
def visit(browser):
    """Opens tabs, none of which may log an error or ask another host for anything."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 720}), []
    context.set_default_timeout(60_000)

    def open_tab(url, ready=".vs-root[data-day]", allowed_errors=False):
        page = context.new_page()
        local = ("/".join(url.split("/")[:3]), "blob:", "data:")
        page.on(
            "request", lambda request: request.url.startswith(local) or faults.append(request.url)
        )
        if not allowed_errors:
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(url)
        page.wait_for_selector(ready)
        return page

    yield open_tab
    context.close()
    assert faults == []
