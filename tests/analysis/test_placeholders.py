"""Fillings that lie inside a channel's range, planted in a simulated run."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import pems
from pems.readings.codes import find_unusable
from pems.readings.false_readings import find_false_readings
from pems.readings.placeholders import find_placeholders

RUN = ROOT / "sample_runs" / "simulated-3"
ENGINE, GAS = (pd.read_csv(RUN / f"{name}.csv", index_col=0) for name in ("engine", "gas"))
BOTH = ENGINE.join(GAS[~GAS.index.duplicated()], how="inner").astype(float)


def column(name):
    return BOTH[name].to_numpy(copy=True)


@pytest.mark.parametrize("share", [0.01, 0.2])
@pytest.mark.parametrize(
    ("name", "code"),
    [("no_ppm", 999), ("no_ppm", -1), ("co_pct", 9.99), ("map_kpa", 255), ("rpm", 4095)],
)
def test_a_placeholder_inside_the_range_is_found(name, code, share):
    values = column(name)
    values[np.random.default_rng(1).random(len(values)) < share] = code
    assert np.array_equal(find_placeholders(values), values == code)


def test_one_long_overflow_is_found():
    values = column("co_pct")
    values[3000:3020] = 9.99
    assert np.flatnonzero(find_placeholders(values)).tolist() == list(range(3000, 3020))


@given(st.sampled_from(list(BOTH)), st.floats(0.3, 3), st.integers(0, 2))
def test_true_readings_that_pass_through_such_a_value_stay(name, scale, decimals):
    assert not find_placeholders((column(name) * scale).round(decimals)).any()


def test_an_idle_that_rests_on_99_kpa_stays():
    map_kpa = np.tile([*[99.0] * 40, *(180.0 + np.arange(60) % 7)], 20)
    assert not find_placeholders(map_kpa).any()


def test_puffs_that_are_clipped_at_999_ppm_stay():
    rng = np.random.default_rng(2)
    no_ppm = rng.integers(15, 25, 3000).astype(float)
    no_ppm[::30] = rng.integers(300, 1500, 100).clip(max=999)
    assert not find_placeholders(no_ppm).any()


def false_seconds(name, values):
    channels = {other: column(other) for other in BOTH} | {name: values}
    found = [one for one in find_false_readings(channels) if one.channel == name]
    return np.any([one.where for one in found] or [np.zeros(len(values), bool)], axis=0)


@pytest.mark.parametrize("name", ["no_ppm", "map_kpa"])
def test_a_gap_that_was_interpolated_is_left_out(name):
    values = column(name)
    values[3000:3600] = np.linspace(values[2999], values[2999] + 20, 602)[1:-1]
    new = false_seconds(name, values) & ~false_seconds(name, column(name))
    assert new[3000:3600].mean() > 0.9
    assert not new[:2990].any()


def test_an_intake_temperature_that_leaps_and_then_holds_is_left_out():
    values = column("intake_temp_c")
    values[3000:] = 85
    assert false_seconds("intake_temp_c", values)[3001:].all()


def test_a_pickup_that_misses_pulses_for_a_while_is_named(tmp_path):
    run = shutil.copytree(RUN, tmp_path / "run")
    rows = np.arange(len(ENGINE))
    engine = ENGINE.assign(rpm=ENGINE["rpm"] / np.where((rows > 3000) & (rows < 4800), 2, 1))
    engine.to_csv(run / "engine.csv")
    (note,) = (n for n in pems.process(run).summary["notes"] if n["code"] == "speed_implausible")
    assert note["rpm"] == pytest.approx(450, abs=10)


@pytest.mark.parametrize(("name", "code"), [("hc_ppm", 8888), ("co_pct", 6.5), ("no_ppm", 5000)])
def test_a_gas_that_leaps_to_one_value_far_above_all_others_holds_a_code(name, code):
    values = column(name)
    planted = np.arange(len(values)) % 200 < 10
    (found,) = find_unusable(name, np.where(planted, code, values), stuck=True)
    assert np.array_equal(found.where, planted)


def test_smoke_that_climbs_to_the_top_of_the_range_is_no_code():
    co_pct = column("co_pct")
    co_pct[3000:3060] = np.minimum(8 * np.exp(-np.abs(np.arange(60) - 30) / 8), 2.0).round(2)
    assert not find_unusable("co_pct", co_pct, stuck=True)


def test_the_highest_of_a_few_steady_levels_is_no_code():
    assert not find_unusable("hc_ppm", np.repeat([20.0, 35, 400, 25, 30], 100), stuck=True)


def test_a_last_digit_that_flickers_about_zero_is_no_code():
    co_pct = np.random.default_rng(3).choice([-0.01, 0.0, 0.01], 3000)
    co_pct[100:160] = 0.01
    assert not find_unusable("co_pct", co_pct, stuck=True)


def test_one_puff_that_a_quick_logger_repeats_is_no_code():
    hc_ppm = column("hc_ppm")
    hc_ppm[3000] = 500
    assert not find_unusable("hc_ppm", np.repeat(hc_ppm, 10), stuck=True)
