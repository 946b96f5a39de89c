"""How much it matters that a delay in run.toml disagrees with the signals."""

from collections.abc import Callable
from dataclasses import replace

import msgspec

from pems.analysis.checks.run import run_checks
from pems.analysis.result import Analysis
from pems.model.errors import InputError
from pems.model.notes import Note, Notes
from pems.model.run import Run

UNRELIABLE = 0.1  # of a factor
_SMALL = 0.02  # of the whole run's rate; a ratio to less says nothing
_CODES = ("delay_disagrees", "delay_not_steady")


def with_effect_of_set_delays(analysis: Analysis, analyse: Callable[[Run], Analysis]) -> Analysis:
    """The run is analysed again with the delays left free, and the warning gives the difference."""
    doubts = analysis.notes.with_code(*_CODES)
    if not doubts:
        return analysis
    try:
        free = analyse(_freed(analysis.run, {note.fields["stream"] for note in doubts}))
    except InputError:
        return analysis
    better = {(f.mode, f.pollutant): f.value for f in free.factors if f.unit == "g/h"}
    errors = {
        (f.mode, f.pollutant): f.value / better[f.mode, f.pollutant] - 1
        for f in analysis.factors
        if f.unit == "g/h"
        and f.pollutant in ("fuel", "NOx")
        and better.get((f.mode, f.pollutant), 0) > _SMALL * abs(better.get(("all", f.pollutant), 0))
    }
    if not errors:
        return analysis
    (mode, pollutant), error = max(errors.items(), key=lambda item: abs(item[1]))

    def sized(note: Note) -> Note:
        effect = (
            f"The largest effect is on {pollutant} in g/h ({mode.replace('_', ' ')}), which reads "
            f"{abs(error):.0%} {'higher' if error > 0 else 'lower'} than with the delay found."
        )
        return replace(
            note,
            text=f"{note.text} {effect}",
            fields={**note.fields, "mode": mode, "pollutant": pollutant, "error": round(error, 3)},
            grade="unreliable" if abs(error) > UNRELIABLE else note.grade,
        )

    notes = Notes(sized(note) if note.code in _CODES else note for note in analysis.notes)
    analysis = replace(analysis, notes=notes)
    return replace(analysis, checks=run_checks(analysis))


def _freed(run: Run, names: set[str]) -> Run:
    changed = msgspec.structs.replace
    # Files that continue each other share their settings, and must go on doing so.
    doubted = [stream.settings.delay_s for stream in run.streams if stream.name in names]
    streams = []
    for stream in run.streams:
        delay_s = stream.settings.delay_s
        if delay_s in doubted:
            # A delay of hours also brings the streams together, so its whole hours stay.
            hours_s = round(delay_s / 1800) * 1800 if isinstance(delay_s, float) else 0
            settings = changed(stream.settings, delay_s=None)
            stream = replace(stream, settings=settings, time_s=stream.time_s - hours_s)
        streams.append(stream)
    alignment = changed(run.settings.alignment, follow_changes=True)
    return replace(run, streams=streams, settings=changed(run.settings, alignment=alignment))
