"""`estimate` with shots: the groups, the standard errors, and each kind of backend."""

from itertools import combinations
from math import cos, sin

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.noise import NoiseModel, pauli_error

import qbridge
from qbridge import estimate
from qbridge.execution.estimation.grouping import grouped
from qbridge.ir.linear_algebra.observables import pauli_string

TILTED = "version 3; qubit[3] q; bit b; Ry(1) q[0]; CNOT q[0], q[2]; Rx(0.5) q[1]; b = measure q[0]"
OBSERVABLES = ["X0 X2 - 2 Y1 + 3", "Z0 Z1 + Y0 Y2", "1"]
EXPECTED = [sin(1) + 2 * sin(0.5) + 3, cos(1) * cos(0.5) - sin(1), 1]


def assert_within_errors(found, expected):
    assert (abs(found.values - expected) <= 4.5 * found.errors).all()


@given(st.lists(st.dictionaries(st.integers(0, 4), st.sampled_from("XYZ")), max_size=12))
def test_a_group_commutes_qubit_by_qubit_and_no_two_groups_do(strings):
    def commute(a, b):
        return all(b.get(wire, letter) == letter for wire, letter in a.items())

    groups = grouped([pauli_string(each.items()) for each in strings])
    members = sorted(i for group in groups for i in group.members)
    assert members == [i for i, each in enumerate(strings) if each]
    for basis, own in groups:
        assert all(strings[i].items() <= basis.items() for i in own)
    assert not any(commute(a.basis, b.basis) for a, b in combinations(groups, 2))


def test_standard_errors_are_honest_over_many_seeds():
    # Z0 and Z2 always agree, so errors without their covariance would be far too small for the
    # first observable, and far too large for the second.
    observables = ["Z0 + Z2 + 0.3 X0 X2", "Z0 - Z2 + 0.2 Y1"]
    exact, program = estimate(TILTED, observables).values, qbridge.loads(TILTED)
    found = [estimate(program, observables, shots=200, seed=seed) for seed in range(150)]
    scores = np.array([(each.values - exact) / each.errors for each in found])
    assert scores.std(axis=0) == pytest.approx([1, 1], abs=0.17)
    assert scores.mean(axis=0) == pytest.approx([0, 0], abs=0.3)


def test_terms_that_cancel_in_every_shot_have_no_error():
    found = estimate(TILTED, "0.1 Z0 - 0.1 Z2 + 0.3 Z0 Z2", shots=50)
    assert (float(found), found.errors) == (pytest.approx(0.3), pytest.approx(0, abs=1e-16))
    np.testing.assert_array_equal(estimate(TILTED, ["Z0", "2"], shots=1).errors, [np.nan, 0])


@pytest.mark.parametrize("backend", ["aer", "qsim", "fastest", cirq.Simulator(seed=1)])
def test_simulators(backend):
    seed = 1 if isinstance(backend, str) else None
    assert_within_errors(
        estimate(TILTED, OBSERVABLES, backend=backend, shots=4000, seed=seed), EXPECTED
    )
    assert estimate(TILTED, OBSERVABLES, backend=backend).values == pytest.approx(EXPECTED)


def test_stim():
    bell = "version 3; qubit[2] q; H q[0]; CNOT q[0], q[1]; S q[1]"
    found = estimate(bell, ["X0 Y1", "Y0 X1 - Z0 Z1", "X0"], backend="stim", shots=1000, seed=1)
    assert_within_errors(found, [1, 0, 0])


def test_a_sampler_that_is_no_simulator_takes_shots_on_the_circuits_own_qubits():
    seen = []

    class Device(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            seen.append((program.all_qubits(), repetitions))
            return cirq.Simulator(seed=1).run_sweep(program, params, repetitions)

    a, b = cirq.GridQubit(3, 1), cirq.GridQubit(3, 0)
    circuit = cirq.Circuit(cirq.ry(1)(a), cirq.CNOT(a, b), cirq.X(b), cirq.measure(a, b))
    found = estimate(circuit, [cirq.X(a) * cirq.X(b), cirq.Z(b)], backend=Device())
    assert_within_errors(found, [sin(1), -cos(1)])
    assert seen == [({a, b}, 4096)] * 2


@pytest.mark.parametrize("backend", ["fake_manila", "fake_tuna5", GenericBackendV2(4, seed=1)])
def test_devices(backend):
    found = estimate(TILTED, OBSERVABLES, backend=backend, shots=2000, seed=1)
    assert found.values == pytest.approx(EXPECTED, abs=0.4)
    assert found.errors[:2].all()


def test_a_sweep_of_a_dynamic_circuit():
    text = """include "stdgates.inc"; input float t; qubit[2] q; bit observed;
    h q[0]; observed = measure q[0]; if (observed) ry(t) q[1];"""
    keywords = {"observables": ["Z0 X1", "X0"], "parameters": {"t": [0.5, 2]}}
    expected = [[-sin(0.5) / 2, 0], [-sin(2) / 2, 0]]
    assert_within_errors(estimate(text, **keywords, shots=2000, seed=1), expected)


def test_turning_the_basis_takes_none_of_the_programs_own_noise():
    text = "version 1.0\nqubits 1\nerror_model depolarizing_channel, 0.3\nh q[0]"
    assert float(estimate(text, "X0")) == pytest.approx(0.6)
    assert_within_errors(estimate(text, "X0", shots=4000, seed=1), 0.6)
    plus = cirq.Circuit(cirq.H(cirq.LineQubit(0)))
    assert_within_errors(estimate(plus, "X0", noise=cirq.depolarize(0.3), shots=4000, seed=1), 0.6)


def test_a_label_keeps_its_errors_beside_a_gate_that_turns_the_basis():
    circuit, model = QuantumCircuit(1), NoiseModel(["h"])
    circuit.append(HGate(label="bad"), [0])
    model.add_all_qubit_quantum_error(pauli_error([("Z", 1)]), "bad")
    assert float(estimate(circuit, "X0", noise=model, shots=10)) == -1
