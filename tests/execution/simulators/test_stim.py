import random
from math import pi

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Statevector, random_clifford
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error, pauli_error

import qbridge
from qbridge.api.arguments.forms import to_module
from qbridge.execution.simulators.stim.experiment import prepare
from tests.support.running import assert_counts, qasm3

stim = pytest.importorskip("stim")

ONE_QUBIT = ["h", "s", "sdg", "sx", "x", "y", "rx(pi/2)", "ry(-pi/2)", "p(3*pi/2)", "U(pi/2,0,pi)"]
TWO_QUBITS = ["cx", "cy", "cz", "swap", "cp(pi)", "negctrl @ x", "ctrl @ y"]


def random_statements(draw, count, depth):
    def statement():
        (a, b), (i, j, k) = draw.sample(range(3), 2), draw.sample(range(4), 3)
        test = draw.choice([f"c[{i}]", f"!c[{i}]", f"c[{i}] != c[{j}]", f"c[{i}] == c[{k}]"])
        pauli = draw.choice(["x", "y", "z", "rx(pi)"])
        choices = [
            *[f"{draw.choice(ONE_QUBIT)} q[{a}];", f"{draw.choice(TWO_QUBITS)} q[{a}], q[{b}];"],
            *[f"c[{i}] = measure q[{a}];"] * 2,
            f"reset q[{a}];",
            f"c[{i}] = c[{j}] ^ c[{draw.choice([i, k])}];",
            f"if ({test}) {{ {pauli} q[{a}]; }} else {{ x q[{b}]; }}",
        ]
        if depth and draw.random() < 0.25:
            body = random_statements(draw, 4, depth - 1)
            return f"for int i{depth} in [1:{draw.randint(2, 3)}] {{ {body} }}"
        return draw.choice(choices)

    return " ".join(statement() for _ in range(count))


def lopsided_model():
    model = NoiseModel(basis_gates=["cx", "cy", "cp", "swap", "rz", "sx", "x", "y", "z", "rx"])
    model.add_all_qubit_quantum_error(pauli_error([("XI", 0.2), ("ZY", 0.1), ("II", 0.7)]), "cx")
    model.add_all_qubit_quantum_error(depolarizing_error(0.3, 2), "cz")
    model.add_all_qubit_quantum_error(pauli_error([("Y", 0.15), ("I", 0.85)]), "measure")
    model.add_quantum_error(depolarizing_error(0.4, 1), "h", [1])
    model.add_readout_error([[0.9, 0.1], [0.1, 0.9]], [2])
    return model


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_random_dynamic_programs_follow_their_exact_probabilities(seed):
    body = random_statements(random.Random(seed), 9, 2)
    text = qasm3(f"qubit[3] q; bit[4] c; h q[0]; {body} c[3] = measure q[1];")
    noise = lopsided_model() if seed % 2 else None
    result = qbridge.run(text, backend="stim", noise=noise, shots=3000, seed=seed)
    assert (result.engine, result.method) == ("stim", "stabilizer")
    assert_counts(result, qbridge.probabilities(text, noise=noise))


def test_cirqs_pauli_channels_and_a_lopsided_readout_error():
    a, b, c = cirq.LineQubit.range(3)
    errors = {"XIY": 0.2, "IXI": 0.05, "ZZX": 0.1}
    circuit = cirq.Circuit(
        cirq.bit_flip(0.1)(a),
        cirq.asymmetric_depolarize(0.05, 0.2, 0.1)(b),
        cirq.asymmetric_depolarize(error_probabilities=errors).on(c, a, b),
        cirq.X(c).with_probability(0.3),
        cirq.measure(a, b, c, key="m"),
    )
    state = cirq.final_density_matrix(circuit[:-1], dtype=np.complex128).diagonal().real
    chances = {f"{index:03b}"[::-1]: chance for index, chance in enumerate(state)}
    assert_counts(qbridge.run(circuit, backend="stim", shots=20_000, seed=1), chances)
    model = NoiseModel()
    model.add_all_qubit_readout_error([[0.9, 0.1], [0.3, 0.7]])
    text = "version 3; qubit[2] q; X q[0]"
    result = qbridge.run(text, backend="stim", noise=model, shots=20_000, seed=1)
    assert_counts(result, {"01": 0.63, "00": 0.27, "11": 0.07, "10": 0.03})


def test_clifford_gates_in_any_spelling():
    parts = QuantumCircuit(2)
    parts.t(0)
    parts.cp(pi / 2, 0, 1)
    parts.cs(0, 1)
    parts.t(0)
    circuit = QuantumCircuit(3)
    circuit.append(UnitaryGate(random_clifford(3, seed=4).to_matrix()), [2, 0, 1])
    circuit.append(parts.to_gate(), [1, 2])
    circuit.iswap(0, 1)
    circuit.ecr(2, 0)
    circuit.rxx(-pi / 2, 1, 2)
    circuit.cu(pi, 0, pi, 0, 0, 1)
    result = qbridge.run(circuit, backend="stim", seed=1)
    assert_counts(result, Statevector(circuit).probabilities_dict())


def test_a_counted_loop_stays_a_repeat_with_the_parity_that_it_carries():
    text = qasm3("""qubit[2] q; bit first; bit m; bit parity;
        h q[1]; first = measure q[1];
        for int i in [1:100001] {
            reset q[0]; if (first) x q[0]; m = measure q[0]; parity ^= m;
        }""")
    circuit = stim.Circuit(prepare(to_module(text), [{}], 1, {}).call.text)
    assert len(circuit) < 20 and circuit.num_measurements > 100_000
    assert_counts(
        qbridge.run(text, backend="stim", shots=200, seed=1), {"0 0 0": 0.5, "1 1 1": 0.5}
    )


def test_counters_prints_and_products_need_no_feed_forward():
    text = qasm3("""qubit q; bit m; output uint[3] ones; ones = 0;
        for int i in [1:3] { reset q; h q; m = measure q; if (m) ones += 1; }""")
    assert_counts(qbridge.run(text, backend="stim", seed=1), qbridge.probabilities(text))
    toy = "qubit q = |1>; measure q => a; print a; gate X => q; measure q => a; print a;"
    assert qbridge.run(toy, backend="stim", shots=2).printed == [[1, 0]] * 2


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("t q[0];", "only Clifford gates"),
        ("rz(pi / 2 + 1e-9) q[0];", "only Clifford gates"),
        ("ccx q[0], q[1], q[2];", "only Clifford gates"),
        ("if (c[0]) h q[0];", "only X, Y and Z gates"),
        ("if (c[0]) reset q[0];", "only X, Y and Z gates"),
        ("if (c[0] && c[1]) x q[0];", "only a parity"),
        ("while (c[0]) { c[0] = measure q[0]; h q[0]; }", "loop"),
        ("for int i in [0:3] { h q[0]; c[0] = measure q[0]; if (c[0]) break; }", "loop"),
    ],
)
def test_anything_else_is_refused_at_its_line(statement, message):
    text = qasm3(f"qubit[3] q; bit[3] c; h q; c = measure q;\n{statement}\nc = measure q;")
    with pytest.raises(qbridge.UnsupportedError, match=message) as caught:
        qbridge.run(text, backend="stim")
    assert caught.value.line == 2


def test_other_noise_is_refused():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(amplitude_damping_error(1e-4), "sx")
    with pytest.raises(qbridge.UnsupportedError, match="only Pauli noise") as caught:
        qbridge.run("version 3\nqubit q\nX90 q", backend="stim", noise=model)
    assert caught.value.line == 3


def test_a_surface_code_from_stim_fires_its_detectors_as_often_as_in_stim():
    stimcirq = pytest.importorskip("stimcirq")
    rates = {"after_clifford_depolarization": 0.02, "before_measure_flip_probability": 0.01}
    code = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3, **rates)
    code = code.flattened()
    result = qbridge.run(
        stimcirq.stim_circuit_to_cirq_circuit(code), backend="fastest", shots=9000, seed=1
    )
    records = np.hstack([result.bits[f"m_{i}"] for i in range(code.num_measurements)]) == 1
    ours = code.compile_m2d_converter().convert(measurements=records, append_observables=False)
    theirs = code.compile_detector_sampler(seed=1).sample(50_000)
    assert result.engine == "stim"
    assert ours.mean(axis=0) == pytest.approx(theirs.mean(axis=0), abs=0.025)
