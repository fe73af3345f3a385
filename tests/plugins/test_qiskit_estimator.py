"""`QiskitEstimator` beside Qiskit's own `StatevectorEstimator`, and under a solver."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2, real_amplitudes
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.providers import JobStatus
from qiskit.quantum_info import SparseObservable, SparsePauliOp

import qbridge

ANSATZ = efficient_su2(3, reps=1)
OBSERVABLES = ["IXZ", SparsePauliOp(["YYI", "ZII", "III"], [0.5, -2, 1]), {"XIY": 0.3}]


def values(*shape):
    return np.random.default_rng(1).uniform(-3, 3, (*shape, ANSATZ.num_parameters))


PUBS = [
    (ANSATZ, OBSERVABLES[1], values()),
    (ANSATZ, OBSERVABLES, values()),
    (ANSATZ, OBSERVABLES, values(3)),
    (ANSATZ, [[each] for each in OBSERVABLES], values(4)),
    (ANSATZ, OBSERVABLES, values(2, 1)),
    (ANSATZ.assign_parameters(values()), [OBSERVABLES, OBSERVABLES[::-1]]),
]


def test_values_and_shapes_are_those_of_the_statevector_estimator():
    estimator = qbridge.QiskitEstimator()
    assert isinstance(estimator, BaseEstimatorV2)
    job = estimator.run(PUBS)
    for ours, theirs in zip(job.result(), StatevectorEstimator().run(PUBS).result(), strict=True):
        assert ours.data.shape == theirs.data.shape and ours.metadata == theirs.metadata
        np.testing.assert_allclose(ours.data.evs, theirs.data.evs, atol=1e-12, strict=True)
        np.testing.assert_array_equal(ours.data.stds, theirs.data.stds, strict=True)
    assert job.done() and job.in_final_state() and job.status() == JobStatus.DONE
    assert not job.running() and not job.cancelled() and job.job_id()


def test_a_projector():
    circuit = QuantumCircuit(2)
    circuit.ry(1, 0)
    [result] = qbridge.QiskitEstimator().run([(circuit, SparseObservable("+1"))]).result()
    assert result.data.evs == pytest.approx(np.sin(0.5) ** 2 / 2)


def test_a_precision_asks_for_shots():
    def run(estimator):
        return estimator.run([(*PUBS[2], 0.02), PUBS[3], (*PUBS[1], 0)]).result()

    estimator = qbridge.QiskitEstimator(default_precision=0.1, seed=1)
    results, expected = run(estimator), StatevectorEstimator().run([PUBS[2], PUBS[3]]).result()
    assert [each.metadata.get("shots") for each in results] == [2500, 100, None]
    for ours, theirs in zip(results, expected, strict=False):
        assert (abs(ours.data.evs - theirs.data.evs) < 4 * ours.data.stds).all()
    again = run(qbridge.QiskitEstimator(default_precision=0.1, seed=1))
    assert (again[0].data.evs == results[0].data.evs).all()
    assert (run(estimator)[0].data.evs != results[0].data.evs).any()


def test_failures():
    with pytest.raises(qbridge.SourceError, match="precision"):
        qbridge.QiskitEstimator(default_precision=-1)
    job = qbridge.QiskitEstimator(method="stabilizer").run(PUBS[:1])
    with pytest.raises(qbridge.UnsupportedError, match="Clifford"):
        job.result()
    assert job.status() == JobStatus.ERROR


def test_the_vqe_of_qiskit_algorithms_finds_a_ground_state():
    import qiskit_algorithms as algorithms

    hamiltonian = SparsePauliOp(["ZI", "IZ", "XX", "ZX"], [0.4, -0.7, 0.3, 0.2])
    solver = algorithms.VQE(
        qbridge.QiskitEstimator(),
        real_amplitudes(2, reps=1),
        algorithms.optimizers.L_BFGS_B(),
        initial_point=[0.1, 0.2, 0.3, 0.4],
    )
    found = solver.compute_minimum_eigenvalue(hamiltonian, aux_operators=[SparsePauliOp("ZI")])
    lowest = np.linalg.eigvalsh(hamiltonian.to_matrix())[0]
    assert found.eigenvalue == pytest.approx(lowest, abs=1e-7)
    assert -1 < found.aux_operators_evaluated[0][0] < -0.9


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (QuantumCircuit(2), "a list of PUBs, not a QuantumCircuit"),
        ([("version 3; qubit q", "Z")], "PUB 0 has a str"),
        ([(QuantumCircuit(2), "ZI"), (QuantumCircuit(3), "ZI")], "PUB 1 is not valid.*qubits"),
    ],
)
def test_a_wrong_pub_is_named(given, message):
    with pytest.raises(qbridge.SourceError, match=message):
        qbridge.QiskitEstimator().run(given)
