"""Delays that creep, jump, lie far off or are set wrongly, against a planted truth."""

from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planted import ENGINE, GAS, LAG_S, TRUTH, later, over_truth, write_run
from support import factor_values, make_run, make_stream

import pems
from pems.analysis.align.records import DelayPath, Stretch
from pems.analysis.align.steady import steadied
from pems.analysis.pipeline import analyse
from pems.analysis.series.track import Track
from pems.model.sections.stream import SourceSettings
from pems.readers.run import read_run
from pems.signal.delay_path import cheapest_path
from pems.simulate.faults import simulate_with
from pems.simulate.faults.clocks import restamped
from pems.simulate.run import simulate
from pems.simulate.scenario import START_S, Scenario
from pems.simulate.scr_engine import simulate_scr

GASES = ["co2_pct", "co_pct", "o2_pct", "hc_ppm", "no_ppm"]


def notes(result, *codes):
    return [note for note in result.summary["notes"] if note["code"].startswith(codes)]


def path_of(result, name="co2_pct"):
    return [round(point["delay_s"]) for point in result.summary["delay_paths"][name]]


def stepped(table, row, step_s):
    return pd.concat([table[:row], later(table[row:], step_s)])


def assert_true(result, within=0.005):
    for mode in ("idle", "moving", "working"):
        assert over_truth(result, "NO", mode) == pytest.approx(1, abs=within)


def test_one_true_delay_stays_one(tmp_path):
    result = pems.process(write_run(tmp_path))
    assert result.summary["delay_paths"] == {}
    assert not notes(result, "delay", "response")


@pytest.mark.parametrize(("row", "step_s"), [(1500, 30), (2000, 7), (1000, 900), (3300, 30)])
def test_a_clock_set_forward_loses_nothing(tmp_path, row, step_s):
    result = pems.process(write_run(tmp_path, gas=stepped(GAS, row, step_s)))
    assert path_of(result) == [LAG_S, LAG_S, LAG_S + step_s, LAG_S + step_s]
    assert notes(result, "delay_jumps")[0]["steps_s"] == [step_s]
    assert result.summary["quality"]["seconds_valid"] == 3600
    assert_true(result)


def test_seconds_stamped_twice_are_left_out():
    sound = simulate(Scenario(duration_s=3600, faults=False, zeroing=False))
    faulty = restamped(sound, "gas", lambda t: t - 40 * (t >= START_S + 2600))
    analysis = analyse(faulty.run)
    lost = analysis.timeline.seconds[~analysis.quality.valid] - START_S
    lost = lost[(lost > 100) & (lost < 3500)]
    # Those recorded from 2560 s to 2640 s left the engine 7 s before.
    assert (lost.min(), lost.max()) == pytest.approx((2553, 2633), abs=6)


def test_a_step_of_the_engine_clock_leaves_the_marks_right(tmp_path):
    result = pems.process(write_run(tmp_path, engine=stepped(ENGINE, 1500, 30)))
    assert notes(result, "clock_set_forward")[0]["steps_s"] == [30]
    assert result.summary["delay_paths"] == {}
    assert_true(result)


def test_a_dropout_of_the_same_length_does_not_move_the_engine_clock(tmp_path):
    gas = stepped(GAS, 1500, -30).sort_values("time", kind="stable")
    result = pems.process(write_run(tmp_path, engine=ENGINE.drop(range(1560, 1590)), gas=gas))
    assert [note["code"] for note in notes(result, "clock", "delay")] == ["delay_jumps"]


@pytest.mark.parametrize("gain_s", [12, -30])
def test_creep_is_followed(tmp_path, gain_s):
    gas = GAS.assign(time=GAS["time"] + pd.to_timedelta(GAS.index * gain_s // 3600, "s"))
    result = pems.process(write_run(tmp_path, gas=gas))
    assert notes(result, "delay_creeps")
    assert path_of(result)[-1] == pytest.approx(LAG_S + gain_s, abs=1)
    assert_true(result, 0.015)


@pytest.mark.parametrize("late", [GASES, ["no_ppm"]])
def test_gases_move_by_themselves_within_one_file(tmp_path, late):
    rows = np.arange(3600) - 5 - 20 * (np.arange(3600) > 1500)
    usual = GAS[GASES].shift(5).bfill()
    table = ENGINE.join(usual).assign(**{n: GAS[n].to_numpy()[rows.clip(0)] for n in late})
    result = pems.process(write_run(tmp_path, engine=table, gas=None))
    assert path_of(result, late[0]) == pytest.approx([5, 5, 25, 25], abs=1)
    assert result.seconds["rpm"].to_numpy() == pytest.approx(ENGINE["rpm"].to_numpy())
    assert_true(result, 0.01)


def test_a_setting_turns_following_off(tmp_path):
    run = write_run(tmp_path, gas=stepped(GAS, 1000, 30))
    result = pems.process(run, settings={"alignment": {"follow_changes": False}})
    assert result.summary["delay_paths"] == {}
    (note,) = notes(result, "delay_not_steady")
    assert (note["low_s"], note["high_s"], note["used_s"]) == (LAG_S, LAG_S + 30, LAG_S + 30)


@pytest.mark.parametrize(
    ("set_s", "wrong"), [(LAG_S, False), (LAG_S + 2, False), (52, True), (-400, True)]
)
def test_a_set_delay_is_obeyed_and_checked(tmp_path, set_s, wrong):
    streams = [{"file": "engine.csv"}, {"file": "gas.csv", "delay_s": set_s}]
    result = pems.process(write_run(tmp_path), settings={"stream": streams})
    assert result.summary["delays_s"]["co2_pct"] == set_s
    assert bool(notes(result, "delay")) == wrong
    if wrong:
        (note,) = notes(result, "delay")
        assert (note["found_s"], note["mode"]) == (pytest.approx(LAG_S, abs=0.3), "idle")
        pollutant = note["pollutant"].removesuffix("x")
        assert note["error"] == pytest.approx(over_truth(result, pollutant, "idle") - 1, abs=0.02)
        assert result.summary["grade"] == "unreliable"


def test_a_better_peak_beyond_the_search_beats_an_earlier_round_of_work():
    rng = np.random.default_rng(0)
    load = np.tile(np.repeat(rng.uniform(size=56), 5), 4) + np.repeat(rng.uniform(size=224), 5) / 2
    engine = make_stream("engine", 1120, rpm=1500, air_g_per_s=40 + 80 * load)
    gas = make_stream("gas", time_s=np.arange(1120) + 314, co2_pct=2 + 5 * load, no_ppm=400 * load)
    analysis = analyse(make_run(engine, gas))
    assert analysis.delays["co2_pct"].seconds == pytest.approx(314, abs=0.3)
    assert analysis.notes.with_code("delay_beyond_search")


@pytest.mark.parametrize("seed", [1, 2, 3, 11])
def test_no_path_is_made_up_for_the_gases_of_another_day(seed):
    steps = ("abrupt", "gentle")[seed % 2]
    today = simulate(Scenario(1 + seed % 8, 2400, seed, steps=steps)).run
    other = simulate(Scenario(1 + seed % 8, 2400, seed + 100)).run
    analysis = analyse(replace(today, streams=[today.streams[0], other.streams[1]]))
    assert analysis.delays["co2_pct"].source == "fallback"


def test_a_clock_offset_still_leaves_the_delay_to_find(tmp_path):
    run = write_run(tmp_path, gas=later(GAS, 7200))
    with pytest.raises(pems.InputError, match="clock_offset_s"):
        pems.process(run)
    streams = [{"file": "engine.csv"}, {"file": "gas.csv", "clock_offset_s": 7180}]
    result = pems.process(run, settings={"stream": streams})
    assert result.summary["delays_s"]["co2_pct"] == pytest.approx(LAG_S + 20, abs=0.2)


def test_checks_move_with_the_analysers_clock(tmp_path):
    """The span is 10 % high until it is adjusted, at 09:10 and so 10:10 by that clock."""
    span = np.where(GAS.index < 2400 - LAG_S, 1.1, 1.0)
    gas = stepped(GAS.assign(no_ppm=GAS["no_ppm"] * span), 1000, 3600)
    times = ("08:29", "10:10", "10:31")
    checks = [
        {"time": f"2026-06-15T{time}:00", "span": {"no_ppm": read}, "adjusted": time == "10:10"}
        for time, read in zip(times, (1100, 1100, 1000), strict=True)
    ]
    settings = {"calibration": {"span_gas": {"no_ppm": 1000}}, "check": checks}
    assert_true(pems.process(write_run(tmp_path, gas=gas), settings=settings))


@pytest.mark.parametrize("offset_s", [None, 47])
def test_an_engines_own_sensors_align_without_co2(offset_s):
    run = simulate_scr(0)
    sensors = {name: run.channels[name] for name in ("nox_ppm", "o2_pct")}
    engine = {name: run.channels[name] for name in ("rpm", "torque_pct", "exhaust_flow_g_per_s")}
    streams = [make_stream(time_s=run.time_s, **engine, **sensors)]
    if offset_s:
        streams = [
            make_stream("engine", time_s=run.time_s, **engine),
            make_stream("sensors", time_s=run.time_s + offset_s, **sensors),
        ]
    analysis = analyse(make_run(*streams))
    assert analysis.delays["nox_ppm"].seconds == pytest.approx(offset_s or 0, abs=0.7)
    assert not analysis.notes.with_code("delay_not_found")


def test_a_second_instrument_finds_its_own_delay(tmp_path):
    particles = later(TRUTH[["time"]].assign(pm_mg_per_m3=TRUTH["fuel"] ** 2), -83)
    result = pems.process(write_run(tmp_path, particles=particles))
    assert result.summary["delays_s"]["pm_mg_per_m3"] == pytest.approx(-83, abs=0.5)


def test_two_analysers_align_with_each_other_without_an_engine():
    co2 = make_stream("co2", 3600, co2_pct=GAS["co2_pct"])
    no = make_stream("no", time_s=np.arange(3600) + 25, no_ppm=GAS["no_ppm"])
    for streams in ((co2, no), (no, co2)):
        delays = analyse(make_run(*streams)).delays
        assert delays["no_ppm"].seconds - delays["co2_pct"].seconds == pytest.approx(25, abs=0.5)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.85])
def test_a_step_planted_in_a_measured_file(measured, share):
    run = read_run(measured / "rde-exchange.csv")
    (stream,) = run.streams
    auto = msgspec.structs.replace(stream.settings, delay_s="auto")
    rows = np.arange(len(stream.time_s))
    rows -= 30 * (rows > share * len(rows))
    late = {n: v[rows] for n, v in stream.channels.items() if n.startswith(("co", "no", "o2"))}
    planted = replace(stream, channels=stream.channels | late)

    def analysed(one):
        return analyse(replace(run, streams=[one]))

    # The format says that its columns are aligned, which is obeyed.
    assert analysed(planted).notes.with_code("delay_not_steady")
    assert not [n for n in analysed(stream).notes if n.code.startswith(("delay", "response"))]
    followed, sound = (
        factor_values(analysed(replace(s, settings=auto))) for s in (planted, stream)
    )
    for key in (("all", "CO2", "g/h"), ("all", "NOx", "g/h")):
        assert followed[key] == pytest.approx(sound[key], rel=0.02)


def test_the_steps_follow_a_jump_too():
    rows = np.arange(3600) - 5 - 20 * (np.arange(3600) > 1500)
    frame = ENGINE.assign(co2_pct=GAS["co2_pct"].to_numpy()[rows.clip(0)])
    aligned = pems.steps.align(frame)["co2_pct"]
    for part in (slice(800, 1400), slice(2600, 3500)):
        assert aligned[part].to_numpy() == pytest.approx(GAS["co2_pct"][part].to_numpy(), abs=0.3)


def test_a_jump_is_reported_and_plotted(tmp_path):
    result = pems.process(write_run(tmp_path, gas=stepped(GAS, 1500, 30)))
    assert result.summary["delay_paths"]["co2_pct"][2]["time"] == "2026-06-15T08:55:00+08:00"
    result.save(tmp_path / "results")
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert 'aria-label="The delay through the run"' in page
    assert "CO2 is delayed by 12 to 42 s" in page


def test_the_simulator_plants_a_break():
    analysis = analyse(simulate_with(Scenario(duration_s=3600), ["clock-off-after-break"]).run)
    assert analysis.notes.with_code("delay_jumps")[0].fields["steps_s"] == [30]


def test_one_good_block_cannot_pay_for_a_jump_but_several_can():
    scores, delays_s = np.zeros((12, 50)), np.arange(50)
    scores[:, 10], scores[5, 40] = 2, 23
    assert set(cheapest_path(scores, delays_s, {})) == {10}
    scores[:6, 10], scores[6:, 40] = 25, 17
    assert list(cheapest_path(scores, delays_s, {})) == [10] * 6 + [40] * 6


@given(st.integers(5, 90), st.integers(-40, 40), st.integers(-3, 3))
def test_steadying_only_moves_readings(cut, step_s, creep_s):
    seconds = np.arange(100)
    values, flags = {"no_ppm": seconds * 1.0}, {"no_ppm": np.zeros(100, np.uint16)}
    stretches = (
        Stretch(np.array([0, cut]), np.array([0, 0])),
        Stretch(np.array([cut + 1, 99]), np.array([step_s, step_s + creep_s])),
    )
    track = Track("gas", SourceSettings(), seconds, values, flags, None)
    moved = steadied(track, DelayPath(0, None, stretches))
    present = np.isfinite(moved.values["no_ppm"])
    recorded_s, now_s = moved.values["no_ppm"][present], moved.seconds[present]
    expected_s = np.interp(recorded_s, [cut, cut + 1, 99], [0, step_s, step_s + creep_s])
    assert recorded_s - now_s == pytest.approx(expected_s, abs=1)
    assert (np.diff(moved.seconds) == 1).all()
    assert moved.flags["no_ppm"][~present].all()


def with_set_delays(tmp_path, setting, gas=GAS):
    run = write_run(tmp_path, gas=gas)
    with (run / "run.toml").open("a", encoding="utf-8") as file:
        file.write(f"delay_s = {setting}\n")
    return pems.process(run)


@pytest.mark.parametrize(
    ("setting", "no_later_s"),
    [("{ no_ppm = 45 }", 0), (f"{{ co2_pct = {LAG_S}, no_ppm = 110 }}", 0), (LAG_S, 20)],
)
def test_the_set_delay_of_each_gas_is_checked(tmp_path, setting, no_later_s):
    gas = GAS.assign(no_ppm=GAS["no_ppm"].shift(no_later_s))
    (note,) = notes(with_set_delays(tmp_path, setting, gas), "delay")
    assert (note["code"], note["channel"]) == ("delay_disagrees", "no_ppm")
    assert note["found_s"] == pytest.approx(LAG_S + no_later_s, abs=1)
    assert note["pollutant"] == "NOx"


@pytest.mark.parametrize(
    ("set_later_s", "no_later_s"), [(0, 0), (0, 4), (20, 20), (45, 45), (60, 60), (90, 90)]
)
def test_a_gas_whose_set_delay_is_about_right_gets_no_warning(tmp_path, set_later_s, no_later_s):
    gas = GAS.assign(no_ppm=GAS["no_ppm"].shift(no_later_s))
    result = with_set_delays(tmp_path, f"{{ no_ppm = {LAG_S + set_later_s} }}", gas)
    assert not notes(result, "delay")
