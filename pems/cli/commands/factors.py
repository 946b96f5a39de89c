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


@click.command("factors")
@click.argument("source")
@click.option(
    "--by",
    metavar="COLUMNS",
    multiple=True,
    help="Group by any of type, power_band, standard and machine, joined by commas.",
)
@where_option
@shares_option
@interval_option
@skip_unreliable_option
@click.option("--guide", type=PATH, help="A table of guide factors to use over those built in.")
@click.option(
    "--unit",
    type=click.Choice(["g/h", "g/kg", "g/kWh"], case_sensitive=False),
    help="Only this unit.  [default: g/kg on the screen, all in files]",
)
@click.option("-o", "--out", type=PATH, help="Also save as .csv, .json, .xlsx or an .html report.")
@json_option
def command(
    source: str,
    by: tuple[str, ...],
    where: dict[str, list[str]],
    shares: str | None,
    interval: Literal["t", "z"],
    guide: Path | None,
    unit: str | None,
    out: Path | None,
    skip_unreliable: bool,
    as_json: bool,
) -> None:
    """Give emission factors across machines.

    SOURCE is the output folder of `pems batch`, or `paper` for the published factors of eight
    excavators (Ma, Zhang et al., 2019). Runs of one machine are pooled first.
    """
    from pems.api.factors import factors
    from pems.report.campaign.factors_overview import print_factors
    from pems.report.terminal import print_warnings

    where |= {"unit": [unit]} if unit else {}
    result = factors(
        source,
        by=",".join(by),
        where=where,
        shares=shares,
        interval=interval,
        skip_unreliable=skip_unreliable,
        guide=guide,
    )
    if out:
        result.save(out)
    if as_json:
        print_json(result.summary)
    else:
        print_factors(result.summary)
    print_warnings(result.warnings)
