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


def half_width(rate):
    variances, through_the_day = [], []
    for mode, share in enumerate(SHARES):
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
