"""Nothing, where there must be something: a missed reply, padding with zeros, or a dead cell."""

import numpy as np

from pems.model.arrays import Bools, Floats, Ints
from pems.model.channels import CHANNELS, ENGINE_RUNNING_RPM, GASES
from pems.readings.witnesses import FOLLOWS_LOAD, FUEL, STOPS_WITH_FUEL, WORK, Witnesses
from pems.signal.arrays import (
    episode_mask,
    episodes,
    lasting,
    quantiles,
    resolution,
    rough_quantiles,
    sums_between,
    widened,
    windows,
)

LEAST_STEPS = 8  # of the resolution, from which a reading cannot fall to zero by noise
LEAST_SHARE = 0.04  # of the usual reading, likewise
SUDDEN_SHARE = 0.7  # of all falls to zero; with fewer, zero is a floor that is really reached
NO_STOP_S = 3.0  # an engine cannot stop and start again within this
LONGEST_SPEED_LOSS_S = 10
SHORTEST_WAIT_S = 5
PAUSE_S = 60  # after a longer silence a sensor starts afresh
DEAD_SHARE = 0.03  # of the high readings
SHORTEST_DEATH_S = 60
FALL_S = 4  # a catalyst takes far longer to light
BEFORE_S = 30
_LEAST_JUMP = {"rpm": ENGINE_RUNNING_RPM, "speed_kmh": 15.0}
_LEAST_JUMP_C = 10.0


def stops_with_fuel(name: str) -> bool:
    """Whether a fuel cut takes the channel to zero at once. A gas falls with a tail."""
    return name in (*FUEL, *WORK) or CHANNELS[name].group == "rate"


def _may_be_nothing(name: str) -> bool:
    """A rate made from a faint gas leaps to zero whenever the analyser's last digit does."""
    return CHANNELS[name].group == "rate" and CHANNELS[name].stem not in ("co2", "no", "nox")


def brief_zeros(name: str, time_s: Floats, samples: Floats) -> Bools:
    """Missed replies that need no witness, at any rate of sampling."""
    if stops_with_fuel(name) or not (samples == 0).any():
        return np.zeros(len(samples), bool)
    starts, stops = _sudden_zeros(name, samples)
    brief = time_s[stops - 1] - time_s[starts] < NO_STOP_S
    return np.asarray(episode_mask(starts[brief], stops[brief], len(samples)) & (samples == 0))


def missed_replies(name: str, values: Floats, witnesses: Witnesses) -> Bools:
    """Zeros that begin and end with a jump, while the other channels go on as before."""
    zero = values == 0
    if not zero.any() or _may_be_nothing(name):
        return np.zeros(len(values), bool)
    starts, stops = _sudden_zeros(name, values)
    if not len(starts):
        return np.zeros(len(values), bool)
    if name == "rpm":
        # Exhaust lingers in an analyser, so a longer zero may be a real stop.
        missed = (stops - starts <= LONGEST_SPEED_LOSS_S) & (
            sums_between(witnesses.running, starts, stops) == stops - starts
        )
    elif stops_with_fuel(name):
        missed = _fuel_goes_on(starts, stops, witnesses)
    elif CHANNELS[name].group == "gas":
        missed = sums_between(witnesses.burning, starts, stops) > (stops - starts) / 2
    else:
        missed = sums_between(witnesses.running, starts, stops) > (stops - starts) / 2
    return np.asarray(episode_mask(starts[missed], stops[missed], len(values)) & zero)


def _sudden_zeros(name: str, values: Floats) -> tuple[Ints, Ints]:
    """Stretches of zero with a clear reading before and after, if most of its zeros come so."""
    present = np.isfinite(values)
    read = values if present.all() else values[present]
    firsts, stops = episodes(read == 0)
    firsts, stops = firsts[firsts > 0], stops[firsts > 0]
    if not len(firsts) or name == "regenerating":
        return firsts[:0], stops[:0]
    after = np.where(stops < len(read), read.take(stops, mode="clip"), np.inf)
    jumps = np.minimum(read[firsts - 1], after)
    if (jumps >= _steady_jump(name)).mean() < SUDDEN_SHARE:  # the usual case, and quick to tell
        return firsts[:0], stops[:0]
    sudden = jumps >= _least_jump(name, read[read != 0])
    if sudden.mean() < SUDDEN_SHARE:
        return firsts[:0], stops[:0]
    rows = np.flatnonzero(present)
    return rows[firsts[sudden]], rows[stops[sudden] - 1] + 1


def _least_jump(name: str, readings: Floats) -> float:
    """From or to zero, that neither noise nor a coarse step explains."""
    if CHANNELS[name].unit == "°C":
        return _LEAST_JUMP_C
    if name in _LEAST_JUMP:
        return _LEAST_JUMP[name]
    return max(
        LEAST_STEPS * resolution(readings),
        LEAST_SHARE * rough_quantiles(readings, 0.5)[0],
        _steady_jump(name),
    )


def _steady_jump(name: str) -> float:
    """The most that a steady gas moves by noise. No least jump is below it."""
    return 2 * GASES[name].steady if name in GASES else 0.0


def _fuel_goes_on(starts: Ints, stops: Ints, witnesses: Witnesses) -> Bools:
    """Whether another sign of burning stays up, which it would not in a real fuel cut.

    A short cut hardly shows in a slow analyser, so the zeros are also judged all together,
    against moments a little earlier and later.
    """
    name = next((n for n in ("co2_pct", "o2_pct", *STOPS_WITH_FUEL) if n in witnesses.names), None)
    if name is None:
        return np.zeros(len(starts), bool)
    sign = 20.95 - witnesses.values(name) if name == "o2_pct" else witnesses.values(name)

    def share_kept(shift_s: int) -> Floats:
        lowest = np.fmin.reduce(windows(sign, stops + shift_s, np.arange(-3, 2)), axis=1)
        before = np.fmax.reduce(windows(sign, starts + shift_s, np.arange(-6, -2)), axis=1)
        return np.asarray(lowest / np.where(before > 0, before, np.nan))

    kept, usual = share_kept(0), np.concatenate([share_kept(s) for s in (-30, -20, 20, 30)])
    return (kept > 0.25) & (quantiles(kept, 0.5)[0] > 0.8 * quantiles(usual, 0.5)[0])


def not_ready(name: str, values: Floats, witnesses: Witnesses) -> Bools:
    """Zero or less, unchanging, from a start until real readings begin with a jump."""
    found = np.zeros(len(values), bool)
    channel = CHANNELS[name]
    judged = channel.group in ("gas", "flow", "rate") or name == "intake_temp_c"
    if not judged or _may_be_nothing(name) or np.count_nonzero(values <= 0) < SHORTEST_WAIT_S:
        return found
    rows = np.flatnonzero(np.isfinite(values))
    read = values[rows]
    firsts, stops = episodes(read <= 0)
    waits = (stops - firsts >= SHORTEST_WAIT_S) & (stops < len(read))
    firsts, stops = firsts[waits], stops[waits]
    waits = sums_between(np.diff(read) == 0, firsts, stops - 1) >= 0.8 * (stops - firsts - 1)
    firsts, stops = firsts[waits], stops[waits]
    if not len(firsts):
        return found
    starts = rows[firsts]
    at_a_start = (firsts == 0) | (starts - rows[firsts - 1] > PAUSE_S)
    at_a_start |= sums_between(~witnesses.running, starts, rows[stops]) > 0
    if name in GASES:  # noise cannot hold a reading far below zero
        at_a_start |= read[firsts] < -GASES[name].steady
    others = read[~episode_mask(firsts[at_a_start], stops[at_a_start], len(read))]
    waits = at_a_start & (read[stops] >= _least_jump(name, others[others > 0]) / 2)
    # If it is often at zero at other times, that is a true floor.
    if np.mean(others <= 0) > (0.3 if stops_with_fuel(name) else 0.1):
        return found
    # Fuel and gases come a few seconds after the engine starts to turn.
    running = ~widened(~witnesses.running, 0, SHORTEST_WAIT_S)
    found = episode_mask(starts[waits], rows[stops[waits]], len(values)) & (values <= 0) & running
    return lasting(found & ~witnesses.fuel_cut if stops_with_fuel(name) else found, 2)


def dead_cell(name: str, values: Floats, witnesses: Witnesses) -> Bools:
    """A reading that falls to nothing at once, and stays there whatever the load does."""
    found = np.zeros(len(values), bool)
    if CHANNELS[name].group not in ("gas", "flow", "rate") or name == "co2_pct":
        return found
    floor = DEAD_SHARE * rough_quantiles(values, 0.95)[0]
    if np.count_nonzero(values <= floor) < SHORTEST_DEATH_S:
        return found
    rows = np.flatnonzero(np.isfinite(values) & witnesses.burning)
    read = values[rows]
    firsts, stops = episodes(read <= floor)
    long = (stops - firsts >= SHORTEST_DEATH_S) & (firsts >= BEFORE_S + FALL_S)
    firsts, stops = firsts[long], stops[long]
    if not len(firsts):
        return found
    # If it is often as low at other times, a catalyst is at work.
    others = read[~episode_mask(firsts, stops, len(read))]
    if np.mean(others <= floor) > 0.05 or floor < resolution(others) / 4:
        return found
    before = windows(read, firsts - FALL_S, np.arange(-BEFORE_S, 0))
    level = np.sort(before, axis=1)[:, BEFORE_S // 4]
    sudden = (level > 3 * floor) & (read[firsts - FALL_S] > 0.7 * level)
    starts, ends = rows[firsts], rows[stops - 1] + 1
    for_good = (stops == len(read)) & (stops - firsts >= 5 * SHORTEST_DEATH_S)
    tested = sums_between(witnesses.swings(*FOLLOWS_LOAD), starts + 10, ends - 10) >= 20
    dead = sudden & (tested | for_good)
    return episode_mask(starts[dead], ends[dead], len(values)) & (values <= floor)
