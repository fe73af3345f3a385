"""Whatever a writer writes, its reader reads: else the writer says which limit is in the way."""

import functools

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr

import qbridge

LANGUAGES = ["qasm3", "qasm2", "cqasm", "cqasm1", "lambdaq", "toy"]
HEAD = 'OPENQASM 3; include "stdgates.inc"; qubit[3] q; bit[3] c = measure q;'


def joined(count, *operators):
    circuit = QuantumCircuit(2, count)
    for index in range(count):
        circuit.measure(0, index)
    condition = expr.lift(circuit.clbits[0])
    for index, clbit in enumerate(circuit.clbits[1:]):
        condition = operators[index % len(operators)](condition, clbit)
    with circuit.if_test(condition):
        circuit.x(1)
    return circuit


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_long_parity_is_read_back(language):
    text = qbridge.dumps(joined(210, expr.bit_xor), language)
    assert qbridge.loads(text, language).num_qubits >= 2
    if language == "qasm3":
        assert "if (c[0] ^ c[1] ^ c[2] ^ " in text


def test_a_deep_condition_is_split():
    text = qbridge.dumps(joined(210, expr.logic_and, expr.logic_or), "qasm3")
    assert qbridge.loads(text).bit_registers == {"c": 210}


def test_a_test_of_a_very_wide_register_is_read_back():
    circuit = QuantumCircuit(1, 80)
    circuit.x(0)
    circuit.measure(0, 79)
    with circuit.if_test((circuit.cregs[0], 1 << 79)):
        circuit.x(0)
    circuit.measure(0, 0)
    text = qbridge.dumps(circuit, "qasm3", limits={"integer_bits": 70})
    assert qbridge.run(text, shots=1, limits={"integer_bits": 70}).counts == {"1" + "0" * 79: 1}


def test_nested_tests_are_joined_near_the_limit():
    text = (
        HEAD + "if (c[0]) { c[0] = measure q[0];" * 18 + "if (c[0] && c[1] && c[2]) x q;" + "}" * 18
    )
    assert "c[0] && c[1] && c[2]" in qbridge.dumps(text, "qasm3", limits={"nesting": 20})


def test_a_loop_too_long_to_unroll_keeps_its_variable():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(10**9)) as index:
        circuit.rx(index / 4, 0)
    text = qbridge.dumps(circuit, "qasm3")
    assert qbridge.dumps(text, "qasm3") == text


def deep_angle():
    circuit = QuantumCircuit(1)
    circuit.rx(functools.reduce(lambda angle, _: angle.sin(), range(30), Parameter("a")), 0)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "language", "limits"),
    [
        (deep_angle, "qasm3", {"nesting": 20}),
        (lambda: "qubit[300] q; barrier q;", "qasm2", {"statement_size": 1000}),
        (
            lambda: HEAD + "while (c[0]) { c[0] = measure q[0];" * 5 + "}" * 5,
            "lambdaq",
            {"nesting": 6},
        ),
    ],
)
def test_text_that_would_pass_a_limit_is_not_written(circuit, language, limits):
    with pytest.raises(qbridge.LimitError, match="could not be read back") as raised:
        qbridge.dumps(circuit(), language, limits=limits)
    assert next(iter(limits)) in raised.value.hint
    qbridge.loads(qbridge.dumps(circuit(), language), language)


def test_deeply_nested_loops_are_read_back_from_lambdaq():
    loops = "while (c[0]) { h q[0]; c[0] = measure q[0];" * 22 + "}" * 22
    text = qbridge.dumps(f"{HEAD} x q[0]; c[0] = measure q[0]; {loops}", "lambdaq")
    assert qbridge.dumps(qbridge.loads(text, "lambdaq"), "qasm3").count("while") >= 22
