"""Expected values are worked by hand, on the method's example: 5.12954 mol/s, 5.36086 g/s fuel."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    EXAMPLE_ENGINE,
    EXAMPLE_GASES,
    EXAMPLE_SETTINGS,
    START_S,
    factor_values,
    make_run,
    make_stream,
)

from pems import InputError, physics
from pems.analysis.pipeline import analyse
from pems.model.filters import Filter
from pems.model.modes import Mode
from pems.model.notes import Notes
from pems.model.run import Mark
from pems.readers.sheets.filters import read_filters
from pems.simulate.run import simulate
from pems.simulate.scenario import Scenario

# 5.12954 mol/s × 24.055 L/mol × 3600 s is 444.208 m³/h, so 1 mg/m³ is this many g/h.
G_PER_H = 0.444208


def sample(name, from_s, gain_mg, **cells):
    """Ten minutes at 10 L/min, which is 0.1 m³, diluted 8 times."""
    one = Filter(
        filter_id=name,
        start_s=START_S + from_s,
        end_s=START_S + from_s + 600,
        mass_before_mg=100.0,
        mass_after_mg=100 + gain_mg,
        sample_l_per_min=10,
        dilution_ratio=8,
    )
    return msgspec.structs.replace(one, **cells)


def analysed(*filters, channels=EXAMPLE_ENGINE | EXAMPLE_GASES, **given):
    """Idle until 600 s, moving until 1200 s, then working until 3000 s."""
    marks = [Mark(START_S + 600 * n, Mode(n)) for n in range(3)]
    settings = EXAMPLE_SETTINGS | {"cleaning": {"frozen": False}} | given
    run = make_run(make_stream(seconds=3000, **channels), marks=marks, **settings)
    return analyse(replace(run, filters=list(filters)))


def working(analysis, unit="g/h"):
    key = "working", "PM2.5", unit
    return next(f for f in analysis.factors if (f.mode, f.pollutant, f.unit) == key)


def warned(analysis, *words):
    return any(all(word in warning for word in words) for warning in analysis.notes.warnings)


def test_one_filter_by_hand():
    """8 × (0.5 mg / 0.1 m³ − 0.08 mg/m³) = 39.36 mg/m³: 17.484 g/h, over 19.299 kg/h of fuel."""
    site = {"barometric_kpa": 95.6, "background_pm_ug_per_m3": 80}
    analysis = analysed(sample("A", 1200, 0.5), site=site)
    assert working(analysis).value == pytest.approx(17.484, abs=1e-3)
    assert working(analysis, "g/kg").value == pytest.approx(0.90595, abs=1e-5)
    assert working(analysis, "g/kWh").value == pytest.approx(0.20239, abs=1e-5)
    assert (working(analysis).seconds, working(analysis).ci_low) == (600, None)
    assert np.isfinite(analysis.rates.g_per_s["pm_g_per_s"]).sum() == 600
    assert warned(analysis, "PM2.5", "no composite")


def test_blank_and_background_filters():
    """The blank is 0.02 mg and the background (0.03 − 0.02) / 0.1: 8 × (4.8 − 0.1) = 37.6."""
    blank = sample("Blank 1", 0, 0.02, start_s=None, end_s=None)
    air = sample("X", -900, 0.03, kind="background", dilution_ratio=None)
    analysis = analysed(blank, air, sample("A", 1200, 0.5))
    assert working(analysis).value == pytest.approx(37.6 * G_PER_H, rel=1e-5)


def test_the_filter_is_the_sample():
    """32, 40 and 48 mg/m³ have a standard deviation of 8, and t is 4.303."""
    analysis = analysed(*(sample(f"W{n}", 1200 + 600 * n, 0.4 + 0.1 * n) for n in range(3)))
    half = 4.303 * 8 / 3**0.5
    found = working(analysis).ci_low, working(analysis).ci_high
    assert found == pytest.approx(((40 - half) * G_PER_H, (40 + half) * G_PER_H), rel=1e-3)


@pytest.mark.parametrize(
    ("moving", "mg_per_m3"),
    [([sample("M", 600, 0.2)], 0.88 + 2.4 + 29.6), ([], 0.88 + 0.89 * 40)],
)
def test_composite_with_and_without_a_moving_filter(moving, mg_per_m3):
    analysis = analysed(sample("I", 0, 0.1), sample("W", 1200, 0.5), *moving)
    found = factor_values(analysis)["composite", "PM2.5", "g/h"]
    assert found == pytest.approx(mg_per_m3 * G_PER_H, rel=1e-5)
    assert warned(analysis, "PM2.5", "stands in") == (not moving)


def test_a_few_stray_seconds_are_no_sample_of_a_mode():
    values = factor_values(analysed(sample("W", 1190, 0.5)))
    assert ("moving", "PM2.5", "g/h") not in values
    assert values["working", "PM2.5", "g/h"] == pytest.approx(40 * G_PER_H, rel=1e-5)


def test_parallel_filters_are_averaged():
    analysis = analysed(sample("A", 1200, 0.4), sample("B", 1200, 0.6))
    assert working(analysis).value == pytest.approx(40 * G_PER_H, rel=1e-5)
    assert working(analysis).seconds == 600
    assert 3600 * analysis.rates.g_per_s["pm_g_per_s"][1500] == pytest.approx(40 * G_PER_H, 1e-5)


@pytest.mark.parametrize(
    ("doubtful", "words"),
    [
        (sample("Z", 900, 0.5), ("used", "spans modes")),
        (sample("Z", 0, 0.004), ("used", "too little to weigh")),
        (sample("Z", 0, -0.2), ("left out", "lost mass")),
        (sample("Z", 0, 900), ("left out", "unit")),
        (sample("Z", 0, 0, mass_after_mg=None), ("left out", "no weights yet")),
        (sample("Z", 0, 0.5, end_s=None), ("left out", "no start and end")),
        (sample("Z", 0, 0.5, dilution_ratio=None), ("left out", "dilution_ratio")),
        (sample("Z", 0, 0.5, sample_l_per_min=0), ("left out", "sample_l_per_min")),
        (sample("Z", 28_800, 0.5), ("left out", "no valid second")),
    ],
)
def test_a_doubtful_filter_is_named_and_spoils_no_other(doubtful, words):
    analysis = analysed(doubtful, sample("A", 2400, 0.5))
    assert warned(analysis, "Filter Z", *words)
    assert working(analysis).value == pytest.approx(40 * G_PER_H, rel=1e-5)


def test_a_recorded_rate_serves_unless_there_are_filters():
    channels = EXAMPLE_ENGINE | EXAMPLE_GASES | {"pm_g_per_s": 0.001}
    one = sample("A", 1200, 0.5)
    assert working(analysed(channels=channels)).value == pytest.approx(3.6)
    both = analysed(one, channels=channels)
    assert working(both).value == pytest.approx(40 * G_PER_H, rel=1e-5)
    assert warned(both, "0.20 times")
    assert working(analysed(one, channels=channels, pm={"source": "rate"})).value == pytest.approx(
        3.6
    )


def test_gases_alone_still_give_pm_per_fuel():
    analysis = analysed(sample("A", 1200, 0.5), channels=EXAMPLE_GASES)
    assert working(analysis, "g/kg").value == pytest.approx(40 * G_PER_H / 19.2991, rel=1e-4)


def test_buoyancy_example_of_40_cfr_1065_690():
    air = physics.air_density_kg_per_m3(pressure_kpa=99.98, temp_c=20, water_fraction=0.011868)
    corrected_mg = physics.buoyancy_corrected_mg(
        mass_mg=100, air_kg_per_m3=air, filter_kg_per_m3=920, weight_kg_per_m3=8000
    )
    assert (air, corrected_mg) == pytest.approx((1.18282, 100.1139), abs=5e-5)


def test_buoyancy_example_of_un_gtr_4():
    """90.0000 mg at 99 kPa and 91.7000 mg at 100 kPa give a gain of 1.7009 mg."""
    room = {"pressure_before_kpa": 99, "pressure_after_kpa": 100, "filter_kg_per_m3": 2300}
    one = sample("A", 1200, 0, mass_before_mg=90.0, mass_after_mg=91.7)
    used = analysed(one, pm={"buoyancy": room}).particulate.used
    assert used[0].gain_mg == pytest.approx(1.7009, abs=1e-4)


@given(st.floats(0.01, 500), st.floats(1, 50), st.floats(0.01, 2), st.floats(0, 1000))
def test_a_planted_concentration_comes_back(mg_per_m3, dilution, sampled_m3, background):
    gain_mg = (mg_per_m3 / dilution + background / 1000) * sampled_m3
    found = physics.exhaust_pm_mg_per_m3(
        gain_mg=gain_mg,
        sampled_m3=sampled_m3,
        dilution_ratio=dilution,
        background_ug_per_m3=background,
    )
    assert found == pytest.approx(mg_per_m3)


@pytest.mark.parametrize("machine", [3, 4])
def test_simulated_filters_give_the_true_composite(machine):
    """The sampler draws at constant flow, so it cannot be exact."""
    simulation = simulate(Scenario(machine, 3 * 3600, seed=400))
    key = "composite_fuel_weighted", "PM2.5", "g/kg"
    found = factor_values(analyse(simulation.run))[key]
    assert found == pytest.approx(simulation.factors[key], rel=0.05)


def read(tmp_path, *rows):
    header = "filter_id,start,end,mass_before_mg,mass_after_mg,sample_l_per_min,dilution_ratio,kind"
    (tmp_path / "filters.csv").write_text("\n".join((header, *rows, "")), encoding="utf-8")
    return read_filters(tmp_path / "filters.csv", "UTC", [make_stream(rpm=1)], Notes())


TIMES = "2026-05-28 20:30:00,2026-05-28 20:40:00"


def test_reading_blanks_unweighed_filters_and_a_repeated_row(tmp_path):
    row = f"007,{TIMES},100.1,,10,8,"
    unweighed, blank = read(tmp_path, row, row, "B,,,100.2,100.21,,,Blank")
    assert (unweighed.filter_id, unweighed.mass_after_mg) == ("007", None)
    assert unweighed.end_s - unweighed.start_s == 600
    assert (blank.kind, blank.start_s, blank.mass_after_mg) == ("blank", None, 100.21)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (f"A,{TIMES},100,101,10,0.125,", "row 2: dilution_ratio is under 1"),
        (f"A,{TIMES},100,101,10000,8,", "row 2: sample_l_per_min"),
        (f"A,{TIMES},100,101,10,8,blnk", "Did you mean 'blank'"),
        ("A,2026-05-28 20:30:00,2026-05-28 20:20:00,100,101,10,8,", "ends before it starts"),
    ],
)
def test_impossible_cells_are_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, row)


def test_a_sheet_for_a_logged_run_needs_no_times(tmp_path):
    path = tmp_path / "filters.csv"
    path.write_text(
        "filter_id,mass_before_mg,mass_after_mg,sample_l_per_min,dilution_ratio\n"
        ",mg,mg,L/min,-\nA,143.011,,10,8\n",
        encoding="utf-8",
    )
    (one,) = read_filters(path, "UTC", [], Notes())
    assert (one.start_s, one.mass_before_mg, one.sample_l_per_min) == (None, 143.011, 10)


@given(st.lists(st.none() | st.integers(1, 400_000), min_size=1, max_size=6))
def test_weights_are_read_as_typed(tmp_path_factory, micrograms):
    cells = ["" if ug is None else f"{ug / 1000:.3f}" for ug in micrograms]
    rows = [f"F{n},{TIMES},100,{cell},10,8," for n, cell in enumerate(cells)]
    found = read(tmp_path_factory.getbasetemp(), *rows)
    assert [one.mass_after_mg for one in found] == [float(c) if c else None for c in cells]


def blanks(*gains_mg):
    times = {"start_s": None, "end_s": None}
    return [sample(f"blank {n}", 0, gain, **times) for n, gain in enumerate(gains_mg)]


@pytest.mark.parametrize(("given", "blank_mg"), [({}, 0.02), ({"pm": {"blank_mg": 0.01}}, 0.01)])
def test_the_blank_is_taken_off_samples_and_off_the_background(given, blank_mg):
    """The background draws ten times the volume, or its blank would cancel the sample's."""
    background = sample("background", 0, 0.05, sample_l_per_min=100)
    analysis = analysed(sample("A", 1200, 0.52), background, *blanks(0, 0.025, 0.035), **given)
    mg_per_m3 = 8 * ((0.52 - blank_mg) / 0.1 - (0.05 - blank_mg) / 1.0)
    assert working(analysis).value == pytest.approx(mg_per_m3 * G_PER_H, 1e-5)
    weighing = analysis.particulate.weighing
    assert (weighing.blank_mg, weighing.background_ug_per_m3) == pytest.approx(
        (blank_mg, 50 - 1000 * blank_mg)
    )


def test_a_background_that_gained_nothing_takes_nothing_off():
    analysis = analysed(sample("A", 1200, 0.5), sample("background", 0, 0))
    assert working(analysis).value == pytest.approx(40 * G_PER_H, 1e-5)


@pytest.mark.parametrize(
    ("gain_mg", "cells", "mg_per_m3"),
    [
        (0.5, {"dilution_ratio": 1}, 5),
        (0.5, {"sample_l_per_min": 0.5}, 800),
        (0.5, {"end_s": START_S + 1230}, 800),
        (30, {}, 2400),
        (-0.01, {}, -0.8),
    ],
)
def test_filters_on_the_edge_of_use_count(gain_mg, cells, mg_per_m3):
    analysis = analysed(sample("A", 1200, gain_mg, **cells))
    assert working(analysis).value == pytest.approx(mg_per_m3 * G_PER_H, 1e-5)


@pytest.mark.parametrize(
    ("cells", "used"),
    [
        ({}, False),
        ({"end_s": START_S + 30}, False),
        ({"kind": "blank"}, True),
        ({"sample_l_per_min": None}, True),
        ({"end_s": START_S}, True),
    ],
)
def test_a_blank_by_name_that_drew_air_is_no_blank(cells, used):
    analysis = analysed(sample("A", 1200, 0.5), sample("blank", 0, 0.02, **cells))
    assert working(analysis).value == pytest.approx((38.4 if used else 40) * G_PER_H, 1e-5)


@pytest.mark.parametrize(("from_s", "modes"), [(1140, {"moving", "working"}), (1141, {"working"})])
def test_a_filter_samples_a_mode_that_has_a_tenth_of_its_time(from_s, modes):
    analysis = analysed(sample("A", from_s, 0.5))
    assert {f.mode for f in analysis.factors if f.pollutant == "PM2.5"} == {*modes, "all"}
    assert analysis.particulate.used[0].mode == "working"


def test_the_pm_budget_is_the_sampler_and_the_balance():
    analysis = analysed(sample("A", 1200, 0.05), sample("B", 1800, 0.05))
    key = "working", "PM2.5", "g/h"
    parts = next(b for b in analysis.budgets if (b.mode, b.pollutant, b.unit) == key).parts_pct
    assert (parts["pm"], parts["flow"]) == pytest.approx(
        (np.hypot(10, 100 * 0.005 / 0.05), 10), 1e-3
    )
    # Flow by the oxygen balance falls as each of O2 and CO2 reads 2 % more.
    o2, co2 = 2 * 0.105, (2 + 1.857 / 2) * 0.075
    assert parts["analyser"] == pytest.approx(2 * np.hypot(o2, co2) / (o2 + co2), 0.02)
