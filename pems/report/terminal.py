"""Printing for every command: numbers, tables and notes. Users' text is never markup."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pems.model.wording import printable


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, with no exponent in the everyday range."""
    if value is None or not math.isfinite(value):
        return "-"
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return f"{value:.{max(decimals, 0)}f}"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> Table:
    """The first `text_columns` are set left, and the numbers after them right."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        result.add_column(
            plain(header), justify="left" if position < text_columns else "right", overflow="fold"
        )
    for row in rows:
        result.add_row(*map(plain, row))
    return result


def print_warnings(warnings: Iterable[str]) -> None:
    errors = console(stderr=True)
    for warning in warnings:
        errors.print(Text.assemble(("Warning: ", "bold yellow"), plain(warning)))
