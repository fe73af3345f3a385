"""Which elements an index, a range or a set selects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from qbridge.errors import SourceError, counted
from qbridge.ir import integers
from qbridge.ir.classical import FALSE, TRUE, Expr
from qbridge.ir.integers import Word
from qbridge.languages.openqasm.v3.data.types import ANY_LENGTH
from qbridge.languages.openqasm.v3.data.values import UNKNOWN, Data, Value
from qbridge.languages.openqasm.v3.evaluation.casts import as_integer, shown
from qbridge.languages.openqasm.v3.evaluation.tables import cases
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.parsing.names import AlreadyReported
from qbridge.parsing.operands import out_of_range

_LONGEST_PLAIN_INDEX = 6
_ORDER = "a range is start:stop or start:step:stop, and includes both ends"

Selected: TypeAlias = int | Sequence[int]
"""One element, or a slice of them."""


class Selection(NamedTuple):
    """What may be selected, with the run-time condition for each. No two hold at once."""

    options: list[tuple[Expr, Selected]]
    const: bool


def plain_element(node: syntax.Expression) -> tuple[syntax.Name, int] | None:
    """The parts of `name[numeral]`, which is by far the commonest form and has a short route."""
    if type(node) is syntax.Indexed and type(node.base) is syntax.Name and len(node.indices) == 1:
        index, *others = node.indices[0]
        if type(index) is syntax.Number and not others and not index.unit:
            is_short = len(index.text) <= _LONGEST_PLAIN_INDEX and index.text.isdigit()
            return (node.base, int(index.text)) if is_short else None
    return None


def select(m: Machine, node: syntax.Position, size: int, of_number: bool = False) -> Selection:
    """In code that is only checked, an unknown index selects element 0 and is not `const`.

    A range of the bits `of_number` runs downwards if its ends do, as in `n[-1:-4]`.
    """
    in_argument, m.in_gate_argument = m.in_gate_argument, False
    try:
        if isinstance(node, syntax.Range | syntax.Set):
            return _several(m, node, size, of_number)
        value = m.evaluate(node)
    finally:
        m.in_gate_argument = in_argument
    index = as_integer(value, "an index", node.at)
    unknown = size == ANY_LENGTH or index is UNKNOWN
    if unknown and not size:
        raise AlreadyReported
    return Selection([(TRUE, 0)] if unknown else _elements(m, index, size, node.at), value.const)


def _several(m: Machine, node: syntax.Range | syntax.Set, size: int, of_number: bool) -> Selection:
    parts: Sequence[syntax.Expression | None] = (
        (node.start, node.step, node.stop) if isinstance(node, syntax.Range) else node.members
    )
    m.budget.weigh(node.at, 2 * len(parts))
    values = [m.evaluate(part) if part else None for part in parts]
    const = all(value is None or value.const for value in values)
    numbers = [
        as_integer(value, "an index", part.at) if value and part else None
        for value, part in zip(values, parts, strict=True)
    ]
    if size == ANY_LENGTH or any(number is UNKNOWN for number in numbers):
        raise AlreadyReported
    if isinstance(node, syntax.Range):
        warn_of_pythons_order(m, node, values)
    choose: Callable[..., Sequence[int]] = (
        partial(_in_range, of_number) if isinstance(node, syntax.Range) else _in_set
    )
    options: list[tuple[Expr, Selected]] = []
    options += cases(m, partial(choose, size, node.at), numbers, node.at)
    if len({len(each) for _, each in options if not isinstance(each, int)}) > 1:
        raise SourceError("the length of a slice cannot depend on a measurement", at=node.at)
    return Selection(options, const)


def _elements(m: Machine, index: Data, size: int, at: int) -> list[tuple[Expr, Selected]]:
    if not isinstance(index, Word):
        return [(TRUE, element(index, size, at))]
    possible = range(max(index.low, -size), min(index.high + 1, size))
    if not possible:
        raise out_of_range(index.low, size, "element", at)
    m.budget.spend(at, len(possible))
    if index.low < -size or index.high >= size:
        m.warn(
            f"this index depends on a measurement and may pass the {counted(size, 'element')}; "
            "the result is then undefined",
            at,
        )
    options = [(integers.equal(index, each), each % size) for each in possible]
    return [option for option in options if option[0] != FALSE]


def element(index: int, size: int, at: int) -> int:
    if not -size <= index < size:
        raise out_of_range(index, size, "element", at)
    return index % size


def _in_set(size: int, at: int, *indices: int) -> Sequence[int]:
    return tuple([element(index, size, at) for index in indices])


def _in_range(
    reversible: bool, size: int, at: int, start: int | None, step: int | None, stop: int | None
) -> Sequence[int]:
    if (
        reversible
        and step is None
        and start is not None
        and stop is not None
        and -size <= stop < size
    ):
        step = -1 if element(start, size, at) > stop % size else 1
    step = 1 if step is None else step
    ends = (0, -1) if step > 0 else (-1, 0)
    first = element(ends[0] if start is None else start, size, at)
    stop = ends[1] if stop is None else stop
    selected = inclusive_range(first, step, stop + size if stop < 0 else stop, at)
    if not selected:
        hint = f"{_ORDER}; a step of -1 runs downwards"
        if step == 1 and start is not None:
            hint += f", as in [{start}:-1:{shown(stop)}]"
        raise SourceError("this range is empty", hint=hint, at=at)
    if not 0 <= selected[-1] < size:
        raise SourceError(
            f"the range ends at {shown(stop)}, which is past the {counted(size, 'element')}",
            hint="a range includes both of its ends",
            at=at,
        )
    return selected


def warn_of_pythons_order(m: Machine, node: syntax.Range, parts: Sequence[Value | None]) -> None:
    """`q[::-1]` and `[0:10:2]` are valid, but hardly ever meant."""
    if node.has_double_colon:
        m.warn(f"what follows '::' is the stop: {_ORDER}", node.at)
    elif isinstance(node.stop, syntax.Number) and all(each and each.const for each in parts):
        start, step, stop = [each.data for each in parts if each]
        if 0 < stop - start < step:
            m.warn(f"this range holds only its start: {_ORDER}", node.at)


def inclusive_range(start: int, step: int, stop: int, at: int) -> range:
    if step == 0:
        raise SourceError("a range cannot have a step of 0", hint=_ORDER, at=at)
    return range(start, stop + (1 if step > 0 else -1), step)
