"""What kind of file this is, by its first bytes."""

import codecs
import re
from pathlib import Path
from typing import Literal

from pems.model.errors import InputError
from pems.tables.packed import packing_of, unpacked

Kind = Literal["candump", "ASC", "BLF", "TRC", "MDF"]

RAW_FRAMES = "log of J1939 frames"  # how the form of such a table ends

_LOGS: dict[Kind, bytes] = {
    "BLF": rb"\ALOGG.\0\0\0",
    "MDF": rb"\A(?:MDF     |UnFinMF )",
    "TRC": rb"(?m)^;\$FILEVERSION=|\A;[\s\S]*^ *\d+\) +[\d.]+ +(?:[RT]x +)?[\dA-F]{4,8} +\d ",
    "ASC": rb"(?mi)^base +(?:hex|dec)\b|^ *\d+\.\d+ +\d+ +[\dA-F]+x? +[RT]x +d +\d ",
    "candump": rb"(?m)^ *\([\d.]+\) +\S+ +[\dA-Fa-f]{3,8}#"
    rb"|^ *(?:\([\d.: -]+\) +)?[a-z]\w* +(?:[RT]X \S \S +)?[\dA-F]{3,8} +\[\d+\] ",
}
_EXPORT = "Export it as CSV, or as MDF4, ASC or BLF, with the program that wrote it."
_UNPACK = "Unpack it first."
_JOURNAL = (
    "If `pems log` wrote it, keep it as journal.sqlite beside its run.toml, and give that folder "
    "to `pems process`."
)
_NOT_READ = (
    ((b"TDSm", b"TDSh"), "a National Instruments TDMS file", _EXPORT),
    ((b"MATLAB 5.0", b"MATLAB 7.3"), "a MATLAB file", _EXPORT),
    ((b"\x89HDF",), "an HDF5 file", _EXPORT),
    ((b"CDF\1", b"CDF\2", b"CDF\5"), "a NetCDF file", _EXPORT),
    ((b'"TOB',), "a binary Campbell file", "Convert it to TOA5 with CardConvert."),
    ((b"SQLite format",), "an SQLite database", f"{_EXPORT} {_JOURNAL}"),
    ((b"\xd4\xc3\xb2\xa1", b"\n\r\r\n"), "a packet capture (pcap)", _EXPORT),
    ((b"\x89MCAP",), "an MCAP file", _EXPORT),
    ((b"|CF,",), "an imc FAMOS file", _EXPORT),
    ((b"MULTI_STREAM_FILE",), "a Dewesoft file", _EXPORT),
    ((b"ARROW1\0",), "an Arrow or Feather file", "Save it as Parquet or CSV."),
    ((b"Generic File",), "a packed or encrypted CANedge file", "Convert it to MF4 first."),
    ((b"%PDF-",), "a PDF document", "Export the data as CSV."),
    ((b"7z\xbc\xaf", b"Rar!\x1a", b"\x1f\x8b"), "an archive", _UNPACK),
)
_FRAMES_AS_CSV = (
    rb"(?i)[^\n]*(?:arbitration_id.*data|\bID\b.*\b(?:DLC|LEN)\b.*\b(?:DataBytes|D1)\b)"
)
_HEAD_BYTES = 4096


def kind_of_log(path: Path) -> Kind | None:
    """None for any other file, such as a table."""
    return _kind(_head(path))


def _kind(head: bytes) -> Kind | None:
    if b"\0" not in head and head.count(b",") > head.count(b"\n") > 10 and head[:1] != b";":
        return None  # plainly a table
    return next((kind for kind, start in _LOGS.items() if re.search(start, head)), None)


def refuse_unread_format(path: Path) -> None:
    head = unpacked(path, _HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
    if packing_of(path) and (_kind(head) or head[257:262] == b"ustar"):
        raise InputError(f"{path}: this archive holds no text table. {_UNPACK}")
    if b"id" in head[:300].lower() and re.match(_FRAMES_AS_CSV, head[:300]):
        raise InputError(
            f"{path}: this table holds raw CAN frames. Give the logger's own file instead, as "
            "candump, ASC, BLF, TRC or MF4, or a table of decoded signals."
        )
    for start, name, remedy in _NOT_READ:
        if head.startswith(start):
            raise InputError(f"{path}: this is {name}, a binary format that is not read. {remedy}")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
