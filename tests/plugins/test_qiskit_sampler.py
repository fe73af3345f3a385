import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Parameter, ParameterVector
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit_aer.noise import NoiseModel, pauli_error

import qbridge
from tests.support.distributions import assert_distribution
from tests.support.running import layered, qasm3


def certain_circuit():
    """At multiples of π, every shot is the same. One register is wider than a byte."""
    angles, last = ParameterVector("v", 2), Parameter("a")
    wide, unused, one = (ClassicalRegister(*each) for each in [(11, "w"), (2, "u"), (1, "a b")])
    circuit = QuantumCircuit(QuantumRegister(4), wide, unused, one, [Clbit()], metadata={"n": 1})
    circuit.rx(angles[0], 0)
    circuit.ry(angles[1], 1)
    circuit.rx(3 * last, 2)
    circuit.x(3)
    circuit.measure([0, 1, 3, 2], [wide[9], wide[0], wide[3], one[0]])
    return circuit


def pubs():
    values = np.pi * np.random.default_rng(1).integers(2, size=(2, 3, 3))
    circuit, unmeasured = certain_circuit(), QuantumCircuit(QuantumRegister(1))
    unmeasured.add_register(ClassicalRegister(1, "meas"))
    unmeasured.x(0)
    by_name = {tuple(circuit.parameters[1:]): values[0, :, :2], "a": [np.pi, 0, 0]}
    bound = circuit.assign_parameters([np.pi, 0, np.pi])
    return [
        *[(circuit, values), (circuit, values[0, 0], 3), (circuit, by_name), bound],
        *[(bound, np.empty((2, 0))), (circuit, values[:1, :1], 1), unmeasured],
    ]


@pytest.mark.parametrize("backend", ["aer", "fastest", "stim", "qsim", cirq.Simulator()])
def test_results_equal_those_of_the_statevector_sampler(backend):
    if backend in ("stim", "qsim"):
        pytest.importorskip({"qsim": "qsimcirq"}.get(backend, backend))
    sampler = qbridge.QiskitSampler(backend, default_shots=5)
    job = sampler.run(pubs())
    expected = StatevectorSampler(default_shots=5).run(pubs()).result()
    assert isinstance(sampler, BaseSamplerV2) and job.result().metadata == expected.metadata
    for ours, theirs in zip(job.result(), expected, strict=True):
        assert type(ours) is type(theirs) and ours.data.shape == theirs.data.shape
        assert list(ours.data.items()) == list(theirs.data.items())
        assert ours.metadata.items() >= theirs.metadata.items()
    assert job.done()


def test_a_lopsided_distribution_and_its_seed():
    circuit = layered(3, 2)
    circuit.measure([0, 1, 2], [2, 0, 1])
    first, second = (qbridge.QiskitSampler(seed=1) for _ in range(2))
    arrays = [each.run([circuit], shots=4000).result()[0].data.c for each in (first, second, first)]
    assert arrays[0] == arrays[1] != arrays[2]
    observed = {key: count / 4000 for key, count in arrays[0].get_counts().items()}
    assert_distribution(observed, qbridge.probabilities(circuit), 4000)


def test_dynamic_circuits_noise_and_fakes():
    circuit = qbridge.to_qiskit(
        qasm3("qubit[2] q; bit[2] c; uint[2] n = 1; x q[0]; c[0] = measure q[0]; n += uint[2](c);")
        + "if (n == 2) x q[1]; c[1] = measure q[1];"
    )
    [result] = qbridge.QiskitSampler().run([circuit], shots=2).result()
    assert list(result.data) == [register.name for register in circuit.cregs]
    assert result.data.c.get_counts() == {"11": 2} and result.metadata["engine"] == "aer"
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 1)]), "x")
    [result] = qbridge.QiskitSampler(noise=model).run([circuit], shots=2).result()
    assert result.data.c.get_counts() == {"00": 2}
    flip = QuantumCircuit(1, 1)
    flip.x(0)
    flip.measure(0, 0)
    [result] = qbridge.QiskitSampler("fake_manila", layout=[3], seed=1).run([flip]).result()
    assert 900 < result.data.c.get_counts()["1"] < 1024 and 3 in result.metadata["physical_qubits"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (certain_circuit(), "a list of PUBs, not a QuantumCircuit"),
        ([cirq.Circuit()], "PUB 0 has a Circuit"),
        ([certain_circuit()], "PUB 0 is not valid"),
        ([(certain_circuit(), [0, 0, np.nan])], "needs a finite real number"),
        ([QuantumCircuit(ClassicalRegister(1, "shape"))], "shape"),
    ],
)
def test_a_wrong_pub_is_named(given, message):
    with pytest.raises(qbridge.SourceError, match=message):
        qbridge.QiskitSampler().run(given)
