"""The parts of a filter that a store can test. They only narrow the rows, and the whole filter is applied afterwards."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

# A column, an operator and its operands. The operators are in, <, <=, >, >=, null and valid.
Term: TypeAlias = tuple[str, str, list[Any]]
# As for Parquet: comparisons that must all hold, or lists of those of which one must.
Comparisons: TypeAlias = Sequence[tuple[str, str, Any]] | Sequence[Sequence[tuple[str, str, Any]]]

MIRRORED = {"in": "in", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def either(left: list[Term], right: list[Term]) -> list[Term]:
    """The terms that hold where all of `left` or all of `right` do."""
    listed = {name: operands for name, operator, operands in left if operator == "in"}
    return [
        (name, "in", listed[name] + operands)
        for name, operator, operands in right
        if operator == "in" and name in listed
    ]


class Narrowing(NamedTuple):
    terms: list[Term]
    # The columns that the filter reads, unless that is not known.
    names: set[str] | None
