"""The option that the field commands share."""

import click

from pems.model.language import LANGUAGES

language_option = click.option(
    "--language",
    type=click.Choice(LANGUAGES, case_sensitive=False),
    help="No native speaker has reviewed the Chinese.  [default: the system's]",
)
