"""`probabilities`, held against Qiskit's, Aer's and Cirq's own states and against closed forms."""

from math import comb, cos, sin
from pathlib import Path

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)

import qbridge
from qbridge import probabilities
from tests.support.qiskit_circuits import dynamic_circuits, exact_outcomes

EXAMPLES = Path(__file__).parents[3] / "examples"
QASM = 'OPENQASM 3; include "stdgates.inc"; '


def assert_close(found, expected, tolerance=1e-12):
    for outcome in {*found, *expected}:
        assert found.get(outcome, 0) == pytest.approx(expected.get(outcome, 0), abs=tolerance)


def assert_sampled_from(found, result):
    assert set(result.outcomes) <= set(found)
    for outcome, p in found.items():
        spread = 4.5 * np.sqrt(p * abs(1 - p) * result.shots) + 1
        assert abs(result.outcomes.get(outcome, 0) - p * result.shots) < spread


@pytest.mark.parametrize("width", [1, 4, 14])
def test_a_circuit_of_gates(width):
    circuit = random_circuit(width, 4, seed=width)
    assert_close(probabilities(circuit), Statevector(circuit).probabilities_dict())


def test_keys_follow_the_registers_and_impossible_outcomes_are_left_out():
    low, high = ClassicalRegister(2, "low"), ClassicalRegister(2, "high")
    circuit = QuantumCircuit(QuantumRegister(3), low, high)
    circuit.ry(1.0, 0)
    circuit.h([1, 1])
    circuit.x(2)
    circuit.measure([0, 1, 2, 0], [high[1], low[1], low[0], high[0]])
    found = probabilities(circuit)
    assert found == pytest.approx({"00 01": cos(0.5) ** 2, "11 01": sin(0.5) ** 2})
    assert found.unexplored == 0


@settings(max_examples=25)
@given(dynamic_circuits(unbounded=True, classical=True))
def test_dynamic_circuits(circuit):
    found = probabilities(circuit)
    by_values = {tuple(int(bits, 2) for bits in key.split()[::-1]): p for key, p in found.items()}
    names = [register.name for register in circuit.cregs]
    assert_close(by_values, exact_outcomes(circuit, names), 1e-9)


@pytest.mark.parametrize("name", ["teleport.lq", "grover.lq", "teleport.toy", "bit_flip_code.qasm"])
def test_outcomes_are_those_of_a_run(name):
    found = probabilities(EXAMPLES / name)
    assert sum(found.values()) == pytest.approx(1, abs=1e-12)
    assert_sampled_from(found, qbridge.run(EXAMPLES / name, seed=1))


def test_a_counter_has_a_branch_for_each_value_and_not_for_each_history():
    toss = "ry(1) q; m = measure q; if (m) k += 1; reset q;"
    found = probabilities(
        f"{QASM}qubit q; bit m; uint[5] k = 0; {toss * 24} output bit[5] o; o = bit[5](k);"
    )
    p = sin(0.5) ** 2
    assert_close(found, {f"{k:05b}": comb(24, k) * p**k * (1 - p) ** (24 - k) for k in range(25)})


def until_success(angle):
    return f"{QASM}qubit q; bit b; while (!b) {{ reset q; ry({angle}) q; b = measure q; }}"


def test_a_loop_until_success_says_what_is_left():
    found = probabilities(until_success(1))
    assert 0 < found.unexplored < 1e-14 and "unexplored" in repr(found)
    assert found == pytest.approx({"1": 1}, abs=1e-13)


def test_a_loop_that_does_not_end_says_so_too(monkeypatch):
    monkeypatch.setattr("qbridge.equivalence.branching.simulator._MAX_ITERATIONS", 11)
    with pytest.raises(qbridge.LimitError, match=f"{cos(0.5) ** 20:.3g} unexplored"):
        probabilities(until_success(1))
    with pytest.warns(qbridge.QBridgeWarning, match="cut a loop short"):
        assert probabilities(until_success(1), max_iterations=2)["0"] == pytest.approx(
            cos(0.5) ** 4
        )


def test_a_sweep_gives_a_list():
    found = probabilities(f"{QASM}input float t; qubit q; rx(t) q;", parameters={"t": [0, 1]})
    assert found == [{"0": 1}, pytest.approx({"0": cos(0.5) ** 2, "1": sin(0.5) ** 2})]


def test_the_channels_of_a_cirq_circuit():
    qubits = cirq.LineQubit.range(7)
    circuit = cirq.testing.random_circuit(qubits, 6, 0.9, random_state=3)
    circuit = circuit.with_noise(cirq.amplitude_damp(0.1))
    matrix = cirq.final_density_matrix(circuit, qubit_order=qubits[::-1], dtype=np.complex128)
    assert_close(
        probabilities(circuit), {f"{i:07b}": p.real for i, p in enumerate(matrix.diagonal())}
    )


def test_a_noise_model_acts_as_in_aer():
    model = NoiseModel(["rx", "cx", "h"])
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.2), "rx")
    model.add_quantum_error(depolarizing_error(1e-8, 1), "rx", [1])
    model.add_all_qubit_quantum_error(pauli_error([("XI", 0.1), ("II", 0.9)]), "cx")
    model.add_all_qubit_quantum_error(pauli_error([("Y", 0.3), ("I", 0.7)]), ["reset", "special"])
    circuit = QuantumCircuit(3)
    circuit.rx(1.0, range(3))
    circuit.cx(2, 0)
    circuit.reset(2)
    circuit.rx(0.4, 0, label="special")
    found = probabilities(circuit, noise=model)
    circuit.save_probabilities()
    aer = AerSimulator(method="density_matrix", noise_model=model)
    expected = aer.run(circuit).result().data()["probabilities"]
    assert_close(found, {f"{i:03b}": p for i, p in enumerate(expected)})


def test_a_readout_error_changes_the_bit_and_not_the_qubit():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [0])
    text = f"{QASM}qubit[2] q; bit[3] c; x q[0]; c[0] = measure q[0]; if (c[0]) x q[1];"
    found = probabilities(text + "c[1] = measure q[1]; c[2] = measure q[0];", noise=model)
    assert_close(found, {"111": 0.49, "011": 0.21, "100": 0.21, "000": 0.09})


def test_a_device_with_its_readout_errors_and_delays():
    pytest.importorskip("qiskit_ibm_runtime")
    text = f"{QASM}qubit[3] q; x q[0]; ry(1) q[2]; cx q[2], q[0]; delay[40us] q[0];"
    found = probabilities(text, noise="fake_manila")
    assert_sampled_from(found, qbridge.run(text, noise="fake_manila", shots=20_000, seed=1))


def test_a_wide_circuit_with_few_outcomes():
    chain = "version 3; qubit[100] q; Ry(1) q[0]; CNOT q[0:98], q[1:99]; X q[0]"
    expected = {"0" * 99 + "1": cos(0.5) ** 2, "1" * 99 + "0": sin(0.5) ** 2}
    assert probabilities(chain) == pytest.approx(expected)


def test_too_many_outcomes_are_refused(monkeypatch):
    monkeypatch.setattr("qbridge.equivalence.branching.simulator._MAX_BRANCHES", 100)
    with pytest.raises(qbridge.LimitError, match=r"cannot compute the probabilities: .*branches"):
        probabilities("version 3; qubit[40] q; H q")
