"""Mitiq mitigates a cQASM program's noise, with qbridge as its converter and its executor."""

import cirq
import pytest
from mitiq import zne
from mitiq.zne.inference import RichardsonFactory
from mitiq.zne.scaling import fold_global
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qbridge
from tests.support.manual import ROOT, assert_shows_what_it_prints, enter_scratch

# Without noise it always gives q[0] = 1 and q[1] = 0.
PROGRAM = """version 3.0
qubit[2] q
bit[2] b
X q[0]
H q[1]
CNOT q[1], q[0]
CNOT q[1], q[0]
H q[1]
b = measure q
"""
ERROR = 0.05


def noise_model():
    model = NoiseModel(basis_gates=["u"])
    model.add_all_qubit_quantum_error(depolarizing_error(ERROR, 2), ["cx"])
    return model


def test_zero_noise_extrapolation_under_an_aer_noise_model():
    def execute(circuit) -> float:
        result = qbridge.run(circuit, noise=noise_model(), shots=200_000, seed=1)
        return result.counts["01"] / result.shots

    circuit = qbridge.to_cirq(PROGRAM)
    factory = RichardsonFactory([1, 3, 5])
    mitigated = zne.execute_with_zne(circuit, execute, factory=factory, scale_noise=fold_global)
    # Each CNOT, inverted or not, takes its error once.
    survivals = [(1 - ERROR) ** (2 * scale) for scale in (1, 3, 5)]
    expected = [survival + (1 - survival) / 4 for survival in survivals]
    assert list(factory.get_expectation_values()) == pytest.approx(expected, abs=0.005)
    assert mitigated == pytest.approx(1, abs=0.01)


def test_a_cirq_noise_model_as_in_mitiqs_own_examples():
    circuit = qbridge.to_cirq(PROGRAM)
    noise = cirq.depolarize(0.01)

    def execute(circuit) -> float:
        return qbridge.probabilities(circuit, noise=noise)["01"]

    mitigated = zne.execute_with_zne(circuit, execute, scale_noise=fold_global)
    assert abs(1 - mitigated) < abs(1 - execute(circuit)) / 3


def test_the_guide(tmp_path, monkeypatch):
    enter_scratch(tmp_path, monkeypatch)
    assert_shows_what_it_prints(ROOT / "docs" / "mitigation.md", beside="mitiq")
