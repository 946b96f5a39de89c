"""The `pems` command. Commands import what is heavy inside their own functions."""

import io
import sys
from typing import Any

import click

from pems.cli.discovery import PackageGroup
from pems.model.errors import InputError
from pems.model.own_process import tune_own_process
from pems.model.version import __version__
from pems.model.wording import printable


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(PackageGroup):
    """Shows bad input without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(printable(str(error))) from None
        except OSError as error:
            if error.filename is None:
                raise
            raise _BadInput(
                f"{error.filename}: {error.strerror}. Check the path, and close the file if "
                "another program has it open."
            ) from None


@click.group(
    cls=_Commands,
    package="pems.cli.commands",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="pems")
def main() -> None:
    """Measure what diesel machines really emit.

    \b
    To try it:  pems simulate demo
                pems process demo
    """
    tune_own_process()
    # A Windows pipe is often not UTF-8; a name it cannot show must not end the command.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
