"""A simulated machine whose instruments answer on loopback sockets, for rehearsal and tests."""

import random
import socket
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import tomli_w
from msgspec.structs import replace

from pems.model.errors import InputError
from pems.model.modes import Mode
from pems.model.sections.instrument import InstrumentSettings
from pems.simulate.devices import AIR, MAP_SENSOR, PULSES_PER_REV, Device, Readings, make_device
from pems.simulate.instruments import PEF, SPAN_GAS
from pems.simulate.run import Simulation, simulate
from pems.simulate.scenario import Scenario

DEMO_PORT = "demo"
STEP_S = 0.04

_ON_SPAN_GAS = SPAN_GAS | {"hc_ppm": SPAN_GAS["propane_ppm"] * PEF, "o2_pct": 0.0}
_INSTRUMENTS = f"""
[[instrument]]
name = "gas"
protocol = "nanhua-nha503"
port = "{DEMO_PORT}"

[[instrument]]
name = "engine"
protocol = "pems-bridge"
port = "{DEMO_PORT}"
pulses_per_rev = {PULSES_PER_REV}
map_sensor = "{MAP_SENSOR}"

[[instrument]]
name = "gps"
protocol = "nmea"
port = "{DEMO_PORT}"
"""


def demo_day(duration_s: int = 900) -> Simulation:
    """Sound instruments: in a rehearsal the faults are the crew's to choose."""
    return simulate(
        Scenario(duration_s=duration_s, drift=False, zeroing=False, faults=False, ground_speed=True)
    )


def write_demo_settings(path: Path, simulation: Simulation) -> None:
    given = simulation.run.given | {"calibration": {"pef": PEF, "span_gas": SPAN_GAS}}
    given["site"] = {key: value for key, value in given["site"].items() if key != "timezone"}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps({"format": 1} | given) + _INSTRUMENTS, encoding="utf-8")


def _bound(port: int) -> socket.socket:
    listener = socket.socket()
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind(("127.0.0.1", port))
    listener.setblocking(False)
    return listener


class Outlet:
    """A device behind a loopback socket, as if behind a serial device server."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._listener = _bound(0)
        self._listener.listen()
        self._is_plugged = True
        self._client: socket.socket | None = None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def step(self, time_s: float, now: Readings) -> None:
        try:
            if not self._is_plugged:
                self._listener.listen()
                self._is_plugged = True
            if self._client is None:
                self._client, _ = self._listener.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            request = b""
            with suppress(BlockingIOError):
                if not (request := self._client.recv(256)):
                    raise ConnectionResetError
            if reply := self.device.exchange(time_s, request, now):
                self._client.sendall(reply)
        except BlockingIOError:
            pass
        except OSError:
            self.hang_up()

    def unplug(self) -> None:
        """Refuse connections until the next step, but keep the address."""
        if self._is_plugged:
            port = self._listener.getsockname()[1]
            self.close()
            self._listener, self._is_plugged = _bound(port), False

    def hang_up(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def close(self) -> None:
        self.hang_up()
        self._listener.close()


class Rehearsal:
    """`instruments` are the given ones, with the ports of their simulated twins.

    `mishap` befalls the first: "probe in air", "span gas", "frozen", "unplugged" or "capped".
    """

    def __init__(
        self, simulation: Simulation, wanted: Sequence[InstrumentSettings], warm_up_s: float = 0.0
    ) -> None:
        self.simulation, self.mishap, self.doing = simulation, "", ""
        self.outlets: list[Outlet] = []
        for settings in wanted:
            if (device := make_device(settings.protocol, warm_up_s)) is None:
                self.close()
                raise InputError(
                    f"run.toml: there is no simulated {settings.protocol} instrument. Remove "
                    f"{settings.name!r} for the rehearsal."
                )
            self.outlets.append(Outlet(device))
        self.instruments = [
            replace(one, port=outlet.url) for one, outlet in zip(wanted, self.outlets, strict=True)
        ]
        streams = simulation.run.streams
        self._signals = {k: v.tolist() for stream in streams for k, v in stream.channels.items()}
        self._sampled: Readings = AIR
        self._noise = random.Random(0)

    def readings(self, time_s: float) -> Readings:
        """The simulated day, over and over."""
        second = int(time_s) % len(self.simulation.modes)
        self.doing = Mode(self.simulation.modes[second]).label
        return {name: values[second] for name, values in self._signals.items()}

    def step(self, time_s: float) -> None:
        now = self.readings(time_s)
        if bottle := {"probe in air": AIR, "span gas": _ON_SPAN_GAS}.get(self.mishap):
            noise = {"no_ppm": bottle["no_ppm"] + self._noise.gauss(0, 1)}
            self._sampled = {**now, **bottle, **noise}
        elif self.mishap == "capped":
            self._sampled = {**self._sampled, "capped": 1.0}
        elif self.mishap != "frozen":
            self._sampled = now
        for position, outlet in enumerate(self.outlets):
            if position == 0 and self.mishap == "unplugged":
                outlet.unplug()
            else:
                outlet.step(time_s, now if position else {**now, **self._sampled})

    def close(self) -> None:
        for outlet in self.outlets:
            outlet.close()

    @contextmanager
    def running(self) -> Iterator["Rehearsal"]:
        """In real time, on a thread of its own."""
        stop, start_s = threading.Event(), time.monotonic()

        def serve() -> None:
            while not stop.wait(STEP_S):
                self.step(time.monotonic() - start_s)

        thread = threading.Thread(target=serve, name="rehearsal", daemon=True)
        thread.start()
        try:
            yield self
        finally:
            stop.set()
            thread.join()
            self.close()
