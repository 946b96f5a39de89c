"""`summary.json`: a run's result as plain data."""

from typing import Any

import msgspec
import numpy as np

from pems.analysis.quality.valid_seconds import count_flags
from pems.analysis.result import Analysis
from pems.model.modes import Mode
from pems.model.version import __version__
from pems.report.run.alignment import alignment_summary
from pems.report.run.modes import modes_summary
from pems.standards.nonroad.comparison import compare_with_limits

RESULT_FORMAT = 1


def summarise(analysis: Analysis) -> dict[str, Any]:
    run, notes = analysis.run, analysis.notes.copy()
    limits = compare_with_limits(
        analysis.factors, analysis.work, run.settings, notes, analysis.budgets
    )
    summary = {
        "format": RESULT_FORMAT,
        "run": run.name,
        "simulated": run.settings.simulated,
        "grade": analysis.grade,
        "checks": analysis.checks,
        "machine": run.settings.machine,
        "route": analysis.rates.route,
        "route_agreement": analysis.agreement,
        **alignment_summary(analysis),
        "quality": _quality(analysis),
        **modes_summary(analysis),
        "bsfc_g_per_kwh": analysis.work.bsfc_g_per_kwh,
        **notes.as_dict(),
        "factors": analysis.factors,
        "error_budget": {"bounds": analysis.errors.bounds, "factors": analysis.budgets},
        "pm": _particulate(analysis),
        "limits": limits,
        "studies": analysis.studies,
        "provenance": {
            "version": __version__,
            "settings": run.settings,
            "streams": {stream.name: stream.settings for stream in run.streams},
            "inputs": run.input_sha256,
        },
    }
    # Through JSON, so that Python callers get exactly what the file holds, with None for NaN.
    return msgspec.json.decode(msgspec.json.encode(summary), type=dict[str, Any])


def _quality(analysis: Analysis) -> dict[str, Any]:
    quality = analysis.quality
    by_mode = np.bincount(analysis.modes.codes[quality.valid], minlength=len(Mode))
    return {
        "seconds_total": len(quality.valid),
        "seconds_valid": int(quality.valid.sum()),
        "seconds_by_mode": {mode.label: int(by_mode[mode]) for mode in Mode if by_mode[mode]},
        "flags": count_flags(quality.flags),
        "flags_by_channel": {
            name: {flag: count for flag, count in count_flags(bits).items() if count}
            for name, bits in analysis.timeline.flags.items()
        },
    }


def _particulate(analysis: Analysis) -> dict[str, Any]:
    weighing, source = analysis.particulate.weighing, None
    if "pm_g_per_s" in analysis.rates.g_per_s:
        recorded = "pm_g_per_s" in analysis.timeline.values and analysis.rates.route != "ratios"
        source = "filters" if analysis.particulate.used else "rate" if recorded else "concentration"
    return {
        "source": source,
        "blank_mg": weighing.blank_mg,
        "background_ug_per_m3": weighing.background_ug_per_m3,
        "filters": weighing.filters,
    }
