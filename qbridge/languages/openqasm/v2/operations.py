"""Gates, measurements, resets, barriers and `if`, in a program or in a gate's body."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

from qbridge.errors import SourceError, counted, did_you_mean, quoted
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbol, Symbolic
from qbridge.ir.builder import Builder
from qbridge.ir.footprint import OPERANDS_AN_INSTRUCTION
from qbridge.ir.gates import DefinedGate, Gate
from qbridge.ir.instructions import Apply, Barrier, Delay, If, Instruction, Measure, Reset
from qbridge.ir.operations import expand_once
from qbridge.ir.walk import at_position
from qbridge.languages.openqasm.dialects.qiskit import unused_argument
from qbridge.languages.openqasm.v2.expressions import angle_of, angle_reader
from qbridge.languages.openqasm.v2.symbols import Kind, Symbols
from qbridge.languages.openqasm.v2.syntax import KEYWORDS
from qbridge.parsing import numerals
from qbridge.parsing.gate_replay import QubitTable, as_function, gate_replay
from qbridge.parsing.grammar import Tree
from qbridge.parsing.operands import broadcast, check_distinct, out_of_range, takes_no_index
from qbridge.parsing.statement_cache import GateForm, Replay, Shortcut, Slots

Value: TypeAlias = int | tuple[int, ...]
"""One qubit or bit, or a whole register."""

_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]+(?![\w.])")
_PLAIN_OPERAND = re.compile(r"\w+\[[0-9]+\]")


class Signature(NamedTuple):
    """The gate whose body is being read."""

    name: str
    parameters: Mapping[str, int]
    qubits: Mapping[str, int]


class _Operand(NamedTuple):
    whole: Value
    subscript: Tree | None
    tree: Tree


class _Operation(NamedTuple):
    """A statement without its `if`, and with its names resolved."""

    kind: str
    gate: Gate | None
    arguments: Sequence[Tree]
    operands: Sequence[_Operand]


class Operations:
    def __init__(self, builder: Builder, symbols: Symbols) -> None:
        self._builder = builder
        self._symbols = symbols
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
        self._emit(self._barrier([qubits], tree.at), None, 0, tree.at)
        return True

    def read(self, tree: Tree, slots: Slots, inside: Signature | None = None) -> Shortcut:
        """Check and emit the statement, and give the shortcut for others like it."""
        tested: tuple[int, ...] | None = None
        inner, wanted = tree, 0
        if tree.kind == "if":
            name, number, inner = tree.children
            tested, wanted = self._symbols.register(name, "creg"), self._integer(number)
        operation = self._resolved(inner, inside)
        self._emit(self._as_written(operation, inside, tree.at), tested, wanted, tree.at)
        if sorted(slots) != _numerals_in(tree):
            return None
        if tested is not None:
            return self._replay(operation, slots, tested, slots[tree.children[1].at])
        if operation.gate is not None and operation.gate is not self._symbols.delay:
            plain = all(_PLAIN_OPERAND.fullmatch(each.tree.text) for each in operation.operands)
            if inside or plain:
                return self._gate_form(operation, slots, inside)
        if inside:
            return None
        return self._measurement(operation, slots) or self._replay(operation, slots, None, 0)

    def instructions_of(self, tree: Tree, inside: Signature | None, at: int) -> list[Instruction]:
        return self._as_written(self._resolved(tree, inside), inside, at)

    def bits_of(self, operand: Tree) -> tuple[int, ...]:
        bits = self._value(self._operand(operand, "creg"))
        return (bits,) if isinstance(bits, int) else bits

    def _as_written(
        self, operation: _Operation, inside: Signature | None, at: int
    ) -> list[Instruction]:
        angles = [
            unused_argument(operation.gate, place, each.at)
            if each.kind == "complex"
            else angle_of(each, inside.parameters if inside else ())
            for place, each in enumerate(operation.arguments)
        ]
        values = [self._value(operand) for operand in operation.operands]
        return self._instructions(operation, angles, values, at)

    def _resolved(self, tree: Tree, inside: Signature | None) -> _Operation:
        listed = tree.child("arguments")
        written = tree.every("operand")
        is_gate = tree.kind == "application"
        gate = self._gate(tree.children[0], len(written), inside) if is_gate else None
        if gate is not None:
            _check_counts(tree, gate, listed, written)
        operands = [
            _formal(operand, inside)
            if inside
            else self._operand(operand, "creg" if place and tree.kind == "measure" else "qreg")
            for place, operand in enumerate(written)
        ]
        if not operands:
            everything = len(inside.qubits) if inside else self._builder.num_qubits
            operands = [_Operand(tuple(range(everything)), None, tree)]
        return _Operation(tree.kind, gate, listed.children if listed else (), operands)

    def _gate(self, name: Tree, num_qubits: int, inside: Signature | None) -> Gate:
        if inside and name.text == inside.name:
            raise SourceError(
                f"the gate {quoted(name.text)} calls itself",
                hint="a body may use only the gates that were defined before it",
                at=name.at,
            )
        return self._symbols.gate(name, num_qubits)

    def _operand(self, tree: Tree, kind: Kind) -> _Operand:
        return _Operand(self._symbols.register(tree.children[0], kind), tree.child("integer"), tree)

    def _value(self, operand: _Operand) -> Value:
        whole, subscript, tree = operand
        if subscript is None or isinstance(whole, int):
            return whole
        index = self._integer(subscript)
        if index >= len(whole):
            raise out_of_range(index, len(whole), "element", subscript.at, tree.children[0].text)
        return whole[index]

    def _integer(self, tree: Tree) -> int:
        return numerals.integer(tree.text, self._builder.limits, tree.at)

    def _instructions(
        self, operation: _Operation, angles: Sequence[Angle], values: Sequence[Value], at: int
    ) -> list[Instruction]:
        kind, gate, _, operands = operation
        if kind == "barrier":
            return self._barrier(values, at)
        if gate is not None and not gate.num_qubits:
            # A global phase, which PennyLane writes with any qubits or none.
            return list(expand_once(Apply(gate, (), tuple(angles), at)) or ())
        if kind == "measure" and isinstance(values[0], int) != isinstance(values[1], int):
            raise SourceError(
                "'measure' takes a qubit and a bit, or two whole registers",
                hint="index both sides, or neither",
                at=operands[1].tree.at,
            )
        places = [operand.tree.at for operand in operands]
        single = [isinstance(value, int) for value in values]
        if len(values) >= OPERANDS_AN_INSTRUCTION:
            longest = max(len(each) if isinstance(each, tuple) else 1 for each in values)
            self._builder.count_operands(longest * len(values), at)
        rows = broadcast(
            [(each,) if isinstance(each, int) else each for each in values], places, single
        )
        if kind == "measure":
            return [Measure(qubit, bit, at) for qubit, bit in rows]
        if gate is None:
            return [Reset(qubit, at) for (qubit,) in rows]
        if gate is self._symbols.delay and is_whole_cycles(angles[0]):
            return [Delay(qubits, ((angles[0], "dt"),), at) for qubits in rows]
        check_distinct(rows, places, lambda index, _: operands[index].tree.text)
        parameters = tuple(angles)
        if gate in self._symbols.resetting and isinstance(gate, DefinedGate):
            self._builder.reserve(len(rows) * len(gate.body), at)
            bodies = [expand_once(Apply(gate, qubits, parameters, at)) or () for qubits in rows]
            return [each for body in bodies for each in at_position(body, at)]
        return [Apply(gate, qubits, parameters, at) for qubits in rows]

    def _barrier(self, values: Sequence[Value], at: int) -> list[Instruction]:
        parts = [(value,) if isinstance(value, int) else value for value in values]
        self._builder.count_operands(sum(map(len, parts)), at)
        qubits = tuple(dict.fromkeys(chain.from_iterable(parts)))
        return [Barrier(qubits, None, at)] if qubits else []

    def _emit(
        self, instructions: list[Instruction], tested: tuple[int, ...] | None, wanted: int, at: int
    ) -> None:
        self._builder.reserve(len(instructions), at)
        if tested is None or not (tested or wanted):
            self._builder.body += instructions
            return
        condition = classical.equals(classical.Bits(tested), wanted)
        if condition == classical.FALSE:
            self._builder.count_excess(len(instructions), at)
            return
        first = instructions[0] if instructions else None
        if isinstance(first, Measure) and tested[0] <= first.bit <= tested[-1]:
            # The register is tested once, before any of it is overwritten.
            self._builder.body.append(If(condition, tuple(instructions), (), at))
        else:
            self._builder.body += [If(condition, (each,), (), at) for each in instructions]

    def _gate_form(self, operation: _Operation, slots: Slots, inside: Signature | None) -> GateForm:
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

    def _measurement(self, operation: _Operation, slots: Slots) -> Replay | None:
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
        self, operation: _Operation, slots: Slots, tested: tuple[int, ...] | None, wanted_slot: int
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
            self._emit(self._instructions(operation, angles, values, at), tested, wanted, at)
            return True

        return replay


def _formal(tree: Tree, inside: Signature) -> _Operand:
    name = tree.children[0].text
    if name not in inside.qubits:
        raise SourceError(
            f"{quoted(name)} is not a qubit of the gate {quoted(inside.name)}",
            hint=did_you_mean(name, inside.qubits) or "a body may use only the gate's own qubits",
            at=tree.at,
        )
    if subscript := tree.child("integer"):
        raise takes_no_index(name, "qubit", subscript.at)
    return _Operand(inside.qubits[name], None, tree)


def _check_counts(tree: Tree, gate: Gate, listed: Tree | None, operands: Sequence[Tree]) -> None:
    name = quoted(tree.children[0].text)
    given = len(listed.children) if listed else 0
    if given != gate.num_parameters:
        comma = _DECIMAL_COMMA.search(listed.text) if listed else None
        raise SourceError(
            f"the gate {name} takes {counted(gate.num_parameters, 'parameter')}, "
            f"but is given {given}",
            hint=f"{quoted(comma[0])} is two values: for a decimal comma, write a point"
            if comma and given > gate.num_parameters
            else None,
            at=(listed or tree).at,
        )
    if gate.num_qubits and len(operands) != gate.num_qubits:
        raise SourceError(
            f"the gate {name} acts on {counted(gate.num_qubits, 'qubit')}, "
            f"but is given {len(operands)}",
            at=operands[min(gate.num_qubits, len(operands) - 1)].at if operands else tree.at,
        )


def is_whole_cycles(amount: Angle) -> bool:
    return isinstance(amount, Symbolic) or (amount >= 0 and amount % 1 == 0)


def _choice(operand: _Operand, slots: Slots) -> Callable[[Sequence[str]], Value]:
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
