"""Every study that a run's channels allow."""

from dataclasses import dataclass, field

from pems.analysis.quality.valid_seconds import Quality
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.rates.particulate import Particulate
from pems.analysis.series.blocks import Rows
from pems.analysis.series.timeline import Timeline
from pems.analysis.studies.catalyst import Catalyst, study_catalyst
from pems.analysis.studies.cold_start import cold_start_seconds
from pems.analysis.studies.load_bins import LEAST_RANGE_KPA, LoadBin, load_bins
from pems.analysis.studies.periods import Period, describe_period
from pems.analysis.studies.regeneration import regeneration_from_temperature
from pems.analysis.studies.volumetric_efficiency import Calibration, calibrations
from pems.model.arrays import Bools, Floats, ModeCodes
from pems.model.channels import POLLUTANT_RATES
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.stages import MAY_HAVE_SCR
from pems.model.wording import duration


@dataclass(frozen=True)
class Studies:
    """None, or an empty list, if nothing was found. `not_studied` says where nothing could be."""

    cold_start: Period | None = None
    regeneration: Period | None = None
    catalyst: Catalyst | None = None
    load_bins: list[LoadBin] = field(default_factory=list)
    volumetric_efficiency: list[Calibration] = field(default_factory=list)
    not_studied: dict[str, str] = field(default_factory=dict)  # with what each one needs


def run_studies(
    timeline: Timeline,
    rates: Rates,
    pm: Particulate,
    codes: ModeCodes,
    quality: Quality,
    rows: Rows,
    run: Run,
    notes: Notes,
) -> Studies:
    values, valid, needs = timeline.values, quality.valid, {}
    # A filter gives one concentration for all its seconds, and `ratios` gives no rates.
    by_second = {
        pollutant: rates.g_per_s[name]
        for pollutant, name in POLLUTANT_RATES.items()
        if name in rates.g_per_s
        and rates.route != "ratios"
        and not (name == "pm_g_per_s" and pm.used)
    }
    engine_on = codes != Mode.OFF.value
    cold_start = regeneration = None
    if "coolant_temp_c" in values:
        cold = cold_start_seconds(values["coolant_temp_c"], timeline.seconds, engine_on)
        cold_start = describe_period("coolant_temp_c", cold, timeline.seconds, valid, by_second)
    else:
        needs["cold_start"] = "coolant temperature"
    if found := _regenerating(values, by_second.get("fuel"), engine_on, run):
        regeneration = describe_period(*found, timeline.seconds, valid, by_second)
    else:
        needs["regeneration"] = "the filter's status, or its exhaust temperature with a fuel rate"
    if regeneration:
        _warn_of_regeneration(regeneration, notes)
    bins = (
        load_bins(values["map_kpa"], valid, by_second) if by_second and "map_kpa" in values else []
    )
    if not bins:
        needs["load_bins"] = f"mass rates, and boost that varies by {LEAST_RANGE_KPA:g} kPa or more"
    catalyst = study_catalyst(rates, rows, values.get("exhaust_temp_c"), notes)
    if catalyst is None:
        needs["catalyst"] = "NOx before the catalyst"
    efficiency = calibrations(timeline, rates, codes, quality, run, notes)
    if not efficiency:
        needs["volumetric_efficiency"] = "speed-density, and a fuel rate or used_l under [fuel]"
    return Studies(cold_start, regeneration, catalyst, bins, efficiency, needs)


def _regenerating(
    values: dict[str, Floats], fuel: Floats | None, engine_on: Bools, run: Run
) -> tuple[str, Bools] | None:
    """The channel that tells, and the seconds. Stages with SCR are also those with filters."""
    if "regenerating" in values:
        return "regenerating", engine_on & (values["regenerating"] > 0.5)
    may_have_filter = run.settings.machine.standard in (None, *MAY_HAVE_SCR)
    if may_have_filter and fuel is not None and "exhaust_temp_c" in values:
        hot = regeneration_from_temperature(values["exhaust_temp_c"], fuel, engine_on)
        return "exhaust_temp_c", hot
    return None


def _warn_of_regeneration(period: Period, notes: Notes) -> None:
    how = "" if period.found_from == "regenerating" else ", to judge by the exhaust temperature"
    notes.warn(
        "regeneration",
        f"The particle filter regenerates for {duration(period.seconds)}{how}. The factors "
        "include that, so they may not be typical. The report gives the rest by itself.",
        grade="good",
        seconds=period.seconds,
    )
