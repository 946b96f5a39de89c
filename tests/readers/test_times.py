from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pems.model.errors import InputError
from pems.model.modes import Mode

SHANGHAI = {"timezone": "Asia/Shanghai"}
NIGHT = datetime(2026, 6, 15, 23, 59, 50, tzinfo=ZoneInfo("Asia/Shanghai"))
THIRD_OF_APRIL = NIGHT.replace(month=4, day=3, hour=9)


def recording(form, start=NIGHT, header="time,co2_pct", count=20, step_s=1):
    moments = [start + timedelta(seconds=n * step_s) for n in range(count)]
    stamps = [form(m) if callable(form) else m.strftime(form) for m in moments]
    return "".join([f"{header}\n", *(f"{stamp},{2 + n / 100}\n" for n, stamp in enumerate(stamps))])


def engine(form="%Y-%m-%d %H:%M:%S", start=NIGHT):
    return recording(form, start, "time,power_kw")


def serial(moment):
    return (moment.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)


def assert_starts(stream, start, count=20, step_s=1):
    expected = start.timestamp() + step_s * np.arange(count)
    np.testing.assert_allclose(stream.time_s, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y-%m-%d %H:%M:%S%z",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%d.%m.%y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S.000",
        '"%B %d, %Y %H:%M:%S"',
        "%a %b %d %H:%M:%S GMT+08:00 %Y",
        "%Y%m%d%H%M%S",
        "%Y-%m-%d %H：%M：%S",
        lambda m: f"{m.year}年{m.month}月{m.day}日 {m.hour}时{m.minute}分{m.second}秒",
        lambda m: f"{m.year}/{m.month}/{m.day} {'下午' if m.hour else '上午'}{m:%I:%M:%S}",
        lambda m: m.astimezone(ZoneInfo("Asia/Kolkata" if m.second % 2 else "UTC")).isoformat(),
        lambda m: f"{m.timestamp():.0f}",
        lambda m: f"{m.timestamp() * 1000:.0f}",
        serial,
        lambda m: f"{serial(m):.5f}",
    ],
)
def test_stamps_across_midnight(read, form):
    assert_starts(read(recording(form), site=SHANGHAI).streams[0], NIGHT)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", '"%d.%m.%Y %H:%M:%S,%f"', serial])
def test_fractions_of_a_second(read, form):
    (stream,) = read(recording(form, step_s=0.1), site=SHANGHAI).streams
    assert_starts(stream, NIGHT, step_s=0.1)


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y,%H:%M:%S",
        "2026-06-15,%I:%M:%S %p",
        lambda m: f"{int(serial(m))},{serial(m) % 1}",
        lambda m: f"{'2026/6/15' * (m == NIGHT)},{m:%H:%M:%S}",
    ],
)
def test_separate_date_and_time(read, form):
    assert_starts(read(recording(form, header="Date,Time,CO2"), site=SHANGHAI).streams[0], NIGHT)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "%H:%M:%S"),
        ("time", lambda m: (m - NIGHT).total_seconds()),
        ("time", lambda m: (m - NIGHT).total_seconds() + 86_390),
        ("time [s]", lambda m: ((m - NIGHT).seconds + 86_390) % 86_400),
        ("time [ms]", lambda m: (m - NIGHT).total_seconds() * 1000),
        ("Time (min)", lambda m: (m - NIGHT).total_seconds() / 60),
        ("time", lambda m: f"00:{(m - NIGHT).seconds:02}.0"),
    ],
)
def test_times_with_no_date_take_it_from_another_stream(read, header, form):
    files = {"gas.csv": recording(form, header=f"{header},co2_pct"), "engine.csv": engine()}
    assert_starts(read(files, site=SHANGHAI).streams[0], NIGHT)


def test_a_stopwatch_starts_with_the_other_stream(read):
    gas = recording(lambda m: str(m - NIGHT))
    run = read({"gas.csv": gas, "engine.csv": engine(start=THIRD_OF_APRIL)}, site=SHANGHAI)
    assert_starts(run.streams[0], THIRD_OF_APRIL)
    assert "gas.csv starts with the other streams" in run.notes.assumptions


def test_marks_with_no_date_are_refused_in_a_run_of_two_days(read):
    days = recording("%Y-%m-%d %H:%M:%S", THIRD_OF_APRIL, count=4000, step_s=30)
    with pytest.raises(InputError, match="more than one day"):
        read({"gas.csv": days, "marks.csv": "time,mode\n10:30,idle\n"})


def test_start_dates_elapsed_time(read):
    text = recording(lambda m: (m - NIGHT).total_seconds())
    (stream,) = read(text, {"start": NIGHT.replace(tzinfo=None)}, site=SHANGHAI).streams
    assert_starts(stream, NIGHT)


def test_twelve_hour_clock_that_lost_am_and_pm(read):
    start = NIGHT.replace(hour=12)
    assert_starts(read(recording("%Y-%m-%d %I:%M:%S", start), site=SHANGHAI).streams[0], start)


def test_stamps_that_lost_their_seconds(read):
    run = read(recording("%Y/%m/%d %H:%M", count=200), site=SHANGHAI)
    assert_starts(run.streams[0], NIGHT, 200)
    assert "lost their seconds" in run.notes.warnings[0]


@pytest.mark.parametrize("start", ["2026-10-24T23:50Z", "2026-03-29T00:10Z"])
def test_daylight_saving_change(read, start):
    start, berlin = datetime.fromisoformat(start), ZoneInfo("Europe/Berlin")
    text = recording(
        lambda m: f"{m.astimezone(berlin):%d.%m.%Y %H:%M:%S}", start, count=900, step_s=10
    )
    assert_starts(read(text, site={"timezone": "Europe/Berlin"}).streams[0], start, 900, 10)


def test_a_clock_that_runs_twice_is_not_averaged(read):
    rows = "".join(f"{n % 100},{2 + n / 100}\n" for n in range(200))
    with pytest.raises(InputError, match="row 102: the clock goes back"):
        read(f"time,co2_pct\n{rows}")


def test_milliseconds_are_not_taken_for_seconds(read):
    text = recording(lambda m: (m - NIGHT).seconds * 1000)
    with pytest.raises(InputError, match=r"time \[ms\]"):
        read(text)
    assert read(text, {"columns": {"time": "time [ms]"}}).streams[0].time_s[-1] == 19


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%y/%m/%d %H:%M:%S"])
@pytest.mark.parametrize("witness", ["stream", "marks", "midnight"])
def test_day_and_month_are_settled(read, form, witness):
    start = THIRD_OF_APRIL.replace(hour=23) if witness == "midnight" else THIRD_OF_APRIL
    others = {
        "stream": {"engine.csv": engine(start=start)},
        "marks": {"marks.csv": "time,mode\n2026-04-03 09:59:50,idle\n"},
        "midnight": {},
    }
    run = read({"gas.csv": recording(form, start)} | others[witness], site=SHANGHAI)
    assert_starts(run.streams[0], start)


def test_two_doubtful_files_agree_and_say_so(read):
    gas, other = recording("%m/%d/%Y %T", THIRD_OF_APRIL), engine("%d/%m/%Y %T", THIRD_OF_APRIL)
    run = read({"engine.csv": other, "gas.csv": gas}, site=SHANGHAI)
    assert_starts(run.streams[1], THIRD_OF_APRIL)
    assert "read day-first, as 2026-04-03" in run.notes.remarks[0]


def test_an_order_that_matters_is_asked_for(read):
    text = "time,co2_pct\n" + "".join(
        f"{d}/2026 10:00:0{s},2\n" for d in ("01/02", "03/05") for s in range(9)
    )
    with pytest.raises(InputError, match=r"row 2.*date_order"):
        read(text)
    (stream,) = read(text, {"date_order": "month-first"}).streams
    assert stream.time_s[0] == datetime.fromisoformat("2026-01-02T10:00Z").timestamp()


@pytest.mark.parametrize(
    "marks",
    [
        "time,mode,confidence,note\n2026-04-03T10:00:00+08:00,idle,0.9,\n2026-04-03T10:01:00+08:00,working,,ok",
        "时间,工况\n10:00,怠速\n10:01,作业\n",
        "Time;Mode\n04/03/2026 10:00;Idle\n04/03/2026 10:01;WORKING.\n",
        "time,mode\n10,idle\n70,working\n",
    ],
)
def test_marks_as_typed(read, marks):
    run = read({"engine.csv": engine(start=THIRD_OF_APRIL), "marks.csv": marks}, site=SHANGHAI)
    found = [(mark.time_s - THIRD_OF_APRIL.timestamp(), mark.mode) for mark in run.marks]
    assert found == [(10, Mode.IDLE), (70, Mode.WORKING)]


@pytest.mark.parametrize("stamp", ["soon", "2026-02-30 10:00", "25:61"])
def test_a_mark_with_no_true_time_is_refused(read, stamp):
    marks = f"time,mode\n2026-06-15 23:59:50,idle\n{stamp},working\n"
    with pytest.raises(InputError, match=r"row 3.*is not a time"):
        read({"engine.csv": engine(), "marks.csv": marks})


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d_%H-%M-%S",
        "%d.%m.%Y %H.%M.%S",
        "%H:%M:%S %d/%m/%Y",
        "%Y-%m-%d %H:%M:%S CST",
        "%a %b %d %H:%M:%S CST %Y",
        "%d%b%Y:%H:%M:%S",
        "%d/%b/%Y:%H:%M:%S %z",
        "%Y-%m-%d %Hh%Mm%Ss",
        "%Y-%m-%dT%H:%M:%S+08:00[Asia/Shanghai]",
        "%a %b %d %Y %H:%M:%S GMT+0800 (China Standard Time)",
        lambda m: f"{m:%Y. %m. %d.} {'오후' if m.hour > 11 else '오전'} {m:%I:%M:%S}",
        lambda m: f"{m:%d/%m/%Y %I:%M:%S} {'p' if m.hour > 11 else 'a'}. m.",
    ],
)
def test_rarer_stamps(read, form):
    assert_starts(read(recording(form), site=SHANGHAI).streams[0], NIGHT)


def test_the_short_name_of_another_zone_is_not_passed_over(read):
    with pytest.raises(InputError, match="is a time"):
        read(recording("%Y-%m-%d %H:%M:%S CEST"), site=SHANGHAI)


def test_elapsed_time_as_python_writes_it_goes_on_past_a_day(read):
    start = NIGHT - timedelta(seconds=86_200)
    (stream,) = read(recording(lambda m: f'"{m - start}"', count=300)).streams
    np.testing.assert_array_equal(np.diff(stream.time_s), np.ones(299))


def test_parts_of_a_time_may_name_their_source(read):
    header = "GPS Year,GPS Month,GPS Day,GPS Hour,GPS Min,GPS Second,co2_pct"
    text = recording("%Y,%m,%d,%H,%M,%S", header=header)
    assert_starts(read(text, site=SHANGHAI).streams[0], NIGHT)
