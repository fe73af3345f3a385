"""Notes and tags as earlier releases stored them. The samples in `stored/` never change."""

import json
from pathlib import Path

import cirq
import pytest
import sympy
from qiskit import QuantumCircuit

import qbridge
from qbridge.frameworks.cirq.importing import gates, operations
from tests.frameworks.test_round_trips import CIRQ_CIRCUITS

pytestmark = pytest.mark.filterwarnings("error::qbridge.LossWarning")

NOTES = {
    (version, name): metadata
    for version in (1, 2)
    for name, metadata in json.loads(
        (Path(__file__).parent / "stored" / f"format_{version}.json").read_text(encoding="utf-8")
    ).items()
}


@pytest.mark.parametrize(("version", "name"), NOTES)
def test_a_stored_note_gives_back_the_whole_circuit(version, name, monkeypatch):
    circuit = cirq.Circuit(CIRQ_CIRCUITS[name], tags=["mine"])
    with monkeypatch.context() as patched:
        if version == 1:
            # Circuits were stored with CNOT**-1 as two gates.
            patched.setattr(operations, "known_steps", gates.literal_steps)
        stored = qbridge.to_qiskit(circuit)
    stored.metadata = NOTES[version, name]
    assert stored.metadata["qbridge"]["cirq"]["format"] == version
    assert qbridge.to_cirq(stored) == circuit


TAGS = {
    1: '"aliases":[[0,0,"u1",[["Mul",["Float",0.5],["Symbol","t"]]]]]',
    2: '"aliases":[[0,0,"u1",[["*",0.5,"t"]]]],"wires":[{"cirq_type":"LineQubit","x":4},'
    '{"cirq_type":"LineQubit","x":9}]',
}


@pytest.mark.parametrize(("version", "qubit"), [(1, cirq.LineQubit(0)), (2, cirq.LineQubit(4))])
def test_a_stored_tag_gives_back_wires_and_gate_names(version, qubit):
    tag = (
        f'qbridge:{{"format":{version},"qubits":2,"qubit_registers":[["data",[0,1],false,false]],'
        f'"bits":0,"bit_registers":[],"keys":{{}},"parameters":["t"],{TAGS[version]}}}'
    )
    gate = cirq.Z ** (0.5 * sympy.Symbol("t") / sympy.pi)
    back = qbridge.to_qiskit(cirq.Circuit(gate(qubit), tags=[tag]))
    assert isinstance(back, QuantumCircuit)
    assert ([each.name for each in back.data], back.qregs[0].name) == (["u1"], "data")
    assert back.num_qubits == 2 and back.assign_parameters([3]).data[0].params == [1.5]
