"""Why a result is only indicative: the data are not what the rule asks for."""

from collections.abc import Sequence

import numpy as np

from pems.analysis.result import Analysis
from pems.model.channels import BEFORE_CATALYST, CHANNELS, GASES
from pems.model.flags import Flag
from pems.standards.in_service.evaluation import Evaluation

_POWER = {
    "proxy": "Torque was not recorded, so power is assumed from CO2 and the reference cycle.",
    "bsfc": "Torque was not recorded, so power is assumed from fuel and a fixed BSFC.",
}


def indicative_reasons(evaluation: Evaluation, analyses: Sequence[Analysis]) -> list[str]:
    reasons = []
    if evaluation.uses_power and evaluation.record.power_source in _POWER:
        reasons.append(_POWER[evaluation.record.power_source])
    for analysis in analyses:
        reasons += _of_instruments(analysis, evaluation.pollutants)
    reasons += evaluation.doubts
    reasons += [
        f"{c.name}: {c.found} (wanted: {c.required})."
        for c in evaluation.conditions
        if c.status == "not met" and not c.mandatory
    ]
    return list(dict.fromkeys(reasons))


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
    if analysis.notes.with_code("work_implausible", "no_friction_torque"):
        reasons.append("The recorded power is in doubt: see the warnings.")
    for gas in (gas for gas in GASES if gas in sources and gas not in BEFORE_CATALYST):
        if seconds := np.count_nonzero(analysis.timeline.flags[gas] & Flag.CLIPPED.value):
            label = CHANNELS[gas].label
            reasons.append(f"{label} is at the top of its range for {seconds} s, and so too low.")
    if route == "speed_density":
        reasons.append("Exhaust flow was not measured, but calculated by speed-density.")
    if analysis.grade == "unreliable":
        reasons.append(f"{analysis.run.name} is graded unreliable: `pems process` says why.")
    return reasons
