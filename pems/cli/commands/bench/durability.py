from pathlib import Path
from typing import Any

import click

from pems.cli.lab_output import deliver, out_option, sheet_option
from pems.cli.options import PATH, json_option


@click.command("durability")
@click.argument("points", type=PATH, required=False)
@click.option("--category", metavar="M1|M2|M3|N1|N2|N3", help="Sets the useful life.")
@click.option("--gross-mass-t", type=float, help="Needed for N3, and for M3 of class B.")
@click.option("--bus-class", metavar="I|II|III|A|B", help="Needed for M3.")
@click.option(
    "--aftertreatment/--no-aftertreatment",
    default=None,
    help="With it the factor applies, without it the correction.  [default: with]",
)
@click.option("--km-per-h", type=float, help="Distance per bench hour, for a table in hours.")
@click.option("--stabilisation-h", type=float, help="Hours run before the first point.")
@click.option("--shown-stable", is_flag=True, help="Emissions were shown stable before 125 h.")
@click.option("--stage", metavar="IV|V|VI", help="The limits to hold results against.")
@click.option(
    "--share-from",
    metavar="CYCLE",
    help="Use this cycle's result for those run at the start and end only.",
)
@click.option(
    "--assigned",
    metavar="diesel|natural-gas|lpg",
    help="Give the assigned factors instead; takes no POINTS.",
)
@sheet_option
@out_option
@json_option
def command(
    points: Path | None, assigned: str | None, out: tuple[Path, ...], as_json: bool, **options: Any
) -> None:
    """Find deterioration factors from a durability test.

    POINTS is a table with distance_km (or hours), results such as nox_g_per_kwh, and optionally
    cycle. The result saved with -o FILE.json feeds `pems bench evaluate`. Follows HJ 438-2008.
    """
    from pems.api.durability import assigned_factors, durability

    if (points is None) == (assigned is None):
        raise click.UsageError("Give either a table of POINTS or --assigned.")
    if assigned is not None:
        deliver(assigned_factors(assigned), out, as_json)
    elif points is None or options["category"] is None:
        raise click.UsageError("Give --category, which sets the useful life: M1 to M3, N1 to N3.")
    else:
        deliver(durability(points, **options), out, as_json)
