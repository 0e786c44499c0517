"""Finds the terms in a filter of pyarrow.

An expression shows its parts only in its pickled form: an Arrow file whose metadata lists its steps, and whose columns
hold its literals. Whatever is not understood here narrows nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from entrocol._filters import MIRRORED, Narrowing, Term, either
from entrocol._native import expression_steps

OPERATORS = {"equal": "in", "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="}
# Arrow compares values within each of these exactly.
FAMILIES = [
    pa.types.is_integer,
    pa.types.is_floating,
    pa.types.is_boolean,
    pa.types.is_decimal,
    pa.types.is_date32,
    pa.types.is_timestamp,
    pa.types.is_duration,
    lambda kind: pa.types.is_string(kind) or pa.types.is_large_string(kind),
    lambda kind: pa.types.is_binary(kind) or pa.types.is_large_binary(kind),
]
# Every float holds the whole numbers up to this.
EXACT_INTEGERS = 1 << 24


@dataclass
class Call:
    function: str
    # Each is a call, the name of a column, or an array of one literal.
    arguments: list[Any] = field(default_factory=list)
    options: Any = None


def as_expression(condition: Any) -> Any:
    if condition is None or isinstance(condition, pc.Expression):
        return condition
    if isinstance(condition, (list, tuple)):
        return pq.filters_to_expression(condition) if condition else None
    raise TypeError(f"a filter is an expression of pyarrow or a list of comparisons, not {type(condition).__name__}")


def _parse(step: tuple[str, str], steps: Iterator[tuple[str, str]], literals: Any) -> Any:
    kind, text = step
    if kind == "field_ref":
        return text
    if kind == "literal":
        return literals.column(int(text))
    if kind != "call":
        raise ValueError(kind)
    call = Call(text)
    while (step := next(steps))[0] != "end":
        if step[0] == "options":
            call.options = literals.column(int(step[1]))
        else:
            call.arguments.append(_parse(step, steps, literals))
    return call


def _operands(literals: Any, column_type: Any) -> list[Any] | None:
    kind = literals.type
    is_alike = any(is_in(kind) and is_in(column_type) for is_in in FAMILIES)
    if is_alike and pa.types.is_temporal(kind):
        return list(literals.to_numpy(zero_copy_only=False))
    if is_alike:
        return list(literals.to_pylist())
    if pa.types.is_integer(kind) and pa.types.is_floating(column_type):
        numbers = literals.to_pylist()
        return numbers if all(number is not None and abs(number) <= EXACT_INTEGERS for number in numbers) else None
    return None


def _terms(node: Any, schema: Any) -> list[Term]:
    match node:
        case Call("and_kleene" | "and", parts):
            return [term for part in parts for term in _terms(part, schema)]
        case Call("or_kleene" | "or", [left, right]):
            return either(_terms(left, schema), _terms(right, schema))
        case Call("is_null", [str(name)]):
            return [(name, "null", [])]
        case Call("is_valid", [str(name)]) | Call("invert", [Call("is_null", [str(name)])]):
            return [(name, "valid", [])]
        case Call("is_in", [str(name)], options):
            operator, literals = "in", options.field("value_set")[0].values
        case Call(function, [str(name), pa.Array() as literals]) if function in OPERATORS:
            operator = OPERATORS[function]
        case Call(function, [pa.Array() as literals, str(name)]) if function in OPERATORS:
            operator = MIRRORED[OPERATORS[function]]
        case _:
            return []
    operands = _operands(literals, schema.field(name).type)
    return [] if operands is None else [(name, operator, operands)]


def narrowing(expression: Any, schema: Any) -> Narrowing:
    if expression is None:
        return Narrowing([], set())
    try:
        pickled = expression.__reduce__()[1][0]
        steps = expression_steps(pickled.to_pybytes()) or []
        rest = iter(steps)
        tree = _parse(next(rest), rest, pa.ipc.open_file(pickled).get_batch(0))
        return Narrowing(_terms(tree, schema), {name for kind, name in steps if kind == "field_ref"})
    except (pa.ArrowException, AttributeError, LookupError, RecursionError, StopIteration, ValueError):
        return Narrowing([], None)
