"""MDF files by asammdf: raw CAN frames, or signals that are decoded already."""

import gc
import io
import logging
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.readers.can.frames import WANTED, Account, Frames
from pems.readers.can.logger_files import FRAME, pieces_of

_BATCH_FRAMES = 200_000
_LOCAL_TIME = 1  # a flag of the header
_IS_WANTED = np.isin(np.arange(1 << 18), list(WANTED))


def opened(path: Path, account: Account) -> Generator[Any, None, None]:
    """The file, or each of its pieces in turn. One is closed when the next is asked for."""
    try:
        asammdf = import_module("asammdf")
    except ImportError:
        raise InputError(
            f"{path}: this is an MDF file, and reading it needs asammdf, which is not installed. "
            'Install the extra `mdf`: pip install "pems[mdf]".'
        ) from None
    with _quiet():
        for source in pieces_of(path, asammdf, account) or [path]:
            try:
                mdf = asammdf.MDF(source, process_bus_logging=False)
            except Exception:  # damage raises errors of every kind
                mdf = None
            if mdf is None or not mdf.groups:
                gc.collect()
                raise InputError(
                    f"{path}: this MDF file is cut off or damaged in the part that describes its "
                    "channels, so nothing can be read. Copy it from the logger again."
                )
            with mdf:
                _note_start(mdf, account)
                yield mdf


@contextmanager
def _quiet() -> Iterator[None]:
    """asammdf prints its errors, and raises more while it drops a file that failed to open."""
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        sys.unraisablehook = hook


def _note_start(mdf: Any, account: Account) -> None:
    start = mdf.header.start_time
    if mdf.version >= "4":
        account.start_s = mdf.header.abs_time / 1e9
        account.clock = "local" if mdf.header.time_flags & _LOCAL_TIME else "utc"
    else:
        account.start_s = (start.replace(tzinfo=None) - type(start)(1970, 1, 1)).total_seconds()
        account.clock = "local"
    if not 4e8 < account.start_s < 7e9:  # 1970 and 1980 stand for no date
        account.start_s, account.clock = 0.0, "elapsed"


def frame_groups(mdf: Any) -> list[tuple[int, int]]:
    return [(g, c) for g, c in mdf.channels_db.get(FRAME, ()) if _records(mdf, g)]


def _records(mdf: Any, group: int) -> int:
    return int(mdf.groups[group].channel_group.cycles_nr)


def read_frames(mdf: Any, account: Account) -> Iterator[Frames]:
    for group, channel in frame_groups(mdf):
        stated, read = _records(mdf, group), 0
        stored = sum(block.original_size or 0 for block in mdf.groups[group].data_blocks)
        for first in range(0, min(stated, stored), _BATCH_FRAMES):
            try:
                signal = mdf.get(
                    group=group, index=channel, record_offset=first, record_count=_BATCH_FRAMES
                )
                frames = _frames(signal, account)
            except Exception:
                continue
            read += len(signal)
            if len(frames.time_s):
                yield frames
        if read < stated:
            account.losses.append(f"{stated - read:,} of {stated:,} frames could not be read")


def _frames(signal: Any, account: Account) -> Frames:
    samples = signal.samples
    fields = {name.rpartition(".")[2]: name for name in samples.dtype.names}
    identifiers = samples[fields["ID"]]
    rows = np.flatnonzero(_IS_WANTED[identifiers >> 8 & 0x3FFFF])
    written = samples[fields["DataBytes"]]
    written = written[rows, :8] if written.ndim > 1 else written[rows].view(np.uint8).reshape(-1, 8)
    data = np.full((len(rows), 8), 0xFF, np.uint8)
    data[:, : written.shape[1]] = written
    if length := fields.get("DataLength") or fields.get("DLC"):
        lengths = samples[length][rows]
        if (lengths < 8).any():
            data[np.arange(8) >= lengths[:, None]] = 0xFF
    numbers = samples[fields["BusChannel"]][rows] if "BusChannel" in fields else rows * 0 + 1
    places = np.zeros(256, np.int64)
    for number in np.flatnonzero(np.bincount(numbers & 255)).tolist():
        places[number] = account.bus(number)
    return Frames(
        signal.timestamps[rows].astype(float),
        places[numbers & 255],
        identifiers[rows].astype(np.int64) & 0x1FFFFFFF,
        data.view("<u8").ravel(),
    )


def read_signals(
    mdf: Any, wanted: Callable[[str], bool], account: Account
) -> list[tuple[str, Floats, Floats]]:
    """Header, times and values of each decoded signal. Those that are not wanted stay empty."""
    found, nothing = [], np.zeros(0)
    for g, group in enumerate(mdf.groups):
        for c, channel in enumerate(group.channels if _records(mdf, g) else ()):
            if c == mdf.masters_db.get(g):
                continue
            unit = mdf.get_channel_unit(group=g, index=c).strip()
            header = f"{channel.name} [{unit}]" if unit.strip("-") else channel.name
            time_s = values = nothing
            if wanted(header):
                try:
                    time_s, values = _numbers(mdf, g, c)
                except Exception:
                    account.losses.append(f"the signal {channel.name} could not be read")
            found.append((header, time_s, values))
    return found


def _numbers(mdf: Any, group: int, channel: int) -> tuple[Floats, Floats]:
    """A database may give words for some values of a signal; the numbers are what is needed."""
    (signal,) = mdf.select([(None, group, channel)], ignore_value2text_conversions=True)
    values = signal.samples.astype(float).reshape(len(signal.timestamps))
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits)] = np.nan
    return signal.timestamps.astype(float), values
