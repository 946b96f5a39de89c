"""run.toml and marks.csv as people type them."""

import numpy as np
import pandas as pd
import pytest
from planted import MARKS, SECONDS_BY_MODE, SETTINGS, START, over_truth, warns, write_run
from support import run_command

import pems
from pems.config.settings import parse_settings, read_toml

CLEAN = SETTINGS + '[[stream]]\nfile = "raw/new.csv"\ngas_basis = "wet"\ndelay_s = 12\n'
ELAPSED = pd.Timestamp(0) + (MARKS["time"] - START)


def settings_of(folder, text):
    (folder / "run.toml").write_text(text, encoding="utf-8")
    return parse_settings(read_toml(folder / "run.toml"), folder / "run.toml")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"raw/new.csv"', r'"raw\new.csv"'),
        ('"raw/new.csv"', r'"raw\\new.csv"'),
        ('"raw/new.csv"', r"'raw\new.csv'"),
        ('"raw/new.csv"', r"“raw\new.csv”"),
        ("5.123", '"5.123"'),
        ("= 12", '= "12"'),
        ("[machine]", "[Machine]"),
        ("rated_power_kw", "rated_power_kW"),
        ('"wet"', '"Wet"'),
        ("[[stream]]", "[stream]"),
        ("[site]", "[cleaning]\nspikes = True\nmax_gap_s = 3.0\n[site]"),
    ],
)
def test_typed_settings_mean_the_same(tmp_path, clean, typed):
    assert settings_of(tmp_path, CLEAN.replace(clean, typed)) == settings_of(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("China II", "china-2"),
        ("china-iii", "china-3"),
        ("国四", "china-4"),
        ("Stage IIIA", "eu-3a"),
        ("EU Stage V", "eu-5"),
        ("Tier 4 Final", "us-4"),
        ("Tier 4i", "us-4i"),
        ("Tier 4 interim", "us-4i"),
        ("Tier II", "us-2"),
        ("Tier 0", "us-0"),
        ("EU Stage II", "eu-2"),
        ("pre-China I", "china-0"),
        ("国Ⅰ前", "china-0"),
        ("国三阶段", "china-3"),
    ],
)
def test_standards_by_their_everyday_names(tmp_path, typed, meant):
    machine = settings_of(tmp_path, f'[machine]\nstandard = "{typed}"\nmodel = 320').machine
    assert (machine.standard, machine.model) == (meant, "320")


@pytest.mark.parametrize("typed", ["Tier 5", "Stage II", "Stage III", "China V"])
def test_no_other_stage_is_taken_or_suggested(tmp_path, typed):
    with pytest.raises(pems.InputError, match="Use one of"):
        settings_of(tmp_path, f'[machine]\nstandard = "{typed}"')


def test_settings_in_any_case_and_from_numpy_count_as_given(tmp_path):
    given = {"Machine": {"Volumetric_Efficiency": np.float64(0.475), "year": np.int64(2008)}}
    result = pems.process(write_run(tmp_path), settings=given)
    assert over_truth(result, "fuel") == pytest.approx(0.5, abs=1e-3)
    assert not any("volumetric" in phrase for phrase in result.summary["assumptions"])


def test_a_delay_for_channels_that_the_stream_lacks_is_reported(tmp_path):
    with (write_run(tmp_path) / "run.toml").open("a", encoding="utf-8") as file:
        file.write("delay_s = { nox_ppm = 5 }\n")
    assert warns(pems.process(tmp_path), "names none of that stream's channels")


@pytest.mark.parametrize("form", ["%M:%S", "%H:%M:%S"])
def test_marks_from_a_stopwatch(tmp_path, form):
    result = pems.process(write_run(tmp_path, marks=MARKS.assign(time=ELAPSED.dt.strftime(form))))
    assert result.summary["quality"]["seconds_by_mode"] == SECONDS_BY_MODE
    assert set(result.seconds["mode_source"]) == {"marks"}


def test_marks_of_another_time_zone_label_nothing(tmp_path):
    marks = MARKS.assign(time=MARKS["time"] - pd.Timedelta(hours=8))
    result = pems.process(write_run(tmp_path, marks=marks))
    assert warns(result, "none was used")
    assert over_truth(result, "fuel") == pytest.approx(1, abs=0.01)


def test_a_mark_with_an_end_stops_there(tmp_path):
    marks = pd.DataFrame(
        [("08:30:00", "08:36:39", "idle"), ("08:36:40", "08:40:00", "moving")],
        columns=["Start", "End", "Mode"],
    )
    result = pems.process(write_run(tmp_path, marks=marks))
    assert list(result.seconds["mode_source"]) == ["marks"] * 600 + ["auto"] * 3000
    marks.loc[0, "End"] = "08:50:00"
    with pytest.raises(pems.InputError, match="row 2: the mark ends after the next one starts"):
        pems.process(write_run(tmp_path, marks=marks))


def test_init_takes_no_result_for_a_stream(tmp_path):
    pems.process(write_run(tmp_path)).save(tmp_path, report=False)
    (tmp_path / "run.toml").unlink()
    assert run_command("init", tmp_path).exit_code == 0
    streams = read_toml(tmp_path / "run.toml")["stream"]
    assert [stream["file"] for stream in streams] == ["engine.csv", "gas.csv"]


@pytest.mark.parametrize("name", ["Marks.CSV", "marks.csv.csv", "marks.xlsx"])
def test_marks_under_the_names_that_windows_gives(tmp_path, name):
    write_run(tmp_path, marks=None)
    (MARKS.to_excel if name.endswith("xlsx") else MARKS.to_csv)(tmp_path / name, index=False)
    result = pems.process(tmp_path)
    assert set(result.seconds["mode_source"]) == {"marks"}
    assert name.lower() in map(str.lower, result.summary["provenance"]["inputs"])


def test_a_legacy_code_page_is_named(tmp_path):
    path = write_run(tmp_path) / "run.toml"
    path.write_bytes(path.read_text(encoding="utf-8").replace("excavator", "挖掘机").encode("gbk"))
    summary = pems.process(tmp_path).summary
    assert summary["machine"]["type"] == "挖掘机"
    assert summary["remarks"][0].startswith("run.toml: read as GB18030")


def test_a_check_in_the_wrong_month_is_reported(tmp_path):
    for month, wrong in (("06", False), ("07", True)):
        with (write_run(tmp_path) / "run.toml").open("a", encoding="utf-8") as file:
            file.write(f"[[check]]\ntime = 2026-{month}-15 09:30\nzero = {{ no_ppm = 2 }}\n")
        assert warns(pems.process(tmp_path), "more than a day") == wrong


def test_stream_settings_from_python_apply_or_are_refused(tmp_path):
    given = {"stream": [{"delay_s": 7}]}
    result = pems.process(write_run(tmp_path) / "gas.csv", settings=given)
    assert result.summary["delays_s"]["co2_pct"] == 7
    assert run_command("export", tmp_path, "-o", tmp_path / "run.parquet").exit_code == 0
    with pytest.raises(pems.InputError, match="take no new settings"):
        pems.process(tmp_path / "run.parquet", settings=given)


def test_a_parquet_run_that_pandas_saved_again_is_not_taken_for_the_original(tmp_path):
    assert run_command("export", write_run(tmp_path), "-o", tmp_path / "a.parquet").exit_code == 0
    pd.read_parquet(tmp_path / "a.parquet").to_parquet(tmp_path / "b.parquet")
    renamed = (tmp_path / "a.parquet").rename(tmp_path / "a.pq")
    assert over_truth(pems.process(renamed), "fuel") == pytest.approx(1, abs=1e-3)
    assert warns(pems.process(tmp_path / "b.parquet"), "without its metadata")


@pytest.mark.parametrize("target", ["copy", "run.parquet"])
def test_automatic_marks_stay_automatic_in_an_export(tmp_path, target):
    write_run(tmp_path, marks=MARKS.assign(source=["", *["auto"] * 5], confidence=0.8))
    assert run_command("export", tmp_path, "-o", tmp_path / target).exit_code == 0
    sources = pems.process(tmp_path / target).seconds["mode_source"]
    assert list(sources) == ["marks"] * 400 + ["auto"] * 3200


def test_an_input_named_as_the_output_folder_is_refused(tmp_path):
    result = run_command("process", write_run(tmp_path), "-o", tmp_path / "gas.csv", "--no-report")
    assert result.exit_code == 2
    assert "a folder is needed" in result.output
