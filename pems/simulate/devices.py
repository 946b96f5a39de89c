"""Simulated instruments that speak the real protocols. They share no code with the drivers."""

import math
import struct
from binascii import crc_hqx
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import reduce
from operator import xor

Readings = Mapping[str, float]

AIR = {"co2_pct": 0.0, "co_pct": 0.0, "hc_ppm": 0.0, "no_ppm": 0.0, "o2_pct": 20.95}
ZEROING_S = 20.0
PULSES_PER_REV = 2
MAP_SENSOR = "mpxh6400a"


class Device:
    def exchange(self, time_s: float, request: bytes, now: Readings) -> bytes:
        """What it sends at this moment, having just received `request`, which may be empty."""
        raise NotImplementedError


class _Analyser(Device):
    def __init__(self, warm_up_s: float = 0.0) -> None:
        self.warm_s, self.zeroed_s, self.pumping = warm_up_s, 0.0, False
        self._cell: Readings = AIR
        self.is_capped = False

    def exchange(self, time_s: float, request: bytes, now: Readings) -> bytes:
        self.is_capped = "capped" in now
        if time_s < self.zeroed_s:
            self._cell = AIR
        elif self.pumping and not self.is_capped:
            self._cell = now
        return self._answer(time_s, request) if request else b""

    def _answer(self, time_s: float, request: bytes) -> bytes:
        raise NotImplementedError

    def _steps(self, *scaled: tuple[str, float]) -> list[int]:
        return [round(self._cell[name] * scale) for name, scale in scaled]


class Nanhua(_Analyser):
    CO_SCALE = 100
    fails_zero = _is_zeroing = False

    def _answer(self, time_s: float, request: bytes) -> bytes:
        return b"".join(self._obey(time_s, command) for command in request)

    def _obey(self, time_s: float, command: int) -> bytes:
        if command == 0x01:
            gases = self._steps(
                ("hc_ppm", 1), ("co_pct", self.CO_SCALE), ("co2_pct", 100), ("o2_pct", 100),
                ("no_ppm", 1),
            )  # fmt: skip
            body = struct.pack(">B7hHBh", 6, *gases, 0, 0, 0x8888 * self.is_capped, 0, 0)
            return body + bytes([sum(body) % 256])
        if command == 0x26:
            return bytes([2 if time_s < self.warm_s else self.pumping])
        if command == 0x08:
            if self._is_zeroing and time_s >= self.zeroed_s and self.CO_SCALE == 100:
                self._is_zeroing = False
                return b"\x01" if self.fails_zero else b"\x00"
            if time_s >= self.zeroed_s:
                self._is_zeroing, self.zeroed_s = True, time_s + ZEROING_S
            return b"\x05"
        if command in (0x04, 0x06):
            self.pumping = command == 0x04
            return b"\x06"
        return b""


class Fuli(Nanhua):
    CO_SCALE = 1000


class Mingquan(_Analyser):
    def _answer(self, time_s: float, request: bytes) -> bytes:
        if len(request) != 4 or sum(request) % 256:
            return b"\x15"
        command, data = request[1], b""
        if command == 0x60:
            gases = self._steps(
                ("co2_pct", 100), ("co_pct", 100), ("hc_ppm", 1), ("no_ppm", 1), ("o2_pct", 100)
            )
            data = struct.pack(">12h", *gases, *[0] * 7)
        elif command == 0x61:
            zeroing = time_s < self.zeroed_s
            activity = (time_s < self.warm_s) | zeroing << 6 | self.is_capped << 7
            data = bytes([activity, zeroing << 7 | self.pumping << 6, 0, 0, 0, 0, 0])
        elif command == 0x67:
            self.zeroed_s = time_s + ZEROING_S
        elif command in (0x7B, 0x78):
            self.pumping = command == 0x7B
        body = bytes([6, command, 3 + len(data)]) + data
        return body + bytes([-sum(body) % 256])


class BridgeAnalyzers(_Analyser):
    _due_s = math.inf

    def exchange(self, time_s: float, request: bytes, now: Readings) -> bytes:
        super().exchange(time_s, request, now)
        if time_s < self._due_s:
            return b""
        self._due_s = time_s + 0.45
        line = "#DAT,{co_pct:.3f},{hc_ppm:.0f},{co2_pct:.2f},{o2_pct:.2f},{no_ppm:.0f},35,2,29,99\r"
        return line.format_map(self._cell).encode()

    def _answer(self, time_s: float, request: bytes) -> bytes:
        if b"!DA1\r" in request:
            self.pumping, self._due_s = True, time_s
        if b"!ZRO\r" in request:
            self.zeroed_s = time_s + ZEROING_S
        return b""


class SensorBridge(Device):
    """With an MPXH6400A and a GM-style thermistor."""

    def __init__(self) -> None:
        self._frame = -2

    def exchange(self, time_s: float, request: bytes, now: Readings) -> bytes:
        frame = int(time_s * 5 + 1e-6)
        is_due, self._frame = frame == self._frame + 1, frame
        if not is_due:
            return b""
        ohm = _thermistor_ohm(now["intake_temp_c"])
        shares = 0.002421 * now["map_kpa"] - 0.00842, ohm / (ohm + 2490)
        hertz = now["rpm"] / 60 * PULSES_PER_REV
        pulses = round(hertz / 5)
        fields = (
            *(1, 1, frame % 65536, frame * 200),
            *(round(share * 16384 - 8) for share in shares),
            round(now["exhaust_temp_c"] * 4) << 18 | 25 * 16 << 4,
            *(pulses, round(2e6 * pulses / hertz) if pulses else 0, 0),
        )
        body = b"PB" + b"".join(b",%X" % field for field in fields)
        return b"$%s*%04X\r\n" % (body, crc_hqx(body, 0xFFFF))


def _thermistor_ohm(celsius: float) -> float:
    """Steinhart-Hart, solved for resistance."""
    a, b, c = 1.471561e-3, 2.306238e-4, 1.051556e-7
    half = (a - 1 / (celsius + 273.15)) / c / 2
    root = math.sqrt((b / c / 3) ** 3 + half**2)
    return math.exp(math.cbrt(root - half) - math.cbrt(root + half))


class Gps(Device):
    def __init__(self) -> None:
        self._second = -2

    def exchange(self, time_s: float, request: bytes, now: Readings) -> bytes:
        is_due, self._second = int(time_s) == self._second + 1, int(time_s)
        if not is_due:
            return b""
        utc = datetime.fromtimestamp(1_780_000_000 + self._second, UTC)
        knots = now["speed_kmh"] / 1.852
        body = f"GPRMC,{utc:%H%M%S}.00,A,3040.0,N,10404.0,E,{knots:.2f},0.0,{utc:%d%m%y},,,A"
        return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def make_device(protocol: str, warm_up_s: float = 0.0) -> Device | None:
    match protocol:
        case "nanhua-nha503":
            return Nanhua(warm_up_s)
        case "fuli-fla502":
            return Fuli()
        case "mingquan-mqw50a":
            return Mingquan(warm_up_s)
        case "bridge-analyzers":
            return BridgeAnalyzers()
        case "pems-bridge":
            return SensorBridge()
        case "nmea":
            return Gps()
    return None
