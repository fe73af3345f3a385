"""From a lowered module to the flat circuit that Aer executes.

Aer turns branches and loops into jumps by way of a DAG, which takes quadratic time and lets
stores drift. So the jumps are laid out here, and conditions use only the logic of single bits:
Aer inverts a register's truth value, and miscompares registers of over 32 bits.
"""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from itertools import count
from typing import Any, assert_never

import qiskit_aer
from qiskit import circuit as qk
from qiskit.circuit.classical import expr
from qiskit_aer.library import SaveProbabilitiesDict

from qbridge.errors import BackendError, SourceError
from qbridge.execution import memory
from qbridge.execution.simulators.aer.lowering import aer_name
from qbridge.execution.simulators.aer.noise.delays import fixed_lengths
from qbridge.execution.simulators.aer.noise.labels import IDEAL, Labelled
from qbridge.execution.simulators.aer.noise.models import channel_instruction
from qbridge.execution.simulators.analysis.profile import Profile
from qbridge.ir import classical
from qbridge.ir import instructions as ir
from qbridge.ir.angles import Symbolic
from qbridge.ir.classical import Bits, Const, Expr, Op
from qbridge.ir.gates import Gate, MatrixGate
from qbridge.ir.module import Module

_CONTROL_FLOW = "qiskit_aer.library.control_flow_instructions"
_BYTES_AN_INSTRUCTION = 2000
_BYTES_AN_OPERAND = 30
_LOGIC = {"not": expr.logic_not, "and": expr.logic_and, "or": expr.logic_or, "xor": expr.bit_xor}


def require_room_for_circuit(profile: Profile, available: int) -> None:
    """Jumps, marks and stores each name every qubit in use."""
    fences = 3 * profile.counts[ir.If] + 4 * profile.counts[ir.While]
    fences += sum(profile.counts[kind] for kind in (ir.Assign, ir.Break, ir.Continue))
    width = len(profile.qubits)
    memory.require(
        (profile.size + fences) * _BYTES_AN_INSTRUCTION + fences * width * _BYTES_AN_OPERAND,
        available,
        f"Aer's copy of {profile.size:,} instructions on {width:,} qubits",
        "shorten the circuit, or try backend='fastest'",
    )


def _control_flow(name: str, *arguments: Any) -> Any:
    """One of the instructions that Aer compiles control flow into. It does not document them."""
    try:
        return getattr(import_module(_CONTROL_FLOW), name)(*arguments)
    except (ImportError, AttributeError, TypeError):
        raise BackendError(
            f"qbridge cannot run branches or loops on Aer {qiskit_aer.__version__}, "
            f"which has no {name} that it knows",
            hint="install qiskit-aer 0.17 or 0.18",
        ) from None


class Assembly:
    """`angles` has a plain Parameter for each symbolic angle, since Aer binds formulas slowly."""

    def __init__(
        self,
        module: Module,
        active: Sequence[int],
        *,
        delays: bool = False,
        ideal: int | None = None,
    ) -> None:
        """`ideal` is a qubit of our own, which a noise model must leave alone."""
        self._ideal = (ideal,)
        self._qubits = [qk.Qubit() for _ in range(max(module.num_qubits, 1))]
        # One bit more, for `end_with_measurement`.
        self._bits = [qk.Clbit() for _ in range(module.num_bits + 1)]
        self.circuit = qk.QuantumCircuit(self._qubits, self._bits)
        self.angles: dict[Symbolic, Any] = {}
        self._active = tuple(active) or (0,)
        # Aer fuses gates across an instruction that does not name their qubits.
        self._fence = tuple([self._qubits[qubit] for qubit in self._active])
        self._delays = set(active) if delays else set()
        self._labels = map(str, count())
        self._loops: list[tuple[str, str]] = []
        self._shared: dict[Any, Any] = {}
        self._measures = self._controls = False

    def add(self, block: ir.Block) -> None:
        append, shared = self.circuit._append, self._shared
        for each in block:
            if type(each) is not ir.Apply:
                self._other(each)
                continue
            gate, qubits, parameters, _ = each
            if qubits:
                key = gate, qubits, parameters
                if (known := shared.get(key)) is None:
                    known = shared[key] = self._gate(gate, qubits, parameters)
                append(known)

    def put(self, operation: Any, qubits: Sequence[int], bits: Sequence[int] = ()) -> None:
        operands = [self._qubits[qubit] for qubit in qubits], [self._bits[bit] for bit in bits]
        self.circuit._append(qk.CircuitInstruction(operation, *operands))

    def end_with_measurement(self) -> None:
        """Into the highest bit. Aer drops whatever no later measurement depends on, stores and
        ends of loops too, and once it fuses gates it forgets bits above the highest measured."""
        if self._controls or not self._measures:
            self.put(qk.Measure(), self._active[:1], [-1])

    def _gate(self, gate: Gate, qubits: tuple[int, ...], parameters: tuple[Any, ...]) -> Any:
        values = [self._symbol(each) if isinstance(each, Symbolic) else each for each in parameters]
        # A model finds a gate's errors by its label, where it has one.
        label = IDEAL if qubits == self._ideal else None
        if isinstance(gate, Labelled):
            label, gate = gate.name, gate.inner
        if isinstance(gate, MatrixGate):
            values = [gate.matrix]
        operation = qk.Instruction(aer_name(gate), len(qubits), 0, values, label)
        return qk.CircuitInstruction(operation, [self._qubits[qubit] for qubit in qubits])

    def _symbol(self, angle: Symbolic) -> Any:
        if angle not in self.angles:
            self.angles[angle] = qk.Parameter(f"angle{len(self.angles)}")
        return self.angles[angle]

    def _other(self, each: ir.Instruction) -> None:
        match each:
            case ir.Measure(qubit, bit):
                self.put(qk.Measure(), [qubit], [bit])
                self._measures = True
            case ir.Reset(qubit):
                self.put(qk.Reset(), [qubit])
            case ir.Delay():
                self._delay(each)
            case ir.Noise(channel, qubits):
                key = channel, bool(self._loops)
                if key not in self._shared:
                    self._shared[key] = channel_instruction(channel, in_loop=key[1])
                self.put(self._shared[key], qubits)
            case ir.Assign((bit, *_), value):
                store = qk.Store(expr.lift(self._bits[bit]), self._logic(value))
                self._fenced(_control_flow("AerStore", len(self._fence), 0, store))
            case ir.If():
                self._branch(each)
            case ir.While():
                self._loop(each)
            case ir.Continue():
                self._jump(self._loops[-1][0])
            case ir.Break():
                self._jump(self._loops[-1][1])
            case ir.Print(name, _, qubits):
                self.put(SaveProbabilitiesDict(len(qubits), name, pershot=True), qubits)
            case ir.Barrier() | ir.Verbatim():
                pass
            case ir.Apply() | ir.Assign() | ir.For() | ir.Box():
                raise AssertionError(f"lowering left {each}")
            case _:
                assert_never(each)

    def _delay(self, delay: ir.Delay) -> None:
        for qubit in self._delays.intersection(delay.qubits):
            for amount, unit in fixed_lengths(delay):
                if amount < 0:
                    raise SourceError(f"a delay cannot be negative: {amount:g}", at=delay.at)
                self.put(qk.Delay(round(amount) if unit == "dt" else amount, unit), [qubit])

    def _branch(self, branch: ir.If) -> None:
        otherwise, end = next(self._labels), next(self._labels)
        self._jump(otherwise if branch.otherwise else end, unless=branch.condition)
        self.add(branch.then)
        if branch.otherwise:
            self._jump(end)
            self._mark(otherwise)
            self.add(branch.otherwise)
        self._mark(end)

    def _loop(self, loop: ir.While) -> None:
        start, end = next(self._labels), next(self._labels)
        self._loops.append((start, end))
        self._mark(start)
        self._jump(end, unless=loop.condition)
        self.add(loop.body)
        self._jump(start)
        self._mark(end)
        self._loops.pop()

    def _jump(self, label: str, unless: Expr = classical.FALSE) -> None:
        jump = _control_flow("AerJump", label, len(self._fence))
        if unless != classical.FALSE:
            jump.set_conditional(self._logic(classical.invert(unless)))
        self._fenced(jump)

    def _mark(self, label: str) -> None:
        self._fenced(_control_flow("AerMark", label, len(self._fence)))

    def _fenced(self, operation: Any) -> None:
        self.circuit._append(qk.CircuitInstruction(operation, self._fence))
        self._controls = True

    def _logic(self, word: Expr) -> Any:
        match word:
            case Const(value):
                return expr.lift(bool(value))
            case Bits((index,)):
                return expr.lift(self._bits[index])
            case Op("eq", (whole, Const(value))):
                literals = [
                    classical.equals(classical.extract(whole, index), value >> index & 1)
                    for index in range(whole.width)
                ]
                return self._logic(classical.all_of(literals))
        assert isinstance(word, Op)
        return _LOGIC[word.operator](*[self._logic(operand) for operand in word.operands])
