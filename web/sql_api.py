"""`GET /api/sql`: a read-only query for other programs, such as Excel, R and MATLAB."""

import io
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response, Security
from fastapi.security import HTTPBearer

from ..reports.text.streams import csv_parts, json_parts
from ..utils.errors import SunrigError
from .pages import Context
from .sql_page import LIMIT_S, MOST_CSV_ROWS, whole_result

# This only declares the key for OpenAPI. The guard checks it.
_KEY = HTTPBearer(scheme_name="key", description="A key from `sunrig keys add`.", auto_error=False)
router = APIRouter(dependencies=[Security(_KEY)])
_MEDIA_TYPES = {"csv": "text/csv", "json": "application/json", "parquet": "application/vnd.apache.parquet"}
_TEXT = {"text/plain": {"schema": {"type": "string"}}}
_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "All rows of the result. Times are UTC. An unknown value is an empty cell, or null.",
        "content": {
            _MEDIA_TYPES["csv"]: {"schema": {"type": "string"}},
            _MEDIA_TYPES["json"]: {"schema": {"type": "array", "items": {"type": "object"}}},
            _MEDIA_TYPES["parquet"]: {"schema": {"type": "string", "format": "binary"}},
        },
    },
    400: {"description": "The query is wrong, is not read-only, or is over a limit.", "content": _TEXT},
    401: {"description": "The key is missing, wrong or removed.", "content": _TEXT},
    503: {"description": "Another program holds the warehouse. Try again later.", "content": _TEXT},
    "default": {"description": "Any other error, in words.", "content": _TEXT},
}


@router.get(
    "/api/sql",
    operation_id="query",
    summary="Run a read-only SQL query",
    description=f"A query may take {LIMIT_S} s and give {MOST_CSV_ROWS:,} rows. A longer result is an error, and is "
    "never cut short. Queries cannot reach files or the network.",
    response_class=Response,
    responses=_RESPONSES,
)
def query(
    context: Context,
    q: Annotated[str, Query(description="The query, in DuckDB's SQL.", examples=["select * from comparison"])],
    format: Annotated[Literal["csv", "json", "parquet"], Query(description="The format of the result.")] = "csv",
) -> Response:
    if not q.strip():
        raise SunrigError("q is empty. Give a query, as in /api/sql?q=select * from comparison")
    rows, content = whole_result(context.root, q), io.BytesIO()
    if format == "parquet":
        rows.write_parquet(content)
    else:
        parts = rows.iter_slices() if rows.height else [rows]
        content.writelines((csv_parts if format == "csv" else json_parts)(parts))
    name = {"Content-Disposition": f'inline; filename="query.{format}"'}
    return Response(content.getvalue(), media_type=_MEDIA_TYPES[format], headers=name)
