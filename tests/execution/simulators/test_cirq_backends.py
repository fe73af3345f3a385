"""Cirq's samplers as backends, qsim, and Cirq's noise models."""

import random
import time
from dataclasses import replace
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import RYGate, UnitaryGate
from qiskit.quantum_info import Kraus, Statevector, random_unitary
from qiskit_aer.noise import NoiseModel, amplitude_damping_error

import qbridge
from qbridge.ir.gate_table import GATES
from qbridge.ir.instructions import Apply, Channel, Noise
from qbridge.ir.operations import standard
from tests.support.branches import unitary_of
from tests.support.random_modules import module_of, random_dynamic_module
from tests.support.running import assert_counts, assert_follows, layered, qasm3, until_one

EXAMPLES = Path(__file__).parents[3] / "examples"
A, B, C = cirq.GridQubit.rect(1, 3)


class Spy(cirq.Sampler):
    def __init__(self, change=lambda records: records):
        self.circuits, self._change = [], change

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        results = cirq.Simulator(seed=1).run_sweep(program, params, repetitions)
        return [cirq.ResultDict(params=r.params, records=self._change(r.records)) for r in results]


@pytest.fixture
def qsimcirq():
    return pytest.importorskip("qsimcirq")


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_random_dynamic_programs_on_a_sampler(seed):
    module = random_dynamic_module(random.Random(seed), unbounded=False, size=2)
    result = qbridge.run(qbridge.Program(module), backend=cirq.Simulator(seed=seed), shots=25)
    assert_follows(result, module)


def test_results_have_the_programs_own_names():
    first, second = ClassicalRegister(3, "a:b"), ClassicalRegister(1, "a b")
    circuit = QuantumCircuit(QuantumRegister(3), first, second)
    circuit.global_phase = 1
    circuit.x(0)
    circuit.measure([1, 0, 0], [first[0], first[2], second[0]])
    result = qbridge.run(circuit, backend=(spy := Spy()), shots=3)
    assert (result.counts, list(result.bits)) == ({"1 100": 3}, ["a:b", "a b"])
    assert (result.engine, result.method) == ("Spy", None)
    assert all(len(each.qubits) == 1 for each in spy.circuits[0].all_operations())
    assert spy.circuits[0].all_qubits() == set(cirq.LineQubit.range(2))


def test_values_prints_and_loops_come_through_a_sampler():
    for name in ("grover.lq", "counter.qasm"):
        result = qbridge.run(EXAMPLES / name, backend=cirq.Simulator(seed=1), shots=20)
        assert result.outcomes.keys() <= qbridge.probabilities(EXAMPLES / name).keys()
    toy = "qubit q = |1>; measure q => a; print a; gate X => q; measure q => a; print a;"
    assert qbridge.run(toy, backend=cirq.Simulator(), shots=2).printed == [[1, 0]] * 2
    assert qbridge.run(until_one("pi"), backend=cirq.Simulator(), shots=2).counts == {"0001 1": 2}


def test_a_cirq_circuit_reaches_the_sampler_as_it_is_and_a_sweep_is_one_call():
    circuit = cirq.Circuit(
        cirq.Moment(cirq.X(B) ** sympy.Symbol("t")),
        cirq.Moment(cirq.FSimGate(0, 0.3)(A, B)),
        cirq.Moment(cirq.measure(A, B, key="m", invert_mask=(True,))),
        cirq.Moment(cirq.measure(B, C, key="m")),
    )
    results = qbridge.run(circuit, backend=(spy := Spy()), parameters={"t": [0, 1]}, shots=2)
    assert spy.circuits == [circuit]
    on_aer = qbridge.run(circuit, parameters={"t": [0, 1]}, shots=2)
    assert [each.counts for each in results] == [each.counts for each in on_aer]


def test_batches_and_jobs_take_a_sampler():
    texts = ["version 3; qubit[2] q; X q[1]", "version 3; qubit q; nonsense"]
    with pytest.warns(qbridge.QBridgeWarning, match="1 of 2"):
        good, bad = qbridge.run_batch(texts, backend=Spy(), shots=4)
    assert good.counts == {"10": 4} and isinstance(bad, qbridge.SourceError)
    assert qbridge.submit(texts[0], backend=Spy(), shots=4).result().counts == {"10": 4}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _: 1 / 0, "the sampler Spy failed: ZeroDivisionError"),
        (lambda _: {}, "Spy gave no records of the key 'meas'"),
        (lambda records: {"meas": records["meas"][1:]}, r"shape \(2, 1, 1\)"),
        (lambda records: {"meas": records["meas"] + 2}, "not the bits"),
    ],
)
def test_a_sampler_that_fails_is_named(change, message):
    with pytest.raises(qbridge.BackendError, match=message):
        qbridge.run("version 3; qubit q", backend=Spy(change), shots=3)


def test_keywords_that_a_sampler_cannot_take():
    text = "version 3; qubit q"
    for keywords, message in [
        ({"backend": cirq.Simulator}, "not the class Simulator itself"),
        ({"backend": Spy(), "method": "statevector"}, "not for the sampler Spy"),
        ({"backend": Spy(), "noise": NoiseModel()}, "takes a cirq.NoiseModel"),
        ({"noise": cirq.CNOT}, "the noise model CXPowGate raised ValueError"),
        ({"backend": "fake_manila", "noise": cirq.bit_flip(0.1)}, "moments"),
    ]:
        with pytest.raises(qbridge.SourceError, match=message):
            qbridge.run(text, **keywords)
    with pytest.warns(qbridge.QBridgeWarning, match="seed= cannot reach"):
        qbridge.run(text, backend=Spy(), seed=1)
    with pytest.raises(qbridge.LimitError, match="timeout"):
        qbridge.run(text, backend=Spy(lambda found: time.sleep(0.5) or found), timeout=0.01)


class Lopsided(cirq.NoiseModel):
    """Goes by the moment, the gate's class and the qubit."""

    def noisy_moment(self, moment, system_qubits):
        hit = [each.qubits[1] for each in moment if isinstance(each.gate, cirq.CXPowGate)]
        damping = cirq.amplitude_damp(0.2).on(system_qubits[0])
        return [moment, cirq.Moment(damping), cirq.Moment(cirq.bit_flip(0.3).on_each(hit))]


def cirq_probabilities(circuit, noise):
    """Of a circuit whose last moment measures all its qubits in order."""
    qubits = sorted(circuit.all_qubits())
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    noisy = circuit[:-1] + cirq.Circuit(cirq.Moment(cirq.I.on_each(qubits)))
    noisy = noisy.with_noise(noise)[: len(circuit[:-1].with_noise(noise))]
    state = simulator.simulate(noisy, qubit_order=qubits).final_density_matrix.diagonal().real
    return {f"{i:0{len(qubits)}b}"[::-1]: chance for i, chance in enumerate(state) if chance}


SPACED = cirq.Circuit(
    cirq.Moment(cirq.ry(2.2)(A), cirq.X(C)),
    cirq.Moment(),
    cirq.Moment(cirq.X(B) ** 0.2),
    cirq.Moment(cirq.CNOT(A, B)),
    cirq.Moment(cirq.measure(A, B, C, key="m")),
)


@pytest.mark.parametrize("backend", ["aer", "qsim", cirq.DensityMatrixSimulator(seed=1)])
def test_a_cirq_noise_model_goes_by_the_circuits_own_moments(backend):
    if backend == "qsim":
        pytest.importorskip("qsimcirq")
    chances = cirq_probabilities(SPACED, Lopsided())
    own = {"seed": 1, "shots": 4000} if isinstance(backend, str) else {"shots": 150}
    assert_counts(qbridge.run(SPACED, backend=backend, noise=Lopsided(), **own), chances)


def test_a_cirq_noise_model_on_other_forms():
    exact = pytest.approx(cirq_probabilities(SPACED, Lopsided()))
    assert qbridge.probabilities(SPACED, noise=Lopsided()) == exact
    assert qbridge.probabilities(qbridge.to_program(SPACED), noise=Lopsided()) == exact
    text = "version 3; qubit[3] q; bit[3] b; Ry(2) q[0]; X q[2]; CNOT q[0], q[1]; b = measure q"
    for noise in (Lopsided(), cirq.depolarize(0.1)):
        chances = cirq_probabilities(qbridge.to_cirq(text), noise)
        result = qbridge.run(text, noise=noise, shots=4000, seed=1)
        assert_counts(result, chances)
    assert (list(result.bits), result.method) == (["b"], "density_matrix")
    looped = qasm3("qubit q; bit c; for int i in [1:4] { x q; } c = measure q;")
    assert qbridge.probabilities(looped, noise=cirq.bit_flip(0.1))["0"] == pytest.approx(
        (1 + 0.8**4) / 2
    )
    with pytest.raises(qbridge.UnsupportedError, match="cannot reach into a loop") as caught:
        qbridge.run(until_one(), noise=cirq.bit_flip(0.1))
    assert caught.value.line == 2


def test_every_gate_runs_on_qsim(qsimcirq):
    draw = random.Random(1)
    for _ in range(3):
        body = [standard("ry", qubit, parameters=[0.4 + qubit]) for qubit in range(4)]
        for gate in GATES.values():
            angles = tuple(draw.uniform(-3, 3) for _ in gate.parameter_names)
            body.append(Apply(gate, tuple(draw.sample(range(4), gate.num_qubits)), angles))
        chances = np.abs(unitary_of(body, 4)[:, 0]) ** 2
        result = qbridge.run(
            qbridge.Program(module_of(body, 4)), backend="qsim", shots=9000, seed=1
        )
        assert_counts(result, {f"{index:04b}": chance for index, chance in enumerate(chances)})
    assert (result.engine, result.method) == ("qsim", "statevector")


def test_wide_and_controlled_gates_run_on_qsim(qsimcirq):
    circuit = layered(6, 1)
    circuit.append(UnitaryGate(random_unitary(32, seed=1)), [4, 0, 5, 2, 1])
    circuit.mcx([5, 0, 3, 2], 1, ctrl_state=5)
    circuit.append(RYGate(1.1).control(2, ctrl_state=1, annotated=False), [3, 1, 4])
    circuit.append(UnitaryGate(random_unitary(4, seed=2)).control(1, annotated=True), [2, 5, 0])
    chances = Statevector(circuit).probabilities_dict()
    circuit.measure(range(6), range(6))
    assert_counts(qbridge.run(circuit, backend="qsim", shots=20_000, seed=1), chances)
    assert_counts(qbridge.run(circuit, backend=qsimcirq.QSimSimulator(seed=1), shots=9000), chances)


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6))
def test_random_noisy_dynamic_programs_on_qsim(seed):
    pytest.importorskip("qsimcirq")
    module = random_dynamic_module(random.Random(seed), unbounded=False, size=2)
    damping = Channel(tuple(map(np.array, Kraus(amplitude_damping_error(0.3)).data)))
    lopsided = Channel((np.sqrt(0.8) * np.eye(4), np.sqrt(0.2) * random_unitary(4, seed=1).data))
    noise = (standard("x", 0), Noise(damping, (0,)), Noise(lopsided, (1, 0))) * (seed % 2)
    program = qbridge.Program(replace(module, body=(*noise, *module.body)))
    assume(len(qbridge.to_cirq(program).all_qubits()) < 8)
    result = qbridge.run(program, backend="qsim", shots=300, seed=seed)
    assert_counts(result, qbridge.probabilities(program))


def test_qsim_imitates_a_device_and_takes_sweeps(qsimcirq):
    text = qasm3("input float t; qubit[3] q; ry(t) q[0]; cx q[0], q[2];")
    given = {"noise": "fake_manila", "parameters": {"t": [1, 3]}}
    results = qbridge.run(text, backend="qsim", shots=2000, seed=1, **given)
    for result, chances in zip(results, qbridge.probabilities(text, **given), strict=True):
        assert_counts(result, chances)


def test_qsims_shots_are_in_no_order_and_follow_the_seed(qsimcirq):
    text = "version 3; qubit[900] q; H q[800]"
    first, second = (qbridge.run(text, backend="qsim", seed=1).bits["meas"] for _ in range(2))
    assert np.array_equal(first, second)
    assert np.mean(first[1:, 800] != first[:-1, 800]) == pytest.approx(0.5, abs=0.07)
    own = qbridge.run("version 3; qubit q; H q", backend=qsimcirq.QSimSimulator(seed=1)).bits[
        "meas"
    ]
    assert np.mean(own[1:] != own[:-1]) == pytest.approx(0.5, abs=0.07)


def test_a_qsim_object_runs_the_cirq_circuits_that_it_would_refuse(qsimcirq):
    confused = cirq.measure(A, key="m", confusion_map={(0,): np.array([[0.3, 0.7], [0, 1]])})
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.ry(1)(A), cirq.measure(A, key="m")))
    follows = cirq.X(B).with_classical_controls("m"), cirq.measure(B, key="n")
    plain = cirq.ry(1)(A), cirq.measure(A, key="m")
    for circuit in map(cirq.Circuit, ([confused], [inner], [*plain, *follows])):
        result = qbridge.run(circuit, backend=qsimcirq.QSimSimulator(seed=1))
        assert_counts(result, qbridge.probabilities(circuit))


@pytest.mark.filterwarnings("error")
def test_timing_is_lost_only_where_it_could_matter():
    text = qasm3("qubit q; x q; barrier q; delay[20ns] q;\ndelay[5dt] q;")
    assert qbridge.run(text, backend=cirq.Simulator(), shots=2).counts == {"1": 2}
    for keywords in ({"noise": cirq.bit_flip(0.1)}, {"backend": (spy := Spy())}):
        with pytest.warns(qbridge.LossWarning, match="dt") as caught:
            qbridge.run(text, shots=2, **keywords)
        assert [each.message.line for each in caught] == [2]
    gates = [each.gate for each in spy.circuits[0].all_operations()]
    assert gates[:2] == [cirq.X, cirq.WaitGate(cirq.Duration(nanos=20))]
