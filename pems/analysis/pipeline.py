"""The method, step by step. docs/method.md follows the same order.

A step returns its result and changes no argument, except that it adds to `notes`.
"""

from zoneinfo import ZoneInfo

from pems.analysis.align.delays import find_delays
from pems.analysis.align.one_clock import put_on_one_clock
from pems.analysis.align.response import undo_slow_response
from pems.analysis.align.steady import with_steady_checks, with_steady_delays
from pems.analysis.clean.drift import correct_drift
from pems.analysis.clean.false_readings import remove_dead_sensors, remove_false_readings
from pems.analysis.clean.gaps import fill_short_gaps, join_slow_samples
from pems.analysis.from_seconds import rates_to_factors
from pems.analysis.result import Analysis
from pems.analysis.series.averaging import average_each_second
from pems.analysis.series.sources import Sources, choose_sources, join_continuations
from pems.analysis.set_delays import with_effect_of_set_delays
from pems.model.notes import Notes
from pems.model.run import Run


def analyse(run: Run) -> Analysis:
    return with_effect_of_set_delays(_each_step(run), _each_step)


def _each_step(run: Run) -> Analysis:
    notes, max_gap_s = run.notes.copy(), run.settings.cleaning.max_gap_s
    sources = one_value_a_second(run, notes)
    delays = find_delays(
        sources, run.settings.alignment, notes, ZoneInfo(run.settings.site.timezone)
    )
    sources = with_steady_delays(sources, delays.paths)
    sources = remove_false_readings(sources, delays, run, notes)
    sources = sources.each(lambda track: fill_short_gaps(track, max_gap_s))
    sources = correct_drift(sources, with_steady_checks(run, sources, delays.paths), notes)
    timeline = put_on_one_clock(sources, delays)
    timeline = remove_dead_sensors(timeline, run, notes)
    timeline, delays = undo_slow_response(timeline, delays, run.settings.response, notes)
    return rates_to_factors(timeline, delays, run, notes)


def one_value_a_second(run: Run, notes: Notes) -> Sources:
    cleaning = run.settings.cleaning
    tracks = [average_each_second(stream, cleaning) for stream in join_continuations(run.streams)]
    tracks = [join_slow_samples(track, cleaning.max_gap_s, notes) for track in tracks]
    return choose_sources(tracks, notes)
