"""The report as one HTML file, with its scripts and data inside it."""

from pathlib import Path
from typing import Any

import jinja2
import vl_convert
from markupsafe import Markup

_TEMPLATES = Path(__file__).with_name("templates")


def render(**parts: Any) -> str:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    vega = Markup(vl_convert.javascript_bundle().replace("</script", "<\\/script"))  # pyright: ignore[reportCallIssue]
    return pages.get_template("report.html").render(vega=vega, **parts)
