from math import pi, sin

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit_aer import AerSimulator

import qbridge
from qbridge.execution.sweep import Sweep
from tests.support.running import assert_counts, qasm3

TWO = qasm3("input float a; input float b; qubit[2] q;\nrx(2 * a) q[0];\nrx(b) q[1];")


@pytest.mark.parametrize(
    "given",
    [
        {"a": pi / 2, "b": 0},
        {Parameter("a"): np.float32(pi / 2), sympy.Symbol("b"): np.array(0)},
        {"a": sympy.pi / 2, "b": 0j},
        cirq.ParamResolver({"a": pi / 2, "b": 0}),
        [pi / 2, 0],
    ],
    ids=["names", "symbols", "sympy values", "resolver", "by position"],
)
def test_one_point_gives_one_result(given):
    result = qbridge.run(TWO, parameters=given, shots=5)
    assert result.counts == {"01": 5}
    assert result.parameters == pytest.approx({"a": pi / 2, "b": 0})


@pytest.mark.parametrize(
    "given",
    [
        [{"a": 0, "b": pi}, {"a": pi / 2, "b": pi}],
        {"a": [0, pi / 2], "b": pi},
        {"a": np.linspace(0, pi / 2, 2), "b": (pi, pi)},
        cirq.Linspace("a", 0, pi / 2, 2) * cirq.Points("b", [pi]),
        np.array([[0, pi], [pi / 2, pi]]),
    ],
    ids=["points", "a column", "columns", "cirq", "by position"],
)
def test_a_sweep_gives_a_list(given):
    results = qbridge.run(TWO, parameters=given, shots=5)
    assert [each.counts for each in results] == [{"10": 5}, {"11": 5}]
    assert [each.parameters["a"] for each in results] == [0, pi / 2]


def test_sweeps_of_one_point_and_of_none_are_lists_too():
    assert len(qbridge.run(TWO, parameters=[{"a": 0, "b": 0}])) == 1
    assert qbridge.run(TWO, parameters=[]) == []


def test_a_sweep_is_one_call_of_aer(monkeypatch):
    calls = []
    run = AerSimulator.run
    monkeypatch.setattr(AerSimulator, "run", lambda *a, **k: calls.append(1) or run(*a, **k))
    angles = np.linspace(0, 1.5, 20)
    results = qbridge.run(TWO, parameters={"a": angles, "b": 0}, seed=1)
    assert len(calls) == 1
    for angle, result in zip(angles, results, strict=True):
        assert_counts(result, {"01": sin(angle) ** 2, "00": 1 - sin(angle) ** 2})


def test_vectors_keep_the_order_of_their_elements():
    vector = ParameterVector("v", 12)
    circuit = QuantumCircuit(11)
    for qubit in range(11):
        circuit.rx(vector[qubit], qubit)
    values = [0] * 10 + [pi, 9]
    assert qbridge.run(circuit, parameters={vector: values}, shots=1).counts == {"1" + "0" * 10: 1}
    swept = qbridge.run(circuit, parameters={"v": [[pi] + [0] * 10, values]}, shots=1)
    assert [each.bits["meas"].argmax() for each in swept] == [0, 10]
    with pytest.raises(qbridge.SourceError, match="'v' needs 11 values, not 2"):
        qbridge.run(circuit, parameters={"v": [1, 2]})


def test_a_sweep_reaches_into_branches():
    text = "input float t; qubit[2] q; bit[2] c; x q[0]; c[0] = measure q[0];"
    text += "if (c[0]) rx(t / 2) q[1]; c[1] = measure q[1];"
    results = qbridge.run(qasm3(text), parameters={"t": [0, 2 * pi]}, shots=4)
    assert [each.counts for each in results] == [{"01": 4}, {"11": 4}]


def test_a_sweep_whose_gates_need_numbers_is_bound_point_by_point():
    text = "input float t; gate g a, b { h a; cx a, b; h a; } qubit[2] q; pow(t) @ g q[0], q[1];"
    results = qbridge.run(qasm3(text), parameters={"t": [0, 0.3, 2]}, seed=1)
    for result in results:
        state = qbridge.statevector(qasm3(text), parameters=result.parameters)
        assert_counts(result, {f"{i:02b}": abs(each) ** 2 for i, each in enumerate(state)})


def test_points_of_a_dynamic_sweep_share_no_shots():
    text = "input float t; qubit q; bit[32] c; for int i in [0:31] { ry(t) q; c[i] = measure q; }"
    first, second = qbridge.run(qasm3(text), parameters={"t": [pi / 2] * 2}, shots=2200, seed=1)
    assert not first.counts.keys() & second.counts.keys()


def test_a_missing_value_is_reported_where_it_is_used():
    with pytest.raises(qbridge.SourceError, match="the parameter 'b' has no value") as caught:
        qbridge.run(TWO, parameters={"a": 1})
    assert caught.value.line == 3


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"A": 1, "b": 1}, "did you mean 'a'"),
        ({"a": "1", "b": 1}, "'a' needs a finite real number"),
        ({"a": 1j, "b": 1}, "finite real"),
        ({"a": float("inf"), "b": 1}, "finite real"),
        ({"a": sympy.Symbol("x"), "b": 1}, "finite real"),
        ({"a": Parameter("x"), "b": 1}, "finite real"),
        ({"a": [1, 2], "b": [1, 2, 3]}, "differ in length"),
        ({"a": 1, Parameter("a"): 1, "b": 1}, "given twice"),
        ([{"a": [1, 2], "b": 1}], "one number for each"),
        ([1, 2, 3], "2 parameters, but got 3 values"),
        (0.5, "takes a dictionary"),
    ],
)
def test_bad_values_are_named(given, message):
    with pytest.raises(qbridge.SourceError, match=message):
        qbridge.run(TWO, parameters=given)


def test_the_elements_of_a_vector_bind_by_index_in_cirq_too():
    qubits = cirq.LineQubit.range(12)
    circuit = cirq.Circuit(cirq.rx(sympy.Symbol(f"v[{q.x}]")).on(q) for q in qubits)
    result = qbridge.run(circuit, parameters=[pi * (i == 2) for i in range(12)], shots=1)
    assert result.bits["meas"].nonzero()[1].tolist() == [2]


def test_a_sweep_is_checked_before_anything_is_prepared():
    module = qbridge.loads(qasm3("input float t; qubit q;\nrx(1 / t) q;"))._module
    prepared = []
    with pytest.raises(qbridge.SourceError, match="no finite real value") as raised:
        Sweep(module, [{"t": 1.0}, {"t": 0.0}]).prepared(lambda *given: prepared.append(given))
    assert raised.value.line and not prepared


def test_the_shots_of_two_points_are_independent():
    first, second = qbridge.run(TWO, parameters={"a": [0.7, 0.7], "b": [0, 0]}, shots=4000, seed=1)
    assert abs(np.corrcoef(first.bits["meas"][:, 0], second.bits["meas"][:, 0])[0, 1]) < 0.06
