"""The operations that Cirq 1.8 adds, judged by its simulator."""

from collections import Counter

import cirq
import numpy as np
import pytest
import sympy

import qbridge

pytestmark = pytest.mark.skipif(not hasattr(cirq, "While"), reason="needs Cirq 1.8")

A, B, C = cirq.LineQubit.range(3)
T = sympy.Symbol("t")
SHOTS = 600


def toss(qubit, key, angle):
    return [cirq.reset(qubit), cirq.ry(angle)(qubit), cirq.measure(qubit, key=key)]


def branches():
    return [
        toss(A, "a", 1.2),
        toss(B, "b", 2.0),
        cirq.If("a", cirq.If(sympy.Eq(sympy.Symbol("b"), 0), cirq.X(C), cirq.ry(0.8)(C))),
    ]


def loop_that_may_make_no_pass():
    return [toss(A, "a", 1.7), cirq.While("a", cirq.ry(1.1)(C), toss(A, "a", 1.0))]


def key_that_the_loop_may_leave_alone():
    return [
        [toss(A, "a", 1.4), toss(B, "b", 2.6)],
        cirq.While("a", toss(A, "a", 0.9), toss(B, "b", 0.5)),
        cirq.If("b", cirq.X(C)),
    ]


def nested_loops():
    inner = cirq.While("b", cirq.ry(0.9)(C), toss(B, "b", 0.8))
    steps = [toss(B, "b", 2.0), inner, toss(A, "a", 1.0)]
    return [toss(A, "a", 2.0), toss(B, "b", 1.0), cirq.While("a", steps), cirq.If("b", cirq.X(C))]


def loop_under_a_key_map():
    loop = cirq.FrozenCircuit(loop_that_may_make_no_pass())
    return cirq.CircuitOperation(loop, measurement_key_map={"a": "b"})


def function_calls():
    body = cirq.Circuit(cirq.ry(T)(A), cirq.CNOT(A, C), cirq.measure(A, key="a"))
    function = cirq.CircuitFunction("turn", body, function_params=[T])
    return [cirq.CallFunctionOperation(function, [0.9]), cirq.If("a", cirq.ry(1.0)(C))]


EXAMPLES = [
    branches,
    loop_that_may_make_no_pass,
    key_that_the_loop_may_leave_alone,
    nested_loops,
    loop_under_a_key_map,
    function_calls,
]


def measured(example):
    return cirq.Circuit(example(), cirq.measure(C, key="out"))


def histories(result):
    """Each shot's `out`, with the number of ones that each other key recorded."""
    keys = sorted(result.records)
    return Counter(zip(*[result.records[k].sum(axis=(1, 2)).tolist() for k in keys], strict=True))


def simulated(circuit):
    """Shot by shot, since the simulator cannot stack histories of different lengths."""
    simulator = cirq.Simulator(seed=1)
    return sum((histories(simulator.run(circuit)) for _ in range(SHOTS)), Counter())


@pytest.mark.parametrize("example", EXAMPLES)
def test_it_behaves_as_in_the_simulator(example):
    circuit = measured(example)
    expected = simulated(circuit)
    sampled = histories(qbridge.CirqSampler(seed=1).run(circuit, repetitions=SHOTS))
    assert max(abs(expected[k] - sampled[k]) for k in expected | sampled) < 0.08 * SHOTS

    ones = sum(count for history, count in expected.items() if history[-1]) / SHOTS
    converted = qbridge.to_qiskit(circuit)
    converted.metadata = {}
    for form in (circuit, converted, qbridge.to_cirq(converted)):
        assert abs(qbridge.run(form, seed=1).bits["out"].mean() - ones) < 0.07


def test_a_loop_without_a_pass_leaves_the_last_record():
    circuit = cirq.Circuit(
        [cirq.X(B), cirq.measure(A, key="a"), cirq.measure(B, key="b")],
        cirq.While("a", cirq.X(B), cirq.measure(A, key="a"), cirq.measure(B, key="b")),
    )
    assert qbridge.run(circuit, shots=3).bits["b"].tolist() == [[1]] * 3


def test_a_function_of_a_symbol_stays_symbolic():
    function = cirq.CircuitFunction("turn", cirq.Circuit(cirq.X(A) ** T), function_params=[T])
    circuit = cirq.Circuit(cirq.CallFunctionOperation(function, [2 * sympy.Symbol("s")]))
    unitary = qbridge.unitary(qbridge.to_qiskit(circuit), parameters={"s": 0.2})
    np.testing.assert_allclose(unitary, cirq.unitary(cirq.X**0.4), atol=1e-12)


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        (lambda: cirq.SetVariable(T, sympy.Integer(1)), "changes a symbol"),
        (lambda: cirq.X(cirq.VariableLineQid(T)), "depends on a symbol"),
        (lambda: [cirq.measure(A, key="a"), cirq.While("a", cirq.X(A))], "cannot end"),
        (lambda: cirq.While("a", cirq.measure(A, key="a")), "before it is measured"),
    ],
)
def test_the_refusals_say_why(operations, words):
    with pytest.raises(qbridge.QBridgeError, match=words):
        qbridge.to_qiskit(cirq.Circuit(operations()))
