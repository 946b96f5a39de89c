"""What users stored with a release must open, whole, in every later one."""

import json
import shutil
import sqlite3
from contextlib import closing

import pyarrow.parquet as pq
import pytest
from support import ROOT, factor_values

import pems

# The method's worked examples, which the stored files hold as readings.
EXAMPLE = {
    ("working", "fuel", "g/h"): 5.36086 * 3600,
    ("working", "HC", "g/h"): 0.00884128 * 3600,
    ("composite", "NO", "g/kg"): 17.8034,
    ("composite", "NO", "g/kWh"): 3.97727,
}
PM = {("working", "PM2.5", "g/h"): 39.36 * 5.12954 * 24.055e-3 * 3.6}
STORED = ROOT / "tests" / "release"
# A third engine can come from any release.
ENGINES = ["bench/engine-1.json", *(STORED / f"format-1/bench/engine-{n}.json" for n in (2, 3))]


@pytest.fixture(autouse=True, params=["format-1", "release-1.1"])
def stored(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / request.param, tmp_path / "stored"))
    return tmp_path / "stored"


def assert_holds(result, expected, rel=1e-4):
    values = factor_values(result)
    assert {key: values[key] for key in expected} == pytest.approx(expected, rel=rel)


@pytest.mark.parametrize("name", ["run", "run.parquet"])
def test_a_run(name):
    result = pems.process(name)
    assert_holds(result, EXAMPLE | PM)
    assert result.summary["quality"]["seconds_by_mode"] == {"idle": 60, "moving": 60, "working": 60}


def test_a_journal():
    result = pems.process("logged")
    assert_holds(result, EXAMPLE, rel=5e-3)  # the bridge's converter has ten bits
    by_mode = result.summary["quality"]["seconds_by_mode"]
    assert by_mode == pytest.approx({"idle": 30, "working": 30}, abs=2)
    assert "挖掘机 moved" in " ".join(result.summary["remarks"])


@pytest.mark.parametrize("stored", ["release-1.1"], indirect=True)
def test_a_journal_keeps_each_checks_bottle():
    summary = pems.process("logged").summary
    first, second = summary["provenance"]["settings"]["check"]
    assert first["span_gas"]["no_ppm"] == 2905
    assert second["span"]["no_ppm"] == pytest.approx(2500, abs=1)


@pytest.mark.parametrize("stored", ["release-1.1"], indirect=True)
@pytest.mark.parametrize("name", ["run", "run.parquet"])
def test_checked_marks_stay_checked(name):
    assert [source["origin"] for source in pems.process(name).summary["marks"]] == ["checked"]


@pytest.mark.parametrize("stored", ["release-1.1"], indirect=True)
def test_an_in_service_result_keeps_its_keys(stored):
    summary = json.loads((stored / "batch/runs/run/in-service.json").read_bytes())
    result = pems.in_service("run.parquet", rule="hj-1014")
    assert set(summary) <= set(result.summary)
    assert result.summary["reference_work_kwh"] == 0.5


def test_a_batch():
    assert_holds(pems.factors("batch"), EXAMPLE | PM)


def test_results_keep_their_keys_and_columns(stored):
    result, folder = pems.process("run.parquet"), stored / "batch" / "runs" / "run"
    summary = json.loads((folder / "summary.json").read_bytes())
    assert set(summary) <= set(result.summary)
    assert set(summary["quality"]) <= set(result.summary["quality"])
    assert set(summary["factors"][0]) <= set(result.factors)
    assert set(pq.read_schema(folder / "seconds.parquet").names) <= set(result.seconds)


def test_bench_files():
    results = pems.bench.evaluate("bench/test.toml").table.set_index("pollutant")
    assert results.loc["NOx", "factor"] == pytest.approx((0.3 + 2e-7 * 200_000) / 0.3, abs=1e-3)
    assert len(pems.bench.conformity(*ENGINES, stage="V").summary["engines"]) == 3


def mark_as_newer(path):
    if path.suffix == ".sqlite":
        with closing(sqlite3.connect(path)) as journal:
            journal.execute("PRAGMA user_version = 99")
    elif path.suffix == ".parquet":
        table = pq.read_table(path)
        ours = {k: json.loads(v) for k, v in table.schema.metadata.items() if k.startswith(b"pems")}
        newer = {key: json.dumps(header | {"format": 99}) for key, header in ours.items()}
        pq.write_table(table.replace_schema_metadata(newer), path)
    else:
        text = path.read_text(encoding="utf-8")
        text = text.replace("format = 1", "format = 99").replace('"format": 1', '"format": 99')
        path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("run/run.toml", lambda: pems.process("run")),
        ("run.parquet", lambda: pems.process("run.parquet")),
        ("logged/journal.sqlite", lambda: pems.process("logged")),
        ("batch/batch.json", lambda: pems.factors("batch")),
        ("batch/factors.parquet", lambda: pems.factors("batch")),
        ("bench/test.toml", lambda: pems.bench.evaluate("bench")),
        ("bench/durability.json", lambda: pems.bench.evaluate("bench")),
        (ENGINES[0], lambda: pems.bench.conformity(*ENGINES, stage="V")),
    ],
)
def test_a_newer_format_is_refused(stored, name, use):
    mark_as_newer(stored / name)
    with pytest.raises(pems.InputError, match="format 99 comes from a newer pems"):
        use()
