"""What happens once a release of Qiskit, Aer or Cirq drops a private attribute that we use."""

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import Operator
from qiskit_aer.noise import NoiseModel, pauli_error

import qbridge
from qbridge.api.arguments import fragments
from qbridge.frameworks.qiskit import versions

A, B = cirq.LineQubit.range(2)


def test_a_layout_that_cannot_be_set_is_an_error(monkeypatch):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    placed = transpile(circuit, coupling_map=[[0, 1], [2, 1]], initial_layout=[2, 1])
    in_cirq = qbridge.to_cirq(placed)
    assert qbridge.to_qiskit(in_cirq).layout.final_index_layout() == [2, 1]
    monkeypatch.setattr(QuantumCircuit, "layout", property(lambda _: None))
    with pytest.raises(qbridge.UnsupportedError, match="this version of Qiskit"):
        qbridge.to_qiskit(in_cirq)


def test_a_vector_whose_uuid_cannot_be_set_is_a_new_one_with_the_same_names(monkeypatch):
    class WithoutRootUuid:
        def __init__(self, name):
            self.name = name

        def resize(self, length):
            self.elements = ParameterVector(self.name, length)

        def __getitem__(self, index):
            return self.elements[index]

    vector, circuit = ParameterVector("v", 11), QuantumCircuit(1)
    circuit.rx(vector[10], 0)
    circuit.ry(vector[2], 0)
    in_cirq = qbridge.to_cirq(circuit)
    monkeypatch.setattr(versions, "ParameterVector", WithoutRootUuid)
    back = qbridge.to_qiskit(in_cirq)
    assert [each.name for each in back.parameters] == ["v[2]", "v[10]"]
    assert back.assign_parameters([0.1, 0.7]) == circuit.assign_parameters([0.1, 0.7])


def test_a_matrix_gate_without_its_json_fields_loses_only_its_name(monkeypatch):
    matrix = cirq.testing.random_unitary(4, random_state=1)
    circuit = cirq.Circuit(cirq.MatrixGate(matrix, name="mine")(B, A))
    monkeypatch.delattr(cirq.MatrixGate, "_json_dict_")
    assert np.allclose(Operator(qbridge.to_qiskit(circuit)).data, matrix)


def test_boolean_formulas_that_cannot_be_checked_are_refused(monkeypatch):
    circuit = cirq.Circuit(cirq.BooleanHamiltonianGate(["a", "b"], ["a ^ b"], 0.3)(A, B))
    monkeypatch.delattr(cirq.BooleanHamiltonianGate, "_json_dict_")
    with pytest.raises(qbridge.UnsupportedError, match="this version of Cirq"):
        qbridge.to_qiskit(circuit)


def test_instructions_whose_bits_hide_their_registers_get_loose_bits(monkeypatch):
    circuit = QuantumCircuit(3)
    circuit.cx(2, 1)
    assert qbridge.to_qiskit(circuit.data[0]).num_qubits == 3

    def without_register(value, name, *default):
        return None if name == "_register" else getattr(value, name, *default)

    monkeypatch.setattr(fragments, "getattr", without_register, raising=False)
    loose = qbridge.to_qiskit(circuit.data[0])
    assert (loose.num_qubits, loose.count_ops()) == (2, {"cx": 1})


def test_a_noise_model_that_hides_its_errors_has_no_exact_answer(monkeypatch):
    model = NoiseModel()
    model.add_quantum_error(pauli_error([("X", 0.25), ("I", 0.75)]), "x", [0])
    monkeypatch.delattr(NoiseModel, "_pass_manager")
    with pytest.raises(qbridge.UnsupportedError, match="this version of Aer"):
        qbridge.probabilities("version 3; qubit q; bit b; X q; b = measure q", noise=model)
