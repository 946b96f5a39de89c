"""NH3, N2O, CH4, black carbon, real-time PM and particle number."""

from pathlib import Path

import numpy as np
import pytest
from burnt import ENGINE, SETTINGS, burn
from support import factor_values, make_run, make_stream

import pems
from pems.analysis.pipeline import analyse
from pems.config.settings import parse_settings
from pems.model.channels import factor_units, unit_for
from pems.report.run.overview import print_overview

TRUE = burn()
MORE = {"nh3_ppm": 20, "n2o_ppm": 8, "ch4_ppm": 30}
PARTICLES = {"pm_mg_per_m3": 12, "bc_mg_per_m3": 7, "pn_per_cm3": 3e5}
STAGE_V = SETTINGS["machine"] | {"standard": "eu-5", "rated_power_kw": 100}


def run_with(channels, *streams, **given):
    stream = make_stream(seconds=200, **(ENGINE | TRUE.dry_gases | channels))
    return analyse(make_run(stream, *streams, **(SETTINGS | given)))


def limit_rows(analysis):
    return {row["pollutant"]: row for row in pems.Result(analysis, []).summary["limits"]["rows"]}


def test_units():
    assert factor_units("PN") == ("#/h", "#/kg", "#/kWh")
    assert factor_units("fuel") == factor_units("BC") == ("g/h", "g/kg", "g/kWh")
    assert [unit_for(name, "g/kg") for name in ("PN", "NOx")] == ["#/kg", "g/kg"]


def test_gases_share_their_analysers_basis():
    found = factor_values(run_with(MORE))
    for name, ppm, g_per_mol in (("NH3", 20, 17.031), ("N2O", 8, 44.013), ("CH4", 30, 16.043)):
        true = 3600 * TRUE.dry * ppm * 1e-6 * g_per_mol
        assert found["all", name, "g/h"] == pytest.approx(true, rel=1e-3)
    assert found["all", "fuel", "g/h"] == pytest.approx(3600 * TRUE.g_per_s["fuel"], rel=1e-3)


@pytest.mark.parametrize(
    ("particles", "m3_per_s"),
    [
        ({}, (TRUE.dry + TRUE.water) * 0.022414),
        ({"basis": "dry", "reference_c": 20}, TRUE.dry * 0.024055),
    ],
)
def test_particles_in_their_stated_volume(particles, m3_per_s):
    analysis = run_with(PARTICLES, particles=particles | {"dilution_ratio": {"pn_per_cm3": 10}})
    found, count_per_s = factor_values(analysis), 3e5 * 1e6 * 10 * m3_per_s
    assert found["all", "PM2.5", "g/h"] == pytest.approx(3.6 * 12 * m3_per_s, rel=2e-3)
    assert found["all", "BC", "g/h"] == pytest.approx(3.6 * 7 * m3_per_s, rel=2e-3)
    per_kg = 1000 * count_per_s / TRUE.g_per_s["fuel"]
    assert [found["all", "PN", unit] for unit in factor_units("PN")] == pytest.approx(
        [3600 * count_per_s, per_kg, 0.26 * per_kg], rel=2e-3
    )
    assert bool(analysis.notes.with_code("particle_basis")) == (not particles)
    parts = {
        b.unit: b.parts_pct for b in analysis.budgets if (b.mode, b.pollutant) == ("all", "PN")
    }
    assert (parts["#/h"]["pm"], parts["#/h"]["flow"], parts["#/kg"]["flow"]) == (10, 10, 0)


def test_a_gap_in_one_instrument_voids_nothing_else():
    half = np.where(np.arange(200) < 100, 1.0, np.nan)
    analysis = run_with({name: value * half for name, value in (MORE | PARTICLES).items()})
    seconds = {f.pollutant: f.seconds for f in analysis.factors if f.mode == "all"}
    assert (seconds["NOx"], seconds["NH3"], seconds["PN"]) == (200, 100, 100)
    assert len(analysis.notes.with_code("sensor_silent")) == 6
    whole = factor_values(run_with(MORE | PARTICLES))
    assert factor_values(analysis)["all", "PN", "#/kg"] == pytest.approx(whole["all", "PN", "#/kg"])


def test_recorded_rates_pass_through_and_carry_no_flow_error():
    analysis = run_with({"pn_per_s": 2e9, "nh3_g_per_s": 0.001})
    found = factor_values(analysis)
    assert (found["all", "PN", "#/h"], found["all", "NH3", "g/h"]) == pytest.approx((7.2e12, 3.6))
    totals = {b.pollutant: b.total_pct for b in analysis.budgets if b.unit in ("g/h", "#/h")}
    assert (totals["PN"], totals["NH3"]) == (10, 2)


def test_particle_number_is_set_against_its_limit():
    analysis = run_with(PARTICLES, machine=STAGE_V)
    row = limit_rows(analysis)["PN"]
    assert (row["limit"], row["unit"]) == (1e12, "#/kWh")
    assert row["ratio"] == pytest.approx(factor_values(analysis)[row["mode"], "PN", "#/kWh"] / 1e12)
    assert "PN" not in limit_rows(run_with(PARTICLES, machine=STAGE_V | {"standard": "eu-4"}))


def test_what_the_analyser_cannot_detect_is_not_set_against_a_limit():
    analysis = run_with({"co_pct": 0.004, "hc_ppm": -4.0}, machine=STAGE_V)
    rows = limit_rows(analysis)
    for name in ("CO", "HC"):
        assert rows[name]["below_detection"]
        assert rows[name]["value"] is rows[name]["ratio"] is None
    co = factor_values(analysis)["all", "CO", "g/kWh"]
    assert rows["CO"]["at_most"] == pytest.approx(co * (0.004 + 0.01) / 0.004, rel=0.02)
    assert rows["HC"]["at_most"] is None
    assert rows["NOx"]["ratio"] > 1
    grades = {n.fields["pollutant"]: n.grade for n in analysis.notes.with_code("below_detection")}
    assert grades == {"CO": "good", "HC": "caution"}
    better = {"gas": {"co_pct": 0.001}}
    assert limit_rows(run_with({"co_pct": 0.004}, machine=STAGE_V, accuracy=better))["CO"]["ratio"]


def test_negative_hc_does_not_lower_hc_plus_nox():
    analysis = run_with({"hc_ppm": -50.0}, machine=STAGE_V | {"rated_power_kw": 40})
    nox = factor_values(analysis)["all", "NOx", "g/kWh"]
    assert limit_rows(analysis)["HC+NOx"]["value"] == pytest.approx(nox)


def test_every_output_has_them(tmp_path, capsys):
    result = pems.Result(run_with(MORE | PARTICLES, machine=STAGE_V), [])
    result.save(tmp_path)
    print_overview(result.summary)
    page, screen = (tmp_path / "report.html").read_text(encoding="utf-8"), capsys.readouterr().out
    for label in ("NH3", "N2O", "CH4", "BC", "PM2.5", "PN (#)"):
        assert f"<td>{label}</td>" in page
        assert label in screen
    assert {"nh3_g_per_s", "bc_g_per_s", "pn_per_s"} <= set(result.seconds)
    assert result.summary["pm"]["source"] == "concentration"


def test_one_dilution_ratio_serves_all_and_a_misspelt_channel_is_refused():
    plain, diluted = (run_with(PARTICLES, particles={"dilution_ratio": r}) for r in (1, 8))
    key = "all", "BC", "g/h"
    assert factor_values(diluted)[key] == pytest.approx(8 * factor_values(plain)[key])
    with pytest.raises(pems.InputError, match="can name only pm_mg_per_m3"):
        parse_settings({"particles": {"dilution_ratio": {"pn": 8}}}, Path("run.toml"))


def test_a_gap_in_an_analysers_nox_is_not_blamed_on_a_cold_sensor():
    gap = np.abs(np.arange(1000) - 500) < 40
    stream = make_stream(seconds=1000, **ENGINE, co2_pct=7, nox_ppm=np.where(gap, np.nan, 500))
    (note,) = analyse(make_run(stream, **SETTINGS)).notes.with_code("sensor_silent")
    assert (note.fields["seconds"], note.grade) == (79, "good")


@pytest.mark.parametrize(("times", "named"), [(1, set()), (1000, {"NH3", "N2O", "CH4"})])
def test_milligrams_taken_for_grams_question_the_unit(times, named):
    g_per_kg = {"nh3_g_per_s": 0.3, "n2o_g_per_s": 0.2, "ch4_g_per_s": 0.5}
    rates = {name: times * value * 0.2 / 1000 for name, value in g_per_kg.items()}
    stream = make_stream(seconds=200, fuel_g_per_s=0.2, nox_g_per_s=0.002, **rates)
    notes = analyse(make_run(stream)).notes.with_code("factor_implausible")
    assert {note.fields["pollutant"] for note in notes} == named
