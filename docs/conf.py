"""Builds the manual as a site that needs no network: `sphinx-build -W docs site`."""

import pems

project, release = "pems", pems.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"pems {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False
myst_heading_anchors = 4
smartquotes = False  # it would turn --option into a dash
default_role = "literal"
napoleon_custom_sections = ["Source"]
autodoc_typehints = "none"
autodoc_class_signature = "separated"
autodoc_default_options = {"members": True, "undoc-members": True, "exclude-members": "__init__"}
