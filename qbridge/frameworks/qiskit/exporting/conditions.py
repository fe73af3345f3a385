"""Classical values as Qiskit's conditions and expressions, in the forms that Aer gets right."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit.classical import expr, types

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.instructions import Apply, Assign, Barrier, Block, If, Measure, Reset, While
from qbridge.ir.module import Module, Register
from qbridge.passes.analysis.survey import survey
from qbridge.passes.classical.conditions import WIDEST_OPERAND

LOGIC = {"and": expr.logic_and, "or": expr.logic_or, "xor": expr.bit_xor}
_BITWISE = {"and": expr.bit_and, "or": expr.bit_or, "xor": expr.bit_xor}
_STRAIGHT = frozenset((Apply, Barrier, Measure, Reset))


def _whole_registers(module: Module) -> dict[tuple[int, ...], Register]:
    return {tuple(each.indices): each for each in reversed(module.bit_registers)}


def needs_bit_logic(module: Module) -> bool:
    """Whether the program computes with more than whole registers, logic and comparisons."""
    if not module.num_bits or _STRAIGHT.issuperset(map(type, module.body)):
        return False
    return not _holds(module.body, _whole_registers(module))


def _holds(block: Block, registers: Mapping[tuple[int, ...], Register]) -> bool:
    def fits(word: Expr) -> bool:
        if isinstance(word, Op):
            if word.operator == "eq" and _compared_with_constant(word):
                return True
            simple = word.operator in ("not", "eq", "lt", *LOGIC)
            return simple and all(map(fits, word.operands))
        if isinstance(word, Bits) and word.width > 1 and word.indices not in registers:
            return False
        return isinstance(word, Bits | Const) and 0 < word.width <= WIDEST_OPERAND

    for each in survey(block).others:
        if type(each) is Measure:
            continue
        if isinstance(each, If | While) and not fits(each.condition):
            return False
        if isinstance(each, Assign) and not (fits(each.value) and fits(Bits(each.bits))):
            return False
    return True


def _compared_with_constant(word: Expr) -> tuple[Bits, int] | None:
    match word:
        case Op("eq", (Bits() as bits, Const(value))):
            return bits, value
    return None


class ExpressionExporter:
    def __init__(self, module: Module, clbits: Sequence[Any], registers: Mapping[str, Any]) -> None:
        self._clbits = clbits
        self._registers = {
            indices: registers[each.name]
            for indices, each in _whole_registers(module).items()
            if len(indices) > 1 or not each.hidden
        }

    def register_of(self, bits: Sequence[int]) -> Any:
        """The register that holds just these bits, in this order, or None."""
        return self._registers.get(tuple(bits))

    def registers_in(self, word: Expr) -> list[Any]:
        if isinstance(word, Op):
            return [each for operand in word.operands for each in self.registers_in(operand)]
        whole = isinstance(word, Bits) and word.indices in self._registers
        return [self._registers[word.indices]] if isinstance(word, Bits) and whole else []

    def condition(self, word: Expr) -> Any:
        """A pair where one will do, since every exporter and device reads those."""
        match word:
            case Bits((index,)):
                return self._one_bit(index, True)
            case Op("not", (Bits((index,)),)):
                return self._one_bit(index, False)
            case Op("eq", (Bits(indices), Const(value))) if indices in self._registers:
                return self._registers[indices], value
        return self.value(word)

    def _one_bit(self, index: int, value: bool) -> tuple[Any, int]:
        # OpenQASM 2 can test only a register.
        register = self._registers.get((index,))
        return (self._clbits[index], value) if register is None else (register, int(value))

    def value(self, word: Expr) -> Any:
        """A Bool for a word of width 1, else a Uint: no cast is ever implied."""
        if isinstance(word, Const):
            if word.width == 1:
                return expr.lift(bool(word.value))
            return expr.lift(word.value, types.Uint(word.width))
        if isinstance(word, Bits):
            single = word.width == 1
            return expr.lift(
                self._clbits[word.indices[0]] if single else self._registers[word.indices]
            )
        assert isinstance(word, Op), "lowering leaves no slice"
        if (by_bits := self._bit_by_bit(word)) is not None:
            return self.value(by_bits)
        operands = [self.value(operand) for operand in word.operands]
        truths = word.operands[0].width == 1
        match word.operator:
            case "not":
                return _negated(operands[0]) if truths else expr.bit_not(operands[0])
            case "eq":
                return expr.equal(*operands) if not truths else _negated(expr.bit_xor(*operands))
            case "lt" if truths:
                return expr.logic_and(_negated(operands[0]), operands[1])
            case "lt":
                return expr.less(*operands)
        return (LOGIC if truths else _BITWISE)[word.operator](*operands)

    def _bit_by_bit(self, word: Op) -> Expr | None:
        """A comparison with a constant that Qiskit cannot state, or Aer cannot make, whole."""
        if (comparison := _compared_with_constant(word)) is None:
            return None
        bits, value = comparison
        if bits.indices in self._registers and bits.width <= WIDEST_OPERAND:
            return None
        return classical.all_of(
            [
                classical.equals(classical.bit(index), value >> i & 1)
                for i, index in enumerate(bits.indices)
            ]
        )


def _negated(truth: Any) -> Any:
    if isinstance(truth, expr.Binary) and truth.op == expr.Binary.Op.EQUAL:
        return expr.not_equal(truth.left, truth.right)
    if isinstance(truth, expr.Binary) and truth.op == expr.Binary.Op.LESS:
        return expr.greater_equal(truth.left, truth.right)
    return expr.logic_not(truth)
