"""`pems.process`: one run, from files to factors."""

import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pems.analysis.pipeline import analyse
from pems.analysis.result import Analysis
from pems.api.read import inputs_of, load_run
from pems.model.errors import InputError, suggest
from pems.readers.run import with_marks
from pems.report.run.files import FACTOR_COLUMNS, RESULT_FILES, write_results
from pems.report.run.seconds import seconds_table
from pems.report.run.summary import summarise
from pems.writers.atomic import staged

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result:
    """What `process` returns. Nothing is written until `save`."""

    def __init__(self, analysis: Analysis, inputs: list[Path]) -> None:
        self._analysis, self._inputs = analysis, inputs

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return summarise(self._analysis)

    @cached_property
    def factors(self) -> "pd.DataFrame":
        """The rows of `factors.csv`."""
        import pandas as pd

        frame = pd.DataFrame(self.summary["factors"], columns=list(FACTOR_COLUMNS))
        return frame.astype({"value": float, "ci_low": float, "ci_high": float})

    @cached_property
    def seconds(self) -> "pd.DataFrame":
        """The rows of `seconds.parquet`."""
        frame: pd.DataFrame = seconds_table(self._analysis).to_pandas()
        return frame

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def figure(
        self,
        name: Literal["timeseries", "alignment", "modes", "limits"],
        *,
        unit: Literal["g/kg", "g/h", "g/kWh"] | None = None,
    ) -> "Figure":
        """Draw one of the report's plots.

        Args:
            name: `timeseries`, `alignment`, `modes` or `limits`.
            unit: For `modes`: g/kg, g/h or g/kWh.

        Returns:
            A new matplotlib figure.

        Examples:
            >>> result = pems.process("sample_runs/simulated-3")
            >>> result.figure("modes", unit="g/h").savefig("modes.png")
        """
        from pems.report.charts.figure import as_figure
        from pems.report.charts.parts import Chart
        from pems.report.run.figures.alignment import alignment_chart
        from pems.report.run.figures.bars import limits_chart, modes_chart
        from pems.report.run.figures.timeseries import timeseries_figure

        makers: dict[str, tuple[Callable[[], Figure | Chart | None], str]] = {
            "timeseries": (lambda: timeseries_figure(self._analysis), ""),
            "alignment": (lambda: alignment_chart(self._analysis), "gases and an engine signal"),
            "modes": (lambda: modes_chart(self.summary, unit), f"factors in {unit}"),
            "limits": (lambda: limits_chart(self.summary), "g/kWh and the machine's standard"),
        }
        if name not in makers:
            raise InputError(f"There is no figure {name!r}. {suggest(name, makers)}")
        if unit and name != "modes":
            raise InputError(f"The {name} figure takes no unit. Leave it out.")
        make, needs = makers[name]
        figure = make()
        if figure is None:
            raise InputError(f"{self.summary['run']}: the {name} figure needs {needs}.")
        return as_figure(figure) if isinstance(figure, Chart) else figure

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the result files, replacing earlier ones all together or not at all.

        Args:
            folder: Where to write them. It is made if need be.
            report: Whether to write `report.html` too.

        Examples:
            >>> result = pems.process("sample_runs/simulated-3")
            >>> result.save("out/run", report=False)
        """
        with staged(Path(folder), remove=RESULT_FILES, protect=self._inputs) as scratch:
            write_results(self._analysis, self.summary, scratch, report=report)

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<pems.Result {summary['run']!r}: {summary['quality']['seconds_valid']} valid "
            f"seconds, route {summary['route']}, {len(self.warnings)} warnings>"
        )


def process(
    path: "str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame]",
    *,
    settings: Mapping[str, Any] | None = None,
    marks: str | os.PathLike[str] | None = None,
) -> Result:
    """Process one run, from its readings to emission factors.

    Args:
        path: A run folder, a Parquet run or one data file. Or a DataFrame, or a dictionary with
            one for each recorder, and any under the names `marks` and `filters`.
        settings: Has the shape of `run.toml`, and overrides it. A frame's own settings go in
            `{"stream": [{"file": "gas", "gas_basis": "wet"}]}`, where `file` is its name.
        marks: A file of marks, such as the report saves. It replaces the run's own.

    Returns:
        The factors in g/h, g/kg and g/kWh, each second's values, the notes and the grade.

    Raises:
        InputError: The input cannot be used. The message gives the cause and the remedy.

    Source:
        Ma, Zhang et al. (2019), Eqs 1–7, with the additions that the manual's Method marks.

    Examples:
        >>> result = pems.process("sample_runs/simulated-3")
        >>> result.summary["route"]
        'speed_density'
    """
    run, inputs = load_run(path, settings), inputs_of(path)
    if marks is not None:
        run, inputs = with_marks(run, Path(marks)), [*inputs, Path(marks)]
    return Result(analyse(run), inputs)
