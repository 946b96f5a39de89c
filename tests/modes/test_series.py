import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pems.signal.sliding import decide, least_swing, mean_and_swing, noise_swing

QUARTERS = st.integers(-4, 4).map(lambda n: n / 4)


def score(path, votes, cost):
    return np.dot(path, np.nan_to_num(votes)) - cost * np.count_nonzero(np.diff(path))


@given(st.lists(QUARTERS | st.just(np.nan), min_size=1, max_size=8), st.integers(1, 2))
def test_no_path_agrees_better_with_the_votes(votes, cost):
    best = max(score(p, votes, cost) for p in itertools.product((0, 1), repeat=len(votes)))
    assert score(decide(np.array(votes), cost).astype(int), votes, cost) == best


def test_a_brief_dissent_is_overruled_and_a_long_one_stands():
    votes = np.repeat([1.0, -1, 1, -1, 1], [300, 9, 300, 11, 300])
    assert list(np.flatnonzero(~decide(votes, 5))) == list(range(609, 620))


@given(st.lists(st.floats(1, 1000), min_size=7, max_size=30))
def test_windows_match_their_definition(numbers):
    mean, swing = mean_and_swing(np.array(numbers), 7)
    windows = np.lib.stride_tricks.sliding_window_view(numbers, 7)
    np.testing.assert_allclose(mean[3:-3], windows.mean(axis=1))
    np.testing.assert_allclose(swing[3:-3], windows.std(axis=1) / windows.mean(axis=1), atol=1e-4)


def test_a_calm_spell_keeps_its_edges():
    values = np.tile([1.0, 3.0], 50)
    values[40:60] = 2
    assert list(np.flatnonzero(least_swing(values, 11) < 0.01)) == list(range(40, 60))


def test_noise_is_told_from_a_slow_swing():
    rpm = 1500 + 60 * np.sin(np.arange(3000) / 5) + np.random.default_rng(1).normal(0, 9, 3000)
    assert 0.003 < noise_swing(rpm) < 0.007  # planted: 0.006, against a swing of 0.028
