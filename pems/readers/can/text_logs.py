"""candump, ASC and TRC logs. python-can reads their lines; a damaged one costs only itself."""

import io
import logging
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

from pems.model.errors import InputError
from pems.readers.can.frames import Account, Frames, batches

_BLOCK_BYTES = 1_000_000
_HEAD_BYTES = 20_000
_EXCEL_1970 = 25_569
_MONTHS = ("jan", "feb", "mar|m.{1,2}r", "apr", "ma[yi]", "jun", "jul", "aug", "sep", "o[ck]t",
           "nov", "de[cz]")  # fmt: skip
_ASC_DATE = r"(?im)^\s*{} +\S+ +(\S+) +(\d+) +(\d+):(\d+):(\d+)(?:\.(\d+))? *([ap]m)? +(\d{{4}})"
# python-can passes over lines that it does not know. Those that are no event are damage.
_NO_ASC_EVENT = re.compile(
    r"\n(?![ \t]*(?:\d+\.\d+[ \t]+[ -~]+\n|\n|$|//|(?i:date|base|begin|end|no int|internal)))"
)
_NO_TRC_EVENT = re.compile(r"\n(?![ \t]*(?:\d+\)?[ \t]+\d[ -~]+\n|\n|$|;))")
_ON_SCREEN = re.compile(
    r"(?m)^ *(\([\d.]+\)) +(\S+) +(?:[RT]X \S \S +)?(\w+) +\[\d+\] +((?:\w\w(?: |$))*).*"
)


class _Lines(io.TextIOBase):
    """Lines as the open file that python-can asks for."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines

    def __iter__(self) -> Iterator[str]:  # type: ignore[override]
        return self._lines


def read_candump(path: Path, account: Account) -> Iterator[Frames]:
    from can import CanutilsLogReader

    if not re.search(r"(?m)^ *\(\d+\.\d+\)", _head(path)):
        raise InputError(
            f"{path}: the frames of this candump log have no time in seconds. Record with "
            "`candump -l` or `candump -ta`."
        )

    def as_logged(block: str) -> str:
        if "[" in block:
            block = _ON_SCREEN.sub(lambda m: f"{m[1]} {m[2]} {m[3]}#{m[4].replace(' ', '')}", block)
        return block

    for frames in batches(_messages(path, CanutilsLogReader, [], as_logged, account), account):
        if frames.time_s[len(frames.time_s) // 2] > 1e8:
            account.clock = "utc"
        yield frames


def read_asc(path: Path, account: Account) -> Iterator[Frames]:
    from can import ASCReader

    head = _head(path)
    dates = (re.search(_ASC_DATE.format(word), head) for word in ("begin triggerblock", "date"))
    if start_s := next(filter(None, map(_asc_date_s, filter(None, dates))), None):
        account.start_s, account.clock = start_s, "local"
    base = "dec" if re.search(r"(?im)^\s*base +dec", head) else "hex"
    relative, elapsed_s = re.search(r"(?i)timestamps +relative", head), 0.0

    def from_start(step: re.Match[str]) -> str:
        nonlocal elapsed_s
        elapsed_s += float(step[0])
        return f"{elapsed_s:.6f}"

    def tidy(block: str) -> str:
        account.bad_frames += len(_NO_ASC_EVENT.findall("\n" + block))
        return re.sub(r"(?m)^ *\d+\.\d+(?=\s)", from_start, block) if relative else block

    header = [f"base {base} timestamps absolute", "internal events logged"]
    return batches(_messages(path, ASCReader, header, tidy, account), account, first_bus=1)


def read_trc(path: Path, account: Account) -> Iterator[Frames]:
    from can import TRCReader

    head = _head(path)
    version = re.search(r";\$FILEVERSION=(\S+)", head)
    if version and version[1] not in ("1.0", "1.1", "1.3", "2.0", "2.1"):
        raise InputError(
            f"{path}: this is a PEAK TRC log of version {version[1]}, which python-can does not "
            "read. Convert it to version 2.1 with PEAK-Converter."
        )
    if days := re.search(r";\$STARTTIME=(\d{5}(?:[.,]\d+)?)", head):
        account.start_s = round((float(days[1].replace(",", ".")) - _EXCEL_1970) * 86_400, 3)
        account.clock = "local"

    def tidy(block: str) -> str:
        account.bad_frames += len(_NO_TRC_EVENT.findall("\n" + block))
        return re.sub(r"(?m)^\s*;.*", "", block) if ";" in block else block

    header = re.findall(r";\$(?:FILEVERSION|COLUMNS)=\S+", head)
    if version and version[1] >= "2" and len(header) < 2:
        raise InputError(f"{path}: this TRC log has lost its line ;$COLUMNS. Export it again.")
    logging.getLogger("can.io.trc").setLevel(logging.ERROR)
    return batches(_messages(path, _strict(TRCReader), header, tidy, account), account)


def _strict(reader: Any) -> Any:
    """python-can's TRC reader passes over a line that ends early, which must be counted."""

    class Strict(reader):  # type: ignore[misc]
        def _parse_line(self, line: str) -> Any:
            message = super()._parse_line(line)
            if message is None and re.match(r"\s*\d+\)?\s+[\d.]+\s+(?:\d+\s+)?(?:DT|Rx)\b", line):
                raise ValueError(line)
            return message

    return Strict


def _head(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf").decode("latin-1")


def _asc_date_s(found: re.Match[str]) -> float | None:
    name, day, hour, minute, second, milliseconds, half, year = found.groups()
    months = [n for n, month in enumerate(_MONTHS, 1) if re.match(month, name.lower())]
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    try:
        when = datetime(int(year), months[0], int(day), hours, int(minute), int(second), tzinfo=UTC)
    except (ValueError, IndexError, OverflowError):
        return None
    return when.timestamp() + int((milliseconds or "0")[:3]) / 1000


def _blocks(path: Path, account: Account) -> Iterator[str]:
    """Whole lines. NUL bytes, as a power cut leaves, spoil the line that runs into them."""
    rest, last_length = "", 0
    with path.open(encoding="latin-1") as file:
        while text := file.read(_BLOCK_BYTES):
            text = (rest + text).replace("\xef\xbb\xbf", "")
            if "\0" in text:
                text = re.sub("(?m)^[^\0\n]*\0+", "\x01\n", text)
            block, newline, rest = text.rpartition("\n")
            rest = rest[:_HEAD_BYTES]
            if newline:
                last_length = len(block.rpartition("\n")[2].rstrip())
                yield block + newline
    if len(rest.rstrip()) >= last_length or rest.strip().lower().startswith(("end", ";")):
        yield rest + "\n"
    elif rest.strip():
        account.torn_end = True


def _messages(
    path: Path, reader: Any, header: list[str], tidy: Callable[[str], str], account: Account
) -> Iterator[Any]:
    lines = chain.from_iterable(
        filter(None, tidy(block).split("\n")) for block in _blocks(path, account)
    )
    while True:
        try:
            yield from reader(_Lines(chain(header, lines)))
        except (ValueError, IndexError, KeyError):
            account.bad_frames += 1  # a new reader goes on from the next line
        else:
            return
