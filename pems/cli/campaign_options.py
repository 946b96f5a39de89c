"""Options that `pems factors` and `pems inventory` share."""

import click


def _parse_where(
    context: click.Context, option: click.Parameter, filters: tuple[str, ...]
) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for text in filters:
        column, _, values = text.partition("=")
        if not values:
            raise click.BadParameter(f"write {text!r} like standard=china-1,china-2.")
        where.setdefault(column, []).extend(values.split(","))
    return where


where_option = click.option(
    "--where",
    metavar="COLUMN=A,B",
    multiple=True,
    callback=_parse_where,
    help="Use only these factors, such as standard=china-2. May be repeated.",
)
shares_option = click.option(
    "--shares",
    metavar="[TYPE:]SHARES",
    multiple=True,
    callback=lambda context, option, choices: ";".join(choices) or None,
    help="Time in each mode: paper, observed, or idle=0.3,moving=0.1,working=0.6. May be repeated "
    "for each type, as in forklift:observed.  [default: those of each machine's runs]",
)
interval_option = click.option(
    "--interval",
    type=click.Choice(["t", "z"]),
    default="t",
    show_default=True,
    help="95 % intervals by Student's t, or by z as in the paper.",
)
skip_unreliable_option = click.option(
    "--skip-unreliable", is_flag=True, help="Leave out the runs that are graded unreliable."
)
