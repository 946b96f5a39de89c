"""What lost and clipped seconds do to the factors. The estimates here never enter a result."""

import numpy as np

from pems.analysis.quality.error_size import SMALL_ERROR, grade_of_error
from pems.analysis.result import Analysis
from pems.model.arrays import Floats, Ints
from pems.model.channels import CHANNELS, POLLUTANT_RATES
from pems.model.flags import Flag
from pems.model.modes import OPERATING_MODES
from pems.model.notes import Notes
from pems.readings.witnesses import FOLLOWS_LOAD

LEAST_LOST_S = 30
LEAST_KEPT_S = 60
# A few short gaps are chance, which the intervals cover.
MANY_GAPS = 8
LONG_LOSS_S = 240
WHOLE_RUN_ERROR = 0.06  # the mix of modes shifts by a few per cent with every zeroing
IDLE_ERROR = 0.06
LOAD_LEVELS = 12
LEAST_FIT = 0.5  # of a rate's variance, that a channel must explain to stand in for it
LONGEST_BRIDGE_S = 60
LEAST_CLIPPED_ERROR = 0.005
_SAMPLE = 600
_JUDGED = ("fuel", "NO", "NOx")


def check_lost_seconds(analysis: Analysis, notes: Notes) -> None:
    """A mean over the valid seconds is wrong if the lost ones were at another load."""
    quality, codes = analysis.quality, analysis.modes.codes
    lost, kept = np.flatnonzero(quality.running & ~quality.valid), np.flatnonzero(quality.valid)
    if len(lost) < LEAST_LOST_S or len(kept) < LEAST_KEPT_S or analysis.rates.route == "ratios":
        return
    groups = {
        mode.label: (codes[lost] == mode.value, codes[kept] == mode.value)
        for mode in OPERATING_MODES
    } | {"all": (np.ones(len(lost), bool), np.ones(len(kept), bool))}
    rates = {n: analysis.rates.g_per_s.get(POLLUTANT_RATES[n]) for n in _JUDGED}
    found = []
    for mode, (is_lost, is_kept) in groups.items():
        own_lost, own_kept = lost[is_lost], kept[is_kept]
        least = {"all": WHOLE_RUN_ERROR, "idle": IDLE_ERROR}.get(mode, SMALL_ERROR)
        share = len(own_lost) / max(len(own_lost) + len(own_kept), 1)
        if share < least or len(own_lost) < LEAST_LOST_S or len(own_kept) < LEAST_KEPT_S:
            continue
        if len(own_lost) < LONG_LOSS_S and np.count_nonzero(np.diff(own_lost) > 1) < MANY_GAPS:
            continue
        errors = {}
        for name, rate in rates.items():
            if rate is None or (name == "NOx" and "NO" in errors):
                continue
            if (mean := _mean(rate[own_kept])) > 0:
                likely = _likely(rate, own_kept, own_lost, analysis)
                true = mean + share * (np.where(np.isnan(likely), mean, likely).mean() - mean)
                errors[name] = mean / true - 1
        worst = max(errors.values(), key=abs, default=0.0)
        if abs(worst) >= least:
            found.append((abs(worst) / least, mode, share, errors, worst))
    if found:
        _, mode, share, errors, worst = max(found)
        _warn_of_loss(mode, share, errors, worst, notes)


def _warn_of_loss(
    mode: str, share: float, errors: dict[str, float], worst: float, notes: Notes
) -> None:
    sizes = " and ".join(f"{error:+.0%} for {name}" for name, error in errors.items())
    time = "running" if mode == "all" else mode
    notes.warn(
        "lost_seconds_differ",
        f"{share:.0%} of the {time} time is lost, at {'higher' if worst < 0 else 'lower'} load "
        f"than the rest. Such gaps are not filled, so its g/h is off by about {sizes}. Look for a "
        "plug, cable or sensor that fails with load.",
        grade=grade_of_error(worst),
        mode=mode,
        share=share,
        error=worst,
    )


def _mean(values: Floats) -> float:
    present = values[np.isfinite(values)]
    return float(present.mean()) if len(present) else np.nan


def _likely(rate: Floats, kept: Ints, lost: Ints, analysis: Analysis) -> Floats:
    """The rate in each lost second, from the channel that best stands in for it there.

    Where no channel survives, the two ends of a short gap speak for it. Otherwise it is NaN.
    """
    values = analysis.timeline.values
    sample = kept[:: len(kept) // _SAMPLE + 1]
    guesses = [
        _guess(values[name][sample], rate[sample], there)
        for name in FOLLOWS_LOAD
        if name in values and np.isfinite(there := values[name][lost]).any()
    ]
    likely = np.full(len(lost), np.nan)
    for fit, guess in sorted(guesses, key=lambda pair: -pair[0]):
        if fit >= LEAST_FIT:
            likely = np.where(np.isnan(likely), guess, likely)
    unseen = np.logical_and.reduce([np.ones(len(lost), bool), *(np.isnan(g) for _, g in guesses)])
    after = kept.searchsorted(lost).clip(1, len(kept) - 1)
    left, right = kept[after - 1], kept[after]
    bridged = unseen & (left < lost) & (lost < right) & (right - left <= LONGEST_BRIDGE_S)
    return np.where(bridged, (rate[left] + rate[right]) / 2, likely)


def _guess(load: Floats, rate: Floats, load_when_lost: Floats) -> tuple[float, Floats]:
    """How well `load` explains `rate`, and the rate at other loads."""
    both = np.flatnonzero(np.isfinite(load + rate))
    if len(both) < LEAST_KEPT_S or not np.ptp(load[both]) > 0 or not rate[both].var() > 0:
        return 0.0, np.where(np.isnan(load_when_lost), np.nan, 0.0)
    order = both[np.argsort(load[both])]
    load, rate = load[order], rate[order]
    edges = np.arange(LOAD_LEVELS + 1) * len(order) // LOAD_LEVELS
    x, y = (np.add.reduceat(v, edges[:-1]) / np.diff(edges) for v in (load, rate))
    fit = 1 - np.mean((rate - np.interp(load, x, y)) ** 2) / rate.var()
    # The loads that were lost may be beyond all that were kept.
    slope = (y[-1] - y[0]) / (x[-1] - x[0])
    beyond = load_when_lost - load_when_lost.clip(x[0], x[-1])
    return float(fit), np.maximum(np.interp(load_when_lost, x, y) + slope * beyond, 0.0)


def check_clipping(analysis: Analysis, notes: Notes) -> None:
    """Each rate is in proportion to its gas and to the flow, and so is low by as much."""
    timeline, rates, valid = analysis.timeline, analysis.rates, analysis.quality.valid
    for note in notes.with_code("readings_clipped"):
        name, top = note.fields["channel"], note.fields["top"]
        channel = CHANNELS[name]
        own = next((r for r in rates.g_per_s if CHANNELS[r].stem == channel.stem), None)
        if channel.group != "gas":
            route = (
                "speed_density"
                if name == "map_kpa"
                else channel.stem.removesuffix("_flow") + "_flow"
            )
            own = next((r for r in ("fuel_g_per_s", *rates.g_per_s) if r in rates.g_per_s), None)
            own = own if route == rates.route else None
        if own is None or name not in timeline.values:
            continue
        rate = np.nan_to_num(rates.g_per_s[own])
        clipped = valid & ((timeline.flags[name] & Flag.CLIPPED.value) > 0)
        missed, total = rate[clipped].sum() * note.fields["excess"] / top, rate[valid].sum()
        if not total > 0 or (error := -missed / (total + missed)) > -LEAST_CLIPPED_ERROR:
            continue
        affected = f"{channel.label} is" if channel.group == "gas" else "every g/h is"
        notes.warn(
            "range_exceeded",
            f"For {clipped.sum()} s {name} rests on the top of its range, {top:g} {channel.unit}. "
            f"Those readings are clipped, so {affected} too low, by roughly {-error:.0%} over the "
            "run and more under load. Use a sensor with a wider range.",
            grade="unreliable" if grade_of_error(error) == "unreliable" else "caution",
            channel=name,
            seconds=clipped.sum(),
            error=error,
        )
