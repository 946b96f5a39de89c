"""The method, step by step. docs/method.md follows the same order."""

from dataclasses import dataclass

from pems.analysis.align.delays import Delay, find_delays
from pems.analysis.clean.dead_sensors import drop_dead_channels, remove_false_zeros
from pems.analysis.clean.drift import correct_drift
from pems.analysis.clean.freezes_and_air import remove_ambient_air, remove_frozen
from pems.analysis.clean.gaps import fill_short_gaps, join_slow_samples
from pems.analysis.factors.budget import InstrumentErrors, instrument_errors
from pems.analysis.factors.emission_factors import Budget, Factor, emission_factors
from pems.analysis.factors.time_shares import time_shares
from pems.analysis.modes.assign import Modes, assign_modes
from pems.analysis.quality.missed_marks import missed_marks
from pems.analysis.quality.valid_seconds import Quality, judge_seconds
from pems.analysis.rates.agreement import route_agreement
from pems.analysis.rates.mass_rates import Rates, mass_rates
from pems.analysis.rates.particulate import Particulate, filter_pm, with_filter_pm
from pems.analysis.rates.routes import choose_routes
from pems.analysis.rates.work import Work, find_work
from pems.analysis.series.blocks import split_by_mode
from pems.analysis.series.sources import choose_sources, join_continuations
from pems.analysis.series.timeline import Timeline, put_on_one_clock
from pems.analysis.series.track import average_each_second
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Run


@dataclass(frozen=True)
class Analysis:
    run: Run
    delays: dict[str, Delay]
    timeline: Timeline
    rates: Rates
    agreement: dict[str, float]
    modes: Modes
    marks_in_doubt: bool
    quality: Quality
    work: Work
    shares: dict[Mode, float]
    particulate: Particulate
    errors: InstrumentErrors
    factors: list[Factor]
    budgets: list[Budget]
    notes: Notes


def analyse(run: Run) -> Analysis:
    notes, cleaning = run.notes.copy(), run.settings.cleaning

    tracks = [average_each_second(s, cleaning) for s in join_continuations(run.streams)]
    for track in tracks:
        join_slow_samples(track, cleaning.max_gap_s, notes)
    sources = choose_sources(tracks, notes)
    delays = find_delays(sources, run.settings.alignment, notes)
    if cleaning.frozen:
        remove_frozen(sources, delays)
    if cleaning.ambient_air:
        remove_ambient_air(sources, delays)
    for track in tracks:
        fill_short_gaps(track, cleaning.max_gap_s)
    correct_drift(sources, run, notes)
    timeline = put_on_one_clock(sources, delays)
    remove_false_zeros(timeline, run, notes)
    drop_dead_channels(timeline, notes)

    route, *other_routes = choose_routes(timeline, run, notes)
    rates = mass_rates(route, timeline, run, notes)
    modes = assign_modes(timeline, run, notes)
    quality = judge_seconds(timeline, rates, modes, run, notes)
    marks_in_doubt = missed_marks(rates, modes, quality.valid, notes)
    agreement = route_agreement(rates, other_routes, timeline, quality.valid, run, notes)

    rows = split_by_mode(modes.codes, quality.valid)
    particulate = filter_pm(timeline, rates, modes.codes, quality.valid, run, notes)
    rates = with_filter_pm(rates, particulate)
    work = find_work(timeline, rates, quality.valid, run, notes)
    shares = time_shares(modes.codes, quality.valid, run, notes)
    errors = instrument_errors(timeline, rates, work, particulate, rows, run, notes)
    factors, budgets = emission_factors(rates, work, particulate, rows, shares, errors, notes)
    return Analysis(
        run,
        delays.of_channel,
        timeline,
        rates,
        agreement,
        modes,
        marks_in_doubt,
        quality,
        work,
        shares,
        particulate,
        errors,
        factors,
        budgets,
        notes,
    )
