"""A read-only SQL editor, with the dictionary and the saved queries."""

import time
from typing import Any

from fastapi import APIRouter, Response

from ..reports.answers import query as answers
from ..reports.text.formats import for_excel, to_csv
from ..schemas.tables.catalogue import TABLES
from ..sql.saved_queries import saved_queries, saved_query
from ..utils.errors import SunrigError
from .pages import Context, Form, PageContext, download

router = APIRouter()
LIMIT_S, SHOWN_ROWS, MOST_CSV_ROWS = 10, 500, 200_000
_FIRST = "select label, origin, area_basis, intercept, slope\nfrom comparison\norder by label;\n"


@router.get("/sql")
def editor(context: Context, saved: str = "") -> Response:
    return _answer(context, saved_query(saved)) if saved else _page(context, _FIRST)


@router.post("/sql")
def run(context: Context, form: Form) -> Response:
    query = form.get("query", "")
    if "csv" not in form:
        return _answer(context, query)
    try:
        rows = answers.query(context.root, query, most_rows=MOST_CSV_ROWS + 1, limit_s=LIMIT_S)
    except SunrigError as error:
        return _page(context, query, error=str(error))
    if rows.height > MOST_CSV_ROWS:
        return _page(
            context,
            query,
            error=(f"The result has over {MOST_CSV_ROWS:,} rows. To save them all, use: sunrig sql --output FILE.csv"),
        )
    return download(for_excel(to_csv(rows.columns, rows.to_dicts())).encode(), "query.csv", "text/csv")


def _answer(context: PageContext, query: str) -> Response:
    started = time.monotonic()
    try:
        rows = answers.query(context.root, query, most_rows=SHOWN_ROWS + 1, limit_s=LIMIT_S)
    except SunrigError as error:
        return _page(context, query, error=str(error).partition("\nTo see the tables")[0])
    return _page(
        context,
        query,
        rows=rows.head(SHOWN_ROWS),
        has_more=rows.height > SHOWN_ROWS,
        seconds=time.monotonic() - started,
    )


def _page(context: PageContext, query: str, **outcome: Any) -> Response:
    saved = {name: text.splitlines()[0].removeprefix("-- ") for name, text in saved_queries().items()}
    values = {"rows": None, "error": None} | outcome
    return context.page("sql.html", title="SQL", query=query, saved=saved, tables=TABLES, limit_s=LIMIT_S, **values)
