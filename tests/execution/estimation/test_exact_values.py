"""`estimate` without shots, held against Qiskit's and Cirq's states and against closed forms."""

from math import cos, pi, sin

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import efficient_su2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector, pauli_basis
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error

import qbridge
from qbridge import estimate
from qbridge.execution.exact import expectation
from tests.support.qiskit_circuits import (
    CLIFFORD_NAMES,
    dynamic_circuits,
    exact_outcomes,
    static_circuits,
)

QASM = 'OPENQASM 3; include "stdgates.inc"; '
TILTED = "version 3; qubit[3] q; bit[3] b; Ry(1) q[0]; CNOT q[0], q[2]"


def assert_values(found, expected, tolerance=1e-11):
    np.testing.assert_allclose(found.values, np.real(expected), atol=tolerance, rtol=0, strict=True)
    assert found.errors.shape == found.values.shape and not found.errors.any()


@settings(max_examples=15)
@given(
    static_circuits(standard_only=True),
    st.sampled_from([None, "density_matrix", "matrix_product_state"]),
)
def test_every_pauli_string_of_a_circuit_of_gates(circuit, method):
    paulis = pauli_basis(circuit.num_qubits)[:256]
    expected = [Statevector(circuit).expectation_value(each) for each in paulis]
    assert_values(estimate(circuit, paulis, method=method), expected, 1e-7 if method else 1e-11)


def test_the_axes_are_points_and_then_observables():
    text, angles = f"{QASM}input float t; qubit[2] q; ry(t) q[1];", np.array([0.1, 0.2, 0.3])
    assert_values(estimate(text, "X1", parameters={"t": 1}), sin(1))
    assert_values(estimate(text, ["X1"], parameters={"t": 1}), [sin(1)])
    assert_values(estimate(text, "X1", parameters={"t": angles}), np.sin(angles))
    found = estimate(text, ["X1 + X0 + 2", "Z0 Z1"], parameters={"t": angles})
    assert_values(found, np.transpose([np.sin(angles) + 2, np.cos(angles)]))
    assert estimate(text, [], parameters={"t": angles}).values.shape == (3, 0)
    assert estimate(text, ["Z0"], parameters={"t": []}).values.shape == (0, 1)


def test_the_symbols_of_coefficients_are_parameters_too():
    circuit, t, j = QuantumCircuit(1), Parameter("t"), Parameter("J")
    circuit.ry(t, 0)
    operator = SparsePauliOp(["Z", "X"], np.array([j, t * t]))
    found = estimate(circuit, operator, parameters={t: [1, 2], j: [3, 4]})
    assert_values(found, [3 * cos(1) + sin(1), 4 * cos(2) + 4 * sin(2)])
    field = cirq.PauliString(cirq.Z(cirq.LineQubit(0)), coefficient=sympy.Symbol("h"))
    assert_values(estimate(TILTED, field, parameters={"h": [1, -2]}), [cos(1), -2 * cos(1)])
    with pytest.raises(qbridge.SourceError, match="'J' has no value"):
        estimate(circuit, operator, parameters={t: 1})


def test_a_sum_must_be_hermitian_once_its_terms_are_added_up():
    assert_values(estimate(TILTED, "(1+2j) Z0 - 2j Z0 + 1e-17j X1"), cos(1))
    with pytest.raises(qbridge.SourceError, match="observable 1 is not Hermitian: X0 Y2"):
        estimate(TILTED, ["Z0", "1e-20 Z0 + 1e-22j X0 Y2"])


def test_coefficients_in_small_units_are_kept():
    assert float(estimate(TILTED, "4e-18 Z0")) == pytest.approx(4e-18 * cos(1), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "circuit",
    [
        f"{TILTED}; b = measure q; barrier q; b[0] = measure q[2]",
        f"{QASM}qubit[3] q; bit[3] c; output uint[3] k; ry(1) q[0]; c[1] = measure q[1]; "
        "cx q[0], q[2]; for int i in [0:5] { c[0] = measure q[0]; } box { c[2] = measure q[2]; }"
        "if (c[0]) k = uint[3](c) + 1;",
        "version 1.0\nqubits 3\nry q[0], 1\ncnot q[0], q[2]\nmeasure_y q[0]\nmeasure_x q[2]",
    ],
)
def test_final_measurements_are_left_out(circuit):
    assert_values(estimate(circuit, ["X0 X2", "Z0"]), [sin(1), cos(1)])


@pytest.mark.parametrize("noise", [None, cirq.depolarize(0)])
def test_cirqs_final_measurements_are_left_out_however_they_are_built(noise):
    a, b = cirq.LineQubit.range(2)
    confusion = {(0,): np.array([[0.9, 0.1], [0.2, 0.8]])}
    for last in (
        cirq.measure(a, b, invert_mask=(True, False)),
        cirq.measure(a, confusion_map=confusion),
        cirq.measure_single_paulistring(cirq.Y(a) * cirq.X(b)),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.measure(a)), repetitions=3),
    ):
        circuit = cirq.Circuit(cirq.ry(1)(a), cirq.CNOT(a, b), last)
        assert_values(estimate(circuit, ["X0 X1", "Z0"], noise=noise), [sin(1), cos(1)])


def test_a_measurement_that_something_follows_is_carried_out():
    assert_values(estimate(f"{TILTED}; b[0] = measure q[0]; Z q[0]", "X0 X2 + Z2"), cos(1))
    text = f"{QASM}qubit[2] q; bit c; h q[0]; c = measure q[0]; if (c) ry(1) q[1];"
    assert_values(estimate(text, ["X0", "X1", "Z0 X1"]), [0, sin(1) / 2, -sin(1) / 2])


def measured_in(circuit, letters):
    """The string's value, from the exact outcomes of measuring it into the register `d`."""
    circuit = circuit.copy()
    for qubit, letter in enumerate(letters):
        {"X": circuit.h, "Y": circuit.sx, "Z": circuit.id}[letter](qubit)
    circuit.cx(range(1, len(letters)), 0)
    [register] = [each for each in circuit.cregs if each.name == "d"]
    circuit.measure(0, register[0])
    return sum(p * (-1) ** (d & 1) for (d,), p in exact_outcomes(circuit, ["d"]).items())


@settings(max_examples=20)
@given(dynamic_circuits(classical=True), st.text("XYZ", min_size=3, max_size=3), st.booleans())
def test_dynamic_circuits_are_averaged_over_their_branches(circuit, letters, routed):
    circuit.ry(0.3, range(3))
    line = AerSimulator(
        coupling_map=CouplingMap.from_line(30), basis_gates=["u", "cx", "if_else", "reset"]
    )
    text = " ".join(f"{letter}{wire}" for wire, letter in enumerate(letters))
    found = estimate(circuit, text, backend=line if routed else "aer")
    assert_values(found, measured_in(circuit, letters), 1e-9)


@pytest.mark.parametrize("width", [3, 13])
def test_the_channels_of_a_circuit(width):
    qubits = cirq.LineQubit.range(width)
    gates = [cirq.ry(1).on_each(qubits), cirq.CNOT(qubits[1], qubits[0])]
    circuit = cirq.Circuit(gates, cirq.amplitude_damp(0.2)(qubits[0]))
    expected = [0.8 * cos(1) ** 2 + 0.2, 0.8**0.5 * sin(1), cos(1)]
    assert_values(estimate(circuit, ["Z0", "X0", "Z2"]), expected)


def test_a_noise_model_acts_as_in_aer():
    model = NoiseModel(["ry", "rz", "cx"])
    model.add_quantum_error(amplitude_damping_error(0.2), "ry", [1])
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "cx")
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]))
    circuit, operator = efficient_su2(3, reps=1), SparsePauliOp(["XYZ", "IZI", "YIX"], [1, 2, 3])
    points = np.random.default_rng(0).uniform(0, 3, (2, circuit.num_parameters))
    expected = []
    for point in points:
        bound = circuit.assign_parameters(point)
        bound.save_expectation_value(operator, range(3))
        aer = AerSimulator(method="density_matrix", noise_model=model)
        expected.append(aer.run(bound).result().data()["expectation_value"])
    assert_values(estimate(circuit, operator, parameters=points, noise=model), expected)


def test_cirqs_noise_goes_by_the_circuits_moments():
    a, b, c = cirq.GridQubit.rect(1, 3)
    circuit = cirq.Circuit.from_moments(cirq.ry(1)(b), [], cirq.CNOT(b, a), cirq.X(c))
    noise, operator = cirq.amplitude_damp(0.1), cirq.X(a) * cirq.X(b) + 2 * cirq.Z(b) + cirq.Z(c)
    ideal, simulator = (
        cirq.DensityMatrixSimulator(noise=n, dtype=np.complex128) for n in (None, noise)
    )
    [expected] = ideal.simulate_expectation_values(circuit.with_noise(noise), operator)
    circuit += cirq.Moment(cirq.measure(a, c))
    assert_values(estimate(circuit, operator, noise=noise, qubit_order=[c, a, b]), expected)
    assert_values(estimate(circuit, operator, backend=simulator), expected)
    assert_values(estimate(TILTED, "Z1 + Z2", noise=cirq.bit_flip(0.1)), 0.64 + 0.512 * cos(1))


def ghz(width):
    circuit = QuantumCircuit(width, 2)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


ALL_X = " ".join(f"X{i}" for i in range(100))


def test_a_hundred_qubits():
    circuit = ghz(100)
    assert_values(estimate(circuit, ["Z3 Z99", ALL_X, "Z5"]), [1.0, 1, 0])
    circuit.rz(0.01, range(100))
    assert_values(estimate(circuit, ["Z3 Z99", ALL_X]), [1, cos(1)])


def test_a_hundred_qubits_with_pauli_noise():
    model = NoiseModel(["h", "cx"])
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    assert_values(estimate(ghz(100), ALL_X, noise=model), 0.99**99)


def test_a_wide_and_shallow_circuit_with_any_noise():
    circuit, model = QuantumCircuit(40), NoiseModel(["ry", "cx"])
    circuit.ry(1, range(40))
    circuit.cx(range(0, 40, 2), range(1, 40, 2))
    model.add_all_qubit_quantum_error(amplitude_damping_error(0.2), "ry")
    z = 0.8 * cos(1) + 0.2
    found = estimate(circuit, [" + ".join(f"Z{i}" for i in range(40)), "Z0 + 1"], noise=model)
    assert_values(found, [20 * (z + z * z), z + 1])


def test_a_hundred_qubits_with_feed_forward():
    circuit = ghz(100)
    circuit.h(99)
    circuit.measure(99, 0)
    rest = ALL_X.removesuffix(" X99")
    assert_values(estimate(circuit, [rest, f"{rest} Z99"]), [0.0, 1])
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.z(4)
    assert_values(estimate(circuit, [rest, f"{rest} Z99"]), [1.0, 0])


@settings(max_examples=12, phases=[Phase.generate])
@given(
    st.lists(static_circuits(max_gates=8, names=CLIFFORD_NAMES), min_size=3, max_size=3), st.data()
)
def test_following_strings_backwards_agrees_with_following_branches(layers, data):
    width = max(each.num_qubits for each in layers)
    qubit, circuit = st.integers(0, width - 1), QuantumCircuit(width, 2)
    for i, layer in enumerate(layers):
        circuit.compose(layer, range(layer.num_qubits), inplace=True)
        circuit.measure(data.draw(qubit), i % 2)
        with circuit.if_test((circuit.clbits[data.draw(st.integers(0, 1))], i % 2)) as otherwise:
            circuit.y(data.draw(qubit))
        with otherwise:
            circuit.x(data.draw(qubit))
        if i == 1:
            circuit.reset(data.draw(qubit))
    model = NoiseModel(list(CLIFFORD_NAMES))
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 1), "x")
    model.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]))
    paulis = list(pauli_basis(width))[:64]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(expectation, "_by_branching", None)
        found = estimate(circuit, paulis, noise=model)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(expectation, "_by_propagation", lambda _: None)
        assert_values(found, estimate(circuit, paulis, noise=model).values)


def test_what_is_out_of_reach_is_refused():
    circuit = random_circuit(60, 30, max_operands=2, seed=1)
    with pytest.raises(qbridge.LimitError, match="memory"):
        estimate(circuit, "Z0")


def test_observables_speak_of_the_users_qubits_on_a_device():
    text = """version 3; qubit[4] q; Ry(1) q[0]; Rx(0.5) q[1]
    CNOT q[0], q[2]; CZ q[1], q[2]; CZ q[0], q[1]"""
    observables = ["X0 X2", "Y1", "Z0", "Z3"]
    ideal = estimate(text, observables).values
    assert ideal == pytest.approx([sin(1), -sin(0.5), cos(1), 1])
    noisy = estimate(text, observables, backend="fake_manila", layout=[4, 0, 2, 1])
    assert not noisy.errors.any() and 1e-3 < abs(noisy.values - ideal).max() < 0.15


def test_a_timeout_is_kept():
    layer = "Ry(0.3) q; " + "".join(f"CNOT q[{i}], q[{i + 1}];" for i in range(23))
    slow = f"version 3; qubit[24] q; {layer * 30}"
    with pytest.raises(qbridge.LimitError, match="timeout"):
        estimate(slow, "Z23", method="statevector", timeout=0.1)
    assert_values(estimate(TILTED, "Z0", timeout=100), cos(1))


def test_an_estimate_prints_as_value_and_error():
    assert str(estimate(f"{QASM}qubit q; ry({pi / 3}) q;", "Z0")) == "0.5 ± 0"
    assert str(estimate(f"{QASM}qubit q; h q;", "Z0")) == "0 ± 0"
    found = qbridge.Estimate(np.array([[-1.13728, 1234.5]]), np.array([[0.00421, 150]]))
    assert repr(found) == "<Estimate: [[-1.1373 ± 0.0042, 1234 ± 150]]>"
    with pytest.raises(TypeError, match="2 values"):
        float(found)


UNTIL_ZERO = QASM + (
    "qubit[2] q; bit c = 1; while (c) { reset q[0]; ry(1) q[0]; rx(0.4) q[1]; c = measure q[0]; }"
)
AGAIN = sin(0.5) ** 2


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"backend": "qsim"},
        {"backend": "fake_manila", "noise": NoiseModel()},
        {"noise": cirq.bit_flip(0)},
    ],
)
@pytest.mark.filterwarnings("ignore:.*helper qubits")
def test_a_loop_that_is_cut_short_is_reported(keywords):
    with pytest.warns(qbridge.QBridgeWarning, match=f"cut a loop short .* {AGAIN**2:.3g}"):
        found = estimate(UNTIL_ZERO, "Z1", max_iterations=2, **keywords)
    assert_values(found, (1 - AGAIN) * cos(0.4) + AGAIN * cos(0.8))


@pytest.mark.filterwarnings("ignore:.*helper qubits")
def test_shots_under_a_cirq_noise_model_report_a_cut_loop_too():
    with pytest.warns(qbridge.QBridgeWarning, match="cut a loop short"):
        estimate(UNTIL_ZERO, "Z1", max_iterations=1, noise=cirq.bit_flip(0), shots=100, seed=1)


@pytest.mark.filterwarnings("error")
def test_a_bound_that_is_never_reached_is_not_reported():
    assert_values(estimate(UNTIL_ZERO.replace("ry(1)", "z"), "Z1", max_iterations=2), cos(0.4))


@pytest.mark.filterwarnings("error")
def test_a_method_is_used_or_reported():
    a, b = cirq.LineQubit.range(2)
    start = cirq.Circuit(cirq.ry(1)(a), cirq.CNOT(a, b))
    noisy, reset = start + cirq.bit_flip(0.1)(b), start + cirq.reset(a)
    assert_values(estimate(noisy, "Z1", method="density_matrix"), 0.8 * cos(1))
    assert_values(estimate(reset, "Z0 Z1", method="density_matrix"), cos(1))
    with pytest.warns(qbridge.QBridgeWarning, match="statevector method is not used"):
        assert_values(estimate(noisy, "Z1", method="statevector"), 0.8 * cos(1))
    with pytest.warns(qbridge.QBridgeWarning, match="density_matrix method is not used"):
        estimate(UNTIL_ZERO, "Z1", method="density_matrix")
