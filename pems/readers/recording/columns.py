"""What each column of a recording holds, and which one supplies each channel."""

import json
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from pems.model.arrays import Bools, FlagBits, Floats
from pems.model.channels import CHANNELS
from pems.model.errors import InputError, suggest
from pems.model.flags import Flag
from pems.model.sections.stream import StreamSettings
from pems.model.settings import Settings
from pems.model.units import conversion
from pems.readers.recording.known_exports import Export
from pems.readers.recording.verdicts import called_bad
from pems.readers.recording.wrong_units import Contradiction, find_contradiction
from pems.readings.codes import find_unusable
from pems.tables import arrow
from pems.tables.layout import is_value
from pems.tables.table import Table, listed
from pems.vocabulary.aliases import (
    MODES,
    NOT_EXHAUST,
    SENSOR_READY,
    STATUS_SWITCHES,
    STATUSES,
    SWITCHED_ON,
    status_of,
)
from pems.vocabulary.headers import TARGETS, Meaning, understand
from pems.vocabulary.labels import key, split_unit

_MOST_STATUS_WORDS = 20
_AGREEMENT = 0.03
_ACROSS_A_CATALYST = 1.6  # two sensors in one place differ by less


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
    equal_rival: str = ""  # a column with as good a claim to the channel, and other values
    continues: str = ""  # the header of the column that took over its readings
    fault: str = ""  # a sentence on why its cells cannot be read

    @property
    def is_impossible(self) -> bool:
        return bool(self.fault or (self.contradiction and self.contradiction.certain))

    @property
    def channel(self) -> str:
        return self.meaning.channel if self.meaning else ""

    @property
    def has_values(self) -> bool:
        # The first value nearly always tells.
        return not (np.isnan(self.values[:1]).all() and np.isnan(self.values).all())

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
        elif (own := understand(table.headers[position])) and own.channel == meaning.channel:
            meaning = replace(meaning, j1939=own.j1939)
        columns[position] = Column(position, names[position], meaning, mapped=True)
    for column in columns if len(table) else ():
        if column.channel in ("", "mode") and not column.mapped and _gives_status(table, column):
            column.meaning = Meaning("status")
    return columns


def _gives_status(table: Table, column: Column) -> bool:
    """Whatever its header, a column that says both 'Sample' and 'Span' is an analyser's status."""
    switch = key(split_unit(column.header)[0]) in STATUS_SWITCHES
    if not switch and is_value(table.text(0, column.position)):
        return False
    words, places = arrow.distinct(table.cells(column.position))
    if len(words) > _MOST_STATUS_WORDS:
        return False
    flags = [status_of(word[:200]) for word in words if word]
    if switch and all(key(word).removesuffix("0") in ("", *SWITCHED_ON) for word in words):
        # One that is on for most of the run says that a calibration is valid, or something else.
        on = arrow.matches(table.cells(column.position), "(?i)^(1|true|yes|on|active|是)")
        return bool(on.mean() < 0.5)
    calibrates = any(flag and flag & NOT_EXHAUST for flag in flags)
    if calibrates and "" in words and None not in flags:  # nothing is written while it measures
        return True
    if column.channel == "mode" and any(key(word) in MODES for word in words if word):
        return False
    if Flag(0) in flags:
        return calibrates or (column.channel == "mode" and not any(map(is_value, words)))
    # Beside words that are not known, only a plain 'Span' or the like in the lesser part counts.
    on_bottle = np.array([STATUSES.get(key(word)) == Flag.CALIBRATING for word in words])[places]
    return bool(0 < on_bottle.mean() < 0.5)


def _find(table: Table, header: str) -> int:
    """A header may be given without the unit that a units row added."""
    bare = [name.rpartition(" [")[0] for name in table.headers]
    if table.find(header) is None and header in bare:
        return bare.index(header)
    return table.require(header)


def read_values(table: Table, column: Column, settings: Settings) -> None:
    """Fill in a measured column's values, and whatever is wrong with them."""
    assert column.meaning is not None
    try:
        readings, meaning = table.readings(column.position), column.meaning
    except InputError as error:  # it stops the run only if a result needs this column
        column.fault = str(error).removeprefix(f"{table.path}, ")
        column.values = np.full(len(table), np.nan)
        return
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
    written.clip(-1e30, 1e30, out=written)  # so that converting a sentinel cannot overflow
    written += 0.0  # a written -0.0 becomes plain zero
    if not column.mapped and meaning.unit_assumed and counts_rows(written):
        column.meaning, column.passed_over = None, "it only numbers the rows"
        return
    if meaning.channel == "regenerating":
        written = _switched_on(table, column, written)
    else:
        _read_words(table, column, np.isnan(written))
    if meaning.j1939:
        written = np.where(_is_heating(table, meaning.channel), np.nan, written)
    for header, bad in called_bad(table, CHANNELS[meaning.channel].stem):
        if count := np.count_nonzero(bad & np.isfinite(written)):
            column.unusable.append(f"{header} calls the reading in {_rows(count)} bad")
            written = np.where(bad, np.nan, written)
    values = _in_unit_of_channel(written, meaning)
    for found in find_unusable(meaning.channel, values, stuck=settings.cleaning.frozen):
        value = f"{written[found.where][0]:g} {meaning.unit}"
        column.unusable.append(f"{value} in {_rows(found.where.sum())} is {found.cause}")
        written = np.where(found.where, np.nan, written)
    wrong = find_contradiction(meaning, written, settings.site)
    if wrong and wrong.likely and meaning.unit_assumed:
        meaning, wrong = replace(wrong.likely, unit_assumed=True), None
    # A user who gave the unit has answered a doubt, though not an impossibility.
    column.contradiction = wrong if wrong and (wrong.certain or not column.mapped) else None
    column.meaning, column.values = meaning, _in_unit_of_channel(written, meaning)


def _in_unit_of_channel(written: Floats, meaning: Meaning) -> Floats:
    if (meaning.scale, meaning.offset) == (1, 0):
        return written
    return written * meaning.scale + meaning.offset


def _switched_on(table: Table, column: Column, written: Floats) -> Floats:
    """From words, or from J1939's states, in which 2 is 'needed' and so not yet active."""
    words, places = arrow.distinct(table.cells(column.position))
    said = np.array([SWITCHED_ON.get(key(word), np.nan) for word in words], float)[places]
    return np.where(np.isnan(written), said, np.where(written == 2, 0.0, written))


def _is_heating(table: Table, channel: str) -> Bools:
    """Where a NOx sensor's own columns say that it is not at temperature, or not stable."""
    sensor = channel.replace("o2", "nox").replace("pct", "ppm")
    heating = np.zeros(len(table), bool)
    for position, header in enumerate(table.headers):
        if (found := SENSOR_READY.search(key(header))) and found.groupdict().get(sensor):
            states = table.readings(position).values
            latest = np.maximum.accumulate(np.where(np.isnan(states), 0, np.arange(len(table))))
            heating |= np.isin(states[latest], (0, 2))
    return heating


def _rows(count: int | np.integer) -> str:
    return f"{count} row{'s' * int(count != 1)}"


def counts_rows(values: Floats) -> bool:
    return len(values) > 5 and bool((np.diff(values) == 1).mean() > 0.9)


def _read_words(table: Table, column: Column, missing: Bools) -> None:
    if not missing.any() or pa.types.is_floating(table.columns[column.position].type):
        return
    index = np.flatnonzero(missing)
    words, places = arrow.distinct(arrow.take(table.cells(column.position), index))
    bits = np.array([status_of(word[:40]) or 0 for word in words], np.uint16)[places]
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
                if _leaves_doubt(winner, column, reason):
                    winner.equal_rival = column.header
    return chosen


def _leaves_doubt(winner: Column, other: Column, reason: str) -> bool:
    both = winner.in_range() & other.in_range()
    # Readings that have rows of their own are compared as wholes.
    ours, theirs = (one.values[both] if both.any() else one.usable() for one in (winner, other))
    if not len(ours) or not len(theirs) or other.is_impossible:
        return False
    if reason == "comes first":
        return bool(abs(ours.mean() - theirs.mean()) > _AGREEMENT * np.abs(ours).mean())
    # A header that names no side may be the sensor before the catalyst.
    return winner.channel == "nox_ppm" and is_far_below(theirs, ours)


def is_far_below(low: Floats, high: Floats) -> bool:
    """As NOx is after a catalyst. An input that is not connected does not vary."""
    varies = len(low) and len(high) and np.ptp(low) > 0
    return bool(varies and 0 < low.mean() * _ACROSS_A_CATALYST < high.mean())


def _merits(column: Column, well_filled: bool) -> dict[str, int]:
    """In order of weight."""
    assert column.meaning is not None
    return {
        "is named in run.toml": column.mapped,
        "has values that fit its unit": not column.is_impossible,
        "has far more usable values": well_filled,
        "says what it is of": not column.meaning.vague,
        "is the analyser's": not (column.meaning.j1939 and CHANNELS[column.channel].group == "gas"),
        "states its unit": not column.meaning.unit_assumed,
        "has the more exact header": -column.meaning.rank,
        "comes first": -column.position,
    }
