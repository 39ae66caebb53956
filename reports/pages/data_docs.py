"""Run Great Expectations over daily measures, and write its Data Docs so that they work offline."""

import logging
import os
import re
import shutil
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

from ...schemas.audit_suite import suite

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


def failed_days(folder: Path, campaigns: dict[str, DailyMeasures]) -> dict[tuple[str, str], list[date]]:
    """By campaign and column. The Data Docs go to `folder`."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    failed = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        context = _context(folder)
        source = context.data_sources.add_pandas("sunrig")
        for number, (campaign, measures) in enumerate(campaigns.items(), 1):
            name = f"{number}-{plain_name(campaign)}"
            batch = source.add_dataframe_asset(name).add_batch_definition_whole_dataframe("days")
            definition = gx.ValidationDefinition(
                name=name, data=batch, suite=context.suites.add(suite(name, measures.checks))
            )
            for column, days in _run(context.validation_definitions.add(definition), measures).items():
                failed[campaign, column] = days
        context.build_data_docs()
    _make_offline(folder, list(campaigns))
    return failed


def _context(folder: Path) -> EphemeralDataContext:
    for old in ("expectations", "validations", "static"):
        shutil.rmtree(folder / old, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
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


def _make_offline(folder: Path, campaigns: list[str]) -> None:
    """As built, the pages load scripts from other hosts, and a logo whose address reports each visit."""
    names = {f"{number}-{plain_name(it)}": escape(it) for number, it in enumerate(campaigns, 1)}
    pages = {name: next((folder / "validations" / name).rglob("*.html")) for name in names}
    for name, page in [*pages.items(), *((name, folder / "expectations" / f"{name}.html") for name in names)]:
        html = re.sub(
            r"(?s)<script\b.*?</script>|<style\b.*?</style>|<link\b[^>]*>|<img\b[^>]*>",
            "",
            page.read_text(encoding="utf-8"),
        )
        html = re.sub(r"<body\b[^>]*>", lambda start, name=name: f"{start[0]}<h1>{names[name]}</h1>", html, count=1)
        page.write_text(html.replace("</head>", _STYLE + "</head>"), encoding="utf-8")
    shutil.rmtree(folder / "static", ignore_errors=True)
    items = "".join(
        f'<li><a href="{it.relative_to(folder).as_posix()}">{names[name]}</a></li>' for name, it in pages.items()
    )
    index = (
        f'<!doctype html><meta charset="utf-8"><title>Audit</title>{_STYLE}<h1>Audit: Data Docs by '
        f"campaign</h1><ul>{items}</ul>"
    )
    (folder / "index.html").write_text(index, encoding="utf-8")
