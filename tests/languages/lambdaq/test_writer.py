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


@given(st.integers(), st.booleans())
def test_any_dynamic_program_keeps_its_distribution(seed, unbounded):
    module = random_dynamic_module(Random(seed), unbounded=unbounded)
    back = module_of(qbridge.dumps(qbridge.Program(module), "lambdaq"))
    assume(back.num_qubits <= 9 and back.outcome is not None)
    hidden = {bit for each in module.bit_registers if each.hidden for bit in each.indices}
    visible = [bit for bit in range(module.num_bits) if bit not in hidden]
    assert_same_distribution(distribution(back, range(len(visible))), distribution(module, visible))


def _qasm(statements):
    return f'OPENQASM 3; include "stdgates.inc"; qubit q; qubit a; bit[2] c; {statements}'


# Leaves 1 in c[0] with probability 1/4.
_TOSS = "reset a; ry(pi / 3) a; c[0] = measure a;"


def test_a_loop_is_a_function_that_calls_itself():
    source = _qasm(f"while (true) {{ {_TOSS} if (c[0]) break; x q; }} c[1] = measure q;")
    text = qbridge.dumps(source, "lambdaq")
    assert (
        "loop1 :: Qbit -> Qbit * Bit\n"
        "loop1 q0 =\n"
        "  let q1 = new 0 in\n"
        "  let q1 = gate RY 1.0471975511965976 q1 in\n"
        "  let c0 = measure q1 in\n"
        "  if c0 then\n"
        "    (q0, c0)\n"
        "  else\n"
        "    let q0 = gate X q0 in\n"
        "    loop1 q0\n"
    ) in text
    assert chances(text) == pytest.approx({(1, 0): 4 / 7, (1, 1): 3 / 7})


def test_a_loop_that_tests_at_its_end_has_its_body_once():
    text = qbridge.dumps(EXAMPLES / "repeat_until_success.lq", "lambdaq")
    assert text.count("gate T ") == 2
    assert "  if c1 then loop1 q0 else q0\n" in text
    assert chances(text)[1,] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("loop", "flipped"),
    [
        (f"{_TOSS} while (c[0]) {{ x q; {_TOSS} }}", 1 / 5),
        (f"while (!c[0]) {{ {_TOSS} if (c[0]) continue; x q; }}", 3 / 7),
        (f"while (true) {{ {_TOSS} if (c[0]) {{ {_TOSS} if (c[0]) break; }} x q; }}", 15 / 31),
        (f"while (true) {{ {_TOSS} {'if (c[0]) break; x q;' * 9} }}", 3 / 7),
        (f"while (!c[0]) {{ {_TOSS} while (c[0]) {{ x q; {_TOSS} }} {_TOSS} }}", 4 / 11),
        (f"{_TOSS} if (c[0]) {{ while (c[0]) {{ x q; {_TOSS} }} }} else {{ x q; }}", 19 / 20),
    ],
    ids=["tested first", "continue", "a deep break", "many breaks", "nested", "in a branch"],
)
def test_each_kind_of_loop_keeps_its_chances(loop, flipped):
    text = qbridge.dumps(_qasm(f"{loop} c[0] = 0; c[1] = measure q;"), "lambdaq")
    assert chances(text) == pytest.approx({(0, 0): 1 - flipped, (0, 1): flipped})


def test_the_copies_of_an_unrolled_loop_share_a_function():
    circuit = QuantumCircuit(2, 2)
    with circuit.for_loop(range(3)):
        circuit.x(0)
        circuit.measure(0, 0)
        with circuit.while_loop((0, 1)):
            circuit.ry(1.0, 0)
            circuit.measure(0, 0)
        circuit.cx(0, 1, ctrl_state=0)
    circuit.measure([0, 1], [0, 1])
    text = qbridge.dumps(circuit, "lambdaq")
    assert (text.count("::"), text.count("= loop1 ")) == (2, 3)
    assert qbridge.run(text, shots=20, seed=1).outcomes == {"(0, 1)": 20}


def test_an_empty_circuit():
    assert qbridge.from_lambdaq(qbridge.dumps(QuantumCircuit(), "lambdaq")).num_qubits == 0


def test_what_it_cannot_hold_is_refused():
    symbolic, noisy = QuantumCircuit(1), QuantumCircuit(1)
    symbolic.rx(Parameter("t"), 0)
    noisy.append(Kraus([np.diag([1, 0]), np.diag([0, 1])]), [0])
    for circuit, words in [(symbolic, "'t'"), (noisy, "noise")]:
        with pytest.raises(qbridge.UnsupportedError, match=words):
            qbridge.dumps(circuit, "lambdaq")


def test_a_phase_needs_a_qubit():
    with pytest.raises(qbridge.UnsupportedError, match="global phase in a program with no qubits"):
        qbridge.dumps("OPENQASM 3; gphase(1);", "lambdaq")
