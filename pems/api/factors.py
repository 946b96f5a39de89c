"""`pems.factors`: emission factors across machines."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pems.campaign.factors import statistics
from pems.campaign.factors.guide import compare_with_guide, guide_factors, guide_ranges
from pems.campaign.factors.official.comparison import compare_with_official
from pems.campaign.factors.paper import PAPER
from pems.campaign.factors.samples import QUANTITY, Filters, Samples, parse_filters, records, select
from pems.campaign.factors.shares import SharesChoice
from pems.campaign.factors.sources import load_samples
from pems.campaign.factors.statistics import Interval
from pems.campaign.groups import group_columns
from pems.model.errors import InputError, suggest
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.model.wording import some
from pems.writers.atomic import staged
from pems.writers.sheets import SUFFIXES, check_output, save_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FACTORS_FORMAT = 1
_TABLES = (
    "factors",
    "ratios_to_idle",
    "differences",
    "guide",
    "guide_ranges",
    "official",
    "machines",
)


class FactorsResult:
    """What `factors` returns. Every table names its `source`; nothing is written until `save`."""

    def __init__(
        self,
        samples: Samples,
        by: list[str],
        filters: Filters,
        interval: Interval,
        guide: Path | None,
        notes: Notes,
    ) -> None:
        self._samples, self._by, self._filters, self._interval = samples, by, filters, interval
        self._inputs, self._notes = [*samples.inputs, *filter(None, [guide])], notes
        self._wanted = {name: filters[name] for name in QUANTITY if name in filters}
        self._values = select(samples.values, self._wanted)
        figures = guide_factors(guide)
        self._guide = compare_with_guide(self._values, figures, interval, notes)
        self._official = compare_with_official(samples.values, figures, by, interval, notes)
        types = sorted(samples.values["type"].fillna("unknown").unique())
        if len(types) > 1 and not {"type", "machine_id"} & {*by}:
            text = f"These means pool the types {some(types, 10)}. For each apart, add --by type."
            notes.warn("types_pooled", text, types=types)

    @cached_property
    def factors(self) -> pd.DataFrame:
        """Each group's mean over its machines, with the 95 % interval and `n`."""
        return self._labelled(statistics.group_means(self._values, self._by, self._interval))

    @cached_property
    def ratios_to_idle(self) -> pd.DataFrame:
        """Moving and working over idle."""
        wanted = {name: values for name, values in self._wanted.items() if name != "mode"}
        values = select(self._samples.values, wanted)
        return self._labelled(statistics.ratios_to_idle(values, self._by))

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Welch's test between groups that differ in one column."""
        return self._labelled(statistics.differences(self.factors, self._by))

    @property
    def guide(self) -> pd.DataFrame:
        """The national guide's factors over the composites, by power band and standard."""
        return self._labelled(self._guide)

    @property
    def guide_ranges(self) -> pd.DataFrame:
        """The lowest and highest of those ratios for each pollutant."""
        return self._labelled(guide_ranges(self._guide))

    @property
    def official(self) -> pd.DataFrame:
        """Each type's and stage's composite over the official factors, with an interval."""
        table = self._official
        for name, values in self._wanted.items():
            if name != "mode":
                table = table[table[name].str.lower().isin(values)]
        return self._labelled(table.reset_index(drop=True))

    @property
    def machines(self) -> pd.DataFrame:
        """Each machine's factors, pooled over its runs: the samples behind every mean."""
        about = ["machine_id", "type", "rated_power_kw", "power_band", "standard"]
        return self._labelled(self._values[[*about, *QUANTITY, "value", "simulated"]])

    @property
    def warnings(self) -> list[str]:
        return list(self._notes.warnings)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `pems factors --json` prints."""
        return self._about() | {name: records(getattr(self, name)) for name in _TABLES}

    def figure(self, name: str) -> "Figure":
        """Draw one of the campaign report's plots.

        Args:
            name: `modes` for g/kg in each mode, by group; `limits` for g/kWh beside the limits.

        Returns:
            A new matplotlib figure.

        Examples:
            >>> pems.factors("paper").figure("limits").savefig("limits.png")
        """
        from pems.report.campaign.figures import limits_figure, modes_figure

        if name == "modes":
            return modes_figure(self._samples, self._by, self._interval)
        if name == "limits":
            return limits_figure(self._samples)
        raise InputError(f"There is no figure {name!r}. {suggest(name, ('modes', 'limits'))}")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to one file.

        Args:
            path: Ends in `.csv`, `.json` or `.xlsx`, or in `.html` for the campaign report.

        Examples:
            >>> pems.factors("paper").save("factors.xlsx")
        """
        path = Path(path)
        check_output(path, (*SUFFIXES, ".html"))
        if path.suffix.lower() != ".html":
            save_result(path, self.summary, tables=_TABLES, protect=self._inputs)
            return
        from pems.report.campaign.page import campaign_page

        page = campaign_page(self._samples, self._about(), self._guide, self._official)
        with staged(path.parent, protect=self._inputs) as scratch:
            (scratch / path.name).write_text(page, encoding="utf-8")

    def _about(self) -> dict[str, Any]:
        return {
            "format": FACTORS_FORMAT,
            **self._samples.label(),
            "by": self._by,
            "where": self._filters,
            "interval": self._interval,
            **self._notes.as_dict(),
            "provenance": {"version": __version__, **self._samples.provenance},
        }

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(source=self._samples.source, mode_shares=self._samples.mode_shares)

    def __repr__(self) -> str:
        groups = ", ".join(self._by) or "nothing"
        return f"<pems.FactorsResult: {self._samples.source}, grouped by {groups}>"


def factors(
    source: str | os.PathLike[str],
    *,
    by: str | Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    shares: SharesChoice | None = None,
    interval: Interval = "t",
    guide: str | os.PathLike[str] | None = None,
    skip_unreliable: bool = False,
) -> FactorsResult:
    """Compute emission factors across machines. The runs of one machine are pooled first.

    Args:
        source: A batch's output folder, or `"paper"` for the published factors.
        by: Any of type, power_band, standard and machine.
        where: Keeps some values of a grouping column, or of run, simulated, grade, mode, pollutant
            or unit.
        shares: Time in each mode: `"paper"`, `"observed"`, a fraction for each, or one of
            those for each type. By default, as the runs set.
        interval: `"t"` for 95 % intervals by Student's t, or `"z"` as in the paper.
        guide: A table of guide factors of your own.
        skip_unreliable: Leave out the runs that are graded unreliable.

    Returns:
        Each group's mean in g/h, g/kg and g/kWh, with its 95 % interval, and comparisons between
        groups and with the official factors.

    Source:
        Ma, Zhang et al. (2019), Tables 2 and 3; see the manual's Campaigns.

    Examples:
        >>> result = pems.factors("paper", by="power_band")
        >>> list(result.factors["power_band"].unique())
        ['0-37', '37-75', '75-130', '130+']
    """
    statistics.check_interval(interval)
    columns, filters, notes = group_columns(by), parse_filters(where or {}), Notes()
    of_machines = {name: values for name, values in filters.items() if name not in QUANTITY}
    samples = load_samples(source, shares, of_machines, notes, skip_unreliable=skip_unreliable)
    if samples.source == PAPER and "machine_id" in columns:
        raise InputError("The paper gives no factors by machine. Use power_band or standard.")
    return FactorsResult(samples, columns, filters, interval, Path(guide) if guide else None, notes)
