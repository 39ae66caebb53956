"""The templates and the script that the report and the web app share."""

from pathlib import Path

import jinja2

TEMPLATES = Path(__file__).with_name("templates")


def environment(*extra_folders: Path) -> jinja2.Environment:
    """Return the templates, which escape whatever is put into a page."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*extra_folders, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return templates


def vega_script() -> str:
    import vl_convert  # noqa: PLC0415  # Pages with no chart need not wait for it.

    return vl_convert.javascript_bundle()  # pyright: ignore[reportCallIssue]
