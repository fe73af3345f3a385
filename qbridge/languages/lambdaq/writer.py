"""Writes LambdaQ: one `main`, with a `let` for each instruction.

Qubits and bits keep their names by being bound again. A block is written from its end, since
what is still needed after an instruction decides what that must hand on.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence

from qbridge.ir import classical
from qbridge.ir.angles import numeric
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.gate_table import GATES, GPHASE
from qbridge.ir.gates import Gate, StandardGate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Barrier,
    Block,
    Delay,
    If,
    Measure,
    Reset,
    Verbatim,
)
from qbridge.ir.module import Module, Register
from qbridge.ir.operations import split_controls
from qbridge.ir.walk import qubits_in, walk
from qbridge.languages.lambdaq.gates import STANDARD
from qbridge.languages.writing import Writing, comment_text, decimal
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_NAMES: Mapping[StandardGate, str] = {
    **{GATES[twin]: name for name, twin in STANDARD.items()},
    GATES["u1"]: "U1",
    GATES["u3"]: "U3",
}
_LOGIC = {
    "not": "not :: Bit -> Bit\nnot a = if a then 0 else 1",
    "and": "and :: Bit -> Bit -> Bit\nand a b = if a then b else 0",
    "or": "or :: Bit -> Bit -> Bit\nor a b = if a then 1 else b",
    "xor": "xor :: Bit -> Bit -> Bit\nxor a b = if a then (if b then 0 else 1) else b",
}
_INDENT = "  "


def _is_native(gate: Gate) -> bool:
    base, states = split_controls(gate)
    if not isinstance(base, StandardGate):
        return False
    return gate is GPHASE or (base in _NAMES and not (states and base is GATES["id"]))


TARGET = Target(name="LambdaQ output", native=_is_native, control=Control.BIT_LOGIC)


def write(module: Module, writing: Writing) -> str:
    if module.depolarizing:
        module.sources.warn("LambdaQ cannot hold the program's error model: it is left out")
    return _Writer(lower(module, TARGET, writing.synthesis)).program()


class _Writer:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._logic: set[str] = set()
        self._needed_qubits: set[int] = set()
        self._needed_bits: set[int] = set()
        self._lines: list[str] = []
        """The last line first."""

    def program(self) -> str:
        module = self._module
        writes_bits = any(isinstance(each, Measure | Assign) for each in walk(module.body))
        result = _visible(module.num_bits, module.bit_registers) if writes_bits else []
        inputs = [] if result else _visible(module.num_qubits, module.qubit_registers)
        self._needed_qubits, self._needed_bits = set(inputs), set(result)
        outputs = _names(inputs, result)
        self._lines.append(_INDENT + _tuple(outputs))
        self._block(module.body, _INDENT)
        self._global_phase()
        first = [f"let c{bit} = 0 in" for bit in sorted(self._needed_bits, reverse=True)]
        made = sorted(set(range(module.num_qubits)).difference(inputs), reverse=True)
        first += [f"let q{qubit} = new 0 in" for qubit in made]
        first += [f"let {_tuple(outputs)} = qubits in"] if inputs[1:] else []
        self._lines += [_INDENT + line for line in first]

        qubits = _power("Qbit", len(inputs))
        signature = f"{qubits} -> {qubits}" if inputs else _power("Bit", len(result))
        head = "main qubits =" if inputs[1:] else f"main {outputs[0]} =" if inputs else "main ="
        main = "\n".join([f"main :: {signature}", head, *reversed(self._lines)])
        logic = [text for name, text in _LOGIC.items() if name in self._logic]
        return "\n\n".join(filter(None, [self._mapping(result), *logic, main])) + "\n"

    def _mapping(self, result: Sequence[int]) -> str:
        """Where each register went, unless its own name says so."""
        places = {bit: place for place, bit in enumerate(result)}
        moved = [(each, "q", "q{}", list(each.indices)) for each in self._module.qubit_registers]
        moved += [
            (each, "result", "result[{}]", [places[bit] for bit in each.indices if bit in places])
            for each in self._module.bit_registers
        ]
        return "\n".join(
            f"-- {comment_text(register.name)} is {_listed(indices, spelling)}"
            for register, own_name, spelling, indices in moved
            if indices and not register.hidden
            if register.name != own_name or indices != list(range(len(indices)))
        )

    def _global_phase(self) -> None:
        """The phase of a branch cannot be seen, so only that of the whole is written."""
        phases = [_angles(e)[0] for e in self._module.body if type(e) is Apply and not e.qubits]
        # Beside a large term, a small one would be lost in the sum.
        phase = math.fsum(
            each if abs(each) <= math.tau else cmath.phase(cmath.rect(1, each)) for each in phases
        )
        if phase and self._module.num_qubits:
            gates = f"gate U1 {decimal(2 * phase)} (gate RZ {decimal(-2 * phase)} q0)"
            self._lines.append(f"{_INDENT}let q0 = {gates} in  -- the global phase")

    def _block(self, block: Block, indent: str) -> None:
        lines, qubits, bits = self._lines, self._needed_qubits, self._needed_bits
        for each in reversed(block):
            if isinstance(each, Apply):
                if each.qubits:
                    lines.append(indent + _gate(each))
                    qubits.update(each.qubits)
            elif isinstance(each, Measure):
                if each.qubit in qubits:
                    lines.append(f"{indent}let q{each.qubit} = new c{each.bit} in")
                lines.append(f"{indent}let c{each.bit} = measure q{each.qubit} in")
                qubits.add(each.qubit)
                bits.discard(each.bit)
            elif isinstance(each, Reset):
                lines.append(f"{indent}let q{each.qubit} = reset q{each.qubit} in")
                qubits.add(each.qubit)
            elif isinstance(each, Assign):
                bits.discard(each.bits[0])
                lines.append(f"{indent}let c{each.bits[0]} = {self._expression(each.value)} in")
            elif isinstance(each, If):
                self._branch(each, indent)
            elif isinstance(each, Verbatim):
                message = "LambdaQ cannot hold text for a back end: it is left out"
                self._module.sources.warn(message, each.at)
            else:
                assert isinstance(each, Barrier | Delay), f"lowering left {each}"

    def _branch(self, branch: If, indent: str) -> None:
        """`let (changed) = if c then ... (changed) else ... (changed) in`."""
        inside = list(walk([branch]))
        written = {each.bit for each in inside if isinstance(each, Measure)}
        written.update(each.bits[0] for each in inside if isinstance(each, Assign))
        qubits = sorted(self._needed_qubits & qubits_in([branch]))
        bits = sorted(self._needed_bits & written)
        changed = _tuple(_names(qubits, bits))
        outer_qubits, outer_bits, outer_lines = self._needed_qubits, self._needed_bits, self._lines
        outer_bits -= written
        arms = []
        for block in (branch.then, branch.otherwise):
            self._needed_qubits, self._needed_bits = set(qubits), set(bits)
            self._lines = [f"{indent}{_INDENT * 2}{changed}"]
            self._block(block, indent + _INDENT * 2)
            arms.append(self._lines)
            outer_qubits |= self._needed_qubits
            outer_bits |= self._needed_bits
        self._needed_qubits, self._needed_bits, self._lines = outer_qubits, outer_bits, outer_lines
        condition = self._expression(branch.condition)
        then, otherwise = [_as_one_term(arm, changed) for arm in arms]
        pattern = changed if qubits or bits else "_"
        if then and otherwise:
            line = f"let {pattern} = if {condition} then {then} else {otherwise} in"
            self._lines.append(indent + line)
        else:
            inner = indent + _INDENT
            self._lines += [f"{indent}in", *arms[1], f"{inner}else", *arms[0]]
            self._lines += [f"{inner}if {condition} then", f"{indent}let {pattern} ="]

    def _expression(self, word: Expr) -> str:
        if isinstance(word, Const):
            return str(word.value)
        if isinstance(word, Bits):
            self._needed_bits.update(word.indices)
            return f"c{word.indices[0]}"
        assert isinstance(word, Op)
        if word.operator == "eq":
            register, value = word.operands
            tests = [
                classical.binary("eq", classical.extract(register, i), classical.extract(value, i))
                for i in range(register.width)
            ]
            return self._expression(classical.all_of(tests))
        self._logic.add(word.operator)
        operands = [self._expression(operand) for operand in word.operands]
        return " ".join([word.operator, *[f"({o})" if " " in o else o for o in operands]])


def _gate(operation: Apply) -> str:
    base, states = split_controls(operation.gate)
    assert isinstance(base, StandardGate)
    name = _NAMES[base]
    if angles := [decimal(angle) for angle in _angles(operation)]:
        name = f"{name} {_tuple(angles)}"
    qubits = _names(operation.qubits)
    target = _tuple(qubits[len(states) :])
    if not states:
        return f"let {target} = gate {name} {target} in"
    controls = ", ".join(f"{q} @{state}" for q, state in zip(qubits, states, strict=False))
    return f"let {_tuple(qubits)} = ctrl-gate {name} {target} with [{controls}] in"


def _angles(operation: Apply) -> tuple[float, ...]:
    angles = numeric(operation.parameters)
    assert angles is not None
    return angles


def _as_one_term(lines: list[str], changed: str) -> str | None:
    """An arm that is `changed`, or `let changed = t in changed`, fits on the line of its `if`."""
    line, start = lines[-1].lstrip(), f"let {changed} = "
    if len(lines) == 2 and line.startswith(start) and not line.startswith(f"{start}if "):
        return line.removeprefix(start).removesuffix(" in")
    return changed if len(lines) == 1 else None


def _visible(count: int, registers: Iterable[Register]) -> list[int]:
    hidden = {index for register in registers if register.hidden for index in register.indices}
    return [index for index in range(count) if index not in hidden]


def _names(qubits: Iterable[int], bits: Iterable[int] = ()) -> list[str]:
    return [*[f"q{qubit}" for qubit in qubits], *[f"c{bit}" for bit in bits]]


def _tuple(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def _power(base: str, count: int) -> str:
    return f"{base} ** {count}" if count > 1 else base if count else "()"


def _listed(indices: list[int], spelling: str) -> str:
    if len(indices) > 2 and indices == list(range(indices[0], indices[-1] + 1)):
        return f"{spelling.format(indices[0])} to {spelling.format(indices[-1])}"
    return ", ".join(map(spelling.format, indices))
