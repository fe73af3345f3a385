"""Shortcuts for the statement cache: a gate on single qubits, and a measurement of one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from qbridge.errors import NOWHERE
from qbridge.ir.angles import Angle, Symbol
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.instructions import Apply
from qbridge.ir.operations import controlled, phase
from qbridge.languages.openqasm.v3.data.types import FLOAT
from qbridge.languages.openqasm.v3.data.values import Value
from qbridge.languages.openqasm.v3.evaluation.places import in_index_order
from qbridge.languages.openqasm.v3.gate_names import KEYWORDS
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.parsing.blocks import FlatBlock
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Place
from qbridge.parsing.cache.gate_replay import (
    AngleReader,
    Numeral,
    QubitTable,
    computed,
    gate_replay,
)
from qbridge.parsing.cache.statement_cache import GateForm, Replay, Shortcut, Slots, StatementCache
from qbridge.parsing.numerals import integer


class _NoShortcut(Exception):
    """The statement is not of a form that a replay can repeat."""


class _Number(NamedTuple):
    reader: AngleReader
    is_integer: bool = False


class _Reals(dict[str, Angle]):
    """The names that stand for a real which cannot change: constants, and a gate's parameters."""

    def __init__(self, m: Machine) -> None:
        self._m = m

    def __missing__(self, name: str) -> Angle:
        entry = self._m.look_up(syntax.Name(NOWHERE, name))
        data = None
        if isinstance(entry, Value) and entry.const and entry.type == FLOAT:
            data = entry.data
        elif isinstance(entry, Place) and entry.fixed_as == "a gate's parameter":
            data = entry.cells[0].data
        if not isinstance(data, float | Symbol):
            raise KeyError(name)
        self[name] = data
        return data


class Replays:
    """A statement cache, and the tables in which its replays look names up."""

    def __init__(self, m: Machine) -> None:
        self.cache = StatementCache(m.reading)
        self._m = m
        self._qubits = QubitTable(self._qubits_of)
        self._reals = _Reals(m)

    def forget(self) -> None:
        """After a declaration that changes what a global name means."""
        self.cache.forget()
        self._forget_names()

    def run_block(self, block: FlatBlock) -> None:
        """As `Machine.run`. The replays serve every block, and only the tables change."""
        m, done = self._m, 0
        self._forget_names()
        try:
            for _, boundary, slots, remember in self.cache.misses(block.outline, block.at):
                number = block.number_of(boundary)
                self._count(number - done, block.at)
                is_new, statement, done = number not in block.parsed, block[number], number + 1
                m.execute(statement)
                if not m.paths.alive:
                    if rest := block[done:]:
                        m.check(rest[0].at, partial(m.run, rest))
                    return
                if not isinstance(statement, syntax.GateCall):
                    self._forget_names()
                elif is_new:
                    remember(self.shortcut(statement, slots))
            self._count(len(block) - done, block.at)
            block.is_valid = True
        finally:
            self._forget_names()

    def _count(self, replayed: int, at: int) -> None:
        self._m.emitter.count_replayed(replayed, at)
        if self._m.repeating:
            self._m.budget.spend(at, replayed)
            self._m.budget.weigh(at, 2 * replayed)

    def _forget_names(self) -> None:
        self._qubits.clear()
        self._reals.clear()

    def shortcut(self, statement: syntax.Statement, slots: Slots) -> Shortcut:
        """For a statement that has just been executed without an error."""
        unused, shortcut = dict(slots), None
        try:
            if isinstance(statement, syntax.GateCall):
                shortcut = self._gate_form(statement, unused)
            elif isinstance(statement, syntax.Assignment):
                return self._measurement(statement, unused)
        except (_NoShortcut, LookupError):
            return None
        return None if unused else shortcut

    def _qubits_of(self, name: str) -> Sequence[int] | int | None:
        m = self._m
        if name[0] == "$":
            known = m.physical and m.frame.gate_qubits is None and name[1:].isascii()
            return (
                range(m.emitter.num_qubits)[int(name[1:])] if known and name[1:].isdigit() else None
            )
        entry = m.look_up(syntax.Name(NOWHERE, name))
        if not isinstance(entry, Value) or entry.type.kind != "qubit" or not entry.const:
            return None
        qubits: Sequence[int] = entry.data
        return qubits[0] if entry.type.width is None else qubits

    def _gate_form(self, node: syntax.GateCall, unused: dict[int, int]) -> GateForm:
        m, count = self._m, len(node.operands)
        if node.duration or any(each.argument or each.kind == "inv" for each in node.modifiers):
            raise _NoShortcut
        for operand in node.operands:
            if not isinstance(operand, syntax.Name | syntax.HardwareQubit):
                _element(operand, unused)
        angles = [self._number(each, unused).reader for each in node.arguments]
        states = [int(each.kind == "ctrl") for each in node.modifiers]

        def replay_for(first_word: str) -> Replay | None:
            if states and first_word != node.modifiers[0].kind:
                return None
            name = node.name.text if states else first_word
            known = m.gates.find(name)
            if not known or known.needs_numbers or known.gate is GPHASE or (known.phase and states):
                return None
            if known.resets or (known.holds_u and states):
                return None
            if name in m.globals.entries or name in KEYWORDS:
                return None
            gate = controlled(known.gate, states) if states else known.gate
            replay = gate_replay(m.emitter, gate, angles, count, self._qubits)
            return self._with_phase(replay, known.phase) if replay and known.holds_u else replay

        return GateForm(replay_for, [each.at for each in node.operands])

    def _with_phase(self, replay: Replay, phase_of: Callable[..., Angle] | None) -> Replay:
        m = self._m

        def phased(tokens: Sequence[str], at: int) -> bool:
            if not replay(tokens, at):
                return False
            m.frame.uses_u = True
            last = m.emitter.body[-1]
            assert isinstance(last, Apply)
            try:
                angle = 0.0 if m.frame.qiskit_phases or not phase_of else phase_of(*last.parameters)
            except Exception:
                m.emitter.body.pop()
                raise
            if angle != 0:
                m.emitter.body.append(phase(angle, at))
            return True

        return phased

    def _measurement(self, node: syntax.Assignment, unused: dict[int, int]) -> Replay:
        """Only at the top level, where the storage can be committed after each."""
        m = self._m
        if node.operator or not isinstance(node.value, syntax.Measure):
            raise _NoShortcut
        target, bit_slot = _element(node.target, unused)
        place, operand = m.look_up(target), node.value.operand
        if not isinstance(place, Place) or place.type.kind != "bit" or place.bits is not None:
            raise _NoShortcut
        qubits: Any
        if isinstance(operand, syntax.Name | syntax.HardwareQubit):
            qubits, qubit_slot = self._qubits[operand.text], None
        else:
            register, qubit_slot = _element(operand, unused)
            qubits = self._qubits_of(register.text)
        if unused or qubits is None:
            raise _NoShortcut
        cells, storage = in_index_order(m, place.cells), m.storage

        def replay(numerals: Sequence[str], at: int) -> bool:
            qubit = qubits if qubit_slot is None else qubits[int(numerals[qubit_slot])]
            storage.measure(qubit, cells[int(numerals[bit_slot])], at)
            storage.commit()
            return True

        return replay

    def _number(self, node: syntax.Expression, unused: dict[int, int]) -> _Number:
        """Only arithmetic on floats: between two integers the operators mean something else."""
        match node:
            case syntax.Number() if node.text.isdigit():
                slot, limits = _slot(node, unused), self._m.limits
                return _Number(lambda tokens: float(integer(tokens[slot], limits, NOWHERE)), True)
            case syntax.Number():
                return _Number(Numeral(_slot(node, unused)))
            case syntax.Name(_, name):
                reals = self._reals
                reals[name]  # A LookupError, if a replay would always decline.
                return _Number(lambda _: reals[name])
            case syntax.Signed(_, "-", operand):
                inner, is_integer = self._number(operand, unused)
                negated = computed("neg", inner)
                # An integer has no negative zero.
                return _Number(computed("+", 0.0, negated) if is_integer else negated, is_integer)
            case syntax.Chain(_, first, operations):
                result = self._number(first, unused)
                for _, symbol, operand in operations:
                    result = _combined(symbol, result, self._number(operand, unused))
                return result
        raise _NoShortcut


def _combined(symbol: str, left: _Number, right: _Number) -> _Number:
    if symbol not in ("+", "-", "*", "/") or (left.is_integer and right.is_integer):
        raise _NoShortcut
    if symbol == "-":
        return _Number(computed("+", left.reader, computed("neg", right.reader)))
    return _Number(computed(symbol, left.reader, right.reader))


def _element(node: syntax.Expression, unused: dict[int, int]) -> tuple[syntax.Name, int]:
    """The name and the numeral's slot in `name[numeral]`."""
    match node:
        case syntax.Indexed(_, syntax.Name() as name, [[syntax.Number() as index]]):
            return name, _slot(index, unused)
    raise _NoShortcut


def _slot(node: syntax.Number, unused: dict[int, int]) -> int:
    if node.unit:
        raise _NoShortcut
    return unused.pop(node.at)
