"""Conditions on bits as Cirq's conditions on keys."""

from __future__ import annotations

from typing import Any

import cirq
import sympy

from qbridge.frameworks.cirq.exporting.keys import Keys
from qbridge.ir.classical import Bits, Const, Expr, Op


class ConditionExporter:
    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        # Arithmetic repeats its parts, and SymPy sorts the operands of each anew.
        self._truths: dict[Expr, Any] = {}

    def conditions(self, condition: Expr) -> list[cirq.Condition]:
        """Conditions that all hold exactly when this one does."""
        if isinstance(condition, Op) and condition.operator == "and":
            return [part for each in condition.operands for part in self.conditions(each)]
        return [self.condition(condition)]

    def condition(self, condition: Expr) -> cirq.Condition:
        """Never a `BitMaskKeyCondition`: a `CircuitOperation` around one drops its mask."""
        match condition:
            case Bits(bits) | Op("not", (Op("eq", (Bits(bits), Const(0))),)) if self._is_key(bits):
                return cirq.KeyCondition(
                    cirq.MeasurementKey.parse_serialized(self._keys.of(bits[0]))
                )
            case Op("not", (Op("eq", (Bits(bits), Const(value))),)) if self._is_key(bits):
                return cirq.SympyCondition(sympy.Not(self._key_equals(bits, value)))
            case Op("eq", (Bits(bits), Const(value))) if self._is_key(bits):
                return cirq.SympyCondition(self._key_equals(bits, value))
        # Cirq cannot read one key both as a number and by index in one expression.
        truth = self._truth(condition)
        if truth in (sympy.true, sympy.false):
            # Cirq cannot save a constant, and no record is negative.
            key = sympy.Symbol(min(self._keys.read_by(condition)))
            truth = (sympy.Ne if truth else sympy.Eq)(key, -1)
        return cirq.SympyCondition(truth)

    def _is_key(self, bits: tuple[int, ...]) -> bool:
        return all(
            self._keys.places[bit] == (self._keys.of(bits[0]), column)
            for column, bit in enumerate(bits)
        ) and len(bits) == len(self._keys.bits[self._keys.of(bits[0])])

    def _key_equals(self, bits: tuple[int, ...], value: int) -> Any:
        big_endian = int(f"{value:0{len(bits)}b}"[::-1], 2)
        return sympy.Eq(sympy.Symbol(self._keys.of(bits[0])), big_endian)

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
        key, column = self._keys.places[bit]
        alone = len(self._keys.bits[key]) == 1
        record = sympy.Symbol(key) if alone else sympy.IndexedBase(key)[column]
        return sympy.Eq(record, value, evaluate=False)
