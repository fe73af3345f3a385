import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given, settings

import qbridge
from tests.support import cirq_circuits, ibm_mock
from tests.support.distributions import assert_distribution, frequencies

A, B, C = cirq.GridQubit(1, 0), cirq.GridQubit(0, 1), cirq.NamedQubit("c")
T, S = sympy.symbols("t s")
TURN = cirq.Circuit(cirq.X(A) ** T, cirq.X(B) ** S, cirq.measure(A, B, key="m"))
GRID = cirq.Points("t", [0, 1]) * cirq.Points("s", [1, 0, 3])


def sampler(seed=1):
    return qbridge.CirqSampler(seed=seed)


def loop(*body, key):
    until = cirq.KeyCondition(cirq.MeasurementKey(key))
    return cirq.CircuitOperation(cirq.FrozenCircuit(*body), repeat_until=until)


CERTAIN = {
    "odd keys": [
        cirq.X(A),
        cirq.measure(A, B),
        cirq.measure(C, key="shape"),
        cirq.measure(A, key=""),
    ],
    "repeated keys": [[cirq.X(A), cirq.measure(B, A, key="m")]] * 3,
    "masks": [cirq.measure(A, B, key="m", invert_mask=(True,)), cirq.measure(A, key="after")],
    "repetition ids": [
        cirq.CircuitOperation(
            cirq.FrozenCircuit(cirq.X(A), cirq.measure(A, key="m")), 2, use_repetition_ids=True
        )
    ],
    "a channel's key": [
        cirq.MixedUnitaryChannel([(0, np.eye(2))] * 2 + [(1, cirq.unitary(cirq.X))], key="k")(A),
        cirq.measure(A, key="m"),
    ],
    "pauli": [
        cirq.X(A),
        cirq.H(A),
        cirq.measure_single_paulistring(cirq.X(A) * cirq.Z(B), key="p"),
    ],
    "a loop": [
        cirq.X(A),
        cirq.measure(A, key="m"),
        loop(cirq.X(A), cirq.measure(A, key="m"), key="m"),
    ],
    "keys of a converted circuit": qbridge.to_cirq(
        "OPENQASM 2.0; qreg q[2]; creg c[2]; measure q[0] -> c[1];"
        "U(pi,0,0) q; measure q[0] -> c[1];"
    ),
}


@pytest.mark.parametrize("contents", CERTAIN.values(), ids=CERTAIN)
@pytest.mark.parametrize("repetitions", [1, 3])
def test_certain_outcomes_equal_the_simulators(contents, repetitions):
    circuit = contents if isinstance(contents, cirq.Circuit) else cirq.Circuit(contents)
    ours = sampler().run(circuit, repetitions=repetitions)
    assert ours == cirq.Simulator().run(circuit, repetitions=repetitions)


@settings(max_examples=15)
@given(cirq_circuits.dynamic_circuits())
def test_random_dynamic_circuits(circuit):
    ours = sampler().run(circuit, repetitions=1000).records
    theirs = cirq.Simulator().run(circuit).records
    assert {k: v.shape[1:] for k, v in ours.items()} == {k: v.shape[1:] for k, v in theirs.items()}
    expected = cirq_circuits.exact_outcomes(circuit, {k: v.shape[2] for k, v in ours.items()})
    assert_distribution(frequencies([each[:, -1] for each in ours.values()]), expected, 1000)


@pytest.mark.parametrize("chance", [0.5, 0.04])
def test_every_pass_of_a_loop_is_recorded_and_padded(chance):
    attempt = [cirq.reset(A), cirq.ry(2 * np.arcsin(chance**0.5))(A), cirq.measure(A, key="m")]
    circuit = cirq.Circuit(loop(attempt, cirq.X(B), cirq.measure(B, C, key="odd"), key="m"))
    records = sampler().run(circuit, repetitions=200).records
    passes = records["m"][:, :, 0].argmax(axis=1) + 1
    assert (records["m"].sum(axis=1) == 1).all()
    assert records["m"].shape == (200, passes.max(), 1)
    assert passes.mean() == pytest.approx(1 / chance, rel=0.25)
    steps = np.arange(passes.max())
    assert (records["odd"][:, :, 0] == (steps % 2 == 0) & (steps < passes[:, None])).all()


def test_noise_and_confusion():
    confused = cirq.measure(B, key="b", confusion_map={(0,): np.array([[0.8, 0.2], [0, 1]])})
    circuit = cirq.Circuit(
        cirq.X(A), cirq.amplitude_damp(0.3)(A), cirq.measure(A, key="a"), confused
    )
    result = sampler().run(circuit, repetitions=2000).measurements
    expected = {(0, 0): 0.24, (0, 1): 0.06, (1, 0): 0.56, (1, 1): 0.14}
    assert_distribution(frequencies([result["a"], result["b"]]), expected, 2000)


def test_sweeps_batches_and_tables_equal_the_simulators():
    ours, theirs = sampler(), cirq.Simulator()
    assert ours.run_sweep(TURN, GRID, 2) == theirs.run_sweep(TURN, GRID, 2)
    assert ours.run_sweep(TURN, [], 2) == []
    formulas = {T: S + 1, "s": 0, "unused": 5}
    assert ours.run(TURN, formulas) == theirs.run(TURN, formulas)
    batch = (
        [TURN, cirq.FrozenCircuit(CERTAIN["masks"]), TURN],
        [GRID, None, {T: 1, S: 0}],
        [2, 3, 2],
    )
    assert ours.run_batch(*batch) == [list(each) for each in theirs.run_batch(*batch)]
    assert ours.sample(TURN, params=GRID, repetitions=2).equals(
        theirs.sample(TURN, params=GRID, repetitions=2)
    )
    assert ours.run(TURN, {T: 1, S: 0}, 0) == theirs.run(TURN, {T: 1, S: 0}, 0)


def test_symbols_that_only_cirq_can_hold():
    flips = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A)), repetitions=S)
    circuit = cirq.Circuit(flips, cirq.X(B).with_probability(T), cirq.measure(A, B, key="m"))
    assert sampler().run_sweep(circuit, GRID, 2) == cirq.Simulator().run_sweep(circuit, GRID, 2)


def test_expectation_values():
    circuit = cirq.Circuit(cirq.ry(T)(A), cirq.CNOT(A, B), cirq.rx(0.4)(B))
    observables = [cirq.Z(A), cirq.X(A) * cirq.X(B) + 0.5 * cirq.Y(B)]
    sweep = cirq.Points("t", [0.3, 2.0])
    seen = sampler().sample_expectation_values(circuit, observables, num_samples=5000, params=sweep)
    exact = cirq.Simulator().simulate_expectation_values_sweep(circuit, observables, sweep)
    np.testing.assert_allclose(seen, np.real(exact), atol=0.07)


def test_a_seed_repeats_a_session_and_calls_are_independent():
    circuit = cirq.Circuit(cirq.H(A), cirq.measure(A, key="m"))

    def session(seed):
        one = sampler(seed)
        return [one.run(circuit, repetitions=64), *one.run_sweep(circuit, [{}, {}], 64)]

    first, second, third = session(5)
    assert session(5) == [first, second, third]
    assert first != second != third
    assert first != session(6)[0]
    assert session(None) != session(None)


def test_hundreds_of_qubits():
    qubits = cirq.LineQubit.range(300)
    chain = map(cirq.CNOT, qubits, qubits[1:])
    measure = cirq.measure(qubits, key="m", invert_mask=(True,))
    bits = (
        sampler().run(cirq.Circuit(cirq.H(qubits[0]), chain, measure), repetitions=10).measurements
    )
    assert set(bits["m"].sum(axis=1)) == {1, 299}


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: sampler().run(cirq.Circuit(cirq.X(A))), "no measurements"),
        (lambda: sampler().run(TURN, {T: 1}), "'s' has no value"),
        (lambda: sampler().run(TURN, {T: 1, S: 1j}), "real number"),
        (lambda: sampler().run(TURN, {T: 1, S: 1}, -1), "shots"),
        (lambda: sampler().run("version 3"), "takes Cirq circuits"),
        (lambda: sampler(seed="x"), "seed"),
    ],
)
def test_faults(call, reason):
    with pytest.raises(qbridge.SourceError, match=reason):
        call()


def test_a_sweep_with_feed_forward_is_one_job_on_ibms_service(tmp_path, monkeypatch):
    circuit = cirq.Circuit(
        cirq.X(A) ** T,
        cirq.measure(A, key="a b"),
        cirq.X(B).with_classical_controls("a b"),
        cirq.measure(B, C, key="shape"),
    )
    sweep = cirq.Points("t", [0, 1])
    with ibm_mock.serving(tmp_path, monkeypatch) as mock:
        results = qbridge.CirqSampler("ibm_small").run_sweep(circuit, sweep, 5)
    assert results == cirq.Simulator().run_sweep(circuit, sweep, 5)
    assert len(mock.jobs) == 1


def test_every_record_of_a_loop_has_its_invert_mask():
    body = cirq.FrozenCircuit(
        cirq.reset(A), cirq.H(A), cirq.measure(B, A, key="m", invert_mask=(True, True))
    )
    until = cirq.SympyCondition(sympy.Eq(sympy.Symbol("m"), 3))
    loop = cirq.CircuitOperation(body, repeat_until=until)
    for shot in sampler().run(cirq.Circuit(loop), repetitions=30).records["m"].tolist():
        passes = shot.index([1, 1])
        assert shot == [[1, 0]] * passes + [[1, 1]] + [[0, 0]] * (len(shot) - passes - 1)


@pytest.mark.parametrize("backend", ["aer", "fastest", cirq.DensityMatrixSimulator(seed=1)])
def test_a_cirq_noise_model_acts_as_in_cirqs_own_simulator(backend):
    circuit = cirq.Circuit(cirq.X(A), cirq.Moment(), cirq.Moment(cirq.ry(1)(B)))
    noise = cirq.ConstantQubitNoiseModel(cirq.amplitude_damp(0.2))
    state = cirq.DensityMatrixSimulator().simulate(circuit.with_noise(noise), qubit_order=[B, A])
    chances = {(i,): p for i, p in enumerate(state.final_density_matrix.diagonal().real)}
    circuit.append(cirq.measure(A, B, key="m"))
    own = {"seed": 1} if isinstance(backend, str) else {}
    found = qbridge.CirqSampler(backend, noise=noise, **own).run(circuit, repetitions=2000)
    assert_distribution(frequencies([found.measurements["m"]]), chances, 2000)


def test_the_method_and_the_device_keywords_reach_the_backend():
    with pytest.raises(qbridge.UnsupportedError, match="only Clifford"):
        qbridge.CirqSampler(method="stabilizer").run(TURN, {"t": 0.3, "s": 0})
    qubit = cirq.LineQubit(2)
    circuit = cirq.Circuit([cirq.X(qubit)] * 2000, cirq.measure(qubit, key="m"))
    kept, merged = (
        qbridge.CirqSampler("fake_manila", 1, **keywords).run(circuit, repetitions=500).data["m"]
        for keywords in ({}, {"optimization_level": 1})
    )
    assert kept.mean() > merged.mean() + 0.1


def test_text_in_a_resolver_is_a_symbols_name():
    with pytest.raises(qbridge.SourceError, match="has no value"):
        sampler().run(TURN, {"t": "1 + 0", "s": 0})
    assert sampler().run(TURN, {"t": "s", "s": 1}).histogram(key="m") == {3: 1}
