"""Evaluates a function of measured values, such as `sin`, by tabulating it for each outcome."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from qbridge.errors import SourceError, UnsupportedError
from qbridge.ir import classical, integers
from qbridge.ir.classical import FALSE, TRUE, Bits, Const, Expr
from qbridge.ir.integers import Word
from qbridge.languages.openqasm.v3.data.values import Data, Mixture, conditions_in, mixture
from qbridge.languages.openqasm.v3.state.machine import Machine

MOST_BITS = 12
_IMPOSSIBLE = object()

T = TypeVar("T", bound=Hashable)


class Table(NamedTuple):
    """The result for each value of `selectors`, the first being the least significant bit."""

    selectors: list[Expr]
    rows: Mapping[int, Any]


def varies(*operands: Data) -> bool:
    for operand in operands:  # noqa: SIM110 - a generator costs more than the test
        if isinstance(operand, tuple) and conditions_in(operand):
            return True
    return False


def tabulate(m: Machine, function: Callable[..., Any], operands: Sequence[Data], at: int) -> Table:
    """An outcome for which the function fails is left out, with a warning."""
    parts: dict[Expr, int] = {}
    readers = [_reader(operand, parts) for operand in operands]
    every = classical.concat(parts)
    bits = sorted(classical.bits_in(every))
    by_bits = len(bits) < len(parts)
    selectors: list[Expr] = [Bits((bit,)) for bit in bits] if by_bits else list(parts)
    if len(selectors) > MOST_BITS:
        raise UnsupportedError(
            f"this must be computed for every outcome of {len(selectors)} measured bits",
            hint=f"at most {MOST_BITS} can be: use narrower types, or integer arithmetic",
            at=at,
        )
    cost = 1 + (classical.size(every) if by_bits else 0)
    m.budget.spend(at, cost << len(selectors))
    rows, fault = {}, None
    for row in range(1 << len(selectors)):
        truths = row
        if by_bits:
            truths = classical.evaluate(every, {bit: row >> i & 1 for i, bit in enumerate(bits)})
        fixed = [read(truths) for read in readers]
        if not any(each is _IMPOSSIBLE for each in fixed):
            try:
                rows[row] = function(*fixed)
            except SourceError as error:
                fault = fault or error
    if fault and not rows:
        raise fault
    if fault:
        m.warn(f"the result is undefined for some measured values: {fault.message}", at)
    return Table(selectors, rows)


def _reader(operand: Data, parts: dict[Expr, int]) -> Callable[[int], Data]:
    """Gives the operand's value from the truth of each part, unless its range rules that out."""
    if isinstance(operand, Mixture):
        terms = [(parts.setdefault(term, len(parts)), x) for term, x in operand.terms.items()]
        return lambda truths: sum([x for part, x in terms if truths >> part & 1], operand.offset)
    if not isinstance(operand, Word):
        return lambda _: operand
    narrow = integers.narrow_bits(operand)
    width = narrow.width
    bits = [classical.extract(narrow, index) for index in range(width)]
    known = sum(bit.value << i for i, bit in enumerate(bits) if isinstance(bit, Const))
    places = [
        (parts.setdefault(bit, len(parts)), i)
        for i, bit in enumerate(bits)
        if not isinstance(bit, Const)
    ]

    def read(truths: int) -> Data:
        pattern = known + sum([(truths >> part & 1) << i for part, i in places])
        number = integers.wrapped(pattern, width, signed=operand.low < 0)
        return (
            number
            if isinstance(number, int) and operand.low <= number <= operand.high
            else _IMPOSSIBLE
        )

    return read


def cases(
    m: Machine, function: Callable[..., T], operands: Sequence[Data], at: int
) -> list[tuple[Expr, T]]:
    """Each result that the function can have, with the condition for it. No two hold at once."""
    if not varies(*operands):
        return [(TRUE, function(*operands))]
    return _grouped(tabulate(m, function, operands, at))


def _grouped(table: Table) -> list[tuple[Expr, Any]]:
    groups: dict[Any, list[int]] = {}
    for row, result in table.rows.items():
        groups.setdefault(result, []).append(row)
    word = classical.concat(table.selectors)
    return [
        (classical.equals(word, rows[0]) if len(rows) == 1 else _among(table, rows), result)
        for result, rows in groups.items()
    ]


def _among(table: Table, rows: Sequence[int]) -> Expr:
    """The condition for these rows, as a tree of decisions."""

    def decided(members: frozenset[int], count: int) -> Expr:
        if len(members) in (0, 1 << count):
            return TRUE if members else FALSE
        half, selector = 1 << count - 1, table.selectors[count - 1]
        low = frozenset([row for row in members if row < half])
        high = frozenset([row - half for row in members if row >= half])
        if low == high:
            return decided(low, count - 1)
        if len(low) + len(high) == half and low.isdisjoint(high):
            return classical.binary("xor", selector, decided(low, count - 1))
        return classical.select(selector, decided(high, count - 1), decided(low, count - 1))

    return decided(frozenset(rows), len(table.selectors))


def lift(m: Machine, function: Callable[..., Data], operands: Sequence[Data], at: int) -> Data:
    """The function of known numbers, applied to operands that may depend on measurements."""
    if not varies(*operands):
        return function(*operands)
    return as_data(m, tabulate(m, function, operands, at), at)


def as_data(m: Machine, table: Table, at: int) -> Data:
    results = list(table.rows.values())
    if all(result == results[0] for result in results):
        return results[0]
    if any(isinstance(result, complex) for result in results):
        raise UnsupportedError(
            "a complex number cannot depend on a measurement",
            hint="compute its two parts as floats",
            at=at,
        )
    if not all(isinstance(result, int) for result in results):
        return mixture(0.0, _grouped(table))
    low, high = min(results), max(results)
    width = integers.width_for(low, high)
    m.budget.spend(at, width * len(results) // 4)
    bits = [
        _among(table, [row for row, result in table.rows.items() if result >> index & 1])
        for index in range(width)
    ]
    return integers.ranged(classical.concat(bits), low, high)
