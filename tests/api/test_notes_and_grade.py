import json

import numpy as np
import pandas as pd
import pytest
from support import run_command

import pems


def write_run(folder, nox_g_per_s, *, lost=False):
    folder.mkdir(parents=True)
    second = np.arange(1000)
    fuel = np.where(lost & (second // 100 % 3 > 0), np.nan, 2.0)
    table = pd.DataFrame({"time": second, "fuel_g_per_s": fuel, "nox_g_per_s": nox_g_per_s})
    table.assign(mode="working").to_csv(folder / "data.csv", index=False)
    (folder / "run.toml").write_text('[[stream]]\nfile = "data.csv"\n', encoding="utf-8")
    return folder


def test_the_grade_and_the_notes_reach_the_summary_and_the_terminal(tmp_path):
    run = write_run(tmp_path / "run", 0.02, lost=True)
    assert "unreliable" in run_command("process", run, "--no-report").stdout
    summary = json.loads((run / "results" / "summary.json").read_bytes())
    checks = {check["code"]: check["grade"] for check in summary["checks"]}
    assert (summary["grade"], checks["valid_time"]) == ("unreliable", "unreliable")
    note = next(note for note in summary["notes"] if note["code"] == "little_valid_time")
    assert (note["level"], note["channel"], note["share"]) == ("warning", "fuel_g_per_s", 0.4)
    assert summary["warnings"] == [n["text"] for n in summary["notes"] if n["level"] == "warning"]


def test_unreliable_runs_are_named_and_can_be_left_out(tmp_path):
    write_run(tmp_path / "runs" / "sound", 0.02)
    write_run(tmp_path / "runs" / "poor", 0.06, lost=True)
    batch = pems.batch(tmp_path / "runs", tmp_path / "out", jobs=1, report=False)
    assert batch.runs.set_index("run")["grade"].to_dict() == {
        "poor": "unreliable",
        "sound": "caution",
    }
    for skip, code, g_per_kg in (
        (False, "unreliable_runs_pooled", 20),
        (True, "unreliable_runs_left_out", 10),
    ):
        result = pems.factors(batch, skip_unreliable=skip)
        assert [n["runs"] for n in result.summary["notes"] if n["code"] == code] == [["poor"]]
        values = result.factors.query("mode == 'all' and unit == 'g/kg'")["value"]
        assert values.tolist() == pytest.approx([g_per_kg])


@pytest.mark.parametrize("name", ["site.csv", "site-above-dam.csv"])
def test_a_file_name_does_not_change_what_a_note_means(tmp_path, name):
    rows = "".join(f"{'' if second % 10 == 5 else second},2\n" for second in range(100))
    (tmp_path / name).write_text(f"time,fuel_g_per_s\n{rows}", encoding="utf-8")
    notes = pems.process(tmp_path / name).summary["notes"]
    assert [(n["level"], n["rows"]) for n in notes if n["code"] == "rows_skipped"] == [
        ("warning", 10)
    ]


def test_an_export_keeps_codes_and_fields(tmp_path):
    (tmp_path / "a.csv").write_text("time,fuel_g_per_s,oil\n0,2,1\n1,2,1\n", encoding="utf-8")
    assert run_command("export", tmp_path / "a.csv", "-o", tmp_path / "a.parquet").exit_code == 0
    notes = pems.process(tmp_path / "a.parquet").summary["notes"]
    assert [n["columns"] for n in notes if n["code"] == "columns_not_used"] == [["oil"]]
