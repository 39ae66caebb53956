"""Write the audit's Data Docs with Great Expectations' renderers, so that they work offline."""

import re
import shutil
import warnings
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from great_expectations.core.expectation_validation_result import (
    ExpectationSuiteValidationResult,
    ExpectationValidationResult,
)
from great_expectations.expectations.expectation import Expectation
from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer
from great_expectations.render.view.view import DefaultJinjaPageView

from ...utils.files import make_folder, write_whole

_STYLE = """<meta name="viewport" content="width=device-width, initial-scale=1"><style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #1c2430 }
table { border-collapse: collapse; width: 100% }
td, th { border-bottom: 1px solid #d8dde4; padding: .3rem .6rem; text-align: left }
nav, .modal, footer, .col-lg-2, .collapse, [data-toggle=collapse], button { display: none }
h1, h2, h3, h4, h5, h6 { font-size: 1.1rem }
.fa-times::before { content: "✗"; color: #b3261e; font-style: normal; font-weight: 600; white-space: nowrap }
.fa-check-circle::before { content: "✓"; color: #007a5a; font-style: normal; white-space: nowrap }
</style>"""
_MAIN_PAGE = "audit"
LONGEST_PATH_PART = 24  # Of a name. Windows limits a whole path to 259 characters.
# The renderers escape some texts and put others into HTML and string templates as they stand. So these characters
# pass through them as private-use ones, and come out as HTML entities.
_MASK = {ord(character): chr(0x10FF00 + ord(character)) for character in "<>&\"'${}"}
_UNMASK = {ord(masked): f"&#{code};" for code, masked in _MASK.items()}


@dataclass(frozen=True)
class DocumentedResult:
    description: str
    expectation: Expectation
    result: ExpectationValidationResult
    examples: list[str]  # Unexpected values, each with its day or time.


def plain_name(name: str, longest: int = 80) -> str:
    """Return the name in characters that suit a path or a column."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:longest]


def has_pages(folder: Path, name: str) -> bool:
    return any((folder / "validations" / name).glob("*.html"))


def write_pages(folder: Path, name: str, campaign: str, suites: dict[str, list[DocumentedResult]]) -> None:
    """Write a page for each suite, given by its path. That of the audit's own checks is empty."""
    for number, (path, results) in enumerate(suites.items()):
        suite_name = f"{plain_name(Path(path).stem, LONGEST_PATH_PART)}-{number}" if path else _MAIN_PAGE
        heading = f"<h1>{escape(campaign)}</h1>" + (f"<h2>{escape(path)}</h2>" if path else "")
        make_folder(folder / "validations" / name)
        html = _offline(_render(suite_name, plain_name(campaign), results), heading)
        write_whole(folder / "validations" / name / f"{suite_name}.html", html.encode(errors="replace"))


def _render(suite_name: str, asset_name: str, documented: list[DocumentedResult]) -> str:
    passed = sum(bool(entry.result.success) for entry in documented)
    statistics = {
        "evaluated_expectations": len(documented),
        "successful_expectations": passed,
        "unsuccessful_expectations": len(documented) - passed,
        "success_percent": 100 * passed / len(documented),
    }
    with warnings.catch_warnings(action="ignore"):
        results = list(map(_for_rendering, documented))
        outcome = ExpectationSuiteValidationResult(passed == len(results), results, suite_name, statistics=statistics)
        outcome.meta = {"batch_kwargs": {"data_asset_name": asset_name}}
        document = ValidationResultsPageRenderer().render(outcome)
        return DefaultJinjaPageView().render(document, show_how_to_buttons=False).translate(_UNMASK)


def _for_rendering(entry: DocumentedResult) -> ExpectationValidationResult:
    """Copy a result with its texts masked, and with examples in place of its long lists."""
    counts = {key: value for key, value in entry.result.result.items() if not key.endswith(("_list", "_counts"))}
    shown = entry.expectation.copy(update={"description": _masked(entry.description), "notes": None})
    return ExpectationValidationResult(
        success=entry.result.success,
        expectation_config=shown.configuration,
        result=_masked(counts | {"partial_unexpected_list": entry.examples}),
    )


def _masked(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _masked(member) for key, member in value.items()}
    if isinstance(value, list | tuple | set):
        return list(map(_masked, value))
    return value.translate(_MASK) if isinstance(value, str) else value


def _offline(html: str, heading: str) -> str:
    """Strip the links, the scripts and styles from other hosts, and a logo whose address reports each visit."""
    html = re.sub(r"(?s)<script\b.*?</script>|<style\b.*?</style>|<link\b[^>]*>|<img\b[^>]*>|</?a\b[^>]*>", "", html)
    html = re.sub(r"<body\b[^>]*>", lambda start: start[0] + heading, html, count=1)
    return html.replace("</head>", _STYLE + "</head>")


def write_index(folder: Path, pages: dict[str, str]) -> None:
    """List the pages that each campaign has under the name in `pages`, and delete those of earlier audits."""
    current, items = set(pages.values()), []
    for outdated in (
        *(old for old in folder.glob("validations/*") if old.name not in current),
        folder / "expectations",
    ):
        shutil.rmtree(outdated, ignore_errors=True)
    for campaign, name in pages.items():
        for page in sorted(
            (folder / "validations" / name).glob("*.html"), key=lambda page: (page.stem != _MAIN_PAGE, page)
        ):
            label = campaign if page.stem == _MAIN_PAGE else f"{campaign}: {page.stem.rpartition('-')[0]}"
            items.append(f'<li><a href="{page.relative_to(folder).as_posix()}">{escape(label)}</a></li>')
    body = f"<h1>Audit: Data Docs by campaign</h1><ul>{''.join(items)}</ul>"
    make_folder(folder)
    write_whole(
        folder / "index.html", f'<!doctype html><meta charset="utf-8"><title>Audit</title>{_STYLE}{body}'.encode()
    )
