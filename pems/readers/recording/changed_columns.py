"""Files whose later part has other columns: they were joined, or the recorder was set up anew."""

import numpy as np

from pems.model.arrays import Floats
from pems.model.channels import CHANNELS
from pems.model.units import conversion, is_unit
from pems.readers.recording.columns import Column
from pems.tables.layout import is_value
from pems.tables.table import Table
from pems.vocabulary.headers import Meaning, understand
from pems.vocabulary.labels import bare_unit, key

LONGEST_SUMMARY_ROWS = 30
_MOST_ROWS_SEEN = 200


def refuse_changed_columns(table: Table, columns: list[Column], time_s: Floats | None) -> None:
    """A repeated header is gone by now. Any other is sought among the rows with no time."""
    measured = [column for column in columns if column.channel in CHANNELS]
    if not measured or (time_s is not None and not np.isnan(time_s).any()):
        return
    words = sum(table.matches(c.position, r"^[\pL\[(%°]").astype(int) for c in measured)
    suspect = np.asarray(words > 0) & (True if time_s is None else np.isnan(time_s))
    for index in np.flatnonzero(suspect[:-1])[:_MOST_ROWS_SEEN].tolist():
        cells = [table.text(index, column.position) for column in columns]
        if any(is_value(cell) and not is_unit(cell) for cell in cells):
            continue
        changed = _changed(cells, columns)
        if changed and _heads_data(table, index, cells, time_s):
            raise table.error(
                index,
                f"a new header starts here, with {cells[changed.position]!r} in place of "
                f"{changed.header!r}",
                "Split the file at that row, and list each part as a [[stream]].",
            )


def _changed(cells: list[str], columns: list[Column]) -> Column | None:
    """The first measured column that this row, as names or as units, gives another meaning."""
    names = {key(column.header) for column in columns}
    known = sum(key(cell) in names or understand(cell) is not None for cell in cells if cell)
    units = sum(is_unit(bare_unit(cell)) for cell in cells)
    for column, cell in zip(columns, cells, strict=True):
        old = column.meaning
        if old is None or column.channel not in CHANNELS or key(cell) == key(column.header[:60]):
            continue
        unit = bare_unit(cell)
        in_unit = understand(f"{CHANNELS[old.channel].stem} [{unit}]") if unit else None
        if units > known and is_unit(unit) and conversion(unit, old.unit) != (1, 0):
            return column
        if in_unit and _states_another_basis(in_unit, old):
            return column
        if known >= 2 and known >= units:
            new = understand(cell)
            if new is None or (new.channel, new.gauge) != (old.channel, old.gauge):
                return column
            if not new.unit_assumed and (new.scale, new.offset) != (old.scale, old.offset):
                return column
            if _states_another_basis(new, old):
                return column
    return None


def _states_another_basis(new: Meaning, old: Meaning) -> bool:
    """As ppmC1 does after ppmC6, wet after dry, or actual volumes after normal ones."""
    pairs = (new.basis, old.basis), (new.hc_basis, old.hc_basis), (new.state, old.state)
    return any(stated and stated != before for stated, before in pairs)


def _heads_data(table: Table, index: int, cells: list[str], time_s: Floats | None) -> bool:
    """Only a few rows follow a summary's labels, and they have labels of their own or no time."""
    meanings = (understand(cell) for cell in cells if cell)
    below = [table.text(index + 1, column) for column in range(len(cells))]
    alike = all(is_value(value) or is_unit(bare_unit(value)) for value in below if value)
    if alike and any(meaning and meaning.channel == "time" for meaning in meanings):
        return True
    following = slice(index + 1, index + 2 + LONGEST_SUMMARY_ROWS)
    rows = table.rows[following]
    unbroken = len(rows) > LONGEST_SUMMARY_ROWS and rows[-1] - rows[0] == len(rows) - 1
    return bool(unbroken and (time_s is None or np.isfinite(time_s[following]).all()))
