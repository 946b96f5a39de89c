"""The method, step by step. docs/method.md follows the same order.

A step returns its result and changes no argument, except that it adds to `notes`.
"""

from dataclasses import replace

from pems.analysis.align.delays import Delays, find_delays
from pems.analysis.align.one_clock import put_on_one_clock
from pems.analysis.checks import run_checks
from pems.analysis.clean.dead_sensors import drop_dead_channels, remove_false_zeros
from pems.analysis.clean.drift import correct_drift
from pems.analysis.clean.freezes_and_air import remove_ambient_air, remove_frozen
from pems.analysis.clean.gaps import fill_short_gaps, join_slow_samples
from pems.analysis.factors.budget import instrument_errors
from pems.analysis.factors.emission_factors import emission_factors
from pems.analysis.factors.time_shares import time_shares
from pems.analysis.modes.assign import assign_modes
from pems.analysis.quality.missed_marks import check_marks
from pems.analysis.quality.valid_seconds import judge_seconds
from pems.analysis.rates.agreement import route_agreement
from pems.analysis.rates.mass_rates import mass_rates
from pems.analysis.rates.particulate import filter_pm, with_filter_pm
from pems.analysis.rates.routes import choose_routes
from pems.analysis.rates.work import find_work
from pems.analysis.result import Analysis
from pems.analysis.series.averaging import average_each_second
from pems.analysis.series.blocks import split_by_mode
from pems.analysis.series.sources import Sources, choose_sources, join_continuations
from pems.analysis.series.timeline import Timeline
from pems.model.notes import Notes
from pems.model.run import Run


def analyse(run: Run) -> Analysis:
    notes, max_gap_s = run.notes.copy(), run.settings.cleaning.max_gap_s
    sources = one_value_a_second(run, notes)
    delays = find_delays(sources, run.settings.alignment, notes)
    sources = remove_false_readings(sources, delays, run)
    sources = sources.each(lambda track: fill_short_gaps(track, max_gap_s))
    sources = correct_drift(sources, run, notes)
    timeline = put_on_one_clock(sources, delays)
    timeline = remove_false_zeros(timeline, run, notes)
    timeline = drop_dead_channels(timeline, notes)
    return rates_to_factors(timeline, delays, run, notes)


def one_value_a_second(run: Run, notes: Notes) -> Sources:
    cleaning = run.settings.cleaning
    tracks = [average_each_second(stream, cleaning) for stream in join_continuations(run.streams)]
    tracks = [join_slow_samples(track, cleaning.max_gap_s, notes) for track in tracks]
    return choose_sources(tracks, notes)


def remove_false_readings(sources: Sources, delays: Delays, run: Run) -> Sources:
    if run.settings.cleaning.frozen:
        sources = remove_frozen(sources, delays)
    if run.settings.cleaning.ambient_air:
        sources = remove_ambient_air(sources, delays)
    return sources


def rates_to_factors(timeline: Timeline, delays: Delays, run: Run, notes: Notes) -> Analysis:
    """From clean, aligned seconds to the graded result."""
    route, *other_routes = choose_routes(timeline, run, notes)
    rates = mass_rates(route, timeline, run, notes)
    modes = assign_modes(timeline, run, notes)
    quality = judge_seconds(timeline, rates, modes, run, notes)
    check_marks(rates, modes, quality.valid, notes)
    agreement = route_agreement(rates, other_routes, timeline, quality.valid, run, notes)
    rows = split_by_mode(modes.codes, quality.valid)
    particulate = filter_pm(timeline, rates, modes.codes, quality.valid, run, notes)
    rates = with_filter_pm(rates, particulate)
    work = find_work(timeline, rates, quality.valid, run, notes)
    shares = time_shares(modes.codes, quality.valid, run, notes)
    errors = instrument_errors(timeline, rates, work, particulate, rows, run, notes)
    factors, budgets = emission_factors(rates, work, particulate, rows, shares, errors, notes)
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
    )
    return replace(analysis, checks=run_checks(analysis))
