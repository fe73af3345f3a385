"""Values that Cirq's constructors keep, although no circuit can have them."""

import json
import math

import cirq
import pytest
import sympy
from qiskit import QuantumCircuit, QuantumRegister

import qbridge
from qbridge.frameworks.cirq.json_format import Reader

A, B = cirq.LineQubit.range(2)
T = sympy.Symbol("t")
ARRAY = json.loads(cirq.to_json(sympy.IndexedBase("k")))
SUBCIRCUIT = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.measure(A, key="k")))


@pytest.mark.parametrize(
    ("value", "field", "damage"),
    [
        (cirq.X**T, "global_shift", math.nan),
        (cirq.DiagonalGate([0.1, 0.2]), "diag_angles_radians", [0.1, math.inf]),
        (A, "x", json.loads(cirq.to_json(cirq.Duration(nanos=2)))),
        (SUBCIRCUIT, "measurement_key_map", [ARRAY]),
        (SUBCIRCUIT, "qubit_map", [ARRAY]),
        (cirq.H, "exponent", {"a": 1}),
    ],
)
def test_json_with_an_impossible_value_is_refused(value, field, damage):
    data = json.loads(cirq.to_json(value))
    assert Reader(qbridge.Limits()).build(data) == value
    with pytest.raises(qbridge.SourceError, match=rf"not a finite number|the field '{field}'"):
        Reader(qbridge.Limits()).build(data | {field: damage})


@pytest.mark.parametrize("shift", [math.nan, -1e308])
@pytest.mark.parametrize("convert", [qbridge.to_qiskit, qbridge.to_cirq])
def test_a_symbolic_phase_that_is_not_finite_is_refused(shift, convert):
    circuit = cirq.Circuit(cirq.XPowGate(exponent=T, global_shift=shift)(A))
    with pytest.raises(qbridge.SourceError, match="no finite real value"):
        convert(qbridge.to_program(circuit))


def test_a_matrix_that_is_not_finite_is_refused():
    circuit = cirq.Circuit(cirq.DiagonalGate([0.1, 0.2, 0.4, math.nan])(A, B))
    with pytest.raises(qbridge.SourceError, match="finite"):
        qbridge.dumps(circuit, "qasm3")


def test_a_circuit_tag_that_cannot_be_hashed_comes_back():
    circuit = cirq.Circuit(cirq.X(A), cirq.measure(A, key="a b"), tags=[{"a": 1}])
    converted = qbridge.to_qiskit(circuit)
    converted.add_register(QuantumRegister(1, "spare"))
    converted.metadata["mine"] = 1
    theirs, ours = qbridge.to_cirq(converted).tags
    assert theirs == {"a": 1} and ours.startswith("qbridge:")


def test_an_exponent_that_is_no_number_is_refused_at_its_moment():
    circuit = cirq.Circuit(cirq.X(A), cirq.HPowGate(exponent={"a": 1})(A))
    with pytest.raises(qbridge.QBridgeError, match="in moment 1"):
        qbridge.to_program(circuit)


def test_a_label_in_the_tag_that_is_not_unicode_is_refused():
    labelled = QuantumCircuit(1)
    labelled.x(0, label="mine")
    converted = qbridge.to_cirq(labelled)
    tags = [tag.replace("mine", "\\ud800") for tag in converted.tags]
    with pytest.raises(qbridge.SourceError, match="damaged"):
        qbridge.to_qiskit(cirq.Circuit(converted.moments, tags=tags))
