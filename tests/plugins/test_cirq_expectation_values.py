"""`CirqSampler.sample_expectation_values`, beside Cirq's own simulator."""

import cirq
import numpy as np
import pytest
import sympy

import qbridge
from qbridge.execution.simulators.simulator import Simulator

A, B, IDLE = cirq.GridQubit(1, 0), cirq.GridQubit(0, 2), cirq.GridQubit(0, 5)
T = sympy.Symbol("t")
CIRCUIT = cirq.Circuit(cirq.ry(T)(A), cirq.CNOT(A, B), cirq.rx(0.7)(B))


def test_terms_share_circuits_and_circuits_share_a_job(monkeypatch):
    calls, run = [], Simulator.run
    monkeypatch.setattr(Simulator, "run", lambda self, s: calls.append(len(s)) or run(self, s))
    observables = [cirq.Z(A) * cirq.Y(B) - 2 * cirq.Z(A) + 1, cirq.Z(A), cirq.X(A) * cirq.Z(IDLE)]
    sweep = cirq.Points("t", [0.4, 2.0, 0.4])
    found = qbridge.CirqSampler(seed=1).sample_expectation_values(
        CIRCUIT, observables, num_samples=20_000, params=sweep
    )
    simulator, order = cirq.Simulator(), [A, B, IDLE]
    expected = simulator.simulate_expectation_values_sweep(CIRCUIT, observables, sweep, order)
    np.testing.assert_allclose(found, np.real(expected), atol=0.05)
    assert calls == [2] and found[0] != found[2]


def test_terminal_measurements_need_leave_and_are_carried_out():
    circuit, sampler = cirq.Circuit(cirq.H(A), cirq.measure(A)), qbridge.CirqSampler(seed=1)
    with pytest.raises(ValueError, match="terminal measurements"):
        sampler.sample_expectation_values(circuit, cirq.X(A), num_samples=10)
    [[value]] = sampler.sample_expectation_values(
        circuit, cirq.X(A), num_samples=1000, permit_terminal_measurements=True
    )
    assert abs(value) < 0.15
