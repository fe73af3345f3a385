"""Boxes, delays and marks, beyond the one sample of each in `test_losses`."""

import warnings

import cirq
import openqasm3
import pytest
from cqasm.v3x import Analyzer
from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime.circuit import MidCircuitMeasure, MidCircuitReset
from samplomatic import InjectNoise, Twirl

import qbridge
from tests.support.timed_device import ONE_QUBIT_GATE, start_times, timed_device

pytestmark = pytest.mark.filterwarnings("error::qbridge.LossWarning")

HEAD = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; bit[3] c;\n'
DETOURS = {
    "directly": lambda circuit: circuit,
    "qiskit": qbridge.to_qiskit,
    "cirq": qbridge.to_cirq,
    "cirq, qiskit": lambda circuit: qbridge.to_qiskit(qbridge.to_cirq(circuit)),
    "qiskit, cirq": lambda circuit: qbridge.to_cirq(qbridge.to_qiskit(circuit)),
}
every_detour = pytest.mark.parametrize("detour", DETOURS.values(), ids=DETOURS)


def starts(circuit, name):
    compiled = qbridge.compile_for(circuit, timed_device())
    return [time for each, time in start_times(compiled) if each == name]


@every_detour
def test_a_delay_on_two_qubits_starts_when_both_are_free(detour):
    text = HEAD + "delay[1600dt] q[0]; delay[160dt] q[0], q[1]; x q[1];"
    assert starts(detour(text), "x") == [1760]
    assert "delay[160dt] q[0], q[1];" in qbridge.dumps(detour(text), "qasm3")
    assert starts(qbridge.dumps(detour(text), "qasm2"), "x") == [1760]


@every_detour
def test_a_wait_lasts_as_long_as_that_many_gates(detour):
    for text in "version 3; qubit q; wait(9) q; X q", "version 1; qubits 1; wait q[0], 9; x q[0]":
        assert starts(detour(text), "x") == [9 * ONE_QUBIT_GATE]


@every_detour
@pytest.mark.parametrize(
    "body",
    [
        "x q[0]; cx q[0], q[1];",
        "nop q[0]; x q[1];",
        "cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[0];",
        "box[800ns] { x q[0]; } c[0] = measure q[0]; box { sx q[1]; }",
    ],
)
def test_a_box_lasts_its_length_whatever_it_holds(body, detour):
    text = HEAD + f"box[4us] {{ {body} }} reset q[0];"
    assert starts(detour(text), "reset") == [4000]


def test_a_box_in_a_loop_takes_its_length_in_each_pass():
    text = HEAD + "for int i in [1:3] { box[i * 80ns] { x q[0]; } }"
    assert starts(text, "x") == [0, 80, 240]


@pytest.mark.parametrize(
    ("body", "back"),
    [
        ("for int i in [1:2] { box[1us] { x q[0]; } }", ["box[1us] {"] * 2),
        ("input float a; box[a * 1ns] { x q[0]; }", ["box[a * 1ns] {"]),
    ],
)
def test_a_box_in_a_loop_or_of_a_free_length_comes_back_from_cirq(body, back):
    lines = qbridge.dumps(qbridge.to_cirq(HEAD + body), "qasm3").splitlines()
    assert [line for line in lines if line.startswith("box")] == back


def test_a_box_that_is_too_short_is_an_error_at_the_box():
    with pytest.raises(qbridge.UnsupportedError, match="needs 320 dt") as raised:
        starts(HEAD + "x q; box[100ns] { cx q[0], q[1]; }", "x")
    assert (raised.value.line, raised.value.column) == (2, 6)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("c[0] = measure q[0]; box[2us] { if (c[0]) x q[1]; }", "not known"),
        ("stretch s; box[2us] { delay[s] q[0]; x q[0]; }", "not known"),
        ("box[101ns] { x q[0]; }", "rounded up"),
    ],
)
def test_a_length_that_a_device_cannot_keep_is_reported(body, cause):
    with pytest.raises(qbridge.LossWarning, match=cause):
        qbridge.compile_for(HEAD + body, timed_device())


@pytest.mark.parametrize("language", ["qasm2", "cqasm", "cqasm1"])
def test_barriers_stand_for_a_box_in_a_language_without_one(language):
    with pytest.warns(qbridge.LossWarning, match="between two barriers"):
        text = qbridge.dumps(HEAD + "x q[0]; box { x q[0]; } x q[0];", language)
    assert len(starts(text, "x")) == 3


def twirled():
    circuit = QuantumCircuit(3, 2)
    with circuit.box([Twirl(dressing="right"), InjectNoise("layer")]):
        circuit.cx(1, 0)
        circuit.noop(2)
    with circuit.box([Twirl()], duration=2, unit="us"):
        circuit.measure([0, 1], [1, 0])
    return circuit


@pytest.mark.parametrize(
    "detour", [qbridge.to_program, qbridge.to_cirq, lambda c: qbridge.dumps(c, "qasm3")]
)
def test_twirls_come_back(detour):
    assert qbridge.to_qiskit(detour(twirled())) == twirled()


def test_the_reference_parser_finds_a_twirl_on_its_box():
    box = openqasm3.parse(qbridge.dumps(twirled(), "qasm3")).statements[-1]
    assert [each.keyword for each in box.annotations] == ["samplomatic.twirl"]


def test_twirls_reach_a_device_that_has_boxes():
    compiled = qbridge.compile_for(twirled(), timed_device("box"))
    boxes = [step.operation.annotations for step in compiled.data if step.name == "box"]
    assert boxes == [step.operation.annotations for step in twirled().data]


def test_work_on_other_qubits_stays_outside_a_box_that_comes_back_from_cirq():
    text = HEAD + "box { h q[0]; c[0] = measure q[0]; x q[0]; x q[0]; } h q[1]; if (c[0]) x q[2];"
    back = qbridge.to_qiskit(qbridge.to_cirq(text))
    assert back == qbridge.to_qiskit(text)


def test_a_box_that_has_lost_its_end_is_reported():
    circuit = qbridge.to_cirq(HEAD + "box[1us] { x q; }")
    with pytest.raises(qbridge.LossWarning, match="no longer whole"):
        qbridge.to_qiskit(circuit[:-1])


def test_each_measurement_and_reset_is_kept_where_the_device_has_it():
    circuit = QuantumCircuit(2, 2)
    circuit.append(MidCircuitMeasure(), [0], [0])
    circuit.append(MidCircuitReset(), [0])
    with circuit.if_test((0, 1)), circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    back = qbridge.to_qiskit(qbridge.to_cirq(circuit))
    assert [step.operation for step in back.data[:2]] == [MidCircuitMeasure(), MidCircuitReset()]
    with pytest.warns(qbridge.LossWarning, match="reset_2"):
        names = qbridge.compile_for(circuit, timed_device("measure_2")).count_ops()
    assert (names["measure_2"], names["reset"], names["measure"]) == (1, 1, 1)


@every_detour
def test_init_and_asm_come_back_in_their_places(detour):
    lines = ["init q[0]", "wait(3) q[1]", "init q[1]", "asm(A) '''one'''", "X q[0]"]
    lines += ["asm(A) '''two\nlines'''"]
    text = "version 3.0\n\nqubit[2] q\n\n" + "\n".join(lines) + "\n"
    assert qbridge.to_cqasm(detour(text)) == text


def test_init_follows_its_qubit_through_the_transpiler_and_precedes_the_phase():
    circuit = qbridge.from_cqasm("version 3; qubit q; init q; Rn(0, 0, 1, 0, 0.5) q; X q")
    assert circuit.to_gate().num_qubits == 1
    placed = transpile(circuit, timed_device(), initial_layout=[2])
    with warnings.catch_warnings(action="ignore"):
        text = qbridge.to_cqasm(placed)
    assert text.index("init q[2]") < text.index("Rn(")
    assert not isinstance(Analyzer().analyze_string(text), list)


def test_an_init_that_an_edit_made_late_is_reported():
    circuit = qbridge.to_cirq("version 3; qubit q; init q")
    with pytest.raises(qbridge.LossWarning, match="has been used"):
        qbridge.to_cqasm(cirq.X(cirq.LineQubit(0)) + circuit)


def test_a_pragma_follows_a_register_that_is_renamed():
    text = "OPENQASM 3.0; qubit[2] x;\npragma x.keep x[0] y.x\nU(1, 2, 3) x;"
    with pytest.warns(qbridge.QBridgeWarning, match="now reads"):
        written = qbridge.dumps(text, "qasm3")
    [name] = qbridge.loads(written).qubit_registers
    assert name != "x"
    assert f"pragma x.keep {name}[0] y.x\n" in written


@pytest.mark.parametrize("repetitions", [1, 3])
def test_a_box_survives_in_a_cirq_subcircuit(repetitions):
    head = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q;'
    body = "x q[0]; box[1us] { s q[0]; cx q[0], q[1]; } h q[1];"
    inner = cirq.FrozenCircuit(qbridge.to_cirq(head + body).all_operations())
    wrapped = cirq.Circuit(cirq.CircuitOperation(inner, repetitions=repetitions))
    assert qbridge.to_qiskit(wrapped) == qbridge.to_qiskit(head + body * repetitions)
    assert qbridge.to_cirq(qbridge.to_qiskit(wrapped)) == wrapped


def test_operations_inside_a_box_come_back_to_cirq_as_they_were():
    circuit = qbridge.to_cirq(HEAD + "box { s q[0]; cx q[0], q[1]; } h q[2];")
    circuit.insert(2, (cirq.Y(cirq.q(1)) ** 0.3).with_tags("mine"), cirq.InsertStrategy.NEW)
    assert qbridge.to_cirq(qbridge.to_qiskit(circuit)) == circuit
