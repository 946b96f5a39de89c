from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pems import InputError
from pems.model.stages import Standard
from pems.standards.nonroad import find_limits, limits


@pytest.mark.parametrize(
    ("standard", "power_kw", "expected"),
    [
        ("china-2", 17.99, {"CO": 6.6, "HC+NOx": 9.5, "PM": 0.8}),
        ("china-2", 18, {"CO": 5.5, "HC": 1.5, "NOx": 8.0, "PM": 0.8}),
        ("china-3", 36.99, {"CO": 5.5, "HC+NOx": 7.5, "PM": 0.6}),
        ("china-3", 37, {"CO": 5.0, "HC+NOx": 4.7, "PM": 0.4}),
        ("china-3", 74.99, {"CO": 5.0, "HC+NOx": 4.7, "PM": 0.4}),
        ("china-3", 75, {"CO": 5.0, "HC+NOx": 4.0, "PM": 0.3}),
        ("china-3", 129.99, {"CO": 5.0, "HC+NOx": 4.0, "PM": 0.3}),
        ("china-3", 130, {"CO": 3.5, "HC+NOx": 4.0, "PM": 0.2}),
        ("china-3", 560, {"CO": 3.5, "HC+NOx": 4.0, "PM": 0.2}),
        ("china-3", 560.01, {"CO": 3.5, "HC+NOx": 6.4, "PM": 0.2}),
        ("eu-3b", 36.99, None),
        ("eu-3b", 37, {"CO": 5.0, "HC+NOx": 4.7, "PM": 0.025}),
        ("eu-4", 560, {"CO": 3.5, "HC": 0.19, "NOx": 0.4, "PM": 0.025}),
        ("eu-4", 560.01, None),
        ("eu-5", 560.01, {"CO": 3.5, "HC": 0.19, "NOx": 3.5, "PM": 0.045}),
        ("us-1", 129.99, {"NOx": 9.2}),
        ("us-1", 130, {"CO": 11.4, "HC": 1.3, "NOx": 9.2, "PM": 0.54}),
        ("us-2", 74.99, {"CO": 5.0, "HC+NOx": 7.5, "PM": 0.4}),
        ("us-2", 75, {"CO": 5.0, "HC+NOx": 6.6, "PM": 0.3}),
        # Tier 4 rounds power to a whole kW, ties to even.
        ("us-4", 36.5, {"CO": 5.5, "HC+NOx": 4.7, "PM": 0.03}),
        ("us-4", 36.6, {"CO": 5.0, "HC+NOx": 4.7, "PM": 0.03}),
        ("us-4", 129.5, {"CO": 3.5, "HC": 0.19, "NOx": 0.4, "PM": 0.02}),
        ("us-4", 560.5, {"CO": 3.5, "HC": 0.19, "NOx": 0.4, "PM": 0.02}),
        ("us-4", 560.6, {"CO": 3.5, "HC": 0.19, "NOx": 3.5, "PM": 0.04}),
    ],
)
def test_band_edges(standard, power_kw, expected):
    found = find_limits(standard, power_kw)
    assert (found and found.g_per_kwh) == expected


def test_recalled_figures_are_not_called_confirmed():
    assert not find_limits("china-2", 137).confirmed
    assert find_limits("china-4", 560).confirmed
    assert not find_limits("china-4", 561).confirmed
    assert "not yet in force" in find_limits("china-4", 561).remarks[0]


@given(
    st.sampled_from([s for s in get_args(Standard) if limits.has_limits(s)]),
    st.floats(56, 560) | st.integers(56, 560),
)
def test_exactly_one_band_holds_each_common_power(standard, power_kw):
    bands = limits._read(standard.partition("-")[0])["standards"][standard]["bands"]
    assert sum(limits._holds(band, power_kw) for band in bands) == 1


def test_an_unknown_standard_is_refused():
    with pytest.raises(InputError, match="china-3"):
        find_limits("china3", 100)


def test_the_stages_without_limits_are_those_named_in_the_manual():
    without = {s for s in get_args(Standard) if find_limits(s, 100) is None}
    assert without == {"china-0", "eu-0", "eu-1", "eu-2", "us-0", "us-4i"}
