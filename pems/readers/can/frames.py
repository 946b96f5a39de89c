"""What every kind of CAN log is read into: batches of frames, and an account of the log."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pems.acquire.drivers.j1939 import ANNOUNCEMENT, EVERYONE, PACKET, SIGNALS
from pems.model.arrays import Floats, Ints

# Bits 8 to 25 of the identifiers that are decoded.
WANTED = frozenset({*SIGNALS, ANNOUNCEMENT | EVERYONE, PACKET | EVERYONE})
_BATCH_FRAMES = 100_000


@dataclass(frozen=True)
class Frames:
    time_s: Floats  # since the log's start
    bus: Ints  # a place in the log's `buses`
    identifier: Ints
    data: NDArray[np.uint64]  # eight bytes, the first lowest, padded with FF


@dataclass
class Account:
    """Filled in while the frames are read."""

    start_s: float = 0.0
    clock: Literal["utc", "local", "elapsed"] = "elapsed"
    buses: dict[str, int] = field(default_factory=dict)  # by the name or number in the file
    losses: list[str] = field(default_factory=list)  # phrases
    torn_end: bool = False  # only the last frame is lost
    bad_frames: int = 0

    def bus(self, name: object) -> int:
        return self.buses.setdefault(str(name), len(self.buses))


def batches(messages: Iterable[Any], account: Account, first_bus: int = 0) -> Iterator[Frames]:
    """Of python-can's messages. It counts some formats' buses from 0, where their tools show 1."""
    times, identifiers, buses, data = array("d"), array("q"), list[Any](), bytearray()

    def batch() -> Frames:
        names = {b: b + first_bus if isinstance(b, int) else b for b in dict.fromkeys(buses)}
        places = {bus: account.bus(name) for bus, name in names.items()}
        return Frames(
            np.array(times),
            np.fromiter(map(places.__getitem__, buses), np.int64, len(buses)),
            np.array(identifiers, np.int64),
            np.frombuffer(bytes(data), "<u8"),
        )

    for message in messages:
        identifier = message.arbitration_id
        if identifier >> 8 & 0x3FFFF not in WANTED or message.is_error_frame:
            continue
        payload = message.data
        if len(payload) != 8 or identifier >> 29:
            if message.is_remote_frame:
                continue
            if len(payload) != message.dlc or identifier >> 29:
                account.bad_frames += 1
                continue
            # A signal that a short frame holds only in part then reads as 'not available'.
            payload = payload[:8].ljust(8, b"\xff")
        times.append(message.timestamp)
        identifiers.append(identifier)
        buses.append(message.channel)
        data += payload
        if len(times) == _BATCH_FRAMES:
            yield batch()
            del times[:], identifiers[:], buses[:], data[:]
    if times:
        yield batch()
