"""Each file's faults and guesses, weighed by what they would do to the run's results."""

from dataclasses import replace

import numpy as np

from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.readers.recording.columns import Column, mapping
from pems.readers.recording.file import Recording
from pems.readers.recording.near_misses import name_near_misses
from pems.readers.recording.needs import has_pollutant, likely_route, moves_a_result
from pems.tables.looks.cells import RECALCULATE, UNCALCULATED
from pems.tables.table import listed

_UNITS_THAT_VALUES_DO_NOT_SHOW = ("torque_nm", "power_kw")


def channels_of(recordings: list[Recording]) -> set[str]:
    """Those that have a value."""
    return {
        name
        for recording in recordings
        for name, column in recording.measured.items()
        if column.fault or column.has_values
    }


def file_faults(recording: Recording) -> list[str]:
    """What keeps a whole file from being used, each with its remedy."""
    found, headers = [], recording.table.headers
    if not len(recording.table) and not recording.table.remarks:
        return ["the file has a header but no data. Export it again."]
    if not recording.measured:
        found.append(
            f"no header is recognised among {listed(headers)}. Name them in run.toml, as in "
            f"{mapping({headers[-1]: 'co2 [%]'})}; `pems inspect` shows the rest."
        )
    if not len(recording.table):
        found.append("no row holds data. Export the file again.")
    elif not recording.clocks and _has_uncalculated_time(recording):
        found.append(f"the times are formulas that were never calculated. {RECALCULATE}")
    elif not recording.clocks:
        named = [column.header for column in recording.columns if column.channel == "time"]
        cause = f"no cell of {named[0]} is a time" if named else "no time column"
        found.append(
            f"{cause}. In run.toml, map one with {mapping({'ITS HEADER': 'time'})}, or give "
            "sample_rate_hz."
        )
    return found


def _has_uncalculated_time(recording: Recording) -> bool:
    times = (column.position for column in recording.columns if column.channel == "time")
    return any(recording.table.matches(time, UNCALCULATED).any() for time in times)


def usable_files(recordings: list[Recording], settings: Settings, notes: Notes) -> list[Recording]:
    """A file that cannot be used stops the run, unless it would add nothing that a result needs."""
    sound = [recording for recording in recordings if not file_faults(recording)]
    channels = channels_of(sound)
    whole = has_pollutant(channels) and likely_route(channels, settings) is not None
    for recording in recordings:
        for fault in file_faults(recording)[:1]:
            if len(recording.table):
                own = channels_of([recording])
                spare = whole and not any(moves_a_result(n, channels | own, settings) for n in own)
            else:
                spare = whole or (bool(sound) and set(recording.measured) <= channels)
            if not spare:
                raise InputError(f"{recording.table.path}: {fault}")
            name = recording.table.path.name
            notes.warn("file_not_used", f"{name} was not used: {fault}", file=name)
    return sound


def column_faults(recording: Recording, run: list[Recording], settings: Settings) -> list[str]:
    """The impossible columns of a file that a result needs, and that no other file explains."""
    channels = channels_of(run)
    return [
        _fault(column)
        for name, column in recording.measured.items()
        if column.is_impossible
        and moves_a_result(name, channels, settings)
        and not _sound_twin(column, run)
        and not _has_other_source(name, recording, run)
    ]


def without_doubtful_columns(
    recording: Recording, run: list[Recording], settings: Settings, notes: Notes
) -> Recording:
    """Leave out what is impossible or outranked, and say what is in doubt or was guessed."""
    file, channels, kept = recording.table.path.name, channels_of(run), dict(recording.chosen)
    name_near_misses(recording, channels, settings, notes)
    for name, column in recording.measured.items():
        assert column.meaning is not None
        matters, twin = moves_a_result(name, channels, settings), _sound_twin(column, run)
        if column.is_impossible:
            del kept[name]
            if twin and column.contradiction:
                cause = f"{column.header} has values that do not fit its unit, unlike in {twin}."
            else:
                cause = _fault(column)
            notes.warn(
                "unit_in_doubt",
                f"{file}: {cause} The column was left out.",
                grade="caution" if matters else "good",
                file=file,
                channel=name,
            )
            continue
        if column.meaning.vague and (better := _named_plainly(name, run)):
            del kept[name]
            text = f"{file}: {column.header} was not used, as {better} has the more exact header."
            notes.remark("column_passed_over", text, file=file, column=column.header)
            continue
        if column.contradiction and not twin:
            notes.warn(
                "unit_in_doubt",
                f"{file}: {_fault(column)}",
                grade="caution" if matters else "good",
                file=file,
                channel=name,
            )
        _note_guess(recording, column, matters, notes)
    return replace(recording, chosen=kept)


def _fault(column: Column) -> str:
    if column.contradiction is None:
        return column.fault
    line = mapping({column.header: column.contradiction.target})
    return (
        f"{column.header} {column.contradiction.cause}. If so, add {line} to the file's "
        '[[stream]] in run.toml; if the sensor is dead, map it to "ignore".'
    )


def _sound_twin(column: Column, run: list[Recording]) -> str | None:
    """A longer file in which this header's unit is beyond doubt. The unit is then not the fault."""
    for other in run:
        twin = other.chosen.get(column.channel)
        if (
            twin
            and twin is not column
            and twin.header == column.header
            and twin.meaning == column.meaning
        ):
            longer = len(twin.usable()) > np.isfinite(column.values).sum()
            if longer and not twin.contradiction and not column.fault:
                return other.table.path.name
    return None


def _has_other_source(name: str, recording: Recording, run: list[Recording]) -> bool:
    """Whether another recorder has the channel, as an engine log has beside an analyser's input."""
    others = [other for other in run if other.measured.keys() != recording.measured.keys()]
    return _named_plainly(name, others) is not None


def _named_plainly(name: str, run: list[Recording]) -> str | None:
    columns = (recording.chosen[name] for recording in run if name in recording.chosen)
    plain = (c for c in columns if c.meaning and not c.meaning.vague and not c.is_impossible)
    return next((column.header for column in plain if len(column.usable())), None)


def _note_guess(recording: Recording, column: Column, matters: bool, notes: Notes) -> None:
    meaning, channel, file = column.meaning, CHANNELS[column.channel], recording.table.path.name
    assert meaning is not None
    if meaning.unit_assumed or meaning.vague:
        notes.assume(
            "column_meaning",
            f"{column.header} is {channel.label} in {meaning.unit}",
            column=column.header,
            channel=channel.name,
        )
    unseen = meaning.gauge or channel.name in _UNITS_THAT_VALUES_DO_NOT_SHOW
    unseen |= channel.group == "engine" and meaning.unit != channel.unit
    if meaning.vague:
        guess = f"{column.header} was taken as the {channel.label}, which it may not be"
    elif meaning.unit_assumed and unseen and not meaning.j1939:
        guess = f"{column.header} gives no unit, and was taken as {meaning.unit}"
    elif column.equal_rival and not recording.export:
        guess = f"{column.header} was taken as {channel.label}, but {column.equal_rival} differs"
    else:
        return
    if matters and not column.mapped:
        target = f"{'boost' if meaning.gauge else channel.stem} [{meaning.unit}]"
        notes.warn(
            "column_guessed",
            f"{file}: {guess}. Results rest on it. If that is right, add "
            f"{mapping({column.header: target})} to its [[stream]]; if not, map it to what it is, "
            'or to "ignore".',
            file=file,
            column=column.header,
            channel=channel.name,
        )
