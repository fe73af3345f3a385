import random
from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import qbridge
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled
from qbridge.ir.instructions import Apply
from tests.support.branches import unitary_of
from tests.support.random_modules import module_of, random_operation
from tests.support.running import qasm3


def assert_exact(body, width):
    program, expected = qbridge.Program(module_of(body, width)), unitary_of(body, width)
    np.testing.assert_allclose(qbridge.unitary(program), expected, atol=1e-9)
    np.testing.assert_allclose(qbridge.statevector(program), expected[:, 0], atol=1e-9)


@pytest.mark.parametrize("gate", GATES.values(), ids=str)
def test_each_gate_bare_and_under_controls(gate):
    draw = random.Random(gate.name)
    spread = [Apply(GATES["u"], (qubit,), (1.0 + qubit, 0.3, 0.8)) for qubit in range(5)]
    for states in [(), (1,), (1, 1), (1, 1, 1), (0, 1)]:
        if gate.num_qubits + len(states) <= 5:
            whole = Controlled(gate, states) if states else gate
            angles = tuple(draw.uniform(-7, 7) for _ in gate.parameter_names)
            spread.append(Apply(whole, tuple(draw.sample(range(5), whole.num_qubits)), angles))
    assert_exact(spread, 5)


@given(st.integers(0, 10**6))
def test_random_modifiers_and_definitions(seed):
    draw = random.Random(seed)
    assert_exact([random_operation(draw, 3, 2) for _ in range(3)], 3)


def test_qiskits_own_matrix_with_its_global_phase():
    circuit = random_circuit(4, 6, seed=3)
    circuit.global_phase = 0.5
    np.testing.assert_allclose(qbridge.unitary(circuit), Operator(circuit), atol=1e-9)


def test_idle_qubits_and_no_qubits():
    assert qbridge.statevector("version 3.0; qubit[3] q; X q[1]").tolist() == list(np.eye(8)[2])
    assert qbridge.unitary("version 3.0; qubit q").tolist() == [[1, 0], [0, 1]]
    assert qbridge.statevector(qasm3("gphase(pi / 2);")) == pytest.approx([1j])


def test_final_measurements_and_first_resets_are_left_out():
    text = qasm3("input float t; qubit[2] q; bit[2] c; reset q; ry(t) q[1]; c = measure q;")
    assert qbridge.statevector(text, parameters={"t": pi}) == pytest.approx([0, 0, 1, 0])


def test_a_branch_that_no_measurement_decides_is_followed():
    text = "OPENQASM 2.0; qreg q[2]; creg c[2];"
    text += "if (c == 0) U(pi, 0, pi) q[1]; if (c == 1) CX q[1], q[0];"
    assert qbridge.statevector(text) == pytest.approx([0, 0, 1, 0])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("h q[0];", "uses a qubit after measuring it"),
        ("reset q[1];", "resets a qubit"),
        ("if (c) x q[1];", "branches on a measurement"),
        ("while (c) c = measure q[1];", "loops at run time"),
    ],
)
@pytest.mark.parametrize("function", [qbridge.statevector, qbridge.unitary])
def test_what_is_not_unitary_is_refused_at_its_line(function, line, cause):
    with pytest.raises(qbridge.UnsupportedError, match=cause) as caught:
        function(qasm3(f"qubit[2] q; bit c; h q; c = measure q[0];\n{line}"))
    assert caught.value.line == 2


def test_parameters_need_one_value_each():
    text = qasm3("input float t; qubit q; rx(t) q;")
    with pytest.raises(qbridge.SourceError, match="'t' has no value"):
        qbridge.unitary(text)
    with pytest.raises(qbridge.SourceError, match="only run takes a sweep"):
        qbridge.statevector(text, parameters={"t": [1, 2]})
