"""Simulated channels as a J1939 log. The frames are built here without the product's decoder."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pems.model.arrays import Floats, Ints

# For each identifier its period in seconds, and its fields: channel, first byte counted from 0,
# bytes, and the channel's values at a raw 0 and at the highest raw reading (FA or FAFF).
_Field = tuple[str, int, int, float, float]
_NOX, _O2, _TEMPERATURE = (-200, 3012.75), (-12, 21.02707), (-273, 1734.96875)
_MESSAGES: dict[int, tuple[float, tuple[_Field, ...]]] = {
    0x0CF00400: (0.02, (("torque_pct", 2, 1, -125, 125), ("rpm", 3, 2, 0, 8031.875))),
    0x18FEDF00: (0.05, (("friction_pct", 0, 1, -125, 125),
                        ("exhaust_flow_g_per_s", 5, 2, 0, 12_851 / 3.6))),
    0x0CF00A00: (0.05, (("air_g_per_s", 2, 2, 0, 3212.75 / 3.6),)),
    0x18FEF200: (0.1, (("fuel_l_per_h", 0, 2, 0, 3212.75),)),
    0x18FEF600: (0.5, (("boost_kpa", 1, 1, 0, 500), ("intake_temp_c", 2, 1, -40, 210),
                       ("exhaust_temp_c", 5, 2, *_TEMPERATURE))),
    0x18FEF500: (1.0, (("barometric_kpa", 0, 1, 0, 125), ("ambient_temp_c", 3, 2, *_TEMPERATURE))),
    0x18FEEE00: (1.0, (("coolant_temp_c", 0, 1, -40, 210),)),
    0x18FEF131: (0.1, (("speed_kmh", 1, 2, 0, 250.996),)),
    0x18FD7C3D: (1.0, (("regenerating", 1, 1, 0, 250),)),
    0x18F00E51: (0.05, (("nox_in_ppm", 0, 2, *_NOX), ("o2_in_pct", 2, 2, *_O2))),
    0x18F00F52: (0.05, (("nox_ppm", 0, 2, *_NOX), ("o2_pct", 2, 2, *_O2))),
}  # fmt: skip
_SENSOR_READY, _SENSOR_HEATING = 0b01010101, 0b00000001
_CONFIGURATION_EVERY_S = 5.0
_OTHER_IDENTIFIERS = 0x18FF0000 + 0x100 * np.arange(40) + 3


@dataclass(frozen=True)
class Bus:
    time_s: Floats
    identifier: Ints
    data: NDArray[np.uint8]  # eight bytes a row


def encode(
    time_s: Floats, channels: Mapping[str, Floats], *, slowest_s: float = 0, frames_per_s: float = 0
) -> Bus:
    """NaN is 'not available', or a NOx sensor that is heating.

    `slowest_s` sends no message more often than that, and `frames_per_s` fills the bus with
    messages of other units.
    """
    channels = dict(channels)
    if "map_kpa" in channels:
        barometric_kpa = channels.setdefault("barometric_kpa", np.full(len(time_s), 101.5))
        channels["boost_kpa"] = channels["map_kpa"] - barometric_kpa
    end_s = time_s[-1] + np.median(np.diff(time_s))
    parts = []
    for place, (identifier, (period_s, fields)) in enumerate(_MESSAGES.items()):
        if present := [field for field in fields if field[0] in channels]:
            sent_s = np.arange(time_s[0] + 0.001 * (place + 1), end_s, max(period_s, slowest_s))
            rows = np.searchsorted(time_s, sent_s, "right") - 1
            data = np.full((len(rows), 8), 0xFF, np.uint8)
            for field in present:
                _put(data, field, channels[field[0]][rows])
            parts.append(Bus(sent_s, np.full(len(rows), identifier), data))
    if "reference_torque_nm" in channels:
        sent_s = np.arange(time_s[0], end_s - 1, _CONFIGURATION_EVERY_S)
        parts += _configuration(sent_s, round(np.nanmedian(channels["reference_torque_nm"])))
    spare = round(frames_per_s * (end_s - time_s[0])) - sum(len(part.time_s) for part in parts)
    if spare > 0:
        noise = np.random.default_rng(0).integers(0, 256, (spare, 8), np.uint8)
        sent_s = np.linspace(time_s[0], end_s, spare, endpoint=False)
        parts.append(Bus(sent_s, np.resize(_OTHER_IDENTIFIERS, spare), noise))
    sent_s = np.concatenate([part.time_s for part in parts])
    order = np.argsort(sent_s, kind="stable")
    return Bus(
        sent_s[order],
        np.concatenate([part.identifier for part in parts])[order],
        np.concatenate([part.data for part in parts])[order],
    )


def _put(data: NDArray[np.uint8], field: _Field, values: Floats) -> None:
    name, first, size, lowest, highest = field
    top, absent = (250, 255) if size == 1 else (64_255, 65_535)
    raw = np.round((values - lowest) / (highest - lowest) * top).clip(0, top)
    if name == "regenerating":
        raw = 0b11110011 + 4 * (raw > 0)
    if name.startswith("nox"):  # while it heats, a sensor sends a value that looks like a reading
        data[:, 4] = np.where(np.isnan(values), _SENSOR_HEATING, _SENSOR_READY)
        absent = 37_000
    whole = np.where(np.isnan(values), absent, raw).astype(np.int64)
    for byte in range(size):
        data[:, first + byte] = whole // 256**byte % 256


def _configuration(sent_s: Floats, reference_nm: int) -> list[Bus]:
    """A message of 39 bytes, of which the 20th and 21st are the reference torque."""
    message = (b"\x11" * 19 + reference_nm.to_bytes(2, "little")).ljust(42, b"\xff")
    frames = [(0x1CECFF00, bytes.fromhex("20270006FFE3FE00"))]
    frames += [(0x1CEBFF00, bytes([n + 1]) + message[7 * n : 7 * n + 7]) for n in range(6)]
    return [
        Bus(
            sent_s + 0.05 * place,
            np.full(len(sent_s), identifier),
            np.tile(np.frombuffer(data, np.uint8), (len(sent_s), 1)),
        )
        for place, (identifier, data) in enumerate(frames)
    ]


def write_can_log(
    path: Path, time_s: Floats, channels: Mapping[str, Floats], *, slowest_s: float = 0
) -> None:
    """The kind of log goes by the name: .log, .asc, .blf, .trc or .mf4. Its clock shows UTC."""
    write_bus(path, encode(time_s, channels, slowest_s=slowest_s))


def write_bus(path: Path, bus: Bus) -> None:
    suffix = path.suffix.lower()
    if suffix == ".mf4":
        _write_mdf(path, bus)
    elif suffix == ".asc":
        _write_asc(path, bus)
    else:
        import can

        with can.Logger(path) as writer:
            for time_s, identifier, data in _each(bus):
                writer(can.Message(time_s, identifier, channel=0, data=data))


def _each(bus: Bus) -> Iterator[tuple[float, int, bytes]]:
    for time_s, identifier, data in zip(bus.time_s, bus.identifier, bus.data, strict=True):
        yield float(time_s), int(identifier), data.tobytes()


def _write_asc(path: Path, bus: Bus) -> None:
    """python-can's writer would use this computer's time zone."""
    start_s = float(np.floor(bus.time_s[0]))
    date = f"{datetime.fromtimestamp(start_s, UTC):%a %b %d %I:%M:%S.000 %p %Y}"
    with path.open("w", encoding="ascii") as file:
        file.write(f"date {date}\nbase hex  timestamps absolute\ninternal events logged\n")
        file.write(f"Begin Triggerblock {date}\n   0.000000 Start of measurement\n")
        file.writelines(
            f"{time_s - start_s:11.6f} 1  {identifier:X}x       Rx   d 8 {data.hex(' ').upper()}\n"
            for time_s, identifier, data in _each(bus)
        )
        file.write("End TriggerBlock\n")


def _write_mdf(path: Path, bus: Bus) -> None:
    import asammdf
    from asammdf.blocks import v4_constants
    from asammdf.blocks.source_utils import Source

    fields: dict[str, tuple[Any, Any]] = {
        "BusChannel": ("u1", 1),
        "ID": ("<u4", bus.identifier),
        "IDE": ("u1", 1),
        "DLC": ("u1", 8),
        "DataLength": ("u1", 8),
        "DataBytes": ("(8,)u1", bus.data),
    }
    names = {name: f"CAN_DataFrame.{name}" for name in fields}
    frames = np.zeros(len(bus.time_s), [(names[name], kind) for name, (kind, _) in fields.items()])
    for name, (_, values) in fields.items():
        frames[names[name]] = values
    start_s = float(np.floor(bus.time_s[0]))
    source = Source("CAN", "CAN", "", v4_constants.SOURCE_BUS, v4_constants.BUS_TYPE_CAN)
    with asammdf.MDF(version="4.10") as mdf:
        mdf.header.start_time = datetime.fromtimestamp(start_s, UTC)
        mdf.append(
            asammdf.Signal(frames, bus.time_s - start_s, name="CAN_DataFrame", source=source)
        )
        Path(mdf.save(path, overwrite=True)).replace(path)  # it makes the ending lower case
