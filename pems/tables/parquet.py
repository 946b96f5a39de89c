"""A Parquet file, or a folder of its parts, as one Arrow table."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pems.model.errors import InputError
from pems.model.units import is_unit
from pems.tables import arrow
from pems.tables.parts import parts_in
from pems.tables.size_limits import check_shape
from pems.vocabulary.labels import with_unit

_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_EXTENSION = b"ARROW:extension:metadata"
_TWO_LEVELS = re.compile(r"\('([^']+)', '([^']*)'\)")
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


def read_parquet(path: Path) -> pa.Table:
    """With the metadata of the first part."""
    parts, rows = [], 0
    for file in parts_in(path) if path.is_dir() else [path]:
        try:
            part = _read_part(file, rows)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            raise InputError(
                f"{file}: cannot be read as Parquet ({error}). Copy it again."
            ) from None
        parts.append(_with_partitions(part, file.relative_to(path).parts[:-1]))
        rows += len(part)
    if not parts:
        raise InputError(f"{path}: this folder holds no Parquet parts. Name the data file itself.")
    try:
        return parts[0] if len(parts) == 1 else _joined(parts)
    except pa.ArrowException as error:
        raise InputError(
            f"{path}: its parts are not of one table ({error}). Write it to a new folder."
        ) from None


def _joined(parts: list[pa.Table]) -> pa.Table:
    """pandas chooses types part by part: a column of words is one of numbers while it is empty."""
    kinds: dict[str, list[pa.DataType]] = defaultdict(list)
    for field in (field for part in parts for field in part.schema):
        kinds[field.name].append(field.type)
    for name in (name for name in kinds if not _can_merge(kinds[name])):
        places = {n: part.schema.get_field_index(name) for n, part in enumerate(parts)}
        pieces = {n: arrow.typed(parts[n].column(c)) for n, c in places.items() if c >= 0}
        for n, cells in zip(pieces, _in_one_type(list(pieces.values())), strict=True):
            parts[n] = parts[n].set_column(places[n], name, cells)
    return pa.concat_tables(parts, promote_options="permissive")


def _can_merge(kinds: list[pa.DataType]) -> bool:
    try:
        pa.unify_schemas([pa.schema([("", kind)]) for kind in kinds], promote_options="permissive")
    except pa.ArrowException:
        return False
    return True


def _in_one_type(pieces: list[pa.Array]) -> list[pa.Array]:
    """Times among other types have no one meaning. That stops nothing unless they are used."""
    if _can_merge([cells.type for cells in pieces]):
        return pieces
    if any(pa.types.is_temporal(cells.type) for cells in pieces):
        return [pa.repeat(arrow.text_scalar("(mixed types)"), len(cells)) for cells in pieces]
    return [arrow.trimmed(cells) for cells in pieces]


def _read_part(path: Path, rows_before: int) -> pa.Table:
    with _opened(path) as file:
        check_shape(path, rows_before + file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_threads=False)
        instants = {column.path for column in file.schema if column.physical_type == "INT96"}
        intervals = {column.path for column in file.schema if column.converted_type == "INTERVAL"}
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    for place, name in enumerate(table.column_names):
        column = table.column(place)
        if name in instants and pa.types.is_timestamp(column.type):  # Spark's, always in UTC
            table = table.set_column(place, name, column.cast(pa.timestamp("us", "UTC")))
        elif name in intervals and pa.types.is_fixed_size_binary(column.type):
            table = table.set_column(place, name, _durations(column.combine_chunks()))
        elif unit := _period_unit(table.field(place)):
            stamps = column.cast(pa.int64()).cast(pa.timestamp(unit))
            table = table.set_column(place, name, stamps)
        elif _UNNAMED_INDEX.fullmatch(name) and pa.types.is_temporal(column.type):
            table = table.set_column(
                place, name if "time" in table.column_names else "time", column
            )
    for name, numbers in _range_indexes(table):
        table = table.add_column(0, name, arrow.of_ints(numbers))
    return table.rename_columns([_header(name) for name in table.column_names])


def _header(name: str) -> str:
    """pandas writes two rows of headers as "('CO2', '%')"."""
    pair = _TWO_LEVELS.fullmatch(name)
    return with_unit(pair[1], pair[2]) if pair and (is_unit(pair[2]) or not pair[2]) else name


def _period_unit(field: pa.Field) -> str | None:
    """A pandas period is kept as a count on the wall clock. Its type is known once pandas loads."""
    if isinstance(field.type, pa.BaseExtensionType):
        frequency = getattr(field.type, "freq", "")
    else:
        found = re.search(rb'"freq": "(\w+)"', (field.metadata or {}).get(_EXTENSION, b""))
        frequency = found[1].decode() if found else ""
    return {"s": "s", "S": "s", "ms": "ms", "L": "ms"}.get(frequency)


def _opened(path: Path) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(path, coerce_int96_timestamp_unit="us")
    except pa.ArrowNotImplementedError:
        # polars may list a type that PyArrow lacks. Without that list, Parquet's own types hold.
        start, _, end = path.read_bytes().rpartition(b"ARROW:schema")
        source = pa.BufferReader(b"unused:types".join((start, end)))
        return pq.ParquetFile(source, coerce_int96_timestamp_unit="us")


def _durations(intervals: pa.Array) -> pa.Array:
    """DuckDB's INTERVAL holds months, days and milliseconds. A month has no fixed length."""
    fields = np.frombuffer(intervals.buffers()[1], "<u4", 3 * (intervals.offset + len(intervals)))
    months, days, millis = fields.reshape(-1, 3)[intervals.offset :].astype(np.int64).T
    unknown = arrow.bools(intervals.is_null()) | (months > 0)
    return pa.array(days * 86_400_000 + millis, pa.duration("ms"), mask=unknown)


def _range_indexes(table: pa.Table) -> Iterator[tuple[str, np.ndarray]]:
    """pandas keeps an evenly spaced index of whole numbers in the metadata alone."""
    try:
        indexes = json.loads((table.schema.metadata or {})[b"pandas"])["index_columns"]
        ranges = {
            one["name"]: range(one["start"], one["stop"], one["step"])
            for one in indexes
            if isinstance(one, dict) and one["name"] is not None
        }
    except (KeyError, TypeError, ValueError):
        return
    for name, numbers in ranges.items():
        # Another program may have dropped rows and kept the metadata.
        if len(numbers) == len(table) and str(name) not in table.column_names:
            yield str(name), np.arange(numbers.start, numbers.stop, numbers.step)


def _with_partitions(table: pa.Table, folders: tuple[str, ...]) -> pa.Table:
    """A folder named `mode=idle` stands for a column that its parts leave out."""
    for folder in folders:
        name, _, value = map(unquote, folder.partition("="))
        if name not in table.column_names:
            cell = arrow.text_scalar("" if value == _NO_PARTITION else value)
            table = table.append_column(name, pa.repeat(cell, len(table)))
    return table
