"""Wording and cells that a campaign's screens and report share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich.text import Text

from pems.report.terminal import console, number, plain, table

Row = Mapping[str, Any]

MODE_NAMES = {"composite_fuel_weighted": "by fuel"}
NO_OR_NOX = "NO is weighed as NO, and NOx as NO2. They are the same gas: never add them."
GUIDE_NOTE = (
    "The guide's figure is NOx, weighed as NO2. The paper set it against NO, which is not like "
    "for like."
)
OFFICIAL_NOTE = "* Second-hand figures. ** Recalled, and unverified."
_SOURCES = {
    "measured": "measured",
    "simulated": "simulated data",
    "measured and simulated": "measured and simulated data, mixed",
    "paper": "published by Ma, Zhang et al., 2019",
}


def source_name(source: str) -> str:
    return _SOURCES.get(source, source)


def interval_name(interval: str) -> str:
    return "Student's t" if interval == "t" else "z, which is too narrow for few machines"


def group_name(row: Row, by: Sequence[str]) -> str:
    def name(column: str) -> str:
        if row[column] is None:
            return f"unknown {column.replace('_', ' ')}"
        return f"{row[column]} kW" if column == "power_band" else str(row[column])

    return ", ".join(map(name, by)) or "All"


def plus_minus(row: Row | None, *, gap: str = " ") -> str:
    if row is None or row["value"] is None:
        return "-"
    text = number(row["value"])
    if row["ci_high"] is None:
        return text
    half = row["ci_high"] - row["value"]
    # As many decimals as the value has, but never so few that the interval reads as zero.
    shown = f"{half:.{len(text.partition('.')[2])}f}"
    if "e" in text or float(shown) == 0 or half > abs(row["value"]):
        shown = number(half, 3 if half > abs(row["value"]) else 1)
    return f"{text}{gap}±{gap}{shown}"


def span(counts: Iterable[int]) -> str:
    ordered = sorted(counts)
    return str(ordered[0]) if ordered[0] == ordered[-1] else f"{ordered[0]}-{ordered[-1]}"


def label(row: Row) -> str:
    """The pollutant, with its unit if that is not the table's."""
    return (
        f"{row['pollutant']} ({row['unit']})" if row["unit"].startswith("#") else row["pollutant"]
    )


def _compared(rows: Sequence[Row], by: Sequence[str]) -> list[tuple[str, list[list[Row]]]]:
    """For each group and pollutant, a row of each source: in g/kg, or else in g/kWh."""
    by = list(dict.fromkeys(["type", *by, "standard"]))
    return [
        (
            group_name(group[0], by),
            [
                [of_source[0] for of_source in grouped(of_one, ["official_source"])]
                for of_one in grouped(group, ["pollutant"])
            ],
        )
        for group in grouped(rows, by)
    ]


def _mark(row: Row) -> str:
    return "**" if row["edition"].endswith("unverified") else "*" * row["second_hand"]


def _ratio(row: Row, gap: str) -> str:
    return plus_minus({"value": row["ratio"], "ci_high": row["ratio_ci_high"]}, gap=gap)


def official_table(rows: Sequence[Row], by: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    """A line for each group, pollutant and source."""
    cells = []
    for name, pollutants in _compared(rows, by):
        for sources in pollutants:
            for place, row in enumerate(sources):
                labels = [name * (sources is pollutants[0]), row["pollutant"]]
                figures = [number(row["value"]), number(row["official"]), _ratio(row, " ")]
                source = [row["official_source"] + _mark(row), row["unit"]]
                cells.append([*(["", ""] if place else labels), *source, *figures, str(row["n"])])
    return ["", "", "source", "unit", "measured", "official", "ratio", "n"], cells


def official_ratios(
    rows: Sequence[Row], by: Sequence[str]
) -> Iterator[tuple[str, list[str], list[list[str]]]]:
    """A table for each group: its name, a column for each source, and a line for each pollutant."""
    for name, pollutants in _compared(rows, by):
        names = sorted({row["official_source"] for sources in pollutants for row in sources})
        cells = []
        for sources in pollutants:
            ratios = {row["official_source"]: _ratio(row, "") + _mark(row) for row in sources}
            counts = span(row["n"] for row in sources)
            cells.append([sources[0]["pollutant"], *(ratios.get(n, "-") for n in names), counts])
        yield name, ["", *names, "n"], cells


def p_value(p: float | None) -> str:
    return "-" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def mass_unit(row: Row) -> str:
    """g/kg for #/kg too, so that counted pollutants stand in the same tables."""
    return str(row["unit"]).replace("#", "g")


def grouped(rows: Iterable[Row], columns: Sequence[str]) -> list[list[Row]]:
    """Rows that agree in `columns`, in order of first appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return list(groups.values())


def comparison_name(row: Row, by: Sequence[str]) -> str:
    within = [name for name in by if name != row["compared"]]
    name = f"{row['b']} against {row['a']}"
    return f"{name}, within {group_name(row, within)}" if within else name


def difference_cells(row: Row) -> list[str]:
    return [
        label(row),
        plus_minus({"value": row["difference"], "ci_high": row["ci_high"]}),
        "-" if row["difference_pct"] is None else f"{row['difference_pct']:+.1f} %",
        p_value(row["p_value"]),
        f"{row['n_b']}, {row['n_a']}",
    ]


def range_cells(ranges: Iterable[Row]) -> list[list[str]]:
    return [
        [
            row["pollutant"] + ("" if row["like_for_like"] else " (not like for like)"),
            number(row["lowest"], 2),
            number(row["highest"], 2),
            str(row["groups"]) + (", with unverified figures" if row["unverified"] else ""),
        ]
        for row in ranges
    ]


def print_table(
    title: str, headers: list[str], rows: list[list[str]], *, text_columns: int = 1
) -> None:
    if rows:
        console().print(plain(f"\n{title}", "bold"))
        console().print(table(headers, rows, text_columns=text_columns))


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    screen = console()
    for label, text in facts:
        if text:
            screen.print(Text.assemble((f"{label}: ", "bold"), plain(text)))
