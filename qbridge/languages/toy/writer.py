"""Writes the toy language: statement for statement if it can, else with feed-forward deferred."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from dataclasses import replace

from qbridge.errors import UnsupportedError
from qbridge.ir.angles import numeric
from qbridge.ir.classical import Const
from qbridge.ir.gates import DefinedGate
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Block,
    For,
    If,
    Instruction,
    Measure,
    Print,
    Reset,
)
from qbridge.ir.linear_algebra.matrices import matrix_of
from qbridge.ir.module import Module
from qbridge.ir.names import Names, identifier
from qbridge.ir.walk import iteration_count, qubits_in
from qbridge.languages.registers import renamings, separate_bits, separate_qubits
from qbridge.languages.toy.vocabulary import KEYWORDS
from qbridge.languages.toy.writing.final_measurements import measured_at_the_end
from qbridge.languages.toy.writing.gates import (
    GateTexts,
    angle_text,
    indented,
    is_native,
    value_text,
)
from qbridge.languages.toy.writing.variables import NoDirectForm, Variables
from qbridge.languages.writing import Writing
from qbridge.passes.losses.declarations import TOY
from qbridge.passes.losses.reporting import without_losses
from qbridge.passes.pipeline import lower
from qbridge.passes.target import Control, Target

_DIRECT = Target(
    name="the toy language",
    native=is_native,
    control=Control.FULL,
    keeps=TOY,
    counted_loops=True,
    prints=True,
)
_DEFERRED = replace(_DIRECT, control=Control.NONE, prints=False)

# A qubit that is declared in a body is fresh in each call, and forgotten after it.
_WITH_A_SPARE = {
    "RESET": ("SWAP", "a reset to |0>"),
    "OBSERVE": ("CNOT", "a measurement whose result is not kept"),
}


def write(module: Module, writing: Writing) -> str:
    module = without_losses(module, TOY, _DIRECT.name)
    separated = replace(module, bit_registers=tuple(separate_bits(module)))
    try:
        return _Writer(lower(separated, _DIRECT, writing.synthesis), module).text()
    except NoDirectForm:
        deferred = lower(separated, _DEFERRED, writing.synthesis)
    return _Writer(measured_at_the_end(deferred), module).text()


class _Writer:
    def __init__(self, lowered: Module, original: Module) -> None:
        self._module = lowered
        bits = [register for register in separate_bits(lowered) if not register.hidden]
        qubits = separate_qubits(lowered)
        names = Names([*KEYWORDS, "pi"], [each.name for each in bits + qubits], style=identifier)
        variables = [(names.claim(each.name), each) for each in bits]
        self._declarations = [f"# {note}" for note in renamings(original, variables)]
        self._qubits: list[str] = []
        self._printable: dict[tuple[int, ...], str] = {}
        for register in qubits:
            name, size = names.claim(register.name), len(register.indices)
            self._printable[tuple(register.indices)] = name
            if register.scalar:
                self._declarations.append(f"qubit {name} = |0>;")
                self._qubits.append(name)
            else:
                self._declarations.append(f"register {name} = {size};")
                self._qubits += [f"{name}[{i}]" for i in range(size)]
        if bits and not qubits:
            raise _without_qubits("bits")
        self._variables = Variables(
            {name: tuple(each.indices) for name, each in variables}, self._qubits
        )
        self._gates = GateTexts()
        self._untouched = set(range(lowered.num_qubits))

    def text(self) -> str:
        body = self._block(self._module.body, self._qubits)
        parts = [self._declarations + self._variables.preamble(), self._gates.definitions, body]
        text = "\n\n".join("\n".join(part) for part in parts if part)
        return f"{text or '# The program is empty.'}\n"

    def _block(self, block: Block, qubits: Sequence[str]) -> list[str]:
        lines: list[str] = []
        variables = self._variables
        phase = 1 + 0j
        for each in block:
            if isinstance(each, Measure) and variables.is_visible(each.bit):
                lines += variables.measure(each)
            elif isinstance(each, Assign):
                lines += variables.assign(each)
            elif isinstance(each, Apply) and not each.qubits:
                phase *= complex(matrix_of(each.gate, each.parameters, each.at)[0, 0])
            else:
                lines += variables.flush()
                lines += self._statement(each, qubits)
        lines += variables.flush()
        if phase == 1:
            return lines
        if not qubits:
            raise _without_qubits("a global phase")
        angle = 2 * cmath.phase(phase)
        return [
            f"gate P({angle_text(angle)}) => {qubits[0]};  # With the next line, a global phase.",
            f"gate RZ({angle_text(-angle)}) => {qubits[0]};",
            *lines,
        ]

    def _statement(self, instruction: Instruction, qubits: Sequence[str]) -> list[str]:
        match instruction:
            case Apply(_, operands):
                if qubits is self._qubits:
                    self._untouched.difference_update(operands)
                targets = ", ".join([qubits[qubit] for qubit in operands])
                return [f"gate {self._gate(instruction)} => {targets};"]
            case Reset(qubit):
                return [] if qubit in self._untouched else [self._with_a_spare("RESET", qubit)]
            case Measure(qubit):
                return [self._with_a_spare("OBSERVE", qubit)]
            case If():
                return self._branch(instruction)
            case For(_, body):
                self._untouched -= qubits_in(body)
                self._variables.enter_loop(instruction)
                return _braced(f"repeat {iteration_count(instruction)}", self._block(body, qubits))
            case Print():
                return [self._print(instruction)]
        raise NoDirectForm

    def _print(self, output: Print) -> str:
        table = self._module.print_tables.get(output.name)
        if output.value is None:
            qubits = ", ".join([self._qubits[qubit] for qubit in output.qubits])
            return f"print {self._printable.get(output.qubits, qubits)};"
        if isinstance(output.value, Const):
            value = table.values[output.value.value] if table else output.value.value
            return f"print {value_text(value)};"
        if table is None:
            text = self._variables.number(output.value)
        else:
            is_test = all(isinstance(value, bool) for value in table.values)
            text = self._variables.condition(output.value) if is_test else None
        if text is None:
            message = "the toy language's writer cannot rebuild this print: it is left out"
            self._module.sources.report_loss(message, output.at)
        return f"print {text};" if text else "# A print is left out here."

    def _branch(self, branch: If) -> list[str]:
        if condition := self._variables.condition(branch.condition):
            then, otherwise = [
                self._block(b, self._qubits) for b in (branch.then, branch.otherwise)
            ]
            if not otherwise:
                return _braced(f"if {condition}", then)
            return [f"if {condition} {{", *indented(then), "} else {", *indented(otherwise), "};"]
        lines = []
        for tests, block in self._variables.arms(branch):
            arm = self._block(block, self._qubits)
            for name, value in reversed(tests):
                arm = _braced(f"if {name} == {value}", arm)
            lines += arm
        return lines

    def _gate(self, operation: Apply) -> str:
        gate = operation.gate
        if name := self._gates.names.get(gate):
            angles = numeric(operation.parameters)
            return f"{name}({angle_text(angles[0])})" if angles else name
        if not isinstance(gate, DefinedGate):
            return self._gates.of_matrix(gate, operation.at)
        if gate.num_qubits == 1:
            return self._gates.by_body(gate, gate.name, self._block(gate.body, ["p"]))
        qubits = [f"p[{i}]" for i in range(gate.num_qubits)]
        body = self._block(gate.body, qubits)
        if not any(line.startswith("gate") for line in body):
            # Only a body that indexes its parameter takes several qubits.
            body.append(f"gate I => {qubits[-1]};")
        return self._gates.by_body(gate, gate.name, body)

    def _with_a_spare(self, wanted: str, qubit: int) -> str:
        gate, remark = _WITH_A_SPARE[wanted]
        body = ["qubit spare = |0>;", f"gate {gate} => p, spare;"]
        name = self._gates.names.get(wanted) or self._gates.by_body(wanted, wanted, body, remark)
        return f"gate {name} => {self._qubits[qubit]};"


def _braced(head: str, body: Sequence[str]) -> list[str]:
    return [f"{head} {{", *indented(body), "};"] if body else []


def _without_qubits(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"the toy language cannot hold {what} without a qubit", hint="add a qubit to the circuit"
    )
