"""Variables, slices and elements as targets: finding, reading and assigning them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product
from math import prod
from typing import NamedTuple, TypeVar

from qbridge.errors import SourceError, UnsupportedError, counted, quoted
from qbridge.ir import classical, integers
from qbridge.ir.classical import TRUE, Expr
from qbridge.ir.variables import missing_input
from qbridge.languages.openqasm.v3.data.types import BIT, Type, array_of
from qbridge.languages.openqasm.v3.data.values import (
    UNKNOWN,
    Data,
    Unavailable,
    Value,
    conditions_in,
    merged,
    rewritten,
)
from qbridge.languages.openqasm.v3.evaluation.casts import convert, known
from qbridge.languages.openqasm.v3.evaluation.indexing import Selected, select
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Function, Place
from qbridge.languages.openqasm.v3.state.storage import Cell

T = TypeVar("T")

_ELEMENTS_A_STEP = 8
_FEW_ELEMENTS = 4_096


class Found(NamedTuple):
    """The places that an expression may name, with the run-time condition for each."""

    options: list[tuple[Expr, Place]]
    const: bool = False

    @property
    def type(self) -> Type:
        return self.options[0][1].type


def find(m: Machine, node: syntax.Expression) -> Found | Value:
    """A value stays one, if the expression names no variable and has no index."""
    if isinstance(node, syntax.Name):
        entry = m.look_up(node)
        if isinstance(entry, Function):
            hint = f"call it, as in {node.text}(...)"
            raise SourceError(f"{quoted(node.text)} is a function", hint=hint, at=node.at)
        return entry if isinstance(entry, Value) else Found([(TRUE, entry)])
    if not isinstance(node, syntax.Indexed):
        return m.evaluate(node)
    base = find(m, node.base)
    if isinstance(base, Value) and base.type.kind == "qubit":
        return m.evaluate(node)
    return indexed(m, base, node)


def indexed(m: Machine, base: Found | Value, node: syntax.Indexed) -> Found:
    found = base if isinstance(base, Found) else Found([(TRUE, _holding(base))], base.const)
    for positions in node.indices:
        found = _one_index(m, found, positions)
    return found


def _holding(value: Value) -> Place:
    """A place for a value, so that it can be indexed like a variable."""
    of, data, const = value
    elements = data if of.kind == "array" and data is not UNKNOWN else [data]
    cells = [Cell(of.scalar, each) for each in elements]
    bits = range(of.width) if of.kind == "bit" and of.width is not None else None
    return Place(of, cells, "a constant" if const else "a computed value", bits)


def _one_index(m: Machine, found: Found, positions: Sequence[syntax.Position]) -> Found:
    of, at = found.type, positions[0].at
    sizes = (
        of.shape
        if of.kind == "array"
        else [of.width]
        if of.is_word and of.width is not None
        else []
    )
    if not sizes:
        hint = (
            f"declare it with a width, as in {of}[8]" if of.is_word and of.kind != "bool" else None
        )
        raise SourceError(f"a value of type {of} cannot be indexed", hint=hint, at=at)
    if len(positions) > len(sizes):
        raise SourceError(f"{of} has only {counted(len(sizes), 'dimension')}", at=at)
    of_number = of.kind in ("int", "uint", "angle")
    if of_number:
        m.doubt_bit_order(at)
    selections = [select(m, *each, of_number) for each in zip(positions, sizes, strict=False)]
    choices = [selection.options for selection in selections]
    if (count := len(found.options) * prod(map(len, choices))) > 1:
        m.budget.spend(at, count)
    options = []
    for (condition, place), chosen in product(found.options, product(*choices)):
        conditions = [condition, *[each for each, _ in chosen]] if count > 1 else []
        selected = [each for _, each in chosen]
        part = _subarray(m, place, selected) if of.kind == "array" else _bits(m, place, selected[0])
        options.append((classical.all_of(conditions), part))
    return Found(options, found.const and all(each.const for each in selections))


def in_index_order(m: Machine, bits: Sequence[T]) -> Sequence[T]:
    """From the lowest bit first, as they are held, to the order of the dialect's indices."""
    return bits[::-1] if m.choice.dialect.big_endian else bits


def _bits(m: Machine, place: Place, selected: Selected) -> Place:
    of = BIT if isinstance(selected, int) else Type("bit", len(selected))
    chosen = [selected] if isinstance(selected, int) else selected
    if m.choice.dialect.big_endian:
        chosen = [place.type.num_bits - 1 - index for index in reversed(chosen)]
    if place.type.kind == "bit" and place.bits is None:
        return Place(of, [place.cells[index] for index in chosen], place.fixed_as)
    bits = chosen if place.bits is None else [place.bits[index] for index in chosen]
    return Place(of, place.cells, place.fixed_as, bits)


def _subarray(m: Machine, place: Place, selected: Sequence[Selected]) -> Place:
    shape, element = place.type.shape, place.type.scalar
    kept = tuple([len(each) for each in selected if not isinstance(each, int)])
    of = array_of(element, kept + shape[len(selected) :])
    bits = range(element.num_bits) if of.kind == "bit" else None
    if m.checking:
        return Place(of, [Cell(element, UNKNOWN)], place.fixed_as, bits)
    offsets = [0]
    for size, each in zip(shape, selected, strict=False):
        indices = [each] if isinstance(each, int) else each
        offsets = [offset * size + index for offset in offsets for index in indices]
    run = prod(shape[len(selected) :])
    cells = [cell for offset in offsets for cell in place.cells[offset * run : (offset + 1) * run]]
    return Place(of, cells, place.fixed_as, bits)


def read(m: Machine, found: Found | Value, at: int) -> Value:
    if isinstance(found, Value):
        return found
    of = found.type
    if m.checking and not found.const:
        return Value(of, UNKNOWN)
    data = load(m, found.options[-1][1], at)
    for condition, place in found.options[-2::-1]:
        other = load(m, place, at)
        if of.kind == "array":
            data = tuple(map(partial(_either, m, of.scalar, condition, at), other, data))
        else:
            data = _either(m, of, condition, at, other, data)
    return Value(of, data, found.const)


def _either(m: Machine, of: Type, condition: Expr, at: int, if_true: Data, if_false: Data) -> Data:
    return available(m.emitter.kept_small(merged(of, condition, if_true, if_false), at), at)


def _count_elements(m: Machine, count: int, at: int) -> None:
    """Outside loops the text's length bounds the work, unless a short name stands for very many."""
    if (m.repeating or count > _FEW_ELEMENTS) and (steps := count // _ELEMENTS_A_STEP):
        m.budget.spend(at, steps)


def load(m: Machine, place: Place, at: int) -> Data:
    of, cells, _, bits = place
    _count_elements(m, len(bits or cells), at)
    if of.kind == "array":
        return tuple([_loaded(m, cell, at) for cell in cells])
    if of.kind == "bit" and bits is None:
        return m.storage.load_bits(cells)
    data = _loaded(m, cells[0], at)
    if bits is None:
        return data
    return integers.assembled([integers.bit_of(known(data, at), index) for index in bits])


def _loaded(m: Machine, cell: Cell, at: int) -> Data:
    if m.has_mutable_arrays and cell.declared and cell.declared.type.kind == "array":
        # A subroutine may overwrite the element while its old value is still needed.
        return _steady(m, available(cell.data, at), at)
    return available(cell.data, at)


def _steady(m: Machine, data: Data, at: int) -> Data:
    return rewritten(data, partial(m.storage.steady, at=at))


def available(data: Data, at: int) -> Data:
    if isinstance(data, Unavailable):
        if data.input:
            raise missing_input([data.input], at)
        raise UnsupportedError(f"no target can hold {data.what}", hint=data.hint, at=at)
    return data


def writable(m: Machine, node: syntax.Expression) -> Found:
    found = find(m, node)
    if isinstance(found, Value):
        what: str | None = "a qubit" if found.type.kind == "qubit" else "a constant"
    else:
        what = found.options[0][1].fixed_as
    if what or isinstance(found, Value):
        raise SourceError(f"cannot assign to {what}", at=node.at)
    return found


def write(m: Machine, found: Found, value: Value, at: int) -> None:
    data = convert(m, value, found.type, at).data
    if m.checking:
        return
    if len(found.options) == 1:
        store(m, found.options[0][1], data, at)
        return
    arms = [(condition, partial(store, m, place, data, at)) for condition, place in found.options]
    m.paths.choose(arms, None, at, exclusive=True)


def store(m: Machine, place: Place, data: Data, at: int) -> None:
    of, cells, _, bits = place
    _count_elements(m, len(bits or cells), at)
    if of.kind == "array":
        homes = {bit for cell in cells for bit in cell.home}
        if any(homes & classical.bits_in(word) for each in data for word in conditions_in(each)):
            data = [_steady(m, each, at) for each in data]
        for cell, element in zip(cells, data, strict=True):
            store_in(m, cell, element, at)
    elif of.kind == "bit" and bits is None:
        m.storage.store_bits(cells, data, at)
    elif bits is None:
        store_in(m, cells[0], data, at)
    else:
        _store_bits(m, cells[0], bits, data, at)


def store_in(m: Machine, cell: Cell, data: Data, at: int) -> None:
    is_output = cell.home and cell.declared and cell.declared.role
    m.storage.store(cell, known(data, at) if is_output else data, at)


def _store_bits(m: Machine, cell: Cell, bits: Sequence[int], data: Data, at: int) -> None:
    """Into some bits of a number."""
    every = integers.bits_of(known(available(cell.data, at), at), cell.type.num_bits)
    for index, bit in zip(bits, integers.bits_of(data, len(bits)), strict=True):
        every[index] = bit
    number = integers.wrapped(integers.assembled(every), len(every), signed=cell.type.kind == "int")
    if cell.home and len(set(bits)) == len(bits):
        m.storage.assign(cell, tuple([cell.home[index] for index in bits]), data, number, at)
    else:
        m.storage.store(cell, number, at)


def variable(m: Machine, of: Type, data: Data, fixed_as: str | None = None) -> Place:
    """A new variable in the current scope."""
    if m.checking:
        return Place(of, _unknown_cells(of), fixed_as)
    if of.kind == "bit":
        return Place(of, m.new_cells(BIT, integers.bits_of(data, of.num_bits)), fixed_as)
    return Place(of, m.new_cells(of.scalar, data if of.kind == "array" else [data]), fixed_as)


def _unknown_cells(of: Type) -> list[Cell]:
    return [Cell(of.scalar, UNKNOWN) for _ in range(of.num_bits if of.kind == "bit" else 1)]
