"""Bad evidence earns no pass. Each test spoils one thing in an example that passes."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
from support import ROOT

from pems import InputError
from pems.api import bench
from pems.config.settings import merge_settings

EXAMPLES = ROOT / "examples" / "bench"


@pytest.fixture
def evaluate(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)

    def run(spoil=None, record="hot", test="whtc", **settings):
        if spoil is not None:
            name = f"made-up-{record}.csv"
            spoil(pd.read_csv(EXAMPLES / name)).to_csv(tmp_path / name, index=False)
        given = tomllib.loads((EXAMPLES / f"made-up-{test}.toml").read_text("utf-8"))
        (tmp_path / "test.toml").write_text(tomli_w.dumps(merge_settings(given, settings)), "utf-8")
        return bench.evaluate(tmp_path).summary

    return run


def set_to(column, value, start, stop):
    """`value` None holds the reading at `start`."""

    def spoil(frame):
        held = frame[column][start] if value is None else value
        return frame.assign(
            **{column: frame[column].mask(frame.index.isin(range(start, stop)), held)}
        )

    return spoil


def clipped(column):
    return lambda f: f.assign(**{column: f[column].clip(upper=f[column].quantile(0.85))})


@pytest.mark.parametrize(("test", "verdict"), [("whtc", "pass"), ("whsc", "fail")])
def test_the_examples_raise_no_alarm(evaluate, test, verdict):
    summary = evaluate(test=test)
    assert (summary["verdict"], summary["reasons"], summary["warnings"]) == (verdict, [], [])
    assert any("auxiliaries" in phrase for phrase in summary["assumptions"])


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (set_to("nox_ppm", None, 760, 1805), "nox_ppm"),
        (set_to("nox_ppm", None, 1300, 1400), "nox_ppm"),
        (set_to("co_ppm", None, 760, 1805), "co_ppm"),
        (set_to("hc_ppm", 9, 0, 1805), "hc_ppm"),
        (set_to("exhaust_kg_per_h", None, 760, 1805), "exhaust_kg_per_h"),
        (set_to("exhaust_kg_per_h", 0, 1400, 1450), "exhaust_kg_per_h"),
        (set_to("nox_ppm", 0, 1400, 1805), "nox_ppm"),
        (set_to("nox_ppm", 0, 1400, 1420), "nox_ppm"),
        (set_to("co_ppm", 0, 900, 1805), "co_ppm"),
        (set_to("nox_ppm", -73, 1400, 1410), "nox_ppm"),
        (set_to("nox_ppm", -1, 1300, 1345), "nox_ppm"),
        (set_to("nox_ppm", 3, 0, 1805), "nox_ppm"),
        (lambda f: f.assign(nox_ppm=f.time_s % 7 / 10), "nox_ppm"),
        (
            lambda f: f.assign(nox_ppm=f.nox_ppm.mask(f.time_s > 760, 60 + f.time_s % 3 / 10)),
            "nox_ppm",
        ),
        (set_to("fuel_kg_per_h", 0, 1200, 1805), "fuel_kg_per_h"),
        (clipped("nox_ppm"), "nox_ppm"),
        (clipped("exhaust_kg_per_h"), "exhaust_kg_per_h"),
    ],
)
def test_a_reading_that_is_no_measurement(evaluate, spoil, named):
    summary = evaluate(spoil)
    assert summary["verdict"] == "incomplete"
    assert named in " ".join(summary["reasons"])


@pytest.mark.parametrize("record", ["cold", "hot"])
def test_a_catalyst_that_lights_is_no_dead_analyser(evaluate, record):
    def catalysed(frame):
        lit = 1 / (1 + np.exp((300 - frame.time_s) / 10))
        gases = {name: (frame[name] / (1 + 2000 * lit)).round() for name in ("co_ppm", "nox_ppm")}
        return frame.assign(**gases, hc_ppm=(frame.hc_ppm / 10).round())

    assert evaluate(catalysed, record)["reasons"] == []


@pytest.mark.parametrize(("column", "code"), [("co_ppm", 9999), ("nox_ppm", 3076.75)])
def test_an_error_code_is_refused_with_its_row(evaluate, column, code):
    with pytest.raises(InputError, match="row 502"):
        evaluate(set_to(column, code, 500, 502))


def test_a_zero_typed_for_no_result(evaluate):
    bag = evaluate(test="whsc", hot={"bag": {"co_ppm": 0}})
    assert (bag["results"][0]["verdict"], "bag's CO is 0" in bag["reasons"][0]) == (
        "incomplete",
        True,
    )
    assert evaluate(hot={"humidity_g_per_kg": 0})["verdict"] == "incomplete"


def test_the_hot_run_exported_again_is_no_cold_run(evaluate):
    hot = pd.read_csv(EXAMPLES / "made-up-hot.csv")
    again = hot.assign(time_s=hot.time_s + 5000, nox_ppm=hot.nox_ppm / 1e4).iloc[:, ::-1]
    summary = evaluate(lambda _: again.rename(columns={"nox_ppm": "NOx [%]"}), "cold")
    assert (summary["verdict"], "same record" in summary["reasons"][0]) == ("incomplete", True)


def test_chinese_headers_and_a_row_of_units_give_the_same_result(evaluate):
    chinese = {"exhaust_kg_per_h": "排气流量/(kg·h⁻¹)", "nox_ppm": "氮氧化物浓度/10-6"}
    chinese |= {"rpm": "发动机转速/(r·min-1)", "fuel_kg_per_h": "油耗/(kg·h-1)"}
    units = ["s", "1/min", "N·m", "kg·h-1", "kg/h", "ppmv", "vol%", "ppm", "ppm"]

    def with_units(frame):
        return pd.concat([pd.DataFrame([units], columns=frame.columns), frame])

    expected = evaluate()["results"]
    for spoil in (lambda f: f.rename(columns=chinese), with_units):
        assert evaluate(spoil)["results"] == expected


@pytest.mark.parametrize("header", ["NOx (mg/m3)", "nox_ppm [%]", "nox_g_per_h"])
def test_a_gas_in_a_unit_that_cannot_be_read_is_refused(evaluate, header):
    with pytest.raises(InputError, match="cannot be read in ppm"):
        evaluate(lambda f: f.rename(columns={"nox_ppm": header}))


@pytest.mark.parametrize(
    ("settings", "verdict"),
    [
        ({"cold_start_temp_c": [20, 30], "soak_temp_c": [23, 31]}, "pass"),
        ({"cold_start_temp_c": [25, 30.5]}, "invalid"),
        ({"cold_start_temp_c": 19.5}, "invalid"),
        ({"soak_temp_c": [22.5, 25]}, "invalid"),
        ({"engine": {"mapping_rpm_per_s": 9}}, "pass"),
        ({"engine": {"mapping_rpm_per_s": 6.9}}, "invalid"),
    ],
)
def test_temperatures_and_the_mapping_rate(evaluate, settings, verdict):
    assert evaluate(**settings)["verdict"] == verdict


@pytest.mark.parametrize(
    ("start_c", "rate", "broken"), [(25, 8, []), (45, 12, ["start", "mapping"])]
)
def test_they_are_also_read_from_the_files(evaluate, tmp_path, start_c, rate, broken):
    curve = pd.read_csv(EXAMPLES / "made-up-full-load.csv")
    curve.assign(time_s=curve.rpm / rate).to_csv(tmp_path / "made-up-full-load.csv", index=False)
    summary = evaluate(lambda f: f.assign(oil_temp_c=start_c + f.time_s / 30), "cold")
    assert [c["quantity"] for c in summary["criteria"] if not c["passed"]] == broken
    assert bool(bench.reference(tmp_path / "made-up-full-load.csv", idle_rpm=600).warnings) == bool(
        broken
    )


def test_a_motoring_line_may_end_at_the_preferred_speed(tmp_path):
    (tmp_path / "drag.csv").write_text("rpm,torque_nm\n600,-60\n1300,-130\n", "utf-8")
    curve = EXAMPLES / "made-up-full-load.csv"
    motored = bench.reference(curve, idle_rpm=600, motoring=tmp_path / "drag.csv").table.query(
        "motoring"
    )
    assert motored.rpm.max() > 1400
    assert motored.torque_nm.tolist() == pytest.approx((-motored.rpm / 10).tolist(), abs=1e-3)


def test_each_omission_is_optional_by_itself(cell):
    points = cell.set_points["whtc"]
    noise = np.random.default_rng(0).normal(0, 1, len(points))
    torque = np.where(
        points.motoring, -80, np.where(points.torque_pct == 0, 4, 0.9 * points.torque_nm + 26)
    )
    frame = cell.frame(torque_nm=torque + noise * (points.torque_pct > 0))
    every = ["start", "full_load_torque", "full_load_speed", "no_load", "idle", "motoring"]
    valid = [
        cell.evaluate(frame, validation={"omit": o})["valid"] for o in (every, [], ["motoring"])
    ]
    assert valid == [False, False, True]
    assert cell.evaluate(frame)["valid"]


def ageing_of(tmp_path, cycle, nox):
    rows = [f"{25_000 * n},{cycle},{1 + n / 100},0.1,{nox + n / 100},0.02\n" for n in range(6)]
    path = tmp_path / "points.csv"
    path.write_text("km,cycle,CO,HC,NOx,PM\n" + "".join(rows), "utf-8")
    bench.durability(path, category="N2").save(tmp_path / "ageing.json")
    return tmp_path / "ageing.json"


@pytest.mark.parametrize(
    ("cycle", "nox", "reason"),
    [("WHTC", 2, ""), ("ETC", 2, "on the ETC"), ("WHTC", 2.75, "reaches 2.83")],
)
def test_deterioration_from_another_cycle_or_over_the_limit(evaluate, tmp_path, cycle, nox, reason):
    ageing = ageing_of(tmp_path, cycle, nox)
    summaries = [evaluate(deterioration=ageing.name)]
    engines = EXAMPLES / "made-up-engines.csv"
    if cycle == "ETC":
        with pytest.raises(InputError, match=reason):
            bench.conformity(engines, stage="V", deterioration=ageing)
    else:
        summaries.append(bench.conformity(engines, stage="V", deterioration=ageing).summary)
    for summary in summaries:
        assert summary["verdict"] == ("incomplete" if reason else "pass")
        assert reason in " ".join(summary["reasons"])


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ("A,1,.1,2,.02 B,1.1,.1,2.1,.02 C,1,.1,2.2,.02", "pass"),
        ("A,1,.1,3,.02 B,1.1,.1,3.05,.02 C,1,.1,0,.02", "incomplete"),
        ("A,1,.1,2,.02 B,1.1,.1,2.1,0 C,1,.1,2.2,.02", "incomplete"),
        ("E-1,1,.1,2,.02 e1,1.1,.1,2.1,.02 C,1,.1,2.2,.02", "incomplete"),
        ("A,1,.1,2,.02 B,1,.1,2,.02 C,1,.1,2.2,.02", "incomplete"),
    ],
)
def test_conformity_needs_three_engines_with_results(tmp_path, rows, verdict):
    (tmp_path / "engines.csv").write_text(
        "\n".join(["engine,CO,HC,NOx,PM", *rows.split()]), "utf-8"
    )
    assert bench.conformity(tmp_path / "engines.csv", stage="V").summary["verdict"] == verdict


def test_saved_tests_of_one_record_or_one_engine_are_not_three_engines(evaluate, tmp_path):
    paths = [tmp_path / f"{number}.json" for number in range(3)]
    tests = [
        evaluate(hot={"humidity_g_per_kg": 8 + n / 10}, engine={"id": str(n)}) for n in range(3)
    ]
    for path, test in zip(paths, tests, strict=True):
        path.write_text(json.dumps(test), "utf-8")
    with pytest.raises(InputError, match="same test"):
        bench.conformity(*paths, stage="V")
    for path, test in zip(paths, tests, strict=True):
        path.write_text(json.dumps(test | {"engine": "A", "runs": {}}), "utf-8")
    assert bench.conformity(*paths, stage="V").summary["verdict"] == "incomplete"


def test_a_known_placeholder_is_refused_with_its_row(evaluate):
    with pytest.raises(InputError, match="row 1402: nox_ppm -99 is a placeholder"):
        evaluate(set_to("nox_ppm", -99, 1400, 1410))


@pytest.mark.parametrize(
    ("spoil", "hot", "named"),
    [
        (lambda f: f.assign(nox_ppm=f.co_ppm), {}, "copy"),
        (None, {"humidity_g_per_kg": 0.0084}, "humidity"),
        (None, {"pm": {"dilution_ratio": 1}}, "dilution ratio"),
        (None, {"pm": {"mass_before_mg": 0.089874, "mass_after_mg": 0.090262}}, "filter"),
    ],
)
def test_a_copied_column_or_a_token_setting(evaluate, spoil, hot, named):
    summary = evaluate(spoil, hot=hot)
    assert summary["verdict"] == "incomplete"
    assert named in summary["reasons"][0]


@pytest.mark.parametrize(
    ("unit", "start", "verdict"),
    [("K", 298, "pass"), ("K", 353, "invalid"), ("°F", 77, "pass"), ("°F", 176, "invalid")],
)
def test_a_start_temperature_in_another_unit(evaluate, unit, start, verdict):
    header = f"Coolant temp [{unit}]"
    summary = evaluate(lambda f: f.assign(**{header: start + f.time_s / 200}), "cold")
    found = [c["value"] for c in summary["criteria"] if c["quantity"] == "start"]
    assert summary["verdict"] == verdict
    assert found == pytest.approx([25 if verdict == "pass" else 80], abs=0.2)


@pytest.mark.parametrize(("highest", "verdict"), [(0.54, "pass"), (0.56, "incomplete")])
def test_nmhc_over_its_limit_in_life_counts_for_total_hc(evaluate, tmp_path, highest, verdict):
    stored = json.loads((EXAMPLES / "made-up-deterioration.json").read_text("utf-8"))
    figures = stored["pollutants"]
    figures["NMHC"] = figures.pop("HC") | {"g_per_kwh": [0.5, highest]}
    (tmp_path / "ageing.json").write_text(json.dumps(stored), "utf-8")
    assert evaluate(deterioration="ageing.json")["verdict"] == verdict


@pytest.mark.parametrize("gases", [["co_ppm"], ["co_ppm", "co2_pct", "hc_ppm"]])
def test_one_gas_of_the_hot_run_pasted_into_the_cold(evaluate, gases):
    hot = pd.read_csv(EXAMPLES / "made-up-hot.csv")
    summary = evaluate(lambda f: f.assign(**hot[gases]), "cold")
    assert (summary["verdict"], "co_ppm" in summary["reasons"][0]) == ("incomplete", True)
