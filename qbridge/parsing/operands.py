"""Qubit and bit operands in every language: indexing, broadcasting, and repeated qubits."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from qbridge.errors import SourceError, counted, quoted

T = TypeVar("T")

_LARGEST_INDEX_SHOWN = 10**20


def out_of_range(index: int, size: int, noun: str, at: int, name: str = "") -> SourceError:
    """For an index into `size` qubits, bits or elements, which may have a name."""
    shown = f" {index}" if abs(index) < _LARGEST_INDEX_SHOWN else ""
    holder = f": {quoted(name)} has" if name else " for"
    return SourceError(
        f"the index{shown} is out of range{holder} {counted(size, noun)}",
        hint=f"indices start at 0, so the last one is {size - 1}" if size else None,
        at=at,
    )


def takes_no_index(name: str, noun: str, at: int) -> SourceError:
    return SourceError(
        f"{quoted(name)} is a single {noun}, so it takes no index",
        hint=f"write just {quoted(name)}, or declare it as a register",
        at=at,
    )


def common_size(sizes: Iterable[int | None], places: Sequence[int]) -> int | None:
    """The size that all operands have. None stands for an operand that fits any size."""
    common = None
    for size, at in zip(sizes, places, strict=False):
        if common is None:
            common = size
        elif size is not None and size != common:
            raise SourceError(
                f"the operands differ in size: {common} and {size}",
                hint="they are paired one by one, so they must all have one size",
                at=at,
            )
    return common


def broadcast(
    operands: Sequence[Sequence[T]], places: Sequence[int], single: Sequence[bool] = ()
) -> list[tuple[T, ...]]:
    """The operands of each application of a statement, paired one by one.

    An operand marked in `single` has one member, which takes part in every application.
    `places` are the operands' positions, for errors.
    """
    if not single:
        common_size(map(len, operands), places)
        return list(zip(*operands, strict=True))
    marked = list(zip(operands, single, strict=True))
    size = common_size([None if alone else len(each) for each, alone in marked], places)
    if size is None:
        return [tuple([each[0] for each in operands])]
    return list(zip(*[[each[0]] * size if alone else each for each, alone in marked], strict=True))


def first_repeat(qubits: Sequence[Hashable], ignored: object = None) -> int | None:
    """The index of the first qubit that occurred before, other than `ignored`."""
    if len(set(qubits)) == len(qubits):
        return None
    seen = set()
    for index, qubit in enumerate(qubits):
        if qubit in seen and qubit is not ignored:
            return index
        seen.add(qubit)
    return None


def repeated_qubit(name: str | None, at: int) -> SourceError:
    return SourceError(
        f"{quoted(name) if name else 'a qubit'} is used twice in one operation",
        hint="each operand must be a different qubit",
        at=at,
    )


def check_distinct(
    rows: Iterable[Sequence[T]],
    places: Sequence[int],
    name_of: Callable[[int, T], str] | None = None,
    ignored: object = None,
) -> None:
    """Refuse a row with a qubit twice. `name_of` takes the operand's number and the qubit."""
    for row in rows if len(places) > 1 else ():
        if len(set(row)) < len(row) and (index := first_repeat(row, ignored)) is not None:
            raise repeated_qubit(name_of(index, row[index]) if name_of else None, places[index])
