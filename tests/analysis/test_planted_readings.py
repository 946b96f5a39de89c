"""Each simulated fault of a sensor, a line or a setting is put right, or named with its size."""

from dataclasses import replace

import numpy as np
import pytest
from support import factor_values, make_run, make_stream, run_command

import pems
from pems.analysis.pipeline import analyse
from pems.simulate.faults import known_faults, simulate_with
from pems.simulate.faults.fault import Fault, stream_of, with_stream
from pems.simulate.scenario import Scenario

TURBO = [Scenario(3, seed=0), Scenario(7, seed=2, steps="gentle")]
DAYS = [*TURBO, Scenario(4, seed=1, steps="gentle"), Scenario(5, seed=3)]
OUR_WARNINGS = {
    *("false_readings", "sensor_dead", "range_exceeded", "lost_seconds_differ", "sample_leak"),
    *("sample_may_leak", "oxygen_balance", "zero_off_in_air", "oxygen_off_in_air"),
    *("fuel_implausible", "factor_implausible", "barometer_assumed", "no_closing_check"),
}


def measured_against_truth(day, *faults):
    simulation = simulate_with(day, faults)
    analysis = analyse(simulation.run)
    found = factor_values(analysis)
    return analysis, {key: found[key] / true - 1 for key, true in simulation.factors.items()}


def codes(analysis):
    return {note.code for note in analysis.notes}


@pytest.mark.parametrize("seed", range(40))
def test_a_sound_run_raises_none_of_these_alarms(seed):
    day = Scenario(
        machine=seed % 8 + 1,
        duration_s=(7200, 3600, 1200)[seed % 3],
        seed=seed,
        steps="gentle" if seed >= 20 else "abrupt",
        drift=seed % 7 > 0,
        marks=seed % 5 > 0,
    )
    assert not codes(analyse(simulate_with(day, []).run)) & OUR_WARNINGS


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(
    "faults",
    [
        "probe-falls-out",
        "fuel-cuts",
        "replies-missed",
        "span-gas-unmarked",
        "zero-drifts-unchecked",
        "o2-low",
        "probe-falls-out fuel-cuts replies-missed span-gas-unmarked",
    ],
)
def test_faults_that_are_put_right(day, faults):
    _, errors = measured_against_truth(day, *faults.split())
    for pollutant in ("NO", "fuel", "HC"):
        assert abs(errors["working", pollutant, "g/h"]) < 0.03
        assert abs(errors["moving", pollutant, "g/h"]) < 0.03
        assert abs(errors["idle", pollutant, "g/h"]) < 0.06


@pytest.mark.parametrize("day", DAYS)
def test_puffs_behind_a_catalyst_are_kept(day):
    analysis, errors = measured_against_truth(day, "no-puffs")
    assert abs(errors["working", "NO", "g/h"]) < 0.03
    assert not codes(analysis) & OUR_WARNINGS


@pytest.mark.parametrize("day", DAYS)
def test_fuel_cuts_are_kept_when_no_torque_shows_them_but_speed_does(day):
    def without_torque(simulation, _):
        engine = stream_of(simulation, "engine")
        channels = dict(engine.channels)
        channels["rpm"] = channels["rpm"] - 120 * (channels.pop("torque_nm") < 0)
        return with_stream(simulation, replace(engine, channels=channels))

    analysis, errors = measured_against_truth(
        day, "fuel-cuts", Fault("no-torque", "", recording=without_torque)
    )
    assert abs(errors["working", "fuel", "g/h"]) < 0.03
    assert "torque_nm" not in analysis.timeline.values


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("no-held", "false_readings"),
        ("speed-held", "false_readings"),
        ("no-padded", "false_readings"),
        ("no-cell-dies", "sensor_dead"),
    ],
)
def test_long_false_readings_are_left_out_and_named(day, fault, code):
    analysis, errors = measured_against_truth(day, fault)
    assert code in codes(analysis)
    assert abs(errors["working", "NO", "g/h"]) < 0.03
    assert abs(errors["all", "NO", "g/kg"]) < 0.02


@pytest.mark.parametrize("day", TURBO)
@pytest.mark.parametrize("fault", ["line-blocked", "map-hose-off"])
def test_a_reading_that_stops_following_the_engine_is_left_out(day, fault):
    analysis, errors = measured_against_truth(day, fault)
    assert [n.fields["kind"] for n in analysis.notes.with_code("false_readings")] == [
        "unresponsive"
    ]
    assert abs(errors["working", "NO", "g/h"]) < 0.03


@pytest.mark.parametrize(
    ("fault", "code", "field", "factor", "days"),
    [
        ("leak-starts", "sample_leak", "error", ("all", "fuel", "g/h"), DAYS),
        ("leak-all-day", "sample_may_leak", "error", ("all", "fuel", "g/h"), DAYS),
        ("no-clipped", "range_exceeded", "error", ("all", "NO", "g/h"), DAYS),
        ("map-clipped", "range_exceeded", "error", ("all", "fuel", "g/h"), TURBO),
        ("co2-low", "oxygen_balance", "error_if_co2", ("all", "NO", "g/kg"), DAYS),
        ("lost-at-high-load", "lost_seconds_differ", "error", ("working", "fuel", "g/h"), DAYS[:3]),
    ],
)
def test_faults_that_are_named_with_their_size(fault, code, field, factor, days):
    for day in days:
        analysis, errors = measured_against_truth(day, fault)
        (note,) = analysis.notes.with_code(code)
        assert note.fields[field] == pytest.approx(errors[factor], rel=0.3, abs=0.025)
        assert note.grade != "good"


@pytest.mark.parametrize("day", DAYS)
def test_low_oxygen_with_no_spell_in_air_is_named_with_its_size(day):
    analysis, errors = measured_against_truth(replace(day, zeroing=False), "o2-low")
    (note,) = analysis.notes.with_code("oxygen_balance")
    assert note.fields["error_if_o2"] == pytest.approx(errors["all", "fuel", "g/h"], abs=0.02)


@pytest.mark.parametrize(
    ("fault", "code", "grade"),
    [
        ("displacement-tenfold", "fuel_implausible", "unreliable"),
        ("egr", "egr_counted_as_air", "caution"),
        ("indicated-torque", "torque_includes_friction", "caution"),
        ("zero-low-behind-catalyst", "below_detection", None),
    ],
)
def test_faults_that_are_named(fault, code, grade):
    analysis = analyse(simulate_with(DAYS[0], [fault]).run)
    assert grade in (None, analysis.notes.with_code(code)[0].grade)


@pytest.mark.parametrize(("site", "warned"), [("", True), ("barometric_kpa = 79.5", False)])
def test_gauge_boost_needs_a_barometer(tmp_path, site, warned):
    boost = 40 + 10 * np.sin(np.arange(300))
    rows = "".join(
        f"{n},{1800 + n % 7},{kpa:.1f},40,{kpa / 8:.2f}\n" for n, kpa in enumerate(boost)
    )
    header = "time_s,rpm,Boost pressure (kPa gauge),intake_temp_c,co2_pct\n"
    (tmp_path / "log.csv").write_text(header + rows, encoding="utf-8")
    settings = f'[machine]\ndisplacement_l = 5\n[site]\n{site}\n[[stream]]\nfile = "log.csv"\n'
    (tmp_path / "run.toml").write_text(settings, encoding="utf-8")
    notes = [n for n in pems.process(tmp_path).summary["notes"] if n["code"] == "barometer_assumed"]
    # The standard atmosphere has 89.9 kPa at 1000 m.
    expected = [pytest.approx(141.3 / (89.9 + 40) - 1, abs=0.01)] * warned
    assert [note["error_per_1000_m"] for note in notes] == expected


@pytest.mark.parametrize(
    ("standard", "co_g_per_s", "warned"),
    [("us-1", 0.01, False), ("us-1", 1e-5, True), ("us-4", 1e-5, False), ("us-4", 10.0, True)],
)
def test_a_factor_that_no_such_engine_can_have_questions_the_unit(standard, co_g_per_s, warned):
    stream = make_stream(fuel_g_per_s=1.0, nox_g_per_s=0.03, co_g_per_s=co_g_per_s)
    analysis = analyse(make_run(stream, machine={"standard": standard}))
    found = [note.fields["pollutant"] for note in analysis.notes.with_code("factor_implausible")]
    assert found == ["CO"] * warned


def test_faults_are_planted_from_the_command_line(tmp_path):
    listed = run_command("simulate", "--list-faults").stdout
    assert all(name in listed for name in known_faults())
    faults = ("--fault", "displacement-tenfold", "--fault", "egr")
    assert run_command("simulate", tmp_path / "a", "--hours", 0.1, *faults).exit_code == 0
    settings = (tmp_path / "a" / "run.toml").read_text(encoding="utf-8")
    assert "51.23" in settings
    assert "china-3" in settings
    refused = run_command("simulate", tmp_path / "b", "--fault", "nonsense")
    assert refused.exit_code == 2
    assert "leak-starts" in refused.output
    assert not (tmp_path / "b").exists()


def test_every_fault_can_be_planted_in_the_shortest_run():
    for name in known_faults():
        assert simulate_with(Scenario(duration_s=180), [name]).run.streams
