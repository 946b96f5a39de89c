"""The windows, the marking and the bins, against hand-worked cases and outside programs."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pems.analysis.studies.cold_start import cold_start_s
from pems.signal.arrays import episodes
from pems.standards.in_service import marking, nte, two_bin
from pems.standards.in_service.averaging import Averaging, rounded
from pems.standards.in_service.windows import cumulative_percentile, find_windows


def spans(mask):
    return list(zip(*(edges.tolist() for edges in episodes(mask)), strict=True))


def alternating(first, second, lengths):
    return np.repeat(np.resize([first, second], len(lengths)), lengths).astype(float)


def table(measured, name):
    return np.genfromtxt(measured / "in-service" / f"{name}.csv", delimiter=",", names=True)


def test_each_step_of_the_marking():
    power_kw = alternating(50, 5, [300, 60, 240, 400, 60, 300, 600, 200])
    exhaust_c = np.where(np.arange(len(power_kw)) < 1460, 500, 530) - 273.15
    one = marking.fill_short_stops(power_kw >= 10)
    assert spans(one) == [(0, 600), (1000, 1060), (1360, 1960)]
    two = marking.drop_short_work(one)
    assert spans(two) == [(0, 600), (1360, 1960)]
    assert spans(marking.drop_take_off(two, exhaust_c)) == [(0, 600), (1460, 1960)]
    assert spans(marking.working_events(power_kw, 100, exhaust_c)) == [(0, 720), (1460, 2080)]
    assert marking.working_events(power_kw, 100, np.full(len(power_kw), 226.85)).sum() == 1200
    assert marking.working_events(power_kw, 100, None).sum() == 1440


def test_marking_at_each_edge():
    power_kw = alternating(5, 10, [200, 119, 120, 119, 121, 119, 121])
    assert spans(marking.working_events(power_kw, 100, None)) == [(200, 678)]


def test_the_cold_start_ends_at_the_first_of_three_signs():
    rising = 20 + 0.1 * np.arange(2000)
    assert cold_start_s(rising) == 500
    assert cold_start_s(rising.clip(max=60)) == 660
    assert cold_start_s(rising.clip(max=60), frost=True) == 600
    assert cold_start_s(20 + 0.02 * np.arange(2000)) == 1200
    assert cold_start_s(np.full(2000, np.nan)) == 1200
    # 95 to 105 °C is ±5 %, and 70 °C means nothing to an air-cooled engine.
    assert cold_start_s(rising.clip(max=105), air_cooled=True) == 1050


def slow_windows(amounts, reference):
    for start in range(len(amounts)):
        for stop in range(start + 1, len(amounts) + 1):
            if sum(amounts[start:stop]) >= reference:
                yield start, stop
                break


@given(st.lists(st.integers(-9, 12), max_size=40), st.integers(1, 25))
def test_windows_are_those_of_the_obvious_search(tenths, reference):
    windows = find_windows(np.array(tenths) * 0.1, reference * 0.1)
    found = list(zip(windows.starts, windows.stops, strict=True))
    assert found == list(slow_windows(tenths, reference))


def runs(marks):
    at = 0
    for value, group in itertools.groupby(list(marks)):
        length = len(list(group))
        yield value, at, at + length
        at += length


def slow_marking(power_kw, hot):
    marks = [kw >= 10 for kw in power_kw]
    for working, start, stop in list(runs(marks)):
        if not working and stop - start < 120:
            marks[start:stop] = [True] * (stop - start)
    found = list(runs(marks))
    for before, (working, start, stop), after in zip(found, found[1:], found[2:], strict=False):
        if working and stop - start < 120 and min(b - a for _, a, b in (before, after)) > 120:
            marks[start:stop] = [False] * (stop - start)
    for working, start, stop in list(runs(marks)) if hot is not None else ():
        second = stop
        while not working and stop - start > 600 and second < min(stop + 240, len(marks)):
            if hot[second]:
                break
            marks[second], second = False, second + 1
    for working, start, stop in list(runs(marks)):
        if not working and start:
            marks[start : min(start + 120, stop)] = [True] * min(120, stop - start)
    return marks


LENGTHS = st.lists(st.sampled_from([1, 60, 119, 120, 121, 240, 600, 601]), min_size=1, max_size=12)


@given(LENGTHS, st.booleans(), st.none() | LENGTHS)
def test_marking_is_that_of_the_obvious_loops(lengths, starts_high, hot_lengths):
    power_kw = alternating(*((10, 9.9) if starts_high else (9.9, 10)), lengths)
    exhaust_c = hot_lengths and np.resize(alternating(249.8, 249.85, hot_lengths), len(power_kw))
    expected = slow_marking(power_kw, None if hot_lengths is None else exhaust_c > 249.82)
    assert marking.working_events(power_kw, 100, exhaust_c).tolist() == expected


@pytest.mark.parametrize(
    ("method", "amount", "reference", "count"),
    [("work", "kwh", 3.10007, 7310), ("co2", "co2_g", 2900.0007, 7277)],
)
def test_every_window_of_the_epa_routine(measured, method, amount, reference, count):
    data, expected = table(measured, "windows-input"), table(measured, f"windows-{method}-expected")
    amounts = data["power_kw"] / 3600 if method == "work" else data["co2_g_per_s"]
    averaging = Averaging(
        method, amounts, reference, 3.10007, 100, {"NOx": data["nox_g_per_s"]}, {"NOx": 1}
    )
    found = averaging.windows(np.arange(len(data)))
    assert len(found["first"]) == count
    assert (found["first"] == expected["start"]).all()
    assert (found["duration_s"] == expected["seconds"]).all()
    assert found.get("work_kwh", found.get("co2_g")) == pytest.approx(expected[amount], rel=1e-7)
    assert found["NOx_g"] == pytest.approx(expected["nox_g"], rel=1e-7)


def test_every_window_of_an_outside_two_bin_routine(measured):
    data, expected = table(measured, "two-bin-input"), table(measured, "two-bin-expected")
    rates = {"CO2": data["co2_g_per_s"], "NOx": data["nox_g_per_s"]}
    found = two_bin.bin_windows(data["second"].astype(int), data["excluded"] == 0, rates, 700, 88)
    assert len(found["bin"]) == 6365
    for name in ("first", "last", "bin"):
        assert (found[name] == expected[name]).all()
    valid = expected["bin"] > 0
    assert found["normalised_co2_pct"][valid] == pytest.approx(expected["norm_pct"][valid])
    assert found["NOx_g"][valid] == pytest.approx(expected["nox_g"][valid], rel=1e-7)
    idle, loaded = two_bin.bin_results(found, 700)
    assert (idle, loaded["NOx"]) == pytest.approx((26.309584, 6.890662), rel=1e-7)


def test_two_bins_by_hand():
    kept = ~np.isin(np.arange(10), (4, 6))
    rates = {"CO2": np.repeat([1.0, 5.0], [4, 6]), "NOx": np.repeat([0.002, 0.001], [4, 6])}
    found = two_bin.bin_windows(np.arange(10), kept, rates, 600, 100, steps=3)
    assert (found["first"].tolist(), found["last"].tolist()) == ([0, 1, 2], [3, 8, 9])
    assert found["normalised_co2_pct"].tolist() == [6.0, 14.0, 22.0]
    idle, loaded = two_bin.bin_results(found, 600)
    assert (idle, loaded["NOx"]) == pytest.approx((7.2, 0.300))


@pytest.mark.parametrize(("excluded_s", "invalid"), [(599, 0), (600, 299)])
def test_a_window_may_not_span_ten_excluded_minutes(excluded_s, invalid):
    kept = alternating(1, 0, [400, excluded_s, 400]) > 0
    found = two_bin.bin_windows(np.arange(len(kept)), kept, {"CO2": kept * 1.0}, 600, 100)
    assert np.count_nonzero(found["bin"] == 0) == invalid


def test_the_printed_examples_of_the_us_rules():
    """40 CFR 1036.530(c), (e) and (g), and 86.1912."""
    assert two_bin.hottest_c(2679) == pytest.approx(34.0, abs=0.05)
    assert two_bin.normalised_co2_pct(3948, 300.01, 428.2, 406.5) == 27.22
    rates = {"CO2": np.ones(400), "NOx": np.full(400, 0.000285)}
    found = two_bin.bin_windows(np.arange(400), np.ones(400, bool), rates, 428.2, 406.5)
    assert two_bin.bin_results(found, 428.2)[0] == pytest.approx(1.026)
    assert nte.counted_s(np.array([45, 168, 605, 490, 65])).tolist() == [45, 168, 450, 450, 65]
    assert nte.counted_s(np.array([100, 700])).tolist() == [100, 600]


def test_only_low_standards_get_the_wider_multiplier():
    low, high = {"NOx": 0.4, "PM": 0.02}, {"NOx": 2.5, "PM": 0.07}
    names = ("NOx", "HC", "PM", "CO")
    assert [nte.multiplier(name, low) for name in names] == [1.5, 1.5, 1.5, 1.25]
    assert {nte.multiplier(name, high) for name in names} == {1.25}


def test_the_percentile_is_a_rank_and_rounding_is_half_to_even():
    assert [cumulative_percentile(np.arange(1.0, n + 1)) for n in (1, 10, 11, 70)] == [1, 9, 10, 63]
    assert [rounded(value, 0.4) for value in (1.0005, 1.0015)] == ["1.000", "1.002"]
    assert rounded(1.23456, 0.025) == "1.2346"
