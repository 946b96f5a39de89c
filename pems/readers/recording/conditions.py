"""Readings that depend on the air around them: gauge pressure, and flows given as volumes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pems.model.arrays import Floats
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.settings import Settings
from pems.model.units import spelling
from pems.physics.constants import STANDARD_PRESSURE_KPA, ZERO_CELSIUS_K
from pems.readers.recording.columns import Column, mapping
from pems.readers.recording.file import Recording

_STANDARD_C = 20.0
_USUAL_EXHAUST_C = 300.0


def barometer_kpa(
    recordings: list[Recording], settings: Settings, given: Mapping[str, Any] | None, notes: Notes
) -> float:
    """The site's if it is stated, else a recorded one, else the standard one."""
    site_kpa = settings.site.barometric_kpa
    if site_kpa != STANDARD_PRESSURE_KPA or "barometric_kpa" in (given or {}).get("site", {}):
        return site_kpa
    columns = [column for recording in recordings for column in recording.measured.values()]
    gauges = [c for c in columns if c.meaning and c.meaning.gauge and len(c.usable())]
    if not gauges and not any(c.meaning and c.meaning.state == "actual" for c in columns):
        return site_kpa
    for column in columns:
        if column.channel == "barometric_kpa" and len(usable := column.usable()):
            return float(np.median(usable))
    notes.assume("barometric_pressure", f"barometric pressure {site_kpa:g} kPa", value=site_kpa)
    return site_kpa


def to_standard_volume(
    recording: Recording, column: Column, barometric_kpa: float, settings: Settings, notes: Notes
) -> Floats | float:
    """The factor that brings a column's volumes to 20 °C and 101.325 kPa.

    It is 1 for exhaust at any fixed reference, which the analysis applies as `flow_reference_c`.
    """
    assert column.meaning is not None
    state, stated_c = column.meaning.state, recording.stream.flow_reference_c
    is_air = column.channel == "air_g_per_s"
    if state == "actual":
        gas_c = _temperature_c(recording, column, settings, notes)
        return barometric_kpa / STANDARD_PRESSURE_KPA * _shrinking(gas_c)
    if not is_air:
        return 1.0
    if stated_c is None and state != "normal":
        notes.assume("flow_reference", "air volume is at 20 °C and 101.325 kPa")
        return 1.0
    return _shrinking(stated_c or 0.0)


def warn_of_open_volume(recording: Recording, column: Column, notes: Notes) -> None:
    """Flow meters give L/min at standard conditions, but cfm and m³/h are often actual ones."""
    meaning, file = column.meaning, recording.table.path.name
    assert meaning is not None
    if meaning.state or recording.stream.flow_reference_c is not None or recording.export:
        return
    if not re.match("ft3|m3", unit := spelling(meaning.unit)):
        return
    if column.channel == "air_g_per_s":
        stem, size = "air", "by about 12 % at 1000 m"
    else:
        stem, size = "exhaust_flow", f"{1 / _shrinking(_USUAL_EXHAUST_C):.0f}-fold at 300 °C"
    actual = {"ft3/min": "acfm", "ft3/h": "acfh"}.get(unit, f"A{unit}")
    notes.warn(
        "flow_conditions_guessed",
        f"{file}: {column.header} does not say at what temperature and pressure its volume holds, "
        f"so 20 °C and 101.325 kPa were taken. If it is the actual volume, g/h is too high, "
        f"{size}: then add {mapping({column.header: f'{stem} [{actual}]'})} to its [[stream]]. "
        "Otherwise set flow_reference_c there.",
        file=file,
        channel=column.channel,
    )


def _shrinking(gas_c: Floats | float) -> Floats | float:
    return (ZERO_CELSIUS_K + _STANDARD_C) / (ZERO_CELSIUS_K + gas_c)


def _temperature_c(
    recording: Recording, column: Column, settings: Settings, notes: Notes
) -> Floats | float:
    is_air, file = column.channel == "air_g_per_s", recording.table.path.name
    source = recording.chosen.get("ambient_temp_c" if is_air else "exhaust_temp_c")
    if source and (known := source.in_range()).any():
        notes.assume("flow_temperature", f"{column.header} is measured at {source.header}")
        time_s = recording.clocks[0].time_s
        order = np.flatnonzero(known)[np.argsort(time_s[known])]
        return np.asarray(np.interp(time_s, time_s[order], source.values[order]))
    if not is_air:
        raise InputError(
            f"{recording.table.path}: {column.header} is an actual volume, and {file} has no "
            'exhaust temperature to turn it into a mass. Add one, or map the column to "ignore".'
        )
    if settings.site.ambient_temp_c is None:
        notes.assume("flow_temperature", f"{column.header} is measured at 20 °C")
        return _STANDARD_C
    return settings.site.ambient_temp_c
