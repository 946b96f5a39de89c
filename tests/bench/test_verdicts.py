import json
import shutil

import numpy as np
import pytest
from support import ROOT, run_command

from pems import InputError
from pems.api import bench
from pems.standards.bench.limits import limits_g_per_kwh

EXAMPLES = ROOT / "examples" / "bench"
PM = {"sampling": "partial-flow", "dilution_ratio": 5, "sample_kg": 1.5, "mass_before_mg": 90}
START = {"nox_humidity_factor": 1, "pm": PM | {"mass_after_mg": 90.3}}
COLD = {"nox_humidity_factor": 1, "pm": PM | {"mass_before_mg": 91, "mass_after_mg": 91.3}}


def emitting(cell, nox_g_per_kwh, phase=0):
    """180 kg of exhaust, with as much NOx as gives this over the reference work."""
    nox_ppm = nox_g_per_kwh * cell.work_kwh() / (0.001586 * 180)
    # Waves of different lengths keep every channel moving, and cancel out of each sum.
    flow, gas = (1 + 0.1 * np.sin(phase + 2 * np.pi * np.arange(1800) / s) for s in (45, 200))
    return cell.frame(
        exhaust_kg_per_s=0.1 * flow, co_ppm=50 * gas, hc_ppm=20 * gas, nox_ppm=nox_ppm * gas
    )


def whtc(cell, hot=2.0, cold_frame=None, **settings):
    frames = [emitting(cell, hot), emitting(cell, hot, 1) if cold_frame is None else cold_frame]
    base = {"stage": "V", "gas": {"sampling": "raw", "dry": []}, "hot": START, "cold": COLD}
    return cell.write(*frames, **base | settings)


def nox(summary):
    return next(row for row in summary["results"] if row["pollutant"] == "NOx")


@pytest.mark.parametrize(
    ("stage", "cycle", "expected"),
    [
        ("IV", "whtc", [4.0, 0.55, 3.7, 0.03]),
        ("V", "whtc", [4.0, 0.55, 2.8, 0.03]),
        ("VI", "whtc", [4.0, 0.16, 0.46, 0.01]),
        ("VI", "whsc", [1.5, 0.13, 0.40, 0.01]),
    ],
)
def test_diesel_limits(stage, cycle, expected):
    names = ("CO", "NMHC", "NOx", "PM")
    assert limits_g_per_kwh(stage, cycle, "diesel") == dict(zip(names, expected, strict=True))


@pytest.mark.parametrize(("figures", "share"), [({}, 0.14), ({"cold_weight": 0.1}, 0.1)])
def test_masses_and_works_are_weighted_not_results(cell, figures, share):
    cold = emitting(cell, 6).assign(torque_nm=lambda f: 0.9 * f.torque_nm)
    row = nox(bench.evaluate(whtc(cell, 2, cold, figures=figures)).summary)
    assert row["cold_g_per_kwh"] == pytest.approx(6 / 0.9, rel=1e-4)
    expected = (share * 6 + (1 - share) * 2) / (share * 0.9 + 1 - share)
    assert row["g_per_kwh"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("aftertreatment", "result", "verdict"), [(True, 2.86, "fail"), (False, 2.75, "pass")]
)
def test_factor_with_aftertreatment_and_correction_without(cell, aftertreatment, result, verdict):
    both = {"factor": 1.1, "correction": 0}
    ageing = cell.factors(CO=both, HC=both, PM=both, NOx={"factor": 1.1, "correction": 0.15})
    test = whtc(cell, 2.6, deterioration=ageing, engine={"aftertreatment": aftertreatment})
    summary = bench.evaluate(test).summary
    assert nox(summary)["deteriorated_g_per_kwh"] == pytest.approx(result, rel=1e-4)
    assert nox(summary)["verdict"] == summary["verdict"] == verdict


def test_the_durability_command_feeds_evaluate(cell):
    """NOx rises by a tenth over the 200,000 km of an N2's life."""
    rows = "".join(f"{km},{2 + km * 1e-6:.3f}\n" for km in range(0, 125_001, 25_000))
    points, saved = cell.folder / "points.csv", cell.folder / "durability.json"
    points.write_text(f"distance_km,nox_g_per_kwh\n{rows}", encoding="utf-8")
    assert (
        run_command("bench", "durability", points, "--category", "N2", "-o", saved).exit_code == 0
    )
    run = run_command("bench", "evaluate", whtc(cell), "--deterioration", saved, "--json")
    summary = json.loads(run.stdout)
    assert nox(summary)["deteriorated_g_per_kwh"] == pytest.approx(2.2, rel=1e-4)
    assert (nox(summary)["verdict"], summary["verdict"]) == ("pass", "incomplete")


def test_assigned_factors_come_with_their_warning(cell):
    result = bench.evaluate(whtc(cell, deterioration="assigned"), stage="4")
    assert (nox(result.summary)["factor"], nox(result.summary)["limit_g_per_kwh"]) == (1.05, 3.7)
    assert result.summary["verdict"] == "pass"
    assert "Assigned" in result.warnings[0]


def test_without_deterioration_a_test_can_fail_but_not_pass(cell):
    assert bench.evaluate(whtc(cell, 2.0)).summary["verdict"] == "incomplete"
    assert bench.evaluate(whtc(cell, 2.9)).summary["verdict"] == "fail"


@pytest.mark.parametrize(
    ("spoil", "settings", "reason"),
    [
        (lambda f: f.assign(nox_ppm=0), {}, "0 g of NOx"),
        (lambda f: f.assign(exhaust_kg_per_s=0.1 / 3600), {}, "Check its unit"),
        (lambda f: f.assign(co2_pct=0.5), {}, "less than any engine"),  # diluted, taken for raw
        (lambda f: f.drop(columns="co_ppm"), {}, "CO was not measured"),
        (lambda f: f, {"cold": {"nox_humidity_factor": 1}}, "PM was not measured"),
        (lambda f: f, {"cold": START | {"pm": PM | {"mass_after_mg": 89.7}}}, "g of PM"),
        (lambda f: f, {"cold": COLD | {"file": "hot.csv"}}, "the same record"),
        (lambda f: f, {"cold": START}, "the same filter"),
    ],
)
def test_doubtful_or_missing_data_get_no_pass(cell, spoil, settings, reason):
    test = whtc(cell, 2, spoil(emitting(cell, 2, 1)), deterioration=cell.factors(), **settings)
    summary = bench.evaluate(test).summary
    assert summary["verdict"] == "incomplete"
    assert reason in " ".join(summary["reasons"])


def test_a_hot_run_alone_gets_results_but_no_verdict(cell):
    gas = {"sampling": "raw", "dry": []}
    summary = cell.evaluate(
        emitting(cell, 2), stage=5, deterioration="assigned", gas=gas, hot=START
    )
    assert nox(summary)["g_per_kwh"] == pytest.approx(2, rel=1e-4)
    assert {row["verdict"] for row in summary["results"]} == {"incomplete"}


def test_an_invalid_cycle_gets_no_pass_and_says_why(cell):
    weak = emitting(cell, 2).assign(torque_nm=lambda f: 0.88 * f.torque_nm)
    run = run_command("bench", "evaluate", whtc(cell, 2, weak, deterioration="assigned"))
    assert "INVALID\nThe cold run's power slope is 0.8800; allowed: 0.89 to 1.03." in run.stdout
    assert "pass" not in run.stdout.lower()


@pytest.mark.parametrize(("minutes", "verdict"), [(9, "pass"), (11, "pass"), (11.5, "invalid")])
def test_the_soak(cell, minutes, verdict):
    test = whtc(cell, soak_min=minutes, deterioration="assigned")
    assert bench.evaluate(test).summary["verdict"] == verdict


def test_a_result_just_over_its_limit_does_not_look_equal_to_it(cell):
    run = run_command("bench", "evaluate", whtc(cell, 2.802, deterioration=cell.factors()))
    assert next(line for line in run.stdout.splitlines() if line.startswith("NOx")).split()[
        -3:
    ] == [
        "2.802",
        "2.8",
        "fail",
    ]


def test_the_report_stands_alone_and_keeps_text_as_text(cell):
    report = cell.folder / "report.html"
    run_command("bench", "evaluate", whtc(cell, engine={"id": "<b>A&B</b>"}).parent, "-o", report)
    page = report.read_text(encoding="utf-8")
    assert "&lt;b&gt;A&amp;B" in page
    assert "<b>A" not in page
    assert "data:image/png" in page
    assert "unverified" in page


@pytest.mark.parametrize("name", ["made-up-whtc.toml", "made-up-whsc.toml"])
def test_the_examples_run_and_say_that_they_are_simulated(name):
    run = run_command("bench", "evaluate", EXAMPLES / name)
    assert "SIMULATED" in run.stdout
    assert "Validation: valid" in run.stdout
    assert max(map(len, run.stdout.splitlines())) <= 80


def test_three_saved_tests_feed_conformity(cell):
    paths = [cell.folder / f"engine-{number}.json" for number in range(3)]
    for path, result in zip(paths, (2.0, 2.2, 2.4), strict=True):
        bench.evaluate(whtc(cell, result, deterioration=cell.factors())).save(path)
    summary = bench.conformity(*paths, stage="V").summary
    assert nox(summary)["mean_g_per_kwh"] == pytest.approx(2.2, rel=1e-4)
    assert summary["verdict"] == "pass"
    doubted = json.loads(paths[2].read_bytes()) | {"warnings": ["A leak."]}
    paths[2].write_text(json.dumps(doubted), encoding="utf-8")
    assert bench.conformity(*paths, stage="V").warnings == ["engine-2.json: A leak."]

    copy = shutil.copy(paths[0], cell.folder / "copy.json")
    with pytest.raises(InputError, match="three different"):
        bench.conformity(paths[0], paths[1], copy, stage="V")
    for settings, cause in (
        ({"soak_min": 30}, "invalid"),
        ({}, "incomplete"),
        ({"deterioration": "assigned"}, "actual deterioration"),
    ):
        bench.evaluate(whtc(cell, **settings)).save(paths[0])
        with pytest.raises(InputError, match=cause):
            bench.conformity(*paths, stage="V")


def test_running_before_the_cold_cycle_is_pointed_out(cell):
    cold = emitting(cell, 2).reindex(range(-20, 1800)).bfill().assign(time_s=range(1820))
    result = bench.evaluate(whtc(cell, 2, cold))
    assert nox(result.summary)["cold_g_per_kwh"] == pytest.approx(2, rel=1e-4)
    assert "19 s before the cold cycle" in result.warnings[0]
    alone = cell.evaluate(cold[["time_s", "rpm", "torque_nm"]])
    assert "19 s before the hot cycle" in alone["warnings"][0]


def test_a_broken_schedule_reaches_conformity_even_without_a_stage(cell):
    ageing = cell.folder / cell.factors()
    ageing.write_text(json.dumps(json.loads(ageing.read_bytes()) | {"valid": False}), "utf-8")
    paths = [cell.folder / f"engine-{number}.json" for number in range(3)]
    for path, result in zip(paths, (2.0, 2.2, 2.4), strict=True):
        gas = {"sampling": "raw", "dry": []}
        frames = [emitting(cell, result)] * 2
        test = cell.write(*frames, gas=gas, hot=START, cold=START, deterioration=ageing.name)
        bench.evaluate(test).save(path)
    with pytest.raises(InputError, match="broke its schedule"):
        bench.conformity(*paths, stage="V")


def test_one_test_saved_three_ways_is_not_three_engines(cell):
    paths = [cell.folder / f"{stage}.json" for stage in ("IV", "V", "VI")]
    test = whtc(cell, deterioration=cell.factors())
    for path in paths:
        bench.evaluate(test, stage=path.stem).save(path)
    with pytest.raises(InputError, match="same test"):
        bench.conformity(*paths, stage="V")


def test_a_stage_vi_pass_says_that_it_is_half_and_the_csv_what_is_unverified(cell):
    test = whtc(cell, 0.3, deterioration="assigned", stage="VI")
    less_pm = test.read_text("utf-8").replace("90.3", "90.1").replace("91.3", "91.1")
    test.write_text(less_pm, "utf-8")
    run = run_command("bench", "evaluate", test, "-o", cell.folder / "out.csv")
    assert "PASS\nOn the WHTC alone" in run.stdout
    lines = (cell.folder / "out.csv").read_text(encoding="utf-8").splitlines()
    assert (lines[0].split(",")[-1], lines[1].split(",")[-2:]) == ("unverified", ["pass", "True"])
