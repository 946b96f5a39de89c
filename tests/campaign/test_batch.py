import ctypes
import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from support import ROOT, run_command

from pems.api.batch import batch
from pems.api.factors import factors
from pems.api.process import process
from pems.campaign.batch import local, store
from pems.campaign.batch.jobs import Job
from pems.campaign.factors.limits import beside_limits
from pems.campaign.factors.sources import load_samples
from pems.model.errors import InputError
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.simulate.run import simulate, write_simulation
from pems.simulate.scenario import Scenario


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for machine, name in enumerate(["a.parquet", "site/b.parquet", "site/c"], start=1):
        write_simulation(simulate(Scenario(machine=machine, duration_s=3600)), folder / name)
    return folder


@pytest.fixture
def runs(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "runs")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def quick(runs, out, **options):
    return batch(runs, out, **{"jobs": 1, "report": False} | options)


def counts(result):
    return [result.summary[key] for key in ("processed", "unchanged", "removed")]


def test_workers_give_what_process_gives_even_from_an_unguarded_script(runs, out, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from pems.api.batch import batch\n"
        f"print(batch({str(runs)!r}, {str(out)!r}, jobs=2, report=False).summary['processed'])"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "3\n"
    rows = pd.read_parquet(out / "factors.parquet")
    assert list(rows["run"].unique()) == ["a", "site/b", "site/c"]
    assert rows["simulated"].all()
    alone = process(runs / "site/c").factors
    of_c = rows[rows["run"] == "site/c"].reset_index(drop=True)
    pd.testing.assert_frame_equal(of_c[alone.columns], alone, check_dtype=False)
    assert tuple(of_c.loc[0, ["machine_id", "power_band"]]) == ("simulated-3", "130+")
    pooled = factors(out, where={"run": "site/c"}).factors
    keys = ["mode", "pollutant", "unit"]
    assert pooled.set_index(keys)["value"].to_dict() == pytest.approx(
        alone.set_index(keys)["value"].to_dict()
    )


def test_a_rerun_does_only_what_changed(runs, out, monkeypatch):
    assert counts(quick(runs, out)) == [3, 0, 0]
    os.utime(runs / "a.parquet")
    assert counts(quick(runs, out)) == [0, 3, 0]
    settings = runs / "site/c/run.toml"
    before = settings.stat()
    settings.write_text(settings.read_text().replace("5.123", "6.123"))
    os.utime(settings, ns=(before.st_atime_ns, before.st_mtime_ns))
    (out / "runs/a/seconds.parquet").unlink()
    assert counts(quick(runs, out)) == [2, 1, 0]
    monkeypatch.setattr(store, "__version__", "99")
    assert counts(quick(runs, out)) == [3, 0, 0]


def test_shared_settings_override_each_run(runs, out):
    usual = quick(runs, out).factors.query("unit == 'g/h'")["value"]
    options = ["--jobs", 1, "--no-report", "--set", "machine.volumetric_efficiency=0.475"]
    run_command("batch", runs, "-o", out, *options, "--set", "method.mode_shares=paper")
    halved = pd.read_parquet(out / "factors.parquet").query("unit == 'g/h'")["value"]
    assert list(halved) == pytest.approx(list(usual / 2))
    for slip in ("machine.volumetric_eficiency=0.9", "simulated=false", "machine"):
        assert run_command("batch", runs, "-o", out, "--set", slip).exit_code == 2
    assert (out / "factors.parquet").exists()


def test_broken_and_removed_runs_do_not_linger(runs, out):
    quick(runs, out)
    (out / "runs/a/my notes.txt").write_text("kept")
    (runs / "a.parquet").write_bytes((runs / "a.parquet").read_bytes()[:5000])
    shutil.rmtree(runs / "site/c")
    result = run_command("batch", runs, "-o", out, "--jobs", 1, "--no-report", "--json")
    assert result.exit_code == 1
    assert [row["run"] for row in json.loads(result.stdout)["broken"]] == ["a"]
    assert "a.parquet" in result.stderr
    assert set(pd.read_parquet(out / "factors.parquet")["run"]) == {"site/b"}
    assert [path.name for path in (out / "runs/a").iterdir()] == ["my notes.txt"]
    assert not (out / "runs/site/c").exists()
    assert "Broken runs are left out: a." in factors(out).warnings


def test_an_interrupted_batch_leaves_no_stale_table_and_resumes(runs, out):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    quick(runs, out)
    settings = {"site": {"barometric_kpa": 90}}
    with pytest.raises(KeyboardInterrupt):
        quick(runs, out, settings=settings, progress=interrupt)
    with pytest.raises(InputError, match="did not finish"):
        factors(out)
    assert counts(quick(runs, out, settings=settings)) == [1, 2, 0]


def test_a_second_batch_into_a_busy_folder_is_refused(runs, out):
    def intrude(done, total):
        with pytest.raises(InputError, match="another batch is writing"):
            quick(runs, out, settings={"site": {"barometric_kpa": 90}})

    assert counts(quick(runs, out, progress=intrude)) == [3, 0, 0]
    assert counts(quick(runs, out)) == [0, 3, 0]


def test_settings_may_be_numpy_numbers(runs, out):
    result = quick(runs, out, settings={"site": {"barometric_kpa": np.int64(90)}})
    assert counts(result) == [3, 0, 0]
    assert counts(quick(runs, out, settings={"site": {"barometric_kpa": 90}})) == [0, 3, 0]


def test_results_are_not_taken_for_runs_and_names_do_not_collide(runs):
    shutil.copy(runs / "a.parquet", runs / "site/c.parquet")
    process(runs / "a.parquet").save(runs / "a-results", report=False)
    (runs / "forgotten").mkdir()
    (runs / "forgotten/gas.csv").write_text("time,co2_pct\n")
    for _ in range(2):
        result = quick(runs, runs / "out")
        assert list(result.runs["run"]) == ["a", "site/b", "site/c", "site/c.parquet"]
        assert result.summary["warnings"] == ["Data with no run.toml were skipped: forgotten."]


def test_a_folder_that_is_not_ours_is_never_taken_over(runs, out, tmp_path):
    (out / "runs").mkdir(parents=True)
    for target in (out, tmp_path, runs):
        with pytest.raises(InputError):
            quick(runs, target)


def test_the_campaign_report_is_written_and_withdrawn_when_stale(runs, out):
    shutil.rmtree(runs / "site")
    quick(runs, out, report=True)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Campaign report (simulated data)" in page
    assert page.count("<img") == 2
    quick(runs, out, settings={"limits": {"nox_g_per_kwh": 1.25}})
    limits = beside_limits(load_samples(out, None, {}, Notes())).set_index("limited")
    assert limits.loc["NOx", "limit"] == 1.25
    assert not list(out.rglob("report.html"))


class Fatal:
    """Ends the worker that unpickles it, as a lack of memory would."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_run_that_kills_its_worker_is_named_and_the_rest_finish(out):
    out.mkdir()
    (out / store.MANIFEST).touch()
    jobs = []
    for name in "abcde":
        store.run_folder(out, name).mkdir(parents=True)
        jobs.append(
            Job(name, out, out, "", {}, False, Fatal() if name == "b" else print, __version__)
        )
    errors = {outcome.name: outcome.error for outcome in local.do_locally(jobs, 2)}
    assert "worker died" in errors.pop("b")
    assert errors == dict.fromkeys("acde")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers of our own, on loopback only."""
    distributed = pytest.importorskip("distributed")
    if sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version"):
        pytest.skip("Dask's scheduler does not start under Wine")
    file, started = tmp_path / "scheduler.json", []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {
            "PYTHONPATH": str(ROOT),
            "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
        }
        started.append(
            subprocess.Popen(
                [*command, "--scheduler-file", file], env=environment, stderr=subprocess.DEVNULL
            )
        )

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        deadline = time.monotonic() + 90
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, started[1:]
    finally:
        for child in started:
            child.kill()
            child.wait()


def test_a_cluster_that_loses_a_worker_gives_identical_results(runs, out, tmp_path, cluster):
    address, workers = cluster
    for number in range(9):
        shutil.copy(runs / "a.parquet", runs / f"copy-{number}.parquet")

    def kill_one(done, total):
        if done == 2:
            workers[0].kill()

    on_cluster = batch(runs, out, scheduler=address, report=False, progress=kill_one)
    assert workers[0].wait(10) != 0
    assert counts(on_cluster) == [12, 0, 0]
    quick(runs, tmp_path / "here")
    ours, theirs = (
        {path.relative_to(top): path.read_bytes() for path in top.rglob("*") if path.is_file()}
        for top in (tmp_path / "here", out)
    )
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if ours[name] != theirs[name]] == []
