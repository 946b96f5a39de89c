"""Machines that work while they roll. Their work is the load and pace that they hold for long."""

import numpy as np

from pems.analysis.modes.signals import ROLLING_KMH, Signals
from pems.model.arrays import Bools, Floats
from pems.signal.arrays import quantiles
from pems.signal.sliding import mean_and_swing, vote_below

WINDOW_S = 5
ROAD_KMH = 25.0  # faster than any work in a field or on a site
# Shares of the working fuel rate. Between the two, the pace decides.
LIGHT, FULL = 0.55, 0.85
FASTER = 1.4  # than the working pace
PACE_S, STEADY_PACE_SWING = 15, 0.15


def vote_on_rolling(signals: Signals, idle: Bools) -> tuple[Floats, list[Floats], Bools]:
    """+1 for travel and -1 for work, the features behind that, and where only pace says travel."""
    fuel = np.where(idle, np.nan, mean_and_swing(signals.fuel, WINDOW_S)[0])
    speed_kmh = signals.speed_kmh
    off_road = fuel if speed_kmh is None else np.where(speed_kmh > ROAD_KMH, np.nan, fuel)
    working = off_road > LIGHT * quantiles(off_road, 0.9)[0]
    share = fuel / quantiles(fuel[working], 0.5)[0]
    votes = vote_below(share, LIGHT, 0.2)
    if speed_kmh is None:
        return votes, [fuel], np.zeros(len(fuel), bool)
    pace_kmh = np.fmax(quantiles(speed_kmh[working], 0.5)[0], ROLLING_KMH)
    faster = -vote_below(speed_kmh, FASTER * pace_kmh, 0.1)
    swing = mean_and_swing(speed_kmh, PACE_S)[1]
    uneven = -vote_below(swing, STEADY_PACE_SWING, 0.3)
    eased = vote_below(share, FULL, 0.1)
    # One sign alone may be other work; any two of them are a turn or a trip.
    two_signs = np.fmax(np.minimum(faster, uneven), np.minimum(eased, np.fmax(faster, uneven)))
    plain = np.fmax(votes, -vote_below(speed_kmh, ROAD_KMH, 0.1))
    standing = mean_and_swing(speed_kmh, PACE_S)[0] < ROLLING_KMH
    votes = np.where(standing, -1.0, np.fmax(plain, two_signs))
    features = [fuel, np.maximum(speed_kmh, ROLLING_KMH), np.clip(swing, 0.03, 0.6)]
    return votes, features, (votes > 0) & (plain < 0)
