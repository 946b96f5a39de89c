"""Columns that were not understood, although they seem to hold something that a result needs."""

from collections.abc import Set

import numpy as np

from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.readers.recording.columns import Column, counts_rows, is_far_below, mapping
from pems.readers.recording.file import Recording
from pems.readers.recording.needs import likely_route
from pems.vocabulary.headers import gas_mentioned, stem_of

_FLOWS = ("exhaust_flow", "air", "fuel")
_LEAST_LEVELS = 10  # a setting or a state has fewer


def name_near_misses(
    recording: Recording, channels: Set[str], settings: Settings, notes: Notes
) -> None:
    """`channels` are all those of the run."""
    file = recording.table.path.name
    nox = None if "nox_in_ppm" in channels else recording.chosen.get("nox_ppm")
    for column in () if recording.export else recording.columns:
        if column.meaning or column.passed_over:
            continue
        mentioned = gas_mentioned(column.header)
        stem = mentioned or stem_of(column.header)
        if stem and _is_lacking(stem, channels, settings) and len(_readings(recording, column)):
            channel = next(channel for channel in CHANNELS.values() if channel.stem == stem)
            notes.warn(
                "column_not_understood",
                f"{file}: {column.header} was not used, as its name or its unit is not known. If "
                f"it is {channel.label}, add {mapping({column.header: f'{stem} [ITS UNIT]'})} to "
                f'its [[stream]], with a unit such as {channel.unit}; if not, map it to "ignore".',
                grade="good",
                file=file,
                column=column.header,
            )
        elif (
            nox and mentioned == "nox" and is_far_below(_readings(recording, column), nox.usable())
        ):
            nox.equal_rival = column.header  # it may be the tailpipe's


def _is_lacking(stem: str, channels: Set[str], settings: Settings) -> bool:
    stems = {CHANNELS[name].stem for name in channels}
    if stem in _FLOWS:
        return stem not in stems and likely_route(channels, settings) is None
    serves_too = {"no": "nox", "nox": "no", "no2": "nox", "o2": "co2"}.get(stem)
    emitted = any(c.stem == stem and c.group == "rate" for c in CHANNELS.values())
    return (emitted or stem == "o2") and not stems & {stem, serves_too}


def _readings(recording: Recording, column: Column) -> Floats:
    """Empty unless the numbers vary as a measurement does."""
    try:
        values = recording.table.readings(column.position).values
    except InputError:
        return np.zeros(0)
    values = values[np.isfinite(values)]
    varies = len(np.unique(values)) >= _LEAST_LEVELS and not counts_rows(values)
    return values if varies else values[:0]
