"""What the bench and aircraft functions return."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pems.model.errors import InputError
from pems.report.lab.layout import Layout, layout_html, print_layout
from pems.writers.atomic import staged
from pems.writers.sheets import SUFFIXES, save_result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Summary = dict[str, Any]
PathLike = str | os.PathLike[str]
_IMAGES = (".png", ".svg", ".pdf")


class LabResult:
    """`summary` is what the command prints with `--json`. Nothing is written until `save`."""

    def __init__(
        self,
        summary: Summary,
        tables: Sequence[str],
        layout: Callable[[Summary], Layout],
        draw: "Callable[[Summary], Figure] | None" = None,
    ) -> None:
        self.summary = summary
        self._tables, self._layout, self._draw = tables, layout, draw
        self._inputs = [Path(name).resolve() for name in summary["provenance"]["inputs"]]

    @property
    def table(self) -> "pd.DataFrame":
        """The main table, as saved to CSV."""
        import pandas as pd

        return pd.DataFrame(self.summary[self._tables[0]])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def show(self) -> None:
        """Print what the command prints.

        Examples:
            >>> pems.bench.assigned_factors("diesel").show()  # doctest: +ELLIPSIS
            A...
        """
        print_layout(self._layout(self.summary), self.summary)

    def figure(self) -> "Figure":
        """Draw the result's plot, if it has one.

        Returns:
            A new matplotlib figure.

        Examples:
            >>> pems.aircraft.co2(mtom_kg=70_000).figure().savefig("limits.png")
        """
        if self._draw is None:
            raise InputError("This result has no plot. Save it as .html, .json, .csv or .xlsx.")
        return self._draw(self.summary)

    def save(self, *paths: PathLike) -> None:
        """Write the result to one or more files.

        Args:
            paths: Each ends in `.json`, `.csv`, `.xlsx` or `.html`, or for the plot in `.png`,
                `.svg` or `.pdf`.

        Examples:
            >>> pems.bench.assigned_factors("diesel").save("factors.json", "factors.csv")
        """
        known = (*SUFFIXES, ".html", *(_IMAGES if self._draw else ()))
        for path in map(Path, paths):
            if path.suffix.lower() not in known:
                raise InputError(
                    f"{path}: not a kind of file that this result can be saved as. End its name "
                    f"in {', '.join(known)}."
                )
        for path in map(Path, paths):
            self._save(path, path.suffix.lower())

    def _save(self, path: Path, suffix: str) -> None:
        if suffix in SUFFIXES:
            save_result(path, self.summary, tables=self._tables, protect=self._inputs)
            return
        with staged(path.parent, protect=self._inputs) as scratch:
            if suffix in _IMAGES:
                self.figure().savefig(scratch / path.name, format=suffix[1:], dpi=180)
            else:
                figure = self.figure() if self._draw else None
                page = layout_html(self._layout(self.summary), self.summary, figure)
                (scratch / path.name).write_text(page, encoding="utf-8")

    def __repr__(self) -> str:
        return f"<{self._layout(self.summary).title}; {len(self.warnings)} warnings>"
