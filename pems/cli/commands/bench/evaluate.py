from pathlib import Path

import click

from pems.cli.lab_output import deliver, out_option
from pems.cli.options import PATH, json_option


@click.command("evaluate")
@click.argument("test", type=PATH)
@click.option("--stage", metavar="IV|V|VI", help="The limits to judge by, instead of the file's.")
@click.option(
    "--deterioration",
    metavar="FILE|assigned",
    help="A result of `pems bench durability`, instead of the file's.",
)
@out_option
@json_option
def command(
    test: Path, stage: str | None, deterioration: str | None, out: tuple[Path, ...], as_json: bool
) -> None:
    """Check a WHTC or WHSC test and judge its emissions.

    TEST is a TOML file, or a folder with test.toml. -o report.html saves the report with its
    regression plots. `pems manual bench` lists every setting. The least that checks a cycle is:

    \b
      cycle = "whtc"
      [engine]
      full_load = "curve.csv"
      idle_rpm = 600
      [hot]
      file = "hot.csv"    # time_s, rpm, torque_nm
    """
    from pems.api.bench import evaluate

    deliver(evaluate(test, stage=stage, deterioration=deterioration), out, as_json)
