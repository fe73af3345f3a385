"""Records against `cirq.Simulator`'s, where gates measure without declaring a key."""

import cirq
import numpy as np
import pytest

import qbridge

A, B, C = cirq.LineQubit.range(3)


class Probe(cirq.testing.SingleQubitGate):
    """Measures only through its decomposition, as stimcirq's MR and MX do."""

    def _decompose_(self, qubits):
        yield cirq.measure(*qubits, key="m")


def repeated(*operations, times=3, **keywords):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operations), times, **keywords)


FLIP = cirq.KrausChannel([np.zeros((2, 2)), np.zeros((2, 2)), cirq.unitary(cirq.X)], key="which")
MIXTURE = cirq.MixedUnitaryChannel([(0.0, np.eye(2)), (1.0, cirq.unitary(cirq.X))], key="which")
ROUND = [cirq.X(A), Probe()(A)]
CASES = {
    "repeated": [repeated(*ROUND)],
    "many rounds": [repeated(*ROUND, times=501)],
    "nested": [repeated(repeated(*ROUND), cirq.X(A), times=2)],
    "used twice": [repeated(*ROUND, times=1), repeated(*ROUND, times=1)],
    "with ids": [repeated(*ROUND, use_repetition_ids=True)],
    "with a key map": [repeated(*ROUND, measurement_key_map={"m": "other"})],
    "with declared keys": [repeated(*ROUND, cirq.measure(A, key="k"), use_repetition_ids=True)],
    "read in each round": [repeated(*ROUND, cirq.Moment(cirq.X(B).with_classical_controls("m")))],
    "read afterwards": [repeated(*ROUND, times=2), cirq.X(B).with_classical_controls("m")],
    "keyed channel": [FLIP(B)],
    "repeated keyed channel": [repeated(FLIP(B))],
    "keyed mixture": [MIXTURE(B), MIXTURE(A)],
    "channel that is read": [FLIP(A), cirq.X(B).with_classical_controls("which")],
}


@pytest.mark.parametrize("steps", CASES.values(), ids=CASES)
def test_records_are_those_of_cirqs_simulator(steps):
    circuit = cirq.Circuit.from_moments(*steps, cirq.measure(A, B, key="end"))
    expected = cirq.Simulator().run(circuit, repetitions=2).records
    found = qbridge.CirqSampler().run(circuit, repetitions=2).records
    assert {key: each.tolist() for key, each in found.items()} == {
        key: each.tolist() for key, each in expected.items()
    }
    assert qbridge.run(circuit, shots=2).bits["end"].tolist() == expected["end"][:, 0].tolist()


@pytest.mark.parametrize("taken", [False, True])
def test_a_measurement_under_a_condition_records_only_if_it_runs(taken):
    start = [cirq.X(C) ** taken, cirq.measure(C, key="go"), *ROUND]
    again = [Probe()(B).with_classical_controls("go"), cirq.X(B).with_classical_controls("m")]
    circuit = cirq.Circuit.from_moments(*start, *again, cirq.measure(B, key="end"))
    records = qbridge.CirqSampler().run(circuit).records
    assert records["m"].tolist() == [[[1], [0]] if taken else [[1]]]
    assert records["end"].item() == (not taken)
