"""Packed text tables, as pandas writes them."""

import bz2
import gzip
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from planted import ENGINE, GAS, over_truth, write_run
from support import run_command

import pems
from pems.readers.run import read_run
from pems.tables.table import read_table

TEXT = GAS.to_csv(index=False).encode()


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst", "zip"])
def test_a_packed_stream_gives_the_truth(tmp_path, suffix):
    write_run(tmp_path)
    (tmp_path / "gas.csv").unlink()
    if suffix == "zst":
        (tmp_path / "gas.csv.zst").write_bytes(pa.compress(TEXT, "zstd", asbytes=True))
    else:
        GAS.to_csv(tmp_path / f"gas.csv.{suffix}", index=False)
    settings = tmp_path / "run.toml"
    settings.write_text(settings.read_text().replace("gas.csv", f"gas.csv.{suffix}"))
    assert over_truth(pems.process(tmp_path), "NO") == pytest.approx(1, abs=2e-3)


def test_a_zip_made_on_a_mac_holds_one_table(tmp_path):
    with zipfile.ZipFile(tmp_path / "fleet.zip", "w") as archive:
        archive.writestr("data/", "")
        archive.writestr("data/fleet.csv", "type;count\n挖掘机;3\n".encode("gb18030"))
        archive.writestr("__MACOSX/data/._fleet.csv", b"\0\5")
    table = read_table(tmp_path / "fleet.zip")
    assert (table.headers, len(table)) == (["type", "count"], 1)


def test_init_lists_packed_streams_but_not_copies(tmp_path):
    for name in ("engine.csv", "engine.csv.gz"):
        ENGINE.to_csv(tmp_path / name, index=False)
    GAS.to_csv(tmp_path / "gas.csv.gz", index=False)
    GAS.to_csv(tmp_path / "backup.zip", index=False)
    assert run_command("init", tmp_path).exit_code == 0
    assert [s.file for s in read_run(tmp_path).settings.stream] == ["engine.csv", "gas.csv.gz"]


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip"])
def test_a_damaged_archive_never_gives_part_of_its_table(tmp_path, suffix):
    path, random = tmp_path / f"gas.csv.{suffix}", np.random.default_rng(1)
    GAS[:500].to_csv(path, index=False)
    whole = path.read_bytes()
    for place in random.integers(100, len(whole) - 200, 10):
        for data in (whole[:place], whole[:place] + b"\xaa\x55" + whole[place + 2 :]):
            path.write_bytes(data)
            with pytest.raises(pems.InputError):
                read_run(path)


@pytest.mark.parametrize(
    "content",
    [b"(1.0) can0 0CF00400#F0FFB94038FFFFFF\n" * 3, pd.DataFrame({"a": [1]}).to_parquet()],
)
def test_other_packed_files_are_to_be_unpacked(tmp_path, content):
    (tmp_path / "a.gz").write_bytes(gzip.compress(content))
    with pytest.raises(pems.InputError, match="Unpack it first"):
        read_run(tmp_path / "a.gz")


def test_a_zip_of_a_whole_run_is_to_be_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.writestr("gas.csv", TEXT)
        archive.writestr("engine.csv", TEXT)
    with pytest.raises(pems.InputError, match="holds 2 files"):
        read_run(tmp_path / "day.zip")


def test_an_archive_that_unpacks_without_end_is_refused(tmp_path):
    (tmp_path / "a.csv.bz2").write_bytes(bz2.compress(b"1,2\n" * 250_000) * 400)
    with pytest.raises(pems.InputError, match="the limit is"):
        read_table(tmp_path / "a.csv.bz2")
