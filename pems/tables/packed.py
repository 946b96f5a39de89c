"""A text table that was saved packed, as pandas and R do for a name such as `gas.csv.gz`."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from pems.model.errors import InputError
from pems.tables.size_limits import MAX_UNPACKED_BYTES, check_limit

SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")
_MOST_TIMES = 1000  # a recording packs to between a fifth and a hundredth of its size
_BLOCK_BYTES = 1 << 22
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def _only_member(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        return archive.open(_members(archive)[0])  # keeps the file open until it is closed itself


_OPENERS: dict[str, tuple[bytes, Callable[[Path], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "Zstandard": (rb"\(\xb5/\xfd", lambda path: pa.input_stream(path, "zstd")),
    "zip": (rb"PK\x03\x04", _only_member),
}


def packing_of(path: Path) -> str | None:
    """None for a plain file, and for a workbook, which is a zip too."""
    with path.open("rb") as file:
        start = file.read(8)
    name = next((name for name, (mark, _) in _OPENERS.items() if re.match(mark, start)), None)
    if name != "zip":
        return name
    try:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive)
    except _DAMAGE:
        return None  # most likely a workbook, whose reader says what to do
    if not members or any(member.startswith(("xl/", "content.xml")) for member in members):
        return None
    if len(members) > 1:
        raise InputError(f"{path}: this archive holds {len(members)} files. Unpack it first.")
    return name


def unpacked(path: Path, most_bytes: int | None = None) -> bytes:
    """What the file holds, or its start, whether it is packed or not."""
    if (packing := packing_of(path)) is None:
        with path.open("rb") as plain:
            return plain.read(most_bytes)
    limit = min(MAX_UNPACKED_BYTES, _MOST_TIMES * path.stat().st_size + 25 * _BLOCK_BYTES)
    blocks, size = [], 0
    try:
        with _OPENERS[packing][1](path) as file:
            if most_bytes:
                return bytes(file.read(most_bytes))
            while block := file.read(_BLOCK_BYTES):
                blocks.append(block)
                check_limit(path, size := size + len(block), limit, "bytes or more unpacked")
    except _DAMAGE as why:
        raise InputError(
            f"{path}: this {packing} archive cannot be unpacked ({why}). Copy it again, or unpack "
            "what is left of it with another program."
        ) from None
    return b"".join(blocks)


def _members(archive: zipfile.ZipFile) -> list[str]:
    """Without folders, and the hidden files that macOS adds."""
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    return [name for name in names if not PurePosixPath(name).name.startswith(".")]
