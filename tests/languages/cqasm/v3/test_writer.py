import re
from collections import Counter, defaultdict
from math import pi

import cirq
import numpy as np
import pytest
import qxelarator
from cqasm.v3x import Analyzer
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Parameter, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector

import qbridge
from qbridge.api.arguments.forms import to_module
from qbridge.api.program import Program
from qbridge.frameworks.qiskit.synthesis import synthesise
from qbridge.ir.instructions import Verbatim
from qbridge.languages.cqasm.v3.writer import write
from qbridge.languages.writing import Writing
from tests.support import cirq_circuits, qiskit_circuits
from tests.support.distributions import assert_distribution
from tests.support.qx import qx_state
from tests.support.random_modules import module_of

# What libqasm 1.2.1 accepts.
_OLD_GATES = {"I", "H", "X", "Y", "Z", "S", "Sdag", "T", "Tdag", "X90", "mX90", "Y90", "mY90"}
_OLD_GATES |= {"Rx", "Ry", "Rz", "Rn", "CNOT", "CZ", "CR", "CRk", "SWAP"}
_QISKIT_GATES = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if name not in ("measure", "reset", "delay")
}


def gates_in(text):
    return set(re.findall(r"^(?:ctrl\.)?(m?[A-Z]\w*)", text, re.MULTILINE))


def statements(circuit, **options):
    text = qbridge.to_cqasm(circuit, **options)
    assert not isinstance(errors := Analyzer().analyze_string(text), list), errors
    return [line for line in text.splitlines()[1:] if line]


def qx_bits(text, shots):
    """QX reports outcomes by qubit, so each measurement is made on a copy that is then let be."""
    targets = []
    text = write(to_module(text), Writing(synthesise, merges_runs=False))

    def on_a_copy(found):
        copy = f"copy[{len(targets)}]"
        targets.append(found[1])
        return f"CNOT {found[2]}, {copy}\n{found[1]} = measure {copy}"

    text = re.sub(r"^(\S+) = measure (\S+)$", on_a_copy, text, flags=re.MULTILINE)
    text = text.replace("\n", f"\nqubit[{len(targets)}] copy\n", 1)
    result = qxelarator.execute_string(text, iterations=shots, seed=5)
    assert isinstance(result, qxelarator.SimulationResult), f"{result}\n{text}"
    for outcome, count in result.results.items():
        yield defaultdict(int, zip(targets, map(int, outcome[::-1]), strict=False)), count


def assert_qx_reaches(circuit, state, all_gates):
    text = qbridge.to_cqasm(circuit, all_gates=all_gates)
    assert all_gates or gates_in(text) <= _OLD_GATES
    # QX drops amplitudes below about 1e-6.
    np.testing.assert_allclose(qx_state(text, len(state).bit_length() - 1), state, atol=1e-5)


@pytest.mark.parametrize("all_gates", [False, True])
@pytest.mark.parametrize("name", _QISKIT_GATES)
def test_qx_runs_each_of_qiskits_gates(name, all_gates):
    template = _QISKIT_GATES[name]
    circuit = QuantumCircuit(4)
    for qubit in range(4):
        circuit.u(0.5 + 0.4 * qubit, 0.3 * qubit, 0.2, qubit)
    gate = template.base_class(*[4.0, -7.1, 0.9, 2.3][: len(template.params)])
    circuit.append(gate, [2, 0, 3, 1][: gate.num_qubits])
    assert_qx_reaches(circuit, Statevector(circuit).data, all_gates)


@given(qiskit_circuits.static_circuits(), st.booleans())
def test_qx_runs_random_qiskit_circuits(circuit, all_gates):
    spread = circuit.copy_empty_like()
    for qubit in range(circuit.num_qubits):
        spread.r(0.7 + 0.5 * qubit, 0.3, qubit)
    spread.compose(circuit, inplace=True)
    assert_qx_reaches(spread, Statevector(spread).data, all_gates)


@given(cirq_circuits.static_circuits(), st.booleans())
def test_qx_runs_random_cirq_circuits(circuit, all_gates):
    assert_qx_reaches(circuit, cirq_circuits.little_endian_unitary(circuit)[:, 0], all_gates)


@settings(max_examples=15)
@given(qiskit_circuits.dynamic_circuits(loops=False, max_statements=3))
def test_qx_runs_feed_forward(circuit):
    text, shots = qbridge.to_cqasm(circuit), 500
    assert gates_in(text) <= _OLD_GATES
    seen = Counter()
    for bits, count in qx_bits(text, shots):
        seen[bits["c[0]"] + 2 * bits["c[1]"], bits["d[0]"]] += count / shots
    assert_distribution(seen, qiskit_circuits.exact_outcomes(circuit), shots)


def test_a_whole_program():
    a, b, out = QuantumRegister(1, "a"), QuantumRegister(3, "b"), ClassicalRegister(2, "out")
    circuit = QuantumCircuit(b, a, out, global_phase=0.5)
    circuit.x(a[0])
    circuit.crx(3 * pi / 2, b[2], a[0])
    circuit.barrier(b[1], b[2], a[0])
    circuit.delay(5, b[0])
    circuit.reset(b[1])
    circuit.measure(a[0], out[1])
    assert statements(circuit) == [
        "qubit[3] b",
        "qubit[1] a",
        "bit[2] out",
        "Rn(0, 0, 1, 0, 0.5) b[0]  // global phase",
        "X a[0]",
        "ctrl.Rx(-pi/2) b[2], a[0]",
        "Z b[2]",
        "barrier b[1:2]",
        "barrier a",
        "wait(5) b[0]",
        "reset b[1]",
        "out[1] = measure a[0]",
    ]


@given(st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False))
def test_every_digit_is_kept(angle):
    circuit = QuantumCircuit(1)
    circuit.rz(np.float64(angle), 0)
    analysed = Analyzer().analyze_string(qbridge.to_cqasm(circuit, all_gates=abs(angle) > 1e9))
    assert analysed.block.statements[0].gate.parameters[0].value == angle


def test_a_fraction_of_pi_is_written_only_for_the_very_same_float():
    angles = [top * pi / bottom for top in range(-20, 21) for bottom in range(1, 20)]
    circuit = QuantumCircuit(1)
    for angle in [*angles, np.nextafter(pi / 2, 2)]:
        circuit.rz(angle, 0)
    text = qbridge.to_cqasm(circuit)
    read = [
        each.gate.parameters[0].value for each in Analyzer().analyze_string(text).block.statements
    ]
    assert read == [each.params[0] for each in circuit.data]
    assert {"Rz(pi/2) q[0]", "Rz(-3*pi/4) q[0]", "Rz(1.5707963267948968) q[0]"} < {
        *text.split("\n")
    }


def test_a_run_of_one_statement_is_written_once():
    body = ["H q[0:2]", "H q[1]", "Rx(pi/2) q[3, 0]", "Rx(pi/2) r", "Rx(0.5) q[1]", "reset q[1:2]"]
    body += ["wait(2) r", "b = measure q", "X q[0]", "b[3, 1] = measure r", "c = measure q[2]"]
    head = ["qubit[4] q", "qubit[2] r", "bit[4] b", "bit c"]
    assert statements("\n".join(["version 3", *head, *body])) == head + body


@pytest.mark.parametrize("name", ["crx", "cry", "crz", "cp", "rx"])
def test_angles_are_wrapped_exactly(name):
    for angle in (4.0, -4.0, -pi, -pi + 1e-8, 2 * pi, 3 * pi, 7.0, 11.0, -1e5, 3e17):
        circuit = QuantumCircuit(2)
        getattr(circuit, name)(angle, *([1, 0] if name[0] == "c" else [1]))
        written = qbridge.to_qiskit(qbridge.to_cqasm(circuit))
        assert np.allclose(Operator(written).data, Operator(circuit).data, rtol=0, atol=1e-13)
        assert name == "rx" or all(-pi < a <= pi for each in written.data for a in each.params)


def test_all_gates_keeps_the_newer_gates():
    body = ["ISWAP q[0], q[1]", "CCX q[2], q[0], q[1]", "U(0.1, 0.2, 0.3) q[1]", "M q[1], q[0]"]
    text = "\n".join(["version 3", "qubit[3] q", *body])
    assert statements(text, all_gates=True) == ["qubit[3] q", *body]


@pytest.mark.parametrize("name", ["measure", "pi", "a b", "x'''\nX q //", "1", "é", "inv"])
def test_a_register_with_an_unfit_name_is_renamed(name):
    circuit = QuantumCircuit(QuantumRegister(2, name), ClassicalRegister(1, name + "_1"))
    circuit.x(1)
    circuit.measure(1, 0)
    assert len(statements(circuit)) == 4
    assert qxelarator.execute_string(qbridge.to_cqasm(circuit)).results == {"10": 1}


def test_loose_and_overlapping_wires():
    qubits, bits = [Qubit() for _ in range(4)], [Clbit() for _ in range(3)]
    circuit = QuantumCircuit(qubits, bits)
    circuit.add_register(QuantumRegister(name="q", bits=qubits[1:3]))
    circuit.add_register(QuantumRegister(name="back", bits=[qubits[3], qubits[0]]))
    circuit.add_register(ClassicalRegister(name="c", bits=[bits[1], bits[0]]))
    circuit.add_register(ClassicalRegister(name="low", bits=bits[:1]))
    circuit.cx(3, 1)
    circuit.measure([0, 2], [0, 2])
    assert statements(circuit) == [
        *["qubit[1] q_1", "qubit[2] q", "qubit[1] q_2", "bit[2] c", "bit[1] low", "bit[1] c_1"],
        "CNOT q_2[0], q[0]",
        *["c[1] = measure q_1[0]", "low[0] = measure q_1[0]", "c_1[0] = measure q[1]"],
    ]


def test_scalars_and_asm_come_back_as_they_were():
    body = ["qubit a", "bit m", "asm(Spin) '''", "  it's // “so”", "'''", "m = measure a"]
    assert statements("\n".join(["version 3.0", *body])) == body


@pytest.mark.parametrize(("name", "code"), [("a", "''' X q '''"), ("a", "it'"), ("a b", "")])
def test_asm_cannot_break_out_of_its_quotes(name, code):
    with pytest.raises(qbridge.UnsupportedError, match="asm"):
        qbridge.to_cqasm(Program(module_of([Verbatim("asm", name, code)], 1)))


def test_a_delay_in_seconds_becomes_a_barrier_with_one_warning():
    circuit = QuantumCircuit(2)
    circuit.delay(30, unit="ns")
    with pytest.warns(qbridge.QBridgeWarning, match="whole cycles") as warned:
        assert statements(circuit)[1:] == ["barrier q[0]", "barrier q[1]"]
    assert len(warned) == 1


def test_phases_of_very_different_sizes_add_up():
    circuit = QuantumCircuit(1, global_phase=0.3)
    circuit.p(1e18, 0)
    assert Operator(qbridge.from_cqasm(qbridge.to_cqasm(circuit))) == Operator(circuit)


def test_what_cqasm_3_cannot_hold():
    symbolic, endless = QuantumCircuit(1), QuantumCircuit(1, 1)
    symbolic.rx(Parameter("t"), 0)
    with endless.while_loop((0, False)):
        endless.h(0)
        endless.measure(0, 0)
    noisy = cirq.Circuit(cirq.bit_flip(0.1)(cirq.q(0)))
    phase_alone = QuantumCircuit(global_phase=1)
    causes = ["free parameter 't'", "no bound", "noise", "no qubits"]
    for circuit, cause in zip([symbolic, endless, noisy, phase_alone], causes, strict=True):
        with pytest.raises(qbridge.UnsupportedError, match=cause):
            qbridge.to_cqasm(circuit)
