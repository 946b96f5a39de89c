"""Files with more than one source for a channel, or with a column that is nearly understood."""

import numpy as np
import pandas as pd
import pytest
from planted import ENGINE, GAS, LAG_S, TRUTH, later
from support import factor_values

import pems
from pems.model.errors import InputError

ROWS = 1800
GASES = later(GAS, -LAG_S)[:ROWS]
WET = 1 / (1 + 0.9285 * GASES["co2_pct"] / 100)
ENGINE_OUT_PPM, PASSED = GASES["no_ppm"] * WET, 0.05
LOG = pd.DataFrame(
    {
        "Time": GASES["time"],
        "Engine speed (rpm)": ENGINE["rpm"][:ROWS],
        "O2 (%)": GASES["o2_pct"] * WET,
        "Exhaust flow (kg/h)": 3.6 * TRUTH["exhaust"][:ROWS],
    }
)
TAILPIPE = LOG.assign(**{"NOx (ppm)": PASSED * ENGINE_OUT_PPM})
LATE = np.arange(ROWS) >= 900
BAD = LATE & (np.arange(ROWS) < 960)


def process(folder, table, name="log.csv"):
    if table is not None:
        table.to_csv(folder / name, index=False)
    (folder / "run.toml").write_text(f'[[stream]]\nfile = "{name}"\n')
    return pems.process(folder)


def nox_over_truth(result, rows=slice(None)):
    true_g_per_h = 3600 * PASSED * 46.01 / 30.01 * TRUTH["NO"][:ROWS][rows].mean()
    return factor_values(result)["all", "NOx", "g/h"] / true_g_per_h


def warnings(result, code):
    return [n for n in result.summary["notes"] if n["code"] == code]


def one_to_a_row(table):
    rows = table.melt("Time", var_name="Signal", value_name="Value")
    return rows.sort_values("Time", kind="stable")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("NOx vor SCR [ppm]", "NOx nach SCR [ppm]"),
        ("SCR入口NOx(ppm)", "SCR出口NOx(ppm)"),
        ("NOx ppm (inlet)", "NOx ppm (outlet)"),
        ("SCR Inlet NOx Sensor (ppm)", "SCR Outlet NOx Sensor (ppm)"),
        ("NOx_engine_out_conc_ppm", "NOx_TP_ppm"),
    ],
)
def test_the_side_of_the_catalyst_is_read_in_any_order_of_words(tmp_path, before, after):
    log = LOG.assign(**{before: ENGINE_OUT_PPM, after: PASSED * ENGINE_OUT_PPM})
    result = process(tmp_path, log)
    assert nox_over_truth(result) == pytest.approx(1, abs=0.01)
    assert "catalyst" in result.summary["studies"]


@pytest.mark.parametrize(
    "other", ["NOx (ppm).1", "NOx after SCR [ppm]", "NOx TP (ppm)", "NOx sensor B (ppm)"]
)
def test_a_second_nox_that_is_far_lower_is_named(tmp_path, other):
    log = LOG.assign(**{"NOx (ppm)": ENGINE_OUT_PPM, other: PASSED * ENGINE_OUT_PPM})
    result = process(tmp_path, log)
    assert warnings(result, "column_guessed")
    assert any(other in text for text in result.warnings)


def test_columns_about_nox_that_are_no_second_reading_raise_no_alarm(tmp_path):
    nox = TAILPIPE["NOx (ppm)"]
    others = {"NOx corrected (ppm)": 0.9 * nox, "NOx std dev (ppm)": 0.1 * nox}
    others |= {"NOx limit (ppm)": 2.0, "NOx heater (V)": 0.1 * nox, "No. of satellites": nox}
    others |= {"HC oven (°C)": nox, "CO2 span (%)": 12.0, "Air flow (mol/s)": nox}
    result = process(tmp_path, TAILPIPE.assign(**others))
    assert not warnings(result, "column_guessed") + warnings(result, "column_not_understood")


@pytest.mark.parametrize(
    ("header", "instead"),
    [
        ("NOx (ppm)", "NOx corrected (ppm)"),
        ("NOx (ppm)", "NOx (mg/m3)"),
        ("NOx (ppm)", "NOx (ppm) avg"),
        ("Exhaust flow (kg/h)", "Exhaust flow (mol/s)"),
        ("Exhaust flow (kg/h)", "Exhaust flow"),
    ],
)
def test_a_column_that_would_give_a_missing_result_is_named(tmp_path, header, instead):
    log = TAILPIPE.assign(**{"CO2 (%)": GASES["co2_pct"] * WET}).rename(columns={header: instead})
    (note,) = warnings(process(tmp_path, log), "column_not_understood")
    assert note["column"] == instead


def test_two_sensors_under_one_name_are_not_averaged(tmp_path):
    rows = one_to_a_row(TAILPIPE).assign(Device="SCR out")
    before = rows[rows["Signal"] == "NOx (ppm)"]
    before = before.assign(Device="SCR in", Value=before["Value"] / PASSED)
    both = pd.concat([before, rows]).sort_values("Time", kind="stable")
    assert nox_over_truth(process(tmp_path, both)) == pytest.approx(1, abs=0.01)

    numbered = both.assign(Device=both["Device"].map({"SCR in": 81, "SCR out": 82}))
    result = process(tmp_path, numbered)
    assert warnings(result, "column_guessed")
    assert min(abs(nox_over_truth(result) * times - 1) for times in (1, PASSED)) < 0.01


@pytest.mark.parametrize("shape", [one_to_a_row, pd.DataFrame])
def test_a_channel_that_goes_on_in_another_unit_is_one_channel(tmp_path, shape):
    flow = TAILPIPE["Exhaust flow (kg/h)"]
    parts = {"Exhaust flow (kg/h)": flow[~LATE], "Exhaust flow (g/s)": flow[LATE] / 3.6}
    result = process(tmp_path, shape(TAILPIPE.assign(**parts)).dropna(thresh=3))
    assert result.summary["quality"]["seconds_valid"] == ROWS
    assert nox_over_truth(result) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("NOx valid", 1, 0), ("NOx_Ready", True, False), ("Quality", "Good", "Bad")],
)
def test_readings_that_the_recorder_calls_bad_are_left_out(tmp_path, header, good, bad):
    log = TAILPIPE.assign(**{"NOx (ppm)": TAILPIPE["NOx (ppm)"] + 100 * BAD})
    if header == "Quality":
        log = one_to_a_row(log)
        marked = (log["Signal"] == "NOx (ppm)") & log["Time"].isin(LOG["Time"][BAD])
    else:
        marked = BAD
    result = process(tmp_path, log.assign(**{header: np.where(marked, bad, good)}))
    assert nox_over_truth(result, ~BAD) == pytest.approx(1, abs=0.01)
    assert warnings(result, "cells_not_used")


def test_a_verdict_on_something_else_costs_no_reading(tmp_path):
    result = process(tmp_path, TAILPIPE.assign(**{"Valid": 1 - BAD, "GPS valid": 0}))
    assert not warnings(result, "cells_not_used")


@pytest.mark.parametrize(
    ("second", "named"),
    [
        (TAILPIPE[1100:], True),
        (GASES[["time", "co2_pct"]][:1100], True),
        (TAILPIPE[:5], False),
        (LOG[:1100], False),
    ],
    ids=["the rest", "other channels", "a summary", "some columns again"],
)
def test_another_sheet_with_a_recording_is_named(tmp_path, second, named):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        TAILPIPE[:1100].to_excel(book, sheet_name="one", index=False)
        second.to_excel(book, sheet_name="two", index=False)
    assert bool(warnings(process(tmp_path, None, "log.xlsx"), "sheet_not_read")) == named


def test_an_empty_column_of_actual_volume_does_not_stop_the_run(tmp_path):
    result = process(tmp_path, TAILPIPE.assign(**{"Exhaust flow (acfm)": np.nan}))
    assert nox_over_truth(result) == pytest.approx(1, abs=0.01)


def test_parquet_with_names_above_units_and_periods_as_times(tmp_path):
    log = TAILPIPE.assign(Time=TAILPIPE["Time"].dt.to_period("s")).set_index("Time")
    log.columns = pd.MultiIndex.from_tuples(tuple(name[:-1].split(" (")) for name in log)
    log.to_parquet(tmp_path / "log.parquet")
    (tmp_path / "run.toml").write_text(
        '[site]\ntimezone = "Asia/Shanghai"\n[[stream]]\nfile = "log.parquet"\n'
    )
    result = pems.process(tmp_path)
    assert nox_over_truth(result) == pytest.approx(1, abs=0.01)
    assert result.seconds["time"].iloc[0] == pd.Timestamp("2026-06-15 08:30:00+08:00")


def test_packed_marks_are_found(tmp_path):
    marks = pd.DataFrame({"time": LOG["Time"][[0, 600]], "mode": ["moving", "working"]})
    marks.to_csv(tmp_path / "marks.csv.gz", index=False)
    modes = process(tmp_path, TAILPIPE).summary["quality"]["seconds_by_mode"]
    assert modes == {"moving": 600, "working": 1200}


def test_times_that_were_never_calculated_are_named(tmp_path):
    def with_formulas_from(first):
        times = [*range(first), *(f"=A{row}+1" for row in range(first + 1, ROWS + 1))]
        TAILPIPE.assign(Time=times).to_excel(tmp_path / "log.xlsx", index=False, engine="openpyxl")
        return process(tmp_path, None, "log.xlsx")

    assert any("formula" in text for text in with_formulas_from(1200).warnings)
    with pytest.raises(InputError, match="formulas"):
        with_formulas_from(1)
