from functools import partial

import cirq
import numpy as np
import pytest
import sympy
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager, passes

import qbridge
from tests.support.cirq_circuits import exact_outcomes

pytestmark = pytest.mark.filterwarnings("error::qbridge.QBridgeWarning")

A, B, C = cirq.GridQubit(0, 1), cirq.GridQubit(4, 2), cirq.NamedQubit("c")
T = sympy.Symbol("t")
BASIS = ["rz", "sx", "cz"]
SWAPS = [cirq.ry(0.4)(A), cirq.SWAP(A, B), cirq.rx(1.1)(A), cirq.SWAP(B, C), cirq.CNOT(C, A) ** 0.3]


def preset(level=2, **keywords):
    manager = generate_preset_pass_manager(level, basis_gates=BASIS, seed_transpiler=1, **keywords)
    return qbridge.as_cirq_transformer(manager)


def assert_same_outcomes(first, second, widths):
    ours, theirs = exact_outcomes(first, widths), exact_outcomes(second, widths)
    assert all(abs(ours.get(key, 0) - theirs.get(key, 0)) < 1e-6 for key in {*ours, *theirs})


@pytest.mark.parametrize("level", [0, 2, 3])
def test_elided_swaps_are_undone_in_the_passes_own_basis(level):
    circuit = cirq.Circuit(SWAPS, cirq.Y(B) ** T)
    result = preset(level)(circuit)
    assert result.all_qubits() == {A, B, C} and cirq.parameter_names(result) == {"t"}
    assert set(qbridge.to_qiskit(result).count_ops()) <= set(BASIS)
    before, after = (cirq.resolve_parameters(each, {T: 0.7}) for each in (circuit, result))
    np.testing.assert_allclose(after.unitary(), before.unitary(), atol=1e-9)


def test_final_measurements_stay_final_and_on_their_qubits():
    measure = cirq.measure(C, A, key="a b").with_tags("readout")
    circuit = cirq.Circuit(SWAPS, measure)
    result = qbridge.as_cirq_transformer(passes.ElidePermutations())(circuit)
    assert measure in result.all_operations() and result.are_all_measurements_terminal()
    assert_same_outcomes(result, circuit, {"a b": 2})


def test_routing_gives_the_devices_qubits_and_the_same_keys():
    circuit = cirq.Circuit(
        cirq.ry(0.9)(A),
        cirq.CNOT(A, B),
        cirq.measure(B, A, key="k"),
        cirq.CNOT(A, C) ** 0.4,
        cirq.CNOT(B, C),
        cirq.X(A).with_classical_controls("k"),
        cirq.measure(C, A, B, key="end"),
    )
    result = preset(coupling_map=CouplingMap.from_line(40), initial_layout=[20, 21, 22])(circuit)
    pairs = [op.qubits for op in result.all_operations() if op.gate == cirq.CZ]
    assert pairs and all(abs(a.x - b.x) == 1 for a, b in pairs)
    assert result.all_qubits() == set(cirq.LineQubit.range(20, 23))
    assert qbridge.to_qiskit(result).num_qubits == 40
    assert_same_outcomes(result, circuit, {"k": 2, "end": 3})


def test_a_loop_and_a_confusion_map_keep_their_keys():
    body = cirq.FrozenCircuit(cirq.H(A), cirq.measure(A, B, key="k"))
    loop = cirq.CircuitOperation(body, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("k")))
    confused = cirq.measure(C, key="z", confusion_map={(0,): np.array([[0.9, 0.1], [0.3, 0.7]])})
    result = preset()(cirq.Circuit(cirq.H(C), noise := cirq.depolarize(0.1)(C), loop, confused))
    assert {loop, confused, noise} <= set(result.all_operations())
    assert cirq.H(C) not in result.all_operations() and result.all_qubits() == {A, B, C}


def test_ignored_tags_and_deep():
    kept = cirq.H(A).with_tags("nocompile")
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(B), cirq.H(B), cirq.T(B)))
    circuit = cirq.Circuit(kept, cirq.H(A), cirq.CZ(A, B), cirq.CZ(A, B), inner)
    cancel = qbridge.as_cirq_transformer([passes.CommutativeInverseCancellation()])
    context = cirq.TransformerContext(tags_to_ignore=("nocompile",), deep=True)
    assert list(cancel(circuit, context=context).all_operations()) == [
        kept,
        cirq.H(A),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.T(B))),
    ]


def lopsided():
    data, spare = QuantumRegister(2, "data"), QuantumRegister(2, "spare")
    circuit = QuantumCircuit(data, spare, ClassicalRegister(3, "out"), name="mine")
    circuit.x(0)
    circuit.t(0)
    circuit.measure(0, 2)
    circuit.cx(0, 3)
    circuit.s(3)
    circuit.measure([1, 3], [1, 0])
    return circuit


@pytest.mark.parametrize("transformer", [cirq.eject_z, cirq.align_right])
def test_a_transformer_keeps_registers_and_counts(transformer):
    circuit = lopsided()
    result = PassManager([qbridge.as_qiskit_pass(transformer)]).run(circuit)
    assert (result.qregs, result.cregs, result.name) == (circuit.qregs, circuit.cregs, "mine")
    assert qbridge.run(result, shots=5).counts == {"101": 5}


def test_parameters_barriers_delays_and_control_flow_survive():
    theta = Parameter("theta")
    circuit = QuantumCircuit(2, 1, global_phase=theta)
    circuit.rx(2 * theta, 1)
    circuit.id(0)
    circuit.barrier(label="here")
    circuit.delay(40.0, 0, "ns")
    circuit.delay(8, 1)
    circuit.measure(1, 0)
    with circuit.while_loop((0, True)):
        circuit.id(0)
        circuit.h(1)
        circuit.measure(1, 0)
    result = qbridge.as_qiskit_pass(cirq.drop_negligible_operations)(circuit)
    del circuit.data[1]
    assert result.parameters == circuit.parameters and result.global_phase == theta
    assert [each.label for each in result.data if each.label] == ["here"]
    assert QuantumCircuit.from_instructions(result.data[:-1]) == QuantumCircuit.from_instructions(
        circuit.data[:-1]
    )
    assert [each.name for each in result.data[-1].operation.blocks[0].data] == ["h", "measure"]


def test_a_measurement_before_control_flow_does_not_look_final():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, True)):
        circuit.measure(0, 0)
    circuit.measure(0, 0)
    seen = []
    look = qbridge.as_qiskit_pass(lambda c: seen.append(c.are_all_measurements_terminal()) or c)
    assert look(circuit) == circuit and seen == [False, False, True]


def test_a_gateset_transformer_keeps_the_matrix_up_to_phase():
    circuit = QuantumCircuit(3)
    circuit.ry(0.3, 2)
    circuit.ccx(2, 0, 1)
    circuit.iswap(0, 2)
    to_cz = partial(cirq.optimize_for_target_gateset, gateset=cirq.CZTargetGateset())
    result = qbridge.as_qiskit_pass(to_cz)(circuit)
    assert Operator(result).equiv(circuit) and set(result.count_ops()) == {"u", "cz"}


def test_a_barrier_that_a_transformer_removes_is_reported():
    circuit = QuantumCircuit(1)
    circuit.barrier()
    with pytest.warns(qbridge.LossWarning, match="removed 1 barrier"):
        qbridge.as_qiskit_pass(lambda given: cirq.drop_negligible_operations(given))(circuit)


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (3, "not a int"),
        (passes.RemoveBarriers(), "not a RemoveBarriers"),
        (lambda circuit: None, "returned a NoneType"),
        (lambda circuit: 1 / 0, "raised ZeroDivisionError"),
        (lambda circuit: circuit + cirq.X(C), "uses the qubit 'c'"),
        (lambda circuit: circuit + cirq.measure(cirq.q(0), key="new"), "needs other bits"),
    ],
)
def test_a_wrong_transformer_is_named(transformer, message):
    with pytest.raises(qbridge.QBridgeError, match=message):
        qbridge.as_qiskit_pass(transformer)(lopsided())


@pytest.mark.parametrize(
    ("given", "circuit", "message"),
    [
        (cirq.eject_z, None, "not this function"),
        (passes.RemoveBarriers, None, "the class RemoveBarriers"),
        (None, None, "NoneType"),
        (passes.RemoveBarriers(), lopsided(), "not a QuantumCircuit"),
        (passes.BasicSwap(CouplingMap.from_line(2)), cirq.Circuit(SWAPS), "passes raised"),
    ],
)
def test_wrong_passes_are_named(given, circuit, message):
    with pytest.raises(qbridge.SourceError, match=message):
        qbridge.as_cirq_transformer(given)(circuit)
