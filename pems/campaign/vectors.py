"""Work on a table's rows at once: Python sees each distinct value, never each row."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pems.model.arrays import Bools, Ints
from pems.model.notes import Notes

Texts: TypeAlias = NDArray[np.object_]  # str, or None where there is none

_MOST_ROWS_IN_A_NOTE = 1000


def distinct(*columns: Any) -> tuple[Ints, Ints]:
    """Each row's number among the distinct combinations, and the first row that has each."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own, values = pd.factorize(np.asarray(column))
        codes = pd.factorize(codes * (len(values) + 1) + own + 1)[0]
    first = np.zeros(codes.max(initial=-1) + 1, np.int64)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return codes, first


def for_each(function: Callable[..., Any], *columns: Any, dtype: type = object) -> NDArray[Any]:
    """`function` of each row's cells, called once for each distinct combination."""
    codes, first = distinct(*columns)
    cells = zip(*(np.asarray(column)[first].tolist() for column in columns), strict=True)
    return np.fromiter((function(*row) for row in cells), dtype, len(first))[codes]


def no_texts(size: int) -> Texts:
    return np.full(size, None, object)


def as_texts(cells: "pd.Series[Any]") -> Texts:
    return where(cells.isna().to_numpy(), None, cells.to_numpy(object))


def where(chosen: Bools, text: Any, others: Any) -> Texts:
    """`np.where` for texts, which shares one string among its rows."""
    return np.where(chosen, np.asarray(text, object), np.asarray(others, object))


def frame_of(columns: dict[str, Any]) -> pd.DataFrame:
    """Texts stay objects: a million rows then share a few strings, and None stays None."""
    return pd.DataFrame(
        {name: pd.Series(cells, dtype=cells.dtype, copy=False) for name, cells in columns.items()},
        copy=False,
    )


def named_rows(rows: Any, most: int = 10) -> str:
    """As in 'rows 2, 5-9 and 40 more'."""
    numbers = np.unique(rows)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:most] + 1)
    parts = [f"{r[0]}-{r[-1]}" if len(r) > 4 else ", ".join(map(str, r)) for r in runs[:most]]
    rest = f" and {len(runs[most]):,} more" if len(runs) > most else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(parts)}{rest}"


def row_field(rows: Any) -> list[int]:
    """Row numbers for a note's fields."""
    return [int(row) for row in np.unique(rows)[:_MOST_ROWS_IN_A_NOTE]]


@dataclass(frozen=True)
class _Held:
    code: str
    text: str
    chosen: Bools
    warns: bool
    method: str | None


class RowNotes:
    """Notes on some rows, held back until it is known which rows are used, and by which method."""

    def __init__(self) -> None:
        self._held: list[_Held] = []

    def warn(self, code: str, text: str, chosen: Bools, method: str | None = None) -> None:
        self._held.append(_Held(code, text, chosen, True, method))

    def assume(self, code: str, text: str, chosen: Bools, method: str | None = None) -> None:
        self._held.append(_Held(code, text, chosen, False, method))

    def about(self, methods: Texts) -> Iterator[tuple[_Held, Bools]]:
        """`methods` is None for the rows that are not used."""
        for held in self._held:
            used = methods == held.method if held.method else pd.notna(methods)
            if (chosen := held.chosen & used).any():
                yield held, chosen

    def tell(self, notes: Notes, methods: Texts, rows: Ints) -> None:
        for held, chosen in self.about(methods):
            named, field = named_rows(rows[chosen], 5), row_field(rows[chosen])
            add = notes.warn if held.warns else notes.assume
            add(held.code, f"{held.text} ({named}){'.' * held.warns}", rows=field)
