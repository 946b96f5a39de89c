"""Each quick way must give exactly what the general way gives."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pems.model import parallel
from pems.model.errors import InputError
from pems.model.parallel import in_threads
from pems.readers.run import read_run
from pems.readers.time import stamps
from pems.tables import arrow, blocks
from pems.tables.encoding import as_utf8
from pems.tables.grid import GrowingText
from pems.tables.table import read_table

HEADER = ["time", "rpm", "co2_pct", "NO [ppm]", "intake temp [°C]", "mode", "remark"]
ROWS = 1900  # more than those in which the header is sought


def sound_rows():
    random = np.random.default_rng(4)
    return [
        [
            f"2026-06-15 08:{row // 120:02d}:{row / 2 % 60:04.1f}",
            f"{random.integers(800, 2100)}",
            f"{random.uniform(2, 9):.3f}",
            f"{random.uniform(100, 900):.1f}",
            f"{random.uniform(-5, 5):.1f}",
            ("01", "2.0")[row // 950],
            "été" * (row % 7 == 0),
        ]
        for row in range(ROWS)
    ]


def text_of(rows, separator=",", quote=""):
    lines = (separator.join(f"{quote}{cell}{quote}" for cell in row) for row in [HEADER, *rows])
    return "\n".join(lines) + "\n"


def with_cell(cell, row=900, column=2):
    rows = sound_rows()
    rows[row][column] = cell
    return text_of(rows)


def with_line(line):
    lines = text_of(sound_rows()).splitlines(keepends=True)
    return "".join([*lines[:900], line, *lines[900:]])


def outcome(path, overrides=None):
    try:
        run = read_run(path, overrides)
    except InputError as error:
        return str(error)
    return list(run.notes), [
        (
            stream.time_s.tobytes(),
            {name: np.nan_to_num(v, nan=-1e9).tobytes() for name, v in stream.channels.items()},
            [None if codes is None else codes.tolist() for codes in (stream.status, stream.modes)],
        )
        for stream in run.streams
    ]


def is_read_quickly(path, content, overrides=None):
    """Fails unless both ways give the same."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    general, found = outcome(path, overrides), []

    in_blocks = blocks.columns_with_numbers

    def watched(*arguments):
        columns = in_blocks(*arguments)
        found.append(bool(columns))
        return columns

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "columns_with_numbers", watched)
        patch.setattr(stamps, "_PIECE_ROWS", 700)
        patch.setattr(parallel, "_MANY_VALUES", 0)
        patch.setattr(blocks, "BLOCK_BYTES", 25_000)
        assert outcome(path, overrides) == general
    return any(found)


SOUND = text_of(sound_rows())
COMMAS = text_of(sound_rows(), ";").replace(".", ",")
QUICK = {
    "sound": SOUND,
    "quoted": text_of(sound_rows(), quote='"'),
    "tabs": text_of(sound_rows(), "\t"),
    "spaces after commas": text_of(sound_rows(), ", "),
    "decimal commas": COMMAS,
    "Windows": SOUND.replace("é", "e").replace("\n", "\r\n").encode("cp1252"),
    "Windows, torn end": SOUND.replace("\n", "\r\n")[:-20],
    "Windows, torn line end": SOUND.replace("\n", "\r\n")[:-1],
    "byte-order mark": SOUND.encode("utf-8-sig"),
    "no last line end": SOUND[:-1],
    "dates with slashes": SOUND.replace("2026-06-15", "15/6/2026"),
    "title": "Test 4\n\n" + SOUND,
    "torn end": SOUND[:-20],
    "empty cell": with_cell(""),
    "placeholder": with_cell("-9999"),
    "no time": with_cell("", column=0),
    "wrong time": with_cell("soon", column=0),
    "blank line": with_line("\n"),
    "total": with_line("Total,1,2,3,4,,\n"),
    "comment": with_line("# purge,,,,,,\n"),
    "no seconds": text_of([[row[0][:16], *row[1:]] for row in sound_rows()]),
    "no time column": "\n".join(line.partition(",")[2] for line in SOUND.splitlines()),
}
GENERAL = {
    **{cell: with_cell(cell) for cell in ("nan", "inf", "1e999", "1e301", "Zeroing", "4 %", "0x1")},
    "power cut": with_line("2026-06-15 08:0" + "\0" * 99),
    "power cut at the end": SOUND[:-20] + "\0" * 99,
    "UTF-16": SOUND.encode("utf-16"),
    "words in a code page": SOUND.encode("cp1252"),
    "one byte of a code page": with_cell("@", column=6).encode().replace(b"@", b"\xb0"),
    "old Macintosh": SOUND.replace("\n", "\r"),
    "Chinese commas": text_of(sound_rows(), "，"),
    "decimal comma in quotes": with_cell('"4,5"'),
    "point among commas": COMMAS[:-200] + COMMAS[-200:].replace(",", "."),
    "open quote": with_cell('"oil', column=6),
    "two lines in a cell": with_cell('"oil\nleak"', column=6),
    "header again": with_line(",".join(HEADER) + "\n"),
    "short row": with_line("2026-06-15 08:07:29.2,900\n"),
    "long row": with_line("2026-06-15 08:07:29.2,900,4,5,6,7,8,9,10\n"),
}


@pytest.mark.parametrize("form", QUICK)
def test_a_file_of_bare_numbers_is_read_quickly_and_alike(tmp_path, form):
    assert is_read_quickly(tmp_path / "data.csv", QUICK[form])


@pytest.mark.parametrize("form", GENERAL)
def test_any_other_file_is_left_to_the_general_way(tmp_path, form):
    assert not is_read_quickly(tmp_path / "data.csv", GENERAL[form])


def test_a_column_that_is_mapped_to_labels_keeps_its_spelling(tmp_path):
    content = SOUND.replace(",mode,", ",speed [km/h],")
    stream = {"columns": {"speed [km/h]": "mode"}, "mode_codes": {"01": "idle", "2.0": "working"}}
    assert is_read_quickly(tmp_path / "data.csv", content, {"stream": [stream]})
    assert len(set(outcome(tmp_path / "data.csv", {"stream": [stream]})[1][0][2][1])) == 2


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.text('0123456789.,-+eE "\t', max_size=6), st.booleans(), st.booleans())
def test_any_cell_is_read_alike(tmp_path_factory, cell, commas, with_gap):
    rows = [[one.replace(".", "," if commas else ".") for one in row] for row in sound_rows()]
    rows[900][3] = cell
    rows[910][3] *= not with_gap
    is_read_quickly(tmp_path_factory.mktemp("cell") / "data.csv", text_of(rows, ";"))


def test_only_the_named_columns_of_a_long_file_become_numbers(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("a,b\n" + "".join(f"{n}.50,{n}.50\n" for n in range(300_000)), "utf-8")
    table = read_table(path, expect=["a", "b"], series=True, is_numeric="b".__eq__)
    assert pa.types.is_floating(table.columns[1].type)
    assert table.text(299_999, 0) == "299999.50"
    assert (table.numbers(1) == np.arange(300_000) + 0.5).all()
    assert table.rows[-1] == 300_001


@given(st.lists(st.lists(st.text(max_size=3), max_size=4), max_size=4))
def test_a_growing_column_keeps_every_cell(pieces):
    column = GrowingText()
    for texts in pieces:
        column.add(arrow.cells_of(["cut off", *texts])[1:])
    assert column.cells().to_pylist() == [text for texts in pieces for text in texts]


@given(st.text("a\r\n", max_size=9))
def test_line_ends_of_every_kind_become_line_feeds(text):
    expected = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    assert as_utf8(text.encode())[0] == expected.encode()


@pytest.mark.parametrize("day", ["2026-03-28", "2026-06-15", "2026-10-24"])
def test_local_times_are_alike_with_and_without_a_change_of_offset(day, monkeypatch):
    wall_s = np.datetime64(day, "s").astype(float) + np.arange(0, 2 * 86_400, 61.0)
    wall_s[5] = np.nan
    quick = stamps.from_local(wall_s, "Europe/Berlin")
    monkeypatch.setattr(stamps, "_one_offset_s", lambda *_: None)
    np.testing.assert_array_equal(quick, stamps.from_local(wall_s, "Europe/Berlin"))


def test_threads_keep_the_order_and_pass_errors_on():
    assert list(in_threads(str, range(50), size=10**9)) == list(map(str, range(50)))
    with pytest.raises(ZeroDivisionError):
        list(in_threads(lambda n: 1 / n, range(-9, 9), size=10**9))
