"""Automatic modes against the simulator's truth, on seeds that the design never saw."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import make_run

from pems.analysis.modes.assign import ModeSource, assign_modes
from pems.analysis.pipeline import analyse
from pems.model.modes import OPERATING_MODES, Mode
from pems.model.notes import Notes
from pems.model.run import Mark
from pems.simulate.run import simulate
from pems.simulate.scenario import START_S, Scenario

TURBO_BREAKER, TURBO, ASPIRATED, ASPIRATED_BREAKER = 1, 3, 4, 5


@cache
def unmarked(machine, plan=None, ground_speed=False):
    """The analysis, and the true mode of each of its seconds."""
    scenario = Scenario(machine, 3 * 3600, 810, plan, marks=False, ground_speed=ground_speed)
    simulation = simulate(scenario)
    analysis = analyse(simulation.run)
    rows = (analysis.timeline.seconds - START_S).astype(int)
    return analysis, simulation.modes.take(rows, mode="clip")


def least_recall(true, found):
    return min((found[true == mode] == mode).mean() for mode in OPERATING_MODES)


def from_channels(analysis, names, run=None):
    values = analysis.timeline.values | {"fuel_g_per_s": analysis.rates.g_per_s["fuel_g_per_s"]}
    timeline = replace(analysis.timeline, values={name: values[name] for name in names})
    return assign_modes(timeline, run or analysis.run, Notes())


@pytest.mark.parametrize("ground_speed", [False, True])
@pytest.mark.parametrize("machine", [TURBO_BREAKER, TURBO, ASPIRATED, ASPIRATED_BREAKER])
def test_every_mode_is_recalled_without_flicker(machine, ground_speed):
    analysis, true = unmarked(machine, ground_speed=ground_speed)
    assert least_recall(true, analysis.modes.codes) >= 0.9
    found = [s for s in analysis.modes.segments if s.source is ModeSource.AUTO]
    assert min(s.stop_s - s.start_s for s in found) >= 10
    assert len(found) <= 1.5 * np.count_nonzero(np.diff(true))
    assert all(0.5 <= s.confidence <= 1 for s in found)
    doubted = any("looks like a breaker" in warning for warning in analysis.notes.warnings)
    assert doubted == (machine in (TURBO_BREAKER, ASPIRATED_BREAKER) and not ground_speed)


@pytest.mark.parametrize("machine", [TURBO, ASPIRATED])
@pytest.mark.parametrize(
    "names", [["co2_pct"], ["co2_pct", "rpm"], ["fuel_g_per_s"], ["fuel_g_per_s", "rpm"]]
)
def test_few_signals_and_no_engine_data_are_enough(machine, names):
    analysis, true = unmarked(machine)
    bare = make_run(machine={"type": "excavator"})
    assert least_recall(true, from_channels(analysis, names, bare).codes) >= 0.9


@pytest.mark.parametrize("scale", [0.5, 1.6])
def test_no_speed_is_fixed(scale):
    analysis, true = unmarked(TURBO)
    values = analysis.timeline.values | {"rpm": analysis.timeline.values["rpm"] * scale}
    run = make_run(machine={"type": "excavator"})
    modes = assign_modes(replace(analysis.timeline, values=values), run, Notes())
    assert least_recall(true, modes.codes) >= 0.9


@pytest.mark.parametrize("machine", [TURBO, ASPIRATED])
@pytest.mark.parametrize(
    ("activities", "expected"),
    [
        (["idle"], {Mode.IDLE}),
        (["high_idle"], {Mode.IDLE}),
        (["idle", "high_idle"], {Mode.IDLE}),
        (["dig"], {Mode.WORKING}),
        (["travel"], {Mode.MOVING}),
        (["travel", "dig"], {Mode.MOVING, Mode.WORKING}),
        (["dig", "high_idle", "dig"], {Mode.IDLE, Mode.WORKING}),
    ],
)
def test_no_mode_is_invented(machine, activities, expected):
    analysis, _ = unmarked(machine, tuple((activity, 400) for activity in activities))
    assert set(analysis.modes.codes[analysis.quality.valid]) == expected
    for names in (["co2_pct"], ["fuel_g_per_s"], ["fuel_g_per_s", "rpm"]):
        found = from_channels(analysis, names, make_run(machine={"type": "excavator"}))
        assert set(found.codes) <= expected | {Mode.AUTO}, names


def test_marks_win_even_when_they_are_wrong():
    analysis, true = unmarked(TURBO)
    marks = [Mark(START_S + 20, Mode.WORKING), Mark(START_S + 25, Mode.AUTO)]  # in the warm-up
    modes = assign_modes(analysis.timeline, replace(analysis.run, marks=marks), Notes())
    marked = modes.sources == ModeSource.MARKS
    assert list(analysis.timeline.seconds[marked] - START_S) == [20, 21, 22, 23, 24]
    assert (modes.codes[marked] == Mode.WORKING).all()
    assert least_recall(true, modes.codes) >= 0.9


def test_marks_without_high_idle_do_not_unteach_it():
    plan = ("idle", 200), ("travel", 200), ("dig", 400), ("high_idle", 200), ("dig", 200)
    analysis, true = unmarked(TURBO, plan)
    starts = {0: Mode.IDLE, 200: Mode.MOVING, 400: Mode.WORKING, 700: Mode.AUTO}
    run = replace(analysis.run, marks=[Mark(START_S + s, mode) for s, mode in starts.items()])
    assert (assign_modes(analysis.timeline, run, Notes()).codes == true).mean() > 0.97


def test_the_speed_pickup_may_fail_half_way():
    analysis, true = unmarked(TURBO)
    rpm = analysis.timeline.values["rpm"].copy()
    rpm[len(rpm) // 2 :] = np.nan
    timeline = replace(analysis.timeline, values=analysis.timeline.values | {"rpm": rpm})
    assert least_recall(true, assign_modes(timeline, analysis.run, Notes()).codes) >= 0.9
