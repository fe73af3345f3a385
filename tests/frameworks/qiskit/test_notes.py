import json
from dataclasses import replace
from uuid import UUID

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit import circuit as qk

import qbridge
from qbridge.frameworks.qiskit.exporting.circuit import export_circuit
from qbridge.frameworks.qiskit.versions import parameter_vector

THETA = "0123456789abcdef0123456789abcdef"
VECTOR = "fedcba9876543210fedcba9876543210"
# Users store these, so every later version must go on reading them.
FROZEN_NOTE = {
    "format": 1,
    "metadata": {"run": [1, "a"]},
    "parameters": {"theta": THETA},
    "vectors": {"v": {"uuid": VECTOR, "length": 12}},
    "qubit_aliases": ["pair"],
    "bit_aliases": ["flag"],
    "ancillas": [3],
    "labels": {"rx 0": ["slow"]},
}
FROZEN_METADATA = {"qbridge": {"format": 1, "hidden": {"bits": {"n": 2}}, "cirq": {"any": [1]}}}


def ornate():
    q, loose = qk.QuantumRegister(2, "q"), qk.Qubit()
    circuit = QuantumCircuit([loose], q, qk.AncillaRegister(1, "spare"), name="ornate")
    circuit.add_register(qk.QuantumRegister(name="pair", bits=[q[1], loose]))
    circuit.add_bits([qk.Clbit(), qk.Clbit()])
    circuit.add_register(qk.ClassicalRegister(name="flag", bits=circuit.clbits[1:]))
    circuit.add_register(qk.ClassicalRegister(2, "c"))
    circuit.metadata = {"run": [1, "a"]}
    vector = parameter_vector("v", 12, UUID(VECTOR))
    circuit.rx(vector[10], 0, label="slow")
    circuit.ry(vector[2], 2)
    circuit.rz(qk.Parameter("theta", uuid=UUID(THETA)), 3)
    circuit.measure([0, 2], [1, 3])
    return circuit


def module_of(circuit):
    return qbridge.to_program(circuit)._module


def test_the_note_has_its_frozen_form():
    assert json.loads(json.dumps(module_of(ornate()).notes)) == {"qiskit": FROZEN_NOTE}


def test_a_round_trip_gives_back_the_users_own_objects():
    circuit = ornate()
    back = export_circuit(module_of(circuit))
    assert back == circuit
    assert list(back.parameters) == list(circuit.parameters)
    assert (back.name, back.metadata) == (circuit.name, circuit.metadata)
    assert (back.qubits[1:], back.ancillas) == (circuit.qubits[1:], circuit.ancillas)
    assert [back.find_bit(qubit).index for qubit in back.qregs[2]] == [2, 0]


def test_a_plain_circuit_needs_no_note():
    module = module_of(QuantumCircuit(2, 2))
    assert (module.notes, module.name) == ({}, None)


def test_metadata_that_json_cannot_hold_is_left_out():
    assert not module_of(QuantumCircuit(1, metadata={"when": {1, 2}})).notes
    mixed = QuantumCircuit(1, metadata={"when": {1, 2}, "run": 0, 3: "three"})
    assert export_circuit(module_of(mixed)).metadata == {"run": 0}


def test_metadata_carries_hidden_registers_and_cirqs_note():
    circuit = QuantumCircuit(qk.ClassicalRegister(2, "n"), metadata=FROZEN_METADATA)
    assert qbridge.to_program(circuit).bit_registers == {}
    assert export_circuit(module_of(circuit)).metadata == FROZEN_METADATA


@pytest.mark.parametrize(
    ("mark", "place"),
    [({"format": 2}, "has format 2"), ({"format": 1, "hidden": {"bits": []}}, "'hidden'..'bits'")],
)
def test_damaged_metadata_gets_an_error_with_its_place(mark, place):
    with pytest.raises(qbridge.QBridgeError, match=place):
        qbridge.to_program(QuantumCircuit(1, metadata={"qbridge": mark}))


@pytest.mark.parametrize(("size", "mark"), [(3, FROZEN_METADATA["qbridge"]), (2, "text")])
def test_a_mark_that_does_not_fit_hides_nothing(size, mark):
    circuit = QuantumCircuit(qk.ClassicalRegister(size, "n"), metadata={"qbridge": mark})
    assert qbridge.to_program(circuit).bit_registers == {"n": size}


KEYS = [*FROZEN_NOTE, "layout", "v", "v[2]", "theta", "uuid", "length", "initial", "inputs"]
any_json = st.recursive(
    st.sampled_from([None, True, -1, 0, 3, 10**30, 0.5, "q", "c", THETA, VECTOR, "f" * 32]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=6,
)


@given(st.dictionaries(st.sampled_from(KEYS[1:9]), any_json))
def test_a_damaged_note_gets_an_error_or_changes_no_behaviour(damage):
    module = module_of(ornate())
    try:
        back = module_of(export_circuit(replace(module, notes={"qiskit": FROZEN_NOTE | damage})))
    except qbridge.SourceError as error:
        assert any(f"is damaged: [{key!r}]" in error.message for key in damage)
    else:
        assert (back.body, back.bit_registers) == (module.body, module.bit_registers)


def test_two_symbols_never_become_one_parameter():
    module = module_of(ornate())
    note = FROZEN_NOTE | {"parameters": dict.fromkeys(module.parameters, THETA)}
    assert export_circuit(replace(module, notes={"qiskit": note})).num_parameters == 3
