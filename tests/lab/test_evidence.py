"""Bad evidence earns no pass from durability, aircraft or VOC tables."""

import pandas as pd
import pytest
from support import ROOT

from pems import InputError
from pems.api import aircraft, bench
from pems.standards.durability.result import load_deterioration

RATING = {"thrust_kn": 120, "pressure_ratio": 28, "built": "2025-06-01"}


@pytest.fixture
def saved(tmp_path):
    def save(frame):
        frame.to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv"

    return save


def points(nox=2.0, step=0.02, cycle="WHTC", first_km=0):
    n = pd.Series(range(6))
    results = {"CO": 1 + n / 100, "HC": 0.1, "NOx": nox + step * n, "PM": 0.02}
    return pd.DataFrame({"km": first_km + 25_000 * n, "cycle": cycle} | results)


@pytest.mark.parametrize(
    ("frame", "stage", "verdict"),
    [
        (points(), "V", "pass"),
        (points(), None, None),
        (points(2.65), "V", "fail"),  # every result is within 2.8, but the line ends at 2.81
        (points(2.85, -0.1), "V", "fail"),
        (points(2.65), "IV", "pass"),
        (points(3.6), None, "fail"),
        (points().drop(columns="PM"), "V", "incomplete"),
        (points(0.3, 0.001).assign(PM=0.005), "VI", "incomplete"),
        (points(cycle="ETC"), "V", "incomplete"),
        (points().assign(NOx=[2, 2.1, 2.2, 2.3, 2.4, 0]), "V", "invalid"),
        (points().assign(NOx=[2.5, 2.6, 2.7, 2.75, 2.79, 0.001]), "V", "invalid"),
        (points().assign(PM=[0.001, 0.01, 0.012, 0.014, 0.016, 0.018]), "V", "pass"),
        (points(step=0).assign(CO=1.0), "V", "invalid"),
        (pd.concat([points(), points(cycle="ETC")]), "V", "invalid"),
    ],
)
def test_durability_verdicts(saved, frame, stage, verdict):
    assert bench.durability(saved(frame), category="N2", stage=stage).summary["verdict"] == verdict


def test_useful_life_counts_from_the_first_point(saved):
    result = bench.durability(saved(points(step=0.1, first_km=190_000)), category="N2")
    assert result.summary["pollutants"]["NOx"]["factor"] == pytest.approx(2.8 / 2)
    assert "190,000" in result.warnings[0]
    assert load_deterioration(result.summary).flaw is None
    as_release_1_saved_it = {k: v for k, v in result.summary.items() if k != "reasons"}
    assert "test's start" in load_deterioration(as_release_1_saved_it).flaw


@pytest.mark.parametrize(
    ("category", "fits_t", "contradicts_t"),
    [("N1", 3.5, 3.6), ("N2", 12, 25), ("N2", 3.6, 3.5), ("N3", 12.1, 12), ("M2", 5, 5.1)],
)
def test_a_mass_that_the_category_cannot_have(saved, category, fits_t, contradicts_t):
    bench.durability(saved(points()), category=category, gross_mass_t=fits_t)
    with pytest.raises(InputError, match=category):
        bench.durability(saved(points()), category=category, gross_mass_t=contradicts_t)


@pytest.mark.parametrize(("step", "valid"), [(0.03, True), (0.05, False), (-0.05, True)])
def test_only_a_like_cycle_may_borrow(saved, step, valid):
    frame = pd.concat([points(cycle="WHSC"), points(2.01, step).iloc[[0, -1]]])
    summary = bench.durability(saved(frame), category="N2", share_from="WHSC").summary
    assert (summary["cycles"]["WHTC"]["valid"], summary["cycles"]["WHSC"]["valid"]) == (valid, True)


@pytest.mark.parametrize("header", ["NOx/(g·kW-1·h-1)", "NOx比排放/(g·(kW·h)-1)", "NOx [g/kW·h]"])
def test_durability_headers(saved, header):
    result = bench.durability(saved(points().rename(columns={"NOx": header})), category="N2")
    assert result.summary["pollutants"]["NOx"]["start_g_per_kwh"] == pytest.approx(2)


@pytest.mark.parametrize("header", ["NOx (g/km)", "nox_g_per_test", "nox_g_per_kwh [mg/kWh]"])
def test_a_unit_that_cannot_be_read_is_refused(saved, header):
    with pytest.raises(InputError, match="cannot be read in g/kWh"):
        bench.durability(saved(points().rename(columns={"NOx": header})), category="N2")


@pytest.mark.parametrize(("third", "verdict"), [(0.001, "incomplete"), (1.9, "pass")])
def test_a_token_figure_cannot_pull_a_series_under_the_limit(saved, third, verdict):
    results = {"CO": [1, 1.1, 1.2], "HC": [0.1, 0.11, 0.12], "PM": [0.02, 0.021, 0.022]}
    frame = pd.DataFrame({"engine": list("ABC"), "NOx": [2.0, 2.1, third]} | results)
    assert bench.conformity(saved(frame), stage="V").summary["verdict"] == verdict


def engine():
    return pd.read_csv(ROOT / "examples" / "aircraft" / "made-up-engine.csv")


def with_cells(column, value, *modes):
    frame = engine()
    return frame.assign(**{column: frame[column].mask(frame["mode"].isin(modes), value)})


LOUD = ("take-off", "climb", "approach")
PEAKS = pd.DataFrame({"engine": ["A", "B"], "mode": "peak", "smoke_number": 6.5})


@pytest.mark.parametrize(
    ("frame", "options", "verdict"),
    [
        (engine(), {}, "pass"),
        (with_cells("hc_g_per_kg", 0, "take-off", "climb"), {}, "pass"),
        (with_cells("smoke_number", None, *LOUD), {}, "incomplete"),
        (pd.concat([with_cells("smoke_number", None, *LOUD), PEAKS]), {}, "pass"),
        (with_cells("smoke_number", None, *LOUD).replace({"smoke_number": {1: 60}}), {}, "fail"),
        (with_cells("nvpm_ug_per_m3", None, "take-off"), {}, "incomplete"),
        (with_cells("smoke_number", 0, *LOUD), {}, "incomplete"),
        (with_cells("nox_g_per_kg", 0, "climb"), {}, "incomplete"),
        (with_cells("co_g_per_kg", 0, "idle"), {}, "incomplete"),
        (engine().assign(nox_g_per_kg=4.2), {}, "incomplete"),
        (engine().assign(co_g_per_kg=0.2), {}, "incomplete"),
        (engine().assign(hc_g_per_kg=0.01), {}, "pass"),
        (with_cells("nox_g_per_kg", 0.001, "take-off"), {}, "incomplete"),
        (with_cells("fuel_kg_per_s", 0.086, "climb"), {}, "incomplete"),
        (pd.concat([engine()[:4], engine()[:4].assign(engine="B")]), {}, "incomplete"),
        (engine()[:4], {"engines_tested": 3}, "incomplete"),
        (engine()[:4].drop(columns="engine"), {"engines_tested": 3}, "pass"),
    ],
)
def test_aircraft_engine_verdicts(saved, frame, options, verdict):
    assert aircraft.engine(saved(frame), **RATING, **options).summary["verdict"] == verdict


@pytest.mark.parametrize(
    ("times", "dates", "verdict"),
    [
        (3, {"first_built": "2025-06-01", "applied": "2021-06-01"}, "fail"),
        (3, {"first_built": "2025-06-01"}, "fail"),
        (1.6, {"first_built": "2025-06-01"}, "incomplete"),  # within CAEP/2, which may apply
        (3, {"first_built": "2010-01-01"}, "incomplete"),  # it may fall in the draft's gap
    ],
)
def test_an_engine_over_every_limit_that_may_apply_fails(saved, times, dates, verdict):
    dirty = engine().assign(nox_g_per_kg=lambda f: times * f.nox_g_per_kg)
    assert aircraft.engine(saved(dirty), **RATING, **dates).summary["verdict"] == verdict


def test_aircraft_headers_as_people_write_them(saved):
    typed = engine().rename(
        columns={"smoke_number": "Smoke (SN)", "nox_g_per_kg": "EI NOx (g/kg fuel)"}
    )
    expected = aircraft.engine(saved(engine()), **RATING).summary["levels"]
    assert aircraft.engine(saved(typed), **RATING).summary["levels"] == expected


OLD = {"applied": "2010-01-01", "first_airworthiness": "2026-01-01", "parent_certified": False}
SMALL = {
    "mtom_kg": 20_000,
    "seats": 19,
    "applied": "2021-01-01",
    "first_airworthiness": "2026-01-01",
}


@pytest.mark.parametrize(
    ("metric", "options", "verdict"),
    [
        (0.85, OLD, "incomplete"),
        (0.85, OLD | {"change_applied": "2022-01-01"}, "not applicable"),
        (0.812, OLD | {"change_applied": "2024-01-01"}, "fail"),
        (0.811, OLD, "not applicable"),
        (0.85, {"parent_certified": True}, "fail"),
        (0.78, {"parent_certified": True}, "incomplete"),
        (0.75, {"parent_certified": True}, "pass"),
        (0.6, SMALL, "incomplete"),
        (0.6, SMALL | {"propulsion": "jet"}, "not applicable"),
    ],
)
def test_co2_with_a_date_or_option_missing(metric, options, verdict):
    parent = {"parent_metric_kg_per_km": 0.8} if "parent_certified" in options else {}
    result = aircraft.co2(**{"mtom_kg": 65_000} | options | parent, metric_kg_per_km=metric)
    assert result.summary["verdict"] == verdict


def test_one_air_range_given_three_times():
    options = {"mtom_kg": 79_000, "basis": "new-type", "rgf": 110}
    assert aircraft.co2(sar_km_per_kg=(0.48, 0.49, 0.5), **options).summary["verdict"] == "pass"
    assert aircraft.co2(sar_km_per_kg=(0.49,) * 3, **options).summary["verdict"] == "incomplete"


def species(header, **more):
    return pd.DataFrame({"species": ["benzene", "toluene"], header: [1.0, 2.0]} | more)


@pytest.mark.parametrize(
    ("header", "ug_per_m3"),
    [
        ("Concentration (g/m3)", 3e6),
        ("Regen (mg/Nm3)", 3e3),
        ("再生/(mg·m-3)", 3e3),
        ("regen_ng_per_m3", 3e-3),
        ("Regeneration", 3),
        ("Regen (ng/L)", None),
        ("regen_umol_per_m3", None),
        ("Regen (mg)", None),
        ("Regen ppbv", None),
    ],
)
def test_a_voc_unit_is_read_or_refused(saved, header, ug_per_m3):
    if ug_per_m3 is None:
        with pytest.raises(InputError, match="mass per volume"):
            bench.voc(saved(species(header)), column=header)
    else:
        total = bench.voc(saved(species(header)), column=header).summary["total_ug_per_m3"]
        assert total == pytest.approx(ug_per_m3)


@pytest.mark.parametrize(
    "more", [{"MIR (mol/mol)": 1.0}, {"FAC (fraction)": 0.5}, {"ug_per_m3": [1, 9999]}]
)
def test_voc_coefficients_in_other_units_and_placeholders_are_refused(saved, more):
    with pytest.raises(InputError, match=r"cannot be read|placeholder"):
        bench.voc(saved(species("ug_per_m3", **more)))


def engine_verdict(path, **options):
    return aircraft.engine(path, **RATING, **options).summary["verdict"]


@pytest.mark.parametrize(
    ("frame", "verdict"),
    [
        (engine().assign(smoke_number=6.0), "incomplete"),
        (engine().assign(nvpm_ug_per_m3=45), "incomplete"),
        (with_cells("fuel_kg_per_s", 0.01, "idle"), "incomplete"),
        (with_cells("fuel_kg_per_s", 0.11, "approach"), "incomplete"),
        (with_cells("co_g_per_kg", 0.01, "idle"), "incomplete"),
        (with_cells("hc_g_per_kg", 0.001, "idle"), "incomplete"),
        (with_cells("smoke_number", 0.001, "take-off", "climb"), "incomplete"),
        (engine().assign(nvpm_number_per_kg=lambda f: f.nvpm_number_per_kg / 1e14), "incomplete"),
        (with_cells("nox_g_per_kg", 15, "take-off", "climb"), "incomplete"),
        (engine().assign(nox_g_per_kg=[21, 16.8, 8.7, 4.2] * 2), "incomplete"),
        # The extremes of the ICAO databank, issue 28C.
        (engine().assign(smoke_number=1.8), "pass"),
        (with_cells("fuel_kg_per_s", 0.0665 * 1.05, "idle"), "pass"),
        (with_cells("hc_g_per_kg", 0.002, "idle"), "pass"),
        (with_cells("nvpm_number_per_kg", 2.8e10, "climb"), "pass"),
    ],
)
def test_stuck_and_token_figures_of_an_engine(saved, frame, verdict):
    assert engine_verdict(saved(frame)) == verdict


@pytest.mark.parametrize(
    "modes",
    [
        ["100%", "85%", "30%", "7%"],
        ["Take off (100%)", "Climb out (85 % Foo)", "Approach 30%", "Idle (7%)"],
    ],
)
def test_modes_by_their_thrust(saved, modes):
    summary = aircraft.engine(saved(engine()[:4].assign(mode=modes)), **RATING).summary
    assert summary["lto_fuel_kg"] == pytest.approx(42 * 1.05 + 132 * 0.86 + 240 * 0.3 + 156)


def test_a_mode_at_another_thrust_is_refused(saved):
    with pytest.raises(InputError, match="not a mode"):
        engine_verdict(saved(engine().replace({"mode": {"idle": "Idle (4%)"}})))


def three(**more):
    results = {"CO": [1, 1.1, 1.2], "HC": 0.1, "NOx": [2.0, 2.1, 1.9], "PM": 0.02}
    return pd.DataFrame({"engine": list("XYZ")} | results | more)


@pytest.mark.parametrize(
    ("first", "second", "engines"),
    [
        ("A", "A (retest)", 1),
        ("A (first)", "A (retest)", 1),
        ("SN 101 repeat", "SN 101", 1),
        ("1号", "1号复测", 1),
        ("E1 run 1", "E1 run 2", 1),
        ("101", "101-R", 1),
        ("E1", "E10", 2),
        ("A", "AB", 2),
        ("X-1", "X-1-2", 2),
        ("Test 1", "Test 2", 2),
        ("V25 (left)", "V25 (right)", 2),
    ],
)
def test_an_engine_tested_again_is_one_engine(saved, first, second, engines):
    named = engine().assign(engine=[first] * 4 + [second] * 4)
    level = aircraft.engine(saved(named), **RATING).summary["levels"]["nox"]
    assert level["coefficient"] == {1: 0.8627, 2: 0.9094}[engines]
    series = bench.conformity(saved(three(engine=[first, second, "Z"])), stage="V")
    assert series.summary["verdict"] == {1: "incomplete", 2: "pass"}[engines]


@pytest.mark.parametrize("header", ["Engine No.", "Engine S/N", "ESN", "Motornummer", "样机编号"])
def test_every_table_finds_its_engines(saved, header):
    one = three(engine="A").rename(columns={"engine": header})
    assert bench.conformity(saved(one), stage="V").summary["verdict"] == "incomplete"
    assert engine_verdict(saved(engine().rename(columns={"engine": header}))) == "pass"
    with pytest.raises(InputError, match="2 engines"):
        bench.durability(saved(points().assign(**{header: list("AAABBB")})), category="N2")


def test_a_serial_number_outranks_the_model(saved):
    frame = three(engine="D67", ESN=[11, 12, 13])
    assert bench.conformity(saved(frame), stage="V").summary["verdict"] == "pass"


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("Valid?", "yes", "no"), ("Remark", "", "Test void"), ("备注", "有效", "无效")],
)
def test_a_test_marked_void_is_refused(saved, header, good, bad):
    for frame, judge in (
        (engine(), lambda path: aircraft.engine(path, **RATING)),
        (three(), lambda path: bench.conformity(path, stage="V")),
        (points(), lambda path: bench.durability(path, category="N2", stage="V")),
    ):
        frame[header] = good
        assert judge(saved(frame)).summary["verdict"] == "pass"
        frame.loc[1, header] = bad
        with pytest.raises(InputError, match=r"row 3.*void"):
            judge(saved(frame))


@pytest.mark.parametrize("nox", [[2.38] * 3, [0.001, 0.001, 2.9]])
def test_a_series_with_stuck_or_token_nox(saved, nox):
    assert bench.conformity(saved(three(NOx=nox)), stage="V").summary["verdict"] == "incomplete"


@pytest.mark.parametrize(
    "more", [{"Test cycle": "ETC"}, {"试验循环": "ESC"}, {"engine": ["A", "B", "Limit"]}]
)
def test_a_series_of_other_things_is_refused(saved, more):
    with pytest.raises(InputError, match=r"WHTC|no engine"):
        bench.conformity(saved(three(**more)), stage="V")


@pytest.mark.parametrize(
    ("more", "verdict"),
    [
        ({"NOx": 2.0}, "invalid"),
        ({"NOx": [2.01, 2.13, 2.13, 2.13, 2.13, 2.13]}, "invalid"),
        ({"CO": 1.23}, "invalid"),
        ({"NOx": [2.0, 2.0, 2.0, 2.0, 2.0, 2.1]}, "pass"),
        ({"PM": 0.012}, "pass"),
    ],
)
def test_one_pollutant_that_never_moves(saved, more, verdict):
    result = bench.durability(saved(points().assign(**more)), category="N2", stage="V")
    assert result.summary["verdict"] == verdict


@pytest.mark.parametrize("ranges", [(0.41, 0.49, 0.49), (0.45, 0.45, 0.49)])
def test_a_repeated_air_range(ranges):
    result = aircraft.co2(mtom_kg=79_000, basis="new-type", rgf=110, sar_km_per_kg=ranges)
    assert result.summary["verdict"] == "incomplete"


@pytest.mark.parametrize(
    ("header", "units", "total"),
    [
        ("Concentration", ["mg/m3", "µg/m³"], 1002),
        ("Concentration", ["ppb", "ppb"], None),
        ("ug_per_m3", ["ug/m3", ""], 3),
        ("ug_per_m3", ["ug/m3", "mg/m3"], None),
    ],
)
def test_a_voc_column_of_units_is_read_or_refused(saved, header, units, total):
    path = saved(species(header, Unit=units))
    if total is None:
        with pytest.raises(InputError, match="unit"):
            bench.voc(path)
    else:
        assert bench.voc(path).summary["total_ug_per_m3"] == pytest.approx(total)


@pytest.mark.parametrize(("aromatics", "total"), [(150, 150), (20, 170)])
def test_a_group_that_holds_the_sum_of_its_species(saved, aromatics, total):
    names = ["Aromatics", "benzene", "toluene"]
    frame = pd.DataFrame({"species": names, "ug_per_m3": [aromatics, 100, 50]})
    assert bench.voc(saved(frame)).summary["total_ug_per_m3"] == total


@pytest.mark.parametrize(("row", "figure"), [(0, 9999), (1, 1), (2, 9.99)])
def test_a_placeholder_among_air_ranges(saved, row, figure):
    frame = pd.read_csv(ROOT / "examples" / "aircraft" / "made-up-air-range.csv")
    frame["sar_km_per_kg"] *= 0.85
    options = {"mtom_kg": 79_000, "rgf": 110, "basis": "new-type"}
    assert aircraft.co2(saved(frame), **options).summary["verdict"] == "fail"
    with pytest.raises(InputError, match="void"):
        aircraft.co2(saved(frame.assign(valid=["yes", "no", "yes", "yes"])), **options)
    frame.loc[row, "sar_km_per_kg"] = figure
    with pytest.raises(InputError, match=f"row {row + 2}"):
        aircraft.co2(saved(frame), **options)


def test_a_placeholder_among_three_air_ranges():
    options = {"mtom_kg": 79_000, "rgf": 110, "basis": "new-type"}
    assert aircraft.co2(sar_km_per_kg=(0.35, 0.38, 0.42), **options).summary["verdict"] == "fail"
    summary = aircraft.co2(sar_km_per_kg=(0.35, 0.38, 1), **options).summary
    assert summary["verdict"] == "incomplete"


def test_a_series_with_two_token_figures(saved):
    results = {"CO": [1, 1.1, 1.2], "HC": [0.1, 0.11, 0.12], "PM": [0.02, 0.021, 0.022]}
    frame = pd.DataFrame({"engine": list("ABC"), "NOx": [2.9, 0.01, 0.01]} | results)
    assert bench.conformity(saved(frame), stage="V").summary["verdict"] == "incomplete"


@pytest.mark.parametrize("command", [bench.durability, bench.conformity])
def test_a_column_of_other_units_is_refused(saved, command):
    frame, options = points(), {"category": "N2", "stage": "V"}
    if command is bench.conformity:
        frame, options = frame.drop(columns="km")[:3], {"stage": "V"}
    same = command(saved(frame.assign(unit="g/kW·h")), **options)
    assert (same.summary["verdict"], same.warnings) == ("pass", [])
    with pytest.raises(InputError, match="g/bhp-hr"):
        command(saved(frame.assign(unit="g/bhp-hr")), **options)


def test_a_pm_of_zero_does_not_make_a_diesel_a_gas_engine(saved):
    frame = points().rename(columns={"HC": "NMHC"}).assign(CH4=0.01)
    with pytest.raises(InputError, match="gas engine"):
        bench.durability(saved(frame.assign(PM=0)), category="N2", stage="V")
    summary = bench.durability(saved(frame.drop(columns="PM")), category="N2", stage="V").summary
    assert (summary["verdict"], "gas engine" in summary["reasons"][-1]) == ("pass", True)
