"""The phone's web server: Flask on Waitress, whose threads never wait for a slow client."""

import ipaddress
import logging
import secrets
import socket
import threading
import time
from contextlib import suppress
from importlib.resources import files
from typing import Any

import ifaddr
import msgspec
from flask import Flask, Response, abort, render_template_string, request
from waitress.server import create_server
from waitress.wasyncore import close_all

from pems.acquire.crew import LONGEST_NOTE, Crew
from pems.acquire.logbook import MODE_WORDS
from pems.cli.live.panels import ENOUGH_S
from pems.cli.live.phone.state import Panel, Press
from pems.model.errors import InputError
from pems.model.language import language, tr

USUAL_PORT = 8765
REST_S = 0.05  # before each answer, which bounds the work that clients can cause
LONGEST_REQUEST_BYTES = 8192

_EVERY_ADDRESS = "0.0.0.0"
_HOTSPOT = "192.168.137.1"  # of the laptop itself, when Windows makes the hotspot


class Phone:
    """Takes its port at once, so that a wrong address is refused before anything is recorded."""

    def __init__(self, address: str) -> None:
        self._socket = _bind(address)
        self._host, self._port = self._socket.getsockname()
        self._token = secrets.token_hex(10)  # 80 bits; a longer one needs a larger QR code
        self._server: Any = None

    def addresses(self) -> list[str]:
        """The likeliest first. They are looked up afresh, as a hotspot may be joined later."""
        hosts = own_addresses() if self._host == _EVERY_ADDRESS else [self._host]
        return [f"http://{host}:{self._port}/{self._token}/" for host in hosts]

    def serve(self, crew: Crew) -> None:
        for name in ("waitress", __name__):  # their messages would be written over the screen
            logging.getLogger(name).addHandler(logging.NullHandler())
            logging.getLogger(name).propagate = False
        self._server = create_server(
            make_app(crew, self._token),
            sockets=[self._socket],
            threads=2,
            connection_limit=64,
            channel_timeout=10,
            cleanup_interval=5,
            max_request_header_size=LONGEST_REQUEST_BYTES,
            max_request_body_size=LONGEST_REQUEST_BYTES,
        )
        threading.Thread(target=self._run, name="phone", daemon=True).start()

    def close(self) -> None:
        if self._server is None:
            self._socket.close()
        else:
            self._server.task_dispatcher.shutdown(timeout=1)
            self._server.trigger.pull_trigger(lambda: close_all(self._server._map))

    def _run(self) -> None:
        with suppress(OSError):  # never a reason not to record; the page shows that it is cut off
            self._server.run()


def own_addresses() -> list[str]:
    found = [
        ipaddress.IPv4Address(one.ip)
        for adapter in ifaddr.get_adapters()
        for one in adapter.ips
        if one.is_IPv4
    ]
    hosts = {str(one) for one in found if not one.is_loopback and not one.is_link_local}
    # Virtual machines' adapters end in 1, while an address given by a phone seldom does.
    return sorted(hosts, key=lambda host: (host != _HOTSPOT, host.endswith(".1"), host))


def _bind(address: str) -> socket.socket:
    host, _, port = address.partition(":")
    try:
        host = str(ipaddress.IPv4Address(host or _EVERY_ADDRESS))
        if not port:
            with suppress(OSError):
                return socket.create_server((host, USUAL_PORT))
        return socket.create_server((host, int(port or 0)))
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"The phone's page cannot be served on {address!r} ({error}). Give one of this "
            "laptop's addresses, such as 192.168.137.1:8765, or use --phone alone."
        ) from None


def make_app(crew: Crew, token: str) -> Flask:
    app, panel = Flask(__name__, static_folder=None), Panel(crew)
    nonce = secrets.token_hex(8)
    with app.app_context():
        page = render_template_string(
            files(__package__).joinpath("page.html").read_text(encoding="utf-8"),
            tr=tr,
            language=language(),
            nonce=nonce,
            modes={mode: tr(word) for mode, word in MODE_WORDS.items()},
            simulated=crew.monitor.settings.simulated,
            enough_min=ENOUGH_S / 60,
            longest_note=LONGEST_NOTE,
        )

    @app.before_request
    def check_token() -> None:
        time.sleep(REST_S)
        given = (request.view_args or {}).get("given", "")
        if not secrets.compare_digest(given.encode("utf-8", "replace"), token.encode()):
            text = tr("Scan the QR code on the laptop again (key c).")
            abort(Response(text, 404, mimetype="text/plain"))

    @app.after_request
    def keep_private(response: Response) -> Response:
        own = f"'nonce-{nonce}'"
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; connect-src 'self'; img-src data:; script-src {own}; "
            f"style-src {own}; frame-ancestors 'none'"
        )
        response.headers["Cache-Control"] = "no-store"
        response.headers["Referrer-Policy"] = "no-referrer"
        return response

    @app.get("/<given>/")
    def show(given: str) -> str:
        return page

    @app.get("/<given>/state")
    def state(given: str) -> Response:
        return Response(panel.state(), mimetype="application/json")

    @app.post("/<given>/press")
    def press(given: str) -> dict[str, Any]:
        try:
            return panel.press(msgspec.json.decode(request.get_data(), type=Press))
        except (msgspec.MsgspecError, UnicodeError):
            abort(400)

    return app
