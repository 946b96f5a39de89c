"""A channel that goes on in another column, as when an app's unit is changed during a test."""

from dataclasses import replace

import numpy as np

from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.readers.recording.columns import Column
from pems.vocabulary.headers import Meaning


def join_successors(columns: list[Column], chosen: dict[str, Column], time_s: Floats) -> None:
    """A chosen column takes the readings of one that means the same, at another time."""
    for other in columns:
        column = chosen.get(other.channel) if other.channel in CHANNELS else None
        if column is None or column is other or column.mapped or _kind(column) != _kind(other):
            continue
        ours_s, theirs_s = (time_s[np.isfinite(one.values)] for one in (column, other))
        if not len(ours_s) or not len(theirs_s) or column.contradiction or other.contradiction:
            continue
        if ours_s.max() < theirs_s.min() or theirs_s.max() < ours_s.min():
            column.values = np.where(np.isnan(column.values), other.values, column.values)
            column.unusable += other.unusable
            other.passed_over, other.continues = "", column.header
            if other.status is not None:
                own = column.status
                column.status = other.status if own is None else own | other.status
            if column.equal_rival == other.header:
                column.equal_rival = ""


def _kind(column: Column) -> Meaning:
    """What is left of its meaning once its values are in the channel's unit."""
    assert column.meaning is not None
    return replace(column.meaning, unit="", scale=1.0, offset=0.0, rank=0)
