"""`pems.in_service`: a run, evaluated as a regulation asks."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import msgspec

from pems.analysis.pipeline import analyse
from pems.api.read import inputs_of, load_run
from pems.config.settings import merge_settings
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.report.in_service.layout import in_service_layout
from pems.report.in_service.summary import summarise
from pems.report.in_service.tables import seconds_table, windows_table, write_table
from pems.report.lab.layout import layout_html, print_layout
from pems.standards.in_service import rules
from pems.standards.in_service.evaluation import Evaluation
from pems.writers.atomic import staged
from pems.writers.in_service_files import FILES, REPORT, SUMMARY, WINDOWS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_BY_SUFFIX = {".json": SUMMARY, ".html": REPORT, ".csv": WINDOWS}


class InServiceResult:
    """What `in_service` returns. Nothing is written until `save`."""

    def __init__(self, evaluation: Evaluation, summary: dict[str, Any], inputs: list[Path]) -> None:
        self._evaluation, self._inputs = evaluation, inputs
        self.summary = summary  # what `pems in-service --json` prints

    @property
    def verdict(self) -> str:
        """`pass`, `fail`, `void`, or `monitored` where the rule sets no bar."""
        return self._evaluation.verdict

    @cached_property
    def windows(self) -> "pd.DataFrame":
        """The rows of `in-service-windows.csv`: every window or event."""
        frame: pd.DataFrame = windows_table(self._evaluation).to_pandas()
        return frame

    @cached_property
    def seconds(self) -> "pd.DataFrame":
        """The rows of `in-service-seconds.csv`: each second, and what became of it."""
        frame: pd.DataFrame = seconds_table(self._evaluation).to_pandas()
        return frame

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def show(self) -> None:
        """Print what the command prints.

        Examples:
            >>> run = "examples/in-service/simulated-loader"
            >>> pems.in_service(run, rule="eu-2017-655").show()  # doctest: +ELLIPSIS
            In-service evaluation...
        """
        print_layout(in_service_layout(self.summary), self.summary)

    def figure(self, name: Literal["events", "factors"]) -> "Figure":
        """Draw one of the report's plots.

        Args:
            name: `events` for the time series, or `factors` for each window's result.

        Returns:
            A new matplotlib figure.

        Examples:
            >>> run = "examples/in-service/simulated-loader"
            >>> result = pems.in_service(run, rule="eu-2017-655")
            >>> result.figure("events").savefig("events.png")
        """
        from pems.report.in_service.figures import events_figure, factors_figure

        makers = {"events": events_figure, "factors": factors_figure}
        if name not in makers:
            raise InputError(f"There is no figure {name!r}. {suggest(name, makers)}")
        if (figure := makers[name](self._evaluation, self.summary)) is None:
            raise InputError("This evaluation has no windows to draw.")
        return figure

    def save(self, out: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the result files, replacing earlier ones all together or not at all.

        Args:
            out: A folder for all of them. Or one file: `.html` for the report, `.json` for the
                summary, `.csv` for the windows.
            report: Whether the folder gets `in-service.html` too.

        Examples:
            >>> run = "examples/in-service/simulated-loader"
            >>> pems.in_service(run, rule="hj-1014").save("out", report=False)
        """
        out = Path(out)
        if out.suffix.lower() in _BY_SUFFIX:
            with staged(out.parent, protect=self._inputs) as scratch:
                self._write(_BY_SUFFIX[out.suffix.lower()], scratch / out.name)
            return
        if out.suffix.lower() in (".xlsx", ".parquet", ".pdf") and not out.is_dir():
            raise InputError(
                f"{out}: unknown kind of output. Name a folder, or end the name in "
                f"{', '.join(_BY_SUFFIX)}."
            )
        with staged(out, remove=FILES, protect=self._inputs) as scratch:
            for name in FILES:
                if report or name != REPORT:
                    self._write(name, scratch / name)

    def _write(self, name: str, path: Path) -> None:
        if name == SUMMARY:
            path.write_bytes(msgspec.json.format(msgspec.json.encode(self.summary)) + b"\n")
        elif name == REPORT:
            path.write_text(self._page(), encoding="utf-8")
        else:
            table = windows_table if name == WINDOWS else seconds_table
            write_table(table(self._evaluation), path)

    def _page(self) -> str:
        from pems.report.in_service.figures import events_figure, factors_figure

        figures = [draw(self._evaluation, self.summary) for draw in (events_figure, factors_figure)]
        return layout_html(in_service_layout(self.summary), self.summary, *figures)

    def __repr__(self) -> str:
        indicative = ", indicative" if self.summary["indicative"] else ""
        return f"<pems.InServiceResult {self.summary['rule']}: {self.verdict}{indicative}>"


def in_service(
    path: "str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame] | Sequence[Any]",
    *,
    rule: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> InServiceResult:
    """Evaluate a run under an in-service rule.

    Args:
        path: Whatever `pems.process` takes, or a list of them for a test of several operating
            sequences.
        rule: `eu-2017-655`, `hj-1014`, `us-nte` or `us-two-bin`. By default, `rule` under
            `[in_service]`.
        settings: Has the shape of `run.toml`, and overrides it. The engine's reference values go
            under `in_service`.

    Returns:
        The verdict, each condition of a valid test, the conformity factors and every window.

    Raises:
        InputError: The input cannot be used, or lacks a reference value, a power or a limit.

    Source:
        Regulation (EU) 2017/655 with 2022/2387; HJ 1014-2020 Annex E, as recalled; 40 CFR
        1039.101(e), 86.1370 and 1036.530.

    Examples:
        >>> run = "examples/in-service/simulated-loader"
        >>> result = pems.in_service(run, rule="eu-2017-655")
        >>> result.verdict, result.summary["methods"]["work"]["threshold_pct"]
        ('monitored', 20)
    """
    sources = list(path) if isinstance(path, list | tuple) else [path]
    if not sources:
        raise InputError("The list of runs is empty. Name at least one.")
    if rule is not None:
        rules.check_rule(rule)
    overrides = merge_settings(settings or {}, rules.settings_for_rules())
    runs = [load_run(source, overrides) for source in sources]
    if (rule := rule or runs[0].settings.in_service.rule) is None:
        raise InputError(
            f"Name the rule, with --rule or as rule under [in_service]: {', '.join(rules.RULES)}."
        )
    analyses, notes = [analyse(run) for run in runs], Notes()
    evaluation = rules.evaluate(rule, analyses, notes)
    inputs = [file for source in sources for file in inputs_of(source)]
    return InServiceResult(evaluation, summarise(rule, evaluation, analyses, notes), inputs)
