"""Turn an expectation's `row_condition` into a polars filter.

Great Expectations would pass it to `DataFrame.query`, which runs Python. Here it is parsed and never run.
"""

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import reduce
from typing import Any

import polars as pl

from ...schemas.tables.declaration import TIMESTAMP, Table
from ...utils.errors import SunrigError, suggest

_COMPARISONS: dict[str, Callable[[pl.Expr, Any], pl.Expr]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "IN": lambda column, values: pl.any_horizontal(False, *(column == value for value in values)),
    "NOT_IN": lambda column, values: pl.all_horizontal(True, *(column != value for value in values)),
}
_SYMBOLS: dict[type, str] = dict(
    zip((ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.In, ast.NotIn), _COMPARISONS, strict=True)
)
_IS_NULL = {"isnull": True, "isna": True, "notnull": False, "notna": False}


@dataclass(frozen=True)
class RowCondition:
    selects: pl.Expr
    text: str


def check_column(name: object, table: Table) -> str:
    """Return the name, if it is that of a column with one value in each row."""
    if not isinstance(name, str) or name not in table.columns:
        raise SunrigError(f'{table.name} has no column "{name}". {suggest(str(name), table.columns)}')
    if table.columns[name].sql_type.endswith(("]", ")")):
        raise SunrigError(f'"{name}" of {table.name} holds lists. Choose a column of numbers, text or dates.')
    return name


def parse_row_condition(condition: Any, table: Table) -> RowCondition:
    """Parse a condition as Great Expectations writes it in JSON, or as text: `accepted == True and wind_m_s < 4`."""
    try:
        return _from_json(condition, table)
    except (SyntaxError, ValueError, TypeError, KeyError, RecursionError):
        raise SunrigError(
            "row_condition cannot be read. It may only compare columns with plain values or with each other, joined "
            'by "and" and "or". For example: "accepted == True and wind_m_s < 4".'
        ) from None


def _from_json(condition: Any, table: Table) -> RowCondition:
    match condition:
        case str(text) | {"type": "pass_through", "pass_through_filter": str(text)}:
            return _from_syntax(ast.parse(text.strip().replace("`", ""), mode="eval").body, table)
        case {"type": "and" | "or" as word, "conditions": [_, *_] as parts}:
            return _joined(word, [_from_json(part, table) for part in parts])
        case {"type": "nullity", "column": {"name": name}, "is_null": bool(is_null)}:
            return _nullity(name, is_null, table)
        case {"type": "comparison", "column": {"name": name}, "operator": symbol, "parameter": value}:
            return _with_value(name, symbol, value, table)
        case {"type": "column_comparison", "column": {"name": name}, "operator": symbol, "other_column": other}:
            return _with_column(name, symbol, other["name"], table)
    raise ValueError


def _from_syntax(node: ast.expr, table: Table) -> RowCondition:
    match node:
        case ast.BoolOp(op=joiner, values=parts):
            return _joined(
                "and" if isinstance(joiner, ast.And) else "or", [_from_syntax(part, table) for part in parts]
            )
        case ast.BinOp(left=left, op=ast.BitAnd() | ast.BitOr() as joiner, right=right):
            word = "and" if isinstance(joiner, ast.BitAnd) else "or"
            return _joined(word, [_from_syntax(left, table), _from_syntax(right, table)])
        case ast.UnaryOp(op=ast.Not() | ast.Invert(), operand=operand):
            inner = _from_syntax(operand, table)
            return RowCondition(~inner.selects, f"not ({inner.text})")
        case ast.Call(func=ast.Attribute(value=column, attr=method), args=[], keywords=[]) if _column_name(column):
            return _nullity(_column_name(column), _IS_NULL[method], table)
        case ast.Compare(left=left, ops=[comparison], comparators=[right]) if name := _column_name(left):
            symbol, other = _SYMBOLS[type(comparison)], _column_name(right)
            if other in ("true", "false"):
                return _with_value(name, symbol, other == "true", table)
            if other:
                return _with_column(name, symbol, other, table)
            return _with_value(name, symbol, ast.literal_eval(right), table)
        case _ if name := _column_name(node):
            return _with_value(name, "==", True, table)
    raise ValueError


def _column_name(node: ast.expr) -> str | None:
    match node:
        case ast.Name(id=name) | ast.Call(func=ast.Name(id="col"), args=[ast.Constant(value=str(name))], keywords=[]):
            return name
    return None


def _joined(word: str, parts: list[RowCondition]) -> RowCondition:
    selects = reduce(operator.and_ if word == "and" else operator.or_, (part.selects for part in parts))
    return RowCondition(selects, "(" + f" {word} ".join(part.text for part in parts) + ")")


def _nullity(name: object, is_null: bool, table: Table) -> RowCondition:
    column = pl.col(check_column(name, table))
    return RowCondition(column.is_null() == is_null, f"{name} is {'' if is_null else 'not '}null")


def _with_column(name: str, symbol: str, other: str, table: Table) -> RowCondition:
    if symbol.endswith("IN"):
        raise ValueError
    columns = pl.col(check_column(name, table)), pl.col(check_column(other, table))
    return RowCondition(_COMPARISONS[symbol](*columns), f"{name} {symbol} {other}")


def _with_value(name: str, symbol: str, value: Any, table: Table) -> RowCondition:
    column = pl.col(check_column(name, table))
    if not symbol.endswith("IN"):
        operand = _literal(value, name, table)
    elif isinstance(value, list | tuple | set):
        operand = [_literal(member, name, table) for member in value]
    else:
        raise ValueError
    selects = _COMPARISONS[symbol](column, operand)
    if symbol in ("!=", "NOT_IN"):  # As in pandas, a blank differs from every value.
        selects = selects.fill_null(True)
    return RowCondition(selects, f"{name} {symbol.lower().replace('_', ' ')} {value!r}")


def _literal(value: object, column: str, table: Table) -> pl.Expr:
    match table.columns[column].sql_type, value:
        case "DATE", str(text):
            return pl.lit(date.fromisoformat(text))
        case sql_type, str(text) if sql_type == TIMESTAMP and not datetime.fromisoformat(text).tzinfo:
            return pl.lit(datetime.fromisoformat(text))
        case ("VARCHAR", str()) | ("BOOLEAN", bool()) | ("DOUBLE" | "BIGINT" | "INTEGER", int() | float()):
            return pl.lit(value)
        case sql_type, _:
            raise SunrigError(f"row_condition compares {column} with {value!r}. Give a value of its type, {sql_type}.")
