from pathlib import Path

import click

from pems.model.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[2]
_ONLY_ON_THE_SITE = ("index", "reference")


@click.command("manual")
@click.argument("page", required=False)
def command(page: str | None) -> None:
    """Show a page of the manual, or list the pages."""
    from pems.report.manual_page import ManualPage
    from pems.report.terminal import console, table

    # A wheel carries the pages in the package, and a checkout has them beside it.
    folder = _PACKAGE / "manual" if (_PACKAGE / "manual").is_dir() else _PACKAGE.parent / "docs"
    files = (file for file in sorted(folder.glob("*.md")) if file.stem not in _ONLY_ON_THE_SITE)
    texts = {file.stem: file.read_text(encoding="utf-8") for file in files}
    if page is None:
        titles = [(name, text.partition("\n")[0].lstrip("# ")) for name, text in texts.items()]
        console().print(table(("pems manual ...", "Shows"), titles, text_columns=2))
        return
    name = Path(page).stem.lower()
    if name not in texts:
        raise InputError(f"The manual has no page {page!r}. {suggest(name, texts)}")
    console().print(ManualPage(texts[name]))
