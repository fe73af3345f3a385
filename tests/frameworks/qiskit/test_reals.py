import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Duration
from qiskit.circuit.classical import expr, types

import qbridge
from tests.support.cirq_circuits import exact_outcomes
from tests.support.distributions import on_aer
from tests.support.versions import needs_qiskit

C, OUT = ClassicalRegister(2, "c"), ClassicalRegister(3, "out")


def measured(value):
    circuit = QuantumCircuit(QuantumRegister(2), C, OUT)
    circuit.initialize(value)
    circuit.measure([0, 1], C)
    return circuit


def assert_result(circuit, expected):
    on_cirq = exact_outcomes(qbridge.to_cirq(circuit), {"out": 3})
    assert on_cirq == {(expected,): pytest.approx(1)}
    assert on_aer(qbridge.to_qiskit(qbridge.to_program(circuit)), ["out"], 4) == {(expected,): 1}


@needs_qiskit("2.4")
@pytest.mark.parametrize("value", range(4))
def test_a_float_follows_measurements_and_branches(value):
    circuit = measured(value)
    level = circuit.add_var("level", expr.mul(expr.cast(C, types.Float()), 1.25))
    circuit.store(C, 0)
    with circuit.if_test(expr.greater(level, 2.0)) as otherwise:
        circuit.store(level, expr.div(level, 2.0))
    with otherwise:
        circuit.store(level, expr.sub(5.5, expr.negate(expr.div(level, 2.0))))
    circuit.store(OUT, expr.cast(level, types.Uint(3)))
    assert_result(circuit, [5, 6, 1, 1][value])


@pytest.mark.parametrize("value", [1, 2])
def test_durations_compare_across_units(value):
    circuit = measured(value)
    wait = circuit.add_var("wait", Duration.ns(100))
    with circuit.if_test((C, 2)):
        circuit.store(wait, expr.mul(wait, 3.0))
    circuit.store(OUT[0], expr.equal(wait, Duration.us(0.1)))
    circuit.store(OUT[1], expr.equal(expr.div(wait, Duration.us(0.2)), 1.5))
    circuit.store(OUT[2], expr.less(Duration.dt(3), Duration.dt(4)))
    assert_result(circuit, 4 + value)


def test_a_constant_takes_no_bits():
    circuit = QuantumCircuit(1)
    with circuit.if_test(expr.less(circuit.add_var("limit", 0.5), 0.75)):
        circuit.x(0)
    back = qbridge.to_qiskit(qbridge.to_cirq(circuit))
    assert (back.num_clbits, back.count_ops()) == (0, {"x": 1})


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (expr.less(Duration.dt(1), Duration.ns(1)), "one unit"),
        (expr.div(1.0, expr.cast(C, types.Float())), "may be 0"),
        (expr.cast(expr.lift(-2.0), types.Uint(2)), "may be -2.0"),
    ],
)
def test_a_value_that_may_have_no_meaning_is_refused(value, words):
    circuit = measured(0)
    circuit.add_var("v", value)
    with pytest.raises(qbridge.UnsupportedError, match=words):
        qbridge.to_program(circuit)


def test_too_many_values_are_refused():
    circuit = QuantumCircuit(wide := ClassicalRegister(64))
    circuit.add_var("v", expr.cast(wide, types.Float()))
    with pytest.raises(qbridge.UnsupportedError, match="over 256 values"):
        qbridge.to_program(circuit)


def test_a_float_that_a_loop_sets_is_refused():
    circuit = measured(0)
    total = circuit.add_var("total", 0.0)
    with circuit.while_loop(expr.less(total, 1.0)):
        circuit.store(total, expr.add(total, 0.25))
    with pytest.raises(qbridge.UnsupportedError, match="'total' is set in a loop"):
        qbridge.to_program(circuit)
