"""A batch deletes the results of runs that are gone, and never of those that are out of reach."""

import shutil
from types import SimpleNamespace

import pyarrow.parquet as pq
import pytest
from support import run_command

import pems
from pems.campaign.batch import cluster


def write_run(folder):
    folder.mkdir(parents=True)
    rows = "".join(f"{second},2\n" for second in range(60))
    (folder / "data.csv").write_text(f"time,fuel_g_per_s\n{rows}", encoding="utf-8")
    (folder / "run.toml").write_text('[[stream]]\nfile = "data.csv"\n', encoding="utf-8")


@pytest.fixture
def batch(tmp_path):
    write_run(tmp_path / "runs" / "local")
    write_run(tmp_path / "runs" / "site" / "far")

    def run(**settings):
        return pems.batch(
            tmp_path / "runs", tmp_path / "out", jobs=1, report=False, settings=settings
        )

    run()
    return run


def unmounted(site):
    shutil.rmtree(site / "far")


def unmounted_with_a_hidden_file(site):
    unmounted(site)
    (site / ".DS_Store").touch()


def link_to_nowhere(path, *, is_folder=False):
    try:
        path.symlink_to(path.with_name("offline"), target_is_directory=is_folder)
    except OSError:
        pytest.skip("this system allows no links")
    if not path.is_symlink():
        pytest.skip("this system has no links")


def dead_link(site):
    shutil.rmtree(site)
    link_to_nowhere(site, is_folder=True)


def settings_linked(site):
    (site / "far" / "run.toml").unlink()
    link_to_nowhere(site / "far" / "run.toml")


def data_gone(site):
    (site / "far" / "data.csv").unlink()


WAYS = [unmounted, unmounted_with_a_hidden_file, dead_link, settings_linked, data_gone]


@pytest.mark.parametrize("go_offline", WAYS)
def test_results_are_kept_and_named(tmp_path, batch, go_offline):
    go_offline(tmp_path / "runs" / "site")
    result = batch()
    assert (set(result.factors["run"]), result.summary["removed"]) == ({"local", "site/far"}, 0)
    assert [note["runs"] for note in result.summary["notes"]] == [["site/far"]]
    other = batch(fuel={"density_kg_per_l": 0.8})
    assert (set(other.factors["run"]), list(other.broken)) == ({"local"}, ["site/far"])
    assert set(batch().factors["run"]) == {"local", "site/far"}


@pytest.mark.parametrize("go_offline", WAYS)
def test_runs_out_of_reach_do_not_make_results_out_of_date(tmp_path, batch, go_offline):
    go_offline(tmp_path / "runs" / "site")
    notes = pems.factors(tmp_path / "out").summary["notes"]
    assert "results_out_of_date" not in {note["code"] for note in notes}


def test_a_run_in_parts_is_kept_while_one_is_out_of_reach(tmp_path, batch):
    run_command("export", tmp_path / "runs" / "local", "-o", tmp_path / "whole.parquet")
    whole, parts = pq.read_table(tmp_path / "whole.parquet"), tmp_path / "runs" / "parts"
    parts.mkdir()
    for number in range(2):
        pq.write_table(whole.slice(30 * number, 30), parts / f"part-{number}.parquet")
    batch()
    (parts / "part-1.parquet").unlink()
    link_to_nowhere(parts / "part-1.parquet")
    result = batch()
    assert set(result.factors["run"]) == {"local", "parts", "site/far"}
    assert [note["runs"] for note in result.summary["notes"]] == [["parts"]]


def test_the_results_of_a_deleted_run_go(tmp_path, batch):
    shutil.rmtree(tmp_path / "runs" / "site")
    assert batch().summary["removed"] == 1
    assert not (tmp_path / "out" / "runs" / "site").exists()


def test_a_run_renamed_in_case_alone_has_results(tmp_path, batch):
    (tmp_path / "runs" / "local").rename(tmp_path / "between").rename(tmp_path / "runs" / "Local")
    assert set(batch().factors["run"]) == {"Local", "site/far"}
    assert (tmp_path / "out" / "runs" / "Local" / "summary.json").is_file()


@pytest.mark.parametrize(
    ("version", "seen", "message"),
    [
        ("1.0.0", True, "has pems 1.0.0"),
        (ImportError(), True, "has no pems"),
        (pems.__version__, False, "cannot see"),
    ],
)
def test_a_worker_that_cannot_do_the_work_is_named(tmp_path, version, seen, message):
    answers = iter((version, seen))
    client = SimpleNamespace(run=lambda *_, **__: {"worker 2": next(answers)})
    with pytest.raises(pems.InputError, match=f"worker 2 {message}"):
        cluster._check_workers(client, tmp_path)
