"""The real recorder on loopback sockets, with simulated instruments and a virtual clock."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import factor_values, run_command

import pems
from pems.acquire.drivers.base import Action
from pems.acquire.journal import JOURNAL_FILE
from pems.acquire.logbook import Entry
from pems.acquire.records import RunClock
from pems.model.flags import Flag
from pems.readers.run import input_files, read_run
from pems.simulate.demo import demo_day
from pems.simulate.scenario import START_S


def streams_of(folder):
    return {stream.name: stream for stream in read_run(folder).streams}


def gaps_of(stream):
    """(start, length) of each silence, in whole seconds from the start of the day."""
    steps = np.diff(stream.time_s)
    assert (steps > 0).all()
    return [(round(stream.time_s[i] - START_S), round(steps[i])) for i in np.flatnonzero(steps > 3)]


def flagged_s(stream, flag):
    return stream.time_s[stream.status & flag.value > 0] - START_S


def test_record_then_process_gives_the_true_factors(rig, tmp_path):
    simulation = demo_day(2400)
    logger = rig("fuli-fla502", simulation)
    for mark in simulation.run.marks:
        logger.run_until(mark.time_s - START_S)
        logger.recorder.enter(Entry("mark", mark.mode.label))
    logger.run_until(2399)
    logger.close()
    result = pems.process(tmp_path)
    found = factor_values(result)
    for key, true in simulation.factors.items():
        if key[1] in ("CO2", "NO", "fuel") or (key[0] == "all" and key[1] != "PM2.5"):
            assert found[key] == pytest.approx(true, rel=0.06 if key[0] == "idle" else 0.02), key
    assert result.summary["quality"]["seconds_valid"] > 2370
    for target in (tmp_path / "copy", tmp_path / "copy.parquet"):
        assert run_command("export", tmp_path, "-o", target).exit_code == 0
        assert factor_values(pems.process(target)) == pytest.approx(found)
    assert (tmp_path / "copy" / "gas.csv").is_file()


@pytest.mark.parametrize("protocol", ["nanhua-nha503", "mingquan-mqw50a", "bridge-analyzers"])
def test_each_second_is_read_and_warm_up_and_zeroing_are_flagged(rig, tmp_path, day, protocol):
    logger = rig(protocol, warm_up_s=10)
    logger.run_until(40)
    assert logger.recorder.order(Action.ZERO) == ["gas"]
    logger.run_until(130)
    logger.recorder.save()
    gas = streams_of(tmp_path)["gas"]  # while the journal is still open
    seconds = (gas.time_s - START_S).astype(int)
    assert set(seconds) >= set(range(1, 130))
    if protocol != "bridge-analyzers":
        assert flagged_s(gas, Flag.WARMING_UP).max() == pytest.approx(10, abs=1.1)
    zeroing_s = flagged_s(gas, Flag.ZEROING)
    assert zeroing_s.min() == pytest.approx(40, abs=0.7)
    assert zeroing_s.max() == pytest.approx(100 if protocol == "bridge-analyzers" else 60, abs=1.5)
    good = (gas.status == 0) & (seconds > 12)
    true = day.run.streams[1].channels["no_ppm"][seconds[good]]
    assert gas.channels["no_ppm"][good] == pytest.approx(true)


def test_a_sleep_is_a_gap_and_a_clock_set_back_doubles_nothing(rig, tmp_path):
    logger = rig()
    logger.run_until(20)
    logger.wall_offset_s += 600
    logger.run_until(40)
    logger.wall_offset_s -= 3600
    logger.run_until(60)
    logger.close()
    for stream in streams_of(tmp_path).values():
        ((start_s, length_s),) = gaps_of(stream)
        assert (start_s, length_s) == pytest.approx((20, 601), abs=1)
        assert stream.time_s[-1] - START_S == pytest.approx(660, abs=1)
    warnings = " ".join(read_run(tmp_path).notes.warnings)
    assert "slept" in warnings
    assert "3600 s ahead" in warnings


@given(st.lists(st.tuples(st.floats(0, 50), st.floats(-9000, 9000), st.booleans()), max_size=20))
def test_the_runs_time_never_goes_back(changes):
    clock, monotonic_s, wall_s = RunClock(), 0.0, START_S
    clock.advance(0, int(wall_s * 1e9), restarted=True)
    for pause_s, step_s, restarted in changes:
        monotonic_s, wall_s = 0 if restarted else monotonic_s + pause_s, wall_s + pause_s + step_s
        before_s = clock.time_s
        clock.advance(int(monotonic_s * 1e9), int(wall_s * 1e9), restarted=restarted)
        assert clock.time_s >= before_s + (0 if restarted else pause_s) - 1e-5


@pytest.mark.parametrize(("wall_s", "gap_s"), [(320, 300), (-3600, 60)])
def test_starting_again_continues_the_run(rig, tmp_path, wall_s, gap_s):
    for start_s in (START_S, START_S + wall_s):
        logger = rig(wall_s=start_s)
        logger.run_until(20)
        logger.close()
    assert gaps_of(streams_of(tmp_path)["engine"]) == [pytest.approx((20, gap_s), abs=1)]


def test_marks_filters_checks_and_notes_reach_processing(rig, tmp_path):
    logger = rig()
    script = [
        (5, "probe in air"), (30, Entry("zero")), (35, "span gas"), (38, Entry("span")),
        (60, Entry("span")), (100, ""), (130, Entry("mark", "idle")),
        (131, Entry("mark", "moving")), (132, Entry("undo")), (140, Entry("filter_start", "F01")),
        (150, Entry("note", "wet clay")), (300, Entry("filter_end", "F01")), (310, Entry("zero")),
    ]  # fmt: skip
    for time_s, step in script:
        logger.run_until(time_s)
        if isinstance(step, str):
            logger.rehearsal.mishap = step
        else:
            logger.recorder.enter(step)
    logger.close()
    (tmp_path / "marks.csv").write_text("time,mode\n2026-06-15T08:33:20+08:00,working\n")
    (tmp_path / "filters.csv").write_text(
        "filter_id,start,end,mass_before_mg,mass_after_mg,sample_l_per_min,dilution_ratio\n"
        "f01,,,140.0,140.2,10,8\n"
    )
    run = read_run(tmp_path)
    marks = [(mark.time_s - START_S, mark.mode.label) for mark in run.marks]
    assert marks == [(130, "idle"), (200, "working")]
    (one,) = run.filters
    assert (one.start_s - START_S, one.end_s - START_S, one.mass_after_mg) == (140, 300, 140.2)
    zero, span = run.settings.check
    assert zero.zero == pytest.approx(dict.fromkeys(span.span, 0), abs=1)
    bottle = {"co2_pct": 20.06, "co_pct": 8.02, "hc_ppm": 1603 * 0.52, "no_ppm": 2905}
    assert span.span == pytest.approx(bottle, rel=1e-3)
    assert sum("was not used" in warning for warning in run.notes.warnings) == 2
    assert any("wet clay" in remark for remark in run.notes.remarks)
    # The bottle stayed on for 40 s after the key; none of that may pass for exhaust.
    assert flagged_s(run.streams[0], Flag.CALIBRATING).max() == pytest.approx(120, abs=1)
    assert any(key[1] == "PM2.5" for key in factor_values(pems.process(tmp_path)))
    run_command("export", tmp_path, "-o", tmp_path / "copy")
    assert read_run(tmp_path / "copy").settings.check == run.settings.check
    assert "wet clay" in (tmp_path / "copy" / "notes.txt").read_text()


def test_keyed_checks_correct_a_planted_error_of_gain(rig, tmp_path):
    logger = rig()
    for time_s, mishap, key in ((25, "probe in air", "zero"), (50, "span gas", "span")):
        logger.rehearsal.mishap = mishap
        logger.run_until(time_s)
        logger.recorder.enter(Entry(key))
    logger.rehearsal.mishap = ""
    logger.run_until(400)
    logger.close()
    key, source = ("all", "NO", "g/kg"), tmp_path / "run.toml"
    as_read = factor_values(pems.process(tmp_path))[key]
    # Had the bottle held 10 % more NO, the analyser was reading that much too low.
    source.write_text(source.read_text().replace("2905.0", "3195.5"))
    assert factor_values(pems.process(tmp_path))[key] == pytest.approx(1.1 * as_read, rel=0.003)


def test_a_zero_check_followed_by_a_zero_counts_as_adjusted(rig, tmp_path):
    logger = rig()
    logger.rehearsal.mishap = "probe in air"
    logger.run_until(20)
    logger.recorder.enter(Entry("zero"))
    logger.recorder.order(Action.ZERO)
    logger.run_until(100)
    logger.recorder.enter(Entry("zero"))
    logger.close()
    assert [check.adjusted for check in read_run(tmp_path).settings.check] == [True, False]


def test_span_checks_around_a_quick_adjustment_both_count(rig, tmp_path):
    logger = rig()
    logger.rehearsal.mishap = "span gas"
    for time_s in (20, 60):
        logger.run_until(time_s)
        logger.recorder.enter(Entry("span"))
    logger.close()
    times_s = [check.time.timestamp() - START_S for check in read_run(tmp_path).settings.check]
    assert times_s == [20, 60]


def test_mended_settings_reread_an_old_day(rig, tmp_path):
    logger = rig()
    logger.run_until(20)
    logger.close()
    before, source = streams_of(tmp_path), tmp_path / "run.toml"
    text = source.read_text().replace("pulses_per_rev = 2", "pulses_per_rev = 1")
    source.write_text(text.replace("nanhua-nha503", "fuli-fla502"))
    after = streams_of(tmp_path)
    assert after["engine"].channels["rpm"] == pytest.approx(
        2 * before["engine"].channels["rpm"], 1e-3
    )
    assert after["gas"].channels["co_pct"] == pytest.approx(before["gas"].channels["co_pct"] / 10)


def test_inputs_include_the_write_ahead_log_while_it_matters(rig, tmp_path):
    logger = rig()
    logger.run_until(5)
    logger.recorder.save()
    assert input_files(tmp_path)[-1].name == "journal.sqlite-wal"
    logger.close()
    before = (tmp_path / JOURNAL_FILE).read_bytes()
    assert set(read_run(tmp_path / JOURNAL_FILE).input_sha256) == {"run.toml", JOURNAL_FILE}
    assert (tmp_path / JOURNAL_FILE).read_bytes() == before


def test_a_copy_cut_short_gives_what_it_holds_with_a_warning(rig, tmp_path):
    logger = rig()
    logger.run_until(120)
    logger.close()
    path = tmp_path / JOURNAL_FILE
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    run = read_run(tmp_path)
    assert 30 < run.streams[0].time_s[-1] - START_S < 90
    assert "damaged" in run.notes.warnings[0]


def test_newer_and_foreign_journals_are_refused(rig, tmp_path):
    rig().close()
    path = tmp_path / JOURNAL_FILE
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 3")
    for arguments in (["process"], ["log", "--demo", "--duration", 1]):
        result = run_command(*arguments, tmp_path)
        assert (result.exit_code, "newer pems" in result.stderr) == (2, True)
    shutil.copy(tmp_path / "run.toml", path)
    assert run_command("process", tmp_path).exit_code == 2
