"""Moving against working: by ground speed, or else by the pattern of speed and load."""

from dataclasses import dataclass

import numpy as np

from pems.analysis.modes.kinds import PEDAL_KINDS, Kind
from pems.analysis.modes.signals import ROLLING_KMH, Signals
from pems.model.arrays import Bools, Floats
from pems.signal.arrays import lasting, quantiles
from pems.signal.sliding import (
    least_swing,
    mean_and_swing,
    noise_swing,
    vote_below,
)

# Slewing moves an antenna for a few seconds, and a loader shuttles for longer.
LEAST_TRIP_S: dict[Kind, int] = {"excavator": 10, "backhoe": 20, "loader": 20}
USUAL_TRIP_S = 15
CYCLE_S = 31  # longer than a dig cycle or a loading cycle
BREAKER_CYCLE_S = 61  # takes in a pause or two between bursts
BURST_S = 9
PEDAL_S = 15
STEADY_SWING, STEADY_SPEED_SWING = 0.08, 0.008  # of the load, and of engine speed
# Of engine speed. A hand throttle stays within the governor's droop for minutes; a foot can hold
# that for a short time, but not as closely as the second limit.
SET_THROTTLE_S, SET_THROTTLE_SWING = 121, 0.04
SHORT_SET_S, SHORT_SET_SWING = 61, 0.025
TRACKS_LOAD = 0.5  # the least, of the run's heavy load
PUMPING_PER_S = 0.06  # mean change of engine speed, as a share of it


@dataclass(frozen=True)
class TravelVotes:
    votes: Floats  # +1 for moving, -1 for working, NaN where nothing can be said
    features: list[Floats]
    readable: bool  # False if this machine's pattern says nothing, and all is called working
    hammering: bool  # the work comes in steady bursts, as a breaker's does
    on_pedal: Bools | None = None  # where travel and front-bucket work look alike


def vote_by_ground_speed(signals: Signals, kind: Kind) -> Floats:
    """+1 in an unbroken trip, -1 outside one, NaN without ground speed."""
    speed_kmh = signals.speed_kmh
    if speed_kmh is None:
        return np.full(len(signals.load), np.nan)
    # A quick reversal can fall between two samples, and show only as a dip.
    stopped = speed_kmh < np.fmax(ROLLING_KMH, 0.35 * mean_and_swing(speed_kmh, 21)[0])
    trip = lasting(
        ~stopped & ~lasting(np.isnan(speed_kmh), 4), LEAST_TRIP_S.get(kind, USUAL_TRIP_S)
    )
    return np.where(np.isnan(speed_kmh), np.nan, np.where(trip, 1.0, -1.0))


def vote_by_pattern(signals: Signals, idle: Bools, kind: Kind) -> TravelVotes:
    load = np.where(idle, np.nan, signals.load)
    rpm = None if signals.rpm is None else np.where(idle, np.nan, signals.rpm)
    faintly_working = np.where(np.isnan(load), np.nan, -0.1)
    level = mean_and_swing(load, PEDAL_S)[0]
    if kind in PEDAL_KINDS and signals.rpm is not None:
        return _vote_by_pedal(signals.rpm, idle, level, kind)

    load_swing = least_swing(load, CYCLE_S)
    hammering = kind == "excavator" and _comes_in_bursts(load, load_swing > STEADY_SWING)
    window_s = BREAKER_CYCLE_S if hammering else CYCLE_S
    if hammering:
        load_swing = least_swing(load, window_s)
    # Work comes in cycles, while tracks take an even load, and never a slight one.
    votes = vote_below(load_swing, STEADY_SWING, 0.3)
    votes[level < TRACKS_LOAD * quantiles(level, 0.9)[0]] = -1
    features = [level, np.clip(load_swing, 0.02, 0.6)]
    if signals.rpm is not None and rpm is not None:
        # A slow analyser flattens the cycles; the governor's droop still shows them.
        speed_swing = least_swing(rpm, window_s)
        limit = np.fmax(STEADY_SPEED_SWING, 2 * noise_swing(signals.rpm))
        votes = np.minimum(votes, vote_below(speed_swing, limit, 0.3))
        features += [rpm, np.clip(speed_swing, 0.002, 0.06)]
    # Where steady load is the rule, it is the work itself.
    mostly_cyclic = np.count_nonzero(votes < 0) > np.count_nonzero(votes > 0)
    readable = kind == "excavator" or (kind == "other" and bool(mostly_cyclic))
    return TravelVotes(votes if readable else faintly_working, features, readable, hammering)


def _vote_by_pedal(all_rpm: Floats, idle: Bools, level: Floats, kind: Kind) -> TravelVotes:
    """A driver holds the pedal down; filling and tipping a bucket pumps it."""
    rpm, lowest_rpm = np.where(idle, np.nan, all_rpm), quantiles(all_rpm, 0.02)[0]
    speed = mean_and_swing(rpm, PEDAL_S)[0]
    pumping = mean_and_swing(np.abs(np.diff(rpm, prepend=np.nan)), PEDAL_S)[0] / speed
    votes = np.minimum(
        vote_below(pumping, PUMPING_PER_S, 0.3), -vote_below(speed, 1.25 * lowest_rpm, 0.1)
    )
    speed_swing = least_swing(rpm, CYCLE_S)
    on_pedal = np.isfinite(rpm)
    if kind == "backhoe":  # its rear bucket digs on the hand throttle
        set_throttle = np.fmax(
            vote_below(least_swing(all_rpm, SET_THROTTLE_S), SET_THROTTLE_SWING, 0.3),
            vote_below(least_swing(all_rpm, SHORT_SET_S), SHORT_SET_SWING, 0.3),
        )
        votes, on_pedal = np.minimum(votes, -set_throttle), set_throttle < 0
    features = [level, speed, np.clip(pumping, 0.01, 0.3), np.clip(speed_swing, 0.01, 0.3)]
    return TravelVotes(votes, features, readable=True, hammering=False, on_pedal=on_pedal)


def _comes_in_bursts(load: Floats, cyclic: Bools) -> bool:
    in_bursts = cyclic & (least_swing(load, BURST_S) < 0.05)
    return bool(np.count_nonzero(in_bursts) > max(0.4 * np.count_nonzero(cyclic), 60))
