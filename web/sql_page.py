"""A read-only SQL editor, with the dictionary and the saved queries."""

import hashlib
import threading
import time
from pathlib import Path
from typing import Any

import polars as pl
from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from ..reports.answers import query as answers
from ..reports.text.formats import for_excel, to_csv
from ..schemas.tables.catalogue import TABLES
from ..sql.saved_queries import saved_queries, saved_query
from ..utils.errors import SunrigError
from .pages import Context, Form, PageContext, download, link

router = APIRouter()
LIMIT_S, SHOWN_ROWS, MOST_CSV_ROWS = 10, 500, 200_000
_TURNS = threading.BoundedSemaphore(4)  # Each query may take 1 GB. Its time starts with its turn.
_FIRST = "select label, origin, area_basis, intercept, slope\nfrom comparison\norder by label;\n"
_LONGEST_ADDRESS, _MOST_KEPT = 4000, 100  # Proxies refuse addresses of about twice this length.
_long_queries: dict[str, str] = {}  # By digest, the oldest first.
_KEEPING = threading.Lock()


def _first_rows(root: Path, query: str, most_rows: int) -> pl.DataFrame:
    with _TURNS:
        return answers.query(root, query, most_rows=most_rows, limit_s=LIMIT_S)


def whole_result(root: Path, query: str) -> pl.DataFrame:
    """Return all of a query's rows, or raise SunrigError if it has too many."""
    rows = _first_rows(root, query, MOST_CSV_ROWS + 1)
    if rows.height > MOST_CSV_ROWS:
        raise SunrigError(
            f"The result has over {MOST_CSV_ROWS:,} rows. Ask for fewer at a time, such as one month's. "
            "On the lab's computer, this saves them all: sunrig sql --output FILE.csv"
        )
    return rows


@router.get("/sql")
def editor(context: Context, saved: str = "", q: str = "", kept: str = "", csv: bool = False) -> Response:
    query = saved_query(saved) if saved else _long_queries.get(kept, q)
    if query:
        return _download(context, query) if csv else _answer(context, query)
    if kept:
        return _page(context, "", error="The app no longer holds this long query. Please paste it again.")
    return _page(context, _FIRST)


@router.post("/sql")
def run(form: Form) -> Response:
    """Send the browser to an address that stands for the query, so that Back and Reload work."""
    query = form.get("query", "").replace("\r\n", "\n")
    named = {"q": query} if len(link(q=query)) <= _LONGEST_ADDRESS else {"kept": _keep(query)}
    return RedirectResponse(link("sql", **named, csv="true" if "csv" in form else None), 303)


def _keep(query: str) -> str:
    digest = hashlib.sha256(query.encode()).hexdigest()[:32]
    with _KEEPING:
        _long_queries[digest] = query
        if len(_long_queries) > _MOST_KEPT:
            del _long_queries[next(iter(_long_queries))]
    return digest


def _download(context: PageContext, query: str) -> Response:
    try:
        rows = whole_result(context.root, query)
    except SunrigError as error:
        return _page(context, query, error=str(error))
    return download(for_excel(to_csv(rows.columns, rows.to_dicts())).encode(), "query.csv", "text/csv")


def _answer(context: PageContext, query: str) -> Response:
    started = time.monotonic()
    try:
        rows = _first_rows(context.root, query, SHOWN_ROWS + 1)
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
