"""Every gate that Cirq exports converts exactly, or is on the list of refusals."""

import inspect

import cirq
import numpy as np
import pytest
import sympy
from qiskit.quantum_info import Kraus, Operator, SuperOp

import qbridge
from tests.support.cirq_circuits import POWERS, little_endian_unitary

T = sympy.Symbol("t")
VALUE = 0.731
UNITARY = cirq.testing.random_unitary(4, random_state=1)
LOPSIDED = np.kron(cirq.unitary(cirq.rx(0.4)), cirq.unitary(cirq.T))


class Increment(cirq.ArithmeticGate):
    def registers(self):
        return [[2, 2], [2]]

    def with_registers(self, *registers):
        raise NotImplementedError

    def apply(self, target, amount):
        return target + 1 + amount


def unitary_gates(x):
    """At least one of each class, with `x` wherever a symbol may stand."""
    return [
        *[kind(exponent=x, global_shift=shift) for kind in POWERS for shift in (0, -0.5, 0.3)],
        *(cirq.rx(x), cirq.ry(x), cirq.rz(x), cirq.ms(x)),
        cirq.PhasedXPowGate(exponent=x, phase_exponent=0.2 * x, global_shift=0.1),
        cirq.PhasedXZGate(x_exponent=x, z_exponent=2 * x, axis_phase_exponent=0.3 - x),
        cirq.PhasedISwapPowGate(exponent=x, phase_exponent=0.3 * x, global_shift=0.2),
        cirq.FSimGate(x, 2 * x),
        cirq.PhasedFSimGate(x, 0.2, 0.3 * x, 0.5, 0.7),
        cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=x),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XZY"), exponent_neg=x, exponent_pos=0.2),
        cirq.PauliStringPhasorGate(-cirq.DensePauliString("YIZ"), exponent_neg=0.3, exponent_pos=x),
        cirq.PhaseGradientGate(num_qubits=3, exponent=x),
        cirq.DiagonalGate([0.1, x, 0.5, 2.0, -x, 0.3, 0.9, 1.7]),
        cirq.TwoQubitDiagonalGate([0.1, x, 0.5, 2.0]),
        cirq.ThreeQubitDiagonalGate([0.1, x, 0.5, 2.0, -x, 0.3, 0.9, 1.7]),
        cirq.GlobalPhaseGate(1j**x),
        cirq.ParallelGate(cirq.Y**x, 2),
        cirq.ControlledGate(cirq.X**x, control_values=[0, (0, 1), 1]),
        cirq.ControlledGate(cirq.H**x, control_values=cirq.SumOfProducts([[0, 1], [1, 1], [0, 0]])),
        cirq.ControlledGate(cirq.GlobalPhaseGate(1j**x), control_values=[1, 0]),
        cirq.BooleanHamiltonianGate(["a", "b"], ["a & ~b", "b"], x),
        cirq.WaitGate(cirq.Duration(nanos=x), 2),
        *[
            cirq.PauliRotationGate(cirq.DensePauliString(paulis, coefficient=-2), x)
            for paulis in ("XZY", "YIZ", "II")
            if hasattr(cirq, "PauliRotationGate")
        ],
    ]


CONSTANTS = [value for value in vars(cirq).values() if isinstance(value, cirq.Gate)]
NUMERIC = [
    *CONSTANTS,
    *[kind(exponent=t, global_shift=0.3) for kind in POWERS for t in (1, 0.5, -0.5, 0.25, 0, 3)],
    *cirq.SingleQubitCliffordGate.all_single_qubit_cliffords,
    cirq.IdentityGate(2),
    cirq.MatrixGate(UNITARY, name="mine"),
    cirq.MatrixGate(np.array([[1j]]), qid_shape=()),
    cirq.DensePauliString("XIYZ", coefficient=1j),
    cirq.MutableDensePauliString("ZY", coefficient=-1),
    cirq.QubitPermutationGate([1, 3, 0, 2]),
    cirq.QuantumFourierTransformGate(3),
    cirq.QuantumFourierTransformGate(3, without_reverse=True) ** -1,
    cirq.UniformSuperpositionGate(5, 3),
    Increment(),
]
CHANNELS = [
    cirq.bit_flip(0.1),
    cirq.phase_flip(0.2),
    cirq.depolarize(0.3),
    cirq.depolarize(0.3, n_qubits=2),
    cirq.asymmetric_depolarize(0.1, 0.2, 0.3),
    cirq.asymmetric_depolarize(error_probabilities={"XZ": 0.2, "IY": 0.1}),
    cirq.amplitude_damp(0.4),
    cirq.generalized_amplitude_damp(0.3, 0.4),
    cirq.phase_damp(0.5),
    cirq.KrausChannel([0.6 * UNITARY, 0.8 * LOPSIDED]),
    cirq.MixedUnitaryChannel([(0.3, UNITARY), (0.7, LOPSIDED)]),
    cirq.RandomGateChannel(sub_gate=cirq.CNOT, probability=0.3),
    cirq.ControlledGate(cirq.bit_flip(0.3)),
    cirq.ResetChannel(),
    cirq.StatePreparationChannel(np.array([0.1, 0.5j, -0.7, 0.5])),
]
MEASUREMENTS = {cirq.MeasurementGate, cirq.PauliMeasurementGate}  # in test_cirq_importer.py
REFUSED = {
    "qudit": cirq.XPowGate(dimension=3),
    "not unitary": cirq.DensePauliString("X", coefficient=2),
    "not the phase of a real angle": cirq.GlobalPhaseGate(T),
    "no exact form with free symbols": cirq.RandomGateChannel(sub_gate=cirq.X, probability=T),
}


def circuit_of(gate):
    """With the operands out of order, and a qubit to spare."""
    spare, *qubits = cirq.LineQid.for_qid_shape((2, *cirq.qid_shape(gate)))
    return cirq.Circuit(cirq.I(spare), gate.on(*qubits[1:], *qubits[:1]))


def short(gate):
    return type(gate).__name__


def test_every_exported_class_of_gate_has_a_sample():
    samples = [*unitary_gates(VALUE), *NUMERIC, *CHANNELS]
    exported = {
        value
        for value in vars(cirq).values()
        if inspect.isclass(value) and issubclass(value, cirq.Gate)
    }
    bases = {kind for kind in exported if inspect.isabstract(kind)} | {cirq.Pauli}
    assert exported - bases - {type(gate) for gate in samples} == MEASUREMENTS


def test_every_exported_class_of_operation_is_known():
    exported = {
        name
        for name, value in vars(cirq).items()
        if inspect.isclass(value) and issubclass(value, cirq.Operation)
        if not inspect.isabstract(value)
    }
    since_1_8 = {"If", "While", "CallFunctionOperation", "SetVariable"}  # in test_experimental.py
    assert exported - since_1_8 == {
        *("GateOperation", "SingleQubitPauliStringGateOperation", "TaggedOperation"),
        *("ControlledOperation", "ClassicallyControlledOperation", "CircuitOperation"),
        *("PauliString", "PauliStringPhasor"),
    }


@pytest.mark.parametrize("gate", [*unitary_gates(VALUE), *NUMERIC], ids=short)
def test_a_unitary_gate_keeps_its_matrix_and_phase(gate):
    circuit = circuit_of(gate)
    converted = qbridge.to_qiskit(circuit)
    np.testing.assert_allclose(Operator(converted).data, little_endian_unitary(circuit), atol=1e-10)
    converted.metadata = {}
    np.testing.assert_allclose(qbridge.to_cirq(converted).unitary(), circuit.unitary(), atol=1e-10)


@pytest.mark.parametrize(
    ("gate", "resolved"), list(zip(unitary_gates(T), unitary_gates(VALUE), strict=True)), ids=short
)
def test_a_symbolic_gate_stays_symbolic_and_exact(gate, resolved):
    converted, expected = qbridge.to_qiskit(circuit_of(gate)), circuit_of(resolved)
    assert [parameter.name for parameter in converted.parameters] == ["t"]
    bound = converted.assign_parameters({"t": VALUE})
    np.testing.assert_allclose(Operator(bound).data, little_endian_unitary(expected), atol=1e-10)
    converted.metadata = {}
    back = cirq.resolve_parameters(qbridge.to_cirq(converted), {"t": VALUE})
    np.testing.assert_allclose(back.unitary(), expected.unitary(), atol=1e-10)


def superoperator(circuit):
    order = sorted(circuit.all_qubits(), reverse=True)
    total = SuperOp(np.eye(4 ** len(order)))
    for operation in circuit.all_operations():
        places = [len(order) - 1 - order.index(qubit) for qubit in reversed(operation.qubits)]
        if places:
            total = total.compose(Kraus(list(cirq.kraus(operation))), qargs=places)
    return total


@pytest.mark.parametrize("gate", CHANNELS, ids=short)
def test_a_channel_keeps_its_action(gate):
    circuit = circuit_of(gate)
    converted = qbridge.to_qiskit(circuit)
    assert SuperOp(converted) == superoperator(circuit)
    converted.metadata = {}
    assert superoperator(qbridge.to_cirq(converted)) == superoperator(circuit)


@pytest.mark.parametrize(("reason", "gate"), REFUSED.items())
def test_the_refusals_say_why(reason, gate):
    with pytest.raises(qbridge.UnsupportedError, match=reason):
        qbridge.to_qiskit(circuit_of(gate))
