"""Variables and inputs as Qiskit's `Var`s, and arithmetic as its classical expressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby, product
from typing import Any, NamedTuple

from qiskit.circuit.classical import expr, types

from qbridge.frameworks.qiskit.exporting.conditions import LOGIC, ExpressionExporter
from qbridge.ir import classical
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits, Const, Expr, Op, Slice
from qbridge.ir.instructions import Apply, Assign, Block, Instruction, Measure
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.ir.variables import VariableType
from qbridge.ir.walk import map_blocks, remap_bits
from qbridge.passes.analysis.survey import bits_read, bits_written
from qbridge.passes.classical.signed import without_signed

_ON_UINTS = {
    "and": expr.bit_and,
    "or": expr.bit_or,
    "xor": expr.bit_xor,
    "add": expr.add,
    "sub": expr.sub,
    "mul": expr.mul,
    "div": expr.div,
    "shl": expr.shift_left,
    "shr": expr.shift_right,
}
_COMPARISONS = {"eq": (expr.equal, expr.not_equal), "lt": (expr.less, expr.greater_equal)}


class Variable(NamedTuple):
    """A `Var`, and the bits that stand for it in the module. They follow all its real bits."""

    var: Any
    bits: tuple[int, ...]
    is_input: bool


def split_off_variables(module: Module) -> tuple[Module, list[Variable]]:
    """The module with only its clbits declared, and with stores that Qiskit can state."""
    builder = Builder.rewriting(module)
    builder.body = list(_Stores(builder).block(module.body))
    module = builder.finish()
    typed = [each for each in module.bit_registers if each.hidden and each.type]
    own = {bit for each in typed for bit in each.indices}
    order = sorted(range(module.num_bits), key=own.__contains__)
    number = {bit: place for place, bit in enumerate(order)}
    variables, taken = [], {each.name for each in typed}
    for register in typed:
        for position, bits in _elements(register):
            name = register.name + "".join(f"_{index}" for index in position)
            taken.add(name := unused_name(name, taken) if position else name)
            of = types.Bool() if len(bits) == 1 else types.Uint(len(bits))
            renumbered = tuple([number[bit] for bit in bits])
            variables.append(Variable(expr.Var.new(name, of), renumbered, register.role == "input"))
    registers = [
        replace(each, indices=tuple([number[bit] for bit in each.indices]))
        for each in module.bit_registers
        if not (each.hidden and each.type)
    ]
    body = remap_bits(module.body, number) if own else module.body
    clbits = module.num_bits - len(own)
    return replace(module, num_bits=clbits, bit_registers=tuple(registers), body=body), variables


def _elements(register: Register) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The position and the bits of each element of an array. Any other variable is one."""
    assert register.type is not None
    bits, width = tuple(register.indices), register.type.element_width
    positions = enumerate(product(*map(range, register.type.shape)))
    return [(position, bits[i * width : (i + 1) * width]) for i, position in positions]


class _Stores:
    """Qiskit stores into one bit, a whole register or a whole `Var`, and measures into no `Var`."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._wholes = {
            tuple(each.indices) for each in builder.bit_registers if not (each.hidden and each.type)
        }
        variables = [
            bits
            for each in builder.bit_registers
            if each.hidden and each.type
            for _, bits in _elements(each)
        ]
        self._wholes.update(variables)
        self._in_variables = {bit for bits in variables for bit in bits}
        self._temporaries: dict[int, tuple[int, ...]] = {}

    def block(self, block: Block) -> Block:
        made: list[Instruction] = []
        for each in block:
            if isinstance(each, Measure) and each.bit in self._in_variables:
                (clbit,) = self._builder.scratch_bits(1, each.at)
                made += replace(each, bit=clbit), Assign((each.bit,), classical.bit(clbit), each.at)
            elif isinstance(each, Assign) and each.bits[1:] and each.bits not in self._wholes:
                held = self._temporary(len(each.bits), each.at)
                made.append(Assign(held, each.value, each.at))
                pairs = zip(each.bits, held, strict=True)
                made += [Assign((bit,), classical.bit(source), each.at) for bit, source in pairs]
            else:
                made.append(map_blocks(each, self.block))
        return tuple(made)

    def _temporary(self, width: int, at: int) -> tuple[int, ...]:
        if width not in self._temporaries:
            name = unused_name("value", {each.name for each in self._builder.bit_registers})
            self._temporaries[width] = self._builder.add_variable(
                name, VariableType("uint", width), at
            )
        return self._temporaries[width]


class VariableExporter(ExpressionExporter):
    """Writes every operator. A word of width 1 is a Bool, and any other a Uint."""

    def __init__(
        self,
        module: Module,
        circuit: Any,
        registers: Mapping[str, Any],
        variables: Sequence[Variable],
    ) -> None:
        super().__init__(module, list(circuit.clbits), registers)
        self._limits = module.limits
        self._owners = {bit: each for each in variables for bit in each.bits}
        self._declare(circuit, module.body, variables)

    def _declare(self, circuit: Any, body: Block, variables: Sequence[Variable]) -> None:
        """A variable starts at 0, unless the program sets it before any other use."""
        initialized, used = set(), set[int]()
        for each in body:
            if not isinstance(each, Apply):
                used |= bits_read((each,))
                if isinstance(each, Assign) and used.isdisjoint(each.bits):
                    initialized.add(each.bits)
                used |= bits_written((each,))
        for var, bits, is_input in variables:
            if is_input:
                circuit.add_input(var)
            elif bits in initialized:
                circuit.add_uninitialized_var(var)
            else:
                circuit.add_var(var, self.value(Const(0, len(bits))))

    def captures(self, words: Sequence[Expr]) -> list[Any]:
        read = sorted({bit for word in words for bit in classical.bits_in(word)})
        return list(dict.fromkeys(self._owners[bit].var for bit in read if bit in self._owners))

    def registers_in(self, word: Expr) -> list[Any]:
        return super().registers_in(word.operand if isinstance(word, Slice) else word)

    def condition(self, word: Expr) -> Any:
        reads_variables = not self._owners.keys().isdisjoint(classical.bits_in(word))
        return self.value(word) if reads_variables else super().condition(word)

    def value(self, word: Expr) -> Any:
        word = without_signed(word, self._limits)
        return self._truth(word) if word.width == 1 else self._number(word)

    def _truth(self, word: Expr, holds: bool = True) -> Any:
        match word:
            case Const(value):
                return expr.lift(bool(value) == holds)
            case Op("not", (inner,)):
                return self._truth(inner, not holds)
            case Op("lt", (Const() as left, right)):
                compare = expr.greater if holds else expr.less_equal
                return compare(self._number(right), self._number(left))
            case Op("eq" | "lt", (left, right)):
                return _COMPARISONS[word.operator][not holds](*map(self._number, (left, right)))
            case _ if not holds:
                return expr.logic_not(self._truth(word))
            case Op("and" | "or" | "xor", operands):
                return LOGIC[word.operator](*map(self._truth, operands))
            case Bits((bit,)) if owner := self._owners.get(bit):
                return expr.index(owner.var, owner.bits.index(bit)) if owner.bits[1:] else owner.var
            case Bits((bit,)):
                return expr.lift(self._clbits[bit])
            case Slice(operand, start):
                return expr.index(self._number(operand), start)
        assert isinstance(word, Op)
        return expr.index(self._computed(word), 0)

    def _number(self, word: Expr) -> Any:
        """A Uint, of width 1 too."""
        if isinstance(word, Const):
            return expr.lift(word.value, types.Uint(word.width))
        if word.width == 1:
            return expr.cast(self._truth(word), types.Uint(1))
        if isinstance(word, Slice):
            return _part(self._number(word.operand), word.start, word.width)
        if isinstance(word, Op):
            return self._computed(word)
        if word.indices in self._registers:
            return expr.lift(self._registers[word.indices])
        owner = self._owners.get(word.indices[0])
        start = owner.bits.index(word.indices[0]) if owner else 0
        if owner and owner.bits[start : start + word.width] == word.indices:
            return _part(owner.var, start, word.width)
        runs = [Bits(tuple(run)) for _, run in groupby(word.indices, self._owners.get)]
        return self._joined(runs if runs[1:] else [*map(classical.bit, word.indices)])

    def _computed(self, word: Op) -> Any:
        if word.operator == "concat":
            return self._joined(word.operands)
        if word.operator == "select":
            test, *sides = word.operands
            tests = [self._widened(each, word.width) for each in (test, classical.invert(test))]
            return expr.bit_or(*map(expr.mul, tests, map(self._number, sides)))
        operands = [self._number(each) for each in word.operands]
        if word.operator == "not":
            return expr.bit_not(*operands)
        if word.operator == "mod":
            return expr.sub(operands[0], expr.mul(expr.div(*operands), operands[1]))
        return _ON_UINTS[word.operator](*operands)

    def _widened(self, word: Expr, width: int) -> Any:
        narrow = self._truth(word) if word.width == 1 else self._number(word)
        return expr.cast(narrow, types.Uint(width))

    def _joined(self, parts: Sequence[Expr]) -> Any:
        width, start, terms = sum(part.width for part in parts), 0, []
        for part in parts:
            if not isinstance(part, Const):
                term = self._widened(part, width)
                terms.append(expr.shift_left(term, start) if start else term)
            elif part.value:
                terms.append(self._number(Const(part.value << start, width)))
            start += part.width
        while terms[1:]:
            terms = [reduce(expr.bit_or, terms[i : i + 2]) for i in range(0, len(terms), 2)]
        return terms[0]


def _part(number: Any, start: int, width: int) -> Any:
    if width == number.type.width:
        return number
    return expr.cast(expr.shift_right(number, start) if start else number, types.Uint(width))
