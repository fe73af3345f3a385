from collections import defaultdict
from functools import reduce

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator

import qbridge
from qbridge.api.arguments.forms import synthesise
from qbridge.languages.cqasm.v1.writer import bit_places
from qbridge.languages.writing import Writing
from tests.support import qiskit_circuits
from tests.support.branches import distribution
from tests.support.cqasm1_bits import places_in


def statements(circuit):
    lines = [line.split("#")[0].strip() for line in qbridge.dumps(circuit, "cqasm1").splitlines()]
    return [line for line in lines[1:] if line]


def assert_same_outcomes(circuit):
    text = qbridge.dumps(circuit, "cqasm1")
    places, module = places_in(text), qbridge.loads(text)._module
    assume(module.num_qubits <= 12)
    labels = [[f"{each.name}[{i}]" for i in range(each.size)] for each in circuit.cregs]
    in_order = [places[label] for register in labels for label in register if label in places]
    assert in_order == sorted(set(in_order))
    assert (
        list(bit_places(qbridge.to_program(circuit)._module, Writing(synthesise)).values())
        == in_order
    )
    found = defaultdict(float)
    for b, chance in distribution(module, range(module.num_bits)).items():
        values = [[b[places[each]] if each in places else 0 for each in names] for names in labels]
        found[tuple(sum(bit << i for i, bit in enumerate(bits)) for bits in values)] += chance
    expected = qiskit_circuits.exact_outcomes(circuit, [each.name for each in circuit.cregs])
    qiskit_circuits.assert_same_outcomes(found, expected)


@given(qiskit_circuits.static_circuits())
def test_a_unitary_is_kept_with_its_phase(circuit):
    assert Operator(qbridge.from_cqasm(qbridge.dumps(circuit, "cqasm1"))) == Operator(circuit)


@given(qiskit_circuits.dynamic_circuits(max_statements=3))
def test_feed_forward_is_kept(circuit):
    assert_same_outcomes(circuit)


@given(
    st.lists(st.tuples(st.sampled_from("mmmrgc"), st.integers(0, 2), st.integers(0, 3)), max_size=9)
)
def test_any_qubit_is_measured_into_any_bit_and_reset(steps):
    circuit = QuantumCircuit(3, 4)
    for qubit, angle in enumerate([0.7, 1.5, 2.1]):
        circuit.ry(angle, qubit)
    for kind, qubit, bit in steps:
        if kind == "m":
            circuit.measure(qubit, bit)
        elif kind == "r":
            circuit.reset(qubit)
        elif kind == "g":
            circuit.ry(0.4 + bit, qubit)
        else:
            with circuit.if_test((bit, bool(qubit))):
                circuit.x(qubit)
    assert_same_outcomes(circuit)


def test_a_whole_program():
    circuit = QuantumCircuit(QuantumRegister(3, "data"), c := ClassicalRegister(2, "c"))
    circuit.h(0)
    circuit.barrier()
    circuit.measure([0, 2], c)
    circuit.reset(0)
    circuit.delay(3, 1)
    with circuit.if_test((c, 2)):
        circuit.rx(1e-20, 1)
    assert qbridge.dumps(circuit, "cqasm1").splitlines() == [
        *["version 1.0", "qubits 3", ""],
        *["# data: q[0:2]", "# c[0] is b[0]", "# c[1] is b[2]", ""],
        *["h q[0]", "barrier q[0:2]", "measure q[0]", "measure q[2]", "c-x b[0], q[0]"],
        *["wait q[1], 3", "not b[0]", "c-rx b[0, 2], q[1], 1.0e-20", "not b[0]"],
    ]


def test_reversed_final_measurements_stay_final_and_add_no_qubit():
    circuit = QuantumCircuit(3, 3)
    circuit.measure([0, 1, 2], [2, 1, 0])
    measures = [f"measure q[{i}]" for i in (2, 1, 0)]
    assert statements(circuit) == ["qubits 3", "swap q[0], q[2]", *measures]


def test_a_condition_of_too_many_cases_is_deferred():
    circuit = QuantumCircuit(10, 10)
    circuit.ry(1.0, [0, 4, 8])
    circuit.measure(range(9), range(9))
    with circuit.if_test(reduce(expr.bit_xor, circuit.clbits[:9])):
        circuit.h(9)
        circuit.z(9)
        circuit.h(9)
    circuit.measure(9, 9)
    text = qbridge.dumps(circuit, "cqasm1")
    assert "c-" not in text
    found = distribution(qbridge.loads(text)._module, list(places_in(text).values()))
    assert len(found) == 8
    assert all(sum(bits) % 2 == 0 for bits in found)


def test_the_error_model_is_written():
    lines = ["qubits 1", "error_model depolarizing_channel, 0.125", "x q[0]"]
    assert statements("\n".join(["version 1.0", *lines])) == lines


def test_names_stay_inside_their_comments():
    circuit = QuantumCircuit(QuantumRegister(1, "a\nx q[0]\\"), ClassicalRegister(1, "c\rh q\\"))
    circuit.measure(0, 0)
    assert len(qbridge.loads(qbridge.dumps(circuit, "cqasm1"))._module.body) == 1


def test_asm_is_left_out_with_a_warning():
    with pytest.warns(qbridge.QBridgeWarning, match=r"3:1: cQASM 1.0 cannot hold"):
        assert statements("version 3\nqubit q\nasm(A) '''b'''\nX q") == ["qubits 1", "x q[0]"]
