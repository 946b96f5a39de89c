"""A batch deletes the results of runs that are gone, and never of those that are out of reach."""

import shutil
from types import SimpleNamespace

import pytest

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


def dead_link(site):
    shutil.rmtree(site)
    try:
        site.symlink_to(site.with_name("offline"), target_is_directory=True)
    except OSError:
        pytest.skip("this system allows no links")
    if not site.is_symlink():
        pytest.skip("this system has no links")


def data_gone(site):
    (site / "far" / "data.csv").unlink()


@pytest.mark.parametrize("go_offline", [unmounted, dead_link, data_gone])
def test_results_are_kept_and_named(tmp_path, batch, go_offline):
    go_offline(tmp_path / "runs" / "site")
    result = batch()
    assert (set(result.factors["run"]), result.summary["removed"]) == ({"local", "site/far"}, 0)
    assert [note["runs"] for note in result.summary["notes"]] == [["site/far"]]
    other = batch(fuel={"density_kg_per_l": 0.8})
    assert (set(other.factors["run"]), list(other.broken)) == ({"local"}, ["site/far"])
    assert set(batch().factors["run"]) == {"local", "site/far"}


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
