"""Groups a run of infix operators by precedence, which is Haskell's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qbridge.languages.lambdaq.parsing.syntax import Infix, Literal, Name, Term
from qbridge.parsing.precedence import levels

STRENGTHS = levels("!!", "^", "* /", "+ -", ": ++", "== /= < <= > >=", "&&", "||")
ORIGINAL_STRENGTHS: Mapping[str, int] = {**STRENGTHS, "||": STRENGTHS["&&"]}
"""In the language's original grammar, `&&` and `||` simply group from the left."""


def grouped(
    operands: Sequence[Term], operators: Sequence[Name], strengths: Mapping[str, int]
) -> Term:
    """One `Infix` for the weakest operators. It recurses once a level, however long the run."""
    if not operators:
        return operands[0]
    weakest = min(strengths[operator.text] for operator in operators)
    cuts = [index for index, each in enumerate(operators) if strengths[each.text] == weakest]
    parts = [
        grouped(operands[before + 1 : cut + 1], operators[before + 1 : cut], strengths)
        for before, cut in zip([-1, *cuts], [*cuts, len(operators)], strict=True)
    ]
    return Infix(parts[0].at, parts, [operators[cut] for cut in cuts])


def add_negated(operands: list[Term], operators: list[Name], minus: Name, operand: Term) -> None:
    """`-a * b` is `0 - a * b`, but after a tighter operator the sign is the operand's alone."""
    zero = Literal(minus.at, "Int", 0)
    if operators and STRENGTHS[operators[-1].text] >= STRENGTHS["-"]:
        operands.append(Infix(minus.at, [zero, operand], [minus]))
    else:
        operands += [zero, operand]
        operators.append(minus)
