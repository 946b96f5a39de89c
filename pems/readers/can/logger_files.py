"""A logger's unfinalised MDF file, cut into small files of sound records.

Given the whole, asammdf takes three times its size in memory, reads no frame if it ends within a
record, and stops without a word at a hole.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pems.readers.can.frames import Account

FRAME = "CAN_DataFrame"
_HEAD_BYTES = 1_000_000
_BLOCK_HEADER_BYTES = 24
_VARIABLE_LENGTH = 1  # as a group's flag, and as a channel's type
_DATA_LENGTHS = (8, *range(8), 12, 16, 20, 24, 32, 48, 64)
_PIECE_BYTES = 8_000_000
_IN_A_ROW = 4  # sound records that show where damage ends
_LONGEST_RECORD_BYTES = 200


@dataclass(frozen=True)
class _Kind:
    """A kind of record. A frame's data bytes may follow it, in a record of their own."""

    size: int
    data_id: int | None = None
    pointer: int = 0  # where it says how far into that group's records its data lie


def pieces_of(path: Path, asammdf: Any, account: Account) -> Iterator[io.BytesIO] | None:
    """None unless the file is a description followed by one long block of CAN records."""
    with path.open("rb") as file:
        text = file.read(_HEAD_BYTES)
    start = text.find(b"##DT") + _BLOCK_HEADER_BYTES
    if not text.startswith(b"UnFinMF") or start < _BLOCK_HEADER_BYTES:
        return None
    try:
        kinds = _kinds(text[:start], asammdf)
    except Exception:  # its description goes on after its data
        return None
    record = b"(?:%b)" % b"|".join(_pattern(*one) for one in kinds.items())
    if not kinds or not re.match(record + b"{%d}" % _IN_A_ROW, text[start:], re.DOTALL):
        return None

    def pieces() -> Iterator[io.BytesIO]:
        with path.open("rb") as file:
            head = file.read(start)
            for records in _sound_records(file, record, account):
                yield io.BytesIO(head + _joined(records, kinds))

    return pieces()


def _kinds(head: bytes, asammdf: Any) -> dict[int, _Kind]:
    """By the byte that starts a record."""
    with asammdf.MDF(io.BytesIO(head), process_bus_logging=False) as mdf:
        groups = list(mdf.groups)
        where = {(g.data_group.data_block_addr, g.data_group.record_id_len) for g in groups}
        if where != {(len(head) - _BLOCK_HEADER_BYTES, 1)} or FRAME not in mdf.channels_db:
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


def _sound_records(file: BinaryIO, record: bytes, account: Account) -> Iterator[list[bytes]]:
    """The records on either side of damage may hold some of it, and are left out too."""
    one, many, several = (
        re.compile(record + times, re.DOTALL) for times in (b"", b"*+", b"{%d}" % _IN_A_ROW)
    )
    records, lost, unread, blank, in_step = list[bytes](), 0, 0, True, True
    at, text = 0, b""
    while (more := file.read(_PIECE_BYTES)) or len(text) > at:
        text, at = text[at:] + more, 0
        limit = len(text) - (_IN_A_ROW * _LONGEST_RECORD_BYTES if more else 0)
        while at < limit:
            if in_step and (run := many.match(text, at)) and run.end() > at:
                records += one.findall(text, at, run.end())
                at = run.end()
            elif (found := several.search(text, at)) and (first := one.match(text, found.start())):
                lost += unread + first.end() - at + (len(records.pop()) if records else 0)
                at, unread, blank, in_step = first.end(), 0, True, True
            else:
                blank &= not text[at:limit].strip(b"\0\xff")  # room that the logger set aside
                at, unread, in_step = limit, unread + limit - at, False
        if len(records) > 1:
            yield records[:-1]
            del records[:-1]
    if records and (blank or unread < _LONGEST_RECORD_BYTES):
        yield records
    if lost:
        account.losses.append(f"{lost:,} bytes of damaged records could not be read")
    if not blank and unread >= _LONGEST_RECORD_BYTES:
        account.losses.append(f"its last {unread:,} bytes could not be read")
    elif not blank:
        account.torn_end = True


def _joined(records: list[bytes], kinds: dict[int, _Kind]) -> bytes:
    """Each record points to its data anew, counting from the start of this piece."""
    data = np.frombuffer(bytearray().join(records), np.uint8)
    sizes = np.fromiter(map(len, records), np.int64, len(records))
    starts = np.cumsum(sizes) - sizes
    for record_id, kind in kinds.items():
        if kind.data_id is not None:
            own = data[starts] == record_id
            lengths = sizes[own] - kind.size - 1
            pointers = (np.cumsum(lengths) - lengths).astype("<u8").view(np.uint8).reshape(-1, 8)
            data[starts[own, None] + kind.pointer + np.arange(8)] = pointers
    return data.tobytes()
