"""A gate that equals a native one becomes it, and a Pauli channel stays one."""

import io

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.quantum_info import Operator, SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import pauli_error

import qbridge
from qbridge.cli.saved_circuits import write_qpy

A, B = cirq.LineQubit.range(2)
INVOLUTIONS = {
    "x": cirq.X,
    "y": cirq.Y,
    "z": cirq.Z,
    "h": cirq.H,
    "cx": cirq.CNOT,
    "cz": cirq.CZ,
    "swap": cirq.SWAP,
    "ccx": cirq.CCX,
    "ccz": cirq.CCZ,
}


@pytest.mark.parametrize(
    ("gate", "name"),
    [
        *[(gate**power, name) for name, gate in INVOLUTIONS.items() for power in (-1, 3, -5.0)],
        (cirq.CNOT**2, "id"),
        (cirq.CZ**-1.5, "cs"),
        (cirq.T**7, "tdg"),
        (cirq.X**2.5, "sx"),
        (cirq.ISWAP**-3, "iswap"),
        (cirq.CXPowGate(exponent=-1, global_shift=0.3), "cx"),
        (cirq.ControlledGate(cirq.Y**-1), "cy"),
        (cirq.PhasedXPowGate(phase_exponent=0.5, exponent=-1), "y"),
        (cirq.PhasedISwapPowGate(phase_exponent=0), "iswap"),
        (cirq.FSimGate(0, np.pi), "cz"),
        (cirq.FSimGate(-np.pi / 2, 0), "iswap"),
        (cirq.FSimGate(0.3, 0), "xx_plus_yy"),
        (cirq.rx(-np.pi), "rx"),
    ],
    ids=str,
)
def test_a_gate_that_equals_a_native_one_becomes_it(gate, name):
    converted = qbridge.to_qiskit(gate)
    assert list(converted.count_ops()) == [name]
    assert name == "id" or len(converted.data) == 1
    assert Operator(converted.reverse_bits()) == Operator(cirq.unitary(gate))
    assert qbridge.to_cirq(converted) == qbridge.to_cirq(gate)


CHANNELS = [
    cirq.bit_flip(0.1),
    cirq.bit_flip(1e-11),
    cirq.phase_flip(0.3),
    cirq.depolarize(0.01),
    cirq.depolarize(0.2, 2),
    cirq.asymmetric_depolarize(0.1, 0.0, 0.3),
    cirq.asymmetric_depolarize(error_probabilities={"II": 0.7, "XI": 0.1, "ZY": 0.2}),
]


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_a_pauli_channel_runs_as_a_stabilizer_and_comes_back_without_a_note(channel):
    converted = qbridge.to_qiskit(channel)
    assert SuperOp(converted.reverse_bits()) == SuperOp(
        sum(np.kron(each.conj(), each) for each in cirq.kraus(channel))
    )
    assert AerSimulator(method="stabilizer").run(converted.measure_all(False)).result().success
    converted.metadata = {}
    (back,) = qbridge.to_cirq(converted).all_operations()
    assert type(back.gate) is type(channel)
    np.testing.assert_allclose(cirq.kraus(back), cirq.kraus(channel), rtol=1e-12)


def test_aers_error_without_its_private_attribute_converts_by_its_definition():
    error = pauli_error([("XI", 0.25), ("II", 0.75)]).to_instruction()
    assert error.definition is not None
    del error._quantum_error
    (back,) = qbridge.to_cirq(error).all_operations()
    assert back.gate.error_probabilities == {"II": 0.75, "IX": 0.25}


def test_a_pauli_channel_in_a_loop_is_drawn_each_time():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(2)):
        circuit.append(pauli_error([("X", 0.5), ("I", 0.5)]), [0])
    circuit.measure(0, 0)
    converted = qbridge.to_qiskit(qbridge.to_program(circuit))
    assert len(AerSimulator().run(converted, shots=100).result().get_counts()) == 2


def test_a_pauli_channel_still_runs_after_qpy():
    program = qbridge.to_program([cirq.bit_flip(1)(A), cirq.measure(A, key="m")])
    (stored,) = qpy.load(io.BytesIO(write_qpy(program)))
    assert AerSimulator().run(stored, shots=5).result().get_counts() == {"1": 5}
