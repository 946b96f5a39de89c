"""Idle is a steady engine at the least load that its speed allows."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pems.analysis.modes.signals import Signals
from pems.model.arrays import Bools, Floats
from pems.model.settings import Settings
from pems.signal.arrays import lasting, quantiles
from pems.signal.sliding import (
    least_swing,
    mean_and_swing,
    noise_swing,
    vote_below,
)

Verdict: TypeAlias = Literal["unloaded", "loaded", "unknown"]

IDLE_SWITCH_COST = 5  # in seconds of firm votes; a segment has two ends, and needs twice as many
WINDOW_S = 7
LEAST_STEADY_S = 15  # to be taken as a level of the run
STEADY_SPEED_SWING, STEADY_LOAD_SWING = 0.012, 0.07
FLAT_SWING = 0.03  # of a fuel rate at high idle
CYCLE_SWING = 0.08  # of the smoothed load; a coarse analyser's flicker can match it
IDLE_HEADROOM = 1.5  # a cold engine, the fan and the air conditioner all raise the idle load
HIGH_IDLE_RATE = 4.5  # the most fuel per second that high idle takes, over low idle's
HIGH_IDLE_FUEL_SHARE = 0.24  # the most, of the fuel at rated power
HIGH_IDLE_DISCOUNT = 3
SPEED_ALONE_VOTE = 0.6
CALM_S = 21  # about one dig cycle
ROUGHER = 2.0  # than low idle, which high idle never is
CALM_SPEED_SWING, CALM_LOAD_SWING = 0.003, 0.04  # always allowed, for a sensor's last digit
LOW_IDLE_BAND = 1.15  # over the lowest steady speed
LOW_IDLE_SPEED_SHARE = 0.6  # of working speed
NO_OUTPUT_SHARE = 0.02  # of rated power, or else of the run's highest

# Our estimates for a diesel: (no load at or below, load at or above).
CO2_PCT = (3.5, 5.5)
RATED_FUEL_SHARE = (0.11, 0.3)
FUEL_MG_PER_L = (14.0, 22.0)


@dataclass(frozen=True)
class IdleVotes:
    votes: Floats  # +1 for idle, -1 against, NaN where the signals are missing
    verdict: Verdict  # on the run's lowest steady load
    features: list[Floats]
    high: Bools | None = None  # where it is high idle that is voted for


@dataclass(frozen=True)
class _Floor:
    """The run's lowest steady load."""

    rows: Bools
    load: float
    rpm: float  # NaN without engine speed


def vote_on_idle(signals: Signals, marked_idle: Bools, settings: Settings) -> IdleVotes:
    load, rpm = signals.load, signals.rpm
    level = mean_and_swing(load, WINDOW_S)[0]
    peak = _extreme(level, -LEAST_STEADY_S)
    variation = _variation(signals, peak)
    features = [level, np.clip(variation, 0.5, 4), *([] if rpm is None else [rpm])]
    never = np.where(np.isnan(load), np.nan, -1.0)
    # Next to no fuel is coasting or an analyser in fresh air: no engine idles on it.
    steady = lasting(variation < 1, LEAST_STEADY_S) & (level > 0.02 * peak) & np.isfinite(load)
    if np.count_nonzero(steady) < LEAST_STEADY_S:
        return IdleVotes(never, "loaded" if peak > 0 else "unknown", features)

    lowest = _extreme(level[steady], LEAST_STEADY_S)
    floor = _floor(signals, steady & (level <= lowest * IDLE_HEADROOM))
    if np.count_nonzero(marked_idle & floor.rows) >= LEAST_STEADY_S:
        verdict: Verdict = "unloaded"
    else:
        verdict = _judge(floor, signals, level, peak, settings.machine.rated_rpm)
    if verdict != "unloaded":
        return IdleVotes(never, verdict, features)
    if peak < 3 * floor.load:  # a run with little work has no peak to compare with
        variation = _variation(signals, 5 * floor.load)
    ceiling = _ceiling(floor, signals, level, steady, peak)
    votes = np.minimum(vote_below(load, ceiling, 0.15), vote_below(variation, 1.0, 0.5))
    if rpm is not None:
        low_idle_rpm = min(LOW_IDLE_BAND * floor.rpm, 0.8 * _extreme(rpm, -LEAST_STEADY_S))
        # While the analyser is away, a steady engine at the floor's speed is still idling.
        by_speed = (rpm <= low_idle_rpm) & (variation < 1)
        votes[np.isnan(load) & by_speed] = SPEED_ALONE_VOTE
        fast = (votes > 0) & (rpm > low_idle_rpm)
        if fast.any():
            calm = _vote_on_calm(load, rpm, (votes > 0) & ~fast & np.isfinite(load))
            votes[fast] = np.fmin(votes, calm)[fast]
        # A short pause at working speed is work: high idle must last three times as long.
        high = (votes > 0) & fast
        votes[high] /= HIGH_IDLE_DISCOUNT
        return IdleVotes(votes, verdict, features, high)
    return IdleVotes(votes, verdict, features)


def _vote_on_calm(load: Floats, rpm: Floats, low_idle: Bools) -> Floats:
    """Light work can take no more fuel than high idle, but is rougher than low idle."""
    votes = np.full(len(load), np.nan)
    if np.count_nonzero(low_idle) < LEAST_STEADY_S:
        return votes
    for values, allowed in ((rpm, CALM_SPEED_SWING), (load, CALM_LOAD_SWING)):
        # The short window serves a run whose low idle is only brief.
        own = quantiles(mean_and_swing(values[low_idle], WINDOW_S)[1], 0.5)[0]
        limit = np.fmax(ROUGHER * own, allowed)
        votes = np.fmin(votes, vote_below(least_swing(values, CALM_S), limit, 0.3))
    return votes


def vote_at_constant_speed(signals: Signals, rule: IdleVotes, settings: Settings) -> IdleVotes:
    """At its set speed such an engine is in service, however light the load.

    It idles only below that speed, or where a recorded output shows that it delivers nothing.
    """
    may_idle = np.zeros(len(signals.load), bool)
    if signals.rpm is not None:
        lowered_rpm = LOW_IDLE_SPEED_SHARE * (settings.machine.rated_rpm or 0)
        may_idle = signals.rpm < max(
            _extreme(signals.rpm, -LEAST_STEADY_S) / LOW_IDLE_BAND, lowered_rpm
        )
    votes = np.where(may_idle | np.isnan(rule.votes), rule.votes, -1.0)
    if signals.output_share is not None:
        by_output = vote_below(signals.output_share, NO_OUTPUT_SHARE, 0.5)
        votes = np.where(np.isnan(by_output), votes, by_output)
    return IdleVotes(votes, "loaded" if rule.verdict == "unknown" else rule.verdict, rule.features)


def _variation(signals: Signals, peak: float) -> Floats:
    """Below 1 where the engine is steady."""
    # An analyser's last digit is a large share of an idle reading, so the peak load is added
    # to the base that the swing is measured against.
    load, rpm = signals.load, signals.rpm
    variation = least_swing(load + 0.5 * peak, WINDOW_S) / STEADY_LOAD_SWING
    if rpm is None:
        return variation
    limit = np.fmax(STEADY_SPEED_SWING, 2 * noise_swing(rpm))
    return np.asarray(np.fmax(variation, least_swing(rpm, WINDOW_S) / limit))


def _extreme(values: Floats, rank: int) -> float:
    """The rank-th lowest value, or highest if negative: an extreme that the run really held."""
    present = values[np.isfinite(values)]
    if not len(present):
        return np.nan
    index = int(np.clip(rank - 1 if rank > 0 else len(present) + rank, 0, len(present) - 1))
    return float(np.partition(present, index)[index])


def _floor(signals: Signals, rows: Bools) -> _Floor:
    if signals.rpm is None:
        return _Floor(rows, quantiles(signals.load[rows], 0.5)[0], np.nan)
    # High idle may be among the rows; the floor is that of the lowest speed.
    slowest = _extreme(signals.rpm[rows], LEAST_STEADY_S)
    slow = rows & (signals.rpm <= LOW_IDLE_BAND * slowest)
    return _Floor(rows, quantiles(signals.load[slow], 0.5)[0], quantiles(signals.rpm[slow], 0.5)[0])


def _judge(
    floor: _Floor, signals: Signals, level: Floats, peak: float, rated_rpm: float | None
) -> Verdict:
    """Whether the floor is an idle: steady travel is the floor of a run that never idles."""
    by_fuel = _by_limits(signals.fuel_mg_per_l, floor, FUEL_MG_PER_L)
    if by_fuel == "unknown":
        by_fuel = _by_limits(signals.rated_fuel_share, floor, RATED_FUEL_SHARE)
    if by_fuel != "unknown":
        return by_fuel
    if signals.rpm is not None:
        fastest = max(_extreme(signals.rpm, -LEAST_STEADY_S), rated_rpm or 0)
        if floor.rpm < LOW_IDLE_SPEED_SHARE * fastest:
            return "unloaded"
    # CO2 comes after speed, because an intake throttle or EGR raises it at idle.
    by_co2 = _by_limits(signals.co2_pct, floor, CO2_PCT)
    if by_co2 != "unknown":
        return by_co2
    if peak > (HIGH_IDLE_RATE if signals.is_rate else 2.5) * floor.load:
        return "unloaded"
    swing = mean_and_swing(level, 61)[1]
    swinging = swing > 2 * CYCLE_SWING
    if signals.rpm is not None:
        drooping = mean_and_swing(signals.rpm, 61)[1] > STEADY_SPEED_SWING / 2
        swinging = drooping & (swing > CYCLE_SWING)
    if np.count_nonzero(swinging) > max(60, 0.25 * np.count_nonzero(np.isfinite(level))):
        (work,) = quantiles(level[swinging], 0.5)
        return "unloaded" if work > 1.8 * floor.load else "loaded"
    return "unknown"


def _by_limits(values: Floats | None, floor: _Floor, limits: tuple[float, float]) -> Verdict:
    typical = np.nan if values is None else quantiles(values[floor.rows], 0.5)[0]
    return "unloaded" if typical <= limits[0] else "loaded" if typical >= limits[1] else "unknown"


def _ceiling(
    floor: _Floor, signals: Signals, level: Floats, steady: Bools, peak: float
) -> float | Floats:
    """The most load that still counts as idle."""
    ceiling = IDLE_HEADROOM * floor.load
    if signals.rpm is not None:
        # Friction, fan and pumps take more of each stroke as speed rises. At the lowest speed
        # a steady engine does little else, so there is more room there.
        speed = signals.rpm / floor.rpm
        by_speed = ceiling * np.sqrt(np.maximum(speed, 1))
        low_idle = steady & (speed < LOW_IDLE_BAND) & (level < 0.5 * peak)
        return np.where(low_idle, 1.3 * by_speed, by_speed)
    if not signals.is_rate:
        return 1.3 * ceiling
    high_idle = 0.35 * peak
    if signals.rated_fuel_share is not None:
        (share,) = quantiles(signals.rated_fuel_share[floor.rows], 0.5)
        high_idle = floor.load / share * HIGH_IDLE_FUEL_SHARE
    # By its fuel rate, light work is no heavier than high idle; only it is never as flat.
    flat = least_swing(signals.load, 31) < FLAT_SWING
    return np.where(flat, np.clip(high_idle, ceiling, HIGH_IDLE_RATE * floor.load), ceiling)
