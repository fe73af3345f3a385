"""Writes LambdaQ: one `main`, with a `let` for each instruction, and a function for each loop.

Qubits and bits keep their names by being bound again. A block is written from its end, since
what is still needed after an instruction decides what that must hand on.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qbridge.errors import UnsupportedError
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
    Break,
    Continue,
    Delay,
    If,
    Measure,
    Reset,
    While,
)
from qbridge.ir.module import Module
from qbridge.ir.names import Names
from qbridge.ir.operations import split_controls
from qbridge.ir.walk import walk
from qbridge.languages.lambdaq.gates import STANDARD
from qbridge.languages.lambdaq.writing.loops import with_tail_jumps
from qbridge.languages.lambdaq.writing.variables import (
    changed_by,
    in_order,
    is_qubit,
    names,
    parameters_of,
    type_of,
)
from qbridge.languages.writing import Writing, comment_text, decimal
from qbridge.passes.control.break_continue import jumps_in
from qbridge.passes.losses.declarations import LAMBDAQ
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


_TARGET = Target(
    name="LambdaQ output",
    native=_is_native,
    control=Control.BIT_LOGIC,
    keeps=LAMBDAQ,
    unbounded_loops=True,
)


def write(module: Module, writing: Writing) -> str:
    return _Writer(with_tail_jumps(lower(module, _TARGET, writing.synthesis))).program()


class _Loop(NamedTuple):
    name: str
    parameters: list[str]
    results: list[str]

    @property
    def call(self) -> str:
        return f"{self.name} {_tuple(self.parameters)}" if self.parameters else self.name


class _Writer:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._logic: set[str] = set()
        self._needed: set[str] = set()
        self._lines: list[str] = []
        """The last line first."""
        loops = dict.fromkeys(each for each in walk(module.body) if isinstance(each, While))
        self._loop_numbers = {loop: number for number, loop in enumerate(loops, 1)}
        self._loop_names = Names(())
        self._written_loops: dict[tuple[While, frozenset[str]], _Loop] = {}
        self._open_loop: _Loop | None = None
        self._functions: list[tuple[int, str]] = []

    def program(self) -> str:
        module = self._module
        writes_bits = any(isinstance(each, Measure | Assign) for each in walk(module.body))
        result = module.result_bits() if writes_bits else []
        inputs = [] if result else module.own_qubits()
        outputs = names(inputs, result)
        self._needed = set(outputs)
        self._lines.append(_INDENT + _tuple(outputs))
        self._block(module.body, _INDENT)
        self._global_phase()
        first = [f"let {_tuple(outputs)} = qubits in"] if inputs[1:] else []
        made = sorted(set(range(module.num_qubits)).difference(inputs))
        first += [f"let {qubit} = new 0 in" for qubit in names(made)]
        first += [f"let {bit} = 0 in" for bit in in_order(self._needed) if not is_qubit(bit)]
        self._lines += [_INDENT + line for line in reversed(first)]

        parameter = " qubits" if inputs[1:] else f" {outputs[0]}" if inputs else ""
        main = self._function("main", f"main{parameter}", names(inputs), outputs)
        logic = [text for name, text in _LOGIC.items() if name in self._logic]
        loops = [text for _, text in sorted(self._functions)]
        return "\n\n".join(filter(None, [self._mapping(result), *logic, *loops, main])) + "\n"

    def _function(self, name: str, head: str, taken: Sequence[str], given: Sequence[str]) -> str:
        signature = f"{type_of(taken)} -> {type_of(given)}" if taken else type_of(given)
        return "\n".join([f"{name} :: {signature}", f"{head} =", *reversed(self._lines)])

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
        if phase and not self._module.num_qubits:
            raise UnsupportedError(
                "LambdaQ cannot hold a global phase in a program with no qubits", hint="add a qubit"
            )
        if phase:
            gates = f"gate U1 {decimal(2 * phase)} (gate RZ {decimal(-2 * phase)} q0)"
            self._lines.append(f"{_INDENT}let q0 = {gates} in  -- the global phase")

    def _block(self, block: Block, indent: str) -> None:
        lines, needed, loop = self._lines, self._needed, self._open_loop
        for each in reversed(block):
            if isinstance(each, Apply):
                if qubits := names(each.qubits):
                    lines.append(indent + _gate(each, qubits))
                    needed.update(qubits)
            elif isinstance(each, Measure):
                qubit, bit = names([each.qubit], [each.bit])
                if qubit in needed:
                    lines.append(f"{indent}let {qubit} = new {bit} in")
                lines.append(f"{indent}let {bit} = measure {qubit} in")
                needed.add(qubit)
                needed.discard(bit)
            elif isinstance(each, Reset):
                (qubit,) = names([each.qubit])
                # A helper that is made anew need not be carried from pass to pass.
                lines.append(f"{indent}let {qubit} = {'new 0' if loop else f'reset {qubit}'} in")
                (needed.discard if loop else needed.add)(qubit)
            elif isinstance(each, Assign):
                (bit,) = names(bits=each.bits)
                needed.discard(bit)
                lines.append(f"{indent}let {bit} = {self._expression(each.value)} in")
            elif isinstance(each, If):
                (self._last_branch if loop and jumps_in((each,)) else self._branch)(each, indent)
            elif isinstance(each, While):
                self._call_loop(each, indent)
            elif loop and isinstance(each, Break):
                lines.append(indent + _tuple(loop.results))
                needed.update(loop.results)
            elif loop and isinstance(each, Continue):
                lines.append(indent + loop.call)
                needed.update(loop.parameters)
            else:
                assert isinstance(each, Barrier | Delay), f"lowering left {each}"

    def _arms(self, branch: If, indent: str, given: list[str] | None) -> list[list[str]]:
        """The lines of each arm, which ends by giving these variables, or else with its jumps."""
        needed, lines = self._needed, self._lines
        arms = []
        for block in (branch.then, branch.otherwise):
            self._needed = set(given or ())
            self._lines = [] if given is None else [indent + _tuple(given)]
            self._block(block, indent)
            arms.append(self._lines)
            needed |= self._needed
        self._needed, self._lines = needed, lines
        return arms

    def _branch(self, branch: If, indent: str) -> None:
        """`let (changed) = if c then ... (changed) else ... (changed) in`."""
        changed = self._take_needed(branch)
        arms = self._arms(branch, indent + _INDENT * 2, changed)
        condition = self._expression(branch.condition)
        then, otherwise = [_as_one_term(arm, _tuple(changed)) for arm in arms]
        if then and otherwise:
            line = f"let {_pattern(changed)} = if {condition} then {then} else {otherwise} in"
            self._lines.append(indent + line)
        else:
            self._lines.append(f"{indent}in")
            self._lines += _if_lines(condition, arms, indent + _INDENT)
            self._lines.append(f"{indent}let {_pattern(changed)} =")

    def _last_branch(self, branch: If, indent: str) -> None:
        """The one that decides whether a loop goes round again."""
        arms = self._arms(branch, indent + _INDENT, None)
        condition = self._expression(branch.condition)
        if all(len(arm) == 1 and not arm[0].lstrip().startswith("if ") for arm in arms):
            then, otherwise = [arm[0].lstrip() for arm in arms]
            self._lines.append(f"{indent}if {condition} then {then} else {otherwise}")
        else:
            self._lines += _if_lines(condition, arms, indent)

    def _call_loop(self, loop: While, indent: str) -> None:
        results = self._take_needed(loop)
        if (key := (loop, frozenset(results))) not in self._written_loops:
            self._written_loops[key] = self._define_loop(loop, results)
        function = self._written_loops[key]
        self._lines.append(f"{indent}let {_pattern(results)} = {function.call} in")
        self._needed.update(function.parameters)

    def _define_loop(self, loop: While, results: list[str]) -> _Loop:
        number, parameters = self._loop_numbers[loop], in_order(parameters_of(loop, set(results)))
        function = _Loop(self._loop_names.claim(f"loop{number}"), parameters, results)
        outer = self._needed, self._lines, self._open_loop
        self._needed, self._lines, self._open_loop = set(), [], function
        self._block(loop.body, _INDENT)
        text = self._function(function.name, function.call, parameters, results)
        self._functions.append((number, text))
        self._needed, self._lines, self._open_loop = outer
        return function

    def _take_needed(self, instruction: If | While) -> list[str]:
        """The variables that it must bind, so that their earlier values are not needed for that."""
        changed = self._needed & changed_by(instruction)
        self._needed -= changed
        return in_order(changed)

    def _expression(self, word: Expr) -> str:
        if isinstance(word, Const):
            return str(word.value)
        if isinstance(word, Bits):
            (bit,) = names(bits=word.indices)
            self._needed.add(bit)
            return bit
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


def _gate(operation: Apply, qubits: Sequence[str]) -> str:
    base, states = split_controls(operation.gate)
    assert isinstance(base, StandardGate)
    name = _NAMES[base]
    if angles := [decimal(angle) for angle in _angles(operation)]:
        name = f"{name} {_tuple(angles)}"
    target = _tuple(qubits[len(states) :])
    if not states:
        return f"let {target} = gate {name} {target} in"
    controls = ", ".join(f"{q} @{state}" for q, state in zip(qubits, states, strict=False))
    return f"let {_tuple(qubits)} = ctrl-gate {name} {target} with [{controls}] in"


def _angles(operation: Apply) -> tuple[float, ...]:
    angles = numeric(operation.parameters)
    assert angles is not None
    return angles


def _if_lines(condition: str, arms: list[list[str]], indent: str) -> list[str]:
    return [*arms[1], f"{indent}else", *arms[0], f"{indent}if {condition} then"]


def _as_one_term(lines: list[str], changed: str) -> str | None:
    """An arm that is `changed`, or `let changed = t in changed`, fits on the line of its `if`."""
    line, start = lines[-1].lstrip(), f"let {changed} = "
    if len(lines) == 2 and line.startswith(start) and not line.startswith(f"{start}if "):
        return line.removeprefix(start).removesuffix(" in")
    return changed if len(lines) == 1 else None


def _tuple(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def _pattern(variables: Sequence[str]) -> str:
    return _tuple(variables) if variables else "_"


def _listed(indices: list[int], spelling: str) -> str:
    if len(indices) > 2 and indices == list(range(indices[0], indices[-1] + 1)):
        return f"{spelling.format(indices[0])} to {spelling.format(indices[-1])}"
    return ", ".join(map(spelling.format, indices))
