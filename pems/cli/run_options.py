"""Options and defaults that the commands which process runs share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pems.cli.options import PATH

settings_option = click.option(
    "--settings", "settings_file", type=PATH, help="A TOML file that overrides run.toml."
)


def set_option(example: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option(
        "--set",
        "assignments",
        metavar="KEY=VALUE",
        multiple=True,
        help=f"Override one setting, such as {example}.",
    )


def default_out(run: Path) -> Path:
    if run.is_dir():
        return run / "results"
    return run.with_name("results" if run.name.lower() == "run.toml" else f"{run.stem}-results")
