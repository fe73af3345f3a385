"""Each way in which Aer, called by hand, gives a wrong answer, refuses or crashes."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qbridge
from qbridge.execution.simulators.aer import costs
from qbridge.execution.simulators.aer.simulation import Simulation, execute
from tests.support.random_modules import random_dynamic_module
from tests.support.running import assert_counts, assert_follows, ghz, layered, options_for, qasm3


def holding(value, width):
    """A circuit whose register `c` was measured as `value`, with a qubit and a bit to answer in."""
    c = ClassicalRegister(width, "c")
    circuit = QuantumCircuit(QuantumRegister(3), c, ClassicalRegister(1, "fired"))
    circuit.x(1)
    for index in range(width):
        circuit.measure(value >> index & 1, c[index])
    return circuit, c


def fires(circuit, condition):
    with circuit.if_test(condition):
        circuit.x(2)
    circuit.measure(2, circuit.clbits[-1])
    return qbridge.run(circuit, shots=1).bits["fired"].item() == 1


@pytest.mark.parametrize("value", [0, 2])
def test_a_register_is_true_when_it_is_not_zero(value):
    circuit, c = holding(value, 2)
    assert fires(circuit.copy(), expr.cast(c, types.Bool())) == bool(value)
    assert fires(circuit.copy(), expr.logic_not(c)) == (not value)


@pytest.mark.parametrize("value", [2**32 + 5, 2**69 + 1])
def test_wide_registers_compare_rightly(value):
    circuit, c = holding(value, 70)
    assert fires(circuit.copy(), expr.equal(c, value))
    assert not fires(circuit.copy(), expr.equal(c, value % 2**32))
    assert fires(circuit.copy(), (c, value))


def test_arithmetic_indexing_shifts_and_variables_run():
    circuit, c = holding(5, 4)
    total = circuit.add_var("total", expr.add(expr.mul(c, 2), expr.shift_right(c, 1)))
    flag = circuit.add_var("flag", expr.index(c, 2))
    assert fires(circuit.copy(), expr.logic_and(flag, expr.equal(total, 12)))
    assert not fires(circuit.copy(), expr.equal(expr.sub(total, c), 6))


def test_a_switch_on_an_expression_and_a_box_run():
    circuit, c = holding(6, 3)
    with circuit.switch(expr.bit_and(c, 3)) as case:
        with case(2), circuit.box():
            circuit.x(2)
        with case(case.DEFAULT):
            pass
    circuit.delay(circuit.add_stretch("s"), 2)
    circuit.measure(2, 3)
    assert qbridge.run(circuit, shots=1).bits["fired"].item() == 1


def test_a_gate_is_not_taken_for_the_one_of_its_name():
    impostor = Gate("h", 1, [])
    impostor.definition = QuantumCircuit(1)
    impostor.definition.x(0)
    circuit = QuantumCircuit(1)
    circuit.append(impostor, [0])
    assert qbridge.run(circuit, shots=50).counts == {"1": 50}
    swap = "OPENQASM 2.0; gate swap a, b { U(pi, 0, pi) a; } qreg q[2]; swap q[0], q[1];"
    assert qbridge.run(swap, shots=5).counts == {"01": 5}


def test_stores_never_meet_shot_branching():
    circuit = layered(9, 1)
    circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], expr.logic_not(circuit.clbits[0]))
    with circuit.if_test((1, 1)):
        circuit.x(0)
    circuit.measure(0, 2)
    result = qbridge.run(circuit, backend=AerSimulator(shot_branching_enable=True), shots=40)
    assert result.bits["c"][:, 2].all()


def test_a_branch_that_holds_only_a_store():
    circuit, c = holding(1, 2)
    with circuit.if_test((c[0], 1)):
        circuit.store(c[1], True)
    assert fires(circuit, (c, 3))


def test_a_hand_built_body_with_bits_of_its_own():
    body = QuantumCircuit(1, 1)
    with body.if_test((0, 1)):
        body.x(0)
    circuit, c = holding(2, 2)
    circuit.if_test((c[1], 1), body, [2], [c[1]])
    circuit.measure(2, 2)
    assert qbridge.run(circuit, shots=1).counts == {"1 10": 1}


def test_stores_with_no_measurement_give_counts():
    assert qbridge.run(qasm3('bit[2] c = "10";'), shots=3).counts == {"10": 3}


def test_the_end_of_a_loop_is_not_dropped():
    text = "qubit[2] q; bit c; uint[2] n = 0;"
    text += "while (n < 2) { n += 1; c = measure q[0]; x q[1]; swap q[0], q[1]; }"
    assert qbridge.run(qasm3(text), shots=2).counts == {"1": 2}


def test_fusion_keeps_bits_that_are_only_stored():
    text = "qubit[15] q; bit c; bool seen; t q; x q[0]; c = measure q[0]; seen = c;"
    text += "x q[0]; c = measure q[0]; if (seen) x q[0]; c = measure q[0];"
    assert qbridge.run(qasm3(text), shots=2).counts == {"1": 2}


def test_swaps_are_not_elided_from_a_state():
    circuit = layered(3, 1)
    circuit.swap(0, 2)
    np.testing.assert_allclose(qbridge.statevector(circuit), Statevector(circuit), atol=1e-12)


def test_a_failure_is_raised_though_aer_only_records_it(caplog):
    circuit = ghz(40, with_t=True)
    circuit.measure_all()
    with pytest.raises(qbridge.LimitError, match="Insufficient memory"):
        execute(Simulation(circuit=circuit, options={"method": "statevector"}))
    with pytest.raises(qbridge.BackendError, match="Aer failed"):
        execute(Simulation(circuit=circuit, options={"method": "stabilizer"}))
    assert not caplog.records


def branching_circuit():
    circuit = layered(9, 1)
    circuit.cx(range(8, 0, -1), range(7, -1, -1))
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.reset(2)
    circuit.cx(1, 3)
    circuit.measure([1, 2, 3], [1, 2, 8])
    return circuit


def test_shots_that_branched_are_right_and_shuffled():
    assert options_for(branching_circuit())["shot_branching_enable"]
    result = qbridge.run(branching_circuit(), seed=1)
    assert_follows(result, qbridge.to_program(branching_circuit())._module)
    first = result.bits["c"][:, 0]
    changes = np.mean(first[1:] != first[:-1])
    assert changes == pytest.approx(2 * first.mean() * (1 - first.mean()), abs=0.06)


TOSSES = qasm3("qubit q; bit[30] c; for int i in [0:29] { h q; c[i] = measure q; }")


def test_neighbouring_seeds_share_no_shots():
    first, second = (qbridge.run(TOSSES, shots=50, seed=seed).counts for seed in (1, 2))
    assert not first.keys() & second.keys()


@pytest.mark.parametrize("seed", [0, 2**70])
def test_a_seed_reproduces_every_shot(seed):
    first, second = (qbridge.run(TOSSES, shots=20, seed=seed).bits["c"] for _ in range(2))
    assert np.array_equal(first, second)
    assert not np.array_equal(first, qbridge.run(TOSSES, shots=20).bits["c"])


def test_the_seed_and_options_of_a_simulator_object_count():
    simulator = AerSimulator(seed_simulator=5, method="matrix_product_state")
    first, second = (qbridge.run(TOSSES, backend=simulator, shots=9).counts for _ in range(2))
    assert first == second
    assert_counts(qbridge.run(ghz(2), backend=simulator), {"00": 0.5, "11": 0.5})


@pytest.mark.parametrize(
    "options",
    [{}, {"fusion_threshold": 1}, {"method": "matrix_product_state"}, {"method": "density_matrix"}],
    ids=str,
)
@given(st.integers(0, 10**6))
def test_random_dynamic_programs_follow_their_exact_distribution(options, seed):
    module = random_dynamic_module(random.Random(seed), unbounded=seed % 2, size=3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "_BRANCHING_PAYS_FROM", 0)
        backend = AerSimulator(**options)
        result = qbridge.run(qbridge.Program(module), backend=backend, shots=200, seed=seed)
    assert_follows(result, module)


def test_an_aer_without_its_jump_instructions_gives_a_clear_error(monkeypatch):
    monkeypatch.delattr("qiskit_aer.library.control_flow_instructions.AerJump")
    with pytest.raises(qbridge.BackendError, match="cannot run branches or loops on Aer"):
        qbridge.run(branching_circuit())
