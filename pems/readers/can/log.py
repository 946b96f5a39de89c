"""A CAN log or an MDF file as a table, which is then read like any other recording."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from pems.acquire.drivers.j1939 import BOOST
from pems.model.arrays import Floats, Ints
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.sections.stream import StreamSettings
from pems.readers.can import blf, mdf, text_logs
from pems.readers.can.decoding import (
    PASS,
    REFERENCE_TORQUE,
    SLOTS_PER_S,
    Heard,
    Series,
    choose_senders,
    decode_frames,
)
from pems.readers.can.frames import Account, Frames
from pems.readers.can.kinds import RAW_FRAMES, Kind
from pems.tables.size_limits import check_shape
from pems.tables.table import Table, about_file, listed
from pems.tables.typed import float_column, stamp_column
from pems.vocabulary.aliases import SENSOR_READY
from pems.vocabulary.headers import understand
from pems.vocabulary.labels import key

_READERS = {
    "candump": text_logs.read_candump,
    "ASC": text_logs.read_asc,
    "TRC": text_logs.read_trc,
    "BLF": blf.read_blf,
}
_SENSORS = {"nox_ppm": "at the tailpipe", "nox_in_ppm": "before the catalyst"}
_DECODED_SLOTS_PER_S = 10
_SILENCE_S = 2.0


def read_log(path: Path, kind: Kind, stream: StreamSettings) -> Table:
    account = Account()
    if kind != "MDF":
        return _of_frames(path, kind, _READERS[kind](path, account), account, stream)
    with closing(mdf.opened(path, account)) as pieces:
        if mdf.frame_groups(file := next(pieces)):
            each = (mdf.read_frames(piece, account) for piece in chain([file], pieces))
            return _of_frames(path, kind, chain.from_iterable(each), account, stream)
        named = {key(header) for header in stream.columns}

        def wanted(header: str) -> bool:
            known = understand(header) or SENSOR_READY.search(key(header))
            return bool(known or named & {key(header), key(header.split(" [")[0])})

        return _of_signals(path, mdf.read_signals(file, wanted, account), account)


def _of_frames(
    path: Path, kind: Kind, batches: Iterable[Frames], account: Account, stream: StreamSettings
) -> Table:
    notes = Notes()
    heard = decode_frames(_on_the_clock(batches, account, stream.bus))
    _refuse_unheard(path, kind, heard, account, stream)
    chosen = choose_senders(heard, list(account.buses), stream.source_address, notes)
    for name, place in _SENSORS.items():
        if name in heard and name not in chosen:
            notes.warn(
                "sensor_never_ready",
                f"the NOx sensor {place} never gave a reading. It starts only once the exhaust "
                "has been hot for some minutes, so record a longer run under load",
                grade="good",
                channel=name,
            )
    notes.assume(
        "j1939_signals",
        "J1939 boost is gauge, torque includes friction, and regeneration is SPN 3700 (unverified)",
    )
    slots = np.unique(np.concatenate([series.slots for series in chosen.values()]))
    if REFERENCE_TORQUE in chosen:  # a constant, which is seldom sent
        torque_nm = np.median(chosen[REFERENCE_TORQUE].values)
        chosen[REFERENCE_TORQUE] = Series(slots, np.full(len(slots), torque_nm))
    columns = [
        (name.replace(BOOST, "boost [kPa]"), _placed(slots, series.slots, series.values))
        for name, series in chosen.items()
    ]
    time_s = ((slots + PASS // 2) % PASS - PASS // 2) / SLOTS_PER_S
    return _table(path, f"{kind} {RAW_FRAMES}", time_s, columns, account, notes)


def _on_the_clock(
    batches: Iterable[Frames], account: Account, bus: str | int | None
) -> Iterator[Frames]:
    """The frames of the chosen bus, with the log's start added to their times."""
    for frames in batches:
        if bus is not None:
            rows = frames.bus == account.buses.get(str(bus), -1)
            frames = Frames(*(column[rows] for column in vars(frames).values()))
        if len(frames.time_s):
            yield replace(frames, time_s=frames.time_s + account.start_s)


def _refuse_unheard(
    path: Path, kind: Kind, heard: Heard, account: Account, stream: StreamSettings
) -> None:
    if stream.bus is not None and account.buses and str(stream.bus) not in account.buses:
        raise InputError(
            f"{path}: bus {stream.bus} has no engine data. Set bus in its [[stream]] to one of: "
            f"{listed(list(account.buses))}."
        )
    if not any(len(one.slots) for senders in heard.values() for one in senders.values()):
        lost = "".join(f" Also, {phrase}." for phrase in _losses(account))
        raise InputError(
            f"{path}: this {kind} log holds no J1939 engine data. Check that the logger was on "
            f"the engine's bus, at its bit rate. Decode any other protocol to CSV first.{lost}"
        )
    engines = sorted({s.address for s, one in heard.get("rpm", {}).items() if len(one.slots)})
    if stream.source_address is not None and stream.source_address not in engines:
        raise InputError(
            f"{path}: address {stream.source_address} sends no engine speed. Remove source_address"
            + f", or set it to one of: {listed(list(map(str, engines)))}" * bool(engines)
            + "."
        )


def _of_signals(path: Path, signals: list[tuple[str, Floats, Floats]], account: Account) -> Table:
    """Up to ten samples a second are kept as they are: a mean would hide an error code."""
    if not signals:
        lost = "".join(f" Also, {phrase}." for phrase in _losses(account))
        raise InputError(f"{path}: this MDF file holds no data. Record or copy it again.{lost}")
    thinned = []
    for header, time_s, values in signals:
        known = np.isfinite(values) & (np.abs(time_s) < 7e9)
        slots = np.floor((time_s[known] + account.start_s) * _DECODED_SLOTS_PER_S + 1e-4)
        slots, firsts = np.unique(slots.astype(np.int64), return_index=True)
        thinned.append((header, slots, values[known][firsts]))
    slots = np.unique(np.concatenate([own for _, own, _ in thinned]))
    check_shape(path, len(slots), sum(len(own) > 0 for _, own, _ in thinned))
    empty = float_column(np.full(len(slots), np.nan))
    columns = [(h, _placed(slots, own, v) if len(own) else empty) for h, own, v in thinned]
    time_s = slots / _DECODED_SLOTS_PER_S
    return _table(path, "MDF file of decoded signals", time_s, columns, account, Notes())


def _placed(slots: Ints, own: Ints, values: Floats) -> pa.Array:
    column = np.full(len(slots), np.nan)
    column[np.searchsorted(slots, own)] = values
    return float_column(column)


def _losses(account: Account) -> list[str]:
    count = account.bad_frames
    lines = [f"{count:,} damaged line{'s' * (count > 1)} could not be read"] * (count > 0)
    return [*account.losses, *lines, *["it is cut off within its last frame"] * account.torn_end]


def _table(
    path: Path,
    form: str,
    time_s: Floats,
    columns: list[tuple[str, pa.Array]],
    account: Account,
    notes: Notes,
) -> Table:
    if (losses := _losses(account)) and len(time_s):
        steps_s = np.diff(time_s)
        silent = (steps_s > _SILENCE_S) & (steps_s < 86_400)
        kept_s, silent_s = (
            steps_s[(steps_s > 0) & (steps_s <= _SILENCE_S)].sum(),
            steps_s[silent].sum(),
        )
        notes.warn(
            "log_damaged",
            f"{'; '.join(losses)}. {kept_s:.0f} s of data were kept"
            + f", with {silent_s:.0f} s missing in between" * bool(silent_s),
            grade="caution" if account.losses or silent_s else "good",
            seconds_kept=round(kept_s),
            seconds_missing=round(silent_s),
        )
    if account.clock == "elapsed":
        header, time = "time [s]", float_column(time_s)
    else:
        header, time = "time", stamp_column(time_s, utc=account.clock == "utc")
    return Table(
        path,
        [header, *(name for name, _ in columns)],
        [time, *(column for _, column in columns)],
        np.arange(1, len(time_s) + 1),
        [note if note.level == "assumption" else about_file(path, note) for note in notes],
        form,
    )
