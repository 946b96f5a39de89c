"""Terms that only show in rare runs."""

import numpy as np
import pytest
from support import make_run, make_stream

from pems.analysis.modes.shares import shares_of_modes, usable_shares
from pems.analysis.pipeline import analyse
from pems.model.modes import Mode


def test_each_machine_has_its_own_weights():
    shares = np.array([[1.0, 2, 1], [1, 2, 1], [2, 4, 2]])
    present = np.array([[True, True, False], [True, False, True], [True, True, True]])
    expected = [[0.25, 0.25, np.nan], [0.25, 0, np.nan], [0.5, 0.75, np.nan]]
    np.testing.assert_array_equal(usable_shares(shares, present), expected)


def test_a_mode_without_a_share_gets_none_and_one_second_is_enough():
    shares = {Mode.IDLE: 0.2, Mode.WORKING: 0.8}
    assert shares_of_modes(shares, [1, 50, 1, 52]) == pytest.approx(shares)


def test_the_budget_weights_a_tiny_flow_like_a_large_one():
    high = np.arange(100) < 50
    channels = {"co2_pct": 5, "no_ppm": np.where(high, 10, 110)}
    stream = make_stream(seconds=100, exhaust_flow_l_per_s=np.where(high, 0.9, 0.1), **channels)
    given = {"cleaning": {"frozen": False}, "accuracy": {"reading_pct": 0, "gas": {"co2_pct": 0}}}
    budgets = analyse(make_run(stream, **given)).budgets
    found = next(b for b in budgets if (b.mode, b.pollutant, b.unit) == ("all", "NO", "g/kg"))
    assert found.parts_pct["analyser"] == pytest.approx(100 * 3 / 20, abs=0.01)
