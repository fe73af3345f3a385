from random import Random

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.quantum_info import Kraus, Operator

import qbridge
from tests.support.branches import assert_same_distribution, distribution
from tests.support.corpus import EXAMPLES
from tests.support.lambdaq_programs import chances, module_of
from tests.support.qiskit_circuits import static_circuits
from tests.support.random_modules import random_dynamic_module


def test_a_unitary_circuit_is_a_function_of_its_qubits():
    circuit = QuantumCircuit(3, global_phase=0.25)
    circuit.h(2)
    circuit.barrier()
    circuit.cx(2, 0, ctrl_state=0)
    circuit.u(1e-20, -2, 3, 0)
    assert qbridge.dumps(circuit, "lambdaq") == (
        "main :: Qbit ** 3 -> Qbit ** 3\n"
        "main qubits =\n"
        "  let (q0, q1, q2) = qubits in\n"
        "  let q0 = gate U1 0.5 (gate RZ -0.5 q0) in  -- the global phase\n"
        "  let q2 = gate H q2 in\n"
        "  let (q2, q0) = ctrl-gate X q0 with [q2 @0] in\n"
        "  let q0 = gate U3 (1.0e-20, -2.0, 3.0) q0 in\n"
        "  (q0, q1, q2)\n"
    )


def test_bits_keep_their_order_and_a_comment_maps_them():
    first, second = ClassicalRegister(3, "a"), ClassicalRegister(1, "b\nmain = 0")
    circuit = QuantumCircuit(QuantumRegister(2, "data"), first, second)
    circuit.x(0)
    circuit.measure(0, first[2])
    with circuit.if_test((first, 4)):
        circuit.cx(0, 1)
    circuit.measure(1, second[0])
    text = qbridge.dumps(circuit, "lambdaq")
    assert text.startswith(
        "-- data is q0, q1\n-- a is result[0] to result[2]\n-- b%nmain = 0 is result[3]\n"
    )
    assert chances(text) == pytest.approx({(0, 0, 1, 1): 1})


def test_feed_forward_reads_as_an_if():
    text = qbridge.dumps(EXAMPLES / "teleport.lq", "lambdaq")
    assert "  let q2 = if c2 then gate X q2 else q2 in\n" in text
    assert module_of(text).num_qubits == 3


@given(static_circuits())
def test_any_unitary_comes_back_with_its_phase(circuit):
    back = qbridge.from_lambdaq(qbridge.dumps(circuit, "lambdaq"))
    np.testing.assert_allclose(Operator(back).data, Operator(circuit).data, atol=1e-8)


@given(st.integers())
def test_any_dynamic_program_keeps_its_distribution(seed):
    module = random_dynamic_module(Random(seed))
    back = module_of(qbridge.dumps(qbridge.Program(module), "lambdaq"))
    assume(back.num_qubits <= 9 and back.outcome is not None)
    hidden = {bit for each in module.bit_registers if each.hidden for bit in each.indices}
    visible = [bit for bit in range(module.num_bits) if bit not in hidden]
    assert_same_distribution(distribution(back, range(len(visible))), distribution(module, visible))


def test_an_empty_circuit():
    assert qbridge.from_lambdaq(qbridge.dumps(QuantumCircuit(), "lambdaq")).num_qubits == 0


def test_what_it_cannot_hold_is_refused():
    symbolic, noisy = QuantumCircuit(1), QuantumCircuit(1)
    symbolic.rx(Parameter("t"), 0)
    noisy.append(Kraus([np.diag([1, 0]), np.diag([0, 1])]), [0])
    loop = EXAMPLES / "repeat_until_success.lq"
    for circuit, words in [(symbolic, "'t'"), (noisy, "noise"), (loop, "loop")]:
        with pytest.raises(qbridge.UnsupportedError, match=words):
            qbridge.dumps(circuit, "lambdaq")
