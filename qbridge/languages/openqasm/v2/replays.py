"""Shortcuts for the statement cache: an operation that was read, for others like it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from qbridge.ir.angles import Symbol
from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Measure
from qbridge.languages.openqasm.v2.expressions import angle_reader
from qbridge.languages.openqasm.v2.operations import (
    Operand,
    Operation,
    Operations,
    Signature,
    Value,
)
from qbridge.languages.openqasm.v2.symbols import Symbols
from qbridge.languages.openqasm.v2.syntax import KEYWORDS
from qbridge.parsing import numerals
from qbridge.parsing.cache.gate_replay import QubitTable, as_function, gate_replay
from qbridge.parsing.cache.statement_cache import GateForm, Replay, Shortcut, Slots
from qbridge.parsing.grammar import Tree

_PLAIN_OPERAND = re.compile(r"\w+\[[0-9]+\]")


class Replays:
    def __init__(self, builder: Builder, symbols: Symbols, operations: Operations) -> None:
        self._builder = builder
        self._symbols = symbols
        self._operations = operations
        self._qubits = QubitTable(symbols.qubits_of)
        # Replays serve the bodies of all definitions, so these two are refilled for each.
        self._formal_qubits = QubitTable(lambda _: None)
        self._formal_parameters: dict[str, Symbol] = {}

    def enter(self, definition: Signature) -> None:
        """Call this before the statements of a gate's body are read or replayed."""
        self._formal_qubits.clear()
        self._formal_qubits.update(definition.qubits)
        self._formal_parameters.clear()
        self._formal_parameters.update({name: Symbol(name) for name in definition.parameters})

    def read_long_barrier(self, tree: Tree) -> bool:
        """For a barrier with `elements`. False, with nothing emitted, unless all is in order."""
        operands = [
            *tree.children[0].text.replace(",", " ").split(),
            *[each.text for each in tree.children[1:]],
        ]
        if not all(_PLAIN_OPERAND.fullmatch(each.text) for each in tree.children[1:]):
            return False
        try:
            qubits = tuple(map(self._qubits.__getitem__, operands))
        except (LookupError, ValueError):
            return False
        self._operations.emit(self._operations.barrier([qubits], tree.at), None, 0, tree.at)
        return True

    def shortcut(
        self, tree: Tree, operation: Operation, slots: Slots, inside: Signature | None
    ) -> Shortcut:
        if sorted(slots) != _numerals_in(tree):
            return None
        if tree.kind == "if":
            tested = self._symbols.register(tree.children[0], "creg")
            return self._replay(operation, slots, tested, slots[tree.children[1].at])
        if operation.gate is not None and operation.gate is not self._symbols.delay:
            plain = all(_PLAIN_OPERAND.fullmatch(each.tree.text) for each in operation.operands)
            if inside or plain:
                return self._gate_form(operation, slots, inside)
        if inside:
            return None
        return self._measurement(operation, slots) or self._replay(operation, slots, None, 0)

    def _gate_form(self, operation: Operation, slots: Slots, inside: Signature | None) -> GateForm:
        angles = [
            angle_reader(each, slots, self._formal_parameters) for each in operation.arguments
        ]
        symbols, count = self._symbols, len(operation.operands)
        qubits = self._formal_qubits if inside else self._qubits
        hidden = inside.name if inside and inside.name in symbols.gates else None

        def replay_for(name: str) -> Replay | None:
            gate = symbols.gates[name]
            if (
                gate is symbols.delay
                or gate in symbols.resetting
                or name in KEYWORDS
                or name == hidden
            ):
                return None
            return gate_replay(self._builder, gate, angles, count, qubits)

        return GateForm(replay_for, [operand.tree.at for operand in operation.operands])

    def _measurement(self, operation: Operation, slots: Slots) -> Replay | None:
        """Of one qubit, which needs no check but those of its two indices."""
        match operation:
            case "measure", _, _, [
                (tuple(qubits), Tree() as qubit, _),
                (tuple(bits), Tree() as bit, _),
            ]:
                builder, first, second = self._builder, slots[qubit.at], slots[bit.at]
            case _:
                return None

        def replay(digits: Sequence[str], at: int) -> bool:
            builder.body.append(Measure(qubits[int(digits[first])], bits[int(digits[second])], at))
            return True

        return replay

    def _replay(
        self, operation: Operation, slots: Slots, tested: tuple[int, ...] | None, wanted_slot: int
    ) -> Replay | None:
        if operation.operands[0].tree.kind == "barrier":
            # A bare barrier covers the qubits that are declared by then.
            return None
        computations = [as_function(angle_reader(each, slots, {})) for each in operation.arguments]
        choices = [_choice(operand, slots) for operand in operation.operands]
        limits = self._builder.limits

        def replay(digits: Sequence[str], at: int) -> bool:
            angles = [compute(digits) for compute in computations]
            wanted = 0 if tested is None else numerals.integer(digits[wanted_slot], limits, at)
            values = [choose(digits) for choose in choices]
            self._operations.emit(
                self._operations.instructions(operation, angles, values, at), tested, wanted, at
            )
            return True

        return replay


def _choice(operand: Operand, slots: Slots) -> Callable[[Sequence[str]], Value]:
    whole, subscript, _ = operand
    if subscript is None or isinstance(whole, int):
        return lambda _: whole
    slot = slots[subscript.at]
    return lambda digits: whole[int(digits[slot])]


def _numerals_in(tree: Tree) -> list[int]:
    found, pending = [], [tree]
    while pending:
        part = pending.pop()
        pending += part.children
        if part.kind in ("number", "integer"):
            found.append(part.at)
    return sorted(found)
