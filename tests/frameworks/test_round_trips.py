import json

import cirq
import numpy as np
import pytest
import sympy
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Parameter, ParameterVector, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, random_unitary

import qbridge
from tests.support.cirq_circuits import exact_outcomes, little_endian_unitary

A, B, C = cirq.GridQubit(0, 3), cirq.GridQubit(2, 1), cirq.NamedQubit("probe")
T, K = sympy.symbols("t k")
MEASURE = cirq.measure(B, A, key="k")
KEY = cirq.MeasurementKey("k")

CIRQ_CIRCUITS = {
    "moments": [cirq.Moment(cirq.X(A)), cirq.Moment(), cirq.Moment(cirq.H(B)), cirq.Moment()],
    "powers": [
        cirq.X(A) ** 0.3,
        cirq.Y(B) ** 0.5,
        cirq.SWAP(A, C) ** 0.5,
        cirq.CCX(C, A, B) ** 0.1,
    ],
    "phases": [cirq.X(A) ** 0.2, cirq.global_phase_operation(1j), cirq.global_phase_operation(-1)],
    "symbols": [cirq.X(A) ** T, cirq.rz(T / 3 + 0.5 * K)(B), cirq.ZZ(A, B) ** sympy.sin(T)],
    "identities": [cirq.I(A), cirq.IdentityGate(2)(C, B)],
    "diagonals": [cirq.DiagonalGate([0.1, 0.2, 0.4, 0.8])(B, A), cirq.X(A) * cirq.Z(C) * -1],
    "composites": [
        cirq.qft(B, A, C),
        cirq.qft(C, A, without_reverse=True, inverse=True),
        cirq.PhaseGradientGate(num_qubits=2, exponent=0.3)(C, B),
        cirq.ParallelGate(cirq.Y**T, 2)(A, C),
        cirq.UniformSuperpositionGate(3, 2)(B, A),
        cirq.GateOperation(cirq.ControlledGate(cirq.H, control_values=[0]), [C, A]),
    ],
    "cliffords": [
        cirq.SingleQubitCliffordGate.Y_sqrt(A),
        cirq.CliffordGate.CNOT(B, A),
        cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=0.3)(C, A),
    ],
    "phasors": [(cirq.X(A) * cirq.Y(C)) ** 0.3, cirq.PauliStringPhasor(cirq.Z(B), exponent_pos=T)],
    "preparation": [cirq.StatePreparationChannel(np.array([0.6, 0.8j]), name="start")(A)],
    "assumptions": [cirq.X(A) ** sympy.Symbol("t", real=True), cirq.rz(K * sympy.E)(B)],
    "odd keys": [cirq.measure(A, B), cirq.measure(C, key="a b"), cirq.measure(C, key="")],
    "repeated keys": [
        MEASURE,
        cirq.X(A),
        MEASURE,
        cirq.X(C).with_classical_controls(cirq.KeyCondition(KEY, 0)),
    ],
    "masks": [cirq.measure(A, B, key="k", invert_mask=(False, True))],
    "confusion": [
        cirq.measure(C, key="k", confusion_map={(0,): np.array([[0.9, 0.1], [0.2, 0.8]])})
    ],
    "pauli measurement": [cirq.measure_single_paulistring(cirq.X(A) * cirq.Y(C), key="p")],
    "noise": [cirq.depolarize(0.1)(A), cirq.amplitude_damp(0.2)(B), cirq.reset(C)],
    "waits": [cirq.wait(A, B, nanos=20), cirq.wait(C, picos=T)],
    "tags": [cirq.X(A).with_tags("slow", 3), cirq.H(B).with_tags(cirq.VirtualTag())],
    "subcircuit": [
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A), cirq.CZ(A, B)), 3),
        cirq.X(A),
    ],
    "inverses": [cirq.CNOT(A, B) ** -1, cirq.H(A) ** 3, cirq.FSimGate(0, 0.4)(C, A)],
    "more gates": [
        cirq.ms(0.3)(A, B),
        cirq.PhasedXPowGate(phase_exponent=0.1, exponent=0.3)(A),
        cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)(B),
        cirq.PhasedISwapPowGate(phase_exponent=0.1, exponent=0.3)(A, C),
        cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5)(B, C),
        cirq.MatrixGate(np.array([[0.6, 0.8j], [0.8j, 0.6]]), name="mine")(A),
        cirq.DensePauliString("XZ", coefficient=1j)(A, B),
        cirq.TwoQubitDiagonalGate([0.1, 0.2, 0.4, 0.9])(A, B),
        cirq.QubitPermutationGate([1, 2, 0])(A, B, C),
        cirq.CSWAP(A, B, C).with_tags(("pair", 1)),
        cirq.rx(0.3)(A).controlled_by(B, C, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    ],
    "more noise": [
        cirq.bit_flip(0.1)(A),
        cirq.phase_flip(0.2)(B),
        cirq.depolarize(0.1, 2)(A, C),
        cirq.asymmetric_depolarize(0.1, 0.2, 0.3)(B),
        cirq.generalized_amplitude_damp(0.3, 0.2)(A),
        cirq.phase_damp(0.2)(C),
        cirq.Y.with_probability(0.1)(A),
        cirq.KrausChannel(cirq.kraus(cirq.amplitude_damp(0.3)), key="which")(B),
        cirq.MixedUnitaryChannel(cirq.mixture(cirq.bit_flip(0.3)))(C),
    ],
    "conditions": [
        MEASURE,
        cirq.X(C).with_classical_controls(cirq.BitMaskKeyCondition("k", bitmask=2)),
        cirq.Y(C).with_classical_controls(K > 1),
        cirq.Z(C).with_classical_controls(sympy.Eq(sympy.IndexedBase("k")[1], 1)),
    ],
    "mapped subcircuit": [
        cirq.CircuitOperation(
            cirq.FrozenCircuit(cirq.X(A) ** T, cirq.CZ(A, B) ** -1, MEASURE),
            repetitions=2,
            use_repetition_ids=True,
            qubit_map={A: C},
            measurement_key_map={"k": "j"},
            param_resolver={T: 0.3},
        )
    ],
    "loop": [
        cirq.CircuitOperation(
            cirq.FrozenCircuit(cirq.H(A), MEASURE), repeat_until=cirq.KeyCondition(KEY)
        )
    ],
}


@pytest.mark.parametrize("contents", CIRQ_CIRCUITS.values(), ids=CIRQ_CIRCUITS)
def test_a_cirq_circuit_comes_back_equal(contents):
    circuit = cirq.Circuit(contents, tags=["mine"])
    converted = qbridge.to_qiskit(circuit)
    converted.metadata = json.loads(json.dumps(converted.metadata))
    assert qbridge.to_cirq(converted) == circuit


def test_an_edited_circuit_keeps_its_qubits_and_keys_and_the_edit():
    measure = cirq.measure(A, C, key="a b")
    converted = qbridge.to_qiskit(cirq.Circuit(cirq.X(A) ** 0.3, measure, cirq.X(C), measure))
    converted.data[0] = converted.data[0].replace(params=[np.pi])
    back = qbridge.to_cirq(converted)
    assert back.all_qubits() == {A, C}
    assert cirq.Simulator().run(back).records["a b"].tolist() == [[[1, 0], [1, 1]]]


def test_an_older_record_gets_its_own_key_where_a_new_condition_reads_it():
    measure = cirq.measure(A, key="k")
    converted = qbridge.to_qiskit(cirq.Circuit(cirq.X(A), measure, cirq.X(A), measure, cirq.I(C)))
    converted.add_register(out := ClassicalRegister(1, "out"))
    with converted.if_test((converted.cregs[0], 1)):
        converted.x(1)
    converted.measure(1, out)
    assert exact_outcomes(qbridge.to_cirq(converted), {"k": 1, "out": 1}) == {(0, 1): 1}


def measured_three_times():
    measure = cirq.measure(A, C, key="k")
    circuit = cirq.Circuit(cirq.X(A), measure, cirq.X(C), measure, cirq.X(A), measure)
    return qbridge.to_qiskit(circuit)


def test_a_key_stays_with_its_register_when_the_records_change_places():
    back = qbridge.to_cirq(measured_three_times().reverse_ops())
    assert exact_outcomes(back, {"k_0": 2, "k_1": 2, "k": 2}) == {(3, 1, 0): 1}


def test_an_older_record_does_not_inherit_the_key_of_a_measurement_that_was_split():
    converted = measured_three_times()
    del converted.data[-2]
    back = qbridge.to_cirq(converted)
    assert back.all_measurement_key_names() == {"k_0", "k_1", "k[1]"}


def test_helpers_sort_after_the_users_qubits():
    for qubit in (A, C, cirq.LineQubit(5)):
        converted = qbridge.to_qiskit(cirq.Circuit(cirq.H(qubit), cirq.measure(qubit, key="k")))
        with converted.if_test((0, True)):
            converted.h(0)
            converted.measure(0, 0)
        first, *helpers = sorted(qbridge.to_cirq(converted).all_qubits())
        assert first == qubit and helpers


def test_a_changed_global_phase_is_kept():
    converted = qbridge.to_qiskit(cirq.Circuit(cirq.X(A) ** 0.3))
    converted.global_phase += 0.5
    np.testing.assert_allclose(qbridge.to_cirq(converted).unitary(), Operator(converted).data)


def test_bound_parameters_stay_bound():
    converted = qbridge.to_qiskit(cirq.Circuit(cirq.X(A) ** T)).assign_parameters([0.3])
    np.testing.assert_allclose(qbridge.to_cirq(converted).unitary(), cirq.unitary(cirq.X**0.3))


def noted(circuit, note):
    circuit.metadata = {"qbridge": {"format": 1, "cirq": note}}
    return qbridge.to_cirq(circuit)


def measured_rotation():
    circuit = QuantumCircuit(
        QuantumRegister(1, "q"), ClassicalRegister(1, "a_b"), global_phase=np.pi / 8
    )
    circuit.rx(np.pi / 4, 0)
    circuit.measure(0, 0)
    return circuit


NOTE = {
    "format": 1,
    "width": 1,
    "keys": {"a_b": "a b"},
    "qubits": [["GridQubit", 0, 3]],
    "layout": '{"moments":[1,0,1],"unusual":['
    '[0,0,1,["on",["XPowGate",0.25,0.0],["GridQubit",0,3]]],'
    '[2,0,1,["on",["Measurement",["Key","a b",["tuple"]],["tuple"],["tuple",2],["dict"]],'
    '["GridQubit",0,3]]]],"tags":[]}',
}


def test_a_stored_note_of_format_1_is_still_read():
    expected = cirq.Circuit.from_moments(cirq.X(A) ** 0.25, [], cirq.measure(A, key="a b"))
    assert noted(measured_rotation(), NOTE) == expected


@pytest.mark.parametrize(
    ("damage", "place"),
    [
        ({"format": 3}, "has format 3"),
        ({"width": "1"}, r"\['cirq'\] is damaged: \['width'\]"),
        ({"keys": {"a_b": 7}}, r"\['keys'\]\['a_b'\]"),
        ({"layout": "{"}, r"\['layout'\] is damaged: it is not JSON"),
        ({"layout": NOTE["layout"].replace("[1,0,1]", "[1,0,1e12]")}, r"\['moments'\]\[2\]"),
    ],
)
def test_a_damaged_note_gets_an_error_with_its_place(damage, place):
    with pytest.raises(qbridge.QBridgeError, match=place):
        noted(measured_rotation(), NOTE | damage)


@pytest.mark.filterwarnings("ignore::qbridge.LossWarning")
@pytest.mark.parametrize(
    "damage",
    [
        {"qubits": [["LineQid", 0, 3]]},
        {"qubits": [["print", "text"]]},
        {"keys": {"a_b": "x::"}, "layout": None},
        {"layout": NOTE["layout"].replace("XPow", "YPow")},
        {"layout": NOTE["layout"].replace("0.25", '["Add","print(1)"]')},
    ],
)
def test_a_note_that_tells_untruths_changes_nothing_that_runs(damage):
    back = noted(measured_rotation(), NOTE | damage)
    (key,) = back.all_measurement_key_names()
    np.testing.assert_allclose(back.unitary(), cirq.unitary(cirq.X**0.25))
    assert exact_outcomes(back, {key: 1})[1,] == pytest.approx(np.sin(np.pi / 8) ** 2)


def through_cirq(circuit):
    return qbridge.to_qiskit(cirq.read_json(json_text=cirq.to_json(qbridge.to_cirq(circuit))))


GATES = [
    gate
    for name, gate in get_standard_gate_name_mapping().items()
    if name not in ("measure", "reset", "delay", "global_phase")
]


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: gate.name)
@pytest.mark.parametrize(
    "angles",
    [(0.3, 4.2, -1.7, 0.9), (np.pi / 2, np.pi, 0, 1), (-np.pi, 0, 0, 0), ParameterVector("v", 4)],
)
def test_a_qiskit_gate_comes_back_as_itself(gate, angles):
    circuit = QuantumCircuit(gate.num_qubits + 1, global_phase=0.4)
    circuit.append(gate.base_class(*angles[: len(gate.params)]), range(gate.num_qubits, 0, -1))
    back = through_cirq(circuit)
    assert back == circuit
    values = [0.3, 4.2, -1.7, 0.9][: circuit.num_parameters]
    converted = qbridge.to_cirq(circuit)
    resolved = cirq.resolve_parameters(converted, {f"v[{i}]": v for i, v in enumerate(values)})
    assert Operator(little_endian_unitary(resolved)) == Operator(circuit.assign_parameters(values))


def gates_without_twins():
    circuit = QuantumCircuit(4)
    circuit.ry(0.3, 2)
    circuit.ecr(2, 0)
    circuit.rccx(3, 0, 1)
    circuit.cu(0.1, 0.2, 0.3, 0.4, 1, 2)
    circuit.dcx(3, 2)
    circuit.rzx(0.7, 0, 3)
    return circuit


def test_gates_whose_pieces_interleave_come_back_whole():
    assert through_cirq(gates_without_twins()) == gates_without_twins()


def test_an_edit_among_the_pieces_of_a_gate_is_kept():
    converted = qbridge.to_cirq(gates_without_twins())
    for number, moment in enumerate(converted):
        for qubit in cirq.LineQubit.range(4):
            others = moment.without_operations_touching([qubit])
            edited = converted.copy()
            edited[number] = others.with_operation(cirq.Y(qubit) ** 0.3)
            assert Operator(qbridge.to_qiskit(edited)) == Operator(little_endian_unitary(edited))


def labelled():
    circuit = QuantumCircuit(3, 2)
    circuit.x(2)
    circuit.x(2, label="noisy")
    circuit.rx(Parameter("t"), 0, label="θ")
    circuit.cx(1, 0, label="link")
    circuit.cx(0, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, True)):
        circuit.x(2)
    return circuit


def labels_in(circuit):
    return {each.label for each in circuit.data} - {None}


def test_labels_come_back_on_their_own_gates():
    circuit = labelled()
    back = through_cirq(circuit)
    assert back == circuit and str(back.draw()) == str(circuit.draw())
    assert labels_in(back.assign_parameters([0.3])) == {"noisy", "θ", "link"}


def test_a_label_is_dropped_where_an_edit_leaves_its_gate_in_doubt():
    converted = qbridge.to_cirq(labelled())
    converted.insert(0, cirq.X(cirq.LineQubit(2)))
    assert labels_in(qbridge.to_qiskit(converted)) == {"θ", "link"}


def test_a_test_of_a_register_that_is_measured_bit_by_bit_comes_back():
    circuit = QuantumCircuit(2, 2)
    circuit.measure(0, 0)
    circuit.cx(0, 1)
    circuit.measure(1, 1)
    with circuit.if_test((circuit.cregs[0], 2)):
        circuit.x(0)
    assert through_cirq(circuit) == circuit


def test_registers_loose_bits_and_idle_wires_come_back():
    b, a = QuantumRegister(2, "b"), QuantumRegister(2, "a")
    out, unused = ClassicalRegister(3, "my out"), ClassicalRegister(2, "unused")
    circuit = QuantumCircuit(
        b, [Qubit()], a, unused, [Clbit()], out, name="mine", metadata={"run": 7}
    )
    circuit.unitary(random_unitary(4, seed=1), [a[1], b[0]])
    circuit.barrier(b, label="here")
    circuit.delay(7, b[0])
    circuit.delay(1.5, b[0], "us")
    circuit.measure([b[0], a[1], b[0]], [out[2], 2, out[2]])
    with circuit.if_test((out[2], True)):
        circuit.x(b[0])
    circuit.reset(a[1])
    back = through_cirq(circuit)
    assert (back.qregs, back.cregs) == (circuit.qregs, circuit.cregs)
    assert (back.num_qubits, back.num_clbits) == (5, 6)
    assert (back.name, back.metadata) == ("mine", {"run": 7})
    assert str(back.draw()) == str(circuit.draw())


@pytest.mark.parametrize("looped", [False, True])
def test_barriers_and_delays_under_a_condition_come_back(looped):
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    with (circuit.while_loop if looped else circuit.if_test)((0, True)):
        circuit.delay(5, 1)
        circuit.barrier(1)
        if looped:
            circuit.measure(0, 0)
    text = qbridge.dumps(through_cirq(circuit), "qasm3")
    assert "delay[5dt] q[1];" in text and "barrier q[1];" in text


def test_a_converted_circuit_keeps_its_keys_and_later_edits():
    circuit = QuantumCircuit(2, 2, metadata={"run": 1})
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.x(1)
    circuit.measure(1, 1)
    converted = qbridge.to_cirq(circuit)
    again = qbridge.to_qiskit(converted)
    assert qbridge.to_cirq(again) == converted
    again.metadata["run"] = 2
    assert through_cirq(again).metadata["run"] == 2


def test_an_edited_formula_is_kept():
    converted = qbridge.to_qiskit(cirq.Circuit(cirq.rx(T)(A)))
    edited = converted.assign_parameters([converted.parameters[0].abs()])
    assert qbridge.to_cirq(edited) == cirq.Circuit(
        cirq.rx(abs(T))(A), tags=qbridge.to_cirq(edited).tags
    )


def test_the_users_parameters_still_bind_and_keep_their_order():
    vector, theta = ParameterVector("v", 11), Parameter("θ a")
    circuit = QuantumCircuit(2, global_phase=theta)
    for element in vector[::-1]:
        circuit.rx(2 * element, 0)
        circuit.cp(element, 0, 1)
    back = through_cirq(circuit)
    assert list(back.parameters) == list(circuit.parameters)
    assert back == circuit
    values = {vector: np.linspace(0, 1, 11), theta: 0.3}
    assert Operator(back.assign_parameters(values)) == Operator(circuit.assign_parameters(values))


def test_helpers_and_scratch_bits_stay_hidden():
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.while_loop((0, False)):
        circuit.h(0)
        circuit.measure(0, 0)
    program = qbridge.to_program(qbridge.to_cirq(circuit))
    assert (program.qubit_registers, program.bit_registers) == ({"q": 2}, {"c": 2})
    assert qbridge.run(program, shots=30, seed=1).counts == {"01": 30}


TAG = (
    'qbridge:{"format":1,"qubits":2,"qubit_registers":[["data",[0,1],false,false]],"bits":3,'
    '"bit_registers":[["c",[0,1,2],false,false]],"keys":{"c[2]":[2]},"parameters":["z","a"],'
    '"name":"mine","aliases":[[0,0,"p",[1.5707963267948966]]]}'
)
Q0, Q1 = cirq.LineQubit.range(2)
TAGGED = [
    cirq.S(Q0),
    cirq.rx(sympy.Symbol("a") + sympy.Symbol("z"))(Q1),
    cirq.IdentityGate(2)(Q0, Q1).with_tags("qbridge.1.barrier", "here"),
    cirq.wait(Q0).with_tags("qbridge.1.delay", "dt", 7),
    cirq.I(Q1).with_tags("qbridge.1.idle"),
    cirq.measure(Q0, key="c[2]"),
]


def test_stored_tags_of_format_1_are_still_read():
    program = qbridge.to_program(cirq.Circuit(TAGGED, tags=[TAG]))
    assert (program.qubit_registers, program.bit_registers) == ({"data": 2}, {"c": 3})
    assert program.parameters == ("z", "a")
    back = qbridge.to_qiskit(program)
    assert [each.name for each in back.data] == ["p", "rx", "barrier", "delay", "measure"]
    assert (back.name, back.data[2].label, back.data[3].params) == ("mine", "here", [7])


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ('"format":1', '"format":3', "has format 3"),
        ('"bits":3', '"bits":1000000000000', "classical bits"),
        ('"c[2]":[2]', '"c[2]":[3]', r"\['keys'\]\['c\[2\]'\]\[0\]"),
        ('"p",[', '"magic",[', r"\['aliases'\]\[0\]"),
        ("[1.5707963267948966]", '[["I"]]', r"\['aliases'\]\[0\]"),
        ("[1.5707963267948966]", "[1.5],[1]", r"\['aliases'\]\[0\]"),
        ("}", "", "not JSON"),
    ],
)
def test_a_damaged_tag_gets_an_error_with_its_place(old, new, place):
    with pytest.raises(qbridge.QBridgeError, match=place):
        qbridge.to_program(cirq.Circuit(TAGGED, tags=[TAG.replace(old, new)]))


@pytest.mark.parametrize("new", ['"c[2]":[1,2]', '"gone":[2]'])
def test_a_tag_whose_keys_are_stale_still_gives_the_qubits(new):
    program = qbridge.to_program(cirq.Circuit(TAGGED, tags=[TAG.replace('"c[2]":[2]', new)]))
    assert (program.qubit_registers, program.bit_registers) == ({"data": 2}, {"c_2": 1})


def test_edits_in_cirq_outrank_the_tag():
    circuit = QuantumCircuit(QuantumRegister(1, "data"), ClassicalRegister(1, "c"))
    circuit.p(np.pi / 2, 0)
    circuit.measure(0, 0)
    converted = qbridge.to_cirq(circuit)
    converted[0] = cirq.Moment(cirq.T(Q0))
    converted.append([cirq.X(Q1), cirq.measure(Q1, key="c"), cirq.measure(Q1, key="new")])
    back = qbridge.to_qiskit(converted)
    assert [register.name for register in back.cregs] == ["c_0", "c", "new"]
    assert back.count_ops() == {"t": 1, "x": 1, "measure": 3}
