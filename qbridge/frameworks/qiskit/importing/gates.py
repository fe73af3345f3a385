"""Qiskit's operations as IR gates, recognised by class or content and never by name."""

from __future__ import annotations

import cmath
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_permutation_basic

from qbridge.errors import SourceError, UnsupportedError, quoted
from qbridge.frameworks.qiskit import channels
from qbridge.frameworks.qiskit.importing import evolution
from qbridge.frameworks.qiskit.importing.angles import import_angle
from qbridge.frameworks.qiskit.standard_gates import TWINS
from qbridge.interpreter_settings import callers_settings
from qbridge.ir.angles import Angle, Symbol, symbols_in
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import DefinedGate, Gate, MatrixGate, OpaqueGate, StandardGate
from qbridge.ir.instructions import Apply, Barrier, Block, Delay, Noise
from qbridge.ir.linear_algebra.matrices import matrix_of, preserves_trace
from qbridge.ir.operations import inverted, phase, standard, to_power, under_controls
from qbridge.ir.walk import remap_qubits

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_BY_CLASS: dict[type, StandardGate] = {twin: gate for gate, twin in TWINS.items()}
_LARGEST_CHECKED_DEFINITION = 8
_TOLERANCE = 1e-10


class GateImporter:
    """Equal definitions and equal matrices become one gate of the IR."""

    def __init__(self, read_circuit: Callable[[Any], Block]) -> None:
        self.symbols: dict[str, None] = {}
        """Those that definitions use, which Qiskit does not always list."""
        self._read_circuit = read_circuit
        self._seen: dict[int, tuple[Any, Block]] = {}
        self._gates: dict[tuple[Any, ...], Gate] = {}

    def block(self, operation: Any) -> Block:
        """On qubits 0 and up. For a unitary operation it is one `Apply`."""
        if id(operation) not in self._seen:
            # The operation is kept, so that no other takes its id.
            self._seen[id(operation)] = operation, self._convert(operation)
        return self._seen[id(operation)][1]

    def _convert(self, operation: Any) -> Block:
        if isinstance(operation, qk.AnnotatedOperation):
            return (self._annotated(operation),)
        if isinstance(operation, Clifford):
            return self._defined(operation, self._read_circuit(operation.to_circuit()))
        if not isinstance(operation, qk.Instruction):
            raise _unknown(operation)
        if (call := self._standard(operation) or self._controlled(operation)) is not None:
            return (call,)
        if isinstance(operation, library.UnitaryGate):
            return (self._matrix(operation.params[0], operation.label),)
        if isinstance(operation, library.PauliEvolutionGate | library.HamiltonianGate):
            return (self._named(operation, self._evolution(operation)),)
        if isinstance(operation, library.PermutationGate):
            swaps = synth_permutation_basic(operation.pattern)
            return self._defined(operation, self._read_circuit(swaps))
        if isinstance(operation, library.WeightedSumGate):
            return (self._named(operation, _weighted_sum(operation)),)
        if (channel := channels.import_pauli_error(operation)) is not None:
            return (Noise(channel, _own_qubits(operation)),)
        if (definition := _definition_of(operation)) is not None:
            return self._defined(operation, self._read_circuit(definition))
        if not isinstance(operation, qk.Gate):
            if (channel := channels.import_channel(operation)) is None:
                raise _unknown(operation)
            return (Noise(channel, _own_qubits(operation)),)
        if (matrix := _own_matrix(operation)) is not None:
            return (self._matrix(matrix, operation.name),)
        gate = OpaqueGate(operation.name, operation.num_qubits, len(operation.params))
        return (Apply(gate, _own_qubits(operation), _angles(operation)),)

    def _standard(self, operation: Any) -> Apply | None:
        gate = _BY_CLASS.get(operation.base_class)
        if gate is None or len(operation.params) != gate.num_parameters:
            return None
        call = Apply(gate, _own_qubits(operation), _angles(operation))
        if not isinstance(operation, qk.ControlledGate) or all(_states(operation)):
            return call
        if gate is not GATES["cu"]:
            return None
        body = (standard("u", 0, parameters=call.parameters[:3]), phase(call.parameters[3]))
        return _with_controls(self._definition("phased_u", 1, body), (0,))

    def _controlled(self, operation: Any) -> Apply | None:
        """None where the base gate does not tell the whole, so that the definition must."""
        if not isinstance(operation, qk.ControlledGate):
            return None
        base = operation.base_gate
        twin = _BY_CLASS.get(base.base_class)
        if operation.num_qubits != operation.num_ctrl_qubits + base.num_qubits:
            return None
        if twin is not None and twin.num_parameters != len(base.params):
            return None
        known = dict(self.symbols)
        call = self._unitary(base)
        if twin is None and symbols_in(call.parameters) and operation.definition is not None:
            # Binding a controlled gate does not reach the definition of its base.
            self.symbols = known
            return None
        return _with_controls(call, _states(operation))

    def _annotated(self, operation: Any) -> Apply:
        call = self._unitary(operation.base_op)
        for modifier in operation.modifiers:
            if isinstance(modifier, qk.InverseModifier):
                call = inverted(call)
            elif isinstance(modifier, qk.PowerModifier):
                call = to_power(call, import_angle(modifier.power))
            elif isinstance(modifier, qk.ControlModifier):
                call = _with_controls(call, _states(modifier))
            else:
                raise _unknown(operation)
        return call

    def _unitary(self, operation: Any) -> Apply:
        block = () if operation.num_clbits else self.block(operation)
        if len(block) != 1 or not isinstance(block[0], Apply):
            raise SourceError(
                f"{quoted(operation.name)} is not unitary, so it has no control, inverse or power"
            )
        return block[0]

    def _evolution(self, operation: Any) -> Block:
        if isinstance(operation, library.HamiltonianGate):
            hamiltonian, time = operation.params
        elif (circuit := evolution.product_formula(operation)) is not None:
            return self._read_circuit(circuit)
        else:
            hamiltonian, time = evolution.pauli_matrix(operation), operation.time
        return evolution.evolution(hamiltonian, import_angle(time), operation.name)

    def _defined(self, operation: Any, body: Block) -> Block:
        """Where a gate has a matrix too, and the two differ, the matrix counts, as in Qiskit."""
        if not all(isinstance(each, Apply | Barrier | Delay) for each in body):
            return body
        call = self._named(operation, body)
        if call.parameters or operation.num_qubits > _LARGEST_CHECKED_DEFINITION:
            return (call,)
        if (stated := _own_matrix(operation)) is None:
            return (call,)
        try:
            defined = matrix_of(call.gate)
        except UnsupportedError:
            return (self._matrix(stated, operation.name),)
        missing = cmath.phase(np.vdot(defined, stated))
        if np.abs(cmath.exp(1j * missing) * defined - stated).max() > _TOLERANCE:
            return (self._matrix(stated, operation.name),)
        if abs(missing) > _TOLERANCE:
            return (self._named(operation, (*body, phase(missing))),)
        return (call,)

    def _named(self, operation: Any, body: Block) -> Apply:
        return self._definition(_stable_name(operation.name), operation.num_qubits, body)

    def _definition(self, name: str, num_qubits: int, body: Block) -> Apply:
        names = tuple(symbols_in(angle for each in body for angle in _angles_in(each)))
        self.symbols |= dict.fromkeys(names)
        gate = self._gates.setdefault(
            (name, num_qubits, body), DefinedGate(name, num_qubits, names, body)
        )
        return Apply(gate, tuple(range(num_qubits)), tuple(map(Symbol, names)))

    def _matrix(self, entries: Any, name: str | None) -> Apply:
        matrix = np.array(entries, dtype=complex)
        if not preserves_trace([matrix]):
            raise SourceError(f"the matrix of {quoted(name or 'unitary')} is not unitary")
        gate = self._gates.setdefault((name, matrix.tobytes()), MatrixGate(matrix, name))
        return Apply(gate, tuple(range(gate.num_qubits)))


def _definition_of(operation: Any) -> Any:
    try:
        with callers_settings():
            return operation.definition
    except QiskitError as error:
        cause = error.message
    if isinstance(operation, library.StatePreparation):
        # Qiskit takes a state of single precision, such as Cirq's, and then finds it too long.
        state = np.array(operation.params, dtype=complex)
        inverse = operation.name.endswith("_dg")
        with suppress(QiskitError):
            return library.StatePreparation(state, inverse=inverse, normalize=True).definition
    raise UnsupportedError(f"Qiskit cannot build the gate {quoted(operation.name)}: {cause}")


def _weighted_sum(operation: Any) -> Block:
    """Qiskit has no definition for it, and synthesises it only with spare qubits."""
    first, end = operation.num_state_qubits, operation.num_qubits
    return tuple(
        under_controls(standard("x", target), controls, (1,) * len(controls))
        for term, weight in enumerate(operation.params)
        for lowest in range(first, end)
        if int(weight) >> lowest - first & 1
        for target in reversed(range(lowest, end))
        for controls in [(term, *range(lowest, target))]
    )


def _stable_name(name: str) -> str:
    """Without the number in `circuit-42`, which differs from run to run."""
    stem, _, number = name.partition("-")
    return stem if stem == "circuit" and number[:1].isdigit() else name


def _angles_in(instruction: Any) -> list[Angle]:
    if isinstance(instruction, Delay):
        return [amount for amount, _ in instruction.duration]
    return list(instruction.parameters) if isinstance(instruction, Apply) else []


def _own_qubits(operation: Any) -> tuple[int, ...]:
    return tuple(range(operation.num_qubits))


def _angles(operation: Any) -> tuple[Angle, ...]:
    return tuple(map(import_angle, operation.params))


def _states(controls: Any) -> tuple[int, ...]:
    return tuple(controls.ctrl_state >> i & 1 for i in range(controls.num_ctrl_qubits))


def _with_controls(call: Apply, states: tuple[int, ...]) -> Apply:
    count = len(states)
    (shifted,) = remap_qubits((call,), range(count, count + call.gate.num_qubits))
    assert isinstance(shifted, Apply)
    return under_controls(shifted, range(count), states)


def _own_matrix(operation: Any) -> Matrix | None:
    try:
        with callers_settings():
            return np.asarray(operation.to_matrix(), dtype=complex)
    except (AttributeError, TypeError, qk.CircuitError):
        return None


def _unknown(operation: Any) -> UnsupportedError:
    return UnsupportedError(
        f"the instruction {quoted(str(operation.name))} has no definition, matrix or channel",
        hint="give it a definition, or take it out of the circuit",
    )
