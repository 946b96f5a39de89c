"""A logger's unfinalised MDF file, copied without its damaged records.

asammdf reads no frame of a file that ends within a record, and stops without a word at a hole.
"""

import io
import mmap
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pems.readers.can.frames import Account

_HEAD_BYTES = 1_000_000
_BLOCK_HEADER_BYTES = 24
_VARIABLE_LENGTH = 1  # as a group's flag, and as a channel's type
_DATA_LENGTHS = (8, *range(8), 12, 16, 20, 24, 32, 48, 64)
_WINDOW_BYTES = 4_000_000
_IN_A_ROW = 4  # sound records that show where damage ends


@dataclass(frozen=True)
class _Kind:
    """A kind of record. A frame's data bytes may follow it, in a record of their own."""

    size: int
    data_id: int | None = None
    pointer: int = 0  # where it says how far into that group's records its data lie


def repaired(path: Path, asammdf: Any, folder: Path, account: Account) -> Path:
    """The file itself if it is sound, or is not one long block of records."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        start = head.find(b"##DT") + _BLOCK_HEADER_BYTES
        unfinalised = head.startswith(b"UnFinMF") and start > _BLOCK_HEADER_BYTES
        if not unfinalised or not (kinds := _kinds(head[:start], asammdf)):
            return path
        record = b"(?:%b)" % b"|".join(_pattern(*one) for one in kinds.items())
        runs = list(_sound_runs(file, start, record))
        size = file.seek(0, io.SEEK_END)
        if not runs or runs == [(start, size)]:
            return path
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if any(data.find(block, runs[0][1]) >= 0 for block in (b"##DG", b"##CG", b"##DT")):
                return path
            copy, end = folder / "repaired.mf4", runs[-1][1]
            with copy.open("wb") as out:
                out.write(head[:start])
                kept = sum(map(out.write, _records(data, runs, kinds, record)))
            unused = not data[end:].strip(b"\0\xff")  # room that the logger had set aside
    if lost := end - start - kept:
        account.losses.append(f"{lost:,} bytes of damaged records could not be read")
    if not unused and size - end > max(kind.size for kind in kinds.values()) + 70:
        account.losses.append(f"its last {size - end:,} bytes could not be read")
    elif not unused:
        account.torn_end = True
    return copy


def _kinds(head: bytes, asammdf: Any) -> dict[int, _Kind]:
    """By the byte that starts a record."""
    with asammdf.MDF(io.BytesIO(head), process_bus_logging=False) as mdf:
        groups = list(mdf.groups)
        where = {(g.data_group.data_block_addr, g.data_group.record_id_len) for g in groups}
        if where != {(len(head) - _BLOCK_HEADER_BYTES, 1)}:
            return {}
        ids = {g.channel_group.address: g.channel_group.record_id for g in groups}
        kinds = {}
        for group in (g for g in groups if not g.channel_group.flags & _VARIABLE_LENGTH):
            own = group.channel_group
            size = 1 + own.samples_byte_nr + own.invalidation_bytes_nr
            kinds[own.record_id] = _Kind(size)
            for channel in group.channels:
                if channel.channel_type == _VARIABLE_LENGTH and channel.data_block_addr in ids:
                    data_id = ids[channel.data_block_addr]
                    kinds[own.record_id] = _Kind(size, data_id, 1 + channel.byte_offset)
        return kinds


def _pattern(record_id: int, kind: _Kind) -> bytes:
    fixed = rb"\x%02x.{%d}" % (record_id, kind.size - 1)
    if kind.data_id is None:
        return fixed
    lengths = b"|".join(rb"\x%02x\0\0\0.{%d}" % (n, n) for n in _DATA_LENGTHS)
    return fixed + rb"\x%02x(?:%b)" % (kind.data_id, lengths)


def _sound_runs(file: Any, start: int, record: bytes) -> Iterator[tuple[int, int]]:
    """First and last byte of each stretch of whole records. A file must start with one."""
    many = re.compile(record + b"*+", re.DOTALL)
    several = re.compile(record + b"{%d}" % _IN_A_ROW, re.DOTALL)

    def window(at: int) -> bytes:
        file.seek(at)
        return bytes(file.read(_WINDOW_BYTES))

    at = start
    while several.match(window(at)):
        first = at
        while (found := many.match(window(at))) and found.end():
            at += found.end()
        yield first, at
        while len(text := window(at)) > 1000 and not several.search(text):
            at += len(text) - 1000
        at += found.start() if (found := several.search(text)) else len(text)


def _records(
    data: Any, runs: list[tuple[int, int]], kinds: dict[int, _Kind], record: bytes
) -> Iterator[bytes | bytearray]:
    """Each points to its data anew, since what was left out has moved them."""
    one, reached = re.compile(record, re.DOTALL), dict[int, int]()
    for first, last in runs:
        for found in one.finditer(data, first, last):
            beside_damage = last == found.end() < runs[-1][1] or first == found.start() > runs[0][0]
            if beside_damage:
                continue
            whole = bytearray(found[0])
            if (kind := kinds[whole[0]]).data_id is not None:
                place = reached.get(kind.data_id, 0)
                whole[kind.pointer : kind.pointer + 8] = place.to_bytes(8, "little")
                reached[kind.data_id] = place + len(whole) - kind.size - 1
            yield whole
