from pathlib import Path
from typing import Any

import click

from pems.cli.campaign_options import (
    interval_option,
    shares_option,
    skip_unreliable_option,
    where_option,
)
from pems.cli.options import PATH, json_option, print_json


def _parse_pairs(
    context: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    parts = [pair.rpartition("=") for pair in pairs]
    for text, (theirs, _, ours) in zip(pairs, parts, strict=True):
        if not (theirs.strip() and ours.strip()):
            raise click.BadParameter(f"write {text!r} like {option.metavar}.")
    return {theirs.strip(): ours.strip() for theirs, _, ours in parts}


@click.command("inventory")
@click.argument("fleet", type=PATH)
@click.option(
    "--factors",
    metavar="SOURCE",
    required=True,
    help="The output folder of `pems batch`; paper, emep-tier2, emep-tier3 or epa-nonroad; or a "
    "table of your own.",
)
@click.option(
    "--fallback",
    metavar="SOURCE",
    multiple=True,
    help="A further source, for rows that have no factor yet. May be repeated.",
)
@click.option(
    "--totals-by",
    metavar="COLUMNS",
    multiple=True,
    help="Split the totals by any of the fleet's columns, joined by commas.",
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
@click.option(
    "--column",
    "columns",
    metavar="HEADER=NAME",
    multiple=True,
    callback=_parse_pairs,
    help="What a column of yours is, as in Leistung=rated_power_kw or Notes=ignore.",
)
@click.option(
    "--type",
    "types",
    metavar="YOURS=TYPE",
    multiple=True,
    callback=_parse_pairs,
    help="What a type of yours is, as in EX=excavator.",
)
@click.option("--year", type=int, help="Of the inventory. With a model year, it gives the age.")
@click.option(
    "--stage-region",
    type=click.Choice(["china", "eu", "us"], case_sensitive=False),
    help="The region of stages that name none, and of stages from model years.",
)
@click.option(
    "--default-activity",
    is_flag=True,
    help="Give rows with no hours or load factor EPA's defaults for their type.",
)
@click.option("--sulphur-ppm", type=float, help="In the fuel, for the official PM and SO2.")
@click.option("--skip-bad-rows", is_flag=True, help="Leave out the rows that cannot be used.")
@click.option(
    "-o",
    "--out",
    type=PATH,
    multiple=True,
    help="Also save as .csv, .json, .xlsx or an .html report. May be repeated.",
)
@json_option
def command(
    fleet: Path,
    factors: str,
    by: tuple[str, ...],
    totals_by: tuple[str, ...],
    out: tuple[Path, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Turn a fleet table into tonnes per year.

    FLEET is a CSV or Excel table. Each row has a type, rated_power_kw and standard, and one of:

    \b
      fuel_kg, fuel_t or fuel_l, a year's fuel for the whole row
      count and hours_per_year
      count, hours_per_year and load_factor
    """
    from pems.api.inventory import inventory, print_result
    from pems.report.terminal import print_warnings

    result = inventory(fleet, factors, by=",".join(by), totals_by=",".join(totals_by), **options)
    for path in out:
        result.save(path)
    if as_json:
        print_json(result.summary)
    else:
        print_result(result)
    print_warnings(result.warnings)
