import random
from math import pi

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.circuit.random import random_circuit, random_clifford_circuit
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error, pauli_error

import qbridge
from qbridge.execution import memory
from qbridge.execution.simulators.aer import experiment, two_stages
from qbridge.execution.simulators.aer.lowering import lowered, runs_under
from qbridge.execution.simulators.analysis.clifford import in_clifford_gates
from qbridge.execution.simulators.analysis.entanglement import bond_bits
from qbridge.execution.simulators.analysis.fusion import fused
from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Apply
from qbridge.ir.operations import standard
from tests.support.branches import unitary_of
from tests.support.random_modules import module_of
from tests.support.running import assert_counts, experiment_for, ghz, layered, options_for, qasm3

DAMPING = amplitude_damping_error(0.2)
MPS = "matrix_product_state"


def noise_on(gate, error):
    model = NoiseModel(basis_gates=["h", "ry", "cx", "cz"])
    model.add_all_qubit_quantum_error(error, gate)
    return model


def test_a_thousand_clifford_qubits():
    circuit = ghz(1000)
    circuit.x(0)
    assert options_for(circuit)["method"] == "stabilizer"
    assert_counts(qbridge.run(circuit, seed=1), {"0" * 999 + "1": 0.5, "1" * 999 + "0": 0.5})


@given(st.integers(0, 10**6))
def test_clifford_shots_drawn_from_one_follow_the_state(seed):
    circuit = random_clifford_circuit(4, 12, seed=seed)
    chances = Statevector(circuit).probabilities_dict()
    assert_counts(qbridge.run(circuit, seed=seed), chances)


def test_clifford_gates_are_known_in_any_spelling():
    circuit = ghz(100)
    circuit.rx(pi / 2, 0)
    circuit.u(pi / 2, 0, pi, 1)
    circuit.p(-3 * pi / 2, 2)
    circuit.cp(pi, 0, 1)
    circuit.rzz(pi / 2, 3, 4)
    circuit.iswap(5, 6)
    assert options_for(circuit)["method"] == "stabilizer"
    circuit.rx(pi / 2 + 1e-9, 0)
    assert options_for(circuit)["method"] != "stabilizer"


@pytest.mark.parametrize("gate", [g for g in GATES.values() if g.num_qubits], ids=str)
def test_rewriting_into_clifford_gates_keeps_the_matrix(gate):
    draw = random.Random(gate.name)
    for _ in range(6 if gate.parameter_names else 1):
        angles = tuple(draw.randrange(-4, 5) * pi / 2 for _ in gate.parameter_names)
        call = Apply(gate, tuple(reversed(range(gate.num_qubits))), angles)
        expected = Operator(unitary_of((call,), gate.num_qubits))
        try:
            rewritten = in_clifford_gates((call,))
        except qbridge.UnsupportedError:
            assert gate.name not in ("rx", "ry", "rz", "p", "u", "sy", "iswap", "dcx", "rzz")
        else:
            assert expected.equiv(unitary_of(rewritten, gate.num_qubits))


def test_a_wide_state_with_little_entanglement():
    circuit = ghz(120, with_t=True)
    circuit.ccz(0, 1, 2)
    circuit.x(119)
    assert options_for(circuit)["method"] == MPS
    result = qbridge.run(circuit, shots=100, seed=1)
    assert_counts(result, {"1" + "0" * 119: 0.5, "0" + "1" * 119: 0.5})


def test_a_fan_out_and_classical_logic_count_as_little_entanglement():
    fan = QuantumCircuit(80)
    fan.ry(1, 40)
    fan.cx(40, [qubit for qubit in range(80) if qubit != 40])
    logic = QuantumCircuit(80)
    logic.x([0, 79])
    for qubit in range(1, 79):
        logic.ccx(qubit - 1, 79, qubit)
    assert options_for(fan)["method"] == options_for(logic)["method"] == MPS
    assert qbridge.run(logic, shots=2).counts == {"1" * 80: 2}


@given(st.integers(0, 10**6))
def test_the_bound_on_entanglement_holds(seed):
    circuit = random_circuit(6, 1 + seed % 3, max_operands=3, seed=seed)
    circuit.compose(ghz(3), [seed % 2, 5, 3], inplace=True, front=bool(seed % 5))
    module = lowered(qbridge.to_program(circuit)._module, runs_under("statevector"))
    state = Statevector(circuit).data
    for cut, bits in enumerate(bond_bits(module.body, range(6))):
        assert np.linalg.matrix_rank(state.reshape(-1, 2 << cut), tol=1e-9) <= 1 << bits


def test_a_job_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(qbridge.LimitError, match="50 qubits needs 16 PiB of memory") as caught:
        qbridge.run(layered(50, 30))
    assert MPS in caught.value.hint


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qbridge.run(ghz(45), method="statevector"), "512 TiB"),
        (lambda: qbridge.run(ghz(25), method="density_matrix"), "16 PiB"),
        (lambda: qbridge.run(ghz(2), shots=10**13), "10,000,000,000,000 shots"),
        (lambda: qbridge.run(ghz(20), backend=AerSimulator(method="statevector", max_memory_mb=8)),
         "16 MiB"),
        (lambda: qbridge.statevector(ghz(1000)), r"2\^1004 bytes"),
        (lambda: qbridge.unitary(ghz(20)), "16 TiB"),
    ],
)  # fmt: skip
def test_other_refusals_give_the_memory(call, message):
    with pytest.raises(qbridge.LimitError, match=message):
        call()


def test_the_choice_follows_the_machines_memory(monkeypatch):
    circuit, model = layered(9, 2), noise_on("cz", amplitude_damping_error(0.1).expand(DAMPING))
    assert options_for(circuit, 10_000, noise_model=model)["method"] == "density_matrix"
    monkeypatch.setattr(memory, "machine_memory", lambda: 3 << 20)
    assert options_for(circuit, 10_000, noise_model=model)["method"] == "statevector"


def with_resets(circuit):
    circuit = circuit.copy()
    circuit.reset(0)
    circuit.cx(1, 0)
    return circuit


def classical_after_resets(width):
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    circuit.reset(range(width))
    circuit.x(range(1, width))
    for qubit in range(width // 2 - 1):
        circuit.ccx(qubit + 1, qubit, width - 1 - qubit)
    return circuit


PAULI_ERRORS = noise_on("cx", depolarizing_error(0.05, 2))


@pytest.mark.parametrize(
    ("circuit", "shots", "model", "method"),
    [
        (ghz(2), 100_000, PAULI_ERRORS, "density_matrix"),
        (ghz(7), 10_000, PAULI_ERRORS, "density_matrix"),
        (ghz(12), 100, PAULI_ERRORS, "stabilizer"),
        (ghz(60), 10_000, PAULI_ERRORS, "stabilizer"),
        (with_resets(layered(3, 2)), 10_000, None, "density_matrix"),
        (layered(12, 12), 1000, None, "statevector"),
        (layered(22, 3), 1000, None, MPS),
        (layered(22, 20), 1000, None, "statevector"),
        (classical_after_resets(26), 4, None, MPS),
    ],
)
def test_the_cheapest_method_is_chosen(circuit, shots, model, method):
    assert experiment_for(circuit, shots, noise_model=model).method == method


@pytest.mark.parametrize("ulps", [-9, -2, 3, 40])
def test_an_angle_next_to_a_quarter_turn_runs_as_clifford_under_a_model(ulps):
    circuit = QuantumCircuit(3)
    circuit.sx(0)
    circuit.rz(pi / 2 + ulps * 2**-52, 0)
    circuit.sx(0)
    circuit.rz(-3 * pi + ulps * 2**-51, 1)
    circuit.rx(pi, 2)
    circuit.rzz(pi / 2 + ulps * 2**-52, 2, 1)
    circuit.cx(0, 1)
    model = NoiseModel(basis_gates=["sx", "cx"])
    model.add_quantum_error(pauli_error([("X", 0.2), ("I", 0.8)]), "rz", [1])
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.1), ("I", 0.9)]), "rx")
    model.add_all_qubit_quantum_error(pauli_error([("IX", 0.3), ("II", 0.7)]), "rzz")
    result = qbridge.run(circuit, noise=model, method="stabilizer", shots=3000, seed=1)
    assert_counts(result, qbridge.probabilities(circuit, noise=model))


def test_clifford_frames_follow_resets_and_measurements_on_the_way():
    circuit = QuantumCircuit(3, 5)
    for bit in range(5):
        circuit.compose(random_clifford_circuit(3, 5, seed=bit), inplace=True)
        circuit.measure(bit % 3, bit)
        if bit % 2:
            circuit.reset((bit + 1) % 3)
    result = qbridge.run(circuit, method="stabilizer", shots=4000, seed=1)
    assert_counts(result, qbridge.probabilities(circuit))


@given(st.integers(0, 10**6))
def test_fusion_keeps_the_unitary(seed):
    circuit = random_circuit(7, 4, max_operands=2 + seed % 3, seed=seed)
    for qubit in range(6):
        circuit.cp(0.3 + qubit, qubit, 6)
    module = lowered(qbridge.to_program(circuit)._module, runs_under("statevector"))
    body = fused(module.body)
    assert len(body) < len(module.body)
    assert Operator(unitary_of(body, 7)) == Operator(circuit)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_two_stages_sample_the_whole_state(seed):
    wires = random.Random(seed).sample(range(7), 6)
    gates = layered(6, 2, seed).compose(random_circuit(6, 2, seed=seed))
    circuit = QuantumCircuit(7, 6).compose(gates, wires)
    circuit.measure([wires[0], *wires[1:4], wires[0]], [1, 5, 0, 1, 3])
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"NARROWEST": 0, "QUBITS_LEFT_OUT": 2, "FEWEST_GATES_SAVED": 0}.items():
            patch.setattr(two_stages, f"_{name}", value)
        patch.setattr(experiment, "_simulation", None)
        result = qbridge.run(circuit, method="statevector", shots=5000, seed=seed)
    assert_counts(result, qbridge.probabilities(circuit))


def test_a_wide_channel_is_not_made_a_superoperator():
    circuit = layered(8, 1)
    circuit.append(Instruction("kraus", 8, 0, [np.eye(256)]), range(8))
    assert experiment_for(circuit, 100_000).method != "density_matrix"
    with pytest.raises(qbridge.LimitError, match="density_matrix method"):
        qbridge.run(circuit, method="density_matrix")


def test_aers_switch_for_no_memory_check_is_no_size():
    backend = AerSimulator(max_memory_mb=-1)
    assert qbridge.run("version 3; qubit q; X q", backend=backend, shots=2).counts == {"1": 2}


def test_idle_qubits_cost_nothing():
    result = qbridge.run("version 3.0; qubit[5000] q; reset q; H q[7]; T q[7]; H q[7]", seed=1)
    assert result.bits["meas"].shape == (1024, 5000)
    assert np.flatnonzero(result.bits["meas"].any(axis=0)).tolist() == [7]


def test_a_later_measurement_of_an_idle_qubit_still_clears_the_bit():
    text = "qubit[2] q; bit c; x q[0]; c = measure q[0]; c = measure q[1];"
    assert qbridge.run(qasm3(text), shots=2).counts == {"0": 2}


@pytest.mark.parametrize("method", ["statevector", "density_matrix", MPS])
def test_every_gate_runs_under_each_method(method):
    draw = random.Random(1)
    body = [standard("ry", qubit, parameters=[0.4 + qubit]) for qubit in range(4)]
    for gate in GATES.values():
        angles = tuple(draw.uniform(-3, 3) for _ in gate.parameter_names)
        body.append(Apply(gate, tuple(draw.sample(range(4), gate.num_qubits)), angles))
    chances = np.abs(unitary_of(body, 4)[:, 0]) ** 2
    result = qbridge.run(qbridge.Program(module_of(body, 4)), method=method, shots=4000, seed=1)
    assert_counts(result, {f"{index:04b}": chance for index, chance in enumerate(chances)})


def test_a_method_that_cannot_take_a_gate_names_its_line():
    with pytest.raises(qbridge.UnsupportedError, match="only Clifford") as caught:
        qbridge.run("version 3.0\nqubit q\nH q\nT q", method="stabilizer")
    assert caught.value.line == 4
