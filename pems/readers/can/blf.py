"""Vector BLF logs. python-can stops at the first fault, so it gets one sound block at a time."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

from pems.model.errors import InputError
from pems.readers.can.frames import Account, Frames, batches

_HEADER = struct.Struct("<4sL8xQ16x8H88x")  # signature, own size, file size, start
_BLOCK = struct.Struct("<4sHHLLH6xL4x")  # signature, two of no use, size, type, method, full size
_OBJECT, _CONTAINER, _DEFLATED = b"LOBJ", 10, 2
_NO_SIZE = re.compile(rb"LOBJ....[\0-\x0f]\0\0\0", re.DOTALL)
_LARGEST_BLOCK_BYTES = 64_000_000
_SEARCH_BYTES = 200_000


def read_blf(path: Path, account: Account) -> Iterator[Frames]:
    import can

    return batches(_messages(path, can, account), account, first_bus=1)


def _messages(path: Path, can: Any, account: Account) -> Iterator[Any]:
    with path.open("rb") as file:
        start = file.read(_HEADER.size)
        if len(start) < _HEADER.size:
            raise InputError(f"{path}: this BLF log ends within its header. Copy it again.")
        _, _, stated_bytes, year, month, _, *rest, milliseconds = _HEADER.unpack(start)
        try:
            when = datetime(year, month, *rest, tzinfo=UTC)  # type: ignore[misc]
            account.start_s, account.clock = when.timestamp() + milliseconds / 1000, "local"
        except ValueError:
            pass  # a logger that was switched off writes no start
        undated, damaged = _HEADER.pack(b"LOGG", _HEADER.size, 0, *[0] * 8), list[int]()
        for objects in _whole_objects(file, damaged):
            size = _BLOCK.size + len(objects)
            block = _BLOCK.pack(_OBJECT, 16, 1, size, _CONTAINER, 0, len(objects)) + objects
            try:
                yield from can.BLFReader(io.BytesIO(undated + block))
            except (can.io.blf.BLFParseError, struct.error, ValueError):
                damaged.append(0)
    if (missing := stated_bytes - path.stat().st_size) > 0:
        account.losses.append(f"it is cut off, and lacks its last {missing:,} bytes")
    elif -1 in damaged:
        account.losses.append("it is cut off within its last block")
    if count := len(damaged) - damaged.count(-1):
        account.losses.append(
            f"{count} damaged block{'s' * (count > 1)} of frames could not be read"
        )


def _whole_objects(file: BinaryIO, damaged: list[int]) -> Iterator[bytes]:
    """An object may run on from one block into the next."""
    carried = b""
    for contents in _blocks(file, damaged):
        if contents is None:
            carried = b""
            continue
        data = carried + contents
        first, last = data.find(_OBJECT), data.rfind(_OBJECT)
        if first >= 0:
            yield _checked(data[first:last], damaged)
            carried = data[last:]
    yield _checked(carried, damaged)


def _checked(objects: bytes, damaged: list[int]) -> bytes:
    """An object that gives its size as zero would hold python-can for ever."""
    if found := _NO_SIZE.search(objects):
        damaged.append(0)
        return objects[: found.start()]
    return objects


def _blocks(file: BinaryIO, damaged: list[int]) -> Iterator[bytes | None]:
    """The contents of each block, or None for damage. `damaged` gets -1 for a cut-off block."""
    sound = True
    while len(head := file.read(_BLOCK.size)) == _BLOCK.size:
        after = file.tell() - _BLOCK.size + 1
        signature, _, _, size, kind, method, _ = _BLOCK.unpack(head)
        if signature == _OBJECT and _BLOCK.size <= size < _LARGEST_BLOCK_BYTES:
            contents = file.read(size - _BLOCK.size)
            cut = len(contents) < size - _BLOCK.size
            unpacker = zlib.decompressobj()
            try:
                if kind == _CONTAINER and method == _DEFLATED:
                    contents = unpacker.decompress(contents, _LARGEST_BLOCK_BYTES)
            except zlib.error:
                pass
            else:
                if cut or method != _DEFLATED or kind != _CONTAINER or unpacker.eof:
                    damaged += [-1] * cut
                    if kind == _CONTAINER:
                        sound = True
                        yield contents
                    file.read(size % 4)
                    continue
        if sound:
            damaged.append(after)
            sound = False
            yield None
        file.seek(after)
        while (text := file.read(_SEARCH_BYTES))[len(_OBJECT) :] and _OBJECT not in text:
            file.seek(1 - len(_OBJECT), io.SEEK_CUR)
        if _OBJECT in text:
            file.seek(text.index(_OBJECT) - len(text), io.SEEK_CUR)
