"""Lowering typed variables: the program does the same, in few bits, whatever form it came in."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr, types

import qbridge
from qbridge.api.arguments.forms import to_module
from qbridge.passes.variables.lowering import lower_variables
from tests.support.qasm3_programs import HEADER, Shot, follow
from tests.support.random_modules import random_module_with_variables


@settings(max_examples=120)
@given(st.integers(0, 2**32))
def test_random_programs_do_the_same(seed):
    module = random_module_with_variables(Random(seed))
    lowered = lower_variables(module)
    assert not any(each.type or each.role for each in lowered.bit_registers)
    for coins in range(6):
        before, after = Shot(coins), Shot(coins)
        assert (follow(lowered, after), after.record) == (follow(module, before), before.record)


def tries_in_qiskit():
    circuit = QuantumCircuit(QuantumRegister(2, "q"), bits := ClassicalRegister(2, "b"))
    tries = circuit.add_var("tries", expr.lift(0, types.Uint(32)))
    with circuit.while_loop(expr.logic_and(expr.logic_not(bits[0]), expr.less(tries, 3))):
        circuit.h(0)
        circuit.measure(0, 0)
        circuit.store(tries, expr.add(tries, 1))
    with circuit.if_test(expr.equal(tries, 2)):
        circuit.x(1)
    circuit.measure(1, 1)
    return circuit


TRIES_IN_QASM = f"""{HEADER}qubit[2] q; bit[2] b; int tries = 0;
    while (!b[0] && tries < 3) {{ h q[0]; b[0] = measure q[0]; tries += 1; }}
    if (tries == 2) x q[1];
    b[1] = measure q[1];"""
TRIES_IN_CQASM = """version 1.2
qubits 2
var tries: int
set tries = 0
while (!b[0] && tries < 3) {
    h q[0]
    measure q[0]
    set tries = tries + 1
}
if (tries == 2) {
    x q[1]
}
measure q[1]
"""


def test_a_loop_costs_the_same_from_every_form():
    forms = TRIES_IN_QASM, TRIES_IN_CQASM, qbridge.to_program(tries_in_qiskit())
    assert len({qbridge.dumps(qbridge.to_qiskit(each), "qasm3") for each in forms}) == 1
    assert qbridge.to_qiskit(TRIES_IN_CQASM).num_clbits == 2 + 2


@pytest.mark.parametrize(
    ("loop", "width"),
    [
        ("while (n < 10) { TOSS if (b[0]) { set n = n + 1 } }", 4),
        ("while (n != 5) { TOSS if (b[0]) { set n = n + 1 } }", 3),
        ("while (n > -4 && n < 3) { TOSS set n = n + (b[0] ? 1 : -1) }", 3),
        ("repeat { TOSS if (b[0]) { set n = n + 1 } } until (n == 3)", 2),
        ("foreach (i = 1..100) { TOSS if (b[0]) { set n = n + 1 } }", 7),
        ("while (!b[0]) { TOSS set n = (n + 1) % 3 }", 2),
        ("while (!b[0]) { TOSS set n = n + 1 }", 64),
    ],
)
def test_a_counter_is_as_wide_as_its_range(loop, width):
    body = loop.replace("TOSS", "h q[0]; measure q[0];")
    text = f"version 1.2\nqubits 1\nvar n, i: int\n{body}\ncond (n == 2 || n == 3) x q[0]\n"
    text += "cond (n > 1) z q[0]\n"
    assert {each.name: len(each.indices) for each in to_module(text).bit_registers}["n"] == width


def test_a_variable_that_nothing_reads_takes_no_bits():
    text = "version 1.2\nqubits 1\nvar n: int\nwhile (!b[0]) { h q; measure q; set n = n + 1 }"
    assert qbridge.to_qiskit(text).num_clbits == 1


@pytest.mark.parametrize(
    ("step", "test", "used"),
    [("+ 1", "n >= 3", "n > 2"), ("+ 1", "n > 2", "n > 2"), ("- 1", "n < -2", "n < -2")],
)
def test_a_loop_that_ends_by_a_break_is_one_narrow_program_in_both_languages(step, test, used):
    cqasm = f"""version 1.2
        qubits 2
        var n: int
        repeat {{ prep q[0]; h q[0]; measure q[0]; set n = n {step} }} until (b[0] || {test})
        cond ({used}) x q[1]
        measure q[1]"""
    qasm = f"""OPENQASM 3; include "stdgates.inc"; qubit[2] q; bit[2] b; int[64] n = 0;
        while (true) {{
            reset q[0]; h q[0]; b[0] = measure q[0]; n = n {step};
            if (b[0] || {test}) break;
        }}
        if ({used}) x q[1];
        b[1] = measure q[1];"""
    assert qbridge.dumps(cqasm, "qasm3") == qbridge.dumps(qasm, "qasm3")
    for text in (cqasm, qasm):
        assert lower_variables(qbridge.loads(text)._module).num_bits <= 5
        assert qbridge.probabilities(text) == pytest.approx({"01": 0.75, "10": 0.125, "11": 0.125})
