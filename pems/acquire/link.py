"""One instrument's port, kept open and polled, with every byte passed to the journal."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from pems.acquire.drivers import make_driver
from pems.acquire.drivers.base import Action
from pems.acquire.ports import Port, open_port
from pems.acquire.records import Kind, Losses, Record
from pems.acquire.slcan import SlcanPort
from pems.model.sections.instrument import InstrumentSettings

STEP_S = 0.05
SLCAN_STEP_S = 0.02  # a full bus fills a port's buffer in 0.08 s
NEXT_BAUD_S = 2.5
RETRY_S = 1.0
REOPEN_S = 20.0  # of silence: a dead TCP link or a hung adapter gives no error


class Link:
    """`keep` stamps and journals a record; `clocks` gives monotonic and wall nanoseconds."""

    def __init__(
        self,
        settings: InstrumentSettings,
        keep: Callable[[str, Kind, bytes], Record],
        clocks: Callable[[], tuple[int, int]],
    ) -> None:
        self.settings = settings
        self._keep, self._clocks = keep, clocks
        self._driver = make_driver(settings)  # paces the requests; its samples are not used
        self._port: Port | None = None
        self._actions: deque[Action] = deque()
        self._read_ns = clocks()
        self._heard_ns = 0
        self._problem = ""
        driver = self._driver
        self._bauds = deque([settings.baud] if settings.baud else [None, *driver.OTHER_BAUDS])
        self._opened_s = 0.0

    def order(self, action: Action) -> bool:
        """From any thread. False if the instrument has no such command or is not connected."""
        possible = action in self._driver.commands and self._port is not None
        if possible:
            self._actions.append(action)
        return possible

    def run(self, stop: threading.Event) -> None:
        while self.step() or not stop.wait(RETRY_S):
            if stop.wait(SLCAN_STEP_S if isinstance(self._port, SlcanPort) else STEP_S):
                break
        self.close()

    def step(self) -> bool:
        """Read what has come and send what is due. False while the port cannot be used."""
        try:
            if self._read_ns[0] - self._heard_ns > (REOPEN_S + self.settings.timeout_s) * 1e9:
                self.close()
            if self._is_at_wrong_baud():
                self.close()
                self._bauds.rotate(-1)
            if self._port is None:
                self._port = open_port(replace(self.settings, baud=self._bauds[0]))
                self._opened_s = self._clocks()[0] / 1e9
                self._problem, self._read_ns = "", self._clocks()
                self._heard_ns = self._read_ns[0]
                self._actions.clear()
                self._note(Kind.OPENED, b"")
            self._exchange(self._port)
        except Exception as error:  # back ends raise what they like, and none may end the day
            self.close()
            problem = str(error) or type(error).__name__
            if problem != self._problem:
                self._problem = problem
                self._note(Kind.CLOSED, problem.encode("utf-8", "replace"))
        return self._port is not None

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):
                port.close()

    def _is_at_wrong_baud(self) -> bool:
        """Bytes keep coming, and none has made sense since the port was opened."""
        return (
            self._port is not None
            and len(self._bauds) > 1
            and self._driver.understood_s < self._opened_s < self._heard_ns / 1e9 - NEXT_BAUD_S
        )

    def _exchange(self, port: Port) -> None:
        data, before_ns = b"", self._clocks()
        try:
            data = port.read()
        finally:  # a sleep often ends with a failed port, and must be noted even so
            # From before the last read to after this one, as a pause may fall anywhere between.
            # Only the wall clock sees a sleep on some systems; only the monotonic one is steady.
            now_ns = self._clocks()
            unread_s = (
                max(now - then for now, then in zip(now_ns, self._read_ns, strict=True)) / 1e9
            )
            self._read_ns = before_ns
            if unread_s > self.settings.timeout_s:
                self._note(Kind.BACKLOG, data)
            elif data:
                self._note(Kind.RECEIVED, data)
        if isinstance(port, SlcanPort) and (losses := port.take_losses()) != Losses():
            self._note(Kind.LOST, msgspec.json.encode(losses))
        if data:
            self._heard_ns = now_ns[0]
        while self._actions:
            self._driver.order(self._actions.popleft())
        if request := self._driver.next_request(now_ns[0] / 1e9):
            self._note(Kind.SENT, request)
            port.write(request)

    def _note(self, kind: Kind, data: bytes) -> None:
        record = self._keep(self.settings.name, kind, data)
        self._driver.feed(kind, record.monotonic_ns / 1e9, data)
