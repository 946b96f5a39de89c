"""One planted run, written as each program writes it, must give the planted factors."""

import datetime as dt
import json
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from support import factor_values, run_command

import pems

ZONE, ROWS = "Asia/Shanghai", 120
SECONDS = np.arange(ROWS)


def readings(seed=0):
    random = np.random.default_rng(seed)
    fuel = np.where(SECONDS < 40, 1.0, 5.0) + random.uniform(0, 0.2, ROWS)
    return pd.DataFrame(
        {"fuel_g_per_s": fuel, "co2_pct": 8.0, "co_pct": random.uniform(0.02, 0.06, ROWS)}
    )


def arrow_table(frame, time, name="time"):
    return pa.Table.from_pandas(frame, preserve_index=False).add_column(0, name, time)


def stamps(start):
    return start + pd.to_timedelta(SECONDS, "s")


def instants(start):
    return stamps(start).tz_localize(ZONE).tz_convert("UTC")


def spark(frame, start, path):
    path.mkdir()
    table = arrow_table(frame, pa.array(instants(start).tz_localize(None)))
    (path / "_SUCCESS").touch()
    for part in range(12):
        options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
        pq.write_table(table.slice(10 * part, 10), path / f"part-{part}.snappy.parquet", **options)


def partitioned(frame, start, path):
    table = arrow_table(frame.assign(half=SECONDS % 2), pa.array(instants(start)))
    pq.write_to_dataset(table, path, partition_cols=["half"])


def unused_types(frame, start, path):
    table = arrow_table(frame, pa.array(instants(start).tz_convert("America/Lima")), "local time")
    for name, cells in {
        "id": pa.array([uuid.UUID(int=2**127 + n).bytes for n in range(ROWS)], pa.binary(16)),
        "tags": pa.array([[1, 2]] * ROWS),
        "place": pa.array([{"x": 1.0}] * ROWS),
        "nothing": pa.nulls(ROWS),
        "ever": pa.array([dt.datetime.max] * ROWS),
    }.items():
        table = table.append_column(name, cells)
    pq.write_table(table, path)


def placeholder(day, save):
    def write(frame, start, path):
        time = pd.Timestamp(day) + (stamps(start) - stamps(start).normalize())
        save(frame.assign(time=time), path)

    return write


def filled_down(**options):
    def write(frame, start, path):
        first = (start - start.normalize()).total_seconds()
        with xlsxwriter.Workbook(path, options) as book:
            sheet = book.add_worksheet()
            clock, percent = (book.add_format({"num_format": f}) for f in ("hh:mm:ss", "0.000%"))
            sheet.write_row(2, 2, ["time", "fuel_g_per_s", "CO2 (%)", "CO (%)"])
            sheet.write_column(3, 2, (first + SECONDS) / 86_400, clock)
            sheet.write_column(3, 3, frame["fuel_g_per_s"])
            sheet.write_column(3, 4, frame["co2_pct"], book.add_format({"num_format": '0.0"%"'}))
            sheet.write_column(3, 5, frame["co_pct"] / 100, percent)

    return write


def typed(make, name="time"):
    return lambda frame, start, path: pq.write_table(arrow_table(frame, make(start), name), path)


def duckdb_intervals(frame, start, path):
    duckdb = pytest.importorskip("duckdb")
    duckdb.from_df(frame.assign(time=ELAPSED)).project("*, uuid() as id").write_parquet(str(path))


def polars_with_wide_integers(frame, start, path):
    polars = pytest.importorskip("polars")
    wide = polars.lit(1, polars.Int128)
    polars.from_pandas(frame.assign(time=stamps(start))).with_columns(id=wide).write_parquet(path)


ELAPSED = pd.to_timedelta(SECONDS, "s")
WRITERS = {
    "Spark": spark,
    "DuckDB": duckdb_intervals,
    "polars": polars_with_wide_integers,
    "partitioned": partitioned,
    "unused types": unused_types,
    "naive stamps": typed(lambda start: pa.array(stamps(start))),
    "time of day": typed(lambda start: pa.array(stamps(start).time), "time (ms)"),
    "durations": typed(lambda start: pa.array(ELAPSED), "time (ms)"),
    "range index": lambda frame, start, path: frame.rename_axis("time").to_parquet(path),
    "unnamed index": lambda frame, start, path: frame.set_axis(ELAPSED).to_parquet(path),
    "elapsed in CSV": lambda frame, start, path: frame.assign(time=ELAPSED).to_csv(path),
    "ISO durations": lambda frame, start, path: frame.assign(
        time=[t.isoformat() for t in ELAPSED]
    ).to_csv(path),
    "1900 in Parquet": placeholder("1900-01-01", pd.DataFrame.to_parquet),
    "1970 in CSV": placeholder("1970-01-01", pd.DataFrame.to_csv),
    "1899 day first": placeholder(
        "1899-12-30", lambda frame, path: frame.to_csv(path, date_format="%d/%m/%Y %H:%M:%S")
    ),
    "filled down": filled_down(),
    "filled down, 1904": filled_down(date_1904=True),
}


@pytest.mark.parametrize("way", WRITERS)
@settings(max_examples=4)
@given(seed=st.integers(0, 99), clock=st.sampled_from(["23:59:01", "08:30:00", "12:59:30"]))
def test_every_way_gives_the_planted_factors(tmp_path_factory, way, seed, clock):
    """A second recorder, with whole stamps and the modes, shows where the first lands in time."""
    folder, frame = tmp_path_factory.mktemp("run"), readings(seed)
    start = pd.Timestamp(f"2026-06-15 {clock}")
    WRITERS[way](frame, start, folder / "d")
    modes = np.where(SECONDS < 40, "idle", "working")
    pd.DataFrame({"time": stamps(start), "rpm": 1500, "mode": modes}).to_csv(folder / "e.csv")
    streams = '[[stream]]\nfile = "e.csv"\n[[stream]]\nfile = "d"\ndelay_s = 0\n'
    (folder / "run.toml").write_text(f'[site]\ntimezone = "{ZONE}"\n{streams}', encoding="utf-8")
    result = pems.process(folder, settings={"cleaning": {"frozen": False}})
    assert result.summary["quality"]["seconds_by_mode"] == {"idle": 40, "working": 80}
    work = frame[40:]
    co = work["fuel_g_per_s"] / 13.857 * work["co_pct"] / (8 + work["co_pct"]) * 28.01
    assert factor_values(result)["working", "CO", "g/h"] == pytest.approx(3600 * co.mean())


def test_a_date_column_of_instants_is_the_date_at_the_site(tmp_path):
    start = pd.Timestamp("2026-06-15 08:30")
    day = start.normalize().tz_localize(ZONE)
    readings().assign(date=day, time=stamps(start).time).to_parquet(tmp_path / "d.parquet")
    frame = pems.read(tmp_path / "d.parquet", settings={"site": {"timezone": ZONE}})
    assert frame["time"].iloc[0] == start.tz_localize(ZONE)


def test_hours_as_durations_in_a_fleet(tmp_path):
    fleet = pd.DataFrame({"power_kw": [100], "count": 2, "hours": pd.Timedelta(hours=900)})
    fleet.to_parquet(tmp_path / "fleet.parquet")
    assert set(pems.inventory(tmp_path / "fleet.parquet", "paper").rows["activity"]) == {1800}


@pytest.mark.parametrize("marker", ["_delta_log", "_temporary"])
def test_a_folder_that_may_hold_other_rows_is_refused(tmp_path, marker):
    spark(readings(), pd.Timestamp("2026-06-15"), tmp_path / "d.parquet")
    (tmp_path / "d.parquet" / marker).mkdir()
    with pytest.raises(pems.InputError, match="plain Parquet"):
        pems.process(tmp_path / "d.parquet")


@pytest.mark.parametrize("other", ["a remark", pd.Timestamp("2026-06-15"), [1, 2]], ids=str)
def test_parts_may_differ_in_their_zone_and_in_an_unused_type(tmp_path, other):
    time = pd.date_range("2026-06-15", periods=ROWS, freq="s", tz=ZONE)
    whole = pd.DataFrame({"time": time, "fuel_g_per_s": np.where(SECONDS < 60, 1.0, 3.0)})
    (folder := tmp_path / "d.parquet").mkdir()
    whole[:60].assign(note=np.nan).to_parquet(folder / "part-0.parquet")
    later = whole[60:].assign(time=time[60:].tz_convert("UTC"), note=[other] * 60)
    later.to_parquet(folder / "part-1.parquet")
    read = pems.read(folder)
    assert read["time"].tolist() == time.tolist()
    assert read["fuel_g_per_s"].tolist() == whole["fuel_g_per_s"].tolist()


def autumn(folder, first_utc, hours, marks):
    time = pd.date_range(f"2026-10-25 {first_utc}", periods=int(3600 * hours), freq="s", tz="UTC")
    pd.DataFrame({"time": time, "fuel_g_per_s": 2.0}).to_parquet(folder / "D.parquet")
    (folder / "Marks.CSV").write_text("time,mode\n" + "\n".join(marks), encoding="utf-8")
    text = '[site]\ntimezone = "Europe/Berlin"\n[[stream]]\nfile = "d.parquet"\n'
    (folder / "run.toml").write_text(text, encoding="utf-8")
    return pems.process(folder).summary["quality"]["seconds_by_mode"]


@pytest.mark.parametrize("day", ["2026-10-25 ", ""])
@pytest.mark.parametrize("first_utc", ["00:10", "01:10"])
def test_marks_in_the_repeated_hour_land_in_the_recorded_pass(tmp_path, day, first_utc):
    found = autumn(tmp_path, first_utc, 0.5, [f"{day}02:10:00,idle", f"{day}02:20:00,working"])
    assert found == {"idle": 600, "working": 1200}


def test_the_order_of_marks_tells_the_pass_or_else_the_user_must(tmp_path):
    marks = ["2026-10-25 02:00:00,idle", "2026-10-25 02:20:00,working", "2026-10-25 02:10:00,idle"]
    assert autumn(tmp_path, "00:00", 2, marks) == {"idle": 4200, "working": 3000}
    with pytest.raises(pems.InputError, match=r"row 2: .* comes twice"):
        autumn(tmp_path, "00:00", 2, marks[:2])


@pytest.fixture
def stored(tmp_path):
    frame = readings().assign(time=SECONDS, no_ppm=500.0)
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert run_command("export", tmp_path / "a.csv", "-o", tmp_path / "a.parquet").exit_code == 0
    return pq.read_table(tmp_path / "a.parquet")


def test_a_column_added_to_a_run_is_used_or_named(tmp_path, stored):
    for name in ("nox_ppm", "NO2 (ppm)"):
        stored = stored.append_column(name, pa.array([650.0] * ROWS))
    pq.write_table(stored, tmp_path / "b.parquet")
    result = pems.process(tmp_path / "b.parquet")
    values = factor_values(result)
    assert values["all", "NOx", "g/h"] / values["all", "NO", "g/h"] == pytest.approx(
        1.3 * 46.01 / 30.01
    )
    assert [n["columns"] for n in result.summary["notes"] if n["code"] == "columns_not_used"] == [
        ["NO2 (ppm)"]
    ]


def test_a_partitioned_run_is_one_run(tmp_path, stored):
    table = stored.append_column("quarter", pa.array(SECONDS % 4))
    pq.write_to_dataset(table, tmp_path / "runs" / "cut", partition_cols=["stream", "quarter"])
    for name in ("a", "b"):  # the same settings, but runs of their own
        (tmp_path / "runs" / f"machine={name}").mkdir()
        pq.write_table(stored, tmp_path / "runs" / f"machine={name}" / "run.parquet")
    runs = pems.batch(tmp_path / "runs", tmp_path / "out", jobs=1, report=False).runs
    found = dict(zip(runs["run"], runs["seconds_valid"], strict=True))
    assert found == dict.fromkeys(("cut", "machine=a/run", "machine=b/run"), ROWS)
    summary = json.loads((tmp_path / "out" / "runs" / "cut" / "summary.json").read_bytes())
    assert list(summary["provenance"]["inputs"]) == ["cut"]


def test_a_point_in_a_sheet_of_typed_decimal_commas_may_mark_thousands(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "fleet.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["count", "hours", "load_factor", "power_kw"])
        sheet.write_row(1, 0, [2, "1.200", "0,55", 100])
    with pytest.raises(pems.InputError, match="decimals or thousands"):
        pems.inventory(tmp_path / "fleet.xlsx", factors="paper")
