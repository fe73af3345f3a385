"""Gates and their phases, and what Qiskit's and Cirq's exporters write."""

import cirq
import numpy as np
import pytest
from hypothesis import assume, given, settings
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import UGate, get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, fractional_matrix_power

import qbridge
from qbridge.ir import instructions as ins
from qbridge.ir.gates import OpaqueGate
from tests.support import cirq_circuits, qiskit_circuits
from tests.support.branches import unitary_of
from tests.support.corpus import EXAMPLES
from tests.support.qasm3_programs import HEADER, module_of, outcomes_of

T, F, L = 2.9, 1.3, -2.2
ANGLES = f"({T}, {F}, {L})"
QISKITS_U = UGate(T, F, L).to_matrix()
U = np.exp(0.5j * T) * QISKITS_U
X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def unitary(text):
    module = module_of(text)
    return unitary_of(module.body, module.num_qubits)


def controlled(matrix):
    """With the control as the last qubit."""
    return block_diag(np.eye(len(matrix)), matrix)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"U{ANGLES} a;", U),
        (f"u3{ANGLES} a;", np.exp(-0.5j * (F + L)) * QISKITS_U),
        (f"u2({F}, {L}) a;", np.exp(-0.5j * (F + L)) * UGate(np.pi / 2, F, L).to_matrix()),
        (f"inv @ U{ANGLES} a;", U.conj().T),
        (f"pow(-3) @ U{ANGLES} a;", np.linalg.matrix_power(U, -3)),
        (f"pow(0.3) @ U{ANGLES} a;", fractional_matrix_power(U, 0.3)),
        (f"pow(0.5) @ pow(3) @ U{ANGLES} a;", fractional_matrix_power(U @ U @ U, 0.5)),
        (f"qubit b; ctrl @ U{ANGLES} b, a;", controlled(U)),
        (f"qubit b; negctrl @ inv @ U{ANGLES} b, a;", block_diag(U.conj().T, np.eye(2))),
        (f"qubit b; cu({T}, {F}, {L}, 0.4) b, a;", controlled(np.exp(0.4j) * QISKITS_U)),
        ("qubit b; CX b, a;", controlled(X)),
        ("qubit b; gate g t { gphase(pi); } ctrl @ g b, a;", controlled(-np.eye(2))),
        ("gate g t { x t; z t; } pow(2) @ g a;", -np.eye(2)),
        ("ctrl @ gphase(pi) a;", Z),
        ("negctrl @ gphase(pi) a;", -Z),
        ("gphase(pi / 2) a;", 1j * np.eye(2)),
        ("gate g(n) t { for int i in [1:int(n)] s t; } g(2) a;", Z),
        (
            "gate g(v) t { if (v > 1) x t; else z t; } gate k(v) t { g(v) t; } k(2) a; g(0) a;",
            Z @ X,
        ),
        ("def f(float v, qubit t) { p(v) t; } f(pi) a;", Z),
    ],
)
def test_matrices_with_their_phases(text, expected):
    np.testing.assert_allclose(unitary(f"qubit a; {text}"), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x q[1:2];", [(1,), (2,)]),
        ("x q[3:-2:0];", [(3,), (1,)]),
        ("x q[-2:];", [(2,), (3,)]),
        ("cx q[{0, 1}], q[{3, 2}];", [(0, 3), (1, 2)]),
        ("cx r, q[:1];", [(4, 0), (4, 1)]),
        ("let a = q[2:3] ++ r; x a[-1]; x a[0:1][1];", [(4,), (3,)]),
        ("negctrl @ ctrl(2) @ x q[2], r, q[0], q[1];", [(2, 4, 0, 1)]),
        ("barrier; qubit late; barrier q[1], q[0:1];", [(0, 1, 2, 3, 4, 5), (1, 0)]),
    ],
)
def test_operands(text, expected):
    assert [each.qubits for each in module_of(f"qubit[4] q; qubit r; {text}").body] == expected


def test_hardware_qubits_keep_their_numbers():
    module = module_of("x $5; x $2; x $5;")
    assert (module.physical, module.num_qubits) == (True, 6)
    assert [each.qubits for each in module.body] == [(5,), (2,), (5,)]


def test_inputs_are_symbols_in_order():
    text = "input angle z; input array[float, 2] v; qubit q; rx(2 * z - sin(v[1])) q;"
    assert qbridge.loads(HEADER + text).parameters == ("z", "v[0]", "v[1]")
    bound = qbridge.from_qasm3(HEADER + text).assign_parameters({"z": -4.0, "v[1]": 0.5})
    assert float(bound.data[0].params[0]) == pytest.approx(-8 - np.sin(0.5))
    assert qbridge.load(EXAMPLES / "ansatz.qasm").parameters == ("theta", "phi")


def test_text_for_a_back_end_is_kept_as_it_is():
    kept = [
        'defcalgrammar "openpulse";',
        "cal { port p; // { ; }\n }",
        "defcal kick(angle[8] a) $0 { play('x', { 1 }); }",
        "#pragma keep { this; // too",
        "@bind q[0]; }",
    ]
    *texts, gate = module_of("\n".join([*kept, "kick(0.5) $0;"])).body
    assert [each.text for each in texts] == kept
    assert gate.gate == OpaqueGate("kick", 1, 1)


def test_boxes_hold_their_duration_and_idle_qubits():
    box, timed = module_of("box[2us] { x $0; nop $1; } x[40dt] $0;").body
    assert (box.duration, [each.qubits for each in box.body]) == (((2.0, "us"),), [(0,), (1,)])
    assert (type(timed), timed.duration) == (ins.Box, ((40.0, "dt"),))


def test_a_callers_gate_needs_no_definition():
    circuit = qbridge.from_qasm3("qubit q; mine q;", gates={"mine": UGate(T, F, L)})
    np.testing.assert_allclose(Operator(circuit).data, QISKITS_U, atol=1e-12)


def read_back(circuit):
    return qbridge.loads(qasm3.dumps(circuit), "qasm3")._module


def assert_same_up_to_phase(module, expected):
    assert Operator(unitary_of(module.body, module.num_qubits)).equiv(Operator(expected))


QISKITS_GATES = [
    gate.base_class(*[T, F, L, 0.4][: len(gate.params)])
    for gate in get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate)
]


@pytest.mark.parametrize("gate", QISKITS_GATES, ids=lambda gate: gate.name)
def test_each_of_qiskits_gates_reads_back_as_itself(gate):
    circuit = QuantumCircuit(max(gate.num_qubits, 1))
    circuit.append(gate, range(gate.num_qubits))
    first = read_back(circuit).body[0]
    assert (first.gate.name, first.parameters) == (
        gate.name.replace("global_phase", "gphase"),
        tuple(gate.params),
    )


def test_u_has_qiskits_phase_in_the_definitions_that_qiskit_writes():
    inner = QuantumCircuit(1, name="mine")
    inner.u(T, F, L, 0)
    circuit = QuantumCircuit(2)
    circuit.append(inner.to_gate(), [0])
    text = qasm3.dumps(circuit).replace("mine q[0]", "ctrl @ mine q[1], q[0]")
    np.testing.assert_allclose(qbridge.unitary(text), controlled(QISKITS_U), atol=1e-12)
    by_hand = text.replace("_gate_q_0", "a")
    np.testing.assert_allclose(qbridge.unitary(by_hand), controlled(U), atol=1e-12)


def test_a_definition_is_not_taken_for_a_standard_gate_by_its_name():
    text = "gate sxdg _gate_q_0 { x _gate_q_0; } qubit q; sxdg q;"
    np.testing.assert_allclose(unitary(text), X)


@pytest.mark.parametrize("seed", range(8))
def test_qiskits_random_circuits_read_back(seed):
    circuit = random_circuit(4, 5, max_operands=4, seed=seed)
    assert_same_up_to_phase(read_back(circuit), circuit)


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
@settings(max_examples=25)
@given(qiskit_circuits.dynamic_circuits(unbounded=True, classical=True))
def test_qiskits_dynamic_circuits_read_back(circuit):
    try:
        module = read_back(circuit)
    except qasm3.QASM3ExporterError:
        assume(False)
    expected = qiskit_circuits.exact_outcomes(circuit)
    qiskit_circuits.assert_same_outcomes(outcomes_of(module, ["c", "d"]), expected)


@pytest.mark.filterwarnings("ignore::qbridge.QBridgeWarning")
def test_qiskits_variables_and_loop_parameters_read_back():
    circuit = QuantumCircuit(3, 3)
    mask = circuit.add_var("mask", expr.lift(5, types.Uint(3)))
    circuit.x([0, 1, 2])
    circuit.measure([0, 1, 2], [0, 1, 2])
    with circuit.if_test(expr.less(expr.add(circuit.cregs[0], 1), 3)):
        circuit.store(mask, expr.bit_not(mask))
    with circuit.for_loop(range(1, 3)) as i:
        circuit.rx(i / 3 * np.pi + 0 * (1 / (i + 1)), 0)
    with circuit.if_test(expr.index(mask, 1)):
        circuit.x(2)
    circuit.measure([0, 1, 2], [0, 1, 2])
    assert outcomes_of(read_back(circuit), ["c"]) == pytest.approx({(2,): 1})


def test_qiskits_overlapping_registers_read_back():
    q, c = QuantumRegister(3, "q"), ClassicalRegister(2, "c")
    flipped = ClassicalRegister(name="d", bits=c[::-1])
    circuit = QuantumCircuit(q, QuantumRegister(name="last", bits=q[2:]), c, flipped)
    circuit.x(0)
    circuit.measure([0, 1], c)
    with circuit.if_test((flipped, 2)):
        circuit.x(2)
    circuit.measure(2, 1)
    module = qbridge.loads(qasm3.dumps(circuit, allow_aliasing=True))._module
    assert outcomes_of(module, ["_bit0", "_bit1"]) == pytest.approx({(1, 1): 1})


def test_qiskits_formulas_read_back():
    tau = Parameter("tau")
    circuit = QuantumCircuit(1)
    circuit.rx(abs(tau) + tau.arctan() ** 2 / 3 - tau.exp().log() * tau.sign(), 0)
    ours = qbridge.from_qasm3(qasm3.dumps(circuit)).assign_parameters([-0.7])
    assert Operator(ours) == Operator(circuit.assign_parameters([-0.7]))


@pytest.mark.parametrize("seed", range(6))
def test_cirqs_random_circuits_read_back(seed):
    qubits = cirq.LineQubit.range(3)
    gates = [cirq.X**-0.5, cirq.H**0.2, cirq.Y**0.7, cirq.T, cirq.ISWAP, cirq.CZ**0.3, cirq.CCZ]
    gates += [cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)]
    domain = {gate: cirq.num_qubits(gate) for gate in gates}
    circuit = cirq.testing.random_circuit(qubits, 6, 0.9, domain, seed) + cirq.I.on_each(qubits)
    module = qbridge.loads(circuit.to_qasm(version="3.0", precision=14))._module
    assert_same_up_to_phase(module, cirq_circuits.little_endian_unitary(circuit))


def test_cirqs_conditions_read_back():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        cirq.X(a) ** 0.3,
        cirq.measure(a, key="first", invert_mask=(True,)),
        cirq.X(b).with_classical_controls("first"),
        cirq.reset(a),
        cirq.measure(a, b, c, key="end"),
    )
    module = qbridge.loads(circuit.to_qasm(version="3.0"))._module
    chance = np.sin(0.15 * np.pi) ** 2
    expected = {(0, 0): chance, (1, 2): 1 - chance}
    assert outcomes_of(module, ["m_first", "m_end"]) == pytest.approx(expected)
