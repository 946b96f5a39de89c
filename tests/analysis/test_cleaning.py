import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLE_ENGINE, EXAMPLE_GASES, EXAMPLE_SETTINGS, make_run, make_stream

from pems.analysis.clean.gaps import fill_short_gaps
from pems.analysis.pipeline import analyse
from pems.analysis.series.averaging import average_each_second
from pems.model.flags import Flag
from pems.model.sections.cleaning import Cleaning
from pems.simulate.run import simulate
from pems.simulate.scenario import START_S, Scenario


def cleaned(stream):
    track = average_each_second(stream, Cleaning())
    return fill_short_gaps(track, 3)


@given(st.lists(st.integers(0, 7), min_size=1, max_size=30))
def test_short_gaps_are_filled_and_no_part_of_a_long_one(gaps):
    times = np.cumsum([0, *(gap + 1 for gap in gaps)])
    track = cleaned(make_stream(time_s=times, no_ppm=100 + 2.0 * times))
    values, flags = track.values["no_ppm"], track.flags["no_ppm"]
    for start, gap in zip(times[:-1] + 1, gaps, strict=True):
        inside = np.arange(start, start + gap)
        expected = 100 + 2.0 * inside if gap <= 3 else np.full(gap, np.nan)
        np.testing.assert_allclose(values[inside], expected)
        assert (flags[inside] == (Flag.INTERPOLATED if gap <= 3 else Flag.MISSING)).all()


def test_nothing_is_extrapolated():
    track = cleaned(make_stream(seconds=4, no_ppm=[np.nan, 5, 6, np.nan]))
    np.testing.assert_array_equal(track.values["no_ppm"], [np.nan, 5, 6, np.nan])


@given(st.lists(st.lists(st.floats(1, 500), min_size=1, max_size=5), min_size=1, max_size=20))
def test_samples_of_one_second_are_averaged(groups):
    times = [s + n / 5 for s, group in enumerate(groups) for n in range(len(group))]
    track = cleaned(make_stream(time_s=times, no_ppm=np.concatenate(groups)))
    np.testing.assert_allclose(track.values["no_ppm"], [np.mean(g) for g in groups], atol=1e-9)


@pytest.mark.parametrize(
    ("channel", "level", "event", "flag"),
    [
        ("co2_pct", 5.0, [19.9], Flag.SPIKE),
        ("rpm", 1800.0, [6553, 6553], Flag.SPIKE),
        ("rpm", 1800.0, [8191.9], Flag.OUT_OF_RANGE),
        ("co_pct", 0.02, [0.9, 0.5, 0.2, 0.08], None),
        ("hc_ppm", 2.0, [-3], None),
    ],
)
def test_faults_go_and_real_events_stay(channel, level, event, flag):
    samples = np.array([level] * 20 + event + [level] * 20)
    track = cleaned(make_stream(seconds=len(samples), **{channel: samples}))
    np.testing.assert_allclose(track.values[channel], samples if flag is None else level)
    assert track.flags[channel][20] == (0 if flag is None else flag | Flag.INTERPOLATED)


def test_a_missing_optional_channel_voids_nothing():
    patchy = np.where(np.arange(60) < 30, 400, np.nan)
    stream = make_stream(**EXAMPLE_ENGINE, **EXAMPLE_GASES, exhaust_temp_c=patchy)
    assert analyse(make_run(stream, **EXAMPLE_SETTINGS)).quality.valid.all()


def removed_seconds(run, flag):
    analysis = analyse(run)
    flagged = (analysis.quality.flags & flag.value) > 0
    return analysis.timeline.seconds[flagged & ~analysis.quality.valid] - START_S


@pytest.mark.parametrize("machine", [3, 4])
@pytest.mark.parametrize(("instrument", "delay_s"), [(0, 0), (1, 7)])
def test_a_planted_freeze_is_removed(machine, instrument, delay_s):
    plan = [("idle", 300), ("dig", 900)]
    run = simulate(Scenario(machine=machine, plan=plan, faults=False)).run
    for values in run.streams[instrument].channels.values():
        values[700:740] = values[699]
    frozen = removed_seconds(run, Flag.FROZEN) + delay_s
    assert set(range(700, 740)) <= set(frozen) <= set(range(697, 743))


def test_steady_idle_on_a_coarse_analyser_is_not_frozen():
    plan = [("dig", 400), ("idle", 600), ("dig", 400)]
    run = simulate(Scenario(plan=plan, faults=False, noise=False)).run
    for values in run.streams[1].channels.values():
        values[416:1000] = values[450]
    assert not len(removed_seconds(run, Flag.FROZEN))


def test_zeroing_on_air_is_removed():
    run = simulate(Scenario(duration_s=2400, faults=False)).run
    in_air = removed_seconds(run, Flag.AMBIENT_AIR)
    assert set(range(1770, 1800)) <= set(in_air) <= set(range(1760, 1820))
