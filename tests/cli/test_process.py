import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT, factor_values, run_command

import pems


@pytest.fixture(scope="module")
def processed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("process") / "day"
    assert run_command("simulate", folder, "--hours", 0.5).exit_code == 0
    assert run_command("process", folder, "--no-report").exit_code == 0
    return folder


@pytest.fixture
def run(processed, tmp_path):
    return shutil.copytree(processed, tmp_path / "day")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_result_files_have_their_fixed_shape(run):
    result = run_command("process", run, "--json", "--no-report")
    summary = json.loads(result.stdout)
    seconds = pd.read_parquet(run / "results" / "seconds.parquet")
    factors = pd.read_csv(run / "results" / "factors.csv")
    assert summary == json.loads((run / "results" / "summary.json").read_text(encoding="utf-8"))
    assert {"format", "route", "delays_s", "quality", "warnings", "provenance"} <= set(summary)
    assert ",".join(factors) == "mode,pollutant,unit,value,ci_low,ci_high,seconds"
    assert {"time", "valid", "flags", "mode", "mode_source", "no_g_per_s"} <= set(seconds)
    assert str(seconds["time"].dt.tz) == "UTC"
    assert len(seconds) == summary["quality"]["seconds_total"] >= 1800
    assert seconds["valid"].sum() == summary["quality"]["seconds_valid"]


def test_terminal_result_fits_one_screen(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(run.parent)
    lines = run_command("process", "day", "--no-report").stdout.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert lines[0].startswith("Grade: ")
    assert "simulated data" in lines[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda run: edit(run / "gas.csv", "co2_pct", "Kanal 3"), "co2_pct is missing"),
        (lambda run: (run / "gas.csv").write_bytes(b""), "gas.csv: the file is empty"),
        (lambda run: edit(run / "run.toml", "displacement_l", "displacment_l"), "'displacement_l'"),
        (lambda run: edit(run / "gas.csv", "2026-06-15", "2026-06-18"), "do not overlap"),
        (lambda run: edit(run / "marks.csv", "moving", "movng"), "marks.csv, row 3"),
        (lambda run: edit(run / "run.toml", "format = 1", "format = 2"), "newer pems"),
    ],
)
def test_bad_input_is_explained_and_leaves_earlier_results(run, spoil, message):
    before = contents(run / "results")
    spoil(run)
    result = run_command("process", run)
    assert result.exit_code == 2
    assert message in result.stderr
    assert contents(run / "results") == before


@pytest.mark.parametrize("name", ["copy.parquet", "copy"])
def test_an_exported_run_stands_alone(run, tmp_path, name):
    expected = factor_values(pems.process(run))
    assert run_command("export", run, "-o", tmp_path / name).exit_code == 0
    shutil.rmtree(run)
    assert factor_values(pems.process(tmp_path / name)) == pytest.approx(expected, rel=1e-9)


def test_settings_from_python_override_the_file(run):
    key = "all", "fuel", "g/h"
    halved = pems.process(run, settings={"machine": {"volumetric_efficiency": 0.475}})
    assert factor_values(halved)[key] == pytest.approx(factor_values(pems.process(run))[key] / 2)


def test_init_lists_the_data_and_never_overwrites(run):
    (run / "run.toml").unlink()
    assert run_command("init", run).exit_code == 0
    assert pems.process(run).summary["route"] == "ratios"
    written = (run / "run.toml").read_bytes()
    assert run_command("init", run).exit_code == 2
    assert (run / "run.toml").read_bytes() == written


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pems", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "pandas", "pyarrow", "matplotlib"}


def test_sample_runs_are_small_and_labelled_simulated():
    folder = ROOT / "sample_runs"
    runs = sorted(path for path in folder.glob("simulated-*") if "results" not in path.name)
    shipped = [f for f in folder.rglob("*") if "results" not in str(f.relative_to(folder))]
    assert len(runs) == 8
    assert all(pems.process(path).summary["simulated"] for path in runs)
    assert sum(file.stat().st_size for file in shipped) < 5e6


def test_the_sample_can_log_gives_its_planted_nox():
    folder = ROOT / "sample_runs/scr-engine"
    truth = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    summary = pems.process(folder).summary
    found = {
        r["unit"]: r["value"]
        for r in summary["factors"]
        if (r["mode"], r["pollutant"]) == ("all", "NOx")
    }
    planted = {f"g/{per}": truth[f"nox_g_per_{per.lower()}"] for per in ("h", "kg", "kWh")}
    assert found == pytest.approx(planted, rel=0.03)
    assert summary["simulated"]
    assert summary["studies"]["regeneration"]["seconds"] == pytest.approx(600, abs=2)
