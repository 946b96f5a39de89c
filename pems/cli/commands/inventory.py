from pathlib import Path
from typing import Literal

import click

from pems.cli.campaign_options import (
    interval_option,
    shares_option,
    skip_unreliable_option,
    where_option,
)
from pems.cli.options import PATH, json_option, print_json


@click.command("inventory")
@click.argument("fleet", type=PATH)
@click.option(
    "--factors",
    "source",
    metavar="OUT|paper",
    required=True,
    help="The output folder of `pems batch`, or `paper` for published excavator factors.",
)
@click.option(
    "--by",
    metavar="COLUMNS",
    multiple=True,
    default=["type,power_band,standard"],
    show_default=True,
    help="What a machine must share with a row to lend it its factor.",
)
@click.option(
    "--method",
    type=click.Choice(["auto", "fuel", "hours", "power"]),
    default="auto",
    show_default=True,
    help="auto is fuel if a row gives it, else power if it gives a load factor, else hours.",
)
@where_option
@shares_option
@interval_option
@skip_unreliable_option
@click.option("--sheet", help="The workbook's sheet.")
@click.option("--fuel-kg-per-l", type=float, help="For fuel in litres.  [default: 0.84]")
@click.option("-o", "--out", type=PATH, help="Also save as .csv, .json or .xlsx.")
@json_option
def command(
    fleet: Path,
    source: str,
    by: tuple[str, ...],
    method: Literal["auto", "fuel", "hours", "power"],
    where: dict[str, list[str]],
    shares: str | None,
    interval: Literal["t", "z"],
    sheet: str | None,
    fuel_kg_per_l: float | None,
    out: Path | None,
    skip_unreliable: bool,
    as_json: bool,
) -> None:
    """Turn a fleet table into tonnes per year.

    FLEET is a CSV or Excel table. Each row has a type, rated_power_kw and standard, and one of:

    \b
      fuel_kg, fuel_t or fuel_l, a year's fuel for the whole row
      count and hours_per_year
      count, hours_per_year and load_factor
    """
    from pems.api.inventory import inventory
    from pems.report.campaign.inventory_overview import print_inventory
    from pems.report.terminal import print_warnings

    result = inventory(
        fleet,
        source,
        by=",".join(by),
        method=method,
        where=where,
        shares=shares,
        interval=interval,
        skip_unreliable=skip_unreliable,
        sheet=sheet,
        fuel_kg_per_l=fuel_kg_per_l,
    )
    if out:
        result.save(out)
    if as_json:
        print_json(result.summary)
    else:
        print_inventory(result.summary)
    print_warnings(result.warnings)
