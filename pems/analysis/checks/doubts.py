"""Faults that show only in the finished rates and factors. Each is named, with its likely size."""

from pems.analysis.checks.filling import check_filling
from pems.analysis.checks.leak import check_leak
from pems.analysis.checks.lost_seconds import check_clipping, check_lost_seconds
from pems.analysis.checks.magnitudes import check_barometer, check_factors, check_fuel
from pems.analysis.checks.nox_level import check_nox_level
from pems.analysis.result import Analysis
from pems.model.notes import Notes


def question_results(analysis: Analysis, notes: Notes) -> None:
    check_lost_seconds(analysis, notes)
    check_clipping(analysis, notes)
    check_leak(analysis, notes)
    check_nox_level(analysis, notes)
    check_fuel(analysis, notes)
    check_filling(analysis, notes)
    check_barometer(analysis, notes)
    check_factors(analysis, notes)
