from dataclasses import replace
from random import Random

import cirq
import numpy as np
import pytest
import sympy
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Parameter, ParameterVector
from qiskit.circuit.classical import expr
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.quantum_info import Operator

import qbridge
from qbridge.ir.angles import Symbol
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, Power
from qbridge.ir.instructions import Apply, Delay
from tests.support.cirq_circuits import exact_outcomes, little_endian_unitary
from tests.support.distributions import assert_distribution, on_cirq
from tests.support.random_modules import module_of

A, B, C = cirq.LineQubit.range(3)
ANGLES = {"a": 7.1, "b": -0.4, "c": 3.9, "d": 0.23}


def exported(body, num_qubits, **options):
    return qbridge.to_cirq(qbridge.Program(module_of(body, num_qubits, **options)))


def operations(circuit):
    return list(qbridge.to_cirq(circuit).all_operations())


@pytest.mark.parametrize("gate", GATES.values(), ids=repr)
@pytest.mark.parametrize("states", [(), (0, 1)], ids=["bare", "controlled"])
def test_every_standard_gate_with_numbers_and_symbols(gate, states):
    names = list(ANGLES)[: gate.num_parameters]
    values = tuple(ANGLES[name] for name in names)
    whole = Controlled(gate, states) if states else gate
    operands, size = tuple(range(whole.num_qubits)), whole.num_qubits + 1
    inner = np.eye(2**whole.num_qubits, dtype=complex)
    active = slice(2, None, 4) if states else slice(None)
    inner[active, active] = gate.rows(*values)
    expected = np.kron(np.eye(2), inner)
    numeric = exported([Apply(whole, operands, values)], size)
    np.testing.assert_allclose(little_endian_unitary(numeric), expected, atol=1e-10)
    symbolic = exported([Apply(whole, operands, tuple(map(Symbol, names)))], size, parameters=names)
    assert cirq.parameter_names(symbolic) == set(names)
    assert str(symbolic)
    resolved = cirq.resolve_parameters(cirq.read_json(json_text=cirq.to_json(symbolic)), ANGLES)
    np.testing.assert_allclose(little_endian_unitary(resolved), expected, atol=1e-10)


def test_native_twins():
    circuit, t = QuantumCircuit(3), sympy.Symbol("t")
    circuit.sx(0)
    circuit.cx(0, 2)
    circuit.rz(0.3, 2)
    circuit.cp(np.pi * Parameter("t"), 2, 1)
    circuit.ccx(2, 0, 1)
    circuit.ch(1, 0)
    assert operations(circuit) == [
        *(cirq.X(A) ** 0.5, cirq.CNOT(A, C), cirq.rz(0.3)(C), cirq.CZ(C, B) ** t),
        *(cirq.TOFFOLI(C, A, B), cirq.H(A).controlled_by(B)),
    ]


def test_a_power_of_an_involution_is_cirqs_power():
    circuit = exported([Apply(Power(GATES["h"]), (0,), (Symbol("t"),))], 1, parameters=["t"])
    assert list(circuit.all_operations()) == [cirq.H(A) ** sympy.Symbol("t")]


def test_a_plain_circuit_equals_the_one_written_by_hand():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure([0, 1], [1, 0])
    by_hand = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.measure(B, A, key="c"))
    assert qbridge.to_cirq(circuit) == by_hand


def test_moments_are_those_that_cirq_would_choose():
    random, circuit = Random(1), QuantumCircuit(5, 2)
    for _ in range(200):
        (a, b), bit, kind = random.sample(range(5), 2), random.randrange(2), random.randrange(4)
        if kind == 0:
            circuit.cx(a, b)
        elif kind == 1:
            circuit.measure(a, bit)
        elif kind == 2:
            circuit.rx(0.1, a)
        else:
            with circuit.if_test((bit, True)):
                circuit.x(a)
    converted = qbridge.to_cirq(circuit)
    assert converted.moments == cirq.Circuit(converted.all_operations()).moments


def keys(circuit):
    return qbridge.to_cirq(circuit).all_measurement_key_names()


def test_a_register_is_one_key_only_if_it_is_measured_once_and_whole():
    registers = [ClassicalRegister(2, name) for name in ("whole", "part", "twice", "apart", "a:b")]
    whole, part, twice, apart, odd = registers
    circuit = QuantumCircuit(QuantumRegister(2), *registers, [Clbit()])
    circuit.measure([0, 1], whole)
    circuit.measure(0, part[1])
    circuit.measure([0, 1, 0], [*twice, twice[0]])
    circuit.measure(0, apart[0])
    circuit.x(1)
    circuit.measure(1, apart[1])
    circuit.measure([0, 1, 0], [*odd, 10])
    assert keys(circuit) == {
        *("whole", "part[1]", "twice[0]", "twice[1]", "apart[0]", "apart[1]", "a_b", "bit[10]")
    }


def test_one_qubit_measured_into_a_whole_register():
    circuit = QuantumCircuit(1, 2)
    circuit.measure([0, 0], [0, 1])
    assert keys(circuit) == {"c[0]", "c[1]"}


@pytest.mark.parametrize("value", range(4))
def test_conditions_survive_a_circuit_operation_and_json(value):
    c, d = ClassicalRegister(2, "c"), ClassicalRegister(4, "d")
    circuit = QuantumCircuit(QuantumRegister(6), c, d)
    for qubit in range(2):
        circuit.rx(np.pi * (value >> qubit & 1), qubit)
    circuit.measure([0, 1], c)
    tests = [(c, 1), (c[1], True), expr.not_equal(c, 2), expr.logic_or(expr.equal(c, 2), c[0])]
    for qubit, test in enumerate(tests, 2):
        with circuit.if_test(test):
            circuit.x(qubit)
    circuit.measure(range(2, 6), d)
    saved = cirq.read_json(json_text=cirq.to_json(qbridge.to_cirq(circuit)))
    wrapped = cirq.Circuit(cirq.CircuitOperation(saved.freeze()))
    expected = (value == 1) + 2 * (value >= 2) + 4 * (value != 2) + 8 * (value != 0)
    assert on_cirq(wrapped, {"c": 2, "d": 4}, shots=2) == {(value, expected): 1}


def test_a_measurement_in_a_branch_uses_a_helper_that_comes_last():
    circuit = QuantumCircuit(2, 2)
    circuit.ry(1.0, 0)
    circuit.x(1)
    circuit.measure(0, 0)
    with circuit.if_test((0, True)):
        circuit.measure(1, 1)
    converted = qbridge.to_cirq(circuit)
    assert sorted(converted.all_qubits()) == [A, B, C]
    chances = {(0,): np.cos(0.5) ** 2, (3,): np.sin(0.5) ** 2}
    assert exact_outcomes(converted, {"c": 2}) == pytest.approx(chances)


def test_a_while_loop_records_the_users_key_once_after_it():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.while_loop((0, False)):
        circuit.x(1)
        circuit.h(0)
        circuit.measure(0, 0)
    circuit.measure(1, 1)
    seen = on_cirq(qbridge.to_cirq(circuit), {"c": 2}, shots=150)
    assert_distribution(seen, {(1,): 2 / 3, (3,): 1 / 3}, 150)


def test_a_counted_loop_stays_folded_with_its_phase():
    body = QuantumCircuit(2, global_phase=0.3)
    body.rx(0.2, 0)
    body.cx(0, 1)
    circuit = QuantumCircuit(2)
    circuit.for_loop(range(5), None, body, [1, 0], [])
    (loop,) = operations(circuit)
    assert loop.repetitions == 5
    expected = Operator(body.reverse_bits()).power(5).data
    np.testing.assert_allclose(
        little_endian_unitary(qbridge.to_cirq(circuit)), expected, atol=1e-12
    )


def test_a_barrier_holds_gates_back():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.barrier(label="here")
    circuit.x(1)
    assert [moment.qubits for moment in qbridge.to_cirq(circuit)] == [{A}, {A, B}, {B}]


@pytest.mark.parametrize(
    ("duration", "picoseconds"),
    [
        (((30.0, "ns"),), [30_000]),
        (((2.5, "us"),), [2_500_000]),
        (((7.0, "dt"),), [0]),
        (((1.0, "us"), (-5.0, "ns"), (3.0, "dt")), [995_000, 0]),
    ],
)
def test_delays_become_waits(duration, picoseconds):
    waits = exported([Delay((0,), duration)], 1).all_operations()
    assert [wait.gate.duration.total_picos() for wait in waits] == picoseconds


def test_a_stretch_is_left_out_with_a_warning():
    circuit = QuantumCircuit(1)
    circuit.delay(circuit.add_stretch("s"), 0)
    with pytest.warns(qbridge.QBridgeWarning, match="a time that a device chooses"):
        assert operations(circuit) == [cirq.wait(A)]


def test_an_error_model_is_left_out_with_a_warning():
    module = replace(module_of([Apply(GATES["x"], (0,))], 1), depolarizing=0.1)
    with pytest.warns(qbridge.QBridgeWarning, match="error model"):
        assert operations(qbridge.Program(module)) == [cirq.X(A)]


def test_an_opaque_gate_is_refused_at_its_line():
    with pytest.raises(qbridge.UnsupportedError, match="Cirq") as raised:
        qbridge.to_cirq("OPENQASM 2.0;\nqreg q[1];\nopaque magic a;\nmagic q[0];")
    assert raised.value.line == 4


def test_nothing_at_all():
    assert qbridge.to_cirq(QuantumCircuit()) == cirq.Circuit()
    assert qbridge.to_qiskit(cirq.Circuit()) == QuantumCircuit()


def test_symbols_that_cancel_leave_numbers_that_cirq_can_simulate():
    t = Parameter("t")
    circuit = QuantumCircuit(2, global_phase=t + 0.5)
    circuit.rx(t - t + 0.3, 0)
    circuit.cp(t / t, 0, 1)
    circuit.append(GlobalPhaseGate(-t))
    converted = qbridge.to_cirq(circuit)
    assert not cirq.is_parameterized(converted)
    expected = Operator(circuit.assign_parameters([0.7])).data
    np.testing.assert_allclose(little_endian_unitary(converted), expected, atol=1e-12)


def test_a_long_sum_binds_in_cirq_and_back_in_qiskit():
    vector = ParameterVector("v", 150)
    circuit = QuantumCircuit(1)
    circuit.p(sum((i - 70.5) * each for i, each in enumerate(vector)), 0)
    values = {each.name: 1 / (i + 3) for i, each in enumerate(vector)}
    converted, expected = qbridge.to_cirq(circuit), Operator(circuit.assign_parameters(values))
    assert Operator(cirq.resolve_parameters(converted, values).unitary()) == expected
    assert Operator(qbridge.to_qiskit(converted).assign_parameters(values)) == expected


@pytest.mark.parametrize("holds", [False, True])
def test_a_condition_that_no_bit_can_change(holds):
    empty, c = ClassicalRegister(0, "empty"), ClassicalRegister(2, "c")
    same = expr.bit_xor(c[0], c[0])
    for condition in [(empty, int(not holds)), expr.logic_not(same) if holds else same]:
        circuit = QuantumCircuit(QuantumRegister(1), empty, c)
        circuit.measure(0, 0)
        with circuit.if_test(condition):
            circuit.x(0)
        circuit.measure(0, 1)
        stored = cirq.read_json(json_text=cirq.to_json(qbridge.to_cirq(circuit)))
        assert exact_outcomes(stored, {"c": 2}) == {(2 * holds,): 1}
        assert qbridge.run(stored, shots=1).bits["c"].tolist() == [[0, holds]]


def test_a_loop_on_one_qubit_keeps_its_phase_and_has_a_matrix():
    text = """OPENQASM 3; include "stdgates.inc"; qubit q;
    for int i in [1:5001] { gphase(0.3); h q; rx(0.2) q; }"""
    once = np.exp(0.3j) * cirq.unitary(cirq.rx(0.2)) @ cirq.unitary(cirq.H)
    circuit = qbridge.to_cirq(text)
    assert any(isinstance(each, cirq.CircuitOperation) for each in circuit.all_operations())
    np.testing.assert_allclose(circuit.unitary(), np.linalg.matrix_power(once, 5001), atol=1e-9)
