"""What each column of a recording holds, and which one supplies each channel."""

import json
from dataclasses import dataclass, field, replace

import numpy as np

from pems.model.arrays import Bools, FlagBits, Floats
from pems.model.channels import CHANNELS
from pems.model.errors import InputError, suggest
from pems.model.sections.stream import StreamSettings
from pems.model.settings import Settings
from pems.model.units import conversion
from pems.readers.recording.known_exports import Export
from pems.readers.recording.wrong_units import Contradiction, find_contradiction
from pems.readings.codes import find_unusable
from pems.tables import arrow
from pems.tables.table import Table, listed
from pems.vocabulary.aliases import STATUSES
from pems.vocabulary.headers import TARGETS, Meaning, understand
from pems.vocabulary.labels import key


@dataclass
class Column:
    position: int
    header: str
    meaning: Meaning | None
    mapped: bool = False  # by `columns` in run.toml
    values: Floats = field(default_factory=lambda: np.zeros(0))  # in the channel's unit
    status: FlagBits | None = None  # from words such as 'Zeroing' in place of numbers
    unusable: list[str] = field(default_factory=list)  # phrases
    contradiction: Contradiction | None = None
    passed_over: str = ""  # why another column supplies its channel

    @property
    def channel(self) -> str:
        return self.meaning.channel if self.meaning else ""

    def in_range(self) -> Bools:
        channel = CHANNELS[self.channel]
        values = self.values + 100 * bool(self.meaning and self.meaning.gauge)
        return (values >= channel.low) & (values <= channel.high)

    def usable(self) -> Floats:
        return self.values[self.in_range()]


def mapping(pairs: dict[str, str]) -> str:
    """The `columns` line of run.toml."""
    quoted = ([json.dumps(text, ensure_ascii=False) for text in pair] for pair in pairs.items())
    return f"columns = {{ {', '.join(' = '.join(pair) for pair in quoted)} }}"


def full_header(table: Table, position: int) -> str:
    """A header that tells a column from others of its name."""
    header = table.headers[position]
    return f"{header} #{position + 1}" if table.headers.count(header) > 1 else header


def name_columns(table: Table, stream: StreamSettings, export: Export | None) -> list[Column]:
    columns = []
    for position, header in enumerate(table.headers):
        unit = export.units.get(header) if export else None
        meaning = understand(f"{header} [{unit}]" if unit else header)
        columns.append(Column(position, full_header(table, position), meaning))
    names = [column.header for column in columns]
    for header, target in stream.columns.items():
        meaning = understand(target)
        if meaning is None:
            raise InputError(
                f"{table.path}: columns maps {header!r} to {target!r}, which is no channel with "
                f"a unit that fits it. {suggest(target, TARGETS)}"
            )
        position = names.index(header) if header in names else _find(table, header)
        own = understand(table.headers[position]) if target in CHANNELS else None
        if own and own.channel == meaning.channel and not own.unit_assumed:
            meaning = own  # the user chose among columns; the header still gives the unit
        columns[position] = Column(position, names[position], meaning, mapped=True)
    return columns


def _find(table: Table, header: str) -> int:
    """A header may be given without the unit that a units row added."""
    bare = [name.rpartition(" [")[0] for name in table.headers]
    if table.find(header) is None and header in bare:
        return bare.index(header)
    return table.require(header)


def read_values(table: Table, column: Column, settings: Settings) -> None:
    """Fill in a measured column's values, and whatever is wrong with them."""
    assert column.meaning is not None
    readings, meaning = table.readings(column.position), column.meaning
    written = readings.values
    if not readings.is_mostly_typed or (
        not meaning.unit_assumed and conversion(readings.unit, meaning.unit)
    ):
        written = readings.converted(conversion(readings.unit, meaning.unit))
    else:
        typed = meaning.in_unit(readings.unit)
        if typed is None:
            column.meaning, column.passed_over = None, f"its cells are in {readings.unit}"
            return
        meaning = typed
    written = written.clip(-1e30, 1e30)  # so that converting a sentinel cannot overflow
    if not column.mapped and meaning.unit_assumed and _counts_rows(written):
        column.meaning, column.passed_over = None, "it only numbers the rows"
        return
    _read_words(table, column, np.isnan(written))
    values = written * meaning.scale + meaning.offset
    for found in find_unusable(meaning.channel, values, stuck=settings.cleaning.frozen):
        value = f"{written[found.where][0]:g} {meaning.unit}"
        column.unusable.append(f"{value} in {_rows(found.where.sum())} is {found.cause}")
        written = np.where(found.where, np.nan, written)
    wrong = find_contradiction(meaning, written, settings.site)
    if wrong and wrong.likely and meaning.unit_assumed:
        meaning, wrong = replace(wrong.likely, unit_assumed=True), None
    # A user who gave the unit has answered a doubt, though not an impossibility.
    column.contradiction = wrong if wrong and (wrong.certain or not column.mapped) else None
    column.meaning, column.values = meaning, written * meaning.scale + meaning.offset


def _rows(count: int | np.integer) -> str:
    return f"{count} row{'s' * int(count != 1)}"


def _counts_rows(values: Floats) -> bool:
    return len(values) > 2 and bool((np.diff(values) == 1).mean() > 0.9)


def _read_words(table: Table, column: Column, missing: Bools) -> None:
    if not missing.any():
        return
    index = np.flatnonzero(missing)
    words, places = arrow.distinct(arrow.take(table.cells(column.position), index))
    bits = np.array([STATUSES.get(key(word[:40]), 0) for word in words], np.uint16)[places]
    if bits.any() and CHANNELS[column.channel].group in ("gas", "rate"):
        column.status = np.zeros(len(missing), np.uint16)
        column.status[index] = bits
    if count := np.count_nonzero(np.array([bool(word.strip("-")) for word in words])[places]):
        examples = listed([repr(word[:20]) for word in words if word.strip("-")], 3)
        column.unusable.append(f"text in {_rows(count)} is no number: {examples}")


def choose_columns(columns: list[Column]) -> dict[str, Column]:
    """One column for each measured channel; the others are told why they were passed over."""
    chosen = {}
    for channel in dict.fromkeys(c.channel for c in columns if c.channel in CHANNELS):
        rivals = [column for column in columns if column.channel == channel]
        counts = [np.count_nonzero(c.usable()) if len(rivals) > 1 else 0 for c in rivals]
        merits = [
            _merits(c, bool(n >= max(counts) / 2)) for c, n in zip(rivals, counts, strict=True)
        ]
        best = max(merits, key=lambda merit: list(merit.values()))
        chosen[channel] = winner = rivals[merits.index(best)]
        for column, merit in zip(rivals, merits, strict=True):
            if column is not winner:
                reason = next(reason for reason in best if best[reason] != merit[reason])
                column.passed_over = f"{winner.header} {reason}"
    return chosen


def _merits(column: Column, well_filled: bool) -> dict[str, int]:
    """In order of weight."""
    assert column.meaning is not None
    return {
        "is named in run.toml": column.mapped,
        "has far more usable values": well_filled,
        "states its unit": not column.meaning.unit_assumed,
        "has the more exact header": -column.meaning.rank,
        "comes first": -column.position,
    }
