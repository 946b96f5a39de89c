"""The second half of the method: from clean, aligned seconds to the graded result."""

from dataclasses import replace

from pems.analysis.align.delays import Delays
from pems.analysis.checks.doubts import question_results
from pems.analysis.checks.run import run_checks
from pems.analysis.factors.budget import instrument_errors
from pems.analysis.factors.detection import warn_below_detection
from pems.analysis.factors.emission_factors import emission_factors
from pems.analysis.factors.silence import warn_of_silent_sensors
from pems.analysis.factors.time_shares import time_shares
from pems.analysis.modes.assign import assign_modes
from pems.analysis.modes.filter_times import with_filters_on_time
from pems.analysis.quality.mode_review import review_modes
from pems.analysis.quality.valid_seconds import judge_seconds
from pems.analysis.rates.agreement import route_agreement
from pems.analysis.rates.mass_rates import mass_rates
from pems.analysis.rates.particulate import filter_pm, with_filter_pm
from pems.analysis.rates.routes import choose_routes
from pems.analysis.rates.work import find_work
from pems.analysis.result import Analysis
from pems.analysis.series.blocks import split_by_mode
from pems.analysis.series.timeline import Timeline
from pems.analysis.studies.run import run_studies
from pems.analysis.studies.volumetric_efficiency import with_calibrated_efficiency
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.run import Run


def rates_to_factors(timeline: Timeline, delays: Delays, run: Run, notes: Notes) -> Analysis:
    if not run.settings.method.calibrate_volumetric_efficiency:
        return _each_step(timeline, delays, run, notes)
    found = _each_step(timeline, delays, run, notes.copy()).studies.volumetric_efficiency
    analysis = _each_step(timeline, delays, with_calibrated_efficiency(run, found, notes), notes)
    return replace(analysis, studies=replace(analysis.studies, volumetric_efficiency=found))


def _each_step(timeline: Timeline, delays: Delays, run: Run, notes: Notes) -> Analysis:
    route, *other_routes = choose_routes(timeline, run, notes)
    rates = mass_rates(route, timeline, run, notes)
    modes = assign_modes(timeline, run, notes)
    run = with_filters_on_time(run, modes, timeline, notes)
    quality = judge_seconds(timeline, rates, modes, run, notes)
    modes = review_modes(modes, rates, quality.valid, run, notes)
    agreement = route_agreement(rates, other_routes, timeline, quality.valid, run, notes)
    rows = split_by_mode(modes.codes, quality.valid)
    particulate = filter_pm(timeline, rates, modes.codes, quality.valid, run, notes)
    rates = with_filter_pm(rates, particulate)
    work = find_work(timeline, rates, quality.valid, run, notes)
    shares = time_shares(modes, quality.valid, run, notes)
    errors = instrument_errors(timeline, rates, work, particulate, rows, run, notes)
    factors, budgets = emission_factors(rates, work, particulate, rows, shares, errors, notes)
    if not factors:
        reasons = notes.with_code("no_tailpipe_nox", "no_fuel_rate", "channel_unusable")
        raise InputError(f"{run.name}: there is no factor. {' '.join(n.text for n in reasons)}")
    warn_of_silent_sensors(timeline, rates, particulate, quality.valid, quality.running, run, notes)
    warn_below_detection(factors, budgets, notes)
    studies = run_studies(timeline, rates, particulate, modes.codes, quality, rows, run, notes)
    analysis = Analysis(
        run=run,
        delays=delays.of_channel,
        timeline=timeline,
        rates=rates,
        agreement=agreement,
        modes=modes,
        quality=quality,
        work=work,
        shares=shares,
        particulate=particulate,
        errors=errors,
        factors=factors,
        budgets=budgets,
        notes=notes,
        studies=studies,
    )
    question_results(analysis, notes)
    return replace(analysis, checks=run_checks(analysis))
