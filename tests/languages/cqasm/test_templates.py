import re
from math import cos, pi, sin

import cirq
import numpy as np
import pytest
import sympy
from click.testing import CliRunner
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Operator, Statevector

import qbridge
from qbridge.cli.main import qbridge as command
from tests.support.qx import qx_state

HEAD = "version 3.0\nqubit[2] q\nRy(0.4) q[0]\nRx(1.3) q[1]\n"
COIN = "version 3.0\nqubit q\nbit b\nRy(theta) q\nb = measure q"


@pytest.mark.parametrize(
    "body",
    [
        "Ry(a) q[0]; Rz(-a/2 + 1) q; Rz(-a/4 + 2) q[1]; CR(a * c) q[1], q[0]",
        "Rx(sinh(a) - cosh(c) * tanh(a)) q[0]; Ry(asinh(a) + acosh(c) + atanh(a)) q[1]",
        "Rx(sqrt(c) ** a + abs(-a) + log(c) + acos(a)) q[0]; Ry(1 < 2 ? a : c) q[1]",
        "ctrl.inv.Ry(3 * c) q[0], q[1]; pow(a).X q[0]; pow(0.5).Rx(c) q[1]; U(a, c, 1) q[0]",
        "Rn(1, -2, 3, a, c) q[0]; ctrl.Rn(0, 1, 0, c, a) q[1], q[0]; pow(a).Rn(1, 1, 0, 2, 1) q[1]",
    ],
)
def test_a_template_means_what_its_filled_in_text_does(body):
    values = {"a": 0.7, "c": 1.9}
    filled = HEAD + re.sub(r"\b[ac]\b", lambda name: str(values[name[0]]), body)
    # QX aborts on some powers of Rn. Our reader of plain text is held to it elsewhere.
    expected = Statevector(qbridge.to_qiskit(filled)).data if "Rn" in body else qx_state(filled, 2)
    for text in (
        qbridge.to_cqasm(HEAD + body, inputs=values, all_gates=True),
        qbridge.to_cqasm(HEAD + body, parameters=values, all_gates=True),
    ):
        assert np.allclose(Statevector(qbridge.to_qiskit(text)).data, expected, atol=1e-6)


def test_the_callers_own_symbols_come_back():
    t, v = Parameter("t"), ParameterVector("v", 3)
    circuit = qbridge.from_cqasm(HEAD + "Rz(a) q[0]; Rx(c/2) q[1]", inputs={"a": 2 * t, "c": v[2]})
    assert set(circuit.parameters) == {t, v[2]}
    expected = qbridge.from_cqasm(HEAD + "Rz(0.6) q[0]; Rx(0.25) q[1]")
    assert Operator(circuit.assign_parameters({t: 0.3, v[2]: 0.5})) == Operator(expected)
    assert cirq.parameter_names(qbridge.to_cirq(COIN, inputs={"theta": sympy.Symbol("x")})) == {"x"}


def test_a_whole_number_is_an_index_but_does_not_truncate_an_angle():
    circuit = qbridge.from_cqasm("version 3; qubit[3] q; Rx(n/2) q[n/2]", inputs={"n": 4})
    assert circuit.find_bit(circuit.data[0].qubits[0]).index == 2
    assert qbridge.from_cqasm("version 3; qubit q; Rx(-n/2) q", inputs={"n": 1}).data[0].params == [
        -0.5
    ]


@pytest.mark.parametrize("text", [COIN, "version 1.0\nqubits 1\nry q[0], 2*theta/2\nmeasure q[0]"])
def test_run_sweeps_a_template(text):
    results = qbridge.run(text, parameters={"theta": [0, pi, 1.0]}, shots=2000, seed=1)
    ones = [each.counts.get("1", 0) / 2000 for each in results]
    assert ones == pytest.approx([0, 1, sin(0.5) ** 2], abs=0.04)
    assert qbridge.run(text, inputs={"theta": pi}, shots=5).counts == {"1": 5}


def test_writers_bind_a_circuits_parameters():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("a") + Parameter("c"), 0)
    assert "Ry(pi/2) q[0]" in qbridge.to_cqasm(circuit, parameters={"a": pi / 4, "c": pi / 4})
    partly = qbridge.loads(qbridge.dumps(circuit, "qasm3", parameters={"a": 1.0}))
    assert partly.parameters == ("c",)
    assert Statevector(qbridge.to_qiskit(circuit, inputs={"a": 1, "c": 1}))[0] == pytest.approx(
        cos(1)
    )


@pytest.mark.parametrize(
    ("text", "keywords", "words", "line"),
    [
        (COIN, {}, "inputs=", 4),
        (COIN, {"inputs": {"theta": 1, "phi": 2}}, "no input 'phi'", None),
        (COIN, {"inputs": {"theta": "__import__('os')"}}, "needs a real number", 4),
        (COIN, {"inputs": {"theta": float("nan")}}, "finite", None),
        (COIN, {"parameters": {"theta": [1, 2]}}, "only run takes a sweep", None),
        (HEAD + "X q[i]", {"parameters": {"i": 0}}, "an index needs the value of 'i'", 5),
        (HEAD + "Rx(a < 1 ? 1 : 2) q", {"parameters": {"a": 0}}, "'<' needs the value", 5),
        (HEAD + "Rx(a/2) q[0]\nRx(a/0) q[0]", {"parameters": {"a": 0}}, "division by zero", 6),
    ],
)
def test_errors(text, keywords, words, line):
    with pytest.raises(qbridge.QBridgeError, match=words) as raised:
        qbridge.to_cqasm(text, **keywords)
    assert raised.value.line == line


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("convert - --to cqasm --verify --param theta=pi/4", "Ry(pi/4) q"),
        ("convert - --to cqasm --verify --input theta=pi/4", "Ry(pi/4) q"),
        ("convert - --to qasm3 --input theta", "ry(theta) q"),
        ("run - --param theta=pi --json", '"1": 1024'),
    ],
)
def test_the_command_line(arguments, expected):
    result = CliRunner().invoke(command, arguments.split(), input=COIN)
    assert expected in result.output, result
