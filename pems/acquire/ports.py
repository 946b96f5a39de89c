"""Ports: finding, opening and reading them. Listing a port never opens it."""

import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, Protocol

import serial
from msgspec.structs import replace
from serial.tools.list_ports import comports

from pems.acquire.drivers import DRIVERS
from pems.acquire.drivers.base import BadSettings
from pems.acquire.drivers.j1939 import FRAME, JOURNALLED_GROUPS, group_of
from pems.acquire.slcan import BIT_RATES, LINE_BAUD, SlcanPort
from pems.model.errors import suggest
from pems.model.language import later
from pems.model.sections.instrument import InstrumentSettings

SERIAL_MOUSE = later("Windows took a port for a mouse: disable that mouse in Device Manager")

_POSIX_BUFFER_BYTES = 4095
_USB = re.compile(r"usb:([0-9a-f]{4}):([0-9a-f]{4})(?::(.+)|@(.+))?", re.IGNORECASE)
_MOST_READS = 4096  # in one go, so that a flooding port cannot keep its thread from stopping
_LONGEST_READ_S = 0.15  # some CAN adapters wait for each frame, so a busy bus never runs dry


class Port(Protocol):
    def read(self) -> bytes:
        """Whatever has arrived, without waiting."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


@dataclass(frozen=True)
class PortInfo:
    device: str
    description: str
    identity: str | None  # for `port` in run.toml; None unless it is a USB adapter


def list_ports() -> list[PortInfo]:
    """A USB adapter is named by its serial number or, lacking one of its own, by its socket."""
    ports, listed = sorted(comports()), []
    keys = [(port.vid, port.pid, port.serial_number) for port in ports]
    for port, key in zip(ports, keys, strict=True):
        identity = None
        if port.vid is not None and port.pid is not None:
            identity = f"usb:{port.vid:04X}:{port.pid:04X}"
            if port.serial_number and keys.count(key) == 1:
                identity += f":{port.serial_number}"
            elif port.location:
                identity += f"@{port.location}"
        description = "" if port.description == "n/a" else port.description
        listed.append(PortInfo(port.device, description, identity))
    return listed


def find_device(port: str) -> str:
    """The device behind a USB identity, which may have changed since it was last plugged in."""
    if not (match := _USB.fullmatch(port)):
        return port
    found = [
        one.device
        for one in comports()
        if (one.vid, one.pid) == (int(match[1], 16), int(match[2], 16))
        and (not match[3] or match[3].casefold() == (one.serial_number or "").casefold())
        and (not match[4] or match[4] == one.location)
    ]
    if len(found) > 1:  # trying each would send one maker's frames to another's instrument
        raise OSError(f"{port} fits {' and '.join(sorted(found))}; see `pems ports`")
    if not found:
        raise OSError(f"{port} is not plugged in")
    return found[0]


def check_port(settings: InstrumentSettings) -> None:
    """Refuse an address that could never open. An absent device is no error: it may yet come."""
    port = settings.port
    if _is_slcan(settings):
        if (settings.baud or DRIVERS["j1939"].BAUD) not in BIT_RATES:
            raise BadSettings("baud is the bit rate of the bus: 250000 or 500000.")
    elif settings.protocol == "j1939":
        from can.interfaces import VALID_INTERFACES

        interface, _, channel = port.partition(":")
        if interface not in VALID_INTERFACES or not channel:
            raise BadSettings(
                'port must be INTERFACE:CHANNEL, as in "pcan:PCAN_USBBUS1" or "slcan:COM5". '
                + suggest(interface, sorted(VALID_INTERFACES))
            )
    elif port.lower().startswith("usb:") and not _USB.fullmatch(port):
        raise BadSettings(f"{port!r} is not a USB identity. Copy it from `pems ports`.")
    elif "://" in port and not find_spec(f"serial.urlhandler.protocol_{_scheme(port)}"):
        raise BadSettings(f"pyserial has no URL like {port!r}. Try socket://HOST:PORT.")


def _is_slcan(settings: InstrumentSettings) -> bool:
    return settings.protocol == "j1939" and bool(re.match("slcan:.", settings.port))


def has_serial_mouse() -> bool:
    """Windows takes a port that is already sending when it is plugged in for a mouse."""
    if sys.platform == "win32":
        import winreg

        path = r"SYSTEM\CurrentControlSet\Services\sermouse\Enum"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path) as key:
            return bool(winreg.QueryValueEx(key, "Count")[0])
    return False


def _scheme(port: str) -> str:
    return re.sub(r"\W", "_", port.partition("://")[0].lower())


def open_port(settings: InstrumentSettings) -> Port:
    baud = settings.baud or DRIVERS[settings.protocol].BAUD
    if _is_slcan(settings):
        device, _, line_baud = settings.port.partition(":")[2].rpartition("@")
        if not device or not line_baud.isdecimal() or int(line_baud) < 9600:  # a USB socket
            device, line_baud = settings.port.partition(":")[2], str(LINE_BAUD)
        line = _SerialPort(replace(settings, port=device), int(line_baud))
        held = line.buffer_bytes
        return SlcanPort(line, baud, listen_only=settings.listen_only, buffer_bytes=held)
    return (_CanPort if settings.protocol == "j1939" else _SerialPort)(settings, baud)


class _SerialPort:
    def __init__(self, settings: InstrumentSettings, baud: int) -> None:
        bits, parity, stop_bits = settings.framing[0], settings.framing[1], settings.framing[2]
        try:
            self._serial = serial.serial_for_url(
                find_device(settings.port),
                baudrate=baud,
                bytesize=int(bits),
                parity=parity,
                stopbits=int(stop_bits),
                xonxoff=settings.xonxoff,
                timeout=0,
                write_timeout=None if _scheme(settings.port) == "rfc2217" else 2,
                exclusive=True,
            )
        except serial.SerialException:
            if "://" not in settings.port and has_serial_mouse():
                raise OSError(SERIAL_MOUSE) from None
            raise
        self.buffer_bytes = _POSIX_BUFFER_BYTES
        if hasattr(self._serial, "set_buffer_size"):  # on Windows
            self.buffer_bytes = 16 * _MOST_READS
            self._serial.set_buffer_size(rx_size=self.buffer_bytes)

    def read(self) -> bytes:
        data = b""
        try:
            # Some URL handlers give one byte at a time.
            while len(data) < 16 * _MOST_READS and (chunk := self._serial.read(_MOST_READS)):
                data += chunk
        except OSError:
            if not data:  # otherwise the next read fails too, and these bytes are kept
                raise
        return data

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def close(self) -> None:
        self._serial.close()


class _CanPort:
    """Keeps the engine's groups only: a whole bus would fill gigabytes in a day."""

    def __init__(self, settings: InstrumentSettings, baud: int) -> None:
        import can

        interface, _, channel = settings.port.partition(":")
        address = int(channel) if channel.isdecimal() else find_device(channel)
        # An active adapter at the wrong bit rate destroys the frames of a working machine.
        silent: dict[str, dict[str, Any]] = {
            "pcan": {"state": can.BusState.PASSIVE},
            "kvaser": {"driver_mode": False},
            "vector": {"listen_only": True},
        }
        options = silent.get(interface, {}) if settings.listen_only else {}
        self._bus = can.Bus(address, interface, bitrate=baud, ignore_config=True, **options)

    def read(self) -> bytes:
        frames, end_s = [], time.monotonic() + _LONGEST_READ_S
        while time.monotonic() < end_s and (message := self._bus.recv(0)) is not None:
            is_data = message.is_extended_id and not message.is_error_frame and message.dlc
            if is_data and group_of(message.arbitration_id) in JOURNALLED_GROUPS:
                data = bytes(message.data).ljust(8, b"\xff")
                frames.append(FRAME.pack(message.arbitration_id, data))
        return b"".join(frames)

    def write(self, data: bytes) -> None:
        raise OSError("nothing is ever sent on a machine's bus")

    def close(self) -> None:
        self._bus.shutdown()
