"""An edit, or an unknown class, costs a circuit from Cirq only the operations that it touches."""

import random
import warnings

import cirq
import numpy as np
import pytest
import stim
import stimcirq
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CXGate, HGate, RYGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import Operator

import qbridge
from tests.support import cirq_circuits
from tests.support.cirq_circuits import exact_outcomes, little_endian_unitary
from tests.support.qiskit_circuits import assert_same_outcomes

pytestmark = pytest.mark.filterwarnings("error::qbridge.LossWarning")

A, B, C = cirq.GridQubit(0, 3), cirq.GridQubit(2, 1), cirq.NamedQubit("probe")
T, S = sympy.symbols("t s")


class Physical:
    """Stands for a tag of another library."""


class Mine(cirq.testing.SingleQubitGate):
    def _decompose_(self, qubits):
        return [cirq.S(*qubits)]


def layered(*changed):
    first, second = changed or (cirq.X(A) ** 0.3, cirq.H(C))
    return cirq.Circuit(
        cirq.Moment(cirq.Y(B).with_tags("first"), tags=("layer",)),
        cirq.Moment(),
        cirq.Moment(first, cirq.depolarize(0.01)(B)),
        cirq.Moment(cirq.FSimGate(0.1, 0.2)(B, A), second),
        cirq.Moment(cirq.measure(C, A, key="a b").with_tags("last")),
        tags=["mine"],
    )


def assert_same_moments(back, expected):
    assert list(back) == list(expected)
    assert [each.tags for each in back] == [each.tags for each in expected]
    assert back.tags[:1] == expected.tags


def test_an_unknown_tag_and_an_unknown_gate_cost_only_themselves():
    circuit = layered((cirq.X(A) ** 0.3).with_tags(Physical(), "kept"), Mine()(C))
    converted = qbridge.to_qiskit(circuit)
    with pytest.warns(qbridge.LossWarning) as reported:
        back = qbridge.to_cirq(converted)
    assert_same_moments(back, layered((cirq.X(A) ** 0.3).with_tags("kept"), cirq.S(C)))
    operation, tag = (str(each.message) for each in reported)
    assert "'Mine' of moment 3" in operation and "'Physical' of moment 2" in tag


def test_an_unknown_tag_inside_a_subcircuit_costs_only_itself():
    def wrapped(*tags):
        inner = cirq.FrozenCircuit(cirq.X(A).with_tags(*tags), cirq.CZ(A, B) ** 0.2)
        return cirq.Circuit(cirq.CircuitOperation(inner, 3))

    with pytest.warns(qbridge.LossWarning, match="'Physical'"):
        assert qbridge.to_cirq(qbridge.to_qiskit(wrapped("kept", Physical()))) == wrapped("kept")


def test_an_unknown_gate_unrolls_its_subcircuit_and_no_more():
    before, after = cirq.FSimGate(0.1, 0.2)(A, B).with_tags("kept"), cirq.SWAP(B, A) ** 0.3
    inner = cirq.FrozenCircuit(before, Mine()(A), after)
    with pytest.warns(qbridge.LossWarning, match="operation 'Mine'"):
        back = qbridge.to_cirq(qbridge.to_qiskit(cirq.CircuitOperation(inner, 2)))
    assert back == cirq.Circuit([before, cirq.S(A), after] * 2, tags=back.tags)


def test_an_unknown_class_of_qubit_is_reported():
    site = type("Site", (cirq.NamedQubit,), {})("here")
    with pytest.warns(qbridge.LossWarning, match="qubit 'Site'"):
        back = qbridge.to_cirq(qbridge.to_qiskit((cirq.X(site) ** 0.3).with_tags("kept")))
    assert back == cirq.Circuit((cirq.X(cirq.LineQubit(0)) ** 0.3).with_tags("kept"))


@pytest.mark.parametrize("reordered", [False, True])
def test_an_edited_angle_keeps_its_moment_and_all_else(reordered):
    converted = qbridge.to_qiskit(layered(cirq.Z(A) ** 0.3, cirq.H(C)))
    converted.data[1] = converted.data[1].replace(params=[0.2 * np.pi])
    if reordered:
        converted = dag_to_circuit(circuit_to_dag(converted))
    assert_same_moments(qbridge.to_cirq(converted), layered(cirq.Z(A) ** 0.2, cirq.H(C)))


def test_an_inserted_gate_gets_a_moment_and_a_deleted_one_leaves_the_rest():
    converted = qbridge.to_qiskit(layered())
    converted.data.insert(3, CircuitInstruction(CXGate(), converted.qubits[:2]))
    expected = layered()
    expected.insert(3, cirq.Moment(cirq.CNOT(A, B)))
    assert_same_moments(qbridge.to_cirq(converted), expected)
    del converted.data[0]
    with pytest.warns(qbridge.LossWarning, match="'first' of moment 0"):
        assert list(qbridge.to_cirq(converted)) == list(expected[1:])


def test_like_gates_are_told_apart_by_their_angles():
    operations = [(cirq.Z(A) ** (i / 10)).with_tags(i) for i in (1, 2, 3, 4)]
    converted = qbridge.to_qiskit(cirq.Circuit(operations))
    del converted.data[1]
    with pytest.warns(qbridge.LossWarning):
        back = qbridge.to_cirq(converted)
    assert list(back.all_operations()) == [operations[i] for i in (0, 2, 3)]


def test_a_new_condition_and_a_new_measurement_leave_the_old_one_its_tags():
    converted = qbridge.to_qiskit(layered())
    converted.add_register(out := ClassicalRegister(1, "out"))
    with converted.if_test((converted.clbits[1], True)):
        converted.x(1)
    converted.measure(1, out)
    back = qbridge.to_cirq(converted)
    assert set(layered().all_operations()) < set(back.all_operations())
    assert qbridge.to_program(back).bit_registers == {"a_b": 2, "out": 1}


def test_a_condition_that_never_holds_goes_with_its_measurement():
    never = cirq.X(B).with_classical_controls(sympy.Symbol("m") > 1)
    converted = qbridge.to_qiskit(cirq.Circuit(cirq.H(A), cirq.measure(A, key="m"), never))
    del converted.data[1]
    assert not cirq.control_keys(qbridge.to_cirq(converted))


EDITED_FORMULAS = {
    "clamped": lambda t: (t + np.pi - abs(t - np.pi)) / 2,
    "tiny term": lambda t: t + 1e-9 * t**3,
    "tiny offset": lambda t: t + 1e-12,
    "far bump": lambda t: t + (-((t - 90) ** 2)).exp(),
}


@pytest.mark.parametrize("edit", EDITED_FORMULAS.values(), ids=EDITED_FORMULAS)
@pytest.mark.parametrize("gate", [cirq.rx(T), cirq.Z**T, cirq.rz(sympy.sin(T))], ids=str)
def test_a_formula_that_differs_anywhere_is_not_restored(gate, edit):
    converted = qbridge.to_qiskit(cirq.Circuit(gate(A).with_tags("unedited")))
    (t,) = converted.parameters
    edited = converted.assign_parameters({t: edit(t)})
    with pytest.warns(qbridge.LossWarning, match="'unedited'"):
        back = qbridge.to_cirq(edited)
    resolved = cirq.resolve_parameters(back, {T: 90.0})
    assert Operator(resolved.unitary()) == Operator(edited.assign_parameters([90.0]))


def edited(circuit, chooser):
    for _ in range(chooser.choice([1, 1, 2, 3])):
        data = list(circuit.data)
        place = chooser.randrange(len(data) + 1)
        match chooser.randrange(4):
            case 0:
                del data[place : place + 1]
            case 1:
                data[place : place + 2] = data[place : place + 2][::-1]
            case 2:
                data[place:place] = chooser.sample(data, min(1, len(data)))
            case _:
                gate = chooser.choice([HGate(), RYGate(0.7), CXGate()][: circuit.num_qubits + 1])
                qubits = chooser.sample(circuit.qubits, gate.num_qubits)
                data.insert(place, CircuitInstruction(gate, qubits))
        circuit.data = data
    return dag_to_circuit(circuit_to_dag(circuit)) if chooser.random() < 0.5 else circuit


@settings(max_examples=25)
@given(cirq_circuits.static_circuits(), st.integers(0, 10**6))
def test_any_edit_keeps_the_matrix(circuit, seed):
    converted = edited(qbridge.to_qiskit(circuit), random.Random(seed))
    with warnings.catch_warnings(action="ignore"):
        back = qbridge.to_cirq(converted)
    np.testing.assert_allclose(little_endian_unitary(back), Operator(converted).data, atol=1e-9)


@settings(max_examples=25)
@given(cirq_circuits.dynamic_circuits(), st.integers(0, 10**6))
def test_any_edit_keeps_the_distribution(circuit, seed):
    converted = edited(qbridge.to_qiskit(circuit), random.Random(seed))
    with warnings.catch_warnings(action="ignore"):
        back = qbridge.to_cirq(converted)
    converted.metadata = {}
    # The last record of "k" may be a key "k", or keys "k[0]" and "k[1]". Both are read.
    widths = {each.name: len(each) for each in converted.cregs if each.name in ("k", "m", "end")}
    assert_same_outcomes(
        exact_outcomes(back, widths), exact_outcomes(qbridge.to_cirq(converted), widths)
    )


def noisy_code():
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=2,
        rounds=3,
        after_clifford_depolarization=0.01,
        before_measure_flip_probability=0.02,
        after_reset_flip_probability=0.03,
    )


def error_model(circuit):
    return stimcirq.cirq_circuit_to_stim_circuit(circuit).detector_error_model(flatten_loops=True)


def test_a_noisy_code_goes_back_to_stim():
    circuit = stimcirq.stim_circuit_to_cirq_circuit(noisy_code())
    back = qbridge.to_cirq(qbridge.to_qiskit(circuit))
    assert back == circuit and error_model(back) == error_model(circuit)


def test_stims_noisy_measurement_flips_only_its_record():
    code = stim.Circuit("H 0\nMX(0.25) !0\nMX 0\nDETECTOR rec[-1] rec[-2]")
    circuit = stimcirq.stim_circuit_to_cirq_circuit(code)
    assert qbridge.probabilities(circuit) == pytest.approx({"0 1": 0.75, "0 0": 0.25})
    assert qbridge.to_cirq(qbridge.to_qiskit(circuit)) == circuit


def test_detectors_survive_an_edit_of_gates_even_in_a_repeated_round():
    circuit = stimcirq.stim_circuit_to_cirq_circuit(noisy_code())
    converted = qbridge.to_qiskit(circuit)
    middle = [i for i, each in enumerate(converted.data) if each.name == "cx"][-3]
    for _ in range(2):
        converted.data.insert(
            middle, CircuitInstruction(HGate(), converted.data[middle].qubits[:1])
        )
    converted.measure_all()
    assert error_model(qbridge.to_cirq(converted)).approx_equals(error_model(circuit), atol=1e-12)


def test_detectors_are_reported_once_the_measurements_before_them_change():
    circuit = stimcirq.stim_circuit_to_cirq_circuit(stim.Circuit("M 0 1\nDETECTOR rec[-1]"))
    converted = qbridge.to_qiskit(circuit)
    with pytest.warns(qbridge.LossWarning, match="DetAnnotation"):
        qbridge.dumps(converted, "qasm3")
    del converted.data[1]
    with pytest.warns(qbridge.LossWarning, match="DetAnnotation"):
        back = qbridge.to_cirq(converted)
    assert stimcirq.cirq_circuit_to_stim_circuit(back).num_detectors == 0
