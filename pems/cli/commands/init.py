from pathlib import Path

import click

from pems.cli.live.options import language_option
from pems.cli.options import PATH


@click.command("init")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--guided", is_flag=True, help="Set up for `pems log` by answering questions.")
@click.option(
    "--like",
    type=PATH,
    metavar="RUN",
    help="With --guided: offer this run's instruments.  [default: the last run beside DIR]",
)
@language_option
def command(folder: Path, guided: bool, like: Path | None, language: str | None) -> None:
    """Start a run folder with a commented run.toml.

    Data files already in DIR are listed in it as streams; `pems inspect` shows how each is read.
    """
    if guided or like:
        from pems.cli.live.setup.interview import set_up
        from pems.model.language import speaking

        with speaking(language):
            set_up(folder, like)
        return

    from pems.writers.template import write_template

    click.echo(f"Wrote {write_template(folder)}. Fill in the machine and the site.")
