"""Written toy programs, read back and judged by Qiskit's matrices and by exact distributions."""

import random

import numpy as np
import pytest
from hypothesis import given
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Gate, Parameter, Qubit
from qiskit.quantum_info import Operator, random_unitary

import qbridge
from tests.support.branches import assert_same_distribution, distribution
from tests.support.corpus import EXAMPLES
from tests.support.qiskit_circuits import static_circuits
from tests.support.random_modules import random_dynamic_module


def read_back(circuit):
    return qbridge.loads(qbridge.dumps(circuit, "toy"), "toy")


def outcomes(program):
    module = program._module
    shown = [bit for each in module.bit_registers if not each.hidden for bit in each.indices]
    return distribution(module, shown)


def assert_same_behaviour(circuit, qubits=None):
    before, after = qbridge.to_program(circuit), read_back(circuit)
    assert list(after.bit_registers.items()) == list(before.bit_registers.items())
    assert_same_distribution(outcomes(after), outcomes(before))
    assert qubits in (None, after.num_qubits)


@given(static_circuits())
def test_a_circuit_keeps_its_matrix_and_its_phase(circuit):
    back = qbridge.to_qiskit(read_back(circuit))
    assert back.qregs == circuit.qregs
    assert np.allclose(Operator(back).data, Operator(circuit).data, atol=1e-9)


def test_a_matrix_keeps_every_digit_without_exponents():
    circuit = QuantumCircuit(2)
    circuit.unitary(random_unitary(4, seed=3), [1, 0])
    circuit.rx(1e-20, 0)
    for before, after in zip(circuit.data, qbridge.to_qiskit(read_back(circuit)).data, strict=True):
        assert np.array_equal(before.operation.to_matrix(), after.operation.to_matrix())


def test_random_dynamic_modules_keep_their_distribution():
    modules = [random_dynamic_module(random.Random(seed), size=2) for seed in range(60)]
    small = [p for p in map(qbridge.Program, modules) if read_back(p).num_qubits <= 8]
    assert len(small) >= 25
    for program in small:
        assert_same_behaviour(program)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toy")), ids=lambda path: path.name)
def test_a_toy_program_keeps_its_statements(path):
    text = qbridge.dumps(path, "toy")
    assert_same_behaviour(path, qbridge.load(path).num_qubits)
    assert qbridge.dumps(text, "toy") == text
    for word in ("repeat ", "if ", "print ", "define "):
        assert text.count(word) == path.read_text().count(word)


@pytest.mark.parametrize(
    "text",
    [
        "register r = 2; gate H => r; measure r => v; measure r[1] => v; print v;",
        "register r = 2; repeat 2 { gate H => r; measure r[1] => v; print v; measure r => v; };",
        "register r = 2; gate H => r; measure r[0] => v; if v == 1 { measure r => v; print v; };",
    ],
)
def test_a_narrower_measurement_is_still_one_statement(text):
    assert_same_behaviour(text, 2)
    assert "print v;" in qbridge.dumps(text, "toy")


def lopsided():
    circuit = QuantumCircuit(3, 3)
    for qubit, angle in enumerate([0.7, 1.3, 2.1]):
        circuit.ry(angle, qubit)
    return circuit


def test_scattered_measurements_need_no_helper():
    circuit = lopsided()
    circuit.measure(0, 2)
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    circuit.h(2)
    circuit.measure(2, 1)
    assert_same_behaviour(circuit, 3)


def test_bits_that_are_never_measured_stay_zero():
    circuit = lopsided()
    circuit.add_register(ClassicalRegister(5, "idle"))
    circuit.measure(2, 1)
    assert_same_behaviour(circuit, 4)


def test_else_and_one_bit_of_a_register_become_tests_for_equality():
    circuit = lopsided()
    circuit.measure([0, 1, 2], [0, 1, 2])
    with circuit.if_test((circuit.clbits[1], True)) as otherwise:
        circuit.h(0)
    with otherwise:
        circuit.x(2)
    circuit.measure([0, 1, 2], [2, 0, 1])
    assert_same_behaviour(circuit, 3)
    assert "if c == 7 {" in qbridge.dumps(circuit, "toy")


def test_any_number_of_resets_take_one_qubit_and_no_variable():
    circuit = lopsided()
    for _ in range(5):
        circuit.cx(0, 1)
        circuit.reset(0)
        circuit.ry(0.9, 0)
    circuit.measure([0, 1, 2], [0, 1, 2])
    assert_same_behaviour(circuit, 4)


def test_names_are_made_safe_and_loose_qubits_keep_their_place():
    inner = QuantumCircuit(2, name="h")
    inner.x(1)
    circuit = QuantumCircuit(
        [Qubit()], QuantumRegister(1, "gate"), ClassicalRegister(1, 'a"\nb'), [Clbit()]
    )
    circuit.append(inner.to_gate(), [1, 0])
    circuit.append(QuantumCircuit(2, name="_idle").to_gate(), [0, 1])
    circuit.measure([0, 1], [1, 0])
    program = read_back(circuit)
    assert list(program.bit_registers) == ["a_b", "c"]
    assert outcomes(program) == {(0, 1): 1}
    assert "# The register 'a\"%nb' is a_b.\n" in qbridge.dumps(circuit, "toy")


def test_what_the_language_cannot_hold():
    symbolic, opaque, looping = (QuantumCircuit(1, 1) for _ in range(3))
    symbolic.rx(Parameter("t"), 0)
    opaque.append(Gate("device", 1, []), [0])
    with looping.while_loop((0, False)):
        looping.h(0)
        looping.measure(0, 0)
    cases = {
        "'t'": symbolic,
        "'device'": opaque,
        "loop": looping,
        "phase": QuantumCircuit(global_phase=1),
    }
    for cause, circuit in cases.items():
        with pytest.raises(qbridge.UnsupportedError, match=cause):
            qbridge.dumps(circuit, "toy")
    assert read_back(QuantumCircuit()).num_qubits == 0


def test_an_error_model_is_left_out_with_a_warning():
    noisy = "version 1.0\nqubits 1\nerror_model depolarizing_channel, 0.1\nx q[0]"
    with pytest.warns(qbridge.QBridgeWarning, match="error model is left out"):
        qbridge.dumps(noisy, "toy")
