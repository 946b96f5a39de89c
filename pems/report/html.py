"""Pages that are one file, need no network and print well. Every value is escaped."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pems.model.version import __version__
from pems.model.wording import duration
from pems.report.charts.svg import as_svg, legend_key
from pems.report.terminal import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render(template: str, *, scripts: Sequence[str] = (), **context: Any) -> str:
    """Fill a template of `pems/report/templates`, which should extend `base.html`.

    `scripts` are files there, joined as `script`. The page's policy lets no other script run.
    """
    folder = files("pems.report") / "templates"
    script = "\n".join((folder / name).read_text(encoding="utf-8") for name in scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode("ascii")
    return (
        _environment().get_template(template).render(context, script=script, script_sha256=digest)
    )


def image_uri(figure: "Figure") -> str:
    from pems.report.style import png

    return "data:image/png;base64," + base64.b64encode(png(figure)).decode("ascii")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("pems.report"),
        autoescape=True,
        undefined=StrictUndefined,
        optimized=False,  # a template is used once, so folding its constants only costs time
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, duration=duration, image_uri=image_uri)
    environment.filters.update(as_svg=as_svg, legend_key=legend_key)
    environment.globals.update(version=__version__)
    return environment
