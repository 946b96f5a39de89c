"""Machines and faults that the simulator lacks, as planted patterns of speed and fuel."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pems.analysis.modes.automatic import label_unmarked
from pems.analysis.modes.kinds import machine_kind
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.sections.machine import Machine
from pems.model.settings import Settings

SPELL_S = 300
WAVE = np.sin(np.arange(SPELL_S) * 2 * np.pi / 16)
SLOW_WAVE = np.sin(np.arange(SPELL_S) * 2 * np.pi / 60)
# (rpm, fuel in g/s, km/h)
IDLE = 850, 0.3, 0
DIG = 1900 - 40 * WAVE, 3 + WAVE, 0
SLEW = *DIG[:2], 4 * (WAVE > 0.3)
TRACK = 1900, 3, 3
STEADY_WORK = 1850, 4.2, 0
SHUTTLE = 1500 + 550 * WAVE, 2 + 1.4 * WAVE, 7 * np.abs(WAVE)
DRIVE = 1700 + 300 * SLOW_WAVE, 2 + 0.5 * SLOW_WAVE, 15


def channels(*spells, ground_speed=False):
    rpm, fuel, speed = np.hstack([[np.broadcast_to(v, SPELL_S) for v in s] for s in spells])
    noise = np.random.default_rng(5).normal(1, 0.002, (2, len(rpm)))
    values = {"rpm": rpm * noise[0], "fuel_g_per_s": fuel * noise[1]}
    return values | ({"speed_kmh": speed.astype(float)} if ground_speed else {})


def label(values, machine_type, marked=()):
    """The mode of the middle of each spell (which must be one), and the warnings."""
    given, notes = np.full(len(next(iter(values.values()))), Mode.AUTO, np.int8), Notes()
    given[: SPELL_S * len(marked)] = np.repeat(marked, SPELL_S)
    labels = label_unmarked(values, given, Settings(machine=Machine(type=machine_type)), notes)
    middles = labels.codes.reshape(-1, SPELL_S)[:, 30:-30]
    modes = ["/".join(Mode(code).label for code in np.unique(row)) for row in middles]
    return " ".join(modes), " ".join(notes.warnings)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Mini Excavator", "excavator"),
        ("挖掘机", "excavator"),
        ("Backhoe loader", "backhoe"),
        ("挖掘装载机", "backhoe"),
        ("wheel_loader", "loader"),
        ("roller", "shuttle"),
        ("联合收割机", "field"),
        ("diesel generator set", "constant_speed"),
        ("snow blower", "other"),
        (None, "other"),
    ],
)
def test_machine_types(name, kind):
    assert machine_kind(name) == kind


def test_a_backhoe_drives_on_the_pedal_and_digs_on_the_hand_throttle():
    modes, warnings = label(channels(IDLE, DRIVE, DIG, SHUTTLE), "backhoe")
    assert modes == "idle moving working working"
    assert "look alike" in warnings


def test_a_loader_at_steady_speed_is_driving():
    assert label(channels(IDLE, TRACK, SHUTTLE), "loader")[0] == "idle moving working"


@pytest.mark.parametrize(("work", "machine_type"), [(SLEW, "excavator"), (SHUTTLE, "loader")])
def test_slewing_and_shuttling_are_not_trips(work, machine_type):
    values = channels(IDLE, work, TRACK, STEADY_WORK, ground_speed=True)
    assert label(values, machine_type) == ("idle working moving working", "")


def test_the_pattern_takes_over_when_ground_speed_is_lost():
    values = channels(IDLE, TRACK, DIG, TRACK, ground_speed=True)
    values["speed_kmh"][2 * SPELL_S :] = np.nan
    modes, warnings = label(values, "excavator")
    assert modes == "idle moving working moving"
    assert "Without ground speed" in warnings


def test_marks_teach_that_steady_work_is_not_travel():
    values = channels(IDLE, TRACK, STEADY_WORK, IDLE, STEADY_WORK, TRACK)
    modes, warnings = label(values, "excavator")
    assert modes == "idle moving moving idle moving moving"
    assert "steady work looks the same" in warnings
    marked = Mode.IDLE, Mode.MOVING, Mode.WORKING
    assert label(values, "excavator", marked)[0] == "idle moving working idle working moving"


def test_steady_work_of_an_unknown_machine_is_not_travel():
    modes, warnings = label(channels(IDLE, STEADY_WORK, STEADY_WORK), None)
    assert modes == "idle working working"
    assert "cannot be told" in warnings


def test_an_even_load_of_unknown_size_gets_no_mode():
    modes, warnings = label(channels(TRACK), "excavator")
    assert modes == "auto"
    assert "too even" in warnings


def test_a_marked_idle_settles_an_even_load():
    assert label(channels(IDLE, IDLE), None, [Mode.IDLE]) == ("idle idle", "")


def test_no_load_signal_is_said_plainly():
    modes, warnings = label({"rpm": channels(IDLE, DIG)["rpm"]}, "excavator")
    assert modes == "auto auto"
    assert "without a sign of load" in warnings


def test_without_engine_speed_a_stopped_engine_is_not_idle():
    fuel = channels(IDLE, (0, 0, 0), DIG)["fuel_g_per_s"]
    modes, warnings = label({"fuel_g_per_s": fuel}, "excavator")
    assert modes == "idle auto working"
    assert "For 300 s no fuel is burnt" in warnings


def test_torque_serves_as_load():
    values = channels(IDLE, TRACK, DIG)
    torque_nm = 3e5 * values.pop("fuel_g_per_s") / values["rpm"] - 105  # about 0 at idle
    assert label(values | {"torque_nm": torque_nm}, "excavator")[0] == "idle moving working"


def test_engine_speed_finds_idle_while_the_load_is_missing():
    values = channels(DIG, IDLE, DIG)
    values["fuel_g_per_s"][290:380] = values["fuel_g_per_s"][520:610] = np.nan
    assert label(values, "excavator")[0] == "working idle working"


def test_a_short_hole_is_bridged_and_a_long_one_is_not():
    values = channels(IDLE, DIG, DIG, DIG)
    values["fuel_g_per_s"][400:460] = values["fuel_g_per_s"][600:900] = np.nan
    assert label(values, "excavator")[0] == "idle working auto working"


LEVELS = st.sampled_from([np.nan, -1.0, 0.0, 0.3, 3.0, 900.0, 2000.0])
SPELLS = st.tuples(st.integers(1, 90), st.sampled_from([*Mode, *[Mode.AUTO] * 6]), *[LEVELS] * 3)


@given(
    st.lists(SPELLS, min_size=1, max_size=8),
    st.sampled_from(["fuel_g_per_s", "co2_pct", "torque_nm", "power_kw"]),
    st.sets(st.sampled_from(["rpm", "speed_kmh"])),
    st.sampled_from(
        ["excavator", "backhoe", "loader", "tractor", "roller", "generator", "crane", None]
    ),
)
def test_any_signals_leave_given_modes_alone(spells, load, others, machine_type):
    lengths, *columns = zip(*spells, strict=True)
    modes, *series = (np.repeat(column, lengths) for column in columns)
    named = zip([load, "rpm", "speed_kmh"], series, strict=True)
    values = {name: column for name, column in named if name in {load, *others}}
    settings = Settings(machine=Machine(type=machine_type, rated_power_kw=100, displacement_l=5))
    labels = label_unmarked(values, modes.astype(np.int8), settings, Notes())
    unmarked = modes == Mode.AUTO
    assert (labels.codes[~unmarked] == modes[~unmarked]).all()
    assert not np.isin(labels.codes[unmarked], [Mode.OFF, Mode.EXCLUDE]).any()
    assert ((labels.confidence >= 0) & (labels.confidence <= 1))[unmarked].all()
