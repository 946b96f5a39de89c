"""A file's bytes as text, whichever encoding and line ends it was saved with."""

import codecs
import re
from pathlib import Path

from pems.model.errors import InputError
from pems.tables.code_pages import likeliest_page
from pems.tables.size_limits import MAX_FILE_BYTES, MAX_SETTINGS_BYTES, check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_SAMPLE_BYTES = 200_000


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    check_limit(path, path.stat().st_size, limit, "bytes")


def read_text(path: Path) -> str:
    """A small text file, such as `run.toml`."""
    return read_text_and_encoding(path)[0]


def read_text_and_encoding(path: Path) -> tuple[str, str]:
    check_file(path, MAX_SETTINGS_BYTES)
    data, encoding = as_utf8(path.read_bytes())
    return data.decode().replace("\0", ""), encoding


def as_utf8(data: bytes) -> tuple[bytes, str]:
    """Valid UTF-8 with line feeds and no byte-order mark, and the encoding that it was in."""
    encoding = _wide_encoding(data)
    if encoding:
        data = data.decode(encoding, "replace").encode()
    elif not data.isascii():
        data, encoding = _from_narrow(data.replace(codecs.BOM_UTF8, b""))
    return with_line_feeds(data), encoding or "UTF-8"


def with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    if b"\r" not in (usual := data.replace(b"\r\n", b"\n")):
        return usual
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 4:
        return "UTF-16LE" if odd > even else "UTF-16BE"
    return None


def _from_narrow(data: bytes) -> tuple[bytes, str]:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, max(error.start - _SAMPLE_BYTES // 2, 0)) + 1
    else:
        return data, "UTF-8"
    sample = data[start : start + _SAMPLE_BYTES]
    as_unicode = sample.decode(errors="replace")
    broken = as_unicode.count("\ufffd")
    sound = len(re.findall(r"[^\x00-\x7f]", as_unicode)) - broken
    if sound <= 2 * broken and (page := likeliest_page(sample)):
        return data.decode(page[1], "replace").encode(), page[0]
    # Bytes that are not UTF-8 are taken one by one, since two editors may have saved the file.
    if sound >= broken:
        text = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", _western_letter, text).encode(), "UTF-8"
    return data.decode("cp1252", "replace").encode(), "Windows-1252"


def _western_letter(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace")
