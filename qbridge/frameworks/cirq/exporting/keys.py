"""Which measurement key each bit gets, and conditions on those keys."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

import cirq
import sympy

from qbridge.ir import classical
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.instructions import Apply, Block, If, Measure, While
from qbridge.ir.module import Module, Register
from qbridge.ir.names import unused_name
from qbridge.ir.walk import walk


class Keys:
    """A register that is measured once, whole, is one key. Every other bit is a key.

    `wanted` gives registers other keys than their names, and no bit gets a key of `reserved`.
    """

    def __init__(
        self, module: Module, wanted: Mapping[str, str], reserved: Collection[str] = ()
    ) -> None:
        self.bits: dict[str, tuple[int, ...]] = {}
        """Each key's bits; of a repeated key, those of its last record."""
        self.whole: dict[int, Register] = {}
        """By bit, the register that is measured as one."""
        self._places: dict[int, tuple[str, int]] = {}
        # Arithmetic repeats its parts, and SymPy sorts the operands of each anew.
        self._truths: dict[Expr, Any] = {}
        if not module.num_bits:
            return
        others = tuple([each for each in module.body if type(each) is not Apply])
        measured = Counter(each.bit for each in walk(others) if isinstance(each, Measure))
        registers = _whole_registers(module, measured)
        granted = _granted(module, registers, wanted, others)
        taken = {*granted.values(), *reserved}
        for register in registers:
            key = granted.get(register.name)
            if key is None:
                key = unused_name(register.name.replace(":", "_"), taken)
                taken.add(key)
            self._add(key, tuple(register.indices))
            self.whole.update(dict.fromkeys(register.indices, register))
        names = _bit_names(module)
        for bit in measured:
            if bit not in self._places:
                taken.add(key := unused_name(names[bit].replace(":", "_"), taken))
                self._add(key, (bit,))

    def _add(self, key: str, bits: tuple[int, ...]) -> None:
        self.bits[key] = bits
        self._places.update({bit: (key, column) for column, bit in enumerate(bits)})

    def of(self, bit: int) -> str:
        return self._places[bit][0]

    def read_by(self, condition: Expr) -> set[str]:
        return {self.of(bit) for bit in classical.bits_in(condition)}

    def conditions(self, condition: Expr) -> list[cirq.Condition]:
        """Conditions that all hold exactly when this one does."""
        if isinstance(condition, Op) and condition.operator == "and":
            return [part for each in condition.operands for part in self.conditions(each)]
        return [self.condition(condition)]

    def condition(self, condition: Expr) -> cirq.Condition:
        """Never a `BitMaskKeyCondition`: a `CircuitOperation` around one drops its mask."""
        match condition:
            case Bits(bits) | Op("not", (Op("eq", (Bits(bits), Const(0))),)) if self._is_key(bits):
                return cirq.KeyCondition(cirq.MeasurementKey.parse_serialized(self.of(bits[0])))
            case Op("not", (Op("eq", (Bits(bits), Const(value))),)) if self._is_key(bits):
                return cirq.SympyCondition(sympy.Not(self._key_equals(bits, value)))
            case Op("eq", (Bits(bits), Const(value))) if self._is_key(bits):
                return cirq.SympyCondition(self._key_equals(bits, value))
        # Cirq cannot read one key both as a number and by index in one expression.
        truth = self._truth(condition)
        if truth in (sympy.true, sympy.false):
            # Cirq cannot save a constant, and no record is negative.
            key = sympy.Symbol(min(self.read_by(condition)))
            truth = (sympy.Ne if truth else sympy.Eq)(key, -1)
        return cirq.SympyCondition(truth)

    def _is_key(self, bits: tuple[int, ...]) -> bool:
        return all(
            self._places[bit] == (self.of(bits[0]), column) for column, bit in enumerate(bits)
        ) and len(bits) == len(self.bits[self.of(bits[0])])

    def _key_equals(self, bits: tuple[int, ...], value: int) -> Any:
        big_endian = int(f"{value:0{len(bits)}b}"[::-1], 2)
        return sympy.Eq(sympy.Symbol(self.of(bits[0])), big_endian)

    def _truth(self, condition: Expr) -> Any:
        if (truth := self._truths.get(condition)) is None:
            truth = self._truths[condition] = self._new_truth(condition)
        return truth

    def _new_truth(self, condition: Expr) -> Any:
        match condition:
            case Const(value):
                return sympy.true if value else sympy.false
            case Bits((bit,)):
                return self._bit_equals(bit, 1)
            case Op("not", (Bits((bit,)),)):
                return self._bit_equals(bit, 0)
            case Op("eq", (Bits(bits), Const(value))):
                return sympy.And(*[self._bit_equals(b, value >> i & 1) for i, b in enumerate(bits)])
        assert isinstance(condition, Op)
        connective = {"not": sympy.Not, "and": sympy.And, "or": sympy.Or, "xor": sympy.Xor}
        return connective[condition.operator](*map(self._truth, condition.operands))

    def _bit_equals(self, bit: int, value: int) -> Any:
        key, column = self._places[bit]
        alone = len(self.bits[key]) == 1
        record = sympy.Symbol(key) if alone else sympy.IndexedBase(key)[column]
        return sympy.Eq(record, value, evaluate=False)


def _whole_registers(module: Module, measured: Mapping[int, int]) -> list[Register]:
    """In the order of their measurement. No two overlap."""
    places: dict[int, tuple[int, int]] = {}
    for position, each in enumerate(module.body):
        if type(each) is Measure and measured[each.bit] == 1:
            places[each.bit] = position, each.qubit
    found = []
    for register in module.bit_registers:
        bits = register.indices
        if register.hidden or not bits or any(bit not in places for bit in bits):
            continue
        positions, qubits = zip(*[places[bit] for bit in bits], strict=True)
        if max(positions) - min(positions) + 1 == len(bits) == len(set(qubits)):
            found.append((min(positions), register))
            for bit in bits:
                del places[bit]
    return [register for _, register in sorted(found, key=lambda pair: pair[0])]


def _granted(
    module: Module, measured: list[Register], wanted: Mapping[str, str], body: Block
) -> dict[str, str]:
    """The wanted keys that change no meaning, by register.

    Registers share a key if they are still its records: all measured whole, in order, at one
    width, and none read once it is superseded. Otherwise only that of the last record has it.
    """
    sharing: dict[str, list[Register]] = {}
    for register in module.bit_registers:
        if register.name in wanted:
            sharing.setdefault(wanted[register.name], []).append(register)
    # An earlier record's name is that of the last, and a number.
    last = {key: min(group, key=lambda each: len(each.name)) for key, group in sharing.items()}
    turn = {register.name: number for number, register in enumerate(measured)}
    unshared = {
        key
        for key, group in sharing.items()
        if group[-1] is not last[key]
        or len({len(each.indices) for each in group}) > 1
        or any(a >= b for a, b in pairwise([-1, *[turn.get(each.name, -1) for each in group]]))
    }
    successors = {
        bit: (key, later.indices[0])
        for key, group in sharing.items()
        for earlier, later in pairwise(group)
        for bit in earlier.indices
    }
    done: set[int] = set()
    for each in walk(body) if successors else ():
        if isinstance(each, Measure):
            done.add(each.bit)
        elif isinstance(each, If | While):
            read = [successors[b] for b in classical.bits_in(each.condition) if b in successors]
            unshared |= {key for key, later in read if later in done}
    return {
        register.name: key
        for key, group in sharing.items()
        for register in ([last[key]] if key in unshared else group)
        if register.name in turn
    }


def _bit_names(module: Module) -> dict[int, str]:
    loose = unused_name("bit", {register.name for register in module.bit_registers})
    names = {bit: f"{loose}[{bit}]" for bit in range(module.num_bits)}
    for register in reversed(module.bit_registers):
        names.update({bit: f"{register.name}[{i}]" for i, bit in enumerate(register.indices)})
    return names
