"""An inventory on the screen."""

from typing import Any

from pems.campaign.factors.samples import records
from pems.campaign.inventory.totals import Inventory
from pems.report.campaign import inventory_cells as cells
from pems.report.campaign import text
from pems.report.campaign.text import print_table
from pems.report.terminal import console, number, plain

MOST_ROWS = 25
MOST_POLLUTANTS = 5  # side by side, on a screen of 80 columns


def print_inventory(taken: Inventory, about: dict[str, Any]) -> None:
    screen, sources = console(), records(taken.sources())
    names = ", then ".join(text.source_name(source["source"]) for source in sources)
    screen.print(plain(f"Inventory in tonnes per year (factors: {names})", "bold"))
    main = cells.main_pollutants(taken.pollutants, MOST_POLLUTANTS)
    _print_rows(taken, main, with_source=len(sources) > 1)
    if about["totals_by"]:
        totals = taken.totals(taken.fleet.splits)
        table, more = cells.split_cells(totals, main[:4], 2 * MOST_ROWS)
        title = f"By {', '.join(about['totals_by'])}"
        title += "" if totals["complete"].all() else " (* incomplete)"
        print_table(title, *table, text_columns=len(cells.split_columns(totals)))
        _print_more(more, "groups")
    totals = taken.totals()
    table = cells.total_cells(totals, apart=len({source["basis"] for source in sources}) > 1)
    print_table("Total", *table, text_columns=len(cells.split_columns(totals)) + 1)
    table, more = cells.unmatched_cells(taken)
    print_table("Not in the totals", *table, text_columns=3)
    _print_more(more, "reasons")
    screen.print()
    text.print_facts([*cells.basis(taken, about), *(("Source", s["edition"]) for s in sources)])


def _print_rows(taken: Inventory, pollutants: list[str], *, with_source: bool) -> None:
    places, lines = [taken.pollutants.index(name) for name in pollutants], []
    for index in range(min(len(taken.amount), MOST_ROWS)):
        counts = [n for n in taken.n[index].tolist() if n]
        lines.append(
            [
                cells.row_name(taken, index),
                taken.estimated.estimates.method[index, places[0]],
                *[cells.row_sources(taken, index)] * with_source,
                *map(number, taken.amount[index, places].tolist()),
                text.span(counts) if counts else "-",
            ]
        )
    names = [
        name + " (#)" * bool(taken.counted[p]) for name, p in zip(pollutants, places, strict=True)
    ]
    headers = ["", "method", *["source"] * with_source, *names, "n"]
    print_table("By row", headers, lines, text_columns=2 + with_source)
    _print_more(len(taken.amount) - len(lines), "rows")


def _print_more(count: int, what: str) -> None:
    if count:
        console().print(f"{count:,} more {what} are in the files (-o).")
