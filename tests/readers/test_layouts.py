"""Other recorders' layouts. Each file holds the same planted series."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pems.model.errors import InputError
from pems.model.flags import Flag
from pems.model.notes import Notes
from pems.readers.recording.streams import read_streams
from pems.tables.encoding import as_utf8, read_text
from pems.vocabulary.headers import understand

START = datetime(2026, 6, 15, 9, 58, 30, tzinfo=UTC)
ROWS = [(START + timedelta(seconds=n), 900 + 7 * n, 3 + n / 50) for n in range(200)]
SEGMENT = (
    "Channels\t2\t\t\nSamples\t100\t100\t\nDate\t2026/06/15\t2026/06/15\t\n"
    "Time\t{0}\t{0}\t\nY_Unit_Label\trpm\t%\t\nX_Dimension\tTime\tTime\t\n"
    "X0\t0.0E+0\t0.0E+0\t\nDelta_X\t1.000000\t1.000000\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tEngine speed\tCO2\tComment\n"
)
LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    "Time_Pref\tRelative\nDate\t2026/06/15\nTime\t09:58:29.1\n***End_of_Header***\t\n\t\n"
) + SEGMENT.format("09:58:30.0000")


def lines(header, form, rows=ROWS):
    body = (form.format(t=t, rpm=rpm, co2=co2, n=n) for n, (t, rpm, co2) in enumerate(rows))
    return "\n".join([header, *body]) + "\n"


LAYOUTS = {
    "bus.message.signal": lines("timestamps,CAN1.EEC1.EngSpeed,CO2 (%)", "{t},{rpm},{co2}"),
    "one reading to a row": lines(
        "Time;PID;Value;Units", "{t};Engine RPM;{rpm};rpm\n{t};Gear;N;\n{t};CO2;{co2};%"
    ),
    "the same with other headers": lines("Time,What,X", "{t},Engine RPM,{rpm}\n{t},CO2 [%],{co2}"),
    "the same, untidy": lines(
        "Time;PID;Value;Units\n2026-06-15 09:58:30Z;Engine RPM;;rpm",
        "{t};Engine RPM;{rpm};rpm\n{t};CO2;{co2};%",
    )
    .replace("Engine RPM", "ENGINE\u00a0rpm", 100)
    .replace("ENGINE\u00a0rpm", "Engine rpm", 40),
    "the same, melted by pandas": lines("time,variable,value", "{t},rpm,{rpm}")
    + lines("", "{t},co2_pct,{co2}"),
    "the same, from InfluxDB": lines("result,table,_time,_value,_field", "_result,0,{t},{rpm},rpm")
    + lines("", "_result,1,{t},{co2},co2_pct"),
    "the same, with raw values": lines(
        "Time,Signal,Raw value,Scaled value", "{t},rpm,{n},{rpm}\n{t},co2_pct,{n},{co2}"
    ),
    "the same, with extremes": lines(
        "Time,Signal,min,mean,max", "{t},rpm,800,{rpm},2400\n{t},co2_pct,1,{co2},9"
    ),
    "the same with no header": lines("", "{t},Engine speed,{rpm},1/min\n{t},CO2,{co2},%"),
    "six columns": lines(
        "Year,Month,Day,Hour,Minute,Second,rpm,co2_pct", "{t:%Y,%m,%d,%H,%M,%S},{rpm},{co2}"
    ),
    "MM and mm": lines("YY,MM,DD,hh,mm,ss,rpm,co2_pct", "{t:%y,%m,%d,%H,%M,%S},{rpm},{co2}"),
    "day of year": lines("Year,Day,HHMM,Seconds,rpm,co2_pct", "{t:%Y,%j,%H%M,%S},{rpm},{co2}"),
    "date and three columns": lines(
        "Date,Hour,Min,Sec,rpm,co2_pct", "{t:%Y-%m-%d,%H,%M,%S},{rpm},{co2}"
    ),
    "three columns and time": lines(
        "年,月,日,时间,rpm,co2_pct", "{t:%Y,%m,%d,%H:%M:%S},{rpm},{co2}"
    ),
    "HHMMSS": lines("Date,Time,rpm,co2_pct", "{t:%Y%m%d,%H%M%S},{rpm},{co2}").replace(
        ",095", ",95"
    ),
    "as a GPS gives it": lines(
        "Date (ddmmyy),UTC (hhmmss.ss),rpm,co2_pct", "{t:%d%m%y,%H%M%S}.00,{rpm},{co2}"
    ),
    "TOA5": lines(
        '"TOA5","Site","CR1000","1","CR1000.Std.32","CPU:a.CR1","1","Sec"\n'
        '"TIMESTAMP","RECORD","EngineSpeed_Avg","CO2_Avg","CO2_Max"\n"TS","RN","rpm","%","%"\n'
        '"","","Avg","Avg","Max"',
        '"{t:%Y-%m-%d %H:%M:%S}",{n},{rpm},{co2},"NAN"',
    ),
    "LVM": lines(LVM[:-1], "{n}.000000\t{rpm}\t{co2}"),
    "LVM with decimal commas": lines(LVM[:-1], "{n}.000000\t{rpm}\t{co2}").replace(".", ","),
    "LVM with no X": lines(LVM[:-1], "\t{rpm}\t{co2}"),
    "LVM in segments": lines(LVM[:-1], "{n}\t{rpm}\t{co2}", ROWS[:100])
    + lines("\n" + SEGMENT.format("10:00:10")[:-1], "{n}\t{rpm}\t{co2}", ROWS[100:]),
    "single letters": lines("Y,M,D,h,m,s,rpm,co2_pct", "{t:%Y,%b,%d,%H,%M,%S},{rpm},{co2}"),
    "seconds apart": lines("Time,Sec,ms,rpm,co2_pct", "{t:%Y-%m-%d %H:%M,%S},0,{rpm},{co2}"),
    "a timer beside the clock": "Time,CO2 [%],Test time [s],PTO time [s],rpm\n"
    + "".join(f"{t},{co2},{n % 70},{min(n, 30)},{rpm}\n" for n, (t, rpm, co2) in enumerate(ROWS)),
    "unit first": lines("time,[1/min] Engine speed,%CO2", "{t},{rpm},{co2}"),
    "units above": lines(",1/min,%\ntime,Speed,CO2", "{t},{rpm},{co2}"),
    "a time for each group": "Time,CO2 [%],Time.1,rpm\n"
    + "".join(f"{a[0]},{a[2]},{b[0]},{b[1]}\n" for a, b in zip(ROWS, ROWS[::2], strict=False))
    + "".join(f"{a[0]},{a[2]},,\n" for a in ROWS[100:]),
    "named groups": "t_gas,CO2 [%],ECU time,rpm\n"
    + "".join(f"{a[0]},{a[2]},{b[0]},{b[1]}\n" for a, b in zip(ROWS, ROWS[20:], strict=False)),
    "named groups, newest first": "t_gas,CO2 [%],ECU time,rpm\n"
    + "".join(
        f"{a[0]},{a[2]},{b[0]},{b[1]}\n" for a, b in zip(ROWS[-21::-1], ROWS[::-1], strict=False)
    ),
    "one clock in two forms": lines("Time,CO2 [%],Elapsed [s],rpm", "{t},{co2},{n},{rpm}"),
    "sorted into bands": lines(
        "time,rpm,co2_pct", "{t},{rpm},{co2}", ROWS[::3] + ROWS[1::3] + ROWS[2::3]
    ),
    "HHMMSS, newest first": lines(
        "Date,Time,rpm,co2_pct", "{t:%Y%m%d,%H%M%S},{rpm},{co2}", ROWS[::-1]
    ),
    "newest first": lines("time,rpm,co2_pct", "{t},{rpm},{co2}", ROWS[::-1]),
}


def warnings_of(run):
    return [note.code for note in run.notes if note.level == "warning"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, layout):
    run = read(LAYOUTS[layout])
    (stream,) = run.streams
    seconds = stream.time_s - START.timestamp()
    for name, planted in (("rpm", 900 + 7 * seconds), ("co2_pct", 3 + seconds / 50)):
        known = np.isfinite(stream.channels[name])
        assert known.sum() >= 100
        assert stream.channels[name][known] == pytest.approx(planted[known])
    assert not warnings_of(run)


def test_a_choice_among_columns_of_values_is_a_warning(read):
    text = lines("Time,Signal,A,B", "{t},rpm,{n},{rpm}\n{t},co2_pct,1,{co2}")
    assert "column_guessed" in warnings_of(read(text))
    run = read(text, {"columns": {"A": "ignore"}})
    assert np.nanmin(run.streams[0].channels["rpm"]) == 900
    assert not warnings_of(run)


def test_elapsed_seconds_are_not_taken_for_hhmmss(read):
    times = [*range(60), *range(100, 160), *range(165, 300)]
    text = "time,rpm\n" + "".join(f"{n},900\n" for n in times)
    assert read(text).streams[0].time_s.tolist() == times


def test_a_streams_own_zone_and_offset(read):
    text = lines("time,rpm", "{t:%Y-%m-%d %H:%M:%S},{rpm}")
    run = read(
        text,
        {"timezone": "Asia/Shanghai", "clock_offset_s": 75},
        site={"timezone": "Europe/Berlin"},
    )
    assert run.streams[0].time_s[0] == START.timestamp() - 8 * 3600 - 75


@pytest.mark.parametrize(
    ("header", "usual", "other", "flag"),
    [
        ("Gas Path", "SAMPLE", "CALIBRATION", Flag.CALIBRATING),
        ("Valve", "Measure", "Span gas 2", Flag.CALIBRATING),
        ("Mode", "MEAS", "ZERO", Flag.ZEROING),
        ("Remark", "", "span check", Flag.CALIBRATING),
        ("Valve", "SMP", "CAL", Flag.CALIBRATING),
        ("Gasweg", "Probe", "Nullgas", Flag.ZEROING),
        ("气路", "样气", "标气", Flag.CALIBRATING),
        ("Inlet", "Stack 2", "SPAN", Flag.CALIBRATING),
        ("Region", "CAL", "CAL", 0),
        ("Load", "half", "zero", 0),
        ("Cal flag", "0", "1", Flag.CALIBRATING),
        ("Status", "OK", "Ambient", Flag.AMBIENT_AIR),
        ("Calibration status", "1", "1", 0),
    ],
)
def test_a_column_that_says_calibration(read, header, usual, other, flag):
    rows = (f"{n},{5 + n % 3},{other if 50 <= n < 70 else usual}\n" for n in range(200))
    status = read(f"time,co2_pct,{header}\n" + "".join(rows)).streams[0].status
    status = np.zeros(200) if status is None else status
    assert status.tolist() == [flag if 50 <= n < 70 else 0 for n in range(200)]


@pytest.mark.parametrize(
    ("header", "channel", "scale"),
    [
        ("CAN1.LFE1.EngineFuelRate", "fuel_l_per_h", 1),
        ("J1939::EGF1::EngInletAirMassFlowRate", "air_g_per_s", 1 / 3.6),
        ("CAN2.AT1IG1.Aftertreatment1IntakeNOx1", "nox_in_ppm", 1),
        ("EEC1_ActualEngPercentTorque", "torque_pct", 1),
        ("Fuel Rate (SPN 183) [gal/h]", "fuel_l_per_h", 3.785412),
        ("CAN1.OBD2.S01PID0C_EngineRPM", "rpm", 1),
        ("排气流量/(kg·h⁻¹)", "exhaust_flow_g_per_s", 1 / 3.6),
        ("ppm NH3", "nh3_ppm", 1),
        ("(kg/h) Exhaust flow", "exhaust_flow_g_per_s", 1 / 3.6),
        ("BC (Âµg/mÂ³)", "bc_mg_per_m3", 1e-3),
        ("BC (\ufffdg/m\ufffd)", "bc_mg_per_m3", 1e-3),
        ("PM [?g/s]", "pm_g_per_s", 1e-6),
        ("PN (#/cm³)", "pn_per_cm3", 1),
        ("COâ‚‚ (%)", "co2_pct", 1),
        *(
            (f"IAT ({sign}F)", "intake_temp_c", 5 / 9)
            for sign in ("Â°", "?", "ï¿½", "¡ã", "掳", "ø", "В°", "Ã‚Â°")
        ),
        ("Расход топлива, л/ч", "fuel_l_per_h", 1),
    ],
)
def test_header(header, channel, scale):
    meaning = understand(header)
    assert (meaning.channel, meaning.scale) == (channel, pytest.approx(scale))


WORDS = {
    "gb18030": ["时间,转速,进气温度(℃)", "工况", "挖掘机", "怠速", "张伟", "温度(℃)", "T(℃)"],
    "cp932": ["時刻,エンジン回転数,排気温度(℃)", "油圧ショベル", "現場", "T(℃)"],
    "euc_jp": ["時刻,エンジン回転数,排気温度(℃)"],
    "cp949": ["시간,엔진 회전수,배기 온도(℃)", "굴착기", "서울 현장", "두산 휠로더", "T(℃)"],
    "cp1251": ["Время;Обороты, об/мин;Температура, °С", "Экскаватор", "карьер №2", "ВРЕМЯ;ОБОРОТЫ"],
    "cp866": ["Время;Обороты двигателя"],
    "cp1252": ["T (°C)", "Größe,Öl", "l’été à Orléans", "µg/m³", "“Süd”", "São João", "Ø 5 – ok"],
}


@pytest.mark.parametrize(
    ("page", "text"), [(p, text) for p, texts in WORDS.items() for text in texts]
)
def test_code_page(tmp_path, page, text):
    (tmp_path / "run.toml").write_bytes(f'id = "{text}"\n'.encode(page))
    assert read_text(tmp_path / "run.toml") == f'id = "{text}"\n'


@given(st.binary(max_size=200))
@settings(max_examples=100, deadline=None, derandomize=True)
def test_any_bytes_become_text_and_any_text_a_meaning_or_none(data):
    meaning = understand(as_utf8(data)[0].decode())
    assert meaning is None or meaning.channel


# Dry air weighs 1.2925 kg/m³ at 0 °C and 1.2043 at 20 °C; a cubic foot is 28.3168 L.
@pytest.mark.parametrize(
    ("header", "channel", "expected", "reference_c", "warnings"),
    [
        ("Air flow [Nm³/h]", "air_g_per_s", 100 * 1.2925 / 3.6, None, []),
        ("Air flow [scfm]", "air_g_per_s", 100 * 28.3168 / 60 * 1.2043, None, []),
        ("Exhaust flow [Nm3/h]", "exhaust_flow_l_per_s", 100 / 3.6, 0, []),
        (
            "Exhaust flow [acfm]",
            "exhaust_flow_l_per_s",
            47.195 * 293.15 / 573.15 * 90 / 101.325,
            20,
            [],
        ),
        ("Exhaust flow [cfm]", "exhaust_flow_l_per_s", 47.195, None, ["flow_conditions_guessed"]),
    ],
)
def test_volumes_keep_their_conditions(read, header, channel, expected, reference_c, warnings):
    text = lines(f"time,co2_pct,EGT [°C],{header}", "{n},{co2},300,100")
    run = read(text, site={"barometric_kpa": 90})
    (stream,) = run.streams
    assert stream.channels[channel] == pytest.approx(expected, rel=1e-3)
    assert (stream.settings.flow_reference_c, warnings_of(run)) == (reference_c, warnings)


ENGINE = {"displacement_l": 4}


def test_an_impossible_column_stops_only_a_run_that_needs_it(read):
    text = lines("time,rpm,co2_pct,IAT [°C],MAP [kPa],{}", "{n},{rpm},{co2},40,1.{n},{co2}")
    with pytest.raises(InputError, match="fits bar"):
        read(text.format("Oil"), machine=ENGINE)
    run = read(text.format("MAF [g/s]"), machine=ENGINE)
    assert "map_kpa" not in run.streams[0].channels
    assert [(n.code, n.grade) for n in run.notes.with_code("unit_in_doubt")] == [
        ("unit_in_doubt", "good")
    ]


def test_short_empty_and_foreign_files_do_not_stop_a_run(read):
    header = "time,rpm,co2_pct,MAF [g/s]"
    files = {
        "a.csv": lines(header, "{t},{rpm},{co2},50", ROWS[10:]),
        "short.csv": lines(header, "{t},{rpm},0.0{n}5,50", ROWS[:10]),
        "empty.csv": header + "\n",
        "gps.csv": lines("time,lat,lon", "{t},48.1,11.5"),
    }
    run = read(files)
    assert [stream.name for stream in run.streams] == ["a", "short"]
    assert warnings_of(run).count("file_not_used") == 2


@pytest.mark.parametrize(
    ("header", "cells", "warns"),
    [
        ("MAP [kPa],Temperature [°C]", "150,12", True),
        ("MAP [kPa],Temperature [°C],MAF [g/s]", "150,12,50", False),
        ("Boost,IAT [°C]", "{co2},40", True),
        ("MAF [g/s],NOx [ppm],NOx [ppm]", "50,600,40", True),
        ("MAF [g/s],NOx [ppm],NOx [ppm]", "50,600,601", False),
    ],
)
def test_a_guess_is_a_warning_if_it_moves_a_result(read, header, cells, warns):
    run = read(lines(f"time,rpm,co2_pct,{header}", "{n},{rpm},{co2}," + cells), machine=ENGINE)
    assert ("column_guessed" in warnings_of(run)) == warns


def test_boost_needs_a_barometer_and_a_standard_one_counts(read, tmp_path):
    text = lines("time,rpm,co2_pct,IAT [°C],Boost [kPa]", "{n},{rpm},{co2},40,50")
    assert read(text).notes.with_code("barometric_pressure")
    run, notes = read(text, machine=ENGINE, site={"barometric_kpa": 101.325}), Notes()
    read_streams(tmp_path, run.settings, notes, run.given)
    assert not notes.with_code("barometric_pressure")


def test_wet_and_dry_gases_of_one_file_keep_their_bases(read):
    run = read(lines("time,CO2 dry [%],NOx wet [ppm]", "{n},{co2},{rpm}"))
    found = {name: s.settings.gas_basis for s in run.streams for name in s.channels}
    assert found == {"co2_pct": "dry", "nox_ppm": "wet"}


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"{t.timestamp():.5E}",
        lambda t: f"{t.timestamp():.7E}",
        lambda t: f"{t.timestamp():.8E}",
        lambda t: f"{np.float32(t.timestamp()):.0f}",
        lambda t: f"{t.timestamp() / 86400 + 25569:.3f}",
        lambda t: f"{t.timestamp() / 86400 + 25569:.4f}",
        lambda t: f"{t:%Y-%m-%d}",
        lambda t: f"{t:%H:%M:%S}" if t.hour == 9 else f"{t:%H:%M}",
    ],
)
def test_time_that_lost_its_resolution_is_refused(read, stamp):
    text = "time,rpm\n" + "".join(f"{stamp(t)},{rpm}\n" for t, rpm, _ in ROWS)
    with pytest.raises(InputError, match="lost its resolution"):
        read(text)
    assert (
        len(read(text, {"sample_rate_hz": 1, "columns": {"time": "ignore"}}).streams[0].time_s)
        == 200
    )


@pytest.mark.parametrize(
    "second",
    [
        lines("time,rpm,CO2 [ppm],O2 [%]", "{t},{rpm},{co2},15", ROWS[100:]),
        lines("time,rpm,O2 [%]", "{t},{rpm},15", ROWS[100:]),
        lines("time,rpm,CO [%],CO2 [%],O2 [%]", "{t},{rpm},0.1,{co2},15", ROWS[100:]),
        lines("time,rpm,O2 [%],CO [%]", "{t},{rpm},15,0.1", ROWS[100:105]),
        lines("", "{t},{rpm},15", ROWS[100:]),
    ],
    ids=["unit", "dropped", "added", "short part", "no header"],
)
def test_parts_with_other_columns_are_refused(read, second):
    first = lines("time,rpm,CO2 [%],O2 [%]", "{t},{rpm},{co2},15", ROWS[:100])
    with pytest.raises(InputError, match=r"row 10[23]"):
        read(first + second)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("time,rpm,HC (ppmC6)", "time,rpm,HC (ppmC1)"),
        ("time,rpm,HC\n,1/min,ppmC6", "time,rpm,HC\n,1/min,ppmC1"),
        ("time,rpm,CO2 dry (%)", "time,rpm,CO2 wet (%)"),
        ("time,rpm,Exhaust flow (Nm3/h)", "time,rpm,Exhaust flow (Am3/h)"),
    ],
)
def test_parts_with_another_basis_are_refused(read, first, second):
    form = "{t},{rpm},{co2}"
    start = lines(first, form, ROWS[:100])
    assert len(read(start + lines(first, form, ROWS[100:])).streams[0].time_s) == 200
    with pytest.raises(InputError, match="a new header starts here"):
        read(start + lines(second, form, ROWS[100:]))


def test_rows_that_only_leave_out_their_empty_cells_are_read(read):
    first = lines("time,rpm,CO2 [%],O2 [%]", "{t},{rpm},{co2},15", ROWS[:100])
    run = read(first + lines("", "{t},{rpm},{co2}", ROWS[100:]))
    assert run.streams[0].channels["co2_pct"] == pytest.approx([row[2] for row in ROWS])


def test_a_clock_that_was_set_back_is_counted_on(read):
    rows = ROWS[:100] + [(t - timedelta(seconds=30), *rest) for t, *rest in ROWS[100:]]
    run = read(lines("time,rpm,co2_pct", "{t},{rpm},{co2}", rows))
    assert run.streams[0].time_s.tolist() == [row[0].timestamp() for row in ROWS]
    assert warnings_of(run) == ["clock_set_back"]
