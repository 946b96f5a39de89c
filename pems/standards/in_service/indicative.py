"""Why a result is only indicative: the data are not what the rule asks for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pems.analysis.result import Analysis
from pems.model.channels import BEFORE_CATALYST, CHANNELS, GASES
from pems.model.flags import Flag
from pems.model.notes import Note, Notes
from pems.model.settings import Settings
from pems.model.wording import duration
from pems.standards.in_service.evaluation import Evaluation

LIKELY_MAX_OVER_RATED = (0.8, 1.3)  # horsepower typed as kW gives 1.34
# These speak of the emission factors by mode, which no rule uses.
_OF_FACTORS = (
    "automatic_modes", "automatic_mode_rule", "automatic_mode_signals", "below_detection", "bsfc",
    "high_idle_in_doubt", "load_too_even", "marks_contradicted", "marks_offset", "modes_in_doubt",
    "moving_in_doubt", "no_composite", "no_fuel_and_no_speed", "no_load_signal", "no_work",
    "seconds_without_mode", "short_mode", "time_shares", "working_stands_in",
)  # fmt: skip
# These say that the grams of each second may be wrong, in a way that no condition shows.
_OF_RATES = (
    "column_guessed", "factor_implausible", "flow_conditions_guessed", "flow_implausible",
    "fuel_implausible", "gases_swapped", "leak_check_failed", "nox_level_shifts", "routes_disagree",
    "sample_leak", "sample_may_leak", "sensor_may_be_dead", "tank_disagrees",
)  # fmt: skip
_OF_POWER = (
    "no_friction_torque", "speed_implausible", "torque_includes_friction", "work_implausible",
)  # fmt: skip
_POWER = {
    "proxy": "There is no whole record of torque, so power is assumed from CO2.",
    "bsfc": "There is no whole record of torque, so power is assumed from fuel and a fixed BSFC.",
}


def relevant_notes(analysis: Analysis) -> list[Note]:
    return [_for_a_rule(note) for note in analysis.notes if note.code not in _OF_FACTORS]


def _for_a_rule(note: Note) -> Note:
    """Each rule treats a regeneration in its own way, and none reports the rest by itself."""
    if note.code != "regeneration":
        return note
    lasting = duration(note.fields["seconds"])
    return replace(note, text=f"The particle filter appears to regenerate for {lasting}.")


def indicative_reasons(
    evaluation: Evaluation, analyses: Sequence[Analysis], notes: Notes
) -> list[str]:
    reasons = []
    if evaluation.uses_power and evaluation.record.power_source in _POWER:
        reasons.append(_POWER[evaluation.record.power_source])
    for analysis in analyses:
        reasons += _of_instruments(analysis, evaluation.pollutants)
    reasons += [
        f"{name} is 0 throughout, as from an analyser that is not working."
        for name, rate in evaluation.record.g_per_s.items()
        if not np.nan_to_num(rate).any()
    ]
    reasons += evaluation.doubts + _of_max_power(evaluation.record.settings)
    if notes.with_code("in_service_ends_early"):
        reasons.append("A signal ends while the engine still runs: see the warnings.")
    if notes.with_code("reference_work_unusual"):
        reasons.append("The reference work is in doubt: see the warnings.")
    reasons += [
        f"{c.name}: {c.found} (wanted: {c.required})."
        for c in evaluation.conditions
        if c.status == "not met" and not c.mandatory
    ]
    return list(dict.fromkeys(reasons))


def _of_max_power(settings: Settings) -> list[str]:
    """It decides which seconds and windows count."""
    max_kw, rated_kw = settings.in_service.max_power_kw, settings.machine.rated_power_kw
    low, high = LIKELY_MAX_OVER_RATED
    if not max_kw or not rated_kw or low <= max_kw / rated_kw <= high:
        return []
    return [f"The maximum power, {max_kw:g} kW, does not fit the rated {rated_kw:g} kW."]


def _of_instruments(analysis: Analysis, pollutants: list[str]) -> list[str]:
    sources, route, reasons = analysis.timeline.settings, analysis.rates.route, []
    if analysis.notes.with_code("no2_not_measured"):
        reasons.append("NO2 was not measured, so NOx is too low.")
    by_fid = analysis.run.settings.in_service.hc_by_fid
    if by_fid is None:
        by_fid = "hc_ppm" in sources and sources["hc_ppm"].hc_basis == "carbon"
    has_hc = "hc_g_per_s" in analysis.rates.g_per_s and any("HC" in name for name in pollutants)
    if has_hc and not by_fid:
        reasons.append(
            "HC is taken to be from an infrared analyser, which sees only part of it. If it is "
            "from a flame detector, set hc_by_fid = true under [in_service]."
        )
    if route != "rates" and "co2_pct" not in sources:
        reasons.append(
            "The gases come from sensors, and not from the analysers that the rule names."
        )
    if analysis.notes.with_code(*_OF_POWER):
        reasons.append("The recorded power is in doubt: see the warnings.")
    if any(note.grade != "good" for note in analysis.notes.with_code(*_OF_RATES)):
        reasons.append("The mass rates are in doubt: see the warnings.")
    for gas in (gas for gas in GASES if gas in sources and gas not in BEFORE_CATALYST):
        if seconds := np.count_nonzero(analysis.timeline.flags[gas] & Flag.CLIPPED.value):
            label = CHANNELS[gas].label
            reasons.append(f"{label} is at the top of its range for {seconds} s, and so too low.")
    if route == "speed_density":
        reasons.append("Exhaust flow was not measured, but calculated by speed-density.")
    if analysis.notes.with_code("zero_off_in_air", "oxygen_off_in_air"):
        reasons.append("A gas that has no checks read wrong in air: see the warnings.")
    if any(note.grade == "unreliable" for note in relevant_notes(analysis)):
        reasons.append(f"{analysis.run.name} is graded unreliable: see the warnings.")
    return reasons
