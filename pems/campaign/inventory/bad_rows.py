"""The rows of a fleet that cannot be used, gathered so that one message lists them all."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pems.campaign.vectors import Texts, named_rows, no_texts, where
from pems.model.arrays import Bools
from pems.model.errors import InputError
from pems.tables.table import Table

_MOST_LISTED = 100  # stretches of rows, for each cause


class BadRows:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._lines: dict[str, None] = {}
        self.causes: Texts = no_texts(len(table))  # each row's first

    def add(
        self, chosen: Bools, cause: str, remedy: str, example: Callable[[int], str] | None = None
    ) -> None:
        """`example` gives the cause with one row's own figures."""
        if not chosen.any():
            return
        rows = self._table.rows[chosen]
        told = example(int(np.argmax(chosen))) if example else cause
        if example and rows.min() != rows.max():
            told = f"{cause} (in the first, {told})"
        self._lines[f"{named_rows(rows, _MOST_LISTED)}: {told}. {remedy}"] = None
        self.causes = where(chosen & pd.isna(self.causes), cause, self.causes)

    @property
    def found(self) -> Bools:
        return np.asarray(pd.notna(self.causes))

    def error(self, advice: str = "") -> InputError:
        gap = ", " if len(self._lines) == 1 else ":\n"
        return InputError(
            f"{self._table.path}{gap}" + "\n".join(filter(None, [*self._lines, advice]))
        )
