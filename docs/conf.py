"""Builds the manual as a site that needs no network: `sphinx-build -W docs site`."""

import re
import sys
import textwrap
from collections.abc import Iterator

import click
from sphinx.application import Sphinx

import pems
from pems.cli import main

project, release = "pems", pems.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"pems {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_show_search_summary = False  # a page opened from disk may not fetch the others
myst_heading_anchors = 4
smartquotes = False  # it would turn --option into a dash
default_role = "literal"
highlight_language = "text"
napoleon_custom_sections = ["Source"]
autodoc_typehints = "none"
autodoc_class_signature = "separated"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "exclude-members": "__init__, __new__",
}

# Users type pems.steps.align, though the module is pems.api.steps.
sys.modules.update({f"pems.{name}": getattr(pems, name) for name in ("aircraft", "bench", "steps")})


def _help_sections(command: click.Command, parent: click.Context, name: str) -> Iterator[str]:
    context = click.Context(command, parent, name, terminal_width=80)
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from _help_sections(command.get_command(context, child), context, child)
    else:
        text = textwrap.indent(command.get_help(context), "    ")
        yield f"### {context.command_path}\n\n{text}\n"


def _prepare_page(app: Sphinx, name: str, source: list[str]) -> None:
    # The site holds only this folder, so a link that leaves it becomes the file's name.
    source[0] = re.sub(r"\[[^\]]*\]\(\.\./([^)#]*)[^)]*\)", r"`\1`", source[0])
    if name == "reference":
        source[0] += "\n" + "\n".join(_help_sections(main, None, "pems"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _prepare_page)
