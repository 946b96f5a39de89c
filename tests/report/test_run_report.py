import re
import shutil
import subprocess
import sys
from dataclasses import replace

import msgspec
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import EXAMPLE_ENGINE, EXAMPLE_GASES, EXAMPLE_SETTINGS, ROOT, make_run, make_stream

import pems
from pems.analysis.pipeline import analyse
from pems.report.run.grade import grade_sentence
from pems.report.run.overview import print_overview
from pems.report.run.page import report_page
from pems.report.run.summary import summarise
from pems.simulate.run import simulate
from pems.simulate.scenario import Scenario

NAME = "<script>三一 $x^{$"


@pytest.fixture(scope="module")
def day():
    run = simulate(Scenario(duration_s=6 * 3600)).run
    machine = msgspec.structs.replace(run.settings.machine, id=NAME, model=NAME)
    run.filters[0] = msgspec.structs.replace(run.filters[0], filter_id=NAME, mass_after_mg=None)
    settings = msgspec.structs.replace(run.settings, machine=machine)
    run = replace(run, settings=settings, input_sha256={NAME: "ab" * 32})
    return pems.Result(analyse(run), [])


@pytest.fixture(scope="module")
def page(day, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    day.save(folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def test_a_day_is_one_small_offline_file(page):
    assert len(page.encode()) < 2e6
    assert not re.findall(r'(?:src|href)="', page)
    assert page.count('<svg role="img"') == 4
    assert "ab" * 32 in page
    assert "no certification test" in page
    assert "(simulated data)" in page


def test_users_text_stays_text(page):
    assert re.findall(r"<script[^>]*>..", page) == [
        '<script id="explorer-data" type="application/json">{"',
        "<script>//",
    ]
    assert "<h1>Emissions of &lt;script&gt;三一 $x^{$" in page


def test_the_losses_add_up(day, page):
    table = page.partition("<h2>Data loss")[2].partition("</table>")[0]
    *reasons, total = map(int, re.findall(r'<tr><td>[^<]+</td><td class="number">(\d+)', table))
    assert sum(reasons) == total == (~day.seconds["valid"]).sum() > 0


def test_figures_from_python(day):
    figure = day.figure("modes", unit="g/h")
    assert isinstance(figure, Figure)
    rows = day.factors.query("pollutant == 'CO' and unit == 'g/h'").set_index("mode")["value"]
    heights = [bar.get_height() for bar in figure.axes[0].patches]
    assert heights == list(rows[["idle", "moving", "working", "composite"]])
    with pytest.raises(pems.InputError, match="'timeseries'"):
        day.figure("time_series")


def test_the_alignment_figure_shows_the_delay(day):
    before, after = (axes.lines for axes in day.figure("alignment").axes)

    def agreement(lines):
        return np.corrcoef(*(np.diff(line.get_ydata()) for line in lines[:2]))[0, 1]

    assert agreement(after) > agreement(before) + 0.3


@pytest.mark.parametrize(
    "channels",
    [
        EXAMPLE_GASES,
        {"pm_g_per_s": 0.001},
        EXAMPLE_ENGINE | EXAMPLE_GASES | {"co_pct": 0, "torque_nm": 400},
    ],
)
def test_a_bare_run_still_has_a_report(channels):
    analysis = analyse(make_run(make_stream(seconds=5, **channels), **EXAMPLE_SETTINGS))
    assert "Use with care" in report_page(analysis, summarise(analysis))


def test_a_run_that_lost_most_of_its_time_fails():
    fuel = np.where(np.arange(1000) // 100 % 3, np.nan, 2.0)
    analysis = analyse(make_run(make_stream(seconds=1000, fuel_g_per_s=fuel)))
    assert analysis.grade == "unreliable"
    assert grade_sentence(summarise(analysis)) == "Do not rely on this run yet: see valid time."


def test_large_drift_is_no_pass():
    run = simulate(Scenario(duration_s=600)).run
    after = run.settings.check[1]
    after.span["no_ppm"] *= 1.1
    analysis = analyse(run)
    (check,) = (c for c in analysis.checks if c.topic == "Calibration")
    assert (check.grade, check.finding[:10]) == ("caution", "NO drifted")


def limit_rows(standard, **given):
    settings = EXAMPLE_SETTINGS | {"cleaning": {"frozen": False}} | given
    settings["machine"] = settings["machine"] | {"standard": standard}
    stream = make_stream(seconds=100, **EXAMPLE_ENGINE, **EXAMPLE_GASES)
    limits = summarise(analyse(make_run(stream, **settings)))["limits"]
    return {row["pollutant"]: row for row in limits["rows"]}


def test_the_worked_example_against_its_limits():
    """NO of 3.97727 g/kWh is 6.0978 as NO2, and HC is 0.36844."""
    rows = limit_rows("china-3")
    assert rows["HC+NOx"]["ratio"] == pytest.approx((6.0978 + 0.36844) / 4.0, rel=1e-4)
    assert (rows["PM"]["ratio"], rows["PM"]["status"]) == (None, "confirmed")


def test_an_unverified_limit_can_be_overridden():
    rows = limit_rows("china-2", limits={"nox_g_per_kwh": 5})
    assert rows["NOx"]["ratio"] == pytest.approx(6.0978 / 5, rel=1e-4)
    assert (rows["NOx"]["status"], rows["CO"]["status"]) == ("user", "unverified")


def test_long_remarks_do_not_push_the_result_off_the_screen(day, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_overview(day.summary | {"remarks": ["A column was not recognised."] * 40})
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 23
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize(("report", "loaded"), [(False, "\n"), (True, "jinja2\n")])
def test_slow_libraries_are_loaded_only_when_needed(tmp_path, report, loaded):
    script = (
        f"import sys, pems; pems.process(sys.argv[1]).save(sys.argv[2], report={report});"
        "print(*{'scipy', 'matplotlib', 'jinja2'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, ROOT / "sample_runs/simulated-1.parquet", tmp_path]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == loaded


def test_the_page_says_that_saved_marks_leave_shifted_filters_behind(tmp_path):
    sound = ROOT / "sample_runs" / "simulated-3"
    late = shutil.copytree(sound, tmp_path / "late", ignore=shutil.ignore_patterns("results"))
    for name, columns in (("marks.csv", ["time"]), ("filters.csv", ["start", "end"])):
        table = pd.read_csv(late / name, parse_dates=columns)
        table[columns] += pd.Timedelta(seconds=90)
        table.to_csv(late / name, index=False)
    for run in (sound, late):
        pems.process(run).save(tmp_path / "out")
        page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
        assert ("move the times in filters.csv by -90 s" in page) == (run == late)
