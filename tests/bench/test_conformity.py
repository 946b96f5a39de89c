import json
import math

import pytest
from support import ROOT, run_command

from pems import InputError
from pems.api import bench

EXAMPLES = ROOT / "examples" / "bench"
DEVIATIONS = {"CO": 0.1, "hc": 0.1, "NOx": 0.1, "PM": 0.1}


def table(tmp_path, nox, co=(1.0, 1.1, 1.2)):
    rows = "".join(f"{c},0.1,{n},0.02\n" for c, n in zip(co, nox, strict=False))
    path = tmp_path / "engines.csv"
    path.write_text(f"CO (g/kWh),THC (g/kWh),NOx (g/kWh),PM (g/kWh)\n{rows}", encoding="utf-8")
    return path


def decide(tmp_path, nox, **options):
    summary = bench.conformity(table(tmp_path, nox), stage="V", **options).summary
    return summary["verdict"], next(r for r in summary["results"] if r["pollutant"] == "NOx")


def about_the_limit(mean, step):
    """Logarithms of mean − step, mean and mean + step, whose deviation is step × √(2/3)."""
    return [2.8 * math.exp(mean + k * step) for k in (-1, 0, 1)]


@pytest.mark.parametrize(
    ("statistic", "decision"),
    [(-0.81, "pass"), (-0.80, "undecided"), (16.6, "undecided"), (16.7, "fail")],
)
def test_plan_2(tmp_path, statistic, decision):
    _, row = decide(tmp_path, about_the_limit(statistic * 0.01 * (2 / 3) ** 0.5, 0.01))
    assert row["statistic"] == pytest.approx(statistic)
    assert row["plan_decision"] == decision


@pytest.mark.parametrize(
    ("statistic", "decision"),
    [(3.33, "pass"), (3.32, "undecided"), (-4.72, "undecided"), (-4.73, "fail")],
)
def test_a_known_deviation_selects_plan_1(tmp_path, statistic, decision):
    _, row = decide(tmp_path, about_the_limit(-statistic * 0.1 / 3, 0.01), deviations=DEVIATIONS)
    assert row["statistic"] == pytest.approx(statistic)
    assert row["plan_decision"] == decision


@pytest.mark.parametrize(
    ("nox", "verdict", "by"),
    [((2.9, 2.9, 2.9), "fail", "plan"), ((2.9, 2.9, 2.0), "pass", "allowance")],
)
def test_plan_3(tmp_path, nox, verdict, by):
    found, row = decide(tmp_path, nox, plan=3)
    assert (found, row["decided_by"]) == (verdict, by)


@pytest.mark.parametrize(
    ("nox", "verdict"),
    [
        ((3.08, 2.66, 2.66), "pass"),  # one at 1.1 × the limit, and the mean at the limit
        ((3.09, 2.6, 2.6), "fail"),
        ((3.0, 2.8, 2.7), "fail"),
        ((2.8, 2.8, 2.8), "pass"),
    ],
)
def test_no_engine_is_added_when_the_plan_does_not_decide(tmp_path, nox, verdict):
    found, row = decide(tmp_path, nox)
    assert (row["plan_decision"], found) == ("undecided", verdict)


def test_an_undecided_series_holds_every_pollutant_to_the_allowance(tmp_path):
    co = (4.5, 1.0, 1.0)
    assert (
        bench.conformity(table(tmp_path, (2, 2.1, 2.2), co), stage="V").summary["verdict"] == "pass"
    )
    result = bench.conformity(table(tmp_path, (2.9, 2.7, 2.7), co), stage="V")
    assert result.summary["verdict"] == "fail"
    assert "CO passes the sampling plan" in result.warnings[0]


def test_thresholds_are_unverified_until_given(tmp_path):
    command = ("bench", "conformity", table(tmp_path, (3.0, 2.8, 2.7)), "--stage", "V")
    assert "unverified" in run_command(*command).stdout
    summary = json.loads(run_command(*command, "--thresholds", 1, 20, "--json").stdout)
    assert (summary["verdict"], summary["unverified"]) == ("pass", [])


def test_results_are_deteriorated_first():
    summary = bench.conformity(
        EXAMPLES / "made-up-engines.csv",
        stage="V",
        deterioration=EXAMPLES / "made-up-deterioration.json",
    ).summary
    assert summary["results"][2]["g_per_kwh"] == pytest.approx(
        [1.08 * x for x in (2.38, 2.71, 2.52)]
    )


def test_a_missing_pollutant_gets_no_pass(tmp_path):
    path = tmp_path / "engines.csv"
    path.write_text("nox_mg_per_kwh\n2000\n2100\n2200\n", encoding="utf-8")
    run = run_command("bench", "conformity", path, "--stage", "V")
    assert "INCOMPLETE\nNo result for: CO, NMHC, PM." in run.stdout
    assert "2.10" in run.stdout


@pytest.mark.parametrize(
    ("nox", "options", "cause"),
    [
        ((2, 2), {}, "exactly three"),
        ((2, "", 2), {}, "row 3"),
        ((2, -2, 2), {}, "negative"),
        ((2000, 2100, 2200), {}, "its unit"),
        ((2, 2, 2), {"deviations": {"NOx": 0.1}}, "deviation of CO"),
        ((2, 2, 2), {"deviations": DEVIATIONS, "plan": 2}, "uses no deviation"),
        ((2, 2, 2), {"deterioration": "assigned"}, "actual deterioration"),
        ((2, 2, 2), {"aftertreatment": True}, "--deterioration"),
        ((2, 2, 2), {"thresholds": (16, -1)}, "overlap"),
    ],
)
def test_bad_input_is_refused(tmp_path, nox, options, cause):
    with pytest.raises(InputError, match=cause):
        decide(tmp_path, nox, **options)
