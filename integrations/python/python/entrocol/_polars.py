"""A store as a lazy frame of Polars, which pushes its columns and filters down."""

import io
import json
from collections.abc import Callable, Iterator
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from entrocol._filters import MIRRORED, Term, either
from entrocol._native import View

OPERATORS = {"Eq": "in", "Lt": "<", "LtEq": "<=", "Gt": ">", "GtEq": ">="}
# For each value of `closed`, the operators of the two bounds.
BOUNDS = {"Both": (">=", "<="), "Left": (">=", "<"), "Right": (">", "<="), "None": (">", "<")}


def _literal(node: Any) -> pl.Series | None:
    if "Literal" not in node:
        return None
    return pl.select(pl.Expr.deserialize(io.StringIO(json.dumps(node)), format="json")).to_series()


def _term(name: str, operator: str, literals: pl.Series | None, schema: pl.Schema) -> list[Term]:
    kind = schema[name]
    if literals is None or operator != "in" and len(literals) != 1:
        return []
    if literals.dtype != kind and not (literals.dtype.is_integer() and kind.is_integer()):
        return []
    # Polars puts every NaN above the numbers, and a store puts those with a minus sign below.
    if kind.is_float() and operator in (">", ">="):
        return []
    has_ticks = isinstance(kind, (pl.Date, pl.Datetime, pl.Duration))
    return [] if kind == pl.Time else [(name, operator, list(literals.to_numpy()) if has_ticks else literals.to_list())]


def _terms(node: Any, schema: pl.Schema) -> list[Term]:
    """The terms of an expression in its serialised form. Whatever is not understood here narrows nothing."""
    match node:
        case {"BinaryExpr": {"left": left, "op": "And" | "LogicalAnd", "right": right}}:
            return _terms(left, schema) + _terms(right, schema)
        case {"BinaryExpr": {"left": left, "op": "Or" | "LogicalOr", "right": right}}:
            return either(_terms(left, schema), _terms(right, schema))
        case {"BinaryExpr": {"left": {"Column": name}, "op": op, "right": other}} if op in OPERATORS:
            return _term(name, OPERATORS[op], _literal(other), schema)
        case {"BinaryExpr": {"left": other, "op": op, "right": {"Column": name}}} if op in OPERATORS:
            return _term(name, MIRRORED[OPERATORS[op]], _literal(other), schema)
        case {"Function": {"input": [{"Column": name}, *others], "function": {"Boolean": test}}}:
            return _terms_of_test(name, test, [_literal(other) for other in others], schema)
    return []


def _terms_of_test(name: str, test: Any, operands: list[pl.Series | None], schema: pl.Schema) -> list[Term]:
    match test, operands:
        case "IsNull", []:
            return [(name, "null", [])]
        case "IsNotNull", []:
            return [(name, "valid", [])]
        case {"IsIn": _}, [pl.Series() as listed] if isinstance(listed.dtype, pl.List) and len(listed) == 1:
            return _term(name, "in", listed[0], schema)
        case {"IsBetween": {"closed": closed}}, [low, high]:
            above, below = BOUNDS[closed]
            return _term(name, above, low, schema) + _term(name, below, high, schema)
    return []


def terms_of(predicate: pl.Expr | None, schema: pl.Schema) -> list[Term]:
    try:
        return [] if predicate is None else _terms(json.loads(predicate.meta.serialize(format="json")), schema)
    except (pl.exceptions.PolarsError, LookupError, RecursionError, TypeError, ValueError):
        return []


def lazy_frame(current: Callable[[], View]) -> pl.LazyFrame:
    first = current()
    schema = pl.DataFrame(first.scan(first.names, [], False).empty()).schema

    def frames(
        columns: list[str] | None, predicate: pl.Expr | None, rows_left: int | None, _batch_rows: int | None
    ) -> Iterator[pl.DataFrame]:
        names = schema.names() if columns is None else columns
        inputs = [] if predicate is None else predicate.meta.root_names()
        # A limit comes before the filter, so it must count the rows that fail too.
        terms = terms_of(predicate, schema) if rows_left is None else []
        scan = current().scan(list(dict.fromkeys(names + inputs)) or schema.names()[:1], terms, False)
        while rows_left != 0 and (piece := scan.next_piece()):
            frame = pl.DataFrame(piece[0])
            if rows_left is not None:
                frame = frame.head(rows_left)
                rows_left -= len(frame)
            frame = frame if predicate is None else frame.filter(predicate)
            yield frame.select(names) if names else frame

    return register_io_source(frames, schema=schema)
