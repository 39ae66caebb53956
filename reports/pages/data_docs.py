"""Run Great Expectations over daily measures, and write its Data Docs so that they work offline."""

import hashlib
import logging
import os
import re
import shutil
import tempfile
import warnings
from dataclasses import dataclass
from datetime import date
from html import escape
from pathlib import Path

import great_expectations as gx
import pandas as pd
import polars as pl
from great_expectations.data_context.data_context.ephemeral_data_context import EphemeralDataContext
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from ... import __version__
from ...schemas.audit_suite import suite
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


def plain_name(name: str) -> str:
    """Great Expectations puts names into paths, HTML and templates as they stand."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:80]


@dataclass(frozen=True)
class DailyMeasures:
    days: pl.DataFrame  # `day`, and a column for each check and channel.
    checks: dict[str, str]  # Each column's check.


def page_name(campaign: str, digest: str) -> str:
    """It is another once the campaign's results, or sunrig, have changed."""
    return f"{plain_name(campaign)}-{hashlib.sha256(f'{digest} {__version__}'.encode()).hexdigest()[:10]}"


def has_page(folder: Path, name: str) -> bool:
    return any((folder / "validations" / name).rglob("*.html"))


def failed_days(
    folder: Path, campaigns: dict[str, DailyMeasures], pages: dict[str, str]
) -> dict[tuple[str, str], list[date]]:
    """By campaign and column. Each campaign's Data Docs go to `folder`, under the name that `pages` gives."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    failed = {}
    make_folder(folder)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as draft:
        warnings.simplefilter("ignore")
        for campaign, measures in campaigns.items():
            name, context = pages[campaign], _context(Path(draft, pages[campaign]))
            batch = (
                context.data_sources.add_pandas("sunrig")
                .add_dataframe_asset(name)
                .add_batch_definition_whole_dataframe("days")
            )
            definition = gx.ValidationDefinition(
                name=name, data=batch, suite=context.suites.add(suite(name, measures.checks))
            )
            for column, days in _run(context.validation_definitions.add(definition), measures).items():
                failed[campaign, column] = days
            context.build_data_docs()
            _keep_offline(Path(draft, name), folder, campaign)
    return failed


def _context(folder: Path) -> EphemeralDataContext:
    """One for each campaign: a context takes the longer over each suite, the more it holds."""
    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder)},
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        data_docs_sites={"audit": site},
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    return gx.get_context(project_config=config, mode="ephemeral")


def _keep_offline(built: Path, folder: Path, campaign: str) -> None:
    """As built, the pages load scripts from other hosts, and a logo whose address reports each visit."""
    shutil.rmtree(folder / "validations" / built.name, ignore_errors=True)
    for page in (*built.glob("expectations/*.html"), *built.glob("validations/**/*.html")):
        html = re.sub(
            r"(?s)<script\b.*?</script>|<style\b.*?</style>|<link\b[^>]*>|<img\b[^>]*>",
            "",
            page.read_text(encoding="utf-8"),
        )
        html = re.sub(r"<body\b[^>]*>", lambda start: f"{start[0]}<h1>{escape(campaign)}</h1>", html, count=1)
        make_folder((target := folder / page.relative_to(built)).parent)
        write_whole(target, html.replace("</head>", _STYLE + "</head>").encode())
    shutil.rmtree(built)


def write_index(folder: Path, pages: dict[str, str]) -> None:
    """Pages of earlier results go."""
    current = set(pages.values())
    for old in (it for it in folder.glob("validations/*") if it.name not in current):
        shutil.rmtree(old, ignore_errors=True)
        (folder / "expectations" / f"{old.name}.html").unlink(missing_ok=True)
    items = "".join(
        f'<li><a href="{page.relative_to(folder).as_posix()}">{escape(campaign)}</a></li>'
        for campaign, name in pages.items()
        for page in (folder / "validations" / name).rglob("*.html")
    )
    heading = "<h1>Audit: Data Docs by campaign</h1>"
    make_folder(folder)
    write_whole(
        folder / "index.html",
        f'<!doctype html><meta charset="utf-8"><title>Audit</title>{_STYLE}{heading}<ul>{items}</ul>'.encode(),
    )


def _run(definition: gx.ValidationDefinition, measures: DailyMeasures) -> dict[str, list[date]]:
    columns = {name: measures.days[name].to_numpy() for name in measures.checks}
    result = definition.run(
        batch_parameters={
            "dataframe": pd.DataFrame({"day": measures.days["day"].cast(pl.String).to_list(), **columns})
        },
        result_format={"result_format": "COMPLETE", "unexpected_index_column_names": ["day"]},
    )
    failed = {}
    for it in result.results:
        wrong = [date.fromisoformat(row["day"]) for row in it.result.get("unexpected_index_list") or []]
        if it.expectation_config is None or (not it.success and not wrong):
            raise RuntimeError(f"Great Expectations could not run a check: {it.exception_info}")
        failed[it.expectation_config.kwargs["column"]] = wrong
    return failed
