"""Intervals against a slow, plain working of the four steps in docs/method.md."""

import numpy as np
import pytest
from scipy import stats
from support import START_S, make_run, make_stream

from pems.analysis.pipeline import analyse
from pems.model.modes import Mode
from pems.model.run import Mark

CODES = np.tile(np.repeat([0, 1, 2], [32, 32, 64]), 16)
SHARES = (0.11, 0.15, 0.74)
WAVES = np.pi * np.arange(1, 6)


def cosines(errors, places):
    return np.array([np.sqrt(2) * np.sum(errors * np.cos(wave * places)) for wave in WAVES])


def half_width(rate, shares=SHARES):
    variances, through_the_day = [], []
    for mode, share in enumerate(shares):
        if not share:
            through_the_day.append(np.zeros(5))
            continue
        blocks = np.flatnonzero(mode == CODES).reshape(32, -1)
        means = rate[blocks].mean(axis=1)
        errors = share * (means - means.mean()) / 32
        r = np.clip(np.sum(errors[1:] * errors[:-1]) / np.sum(errors**2), 0, 0.9)
        hidden = np.abs(1 - r * np.exp(1j * WAVES / 32)) ** 2 / (1 - r) ** 2
        variances.append(np.mean(cosines(errors, (np.arange(32) + 0.5) / 32) ** 2 * hidden))
        through_the_day.append(cosines(errors, blocks[:, blocks.shape[1] // 2] / len(CODES)))
    a, b, c = through_the_day
    covariance = max(2 * np.mean(a * b + a * c + b * c), 0)
    degrees = sum(variances) ** 2 / sum(variance**2 / 5 for variance in variances)
    return stats.t.ppf(0.975, degrees) * np.sqrt(sum(variances) + covariance), covariance


@pytest.mark.parametrize(("signs", "together"), [((1, 1, 1), True), ((1, 1, -1), False)])
def test_a_composite_adds_variances_and_any_positive_covariance(signs, together):
    drift = np.sin(np.linspace(0, 9, len(CODES))) * np.array(signs)[CODES]
    noise = np.random.default_rng(3).normal(0, 0.5, len(CODES))
    fuel = 6 + (drift + noise) * np.array([1, 0.8, 0.2])[CODES]
    marks = [Mark(START_S + s, Mode(CODES[s])) for s in np.flatnonzero(np.diff(CODES, prepend=-1))]
    factors = analyse(make_run(make_stream(seconds=len(CODES), fuel_g_per_s=fuel), marks=marks))
    found = next(f for f in factors.factors if (f.mode, f.unit) == ("composite", "g/h"))
    expected, covariance = half_width(3600 * fuel)
    assert (covariance > 0) == together
    widths = found.value - found.ci_low, found.ci_high - found.value
    assert widths == pytest.approx((expected, expected), rel=0.002)
    assert found.seconds == len(CODES)


def factors_of(codes, **channels):
    marks = [Mark(START_S + s, Mode(codes[s])) for s in np.flatnonzero(np.diff(codes, prepend=-1))]
    analysis = analyse(make_run(make_stream(seconds=len(codes), **channels), marks=marks))
    return {(f.mode, f.pollutant, f.unit): f for f in analysis.factors}


@pytest.mark.parametrize("wave", [9, 99])
def test_two_modes_and_tiny_rates_follow_the_same_steps(wave):
    """With the quick wave, neighbouring blocks are opposite, which must not narrow the interval."""
    rate = 1e-7 * (3 + np.sin(np.linspace(0, wave, len(CODES))))
    rate[CODES == 1] = np.nan
    found = factors_of(CODES, nox_g_per_s=rate)["composite", "NOx", "g/h"]
    expected, _ = half_width(3600 * rate, (0.11, 0, 0.89))
    assert found.ci_high - found.value == pytest.approx(expected, rel=0.002)


def test_one_mode_alone_shares_no_variance():
    rate = 1e-4 * (3 + np.sin(np.linspace(0, 9, len(CODES))))
    rate[CODES != 2] = np.nan
    found = factors_of(CODES, nox_g_per_s=rate)["working", "NOx", "g/h"]
    assert found.ci_high - found.value == pytest.approx(
        half_width(3600 * rate, (0, 0, 1))[0], 0.002
    )


@pytest.mark.parametrize("mean", [1e-5, -1e-5])
def test_only_the_interval_of_a_positive_factor_is_cut_off_at_zero(mean):
    rate = mean + 1e-3 * np.sin(np.linspace(0, 2 * np.pi, len(CODES)))
    found = factors_of(CODES, co_g_per_s=rate)["all", "CO", "g/h"]
    assert found.ci_low == pytest.approx(0 if mean > 0 else 2 * found.value - found.ci_high)


def test_a_ratio_gets_the_interval_of_its_residuals():
    wander = np.sin(np.linspace(0, 9, len(CODES)))
    fuel = np.where(CODES == 2, 4 + wander, np.nan)
    nox = 0.02 * fuel + 0.004 * np.cos(np.linspace(0, 14, len(CODES)))
    found = factors_of(CODES, fuel_g_per_s=fuel, nox_g_per_s=nox)["working", "NOx", "g/kg"]
    residuals = (1000 * nox - found.value * fuel) / np.nanmean(fuel)
    assert found.ci_high - found.value == pytest.approx(half_width(residuals, (0, 0, 1))[0], 0.02)
