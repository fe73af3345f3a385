"""Gates, measurements, resets, barriers and `if`, in a program or in a gate's body."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

from qbridge.errors import SourceError, counted, did_you_mean, quoted
from qbridge.ir import classical
from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.builder import Builder
from qbridge.ir.footprint import OPERANDS_AN_INSTRUCTION
from qbridge.ir.gates import DefinedGate, Gate
from qbridge.ir.instructions import Apply, Barrier, Delay, If, Instruction, Measure, Reset
from qbridge.ir.operations import expand_once
from qbridge.ir.walk import at_position
from qbridge.languages.openqasm.dialects.qiskit import unused_argument
from qbridge.languages.openqasm.v2.expressions import angle_of
from qbridge.languages.openqasm.v2.symbols import Kind, Symbols
from qbridge.parsing import numerals
from qbridge.parsing.grammar import Tree
from qbridge.parsing.operands import broadcast, check_distinct, out_of_range, takes_no_index

Value: TypeAlias = int | tuple[int, ...]
"""One qubit or bit, or a whole register."""

_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]+(?![\w.])")


class Signature(NamedTuple):
    """The gate whose body is being read."""

    name: str
    parameters: Mapping[str, int]
    qubits: Mapping[str, int]


class Operand(NamedTuple):
    whole: Value
    subscript: Tree | None
    tree: Tree


class Operation(NamedTuple):
    """A statement without its `if`, and with its names resolved."""

    kind: str
    gate: Gate | None
    arguments: Sequence[Tree]
    operands: Sequence[Operand]


class Operations:
    def __init__(self, builder: Builder, symbols: Symbols) -> None:
        self._builder = builder
        self._symbols = symbols

    def read(self, tree: Tree, inside: Signature | None = None) -> Operation:
        """Check and emit the statement."""
        tested: tuple[int, ...] | None = None
        inner, wanted = tree, 0
        if tree.kind == "if":
            name, number, inner = tree.children
            tested, wanted = self._symbols.register(name, "creg"), self._integer(number)
        operation = self._resolved(inner, inside)
        self.emit(self._as_written(operation, inside, tree.at), tested, wanted, tree.at)
        return operation

    def instructions_of(self, tree: Tree, inside: Signature | None, at: int) -> list[Instruction]:
        return self._as_written(self._resolved(tree, inside), inside, at)

    def bits_of(self, operand: Tree) -> tuple[int, ...]:
        bits = self._value(self._operand(operand, "creg"))
        return (bits,) if isinstance(bits, int) else bits

    def _as_written(
        self, operation: Operation, inside: Signature | None, at: int
    ) -> list[Instruction]:
        angles = [
            unused_argument(operation.gate, place, each.at)
            if each.kind == "complex"
            else angle_of(each, inside.parameters if inside else ())
            for place, each in enumerate(operation.arguments)
        ]
        values = [self._value(operand) for operand in operation.operands]
        return self.instructions(operation, angles, values, at)

    def _resolved(self, tree: Tree, inside: Signature | None) -> Operation:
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
            operands = [Operand(tuple(range(everything)), None, tree)]
        return Operation(tree.kind, gate, listed.children if listed else (), operands)

    def _gate(self, name: Tree, num_qubits: int, inside: Signature | None) -> Gate:
        if inside and name.text == inside.name:
            raise SourceError(
                f"the gate {quoted(name.text)} calls itself",
                hint="a body may use only the gates that were defined before it",
                at=name.at,
            )
        return self._symbols.gate(name, num_qubits)

    def _operand(self, tree: Tree, kind: Kind) -> Operand:
        return Operand(self._symbols.register(tree.children[0], kind), tree.child("integer"), tree)

    def _value(self, operand: Operand) -> Value:
        whole, subscript, tree = operand
        if subscript is None or isinstance(whole, int):
            return whole
        index = self._integer(subscript)
        if index >= len(whole):
            raise out_of_range(index, len(whole), "element", subscript.at, tree.children[0].text)
        return whole[index]

    def _integer(self, tree: Tree) -> int:
        return numerals.integer(tree.text, self._builder.limits, tree.at)

    def instructions(
        self, operation: Operation, angles: Sequence[Angle], values: Sequence[Value], at: int
    ) -> list[Instruction]:
        kind, gate, _, operands = operation
        if kind == "barrier":
            return self.barrier(values, at)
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

    def barrier(self, values: Sequence[Value], at: int) -> list[Instruction]:
        parts = [(value,) if isinstance(value, int) else value for value in values]
        self._builder.count_operands(sum(map(len, parts)), at)
        qubits = tuple(dict.fromkeys(chain.from_iterable(parts)))
        return [Barrier(qubits, None, at)] if qubits else []

    def emit(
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


def _formal(tree: Tree, inside: Signature) -> Operand:
    name = tree.children[0].text
    if name not in inside.qubits:
        raise SourceError(
            f"{quoted(name)} is not a qubit of the gate {quoted(inside.name)}",
            hint=did_you_mean(name, inside.qubits) or "a body may use only the gate's own qubits",
            at=tree.at,
        )
    if subscript := tree.child("integer"):
        raise takes_no_index(name, "qubit", subscript.at)
    return Operand(inside.qubits[name], None, tree)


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
