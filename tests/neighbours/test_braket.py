"""What the Braket SDK writes reads back to its own matrices and results."""

import inspect
import random

import numpy as np
import pytest
from braket.circuits import Circuit, FreeParameter, Gate, Instruction, gates, observables
from braket.devices import LocalSimulator
from braket.ir.openqasm import Program
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, random_unitary

import qbridge

GATES = [
    each
    for each in vars(gates).values()
    if inspect.isclass(each)
    and each.__module__ == gates.__name__
    and issubclass(each, Gate)
    and each is not gates.PulseGate
]


def made(kind, draw):
    if kind is gates.Unitary:
        return kind(random_unitary(draw.choice([2, 4]), seed=draw.randrange(1000)).data)
    return kind(*[draw.uniform(-4, 4) for _ in inspect.signature(kind).parameters])


def text_of(circuit):
    return circuit.to_ir("OPENQASM").source


def gates_of(text, **options):
    return qbridge.to_qiskit(text, **options).remove_final_measurements(inplace=False)


def assert_reads_back(circuit, **options):
    text = text_of(circuit)
    assert Operator(gates_of(text, **options)).reverse_qargs() == Operator(circuit.to_unitary()), (
        text
    )


def modified(kind, draw, width):
    gate = made(kind, draw)
    qubits = draw.sample(range(width), width)
    target, rest = qubits[: gate.qubit_count], qubits[gate.qubit_count :]
    if kind in (gates.Unitary, gates.GPhase):
        return Instruction(gate, target)
    control = rest[: draw.randint(0, len(rest))]
    # `to_unitary` takes a mixed state in the other order than the SDK's text and simulator do.
    state = [draw.randint(0, 1)] * len(control)
    return Instruction(
        gate, target, control=control, control_state=state, power=draw.choice([1, -1, 2, -3])
    )


def on_all(width):
    return Circuit().i(range(width))


def test_the_sweep_finds_the_gates():
    assert {gates.CPhaseShift10, gates.MS, gates.U, gates.GPhase, gates.Unitary} <= set(GATES)


@pytest.mark.parametrize("kind", GATES, ids=lambda kind: kind.__name__)
def test_every_gate_plain_and_under_modifiers(kind):
    draw = random.Random(1)
    gate = made(kind, draw)
    assert_reads_back(on_all(3).add(Instruction(gate, [2, 0, 1][: gate.qubit_count])))
    for _ in range(4):
        assert_reads_back(on_all(4).add(modified(kind, draw, 4)), dialect="braket")


@pytest.mark.parametrize(
    "kind",
    [k for k in GATES if k not in (gates.Unitary, gates.GPhase)],
    ids=lambda kind: kind.__name__,
)
def test_a_fractional_power_is_the_principal_one(kind):
    gate = made(kind, random.Random(2))
    values, vectors = np.linalg.eig(gate.to_matrix())
    angles = np.where(np.isclose(values, -1), np.pi, np.angle(values))
    expected = vectors @ np.diag(np.exp(0.3j * angles)) @ np.linalg.inv(vectors)
    circuit = Circuit().add(Instruction(gate, range(gate.qubit_count), power=0.3))
    assert Operator(gates_of(text_of(circuit), dialect="braket")).reverse_qargs() == Operator(
        expected
    )


@pytest.mark.parametrize("seed", range(15))
def test_random_circuits(seed):
    draw = random.Random(seed)
    assert_reads_back(on_all(4).add([modified(k, draw, 4) for k in draw.choices(GATES, k=25)]))


def lopsided():
    return Circuit().u(0, 0.4, 1.1, 2.0).prx(1, 1.3, 0.2).cnot(0, 1).xy(1, 2, 0.9).t(2).v(2)


@pytest.mark.parametrize("state", ["01", "10"])
def test_mixed_controls_are_as_in_brakets_simulator(state):
    circuit = lopsided().gpi2(0, 0.7, control=[2, 1], control_state=state, power=2)
    ours = Statevector(gates_of(text_of(circuit))).reverse_qargs()
    assert ours == Statevector(LocalSimulator().run(circuit.state_vector()).result().values[0])


def test_feed_forward():
    gates = "prx(1.1, 0) q[0]; measure_ff(3) q[0]; prx(2, 1) q[0]; cc_prx(2.5, 0.3, 3) q[1];"
    assert_same_shots(f"OPENQASM 3.0; qubit[2] q; {gates}", "result")


_SQUARE = random_unitary(8, seed=3).data
NOISE = {
    "bit_flip": (1, 0.1),
    "phase_flip": (1, 0.2),
    "pauli_channel": (2, 0.05, 0.15, 0.3),
    "depolarizing": (1, 0.3),
    "two_qubit_depolarizing": (2, 0, 0.4),
    "two_qubit_dephasing": (2, 1, 0.3),
    "amplitude_damping": (1, 0.3),
    "generalized_amplitude_damping": (1, 0.3, 0.85),
    "phase_damping": (2, 0.4),
    "kraus": ([2, 0], [_SQUARE[:4, :4], _SQUARE[4:, :4]]),
}


@pytest.mark.parametrize("name", NOISE)
def test_every_channel(name):
    circuit = getattr(lopsided(), name)(*NOISE[name])
    ours = DensityMatrix(gates_of(text_of(circuit))).reverse_qargs()
    [theirs] = LocalSimulator("braket_dm").run(circuit.density_matrix(), shots=0).result().values
    assert ours == DensityMatrix(theirs)


def assert_same_shots(text, register, **options):
    """To within five standard errors of Braket's own samples."""
    shots = 4000
    result = LocalSimulator().run(Program(source=text), shots=shots).result()
    order = np.argsort(result.measured_qubits)
    ours = qbridge.run(text, shots=shots, seed=1, **options).bits[register]
    weights = 1 << np.arange(ours.shape[1])
    first, second = (
        np.bincount(bits @ weights, minlength=1 << ours.shape[1]) / shots
        for bits in (ours, result.measurements[:, order])
    )
    assert np.abs(first - second).max() < 5 * np.sqrt(0.5 / shots)


@pytest.mark.parametrize(
    "observable",
    [
        observables.X() @ observables.Y() @ observables.H(),
        observables.Z() @ observables.I() @ observables.Y(),
        observables.Hermitian(_SQUARE[:4, :4] + _SQUARE[:4, :4].conj().T) @ observables.X(),
    ],
    ids=["xyh", "ziy", "hermitian"],
)
def test_a_sample_is_taken_in_its_basis(observable):
    assert_same_shots(text_of(lopsided().sample(observable, [2, 0, 1])), "result")


@pytest.mark.parametrize(
    "statements",
    [
        'bit[3] n = "110"; for int k in [0:2] { if (n[k]) x q[k]; }',
        "uint[3] n = 6; for int k in [0:2] { if (n[k]) x q[k]; }",
        'bit[3] n = "000"; n[0:1] = "10"; if (uint[3](n) == 4) x q[1]; if (n[0]) x q[2];',
        'bit[3] n = "100"; n = n >> 1; for int k in [0:2] { if (n[k]) x q[k]; }',
        "int n = -7; if (n / 2 == -4) x q[0]; if (n % 2 == 1) x q[2];",
    ],
)
def test_bits_and_numbers_are_as_in_brakets_simulator(statements):
    text = f"OPENQASM 3.0; bit[3] b; qubit[3] q; i q; {statements} b = measure q;"
    assert_same_shots(text, "b", dialect="braket")


def test_a_verbatim_box_and_a_free_parameter():
    inner = Circuit().prx(1, FreeParameter("theta") * 2, 0.3).cz(0, 1)
    text = text_of(Circuit().add_verbatim_box(inner))
    [box] = gates_of(text, inputs={"theta": 0.4}).data
    assert Operator(box.operation.body).reverse_qargs() == Operator(inner(theta=0.4).to_unitary())
    assert "#pragma braket verbatim\nbox {" in qbridge.dumps(text, "qasm3")
