"""Fleets, species lists and marks: mostly text, and every row counts."""

import zipfile

import numpy as np
import pytest
import xlsxwriter

from pems.model.errors import InputError
from pems.tables import size_limits as limits
from pems.tables.table import read_table

NAMES = ("type", "count", "power_kw")


@pytest.fixture
def table(tmp_path):
    def read(text):
        (tmp_path / "fleet.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "fleet.csv", expect=NAMES)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "type,count,power_kw\nexcavator,1200,65.5\nloader,30,120",
        'Fleet\n\nType ,COUNT,Power (kW)\nexcavator,"1,200",65.5\nloader,30,120\nTotal,"1,230"',
        "type;count;power_kw\nexcavator;1.200;65,5\nloader;30;120\n合计;1.230;\nSource: survey",
        "ｔｙｐｅ\tcount\tpower\n\t\tkW\nexcavator\t1 200\t65.5\n\nloader\t３０\t120\n",
        "type，count，power_kw\nexcavator，1200，65.5\nloader,30,120\n",
        "type,count,power_kw\nexcavator,1200,65.5 kW\nloader,30,120000 W\n",
        'note,type,count,power_kw\n"two\nlines",excavator,1200,65.5\n6" hose,loader,30,120\n',
        "| type | count |power_kw|\n|---|---|---|\n| excavator | 1200 | 65.5 |\n|loader|30|120|\n",
    ],
)
def test_fleet_as_typed(table, text):
    fleet = table(text)
    assert fleet.texts(fleet.require("type")) == ["excavator", "loader"]
    assert fleet.numbers(fleet.require("count")).tolist() == [1200, 30]
    assert fleet.numbers(fleet.require("power_kw")).tolist() == [65.5, 120]


def test_rows_that_only_look_like_something_else_are_kept(table):
    kinds = ["m", "Total", "#1", "007", "roller"]
    fleet = table("type,maker,count\nm,(unknown),\nTotal,Acme,4\n#1,Acme,2\n007,,\nroller")
    assert fleet.texts(0) == kinds
    assert fleet.rows.tolist() == [2, 3, 4, 5, 6]


def test_a_total_is_skipped_openly(table):
    assert [note.text for note in table("type,count\nloader,3\nTotal,3\n").remarks] == [
        "fleet.csv: skipped row 3, with totals or averages."
    ]


def test_another_unit_is_never_a_match(table):
    assert table("type,Power (hp)\nloader,3\n").find("power_kw", "power") is None
    assert table("type,power_kw\n,hp\nloader,3\n").find("power_kw") is None
    assert table("type,count (1000s)\nloader,3\n").find("count") is None


def test_a_percentage_under_a_factor_is_a_fraction(table):
    fleet = table("type,load_factor,share_pct\na,65%,65%\nb,0.5,50\n")
    np.testing.assert_allclose([fleet.numbers(1), fleet.numbers(2)], [[0.65, 0.5], [65, 50]])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("loader,many,1", "row 3: count 'many' is not a number"),
        ("loader,1,200,65", "row 3: more cells"),
        ("loader,12 kg,1", "row 3: the unit in '12 kg'"),
        ("loader,1.2.3,1", "row 3: count '1.2.3'"),
    ],
)
def test_a_bad_row_is_refused_not_dropped(table, row, cause):
    with pytest.raises(InputError, match=cause):
        table(f"type,count,power_kw\nexcavator,1,2\n{row}\nroller,1,2\n").numbers(1)


def test_too_many_columns(table):
    with pytest.raises(InputError, match="columns, and the limit is 4,096"):
        table("a," * 5000 + "\n1,2\n")


def test_endless_line(table):
    with pytest.raises(InputError, match="bytes in one line"):
        table("a" * (limits.MAX_LINE_BYTES + 1))


def test_file_past_the_limit_is_not_read(tmp_path):
    from pems.tables.encoding import read_text

    with (tmp_path / "run.toml").open("wb") as file:
        file.truncate(limits.MAX_SETTINGS_BYTES + 1)
    with pytest.raises(InputError, match="bytes, and the limit is"):
        read_text(tmp_path / "run.toml")


def test_one_far_cell_in_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "type")
        sheet.write(1_000_000, 4000, 1)
    with pytest.raises(InputError, match="cells, and the limit is"):
        read_table(tmp_path / "far.xlsx")


def test_workbook_that_unpacks_past_the_limit(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = limits.MAX_UNPACKED_BYTES + 1
    with pytest.raises(InputError, match="bytes unpacked"):
        read_table(tmp_path / "big.xlsx")
