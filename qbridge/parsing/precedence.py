"""Groups a flat run of operands and operators, which costs a PEG far less than a rule a level."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

from qbridge.parsing.grammar import Tree

T = TypeVar("T")


def levels(*tightest_first: str) -> Mapping[str, int]:
    """`levels("* /", "+ -")`: each operator's strength."""
    return {
        operator: -rank for rank, level in enumerate(tightest_first) for operator in level.split()
    }


def group(
    parts: Sequence[Tree],
    strengths: Mapping[str, int],
    right_associative: Collection[str],
    operand: Callable[[Tree], T],
    combine: Callable[[Tree, T, T], T],
) -> T:
    """Fold `operand operator operand ...` without recursion, however long it is."""
    values = [operand(parts[0])]
    waiting: list[Tree] = []

    def reduce_down_to(strength: float) -> None:
        while waiting and strengths[waiting[-1].text] >= strength:
            right = values.pop()
            values[-1] = combine(waiting.pop(), values[-1], right)

    for operator, following in zip(parts[1::2], parts[2::2], strict=True):
        reduce_down_to(strengths[operator.text] + (operator.text in right_associative))
        waiting.append(operator)
        values.append(operand(following))
    reduce_down_to(float("-inf"))
    return values[0]
