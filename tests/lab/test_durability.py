import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run_command

from pems import InputError
from pems.api.durability import assigned_factors, durability
from pems.model.notes import Notes
from pems.standards.bench.verdict import read_ageing
from pems.standards.durability.fit import fit_line, round_results
from pems.standards.durability.life import useful_life
from pems.standards.durability.result import assigned_deterioration, load_deterioration

# By hand, for NOx: the means are 62,500 km and 2.15, Sxy = 17,000 and Sxx = 1.09375e10. So the
# slope is 1.554286e-6, M0 = 2.052857 and, at 200,000 km, M1 = 2.363714. CO falls.
POINTS = """distance_km,nox_g_per_kwh,co_g_per_kwh
0,2.05,1.5
25000,2.10,1.4
50000,2.12,1.4
75000,2.18,1.3
100000,2.20,1.3
125000,2.25,1.2
"""
STEPS_KM = range(0, 125_001, 25_000)


@pytest.fixture
def table(tmp_path):
    def write(text=POINTS):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        return tmp_path / "points.csv"

    return write


def line(distances_km, header="distance_km,nox_g_per_kwh", suffix=""):
    """NOx that starts at 2 and gains 0.1 in 100,000 km."""
    rows = [f"{km},{2 + km * 1e-6:.6f}{suffix}\n" for km in distances_km]
    return (f"{header}\n" if header else "") + "".join(rows)


def broken(summary):
    return [check["rule"] for check in summary["checks"] if check["passed"] is False]


def test_line_matches_hand_calculation_and_both_floors_hold(table):
    done = run_command("bench", "durability", table(), "--category", "N2", "--json")
    summary = json.loads(done.stdout)
    nox, co = summary["pollutants"]["NOx"], summary["pollutants"]["CO"]
    assert nox["start_g_per_kwh"] == pytest.approx(2.052857, abs=1e-6)
    assert nox["factor"] == pytest.approx(2.363714 / 2.052857, abs=1e-6)
    assert nox["correction"] == pytest.approx(0.310857, abs=1e-6)
    assert (co["factor"], co["correction"], co["floored"]) == (1, 0, True)
    assert summary["valid"]


@pytest.mark.parametrize(
    ("vehicle", "expected"),
    [
        (("M1", None, None), (100_000, 5, 100_000)),
        (("M2", None, None), (100_000, 5, 100_000)),
        (("N1", None, None), (100_000, 5, 100_000)),
        (("N2", None, None), (200_000, 6, 125_000)),
        (("N3", 16, None), (200_000, 6, 125_000)),
        (("N3", 16.1, None), (500_000, 7, 167_000)),
        (("M3", 18, "II"), (200_000, 6, 125_000)),
        (("M3", None, "iii"), (500_000, 7, 167_000)),
        (("M3", 7.5, "B"), (200_000, 6, 125_000)),
        (("M3", 7.6, "B"), (500_000, 7, 167_000)),
    ],
)
def test_useful_life(vehicle, expected):
    life = useful_life(*vehicle)
    assert (life.km, life.years, life.shortest_test_km) == expected


@pytest.mark.parametrize(
    ("distances_km", "options", "rules"),
    [
        ([0, 30_000, 60_000, 90_000, 100_000], {"category": "N1"}, []),
        ([0, 30_001, 60_000, 90_000, 100_000], {"category": "N1"}, ["spacing"]),
        ([0, 30_000, 60_000, 90_000, 100_000], {"category": "N2"}, ["length"]),
        ([0, 0, 30_000, 60_000, 90_000], {"category": "N1"}, ["points", "length"]),
        (STEPS_KM, {"category": "N2", "stabilisation_h": 124}, ["stabilisation"]),
        (STEPS_KM, {"category": "N2", "stabilisation_h": 125}, []),
        (STEPS_KM, {"category": "N2", "stabilisation_h": 60, "shown_stable": True}, []),
    ],
)
def test_schedule_rules(table, distances_km, options, rules):
    result = durability(table(line(distances_km)), **options)
    assert broken(result.summary) == rules
    assert result.summary["valid"] == (not rules)
    assert len(result.warnings) == len(rules)
    assert load_deterioration(result.summary).valid == (not rules)


def test_an_empty_cell_breaks_the_schedule_of_that_pollutant(table):
    summary = durability(table(POINTS.replace("0,2.05,1.5", "0,2.05,")), category="N2").summary
    failed = {(c["scope"], c["rule"]) for c in summary["checks"] if c["passed"] is False}
    assert failed == {("CO", "length"), ("CO", "ends")}


def test_m0_is_at_the_first_point_and_order_does_not_matter(table):
    points = table(line(reversed(range(5_000, 130_001, 25_000))))
    nox = durability(points, category="N2").summary["pollutants"]["NOx"]
    assert nox["factor"] == pytest.approx(2.205 / 2.005)  # HJ 438 A.3.1.7


def test_hours_milligrams_and_headers_as_people_write_them(table):
    text = "Hours,NOx (mg/kW·h)\n" + "".join(f"{h},{300 + h / 10}\n" for h in range(0, 501, 100))
    summary = durability(table(text), category="n2", km_per_h=250).summary
    assert summary["pollutants"]["NOx"]["correction"] == pytest.approx(0.080)
    assert summary["valid"]


def test_stage_keeps_one_more_decimal_than_the_limit(table):
    points = table("distance_km,nox_g_per_kwh\n0,0.3004\n100000,0.3349\n")
    kept = {
        stage: durability(points, category="N1", stage=stage).summary["pollutants"]["NOx"]
        for stage in ("V", "Stage 6")
    }
    assert kept["V"]["g_per_kwh"] == [0.30, 0.33]
    assert kept["Stage 6"]["g_per_kwh"] == [0.300, 0.335]
    assert round_results(np.array([2.675, 2.665]), 2).tolist() == [2.68, 2.66]


def test_a_cycle_run_at_start_and_end_borrows_only_when_asked(table):
    text = line(STEPS_KM, "distance_km,nox_g_per_kwh,cycle", ",etc") + "0,1,ESC\n125000,1.08,ESC\n"
    assert not durability(table(text), category="N2").summary["valid"]
    shared = durability(table(text), category="N2", share_from="ETC").summary
    assert shared["valid"]
    assert load_deterioration(shared, "esc").factors == {"NOx": pytest.approx(1.1)}
    early = table(text.replace("125000,1.08", "100000,1.08"))
    assert broken(durability(early, category="N2", share_from="ETC").summary) == ["ends"]


def test_a_line_that_rises_from_zero_has_no_factor(table):
    text = "distance_km,pm_g_per_kwh\n0,0.001\n50000,0.001\n100000,0.02\n"
    result = durability(table(text), category="N1")
    assert result.summary["pollutants"]["PM"]["factor"] is None
    assert not load_deterioration(result.summary).factors


@pytest.mark.parametrize(
    ("flag", "expected"), [("--aftertreatment", 3.3), ("--no-aftertreatment", 3.2)]
)
def test_saved_result_is_applied(table, tmp_path, flag, expected):
    out = tmp_path / "result.json"
    run_command("bench", "durability", table(line(STEPS_KM)), "--category", "N2", flag, "-o", out)
    ageing = read_ageing(out, "whtc", "diesel", None, Notes())
    assert ageing.apply("NOx", 3.0) == pytest.approx(expected)


def test_assigned_factors():
    assert assigned_deterioration("diesel").factors == {
        "CO": 1.1, "HC": 1.05, "NOx": 1.05, "PM": 1.1
    }  # fmt: skip
    notes = Notes()
    assert read_ageing(None, "whtc", "diesel", False, notes).apply("NMHC", 2) == pytest.approx(2.1)
    assert notes.assumptions == ["NMHC deteriorates as HC does"]
    notes = Notes()
    gas = load_deterioration(assigned_factors("natural-gas").summary, "whtc", notes)
    assert gas.factors == {"CO": 1.1, "HC": 1.05, "NMHC": 1.05, "CH4": 1.2, "NOx": 1.05}
    assert "permission" in notes.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 2, "pollutants": {}}', "newer pems"),
        ('{"format": 1, "pollutants": {"NOx": {"factor": 0.9}}}', "at least 1"),
        ('{"format": 1, "pollutants": {"NOx": {"facter": 1.2}}}', "no 'factor'"),
        ('{"format": 1, "pollutants": {"NO": {"factor": 1.2}}}', "not a pollutant"),
        ('{"format": 1, "pollutants": {}, "cycles": {"ESC": {"pollutants": {}}}}', "not for WHTC"),
        ('{"format": 1, "cycle": "ESC", "pollutants": {"NOx": {"factor": 1}}}', "not for WHTC"),
        ('{"format": 1, "pollutants": {"HC": {"factor": 2}, "THC": {"factor": 1}}}', "Keep one"),
        ('{"format": 1,\n "pollutants": {"NOx": {"factor": 1,2}}}', "line 2"),
        ("[1]", "not a durability result"),
        (POINTS, "not a durability result"),
    ],
)
def test_bad_stored_result(table, text, message):
    with pytest.raises(InputError, match=message):
        load_deterioration(table(text), "whtc")


@pytest.mark.parametrize(
    ("text", "category", "message"),
    [
        (POINTS, "N3", "--gross-mass-t"),
        (POINTS, "M3", "--bus-class"),
        (POINTS, "L7", "not a known vehicle category"),
        (POINTS.replace("2.12", "-2.12"), "N2", "row 4: nox_g_per_kwh is negative"),
        (POINTS.replace("2.12", "212"), "N2", "nox_mg_per_kwh"),
        (POINTS.replace("50000", ""), "N2", "row 4: the distance is empty"),
        (POINTS.replace("distance_km", "hours"), "N2", "--km-per-h"),
        ("km,NOx (%)\n0,100\n9000,104\n", "N2", "cannot be read in g/kWh"),
        (POINTS.replace("co_g_per_kwh", "NOx"), "N2", "mean the same"),
        ("distance_km,nox_g_per_kwh\n0,2\n", "N2", "two distances"),
    ],
)
def test_bad_input_is_explained(table, text, category, message):
    done = run_command("bench", "durability", table(text), "--category", category)
    assert done.exit_code == 2
    assert message in done.stderr


def test_report_and_plot_keep_text_as_text_and_spare_the_input(table, tmp_path):
    points = table(line(STEPS_KM, "distance_km,nox_g_per_kwh,cycle", ",<b>$x"))
    result = durability(points, category="N2")
    result.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;B&gt;$X NOx" in page
    assert "data:image/png" in page
    assert result.figure().axes[0].lines[2].get_ydata() == pytest.approx([2.0, 2.2])
    with pytest.raises(InputError, match="one of the inputs"):
        result.save(points)


@given(st.lists(st.floats(0.01, 10), min_size=6, max_size=6))
def test_fit_agrees_with_numpy_and_respects_the_floors(results):
    distance_km = np.array(STEPS_KM, dtype=float)
    fit = fit_line(distance_km, np.array(results), 0, 200_000)
    expected = np.polyval(np.polyfit(distance_km, results, 1), 200_000)
    assert fit.end_of_life_g_per_kwh == pytest.approx(expected, abs=1e-8)
    assert fit.correction >= 0
    assert fit.factor is None or fit.factor >= 1


def test_a_row_of_units_and_cycles_typed_in_several_ways(table):
    text = "distance_km,nox_g_per_kwh,cycle\nkm,g/kWh,\n0,2,ＷＨＴＣ\n50000,2.1,whtc.\n"
    summary = durability(table(text), category="N1").summary
    assert summary["cycles"]["WHTC"]["pollutants"]["NOx"]["factor"] == pytest.approx(1.1)
