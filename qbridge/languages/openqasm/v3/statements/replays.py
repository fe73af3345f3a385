"""Replays for the statements that fill flat files: a gate or a measurement at the top level."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import isfinite
from typing import NamedTuple, TypeAlias

from qbridge.ir.angles import Angle
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.instructions import Apply
from qbridge.ir.operations import controlled, phase
from qbridge.languages.openqasm.v3.data.types import FLOAT
from qbridge.languages.openqasm.v3.data.values import Value
from qbridge.languages.openqasm.v3.evaluation.operators import ARITHMETIC
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Place
from qbridge.parsing.gate_replay import AngleReader, FloatNumeral, Indexed, gate_replay
from qbridge.parsing.numerals import integer
from qbridge.parsing.statement_cache import Replay, Slots

_Compute: TypeAlias = Callable[[Sequence[str]], float]
_new = tuple.__new__


class _NoReplay(Exception):
    """The statement is not of a form that a replay can repeat."""


class _Number(NamedTuple):
    compute: _Compute
    is_integer: bool = False


def replay_for(m: Machine, statement: syntax.Statement, slots: Slots) -> Replay | None:
    """For a statement that has just been executed without a fault."""
    maker = _ReplayMaker(m, dict(slots))
    try:
        if isinstance(statement, syntax.GateCall):
            replay = maker.gate(statement)
        elif isinstance(statement, syntax.Assignment):
            replay = maker.measurement(statement)
        else:
            return None
    except _NoReplay:
        return None
    return None if maker.unused else replay


class _ReplayMaker:
    def __init__(self, m: Machine, slots: dict[int, int]) -> None:
        self._m = m
        self.unused = slots

    def gate(self, node: syntax.GateCall) -> Replay:
        m = self._m
        known = m.gates.find(node.name.text)
        if not known or known.needs_numbers or node.duration:
            raise _NoReplay
        if known.gate is GPHASE or node.name.text in m.globals.entries:
            raise _NoReplay
        gate = known.gate
        if node.modifiers:
            if known.phase or any(each.argument or each.kind == "inv" for each in node.modifiers):
                raise _NoReplay
            gate = controlled(gate, [int(each.kind == "ctrl") for each in node.modifiers])
        operands = [self._qubit(each) for each in node.operands]
        indexed = [each for each in operands if isinstance(each, Indexed)]
        if len(indexed) == len(operands):
            angles = [self._angle(each) for each in node.arguments]
            replay = gate_replay(m.emitter, gate, angles, indexed)
        else:
            computes = [self._number(each).compute for each in node.arguments]
            emitter = m.emitter

            def replay(numerals: Sequence[str], at: int) -> bool:
                qubits = tuple([_chosen(each, numerals) for each in operands])
                values = tuple([compute(numerals) for compute in computes])
                if indexed and len(set(qubits)) < len(qubits):
                    return False
                emitter.body.append(_new(Apply, (gate, qubits, values, at)))
                return True

        return self._with_phase(replay, known.phase) if known.phase else replay

    def _with_phase(self, replay: Replay, phase_of: Callable[..., Angle]) -> Replay:
        emitter = self._m.emitter

        def phased(numerals: Sequence[str], at: int) -> bool:
            if not replay(numerals, at):
                return False
            last = emitter.body[-1]
            if isinstance(last, Apply) and (angle := phase_of(*last.parameters)) != 0:
                emitter.body.append(phase(angle, at))
            return True

        return phased

    def measurement(self, node: syntax.Assignment) -> Replay:
        target, storage = node.target, self._m.storage
        if node.operator or not isinstance(node.value, syntax.Measure):
            raise _NoReplay
        qubit = self._qubit(node.value.operand)
        place, slot = self._element(target)
        if not isinstance(place, Place) or place.type.kind != "bit" or place.bits is not None:
            raise _NoReplay
        cells = place.cells

        def replay(numerals: Sequence[str], at: int) -> bool:
            storage.measure(_chosen(qubit, numerals), cells[int(numerals[slot])], at)
            storage.commit()
            return True

        return replay

    def _qubit(self, node: syntax.Expression) -> Indexed | int:
        if isinstance(node, syntax.Indexed):
            register, slot = self._element(node)
            if isinstance(register, Value) and register.const:
                return Indexed(register.data, slot)
        elif (value := self._m.evaluate(node)).const and value.type.width is None:
            return int(value.data[0])
        raise _NoReplay

    def _element(self, node: syntax.Expression) -> tuple[object, int]:
        match node:
            case syntax.Indexed(_, syntax.Name() as name, [[syntax.Number() as index]]):
                return self._m.look_up(name), self._slot(index)
        raise _NoReplay

    def _slot(self, node: syntax.Number) -> int:
        if node.at not in self.unused or node.unit:
            raise _NoReplay
        return self.unused.pop(node.at)

    def _angle(self, node: syntax.Expression) -> AngleReader:
        numeral, sign = node, 1.0
        if isinstance(node, syntax.Signed) and node.signs == "-":
            numeral, sign = node.operand, -1.0
        if isinstance(numeral, syntax.Number) and not numeral.text.isdigit():
            return FloatNumeral(self._slot(numeral), sign)
        return self._number(node).compute

    def _number(self, node: syntax.Expression) -> _Number:
        """Only arithmetic on floats: between two integers the operators mean something else."""
        match node:
            case syntax.Number():
                slot, limits = self._slot(node), self._m.limits
                if node.text.isdigit():
                    return _Number(lambda given: float(integer(given[slot], limits, -1)), True)
                return _Number(lambda given: _finite(float(given[slot])))
            case syntax.Name() if (value := self._m.evaluate(node)).const and value.type == FLOAT:
                return _Number(lambda _: float(value.data))
            case syntax.Signed(_, "-", operand):
                inner, is_integer = self._number(operand)
                if is_integer:
                    return _Number(lambda given: 0.0 - inner(given), True)
                return _Number(lambda given: -inner(given))
            case syntax.Chain(_, first, operations):
                result = self._number(first)
                for _, symbol, operand in operations:
                    result = _combined(symbol, result, self._number(operand))
                return result
        raise _NoReplay


def _combined(symbol: str, left: _Number, right: _Number) -> _Number:
    if symbol not in ("+", "-", "*", "/") or (left.is_integer and right.is_integer):
        raise _NoReplay
    operate, first, second = ARITHMETIC[symbol], left.compute, right.compute
    return _Number(lambda given: _finite(operate(first(given), second(given))))


def _finite(number: float) -> float:
    if not isfinite(number):
        raise OverflowError
    return number


def _chosen(operand: Indexed | int, numerals: Sequence[str]) -> int:
    return operand if isinstance(operand, int) else operand.register[int(numerals[operand.slot])]
