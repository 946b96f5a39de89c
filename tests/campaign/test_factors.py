import json

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import (
    EXAMPLE_ENGINE,
    EXAMPLE_GASES,
    EXAMPLE_SETTINGS,
    make_run,
    make_stream,
    run_command,
)

from pems.api.batch import batch
from pems.api.factors import factors
from pems.campaign.batch.digest import digest_warnings
from pems.campaign.factors.shares import parse_shares
from pems.campaign.groups import power_band, usual_spelling
from pems.model.errors import InputError
from pems.model.modes import Mode
from pems.model.notes import Note
from pems.model.run import Mark
from pems.writers.export import export_run


def row(result, mode="composite", unit="g/kg"):
    rows = result.factors.query("mode == @mode and unit == @unit and pollutant == 'NO'")
    assert len(rows) == 1
    return rows.iloc[0]


def test_runs_of_a_machine_pool_as_total_mass_over_total_fuel(planted):
    out = planted(
        {"id": "A", "no": 10, "fuel": (1, 10, 10)},
        {"id": " a", "no": 20, "fuel": (1, 10, 20), "seconds": (3600, 3600, 7200)},
    )
    result = factors(out)
    assert row(result, "working").value == pytest.approx((10 * 10 + 20 * 40) / 50)
    assert row(result, "working", "g/h").value == pytest.approx((100 + 800) / 3)
    assert row(result).machines == 1
    assert np.isnan(row(result).ci_low)


def test_the_machine_is_the_sample(planted):
    repeats = [{"id": "a", "no": 10, "seconds": (60, 60, 600 + k)} for k in range(5)]
    mean = row(factors(planted(*repeats, {"id": "b", "no": 20}, {"id": "c", "no": 30})))
    assert (mean.value, mean.machines) == (pytest.approx(20), 3)
    assert mean.ci_high - 20 == pytest.approx(4.303 * 10 / 3**0.5, abs=0.005)


@pytest.mark.parametrize(
    ("shares", "by_time", "by_fuel"),
    [
        (None, 0.11 * 40 + 0.15 * 20 + 0.74 * 10, (4.4 + 15 + 74) / (0.11 + 0.75 + 7.4)),
        ("observed", 0.5 * 40 + 0.25 * 20 + 0.25 * 10, (20 + 25 + 25) / (0.5 + 1.25 + 2.5)),
        ({"idle": 0.2, "moving": 0, "working": 0.8}, 16, (8 + 80) / (0.2 + 8)),
    ],
)
def test_mode_shares(planted, shares, by_time, by_fuel):
    out = planted({"id": "a", "no": (40, 20, 10), "fuel": (1, 5, 10), "seconds": (200, 100, 100)})
    result = factors(out, shares=shares)
    assert row(result).value == pytest.approx(by_time)
    assert row(result, "composite_fuel_weighted").value == pytest.approx(by_fuel)


def test_modes_from_different_days_make_one_composite(planted):
    out = planted(
        {"id": "a", "no": 40, "seconds": (600, 0, 0)},
        {"id": "a", "no": 10, "seconds": (0, 0, 600)},
        {"id": "idler", "no": 99, "seconds": (600, 0, 0)},
    )
    result = factors(out)
    assert (row(result).value, row(result).n) == (pytest.approx(0.11 * 40 + 0.89 * 10), 1)
    assert "Working stands in for moving: a." in result.warnings
    assert any("no composite" in text and "idler" in text for text in result.warnings)


def test_composites_of_one_run_with_measured_work_are_those_of_process(tmp_path):
    load = np.repeat([0.0, 0.6, 1.0], 200)
    channels = (
        EXAMPLE_ENGINE | EXAMPLE_GASES | {"map_kpa": 100 + 80 * load, "power_kw": 100 * load + 0.3}
    )
    stream = make_stream(seconds=600, **channels)
    marks = [Mark(float(stream.time_s[200 * mode]), Mode(mode)) for mode in range(3)]
    run = make_run(stream, marks=marks, cleaning={"frozen": False}, **EXAMPLE_SETTINGS)
    export_run(run, tmp_path / "runs" / "a.parquet")
    done = batch(tmp_path / "runs", tmp_path / "out", jobs=1, report=False)
    own, pooled = (
        frame.set_index(["mode", "pollutant", "unit"])["value"].to_dict()
        for frame in (done.factors, factors(done).factors)
    )
    assert ("idle", "NO", "g/kWh") not in own
    assert pooled == pytest.approx(own)


def test_welch_agrees_with_scipy(planted):
    older, newer = [18.0, 21.5, 25.0], [11.0, 12.5, 13.0, 15.5]
    runs = [{"id": f"o{v}", "no": v, "standard": "china-1"} for v in older]
    result = factors(planted(*runs, *({"id": f"n{v}", "no": v} for v in newer)), by="standard")
    test = result.differences.query("mode == 'composite' and unit == 'g/kg'").iloc[0]
    expected = stats.ttest_ind(newer, older, equal_var=False)
    assert (test.a, test.b) == ("china-1", "china-2")
    assert (test.welch_t, test.p_value) == pytest.approx((expected.statistic, expected.pvalue))
    assert (test.ci_low, test.ci_high) == pytest.approx(tuple(expected.confidence_interval()))


def test_machines_that_lack_a_grouping_value_stay_visible(planted, tmp_path):
    out = planted(
        {"id": "a", "no": 10}, {"no": 30, "standard": None, "rated_power_kw": None, "type": None}
    )
    by = ("--by", "type,power_band,standard")
    result = run_command("factors", out, *by, "--json", "--where", "mode=idle", "--unit", "g/kg")
    rows = json.loads(result.stdout)["factors"]
    assert [(r["standard"], r["value"]) for r in rows] == [("china-2", 10), (None, 30)]
    assert "no machine id" in result.stderr
    assert "unknown standard" in run_command("factors", out, *by, "-o", tmp_path / "a.html").stdout


def test_a_copy_of_a_run_does_not_weigh_twice(planted):
    result = factors(planted({"id": "a", "no": 10}, {"id": "a", "no": 10}, {"id": "a", "no": 20}))
    assert row(result).value == pytest.approx(15)
    assert "run-1" in result.warnings[0]


def test_simulated_runs_are_labelled_everywhere_and_can_be_left_out(planted, tmp_path):
    out = planted({"id": "a", "no": 10}, {"id": "<b>=x</b>", "no": 30, "simulated": True})
    for name in ("a.csv", "a.json", "a.html"):
        result = run_command("factors", out, "-o", tmp_path / name)
        assert "simulated" in result.stdout.splitlines()[0]
        assert "measured and simulated" in (tmp_path / name).read_text(encoding="utf-8")
    assert "<b>=x" not in (tmp_path / "a.html").read_text(encoding="utf-8")
    measured = factors(out, where={"simulated": False})
    assert (row(measured).value, measured.summary["source"]) == (pytest.approx(10), "measured")


def test_a_guide_of_ones_own_replaces_an_unverified_figure(planted, tmp_path):
    out = planted({"id": "a", "no": 10, "standard": "china-3"})
    assert factors(out).guide["guide_source"].item() == "unverified"
    own = tmp_path / "guide.csv"
    own.write_text("power_band,standard,pollutant,unit,value\n75-130,China III,NOx,g/kg,15\n")
    compared = factors(out, guide=own).guide.iloc[0]
    assert (compared.ratio, compared.guide_source) == (pytest.approx(1.5), "guide.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by", "standrd"], "Did you mean 'standard'"),
        (["--where", "standard=china-4"], "china-2"),
        (["--shares", "idle=11,moving=15,working=74"], "add up to 100"),
        (["--shares", "idle=1"], "all three modes"),
    ],
)
def test_slips_are_refused(planted, options, message):
    result = run_command("factors", planted({"id": "a", "no": 10}), *options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_one_id_for_two_machines_is_refused(planted):
    out = planted({"id": "1", "no": 10}, {"id": "1", "no": 12, "rated_power_kw": 30})
    with pytest.raises(InputError, match="75-130 in run-0 and 0-37 in run-1"):
        factors(out)


def test_factors_parquet_alone_is_enough(planted, tmp_path):
    out = planted({"id": "a", "no": 10})
    (out / "runs.parquet").unlink()
    result = factors(out / "factors.parquet")
    assert row(result).value == pytest.approx(10)
    assert "runs.parquet" in result.warnings[0]
    result.save(tmp_path / "report.html")


def test_warnings_of_one_code_are_one_line():
    said = [
        ("a", "drift", "CO drifted."),
        ("b", "drift", "NO drifted."),
        ("b", "leak", "It leaks."),
    ]
    digest = digest_warnings([(run, Note(code, "warning", text)) for run, code, text in said], 2)
    assert digest.warnings == ["a: CO drifted. Likewise b.", "b: It leaks."]


def test_a_newer_format_is_refused(planted):
    file = planted({"id": "a", "no": 10}) / "factors.parquet"
    pq.write_table(
        pq.read_table(file).replace_schema_metadata({"pems.batch": '{"format": 2}'}), file
    )
    with pytest.raises(InputError, match="newer pems"):
        factors(file)


def test_bands_include_their_lower_edge():
    bands = [power_band(kw) for kw in (36.9, 37, 74.9, 75, 129.9, 130)]
    assert bands == ["0-37", "37-75", "37-75", "75-130", "75-130", "130+"]


@pytest.mark.parametrize(
    ("text", "standard"),
    [
        *((text, "china-2") for text in ("China II", "国Ⅱ", "国二", "CHINA_2", "China Stage 2")),
        ("EU Stage IIIB", "eu-3b"),
        ("Tier 4", "us-4"),
        ("Tier 4 Final", "us-4"),
        ("Stage IIIA", "eu-3a"),
        ("Stage II", "stage ii"),
    ],
)
def test_spellings_of_standards(text, standard):
    assert usual_spelling("standard", text) == standard


@given(st.text("idlemovngwrk=,.0159 -ane", max_size=40))
def test_shares_are_fractions_or_refused(text):
    try:
        shares = parse_shares(text)
    except InputError:
        return
    assert min(shares) >= 0
    assert sum(shares) == pytest.approx(1)
