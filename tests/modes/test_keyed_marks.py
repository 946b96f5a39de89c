"""Marks as people key them, against the simulator's truth and a backhoe's own codes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import START_S, factor_values, make_run, make_stream

import pems
from pems.analysis.modes.assign import assign_modes
from pems.analysis.pipeline import analyse
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Mark
from pems.simulate.faults import simulate_with
from pems.simulate.faults.fault import Fault
from pems.simulate.faults.marks import watch_off
from pems.simulate.scenario import Scenario

DAYS = [(3, 31, "abrupt"), (4, 32, "gentle"), (1, 33, "gentle"), (5, 34, "abrupt")]
IDLE, MOVING, WORKING, EXCLUDE = Mode.IDLE, Mode.MOVING, Mode.WORKING, Mode.EXCLUDE
SPELLS = [(IDLE, 200), (MOVING, 90), (WORKING, 310), (IDLE, 140), (WORKING, 420), (IDLE, 170)]
SPELLS += [(MOVING, 130), (WORKING, 260), (IDLE, 110)]
TRUE = np.repeat(*zip(*SPELLS, strict=True))
STARTS = np.flatnonzero(np.diff(TRUE, prepend=-1))


def mark_codes(notes):
    return {note.code for note in notes if "mark" in note.code and note.level == "warning"}


@pytest.mark.parametrize(("machine", "seed", "steps"), DAYS)
@pytest.mark.parametrize(
    ("faults", "warned"),
    [
        ([], set()),
        (["marks-late"], set()),
        (["marks-to-the-minute"], set()),
        (["marks-late", "watch-off"], {"marks_shifted"}),
        (["second-watch"], {"marks_shifted"}),
    ],
)
def test_the_factors_are_true(machine, seed, steps, faults, warned):
    simulation = simulate_with(Scenario(machine, 3 * 3600, seed, steps=steps), faults)
    analysis = analyse(simulation.run)
    values = factor_values(analysis)
    for mode, bound in (("idle", 0.06), ("moving", 0.03), ("working", 0.03)):
        for key in ((mode, "NO", "g/h"), (mode, "fuel", "g/h")):
            assert values[key] == pytest.approx(simulation.factors[key], rel=bound), key
    assert mark_codes(analysis.notes) == warned


@pytest.mark.parametrize("same_watch", [True, False])
def test_filter_times_follow_the_watch_only_if_they_came_from_it(same_watch):
    scenario = Scenario(3, seed=35)
    fault = Fault("watch", "", recording=watch_off(80, filters=same_watch))
    sound, analysis = (analyse(simulate_with(scenario, f).run) for f in ([], [fault]))
    times_s = [[one.start_s for one in a.particulate.used] for a in (analysis, sound)]
    assert times_s[0] == pytest.approx(times_s[1], abs=2)
    assert bool(analysis.notes.with_code("filter_times_shifted")) == same_watch


@cache
def day(with_rpm=True):
    wave = np.sin(np.arange(len(TRUE)) / 2.5) * (TRUE == WORKING)
    fuel = np.where(TRUE == IDLE, 0.3, 3 + wave)
    rpm = {"rpm": np.where(TRUE == IDLE, 850, 1900 - 40 * wave)} if with_rpm else {}
    return analyse(make_run(make_stream(seconds=len(TRUE), fuel_g_per_s=fuel, **rpm))).timeline


def keyed(late_s, origin="typed"):
    pairs = zip(STARTS + late_s, TRUE[STARTS], strict=True)
    return [Mark(START_S + float(s), Mode(mode), origin=origin) for s, mode in pairs]


def assigned(marks=(), timeline=None, **settings):
    notes, run = Notes(), replace(make_run(marks=marks), given={"marks": settings})
    run = replace(run, settings=type(run.settings)(marks=type(run.settings.marks)(**settings)))
    return assign_modes(timeline or day(), run, notes), notes


@pytest.mark.parametrize("with_rpm", [True, False])
@pytest.mark.parametrize("ahead_s", [-3600, -400, -30, 8, 90, 3645])
def test_a_watch_is_set_right_to_the_second(ahead_s, with_rpm):
    modes, notes = assigned(keyed(ahead_s), day(with_rpm))
    assert list(modes.codes) == list(TRUE)
    (note,) = notes.with_code("marks_shifted")
    assert (note.fields["offset_s"], note.grade) == (-ahead_s, "good")


def test_right_marks_are_left_alone():
    modes, notes = assigned(keyed(0))
    assert list(modes.codes) == list(TRUE)
    assert not list(notes)


@given(st.lists(st.sampled_from([-5, -2, 0, 2, 3, 4, 5]), min_size=8, max_size=8))
def test_each_edge_of_idle_finds_its_step(late_s):
    modes, _ = assigned(keyed(np.array([0, *late_s])))
    assert list(modes.codes == IDLE) == list(TRUE == IDLE)


def test_one_second_is_corrected_only_if_most_marks_share_it():
    assert list(assigned(keyed(np.arange(9) > 0))[0].codes == IDLE) == list(TRUE == IDLE)
    assert not assigned(keyed(np.arange(9) == 1))[0].corrections[0].edges


def test_a_lull_in_the_work_does_not_draw_an_edge_whose_own_step_is_lost():
    fuel = day(False).values["fuel_g_per_s"].copy()
    fuel[591:596], fuel[599:640] = 1.0, np.nan
    fuel[596:599] = 1.3
    modes, _ = assigned(keyed(0), replace(day(False), values={"fuel_g_per_s": fuel}))
    assert list(modes.codes) == list(TRUE)


def test_the_moves_are_reported_and_can_be_turned_off():
    modes, notes = assigned(keyed(np.array([0, 4, 3, 0, 0, 0, 0, 0, -2])))
    (correction,) = modes.corrections
    moved = [(edge.time_s - START_S, edge.by_s, edge.mode) for edge in correction.edges]
    assert moved == [(200, -4, MOVING), (1720, 2, IDLE)]
    assert notes.with_code("mark_edges_moved")[0].fields["largest_s"] == 4
    assert list(assigned(keyed(4), move_edges=False)[0].codes[4:]) == list(TRUE[:-4])


@pytest.mark.parametrize(
    ("origin", "settings"), [("typed", {"correct_offset": False}), ("checked", {})]
)
def test_an_offset_that_may_not_be_corrected_is_named(origin, settings):
    modes, notes = assigned(keyed(40, origin), **settings)
    assert list(modes.codes[40:]) == list(TRUE[:-40])
    (note,) = notes.with_code("marks_offset")
    assert (note.fields["offset_s"], note.grade) == (-40, "caution")


def test_rows_checked_by_a_person_keep_their_edges():
    assert list(assigned(keyed(4, "checked"))[0].codes[4:]) == list(TRUE[:-4])


def test_logged_marks_do_not_take_the_offset_of_typed_ones():
    modes, _ = assigned(keyed(0, "logged")[:4] + keyed(45)[4:])
    assert list(modes.codes) == list(TRUE)
    assert {c.origin: c.offset_s for c in modes.corrections} == {"logged": 0, "typed": -45}


def test_one_edge_is_too_little_to_shift_by():
    marks = [Mark(START_S, IDLE), Mark(START_S + 240, MOVING), Mark(START_S + 330, WORKING)]
    modes, notes = assigned([*marks, Mark(START_S + 500, Mode.AUTO)])
    assert modes.codes[239] == IDLE
    assert notes.with_code("marks_offset")[0].fields["offset_s"] == -40


def test_a_crew_that_marks_only_the_middle_of_idle_has_no_offset():
    inward_s = 30 * np.array([0, -1, 0, 1, -1, 1, -1, 0, 1])
    modes, notes = assigned(keyed(inward_s))
    assert not mark_codes(notes)
    assert np.count_nonzero(modes.codes == IDLE) == np.count_nonzero(TRUE == IDLE) - 6 * 30


def test_an_exclusion_holds_on_both_clocks():
    extra = [Mark(START_S + 900, EXCLUDE), Mark(START_S + 1000, WORKING)]
    modes, _ = assigned(sorted(keyed(40) + extra))
    assert list(np.flatnonzero(modes.codes == EXCLUDE)) == list(range(860, 1000))


def test_an_edge_never_enters_excluded_time():
    marks = [Mark(START_S, IDLE), Mark(START_S + 195, EXCLUDE), Mark(START_S + 604, IDLE)]
    modes, _ = assigned([*marks, Mark(START_S + 740, WORKING)])
    assert list(np.flatnonzero(modes.codes == EXCLUDE)) == list(range(195, 604))


@pytest.mark.parametrize("late_s", [3, 30])
def test_a_late_mode_column_is_corrected(late_s):
    labels = np.append(np.zeros(late_s), TRUE[:-late_s]).astype(np.int8)
    modes, _ = assigned(timeline=replace(day(), labels=labels))
    assert list(modes.codes == IDLE) == list(TRUE == IDLE)


@given(st.lists(st.tuples(st.integers(-50, 1900), st.sampled_from(list(Mode)[:5])), max_size=14))
def test_any_marks_keep_their_exclusions(rows):
    marks = sorted(Mark(START_S + s, mode) for s, mode in rows)
    as_written, _ = assigned(marks, correct_offset=False, move_edges=False)
    assert (assigned(marks)[0].codes[as_written.codes == EXCLUDE] == EXCLUDE).all()


def backhoe(path, folder, ahead_s):
    table = pd.read_csv(path)
    changes = table[table["Mode"].diff() != 0]
    modes = changes["Mode"].map({1: "working", 2: "working", 3: "moving", 4: "idle"})
    marks = pd.DataFrame({"time": changes["time[s]"] + ahead_s, "mode": modes})
    marks.to_csv(folder / "marks.csv", index=False)
    table.drop(columns="Mode").to_csv(folder / "data.csv", index=False)
    (folder / "run.toml").write_text('[[stream]]\nfile = "data.csv"\n', encoding="utf-8")
    return pems.process(folder)


@pytest.mark.parametrize("ahead_s", [0, 30, -30])
def test_a_real_backhoe_gets_its_idle_fuel_back(measured, tmp_path, ahead_s):
    result = backhoe(measured / "backhoe-modes-a.csv", tmp_path, ahead_s)
    assert factor_values(result)["idle", "fuel", "g/h"] == pytest.approx(0.2974 * 3600, rel=0.02)
    assert result.summary["marks"][0]["offset_s"] == pytest.approx(-ahead_s, abs=3)


@pytest.mark.parametrize("ahead_s", [0, 30])
def test_short_real_idles_show_an_offset_by_their_fuel(measured, tmp_path, ahead_s):
    notes = backhoe(measured / "backhoe-modes-b.csv", tmp_path, ahead_s).summary["notes"]
    named = [note["offset_s"] for note in notes if note["code"] == "marks_offset"]
    assert named == pytest.approx([-30] if ahead_s else [], abs=4)


@pytest.mark.parametrize("late_rows", [0, 30])
def test_a_real_mode_column_changes_only_if_it_is_late(measured, late_rows):
    table = pd.read_csv(measured / "backhoe-modes-a.csv")
    modes = table.pop("Mode").map({1: "working", 2: "working", 3: "moving", 4: "idle"})
    result = pems.process(table.assign(mode=modes.shift(late_rows, fill_value="idle")))
    bound = 0.03 if late_rows else 0.001
    assert factor_values(result)["idle", "fuel", "g/h"] == pytest.approx(0.2974 * 3600, rel=bound)
