"""Whatever a file holds, the answer is a result or a message: no traceback and no hang."""

import contextlib
import csv
import io
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pems
from pems.api.inspect import inspect
from pems.config.settings import parse_settings, read_toml
from pems.model.errors import InputError
from pems.readers.time.dating import read_times
from pems.tables.table import read_table

HEADERS = [
    "time",
    "Date",
    "t [ms]",
    "CO2",
    "CO (%)",
    "rpm",
    "Boost",
    "NOx",
    "mode",
    "status",
    "",
    "x",
]
CELLS = [
    "", "0", "1", "-1", "7.5", "1,234", "1.2.3", "1e308", "1e999", "nan", "9" * 30, "46188.354",
    "0.5", "1780000000", "8191.875", "12:00", "23:59:59", "00:00:01.5", "99:99", "03/04/2026",
    "2026-06-15 08:30:00", "0001-01-01", "9999-12-31T23:59:59Z", "1970-01-01T00:00:00", "1 May 26",
    "5%", "3 rpm", "°C", '"', '"a\nb"', "\0", "Zeroing", "Total", "idle", "time", "（", "#", "٣",
]  # fmt: skip
cell = st.sampled_from(CELLS) | st.text(max_size=4)
tables = st.builds(
    lambda header, rows, gap, encoding: "\n".join(map(gap.join, [header, *rows])).encode(
        encoding, "replace"
    ),
    st.lists(st.sampled_from(HEADERS), min_size=1, max_size=4).map(lambda h: [*h, "co2_pct"]),
    st.lists(st.lists(cell, min_size=1, max_size=5), max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16", "gb18030", "cp1252"]),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "data.csv"


@settings(max_examples=250)
@given(tables | st.binary(max_size=60))
def test_any_table(path, content):
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        json.dumps(inspect(path), allow_nan=False)
        assert pems.process(path).summary["quality"]["seconds_valid"] > 0
    with contextlib.suppress(InputError):
        table = read_table(path, expect=["time"])
        for column in range(len(table.headers)):
            with contextlib.suppress(InputError):
                assert len(read_times(table, column, "Europe/Berlin")) == len(table)
            with contextlib.suppress(InputError):
                assert not np.isinf(table.numbers(column)).any()


@given(
    st.lists(st.sampled_from(["[site]", "a = ", "“", '"', "\n", "[", "1", "format", "=", "```"]))
)
def test_any_settings(path, pieces):
    path.write_text("".join(pieces), encoding="utf-8")
    with contextlib.suppress(InputError):
        assert parse_settings(read_toml(path), path).format == 1


@given(
    st.lists(
        st.tuples(
            st.text('ab,;" é', min_size=1).map(lambda text: f"x{text}x"),
            st.floats(-1e9, 1e9),
            st.datetimes(datetime(1990, 1, 1), datetime(2090, 1, 1)),
        ),
        min_size=1,
    ),
    st.sampled_from(",;\t"),
)
def test_what_is_written_is_read(path, rows, separator):
    text = io.StringIO()
    written = [
        (name, f"{value:.6e}", f"{moment:%Y/%m/%d %H:%M:%S}") for name, value, moment in rows
    ]
    csv.writer(text, delimiter=separator).writerows([("name", "value", "time"), *written])
    path.write_bytes(text.getvalue().encode())
    table = read_table(path, expect=("name", "value", "time"))
    assert table.texts(0) == [name for name, _, _ in rows]
    assert table.numbers(1).tolist() == [float(value) for _, value, _ in written]
    expected = [moment.replace(microsecond=0, tzinfo=UTC).timestamp() for _, _, moment in rows]
    assert read_times(table, 2, "UTC").tolist() == expected
