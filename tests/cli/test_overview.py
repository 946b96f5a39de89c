import shutil

import pytest
from support import ROOT, run_command

import pems

STORED = ROOT / "tests" / "release"


@pytest.fixture
def logged(tmp_path):
    return shutil.copytree(STORED / "format-1" / "logged", tmp_path / "logged")


def test_the_grade_leads_and_details_wait_for_their_option(logged):
    plain = run_command("process", logged, "--no-report").stdout
    detailed = run_command("process", logged, "--no-report", "--details").stdout
    assert plain.startswith("Grade: ")
    assert "Route: speed_density" in detailed
    assert "Route" not in plain


@pytest.mark.parametrize(("columns", "working_s"), [("", 30), (",source,confidence", 0)])
def test_checked_marks_replace_the_keyed_ones_and_others_add_to_them(logged, columns, working_s):
    times = pems.process(logged).seconds["time"]
    more = ",marks," if columns else ""
    rows = f"{times.iloc[0].isoformat()},idle{more}\n{times.iloc[-1].isoformat()},auto{more}\n"
    (logged / "marks.csv").write_text(f"time,mode{columns}\n{rows}", encoding="utf-8")
    by_mode = pems.process(logged).summary["quality"]["seconds_by_mode"]
    assert by_mode.get("working", 0) == pytest.approx(working_s, abs=2)


def test_a_missing_nox_factor_is_explained_among_many_warnings(measured, tmp_path):
    pytest.importorskip("asammdf")
    result = run_command("process", measured / "j1939-canedge.MF4", "--no-report", "-o", tmp_path)
    assert "tailpipe" in result.stderr
