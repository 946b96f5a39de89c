"""What a crew keys, rightly or wrongly, and what then counts. The instruments are simulated."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, factor_values, run_command

import pems
from pems.acquire.drivers.base import Action
from pems.acquire.journal import JOURNAL_FILE, JournalWriter
from pems.acquire.logbook import Entry, Logbook
from pems.cli.live.verdict import _REMEDIES, Verdict, _headline, analyse, judge, verdict_rows
from pems.model.flags import Flag
from pems.model.language import speaking
from pems.readers.run import read_run
from pems.readings.bottle_gas import bottle_gas
from pems.simulate import demo
from pems.simulate.scenario import START_S

BOTTLE = {"co2_pct": 6.0, "co_pct": 0.5, "no_ppm": 300.0}
EXHAUST = {"co2_pct": 6.0, "co_pct": 0.03, "no_ppm": 300.0, "o2_pct": 12.5}
WEIGHTS = "filter_id,start,end,mass_before_mg,mass_after_mg,sample_l_per_min,dilution_ratio\n"


def calibrating_s(folder):
    gas = read_run(folder).streams[0]
    return gas.time_s[gas.status & Flag.CALIBRATING.value > 0] - START_S


def codes(folder):
    return {note.code for note in read_run(folder).notes}


def check(day, kind, gas):
    day.feed(gas)
    taken = day.crew.start_check(kind)
    day.advance(day.logger.time_s + 25)
    day.feed("")
    return taken


@pytest.mark.parametrize(
    ("odd", "length_s", "bottles", "is_found"),
    [
        ({"co2_pct": 20.0}, 60, [], True),
        ({"o2_pct": 0.1}, 60, [], True),
        (BOTTLE | {"o2_pct": np.nan}, 60, [BOTTLE], True),
        (BOTTLE, 60, [BOTTLE], False),  # a smoky engine still has oxygen left
        (BOTTLE | {"co_pct": 3.2}, 60, [BOTTLE | {"co_pct": 3.2}], True),  # made up with air
        ({"o2_pct": np.nan}, 60, [{"co2_pct": 6.0, "no_ppm": 300.0}], False),
        ({"co2_pct": 20.0, "o2_pct": 0.0}, 3, [], False),  # a spike
        ({"o2_pct": 0.0}, 1500, [], False),  # a dead cell
        ({"co2_pct": 13.5, "o2_pct": 2.2, "co_pct": 0.5}, 60, [BOTTLE], False),  # full load
    ],
)
def test_which_gas_cannot_be_exhaust(odd, length_s, bottles, is_found):
    time_s = np.arange(2000.0)
    during = (time_s >= 100) & (time_s < 100 + length_s)
    gases = {name: np.where(during, odd.get(name, v), v) for name, v in EXHAUST.items()}
    found = time_s[bottle_gas(time_s, gases, bottles)]
    assert found.tolist() == (list(range(81, 180)) if is_found else [])


@pytest.mark.parametrize("keys", [[], ["span", "undo"]])
def test_span_gas_never_counts_whatever_was_keyed(site, tmp_path, keys):
    day = site()
    day.crew.mark("working")
    day.advance(100)
    day.feed("span gas")
    assert day.advance(140) == []
    for key in keys:
        day.logger.recorder.enter(Entry(key))
    day.feed("")
    day.advance(200)
    assert calibrating_s(tmp_path)[[0, -1]] == pytest.approx([80, 160], abs=1)
    assert day.monitor.seconds_by_mode()["working"] == pytest.approx(120, abs=6)
    assert "bottle_gas_left_out" in codes(tmp_path)


@pytest.mark.parametrize(("gas", "left_out_s"), [("span gas", 80), ("", 0)])
def test_an_undone_span_shows_a_bottle_that_reads_like_exhaust(
    site, tmp_path, monkeypatch, gas, left_out_s
):
    monkeypatch.setitem(demo._ON_SPAN_GAS, "co2_pct", 12.0)
    day = site(edit=("20.06", "12.0"))
    source = tmp_path / "run.toml"
    source.write_text(
        source.read_text().replace('"demo"', '"demo"\nignore = ["o2_pct", "co_pct"]', 1)
    )
    day.advance(30)
    day.feed(gas)
    day.advance(70)
    for key in ("span", "undo"):
        day.logger.recorder.enter(Entry(key))
    day.feed("")
    day.advance(100)
    assert len(calibrating_s(tmp_path)) / 2 == pytest.approx(left_out_s, abs=2)


def test_guided_checks_take_themselves_and_end_their_own_exclusion(site, tmp_path):
    day = site()
    day.crew.mark("idle")
    day.advance(30)
    day.crew.start_check("leak")
    day.feed("capped")
    day.crew.go_on()
    assert day.advance(50) == []  # low flow is what is wanted
    assert check(day, "zero", "probe in air").outcome.passed
    span = check(day, "span", "span gas")
    assert {row.channel: row.target for row in span.outcome.rows}["hc_ppm"] == 1603 * 0.52
    day.advance(200)
    entries = [(entry.type, entry.text) for _, entry in day.monitor.replay.logbook.entries]
    assert entries == [("mark", "idle"), ("leak", "pass"), ("zero", "pass"), ("span", "pass")]
    assert calibrating_s(tmp_path)[[0, -1]] == pytest.approx([30, 120], abs=1)
    assert len(read_run(tmp_path).settings.check) == 2


@pytest.mark.parametrize(
    ("reads", "text", "message"),
    [(2905 * 1.03, "pass", "PASSED"), (2905 * 1.06, "fail", "FAILED"), (0, "pass", "NO NOT CH")],
)
def test_a_span_check_passes_within_four_percent(site, monkeypatch, reads, text, message):
    monkeypatch.setitem(demo._ON_SPAN_GAS, "no_ppm", reads)
    day = site()
    check(day, "span", "span gas")
    assert day.monitor.replay.logbook.entries[-1].entry.text == text
    assert message in day.crew.last_reply.text


@pytest.mark.parametrize(
    ("gas", "o2_pct", "pump", "result"),
    [
        ("span gas", 0.0, True, "pass"),
        ("span gas", 0.9, True, "fail"),
        ("probe in air", 0.0, True, "fail"),
        ("capped", 0.0, False, "fail"),
    ],
)
def test_a_leak_check_needs_evidence(site, tmp_path, monkeypatch, gas, o2_pct, pump, result):
    monkeypatch.setitem(demo._ON_SPAN_GAS, "o2_pct", o2_pct)
    day = site()
    day.advance(10)
    day.logger.recorder.order(Action.PUMP_ON if pump else Action.PUMP_OFF)
    day.crew.start_check("leak")
    day.feed(gas)
    day.crew.go_on()
    day.advance(80)
    assert day.monitor.replay.logbook.entries[-1].entry == Entry("leak", result)
    assert ("leak_check_failed" in codes(tmp_path)) == (result == "fail")


def test_a_forgotten_check_or_exclusion_does_not_cost_the_day(site, tmp_path):
    day = site()
    day.crew.start_check("zero")
    day.advance(330)
    assert (day.crew.check, round(calibrating_s(tmp_path)[-1])) == (None, 320)
    day.crew.mark("exclude")
    assert day.advance(640) == ["STILL EXCLUDED"]
    day.crew.mark("auto")
    assert day.advance(641) == []
    assert read_run(tmp_path).marks[-1].mode.label == "auto"


@pytest.mark.parametrize("restarts", [True, False])
def test_a_new_bottle_leaves_earlier_checks_as_they_were(site, tmp_path, monkeypatch, restarts):
    day, source = site(), tmp_path / "run.toml"
    check(day, "span", "span gas")
    day.advance(200)
    monkeypatch.setitem(demo._ON_SPAN_GAS, "no_ppm", 2500.0)
    if restarts:
        day.logger.close()
        day = site(edit=("2905.0", "2500.0"), wall_s=START_S + 3000)
    else:
        source.write_text(source.read_text().replace("2905.0", "2500.0"))
    assert check(day, "span", "span gas").outcome.passed
    day.logger.close()
    result, key = pems.process(tmp_path), ("all", "NO", "g/kg")
    assert not {"large_drift", "span_gas_changed"} & {n["code"] for n in result.summary["notes"]}
    with closing(sqlite3.connect(tmp_path / JOURNAL_FILE)) as db, db:
        db.execute("DELETE FROM records WHERE kind = 6")
    as_read = factor_values(pems.process(tmp_path))[key]  # the analyser is perfect
    assert factor_values(result)[key] == pytest.approx(as_read, rel=0.01)


def test_a_journal_that_names_no_bottle_warns_when_span_readings_jump(site, tmp_path, monkeypatch):
    for start_s, no_ppm in ((0, 2905.0), (3000, 2500.0)):
        monkeypatch.setitem(demo._ON_SPAN_GAS, "no_ppm", no_ppm)
        day = site(wall_s=START_S + start_s, span_gas=None)
        day.feed("span gas")
        day.advance(15)
        day.logger.recorder.enter(Entry("span"))
        day.logger.close()
        assert ("span_gas_changed" in codes(tmp_path)) == bool(start_s)


def test_a_bottle_changed_in_run_toml_alone_is_warned_of(site, tmp_path):
    day, source = site(), tmp_path / "run.toml"
    check(day, "span", "span gas")
    source.write_text(source.read_text().replace("2905.0", "2500.0"))
    assert "span_gas_changed" in codes(tmp_path)


@pytest.mark.parametrize(
    ("pause_s", "typed_end", "minutes"),
    [(3, "", 123 / 60), (7200, "", None), (7200, "2026-06-15T08:32:00+08:00", 2)],
)
def test_a_filter_over_a_restart_is_used_only_if_its_time_is_known(
    site, tmp_path, pause_s, typed_end, minutes
):
    day = site()
    day.crew.switch_filter()
    day.advance(60)
    day.logger.close()
    day = site(wall_s=START_S + 60 + pause_s)
    day.advance(60)
    day.crew.switch_filter()
    day.logger.close()
    (tmp_path / "filters.csv").write_text(f"{WEIGHTS}F01,,{typed_end},100,100.5,10,10\n")
    (one,) = read_run(tmp_path).filters
    assert (one.end_s and (one.end_s - one.start_s) / 60) == pytest.approx(minutes)
    assert ("filter_over_pause" in codes(tmp_path)) == (minutes is None)


def test_undo_stops_at_the_start_of_the_sitting_and_redo_keeps_the_time(site, tmp_path):
    day = site()
    day.crew.mark("idle")
    day.logger.close()
    day = site(wall_s=START_S + 100)
    day.advance(5)
    day.crew.mark("working")
    for step, key in enumerate(["undo", "undo", "redo"]):
        day.advance(6 + step)
        getattr(day.crew, key)()
    day.logger.close()
    marks = [(mark.time_s - START_S, mark.mode.label) for mark in read_run(tmp_path).marks]
    assert marks == [(0, "idle"), (105, "working")]


@given(st.lists(st.sampled_from(["note", "undo", "redo"])), st.booleans())
def test_only_format_1_lets_undo_reach_an_earlier_sitting(keys, settles):
    logbook = Logbook()
    logbook.add(0, Entry("mark", "idle"))
    logbook.begin_sitting(settles=settles)
    for time_s, key in enumerate([*keys, *["undo"] * (len(keys) + 1)], start=1):
        logbook.add(time_s, Entry(key))
    assert len(logbook.entries) == settles


def test_a_journal_of_format_1_is_continued_as_format_2(tmp_path):
    shutil.copytree(ROOT / "tests" / "release" / "format-1" / "logged", tmp_path / "run")
    before = factor_values(pems.process(tmp_path / "run"))
    JournalWriter(tmp_path / "run").close()
    with closing(sqlite3.connect(tmp_path / "run" / JOURNAL_FILE)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (2,)
    assert factor_values(pems.process(tmp_path / "run")) == before


@pytest.mark.parametrize(("ignored", "titles"), [("", ["NO ENGINE SPEED"]), ('"rpm"', [])])
def test_engine_speed_that_never_comes_is_an_alarm(site, ignored, titles):
    day = site(edit=("pulses_per_rev", f"ignore = [{ignored}]\npulses_per_rev"))
    driver = day.monitor.replay.sources["engine"].driver
    sample = driver._sample

    def without_speed(*fields):
        (one := sample(*fields)).values.pop("rpm")
        return one

    driver._sample = without_speed
    assert day.advance(30) == titles


def test_the_screen_applies_rpm_factor(site, day):
    live = site(edit=("pulses_per_rev", "rpm_factor = 0.5\npulses_per_rev"))
    live.advance(20.5)
    true = day.run.streams[0].channels["rpm"][20]
    assert live.monitor.latest("rpm", live.monitor.now_s()) == pytest.approx(true / 2, rel=0.01)


@pytest.mark.parametrize("fails", [False, True])
def test_a_nanhua_zero_is_followed_to_its_outcome(site, fails):
    day = site()
    day.logger.rehearsal.outlets[0].device.fails_zero = fails
    day.advance(5)
    day.logger.recorder.order(Action.ZERO)
    assert day.advance(35) == ["gas ZERO FAILED"] * fails
    assert day.logger.rehearsal.outlets[0].device.zeroed_s == pytest.approx(25, abs=0.5)  # once


@pytest.mark.parametrize(("supply", "warns"), [("", True), ("supply_v = 5.02", False)])
def test_an_mpx4250_on_usb_power_is_warned_of(site, tmp_path, supply, warns):
    site(edit=('"mpxh6400a"', f'"mpx4250a"\n{supply}')).advance(5)
    assert ("sensor_supply_low" in codes(tmp_path)) == warns


def test_the_verdict_says_what_can_still_be_put_right(site, tmp_path):
    day = site()
    check(day, "zero", "probe in air")
    check(day, "span", "span gas")
    for time_s, mode in ((70, "idle"), (70 + 200, "working")):
        day.advance(time_s)
        day.crew.mark(mode)
    day.advance(620)
    summary = analyse(tmp_path / "run.toml")
    verdict = judge(summary, day.monitor)
    to_do = dict(verdict.to_do)
    assert {"closing_zero", "closing_span", "leak_check", "more_moving"} <= to_do.keys()
    assert (to_do["more_idle"], "more_working" in to_do) == ("Record 2 min more of idle.", False)
    result = pems.process(tmp_path)
    assert verdict.grade == result.summary["grade"] != "good"
    shown = {(one["mode"], one["pollutant"], one["unit"]): one["value"] for one in verdict.factors}
    assert ("composite", "NO", "g/kg") in shown
    assert shown.items() <= factor_values(result).items()
    check(day, "span", "span gas")
    with speaking("zh"):
        text = "\n".join(map(str, verdict_rows(judge(summary, day.monitor))))
    assert ("零点检查（z）" in text, "量程检查（s）" in text) == (True, False)


def test_the_verdict_shows_each_factor_under_its_own_heading():
    planted = [("all", "NO", 171.0), ("composite", "NO", 194.0), ("all", "PM2.5", 22.6)]
    factors = [{"mode": m, "pollutant": p, "unit": "g/h", "value": v} for m, p, v in planted]
    rows = verdict_rows(Verdict("good", factors=_headline(factors)))
    assert [str(row).split() for row in rows[2:]] == [
        ["Composite", "NO"], ["g/h", "194"], ["All", "modes", "PM2.5"], ["g/h", "22.6"],
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("machine", "wanted"), [("generator", set()), ("excavator", {"more_idle", "more_moving"})]
)
def test_the_verdict_asks_only_for_modes_that_the_composite_needs(site, tmp_path, machine, wanted):
    day = site(edit=('"excavator"', f'"{machine}"'))
    day.crew.mark("working")
    day.advance(330)
    to_do = dict(judge(pems.process(tmp_path).summary, day.monitor).to_do)
    assert {code for code in to_do if code.startswith("more_")} == wanted


@pytest.mark.parametrize(("no_ppm", "is_asked"), [(2905.0, False), (0.0, True)])
def test_the_verdict_asks_for_a_bottle_that_the_closing_check_left_out(
    site, tmp_path, monkeypatch, no_ppm, is_asked
):
    day = site()
    check(day, "span", "span gas")
    day.advance(250)
    monkeypatch.setitem(demo._ON_SPAN_GAS, "no_ppm", no_ppm)
    check(day, "zero", "probe in air")
    check(day, "span", "span gas")
    to_do = dict(judge(pems.process(tmp_path).summary, day.monitor).to_do)
    assert ("no_closing_check" in to_do) == is_asked


def test_the_verdicts_remedies_are_for_warnings_that_exist():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "pems").rglob("*.py"))
    assert set(_REMEDIES) <= set(re.findall(r'warn\(\s*"(\w+)"', source))


def test_stopping_gives_the_verdict_even_if_nothing_can_be_analysed(tmp_path):
    result = run_command("log", "--demo", tmp_path, "--duration", 2, "--json")
    verdict = json.loads(result.stdout)["verdict"]
    assert (verdict["grade"], bool(verdict["problem"])) == (None, True)
    assert "closing_span" in [one["code"] for one in verdict["to_do"]]
