"""PM2.5 from filters: each one's concentration times the exhaust flow of its own seconds."""

from dataclasses import dataclass, field, replace

import numpy as np

from pems import physics
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.rates.weighing import FilterResult, Weighing, weigh_filters
from pems.analysis.series.blocks import ALL, GROUPS, Blocks, Rows
from pems.analysis.series.timeline import Timeline
from pems.model.arrays import Bools, Floats, Ints, ModeCodes
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Run
from pems.model.wording import some

LEAST_MODE_SHARE = 0.1  # of a filter's valid seconds; less than this is no sample of a mode
STOPPED_SHARE = 0.05
LEAST_VALID_SHARE = 0.5
LARGE_DISAGREEMENT = 0.3


@dataclass(frozen=True)
class Particulate:
    weighing: Weighing
    used: list[FilterResult] = field(default_factory=list)  # the samples behind the factors
    spans: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))  # their rows
    exhaust_mol_per_s: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def mg_per_m3(self) -> Floats:
        return np.array([result.exhaust_mg_per_m3 for result in self.used], float)


def filter_pm(
    timeline: Timeline, rates: Rates, codes: ModeCodes, valid: Bools, run: Run, notes: Notes
) -> Particulate:
    by_rate = run.settings.pm.source == "rate"
    if by_rate and "pm_g_per_s" not in rates.g_per_s:
        notes.warn(
            "no_pm_rate",
            'There is no PM2.5: source under [pm] is "rate", and no PM rate can be used.',
        )
    if by_rate or not run.filters:
        return Particulate(Weighing([]))
    weighing = weigh_filters(run, notes)
    flow = np.ones(len(valid)) if rates.route == "ratios" else rates.exhaust_mol_per_s
    samples = [result for result in weighing.filters if result.used and result.kind == "sample"]
    times_s = np.array([(result.start_s, result.end_s) for result in samples], float).reshape(-1, 2)
    spans = np.searchsorted(timeline.seconds, np.round(times_s).astype(np.int64))
    for result, (first, stop) in zip(samples, spans.tolist(), strict=True):
        if flow is None:
            result.reject("recorded rates give no exhaust flow to multiply by")
        else:
            _place(result, codes[first:stop], valid[first:stop])
    used = [result for result in samples if result.used]
    _note_overlaps(used)
    _warn(weighing.filters, notes)
    if flow is None or not used:
        return Particulate(weighing)
    if weighing.background_ug_per_m3 is None:
        notes.assume("pm_background", "no PM background")
    found = Particulate(weighing, used, spans[[result.used for result in samples]], flow)
    _compare_with_recorded_rate(found, rates, valid, notes)
    return found


def with_filter_pm(rates: Rates, particulate: Particulate) -> Rates:
    """The rates with the filters' PM, which is missing wherever no filter was running."""
    if not particulate.used:
        return rates
    return replace(rates, g_per_s=rates.g_per_s | {"pm_g_per_s": _g_per_s(particulate)})


def mean_g_per_s_of_gain(particulate: Particulate, rows: Rows, gain_mg: float) -> Floats:
    """What this much more on every filter adds to each group's mean rate."""
    mg_per_m3 = physics.exhaust_pm_mg_per_m3(
        gain_mg=gain_mg,
        sampled_m3=np.array([result.sampled_m3 for result in particulate.used], float),
        dilution_ratio=np.array([result.dilution_ratio for result in particulate.used], float),
    )
    blocks, grams = filter_blocks(particulate, rows, np.asarray(mg_per_m3))
    seconds = np.bincount(blocks.group, blocks.lengths, len(GROUPS))
    return np.asarray(np.bincount(blocks.group, grams, len(GROUPS)) / np.maximum(seconds, 1))


def filter_blocks(particulate: Particulate, rows: Rows, mg_per_m3: Floats) -> tuple[Blocks, Floats]:
    """A block for each filter in each mode that it sampled, and the grams in each block."""
    places = [np.searchsorted(group, particulate.spans) for group in rows]
    lengths = [place[:, 1] - place[:, 0] for place in places]
    counted = [(length > 0) & (length >= LEAST_MODE_SHARE * lengths[ALL]) for length in lengths]
    starts = [place[keep, 0] for place, keep in zip(places, counted, strict=True)]
    stops = [place[keep, 1] for place, keep in zip(places, counted, strict=True)]
    seconds = [_covered(*pair) for pair in zip(starts, stops, strict=True)]
    blocks = Blocks(rows, starts, stops, seconds, serial=False)
    grams = physics.pm_g_per_s(
        pm_mg_per_m3=np.concatenate([mg_per_m3[keep] for keep in counted]),
        exhaust_mol_per_s=blocks.sums(particulate.exhaust_mol_per_s),
    )
    return blocks, np.asarray(grams)


def _covered(starts: Ints, stops: Ints) -> int:
    """Seconds under at least one of these stretches."""
    starts, stops = np.sort(starts), np.sort(stops)
    return int((stops - np.maximum(starts, np.append(0, stops[:-1]))).sum())


def _g_per_s(particulate: Particulate) -> Floats:
    """Filters that ran side by side are averaged."""
    total, count = np.zeros((2, len(particulate.exhaust_mol_per_s)))
    for (first, stop), value in zip(particulate.spans.tolist(), particulate.mg_per_m3, strict=True):
        total[first:stop] += value
        count[first:stop] += 1
    count[count == 0] = np.nan
    return np.asarray(
        physics.pm_g_per_s(
            pm_mg_per_m3=total / count, exhaust_mol_per_s=particulate.exhaust_mol_per_s
        )
    )


def _place(result: FilterResult, codes: ModeCodes, valid: Bools) -> None:
    """Find what the machine was doing while the filter ran."""
    assert result.start_s is not None and result.end_s is not None
    by_mode = np.bincount(codes[valid], minlength=len(Mode)).tolist()
    result.seconds, length_s = sum(by_mode), result.end_s - result.start_s
    if not result.seconds:
        result.reject("ran in no valid second; check the times, or set kind to background")
        return
    main = max(OPERATING_MODES, key=by_mode.__getitem__)
    result.mode = GROUPS[main] if by_mode[main] else None
    if np.count_nonzero(codes == Mode.OFF.value) > STOPPED_SHARE * length_s:
        result.doubt("ran on with the engine stopped, which lowers the result")
    elif result.seconds < LEAST_VALID_SHARE * length_s:
        result.doubt("under half of the sampling time is valid")
    elif result.mode and by_mode[main] <= (1 - LEAST_MODE_SHARE) * result.seconds:
        result.doubt("spans modes, which all get the same concentration")


def _note_overlaps(used: list[FilterResult]) -> None:
    reached_s = -np.inf
    for result in sorted(used, key=lambda result: result.start_s or 0.0):
        if (result.start_s or 0.0) < reached_s - 1:
            result.doubt("overlaps another filter in time, and counts as a parallel sample")
        reached_s = max(reached_s, result.end_s or 0.0)


def _warn(filters: list[FilterResult], notes: Notes) -> None:
    """One sentence for each problem, however many filters have it."""
    by_problem: dict[tuple[str, bool], list[str]] = {}
    for result in filters:
        if result.problem:
            by_problem.setdefault((result.problem, result.used), []).append(result.filter_id)
    for (problem, used), ids in by_problem.items():
        names = some(ids, 8)
        subject = f"Filters {names}" if len(ids) > 1 else f"Filter {names}"
        notes.warn(
            "filter_problem",
            f"{subject} ({'used' if used else 'left out'}): {problem}.",
            filters=ids,
            used=used,
        )


def _compare_with_recorded_rate(
    particulate: Particulate, rates: Rates, valid: Bools, notes: Notes
) -> None:
    recorded = rates.g_per_s.get("pm_g_per_s")
    if recorded is None:
        return
    weighed = _g_per_s(particulate)
    both = valid & np.isfinite(recorded + weighed)
    choice = 'PM2.5 comes from the filters; source = "rate" under [pm] takes the recorded rate'
    if weighed[both].sum() <= 0:
        notes.remark("pm_source", f"{choice}.")
        return
    ratio = recorded[both].sum() / weighed[both].sum()
    text = f"{choice}, which is {ratio:.2f} times as high."
    if abs(ratio - 1) > LARGE_DISAGREEMENT:
        notes.warn("pm_sources_disagree", text, ratio=ratio)
    else:
        notes.remark("pm_source", text, ratio=ratio)
