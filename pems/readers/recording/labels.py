"""Columns of words and codes: modes, and what an analyser or a sensor says of itself."""

import re

import numpy as np

from pems.model.arrays import FlagBits, Ints, ModeCodes
from pems.model.flags import Flag
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.model.notes import Notes
from pems.readers.recording.columns import Column
from pems.readers.recording.file import Recording
from pems.tables import arrow
from pems.tables.table import listed
from pems.vocabulary.aliases import MODES, STATUS_SWITCHES, SWITCHED_ON, status_of
from pems.vocabulary.labels import key, split_unit


def _labels(recording: Recording, column: Column) -> tuple[list[str], Ints]:
    labels, rows = arrow.distinct(recording.table.cells(column.position))
    labels = [re.sub(r"(?<=\d)[.,]0+$", "", label) for label in labels]
    holds = column.channel == "mode" or any(status_of(word) == 0 for word in labels if word)
    if "" in labels and holds and any(n.fields.get("interleaved") for n in recording.table.remarks):
        # Rows of other channels lie between this column's own, so a label holds until the next.
        written = np.where(rows == labels.index(""), 0, np.arange(len(rows)))
        rows = rows[np.maximum.accumulate(written)]
    return labels, rows


def modes_of(recording: Recording, notes: Notes) -> ModeCodes | None:
    if "mode" not in recording.chosen:
        return None
    codes, rows = _labels(recording, recording.chosen["mode"])
    given = {k.casefold(): MARKS_BY_LABEL[v] for k, v in recording.stream.mode_codes.items()}
    modes = [given.get(code.casefold(), MODES.get(key(code))) for code in codes]
    if unknown := sorted(c for c, mode in zip(codes, modes, strict=True) if c and mode is None):
        example = unknown[0] if unknown[0].isascii() and unknown[0].isalnum() else repr(unknown[0])
        notes.warn(
            "unknown_mode_codes",
            f"{recording.table.path.name}: mode codes {listed(unknown, 10)} were ignored. Say what "
            f'they mean in run.toml, as in mode_codes = {{ {example} = "working" }}.',
            codes=unknown,
        )
    return np.array([Mode.AUTO if mode is None else mode for mode in modes], np.int8)[rows]


def status_bits(recording: Recording, notes: Notes) -> FlagBits | None:
    """Of every column that gives a status, and of words in place of numbers."""
    parts = [column.status for column in recording.chosen.values() if column.status is not None]
    for column in (column for column in recording.columns if column.channel == "status"):
        labels, rows = _labels(recording, column)
        flags = [_flag(column.header, label) for label in labels]
        parts.append(np.array([flag or 0 for flag in flags], np.uint16)[rows])
        if unknown := [label for label, flag in zip(labels, flags, strict=True) if flag is None]:
            notes.warn(
                "unknown_status",
                f"{recording.table.path.name}: the meaning of {listed(unknown, 5)} under "
                f"{column.header} is not known, so those rows were used. Exclude them in marks.csv "
                "if they are bad.",
                words=unknown,
            )
    return np.bitwise_or.reduce(parts) if parts else None


def _flag(header: str, label: str) -> Flag | None:
    if key(header).startswith("gasmeasurementactive"):
        return {"": Flag(0), "1": Flag(0), "0": Flag.MISSING}.get(label, Flag.SENSOR_FAULT)
    switch = STATUS_SWITCHES.get(key(split_unit(header)[0]))
    if switch and (on := SWITCHED_ON.get(key(label))) is not None:
        return switch if on else Flag(0)
    return status_of(label[:200])
