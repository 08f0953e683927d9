"""What the HTML reports share: templates, and pictures held within the page."""

import base64
import io
from importlib.resources import files
from string import Template
from typing import TYPE_CHECKING

from sfdl.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def data_address(figure: "Figure", grey: bool = False) -> str:
    """Seismic panels are lossless, at a byte a pixel, and the colour plots are JPEG.

    So eight gathers stay under 20 MB whatever they show.
    """
    drawn, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100, pil_kwargs={"compress_level": 0})
    picture = import_extra("PIL.Image", "plots").open(drawn).convert("L" if grey else "RGB")
    kind, settings = ("png", {}) if grey else ("jpeg", {"quality": 90, "subsampling": 0})
    picture.save(packed, kind, **settings)
    return f"data:image/{kind};base64,{base64.b64encode(packed.getvalue()).decode()}"


def fill(template: str, **fields: str) -> str:
    """A template with its fields, which must already be escaped."""
    return Template(resource(template)).substitute(fields)


def resource(name: str) -> str:
    """The text of a file in `templates`."""
    return (files("sfdl.qc") / "templates" / name).read_text(encoding="utf-8")
