"""Cirq's conditions as IR expressions. Cirq reads a key with its first bit most significant."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import cirq
import sympy

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.frameworks.cirq.importing.key_scoping import scoped
from qbridge.frameworks.cirq.importing.records import Record, Records
from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Bits, Expr, binary, invert
from qbridge.limits import Limits, check

_WIDEST_TABLE = 12
# Up to here a table is smaller than arithmetic, and hardware can run it.
_SMALL_TABLE = 4
_LARGEST_POWER = 16


def import_condition(condition: cirq.Condition, records: Records, limits: Limits) -> Expr:
    whole = scoped(condition)
    actual = {str(own): str(key) for own, key in whole.pairs}
    match whole.condition:
        case cirq.KeyCondition(key, index):
            return classical.nonzero(Bits(records.read(actual[str(key)], index).bits))
        case cirq.BitMaskKeyCondition() as masked:
            bits = records.read(actual[str(masked.key)], masked.index).bits
            equal = _equals(bits, masked.target_value, masked.bitmask)
            return equal if masked.equal_target else invert(equal)
        case cirq.SympyCondition(expression):
            latest = {own: records.read(key) for own, key in actual.items()}
            return _Formula(latest, limits).truth(expression)
        case other:
            return _by_resolving(other, actual, records)


def _equals(bits: Sequence[int], target: int, mask: int | None = None) -> Expr:
    """Whether the big-endian number, under the mask, is the target."""
    weights = {bit: 1 << place for place, bit in enumerate(reversed(bits))}
    kept = [bit for bit in bits if mask is None or mask & weights[bit]]
    if int(target) & ~sum(weights[bit] for bit in kept):
        return FALSE
    wanted = [int(bool(target & weights[bit])) for bit in kept]
    if len(kept) == len(bits):
        return classical.equals(Bits(tuple(bits)), sum(v << i for i, v in enumerate(wanted)))
    pairs = zip(kept, wanted, strict=True)
    return classical.all_of([classical.equals(classical.bit(bit), value) for bit, value in pairs])


def _tabulated(
    bits: Sequence[int], holds: Callable[[Mapping[int, int]], bool], what: object
) -> Expr:
    """Any function of a few bits, by trying each of their values."""
    if len(bits) > _WIDEST_TABLE:
        raise UnsupportedError(
            f"the condition {quoted(str(what))} reads {len(bits)} bits, "
            f"and one of its kind can be converted for up to {_WIDEST_TABLE}",
            hint="write it with comparisons, logic, +, -, * and Mod by a constant",
        )

    def given(values: dict[int, int]) -> Expr:
        if len(values) == len(bits):
            return TRUE if holds(values) else FALSE
        bit = bits[len(values)]
        one, zero = given({**values, bit: 1}), given({**values, bit: 0})
        if one == invert(zero):
            return binary("xor", classical.bit(bit), zero)
        return classical.select(classical.bit(bit), one, zero)

    return given({})


def _by_resolving(condition: cirq.Condition, actual: Mapping[str, str], records: Records) -> Expr:
    """A user's own kind of condition is asked about every history of its keys."""
    history = {}
    for own, key in actual.items():
        records.read(key)
        count = len(records.by_key[key])
        history[own] = [records.read(key, index) for index in range(-count, 0)]

    def holds(values: Mapping[int, int]) -> bool:
        store = cirq.ClassicalDataDictionaryStore()
        for own, each in history.items():
            for record in each:
                key, digits = (
                    cirq.MeasurementKey.parse_serialized(own),
                    [values[b] for b in record.bits],
                )
                if record.numeric:
                    store.record_channel_measurement(key, cirq.big_endian_bits_to_int(digits))
                else:
                    store.record_measurement(key, digits, cirq.LineQubit.range(len(digits)))
        return bool(condition.resolve(store))

    bits = {bit for each in history.values() for record in each for bit in record.bits}
    return _tabulated(sorted(bits), holds, condition)


class _Formula:
    """A SymPy expression over the latest records of some keys."""

    def __init__(self, records: Mapping[str, Record], limits: Limits) -> None:
        self._records = records
        self._limits = limits

    def truth(self, value: Any) -> Expr:
        if isinstance(value, sympy.Not):
            return invert(self.truth(value.args[0]))
        if isinstance(value, sympy.And | sympy.Or | sympy.Xor):
            parts = [self.truth(each) for each in value.args]
            if isinstance(value, sympy.Xor):
                return reduce(lambda left, right: binary("xor", left, right), parts)
            return (classical.all_of if isinstance(value, sympy.And) else classical.any_of)(parts)
        if isinstance(value, sympy.ITE):
            return classical.select(*map(self.truth, value.args))
        if _is_reading(value):
            return classical.nonzero(Bits(self._bits(value)))
        if isinstance(value, sympy.Eq | sympy.Ne):
            for reading, number in (value.args, value.args[::-1]):
                if _is_reading(reading) and number.is_Integer:
                    equal = _equals(self._bits(reading), int(number))
                    return equal if isinstance(value, sympy.Eq) else invert(equal)
        readings = {each: self._bits(each) for each in _readings(value)}
        bits = sorted({bit for each in readings.values() for bit in each})
        if len(bits) > _SMALL_TABLE and (compared := self._comparison(value)) is not None:
            return compared
        return _tabulated(bits, lambda values: _holds(value, readings, values), value)

    def _bits(self, reading: Any) -> tuple[int, ...]:
        if isinstance(reading, sympy.Symbol):
            return self._records[reading.name].bits
        record = self._records[reading.base.name]
        digits = [record.bits] if record.numeric else [(bit,) for bit in record.bits]
        index, *more = reading.indices
        if more or not index.is_Integer:
            raise UnsupportedError(
                f"the index in the condition {quoted(str(reading))} must be one integer"
            )
        if not -len(digits) <= index < len(digits):
            raise SourceError(
                f"a condition reads {quoted(str(reading))}, which is past the key's end"
            )
        return digits[int(index)]

    def _comparison(self, value: Any) -> Expr | None:
        """By arithmetic on words that are too wide to overflow."""
        relation = value if isinstance(value, sympy.Rel) else sympy.Ne(value, 0, evaluate=False)
        if not all(isinstance(side, sympy.Expr) for side in relation.args):
            return None
        difference = relation.lhs - relation.rhs
        if (bound := self._bound(difference)) is None:
            return None
        width = bound.bit_length() + 2
        check(self._limits, "integer_bits", width)
        word = self._word(difference, width)
        zero, negative = classical.equals(word, 0), classical.extract(word, width - 1)
        at_most = binary("or", zero, negative)
        return {
            "==": zero,
            "!=": invert(zero),
            "<": negative,
            ">=": invert(negative),
            "<=": at_most,
            ">": invert(at_most),
        }[relation.rel_op]

    def _bound(self, value: Any) -> int | None:
        """No part of the integer expression is larger. None if `_word` cannot compute it."""
        if _is_reading(value):
            return 1 << len(self._bits(value))
        if value.is_Integer:
            return max(abs(int(value)), 1)
        parts = [bound for each in value.args if (bound := self._bound(each)) is not None]
        if len(parts) < len(value.args):
            return None
        if isinstance(value, sympy.Add | sympy.Mul):
            return sum(parts) if value.is_Add else reduce(int.__mul__, parts)
        if isinstance(value, sympy.Pow | sympy.Mod) and value.args[1].is_Integer:
            constant = int(value.args[1])
            if isinstance(value, sympy.Mod):
                return 2 * parts[0] + constant if constant > 0 else None
            return int(parts[0] ** constant) if 0 < constant <= _LARGEST_POWER else None
        return None

    def _word(self, value: Any, width: int) -> Expr:
        if _is_reading(value):
            return classical.resize(Bits(self._bits(value)[::-1]), width)
        if value.is_Integer:
            return classical.const(int(value), width)
        words = [self._word(each, width) for each in value.args]
        if isinstance(value, sympy.Mod):
            modulus, bound = int(value.args[1]), self._bound(value.args[0]) or 0
            positive = binary("add", words[0], classical.const(bound + -bound % modulus, width))
            return binary("mod", positive, words[1])
        if isinstance(value, sympy.Pow):
            words = words[:1] * int(value.exp)
        return reduce(lambda a, b: binary("add" if value.is_Add else "mul", a, b), words)


def _is_reading(value: Any) -> bool:
    return isinstance(value, sympy.Symbol | sympy.Indexed)


def _readings(value: Any) -> set[Any]:
    if _is_reading(value):
        return {value}
    return {reading for each in value.args for reading in _readings(each)}


def _holds(value: Any, readings: Mapping[Any, Sequence[int]], bits: Mapping[int, int]) -> bool:
    numbers = {
        reading: sympy.Integer(cirq.big_endian_bits_to_int(bits[bit] for bit in own))
        for reading, own in readings.items()
    }
    try:
        return bool(value.xreplace(numbers))
    except (TypeError, ValueError, ArithmeticError):
        raise SourceError(
            f"the condition {quoted(str(value))} is neither true nor false at {numbers}"
        ) from None
