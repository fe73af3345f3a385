"""qBraid converts between Cirq and Qiskit through qbridge, once it is registered."""

import cirq
import numpy as np
import sympy
from qbraid import Conversion, ConversionGraph, transpile
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import qbridge
from tests.support.manual import ROOT, assert_shows_what_it_prints, enter_scratch


def graph():
    conversions = ConversionGraph()
    for edge in ("cirq", "qiskit", qbridge.to_qiskit), ("qiskit", "cirq", qbridge.to_cirq):
        conversions.add_conversion(Conversion(*edge), overwrite=True)
    return conversions


def test_a_cirq_circuit_keeps_its_phase_symbols_and_qubits():
    a, b = cirq.GridQubit(0, 2), cirq.NamedQubit("b")
    circuit = cirq.Circuit(cirq.Y(b) ** sympy.Symbol("t"), cirq.FSimGate(0.3, 0.8)(b, a))
    converted = transpile(circuit, "qiskit", conversion_graph=graph())
    expected = cirq.resolve_parameters(circuit, {"t": 0.4}).unitary([b, a])
    np.testing.assert_allclose(Operator(converted.assign_parameters([0.4])), expected, atol=1e-12)
    assert transpile(converted, "cirq", conversion_graph=graph()) == circuit


def test_a_dynamic_qiskit_circuit_runs_in_cirq():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, True)):
        circuit.x(1)
    circuit.measure(1, 1)
    converted = transpile(circuit, "cirq", conversion_graph=graph())
    assert cirq.Simulator().run(converted).records["c[1]"].item() == 1


def test_the_guide(tmp_path, monkeypatch):
    enter_scratch(tmp_path, monkeypatch)
    assert_shows_what_it_prints(ROOT / "docs" / "qiskit-and-cirq.md", beside="qbraid")
