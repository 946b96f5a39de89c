"""Readings that are no measurement, on plain arrays, and their real look-alikes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import ENGINE, GAS, TRUTH

from pems.readings.abnormal import abnormal_samples
from pems.readings.codes import find_unusable
from pems.readings.false_readings import find_false_readings

SECOND = np.arange(3600)
SOUND = {
    **{name: ENGINE[name].to_numpy() for name in ("rpm", "map_kpa")},
    **{name: GAS[name].to_numpy() for name in ("co2_pct", "o2_pct", "no_ppm", "hc_ppm", "co_pct")},
    "exhaust_flow_g_per_s": TRUTH["exhaust"].to_numpy(),
    "fuel_g_per_s": TRUTH["fuel"].to_numpy(),
    "no_g_per_s": TRUTH["NO"].to_numpy(),
}


def found_with(**changed):
    findings = find_false_readings(SOUND | changed)
    return {(one.channel, one.kind): np.flatnonzero(one.where).tolist() for one in findings}


def between(start, stop):
    return (start <= SECOND) & (stop > SECOND)


def test_a_sound_hour_has_none():
    assert not found_with()


@pytest.mark.parametrize("name", SOUND)
@pytest.mark.parametrize("start", [300, 1000])
def test_a_repeated_reading_is_found_in_any_channel(name, start):
    held = np.where(between(start, start + 200), SOUND[name][start], SOUND[name])
    assert found_with(**{name: held}) == {(name, "held"): list(range(start + 1, start + 200))}


@pytest.mark.parametrize("name", SOUND)
def test_a_source_that_is_lost_early_and_for_good_is_found(name):
    held = np.where(SECOND < 20, SOUND[name], SOUND[name][20])
    assert found_with(**{name: held}) == {(name, "held"): list(range(21, 3600))}


@pytest.mark.parametrize("name", SOUND)
def test_padding_before_the_first_reading_is_found_in_any_channel(name):
    padded = np.where(SECOND < 800, SOUND[name][800], SOUND[name])
    assert found_with(**{name: padded}) == {(name, "padded"): list(range(800))}


@pytest.mark.parametrize("filler", [0.0, -9.0])
def test_a_sensor_that_is_not_ready_gives_no_reading(filler):
    late = np.where(SECOND < 200, filler, SOUND["no_ppm"])
    assert found_with(no_ppm=late) == {("no_ppm", "padded"): list(range(200))}


# CO and HC are so low here that an analyser could truly read zero.
@pytest.mark.parametrize("name", [name for name in SOUND if name not in ("co_pct", "hc_ppm")])
def test_zeros_for_missed_replies_are_found_in_any_channel(name):
    missed = (SECOND % 97 > 91) & (SECOND < 3500)
    found = found_with(**{name: np.where(missed, 0.0, SOUND[name])})
    assert found == {(name, "no_reply"): np.flatnonzero(missed).tolist()}


def test_a_sensor_warms_up_again_after_each_stop():
    stopped, warming = between(1800, 1900), between(1800, 2100)
    found = found_with(
        rpm=np.where(stopped, 0.0, SOUND["rpm"]), no_ppm=np.where(warming, 0.0, SOUND["no_ppm"])
    )
    removed = {s for (name, _), seconds in found.items() if name == "no_ppm" for s in seconds}
    assert set(range(1905, 2100)) <= removed <= set(range(1800, 2100))


def test_a_temperature_that_falls_to_zero_for_good_is_no_reading():
    intake_c = np.where(SECOND < 3000, 40 + SECOND // 500, 0.0)
    found = found_with(intake_temp_c=intake_c)
    assert found == {("intake_temp_c", "no_reply"): list(range(3000, 3600))}


def test_a_fuel_cut_is_no_missed_reply():
    cut = (SECOND % 97 > 91) & (TRUTH["mode"] == "working").to_numpy()
    tail = np.convolve(cut, [0.5, 0.3, 0.2])[:3600]
    assert not found_with(
        fuel_g_per_s=np.where(cut, 0.0, SOUND["fuel_g_per_s"]),
        no_g_per_s=np.where(cut, 0.0, SOUND["no_g_per_s"]),
        co2_pct=SOUND["co2_pct"] * (1 - tail),
    )


@pytest.mark.parametrize("name", ["no_ppm", "map_kpa", "co2_pct", "exhaust_flow_g_per_s"])
def test_clipping_is_found_with_about_its_excess(name):
    top = np.quantile(SOUND[name], 0.85)
    (found,) = find_false_readings(SOUND | {name: np.minimum(SOUND[name], top)})
    assert (found.kind, found.seconds) == ("clipped", 540)
    assert 0.4 < found.excess / (SOUND[name][found.where].mean() - top) < 2.5


@pytest.mark.parametrize("name", ["no_ppm", "o2_pct", "exhaust_flow_g_per_s", "no_g_per_s"])
def test_a_cell_that_dies_is_found_in_any_channel(name):
    dead = np.where(SECOND < 1500, SOUND[name], 0.002 * SOUND[name].mean() * (SECOND % 3))
    assert found_with(**{name: dead}) == {(name, "dead"): list(range(1500, 3600))}


def test_a_catalyst_that_lights_is_no_dead_cell():
    left = np.interp(SECOND, [1000, 1040], [1, 0.002])
    assert not found_with(no_ppm=np.round(SOUND["no_ppm"] * left))


def test_a_governed_speed_and_a_coarse_signal_are_not_held():
    working = (TRUTH["mode"] != "idle").to_numpy()
    assert not found_with(rpm=np.where(working, 1500.0, SOUND["rpm"].round()))
    assert not found_with(rpm=np.full(3600, 1500.0))
    assert not found_with(co_pct=SOUND["co_pct"].round(2), map_kpa=2 * (SOUND["map_kpa"] // 2))


@pytest.mark.parametrize("every_s", [5, 15, 30])
def test_a_slow_logger_that_repeats_each_reading_is_left_alone(every_s):
    assert not found_with(no_ppm=SOUND["no_ppm"][SECOND // every_s * every_s])


readings = st.sampled_from([0.0, -1.0, 1.0, 50.0, 900.0, np.nan])
stretches = st.lists(st.tuples(readings, st.integers(1, 90)), max_size=12)


@given(st.dictionaries(st.sampled_from([*SOUND, "torque_nm", "intake_temp_c"]), stretches))
def test_only_readings_that_exist_are_found_and_none_twice(plans):
    channels = {
        name: np.resize([v for v, n in plan for _ in range(n)] or [np.nan], 700)
        for name, plan in plans.items()
    }
    before = {name: values.copy() for name, values in channels.items()}
    left = {name: np.isfinite(values) for name, values in channels.items()}
    for found in find_false_readings(channels):
        assert left[found.channel][found.where].all()
        left[found.channel] &= ~found.where
    np.testing.assert_equal(channels, before)


@pytest.mark.parametrize(
    ("channel", "level", "scale", "offset", "raw", "words"),
    [
        ("nox_ppm", 40, 0.05, -200, 0xFAFF, "not ready"),
        ("nox_ppm", 40, 0.05, -200, 0xFB00, "not ready"),
        ("nox_in_ppm", 400, 0.05, -200, 0xFE37, "error"),
        ("nox_ppm", 40, 0.05, -200, 0xFF00, "not available"),
        ("o2_pct", 12, 0.000514, -12, 0xFB00, "not ready"),
        ("o2_pct", 12, 0.000514, -12, 0xFE00, "error"),
        ("air_g_per_s", 100, 0.05 / 3.6, 0, 0xFE00, "error"),
        ("exhaust_flow_g_per_s", 100, 0.2 / 3.6, 0, 0xFB00, "not ready"),
        ("rpm", 1500, 0.125, 0, 0xFE00, "error"),
        ("intake_temp_c", 40, 1, -40, 0xFE, "error"),
        ("torque_pct", 40, 1, -125, 0xFB, "not ready"),
    ],
)
def test_j1939_codes(channel, level, scale, offset, raw, words):
    values = level * (1 + 0.1 * np.sin(np.arange(100)))
    values[30:36] = float(f"{raw * scale + offset:.5g}")
    (found,) = find_unusable(channel, values, stuck=True)
    assert np.flatnonzero(found.where).tolist() == list(range(30, 36))
    assert words in found.cause


def test_true_readings_pass_through_the_codes():
    assert not find_unusable("nox_ppm", np.linspace(2000, 4000, 900), stuck=True)
    air = np.round(np.random.default_rng(0).normal(21.1, 0.05, 300), 2)
    assert not find_unusable("o2_pct", air, stuck=True)


def test_a_lone_leap_behind_a_catalyst_is_a_spike_and_many_are_puffs():
    ppm, time_s = 20 + SECOND % 3.0, SECOND.astype(float)
    ppm[100] = 1500
    assert np.flatnonzero(abnormal_samples("no_ppm", time_s, ppm, spikes=True)).tolist() == [100]
    ppm[[400, 900, 1500]] = 1100, 700, 5900
    assert np.flatnonzero(abnormal_samples("no_ppm", time_s, ppm, spikes=True)).tolist() == [1500]


def test_a_missed_reply_is_not_averaged_into_its_second():
    flow = 80 + np.sin(np.arange(600)).round(1)
    flow[[50, 51, 333]] = 0
    reasons = abnormal_samples("air_g_per_s", np.arange(600) / 10, flow, spikes=True)
    assert np.flatnonzero(reasons).tolist() == [50, 51, 333]
