"""Self-contained HTML pages: a template, with Matplotlib figures embedded in it."""

import base64
import io
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from condrad.version import __version__


def literal(text: str) -> str:
    """A user's text as a plot label, kept from being read as mathematics or hidden from the legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def _embedded(picture: Figure | bytes) -> str:
    content = png(picture) if isinstance(picture, Figure) else picture
    return "data:image/png;base64," + base64.b64encode(content).decode()


def render(template: str, **values: Any) -> str:
    """Fill a template, escaping every value. Its filter `embedded` takes a figure or the bytes of a PNG."""
    environment = Environment(
        loader=PackageLoader("condrad.postprocess"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = _embedded
    return environment.get_template(template).render(version=__version__, **values)
